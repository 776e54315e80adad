//! `lab.toml`, which says how a lab is graded. docs/labs.md describes it for teachers.

use serde::Deserialize;
use std::collections::BTreeMap;
use std::fmt;

const FORMAT: u32 = 1;

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct Manifest {
    #[expect(dead_code, reason = "`parse` reads it first, since another format may have other keys")]
    format: u32,
    pub title: String,
    pub spes: usize,
    /// The command that makes the data. If there is none, `maker.c` does.
    #[serde(default)]
    pub maker: Vec<String>,
    pub inputs: Vec<String>,
    pub answers: BTreeMap<String, Element>,
    #[serde(default)]
    pub tolerance: f64,
    /// How many more schedules to try, each on new inputs.
    #[serde(default = "default_seeds")]
    pub seeds: u8,
    #[serde(default)]
    pub hints: BTreeMap<Criterion, String>,
    pub c: Option<Demands>,
    pub rust: Option<Demands>,
}

fn default_seeds() -> u8 {
    2
}

/// What is asked of a program in one language.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct Demands {
    pub start_fails: Vec<Criterion>,
    #[serde(default)]
    pub flags: Vec<String>,
    #[serde(default)]
    pub forbidden: Vec<String>,
    pub most_microseconds: Option<f64>,
    pub least_computing_microseconds: Option<f64>,
    #[serde(default)]
    pub hints: BTreeMap<Criterion, String>,
}

/// One thing that a program is graded on, in the order of a grade's lines.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq, PartialOrd, Ord)]
#[serde(rename_all = "kebab-case")]
pub enum Criterion {
    Rules,
    Run,
    Answer,
    Checker,
    Work,
    Time,
}

impl fmt::Display for Criterion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["rules", "run", "answer", "checker", "work", "time"][*self as usize])
    }
}

/// The type of an answer's elements, by NumPy's name for it.
#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Element {
    U1,
    U2,
    U4,
    U8,
    I1,
    I2,
    I4,
    I8,
    F4,
    F8,
}

impl Manifest {
    pub fn parse(text: &str) -> Result<Self, String> {
        #[derive(Deserialize)]
        struct Version {
            format: u32,
        }

        let explain = |error: toml::de::Error| error.to_string().trim_end().to_owned();
        match toml::from_str::<Version>(text).map_err(explain)?.format {
            FORMAT => toml::from_str::<Self>(text).map_err(explain)?.validate(),
            other => Err(format!("it has format {other}, and this release of cellfs reads format {FORMAT}")),
        }
    }

    fn validate(self) -> Result<Self, String> {
        let is_plain = |name: &&String| {
            (1..=64).contains(&name.len())
                && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
        };
        if let Some(name) = self.inputs.iter().chain(self.answers.keys()).find(|name| !is_plain(name)) {
            return Err(format!(
                "{name:?} cannot name an input or an answer; use 1 to 64 letters, digits and _"
            ));
        }
        let demands = || self.c.iter().chain(&self.rust);
        let limits =
            demands().flat_map(|it| [it.most_microseconds, it.least_computing_microseconds]).flatten();
        let problem = if self.answers.is_empty() {
            "`answers` is empty; name a file and its type, as in answers = { y = \"f4\" }"
        } else if demands().count() == 0 {
            "it has neither a [c] nor a [rust] table"
        } else if !(1..=256).contains(&self.spes) {
            "`spes` must be from 1 to 256"
        } else if !limits.chain([self.tolerance]).all(|number| number.is_finite() && number >= 0.0) {
            "`tolerance` and the microseconds must be finite, and not negative"
        } else {
            return Ok(self);
        };
        Err(problem.into())
    }
}
