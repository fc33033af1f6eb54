//! From a sheet's cells to checked results.

use uuid::Uuid;

use super::ImportOptions;
use super::cells::{self, LevelReading, LevelStyle, shortened, unguarded};
use super::header::{Sheet, locate};
use super::numbers::Notation;
use super::table::{Cell, Row, readings};
use crate::campaign::OWN_COLUMNS;
use crate::campaign::Response;
use crate::campaign::folded;
use crate::campaign::{Definition, Factor, Fault, Level, MAX_RUNS, Status, StrategyName, check_text, invalid};
use crate::campaign::{Entry, Reading};
use crate::model::{Data, MAX_FACTORS, Observation, PriorRequest};

pub struct SheetRow {
    pub number: usize,
    pub id: Option<Uuid>,
    pub status: Option<Status>,
    pub entry: Entry,
}

fn fault(row: &Row, column: &str, cause: impl std::fmt::Display) -> Fault {
    invalid!("row {}, column {column:?}: {cause}", row.number)
}

impl Sheet {
    /// Rows that hold something in one of the campaign's columns, less repeats of the header.
    fn data_rows(&self) -> Result<Vec<&Row>, Fault> {
        let columns = &self.columns;
        let used: Vec<usize> =
            columns.responses.iter().chain([&columns.id]).flatten().chain(&columns.factors).copied().collect();
        let is_data = |row: &&Row| {
            used.iter().any(|&column| row.get(column).is_some_and(|cell| Some(cell) != self.header.get(column)))
        };
        let rows: Vec<&Row> = self.table.rows.iter().filter(is_data).collect();
        let overflows = |row: &&&Row| {
            self.table.delimiter == Some(b',') && row.cells.last().is_some_and(|(column, _)| *column > columns.last)
        };
        if let Some(row) = rows.iter().find(overflows) {
            return Err(invalid!(
                "row {} has more cells than the header; a decimal comma needs quotes in a comma-separated file",
                row.number
            ));
        }
        match rows.len() {
            0 => Err(invalid!("there are no runs below the header in row {}", self.header.number)),
            count if count > 4 * MAX_RUNS => {
                Err(invalid!("the sheet has {count} rows, and a campaign holds at most the limit of {MAX_RUNS} runs"))
            }
            _ => Ok(rows),
        }
    }

    pub fn rows(&self, definition: &Definition, options: &ImportOptions) -> Result<Vec<SheetRow>, Fault> {
        let (columns, rows) = (&self.columns, self.data_rows()?);
        let numeric = definition
            .factors
            .iter()
            .zip(&columns.factors)
            .filter(|(factor, _)| matches!(factor.low(), Level::Number(_)));
        let numeric: Vec<usize> =
            numeric.map(|(_, column)| *column).chain(columns.responses.iter().flatten().copied()).collect();
        let numbers = rows.iter().flat_map(|row| numeric.iter().filter_map(|&column| row.get(column)));
        let notation = Notation::learn(numbers, self.table.delimiter, options.decimal);

        let mut runs = vec![Vec::new(); rows.len()];
        for (factor, &column) in definition.factors.iter().zip(&columns.factors) {
            // The sheet that dabs hands out has run ids, and real levels.
            let highs = levels(&rows, column, factor, notation, options.levels, columns.id.is_some())?;
            for (run, high) in runs.iter_mut().zip(highs) {
                run.push(if high { factor.high() } else { factor.low() }.clone());
            }
        }
        let read = |(row, run): (&&Row, Vec<Level>)| {
            let cell = |column: &Option<usize>| column.and_then(|column| row.get(column));
            let mut entry =
                Entry { settings: (!columns.factors.is_empty()).then_some(run), ..Entry::blank(definition) };
            for ((response, column), readings) in
                definition.responses.iter().zip(&columns.responses).zip(&mut entry.readings)
            {
                let value =
                    cell(column).map(|cell| cells::response(cell, response.unit.as_deref(), notation)).transpose();
                if let Some(value) = value.map_err(|cause| fault(row, &response.name, cause))?.flatten() {
                    readings.push(
                        response.accept(Reading::Value(value)).map_err(|cause| fault(row, &response.name, cause))?,
                    );
                }
            }
            for ((name, column), label) in definition.blocks.iter().zip(&columns.blocks).zip(&mut entry.blocks) {
                *label = cell(column).map(|cell| unguarded(&cell.text()).to_owned());
                label
                    .iter()
                    .try_for_each(|label| check_text("the label", label))
                    .map_err(|cause| fault(row, name, cause))?;
            }
            let id = cell(&columns.id).map(|cell| cell.text().parse()).transpose();
            let id =
                id.map_err(|_| fault(row, OWN_COLUMNS[1], "this is no run id; restore it, or clear it for a new run"))?;
            let status = cell(&columns.status)
                .map(cells::status)
                .transpose()
                .map_err(|cause| fault(row, OWN_COLUMNS[2], cause))?;
            Ok(SheetRow { number: row.number, id, status, entry })
        };
        rows.iter().zip(runs).map(read).collect()
    }
}

