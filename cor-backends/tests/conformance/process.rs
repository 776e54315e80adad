//! Tests that crash, or that need the process to themselves. Each runs itself again as a child.
#![allow(unsafe_code)]

use crate::use_stack;
use cor_backends::{Backend, Coroutine, Resumed, TaskOptions, explain_crashes, report_crashes};
use std::cell::RefCell;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, ExitStatus};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{env, mem, ptr, thread};

const NAME: &str = "SPE 3, coroutine 1 (worker)";

/// Runs `action` in a child, and returns how that ended and what it printed on standard error. `case`
/// tells apart the calls of one test. Returns `None` in the child of another case.
fn in_child(case: impl ToString, action: impl FnOnce()) -> Option<(ExitStatus, String)> {
    if let Ok(wanted) = env::var("CONFORMANCE_CASE") {
        if wanted == case.to_string() {
            // SAFETY: the limit is a valid `rlimit`.
            unsafe { libc::setrlimit(libc::RLIMIT_CORE, &libc::rlimit { rlim_cur: 0, rlim_max: 0 }) };
            action();
            std::process::exit(DONE);
        }
        return None;
    }
    // Under an emulator, the child needs it too.
    let runner = env::var("CELLFS_TEST_RUNNER").unwrap_or_default();
    let mut words = runner.split_whitespace().map(Into::into).chain([env::current_exe().unwrap()]);
    let output = Command::new(words.next().unwrap())
        .args(words)
        .args([thread::current().name().unwrap(), "--exact", "--nocapture", "--include-ignored"])
        .env("CONFORMANCE_CASE", case.to_string())
        .output()
        .unwrap();
    Some((output.status, String::from_utf8_lossy(&output.stderr).into()))
}

/// The exit status of a child whose action returned.
const DONE: i32 = 77;

fn passes_in_child(action: impl FnOnce()) {
    let (status, errors) = in_child("", action).unwrap();
    assert_eq!((status.code(), errors.as_str()), (Some(DONE), ""));
}

/// Runs `body` in a named coroutine, with others before and after it in the pool.
fn inside(backend: Backend, body: impl FnOnce() + Send + 'static) {
    let options = |name| TaskOptions::new().name(name).stack_size(100 * 1024);
    let bystander = || Coroutine::<(), (), ()>::with_options(backend, options("bystander"), |_, ()| ());
    let _before = [(); 5].map(|()| bystander());
    let coroutine = Coroutine::<(), (), ()>::with_options(backend, options(NAME), |_, ()| body());
    let _after = bystander();
    coroutine.unwrap().resume(());
}

fn overflow() {
    use_stack(usize::MAX);
}

fn write_to_nowhere() {
    // SAFETY: not safe, on purpose; the process ends here.
    unsafe { ptr::without_provenance_mut::<u8>(8).write_volatile(1) }
}

/// Runs `action` on a thread that Rust did not start, which therefore has no signal stack.
fn on_foreign_thread<F: FnOnce() + Send>(action: F) {
    extern "C" fn start<F: FnOnce()>(action: *mut libc::c_void) -> *mut libc::c_void {
        // SAFETY: this is the box from below.
        unsafe { Box::from_raw(action.cast::<F>())() };
        ptr::null_mut()
    }
    // SAFETY: the thread gets the box, and is joined before anything that it borrows ends.
    unsafe {
        let mut thread = mem::zeroed();
        let action = Box::into_raw(Box::new(action)).cast();
        assert_eq!(libc::pthread_create(&mut thread, ptr::null(), start::<F>, action), 0);
        libc::pthread_join(thread, ptr::null_mut());
    }
}

