//! Which stored run each row is about. No run serves two rows, so replicates within a file stay apart.

use dabs_campaign::identity::{Claim, is_near};
use dabs_campaign::{Campaign, Diagnostic, LabRun, Remedy, Source, Status, diagnostic, same_settings};

use super::files::{Lineage, Recogniser, Sent};
use crate::options::ImportOptions;
use crate::summary::numbered;
use crate::table::SheetRow;

pub struct Matching {
    /// The index of each row's run.
    pub runs: Vec<Option<usize>>,
    /// Whether each row gives a result that its run has, or had before a correction.
    pub is_repeat: Vec<bool>,
    pub lineage: Lineage,
}

struct Matcher<'a> {
    campaign: &'a Campaign,
    rows: &'a [Sent<'a>],
    runs: Vec<Option<usize>>,
}

fn has_settings(row: &SheetRow, run: &LabRun) -> bool {
    row.entry.settings.as_ref().is_some_and(|settings| same_settings(settings, &run.settings))
}

fn has_lab_id(row: &SheetRow, run: &LabRun) -> bool {
    row.entry.lab_id.is_some() && row.entry.lab_id == run.lab_id
}

fn has_failed(row: &SheetRow) -> bool {
    row.status == Some(Status::Failed) && !row.entry.has_readings()
}

/// Whether the row has only responses that the run lacks.
fn only_adds(row: &SheetRow, run: &LabRun) -> bool {
    row.entry.readings.iter().zip(&run.readings).all(|(sent, stored)| sent.is_empty() || stored.is_empty())
}

impl Matching {
    pub fn find(
        campaign: &Campaign,
        rows: &[SheetRow],
        options: &ImportOptions,
        opens_runs: bool,
    ) -> Result<Self, Diagnostic> {
        let sent: Vec<Sent> =
            rows.iter().map(|row| Sent { row, claim: Claim::new(&row.entry, &campaign.definition) }).collect();
        let mut matcher = Matcher { campaign, rows: &sent, runs: vec![None; rows.len()] };
        matcher.pair(|sent, run| sent.row.id == Some(run.id));
        let mut lineage = Lineage::default();
        if !options.replicates {
            matcher.pair_by_lab_id()?;
            lineage =
                Recogniser { campaign, rows: &sent, matches: &mut matcher.runs, resent: options.resent }.recognise()?;
            matcher
                .pair(|sent, run| has_lab_id(sent.row, run) && has_settings(sent.row, run) && only_adds(sent.row, run));
        }
        matcher.pair_with_open_runs();
        // A failure that is stored already comes first, so that sending it again does not close the run that repeats it.
        for status in [Status::Failed, Status::Pending].into_iter().skip(options.replicates.into()) {
            matcher.pair(|sent, run| has_failed(sent.row) && run.status == status && has_settings(sent.row, run));
        }
        if opens_runs && !options.replicates {
            matcher.pair_planned_rows();
        }
        let is_repeat = |(sent, run): (&Sent, &Option<usize>)| {
            sent.row.entry.has_readings() && run.is_some_and(|run| sent.claim.is_known_to(&campaign.runs[run]))
        };
        Ok(Self { is_repeat: sent.iter().zip(&matcher.runs).map(is_repeat).collect(), runs: matcher.runs, lineage })
    }

    /// Rows with ids that the campaign does not know are taken only as what it has stored already.
    pub fn check_ids(&self, campaign: &Campaign, rows: &[SheetRow]) -> Result<(), Diagnostic> {
        let is_foreign = |row: &SheetRow| row.id.is_some_and(|id| campaign.find(id).is_err());
        let is_news = |&place: &usize| {
            let is_stored_failure = self.runs[place].is_some_and(|run| campaign.runs[run].status == Status::Failed);
            (rows[place].entry.has_readings() && !self.is_repeat[place])
                || (has_failed(&rows[place]) && !is_stored_failure)
        };
        let foreign = (0..rows.len()).filter(is_news).map(|place| &rows[place]).filter(|row| is_foreign(row));
        let numbers: Vec<usize> = foreign.map(|row| row.number).collect();
        if numbers.is_empty() {
            return Ok(());
        }
        let rows = numbered("row", numbers);
        Err(diagnostic!(RunOfAnotherCampaign, "no run of this campaign has the run_id in {rows}")
            .remedy(Remedy::request("send the sheet to the campaign that it came from"))
            .remedy(Remedy::option("if the runs belong here too, go by their settings", "ignore", "run_id")))
    }
}