/// Whether the factor is high in each row. A 1 can be a real low level and the code for high; the
/// column's other cells then decide.
fn levels(
    rows: &[&Row],
    column: usize,
    factor: &Factor,
    notation: Notation,
    stated: Option<LevelStyle>,
    own_sheet: bool,
) -> Result<Vec<bool>, Fault> {
    let (name, low, high) = (&factor.name, factor.low(), factor.high());
    let read = |row: &&Row| {
        let cell =
            row.get(column).ok_or_else(|| fault(row, name, format!("the cell is empty; give {low} or {high}")))?;
        Ok((cell.text(), cells::level(cell, factor, notation)))
    };
    let cells: Vec<(String, LevelReading)> = rows.iter().map(read).collect::<Result<_, Fault>>()?;
    let only = |style: LevelStyle| {
        cells.iter().any(|(_, cell)| {
            cell.real.is_some() == (style == LevelStyle::Real) && cell.coded.is_some() == (style == LevelStyle::Coded)
        })
    };
    let shown = match (only(LevelStyle::Real), only(LevelStyle::Coded)) {
        (true, false) => Some(LevelStyle::Real),
        (false, true) => Some(LevelStyle::Coded),
        (false, false) if own_sheet => Some(LevelStyle::Real),
        _ => None,
    };
    let decide = |(row, (text, cell)): (&&Row, &(String, LevelReading))| {
        let is_high = match (cell.real, cell.coded, stated) {
            (real, _, Some(LevelStyle::Real)) => real,
            (_, coded, Some(LevelStyle::Coded)) => coded,
            (Some(real), Some(coded), None) if real != coded => {
                let doubt = format!(
                    "{text} could be the real level or the code for the other one; say which with ?levels=real or ?levels=coded"
                );
                Some(if shown.ok_or_else(|| fault(row, name, doubt))? == LevelStyle::Real { real } else { coded })
            }
            (real, coded, None) => real.or(coded),
        };
        is_high.ok_or_else(|| {
            fault(
                row,
                name,
                format!("{:?} is neither level; give {low} or {high}, or -1/1, -/+ or low/high", shortened(text)),
            )
        })
    };
    rows.iter().zip(&cells).map(decide).collect()
}

/// Reads a sheet that belongs to no campaign: coded factors, then the response in the last column.
pub fn read_factorial(bytes: &[u8]) -> Result<(usize, Data), Fault> {
    let is_title = |cell: &Cell| cell.text().chars().any(char::is_alphabetic);
    let headers = readings(bytes, &[])?.flatten().flat_map(|table| {
        let titled = table.rows.into_iter().take(100).filter(|row| row.cells.iter().all(|(_, cell)| is_title(cell)));
        titled.map(|row| row.cells.iter().map(|(_, cell)| cell.text()).collect::<Vec<_>>())
    });
    let mut names =
        headers.reduce(|widest, next| if next.len() > widest.len() { next } else { widest }).unwrap_or_default();
    names.retain(|name| !OWN_COLUMNS.iter().any(|own| folded(own) == folded(name)));
    let response = names.pop().filter(|_| (2..=MAX_FACTORS).contains(&names.len()));
    let response = response.ok_or_else(|| invalid!("no header row names two or more factors and then a response"))?;
    let factors = names.len();
    let definition = Definition {
        name: String::new(),
        factors: names.into_iter().map(Factor::coded).collect(),
        responses: vec![Response::named(&response)],
        blocks: Vec::new(),
        budget: 1,
        strategy: StrategyName::Auto,
        seed: 0,
        prior: PriorRequest::default().resolve(factors),
        forbidden: Vec::new(),
        fixed: Default::default(),
        demonstration: false,
    };
    let rows = locate(bytes, &definition, None)?.rows(&definition, &ImportOptions::default())?;
    let result = |row: SheetRow| {
        let result = row.entry.settings.zip(row.entry.readings[0].first().copied());
        let (settings, reading) =
            result.ok_or_else(|| invalid!("row {}, column {response:?}: the result is missing", row.number))?;
        Ok(Observation::new(definition.point(&settings), reading.value()))
    };
    let rows = rows.into_iter().map(result).collect::<Result<_, Fault>>()?;
    Ok((factors, Data { rows, ..Data::default() }))
}
