//! The native half of the Python package: the core's operations, with JSON in and out, and the `dabs` command.

mod operations;
mod waiting;

use std::ffi::OsString;
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use dabs_campaign::{Campaign, Diagnostic};
use pyo3::exceptions::PyException;
use pyo3::prelude::*;
use serde_json::json;

use operations::{Outcome, Request};

/// The command's own binary has the same one, and `dabs serve` counts on it to give memory back.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

pyo3::create_exception!(_native, Refusal, PyException, "Its one argument is the problem, as JSON.");

/// One state of a campaign. It never changes, so work that is stopped or refused leaves nothing half done.
#[pyclass(frozen, module = "dabs._native")]
struct State(Arc<Campaign>);

/// With the fields of the problem that a server would send.
fn refusal(fault: Diagnostic) -> PyErr {
    let status = fault.code.kind().status();
    let Diagnostic { code, field, cause, remedies } = fault;
    Refusal::new_err(
        json!({"status": status, "code": code, "field": field, "cause": cause, "remedies": remedies}).to_string(),
    )
}

/// Does one operation, and returns its answer with the campaign that it changed or made, if there is one.
#[pyfunction]
fn perform(
    py: Python,
    operation: String,
    state: Option<PyRef<State>>,
    parameters: String,
    body: Vec<u8>,
    earlier: Vec<PyRef<State>>,
) -> PyResult<(String, Option<State>)> {
    let earlier = earlier.iter().map(|state| state.0.clone()).collect();
    let request = Request { operation, campaign: state.map(|state| state.0.clone()), parameters, body, earlier };
    let Outcome { answer, campaign } = waiting::interruptibly(py, move || request.perform())?.map_err(refusal)?;
    Ok((answer, campaign.map(|campaign| State(Arc::new(campaign)))))
}

/// Writes a file whole or not at all.
#[pyfunction]
fn write_file(py: Python, path: PathBuf, content: &[u8]) -> PyResult<()> {
    Ok(py.detach(|| dabs_core::files::write(&path, content))?)
}

/// Runs the `dabs` command, and tells whether it succeeded.
#[pyfunction]
fn run_command(py: Python, arguments: Vec<OsString>) -> bool {
    let code = py.detach(|| dabs::run(arguments));
    // Only a Rust program's own `main` flushes this as it ends.
    std::io::stdout().flush().is_ok() && code == ExitCode::SUCCESS
}

#[pymodule(name = "_native")]
mod native {
    #[pymodule_export]
    use super::{Refusal, State, perform, run_command, write_file};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
