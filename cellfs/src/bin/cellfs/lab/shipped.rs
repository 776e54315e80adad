//! The labs that are kept inside the command. Their solutions are left out.

/// Each file's path in its folder, and its text.
pub type Embedded = &'static [(&'static str, &'static str)];

macro_rules! embed {
    ($folder:literal: $($file:literal),*) => {
        &[$(($file, include_str!(concat!("../../../../labs/", $folder, "/", $file)))),*]
    };
}

macro_rules! lab {
    ($name:literal in C $(, $more:literal)*) => {
        ($name, embed!($name: "lab.toml", "task.md", "maker.c", "c/lab.c", "c/given.h" $(, $more)*))
    };
    ($name:literal) => {
        lab!($name in C, "rust/lab.rs", "rust/given.rs")
    };
}

/// In the order in which to do them.
pub const LABS: &[(&str, Embedded)] = &[
    lab!("local-store"),
    lab!("double-buffering"),
    lab!("race"),
    lab!("barrier"),
    lab!("uneven-load"),
    lab!("amdahl"),
    lab!("vectorise" in C),
];

pub fn find(name: &str) -> Option<Embedded> {
    LABS.iter().find(|(shipped, _)| *shipped == name).map(|(_, files)| *files)
}

/// What every lab gets, unless it has a file of the same name.
pub const FOR_MAKER: Embedded = embed!("support": "maker.h");
pub const FOR_C: Embedded = embed!("support": "must.h");
pub const FOR_RUST: Embedded = embed!("support": "main.rs");

/// For the end of a student's README, since the manual may not be at hand.
pub const CALLS_IN_C: &str = include_str!("../../../../labs/support/calls-in-c.md");
pub const CALLS_IN_RUST: &str = include_str!("../../../../labs/support/calls-in-rust.md");
