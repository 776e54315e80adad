//! A context: a program and its mailboxes, which exist before it has an SPE and after it has left one.

use super::standstill::{Sleeper, Waiters};
use crate::c::sdk::memory::{Store, Window};
use parking_lot::Mutex;
use spe_sim::Region;
use spe_sim::service::Stamp;
use std::collections::VecDeque;
use std::sync::Arc;

const INBOUND_DEPTH: usize = 4;
/// `SPE_CFG_SIGNOTIFY1_OR`. The next bit is for the second register.
const SIGNAL_OR: u32 = 0x10;

/// A value, and what its sender had done before sending it.
type Word = (u32, Stamp);

pub struct Context {
    pub handle: usize,
    /// Such as `context 3`, in the order of creation.
    pub name: Arc<str>,
    pub flags: u32,
    pub state: Mutex<Ports>,
}

/// Why a context's program has stopped, and what it had done by then.
#[derive(Clone)]
pub struct Stop {
    pub has_exited: bool,
    pub code: i32,
    pub stamp: Stamp,
}

#[derive(Default)]
pub enum Phase {
    #[default]
    Idle,
    Running,
    /// Its program has stopped, and `spe_context_run` has yet to return.
    Stopped(Stop),
    /// It has called `spu_stop`, and goes on when it is run again.
    Paused,
}

/// All of a context that changes.
#[derive(Default)]
pub struct Ports {
    pub inbound: VecDeque<Word>,
    /// The plain mailbox and the one that interrupts.
    pub outbound: [Option<Word>; 2],
    pub signals: [Option<Word>; 2],
    pub waiters: Waiters,
    pub phase: Phase,
    /// The stops that `spe_stop_info_read` has yet to give.
    pub stops: VecDeque<Stop>,
    /// The tags of the PPE's transfers for it that have not been waited for.
    pub proxy_tags: u32,

    /// Its program's index, and the loaded copy.
    pub program: Option<usize>,
    pub store: Option<Arc<Store>>,
    pub has_constructed: bool,
    /// The SPE that it runs on, or last ran on, and the coroutine there.
    pub spe: usize,
    pub runner: Option<Arc<Sleeper>>,
    pub is_destroyed: bool,

    /// Its store and its registers as other cores reach them, once one does.
    pub window: Option<Window>,
    pub store_region: Option<Region>,
    pub register_region: Option<Region>,
    /// What came before the flags that others have put in its store, and all that it has done itself.
    pub arrived: Stamp,
    pub finished: Stamp,
}

/// A register that other cores can reach by its address.
#[derive(Clone, Copy, PartialEq)]
pub enum Register {
    Outbound,
    Inbound,
    MailboxStatus,
    Signal(usize),
}

impl Register {
    /// Where the areas that `spe_ps_area_get` names lie in a context's registers.
    pub const AREAS: [usize; 5] = [0, 0x3000, 0x4000, 0x14000, 0x1c000];

    pub fn at(offset: usize) -> Option<Self> {
        Some(match offset {
            0x4004 => Self::Outbound,
            0x400c => Self::Inbound,
            0x4014 => Self::MailboxStatus,
            0x1400c => Self::Signal(0),
            0x1c00c => Self::Signal(1),
            _ => return None,
        })
    }
}

impl Ports {
    pub fn inbound_room(&self) -> usize {
        INBOUND_DEPTH - self.inbound.len()
    }
}

impl Context {
    /// As on a Cell, a word written to a full mailbox replaces the last one.
    pub fn write_register(&self, ports: &mut Ports, register: Register, (bits, mut stamp): Word) {
        match register {
            Register::Inbound => {
                ports.inbound.truncate(INBOUND_DEPTH - 1);
                ports.inbound.push_back((bits, stamp));
            }
            Register::Signal(number) => {
                let old = ports.signals[number]
                    .take()
                    .filter(|_| self.flags & SIGNAL_OR << number != 0)
                    .unwrap_or_default();
                stamp.merge(&old.1);
                ports.signals[number] = Some((old.0 | bits, stamp));
            }
            Register::Outbound | Register::MailboxStatus => {}
        }
    }
}
