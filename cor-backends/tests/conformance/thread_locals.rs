//! Which backends let a resumer see what a coroutine has lent through a thread-local, as the crate's front page says.

use cor_backends::{Backend, Coroutine};

scoped_tls::scoped_thread_local!(static LENT: u32);

on_every_backend! {
    fn only_a_thread_of_its_own_hides_a_suspended_scope(backend) {
        let mut coroutine = Coroutine::new(backend, |yielder, ()| LENT.set(&1, || yielder.suspend(()))).unwrap();
        coroutine.resume(());
        assert_eq!(LENT.is_set(), backend != Backend::Pthread);
        drop(coroutine);
        assert!(!LENT.is_set());
    }
}