on_every_backend! {
    fn an_overflow_names_the_coroutine(backend) {
        let cases: [(&str, &dyn Fn()); 4] = [
            ("plain", &|| inside(backend, overflow)),
            ("foreign thread", &|| on_foreign_thread(|| inside(backend, overflow))),
            ("nested", &|| {
                let outer = Coroutine::<(), (), ()>::new(Backend::default(), move |_, ()| inside(backend, overflow));
                outer.unwrap().resume(());
            }),
            ("reported", &|| {
                report_crashes(3);
                inside(backend, overflow);
            }),
        ];
        for (case, action) in cases {
            let Some((status, errors)) = in_child(case, action) else { continue };
            assert!(errors.contains(&format!("{NAME} overflowed its stack of 100 KiB")), "{case}: {errors}");
            let expected = if case == "reported" { (Some(3), None) } else { (None, Some(libc::SIGABRT)) };
            assert_eq!((status.code(), status.signal()), expected, "{case}");
        }
    }

    fn a_reported_crash_names_the_signal_and_the_coroutine(backend) {
        // SAFETY: raising a signal is always allowed.
        let cases: [(&str, fn()); 5] = unsafe {[
            ("SIGSEGV", write_to_nowhere),
            ("SIGABRT", || std::process::abort()),
            ("SIGBUS", || _ = libc::raise(libc::SIGBUS)),
            ("SIGFPE", || _ = libc::raise(libc::SIGFPE)),
            ("SIGILL", || _ = libc::raise(libc::SIGILL)),
        ]};
        for (signal, crash) in cases {
            let action = || {
                report_crashes(1);
                inside(backend, crash);
            };
            let Some((status, errors)) = in_child(signal, action) else { continue };
            assert!(errors.contains(&format!("{NAME} crashed with {signal}")), "{errors}");
            assert_eq!(status.code(), Some(1));
        }
    }

    #[cfg(target_os = "linux")]
    fn a_crash_is_explained_from_its_instruction(backend) {
        #[inline(never)]
        fn crash() {
            write_to_nowhere();
        }
        let action = || {
            report_crashes(1);
            explain_crashes(|_, out| _ = writeln!(out, "replaced"));
            explain_crashes(|found, out| {
                use_stack(200 * 1024);
                // SAFETY: `dladdr` only fills in the structure.
                let object = |address: usize| unsafe {
                    let mut found: libc::Dl_info = mem::zeroed();
                    libc::dladdr(ptr::without_provenance(address), &mut found);
                    found.dli_fbase
                };
                let _ = writeln!(out, "ours: {}", object(found.instruction) == object(crash as *const () as usize));
            });
            inside(backend, crash);
        };
        let (status, errors) = in_child("", action).unwrap();
        assert!(errors.ends_with("(invalid memory access)\nours: true\n"), "{errors}");
        assert_eq!(status.code(), Some(1));
    }

    fn other_crashes_are_left_alone(backend) {
        let outside = |crash: fn()| {
            report_crashes(1);
            inside(backend, || ());
            crash();
        };
        let cases: [(&dyn Fn(), i32, &str); 4] = [
            (&|| inside(backend, write_to_nowhere), libc::SIGSEGV, ""),
            (&|| outside(write_to_nowhere), libc::SIGSEGV, ""),
            (&|| outside(|| std::process::abort()), libc::SIGABRT, ""),
            (&|| outside(overflow), libc::SIGABRT, "has overflowed its stack"),
        ];
        for (case, (action, signal, message)) in cases.into_iter().enumerate() {
            let Some((status, errors)) = in_child(case, action) else { continue };
            assert!(errors.contains(message) && !errors.contains(NAME), "{case}: {errors}");
            assert_eq!(status.signal(), Some(signal), "{case}");
        }
    }

    fn a_coroutine_in_a_thread_local_may_exit_the_process(backend) {
        thread_local!(static KEPT: RefCell<Option<Coroutine<(), (), ()>>> = const { RefCell::new(None) });
        passes_in_child(|| {
            let coroutine = Coroutine::new(backend, |yielder, ()| {
                yielder.suspend(());
                std::process::exit(DONE);
            });
            KEPT.with_borrow_mut(|kept| {
                let coroutine = kept.insert(coroutine.unwrap());
                coroutine.resume(());
                coroutine.resume(());
            });
        });
    }

    fn a_drop_does_not_run_the_panic_hook(backend) {
        passes_in_child(|| {
            Coroutine::new(backend, |yielder, ()| yielder.suspend(())).unwrap().resume(());
        });
    }

    fn a_suspend_with_nothing_to_return_names_the_cure(backend) {
        let action = || {
            let coroutine = Coroutine::<u8, (), ()>::new(backend, |yielder, _| {
                let _closing = crate::Defer(|| _ = yielder.suspend(()));
                yielder.suspend(());
            });
            coroutine.unwrap().resume(0);
        };
        let (status, errors) = in_child("", action).unwrap();
        assert!(errors.contains("call try_suspend in destructors"), "{errors}");
        assert_eq!(status.signal(), Some(libc::SIGABRT));
    }

    fn signals_may_arrive_during_a_switch(backend) {
        static SIGNALS: AtomicUsize = AtomicUsize::new(0);
        extern "C" fn scribble(_: i32) {
            use_stack(2048);
            SIGNALS.fetch_add(1, Ordering::Relaxed);
        }
        passes_in_child(|| {
            // SAFETY: the handler touches only its own stack and an atomic.
            let this_thread = unsafe {
                libc::signal(libc::SIGUSR1, scribble as *const () as usize);
                libc::pthread_self() as usize
            };
            thread::spawn(move || loop {
                // SAFETY: that thread lasts as long as the process.
                unsafe { libc::pthread_kill(this_thread as _, libc::SIGUSR1) };
                thread::sleep(std::time::Duration::from_micros(20));
            });
            let mut sum = Coroutine::<u64, u64, ()>::new(backend, |yielder, mut total| loop {
                total += yielder.suspend(total);
            })
            .unwrap();
            for n in (0..).take_while(|_| SIGNALS.load(Ordering::Relaxed) < 100) {
                assert_eq!(sum.resume(n), Resumed::Suspended(n * (n + 1) / 2));
            }
        });
    }

    fn suspended_coroutines_use_no_cpu(backend) {
        let cpu_seconds = || {
            let mut time = libc::timespec::default();
            // SAFETY: `time` is writable.
            unsafe { libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &mut time) };
            time.tv_sec as f64 + time.tv_nsec as f64 / 1e9
        };
        passes_in_child(|| {
            let mut all = [(); 4].map(|()| Coroutine::new(backend, |yielder, ()| yielder.suspend(())).unwrap());
            all.iter_mut().for_each(|coroutine| _ = coroutine.resume(()));
            let before = cpu_seconds();
            thread::sleep(std::time::Duration::from_millis(300));
            assert!(cpu_seconds() - before < 0.05);
        });
    }
}

