//! Ends long computations once nobody waits for them.
//!
//! Abandoned work unwinds to whoever watches it, so no half-finished result can be kept or shown.

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

thread_local! {
    static WATCHED: RefCell<Option<Flag>> = const { RefCell::new(None) };
}

#[derive(Clone, Debug, Default)]
pub struct Flag(Arc<AtomicBool>);

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("nobody waits for this work any more")]
pub struct Abandoned;

impl Flag {
    pub fn raise(&self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

/// Does the work on this thread, and gives it up at its next checkpoint once the flag is raised.
pub fn watching<T>(flag: Flag, work: impl FnOnce() -> T) -> Result<T, Abandoned> {
    let earlier = WATCHED.replace(Some(flag));
    let outcome = catch_unwind(AssertUnwindSafe(work));
    WATCHED.set(earlier);
    outcome.map_err(|payload| *payload.downcast().unwrap_or_else(|panic| resume_unwind(panic)))
}

/// Every long loop calls this. It does not return if the work has been abandoned.
pub fn checkpoint() {
    if WATCHED.with_borrow(|flag| flag.as_ref().is_some_and(|flag| flag.0.load(Ordering::Relaxed))) {
        resume_unwind(Box::new(Abandoned));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::design::Static;
    use crate::evaluate::Cell;
    use crate::model::{ModelSpace, Prior, Stream, random};

    #[test]
    fn abandoned_work_gives_no_result_and_leaves_nothing_in_a_cache() {
        let cell = Cell::matched(&ModelSpace::new(Prior::lab(6), 6), 8);
        let design = |strategy: &Static| cell.screen(strategy, 0, &mut random(0, Stream::Design, [0, 0]), |_, _| 0.0);
        let (flag, used) = (Flag::default(), Static::default());
        flag.raise();
        assert_eq!(watching(flag, || design(&used)), Err(Abandoned));
        assert_eq!(watching(Flag::default(), || design(&used)), Ok(design(&Static::default())));
    }
}
