//! Keeps a million M:N threads alive at once.
//!
//! `cargo run --release -p cor-backends --features mn --example million_threads [COUNT]`

#[cfg(unix)]
fn main() -> Result<(), Box<dyn std::error::Error>> {
    use cor_backends::mn::{Builder, Runtime, sync};
    use std::{env, sync::Arc, thread, time::Instant};

    let count: usize = env::args().nth(1).map_or(Ok(1_000_000), |count| count.parse())?;
    let (runtime, start) = (Runtime::new(thread::available_parallelism()?.get())?, Instant::now());
    let (gate, (arrive, arrivals)) =
        (Arc::new((sync::Mutex::new(false), sync::Condvar::new())), sync::channel());
    let spawn = |_| {
        let (gate, arrive) = (gate.clone(), arrive.clone());
        Builder::new().stack_size(32 * 1024).spawn_on(&runtime, move || {
            let _ = arrive.send(());
            drop(arrive);
            drop(gate.1.wait_while(gate.0.lock(), |open| !*open));
        })
    };
    let threads: Vec<_> = (0..count).map(spawn).collect();
    // The channel ends when every thread has arrived, or has failed to start.
    drop(arrive);
    println!("{} threads are alive, after {:.2?}", arrivals.count(), start.elapsed());
    *gate.0.lock() = true;
    gate.1.notify_all();
    threads.into_iter().try_for_each(|thread| thread.join().map_err(|_| "a thread could not start"))?;
    Ok(())
}

#[cfg(not(unix))]
fn main() {
    eprintln!("M:N threads need Unix");
}
