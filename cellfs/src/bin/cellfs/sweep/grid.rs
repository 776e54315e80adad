//! What a sweep varies: the count of SPEs down its rows, and other flags across its columns.

use std::collections::BTreeSet;

/// The most numbers in one range, and the largest count of SPEs or coroutines.
const LARGEST: u64 = 4096;

/// Rising counts of SPEs or coroutines.
#[derive(Clone)]
pub struct Counts(pub Vec<u64>);

/// The numbers of `1-8`, or of a single one.
fn parse_range(text: &str) -> Option<std::ops::RangeInclusive<u64>> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    Some(first.trim().parse().ok()?..=last.trim().parse().ok()?).filter(|range| !range.is_empty())
}

pub fn parse_counts(text: &str) -> Result<Counts, String> {
    let mut counts = BTreeSet::new();
    for part in text.split(',') {
        let range = parse_range(part).filter(|range| *range.start() > 0 && *range.end() <= LARGEST);
        counts.extend(range.ok_or(format!(
            "expected numbers from 1 to {LARGEST} or rising ranges of them, such as 1-8 or 1,2,4"
        ))?);
    }
    Ok(Counts(counts.into_iter().collect()))
}

/// The values of a flag, in the order given.
#[derive(Clone)]
pub struct Values(pub Vec<String>);

pub fn parse_values(text: &str) -> Result<Values, String> {
    let mut values = Vec::new();
    for part in text.split(',') {
        match parse_range(part).filter(|_| part.contains('-')) {
            Some(range) if range.end() - range.start() >= LARGEST => {
                return Err(format!("{part} has more than {LARGEST} values; list fewer"));
            }
            Some(range) => values.extend(range.map(|value| value.to_string())),
            None if part.is_empty() => return Err("a value is missing; list them as 16,32,64 or 1-4".into()),
            None => values.push(part.to_owned()),
        }
    }
    let mut seen = BTreeSet::new();
    values.retain(|value| seen.insert(value.clone()));
    Ok(Values(values))
}

/// The value of `--vary`.
pub fn parse_varied(text: &str) -> Result<(String, Values), String> {
    let pair =
        text.split_once('=').filter(|(name, _)| !name.trim_start_matches('-').is_empty() && *name != "-D");
    let (name, values) =
        pair.ok_or("expected NAME=VALUES, such as --block=1K,4K or -DTILE=16,32 or -a=1-4")?;
    Ok((name.into(), parse_values(values)?))
}

/// A flag that takes one value after another.
pub struct Axis {
    /// Its column in the CSV.
    pub name: String,
    /// What stands before the value in a word of the command line, such as `--block=` or `-DTILE=`.
    pub prefix: String,
    pub values: Vec<String>,
}

/// The name of the axis of `--coroutines`, whatever flag carries it to the program.
pub const COROUTINES: &str = "coroutines";

impl Axis {
    /// `flag` is such as `--block`, `-a`, `-DTILE` or `--model=memory-gbps`.
    pub fn new(flag: &str, values: Vec<String>) -> Self {
        let name = match flag {
            "-a" => "arg",
            _ => flag
                .strip_prefix("-D")
                .or(flag.strip_prefix("--model="))
                .unwrap_or(flag.trim_start_matches('-')),
        };
        let is_letter = flag.len() == 2 && !flag.starts_with("--");
        let prefix = match flag {
            "-a" => "--arg=".into(),
            _ => format!("{flag}{}", if is_letter { "" } else { "=" }),
        };
        Self { name: name.into(), prefix, values }
    }

    /// Whether `word` sets this flag too.
    pub fn is_set_by(&self, word: &str) -> bool {
        word.starts_with(&self.prefix) || self.prefix.strip_suffix('=') == Some(word)
    }
}

pub struct Grid {
    pub spes: Vec<u64>,
    pub axes: Vec<Axis>,
}

impl Grid {
    pub fn columns(&self) -> usize {
        self.axes.iter().fold(1, |columns, axis| columns.saturating_mul(axis.values.len()))
    }

    /// Cells are numbered row by row.
    pub fn cells(&self) -> usize {
        self.columns().saturating_mul(self.spes.len())
    }

    pub fn spes_of(&self, cell: usize) -> u64 {
        self.spes[cell / self.columns()]
    }

    /// Each axis with its value in `cell`. The last changes fastest.
    pub fn settings(&self, cell: usize) -> impl Iterator<Item = (&Axis, &str)> {
        let mut stride = self.columns();
        self.axes.iter().map(move |axis| {
            stride /= axis.values.len();
            (axis, &*axis.values[cell / stride % axis.values.len()])
        })
    }

    /// The words that the axes add to the command line of `cell`.
    pub fn words(&self, cell: usize) -> impl Iterator<Item = String> {
        self.settings(cell).map(|(axis, value)| format!("{}{value}", axis.prefix))
    }

    /// The flags that run `cell` alone, for people.
    pub fn flags(&self, cell: usize) -> String {
        let flag = |word: String| if word.starts_with("--") { word.replacen('=', " ", 1) } else { word };
        let flags: String = self.words(cell).map(|word| format!(" {}", flag(word))).collect();
        format!("--spes {}{flags}", self.spes_of(cell)).replace(char::is_control, " ")
    }

    /// Such as `3 coroutines` or `TILE=32`.
    pub fn heading(&self, column: usize) -> String {
        let setting = |(axis, value): (&Axis, &str)| match (&*axis.name, value) {
            (COROUTINES, "1") => "1 coroutine".into(),
            (COROUTINES, count) => format!("{count} coroutines"),
            (name, value) => format!("{name}={value}").replace(char::is_control, " "),
        };
        let settings: Vec<String> = self.settings(column).map(setting).collect();
        if settings.is_empty() { "program".into() } else { settings.join(", ") }
    }
}
