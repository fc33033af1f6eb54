//! What the steps that read a table's rows share.

use dabs_campaign::{Definition, LabRun};

use super::found::Table;
use super::group::SheetRow;
use crate::grid::{Cell, Row};
use crate::options::ImportOptions;
use crate::reading::{Cells, code, marks};
use crate::roles::{Assigned, Role};
use crate::summary::TableView;

pub struct RowReader<'a> {
    pub table: &'a Table,
    pub definition: &'a Definition,
    pub stored: &'a [LabRun],
    pub options: &'a ImportOptions,
    pub rows: &'a [&'a Row],
    pub view: &'a mut TableView,
    /// One for each of the rows.
    pub runs: Vec<SheetRow>,
}

pub fn text(cell: &Cell) -> String {
    marks::unguarded(&cell.text()).to_owned()
}

pub fn whole_number(cell: &Cell) -> Result<u32, String> {
    let number = code(cell).filter(|number| number.fract() == 0.0 && (0.0..=f64::from(u32::MAX)).contains(number));
    number.map(|number| number as u32).ok_or_else(|| format!("{:?} is not a whole number", cell.shown()))
}

impl<'a> RowReader<'a> {
    pub fn columns(&self, role: Role) -> Vec<(&'a Assigned, Cells<'a>)> {
        self.table.with_role(role).map(|one| (one, one.cells(self.rows))).collect()
    }

    /// The stored run that the row at this place names.
    pub fn named_run(&self, place: usize) -> Option<&'a LabRun> {
        let id = self.runs[place].id?;
        self.stored.iter().find(|run| run.id == id)
    }
}
