//! Valgrind's client requests: instructions that do nothing on a processor, and that valgrind recognises.

const RUNNING_ON_VALGRIND: usize = 0x1001;
const STACK_REGISTER: usize = 0x1501;
const CHANGE_ERR_DISABLEMENT: usize = 0x1801;
const MAKE_MEM_UNDEFINED: usize = 0x4d43_0001;

/// Returns valgrind's answer, or 0 without valgrind.
fn request(code: usize, first: usize, second: usize) -> usize {
    let arguments = [code, first, second, 0, 0, 0];
    cfg_select! {
        all(has_native, target_arch = "x86_64") => {
            let mut answer = 0;
            // SAFETY: the rotations add up to two whole turns, and valgrind only reads the arguments.
            unsafe {
                std::arch::asm!(
                    "rol rdi, 3", "rol rdi, 13", "rol rdi, 61", "rol rdi, 51", "xchg rbx, rbx",
                    in("rax") arguments.as_ptr(), inout("rdx") answer, options(nostack),
                );
            }
            answer
        }
        all(has_native, target_arch = "aarch64") => {
            let mut answer = 0;
            // SAFETY: as above.
            unsafe {
                std::arch::asm!(
                    "ror x12, x12, #3", "ror x12, x12, #13", "ror x12, x12, #51", "ror x12, x12, #61",
                    "orr x10, x10, x10",
                    in("x4") arguments.as_ptr(), inout("x3") answer, options(nostack),
                );
            }
            answer
        }
        _ => {
            let _ = arguments;
            0
        }
    }
}

pub fn is_running() -> bool {
    request(RUNNING_ON_VALGRIND, 0, 0) != 0
}

/// Says that these bytes are a stack from now on.
pub fn register_stack(bottom: *mut u8, size: usize) {
    request(STACK_REGISTER, bottom.addr(), bottom.addr() + size - 1);
}

/// Says that these bytes may be written again, although frames there have returned.
pub fn mark_unwritten(bottom: *mut u8, size: usize) {
    request(MAKE_MEM_UNDEFINED, bottom.addr(), size);
}

/// Runs `action`, which reads dead frames on purpose, without reporting this thread's errors.
pub fn unreported<T>(action: impl FnOnce() -> T) -> T {
    request(CHANGE_ERR_DISABLEMENT, 1, 0);
    let result = action();
    request(CHANGE_ERR_DISABLEMENT, usize::MAX, 0);
    result
}