#[test]
fn an_explanation_that_hangs_does_not_keep_the_process() {
    let action = || {
        report_crashes(4);
        explain_crashes(|_, _| thread::sleep(std::time::Duration::MAX));
        inside(Backend::default(), write_to_nowhere);
    };
    assert_eq!(in_child("", action).unwrap().0.code(), Some(4));
}

#[cfg(target_os = "linux")]
#[test]
fn a_thread_is_named_after_its_coroutine() {
    for (name, expected) in [
        ("short, kept", "short, kept"),
        ("SPE 3, coroutine 1", "SPE 3 corouti 1"),
        ("SPE 127, coroutine 255", "SPE 127 cor 255"),
        (NAME, "SPE 3 cor 1 wor"),
        ("SPE 12, coroutine 10 (a reader of block 7)", "SPE 12 cor 10 7"),
        ("a_very_long_name_for_worker17", "a ver lon 17"),
        ("éééééééééé\0 2", "éééééé 2"),
    ] {
        let read = |_: &_, ()| std::fs::read_to_string("/proc/thread-self/comm").unwrap();
        let coroutine =
            Coroutine::<(), (), _>::with_options(Backend::Pthread, TaskOptions::new().name(name), read);
        assert_eq!(coroutine.unwrap().resume(()), Resumed::Finished(format!("{expected}\n")));
    }
}

#[cfg(target_os = "linux")]
#[test]
fn the_thread_of_an_unnamed_task_has_its_number() {
    let mut scheduler = cor_backends::Scheduler::new(Backend::Pthread, ()).unwrap();
    let read = |_: &_| std::fs::read_to_string("/proc/thread-self/comm").unwrap();
    let tasks = [(); 2].map(|()| scheduler.spawn(TaskOptions::new(), read).unwrap());
    scheduler.run();
    assert_eq!(tasks.map(|task| task.into_result().unwrap()), ["task 0\n", "task 1\n"]);
}

#[cfg(has_native)]
#[test]
fn an_overflow_of_a_callers_stack_is_found() {
    let action = || {
        // The overflow lands in the first part of the same allocation.
        let memory = Box::leak(Box::new_uninit_slice(128 * 1024));
        // SAFETY: the stack is too small, on purpose; the process ends at the check.
        let made = unsafe {
            Coroutine::<(), (), (), _>::on_stack(&mut memory[120 * 1024..], |_, ()| use_stack(20_000))
        };
        made.unwrap().resume(());
    };
    let (status, errors) = in_child("", action).unwrap();
    assert!(errors.contains("a coroutine overflowed its stack of"), "{errors}");
    assert_eq!(status.signal(), Some(libc::SIGABRT));
}

