//! Giving each column one role.

mod cut;
mod definition;
mod derived;
mod evidence;
mod guess;
mod known;
mod precision;
mod profile;
mod role;
mod scores;
mod stated;
mod units;
mod vocabulary;

pub use definition::{Kind, centre_rows, factor_of, response_of};
pub use evidence::is_covariate;
pub use guess::{Guess, guess};
pub use known::{Wanted, assign, find, has_columns, key_columns};
pub use precision::{is_precision, mean_beside};
pub use role::{Assigned, Role};
pub use stated::{Entries, Stated};
pub use vocabulary::{bookkeeping, flag, has_run_id, is_centre_mark, is_run_number_title, status};
