//! The calls that both sides have: clocks, sleep, and atomic words.

use super::actor::Actor;
use crate::c::sdk::abi::{Answer, Request, broken};
use spe_sim::service::{Access, CallSite};
use std::time::{SystemTime, UNIX_EPOCH};

/// The rate of the time base and the decrementer on a PlayStation 3.
pub const TIME_BASE_HZ: f64 = 79.8e6;
/// A timed run begins on 1 January 2008, so that one which seeds from the clock repeats.
const TIMED_EPOCH: f64 = 1_199_145_600.0;
/// Reading a clock through the system takes this long, so no two readings are equal.
const SYSTEM_CALL_NS: f64 = 1000.0;

impl Actor<'_> {
    /// What the calendar showed at the start of the run, in whole seconds, and the seconds since then.
    fn calendar(&self) -> (i64, f64) {
        if self.caller.model().is_some() {
            return (TIMED_EPOCH as i64, self.caller.now());
        }
        let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
        (now.as_secs() as i64, f64::from(now.subsec_nanos()) / 1e9)
    }

    /// When the calendar will show the `timespec` at `address`, on the clock of the run.
    pub fn deadline_at(&self, address: usize) -> Answer<f64> {
        let ([seconds, nanoseconds], (whole, rest)) =
            (self.chip.memory.read::<[i64; 2]>(address)?, self.calendar());
        Ok(self.caller.now() + seconds.saturating_sub(whole) as f64 + nanoseconds as f64 / 1e9 - rest)
    }

    fn read_clock(&self, nanoseconds: f64) -> (i64, f64) {
        if self.caller.model().is_some() {
            let note = "the PPE's own computing is not costed, so a span that the program times there holds only its waits";
            self.caller.is_ppe().then(|| self.chip.advise_once(self.caller, note, CallSite::default()));
            self.caller.synchronize(nanoseconds);
        }
        self.calendar()
    }

    /// Seconds and their parts, of which a second has `parts`.
    fn time_of_day(&self, parts: f64) -> [i64; 2] {
        let (whole, rest) = self.read_clock(SYSTEM_CALL_NS);
        [whole + rest as i64, (rest.fract() * parts) as i64]
    }

    fn ticks(&self, hertz: f64, nanoseconds: f64) -> usize {
        self.read_clock(nanoseconds);
        (self.caller.now() * hertz) as usize
    }

    fn sleep(&self, seconds: f64) -> Answer {
        self.caller.yield_now();
        self.wait_until("end", &"a sleep".into(), Some(self.caller.now() + seconds), || Ok(None::<()>))
            .map(|_| 0)
    }

    /// Changes a word of main memory in one step, as a reservation and a conditional store do.
    pub fn update_word(&self, address: usize, change: impl Fn(i32) -> Option<i32>) -> Answer<i32> {
        let latency = self.caller.model().and_then(|model| model.get("latency-ns")).unwrap_or(0.0);
        self.caller.synchronize(if self.caller.is_ppe() { 0.0 } else { 2.0 * latency });
        let (chip, word) = (self.chip, address..address + 4);
        let old = chip.memory.update_word(address, &change)?;
        let has_changed = change(old).is_some_and(|new| new != old);
        if self.caller.is_checked() {
            self.caller.acquire(&chip.flags.stamp_of(&word));
            let access = if has_changed { Access::AtomicWrite } else { Access::AtomicRead };
            self.caller.declare(access, &chip.region, address as u64..address as u64 + 4);
            chip.flags.set(word, &self.caller.release());
        }
        if has_changed {
            chip.standstill.note_change()
        } else {
            self.poll()?
        }
        Ok(old)
    }
}

/// Carries out such a call. `load` and `store` reach the caller's own memory.
pub fn call_of_either_side(
    actor: &Actor<'_>,
    request: &Request,
    load: impl Fn(usize, &mut [u8]) -> Answer<()>,
    store: impl Fn(usize, &[u8]) -> Answer<()>,
) -> Answer {
    let [a, b, c, ..] = request.arguments;
    let give = |address: usize, words: &[i64]| {
        if address == 0 { Ok(0) } else { store(address, bytemuck::cast_slice(words)).map(|()| 0) }
    };
    let word = |change: &dyn Fn(i32) -> Option<i32>| {
        actor.update_word(a as u32 as usize, change).map(|old| old as usize)
    };
    match request.name() {
        "cellfs_time_base" => Ok(actor.ticks(TIME_BASE_HZ, 1e9 / TIME_BASE_HZ)),
        "clock" => Ok(actor.ticks(1e6, SYSTEM_CALL_NS)),
        "times" => {
            let ticks = actor.ticks(100.0, SYSTEM_CALL_NS);
            give(a, &[ticks as i64, 0, 0, 0]).map(|_| ticks)
        }
        "time" => {
            actor.caller.synchronize(SYSTEM_CALL_NS);
            let (whole, rest) = actor.calendar();
            give(a, &[whole + rest as i64]).map(|_| (whole + rest as i64) as usize)
        }
        "gettimeofday" => give(a, &actor.time_of_day(1e6)),
        "clock_gettime" => give(b, &actor.time_of_day(1e9)),
        "ftime" => {
            let [seconds, milliseconds] = actor.time_of_day(1e3);
            give(a, &[seconds])
                .and_then(|_| store(a + 8, bytemuck::bytes_of(&[milliseconds as u16, 0, 0])))
                .map(|()| 0)
        }
        "sleep" => actor.sleep(f64::from(a as u32)),
        "usleep" => actor.sleep(f64::from(a as u32) / 1e6),
        "nanosleep" => {
            let mut span = [0i64; 2];
            load(a, bytemuck::cast_slice_mut(&mut span))?;
            actor.sleep(span[0] as f64 + span[1] as f64 / 1e9)
        }
        "cellfs_word_add" => word(&|old| Some(old.wrapping_add(b as i32))),
        "cellfs_word_set" => word(&|_| Some(b as i32)),
        "cellfs_word_replace" => word(&|old| (old == b as i32).then_some(c as i32)),
        name => broken(format!("the emulator has no {name}")),
    }
}
