//! Where the two sides start: `main`, and the handles by which the PPE names SPU programs.

use crate::c::source::tokens::{Edit, Tokens};
use std::collections::BTreeSet;
use std::ops::Range;

/// Holds the names of the handles that the PPE's program uses, each ended by a zero.
pub const HANDLES_SECTION: &str = "cellfs_handles";

/// clang insists on the host's parameters for anything that is called `main`.
const SPU_MAIN: &str = "SPU_main";

/// What follows is ours, and no message names its lines.
const OUR_LINES: &str = "\n# 1 \"/cellfs/sdk/cellfs_entry.c\" 3\n";

struct Main {
    name: usize,
    body: usize,
}

fn find_main(tokens: &Tokens<'_>) -> Option<Main> {
    let is_main = |&at: &usize| tokens.word(at) == b"main" && tokens.word(at + 1) == b"(";
    tokens.outermost(tokens.all()).filter(is_main).find_map(|name| {
        let rest = tokens.after(name + 1);
        let body = tokens.outermost(rest..tokens.all().end).find(|&at| tokens.word(at) == b"{")?;
        (!matches!(tokens.word(rest), b";" | b"__attribute__")).then_some(Main { name, body })
    })
}

/// Makes a `main` that is `void`, or that reaches its end, give the status 0.
pub fn return_status(tokens: &Tokens<'_>) -> Vec<Edit> {
    let Some(Main { name, body }) = find_main(tokens) else { return Vec::new() };
    let mut edits = vec![tokens.insert(tokens.partner(body), "return 0; ")];
    if tokens.word_before(name) == b"void" {
        edits.push(tokens.replace(name - 1, "int"));
    }
    let bare_returns =
        tokens.inside(body).filter(|&at| tokens.word(at) == b"return" && tokens.word(at + 1) == b";");
    edits.extend(bare_returns.map(|at| tokens.insert(at + 1, " 0")));
    edits
}

pub fn rename_main(tokens: &Tokens<'_>) -> Vec<Edit> {
    let uses = tokens.all().filter(|&at| tokens.word(at) == b"main" && tokens.word(at + 1) == b"(");
    uses.map(|at| tokens.replace(at, SPU_MAIN)).collect()
}

/// A function that calls an SPU's `main` with whatever parameters it has, each from a 16-byte register.
pub fn call_main(tokens: &Tokens<'_>, is_cpp: bool) -> Vec<u8> {
    let Some(Main { name, body }) = find_main(tokens) else { return Vec::new() };
    let has_prototype = tokens.after(name + 1) == body;
    let parameters = tokens.items(name + 1).filter(|item| tokens.spell(item.clone()).trim_ascii() != b"void");
    let argument = |(index, item): (usize, _)| {
        let kind = if has_prototype { type_of(tokens, item) } else { "unsigned long long".into() };
        format!("*({kind} *)(registers + {})", 16 * index.min(3))
    };
    let arguments: Vec<String> = parameters.enumerate().map(argument).collect();
    let linkage = if is_cpp { "extern \"C\" " } else { "" };
    // It has the last line of `main`. The volatile pointer keeps `main` from being compiled a second time in here.
    let (file, line) = tokens.location(tokens.partner(body));
    let file = file.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n");
    format!(
        "\n# {line} \"{file}\"\n{linkage}int cellfs_call_main(char *registers) \
         {{ __typeof__({SPU_MAIN}) *volatile entry = {SPU_MAIN}; return entry({}); }}\n",
        arguments.join(", ")
    )
    .into_bytes()
}

/// A parameter's declaration without its name.
fn type_of(tokens: &Tokens<'_>, parameter: Range<usize>) -> String {
    let is_noise = |&at: &usize| {
        matches!(tokens.word(at), b"__attribute__" | b"(" | b"const" | b"volatile" | b"register")
    };
    let mut words: Vec<&[u8]> =
        tokens.outermost(parameter.clone()).filter(|at| !is_noise(at)).map(|at| tokens.word(at)).collect();
    if words.contains(&&b"*"[..]) || words.contains(&&b"["[..]) {
        // C++ converts no `void *`, so a pointer keeps its type.
        let stars = words.iter().filter(|word| matches!(**word, b"*" | b"[")).count();
        let end = words.iter().position(|word| matches!(*word, b"*" | b"[")).unwrap_or(0);
        let has_name = words[end] == b"[" && end > 1;
        words.truncate(end - usize::from(has_name));
        words.extend(std::iter::repeat_n(&b"*"[..], stars));
    } else if words.len() > 1 && !words.last().is_some_and(|last| super::is_element_type(last)) {
        words.pop();
    }
    let is_vector = parameter.into_iter().any(|at| matches!(tokens.word(at), b"vector" | b"__vector_size__"));
    words.retain(|word| *word != b"vector");
    format!("{} {}", if is_vector { super::VECTOR } else { "" }, String::from_utf8_lossy(&words.join(&b' ')))
}

/// Defines each `extern spe_program_handle_t` that is used, as `embedspu` would have. It holds its own name.
pub fn define_handles(tokens: &Tokens<'_>) -> Vec<u8> {
    let is_extern = |at: usize| {
        let before = tokens.word_before(at);
        before == b"extern"
            || before == b"\"C\""
            || before == b"struct" && tokens.word(at.wrapping_sub(2)) == b"extern"
    };
    let types =
        tokens.all().filter(|&at| tokens.word(at).starts_with(b"spe_program_handle") && is_extern(at));
    let mut declared = BTreeSet::new();
    for mut at in types {
        while tokens.is_name(at + 1) && matches!(tokens.word(at + 2), b"," | b";") {
            declared.insert(at + 1);
            if tokens.word(at + 2) == b";" {
                break;
            }
            at += 2;
        }
    }
    let names: BTreeSet<_> = declared.iter().map(|&at| tokens.word(at)).collect();
    let uses = tokens.all().filter(|at| names.contains(tokens.word(*at)) && !declared.contains(at));
    let used: BTreeSet<_> = uses.map(|at| String::from_utf8_lossy(tokens.word(at))).collect();
    let define = |name| {
        format!(
            "{OUR_LINES}static char cellfs_name_{name}[] __attribute__((__section__(\"{HANDLES_SECTION}\"))) = \"{name}\"; \
             spe_program_handle_t {name} __attribute__((__weak__)) = {{sizeof {name}, cellfs_name_{name}, 0}};\n"
        )
    };
    used.into_iter().map(define).collect::<String>().into_bytes()
}
