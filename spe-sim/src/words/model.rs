//! The parameters of the timing model.

use super::{Error, ErrorKind, Result, Time, nanoseconds};
use std::fmt;

macro_rules! parameters {
    ($($field:ident $name:literal = $default:literal in $least:literal..=$most:literal, $about:literal;)*) => {
        /// What things cost under the timed driver.
        ///
        /// `Display` lists the parameters, each with its value, meaning and source.
        #[derive(Clone, Debug, PartialEq)]
        pub struct Model {
            $(pub(crate) $field: f64,)*
        }

        impl Default for Model {
            fn default() -> Self {
                Self { $($field: $default,)* }
            }
        }

        impl Model {
            /// The value of the parameter called `name`.
            pub fn get(&self, name: &str) -> Option<f64> {
                [$(($name, self.$field)),*].into_iter().find(|(ours, _)| *ours == name).map(|(_, value)| value)
            }

            /// Changes the parameter called `name`. Fails on an unknown name or a value out of range.
            pub fn set(&mut self, name: &str, value: f64) -> Result<()> {
                let message = match name {
                    $(
                        $name if ($least..=$most).contains(&value) => {
                            self.$field = value;
                            return Ok(());
                        }
                        $name => format!("{name} must be from {} to {}, not {value}", $least, $most),
                    )*
                    _ => format!("the model has no parameter {name:?}; it has {}", [$($name),*].join(", ")),
                };
                Err(Error::new(ErrorKind::Config, message))
            }
        }

        impl fmt::Display for Model {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                $(writeln!(f, "{:<20} {:>6}  {}", $name, self.$field, $about)?;)*
                Ok(())
            }
        }
    };
}

