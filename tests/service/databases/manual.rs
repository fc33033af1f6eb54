//! The recipes in docs/operations.md, as they are printed.

use std::path::Path;
use std::process::Command;

use super::postgres::postgres_program;
use crate::support::shielded;

const MANUAL: &str = include_str!("../../../docs/operations.md");

/// The one block of code that holds these words.
pub fn block(words: &str) -> String {
    let blocks = MANUAL.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap().1);
    let found: Vec<&str> = blocks.filter(|block| block.contains(words)).collect();
    assert_eq!(found.len(), 1, "blocks with {words:?}");
    found[0].to_owned()
}

/// A shell that runs that block in `folder`, and finds dabs and PostgreSQL's programs by name.
pub fn shell(words: &str, folder: &Path) -> Command {
    let programs = [env!("CARGO_BIN_EXE_dabs").into(), postgres_program("pg_dump")];
    let first = programs.iter().map(|program| program.parent().unwrap().to_owned());
    let path = std::env::join_paths(first.chain(std::env::split_paths(&std::env::var_os("PATH").unwrap()))).unwrap();
    let mut command = shielded("sh", &["-ec", &block(words)]);
    command.current_dir(folder).env("PATH", path);
    command
}
