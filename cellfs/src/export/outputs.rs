//! The files that the run flags ask for. They hold all the runs of the process that name them.

use super::whole_file::{check_output_paths, is_stream, write_whole_file};
use super::{chrome::chrome_trace, json::json, page::html};
use crate::{Error, Report, Result, at_exit};
use parking_lot::Mutex;
use std::path::{Path, PathBuf};

type Format = fn(&Report) -> String;

/// Writing everything again after every run would take ever longer. So after this many runs the files are
/// written only when the count has doubled, when a machine is dropped, and when the process ends.
const WRITTEN_AT_ONCE: usize = 8;

#[derive(Clone, Default, PartialEq)]
pub(crate) struct Paths {
    pub json: Option<PathBuf>,
    pub trace: Option<PathBuf>,
    pub html: Option<PathBuf>,
}

impl Paths {
    fn files(&self) -> impl Iterator<Item = (&PathBuf, Format)> {
        let formats: [(_, Format); 3] = [(&self.json, json), (&self.trace, chrome_trace), (&self.html, html)];
        formats.into_iter().filter_map(|(path, format)| Some((path.as_ref()?, format)))
    }
}

/// The runs that reached their end, of all machines with the same paths.
struct History {
    paths: Paths,
    total: Report,
    is_written: bool,
}

static HISTORIES: Mutex<Vec<History>> = Mutex::new(Vec::new());

impl History {
    fn write(&mut self) -> Result<()> {
        if std::mem::replace(&mut self.is_written, true) {
            return Ok(());
        }
        self.paths.files().try_for_each(|(path, format)| write_report(path, format, &self.total))
    }
}

/// A crash or an exit may come while another thread holds the lock, so this does not wait for it.
fn write_histories() -> Result<()> {
    HISTORIES.try_lock().map_or(Ok(()), |mut histories| histories.iter_mut().try_for_each(History::write))
}

/// One machine's outputs.
#[derive(Default)]
pub(crate) struct Outputs(pub Paths);

impl Outputs {
    pub fn check_paths(&self) -> Result<()> {
        check_output_paths(self.0.files().map(|(path, _)| path))
    }

    /// Adds the run to the files if it reached its end, with findings or without, and to their failed twins if not.
    pub fn write(&self, run: &Result<Report>) -> Result<()> {
        if self.0 == Paths::default() {
            return Ok(());
        }
        match run {
            Ok(report) => self.add(report),
            Err(error) => match error.report().filter(|report| report.failure.is_none()) {
                Some(report) => self.add(report),
                None => {
                    self.write_failure(error);
                    Ok(())
                }
            },
        }
    }

    fn add(&self, run: &Report) -> Result<()> {
        let histories = &mut *HISTORIES.lock();
        let Some(history) = histories.iter_mut().find(|history| history.paths == self.0) else {
            let first = History { paths: self.0.clone(), total: run.clone(), is_written: false };
            return histories.push_mut(first).write();
        };
        history.total.append(run);
        history.is_written = false;
        let count = history.total.runs.len();
        if count <= WRITTEN_AT_ONCE || count.is_power_of_two() {
            return history.write();
        }
        at_exit::finish_with(write_histories);
        Ok(())
    }

    /// Leaves each `NAME.EXT` with the earlier runs, if any, and writes `NAME.failed.EXT` with this one too.
    /// Trouble with that must not hide the failure.
    pub fn write_failure(&self, failure: &Error) {
        let Some(run) = failure.report().filter(|_| self.0 != Paths::default()) else { return };
        let _ = write_histories().inspect_err(|error| eprintln!("error: {error}"));
        let mut total = HISTORIES.try_lock().and_then(|histories| {
            histories.iter().find(|history| history.paths == self.0).map(|history| history.total.clone())
        });
        total.iter_mut().for_each(|total| total.append(run));
        for (path, format) in self.0.files() {
            let path = failed_path(path);
            match write_report(&path, format, total.as_ref().unwrap_or(run)) {
                Ok(()) => eprintln!("The run failed, so its report is in {}", path.display()),
                Err(error) => eprintln!("error: {error}"),
            }
        }
    }
}

impl Drop for Outputs {
    fn drop(&mut self) {
        if self.0 != Paths::default()
            && let Err(error) = write_histories()
        {
            at_exit::fail_with(Some(error.to_string()));
        }
    }
}

fn write_report(path: &Path, format: Format, report: &Report) -> Result<()> {
    write_whole_file(path, |file| file.write_all(format(report).as_bytes()))
}

/// A stream, such as `/dev/stdout`, has no old contents to keep.
fn failed_path(path: &Path) -> PathBuf {
    if is_stream(path) {
        return path.into();
    }
    let extension = path.extension().unwrap_or_default();
    path.with_extension("failed").with_added_extension(extension)
}
