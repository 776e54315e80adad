//! Finds the words that a lab forbids in a student's code.

use super::folder::Language;

/// The first of `forbidden` in `source`, and its line. Comments, strings and Rust's lifetimes do not count.
pub fn first_use<'a>(source: &'a str, language: Language, forbidden: &[String]) -> Option<(&'a str, usize)> {
    let in_word = |c: char| c.is_alphanumeric() || c == '_';
    let word_length = |text: &str| text.find(|c| !in_word(c)).unwrap_or(text.len());
    let mut rest = source;
    while let Some(first) = rest.chars().next() {
        let length = match first {
            '/' if rest.starts_with("//") => rest.find('\n').unwrap_or(rest.len()),
            '/' if rest.starts_with("/*") => rest[2..].find("*/").map_or(rest.len(), |end| end + 4),
            '\'' if language == Language::Rust && is_lifetime(rest) => 1 + word_length(&rest[1..]),
            '"' | '\'' => quoted_length(rest, first),
            _ if in_word(first) => word_length(rest),
            _ => first.len_utf8(),
        };
        let (token, mut after) = rest.split_at(length);
        if forbidden.iter().any(|word| word == token) {
            return Some((token, 1 + source[..source.len() - rest.len()].matches('\n').count()));
        }
        if language == Language::Rust && ["r", "br", "cr"].contains(&token) {
            after = skip_raw_string(after);
        }
        rest = after;
    }
    None
}

fn is_lifetime(text: &str) -> bool {
    let mut after_quote = text.chars().skip(1);
    after_quote.next() != Some('\\') && after_quote.next() != Some('\'')
}

/// The length of the literal that `text` begins with, both quotes included.
fn quoted_length(text: &str, quote: char) -> usize {
    let mut characters = text.char_indices().skip(1);
    while let Some((index, character)) = characters.next() {
        match character {
            '\\' => drop(characters.next()),
            _ if character == quote => return index + 1,
            _ => {}
        }
    }
    text.len()
}

/// What follows `#"…"#`, if `text` begins with that.
fn skip_raw_string(text: &str) -> &str {
    let hashes = &text[..text.len() - text.trim_start_matches('#').len()];
    let inside = text[hashes.len()..].strip_prefix('"');
    inside.and_then(|inside| inside.split_once(&format!("\"{hashes}"))).map_or(text, |(_, after)| after)
}

#[test]
fn only_words_of_code_count() {
    let line = |source| first_use(source, Language::Rust, &["static".into()]).map(|(_, line)| line);
    for harmless in
        ["// static", "/* \n static */", r#""a \" static""#, "&'static str", "statics", r##"r#"" static"#"##]
    {
        assert_eq!(line(harmless), None, "{harmless}");
    }
    for source in ["'\"'\nstatic", "/**/ \"//\" é\nstatic", "r\"\\\"\nstatic", "f::<'a>('\\'')\nstatic"] {
        assert_eq!(line(source), Some(2), "{source}");
    }
}
