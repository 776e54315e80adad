//! `cellfs new`. Building its Rust project takes long, so `.ci/checks/release` does that.

use crate::cellfs_in;
use std::fs;

#[test]
#[cfg_attr(not(target_arch = "x86_64"), ignore = "a cross build has no C compiler of its own")]
fn a_new_c_project_is_clean_and_checks_its_answer() {
    let folder = tempfile::tempdir().unwrap();
    cellfs_in(folder.path(), "new mine --c").succeeds();
    let project = folder.path().join("mine");
    let printed = cellfs_in(&project, "run main.c -Wall -Wextra -Werror --spes 3 --portable");
    assert_eq!((printed.stderr.clone() + &printed.succeeds()).matches("are correct").count(), 3);

    let source = fs::read_to_string(project.join("main.c")).unwrap();
    fs::write(project.join("main.c"), source.replace("spu_mul", "spu_add")).unwrap();
    cellfs_in(&project, "run main.c").fails(1, "mine: wrong answer");
}

#[test]
fn a_project_overwrites_nothing_and_needs_a_plain_name() {
    let folder = tempfile::tempdir().unwrap();
    for (name, cause) in
        [("a\"b", "cannot name a program"), ("9lives", "start with a letter"), ("cellfs", "already")]
    {
        cellfs_in(folder.path(), &format!("new {name}")).fails(2, cause);
    }
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
    cellfs_in(folder.path(), "new mine").succeeds();
    fs::write(folder.path().join("mine/README.md"), "edited").unwrap();
    cellfs_in(folder.path(), "new mine --c").fails(2, "exists already");
    assert_eq!(fs::read(folder.path().join("mine/README.md")).unwrap(), b"edited");
}
