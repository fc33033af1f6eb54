//! Which cells a sheet needs, to show its campaign as that now is. No cell of the user's is among them.

use std::collections::{BTreeMap, HashMap};

use dabs_campaign::{Campaign, Definition, LabRun, Status, folded};

use super::columns::{Field, Value};
use crate::grid::{Cell, Grid, Row, Separator};
use crate::reading::DecimalMark;
use crate::reading::marks::unguarded;
use crate::record::is_missing_run;
use crate::roles::Role;
use crate::table::Table;
use crate::{ImportOptions, TextEncoding};

/// Why a file cannot take the changes and still be all that it was.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Unkept(pub String);

/// Where a file has its table, and each run in that.
#[derive(Clone, Debug, Default)]
pub struct Placement {
    pub worksheet: Option<String>,
    pub separator: Option<Separator>,
    pub encoding: Option<TextEncoding>,
    pub decimal: Option<DecimalMark>,
    pub header_row: usize,
    pub last_row: usize,
    /// The table's columns by their place from 0, each with its role and the name of what it holds.
    pub columns: Vec<(usize, Role, Option<String>)>,
    pub rows: Vec<PlacedRun>,
}

#[derive(Clone, Debug)]
pub struct PlacedRun {
    pub row: usize,
    pub index: usize,
    /// Whether the row says, in any way, that its run is excluded.
    pub is_excluded: bool,
}

/// Values by their column, from 0.
pub type RowValues = BTreeMap<usize, Value>;

#[derive(Default)]
pub struct Changes {
    /// By the number of a row that the file has.
    pub cells: BTreeMap<usize, RowValues>,
    /// These follow the row `after`.
    pub rows: Vec<RowValues>,
    pub after: usize,
}

/// A file's table, with the places of the columns for each field.
struct Layout<'a> {
    definition: &'a Definition,
    rows: HashMap<usize, &'a Row>,
    columns: Vec<(Field, Vec<usize>)>,
}

impl Placement {
    /// Notes all but the runs' rows, which merging finds.
    pub fn locate(&mut self, table: &Table, definition: &Definition, options: &ImportOptions) {
        let own = table.plan.iter().filter(|one| !one.column.aside);
        *self = Self {
            worksheet: table.grid.worksheet.clone(),
            separator: table.grid.separator,
            encoding: options.encoding,
            decimal: Some(table.notation(definition, options).own_mark()),
            header_row: table.grid.rows[table.header.index].number,
            last_row: table.rows().last().map_or(0, |row| row.number),
            columns: own.map(|one| (one.column.index, one.role, one.name.clone())).collect(),
            rows: std::mem::take(&mut self.rows),
        };
    }

    fn columns_of(&self, field: Field, header: &Row, definition: &Definition) -> Vec<usize> {
        let name = field.name(definition);
        let role = match field {
            Field::Block(_) => Role::Block,
            Field::Factor(_) => Role::Factor,
            Field::Response(_) => Role::Response,
            _ => {
                let titled = header.cells.iter().filter(|(_, cell)| folded(&cell.text()) == folded(name));
                return titled.map(|(column, _)| *column).take(1).collect();
            }
        };
        let held = self.columns.iter().filter(|(_, own, held)| *own == role && held.as_deref() == Some(name));
        held.map(|(column, ..)| *column).collect()
    }
}

impl Layout<'_> {
    fn cell(&self, row: usize, column: usize) -> Option<&Cell> {
        self.rows.get(&row)?.get(column)
    }

    /// dabs keeps its own columns up to date, and in the others it only fills gaps.
    fn updates(&self, placed: &PlacedRun, run: &LabRun) -> RowValues {
        let mut values = RowValues::new();
        for (field, places) in &self.columns {
            let value = field.value(run, self.definition);
            let is_due = match field {
                // The user's own mark must stay the only one, so that taking it away brings the run back.
                Field::Status if run.status == Status::Excluded && placed.is_excluded => false,
                Field::Well | Field::Aim if value == Value::Empty => false,
                Field::Number | Field::Id | Field::Status | Field::Well | Field::Aim | Field::Record => {
                    let shown = self.cell(placed.row, places[0]).map(Cell::text).unwrap_or_default();
                    unguarded(&shown) != value.as_text(DecimalMark::Point)
                }
                Field::Block(_) | Field::Factor(_) | Field::Response(_) => {
                    value != Value::Empty && places.iter().all(|&column| self.cell(placed.row, column).is_none())
                }
                Field::LabId | Field::Order | Field::Note | Field::Definition => false,
            };
            values.extend(is_due.then_some((places[0], value)));
        }
        values
    }

    fn new_row(&self, run: &LabRun) -> RowValues {
        let values = self.columns.iter().map(|(field, places)| (places[0], field.value(run, self.definition)));
        values.filter(|(_, value)| *value != Value::Empty).collect()
    }
}

