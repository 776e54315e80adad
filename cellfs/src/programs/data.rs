//! The built-in programs' side of `--load` and `--save`.

use crate::array::{Element, Kind, Layout, npy, path_of};
use crate::{Error, ErrorKind, Machine, Pod, Result};
use std::path::Path;

pub const F4: Element = Element { kind: Kind::Float, size: 4, swapped: false };
pub const U4: Element = Element { kind: Kind::Unsigned, size: 4, swapped: false };
pub const U1: Element = Element { kind: Kind::Unsigned, size: 1, swapped: false };

/// An input, from `--load` or from a file that one of the program's own flags names.
pub struct Input {
    /// What messages call it.
    pub name: String,
    pub layout: Layout,
    bytes: Vec<u8>,
}

impl Input {
    /// What `--load` gave as `name`, if anything. A raw file is a row of `element`.
    pub fn loaded(machine: &Machine, name: &str, element: Element) -> Result<Option<Self>> {
        let path = path_of(name);
        if !machine.exchange.unread().contains(&path) {
            return Ok(None);
        }
        let bytes = machine.read::<u8>(&path)?;
        let row = Layout { element, shape: vec![bytes.len() / element.size] };
        let layout = machine.exchange.layout(name).unwrap_or(row);
        let input = Self { name: format!("--load {name}"), layout, bytes };
        if input.layout.bytes() != Some(input.bytes.len()) {
            return Err(input.refuse(format!("its bytes are not a whole number of {element} elements")));
        }
        Ok(Some(input))
    }

    /// Two inputs that come together or not at all.
    pub fn loaded_pair(machine: &Machine, names: [&str; 2]) -> Result<Option<[Self; 2]>> {
        match (Self::loaded(machine, names[0], F4)?, Self::loaded(machine, names[1], F4)?) {
            (Some(first), Some(second)) => Ok(Some([first, second])),
            (None, None) => Ok(None),
            _ => {
                Err(Error::new(ErrorKind::Config, format!("--load both {}, or neither", names.join(" and "))))
            }
        }
    }

    pub fn read(machine: &Machine, file: &Path) -> Result<Self> {
        let reader = npy::Reader::open(file)?;
        // The program makes floats of it, which may take half the room.
        if reader.needed as u64 / 2 > crate::array::MainMemory::limit(machine) {
            return Err(npy::reading(file)("it does not fit main memory; raise --memory-limit".into()));
        }
        Ok(Self { name: file.display().to_string(), layout: reader.layout.clone(), bytes: reader.read()? })
    }

    pub fn refuse(&self, why: impl Into<Error>) -> Error {
        why.into().context(&self.name)
    }

    pub fn into_bytes(self) -> Vec<u8> {
        self.bytes
    }

    /// The elements, each rounded to an `f32`.
    pub fn floats(&self) -> Result<Vec<f32>> {
        let element = self.layout.element;
        Ok(match (element.kind, element.size) {
            (Kind::Float, 2) => self.map(widen_half),
            (Kind::Float, 4) => self.map(|value: f32| value),
            (Kind::Float, 8) => self.map(|value: f64| value as f32),
            (Kind::Signed, 1) => self.map(|value: i8| value.into()),
            (Kind::Signed, 2) => self.map(|value: i16| value.into()),
            (Kind::Signed, 4) => self.map(|value: i32| value as f32),
            (Kind::Signed, 8) => self.map(|value: i64| value as f32),
            (Kind::Unsigned | Kind::Bool, 1) => self.map(|value: u8| value.into()),
            (Kind::Unsigned, 2) => self.map(|value: u16| value.into()),
            (Kind::Unsigned, 4) => self.map(|value: u32| value as f32),
            (Kind::Unsigned, 8) => self.map(|value: u64| value as f32),
            _ => return Err(self.wrong_type(F4)),
        })
    }

    /// The elements, which must be 32-bit integers.
    pub fn words(&self) -> Result<Vec<u32>> {
        match self.layout.element {
            Element { kind: Kind::Signed | Kind::Unsigned, size: 4, .. } => Ok(self.map(|value: u32| value)),
            _ => Err(self.wrong_type(U4)),
        }
    }

    fn map<T: Pod, U>(&self, convert: impl Fn(T) -> U) -> Vec<U> {
        self.bytes.chunks_exact(size_of::<T>()).map(bytemuck::pod_read_unaligned).map(convert).collect()
    }

    fn wrong_type(&self, wanted: Element) -> Error {
        self.refuse(format!("its type is '{}'; save `array.astype('{wanted}')`", self.layout.element))
    }
}

/// The value of IEEE 754's 16-bit float with these bits.
fn widen_half(bits: u16) -> f32 {
    let (exponent, fraction) = (i32::from(bits >> 10 & 31), f32::from(bits & 1023));
    let magnitude = match exponent {
        0 => fraction * 2f32.powi(-24),
        31 if fraction == 0.0 => f32::INFINITY,
        31 => f32::NAN,
        _ => (fraction + 1024.0) * 2f32.powi(exponent - 25),
    };
    if bits >> 15 == 1 { -magnitude } else { magnitude }
}

/// Refuses `--size` beside an input, which has a size of its own.
pub fn no_size(size: Option<usize>, input: &Input) -> Result<()> {
    let conflict =
        || Error::new(ErrorKind::Config, format!("{} gives the size; leave out --size", input.name));
    size.map_or(Ok(()), |_| Err(conflict()))
}

/// Leaves an array in `#r/NAME`, without the padding that the SPEs needed, if `--save` asks for it.
pub fn offer<T: Pod>(
    machine: &Machine,
    name: &str,
    element: Element,
    shape: &[usize],
    values: &[T],
) -> Result<()> {
    let path = path_of(name);
    if machine.exchange.will_save(&path) {
        machine.write(&path, values)?;
        machine.exchange.describe(name, Some(Layout { element, shape: shape.into() }));
    }
    Ok(())
}

/// Refuses a name that `program` would ignore or cannot supply. One that is both loaded and saved passes through.
pub fn check_names(machine: &Machine, program: &str, inputs: &[&str], outputs: &[&str]) -> Result<()> {
    let is_among = |names: &[&str], path: &str| names.iter().any(|name| path_of(name) == path);
    let (exchange, all) = (&machine.exchange, [inputs, outputs].concat());
    let loaded = exchange.unread();
    let mut saved = exchange.saves.iter().map(|save| path_of(&save.name));
    let problem =
        if let Some(path) = loaded.iter().find(|path| !is_among(inputs, path) && !exchange.will_save(path)) {
            format!("{program} does not read {path}; --load takes {}", inputs.join(" and "))
        } else if let Some(path) = saved.find(|path| !is_among(&all, path) && !loaded.contains(path)) {
            format!("{program} makes no {path}; --save takes {}", all.join(", "))
        } else {
            return Ok(());
        };
    Err(Error::new(ErrorKind::Config, problem))
}

#[test]
fn half_floats_widen() {
    let bits = [0x3c00, 0xc000, 0x7bff, 0x0001, 0x3555, 0xfc00];
    let values = [1.0, -2.0, 65504.0, 1.0 / 16_777_216.0, 1365.0 / 4096.0, f32::NEG_INFINITY];
    assert_eq!(bits.map(widen_half), values);
}
