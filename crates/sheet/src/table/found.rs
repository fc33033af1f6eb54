//! A table that was found, and the choice among a file's worksheets.

use dabs_campaign::words::listed;
use dabs_campaign::{Diagnostic, Remedy, diagnostic, folded};

use crate::grid::{Cell, Grid, Row};
use crate::layout::{Body, Header};
use crate::options::ImportOptions;
use crate::roles::{Assigned, Role, Stated, has_run_id};
use crate::summary::TableView;

pub struct Table {
    pub grid: Grid,
    pub header: Header,
    pub plan: Vec<Assigned>,
    pub stated: Stated,
    pub body: Body,
    /// Whether the factors were made from these very columns, which then hold real values.
    pub defines_factors: bool,
    /// Whether the rows without a result list what the lab can run.
    pub lists_candidates: bool,
}

impl Table {
    pub fn rows(&self) -> Vec<&Row> {
        self.body.rows_of(&self.grid)
    }

    /// Whether dabs wrote the table, which then holds real values. That stays so if the ids are left out.
    pub fn has_run_ids(&self) -> bool {
        self.rows().iter().any(|row| self.plan.iter().any(|one| has_run_id(&one.column, row)))
    }

    /// The place of a column that dabs wrote, by its title.
    pub fn own_column(&self, title: &str) -> Option<usize> {
        let titles = &self.grid.rows[self.header.index].cells;
        titles.iter().find(|(_, cell)| folded(&cell.text()) == folded(title)).map(|(column, _)| *column)
    }

    /// What such a column holds in the row with this number.
    pub fn own_cell(&self, row: usize, title: &str) -> Option<&Cell> {
        let place = self.grid.rows.binary_search_by_key(&row, |row| row.number).ok()?;
        self.grid.rows[place].get(self.own_column(title)?)
    }

    pub fn with_role(&self, role: Role) -> impl Iterator<Item = &Assigned> {
        self.plan.iter().filter(move |one| one.role == role)
    }

    pub fn named<'a>(&'a self, role: Role, name: &'a str) -> impl Iterator<Item = &'a Assigned> {
        self.with_role(role).filter(move |one| one.name.as_deref() == Some(name))
    }

    /// The column of trials that belongs to a column of successes: the next one, or else the one before.
    pub fn trials_beside(&self, response: &Assigned) -> Option<&Assigned> {
        let results: Vec<&Assigned> =
            self.plan.iter().filter(|one| matches!(one.role, Role::Response | Role::Trials)).collect();
        let place = results.iter().position(|one| one.column.index == response.column.index)?;
        let trials_lead = results[0].role == Role::Trials;
        let beside = if trials_lead { results.get(place.checked_sub(1)?) } else { results.get(place + 1) };
        beside.copied().filter(|one| one.role == Role::Trials)
    }
}

pub fn show_header(view: &mut TableView, grid: &Grid, header: &Header) {
    view.worksheet.clone_from(&grid.worksheet);
    view.header_row = Some(grid.rows[header.index].number);
    let plan: Vec<Assigned> = header.columns.iter().map(|column| Assigned::ignored(column, "not read yet")).collect();
    view.show(&plan, &grid.rows[header.end..].iter().take(100).collect::<Vec<_>>());
}

/// Whether the request allows this grid. Every worksheet is noted, for the answer.
pub fn is_allowed(grid: &Grid, options: &ImportOptions, view: &mut TableView) -> bool {
    view.worksheets.extend(grid.worksheet.clone());
    options
        .worksheet
        .as_deref()
        .zip(grid.worksheet.as_deref())
        .is_none_or(|(wanted, name)| folded(wanted) == folded(name))
}

fn quoted<'a>(names: impl IntoIterator<Item = &'a String>) -> String {
    listed(names.into_iter().map(|name| format!("{name:?}")))
}

pub fn check_worksheet(options: &ImportOptions, view: &TableView) -> Result<(), Diagnostic> {
    match &options.worksheet {
        Some(wanted)
            if !view.worksheets.is_empty() && view.worksheets.iter().all(|name| folded(name) != folded(wanted)) =>
        {
            Err(diagnostic!(UnknownWorksheet, "the workbook has no {wanted:?}, only {}", quoted(&view.worksheets))
                .at("worksheet"))
        }
        _ => Ok(()),
    }
}

/// The only grid among those that fit. A hidden worksheet is read only on request.
pub fn only<T>(mut fitting: Vec<(Grid, T)>, options: &ImportOptions) -> Result<Option<(Grid, T)>, Diagnostic> {
    let names = |fitting: &[(Grid, T)]| quoted(fitting.iter().filter_map(|(grid, _)| grid.worksheet.as_ref()));
    if options.worksheet.is_none() && !fitting.is_empty() {
        if fitting.iter().all(|(grid, _)| grid.hidden) {
            return Err(diagnostic!(WorksheetHidden, "the runs seem to be in {}, which is hidden", names(&fitting))
                .remedy(Remedy::option("read it", "worksheet", "NAME")));
        }
        fitting.retain(|(grid, _)| !grid.hidden);
    }
    if fitting.len() > 1 {
        return Err(diagnostic!(WorksheetAmbiguous, "the worksheets {} all have a table of runs", names(&fitting))
            .remedy(Remedy::option("choose one", "worksheet", "NAME")));
    }
    Ok(fitting.pop())
}
