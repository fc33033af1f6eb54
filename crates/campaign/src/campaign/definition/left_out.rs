//! The columns of a sheet that were left out although a result depends on them.
//!
//! Their effects pass for noise, or for those of factors that moved with them, so no conclusion is final beside them.

use super::stated::Definition;
use crate::campaign::diagnostics::{Diagnostic, check_count};
use crate::campaign::text::check_remark;
use crate::words::listed;

const MOST_COLUMNS: usize = 256;

impl Definition {
    pub(super) fn check_left_out(&self) -> Result<(), Diagnostic> {
        for (response, titles) in &self.left_out {
            self.response_index(response).map_err(|fault| fault.at("left_out"))?;
            let field = format!("left_out.{response}");
            check_count(&field, titles.len(), 1, MOST_COLUMNS)?;
            titles.iter().try_for_each(|title| check_remark(&field, title))?;
        }
        Ok(())
    }

    /// A clause such as `yield depends on "Plate", which is left out`, if this response has such a column.
    pub fn left_out_clause(&self, response: &str) -> Option<String> {
        let titles = self.left_out.get(response)?;
        let is = if titles.len() == 1 { "is" } else { "are" };
        let titles = listed(titles.iter().map(|title| format!("{title:?}")));
        Some(format!("{response} depends on {titles}, which {is} left out"))
    }
}
