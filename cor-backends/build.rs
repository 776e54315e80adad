//! Decides which backends the target has, as `cfg(has_native)`, `cfg(has_ucontext)` and `cfg(has_mmap)`.

/// ARM targets without `blx` or Thumb-2.
const TOO_OLD: [&str; 5] = ["armv4t", "thumbv4t", "thumbv5te", "thumbv6", "thumbv8m.base"];

fn main() {
    let target = |key: &str| std::env::var(format!("CARGO_CFG_TARGET_{key}")).unwrap_or_default();
    let (os, width) = (target("OS"), target("POINTER_WIDTH"));
    let (triple, apple) = (std::env::var("TARGET").unwrap_or_default(), target("VENDOR") == "apple");
    let unix = target("FAMILY").split(',').any(|family| family == "unix");

    // Windows keeps the stack's bounds in a thread block, which our switch does not update.
    let native = (unix && os != "cygwin" || os == "none")
        && match target("ARCH").as_str() {
            "x86_64" | "aarch64" => width == "64",
            "arm" => !apple && !TOO_OLD.iter().any(|old| triple.starts_with(old)),
            "powerpc64" => target("ABI") == "elfv1",
            _ => false,
        };
    // musl has no makecontext, and Apple has deprecated its own.
    let ucontext = os == "linux" && target("ENV") == "gnu";
    // Under loom a "thread" is one of loom's own, which cannot be given a stack.
    let mmap = unix && std::env::var_os("CARGO_CFG_LOOM").is_none();

    let native = native && (mmap || os == "none");
    for (name, holds) in [("has_native", native), ("has_ucontext", ucontext && mmap), ("has_mmap", mmap)] {
        println!("cargo::rustc-check-cfg=cfg({name})");
        if holds {
            println!("cargo::rustc-cfg={name}");
        }
    }
    // The `cellfs` command carries this source, for `cellfs new`.
    println!("cargo::metadata=source={}", std::env::var("CARGO_MANIFEST_DIR").unwrap_or_default());
    println!("cargo::rerun-if-changed=build.rs");
}
