//! The rules of 9P2000.

use super::*;
use std::collections::BTreeSet;
use std::sync::atomic::Ordering;

#[test]
fn any_version_gets_an_rversion() {
    let rig = Rig::new();
    let client = rig.connect(true, true);
    assert_fails(client.call(Tdata::attach(0, u32::MAX, "", "")), "Protocol error");
    for (asked, given) in [("9P2000", "9P2000"), ("9P2000.L", "9P2000"), ("9P2000.u", "9P2000")] {
        assert_eq!(client.call(Tdata::version(u32::MAX, asked)), Ok(Rdata::version(MSIZE, given)));
    }
    for asked in ["9P1", "9P20000", ""] {
        assert_eq!(client.call(Tdata::version(512, asked)), Ok(Rdata::version(512, "unknown")));
        assert_fails(client.call(Tdata::attach(0, u32::MAX, "", "")), "Protocol error");
    }
    assert_fails(client.call(Tdata::version(7, "9P2000")), "Invalid argument");
}

#[test]
fn a_new_version_resets_the_connection() {
    let rig = Rig::new();
    let client = rig.client();
    client.create("r/scratch", 0o666, BOTH | 0x40).unwrap();
    client.send(1, Tdata::read(client.create("p/q", 0o666, READ).unwrap(), 0, 9));
    client.call(Tdata::version(MSIZE, "9P2000")).unwrap();
    assert_fails(client.walk(""), "Bad file descriptor");
    let other = rig.client();
    other.put("p/q", b"kept");
    assert_eq!((other.list("r"), other.get("p/q").unwrap()), (vec![], b"kept".to_vec()));
    assert_eq!(client.receive(), None);
}

#[test]
fn authentication_is_refused() {
    let rig = Rig::new();
    assert_fails(rig.client().call(Tdata::auth(1, "me", "")), "Operation not supported");
    assert_fails(rig.client().call(Tdata::attach(1, 2, "me", "")), "Bad file descriptor");
}

#[test]
fn an_attach_name_picks_a_device_that_dot_dot_cannot_leave() {
    let rig = Rig::new();
    rig.client().put("r/x", b"x");
    for name in ["r", "#r", "/r"] {
        let client = rig.connect(false, true);
        client.call(Tdata::attach(0, u32::MAX, "", name)).unwrap();
        assert_eq!(client.list("../.."), ["x"]);
        assert_eq!(client.stat(0).name, "/");
        assert_fails(client.call(Tdata::attach(99, u32::MAX, "", "z")), "No such file or directory");
    }
    assert_eq!(rig.client().get("../#r/../r/x").unwrap(), b"x");
}

#[test]
fn host_devices_can_be_withheld() {
    let rig = Rig::new();
    let client = rig.connect(false, false);
    assert_fails(client.call(Tdata::attach(0, u32::MAX, "", "U")), "No such file or directory");
    client.call(Tdata::attach(0, u32::MAX, "", "")).unwrap();
    assert_eq!(client.list(""), ["r", "p", "l"]);
    assert_fails(client.walk("#u"), "No such file or directory");
}

#[test]
fn every_directory_lists_and_qids_are_unique_and_stable() {
    let rig = Rig::new();
    let client = rig.client();
    ["r/x", "u/x", "p/x"].iter().for_each(|path| client.put(path, b"1"));
    assert_eq!(client.list(""), ["r", "u", "U", "R", "p", "l"]);
    let mut qids = BTreeSet::from([client.stat(0).qid.path]);
    for directory in ["", "r/", "u/", "U/", "R/", "p/", "l/"] {
        for entry in entries(client.get(directory).unwrap()) {
            assert!(qids.insert(entry.qid.path) && entry.mtime > 1_600_000_000);
            assert_eq!(
                client.stat(client.walk(&format!("{directory}{}", entry.name)).unwrap()).qid,
                entry.qid
            );
        }
    }
    assert_eq!(qids.len(), 1 + 6 + 5 + 2);
}

#[test]
fn a_small_count_neither_splits_nor_drops_entries() {
    let rig = Rig::new();
    let client = rig.client();
    for device in ["r", "u", "p"] {
        let wanted: Vec<_> = (0..30).map(|i| format!("{i:02}{}", "x".repeat(i))).collect();
        wanted.iter().for_each(|name| client.put(&format!("{device}/{name}"), b""));
        let fid = client.open(device, READ).unwrap();
        for count in [100, 171, 1000] {
            let (mut offset, mut seen) = (0, Vec::new());
            while let data @ [_, ..] = &client.read(fid, offset, count).unwrap()[..] {
                assert!(data.len() <= count as usize);
                offset += data.len() as u64;
                seen.extend(entries(data.into()).into_iter().map(|entry| entry.name));
            }
            assert_eq!(seen, wanted);
        }
        assert_fails(client.read(fid, 0, 20), "Invalid argument");
        let first = client.read(fid, 0, 100).unwrap().len();
        assert_fails(client.read(fid, 1, 100), "Illegal seek");
        // Linux's way: ask for the rest of the buffer, and then carry on.
        assert_eq!(client.read(fid, first as u64, 100 - first as u32).unwrap(), b"");
        assert_eq!(entries(client.read(fid, first as u64, 100).unwrap())[0].name, wanted[1]);
    }
}

