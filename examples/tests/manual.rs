//! Keeps the manual whole.

use std::fs;
use std::path::{Path, PathBuf};

/// Each page's path from the repository's root, and its text.
fn pages() -> Vec<(PathBuf, String)> {
    let folders = ["docs", "docs/course"].map(Path::new).into_iter();
    let files = folders.flat_map(|folder| {
        fs::read_dir(root().join(folder)).unwrap().map(move |entry| folder.join(entry.unwrap().file_name()))
    });
    let pages =
        files.filter(|path| path.extension().is_some_and(|end| end == "md")).chain(["README.md".into()]);
    pages.map(|path| (path.clone(), fs::read_to_string(root().join(path)).unwrap())).collect()
}

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

fn anchor(heading: &str) -> String {
    heading.trim().to_lowercase().replace(' ', "-").replace(|c: char| !c.is_alphanumeric() && c != '-', "")
}

#[test]
fn every_rust_sample_is_a_doctest() {
    for (path, _) in pages().iter().filter(|(_, text)| text.contains("```rust")) {
        assert!(include_str!("../src/lib.rs").contains(&format!("{path:?}")), "add {path:?} to src/lib.rs");
    }
}

#[test]
fn every_link_leads_somewhere() {
    for (path, text) in pages() {
        let links = text.split("](").skip(1).filter_map(|rest| rest.split(')').next());
        for link in links.filter(|link| !link.starts_with("https:")) {
            let (file, section) = link.split_once('#').unwrap_or((link, ""));
            let target = root().join(if file.is_empty() { path.clone() } else { path.with_file_name(file) });
            assert!(target.exists(), "{path:?} links to {link}");
            if !section.is_empty() {
                let text = fs::read_to_string(target).unwrap();
                let mut headings =
                    text.lines().filter_map(|line| line.strip_prefix("## ").or(line.strip_prefix("### ")));
                assert!(headings.any(|heading| anchor(heading) == section), "{path:?} links to {link}");
            }
        }
    }
}
