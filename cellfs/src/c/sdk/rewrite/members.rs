//! Uses of a structure's members, and those among them that are an SPE's mapped registers.

use crate::c::source::tokens::{Edit, Tokens};

/// Each member's name that follows `.` or `->` in the program's own code, with where its object begins.
pub fn uses(tokens: &Tokens<'_>, is_wanted: impl Fn(&[u8]) -> bool) -> Vec<(usize, usize)> {
    let is_member =
        |&at: &usize| matches!(tokens.word_before(at), b"." | b"->") && is_wanted(tokens.word(at));
    let members = tokens.all().filter(is_member).filter(|&at| !tokens.is_in_system_header(at));
    members.filter_map(|at| Some((start_of_object(tokens, at - 1)?, at))).collect()
}

/// Where the expression that ends just before `end` begins. `None` for a designator, which has none.
fn start_of_object(tokens: &Tokens<'_>, mut end: usize) -> Option<usize> {
    loop {
        let last = end.checked_sub(1)?;
        let first = tokens.partner(last).min(last);
        let follows_function = first > 0
            && tokens.is_name(first - 1)
            && !matches!(tokens.word(first - 1), b"return" | b"else" | b"do" | b"sizeof");
        end = match tokens.word(last) {
            b"]" => first,
            b")" if follows_function => first,
            b")" => return Some(first),
            _ if !tokens.is_name(last) => return None,
            _ if matches!(tokens.word_before(last), b"." | b"->") => last - 1,
            _ => return Some(last),
        };
    }
}

/// No memory lies behind an area from `spe_ps_area_get`, so loads and stores of it become calls.
pub fn call_for_registers(tokens: &Tokens<'_>) -> Vec<Edit> {
    let mut edits = Vec::new();
    for (start, member) in uses(tokens, |name| name.starts_with(b"SPU_")) {
        let takes_address = tokens.word_before(start) == b"&"
            && matches!(tokens.word(start.wrapping_sub(2)), b"(" | b"=" | b",");
        match tokens.word(member) {
            b"SPU_In_Mbox" | b"SPU_Sig_Notify_1" | b"SPU_Sig_Notify_2" if tokens.word(member + 1) == b"=" => {
                edits.extend([
                    tokens.insert(start, "cellfs_write_register(&"),
                    tokens.replace(member + 1, ", (unsigned long)("),
                    tokens.insert(tokens.expression(member + 2).end, "))"),
                ])
            }
            b"SPU_Out_Mbox" | b"SPU_Mbox_Stat" if !takes_address => {
                edits
                    .extend([tokens.insert(start, "cellfs_read_register(&"), tokens.insert(member + 1, ")")]);
            }
            _ => {}
        }
    }
    edits
}
