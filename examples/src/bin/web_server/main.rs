//! A static web server with a thread for each connection, on M:N threads or on native ones.
//!
//! ```text
//! cargo run --release -p cellfs-examples --bin web_server -- FOLDER [--threads native]
//! ```
//!
//! Only [`threads`] differs between the two. The rest is plain blocking code.

mod files;
mod http;
mod request;
mod threads;

use clap::{Parser, ValueEnum};
use cor_backends::mn::Runtime;
use files::Folder;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use std::net::{SocketAddr, TcpListener};
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;
use std::{io, thread};
use threads::{Native, Threads, User};

/// Serves the files of a folder over HTTP/1.1
#[derive(Parser)]
struct Cli {
    /// The folder to serve
    folder: PathBuf,
    /// IP address and port; port 0 takes any free one
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:8080")]
    listen: SocketAddr,
    /// What each connection runs on
    #[arg(long, value_enum, default_value_t = Kind::Mn)]
    threads: Kind,
    /// Workers under the M:N threads [default: one for each core]
    #[arg(long, value_name = "N")]
    workers: Option<usize>,
    /// How long a client may take over a request, or leave a response unread
    #[arg(long, value_name = "SECONDS", default_value_t = 30, value_parser = clap::value_parser!(u32).range(1..))]
    idle: u32,
}

#[derive(Clone, Copy, ValueEnum)]
enum Kind {
    /// User threads on a few workers
    Mn,
    /// The operating system's threads
    Native,
}

fn accept_all<T: Threads>(listener: TcpListener, folder: Arc<Folder>, idle: Duration) -> io::Result<()> {
    let listener = T::adopt(listener)?;
    loop {
        let folder = folder.clone();
        let started = T::accept(&listener)
            .and_then(|stream| T::spawn(move || drop(http::serve::<T>(stream, &folder, idle))));
        if let Err(error) = started {
            // Descriptors or threads have run out, until somebody hangs up.
            eprintln!("cannot take a connection: {error}");
            T::sleep(Duration::from_millis(100));
        }
    }
}

fn listen(address: SocketAddr) -> io::Result<TcpListener> {
    let listener = TcpListener::bind(address)?;
    // Thousands may connect at once. The system cuts this down to its own limit.
    rustix::net::listen(&listener, 65_535)?;
    Ok(listener)
}

fn run(cli: Cli) -> Result<(), String> {
    // Each connection takes a descriptor. If this fails there are just fewer.
    let limit = getrlimit(Resource::Nofile);
    let _ = setrlimit(Resource::Nofile, Rlimit { current: limit.maximum, ..limit });

    let folder = Folder::open(&cli.folder)
        .map_err(|error| format!("cannot serve {}: {error}", cli.folder.display()))?;
    let listener = listen(cli.listen).map_err(|error| format!("cannot listen on {}: {error}", cli.listen))?;
    let (folder, idle) = (Arc::new(folder), Duration::from_secs(cli.idle.into()));
    let serve = || {
        let url = format!("http://{}/", listener.local_addr()?);
        if let Kind::Native = cli.threads {
            println!("{url}");
            return accept_all::<Native>(listener, folder, idle);
        }
        let runtime = Runtime::new(cli.workers.unwrap_or(thread::available_parallelism()?.get()))?;
        println!("{url}");
        let acceptor = runtime.spawn(move || accept_all::<User>(listener, folder, idle));
        acceptor.join().unwrap_or_else(|_| Err(io::Error::other("the accepting thread failed")))
    };
    serve().map_err(|error| error.to_string())
}

fn main() -> ExitCode {
    let Err(error) = run(Cli::parse()) else { return ExitCode::SUCCESS };
    eprintln!("error: {error}");
    ExitCode::FAILURE
}
