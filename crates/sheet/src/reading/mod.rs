//! What a column's cells mean. Each column gets one reading, from all of its cells.

mod codes;
mod column;
mod decimal;
mod levels;
pub mod marks;
mod numbers;
mod outcome;
mod results;

pub use codes::{LevelStyle, code, run_number, without_codes};
pub use column::Cells;
pub use decimal::Notation;
pub use levels::{FactorColumn, read_levels};
pub use numbers::{DecimalMark, Numeral, is_rounding, same_unit};
pub use outcome::{Outcome, flaw, is_quantity, is_word, mostly_quantities};
pub use results::read_results;
