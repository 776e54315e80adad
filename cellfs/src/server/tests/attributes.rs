//! A file's identity, mode, times and version.

use super::*;
use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
use std::time::SystemTime;

const EXECUTE: u8 = 3;

/// A way to change a file, given an open fid and its region.
type Change<'a> = &'a dyn Fn(u32, &Region);

fn now() -> u32 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs() as u32
}

/// Makes the file `x` of `device`, with three bytes.
fn make(client: &Client<'_>, device: &str) -> String {
    client.put(&format!("{}/x", device.replace('R', "u")), b"old");
    format!("{device}/x")
}

#[test]
fn a_new_file_inherits_nothing_from_a_removed_one() {
    let rig = Rig::new();
    let client = rig.client();
    for (bits, name) in [(DMAPPEND, "new"), (DMEXCL, "log")] {
        client.clunk(client.create("u/log", bits | 0o666, BOTH).unwrap());
        let stale = client.walk("u/log").unwrap();
        let old = client.stat(stale).qid;
        fs::remove_file(rig.host("log")).unwrap();
        // Most file systems use the inode again.
        fs::write(rig.host(name), "kept").unwrap();
        let new = client.stat(client.walk(&format!("u/{name}")).unwrap());
        assert!(new.mode & bits == 0 && new.qid.path != old.path);
        assert_fails(client.wstat(stale, RawStat { length: 0, ..untouched() }), "No such file or directory");
        assert_fails(client.call(Tdata::remove(stale)), "No such file or directory");
        assert_eq!(fs::read(rig.host(name)).unwrap(), b"kept");
    }
}

#[test]
fn the_mode_bits_of_9p_stay_with_a_file_while_it_has_a_name() {
    let rig = Rig::new();
    let client = rig.client();
    client.clunk(client.create("u/log", DMAPPEND | 0o600, BOTH).unwrap());
    fs::hard_link(rig.host("log"), rig.host("second")).unwrap();
    symlink("second", rig.host("link")).unwrap();
    ["u/log", "u/link"].iter().for_each(|path| drop(client.remove(path).unwrap()));
    fs::rename(rig.host("second"), rig.host("third")).unwrap();
    assert_eq!(client.stat(client.walk("U/third").unwrap()).mode, DMAPPEND | 0o600);
}

#[test]
fn private_changes_to_a_removed_file_are_let_go() {
    let rig = Rig::new();
    let client = rig.client();
    for _ in 0..20 {
        fs::write(rig.host("x"), "new").unwrap();
        assert_eq!(client.get("R/x").unwrap(), b"new");
        let fid = client.open("R/x", WRITE).unwrap();
        client.write(fid, 0, &[1; MEMORY as usize / 10]).unwrap();
        client.clunk(fid);
        fs::remove_file(rig.host("x")).unwrap();
    }
}

#[test]
fn chmod_keeps_the_bits_that_9p_cannot_name() {
    let rig = Rig::new();
    let client = rig.client();
    fs::create_dir(rig.host("team")).unwrap();
    fs::write(rig.host("tool"), "").unwrap();
    for (name, kind, special) in [("team", DMDIR, 0o3000), ("tool", 0, 0o4000)] {
        fs::set_permissions(rig.host(name), Permissions::from_mode(special | 0o775)).unwrap();
        let path = format!("u/{name}");
        for (fid, mode) in [(client.walk(&path).unwrap(), 0o770), (client.open(&path, READ).unwrap(), 0o750)]
        {
            client.wstat(fid, RawStat { mode: kind | mode, ..untouched() }).unwrap();
            assert_eq!(rig.host(name).metadata().unwrap().mode() & 0o7777, special | mode);
        }
    }
}

#[test]
fn sending_back_what_stat_gave_changes_nothing() {
    let rig = Rig::new();
    let client = rig.client();
    let fid = client.walk(&make(&client, "u")).unwrap();
    let before = rig.host("x").metadata().unwrap().modified().unwrap();
    client.wstat(fid, RawStat { name: "y".into(), ..client.stat(fid) }).unwrap();
    assert_eq!(rig.host("y").metadata().unwrap().modified().unwrap(), before);
}

#[test]
fn a_refused_length_leaves_the_mode_and_the_time() {
    for device in ["r", "u", "R"] {
        let rig = Rig::new();
        let client = rig.client();
        let fid = client.walk(&make(&client, device)).unwrap();
        let before = client.stat(fid);
        let absurd = RawStat { length: 1 << 50, mode: 0o400, mtime: 5, ..untouched() };
        assert_fails(client.wstat(fid, absurd), "No space left on device");
        let after = client.stat(fid);
        assert_eq!((after.mode, after.mtime, after.length), (before.mode, before.mtime, 3));
    }
}

#[test]
fn every_file_can_be_emptied_as_linux_does_it() {
    for device in ["r", "u", "U", "R", "p"] {
        let rig = Rig::new();
        let client = rig.attach(true);
        let path = make(&client, device);
        for fid in [client.open(&path, WRITE | TRUNCATE).unwrap(), client.walk(&path).unwrap()] {
            client.wstat(fid, RawStat { length: 0, mtime: now() + 1, ..untouched() }).unwrap();
            assert_eq!(client.stat(fid).length, if device == "p" { 3 } else { 0 });
        }
        if device == "R" {
            assert_eq!(fs::read(rig.host("x")).unwrap(), b"old");
        }
    }
}

