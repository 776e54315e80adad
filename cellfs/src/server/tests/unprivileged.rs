//! Makes permissions count, even when the tests run as root.

const NOBODY: u32 = 65534;

/// While it lives, this thread has only an ordinary user's rights to files.
pub(super) struct Unprivileged {
    pub was_root: bool,
}

#[allow(unsafe_code)]
fn act_as(user: u32) {
    // SAFETY: it takes no pointers, and changes only this thread.
    let [_, now] = [(); 2].map(|()| unsafe { libc::setfsuid(user) });
    assert_eq!(now as u32, user, "cannot act as another user");
}

impl Unprivileged {
    pub fn begin() -> Self {
        let was_root = rustix::process::geteuid().is_root();
        if was_root {
            act_as(NOBODY);
        }
        Self { was_root }
    }

    /// Does `work` as the user who started the tests.
    pub fn pause(&self, work: impl FnOnce()) {
        self.was_root.then(|| act_as(0));
        work();
        self.was_root.then(|| act_as(NOBODY));
    }
}

impl Drop for Unprivileged {
    fn drop(&mut self) {
        self.was_root.then(|| act_as(0));
    }
}
