//! Campaigns that come from a sheet, and sheets that carry a campaign from one week to the next.

use std::collections::BTreeSet;

use dabs_campaign::words::listed;
use dabs_campaign::{
    Amendment, Author, CREATED, Campaign, CampaignView, Definition, Diagnostic, Export, LabRun, NoticeCode,
    ReadyPolicy, Well, same_settings,
};
use dabs_sheet::{
    CampaignOptions, Changes, ImportOptions, ImportSummary, Proposal, Refusal, RowRange, SheetFormat, Unkept,
};
use serde::Serialize;
use utoipa::ToSchema;

use crate::{BundledPolicy, Core, read_json};

#[derive(Serialize, ToSchema)]
pub struct CampaignFromSheet {
    #[serde(flatten)]
    pub campaign: CampaignView,
    pub sheet: ImportSummary,
}

/// How to make a campaign of a file.
#[derive(Clone, Default)]
pub struct SheetRequest {
    pub options: ImportOptions,
    pub campaign_options: CampaignOptions,
    /// The campaign that the sheet belongs to, in place of the one that the file holds or that its columns suggest.
    pub campaign: Option<Campaign>,
    pub author: Author,
}

/// Where a sheet's campaign gets its factors and responses.
pub enum SheetDefinition {
    /// From the request, in place of the one that the file may hold.
    Given { campaign: Box<Campaign>, held: Option<Box<Campaign>> },
    /// From the file, into which dabs wrote it.
    Held(Box<Campaign>),
    /// From the sheet's columns.
    Proposed(Box<Proposal>),
}

/// A campaign with a sheet's runs in it.
pub struct OpenSheet {
    pub campaign: Campaign,
    pub summary: ImportSummary,
    /// The runs that came with the definition, and not from rows.
    pub given_runs: usize,
    /// The definition as the file holds it.
    held: Option<Definition>,
    /// The wells of the runs that the campaign had when it was opened.
    wells: Vec<Option<Well>>,
}

impl OpenSheet {
    fn new(campaign: Campaign, summary: ImportSummary, given_runs: usize, held: Option<Definition>) -> Self {
        Self { wells: campaign.runs.iter().map(LabRun::well).collect(), campaign, summary, given_runs, held }
    }

    /// Whether no run has been added to the campaign, or given a well, since it was opened.
    pub fn lacks_no_run(&self) -> bool {
        self.campaign.runs.iter().map(LabRun::well).eq(self.wells.iter().copied())
    }
}

impl SheetDefinition {
    pub fn factor_count(&self) -> usize {
        match self {
            Self::Given { campaign, .. } | Self::Held(campaign) => campaign.definition.factors.len(),
            Self::Proposed(proposal) => proposal.request.factors.len(),
        }
    }
}

impl SheetRequest {
    fn held_campaign(&self, bytes: &[u8]) -> Result<Option<Campaign>, Diagnostic> {
        let Some(text) = dabs_sheet::held_definition(bytes, self.options.encoding)? else { return Ok(None) };
        let opened = read_json::<Export>(&text, "it").and_then(|export| Core::import(export, &self.author));
        opened.map(Some).map_err(|fault| fault.within("the definition that the file holds"))
    }

    /// The first step of opening a sheet, after which a server knows which policies to offer.
    pub fn define(&self, bytes: &[u8]) -> Result<SheetDefinition, Refusal> {
        if let Some(given) = &self.campaign {
            // While the given definition is still the one that began the file, the file's own has all changes since.
            let began_it = |held: &Campaign| origin_of(held).is_some() && origin_of(held) == origin_of(given);
            return Ok(match self.held_campaign(bytes).ok().flatten() {
                Some(held) if began_it(&held) => SheetDefinition::Held(held.into()),
                held => SheetDefinition::Given { campaign: given.clone().into(), held: held.map(Box::new) },
            });
        }
        Ok(match self.held_campaign(bytes)? {
            Some(campaign) => SheetDefinition::Held(campaign.into()),
            None => SheetDefinition::Proposed(Proposal::read(bytes, &self.options, &self.campaign_options)?.into()),
        })
    }

    /// The second step, which puts the runs in.
    pub fn fill(
        &self,
        definition: SheetDefinition,
        bytes: &[u8],
        policies: &[ReadyPolicy],
    ) -> Result<OpenSheet, Refusal> {
        let holds_runs = matches!(definition, SheetDefinition::Held(_));
        let mut replaced = None;
        let (mut campaign, held, changes) = match definition {
            SheetDefinition::Proposed(proposal) => return self.fill_proposed(*proposal, policies),
            // A file's own rows are newer than the runs that it holds beside them.
            SheetDefinition::Held(campaign) => {
                let held = campaign.definition.clone();
                (*campaign, Some(held), Changes::Correct)
            }
            SheetDefinition::Given { mut campaign, held } => {
                replaced = held.as_deref().and_then(changes_replaced);
                let held = held.map(|held| held.definition);
                // dabs added the block of the plates itself, so the given definition cannot be expected to have it.
                let plates = held.iter().filter_map(|held| Some(held.blocks[held.plate_block()?].clone()));
                campaign.amend(
                    &Amendment { blocks: plates.collect(), ..Amendment::default() },
                    policies,
                    &self.author,
                )?;
                (*campaign, held, self.options.changes)
            }
        };
        let given_runs = campaign.runs.len();
        let options =
            ImportOptions { is_record: true, holds_runs, changes, open_runs: Some(true), ..self.options.clone() };
        let mut summary = dabs_sheet::import(&mut campaign, bytes, &options, &self.author)?;
        summary.has_definition = true;
        summary.warnings.add_all(NoticeCode::DefinitionReplaced, replaced);
        summary.warnings.add_all(NoticeCode::OptionUnused, self.campaign_options.unused_beside_a_definition());
        campaign.amend(&self.campaign_options.amendment(&summary.table)?, policies, &self.author)?;
        Ok(OpenSheet::new(campaign, summary, given_runs, held))
    }