#[test]
fn every_change_of_contents_and_nothing_else_gives_a_new_version_and_time() {
    for device in ["r", "u", "U", "R"] {
        let rig = Rig::new();
        let client = rig.client();
        let path = make(&client, device);
        let watcher = client.walk(&path).unwrap();
        let changes: [Change<'_>; 5] = [
            &|fid, _| client.write(fid, 0, b"new").unwrap(),
            &|_, region| region.storage().write_at(b"dma", 0).unwrap(),
            &|_, region| region.storage().resize(2).unwrap(),
            &|fid, _| drop(client.wstat(fid, RawStat { length: 3, ..untouched() }).unwrap()),
            &|_, _| client.write(client.open(&path, WRITE | 0x80).unwrap(), 0, b"!").unwrap(),
        ];
        for (number, change) in changes.iter().enumerate() {
            client.wstat(watcher, RawStat { mtime: 77, ..untouched() }).unwrap();
            let before = client.stat(watcher);
            let fid = client.open(&path, BOTH).unwrap();
            let region = client.region.take().unwrap();
            client.read(fid, 0, 9).unwrap();
            assert_eq!((client.stat(watcher).qid, client.stat(fid).mtime), (before.qid, 77));

            change(fid, &region);
            let changed = client.stat(watcher);
            assert!(changed.qid.version != before.qid.version && changed.mtime > 77, "{device} {number}");
            // The host's time is now as it was before the change, which must not bring the version back.
            client.wstat(fid, RawStat { mtime: 77, ..untouched() }).unwrap();
            drop(region);
            client.clunk(fid);
            let after = client.stat(watcher);
            assert!(after.qid.version != before.qid.version && after.mtime == 77, "{device} {number}");
        }
    }
}

#[test]
fn only_an_executable_file_opens_for_executing() {
    for device in ["r", "u", "R"] {
        let rig = Rig::new();
        let client = rig.client();
        let path = make(&client, device);
        assert_fails(client.open(&path, EXECUTE), "Permission denied");
        client.wstat(client.walk(&path).unwrap(), RawStat { mode: 0o500, ..untouched() }).unwrap();
        assert_eq!(client.read(client.open(&path, EXECUTE).unwrap(), 0, 9).unwrap(), b"old");
    }
}

#[test]
fn a_program_may_change_its_private_copy_of_a_read_only_file() {
    let rig = Rig::new();
    rig.client().create("u/x", 0o444, WRITE).unwrap();
    rig.client().open("R/x", BOTH).unwrap();
    assert_fails(rig.attach(true).open("R/x", BOTH), "Permission denied");
}

#[test]
fn the_directory_of_pipes_has_a_mode_too() {
    let rig = Rig::new();
    let client = rig.client();
    client.put("p/q", b"");
    let chmod = |mode| client.wstat(client.walk("p").unwrap(), RawStat { mode: DMDIR | mode, ..untouched() });
    chmod(0o100).unwrap();
    assert_fails(client.create("p/new", 0o666, WRITE), "Permission denied");
    assert_fails(client.remove("p/q"), "Permission denied");
    assert_fails(client.rename("p/q", "s"), "Permission denied");
    assert_fails(client.open("p", READ), "Permission denied");
    client.open("p/q", WRITE).unwrap();
    chmod(0o600).unwrap();
    assert_fails(client.walk("p/q"), "Permission denied");
}

#[test]
#[cfg(target_os = "linux")]
fn setting_the_times_needs_only_the_rights_that_posix_asks_for() {
    let user = Unprivileged::begin();
    let rig = Rig::new();
    let client = rig.client();
    client.clunk(client.create("u/sealed", 0, WRITE).unwrap());
    symlink("sealed", rig.host("link")).unwrap();
    for (path, mtime) in [("sealed", 5), ("link", 6), ("", 7)] {
        let accessed = rig.host(path).metadata().unwrap().accessed().unwrap();
        client.wstat(client.walk(&format!("u/{path}")).unwrap(), RawStat { mtime, ..untouched() }).unwrap();
        let file = rig.host(path).metadata().unwrap();
        assert_eq!((file.mtime(), file.accessed().unwrap()), (mtime.into(), accessed));
    }
    // Only root can make a file that is somebody else's.
    if user.was_root {
        user.pause(|| {
            fs::write(rig.host("shared"), "old").unwrap();
            fs::set_permissions(rig.host("shared"), Permissions::from_mode(0o666)).unwrap();
        });
        let fid = client.walk("u/shared").unwrap();
        for refused in [RawStat { mtime: 5, ..untouched() }, RawStat { mode: 0o600, ..untouched() }] {
            assert_fails(client.wstat(fid, RawStat { length: 0, ..refused }), "Operation not permitted");
        }
        assert_eq!(fs::read(rig.host("shared")).unwrap(), b"old");
        client.wstat(fid, RawStat { length: 0, mtime: now(), ..untouched() }).unwrap();
        assert_eq!(fs::read(rig.host("shared")).unwrap(), b"");
    }
}
