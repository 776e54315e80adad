//! The code of the copies that are loaded now, so that an address anywhere in the process can be given a line.

use super::image::Image;
use crate::c::backtrace;
use parking_lot::{Mutex, RwLock};
use spe_sim::Location;
use spe_sim::service::{CallSite, Symbols};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

static LOADED: RwLock<Vec<Arc<Code>>> = RwLock::new(Vec::new());

/// The code of one copy. It knows its lines even after the copy has been unloaded.
pub struct Code {
    image: Arc<Image>,
    bias: usize,
    /// The core that runs it.
    pub core: Mutex<Option<usize>>,
    /// The thread on which it last ran.
    pub thread: AtomicUsize,
}

impl Symbols for Code {
    fn locate(&self, address: u64) -> Option<Location> {
        let address = (address as usize).wrapping_sub(self.bias) as u64;
        self.image.code.contains(&address).then(|| self.image.debug().locate(address))?
    }

    fn find_running(&self, core: usize) -> Option<CallSite> {
        let frames =
            (*self.core.lock() == Some(core)).then(|| backtrace::of_thread(self.thread.load(Relaxed)))?;
        let mut frames = frames.into_iter().map(|instruction| instruction as u64);
        frames.find(|&instruction| self.locate(instruction).is_some()).map(CallSite::code)
    }
}

/// Lists a copy's code for as long as this lives.
pub(super) struct Listing(pub Arc<Code>);

impl Listing {
    pub fn new(bias: usize, image: &Arc<Image>) -> Self {
        let code = Arc::new(Code {
            image: image.clone(),
            bias,
            core: Mutex::default(),
            thread: AtomicUsize::new(0),
        });
        LOADED.write().push(code.clone());
        Self(code)
    }
}

impl Drop for Listing {
    fn drop(&mut self) {
        LOADED.write().retain(|code| !Arc::ptr_eq(code, &self.0));
    }
}

/// The code that has a line of the user's source for the instruction at `address`.
pub fn users_code_at(address: usize) -> Option<Arc<Code>> {
    LOADED.read_recursive().iter().find(|code| code.locate(address as u64).is_some()).cloned()
}
