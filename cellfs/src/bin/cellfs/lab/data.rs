//! The inputs that a lab's maker makes, and the answers that it expects for them.

use super::folder::{self, Lab, about};
use super::manifest::Element;
use super::process;
use bytemuck::pod_read_unaligned as decode;
use cellfs::Result;
use std::collections::BTreeMap;
use std::process::Command;
use std::time::Duration;
use std::{fmt, fs};
use tempfile::TempDir;

const TIME_LIMIT: Duration = Duration::from_secs(120);

pub struct Data {
    /// What each file of `#r` holds before the run.
    pub before: BTreeMap<String, Vec<u8>>,
    pub expected: BTreeMap<String, Vec<u8>>,
}

/// Makes `count` sets of data for the program `source`.
///
/// The seeds come from the source itself. So one file always gets one grade, and pasting the answers
/// into it changes the questions.
pub fn make(lab: &Lab, source: &[u8], count: u64) -> Result<Vec<Data>> {
    // This is the hash FNV-1a, which unlike the standard library's is the same in every release.
    let hash = source.iter().fold(0xcbf2_9ce4_8422_2325_u64, |hash, &byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3)
    });
    let make_all = || {
        let maker = Maker::new(lab)?;
        (0..count).map(|trial| maker.make((hash >> 33) + trial)).collect::<Result<_>>()
    };
    make_all().map_err(|error| error.context(format!("the maker of the lab {}", lab.name)))
}

/// Its folder goes when it does, so the expected answers are on no disk while a student's program runs.
struct Maker<'a> {
    lab: &'a Lab,
    folder: TempDir,
    words: Vec<String>,
}

impl<'a> Maker<'a> {
    fn new(lab: &'a Lab) -> Result<Self> {
        let mut maker = Self { lab, folder: TempDir::new()?, words: lab.manifest.maker.clone() };
        folder::write(&lab.maker_files(), maker.folder.path())?;
        if maker.words.is_empty() {
            maker.run(cellfs::c::host_compiler()?.args([
                "-ffp-contract=off",
                "maker.c",
                "-o",
                "maker",
                "-lm",
            ]))?;
            maker.words = vec![maker.folder.path().join("maker").to_string_lossy().into_owned()];
        }
        Ok(maker)
    }

    fn run(&self, command: &mut Command) -> Result<()> {
        Ok(process::finish(command.current_dir(self.folder.path()), TIME_LIMIT)??)
    }

    fn make(&self, seed: u64) -> Result<Data> {
        self.run(Command::new(&self.words[0]).args(&self.words[1..]).arg(seed.to_string()))?;
        let read =
            |name: &str| fs::read(self.folder.path().join(name)).map_err(about("read its", name.as_ref()));
        let mut data = Data { before: BTreeMap::new(), expected: BTreeMap::new() };
        for (name, element) in &self.lab.manifest.answers {
            let expected = read(&format!("{name}.expected"))?;
            if expected.is_empty() || !expected.len().is_multiple_of(size(*element)) {
                let length = expected.len();
                return Err(format!("the {length} bytes of {name}.expected are no array of its type").into());
            }
            data.before.insert(name.clone(), vec![0; expected.len()]);
            data.expected.insert(name.clone(), expected);
        }
        for name in &self.lab.manifest.inputs {
            data.before.insert(name.clone(), read(name)?);
        }
        Ok(data)
    }
}

fn size(element: Element) -> usize {
    match element {
        Element::U1 | Element::I1 => 1,
        Element::U2 | Element::I2 => 2,
        Element::U4 | Element::I4 | Element::F4 => 4,
        Element::U8 | Element::I8 | Element::F8 => 8,
    }
}

enum Number {
    Whole(i128),
    Single(f32),
    Double(f64),
}

impl Number {
    fn new(element: Element, bytes: &[u8]) -> Self {
        match element {
            Element::U1 => Self::Whole(decode::<u8>(bytes).into()),
            Element::U2 => Self::Whole(decode::<u16>(bytes).into()),
            Element::U4 => Self::Whole(decode::<u32>(bytes).into()),
            Element::U8 => Self::Whole(decode::<u64>(bytes).into()),
            Element::I1 => Self::Whole(decode::<i8>(bytes).into()),
            Element::I2 => Self::Whole(decode::<i16>(bytes).into()),
            Element::I4 => Self::Whole(decode::<i32>(bytes).into()),
            Element::I8 => Self::Whole(decode::<i64>(bytes).into()),
            Element::F4 => Self::Single(decode(bytes)),
            Element::F8 => Self::Double(decode(bytes)),
        }
    }

    fn is_near(&self, expected: &Self, tolerance: f64) -> bool {
        let near =
            |got: f64, want: f64| want.is_finite() && (got - want).abs() <= tolerance * want.abs().max(1.0);
        match (self, expected) {
            (&Self::Single(got), &Self::Single(want)) => near(got.into(), want.into()),
            (&Self::Double(got), &Self::Double(want)) => near(got, want),
            _ => false,
        }
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Whole(number) => write!(f, "{number}"),
            Self::Single(number) => write!(f, "{number:?}"),
            Self::Double(number) => write!(f, "{number:?}"),
        }
    }
}

/// Says how the file `name` of `#r` differs from what was expected, if it does.
pub fn difference(
    name: &str,
    element: Element,
    got: &[u8],
    expected: &[u8],
    tolerance: f64,
) -> Option<String> {
    if got.len() != expected.len() {
        return Some(format!("#r/{name} has {} bytes, and should have {}", got.len(), expected.len()));
    }
    let pairs = got.chunks(size(element)).zip(expected.chunks(size(element)));
    let total = pairs.len();
    let mut wrong = (pairs.enumerate().filter(|(_, (got, want))| got != want))
        .map(|(index, (got, want))| (index, Number::new(element, got), Number::new(element, want)))
        .filter(|(_, got, want)| !got.is_near(want, tolerance));
    let (index, got, want) = wrong.next()?;
    let count = 1 + wrong.count();
    Some(format!(
        "#r/{name} is wrong in {count} of {total} elements; element {index} is {got}, and should be {want}"
    ))
}

#[test]
fn only_floats_have_a_tolerance_and_nan_is_never_near() {
    let differs = |got: f32| difference("y", Element::F4, &got.to_ne_bytes(), &1000f32.to_ne_bytes(), 1e-3);
    assert_eq!(differs(1000.9), None);
    assert!(differs(1001.1).is_some() && differs(f32::NAN).is_some() && differs(f32::INFINITY).is_some());
    let said = difference("y", Element::I1, &[1, 255, 4], &[1, 2, 3], 10.0).unwrap();
    assert_eq!(said, "#r/y is wrong in 2 of 3 elements; element 1 is -1, and should be 2");
}
