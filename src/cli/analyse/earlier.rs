//! The earlier campaigns that `dabs analyse` learns from, each an export or a sheet.

use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow};
use dabs_campaign::findings::Analyst;
use dabs_campaign::{Amendment, Author, Campaign, ErrorCode, Export};
use dabs_sheet::{CampaignOptions, Entries, ImportOptions, Proposal, Refusal};

use super::name_of;

/// Lets the campaign learn from the campaigns in these files.
pub fn learn(campaign: &mut Campaign, files: &[PathBuf], analyst: &Analyst) -> anyhow::Result<()> {
    if files.is_empty() {
        return Ok(());
    }
    let read = |file: &PathBuf| read(file, campaign).with_context(|| format!("--learn-from {}", file.display()));
    let earlier: Vec<Campaign> = files.iter().map(read).collect::<Result<_, _>>()?;
    let amendment = Amendment { learn_from: Some(analyst.copy(&earlier, Some(campaign))?), ..Amendment::default() };
    Ok(campaign.amend(&amendment, &[], &Author::default())?)
}

fn read(file: &Path, learner: &Campaign) -> anyhow::Result<Campaign> {
    let bytes = std::fs::read(file)?;
    if bytes.trim_ascii_start().starts_with(b"{") {
        let export: Export = serde_path_to_error::deserialize(&mut serde_json::Deserializer::from_slice(&bytes))?;
        return Ok(export.open(&Author::default())?);
    }
    let options = ImportOptions::default();
    let with_responses = |responses: Vec<String>| {
        let named =
            CampaignOptions { responses: Entries(responses), name: name_of(file), ..CampaignOptions::default() };
        Proposal::read(&bytes, &options, &named)
    };
    // The learner's responses settle which columns are results, where the sheet has them all.
    let responses = learner.definition.responses.iter().map(|response| response.name.clone()).collect();
    let proposal = with_responses(responses).or_else(|refusal| match refusal.fault.code {
        ErrorCode::UnknownColumn => with_responses(Vec::new()),
        _ => Err(refusal),
    });
    let refused = |refusal: Refusal| anyhow!("{}; mend the sheet, or give its campaign's export", refusal.fault.cause);
    let proposal = proposal.map_err(refused)?;
    let mut campaign = Campaign::create(proposal.request.clone(), &[])?;
    proposal.fill(&mut campaign, &options, &Author::default()).map_err(refused)?;
    campaign.adopt_conventions();
    Ok(campaign)
}
