//! Merging a sheet into a campaign: every row or none, no measurement twice, and none dropped unnamed.

mod apply;
mod edits;
mod files;
mod matching;
mod remarks;

use std::collections::HashMap;

use dabs_campaign::identity::same_label;
use dabs_campaign::{Amendment, Author, Campaign, Diagnostic, NoticeCode, Remedy, diagnostic};

use self::apply::Merger;
use self::matching::Matching;
use self::remarks::Remarks;
use super::grid::encoding_remedy;
use super::library;
use super::options::ImportOptions;
use super::record::{self, Restored};
use super::roles::Role;
use super::summary::{ImportSummary, Refusal, TableView};
use super::table::{SheetRow, Table};

/// After a refusal the campaign may hold some of the rows, and must be dropped.
pub fn import(
    campaign: &mut Campaign,
    bytes: &[u8],
    options: &ImportOptions,
    author: &Author,
) -> Result<ImportSummary, Refusal> {
    let mut view = TableView::default();
    let outcome = Table::locate(bytes, &campaign.definition, &campaign.former_names(), options, &mut view)
        .and_then(|table| take_table(campaign, &table, options, author, &mut view, ImportSummary::default()));
    outcome.map_err(|error| view.refuse(error))
}

pub(super) fn take_table(
    campaign: &mut Campaign,
    table: &Table,
    options: &ImportOptions,
    author: &Author,
    view: &mut TableView,
    mut summary: ImportSummary,
) -> Result<ImportSummary, Diagnostic> {
    campaign.check_writable()?;
    if options.replicates && options.resent == Some(true) {
        return Err(diagnostic!(OptionsContradict, "replicates and resent say opposite things; give one of them")
            .about("replicates"));
    }
    let author = author.signed(&options.by, &None)?;
    if let Some(doubt) = &table.grid.encoding_doubt {
        let remedy = encoding_remedy("if names or labels look wrong");
        summary.warnings.push(NoticeCode::GuessedEncoding.notice(doubt).remedy(remedy));
    }
    remarks::about_table(table, options, &mut summary);
    summary.dry_run = options.dry_run;
    add_blocks_of(campaign, table, &author, &mut summary)?;
    let is_record = options.is_record && table.has_run_ids();
    let lenient = is_record.then(|| record::lenient(&campaign.definition));
    let mut rows = table.read(lenient.as_ref().unwrap_or(&campaign.definition), &campaign.runs, options, view)?;
    let given_runs = campaign.runs.len();
    if is_record && options.holds_runs {
        record::follow_rows(campaign, &rows);
    }
    let restored = is_record.then(|| Restored::open(campaign, table, &rows, &mut summary.warnings)).transpose()?;
    if table.defines_factors {
        library::adopt(campaign, table, &mut rows, options, &author)?;
    }
    restore_block_labels(campaign, &mut rows);
    let opens_runs = options.open_runs.unwrap_or(table.with_role(Role::Response).next().is_none());
    let matching = Matching::find(campaign, &rows, options, opens_runs)?;
    if !table.defines_factors {
        matching.check_ids(campaign, &rows)?;
    }
    let (changes, remarks) = (options.changes, Remarks::default());
    Merger { campaign, author: &author, summary: &mut summary, opens_runs, changes, remarks, given_runs }
        .merge(&rows, &matching)?;
    if let Some(restored) = restored {
        restored.finish(campaign, &mut summary.warnings);
        record::seat_as_shown(campaign, table, &summary.placement.rows)?;
    }
    summary.placement.locate(table, &campaign.definition, options);
    summary.not_stored.sort_by_key(|row| row.row);
    summary.table = view.clone();
    Ok(summary)
}

/// A spreadsheet rewrites dates. The rows that name their runs show how, so a new row joins the block that it means.
fn restore_block_labels(campaign: &Campaign, rows: &mut [SheetRow]) {
    for block in 0..campaign.definition.blocks.len() {
        let labels = |row: &SheetRow| {
            let stored = campaign.runs[campaign.find(row.id?).ok()?].blocks[block].clone()?;
            Some((row.entry.blocks[block].clone().filter(|sent| same_label(sent, &stored))?, stored))
        };
        let restored: HashMap<String, String> = rows.iter().filter_map(labels).collect();
        for label in rows.iter_mut().filter_map(|row| row.entry.blocks[block].as_mut()) {
            *label = restored.get(label).unwrap_or(label).clone();
        }
    }
}

fn add_blocks_of(
    campaign: &mut Campaign,
    table: &Table,
    author: &Author,
    summary: &mut ImportSummary,
) -> Result<(), Diagnostic> {
    for one in table.with_role(Role::Block) {
        let Some(name) = one.name.as_ref().filter(|name| !campaign.definition.blocks.contains(name)) else { continue };
        let amendment = Amendment {
            blocks: vec![name.clone()],
            reason: Some("a sheet has a column for this block".into()),
            by: author.by.clone(),
            ..Amendment::default()
        };
        campaign.amend(&amendment, &[], author).map_err(|error| {
            let remedy = Remedy::option("leave it out", "ignore", one.column.reference());
            error.within(&format!("the column {:?} holds blocks", one.column.title)).remedy(remedy)
        })?;
        summary.warnings.add(
            NoticeCode::BlockAdded,
            format!("The campaign gains the block {name:?}, and the analysis allows for it."),
        );
    }
    Ok(())
}
