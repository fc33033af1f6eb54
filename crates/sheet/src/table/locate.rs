//! Finding the table that has a campaign's columns.

use std::collections::HashSet;

use dabs_campaign::words::listed;
use dabs_campaign::{Definition, Diagnostic, Remedy, diagnostic, folded};

use super::found::{Table, check_worksheet, is_allowed, only, show_header};
use crate::grid::{Cell, Grid, encoding_remedy, grids};
use crate::layout::{Body, Header, KeyColumns, candidate_rows, likeliest_header};
use crate::options::ImportOptions;
use crate::reading::{Numeral, marks, run_number};
use crate::roles::{Wanted, assign, has_columns, key_columns};
use crate::summary::TableView;

/// The row that came nearest to being the header.
struct NearMiss {
    missing: Vec<String>,
    view: TableView,
}

impl Table {
    pub fn locate(
        bytes: &[u8],
        definition: &Definition,
        renamed: &[(String, String)],
        options: &ImportOptions,
        view: &mut TableView,
    ) -> Result<Self, Diagnostic> {
        let wanted = Wanted::all(definition, renamed);
        let mut fitting = Vec::new();
        let mut nearest: Option<NearMiss> = None;
        let mut unreadable = None;
        let mut is_encoding_in_doubt = false;
        for grid in grids(bytes, options.encoding)? {
            let Ok(grid) = grid.map_err(|error| unreadable.get_or_insert(error)) else { continue };
            is_encoding_in_doubt = grid.encoding_doubt.is_some();
            if !is_allowed(&grid, options, view) {
                continue;
            }
            let Some(header) = find_header(&grid, &wanted, options, &mut nearest) else { continue };
            let is_text = grid.worksheet.is_none();
            fitting.push((grid, header));
            if is_text {
                break;
            }
        }
        check_worksheet(options, view)?;
        if let Some((grid, header)) = only(fitting, options)? {
            return Self::under(grid, header, definition, &wanted, options, view);
        }
        let all_missing = || definition.factors.iter().map(|factor| format!("{:?} not found", factor.name)).collect();
        let missing = nearest.map_or_else(all_missing, |nearest| {
            *view = TableView { worksheets: view.worksheets.clone(), ..nearest.view };
            nearest.missing
        });
        Err(unreadable.unwrap_or_else(|| {
            let remedy =
                Remedy::option("title each column with its factor's name, or match them", "names", "TITLE:FACTOR");
            let missing = listed(missing);
            let missing = diagnostic!(FactorColumnMissing, "no header row has a column for every factor: {missing}")
                .remedy(remedy);
            if is_encoding_in_doubt {
                missing.remedy(encoding_remedy("if the file was read in the wrong encoding"))
            } else {
                missing
            }
        }))
    }

    fn under(
        grid: Grid,
        header: Header,
        definition: &Definition,
        wanted: &[Wanted],
        options: &ImportOptions,
        view: &mut TableView,
    ) -> Result<Self, Diagnostic> {
        let levels: HashSet<String> = definition
            .factors
            .iter()
            .flat_map(|factor| &factor.levels)
            .map(|level| folded(&level.to_string()))
            .collect();
        let is_level = |cell: &Cell| {
            let is_label = Numeral::of(cell).is_none_or(|numeral| numeral.unit.is_some());
            (is_label && (levels.contains(&marks::word(cell)) || run_number(cell).is_some())) || marks::is_run_id(cell)
        };
        let mut header = header.complete(&grid, &is_level);
        show_header(view, &grid, &header);
        let stated = options.stated(&header, &[])?;

        let header_row = grid.rows[header.index].number;
        // The row of units may say that a column is not what its title promised.
        has_columns(&header, wanted, &stated).map_err(|missing| {
            let remedy = Remedy::option("convert the column, or take it as it is", "names", "TITLE:FACTOR");
            diagnostic!(FactorColumnMissing, "row {header_row}: {}", listed(missing)).remedy(remedy)
        })?;
        let (settings, results) = key_columns(&header, wanted, &stated);
        header.include(settings.iter().chain(&results).copied());
        let keys = KeyColumns { settings, results, is_level: &is_level };
        let body = Body::find(&grid, &header, &keys, options.rows, !options.is_factorial)?;
        let plan = assign(&header, header_row, definition, wanted, &stated, &body.rows_of(&grid), options.is_record)?;
        view.show(&plan, &body.rows_of(&grid));
        Ok(Self { grid, header, plan, stated, body, defines_factors: false, lists_candidates: false })
    }
}

fn find_header(
    grid: &Grid,
    wanted: &[Wanted],
    options: &ImportOptions,
    nearest: &mut Option<NearMiss>,
) -> Option<Header> {
    let mut places: Vec<usize> = candidate_rows(grid, options.rows).collect();
    if options.rows.is_some() {
        places.reverse();
    }
    // Columns that are named by number are found in any row, and a miss is best shown with the likeliest titles.
    let likeliest = || likeliest_header(grid, options.rows).map(|(place, _)| place);
    if options.names.0.iter().any(|entry| entry.starts_with('#')) {
        places.splice(..0, likeliest());
    }
    let mut misses = Vec::new();
    for place in places {
        let header = Header::at(grid, place);
        // A request that names a column which this row lacks is refused later, if this row is the header.
        let stated = options.stated(&header, &[]).unwrap_or_default();
        match has_columns(&header, wanted, &stated) {
            Ok(()) => return Some(header),
            Err(missing) => misses.push((place, missing)),
        }
    }
    let likeliest = likeliest();
    let (place, missing) =
        misses.into_iter().min_by_key(|(place, missing)| (missing.len(), Some(*place) != likeliest))?;
    if nearest.as_ref().is_none_or(|nearest| {
        missing.len() < nearest.missing.len()
            || (nearest.view.columns.len() < 2 && missing.len() == nearest.missing.len())
    }) {
        let mut view = TableView::default();
        show_header(&mut view, grid, &Header::at(grid, place));
        *nearest = Some(NearMiss { missing, view });
    }
    None
}
