//! What sets the file devices and the log apart.

use super::*;
use std::fs;
use std::os::unix::fs::symlink;

#[test]
fn a_bad_root_is_named() {
    let (stdout, stderr) = (Box::new(io::sink()), Box::new(io::sink()));
    let config = Config {
        root: Some("/no/such/root".into()),
        memory: MemoryLimit::new(0),
        for_mount: false,
        stdout,
        stderr,
    };
    assert!(Server::new(config).is_err_and(|error| error.to_string().contains("/no/such/root")));
}

#[test]
fn links_work_beneath_the_root_and_nowhere_else() {
    let rig = Rig::new();
    let secret = rig.outside.path().join("secret");
    fs::write(&secret, "secret").unwrap();
    fs::write(rig.host("x"), "open").unwrap();
    symlink("x", rig.host("inside")).unwrap();
    symlink("..", rig.host("up")).unwrap();
    symlink(&secret, rig.host("absolute")).unwrap();
    let client = rig.client();
    for device in ["u", "U", "R"] {
        assert_eq!(client.get(&format!("{device}/inside")).unwrap(), b"open");
        assert_fails(client.walk(&format!("{device}/up/secret")), "Permission denied");
        assert_fails(client.open(&format!("{device}/absolute"), READ), "Permission denied");
        assert_fails(client.create(&format!("{device}/absolute"), 0o666, WRITE), "File exists");
        assert_fails(client.walk(&format!("{device}/../secret")), "No such file or directory");
        assert_eq!(client.list(device), ["absolute", "inside", "up", "x"]);
    }
    client.remove("u/inside").unwrap();
    assert_eq!(client.list("u"), ["absolute", "up", "x"]);
}

#[test]
fn a_link_swapped_in_after_the_walk_leads_nowhere() {
    let rig = Rig::new();
    fs::write(rig.outside.path().join("x"), "secret").unwrap();
    fs::create_dir(rig.host("d")).unwrap();
    fs::write(rig.host("d/x"), "open").unwrap();
    let client = rig.client();
    let (file, directory) = (client.walk("U/d/x").unwrap(), client.walk("U/d").unwrap());
    fs::remove_dir_all(rig.host("d")).unwrap();
    symlink("..", rig.host("d")).unwrap();
    assert_fails(client.call(Tdata::open(file, BOTH | TRUNCATE)), "Permission denied");
    assert_fails(client.wstat(file, RawStat { length: 0, ..untouched() }), "Permission denied");
    assert_fails(client.call(Tdata::create(directory, "y", 0o666, WRITE)), "Permission denied");
    assert_fails(client.call(Tdata::remove(file)), "Permission denied");
    assert_eq!(fs::read(rig.outside.path().join("x")).unwrap(), b"secret");
}

#[test]
fn a_host_fifo_is_refused_without_waiting() {
    let rig = Rig::new();
    assert!(std::process::Command::new("mkfifo").arg(rig.host("fifo")).status().unwrap().success());
    for path in ["u/fifo", "U/fifo", "R/fifo"] {
        assert_fails(rig.client().open(path, READ), "Operation not supported");
        assert_fails(rig.client().open(path, WRITE), "Operation not supported");
    }
}

#[test]
fn another_process_may_cut_or_grow_a_mapped_file() {
    let rig = Rig::new();
    let client = rig.client();
    for path in ["U/x", "R/x"] {
        fs::write(rig.host("x"), [1; 20_000]).unwrap();
        let fid = client.open(path, READ).unwrap();
        let region = client.region.take().unwrap();
        for length in [20_000, 10, 0, 30_000] {
            fs::write(rig.host("x"), vec![2; length]).unwrap();
            assert_eq!(region.storage().read_at(&mut [0; 40_000], 0).unwrap(), length);
            assert_eq!(client.read(fid, 0, 40_000).unwrap(), vec![2; length]);
            assert_eq!(client.stat(fid).length, length as u64);
        }
    }
}

