//! Symbolic links, and the two rules that change for a mount.

use super::*;
use std::fs;
use std::os::unix::fs::symlink;

#[test]
fn a_link_that_leads_nowhere_can_be_listed_renamed_and_removed() {
    for (target, error) in [
        ("absent", "No such file or directory"),
        ("link", "Too many levels of symbolic links"),
        ("../outside", "Permission denied"),
    ] {
        let rig = Rig::new();
        let outside = rig.outside.path().join("outside");
        fs::write(&outside, "secret").unwrap();
        symlink(target, rig.host("link")).unwrap();
        let client = rig.client();
        for device in ["u", "R"] {
            let path = format!("{device}/link");
            assert_eq!(client.list(device), ["link"]);
            let fid = client.walk(&path).unwrap();
            assert_eq!(client.stat(fid).length, 0);
            assert_fails(client.open(&path, BOTH | TRUNCATE), error);
            assert_fails(client.walk(&format!("{path}/x")), error);
            assert_fails(client.create(&format!("{path}/x"), 0o666, WRITE), error);
            assert_fails(client.wstat(fid, RawStat { length: 1, ..untouched() }), error);
            assert_fails(client.wstat(fid, RawStat { mode: 0, mtime: 5, ..untouched() }), error);
        }
        client.rename("u/link", "moved").unwrap();
        client.remove("U/moved").unwrap();
        assert_eq!(
            (rig.host("").read_dir().unwrap().count(), fs::read(outside).unwrap()),
            (0, b"secret".into())
        );
    }
}

#[test]
fn a_mount_removes_nothing_through_a_link() {
    let rig = Rig::serving_mounts(true);
    fs::create_dir_all(rig.host("data/deep/empty")).unwrap();
    fs::write(rig.host("data/x"), "kept").unwrap();
    symlink("data", rig.host("link")).unwrap();
    let mount = rig.attach(true);
    for path in ["u/link/x", "U/link/deep/empty"] {
        assert_fails(mount.remove(path), "Operation not permitted");
    }
    mount.clunk(mount.open("u/link/x", READ | 0x40).unwrap());
    assert_eq!(mount.get("u/link/x").unwrap(), b"kept");
    mount.remove("u/data/deep/empty").unwrap();
    // A program on the machine knows what it asks for.
    rig.client().remove("u/link/deep").unwrap();
    mount.remove("u/link").unwrap();
    assert_eq!((mount.list("u"), mount.list("u/data")), (names("data"), names("x")));
}

#[test]
fn only_a_mount_renames_over_a_file() {
    let rig = Rig::serving_mounts(true);
    let mount = rig.attach(true);
    for device in ["r", "u", "p"] {
        let [old, new] = ["old", "new"].map(|name| format!("{device}/{name}"));
        mount.put(&old, b"1");
        mount.put(&new, b"2");
        let replaced = mount.open(&old, READ).unwrap();
        assert_fails(rig.client().rename(&new, "old"), "File exists");
        let with_more = RawStat { name: "old".into(), mode: 0o400, ..untouched() };
        assert_fails(mount.wstat(mount.walk(&new).unwrap(), with_more), "File exists");
        mount.rename(&new, "old").unwrap();
        assert_eq!(mount.read(replaced, 0, 9).unwrap(), b"1");
        assert_fails(mount.call(Tdata::remove(replaced)), "No such file or directory");
        assert_eq!((mount.list(device), mount.get(&old).unwrap()), (names("old"), b"2".into()));
    }
}

#[test]
fn a_pipe_that_is_replaced_ends() {
    let rig = Rig::serving_mounts(true);
    let (reader, mount) = (rig.client(), rig.attach(true));
    reader.send(1, Tdata::read(reader.create("p/old", 0o666, READ).unwrap(), 0, 9));
    mount.put("p/new", b"2");
    mount.rename("p/new", "old").unwrap();
    assert_eq!(reader.receive(), Some((1, Rdata::read(Vec::new()))));
}
