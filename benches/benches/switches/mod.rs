//! Every way to resume and suspend, with a number passed each way.

#[cfg(feature = "boost")]
mod boost;

use crate::contest::Contender;
use cor_backends::backend::{Carries, Native, Pthread, Ucontext};
use cor_backends::{Backend, Coroutine, Resumed, Yielder};
use corosensei::CoroutineResult;
use std::hint::black_box;
use std::sync::{Condvar, Mutex};
use std::thread;
use std::time::{Duration, Instant};

/// Those that this target has.
pub fn contenders() -> Vec<Contender> {
    const FAST: u64 = 100_000;
    let mut all: Vec<Contender> = Vec::new();
    if Backend::available().contains(&Backend::Native) {
        all.push(("native", FAST, |count| ours(count, Native)));
    }
    all.push(("corosensei", FAST, corosensei));
    all.push(("runtime-choice", FAST, |count| ours(count, black_box(Backend::default()))));
    all.push(("nested", FAST, nested));
    all.push(("corosensei-nested", FAST, corosensei_nested));
    #[cfg(feature = "boost")]
    match boost::library() {
        Some(_) => all.push(("boost", FAST, boost::switch)),
        None => {
            eprintln!("Boost.Context is left out, as its library is missing; on Debian: libboost-context-dev")
        }
    }
    if Backend::available().contains(&Backend::Ucontext) {
        all.push(("ucontext", 1000, |count| ours(count, Ucontext)));
    }
    #[cfg(all(
        target_os = "linux",
        target_env = "gnu",
        any(target_arch = "x86_64", target_arch = "aarch64")
    ))]
    all.push(("swapcontext", 1000, swapcontext));
    all.push(("pthread", 50, |count| ours(count, Pthread)));
    all.push(("condvar", 50, condvar));
    all
}

/// Times `count` calls of `step`, which must add one to its argument.
fn count_up(count: u64, mut step: impl FnMut(u64) -> u64) -> Duration {
    let start = Instant::now();
    let mut number = 0;
    for _ in 0..count {
        number = step(number);
    }
    // Not `assert_eq`, whose borrow would keep the number in memory throughout the loop.
    assert!(number == count);
    start.elapsed()
}

type Body<B> = fn(&Yielder<u64, u64, B>, u64);

fn ours<B: Carries<(Body<B>, u64, u64, ())>>(count: u64, backend: B) -> Duration {
    resume_ours(count, backend, |yielder, mut number| {
        loop {
            number = yielder.suspend(number + 1);
        }
    })
}

/// Suspends from inside a call, as a program that reads a file does. The backend is chosen at run time.
fn nested(count: u64) -> Duration {
    #[inline(never)]
    fn answer(yielder: &Yielder<u64, u64>, number: u64) -> u64 {
        yielder.suspend(number + 1)
    }
    resume_ours(count, black_box(Backend::default()), |yielder, mut number| {
        loop {
            number = answer(yielder, number);
        }
    })
}

fn resume_ours<B: Carries<(Body<B>, u64, u64, ())>>(count: u64, backend: B, body: Body<B>) -> Duration {
    let mut coroutine = Coroutine::new(backend, body).unwrap();
    count_up(count, |number| match coroutine.resume(number) {
        Resumed::Suspended(number) => number,
        Resumed::Finished(()) => unreachable!(),
    })
}

fn corosensei(count: u64) -> Duration {
    resume_corosensei(count, |yielder, mut number| {
        loop {
            number = yielder.suspend(number + 1);
        }
    })
}

fn corosensei_nested(count: u64) -> Duration {
    #[inline(never)]
    fn answer(yielder: &corosensei::Yielder<u64, u64>, number: u64) -> u64 {
        yielder.suspend(number + 1)
    }
    resume_corosensei(count, |yielder, mut number| {
        loop {
            number = answer(yielder, number);
        }
    })
}

fn resume_corosensei(count: u64, body: fn(&corosensei::Yielder<u64, u64>, u64)) -> Duration {
    let mut coroutine = corosensei::Coroutine::new(body);
    count_up(count, |number| match coroutine.resume(number) {
        CoroutineResult::Yield(number) => number,
        CoroutineResult::Return(()) => unreachable!(),
    })
}

#[cfg(all(target_os = "linux", target_env = "gnu", any(target_arch = "x86_64", target_arch = "aarch64")))]
#[expect(unsafe_code)]
fn swapcontext(count: u64) -> Duration {
    use std::mem::MaybeUninit;
    static mut CONTEXTS: MaybeUninit<[libc::ucontext_t; 2]> = MaybeUninit::zeroed();
    static mut NUMBER: u64 = 0;

    fn context(index: usize) -> *mut libc::ucontext_t {
        (&raw mut CONTEXTS).cast::<libc::ucontext_t>().wrapping_add(index)
    }
    extern "C" fn body() {
        loop {
            // SAFETY: one thread uses the statics, and context 0 was saved by the swap that came here.
            unsafe {
                NUMBER += 1;
                libc::swapcontext(context(1), context(0));
            }
        }
    }
    let mut stack = vec![0u8; 64 * 1024];
    // SAFETY: one thread uses the statics, and the stack outlives every swap.
    unsafe {
        libc::getcontext(context(1));
        (*context(1)).uc_stack.ss_sp = stack.as_mut_ptr().cast();
        (*context(1)).uc_stack.ss_size = stack.len();
        libc::makecontext(context(1), body, 0);
        count_up(count, |number| {
            NUMBER = number;
            libc::swapcontext(context(0), context(1));
            NUMBER
        })
    }
}

/// Two threads pass a number back and forth. Each waits for its own side, and `None` ends the second.
fn condvar(count: u64) -> Duration {
    let (turn, changed) = (Mutex::new((0, None)), Condvar::new());
    let give = |side: u8, number: Option<u64>| {
        *turn.lock().unwrap() = (side, number);
        changed.notify_one();
    };
    let wait = |side: u8| changed.wait_while(turn.lock().unwrap(), |turn| turn.0 != side).unwrap().1;
    thread::scope(|scope| {
        scope.spawn(|| {
            while let Some(number) = wait(1) {
                give(0, Some(number + 1));
            }
        });
        let elapsed = count_up(count, |number| {
            give(1, Some(number));
            wait(0).unwrap()
        });
        give(1, None);
        elapsed
    })
}