#[test]
fn a_walk_that_fails_late_is_short_and_leaves_the_new_fid_unused() {
    let rig = Rig::new();
    let client = rig.client();
    client.put("r/x", b"");
    for (path, steps) in [("r/missing/y", 1), ("r/x/y", 2), ("r/x/..", 2)] {
        let reply = client.call(Tdata::walk(0, 50, names(path)));
        assert!(matches!(reply, Ok(Rdata::Walk { wqids }) if wqids.len() == steps));
        assert_fails(client.call(Tdata::clunk(50)), "Bad file descriptor");
    }
    assert_fails(client.call(Tdata::walk(0, 50, names("z/r"))), "No such file or directory");
    assert_fails(client.call(Tdata::walk(0, 50, names(&"../".repeat(17)))), "Invalid argument");
    assert_fails(client.walk("r/x/y"), "Not a directory");
}

#[test]
fn counts_are_clamped_and_bad_frames_hang_up() {
    let rig = Rig::new();
    rig.client().put("r/x", &[1; 5000]);
    let client = rig.connect(true, true);
    client.call(Tdata::version(256, "9P2000")).unwrap();
    client.call(Tdata::attach(0, u32::MAX, "", "")).unwrap();
    assert_eq!(client.read(client.open("r/x", READ).unwrap(), 0, u32::MAX).unwrap().len(), 256 - 24);
    let too_long = wire::encode(&Tmessage::new(1, Tdata::write(0, 0, vec![0; 300]))).unwrap();
    let frames: [&[u8]; 7] = [
        &[],
        &[4, 0, 0, 0],
        &[255, 255, 255, 255, 120, 1, 0, 0, 0, 0, 0],
        &[7, 0, 0, 0, 121, 1, 0],
        &[9, 0, 0, 0, 120, 1, 0, 0, 0],
        &[12, 0, 0, 0, 120, 1, 0, 0, 0, 0, 0, 0],
        &too_long,
    ];
    for frame in frames {
        assert!(rig.server.lock().handle(client.id, Message::new(frame.to_vec())).is_err(), "{frame:?}");
    }
    let latin1 = vec![20, 0, 0, 0, 110, 1, 0, 0, 0, 0, 0, 9, 0, 0, 0, 1, 0, 1, 0, 0xe9];
    rig.server.lock().handle(client.id, Message::new(latin1)).unwrap();
    assert_eq!(client.receive(), Some((1, Rdata::error("Invalid argument"))));
}

#[test]
fn wstat_changes_only_what_it_is_asked_to() {
    let rig = Rig::new();
    let client = rig.client();
    for device in ["r", "u"] {
        client.put(&format!("{device}/a"), b"hello");
        client.put(&format!("{device}/b"), b"other");
        let fid = client.walk(&format!("{device}/a")).unwrap();
        let before = client.stat(fid);
        client.wstat(fid, untouched()).unwrap();
        assert_fails(
            client.wstat(fid, RawStat { name: "b".into(), length: 0, ..untouched() }),
            "File exists",
        );
        let absurd = RawStat { name: "c".into(), length: 1 << 50, ..untouched() };
        assert_fails(client.wstat(fid, absurd), "No space left on device");
        assert_fails(client.wstat(fid, RawStat { name: "../c".into(), ..untouched() }), "Invalid argument");
        assert_fails(client.wstat(fid, RawStat { mode: DMDIR, ..untouched() }), "Operation not permitted");
        assert_eq!(client.stat(fid), before);

        client
            .wstat(fid, RawStat { name: "c".into(), length: 2, mode: 0o640, mtime: 77, ..untouched() })
            .unwrap();
        let after = client.stat(fid);
        assert_eq!(
            (&*after.name, after.mode, after.mtime, after.qid.path),
            ("c", 0o640, 77, before.qid.path)
        );
        assert_eq!(client.list(device), ["b", "c"]);
        assert_eq!(client.get(&format!("{device}/c")).unwrap(), b"he");
        assert_eq!(client.get(&format!("{device}/b")).unwrap(), b"other");
    }
}

