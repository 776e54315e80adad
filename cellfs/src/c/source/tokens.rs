//! Preprocessed C as a list of words and marks, with its brackets paired.

use std::ops::Range;

const DOUBLE_MARKS: [&[u8]; 9] = [b"==", b"!=", b"<=", b">=", b"->", b"++", b"--", b"&&", b"||"];

/// Text to put in place of some bytes of the source.
pub(in crate::c) type Edit = (Range<usize>, Vec<u8>);

pub(in crate::c) struct Tokens<'a> {
    text: &'a [u8],
    spans: Vec<Range<usize>>,
    /// For a bracket, its partner. For any other token, or a bracket with none, the token itself.
    partners: Vec<usize>,
    /// The innermost opening bracket round each token.
    parents: Vec<Option<usize>>,
    markers: Vec<Marker<'a>>,
}

/// A line such as `# 12 "a.c" 3`, which says where the next line came from.
struct Marker<'a> {
    /// Where the marker ends in the text.
    end: usize,
    line: u32,
    /// With C's escapes.
    file: &'a [u8],
    is_system: bool,
}

impl<'a> Marker<'a> {
    fn parse(text: &'a [u8], span: Range<usize>) -> Option<Self> {
        let marker = &text[span.clone()];
        let (open, close) = (memchr::memchr(b'"', marker)?, memchr::memrchr(b'"', marker)?);
        let line = str::from_utf8(&marker[1..open]).ok()?.trim().parse().ok()?;
        Some(Self {
            end: span.end,
            line,
            file: marker.get(open + 1..close)?,
            is_system: marker[close..].contains(&b'3'),
        })
    }

    fn path(&self) -> String {
        let (mut path, mut rest) = (Vec::new(), self.file);
        while let Some((byte, length)) = match rest {
            [b'\\', a @ b'0'..=b'3', b @ b'0'..=b'7', c @ b'0'..=b'7', ..] => {
                Some(((a - b'0') << 6 | (b - b'0') << 3 | (c - b'0'), 4))
            }
            [b'\\', byte, ..] => Some((*byte, 2)),
            [byte, ..] => Some((*byte, 1)),
            [] => None,
        } {
            path.push(byte);
            rest = &rest[length..];
        }
        String::from_utf8_lossy(&path).into_owned()
    }
}

impl<'a> Tokens<'a> {
    pub fn new(text: &'a [u8]) -> Self {
        let mut tokens =
            Self { text, spans: Vec::new(), partners: Vec::new(), parents: Vec::new(), markers: Vec::new() };
        let (mut start, mut open) = (0, Vec::new());
        while let Some(&first) = text.get(start) {
            let span = start..start + token_length(&text[start..]);
            start = span.end;
            if first == b'#' {
                tokens.markers.extend(Marker::parse(text, span.clone()));
            }
            if first == b'#' || first.is_ascii_whitespace() {
                continue;
            }
            let at = tokens.spans.len();
            let opener = b")]}".contains(&first).then(|| open.pop()).flatten();
            tokens.spans.push(span);
            tokens.parents.push(open.last().copied());
            tokens.partners.push(opener.unwrap_or(at));
            if let Some(opener) = opener {
                tokens.partners[opener] = at;
            } else if b"([{".contains(&first) {
                open.push(at);
            }
        }
        tokens
    }

    pub fn all(&self) -> Range<usize> {
        0..self.spans.len()
    }

