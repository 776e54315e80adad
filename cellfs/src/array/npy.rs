//! NumPy's `.npy` format: a magic word, a Python dictionary that gives the type, the order and the
//! shape, and then the elements.
//!
//! Plain numbers need no Python parser. The crates for this format bring one, which every user of the
//! library would have to compile.

use super::layout::{Element, Layout, MAX_DIMENSIONS};
use crate::export::whole_file::write_whole_file;
use crate::{Error, Result};
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

const MAGIC: &[u8] = b"\x93NUMPY";
/// NumPy's own limit on a header.
const MAX_HEADER: usize = 10_000;
const DAMAGED: &str = "its header is damaged; save it again";
const TRUNCATED: &str = "it is truncated; save it again";

/// A file whose header has been read.
pub struct Reader {
    pub path: PathBuf,
    pub layout: Layout,
    /// The bytes that the shape calls for.
    pub needed: usize,
    /// The bytes that follow the header, unless the file is a stream.
    pub held: Option<u64>,
    fortran_order: bool,
    file: File,
}

impl Reader {
    pub fn open(path: &Path) -> Result<Self> {
        Self::parse(path).map_err(reading(path))
    }

    fn parse(path: &Path) -> Result<Self> {
        let mut file = File::open(path)?;
        let (dictionary, data_start) = read_header(&mut file)?;
        let (layout, fortran_order) = parse_dictionary(&dictionary)?;
        let needed = layout.bytes().ok_or("its shape is absurdly large; save it again")?;
        let about = file.metadata()?;
        let held = about.is_file().then(|| about.len().saturating_sub(data_start as u64));
        if let Some(held) = held.filter(|&held| held < needed as u64) {
            let shape = layout.extents();
            return Err(format!(
                "it is truncated: {shape} needs {needed} bytes of data, and it has {held}; save it again"
            )
            .into());
        }
        Ok(Self { path: path.into(), layout, needed, held, fortran_order, file })
    }

    /// The elements, in C order and this computer's byte order.
    pub fn read(self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let read = bytes.try_reserve_exact(self.needed).map_err(io::Error::from);
        let read = read.and_then(|()| self.file.take(self.needed as u64).read_to_end(&mut bytes));
        if read.map_err(|error| reading(&self.path)(error.into()))? < self.needed {
            return Err(reading(&self.path)(TRUNCATED.into()));
        }
        self.layout.element.swap(&mut bytes);
        Ok(if self.fortran_order { in_c_order(&bytes, &self.layout) } else { bytes })
    }
}

/// Names the file in an error.
pub fn reading(path: &Path) -> impl Fn(Error) -> Error {
    move |error| error.context(format!("read {}", path.display()))
}

/// Returns the dictionary, and where the data starts.
fn read_header(file: &mut File) -> Result<(String, usize)> {
    let mut next = |count: usize| {
        let mut bytes = Vec::new();
        file.by_ref().take(count as u64).read_to_end(&mut bytes).map(|_| bytes)
    };
    let start = next(MAGIC.len() + 2)?;
    let length_size = match start.strip_prefix(MAGIC) {
        Some([1, _]) => 2,
        Some([2 | 3, _]) => 4,
        Some([version, _]) => {
            return Err(format!("it is in version {version} of the format; save it in version 1 to 3").into());
        }
        _ if start.starts_with(b"PK") => {
            return Err("it is an .npz archive; save each array with `numpy.save`".into());
        }
        _ if start.iter().zip(MAGIC).all(|(found, magic)| found == magic) => return Err(TRUNCATED.into()),
        _ => return Err("it is not a .npy file; write one with `numpy.save`".into()),
    };
    let mut exactly = |count: usize| -> Result<Vec<u8>> {
        Some(next(count)?).filter(|bytes| bytes.len() == count).ok_or_else(|| TRUNCATED.into())
    };
    let length = exactly(length_size)?.iter().rev().fold(0, |length, &byte| length << 8 | usize::from(byte));
    if length > MAX_HEADER {
        let why = format!("its header claims {length} bytes, but a plain array's has at most {MAX_HEADER}");
        return Err(format!("{why}; save it again").into());
    }
    Ok((String::from_utf8_lossy(&exactly(length)?).into(), start.len() + length_size + length))
}

