//! Keeps a million M:N threads alive at once.
//!
//! `cargo run --release -p cor-backends --features mn --example million_threads [COUNT]`

#[cfg(unix)]
fn main() -> Result<(), Box<dyn std::error::Error>> {
    use cor_backends::mn::{Builder, Runtime, sync};
    use std::{env, sync::Arc, thread, time::Instant};

    let count: usize = env::args().nth(1).map_or(Ok(1_000_000), |count| count.parse())?;
    let (runtime, start) = (Runtime::new(thread::available_parallelism()?.get())?, Instant::now());
    let (gate, (arrive, arrivals)) = (Arc::new(sync::Mutex::new(0)), sync::channel());
    let closed = gate.lock();
    let spawn = move |gate: Arc<sync::Mutex<usize>>, runtime: &Runtime| {
        let arrive = arrive.clone();
        Builder::new().stack_size(32 * 1024).spawn_on(runtime, move || {
            let _ = arrive.send(());
            drop(arrive);
            *gate.lock() += 1;
        })
    };
    let threads: Vec<_> = (0..count).map(|_| spawn(gate.clone(), &runtime)).collect();
    // The channel ends when every thread has arrived, or has failed to start.
    drop(spawn);
    println!("{} threads are alive, after {:.2?}", arrivals.count(), start.elapsed());
    drop(closed);
    threads.into_iter().try_for_each(|thread| thread.join().map_err(|_| "a thread could not start"))?;
    assert_eq!(*gate.lock(), count);
    Ok(())
}

#[cfg(not(unix))]
fn main() {
    eprintln!("M:N threads need Unix");
}