    /// The token at `at`, or nothing past either end.
    pub fn word(&self, at: usize) -> &'a [u8] {
        self.spans.get(at).map_or(&[], |span| &self.text[span.clone()])
    }

    pub fn word_before(&self, at: usize) -> &'a [u8] {
        self.word(at.wrapping_sub(1))
    }

    /// Whether the token is a name or a keyword.
    pub fn is_name(&self, at: usize) -> bool {
        self.word(at).first().is_some_and(|&first| is_word_byte(first) && !first.is_ascii_digit())
    }

    pub fn partner(&self, at: usize) -> usize {
        self.partners.get(at).copied().unwrap_or(at)
    }

    pub fn parent(&self, at: usize) -> Option<usize> {
        self.parents.get(at).copied().flatten()
    }

    /// The next token, not counting those in the bracket that `at` may open.
    pub fn after(&self, at: usize) -> usize {
        self.partner(at).max(at) + 1
    }

    /// The tokens between the bracket at `open` and its partner.
    pub fn inside(&self, open: usize) -> Range<usize> {
        open + 1..self.partner(open).max(open + 1)
    }

    /// The tokens of `range` that are in none of its brackets. An opening bracket stands for its pair.
    pub fn outermost(&self, range: Range<usize>) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(range.start), |&at| Some(self.after(at)))
            .take_while(move |&at| at < range.end)
    }

    /// The expression from `start` up to a comma, a semicolon or the end of its bracket.
    pub fn expression(&self, start: usize) -> Range<usize> {
        let ends = |&at: &usize| matches!(self.word(at), b"," | b";" | b")" | b"]" | b"}");
        start..self.outermost(start..self.spans.len()).find(ends).unwrap_or(self.spans.len())
    }

    /// The items of the list in the bracket at `open`.
    pub fn items(&self, open: usize) -> impl Iterator<Item = Range<usize>> {
        let end = self.partner(open);
        let first = Some(self.expression(open + 1));
        std::iter::successors(first, move |item| (item.end < end).then(|| self.expression(item.end + 1)))
            .filter(|item| !item.is_empty())
    }

    /// Where some tokens lie in the source.
    pub fn bytes(&self, range: Range<usize>) -> Range<usize> {
        let start = self.spans.get(range.start).map_or(self.text.len(), |span| span.start);
        start..self.spans.get(range.end.wrapping_sub(1)).map_or(start, |span| span.end.max(start))
    }

    fn marker(&self, at: usize) -> Option<&Marker<'a>> {
        let start = self.bytes(at..at + 1).start;
        self.markers[..self.markers.partition_point(|marker| marker.end <= start)].last()
    }

    /// The file and line that a token came from. For one from a macro, that is where the macro was used.
    pub fn location(&self, at: usize) -> (String, u32) {
        self.marker(at).map_or_else(Default::default, |marker| {
            let between = &self.text[marker.end..self.bytes(at..at + 1).start];
            let lines = memchr::memchr_iter(b'\n', between).count().saturating_sub(1);
            (marker.path(), marker.line.saturating_add(lines as u32))
        })
    }

    pub fn is_in_system_header(&self, at: usize) -> bool {
        self.marker(at).is_some_and(|marker| marker.is_system)
    }

    /// Some tokens on one line, so that a copy of them moves no line's number.
    pub fn spell(&self, range: Range<usize>) -> Vec<u8> {
        let mut line = Vec::new();
        for at in range {
            let touches_last = at > 0 && self.spans[at - 1].end == self.spans[at].start;
            line.extend((!touches_last).then_some(b' '));
            line.extend(self.word(at));
        }
        line
    }

    /// An edit that puts `text` in place of the token at `at`.
    pub fn replace(&self, at: usize, text: impl Into<Vec<u8>>) -> Edit {
        (self.bytes(at..at + 1), text.into())
    }

    /// An edit that puts `text` before the token at `at`.
    pub fn insert(&self, at: usize, text: impl Into<Vec<u8>>) -> Edit {
        let start = self.bytes(at..at + 1).start;
        (start..start, text.into())
    }

    /// The source with `edits` made. One that starts inside an earlier one is dropped.
    pub fn apply(&self, mut edits: Vec<Edit>) -> Vec<u8> {
        edits.sort_by_key(|(range, _)| (range.start, range.end));
        let (mut result, mut copied) = (Vec::new(), 0);
        for (range, replacement) in edits {
            if range.start >= copied {
                result.extend([&self.text[copied..range.start], &replacement].concat());
                copied = range.end;
            }
        }
        [&result, &self.text[copied..]].concat()
    }
}

fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'$' || !byte.is_ascii()
}

/// How long the word, number, quoted text, mark or `#` line at the start of `text` is.
fn token_length(text: &[u8]) -> usize {
    let until =
        |ends: &mut dyn FnMut(usize) -> bool| (1..text.len()).find(|&at| ends(at)).unwrap_or(text.len());
    match text[0] {
        b'#' => until(&mut |at| text[at] == b'\n'),
        quote @ (b'"' | b'\'') => {
            let mut escaped = false;
            let closing = until(&mut |at| {
                let ends = text[at] == b'\n' || text[at] == quote && !escaped;
                escaped = text[at] == b'\\' && !escaped;
                ends
            });
            text.len().min(closing + 1)
        }
        b'0'..=b'9' => until(&mut |at| {
            let signs_exponent = b"+-".contains(&text[at]) && b"eEpP".contains(&text[at - 1]);
            !(is_word_byte(text[at]) || text[at] == b'.' || signs_exponent)
        }),
        first if is_word_byte(first) => until(&mut |at| !is_word_byte(text[at])),
        _ => 1 + usize::from(DOUBLE_MARKS.iter().any(|mark| text.starts_with(mark))),
    }
}