parameters! {
    clock_ghz "clock-ghz" = 3.2 in 0.001..=100.0, "SPU clock (IBM)";
    flops_per_cycle "flops-per-cycle" = 6.4 in 0.001..=1e3, "what a tuned kernel sustains, of a peak of 8 (fitted)";
    switch_cycles "switch-cycles" = 200.0 in 1.0..=1e9, "one coroutine switch (assumed)";
    issue_cycles "issue-cycles" = 10.0 in 1.0..=1e9, "one MFC command or channel access (Kistler et al.)";
    latency_ns "latency-ns" = 568.0 in 0.0..=1e9, "from issuing a transfer to its first byte, when idle (fitted)";
    mfc_gbps "mfc-gbps" = 11.57 in 0.001..=1e6, "GB/s that one MFC draws from memory (fitted)";
    bus_gbps "bus-gbps" = 204.8 in 0.001..=1e6, "GB/s of the bus (IBM)";
    memory_gbps "memory-gbps" = 25.6 in 0.001..=1e6, "peak GB/s of memory (IBM)";
    memory_efficiency "memory-efficiency" = 0.975 in 0.001..=1.0, "share of that peak that memory sustains (fitted)";
    put_efficiency "put-efficiency" = 1.0 in 0.001..=1.0, "memory's rate for puts, as a share of that for gets (blade: assumed; PS3: fitted)";
    local_latency_ns "local-latency-ns" = 90.0 in 0.0..=1e9, "as latency-ns, between two local stores (Kistler et al.)";
    local_gbps "local-gbps" = 23.6 in 0.001..=1e6, "GB/s between two local stores, of a peak of 25.6 (fitted on a PS3)";
    mailbox_ns "mailbox-ns" = 0.0 in 0.0..=1e9, "the PPE's work to move one word to or from an SPE (blade: not known; PS3: fitted)";
    contention "contention" = 0.8 in 0.0..=100.0, "queueing at memory: 0.5 for constant service, 1 for random (fitted)";
    message_ns "message-ns" = 500.0 in 0.0..=1e9, "a message or signal between cores, one way (assumed)";
    service_ns "service-ns" = 500.0 in 0.0..=1e9, "the PPE's work on one request (assumed)";
    jitter_ns "jitter-ns" = 500.0 in 0.0..=1e9, "how far a seed moves each latency either way (assumed)";
    // For C whose cost is counted. They are rounded to whole cycles.
    simple_cycles "simple-cycles" = 2.0 in 1.0..=1e6, "an SPU's integer add, logic, compare or select (IBM)";
    shift_cycles "shift-cycles" = 4.0 in 1.0..=1e6, "a shift or a byte operation (IBM)";
    float_cycles "float-cycles" = 6.0 in 1.0..=1e6, "a float operation (IBM)";
    multiply_cycles "multiply-cycles" = 7.0 in 1.0..=1e6, "a multiply of halfwords, or a conversion (IBM)";
    double_cycles "double-cycles" = 13.0 in 1.0..=1e6, "a double operation (IBM)";
    double_stall_cycles "double-stall-cycles" = 6.0 in 0.0..=1e6, "how long that keeps anything else from issuing (IBM)";
    shuffle_cycles "shuffle-cycles" = 4.0 in 1.0..=1e6, "a shuffle, or a shift of a whole quadword (IBM)";
    load_cycles "load-cycles" = 6.0 in 1.0..=1e6, "a load of a quadword (IBM)";
    branch_cycles "branch-cycles" = 4.0 in 1.0..=1e6, "a hinted branch, and so the shortest pass of a loop (IBM)";
    branch_miss_cycles "branch-miss-cycles" = 18.0 in 0.0..=1e6, "a branch that goes the way that was not hinted (IBM)";
    call_cycles "call-cycles" = 18.0 in 0.0..=1e6, "a call and its return, of which one is not hinted (assumed)";
    divide_cycles "divide-cycles" = 100.0 in 0.0..=1e6, "dividing words by a variable, bit by bit (assumed)";
    double_divide_cycles "double-divide-cycles" = 150.0 in 0.0..=1e6, "a division or square root of doubles (assumed)";
    libm_cycles "libm-cycles" = 100.0 in 0.0..=1e6, "a function of libm on floats, such as sinf (assumed)";
    double_libm_cycles "double-libm-cycles" = 500.0 in 0.0..=1e6, "one on doubles (assumed)";
    libc_cycles "libc-cycles" = 100.0 in 0.0..=1e6, "a call such as malloc, rand or snprintf (assumed)";
    copy_cycles "copy-cycles" = 4.0 in 0.0..=1e6, "16 bytes of memcpy or memmove (assumed)";
    fill_cycles "fill-cycles" = 2.0 in 0.0..=1e6, "16 bytes of memset (assumed)";
    scan_cycles "scan-cycles" = 16.0 in 0.0..=1e6, "16 bytes of memcmp, strlen, strcpy and their like (assumed)";
}

/// A machine that has a Cell in it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cell {
    /// IBM's blade, with 8 SPEs. CellFS was measured on one.
    #[default]
    Blade,
    /// A PlayStation 3, with 6.
    Ps3,
}

impl Cell {
    /// How many SPEs a program can use.
    pub fn spes(self) -> usize {
        if self == Self::Ps3 { 6 } else { 8 }
    }

    /// What things cost on it.
    pub fn model(self) -> Model {
        match self {
            Self::Blade => Model::default(),
            Self::Ps3 => Model {
                latency_ns: 150.0,
                memory_efficiency: 0.892,
                put_efficiency: 0.969,
                mailbox_ns: 5230.0,
                ..Model::default()
            },
        }
    }
}

impl std::str::FromStr for Cell {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name.to_ascii_lowercase().as_str() {
            "blade" => Ok(Self::Blade),
            "ps3" => Ok(Self::Ps3),
            _ => Err(Error::new(ErrorKind::Config, "the machines modelled are blade and ps3")),
        }
    }
}

impl Model {
    pub(crate) fn cycles(&self, count: f64) -> Time {
        nanoseconds(count / self.clock_ghz)
    }
}
