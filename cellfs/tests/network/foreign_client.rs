//! `ninep`'s own client. It opens a fid again for each call, which 9P forbids, so every call is
//! followed by a clunk.

use cellfs::{Driver, Machine, Mode};
use ninep::fs::{self, Perm, WStat};
use ninep::sync::client::Client;
use std::io::{Read, Write};

fn create(client: &Client, directory: &str, name: &str, kind: Perm) {
    client.create(directory, name, kind | Perm::from_bits_retain(0o755), fs::Mode::READ).unwrap();
    client.clunk_path(format!("{directory}/{name}")).unwrap();
}

fn write(client: &Client, path: &str, data: &[u8]) {
    assert_eq!(client.write(path, 0, data).unwrap(), data.len());
    client.clunk_path(path).unwrap();
}

fn read(client: &Client, path: &str) -> Vec<u8> {
    let data = client.read(path).unwrap();
    client.clunk_path(path).unwrap();
    data
}

fn list(client: &Client, path: &str) -> Vec<String> {
    let names = client.read_dir(path).unwrap().into_iter().map(|entry| entry.name).collect();
    client.clunk_path(path).unwrap();
    names
}

#[test]
fn a_file_is_created_written_listed_renamed_read_and_removed() {
    let (root, sockets) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let machine = Machine::builder().root(root.path()).build().unwrap();
    let socket = sockets.path().join("socket");
    let _unix = machine.listen(&format!("unix:{}", socket.display())).unwrap();
    let tcp = machine.listen("127.0.0.1:0").unwrap();
    let data = Vec::from_iter((0..200_000).map(|index| (index % 251) as u8));
    for (device, client) in [
        ("#r", Client::new_unix_with_explicit_path("me", &socket, "r").unwrap()),
        ("#u", Client::new_tcp("me", tcp.address(), "#u").unwrap()),
    ] {
        create(&client, "/", "folder", Perm::DIRECTORY);
        create(&client, "folder", "old", Perm::FILE);
        write(&client, "folder/old", &data);
        assert_eq!(list(&client, "folder"), ["old"]);
        let stat = client.stat("folder/old").unwrap();
        assert_eq!((stat.name.as_str(), stat.n_bytes), ("old", 200_000));

        client
            .write_stat("folder/old", WStat { name: Some("new".into()), ..WStat::commit(stat.qid) })
            .unwrap();
        assert_eq!(client.stat("folder/new").unwrap().qid.path, stat.qid.path);
        assert_eq!(read(&client, "folder/new"), data);
        assert_eq!(machine.read::<u8>(&format!("{device}/folder/new")).unwrap(), data);
        assert_eq!(root.path().join("folder/new").exists(), device == "#u");

        client.remove("folder/new").unwrap();
        assert!(list(&client, "folder").is_empty());
    }
}

#[test]
fn host_devices_are_served_only_with_a_root() {
    let root = tempfile::tempdir().unwrap();
    for (builder, devices) in
        [(Machine::builder(), "r p l"), (Machine::builder().root(root.path()), "r u U R p l")]
    {
        let listener = builder.build().unwrap().listen("127.0.0.1:0").unwrap();
        let client = Client::new_tcp("me", listener.address(), "").unwrap();
        assert_eq!(list(&client, "/").join(" "), devices);
        assert_eq!(Client::new_tcp("me", listener.address(), "U").is_ok(), devices.contains('U'));
    }
}

#[test]
fn a_client_feeds_a_running_program_and_reads_its_answer() {
    for driver in [Driver::Threads, Driver::Timed] {
        let machine = Machine::builder().spes(1).driver(driver).build().unwrap();
        let listener = machine.listen("127.0.0.1:0").unwrap();
        let client = Client::new_tcp("me", listener.address(), "p").unwrap();
        create(&client, "/", "out", Perm::FILE);
        std::thread::scope(|scope| {
            let run = scope.spawn(|| {
                machine.run(|spe| {
                    let mut text = String::new();
                    spe.create("#p/in", Mode::Read)?.read_to_string(&mut text)?;
                    Ok(spe.create("#p/out", Mode::Write)?.write_all(text.to_uppercase().as_bytes())?)
                })
            });
            while client.stat("in").is_err() {
                std::thread::yield_now();
            }
            // By now the machine waits with nothing to run, which must not count as a deadlock.
            std::thread::sleep(std::time::Duration::from_millis(100));
            write(&client, "in", b"hello");
            assert_eq!(read(&client, "out"), b"HELLO");
            run.join().unwrap().unwrap();
        });
    }
}
