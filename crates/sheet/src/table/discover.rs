//! Finding the table of a file that belongs to no campaign.

use dabs_campaign::{Diagnostic, diagnostic};

use super::found::{Table, check_worksheet, is_allowed, only, show_header};
use crate::grid::{Grid, grids};
use crate::layout::{Body, Header, KeyColumns, likeliest_header};
use crate::options::{CampaignOptions, ImportOptions};
use crate::roles::{Guess, Role, Stated, guess};
use crate::summary::{ImportSummary, TableView};

/// Columns are compared in pairs, to find their roles.
const MOST_COLUMNS: usize = 512;

/// The roles that a grid's largest table would get.
struct Draft {
    stated: Stated,
    guess: Guess,
    /// 2 for a design with results, 1 for one without, and 0 for any other table.
    rank: u8,
}

/// The grids that have a table, each with its header, from the largest table down. Text is split in one way only.
pub fn headed_grids(
    bytes: &[u8],
    options: &ImportOptions,
    view: &mut TableView,
) -> Result<Vec<(Grid, Header)>, Diagnostic> {
    let mut found = Vec::new();
    let mut unreadable = None;
    for grid in grids(bytes, options.encoding)? {
        let Ok(grid) = grid.map_err(|error| unreadable.get_or_insert(error)) else { continue };
        // Spaces stand within the cells of any file, so they separate only where nothing else does.
        if grid.separator.is_some_and(|separator| separator.is_spaces()) && unreadable.is_some() {
            break;
        }
        let is_text = grid.worksheet.is_none();
        if is_allowed(&grid, options, view) {
            found.extend(likeliest_header(&grid, options.rows).map(|(place, size)| (grid, place, size)));
        }
        found.sort_by_key(|(.., size)| std::cmp::Reverse(*size));
        if is_text {
            found.truncate(1);
        }
    }
    check_worksheet(options, view)?;
    if found.is_empty() {
        return Err(unreadable.unwrap_or_else(|| {
            diagnostic!(NoTable, "no header row with runs below it was found; put the names of the factors and results in a row above the runs, and give each cell of a two-way table a row of its own")
        }));
    }
    let headed = |(grid, place, _): (Grid, usize, usize)| {
        let header = Header::at(&grid, place).complete(&grid, &|_| false);
        (grid, header)
    };
    Ok(found.into_iter().map(headed).collect())
}

impl Draft {
    fn of(
        grid: &Grid,
        header: &Header,
        options: &ImportOptions,
        campaign_options: &CampaignOptions,
    ) -> Result<Self, Diagnostic> {
        if header.columns.len() > MOST_COLUMNS {
            return Err(diagnostic!(
                TooManyColumns,
                "the table has more than the limit of {MOST_COLUMNS} columns; keep those that matter"
            ));
        }
        let mut stated = options.stated(header, &campaign_options.lists())?;
        campaign_options
            .covariates()
            .try_for_each(|reference| stated.give_role(header, "measured", reference, Role::Factor))?;
        for reference in &campaign_options.descriptors.0 {
            stated.give_role(header, "descriptors", reference, Role::Descriptor)?;
        }
        for (reference, _) in campaign_options.goals.pairs::<String>("goals")? {
            let columns = Stated::find(header, "goals", reference).unwrap_or_default();
            stated.join(&columns, reference);
            stated.with_goals.extend(columns.iter().map(|column| column.index));
        }
        let keys = KeyColumns::guessed(grid, header);
        let mut rows = Body::find(grid, header, &keys, options.rows, true)?.rows_of(grid);
        rows.retain(|row| {
            2 * keys.settings.iter().filter(|&&column| row.get(column).is_some()).count() >= keys.settings.len()
        });
        let closed: Vec<Role> =
            campaign_options.lists().iter().filter(|(_, list, _)| !list.0.is_empty()).map(|(.., role)| *role).collect();
        let guess = guess(header, &rows, &stated, &closed);
        let is_design = guess.plan.iter().filter(|one| one.role == Role::Factor && one.reason.is_none()).count() >= 2;
        let has_results =
            guess.plan.iter().any(|one| one.role == Role::Response && one.cells(&rows).filled().next().is_some());
        Ok(Self { stated, guess, rank: if is_design { 1 + u8::from(has_results) } else { 0 } })
    }
}

impl Table {
    /// `summary` gets what the user should check.
    pub fn discover(
        bytes: &[u8],
        options: &ImportOptions,
        campaign_options: &CampaignOptions,
        view: &mut TableView,
        summary: &mut ImportSummary,
    ) -> Result<Self, Diagnostic> {
        let mut drafts: Vec<(Grid, (Header, Draft))> = Vec::new();
        let mut is_largest_shown = true;
        let mut first_error = None;
        for (grid, header) in headed_grids(bytes, options, view)? {
            if is_largest_shown {
                show_header(view, &grid, &header);
            }
            match Draft::of(&grid, &header, options, campaign_options) {
                // An error in the largest table must not make a lesser one the campaign, unless the request says so.
                Err(error)
                    if is_largest_shown
                        && !grid.hidden
                        && options.stated(&header, &campaign_options.lists()).is_ok() =>
                {
                    return Err(error);
                }
                Err(error) => drop(first_error.get_or_insert(error)),
                Ok(draft) => drafts.push((grid, (header, draft))),
            }
            is_largest_shown &= drafts.iter().all(|(grid, _)| grid.hidden);
        }
        let best_of = |hidden: bool| {
            drafts.iter().filter(|(grid, _)| grid.hidden == hidden).map(|(_, (_, draft))| draft.rank).max()
        };
        let best = best_of(false).filter(|best| *best > 0).or(best_of(true).max(best_of(false))).unwrap_or_default();
        drafts.retain(|(_, (_, draft))| draft.rank == best);
        if best == 0 {
            drafts.truncate(1);
        }
        let Some((grid, (mut header, draft))) = only(drafts, options)? else {
            return Err(first_error.unwrap_or_else(|| diagnostic!(NoTable, "the file holds no table of runs")));
        };
        let Draft { stated, guess: Guess { plan, warnings, explaining, question }, .. } = draft;
        show_header(view, &grid, &header);
        view.show(&plan, &grid.rows[header.end..].iter().take(100).collect::<Vec<_>>());
        question.map_or(Ok(()), Err)?;
        (summary.warnings, summary.explaining_columns) = (warnings, explaining);

        let columns =
            |role: Role| plan.iter().filter(|one| one.role == role).map(|one| one.column.index).collect::<Vec<_>>();
        let keys =
            KeyColumns { settings: columns(Role::Factor), results: columns(Role::Response), is_level: &|_| false };
        header.include(keys.settings.iter().chain(&keys.results).copied());
        let keys = if keys.settings.is_empty() { KeyColumns::guessed(&grid, &header) } else { keys };
        let body = Body::find(&grid, &header, &keys, options.rows, true)?;
        view.show(&plan, &body.rows_of(&grid));
        Ok(Self {
            grid,
            header,
            plan,
            stated,
            body,
            defines_factors: true,
            lists_candidates: campaign_options.candidates,
        })
    }
}
