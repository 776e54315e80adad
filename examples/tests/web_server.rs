//! The web server example, on both kinds of thread, over loopback.

use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::os::unix::fs::symlink;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

struct Site {
    server: Child,
    address: String,
    outside: tempfile::TempDir,
}

impl Drop for Site {
    fn drop(&mut self) {
        let _ = (self.server.kill(), self.server.wait());
    }
}

fn large() -> Vec<u8> {
    (0..1_000_003).map(|index| (index % 251) as u8).collect()
}

fn on_both(idle: &str, test: impl Fn(&Site)) {
    for threads in ["mn", "native"] {
        let outside = tempfile::tempdir().unwrap();
        let folder = outside.path().join("www");
        fs::create_dir_all(folder.join("sub")).unwrap();
        for (name, text) in
            [("index.html", "home"), ("sub/index.html", "sub"), ("a b é.CSS", "css"), ("../secret", "secret")]
        {
            fs::write(folder.join(name), text).unwrap();
        }
        fs::write(folder.join("large"), large()).unwrap();
        symlink("../secret", folder.join("link")).unwrap();
        let mut command = Command::new(env!("CARGO_BIN_EXE_web_server"));
        command.arg(folder).args(["--listen", "127.0.0.1:0", "--threads", threads, "--idle", idle]);
        let mut site =
            Site { server: command.stdout(Stdio::piped()).spawn().unwrap(), address: String::new(), outside };
        let url = BufReader::new(site.server.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        site.address = url.trim_start_matches("http://").trim_end_matches('/').into();
        test(&site);
    }
}

struct Client(BufReader<TcpStream>);

impl Site {
    fn send(&self, requests: &str) -> Client {
        let mut stream = TcpStream::connect(&self.address).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(30))).unwrap();
        stream.write_all(requests.as_bytes()).unwrap();
        Client(BufReader::new(stream))
    }

    fn get(&self, path: &str) -> (String, Vec<u8>) {
        self.send(&request("GET", path)).response()
    }

    fn path(&self, name: &str) -> PathBuf {
        self.outside.path().join(name)
    }
}

fn request(method: &str, path: &str) -> String {
    format!("{method} {path} HTTP/1.1\r\nHost: test\r\n\r\n")
}

impl Client {
    fn head(&mut self) -> String {
        let lines = (&mut self.0).lines().map(Result::unwrap);
        lines.take_while(|line| !line.is_empty()).map(|line| line + "\n").collect()
    }

    fn response(&mut self) -> (String, Vec<u8>) {
        let head = self.head();
        let length = head.lines().find_map(|line| line.strip_prefix("Content-Length: ")).unwrap();
        let mut body = vec![0; length.parse().unwrap()];
        self.0.read_exact(&mut body).unwrap();
        (head, body)
    }

    fn is_closed(&mut self) -> bool {
        matches!(self.0.read(&mut [0]), Ok(0))
    }
}

#[test]
fn pipelined_requests_are_answered_in_order() {
    on_both("30", |site| {
        let requests = [
            ("GET", "/"),
            ("HEAD", "/large"),
            ("GET", "/large"),
            ("HEAD", "/no"),
            ("GET", "/a%20b%20%C3%A9.CSS?x=1"),
        ];
        let mut client = site.send(&requests.map(|(method, path)| request(method, path)).concat().repeat(8));
        for _ in 0..8 {
            let (head, body) = client.response();
            assert!(head.starts_with("HTTP/1.1 200") && head.contains("text/html") && body == b"home");
            assert!(client.head().contains("Content-Length: 1000003\n"));
            assert!(client.response().1 == large());
            assert!(client.head().starts_with("HTTP/1.1 404"));
            let (head, body) = client.response();
            assert!(head.contains("text/css") && body == b"css");
        }
        client.0.get_mut().write_all(b"GET /sub/ HTTP/1.0\r\n\r\n").unwrap();
        assert!(client.response().1 == b"sub" && client.is_closed());
        assert!(site.get("/sub").0.contains("Location: ./sub/\n"));
    });
}

#[test]
fn nothing_outside_the_folder_is_served() {
    on_both("30", |site| {
        let absolute = format!("/%2F{}", site.path("secret").display());
        for path in ["/../secret", "/%2e%2e/secret", "/sub/..%2f..%2fsecret", "/link", &absolute] {
            assert!(site.get(path).0.starts_with("HTTP/1.1 403"), "{path}");
        }
        assert!(site.get("/index.html%00").0.starts_with("HTTP/1.1 404"));
    });
}

#[test]
fn bad_requests_are_refused_and_hung_up_on() {
    on_both("30", |site| {
        let smuggled = request("GET", "/");
        let with_body =
            format!("POST / HTTP/1.1\r\nHost: t\r\nContent-Length: {}\r\n\r\n{smuggled}", smuggled.len());
        let huge = request("GET", &"/x".repeat(10_000));
        for (text, code) in
            [("\x01\r\n", 400), ("GET / HTTP/1.1\r\n\r\n", 400), (&huge, 431), (&with_body, 405)]
        {
            let mut client = site.send(text);
            assert!(
                client.response().0.starts_with(&format!("HTTP/1.1 {code}")) && client.is_closed(),
                "{code}"
            );
        }
    });
}

#[test]
fn idle_clients_are_dropped_and_changed_files_noticed() {
    on_both("1", |site| {
        assert_eq!(site.get("/").1, b"home");
        fs::write(site.path("www/index.html"), "changed").unwrap();
        let (mut silent, mut dribbling) = (site.send(""), site.send("GET /"));
        let pause = || std::thread::sleep(Duration::from_millis(50));
        assert!((0..600).any(|_| (pause(), dribbling.0.get_mut().write_all(b"x").is_err()).1));
        assert!(silent.is_closed());
        assert_eq!(site.get("/").1, b"changed");
    });
}
