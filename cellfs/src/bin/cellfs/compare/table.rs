//! What is measured, and the one way in which everything is measured.

use crate::programs::Progress;
use std::fmt::{Debug, Display};
use std::io;
use std::time::{Duration, Instant};

/// A sample repeats its trial for at least this long, so that the fast contenders are not timed on a few
/// microseconds of cold caches.
const LEAST_SAMPLE: Duration = Duration::from_millis(15);

#[derive(Clone, Copy, PartialEq)]
pub enum Scale {
    Tiny,
    Default,
    Full,
}

impl Scale {
    pub fn pick<T>(self, tiny: T, default: T, full: T) -> T {
        match self {
            Self::Tiny => tiny,
            Self::Default => default,
            Self::Full => full,
        }
    }
}

#[derive(Clone, Copy)]
pub struct Method {
    pub scale: Scale,
    pub repetitions: u32,
}

#[derive(Clone, Copy)]
pub enum Unit {
    Seconds,
    Bytes,
}

#[derive(Debug)]
pub enum Failure {
    /// This computer cannot run the trial. The figure is left out, with this reason.
    Unavailable(String),
    /// The trial went wrong, which ends the comparison.
    Wrong(String),
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::Unavailable(error.to_string())
    }
}

/// The cost of doing a case's work once, given only if the result was right. Less is better.
pub type Trial = Result<f64, Failure>;

pub fn check<T: PartialEq + Debug>(what: &str, found: T, expected: T) -> Result<(), Failure> {
    if found == expected {
        return Ok(());
    }
    Err(Failure::Wrong(format!("wrong answer: {what} is {found:?}, but should be {expected:?}")))
}

/// The result of `work`, and the seconds that it took.
pub fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = Instant::now();
    (work(), start.elapsed().as_secs_f64())
}

pub struct Table {
    /// Names it in the JSON, and names its chart.
    pub id: String,
    pub title: String,
    /// What a figure is, in a sentence or two.
    pub work: String,
    pub unit: Unit,
    /// All list the same contenders, in the same order.
    pub cases: Vec<Case>,
}

/// One piece of work, which every contender does.
pub struct Case {
    pub name: String,
    /// Set where the figure is a total time that grows with this number of tasks.
    pub tasks: Option<usize>,
    pub entries: Vec<Entry>,
}

pub struct Entry {
    pub contender: String,
    trial: Box<dyn Fn() -> Trial>,
    /// In the order taken, or why there are none.
    pub samples: Result<Vec<f64>, String>,
}

impl Case {
    pub fn new(name: impl Display) -> Self {
        Self { name: name.to_string(), tasks: None, entries: Vec::new() }
    }

    pub fn of_tasks(tasks: usize) -> Self {
        Self { tasks: Some(tasks), ..Self::new(format_args!("{tasks} tasks")) }
    }

    pub fn with(mut self, contender: impl Display, trial: impl Fn() -> Trial + 'static) -> Self {
        let (contender, trial) = (contender.to_string(), Box::new(trial));
        self.entries.push(Entry { contender, trial, samples: Ok(Vec::new()) });
        self
    }

    pub fn with_each<C: Display + Copy + 'static>(
        self,
        contenders: &[C],
        trial: impl Fn(C) -> Trial + Clone + 'static,
    ) -> Self {
        contenders.iter().fold(self, |case, &contender| {
            let trial = trial.clone();
            case.with(contender, move || trial(contender))
        })
    }

    /// The entry's median over the least median in this case.
    pub fn ratio(&self, entry: &Entry) -> Option<f64> {
        let medians = self.entries.iter().filter_map(|entry| Some(entry.summary()?.median));
        let best = medians.reduce(f64::min).filter(|&best| best > 0.0)?;
        Some(entry.summary()?.median / best)
    }
}

