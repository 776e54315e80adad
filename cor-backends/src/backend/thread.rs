//! The pthread backend's threads, which are joined when dropped.

pub use imp::Thread;

/// A POSIX thread on one of our stacks, so that it is guarded and measured like any other coroutine.
#[cfg(has_mmap)]
mod imp {
    use crate::stack::Stack;
    use std::ffi::{CString, c_void};
    use std::mem::MaybeUninit;
    use std::{io, ptr};

    pub struct Thread(libc::pthread_t);

    extern "C" fn start<F: FnOnce()>(main: *mut c_void) -> *mut c_void {
        crate::crash::watch_this_thread();
        // SAFETY: `spawn` gave this box away.
        let (name, main) = *unsafe { Box::from_raw(main.cast::<(String, F)>()) };
        name_this_thread(&name);
        main();
        ptr::null_mut()
    }

    fn name_this_thread(name: &str) {
        let Ok(name) = CString::new(name) else { return };
        cfg_select! {
            // SAFETY: the name ends with a zero.
            target_os = "linux" => unsafe { libc::pthread_setname_np(libc::pthread_self(), name.as_ptr()); },
            // SAFETY: as above.
            target_vendor = "apple" => unsafe { libc::pthread_setname_np(name.as_ptr()); },
            _ => drop(name),
        }
    }

    impl Thread {
        /// # Safety
        /// `stack` is unused, and outlives the thread.
        pub unsafe fn spawn<F: FnOnce() + Send + 'static>(stack: &Stack, main: F) -> io::Result<Self> {
            // Apple takes only whole pages.
            let size = stack.area.len() & !(crate::stack::page_size() - 1);
            let main = Box::into_raw(Box::new((stack.label().thread_name(), main)));
            let (mut attributes, mut thread) = (MaybeUninit::uninit(), MaybeUninit::uninit());
            // SAFETY: each call gets what the one before it initialised. The box has one owner: the
            // thread if it started, and else this function.
            unsafe {
                let mut error = libc::pthread_attr_init(attributes.as_mut_ptr());
                if error == 0 {
                    error = pthread_attr_setstack(attributes.as_mut_ptr(), stack.area.bottom.cast(), size);
                    if error == 0 {
                        let attributes = attributes.as_ptr();
                        error =
                            libc::pthread_create(thread.as_mut_ptr(), attributes, start::<F>, main.cast());
                    }
                    libc::pthread_attr_destroy(attributes.as_mut_ptr());
                }
                if error == 0 {
                    return Ok(Self(thread.assume_init()));
                }
                drop(Box::from_raw(main));
                Err(super::explain(io::Error::from_raw_os_error(error)))
            }
        }
    }

    impl Drop for Thread {
        fn drop(&mut self) {
            // SAFETY: the thread is joinable, and this is the only join.
            unsafe { libc::pthread_join(self.0, ptr::null_mut()) };
        }
    }

    // POSIX, but the `libc` crate lacks it on some systems.
    unsafe extern "C" {
        fn pthread_attr_setstack(
            attributes: *mut libc::pthread_attr_t,
            bottom: *mut c_void,
            size: usize,
        ) -> i32;
    }
}

/// A thread whose stack the system makes and guards. Rust reports an overflow by the thread's name.
#[cfg(not(has_mmap))]
mod imp {
    use crate::{stack::Stack, sync::thread};
    use std::io;

    pub struct Thread(Option<thread::JoinHandle<()>>);

    impl Thread {
        pub unsafe fn spawn(stack: &Stack, main: impl FnOnce() + Send + 'static) -> io::Result<Self> {
            let label = stack.label();
            let name = format!("{label}, with a stack of {} KiB", label.size / 1024).replace('\0', " ");
            let thread = thread::Builder::new().name(name).stack_size(label.size).spawn(main);
            Ok(Self(Some(thread.map_err(super::explain)?)))
        }
    }

    impl Drop for Thread {
        fn drop(&mut self) {
            // The coroutine catches its own panics, so there is none to pass on.
            drop(self.0.take().map(thread::JoinHandle::join));
        }
    }
}

fn explain(error: std::io::Error) -> std::io::Error {
    let cure = "use fewer coroutines or another backend, or raise the thread limit (ulimit -u)";
    std::io::Error::new(error.kind(), format!("cannot start a thread for a coroutine: {error}; {cure}"))
}
