//! Takes apart the bracketed text that both compilers write.

/// The positions of the bytes of `text` that are inside no brackets or quotes. The outermost brackets count.
fn outermost(text: &str) -> impl Iterator<Item = usize> {
    let bytes = text.as_bytes();
    let (mut open, mut is_quoted) = (Vec::new(), false);
    (0..bytes.len()).filter(move |&at| {
        let was_outside = open.is_empty() && !is_quoted;
        match bytes[at] {
            b'"' => is_quoted = !is_quoted,
            _ if is_quoted => {}
            // An operator has a space after it, and a bracket has none.
            b'<' if bytes[at..].iter().find(|byte| !b"<=>".contains(byte)) == Some(&b' ') => {}
            bracket @ (b'(' | b'[' | b'{' | b'<') => open.push(bracket),
            b'>' if open.last() != Some(&b'<') || matches!(bytes[at - 1], b'-' | b' ') => {}
            b')' | b']' | b'}' | b'>' => drop(open.pop()),
            _ => {}
        }
        was_outside || open.is_empty() && !is_quoted
    })
}

/// The pieces between each `separator` that is outside brackets, trimmed, and without the empty ones.
pub fn split(text: &str, separator: u8) -> Vec<&str> {
    let mut start = 0;
    let ends = outermost(text).filter(|&at| text.as_bytes()[at] == separator).chain([text.len()]);
    let pieces = ends.map(|end| text[std::mem::replace(&mut start, end + 1)..end].trim());
    pieces.filter(|piece| !piece.is_empty()).collect()
}

/// For text that begins with a bracket: what that encloses, and what follows.
pub fn first_group(text: &str) -> Option<(&str, &str)> {
    let end = outermost(text).nth(1).filter(|_| text.starts_with(['(', '[', '{', '<']))?;
    Some((text.get(1..end)?, text.get(end + 1..)?))
}

/// For text that ends in parentheses: what precedes them, and what they enclose.
pub fn last_group(text: &str) -> Option<(&str, &str)> {
    let start = outermost(text).filter(|&at| text.as_bytes()[at] == b'(').last()?;
    let (inside, after) = first_group(&text[start..])?;
    after.is_empty().then_some((&text[..start], inside))
}

/// The number that `text` begins with.
pub fn leading_number(text: &str) -> Option<usize> {
    text[..text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len())].parse().ok()
}

/// The number that follows the first `label` in `text`.
pub fn number_after(text: &str, label: &str) -> Option<usize> {
    leading_number(text.split_once(label)?.1)
}

/// Wraps round, as both compilers print some 64-bit constants without a sign.
pub fn integer(text: &str) -> Option<i64> {
    text.parse::<i128>().ok().map(|number| number as i64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn operators_are_not_taken_for_brackets() {
        assert_eq!(split("a < b ? MIN<p->x, 2> : c >> 1", b' ').len(), 9);
        assert_eq!(
            split("<4 x i8> <i8 1, i8 2>, \"a,(\", f(x, y)", b','),
            ["<4 x i8> <i8 1, i8 2>", "\"a,(\"", "f(x, y)"]
        );
        assert_eq!(first_group("<<a:3>>[i]"), Some(("<a:3>", "[i]")));
        assert_eq!(last_group("(f to g)(a(b))"), Some(("(f to g)", "a(b)")));
        assert_eq!((first_group("(a"), last_group("(a) b")), (None, None));
    }
}
