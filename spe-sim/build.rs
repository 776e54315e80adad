//! Tells the `cellfs` command's build where this source is. The command carries it, for `cellfs new`.

fn main() {
    println!("cargo::metadata=source={}", std::env::var("CARGO_MANIFEST_DIR").unwrap_or_default());
    println!("cargo::rerun-if-changed=build.rs");
}