    fn fill_proposed(&self, proposal: Proposal, policies: &[ReadyPolicy]) -> Result<OpenSheet, Refusal> {
        let created = Core::create(proposal.request.clone(), policies, &self.author);
        let mut campaign = created.map_err(|fault| Refusal { fault, table: proposal.view().into() })?;
        let mut summary = proposal.fill(&mut campaign, &self.options, &self.author)?;
        summary.warnings.add_all(NoticeCode::GuessedColumn, campaign.adopt_conventions());
        summary.warnings.extend(campaign.region_warnings());
        Ok(OpenSheet::new(campaign, summary, 0, None))
    }

    /// Both steps, where only the bundled policies are at hand.
    pub fn open(&self, bytes: &[u8]) -> Result<OpenSheet, Refusal> {
        self.fill(self.define(bytes)?, bytes, &BundledPolicy::candidates())
    }

    /// The file with the campaign's new runs and its definition, and with all else as it was. None if it has them
    /// already. `sheet` came from these `bytes`, and its campaign may have changed since.
    pub fn extended(&self, sheet: &OpenSheet, bytes: &[u8]) -> Result<Option<Vec<u8>>, Unkept> {
        let is_current = sheet.held.as_ref() == Some(&sheet.campaign.definition);
        let definition = (!is_current).then(|| to_hold(&sheet.campaign, sheet.given_runs));
        let Some(extended) = dabs_sheet::extend(bytes, &sheet.summary, &sheet.campaign, definition.as_deref())? else {
            return Ok(None);
        };
        let added = sheet.campaign.runs.len();
        let rows = self.options.rows.map(|rows| RowRange { last: rows.last.saturating_add(added), ..rows });
        let options = ImportOptions { rows, ..self.options.clone() };
        let again = read_back(&extended, options, &sheet.campaign, sheet.given_runs)?;
        if again.held.is_none() && self.campaign.is_none() {
            return Err(Unkept("it has too few rows to hold so large a definition".into()));
        }
        Ok(Some(extended))
    }
}

impl Core {
    /// A new file with the campaign's runs, and whether it had room for the definition. The first `given_runs` go into
    /// the definition too, since a row does not have all that an export has of a run.
    pub fn new_sheet(campaign: &Campaign, given_runs: usize, format: SheetFormat) -> Result<(Vec<u8>, bool), Unkept> {
        let bytes = dabs_sheet::new_sheet(campaign, &to_hold(campaign, given_runs), format)?;
        let has_definition = read_back(&bytes, ImportOptions::default(), campaign, given_runs)?.held.is_some();
        Ok((bytes, has_definition))
    }
}

/// Where a campaign's definition came from, if its creation says so.
fn origin_of(campaign: &Campaign) -> Option<&String> {
    campaign.history.first().filter(|event| event.action == CREATED)?.reason.as_ref()
}

/// Names the changes that only the file's own definition had. The block of its plates is kept.
fn changes_replaced(held: &Campaign) -> Option<String> {
    let amendments = held.history.iter().filter(|event| event.action != CREATED);
    let keys = amendments.filter_map(|event| event.after.as_object()).flat_map(|after| after.keys());
    let keys: BTreeSet<&String> = keys.filter(|key| *key != "blocks").collect();
    (!keys.is_empty()).then(|| {
        format!(
            "The given definition replaces the file's own, and with it the earlier changes to: {}. Make them again if they still apply.",
            listed(keys)
        )
    })
}

fn with_given_runs(campaign: &Campaign, given_runs: usize) -> Campaign {
    Campaign { runs: campaign.runs[..given_runs].to_vec(), ..campaign.clone() }
}

fn to_hold(campaign: &Campaign, given_runs: usize) -> Vec<u8> {
    serde_json::to_vec(&Core::export(&with_given_runs(campaign, given_runs))).expect("plain data serialises")
}

/// No file is written that would give other runs when it is read again.
fn read_back(
    bytes: &[u8],
    options: ImportOptions,
    campaign: &Campaign,
    given_runs: usize,
) -> Result<OpenSheet, Unkept> {
    let request =
        SheetRequest { options, campaign: Some(with_given_runs(campaign, given_runs)), ..SheetRequest::default() };
    let unread = |refusal: Refusal| Unkept(format!("it could not be read again ({})", refusal.fault.cause));
    let again = request.open(bytes).map_err(unread)?;
    let is_same = |(run, read): &(&LabRun, &LabRun)| {
        (run.status, run.aim, run.batch, &run.seat) == (read.status, read.aim, read.batch, &read.seat)
            && same_settings(&run.settings, &read.settings)
            && run.blocks == read.blocks
            && (0..run.readings.len()).all(|response| run.result(response) == read.result(response))
    };
    match campaign.runs.iter().zip(&again.campaign.runs).find(|pair| !is_same(pair)) {
        Some((run, _)) => Err(Unkept(format!("run {} would be misread next time", run.number))),
        None if again.campaign.runs.len() != campaign.runs.len() => {
            Err(Unkept("its rows would be misread next time".into()))
        }
        None => Ok(again),
    }
}
