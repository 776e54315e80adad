//! This computer: what it is, what it allows, and how much memory the process holds.

use super::table::Failure;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use std::process::{self, Command};
use std::{fmt, fs, io};

pub struct Host {
    pub processor: String,
    /// Those that this process may use.
    pub cores: usize,
    pub system: String,
    pub optimised: bool,
}

impl Host {
    pub fn describe() -> Self {
        let processor =
            ["model name", "cpu", "Hardware"].iter().find_map(|name| field("/proc/cpuinfo", name));
        let on_a_mac = || output_of("sysctl", &["-n", "machdep.cpu.brand_string"]);
        Self {
            processor: processor.or_else(on_a_mac).unwrap_or_else(|| "an unnamed processor".into()),
            cores: cores(),
            system: output_of("uname", &["-srm"]).unwrap_or_else(|| std::env::consts::OS.into()),
            optimised: !cfg!(debug_assertions),
        }
    }
}

impl fmt::Display for Host {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plural = if self.cores == 1 { "" } else { "s" };
        write!(f, "{} core{plural} of {}, {}", self.cores, self.processor, self.system)
    }
}

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// The value of a `name: value` line in a file.
fn field(path: &str, name: &str) -> Option<String> {
    let text = fs::read_to_string(path).ok()?;
    let mut fields = text.lines().filter_map(|line| line.split_once(':'));
    fields.find(|(key, _)| key.trim() == name).map(|(_, value)| value.trim().into())
}

fn output_of(program: &str, arguments: &[&str]) -> Option<String> {
    let output = Command::new(program).args(arguments).output().ok()?;
    output.status.success().then(|| String::from_utf8_lossy(&output.stdout).trim().into())
}

/// Raises the limit on open descriptors far enough for `count` more, or says what is needed.
pub fn make_room_for_descriptors(count: usize) -> Result<(), Failure> {
    const ALREADY_OPEN: usize = 32;
    let (needed, limit) = ((count + ALREADY_OPEN) as u64, getrlimit(Resource::Nofile));
    let Some(current) = limit.current.filter(|&current| current < needed) else { return Ok(()) };
    setrlimit(Resource::Nofile, Rlimit { current: Some(needed), ..limit }).map_err(|_| {
        let most = limit.maximum.unwrap_or(current);
        Failure::Unavailable(format!(
            "needs {needed} descriptors; raise the hard limit (ulimit -Hn) from {most}"
        ))
    })
}

/// Refuses a number of threads that would exhaust a limit of Linux's. Trying would leave other programs
/// without threads meanwhile, and a thread that cannot map its signal stack aborts the process.
pub fn check_room_for_threads(count: usize) -> Result<(), Failure> {
    const HEADROOM: usize = 2000;
    // A thread maps a stack, a signal stack, and a guard for each.
    for (setting, each) in [("vm.max_map_count", 4), ("kernel.threads-max", 1), ("kernel.pid_max", 1)] {
        let needed = count * each + HEADROOM.min(count);
        if let Ok(text) = fs::read_to_string(format!("/proc/sys/{}", setting.replace('.', "/")))
            && let Ok(limit) = text.trim().parse::<usize>()
            && limit < needed
        {
            return Err(Failure::Unavailable(format!("needs sysctl {setting}={needed}, but it is {limit}")));
        }
    }
    Ok(())
}

/// Resident memory and, on Linux, page tables.
pub fn bytes_held() -> io::Result<u64> {
    let kibibytes = |path, name| field(path, name)?.trim_end_matches(" kB").parse::<u64>().ok();
    if let Some(resident) = kibibytes("/proc/self/smaps_rollup", "Rss") {
        return Ok((resident + kibibytes("/proc/self/status", "VmPTE").unwrap_or(0)) * 1024);
    }
    let resident = output_of("ps", &["-o", "rss=", "-p", &process::id().to_string()]);
    let resident = resident.and_then(|text| text.parse::<u64>().ok());
    Ok(resident.ok_or_else(|| io::Error::other("neither /proc nor ps tells the resident memory"))? * 1024)
}

#[cfg(target_os = "linux")]
#[test]
fn an_impossible_number_of_threads_names_the_setting() {
    assert!(check_room_for_threads(10).is_ok());
    let refusal = check_room_for_threads(500_000_000);
    assert!(matches!(refusal, Err(Failure::Unavailable(why)) if why.starts_with("needs sysctl ")));
}