impl Matcher<'_> {
    /// Gives each free row the first free run that passes the test.
    fn pair(&mut self, test: impl Fn(&Sent, &LabRun) -> bool) {
        let mut is_taken = vec![false; self.campaign.runs.len()];
        self.runs.iter().flatten().for_each(|&run| is_taken[run] = true);
        for (sent, matched) in self.rows.iter().zip(&mut self.runs).filter(|(_, matched)| matched.is_none()) {
            *matched = self.campaign.runs.iter().position(|run| !is_taken[run.index()] && test(sent, run));
            matched.iter().for_each(|&run| is_taken[run] = true);
        }
    }

    fn pair_by_lab_id(&mut self) -> Result<(), Diagnostic> {
        let is_named = |row: &SheetRow, run: &LabRun| row.is_identified && has_lab_id(row, run);
        self.pair(|sent, run| is_named(sent.row, run) && sent.claim.is_known_to(run));
        self.pair(|sent, run| {
            let same_settings = !run.has_readings() || sent.claim.has_settings_of(run, run.sheet_marks.first());
            is_named(sent.row, run) && only_adds(sent.row, run) && same_settings
        });
        let free = self
            .rows
            .iter()
            .zip(&self.runs)
            .filter(|(sent, matched)| matched.is_none() && sent.row.entry.has_readings());
        for row in free.map(|(sent, _)| sent.row) {
            if let Some(run) = self.campaign.runs.iter().find(|run| is_named(row, run)) {
                let fix = format!("to correct it, use PATCH /campaigns/{}/runs/{}", self.campaign.id, run.id);
                let remedy = Remedy::option("if this file numbers new runs afresh, say so", "replicates", true);
                return Err(diagnostic!(
                    RowChangesRun,
                    "row {}: run {} has the id {:?}, with other settings or another result",
                    row.number,
                    run.number,
                    run.lab_id.as_deref().unwrap_or_default()
                )
                .remedy(Remedy::request(fix))
                .remedy(remedy));
            }
        }
        Ok(())
    }

    fn pair_with_open_runs(&mut self) {
        let definition = &self.campaign.definition;
        let can_close = |row: &SheetRow, run: &LabRun| row.entry.has_readings() && run.status == Status::Pending;
        let is_planned = |row: &SheetRow, run: &LabRun| can_close(row, run) && has_settings(row, run);
        self.pair(|sent, run| {
            is_planned(sent.row, run) && sent.claim.has_blocks_of(run) && sent.row.run_number == Some(run.number)
        });
        self.pair(|sent, run| {
            is_planned(sent.row, run) && sent.claim.has_blocks_of(run) && sent.row.entry.order == run.order
        });
        self.pair(|sent, run| is_planned(sent.row, run) && sent.claim.has_blocks_of(run));
        self.pair(|sent, run| is_planned(sent.row, run));
        self.pair(|sent, run| {
            let mut settings = sent.row.entry.settings.iter();
            can_close(sent.row, run) && settings.any(|settings| is_near(definition, settings, &run.settings))
        });
    }

    /// A design that is sent again opens no run twice, even once its runs are done.
    fn pair_planned_rows(&mut self) {
        let is_planned = |sent: &Sent, run: &LabRun| {
            !sent.row.entry.has_readings() && has_settings(sent.row, run) && sent.claim.has_blocks_of(run)
        };
        self.pair(|sent, run| is_planned(sent, run) && !run.has_readings());
        self.pair(|sent, run| is_planned(sent, run) && run.source == Source::Import);
    }
}
