//! Decides which backends the target has, as `cfg(has_native)`, `cfg(has_ucontext)` and `cfg(has_mmap)`.

fn main() {
    let target = |key: &str| std::env::var(format!("CARGO_CFG_TARGET_{key}")).unwrap_or_default();
    let (os, width) = (target("OS"), target("POINTER_WIDTH"));
    let unix = target("FAMILY").split(',').any(|family| family == "unix");

    // Windows keeps the stack's bounds in a thread block, which our switch does not update.
    let native = (unix && os != "cygwin" || os == "none")
        && match target("ARCH").as_str() {
            "x86_64" => width == "64",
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
    println!("cargo::rerun-if-changed=build.rs");
}
