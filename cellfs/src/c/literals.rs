//! Lets gcc initialize static data with vector literals.
//!
//! Today's gcc refuses `static const vector float x = (vector float){1, 2, 3, 4};` as not constant,
//! because the two types differ. It does accept a constant's name there. So each such literal
//! becomes a constant of its own, declared just before the statement.

use std::ops::Range;

/// Begins each name that a repair makes up.
pub(super) const REPAIR_PREFIX: &str = "cellfs_repair_";

/// What has been seen of a statement so far.
#[derive(Clone, Copy, Default)]
struct Statement {
    start: usize,
    is_static: bool,
    names_aggregate: bool,
    in_initializer: bool,
}

/// Rewrites preprocessed C. Every line keeps its number, except within a statement that changes.
pub(super) fn hoist(text: &[u8]) -> Vec<u8> {
    let spans = tokens(text);
    let words: Vec<&[u8]> = spans.iter().map(|span| &text[span.clone()]).collect();
    let mut edits: Vec<(Range<usize>, Vec<u8>)> = Vec::new();
    let (mut statement, mut enclosing) = (Statement::default(), Vec::new());
    let mut at = 0;
    while at < words.len() {
        let next_statement = Statement { start: spans[at].end, ..Statement::default() };
        let in_static_initializer = statement.in_initializer && (statement.is_static || enclosing.is_empty());
        match words[at] {
            b"static" => statement.is_static = true,
            b"struct" | b"union" | b"enum" => statement.names_aggregate = true,
            b"=" => statement.in_initializer = true,
            b"(" if in_static_initializer => {
                if let Some((brace, end)) = literal_at(&words, at) {
                    let name = format!(" {REPAIR_PREFIX}literal_{at} ").into_bytes();
                    let kind = &text[spans[at].end..spans[brace - 1].start];
                    let value = &text[spans[brace].start..spans[end].end];
                    let declaration = [b" static const ", kind, &name, b"= ", value, b";"].concat();
                    edits.push((statement.start..statement.start, declaration));
                    edits.push((spans[at].start..spans[end].end, name));
                    at = end;
                }
            }
            b";" => statement = next_statement,
            b"{" | b"}" if in_static_initializer => {}
            b"{" => {
                statement.names_aggregate &= words[at.saturating_sub(1)] != b")";
                enclosing.push(std::mem::replace(&mut statement, next_statement));
            }
            b"}" => {
                statement = enclosing.pop().filter(|outer| outer.names_aggregate).unwrap_or(next_statement)
            }
            _ => {}
        }
        at += 1;
    }

    edits.sort_by_key(|(range, _)| range.start);
    let (mut result, mut copied) = (Vec::new(), 0);
    for (range, replacement) in edits {
        result.extend([&text[copied..range.start], &replacement].concat());
        copied = range.end;
    }
    [&result, &text[copied..]].concat()
}

/// If `(type){...}` starts at `open` and its value is what is used, where its two braces are.
fn literal_at(words: &[&[u8]], open: usize) -> Option<(usize, usize)> {
    let brace = closing(words, open, b")")? + 1;
    let is_address = words[open - 1] == b"&" || words[open..brace].contains(&&b"["[..]);
    let is_literal = *words.get(brace)? == b"{" && !is_address;
    is_literal.then(|| closing(words, brace, b"}"))?.map(|end| (brace, end))
}

fn closing(words: &[&[u8]], open: usize, closer: &[u8]) -> Option<usize> {
    let mut depth = 0;
    (open..words.len()).find(|&at| {
        depth += i32::from(words[at] == words[open]) - i32::from(words[at] == closer);
        depth == 0
    })
}

/// Words, quoted text and single marks; not spaces, line markers or pragmas.
fn tokens(text: &[u8]) -> Vec<Range<usize>> {
    let is_word = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'_';
    let (mut spans, mut start) = (Vec::new(), 0);
    while let Some(&first) = text.get(start) {
        let mut escaped = false;
        let length = text[start + 1..].iter().position(|&byte| match first {
            b'"' | b'\'' => {
                let ends = byte == first && !escaped;
                escaped = byte == b'\\' && !escaped;
                ends
            }
            b'#' => byte == b'\n',
            _ => !(is_word(first) && is_word(byte)),
        });
        let quote = usize::from(matches!(first, b'"' | b'\''));
        let end = length.map_or(text.len(), |length| start + 1 + length + quote);
        if first != b'#' && !first.is_ascii_whitespace() {
            spans.push(start..end);
        }
        start = end;
    }
    spans
}