impl Table {
    /// Round 0 warms up. Each round takes one sample from every contender, starting with a different one, so
    /// that a change in the computer's speed falls on all of them.
    pub fn measure(&mut self, method: Method, progress: &Progress) -> Result<(), String> {
        let entries: usize = self.cases.iter().map(|case| case.entries.len()).sum();
        progress.start(entries as u64 * u64::from(method.repetitions + 1));
        let least = match (self.unit, method.scale) {
            (Unit::Bytes, _) | (_, Scale::Tiny) => Duration::ZERO,
            _ => LEAST_SAMPLE,
        };
        for case in &mut self.cases {
            let count = case.entries.len();
            for round in 0..=method.repetitions as usize {
                for turn in round..round + count {
                    let entry = &mut case.entries[turn % count];
                    let taken = entry.take_sample(least, round > 0);
                    taken.map_err(|why| format!("{}, {}, {}: {why}", self.id, case.name, entry.contender))?;
                    progress.advance(1);
                }
            }
        }
        Ok(())
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Summary {
    pub lower_quartile: f64,
    pub median: f64,
    pub upper_quartile: f64,
}

impl Entry {
    fn take_sample(&mut self, least: Duration, keep: bool) -> Result<(), String> {
        let Ok(samples) = &mut self.samples else { return Ok(()) };
        match mean_of_trials(&self.trial, least) {
            Ok(sample) => samples.extend(keep.then_some(sample)),
            Err(Failure::Unavailable(why)) => self.samples = Err(why),
            Err(Failure::Wrong(why)) => return Err(why),
        }
        Ok(())
    }

    pub fn summary(&self) -> Option<Summary> {
        let mut sorted = self.samples.clone().ok().filter(|samples| !samples.is_empty())?;
        sorted.sort_by(f64::total_cmp);
        let [lower_quartile, median, upper_quartile] = [0.25, 0.5, 0.75].map(|fraction| {
            let place = fraction * (sorted.len() - 1) as f64;
            let (below, above) = (sorted[place.floor() as usize], sorted[place.ceil() as usize]);
            below + (above - below) * place.fract()
        });
        Some(Summary { lower_quartile, median, upper_quartile })
    }
}

fn mean_of_trials(trial: &dyn Fn() -> Trial, least: Duration) -> Trial {
    let (start, mut sum, mut trials) = (Instant::now(), 0.0, 0.0);
    while trials == 0.0 || start.elapsed() < least {
        sum += trial()?;
        trials += 1.0;
    }
    Ok(sum / trials)
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::{cell::RefCell, rc::Rc};

    fn measure(case: Case, repetitions: u32) -> Result<Case, String> {
        let (title, work) = Default::default();
        let mut table = Table { id: "table".into(), title, work, unit: Unit::Seconds, cases: vec![case] };
        table.measure(Method { scale: Scale::Tiny, repetitions }, &Progress::default())?;
        Ok(table.cases.remove(0))
    }

    #[test]
    fn rounds_rotate_and_the_first_is_thrown_away() {
        let order = Rc::new(RefCell::new(String::new()));
        let log = order.clone();
        let case = Case::new("case").with_each(&['a', 'b', 'c'], move |contender| {
            log.borrow_mut().push(contender);
            Ok(log.borrow().len() as f64)
        });
        let case = measure(case, 3).unwrap();
        assert_eq!(*order.borrow(), "abcbcacababc");
        assert_eq!(case.entries[0].samples, Ok(vec![6.0, 8.0, 10.0]));
        assert_eq!(case.ratio(&case.entries[1]), Some(9.0 / 7.0));
    }

    #[test]
    fn quartiles_are_those_of_numpy() {
        let mut entry = Case::new("case").with("a", || Ok(0.0)).entries.remove(0);
        entry.samples = Ok(vec![100.0, 1.0, 4.0, 2.0]);
        assert_eq!(
            entry.summary(),
            Some(Summary { lower_quartile: 1.75, median: 3.0, upper_quartile: 28.0 })
        );
    }

    #[test]
    fn a_limit_skips_one_figure_and_a_wrong_answer_ends_the_run() {
        let case =
            || Case::new("case").with("a", || Err(io::Error::other("no room").into())).with("b", || Ok(2.0));
        let measured = measure(case(), 1).unwrap();
        assert_eq!(measured.entries[0].samples, Err("no room".into()));
        assert_eq!(measured.ratio(&measured.entries[1]), Some(1.0));

        let wrong = measure(case().with("c", || check("the sum", 3, 4).map(|()| 1.0)), 1);
        assert_eq!(wrong.err().unwrap(), "table, case, c: wrong answer: the sum is 3, but should be 4");
    }
}
