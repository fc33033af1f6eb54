//! Waiting for work while other Python threads run, and stopping it at Ctrl-C.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use dabs_engine::model::abandon::{Flag, watching};
use dabs_engine::unwind::catching;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

/// How often Python gets to handle its signals.
const PATIENCE: Duration = Duration::from_millis(50);

/// Python handles a signal only on its own thread, so the work goes to another. Interrupted work ends at its next checkpoint.
pub fn interruptibly<T: Send + 'static>(py: Python, work: impl FnOnce() -> T + Send + 'static) -> PyResult<T> {
    let (flag, (sender, receiver)) = (Flag::default(), channel());
    let watched = flag.clone();
    std::thread::Builder::new().name("dabs".into()).spawn(move || sender.send(catching(|| watching(watched, work))))?;
    let outcome = py.detach(move || {
        loop {
            match receiver.recv_timeout(PATIENCE) {
                Err(RecvTimeoutError::Timeout) => Python::attach(|py| py.check_signals())?,
                outcome => return PyResult::Ok(outcome.expect("the work always answers")),
            }
        }
    });
    let outcome = outcome.inspect_err(|_| flag.raise())?;
    let done =
        outcome.map_err(|panic| PyRuntimeError::new_err(format!("dabs failed, and changed nothing: {panic}")))?;
    Ok(done.expect("only an interruption abandons the work"))
}
