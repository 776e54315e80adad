//! NumPy's `.npy` files.

use crate::export::whole_file::write_whole_file;
use crate::{Error, Result};
use npyz::{DType, NpyHeader, Order, TypeChar, WriteOptions, WriterBuilder};
use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};

/// NumPy's own limit on a header, for the same reason: parsing a huge one is slow.
const MAX_HEADER: usize = 10_000;

/// Values row by row.
pub struct Matrix {
    pub rows: usize,
    pub columns: usize,
    pub values: Vec<f32>,
}

impl Matrix {
    pub fn row_slices(&self) -> impl Iterator<Item = &[f32]> {
        self.values.chunks(self.columns.max(1))
    }
}

/// As in NumPy, a vector is a row on the left of a product and a column on the right.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Left,
    Right,
}

/// A file whose header has been read.
pub struct NpyFile {
    path: PathBuf,
    header: NpyHeader,
    reader: BufReader<File>,
    element: usize,
    pub rows: usize,
    pub columns: usize,
}

impl NpyFile {
    pub fn open(path: &Path, side: Side) -> Result<Self> {
        Self::parse(path, side).map_err(|error| error.context(format!("read {}", path.display())))
    }

    fn parse(path: &Path, side: Side) -> Result<Self> {
        let file = File::open(path)?;
        let length = Some(file.metadata()?).filter(|about| about.is_file()).map(|about| about.len());
        let mut reader = BufReader::new(file);
        let head = read_head(&mut reader)?;
        let header = NpyHeader::from_reader(&head[..]).map_err(|_| "its header is damaged; save it again")?;
        let element = match header.dtype() {
            DType::Plain(name)
                if name.type_char() == TypeChar::Float && [4, 8].contains(&name.size_field()) =>
            {
                name.size_field()
            }
            other => {
                let name = other.descr().replace(char::is_control, " ");
                return Err(format!("its type is {name}, not f4 or f8; save `array.astype('f4')`").into());
            }
        };
        let (rows, columns) = match *header.shape() {
            [rows, columns] => (rows, columns),
            [count] if side == Side::Left => (1, count),
            [count] => (count, 1),
            ref shape => {
                return Err(
                    format!("it has {} dimensions, but a matrix has 2 and a vector 1", shape.len()).into()
                );
            }
        };
        let (needed, held) =
            (header.len() * element, length.map(|length| length.saturating_sub(head.len() as u64)));
        if let Some(held) = held.filter(|&held| held < needed) {
            return Err(format!("it is truncated: {rows}x{columns} needs {needed} bytes of data, and it has {held}; save it again").into());
        }
        let fit = |count: u64| usize::try_from(count).map_err(|_| "it is too large for this computer");
        Ok(Self {
            path: path.into(),
            header,
            reader,
            element: element as usize,
            rows: fit(rows)?,
            columns: fit(columns)?,
        })
    }

    /// The shape that NumPy gives `self @ right`.
    pub fn shape_of_product(&self, right: &Self) -> Result<Vec<u64>> {
        if self.columns != right.rows {
            let describe = |file: &Self| format!("{} is {}x{}", file.path.display(), file.rows, file.columns);
            let (left, right) = (describe(self), describe(right));
            return Err(format!("the shapes do not match: {left} and {right}; the first needs as many columns as the second has rows").into());
        }
        let (left, right) = (self.header.shape(), right.header.shape());
        Ok([&left[..left.len() - 1], &right[1..]].concat())
    }

    pub fn read(self) -> Result<Matrix> {
        let Self { path, header, reader, element, rows, columns } = self;
        let by_columns = header.order() == Order::Fortran;
        let file = npyz::NpyFile::with_header(header, reader);
        let stored = match element {
            4 => file.into_vec::<f32>(),
            _ => file.into_vec::<f64>().map(|values| values.into_iter().map(|value| value as f32).collect()),
        };
        let stored = stored.map_err(|error| truncated(error).context(format!("read {}", path.display())))?;
        let values = match by_columns {
            true => (0..stored.len()).map(|index| stored[index % columns * rows + index / columns]).collect(),
            false => stored,
        };
        Ok(Matrix { rows, columns, values })
    }
}

fn truncated(error: io::Error) -> Error {
    if error.kind() == io::ErrorKind::UnexpectedEof {
        "it is truncated; save it again".into()
    } else {
        error.into()
    }
}

/// Reads all that comes before the data, and refuses a header on which the parser would overflow,
/// allocate without bound or take for ever.
fn read_head(reader: &mut impl Read) -> Result<Vec<u8>> {
    let mut head = Vec::new();
    reader.take(12).read_to_end(&mut head)?;
    let (start, size) = match head[..] {
        [b'P', b'K', ..] => return Err("it is an .npz archive; save each matrix with `numpy.save`".into()),
        [0x93, b'N', b'U', b'M', b'P', b'Y', 1, _, low, high, _, _] => {
            (10, u16::from_le_bytes([low, high]).into())
        }
        [0x93, b'N', b'U', b'M', b'P', b'Y', _, _, a, b, c, d] => {
            (12, u32::from_le_bytes([a, b, c, d]) as usize)
        }
        _ if head.len() < 12 && head.iter().zip(b"\x93NUMPY").all(|(found, magic)| found == magic) => {
            return Err(truncated(io::ErrorKind::UnexpectedEof.into()));
        }
        _ => return Err("it is not a .npy file; write one with `numpy.save`".into()),
    };
    if !(2..=MAX_HEADER).contains(&size) {
        return Err(format!(
            "its header claims {size} bytes, but a matrix's has from 2 to {MAX_HEADER}; save it again"
        )
        .into());
    }
    head.resize(start + size, 0);
    reader.read_exact(&mut head[12..]).map_err(truncated)?;

    let text = String::from_utf8_lossy(&head[start..]);
    if text.matches(['(', '[', '{']).count() > 2 {
        return Err("it holds records, not f4 or f8 numbers; save a plain array".into());
    }
    let numbers = text
        .split(|c: char| !c.is_ascii_alphanumeric() && c != '_')
        .filter(|word| word.starts_with(|c: char| c.is_ascii_digit()));
    let bytes = numbers
        .map(|word| word.parse::<u64>().ok())
        .try_fold(8u64, |product, number| product.checked_mul(number?.max(1)));
    bytes.ok_or("its shape is damaged or absurdly large; save it again")?;
    Ok(head)
}

/// Writes `values` as little-endian `f4`, whatever this computer's byte order.
pub fn save(path: &Path, shape: &[u64], values: &[f32]) -> Result<()> {
    write_whole_file(path, |file| {
        let f4 = DType::Plain("<f4".parse().expect("this names a type"));
        let mut writer = WriteOptions::new().dtype(f4).shape(shape).writer(file).begin_nd()?;
        writer.extend(values.iter().copied())?;
        writer.finish()
    })
}
