//! Thread pools for heavy work, at a priority that lets more urgent work go first.

use dabs_engine::unwind::catching;
use rayon::{ThreadPool, ThreadPoolBuilder};
use tokio::sync::oneshot;

#[derive(Debug)]
pub struct Threads(ThreadPool);

impl Threads {
    /// A thread for each core. `niceness` runs from 0, as urgent as any, to 19.
    pub fn new(name: &'static str, niceness: i32) -> Self {
        let lower_priority = move |_| {
            // Only Linux keeps a priority for each thread; elsewhere this would slow the whole process.
            if cfg!(target_os = "linux") {
                // SAFETY: nice takes no pointer, and a failure only leaves the priority as it was.
                unsafe { nix::libc::nice(niceness) };
            }
        };
        let pool =
            ThreadPoolBuilder::new().thread_name(move |index| format!("{name}-{index}")).start_handler(lower_priority);
        // The allocator gives memory back only as it is used again, which an idle server never does.
        // SAFETY: mi_collect may be called from any thread.
        let pool = pool.exit_handler(|_| unsafe { libmimalloc_sys::mi_collect(true) });
        Self(pool.build().expect("the system can start threads"))
    }

    pub fn count(&self) -> usize {
        self.0.current_num_threads()
    }

    /// Runs `work` unless the caller has gone by the time a thread is free. A panic comes back as its message.
    pub async fn run<T: Send + 'static>(&self, work: impl FnOnce() -> T + Send + 'static) -> Result<T, String> {
        let (sender, receiver) = oneshot::channel();
        self.0.spawn_fifo(move || {
            if !sender.is_closed() {
                let _ = sender.send(catching(work));
            }
        });
        receiver.await.expect("the work always answers")
    }
}
