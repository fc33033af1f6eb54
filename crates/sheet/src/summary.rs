//! The answer to a file: how it was read, and what became of its rows.

use dabs_campaign::words::listed;
use dabs_campaign::{Diagnostic, Warnings};
use indexmap::IndexMap;
use serde::Serialize;
use utoipa::ToSchema;

use super::grid::Row;
use super::roles::{Assigned, Role};
use super::write::Placement;

const SAMPLES: usize = 5;

/// The rows of the file, by what became of them.
#[derive(Clone, Debug, Default, Serialize, ToSchema)]
pub struct ImportSummary {
    pub dry_run: bool,
    /// New runs.
    pub created: usize,
    /// Runs that got a result, a further response, a note or a status.
    pub updated: usize,
    /// Results that were stored already.
    pub unchanged: usize,
    /// Rows without a result.
    pub skipped: usize,
    /// The title of the column that each response was read from; of the first, if it has several.
    pub response_columns: IndexMap<String, String>,
    /// The titles of the columns of which nothing is stored.
    pub ignored_columns: Vec<String>,
    /// For a new campaign, the titles of the columns that are left out although a response depends on them.
    pub explaining_columns: IndexMap<String, Vec<String>>,
    #[serde(flatten)]
    pub warnings: Warnings,
    /// Every row below the titles that added nothing, and why.
    pub not_stored: Vec<NotStored>,
    /// Which results go to which run.
    pub stored_results: Vec<StoredResults>,
    /// The results that the file has otherwise than their runs had. Only `?changes=correct` stores them.
    pub changed_results: Vec<ChangedResult>,
    /// The settings, blocks, orders and lab ids that the file has otherwise than their runs had.
    pub changed_conditions: Vec<ChangedCondition>,
    /// Whether the campaign has the definition that the file holds, and not one that its columns suggest.
    pub has_definition: bool,
    #[serde(flatten)]
    pub table: TableView,
    #[serde(skip)]
    pub(crate) placement: Placement,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct ChangedResult {
    pub row: usize,
    /// The run's number.
    pub run: usize,
    pub response: String,
    pub stored: String,
    pub sent: String,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct ChangedCondition {
    pub row: usize,
    /// The run's number.
    pub run: usize,
    /// A factor, a block, `order` or `lab_id`.
    pub name: String,
    pub stored: String,
    pub sent: String,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct StoredResults {
    pub row: usize,
    /// The run's number.
    pub run: usize,
    /// By response, as text. Repeated readings have semicolons between them.
    pub results: IndexMap<String, String>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct NotStored {
    pub row: usize,
    /// The number of the run that the row stands for.
    pub run: Option<usize>,
    pub reason: &'static str,
}

/// Where the table was found, and how each column was read.
#[derive(Clone, Debug, Default, Serialize, ToSchema)]
pub struct TableView {
    pub worksheet: Option<String>,
    /// The names of all the workbook's worksheets.
    pub worksheets: Vec<String>,
    pub header_row: Option<usize>,
    pub columns: Vec<ColumnView>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct ColumnView {
    /// From 1. Options name the column as `#number`.
    pub number: usize,
    pub title: String,
    pub role: Role,
    /// The name of the factor, response or block that the column holds.
    pub name: Option<String>,
    /// How its cells were read, or why they were not.
    pub reading: String,
    /// The column's first few distinct cells.
    pub samples: Vec<String>,
}

/// Why a file was not taken, with what was learnt of it until then.
#[derive(Debug, thiserror::Error)]
#[error("{fault}")]
pub struct Refusal {
    pub fault: Diagnostic,
    pub table: Box<TableView>,
}

impl From<Diagnostic> for Refusal {
    fn from(fault: Diagnostic) -> Self {
        TableView::default().refuse(fault)
    }
}

impl TableView {
    pub(super) fn refuse(&self, error: Diagnostic) -> Refusal {
        Refusal { fault: error, table: Box::new(self.clone()) }
    }

    pub(super) fn show(&mut self, plan: &[Assigned], rows: &[&Row]) {
        self.columns = plan.iter().map(|assigned| ColumnView::of(assigned, rows)).collect();
    }

    /// Says how the column at this place in the grid was read.
    pub(super) fn describe(&mut self, index: usize, reading: impl Into<String>) {
        if let Some(column) = self.columns.iter_mut().find(|column| column.number == index + 1) {
            column.reading = reading.into();
        }
    }
}

impl ColumnView {
    fn of(assigned: &Assigned, rows: &[&Row]) -> Self {
        let mut samples = Vec::new();
        for cell in rows.iter().filter_map(|row| row.get(assigned.column.index)) {
            if samples.len() < SAMPLES && !samples.contains(&cell.shown()) {
                samples.push(cell.shown());
            }
        }
        Self {
            number: assigned.column.index + 1,
            title: assigned.column.title.clone(),
            role: assigned.role,
            name: assigned.name.clone(),
            reading: assigned.reason.clone().unwrap_or_else(|| meaning(assigned.role).into()),
            samples,
        }
    }
}

fn meaning(role: Role) -> &'static str {
    match role {
        Role::Factor | Role::Response => "not read yet",
        Role::Trials => "numbers of trials",
        Role::Readings => "how many readings each result is the mean of",
        Role::Deviation => "the standard deviation of each result's readings",
        Role::StandardError => "the standard error of each result",
        Role::Block => "labels of blocks",
        Role::Descriptor => "a property of a factor's labels",
        Role::Order => "the order in which the runs were done",
        Role::Id => "ids of runs; rows that share one are readings of one run",
        Role::Label => "the lab's names for the runs",
        Role::Note => "notes",
        Role::Status => "the status of each run",
        Role::Included | Role::Excluded => "which runs are left out of the analysis",
        Role::Centre => "which runs are centre points",
        Role::StandardOrder | Role::Counter | Role::Replicate | Role::Date => {
            "only tells the rows of different files apart"
        }
        Role::Ignored => "the campaign has nothing by this name",
    }
}

/// "row 4", or "rows 4 to 9 and 12".
pub fn numbered(noun: &str, numbers: impl IntoIterator<Item = usize>) -> String {
    let mut numbers: Vec<usize> = numbers.into_iter().collect();
    numbers.sort_unstable();
    numbers.dedup();
    let stretches = numbers.chunk_by(|a, b| a + 1 == *b).flat_map(|stretch| match stretch {
        [first, _, .., last] => vec![format!("{first} to {last}")],
        _ => stretch.iter().map(usize::to_string).collect(),
    });
    format!("{noun}{} {}", if numbers.len() == 1 { "" } else { "s" }, listed(stretches))
}
