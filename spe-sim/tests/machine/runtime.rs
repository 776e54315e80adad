//! What a runtime with buffers, flags and threads of its own uses.

use parking_lot::Mutex;
use spe_sim::service::{Access, Caller, Command, CommandBuffer, Stamp};
use spe_sim::{Config, MemoryLimit, Region, Result, Simulator, Tag};
use std::sync::Arc;

/// Keeps the stamp with which it lands.
#[derive(Clone, Default)]
struct Buffer(Arc<Mutex<([u8; 16], Option<Stamp>)>>);

impl CommandBuffer for Buffer {
    fn with_bytes(&self, copy: &mut dyn FnMut(&mut [u8]) -> Result<()>) -> Result<()> {
        copy(&mut self.0.lock().0)
    }

    fn landed(&self, stamp: &Stamp) -> Vec<(usize, usize)> {
        self.0.lock().1 = Some(stamp.clone());
        Vec::new()
    }
}

fn checked() -> Simulator<'static> {
    let mut config = Config::default();
    (config.spes, config.check) = (1, true);
    Simulator::new(config).unwrap()
}

#[test]
fn a_flag_gives_order_to_what_it_is_fenced_behind_and_to_nothing_else() {
    for (tag, is_clean) in [(Tag::fence(0), true), (Tag::from(0), false), (Tag::fence(1), false)] {
        let (memory, flag) = (Region::in_memory("memory", &MemoryLimit::new(1 << 20)), Buffer::default());
        let reader = |ppe: &spe_sim::Ppe<'_>| {
            let caller = Caller::from(ppe);
            while flag.0.lock().1.is_none() {
                caller.synchronize(100.0);
            }
            caller.acquire(flag.0.lock().1.as_ref().unwrap());
            caller.declare(Access::Read, &memory, 0..16);
            Ok(())
        };
        let outcome = checked().with_ppe(reader).run(|spe| {
            let caller = Caller::from(spe);
            caller
                .issue(&Command::new(Access::Write, &memory, 0.into(), &[(0..16, 0)]), Buffer::default())?;
            caller.issue(&Command::new(Access::FlagWrite, &memory, tag, &[(0..16, 128)]), flag.clone())
        });
        assert_eq!(outcome.is_ok(), is_clean, "{tag:?}: {outcome:?}");
    }
}

#[test]
fn a_thread_learns_nothing_from_another_that_shares_its_core() {
    let (memory, done) =
        (Region::in_memory("memory", &MemoryLimit::new(1 << 20)), Arc::new(Mutex::new(None)));
    let main = |ppe: &spe_sim::Ppe<'_>| {
        let (caller, theirs) = (Caller::from(ppe), done.clone());
        while done.lock().is_none() {
            caller.synchronize(100.0);
        }
        caller.spawn_thread("learner", move |thread| {
            thread.acquire(&theirs.lock().take().unwrap());
            Ok(())
        })?;
        caller.yield_now();
        assert!(done.lock().is_none());
        caller.declare(Access::Read, &memory, 0..16);
        Ok(())
    };
    let outcome = checked().with_ppe(main).run(|spe| {
        Caller::from(spe).declare(Access::Write, &memory, 0..16);
        *done.lock() = Some(Caller::from(spe).release());
        Ok(())
    });
    assert!(outcome.unwrap_err().to_string().contains("race"));
}

#[test]
fn a_run_can_be_ended_while_an_spe_waits_for_work() {
    let end = |ppe: &spe_sim::Ppe<'_>| {
        let caller = Caller::from(ppe);
        let waiter = caller.begin_wait("end", &"a sleep".into());
        waiter.set_alarm(0.5);
        waiter.sleep().map(|()| caller.end_run())
    };
    let report = checked().with_ppe(end).run(|spe| Caller::from(spe).wait_for_work()).unwrap();
    assert!((0.5..0.501).contains(&report.model_seconds().unwrap()));
}
