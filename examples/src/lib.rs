//! Small programs to learn from, in `src/bin`. The pages in `docs/course` go with them.

/// Makes the Rust samples of the manual into tests.
macro_rules! test_samples {
    ($($name:ident: $page:literal,)*) => {$(
        #[cfg(doctest)]
        #[doc = include_str!(concat!("../../", $page))]
        mod $name {}
    )*};
}

test_samples! {
    readme: "README.md",
    backends: "docs/backends.md",
    checker: "docs/checker.md",
    devices: "docs/devices.md",
    stackless: "docs/stackless.md",
    targets: "docs/targets.md",
    threads: "docs/threads.md",
    timing: "docs/timing.md",
    working_together: "docs/working-together.md",
}