/// What only a real Linux kernel can show.
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
mod crowds {
    use super::*;
    use std::{fs, io};

    fn resident_bytes() -> usize {
        fs::read_to_string("/proc/self/statm").unwrap().split(' ').nth(1).unwrap().parse::<usize>().unwrap()
            * 4096
    }

    fn suspended() -> io::Result<Coroutine<(), (), ()>> {
        let mut coroutine = Coroutine::new(Backend::Native, |yielder, ()| yielder.suspend(()))?;
        coroutine.resume(());
        Ok(coroutine)
    }

    /// Makes as many as it can, up to `count`, and returns the error that stopped it.
    fn crowd(count: usize) -> (Vec<Coroutine<(), (), ()>>, Option<io::Error>) {
        let mut all = Vec::with_capacity(count);
        let error = (0..count).try_for_each(|_| suspended().map(|coroutine| all.push(coroutine))).err();
        (all, error)
    }

    fn has_guard_regions() -> bool {
        // SAFETY: advice about no pages changes nothing, but unknown advice is still refused.
        unsafe { libc::madvise(ptr::null_mut(), 0, 102) == 0 }
    }

    #[test]
    fn guards_do_not_run_into_the_mapping_limit() {
        passes_in_child(|| {
            let before = resident_bytes();
            let (all, error) = crowd(40_000);
            if let Some(error) = error {
                return assert!(
                    !has_guard_regions() && error.to_string().contains("vm.max_map_count"),
                    "{error}"
                );
            }
            let grown = resident_bytes() - before;
            assert!(grown / all.len() < 6 * 1024, "{} bytes each", grown / all.len());
            drop(all);
            assert!(resident_bytes() - before < grown / 4, "the memory was not given back");
        });
    }

    #[test]
    fn measuring_touches_only_what_is_used() {
        passes_in_child(|| {
            let before = resident_bytes();
            let options = TaskOptions::new().stack_size(64 << 20).measure_stack(true);
            let mut coroutine = Coroutine::<(), (), ()>::with_options(Backend::Native, options, |_, ()| {
                use_stack(50_000);
            })
            .unwrap();
            coroutine.resume(());
            assert!((50_000..60_000).contains(&coroutine.stack_high_water()));
            assert!(resident_bytes() - before < 4 << 20);
        });
    }

    /// Makes this thread's kernel refuse guard regions, as one before Linux 6.13 does.
    fn refuse_guard_regions() {
        let load = |offset| libc::sock_filter { code: 0x20, jt: 0, jf: 0, k: offset };
        let skip_unless = |k, jf| libc::sock_filter { code: 0x15, jt: 0, jf, k };
        let answer = |k| libc::sock_filter { code: 0x06, jt: 0, jf: 0, k };
        let mut filter = [
            load(0), // The call's number.
            skip_unless(libc::SYS_madvise as u32, 3),
            load(32), // Its third argument.
            skip_unless(102, 1),
            answer(libc::SECCOMP_RET_ERRNO | libc::EINVAL as u32),
            answer(libc::SECCOMP_RET_ALLOW),
        ];
        let program = libc::sock_fprog { len: filter.len() as u16, filter: filter.as_mut_ptr() };
        // SAFETY: the program is valid, and only takes something away from this child.
        unsafe {
            libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
            libc::prctl(libc::PR_SET_SECCOMP, libc::SECCOMP_MODE_FILTER, &program);
        }
        assert!(!has_guard_regions());
    }

    #[test]
    fn without_guard_regions_the_error_names_the_limit() {
        let limit: usize = fs::read_to_string("/proc/sys/vm/max_map_count").unwrap().trim().parse().unwrap();
        passes_in_child(|| {
            refuse_guard_regions();
            let count = (limit / 2).min(40_000);
            let (all, error) = crowd(count);
            assert_eq!(
                error.is_some_and(|error| error.to_string().contains("vm.max_map_count")),
                count == limit / 2
            );
            drop(all);
            assert!(fs::read_to_string("/proc/self/maps").unwrap().lines().count() < 6000);
            assert!(crowd(5000).1.is_none());
        });
    }
}