#[test]
fn fids_follow_a_renamed_directory() {
    let rig = Rig::new();
    let (client, other) = (rig.client(), rig.client());
    for (device, alias) in [("r", "r"), ("u", "U")] {
        let directory = client.create(&format!("{device}/d"), DMDIR | 0o777, READ).unwrap();
        client.put(&format!("{device}/d/x"), b"inside");
        client.put(&format!("{device}/dx"), b"beside");
        let fids = ["d/x", "dx"].map(|path| other.walk(&format!("{alias}/{path}")).unwrap());
        client.wstat(directory, RawStat { name: "e".into(), ..untouched() }).unwrap();
        for (fid, contents) in fids.into_iter().zip([b"inside", b"beside"]) {
            other.call(Tdata::open(fid, READ)).unwrap();
            assert_eq!(other.read(fid, 0, 99).unwrap(), contents);
        }
    }
}

#[test]
fn errors_are_the_text_that_linux_knows() {
    let rig = Rig::new();
    let client = rig.client();
    for device in ["r", "u", "U"] {
        let path = |rest: &str| format!("{device}/{device}{rest}");
        client.create(&path(""), DMDIR | 0o777, READ).unwrap();
        client.put(&path("/x"), b"");
        assert_fails(client.walk(&path("/y")), "No such file or directory");
        assert_fails(client.create(&path("/x"), 0o666, WRITE), "File exists");
        assert_fails(client.remove(&path("")), "Directory not empty");
        assert_fails(client.open(&path(""), WRITE), "Is a directory");
        assert_fails(client.create(&path("/.."), 0o666, WRITE), "Invalid argument");
        assert_fails(client.create(&path(&"n".repeat(300)), 0o666, WRITE), "File name too long");
        assert_fails(client.remove(device), "Permission denied");
        assert_fails(client.read(client.open(&path("/x"), WRITE).unwrap(), 0, 1), "Bad file descriptor");
        assert_fails(client.write(client.open(&path("/x"), READ).unwrap(), 0, b"1"), "Bad file descriptor");
    }
    client.create("r/fixed", 0o444, WRITE).unwrap();
    assert_fails(client.open("r/fixed", WRITE), "Permission denied");
    assert_fails(client.open("r/fixed", READ | TRUNCATE), "Permission denied");
}

#[test]
fn fids_neither_leak_nor_are_reused() {
    let rig = Rig::new();
    let client = rig.client();
    let fid = client.walk("l/stdout").unwrap();
    assert_fails(client.call(Tdata::walk(0, fid, [])), "Bad file descriptor");
    assert_fails(client.call(Tdata::attach(fid, u32::MAX, "", "")), "Bad file descriptor");
    assert_fails(client.call(Tdata::remove(fid)), "Read-only file system");
    client.call(Tdata::walk(0, fid, [])).unwrap();

    let lock = client.create("r/lock", DMEXCL | 0o666, BOTH).unwrap();
    assert_fails(client.call(Tdata::open(lock, READ)), "Bad file descriptor");
    client.create("u/scratch", 0o666, BOTH | 0x40).unwrap();
    assert_fails(rig.client().open("r/lock", READ), "Device or resource busy");
    rig.server.lock().disconnect(client.id);
    rig.client().open("r/lock", READ).unwrap();
    assert!(!rig.host("scratch").exists());
}

#[test]
fn a_removed_file_stays_open_and_its_successor_is_safe() {
    let rig = Rig::new();
    let client = rig.client();
    for path in ["r/x", "U/x"] {
        let old = client.create(path, 0o666, BOTH | 0x40).unwrap();
        client.remove(path).unwrap();
        client.put(path, b"new");
        client.write(old, 0, b"older").unwrap();
        client.wstat(old, RawStat { length: 4, ..untouched() }).unwrap();
        assert_eq!((client.stat(old).length, client.read(old, 0, 9).unwrap()), (4, b"olde".to_vec()));
        client.clunk(old);
        assert_eq!(client.get(path).unwrap(), b"new");
    }
}

#[test]
fn the_trace_is_one_line_a_message() {
    let rig = Rig::new();
    let client = rig.client();
    client.debug.store(true, Ordering::Relaxed);
    client.call(Tdata::walk(0, 1, ["a\n\x1b".to_owned()])).unwrap_err();
    let expected = r#"test <- Twalk tag 9999 { fid: 0, new_fid: 1, wnames: ["a\n\u{1b}"] }
test -> Rerror tag 9999 { ename: "No such file or directory" }
"#;
    assert_eq!(String::from_utf8_lossy(&rig.stderr.0.lock()), expected);
}
