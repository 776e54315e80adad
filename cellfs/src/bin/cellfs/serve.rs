//! `cellfs serve`.

use crate::print;
use cellfs::internal::parse_size;
use cellfs::{Machine, Result};
use clap::Args;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;
use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;
use std::time::Duration;

#[derive(Args)]
pub struct Serve {
    /// HOST:PORT or unix:PATH; port 0 takes any free port
    #[arg(long, value_name = "ADDR")]
    listen: String,
    /// Allow an address that is not loopback. There is no authentication
    #[arg(long)]
    allow_remote: bool,
    /// For Linux's mount: a rename replaces its target, and nothing is removed through a link
    #[arg(long)]
    for_mount: bool,
    /// Sleep between a client's requests: slower answers, less processor time
    #[arg(long)]
    no_polling: bool,
    /// Serve the host's files beneath DIR too, as u, U and R
    #[arg(long, value_name = "DIR")]
    root: Option<PathBuf>,
    /// The most that files in memory may hold, and that one write may add to a host file
    #[arg(long, value_name = "SIZE", default_value = "4G", value_parser = parse_size::<u64>)]
    memory_limit: u64,
    /// Print each 9P message on standard error
    #[arg(short, long)]
    debug: bool,
}

impl Serve {
    pub fn execute(self) -> Result<()> {
        // Clients and their host files each take a descriptor. If this fails there are just fewer.
        let limit = getrlimit(Resource::Nofile);
        let _ = setrlimit(Resource::Nofile, Rlimit { current: limit.maximum, ..limit });
        // Before the socket exists, so that no interrupt can leave it behind.
        let mut signals = Signals::new([SIGINT, SIGTERM, SIGHUP])?;

        let mut builder = Machine::builder()
            .memory_limit(self.memory_limit)
            .debug(self.debug)
            .for_mount(self.for_mount)
            .polling(!self.no_polling);
        if let Some(root) = self.root {
            builder = builder.root(root);
        }
        let machine = builder.build()?;
        let listener = if self.allow_remote {
            machine.listen_remote(&self.listen)
        } else {
            machine.listen(&self.listen)
        }?;
        let _ = writeln!(io::stderr(), "Listening on {}", listener.address());
        // For a script that reads the port. A person has just seen it.
        if !io::stdout().is_terminal() {
            print(format_args!("{}\n", listener.address()))?;
        }
        signals.forever().next();
        // A client's write to `l/stdout` can hold a worker for as long as nobody reads our output.
        std::thread::spawn(|| {
            std::thread::sleep(Duration::from_secs(3));
            std::process::exit(1);
        });
        Ok(())
    }
}
