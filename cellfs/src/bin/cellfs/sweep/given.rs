//! The part of a sweep's command line that each of its runs gets.

use clap::parser::ValueSource;
use clap::{ArgMatches, Args, Command, FromArgMatches};
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};

/// Stands in any word for the count of SPEs.
const SPES: &[u8] = b"{spes}";

/// Keeps what was parsed, before the other fields take their values away. It adds no flag.
pub struct Matches(ArgMatches);

impl FromArgMatches for Matches {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        Ok(Self(matches.clone()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        self.0.clone_from(matches);
        Ok(())
    }
}

impl Args for Matches {
    fn augment_args(command: Command) -> Command {
        command
    }

    fn augment_args_for_update(command: Command) -> Command {
        command
    }
}

#[derive(Default)]
pub struct Given {
    /// The words that name the program.
    pub program: Vec<OsString>,
    /// Each flag with its value, in one word.
    pub flags: Vec<OsString>,
    /// What follows `--`.
    pub rest: Vec<OsString>,
}

impl Given {
    /// Spells out again what was given to `command`, but for the flags under `own_heading`.
    pub fn new(Matches(matches): &Matches, command: &Command, own_heading: &str) -> Self {
        let mut given = Self::default();
        for flag in command.get_arguments().filter(|flag| flag.get_help_heading() != Some(own_heading)) {
            let id = flag.get_id().as_str();
            if matches.value_source(id) != Some(ValueSource::CommandLine) {
                continue;
            }
            let values = matches.get_raw(id).into_iter().flatten();
            let name = flag
                .get_long()
                .map(|long| format!("--{long}"))
                .or(flag.get_short().map(|short| format!("-{short}")));
            match name {
                None if flag.is_last_set() => given.rest.extend(values.map(OsString::from)),
                None => given.program.extend(values.map(OsString::from)),
                Some(name) if !flag.get_action().takes_values() => given.flags.push(name.into()),
                Some(name) => {
                    let prefix = if name.starts_with("--") { name + "=" } else { name };
                    given.flags.extend(
                        values.map(|value| [prefix.as_ref(), value].into_iter().collect::<OsString>()),
                    );
                }
            }
        }
        given
    }
}

/// `word`, with `spes` in the place of each `{spes}`.
pub fn with_spes(word: &OsStr, spes: u64) -> OsString {
    let (mut rest, mut bytes) = (word.as_bytes(), Vec::new());
    while let Some(at) = memchr::memmem::find(rest, SPES) {
        bytes.extend([&rest[..at], spes.to_string().as_bytes()].concat());
        rest = &rest[at + SPES.len()..];
    }
    OsString::from_vec([&bytes, rest].concat())
}
