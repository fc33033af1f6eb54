//! Finding the table in a grid: its titles, its columns and its rows.

mod body;
mod header;
mod judge;
mod search;
mod titles;

pub use body::{Body, RowRange};
pub use header::Header;
pub use judge::{Keys, LeftOut};
pub use search::{candidate_rows, likeliest_header};
pub use titles::{Column, Repeat, letters};
