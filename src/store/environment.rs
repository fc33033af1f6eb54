//! PostgreSQL's `PG…` variables. The driver reads some of them for every connection, even one to the private
//! database, and offers no way to undo what PGOPTIONS says. So that one is kept here, out of its sight.

use std::env;
use std::sync::OnceLock;

static OPTIONS: OnceLock<String> = OnceLock::new();

/// Takes PGOPTIONS out of the environment, and with it the empty variables, which the driver would take for values.
///
/// # Safety
///
/// No other thread may be using the environment.
pub unsafe fn hide_variables_from_driver() {
    if let Ok(options) = env::var("PGOPTIONS") {
        OPTIONS.get_or_init(|| options);
    }
    for (name, value) in env::vars_os() {
        if name == "PGOPTIONS" || name.as_encoded_bytes().starts_with(b"PG") && value.is_empty() {
            // SAFETY: the caller vouches for it.
            unsafe { env::remove_var(name) };
        }
    }
}

/// The value that the process was started with. An empty one counts as none.
pub fn variable(name: &str) -> Option<String> {
    let hidden = OPTIONS.get().filter(|_| name == "PGOPTIONS").cloned();
    hidden.or_else(|| Some(env::var_os(name)?.to_string_lossy().into_owned())).filter(|value| !value.is_empty())
}
