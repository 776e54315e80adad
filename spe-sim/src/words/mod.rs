//! The words that all other layers use: plain values, with no behaviour of the machine.

mod access;
mod config;
mod driver;
mod error;
mod finding;
mod footprint;
mod hot_spot;
mod location;
mod model;
mod party;
mod report;
mod stamp;
mod summary;
mod time;
mod total;
mod trace;
pub(crate) mod units;

pub use access::Access;
pub use config::{Config, SignalMode};
pub use driver::Driver;
pub use error::{Error, ErrorKind, Result};
pub(crate) use finding::describe_findings;
pub use finding::{Fault, Finding, FindingKind};
pub(crate) use footprint::Footprint;
pub use hot_spot::HotSpot;
pub use location::{CallSite, Location, Symbols};
pub(crate) use location::{Place, printable};
pub use model::{Cell, Model};
pub use party::{Moment, Party, WaitNote};
pub(crate) use party::{Wait, core_name};
pub use report::{Prediction, Report, SpeReport, TimeShares, Traffic};
pub use stamp::Stamp;
pub(crate) use time::{Time, nanoseconds, seconds};
pub use trace::{Activity, Span, Trace};
