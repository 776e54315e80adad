//! Rewrites preprocessed source, for what the SDK's compilers and a big-endian machine took for granted.
//!
//! As in [`source`](crate::c::source), each pass knows a few shapes, leaves the rest alone, and keeps
//! every line's number.

mod assembly;
mod entry;
mod halves;
mod loops;
mod members;

pub(super) use entry::HANDLES_SECTION;

use crate::c::source::tokens::{Edit, Tokens};

type Pass = fn(&Tokens<'_>) -> Vec<Edit>;

const BOTH_SIDES: [Pass; 3] = [vector_keyword, halves::order_as_on_a_cell, assembly::replace];

pub(super) fn for_ppu(text: &[u8], _is_cpp: bool) -> Vec<u8> {
    let tokens = Tokens::new(text);
    let own: [Pass; 3] = [entry::return_status, loops::share_the_ppe, members::call_for_registers];
    let edits = BOTH_SIDES.iter().chain(&own).flat_map(|pass| pass(&tokens)).collect();
    [tokens.apply(edits), entry::define_handles(&tokens)].concat()
}

pub(super) fn for_spu(text: &[u8], is_cpp: bool) -> Vec<u8> {
    let tokens = Tokens::new(text);
    let own: [Pass; 3] = [entry::return_status, entry::rename_main, loops::mark_waits];
    let edits = BOTH_SIDES.iter().chain(&own).flat_map(|pass| pass(&tokens)).collect();
    [tokens.apply(edits), entry::call_main(&tokens, is_cpp)].concat()
}

const VECTOR: &str = "__attribute__((__vector_size__(16)))";

/// `vector` is a keyword only before a type, so a program may also have a variable or a `std::vector`.
fn vector_keyword(tokens: &Tokens<'_>) -> Vec<Edit> {
    let mut edits = Vec::new();
    for at in tokens.all().filter(|&at| tokens.word(at) == b"vector") {
        match tokens.word(at + 1) {
            b"bool" | b"_Bool" => edits.push(tokens.replace(at + 1, "unsigned")),
            b"pixel" if tokens.is_name(at + 2) => edits.push(tokens.replace(at + 1, "unsigned short")),
            // The declaration of an old-style parameter cannot begin with an attribute.
            word if is_element_type(word)
                && matches!(tokens.word_before(at), b")" | b";")
                && tokens.parent(at).is_none() =>
            {
                edits.extend([tokens.replace(at, ""), tokens.insert(at + 2, format!(" {VECTOR} "))]);
                continue;
            }
            word if is_element_type(word) => {}
            _ => continue,
        }
        edits.push(tokens.replace(at, VECTOR));
    }
    edits
}

fn is_element_type(word: &[u8]) -> bool {
    let is_sized = word.ends_with(b"_t") && word.windows(3).any(|part| part == b"int");
    is_sized
        || matches!(
            word,
            b"float" | b"double" | b"signed" | b"unsigned" | b"int" | b"short" | b"char" | b"long"
        )
}

#[cfg(test)]
mod tests {
    use super::*;

    fn spu(text: &str) -> String {
        String::from_utf8(for_spu(text.as_bytes(), false)).unwrap()
    }

    #[test]
    fn vector_is_a_keyword_only_before_a_type() {
        let rewritten = spu("vector bool int a; float vector[4]; std::vector<int> b;");
        assert_eq!(rewritten, format!("{VECTOR} unsigned int a; float vector[4]; std::vector<int> b;"));
    }

    #[test]
    fn an_spu_loop_is_a_wait_only_if_it_cannot_end_by_itself() {
        let is_wait = |code: &str| {
            spu(&format!("volatile int flag, flags[4]; void f() {{ {code} }}")).contains("cellfs_")
        };
        for wait in [
            "while (!flag);",
            "while (plain.ready == 0) {}",
            "while (!flag) turns++;",
            "for (turns = 0; !flag; turns++);",
            "do { seen = flag; } while (seen != 3);",
            "for (;;) if (flags[2]) break;",
            "do { all = 1; for (i = 0; i < 4; i++) all &= flags[i]; } while (!all);",
        ] {
            assert!(is_wait(wait), "{wait}");
        }
        for work in [
            "while (i < flag) sum += a[i++];",
            "while (*p++);",
            "for (i = 0; i < flag; i++);",
            "do x = x / 2; while (x > 1);",
            "while (n > 0) { a[n] = flag; n -= 2; }",
            "while (p) p = p->next;",
            "while (ready());",
            "do { } while (0);",
        ] {
            assert!(!is_wait(work), "{work}");
        }
    }

    #[test]
    fn only_a_loop_that_repeats_itself_counts_towards_a_deadlock() {
        let is_pure =
            |code: &str| String::from_utf8(for_ppu(code.as_bytes(), false)).unwrap().contains("cellfs_wait");
        for pure in [
            "while (!flag);",
            "for (;;);",
            "do n = spe_out_mbox_status(c); while (!n);",
            "while (!f) usleep(9);",
        ] {
            assert!(is_pure(pure), "{pure}");
        }
        for other in [
            "while (!flag && n++ < 9);",
            "while (!a) { a = b; b = flag; }",
            "while (1) if (f) break;",
            "while (f());",
        ] {
            assert!(!is_pure(other), "{other}");
        }
    }

    #[test]
    fn no_text_upsets_a_pass() {
        let words = [
            "while",
            "for",
            "do",
            "(",
            ")",
            "{",
            "}",
            "[",
            "]",
            ";",
            ",",
            "main",
            "union",
            "struct",
            "long",
            "int",
            "2",
            "x",
            ".",
            "->",
            "=",
            "asm",
            "\"mftb %0\"",
            ":",
            "SPU_In_Mbox",
            "extern",
            "spe_program_handle_t",
            "volatile",
        ];
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..3000 {
            let text: Vec<_> = (0..random.usize(..24)).map(|_| words[random.usize(..words.len())]).collect();
            let text = text.join("\n");
            for rewritten in [for_ppu(text.as_bytes(), false), for_spu(text.as_bytes(), true)] {
                let lines = rewritten.split(|&byte| byte == b'\n').take_while(|line| !line.starts_with(b"#"));
                assert_eq!(lines.count(), text.split('\n').count(), "{text}");
            }
        }
    }
}