#[test]
fn one_host_file_has_one_region_whatever_the_modes() {
    let rig = Rig::new();
    fs::write(rig.host("x"), "abc").unwrap();
    let client = rig.client();
    let fid = client.open("u/x", READ).unwrap();
    let first = client.region.take().unwrap();
    client.clunk(fid);
    client.open("U/x", WRITE).unwrap();
    let second = client.region.take().unwrap();
    assert!(std::ptr::addr_eq(first.storage(), second.storage()));
    assert_eq!(&*second.name(), "#U/x");
    second.storage().write_at(b"de", 3).unwrap();
    assert_eq!(fs::read(rig.host("x")).unwrap(), b"abcde");

    let remote = rig.attach(true);
    remote.open("U/x", READ).unwrap();
    assert!(remote.region.take().is_none());
}

#[test]
fn private_changes_last_and_never_reach_the_host() {
    let rig = Rig::new();
    fs::write(rig.host("x"), "hello").unwrap();
    let client = rig.client();
    let fid = client.open("R/x", WRITE).unwrap();
    client.write(fid, 4, b" no").unwrap();
    client.clunk(fid);
    assert_eq!(rig.client().get("R/x").unwrap(), b"hell no");
    assert_eq!(entries(client.get("R").unwrap())[0].length, 7);
    client.clunk(client.open("R/x", WRITE | TRUNCATE).unwrap());
    assert_eq!(client.get("R/x").unwrap(), b"");
    assert_fails(client.create("R/x", 0o666, WRITE), "File exists");
    assert_fails(client.create("R/y", 0o666, WRITE), "Read-only file system");
    assert_fails(client.remove("R/x"), "Read-only file system");
    assert_eq!(fs::read(rig.host("x")).unwrap(), b"hello");
}

#[test]
fn absurd_offsets_are_refused_and_change_nothing() {
    let rig = Rig::new();
    let client = rig.client();
    client.put("r/x", b"abc");
    client.put("u/x", b"abc");
    for path in ["r/x", "u/x", "U/x", "R/x"] {
        let fid = client.open(path, BOTH).unwrap();
        for offset in [MEMORY + 4, 1 << 62, u64::MAX - 1] {
            assert_fails(client.write(fid, offset, b"12"), "No space left on device");
            assert_fails(
                client.wstat(fid, RawStat { length: offset, ..untouched() }),
                "No space left on device",
            );
            assert_eq!(client.read(fid, offset, 50_000).unwrap(), b"");
        }
        assert_eq!(client.get(path).unwrap(), b"abc");
    }
}

#[test]
fn private_pages_count_against_the_memory_limit() {
    let rig = Rig::new();
    fs::File::create(rig.host("x")).unwrap().set_len(4 * MEMORY).unwrap();
    let client = rig.client();
    let fid = client.open("R/x", BOTH).unwrap();
    let written = (0..1000).take_while(|page| client.write(fid, page * 4096, b"1").is_ok()).count();
    assert_eq!(written as u64, MEMORY / 4096);
    client.wstat(fid, RawStat { length: 0, ..untouched() }).unwrap();
    client.put("r/x", &[0; 100_000]);
}

#[test]
fn appends_go_to_the_end() {
    let rig = Rig::new();
    let client = rig.client();
    for device in ["r", "U"] {
        let (plain, log) = (format!("{device}/plain"), format!("{device}/log"));
        client.put(&plain, b"a");
        client.write(client.open(&plain, WRITE | 0x80).unwrap(), 0, b"b").unwrap();
        client.write(client.create(&log, DMAPPEND | 0o666, WRITE).unwrap(), 9, b"a").unwrap();
        client.write(client.open(&log, WRITE | TRUNCATE).unwrap(), 0, b"b").unwrap();
        assert_eq!([client.get(&plain).unwrap(), client.get(&log).unwrap()], [b"ab", b"ab"]);
    }
}

#[test]
fn the_log_has_two_streams() {
    let rig = Rig::new();
    let client = rig.client();
    client.write(client.open("l/stdout", WRITE | TRUNCATE).unwrap(), 7, b"out").unwrap();
    client.write(client.open("l/stderr", WRITE).unwrap(), 0, b"err").unwrap();
    assert_fails(client.open("l/stdout", READ), "Permission denied");
    assert_eq!([&*rig.stdout.0.lock(), &*rig.stderr.0.lock()], [b"out", b"err"]);
}
