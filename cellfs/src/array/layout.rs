//! What the bytes of an array mean: the type of its elements, and its shape.

use std::fmt;

/// NumPy's own limit.
pub const MAX_DIMENSIONS: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Bool,
    Signed,
    Unsigned,
    Float,
    Complex,
}

/// Each kind's letter and word in NumPy, and the sizes that it comes in.
const KINDS: [(Kind, &str, &str, &[usize]); 5] = [
    (Kind::Bool, "b", "bool", &[1]),
    (Kind::Signed, "i", "int", &[1, 2, 4, 8]),
    (Kind::Unsigned, "u", "uint", &[1, 2, 4, 8]),
    (Kind::Float, "f", "float", &[2, 4, 8, 12, 16]),
    (Kind::Complex, "c", "complex", &[8, 16, 24, 32]),
];

/// A plain number type, as a file holds it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Element {
    pub kind: Kind,
    pub size: usize,
    /// Whether the file's byte order is the opposite of this computer's.
    pub swapped: bool,
}

impl Element {
    /// Parses a name that NumPy knows, such as `f4`, `>i2` or `float32`.
    pub fn parse(text: &str) -> Option<Self> {
        let name = text.strip_prefix(['<', '>', '=', '|']).unwrap_or(text);
        let swapped = text.starts_with(if cfg!(target_endian = "little") { '>' } else { '<' });
        KINDS.iter().find_map(|&(kind, letter, word, sizes)| {
            let is_named = |size: &&usize| {
                name == format!("{letter}{size}")
                    || name == format!("{word}{}", *size * 8)
                    || kind == Kind::Bool && name == word
            };
            sizes.iter().find(is_named).map(|&size| Self { kind, size, swapped })
        })
    }

    /// The name in a `.npy` header, such as `<f4`.
    pub fn with_byte_order(self) -> String {
        let is_little = cfg!(target_endian = "little") != self.swapped;
        let order = match is_little {
            _ if self.size == 1 => '|',
            true => '<',
            false => '>',
        };
        format!("{order}{self}")
    }

    /// Turns `bytes` from the file's byte order to this computer's, or back.
    pub fn swap(self, bytes: &mut [u8]) {
        if self.swapped {
            let number = if self.kind == Kind::Complex { self.size / 2 } else { self.size };
            bytes.chunks_exact_mut(number).for_each(<[u8]>::reverse);
        }
    }
}

impl fmt::Display for Element {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (_, letter, ..) = KINDS.iter().find(|row| row.0 == self.kind).expect("each kind has a row");
        write!(f, "{letter}{}", self.size)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Layout {
    pub element: Element,
    pub shape: Vec<usize>,
}

impl Layout {
    /// The bytes of the whole array, or `None` if no computer of this kind could hold it.
    pub fn bytes(&self) -> Option<usize> {
        // An empty array's other extents must make sense too, since programs multiply them.
        let mut extents = self.shape.iter().filter(|&&extent| extent > 0);
        let bytes = extents.try_fold(self.element.size, |bytes, &extent| bytes.checked_mul(extent))?;
        isize::try_from(bytes).ok().map(|_| if self.shape.contains(&0) { 0 } else { bytes })
    }

    /// The shape as `--save` takes it, such as `64x64`.
    pub fn extents(&self) -> String {
        match &self.shape[..] {
            [] => "a single value".into(),
            shape => shape.iter().map(usize::to_string).collect::<Vec<_>>().join("x"),
        }
    }
}
