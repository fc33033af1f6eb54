//! Finding the header row, and which column holds what.

use super::cells::unguarded;
use super::table::{Row, Table, readings};
use crate::campaign::OWN_COLUMNS;
use crate::campaign::folded;
use crate::campaign::{Definition, Fault, invalid};
use crate::words::listed;

/// Titles and notes may stand above the header, up to this many rows.
const SEARCHED_ROWS: usize = 100;

pub struct Columns {
    /// Empty if the sheet names its runs by id alone.
    pub factors: Vec<usize>,
    pub responses: Vec<Option<usize>>,
    pub blocks: Vec<Option<usize>>,
    pub id: Option<usize>,
    pub status: Option<usize>,
    pub ignored: Vec<String>,
    /// The last column with a title.
    pub last: usize,
}

/// A table cut down to the rows below its header.
pub struct Sheet {
    pub table: Table,
    pub header: Row,
    pub columns: Columns,
}

/// The column titled `name`, alone or with its unit in brackets.
fn find(titles: &[(usize, String)], name: &str, unit: Option<&str>, row: usize) -> Result<Option<usize>, Fault> {
    let name = folded(name);
    let exact = |title: &str| title == name || unguarded(title) == name;
    // Another unit would be another number, so a stated unit must be the campaign's.
    let with_unit = |title: &str| {
        let rest = unguarded(title).strip_prefix(&name).unwrap_or_default().trim_start();
        let inside =
            [('(', ')'), ('[', ']')].into_iter().find_map(|(open, close)| rest.strip_prefix(open)?.strip_suffix(close));
        inside.is_some_and(|inside| {
            unit.is_none_or(|unit| folded(unit).replace('°', "") == inside.trim().replace('°', ""))
        })
    };
    for test in [&exact as &dyn Fn(&str) -> bool, &with_unit] {
        let mut columns = titles.iter().filter(|(_, title)| test(title)).map(|(column, _)| *column);
        match (columns.next(), columns.next()) {
            (Some(first), Some(second)) => {
                return Err(invalid!(
                    "row {row}: columns {} and {} are both titled {name:?}; keep one",
                    first + 1,
                    second + 1
                ));
            }
            (Some(column), None) => return Ok(Some(column)),
            _ => {}
        }
    }
    Ok(None)
}

/// The columns if the row is the header, and else the factors that it lacks.
fn try_row<'a>(row: &Row, definition: &'a Definition) -> Result<Result<Columns, Vec<&'a str>>, Fault> {
    let titles: Vec<(usize, String)> =
        row.cells.iter().take(2048).map(|(column, cell)| (*column, folded(&cell.text()))).collect();
    let column = |name: &str, unit: &Option<String>| {
        find(&titles, name, unit.as_deref().filter(|unit| !unit.is_empty()), row.number)
    };
    let found: Vec<_> = definition.factors.iter().map(|factor| column(&factor.name, &factor.unit)).collect();
    let missing: Vec<&str> = definition
        .factors
        .iter()
        .zip(&found)
        .filter(|(_, found)| **found == Ok(None))
        .map(|(factor, _)| &*factor.name)
        .collect();
    let [number, id, status] = OWN_COLUMNS.map(|name| column(name, &None));
    if !missing.is_empty() && (missing.len() < found.len() || id == Ok(None)) {
        return Ok(Err(missing));
    }
    let factors: Vec<usize> = found.into_iter().filter_map(Result::transpose).collect::<Result<_, _>>()?;
    let responses: Vec<_> =
        definition.responses.iter().map(|response| column(&response.name, &response.unit)).collect::<Result<_, _>>()?;
    let blocks: Vec<_> = definition.blocks.iter().map(|name| column(name, &None)).collect::<Result<_, _>>()?;
    let own = [number?, id?, status?];
    let used: Vec<usize> = responses.iter().chain(&blocks).chain(&own).flatten().chain(&factors).copied().collect();
    let ignored = row.cells.iter().filter(|(column, _)| !used.contains(column)).map(|(_, cell)| cell.text()).collect();
    let last = row.cells.last().map_or(0, |(column, _)| *column);
    Ok(Ok(Columns { factors, responses, blocks, id: own[1], status: own[2], ignored, last }))
}

/// Finds the one reading of the file that has the campaign's columns.
pub fn locate(bytes: &[u8], definition: &Definition, worksheet: Option<&str>) -> Result<Sheet, Fault> {
    let mut missing: Vec<&str> = definition.factors.iter().map(|factor| &*factor.name).collect();
    let (mut sheets, mut unreadable) = (Vec::<Sheet>::new(), None);
    let of_factors = definition.factors.iter().flat_map(|factor| {
        [
            factor.name.clone(),
            factor.low().to_string(),
            factor.high().to_string(),
            factor.unit.clone().unwrap_or_default(),
        ]
    });
    let of_responses = definition
        .responses
        .iter()
        .flat_map(|response| [response.name.clone(), response.unit.clone().unwrap_or_default()]);
    let words: Vec<String> = of_factors.chain(of_responses).chain(definition.blocks.clone()).collect();
    for table in readings(bytes, &words)? {
        let Ok(mut table) = table.map_err(|fault| unreadable.get_or_insert(fault)) else { continue };
        if worksheet.zip(table.worksheet.as_deref()).is_some_and(|(wanted, name)| folded(wanted) != folded(name)) {
            continue;
        }
        for index in 0..table.rows.len().min(SEARCHED_ROWS) {
            match try_row(&table.rows[index], definition)? {
                Ok(columns) => {
                    let header = table.rows.drain(..=index).next_back().expect("the header is among them");
                    sheets.push(Sheet { table, header, columns });
                    break;
                }
                Err(lacking) if lacking.len() < missing.len() => missing = lacking,
                Err(_) => {}
            }
        }
        if sheets.last().is_some_and(|sheet| sheet.table.worksheet.is_none()) {
            break;
        }
    }
    if sheets.len() > 1 {
        let names =
            listed(sheets.iter().filter_map(|sheet| sheet.table.worksheet.as_ref()).map(|name| format!("{name:?}")));
        return Err(invalid!(
            "the worksheets {names} all have the campaign's columns; choose one with ?worksheet=NAME"
        ));
    }
    let missing = listed(missing.iter().map(|name| format!("{name:?}")));
    let no_header = || {
        invalid!(
            "no header row has a column for every factor: {missing} not found; title each column with its factor's name"
        )
    };
    let mut sheet = sheets.pop().ok_or_else(|| unreadable.unwrap_or_else(no_header))?;
    sheet.settle_response(definition)?;
    Ok(sheet)
}

impl Sheet {
    /// A campaign that never named its response takes the one column that is left, unless that only counts the rows.
    fn settle_response(&mut self, definition: &Definition) -> Result<(), Fault> {
        let columns = &mut self.columns;
        if columns.responses.iter().any(Option::is_some) {
            return Ok(());
        }
        if let ([response], [title]) = (&definition.responses[..], &columns.ignored[..])
            && response.name == "response"
            && !["run", "runs", "id", "no", "no.", "#", "order", "run order", "std order", "row", "index"]
                .contains(&&*folded(title))
            && self.header.get(columns.last).is_some_and(|cell| cell.text() == *title)
        {
            (columns.responses[0], columns.ignored) = (Some(columns.last), Vec::new());
            return Ok(());
        }
        let wanted = listed(definition.responses.iter().map(|response| format!("{:?}", response.name)));
        Err(invalid!(
            "row {}: no column is titled {wanted}; give the response's column that name, with no other unit",
            self.header.number
        ))
    }
}
