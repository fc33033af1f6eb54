//! What a column can be used for.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::grid::Row;
use crate::layout::Column;
use crate::reading::Cells;

/// What a column is used for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
#[schema(as = ColumnRole)]
pub enum Role {
    Factor,
    Response,
    /// The number of trials of a proportion.
    Trials,
    /// The number of readings that the result before it is the mean of.
    Readings,
    /// The standard deviation of a result's readings.
    Deviation,
    /// The standard error of a result.
    StandardError,
    Block,
    /// A property of each of a factor's labels.
    Descriptor,
    /// The order in which the runs were done.
    Order,
    /// The id of a run. Rows that share one are readings of one run.
    Id,
    /// The lab's name for a row, which is kept if no other row has it.
    Label,
    Note,
    /// Pending, observed, failed or excluded.
    Status,
    /// Says yes for the runs to analyse.
    Included,
    /// Says yes, or why, for the runs to leave out of the analysis.
    Excluded,
    /// Marks centre points, which helps to tell codes from real values.
    Centre,
    /// A design's order before it was randomised. Like counters, replicates and dates, it only tells files apart.
    StandardOrder,
    Counter,
    Replicate,
    Date,
    Ignored,
}

/// A column and its role.
#[derive(Clone, Debug)]
pub struct Assigned {
    pub column: Column,
    pub role: Role,
    /// The name of the factor, response or block that the column holds.
    pub name: Option<String>,
    /// Why it has this role, where that is not plain.
    pub reason: Option<String>,
}

impl Role {
    /// Whether what the column says ends up in the runs.
    pub fn is_stored(self) -> bool {
        !matches!(
            self,
            Self::Centre | Self::StandardOrder | Self::Counter | Self::Replicate | Self::Date | Self::Ignored
        )
    }
}

impl Assigned {
    pub fn new(column: &Column, role: Role) -> Self {
        let name = matches!(role, Role::Factor | Role::Response | Role::Block).then(|| column.name.clone());
        Self { column: column.clone(), role, name, reason: None }
    }

    pub fn ignored(column: &Column, reason: impl Into<String>) -> Self {
        Self { reason: Some(reason.into()), ..Self::new(column, Role::Ignored) }
    }

    pub fn cells<'a>(&'a self, rows: &[&'a Row]) -> Cells<'a> {
        cells_of(&self.column, rows)
    }
}

pub fn cells_of<'a>(column: &'a Column, rows: &[&'a Row]) -> Cells<'a> {
    Cells::of(rows, column.index, &column.title, column.true_unit())
}
