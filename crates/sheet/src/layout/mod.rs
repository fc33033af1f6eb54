//! Finding the table in a grid: its titles, its columns and its rows.

mod body;
mod classifier;
mod description;
mod header;
mod search;
mod titles;

pub use body::{Body, RowRange};
pub use classifier::{KeyColumns, LeftOut};
pub use header::Header;
pub use search::{candidate_rows, likeliest_header};
pub use titles::{Column, Repeat, letters};
