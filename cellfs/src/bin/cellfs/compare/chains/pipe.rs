//! Experiment B: each task reads a message from one pipe, adds one to its first byte and writes it to the next.
//!
//! A task that fails closes its pipes, so the rest of the chain ends too.

use crate::compare::table::{Scale, Table, Trial, Unit, check, timed};
use crate::compare::{host, threads};
use cor_backends::stackless::{Executor, readable};
use cor_backends::{Backend, Priority, Scheduler, Task, TaskOptions};
use mio::unix::pipe::{self, Receiver, Sender};
use mio::{Events, Interest, Poll, Registry, Token};
use std::io::{self, ErrorKind, Read, Write};

pub fn tables(scale: Scale) -> Vec<Table> {
    let table = |bytes: usize| Table {
        id: format!("pipe-chain-{bytes}"),
        title: format!("Experiment B (Wang et al.), {bytes}-byte message: total time"),
        work:
            "Each task waits for the message on one pipe and writes it to the next. Creating and ending the \
               tasks is included; making the pipes is not."
                .into(),
        unit: Unit::Seconds,
        cases: super::cases(scale, |case, tasks| {
            let chain = Chain { tasks, bytes };
            case.with("threads", move || {
                host::check_room_for_threads(tasks).and_then(|()| chain.trial(true, on_threads))
            })
            .with("stackless", move || chain.trial(false, stackless))
            .with_each(&super::backends(), move |backend| {
                chain.trial(false, |links, start| stackful(backend, links, start))
            })
        }),
    };
    [1, 256, 4096].map(table).into()
}

#[derive(Clone, Copy)]
struct Chain {
    tasks: usize,
    bytes: usize,
}

/// One task's part of the chain.
struct Link {
    source: Receiver,
    sink: Sender,
    message: Vec<u8>,
    received: usize,
}

/// The first pipe, and what to write to it when all the tasks exist.
struct Start(Sender, Vec<u8>);

impl Start {
    fn send(mut self) -> io::Result<()> {
        self.0.write_all(&self.1)
    }
}

impl Link {
    /// Passes the message on and returns true, or returns false if it has not all arrived. An empty pipe has
    /// room for any of the messages, so the write never waits.
    fn try_relay(&mut self) -> io::Result<bool> {
        while self.received < self.message.len() {
            match self.source.read(&mut self.message[self.received..]) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(false),
                Ok(0) => return Err(ErrorKind::UnexpectedEof.into()),
                count => self.received += count?,
            }
        }
        self.message[0] = self.message[0].wrapping_add(1);
        self.sink.write_all(&self.message).map(|()| true)
    }
}

impl Chain {
    fn trial(self, blocking: bool, run: impl FnOnce(Vec<Link>, Start) -> io::Result<()>) -> Trial {
        host::make_room_for_descriptors(2 * (self.tasks + 1))?;
        let (first, mut last) = pipe::new()?;
        let mut links = Vec::with_capacity(self.tasks);
        for _ in 0..self.tasks {
            let (sink, next) = pipe::new()?;
            last.set_nonblocking(!blocking)?;
            let source = std::mem::replace(&mut last, next);
            links.push(Link { source, sink, message: vec![1; self.bytes], received: 0 });
        }
        let mut message = Vec::from_iter((0..self.bytes).map(|index| (index % 251) as u8));
        let start = Start(first, message.clone());

        let (result, seconds) = timed(|| run(links, start));
        result?;
        let mut delivered = Vec::new();
        last.read_to_end(&mut delivered)?;
        message[0] = self.tasks as u8;
        check("the message", delivered, message)?;
        Ok(seconds)
    }
}

/// As in the paper, the first task is the most urgent.
fn priority(index: usize) -> Priority {
    if index == 0 { Priority::HIGHEST } else { Priority::default() }
}

fn on_threads(links: Vec<Link>, start: Start) -> io::Result<()> {
    let spawn = |mut link: Link| threads::builder().spawn(move || link.try_relay());
    let handles = links.into_iter().map(spawn).collect::<io::Result<Vec<_>>>()?;
    start.send()?;
    handles.into_iter().try_for_each(|handle| handle.join().expect("a relay does not panic").map(drop))
}

fn stackless(links: Vec<Link>, start: Start) -> io::Result<()> {
    let executor = Executor::new();
    let spawn = |(index, mut link): (usize, Link)| {
        let relay = async move {
            while !link.try_relay()? {
                readable(&link.source).await?;
            }
            Ok(())
        };
        executor.spawn(relay, priority(index))
    };
    let mut handles = Vec::from_iter(links.into_iter().enumerate().map(spawn));
    handles.push(executor.spawn(async { start.send() }, Priority::LOWEST));
    executor.run();
    handles.into_iter().try_for_each(|handle| handle.into_result().map_err(io::Error::other)?)
}

/// The scheduler knows nothing of descriptors, so this drives it with the system calls that the stackless
/// executor makes.
fn stackful(backend: Backend, links: Vec<Link>, start: Start) -> io::Result<()> {
    let (mut poll, mut events) = (Poll::new()?, Events::with_capacity(1024));
    let mut scheduler = Scheduler::new(backend, poll.registry().try_clone()?)?;
    let spawn = |(index, mut link): (usize, Link)| {
        let relay = move |task: &Task<Registry>| {
            while !link.try_relay()? {
                task.shared().register(&mut link.source, Token(task.id()), Interest::READABLE)?;
                task.block();
                task.shared().deregister(&mut link.source)?;
            }
            Ok(())
        };
        scheduler.spawn(TaskOptions::new().priority(priority(index)), relay)
    };
    let handles = links.into_iter().enumerate().map(spawn).collect::<io::Result<Vec<_>>>()?;
    scheduler.run();
    start.send()?;
    while !scheduler.is_empty() {
        match poll.poll(&mut events, None) {
            Err(error) if error.kind() == ErrorKind::Interrupted => continue,
            result => result?,
        }
        events.iter().for_each(|event| scheduler.wake(event.token().0));
        scheduler.run();
    }
    handles.into_iter().try_for_each(|handle| handle.into_result().map_err(io::Error::other)?)
}