/// Returns the layout, and whether the elements are in Fortran's order.
fn parse_dictionary(text: &str) -> Result<(Layout, bool)> {
    let text = text.replace(char::is_whitespace, "").replace('"', "'");
    let entries = text.strip_prefix('{').filter(|rest| rest.ends_with('}')).ok_or(DAMAGED)?;
    let after = |key: &str| entries.split_once(&format!("'{key}':")).map(|(_, rest)| rest).ok_or(DAMAGED);
    let between = |key: &str, open: char, close: char| {
        let inside = after(key)?.strip_prefix(open).and_then(|rest| rest.split_once(close));
        inside.map(|(inside, _)| inside).ok_or(DAMAGED)
    };

    if after("descr")?.starts_with(['[', '(']) {
        return Err("it holds records, not plain numbers; save each field as an array of its own".into());
    }
    let name = between("descr", '\'', '\'')?;
    let element = Element::parse(name).ok_or_else(|| {
        let what = match name.trim_start_matches(['<', '>', '|']).starts_with('O') {
            true => "it is an array of Python objects".into(),
            false => format!("its type is '{}'", name.escape_debug()),
        };
        format!("{what}, not of plain numbers; convert it first, as with `array.astype('f4')`")
    })?;
    let fortran_order = match after("fortran_order")?.split([',', '}']).next() {
        Some("True") => true,
        Some("False") => false,
        _ => return Err(DAMAGED.into()),
    };
    // Python 2 wrote an L after a long integer.
    let extents = between("shape", '(', ')')?.split_terminator(',');
    let shape = extents.map(|extent| extent.trim_end_matches('L').parse()).collect::<Result<Vec<usize>, _>>();
    let shape = shape.ok().filter(|shape| shape.len() <= MAX_DIMENSIONS);
    let shape = shape.ok_or("its shape is damaged or absurdly large; save it again")?;
    Ok((Layout { element, shape }, fortran_order))
}

/// In Fortran's order the first index changes fastest, and in C's the last.
fn in_c_order(fortran: &[u8], Layout { element, shape }: &Layout) -> Vec<u8> {
    let strides =
        shape.iter().scan(element.size, |next, extent| Some(std::mem::replace(next, *next * extent)));
    let mut axes: Vec<(usize, usize, usize)> =
        shape.iter().zip(strides).map(|(&extent, stride)| (0, extent, stride)).collect();
    let mut bytes = Vec::with_capacity(fortran.len());
    let mut offset = 0;
    while bytes.len() < fortran.len() {
        bytes.extend_from_slice(&fortran[offset..offset + element.size]);
        for (index, extent, stride) in axes.iter_mut().rev() {
            *index += 1;
            offset += *stride;
            if index < extent {
                break;
            }
            offset -= *stride * *extent;
            *index = 0;
        }
    }
    bytes
}

/// Writes an array whose `bytes` are in C order and in the byte order of its layout.
pub fn write(path: &Path, layout: &Layout, bytes: &[u8]) -> Result<()> {
    const PREFIX: usize = MAGIC.len() + 4;
    let extents: Vec<String> = layout.shape.iter().map(usize::to_string).collect();
    let shape = extents.join(", ") + if extents.len() == 1 { "," } else { "" };
    let name = layout.element.with_byte_order();
    let dictionary = format!("{{'descr': '{name}', 'fortran_order': False, 'shape': ({shape}), }}");
    // The format pads the header with spaces and a newline, so that the data is aligned to 64 bytes.
    let width = (PREFIX + dictionary.len() + 1).next_multiple_of(64) - PREFIX - 1;
    write_whole_file(path, |file| {
        file.write_all(&[MAGIC, &[1, 0], &(width as u16 + 1).to_le_bytes()].concat())?;
        writeln!(file, "{dictionary:width$}")?;
        file.write_all(bytes)
    })
}