impl Changes {
    /// `parts` are those of a definition that a text file is to hold from now on.
    pub fn of(
        grid: &Grid,
        placement: &Placement,
        campaign: &Campaign,
        parts: Option<&[String]>,
    ) -> Result<Self, Unkept> {
        let definition = &campaign.definition;
        let mut layout =
            Layout { definition, rows: grid.rows.iter().map(|row| (row.number, row)).collect(), columns: Vec::new() };
        let header = layout.rows[&placement.header_row];
        if placement.rows.windows(2).any(|pair| pair[0].row == pair[1].row) {
            return Err(Unkept("its rows hold several runs each".into()));
        }
        let lacks_a_row =
            |run: &&LabRun| !is_missing_run(run) && placement.rows.iter().all(|row| row.index != run.index());
        let new_runs: Vec<&LabRun> = campaign.runs.iter().filter(lacks_a_row).collect();
        let is_needed = |field: &Field| match field {
            Field::LabId | Field::Order | Field::Note => {
                new_runs.iter().any(|run| field.value(run, definition) != Value::Empty)
            }
            _ => true,
        };
        let own = [Field::Aim, Field::Record].into_iter().chain(placement.separator.map(|_| Field::Definition));
        let fields: Vec<Field> = Field::all(campaign).into_iter().filter(is_needed).chain(own).collect();
        layout.columns = fields.iter().map(|&field| (field, placement.columns_of(field, header, definition))).collect();

        let mut changes = Self { after: placement.last_row, ..Self::default() };
        let used = layout
            .columns
            .iter()
            .flat_map(|(_, places)| places)
            .chain(placement.columns.iter().map(|(place, ..)| place));
        let first_free = used.max().map_or(0, |last| last + 1);
        for (free, (field, places)) in
            (first_free..).zip(layout.columns.iter_mut().filter(|(_, places)| places.is_empty()))
        {
            let mut beside = grid.rows.iter().filter(|row| (header.number..=placement.last_row).contains(&row.number));
            if beside.any(|row| row.get(free).is_some()) {
                return Err(Unkept("there is no room beside its table for further columns".into()));
            }
            changes.set(header.number, free, Value::Text(field.title(definition)));
            places.push(free);
        }
        for placed in &placement.rows {
            for (column, value) in layout.updates(placed, &campaign.runs[placed.index]) {
                changes.set(placed.row, column, value);
            }
        }
        changes.rows = new_runs.iter().map(|run| layout.new_row(run)).collect();
        if let Some((parts, (_, places))) =
            parts.zip(layout.columns.iter().find(|(field, _)| *field == Field::Definition))
        {
            changes.hold(parts, places[0], placement, &layout);
        }
        Ok(changes)
    }

    fn set(&mut self, row: usize, column: usize, value: Value) {
        self.cells.entry(row).or_default().insert(column, value);
    }

    /// Puts one part in each row from the top. Where the rows are too few, the column stays empty.
    fn hold(&mut self, parts: &[String], column: usize, placement: &Placement, layout: &Layout) {
        let has_room = parts.len() <= placement.rows.len() + self.rows.len();
        let mut parts = parts.iter().filter(|_| has_room).cloned().map(Value::Text);
        for placed in &placement.rows {
            let cleared = layout.cell(placed.row, column).map(|_| Value::Empty);
            parts.next().or(cleared).into_iter().for_each(|value| self.set(placed.row, column, value));
        }
        self.rows.iter_mut().zip(parts).for_each(|(row, part)| _ = row.insert(column, part));
    }

    pub fn is_empty(&self) -> bool {
        self.cells.is_empty() && self.rows.is_empty()
    }
}
