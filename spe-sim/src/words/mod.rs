//! The words that all other layers use: plain values, with no behaviour of the machine.

mod config;
mod driver;
mod error;
mod finding;
mod model;
mod party;
mod report;
mod stamp;
mod summary;
mod time;
mod trace;

pub use config::{Config, SignalMode};
pub use driver::Driver;
pub use error::{Error, ErrorKind, Result};
pub use finding::{Finding, FindingKind};
pub use model::Model;
pub(crate) use party::{Party, Wait, core_name};
pub use report::{Prediction, Report, SpeReport, TimeShares, Traffic};
pub use stamp::Stamp;
pub(crate) use time::{Time, nanoseconds, seconds};
pub use trace::{Activity, Span, Trace};
