//! Runs a compiler, a maker or a student's program, none of which may hang the grader or fill its memory.

use cellfs::{Error, Result};
use std::io::{self, Read};
use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::time::Duration;

/// How much is kept of what a process says on standard error.
const MAX_COMPLAINT: u64 = 8 * 1024;

/// Runs `command` with nothing to read and nowhere to print. The inner error is its complaint, if it failed.
pub fn finish(command: &mut Command, limit: Duration) -> Result<Result<(), String>> {
    let name = command.get_program().to_string_lossy().into_owned();
    let child = command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::piped()).spawn();
    let mut child = child.map_err(|error| Error::from(error).context(format!("start {name}")))?;
    let mut stream = child.stderr.take().expect("it was piped");
    let (sender, receiver) = mpsc::channel();
    std::thread::spawn(move || {
        let mut said = Vec::new();
        // The stream ends with the process. If it cannot be read, the exit status still tells the outcome.
        let _ = (&mut stream).take(MAX_COMPLAINT).read_to_end(&mut said);
        let _ = io::copy(&mut stream, &mut io::sink());
        let _ = sender.send(said);
    });
    let Ok(said) = receiver.recv_timeout(limit) else {
        child.kill()?;
        child.wait()?;
        return Ok(Err(format!("it had not ended after {} seconds", limit.as_secs())));
    };
    let (status, said) = (child.wait()?, String::from_utf8_lossy(&said).trim_end().to_owned());
    Ok(match status.success() {
        true => Ok(()),
        false if said.is_empty() => Err(format!("it ended with {status}")),
        false => Err(said),
    })
}
