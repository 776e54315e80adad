//! The `cellfs` command.

mod c_program;
mod chart;
mod compare;
mod executable;
mod fork;
mod lab;
mod new;
mod progress;
mod run;
mod sdk_program;
mod serve;
mod sweep;

use cellfs::internal::programs;
use cellfs::{Error, ErrorKind, Model, Result};
use clap::{CommandFactory, Parser, Subcommand};
use std::io::{self, Write};
use std::process::ExitCode;

/// Runs CellFS programs on a simulated Cell processor
#[derive(Parser)]
#[command(name = "cellfs", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Write a small project to start from, in Rust or C
    New(new::New),
    /// Run a built-in program, C sources, or a compiled C program
    Run(Box<run::Run>),
    /// Run a program over a range of SPEs and other settings, as a table and a chart
    Sweep(Box<sweep::Sweep>),
    /// Learn by mending programs: start an exercise, and have it graded
    #[command(subcommand)]
    Lab(lab::LabCommand),
    /// Serve the devices to any 9P2000 client, until interrupted
    Serve(serve::Serve),
    /// Compile C sources into a program that `run` accepts
    Build(Box<c_program::Build>),
    /// Write the C headers, and the flags for a Makefile, into a folder
    Headers(c_program::Headers),
    /// Compare the coroutine backends side by side on this computer
    Compare(compare::Compare),
    /// List the parameters of the timing model, with their sources
    Model,
    /// Print a completion script for a shell
    Completions {
        /// The shell to complete in
        shell: clap_complete::Shell,
    },
}

/// Wrong usage, which exits with status 2.
fn usage(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::Config, message)
}

/// Writes to standard output. A reader that has left, as `head` does, is no failure.
fn print(text: impl std::fmt::Display) -> Result<()> {
    match write!(io::stdout(), "{text}") {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::from(error).context("write standard output"))
        }
        _ => Ok(()),
    }
}

fn completions(shell: clap_complete::Shell) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "cellfs", &mut script);
    print(String::from_utf8_lossy(&script))
}

/// Prints the error, if `result` is one.
fn exit_status(result: Result<u8>) -> u8 {
    result.unwrap_or_else(|error| {
        let _ = writeln!(io::stderr(), "error: {error}");
        if error.kind() == ErrorKind::Config { 2 } else { 1 }
    })
}

fn main() -> ExitCode {
    cor_backends::report_crashes(1);
    let result = match Cli::parse().command {
        Command::New(new) => new.execute(),
        Command::Run(run) => return exit_status(run.execute()).into(),
        Command::Sweep(sweep) => return exit_status(sweep.execute()).into(),
        Command::Lab(lab) => lab.execute(),
        Command::Serve(serve) => serve.execute(),
        Command::Build(build) => build.execute(),
        Command::Headers(headers) => headers.execute(),
        Command::Compare(compare) => compare.execute(),
        Command::Model => print(Model::default()),
        Command::Completions { shell } => completions(shell),
    };
    exit_status(result.map(|()| 0)).into()
}

#[test]
fn the_command_line_is_consistent() {
    Cli::command().debug_assert();
}
