//! Errors and warnings as data: a code for the cause, the field at fault, and the remedies.
//!
//! HTTP, the command line and the page each put a remedy in their own words. None of them reads a sentence.

mod codes;
mod error;
mod notice;
mod remedy;

pub use codes::{ErrorCode, ErrorKind};
pub use error::{Diagnostic, check_count, diagnostic};
pub use notice::{Notice, NoticeCode, Warnings};
pub use remedy::Remedy;
