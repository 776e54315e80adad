//! `cellfs serve` and `cellfs run --listen`.

use super::*;
use rustix::process::{Pid, Signal, kill_process};
use std::io::{BufRead, BufReader};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::{Child, ChildStderr, Command, Stdio};

fn cellfs(folder: &Path, line: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_cellfs"));
    command.current_dir(folder).args(line.split(' ')).stdout(Stdio::null()).stderr(Stdio::piped());
    command
}

/// Killed when dropped, so that a failed test leaves no server behind.
struct Server {
    child: Child,
    address: String,
    errors: BufReader<ChildStderr>,
}

impl Server {
    fn start(folder: &Path, line: &str) -> Self {
        let mut child = cellfs(folder, line).spawn().unwrap();
        let errors = BufReader::new(child.stderr.take().unwrap());
        let mut server = Self { child, address: String::new(), errors };
        let first = server.line();
        server.address =
            first.strip_prefix("Listening on ").unwrap_or_else(|| panic!("{first}")).trim().into();
        server
    }

    fn line(&mut self) -> String {
        let mut line = String::new();
        self.errors.read_line(&mut line).unwrap();
        line
    }

    fn stop(&mut self, signal: Signal) -> Option<i32> {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
        self.child.wait().unwrap().code()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

#[test]
fn a_unix_socket_is_private_and_goes_with_its_server() {
    let folder = tempfile::tempdir().unwrap();
    let socket = folder.path().join("s");
    let start = || Server::start(folder.path(), "serve --listen unix:s");
    // A killed server leaves its socket, which the next one takes over.
    assert_eq!(start().stop(Signal::KILL), None);
    for signal in [Signal::INT, Signal::TERM] {
        let mut server = start();
        assert_eq!(socket.metadata().unwrap().permissions().mode() & 0o777, 0o600);
        assert_eq!(cellfs(folder.path(), "serve --listen unix:s").output().unwrap().status.code(), Some(1));
        let _client = ninep::sync::client::Client::new_unix_with_explicit_path("me", &socket, "r").unwrap();
        assert_eq!(server.stop(signal), Some(0));
        assert!(!socket.exists());
    }
}

#[test]
fn port_0_is_announced_and_debug_prints_the_messages() {
    let folder = tempfile::tempdir().unwrap();
    let mut server = Server::start(folder.path(), "serve --listen 127.0.0.1:0 --debug");
    let _client = Raw::attach(&server.address);
    let line = server.line();
    assert!(line.starts_with("client 1 <- Tversion"), "{line}");
}

#[test]
fn a_bad_address_is_refused_and_no_file_is_lost() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("file"), "kept").unwrap();
    for (line, status, cause) in [
        ("serve --listen 0.0.0.0:0", 2, "--allow-remote"),
        ("run matmul --listen 0.0.0.0:0", 2, "--allow-remote"),
        ("sweep matmul --listen 127.0.0.1:0", 2, "a single `cellfs run`"),
        ("serve --listen 5640", 2, "HOST:PORT or unix:PATH"),
        ("serve --listen unix:", 2, "needs a path"),
        ("serve --listen unix:file", 1, "choose another"),
    ] {
        let output = cellfs(folder.path(), line).output().unwrap();
        let errors = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(status) && errors.contains(cause), "{line}: {errors}");
    }
    assert_eq!(std::fs::read(folder.path().join("file")).unwrap(), b"kept");
}

#[test]
fn only_for_a_mount_does_a_rename_replace() {
    let folder = tempfile::tempdir().unwrap();
    let program = Path::new(env!("CARGO_MANIFEST_DIR")).join("../examples/c/shout.c");
    std::fs::copy(program, folder.path().join("shout.c")).unwrap();
    for (command, replaces) in [
        ("serve --no-polling", false),
        ("serve --for-mount", true),
        ("run shout.c --spes 1 --timeout 60 --for-mount --no-polling", true),
    ] {
        let server = Server::start(folder.path(), &format!("{command} --listen 127.0.0.1:0"));
        let mut client = Raw::attach(&server.address);
        client.create(1, "r", "old", WRITE);
        client.create(2, "r", "new", WRITE);
        let Rdata::Stat { size, mut stat } = client.call(Tdata::stat(2)) else { panic!("not Rstat") };
        stat.name = "old".into();
        client.send(0, Tdata::wstat(2, size, stat));
        let expected = if replaces { Rdata::wstat() } else { Rdata::error("File exists") };
        assert_eq!(client.receive().content, expected, "{command}");
    }
}

#[test]
fn a_run_waits_for_its_client() {
    let program = Path::new(env!("CARGO_MANIFEST_DIR")).join("../examples/c/shout.c");
    let folder = tempfile::tempdir().unwrap();
    std::fs::copy(program, folder.path().join("shout.c")).unwrap();
    let mut server = Server::start(folder.path(), "run shout.c --spes 1 --listen 127.0.0.1:0 --timeout 60");
    let mut client = Raw::attach(&server.address);
    client.create(1, "p", "in", WRITE);
    client.create(2, "p", "out", READ);
    client.call(Tdata::write(1, 0, b"hello".to_vec()));
    assert_eq!(client.call(Tdata::read(2, 0, 100)), Rdata::read(b"HELLO".to_vec()));
    drop(client);
    assert_eq!(server.child.wait().unwrap().code(), Some(0));
}
