//! What the original's `spc_log` would make of a format. It packs the values for the PPE, which prints them.

/// The format and the values share a buffer of this size.
const ROOM: usize = 128;

/// Something that the original cannot print.
#[derive(Debug, PartialEq)]
pub(super) enum Flaw {
    /// This conversion, such as `%5d`.
    Unknown(String),
    ValueAfterString,
    /// The format and the values take this many bytes.
    TooLong(usize),
}

/// The flaws of `format`. `length` says how many bytes some first part of it prints.
pub(super) fn flaws(format: &[u8], length: impl Fn(&[u8]) -> usize) -> Vec<Flaw> {
    let (mut flaws, mut size, mut after_string, mut at) = (Vec::new(), format.len() + 1, false, 0);
    while let Some(start) = memchr::memchr(b'%', &format[at..]).map(|distance| at + distance) {
        let modifiers =
            format[start + 1..].iter().take_while(|byte| b"#0123456789-+ '.*$hlLqjzt".contains(byte));
        at = format.len().min(start + modifiers.count() + 2);
        let conversion = &format[start..at];
        if after_string && conversion != b"%%" && !flaws.contains(&Flaw::ValueAfterString) {
            flaws.push(Flaw::ValueAfterString);
        }
        match conversion {
            b"%d" | b"%x" | b"%p" => size += 4,
            b"%ld" | b"%lx" | b"%f" => size += 8,
            b"%s" => {
                size += 1 + length(&format[..at]).saturating_sub(length(&format[..start]));
                after_string = true;
            }
            _ => flaws.push(Flaw::Unknown(conversion.escape_ascii().to_string())),
        }
    }
    flaws.extend((size > ROOM).then_some(Flaw::TooLong(size)));
    flaws
}

#[cfg(test)]
mod tests {
    use super::{Flaw, flaws};

    #[test]
    fn only_seven_conversions_are_known() {
        assert_eq!(flaws(b"%d %x %p %f %ld %lx %s.", |_| 0), []);
        for unknown in ["%u", "%5d", "%.2f", "%02x", "%lld", "%llu", "%c", "%g", "%%", "%-s", "%"] {
            assert_eq!(flaws(format!("a {unknown}").as_bytes(), |_| 0), [Flaw::Unknown(unknown.into())]);
        }
        assert_eq!(flaws(b"%s %d %s", |_| 0), [Flaw::ValueAfterString]);
    }

    #[test]
    fn the_format_and_the_values_share_128_bytes() {
        let padded = |length: usize| format!("{:length$}", "%d%f").into_bytes();
        assert_eq!(flaws(&padded(115), |_| 0), []);
        assert_eq!(flaws(&padded(116), |_| 0), [Flaw::TooLong(129)]);
        assert_eq!(flaws(b"%s", |part| part.len() / 2 * 124), []);
        assert_eq!(flaws(b"%s", |part| part.len() / 2 * 125), [Flaw::TooLong(129)]);
    }
}
