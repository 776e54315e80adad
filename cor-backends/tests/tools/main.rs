//! Coroutines under gdb, valgrind and AddressSanitizer. These need the tools, so `.ci/checks/tools` runs them.
#![cfg(all(feature = "std", target_os = "linux", not(loom)))]
#![allow(unsafe_code)]

use cor_backends::{Backend, Coroutine, Resumed, TaskOptions, Yielder};
use std::ffi::{CString, c_int};
use std::process::Command;
use std::{env, mem};

type Suspend = extern "C-unwind" fn(&Yielder<(), ()>);
type Touch = extern "C-unwind" fn(Suspend, &Yielder<(), ()>, c_int, c_int) -> c_int;

/// The length of the arrays in `frames.c`.
const LENGTH: c_int = 40;

extern "C-unwind" fn suspend(yielder: &Yielder<(), ()>) {
    yielder.suspend(());
}

/// What the tools watch: coroutines that end, are dropped and reuse stacks, each reading one element.
#[test]
#[ignore = "the other tests run it"]
fn subject() {
    let Ok(case) = env::var("TOOLS_CASE") else { return };
    let [backend, index, on_heap, library] = Vec::from_iter(case.splitn(4, ' '))[..] else {
        panic!("{case}")
    };
    let (backend, index, on_heap) =
        (backend.parse::<Backend>().unwrap(), index.parse().unwrap(), on_heap.parse().unwrap());
    // SAFETY: the library is `frames.c`, whose function has this signature.
    let touch: Touch = unsafe {
        let library = libc::dlopen(CString::new(library).unwrap().as_ptr(), libc::RTLD_NOW);
        assert!(!library.is_null());
        mem::transmute(libc::dlsym(library, c"touch".as_ptr()))
    };
    for round in 0..4 {
        let options = TaskOptions::new().measure_stack(round % 2 == 0);
        // Closures of two sizes put the frames at different places in a stack that is reused.
        let large = [1; 999];
        let all = [
            Coroutine::with_options(backend, options.clone(), move |yielder, ()| {
                touch(suspend, yielder, index, on_heap)
            }),
            Coroutine::with_options(backend, options.clone(), move |yielder, ()| {
                touch(suspend, yielder, 0, 0) * large[round]
            }),
            Coroutine::with_options(backend, options, move |yielder, ()| touch(suspend, yielder, 0, 0)),
        ];
        let mut all = all.map(Result::unwrap);
        all.iter_mut().for_each(|coroutine| assert_eq!(coroutine.resume(()), Resumed::Suspended(())));
        for coroutine in &mut all[..2] {
            assert!(matches!(coroutine.resume(()), Resumed::Finished(_)));
            assert_eq!(coroutine.stack_high_water() > 0, round % 2 == 0);
        }
    }
}

/// Runs `subject` after the words of `tool`, with `frames.c` built with `flags`. Returns whether it succeeded,
/// and what it printed.
fn watch(tool: &[&str], flags: &[&str], backend: Backend, index: c_int, on_heap: bool) -> (bool, String) {
    let folder = tempfile::tempdir().unwrap();
    let library = folder.path().join("frames.so");
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/tools/frames.c");
    let mut compiler = Command::new("gcc");
    compiler.args(["-Wall", "-Wextra", "-g", "-shared", "-fPIC", source]).args(flags).arg("-o").arg(&library);
    assert!(compiler.status().unwrap().success());
    let output = Command::new(tool[0])
        .args(&tool[1..])
        .arg(env::current_exe().unwrap())
        .args(["subject", "--exact", "--ignored"])
        .env("TOOLS_CASE", format!("{backend} {index} {} {}", c_int::from(on_heap), library.display()))
        .output()
        .unwrap();
    (output.status.success(), String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into())
}

#[test]
#[ignore = "needs valgrind"]
fn valgrind_reports_a_planted_fault_and_nothing_else() {
    let valgrind = ["valgrind", "--error-exitcode=9"];
    for &backend in Backend::available() {
        let (passed, printed) = watch(&valgrind, &[], backend, LENGTH - 1, true);
        assert!(passed && !printed.contains("switching stacks"), "{backend}: {printed}");
        let (_, printed) = watch(&valgrind, &[], backend, LENGTH, true);
        assert!(
            printed.contains("touch (frames.c:15)") && printed.contains("from 1 contexts"),
            "{backend}: {printed}"
        );
    }
}

#[test]
#[ignore = "needs libasan"]
fn address_sanitizer_reports_a_planted_fault_and_nothing_else() {
    let runtime = Command::new("gcc").arg("-print-file-name=libasan.so").output().unwrap().stdout;
    let preload = format!("LD_PRELOAD={}", String::from_utf8(runtime).unwrap().trim());
    for &backend in Backend::available() {
        for moved_frames in [0, 1] {
            let options = format!("ASAN_OPTIONS=detect_leaks=0:detect_stack_use_after_return={moved_frames}");
            let run =
                |index| watch(&["env", &preload, &options], &["-fsanitize=address"], backend, index, false);
            let (passed, printed) = run(LENGTH - 1);
            assert!(passed && !printed.contains("=="), "{backend}: {printed}");
            let (_, printed) = run(LENGTH);
            assert!(
                printed.contains("stack-buffer-overflow") && printed.contains("'local'"),
                "{backend}: {printed}"
            );
        }
    }
}

#[test]
#[ignore = "needs gdb"]
fn gdb_shows_a_coroutines_frames_and_stops_at_its_first() {
    let commands =
        ["set breakpoint pending on", "break frames.c:15", "run", "backtrace"].map(|line| ["-ex", line]);
    let gdb = [&["gdb", "-nx", "-batch"], commands.as_flattened(), &["--args"]].concat();
    for &backend in Backend::available() {
        let (_, printed) = watch(&gdb, &[], backend, 7, false);
        let frames = Vec::from_iter(printed.lines().filter(|line| line.starts_with('#')));
        assert!(frames.len() > 3 && frames[0].contains("index=7"), "{backend}: {printed}");
        assert!(!printed.contains("?? ()") && !printed.contains("Backtrace stopped"), "{backend}: {printed}");
    }
}
