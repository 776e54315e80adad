//! The one table of devices.

/// What a device's files are. The server has a file in `server/devices` for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DeviceKind {
    Ram,
    Host,
    /// The host's files, with changes kept in memory.
    Overlay,
    Pipes,
    Log,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct DeviceSpec {
    /// What follows the `#` in a path, and the device's name in the server's root directory.
    pub letter: &'static str,
    pub kind: DeviceKind,
    /// Whether the MFC can reach its files without the PPE.
    pub direct: bool,
    /// What messages call its files.
    pub summary: &'static str,
}

pub(crate) const DEVICES: [DeviceSpec; 6] = [
    DeviceSpec { letter: "r", kind: DeviceKind::Ram, direct: true, summary: "memory" },
    DeviceSpec { letter: "u", kind: DeviceKind::Host, direct: false, summary: "host files" },
    DeviceSpec { letter: "U", kind: DeviceKind::Host, direct: true, summary: "host files" },
    DeviceSpec { letter: "R", kind: DeviceKind::Overlay, direct: true, summary: "host files" },
    DeviceSpec { letter: "p", kind: DeviceKind::Pipes, direct: false, summary: "pipes" },
    DeviceSpec { letter: "l", kind: DeviceKind::Log, direct: false, summary: "log" },
];

impl DeviceSpec {
    /// The device with which a path such as `#r/x` starts.
    pub fn of_path(path: &str) -> Option<Self> {
        let letter = path.strip_prefix('#')?.split('/').next()?;
        DEVICES.into_iter().find(|device| device.letter == letter)
    }

    /// Whether the paths are the host's.
    pub fn is_host(self) -> bool {
        matches!(self.kind, DeviceKind::Host | DeviceKind::Overlay)
    }
}

/// Lists the devices for a message, as in `#r/ (memory), #p/ (pipes) or #l/ (log)`.
pub(crate) fn describe_all() -> String {
    let either = |choices: Vec<String>| match choices.split_last() {
        Some((last, others @ [_, ..])) => format!("{} or {last}", others.join(", ")),
        _ => choices.concat(),
    };
    let describe = |alike: &[DeviceSpec]| {
        let paths = alike.iter().map(|device| format!("#{}/", device.letter)).collect();
        format!("{} ({})", either(paths), alike[0].summary)
    };
    either(DEVICES.chunk_by(|a, b| a.summary == b.summary).map(describe).collect())
}
