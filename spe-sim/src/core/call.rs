//! A call from the user's code into the emulator, which gives its line to all that happens in it.

use super::room::{resume_counting, stop_counting};
use super::running::Running;
use crate::parts::call_stack;
use crate::words::{CallSite, Error, Result};

/// A call that the user's code has made. Errors, findings, waits and spans get its line until this is dropped.
///
/// Calls nest, and the outermost gives the line.
#[must_use = "the call ends when this is dropped"]
pub struct Call<'a> {
    running: &'a Running<'a>,
    outermost: bool,
    /// The site is only a stand-in, and the real one is somewhere on the stack.
    guessed: bool,
}

impl<'a> Call<'a> {
    /// A call from the Rust code that called the current function.
    #[track_caller]
    #[inline]
    pub(crate) fn enter(running: &'a Running<'a>) -> Self {
        Self::at(running, CallSite::caller())
    }

    #[inline]
    pub(crate) fn at(running: &'a Running<'a>, site: CallSite) -> Self {
        let outermost = !running.in_call.replace(true);
        if outermost {
            if running.measures {
                stop_counting(running, Some(site));
            }
            running.state().slots[running.number].who.site = site;
        }
        Self { running, outermost, guessed: false }
    }

    /// A call that may have come through a library. Searching the stack is slow, so that waits until
    /// the line is wanted.
    pub(crate) fn through_library(
        running: &'a Running<'a>,
        site: Option<CallSite>,
        stand_in: CallSite,
    ) -> Self {
        if let Some(site) = site.filter(|&site| call_stack::is_users(site)) {
            return Self::at(running, site);
        }
        let mut call = Self::at(running, stand_in);
        let wanted = running.state().observers.want_details();
        if call.outermost && wanted {
            call.search_stack();
        }
        call.guessed = call.outermost && !wanted && !std::thread::panicking();
        call
    }

    fn search_stack(&self) -> Option<CallSite> {
        let found = call_stack::users_line()?;
        self.running.state().slots[self.running.number].who.site = found;
        // The search itself takes much stack.
        self.running.high_water.set(self.running.task.stack_high_water());
        Some(found)
    }

    /// Ends the call. If `result` is an error that later ends the run, it is shown with this call's line.
    #[inline]
    pub fn leave<T>(self, result: Result<T>) -> Result<T> {
        result.map_err(|error| self.blame(error))
    }

    #[cold]
    fn blame(&self, error: Error) -> Error {
        if self.guessed {
            self.search_stack();
        }
        error.at(self.running.state().slots[self.running.number].who.site)
    }

    #[cold]
    fn finish_slowly(&self) {
        let running = self.running;
        if self.guessed && std::thread::panicking() {
            running.state().slots[running.number].found_site = call_stack::users_line();
        }
        if running.measures {
            resume_counting(running);
        }
    }
}

impl Drop for Call<'_> {
    #[inline]
    fn drop(&mut self) {
        if self.outermost {
            self.running.in_call.set(false);
            if self.guessed || self.running.measures {
                self.finish_slowly();
            }
        }
    }
}
