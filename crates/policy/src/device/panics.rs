//! Panics on the threads on which CubeCL compiles and launches kernels.
//!
//! CubeCL catches such a panic, skips the kernel and goes on. A later read then succeeds, and gives whatever was in
//! the memory. So these panics are counted here, and a read fails if there was one since its work began.

use std::sync::{Mutex, MutexGuard, PoisonError};

struct Panics {
    count: usize,
    /// The message of the latest panic.
    message: String,
}

static PANICS: Mutex<Panics> = Mutex::new(Panics { count: 0, message: String::new() });

fn panics() -> MutexGuard<'static, Panics> {
    PANICS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Begins to count. The hook that was there before still prints each panic.
#[cfg(any(feature = "cuda", feature = "wgpu"))]
pub fn watch() {
    /// CubeCL names its device threads by their stage, upstream or downstream.
    const THREAD_PREFIXES: [&str; 2] = ["DSU-", "DSD-"];
    static HOOK: std::sync::Once = std::sync::Once::new();
    HOOK.call_once(|| {
        let earlier_hook = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            let thread = std::thread::current();
            if thread.name().is_some_and(|name| THREAD_PREFIXES.iter().any(|prefix| name.starts_with(prefix))) {
                let mut panics = panics();
                panics.count += 1;
                panics.message = panic.payload_as_str().unwrap_or("an unknown panic").to_owned();
            }
            earlier_hook(panic);
        }));
    });
}

pub fn count() -> usize {
    panics().count
}

/// The message of the latest panic, if there have been more than `count`.
pub fn after(count: usize) -> Option<String> {
    let panics = panics();
    (panics.count > count).then(|| panics.message.clone())
}
