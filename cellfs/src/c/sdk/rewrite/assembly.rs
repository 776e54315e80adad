//! The inline assembly that programs used for barriers and for the time base. Any other fails to build.

use crate::c::source::tokens::{Edit, Tokens};

const BARRIERS: [&str; 7] = ["sync", "lwsync", "isync", "dsync", "eieio", "nop", "lnop"];

/// What a loop that reads the time base again, in case it has carried, is made of.
const RETRIES: [&str; 6] = ["cmpw", "cmpwi", "cmplw", "cmpdi", "bne", "beq"];

pub fn replace(tokens: &Tokens<'_>) -> Vec<Edit> {
    let keywords = tokens.all().filter(|&at| matches!(tokens.word(at), b"asm" | b"__asm" | b"__asm__"));
    let mut edits = Vec::new();
    for keyword in keywords {
        let open = keyword + 1 + usize::from(tokens.is_name(keyword + 1));
        let is_statement = matches!(tokens.word_before(keyword), b";" | b"{" | b"}" | b"else" | b"do" | b")")
            && tokens.parent(keyword).is_some();
        if is_statement
            && tokens.word(open) == b"("
            && let Some(statement) = in_c(tokens, open)
        {
            edits.push(tokens.replace(keyword, statement));
            edits.extend((keyword + 1..tokens.after(open)).map(|at| tokens.replace(at, "")));
        }
    }
    edits
}

fn in_c(tokens: &Tokens<'_>, open: usize) -> Option<String> {
    let strings = tokens.inside(open).map(|at| tokens.word(at)).take_while(|word| word.starts_with(b"\""));
    let text: String = strings.map(String::from_utf8_lossy).collect();
    let text = text.replace('"', "").replace("\\n", ";").replace("\\t", " ");
    let operands: Vec<usize> =
        tokens.outermost(tokens.inside(open)).filter(|&at| tokens.word(at) == b"(").collect();
    let (mut count, mut assignments) = (0, String::new());
    for instruction in text.split(';') {
        let mut words = instruction.rsplit(':').next()?.split([' ', ',']).filter(|word| !word.is_empty());
        let Some(mnemonic) = words.next().map(|word| word.trim_end_matches(['+', '-'])) else { continue };
        if matches!(mnemonic, "mftb" | "mftbl" | "mftbu") {
            let &operand = operands.get(words.next()?.strip_prefix('%')?.parse::<usize>().ok()?)?;
            let target = String::from_utf8_lossy(&tokens.spell(operand..tokens.after(operand))).into_owned();
            assignments +=
                &format!("{target} = cellfs_now{}; ", if mnemonic == "mftbu" { " >> 32" } else { "" });
        } else if !BARRIERS.contains(&mnemonic) && (assignments.is_empty() || !RETRIES.contains(&mnemonic)) {
            return None;
        }
        count += 1;
    }
    match assignments.is_empty() {
        true => (count > 0).then(|| "__asm__ volatile(\"\" : : : \"memory\")".into()),
        false => Some(format!("({{ unsigned long long cellfs_now = cellfs_time_base(); {assignments}}})")),
    }
}
