//! Lets long computations end early once nobody waits for them.
//!
//! A loop that finds itself abandoned returns whatever it has, which must be neither kept nor shown.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

thread_local! {
    static WATCHED: RefCell<Option<Flag>> = const { RefCell::new(None) };
}

#[derive(Clone, Debug, Default)]
pub struct Flag(Arc<AtomicBool>);

impl Flag {
    pub fn raise(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    pub fn is_raised(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// Puts the earlier flag back, also when the work panics.
struct Restore(Option<Flag>);

impl Drop for Restore {
    fn drop(&mut self) {
        WATCHED.set(self.0.take());
    }
}

/// Does the work on this thread, which counts as abandoned once the flag is raised.
pub fn watching<T>(flag: Flag, work: impl FnOnce() -> T) -> T {
    let _restore = Restore(WATCHED.replace(Some(flag)));
    work()
}

pub fn is_abandoned() -> bool {
    WATCHED.with_borrow(|flag| flag.as_ref().is_some_and(Flag::is_raised))
}
