//! Panics as values, for work whose failure must not end the process.

use std::panic::{AssertUnwindSafe, catch_unwind};

/// Runs `work`, and gives a panic in it back as its message.
pub fn catching<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        text.unwrap_or("an unknown panic").to_owned()
    })
}
