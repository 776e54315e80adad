//! What the crash handler and a debugger call a stack.

use std::fmt;

/// Who runs on a stack.
#[repr(align(16))]
pub struct Label {
    pub name: Option<String>,
    /// The size that was asked for.
    pub size: usize,
}

impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name.as_deref().unwrap_or("an unnamed coroutine"))
    }
}

impl Label {
    /// The name in the 15 bytes that Linux allows a thread's. Numbers tell coroutines apart, so words give way:
    /// they are first shortened, and then left out from the end.
    #[cfg(has_mmap)]
    pub fn thread_name(&self) -> String {
        const LIMIT: usize = 15;
        const SHORTEST_WORD: usize = 3;
        let name = self.name.as_deref().unwrap_or("coroutine");
        if name.len() <= LIMIT {
            return name.replace('\0', " ");
        }
        let is_word = |part: &str| part.starts_with(char::is_alphabetic);
        let characters = Vec::from_iter(name.chars());
        let runs = characters
            .chunk_by(|a, b| (a.is_alphabetic(), a.is_numeric()) == (b.is_alphabetic(), b.is_numeric()));
        let parts = runs.filter(|run| run[0].is_alphanumeric()).map(|run| run.iter().take(LIMIT).collect());
        let mut parts: Vec<String> = parts.take(4 * LIMIT).collect();
        while parts.iter().map(|part| part.len() + 1).sum::<usize>() > LIMIT + 1 {
            let longest = parts.iter_mut().filter(|part| is_word(part)).max_by_key(|word| word.len());
            if let Some(word) = longest.filter(|word| word.chars().count() > SHORTEST_WORD) {
                word.pop();
            } else {
                parts.remove(parts.iter().rposition(|part| is_word(part)).unwrap_or(parts.len() - 1));
            }
        }
        parts.join(" ")
    }
}
