//! Merging a sheet into a campaign: every row or none, no measurement twice, and none dropped unnamed.

mod apply;
mod files;
mod matching;
mod remarks;

use self::apply::Merger;
use self::matching::Matching;
use super::options::ImportOptions;
use super::roles::Role;
use super::summary::{ImportSummary, Refusal, TableView};
use super::table::Table;
use crate::campaign::{Amendment, Author, Campaign, Fault, NoticeCode, invalid};

impl Campaign {
    /// After a refusal the campaign may hold some of the rows, and must be dropped.
    pub fn import(&mut self, bytes: &[u8], options: &ImportOptions, author: &Author) -> Result<ImportSummary, Refusal> {
        let mut view = TableView::default();
        let outcome = Table::locate(bytes, &self.definition, options, &mut view)
            .and_then(|table| self.take_table(&table, options, author, &mut view, ImportSummary::default()));
        outcome.map_err(|fault| view.refuse(fault))
    }

    pub(super) fn take_table(
        &mut self,
        table: &Table,
        options: &ImportOptions,
        author: &Author,
        view: &mut TableView,
        mut summary: ImportSummary,
    ) -> Result<ImportSummary, Fault> {
        self.check_writable()?;
        if options.replicates && options.resent {
            return Err(invalid!("replicates and resent say opposite things; give one of them"));
        }
        let author = author.saying(&options.by, &None)?;
        remarks::about_table(table, &mut summary);
        summary.dry_run = options.dry_run;
        self.add_blocks_of(table, &author, &mut summary)?;
        let rows = table.read(&self.definition, &self.runs, options, view)?;
        let opens_runs = options.open_runs.unwrap_or(table.with_role(Role::Response).next().is_none());
        let matching = Matching::find(self, &rows, options, opens_runs)?;
        Merger::new(self, &author, &mut summary, opens_runs, options.changes).merge(&rows, &matching)?;
        summary.not_stored.sort_by_key(|row| row.row);
        summary.table = view.clone();
        Ok(summary)
    }

    fn add_blocks_of(&mut self, table: &Table, author: &Author, summary: &mut ImportSummary) -> Result<(), Fault> {
        for one in table.with_role(Role::Block) {
            let Some(name) = one.name.as_ref().filter(|name| !self.definition.blocks.contains(name)) else { continue };
            let amendment = Amendment {
                blocks: vec![name.clone()],
                reason: Some("a sheet has a column for this block".into()),
                by: author.by.clone(),
                ..Amendment::default()
            };
            let place = format!(
                "the column {:?} holds blocks, and can be left out with ?ignore=#{}",
                one.column.title,
                one.column.index + 1
            );
            self.amend(&amendment, &[], author).map_err(|fault| fault.at(&place))?;
            summary.warnings.add(
                NoticeCode::BlockAdded,
                format!("The campaign gains the block {name:?}, and the analysis allows for it."),
            );
        }
        Ok(())
    }
}
