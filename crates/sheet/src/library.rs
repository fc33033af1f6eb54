//! What a sheet says of a lab's shelf: its labels' descriptors, and the runs that it can do.

use std::collections::{HashMap, HashSet};

use dabs_campaign::{
    Amendment, Author, Campaign, DescriptorColumns, Diagnostic, Factor, Level, Remedy, Settings, Status, diagnostic,
};
use indexmap::IndexMap;

use super::options::ImportOptions;
use super::reading::{Cells, Notation, Numeral};
use super::roles::{Assigned, Role};
use super::table::{SheetRow, Table};

/// A row's settings, and the descriptor's value there if it has one.
type Described<'a> = (&'a [Level], Option<f64>);

/// Each label's value, if all rows with that label agree in it. One row may speak for the others.
fn by_label(index: usize, factor: &Factor, rows: &[Described]) -> Option<Vec<Option<f64>>> {
    let mut values: HashMap<String, f64> = HashMap::new();
    for (settings, value) in rows {
        if value.is_some_and(|value| *values.entry(settings[index].to_string()).or_insert(value) != value) {
            return None;
        }
    }
    Some(factor.levels.iter().map(|label| values.get(&label.to_string()).copied()).collect())
}

/// The name of the factor that a column describes, and its value for each label.
fn descriptor(
    campaign: &Campaign,
    cells: &Cells,
    rows: &[SheetRow],
    notation: &Notation,
) -> Result<(String, Vec<Option<f64>>), Diagnostic> {
    let (mark, title) = (notation.mark(cells)?, cells.title);
    let mut numbers = HashMap::new();
    for (row, cell) in cells.filled() {
        let numeral = Numeral::of(cell).ok_or_else(|| cells.error_at(row, "a descriptor must be a number"))?;
        numbers.insert(row, numeral.preferring(mark));
    }
    let described: Vec<Described> = (rows.iter())
        .filter_map(|row| Some((row.entry.settings.as_deref()?, numbers.get(&row.number).copied())))
        .collect();
    let labelled = campaign.definition.factors.iter().enumerate().filter(|(_, factor)| !factor.is_numeric());
    let fitting = labelled.filter_map(|(index, factor)| Some((factor, by_label(index, factor, &described)?)));
    // A label that has a row to itself fits any column, so the factor with the fewest labels is meant.
    let Some((factor, values)) = fitting.min_by_key(|(factor, _)| factor.levels.len()) else {
        return Err(diagnostic!(
            DescriptorWithoutLabels,
            "the column {title:?} cannot be a descriptor, since no factor has one value of it for each of its labels"
        )
        .remedy(Remedy::option("if a factor's numbers are names, say so", "kinds", "TITLE:categorical")));
    };
    match values.iter().position(Option::is_none) {
        Some(gap) => Err(diagnostic!(
            DescriptorGap,
            "the column {title:?} has no value for {} {}; fill it in, or leave this descriptor out",
            factor.name,
            factor.levels[gap]
        )),
        None => Ok((factor.name.clone(), values)),
    }
}

fn is_open(row: &SheetRow) -> bool {
    row.status.is_none_or(|status| status == Status::Pending) && row.entry.readings.iter().all(Vec::is_empty)
}

/// The settings of the open rows, and those of the runs that could be done again.
fn candidates(campaign: &Campaign, rows: &[SheetRow]) -> Vec<Settings> {
    let definition = &campaign.definition;
    let is_in_range = |values: &&[Level]| {
        definition
            .factors
            .iter()
            .zip(*values)
            .all(|(factor, value)| !factor.is_numeric() || factor.code(value).abs() <= 1.0)
    };
    let mut seen = HashSet::new();
    let possible = rows.iter().filter(|row| row.status != Some(Status::Failed));
    let settings =
        possible.filter_map(|row| row.entry.settings.as_deref().filter(|own| is_open(row) || is_in_range(own)));
    let distinct = settings.map(|values| definition.to_set(values)).filter(|values| seen.insert(format!("{values:?}")));
    distinct.map(|values| definition.named(&values)).collect()
}

/// Gives a campaign that was made from this table its descriptors and its candidates. The rows that only list a
/// candidate are taken out.
pub fn adopt(
    campaign: &mut Campaign,
    table: &Table,
    rows: &mut Vec<SheetRow>,
    options: &ImportOptions,
    author: &Author,
) -> Result<(), Diagnostic> {
    let (all_rows, assigned) = (table.rows(), table.with_role(Role::Descriptor).collect::<Vec<&Assigned>>());
    let columns: Vec<Cells> = assigned.iter().map(|one| one.cells(&all_rows)).collect();
    let notation = Notation::learn(&columns, table.grid.separator, options.decimal);
    let mut descriptors: IndexMap<String, DescriptorColumns> = IndexMap::new();
    for (one, cells) in assigned.iter().zip(&columns) {
        let (factor, values) = descriptor(campaign, cells, rows, &notation)?;
        let own = descriptors.entry(factor).or_default();
        let is_taken = own.contains_key(&one.column.label());
        own.insert(if is_taken { one.column.reference() } else { one.column.label() }, values);
    }
    if descriptors.is_empty() && !table.lists_candidates {
        return Ok(());
    }
    let amendment = Amendment {
        descriptors: descriptors.into_iter().map(|(factor, columns)| (factor, Some(columns.into()))).collect(),
        candidates: table.lists_candidates.then(|| candidates(campaign, rows).into()),
        reason: Some("the sheet lists them".into()),
        by: author.by.clone(),
        ..Amendment::default()
    };
    rows.retain(|row| !(table.lists_candidates && is_open(row)));
    campaign.amend(&amendment, &[], author)
}
