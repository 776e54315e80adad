//! An allocator that counts what a Rust program allocates on each SPE.
//!
//! Before each block lies a pointer to the account that paid for it, so whoever frees it, on whichever
//! thread, pays back the right one.
#![allow(unsafe_code)]

use super::call_stack;
use crate::words::CallSite;
use parking_lot::Mutex;
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

/// The heap of one SPE.
#[derive(Default)]
pub(crate) struct HeapAccount {
    live: AtomicUsize,
    peak: AtomicUsize,
    /// An allocation that takes the heap past this has its line looked up.
    room: AtomicUsize,
    culprit: Mutex<Option<CallSite>>,
}

type Payer = Option<Arc<HeapAccount>>;

static INSTALLED: AtomicBool = AtomicBool::new(false);

thread_local! {
    /// It has no destructor, so the allocator can use it at any time.
    static PAYER: Cell<ManuallyDrop<Payer>> = const { Cell::new(ManuallyDrop::new(None)) };
}

/// Whether [`CountedHeap`] is the global allocator.
pub(crate) fn is_counted() -> bool {
    INSTALLED.load(Relaxed)
}

/// Has `payer` pay for what this thread allocates from now on, and returns the one before.
pub(crate) fn set_payer(payer: Payer) -> Payer {
    ManuallyDrop::into_inner(PAYER.replace(ManuallyDrop::new(payer)))
}

impl HeapAccount {
    pub fn live(&self) -> usize {
        self.live.load(Relaxed)
    }

    pub fn set_room(&self, bytes: usize) {
        self.room.store(bytes, Relaxed);
    }

    /// The most that was allocated since the last call, and the line that took it past the room.
    pub fn take_peak(&self) -> (usize, Option<CallSite>) {
        (self.peak.swap(0, Relaxed).max(self.live()), self.culprit.lock().take())
    }

    fn charge(&self, bytes: usize) {
        let live = self.live.fetch_add(bytes, Relaxed) + bytes;
        if self.peak.fetch_max(live, Relaxed) < live && live > self.room.load(Relaxed) {
            self.set_room(live.saturating_mul(2));
            *self.culprit.lock() = call_stack::users_line();
        }
    }
}

/// Charges this thread's payer for `bytes`, if it has one.
fn charge(bytes: usize) -> Payer {
    // While the payer is taken, what the charging itself allocates is free.
    let account = set_payer(None)?;
    // A panic's message and backtrace are not the program's doing.
    let payer = (!std::thread::panicking()).then(|| account.clone()).inspect(|account| account.charge(bytes));
    set_payer(Some(account));
    payer
}

fn refund(payer: Payer, bytes: usize) {
    if let Some(account) = payer {
        account.live.fetch_sub(bytes, Relaxed);
    }
}

/// The system's allocator, with what a program allocates on an SPE counted against its local store.
///
/// A library must not choose the global allocator, so the program does:
///
/// ```
/// #[global_allocator]
/// static HEAP: spe_sim::CountedHeap = spe_sim::CountedHeap;
/// # fn main() {}
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct CountedHeap;

/// The layout with the payer in front, and where the caller's block starts in it.
fn with_payer(layout: Layout) -> Option<(Layout, usize)> {
    // The payer takes 16 bytes, so a `Vec` is as fit for a direct transfer as the system's allocator made it.
    Layout::from_size_align(16, align_of::<Payer>()).ok()?.extend(layout).ok()
}

impl CountedHeap {
    fn allocate(layout: Layout, from_system: impl FnOnce(Layout) -> *mut u8) -> *mut u8 {
        if !is_counted() {
            INSTALLED.store(true, Relaxed);
        }
        let Some((whole, offset)) = with_payer(layout) else { return std::ptr::null_mut() };
        let start = from_system(whole);
        if start.is_null() {
            return start;
        }
        // SAFETY: `start` is a fresh block of layout `whole`, which has a `Payer` at 0 and the rest at `offset`.
        unsafe {
            start.cast::<Payer>().write(charge(layout.size()));
            start.add(offset)
        }
    }
}

// SAFETY: each block is the end of one from `System`, at an offset that keeps its alignment and that
// depends only on that alignment.
unsafe impl GlobalAlloc for CountedHeap {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the size is not zero, since it includes the payer.
        Self::allocate(layout, |whole| unsafe { System.alloc(whole) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as in `alloc`.
        Self::allocate(layout, |whole| unsafe { System.alloc_zeroed(whole) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        let Some((whole, offset)) = with_payer(layout) else { return };
        // SAFETY: the block came from this allocator with this layout, so its payer lies `offset` before it.
        unsafe {
            let start = block.sub(offset);
            refund(start.cast::<Payer>().read(), layout.size());
            System.dealloc(start, whole);
        }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        let wanted = Layout::from_size_align(size, layout.align()).ok().and_then(with_payer);
        let (Some((whole, offset)), Some((wanted, _))) = (with_payer(layout), wanted) else {
            return std::ptr::null_mut();
        };
        // SAFETY: as in `dealloc`; `wanted` is a valid layout of the same alignment, and the payer moves with the block.
        unsafe {
            let start = System.realloc(block.sub(offset), whole, wanted.size());
            if start.is_null() {
                return start;
            }
            refund(start.cast::<Payer>().read(), layout.size());
            start.cast::<Payer>().write(charge(size));
            start.add(offset)
        }
    }
}
