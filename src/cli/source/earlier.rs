//! The earlier campaigns that a sheet learns from, each an export or a sheet.

use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow};
use dabs_campaign::findings::Analyst;
use dabs_campaign::{Amendment, Author, Campaign, ErrorCode};
use dabs_core::{BundledPolicy, OpenSheet, SheetRequest};
use dabs_sheet::{CampaignOptions, Entries, Refusal};

use super::{campaign_in, name_of};

/// Lets the campaign learn from the campaigns in these files.
pub fn learn(campaign: &mut Campaign, files: &[PathBuf], analyst: &Analyst) -> anyhow::Result<()> {
    if files.is_empty() {
        return Ok(());
    }
    let read = |file: &PathBuf| read(file, campaign).with_context(|| format!("--learn-from {}", file.display()));
    let earlier: Vec<Campaign> = files.iter().map(read).collect::<Result<_, _>>()?;
    let amendment = Amendment { learn_from: Some(analyst.copy(&earlier, Some(campaign))?), ..Amendment::default() };
    Ok(campaign.amend(&amendment, &BundledPolicy::candidates(), &Author::default())?)
}

fn read(file: &Path, learner: &Campaign) -> anyhow::Result<Campaign> {
    let bytes = std::fs::read(file)?;
    if let Some(campaign) = campaign_in(&bytes) {
        return Ok(campaign?);
    }
    let with_responses = |responses: Vec<String>| {
        let campaign_options = CampaignOptions { responses: Entries(responses), ..CampaignOptions::default() };
        SheetRequest { campaign_options, ..SheetRequest::default() }.open(&bytes)
    };
    // The learner's responses settle which columns are results, where the sheet has them all.
    let responses = learner.definition.responses.iter().map(|response| response.name.clone()).collect();
    let sheet = with_responses(responses).or_else(|refusal| match refusal.fault.code {
        ErrorCode::UnknownColumn => with_responses(Vec::new()),
        _ => Err(refusal),
    });
    let refused = |refusal: Refusal| anyhow!("{}; mend the sheet, or give its campaign's export", refusal.fault.cause);
    let OpenSheet { mut campaign, summary, .. } = sheet.map_err(refused)?;
    if let Some(name) = name_of(file).filter(|_| !summary.has_definition) {
        campaign.definition.name = name;
    }
    Ok(campaign)
}
