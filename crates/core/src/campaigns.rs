//! Making, changing and moving whole campaigns.

use dabs_campaign::account::changes_in;
use dabs_campaign::{
    Amendment, Author, CREATED, Campaign, CampaignView, Diagnostic, Event, Export, FollowUpSummary, NewCampaign,
    ReadyPolicy, ResolvedStrategy, StrategyName, diagnostic,
};
use serde::Serialize;
use utoipa::ToSchema;
use uuid::Uuid;

use crate::{BundledPolicy, Core, renew_version};

#[derive(Serialize, ToSchema)]
pub struct FollowUpCampaign {
    #[serde(flatten)]
    pub campaign: CampaignView,
    pub follow_up: FollowUpSummary,
}

#[derive(Serialize, ToSchema)]
pub struct History {
    events: Vec<HistoryEntry>,
}

#[derive(Serialize, ToSchema)]
struct HistoryEntry {
    /// Null for a change to the campaign itself.
    run_id: Option<Uuid>,
    #[serde(flatten)]
    event: Event,
    /// What differs between `before` and `after`, in sentences.
    changes: Vec<String>,
}

impl History {
    /// Every change to a campaign and its runs, oldest first.
    pub fn of(campaign: &Campaign) -> Self {
        let of_runs = campaign.runs.iter().map(|run| (Some(run.id), run.history.clone()));
        let mut events: Vec<_> = (of_runs.chain([(None, campaign.events())]))
            .flat_map(|(run_id, events)| {
                events.into_iter().map(move |event| HistoryEntry { run_id, changes: changes_in(&event), event })
            })
            .collect();
        // A follow-up's runs are older than it is.
        events.sort_by_key(|entry| (entry.event.action != CREATED, entry.event.at));
        Self { events }
    }
}

impl Core {
    /// `policies` are those that may serve the campaign, newest first.
    pub fn create(request: NewCampaign, policies: &[ReadyPolicy], author: &Author) -> Result<Campaign, Diagnostic> {
        Ok(Campaign::create(request, policies)?.created_by(author))
    }

    /// The changed campaign, and its view with the warnings that the change has brought.
    pub fn amend(
        before: &Campaign,
        amendment: &Amendment,
        policies: &[ReadyPolicy],
        author: &Author,
    ) -> Result<(Campaign, CampaignView), Diagnostic> {
        let mut campaign = before.clone();
        campaign.amend(amendment, policies, author)?;
        renew_version(before, &mut campaign);
        let view = campaign.checked_view(Some(before));
        Ok((campaign, view))
    }

    /// Settles what chooses the runs of a campaign that was opened from an export. `own` is the export's policy, if the
    /// caller has it among the `policies`.
    pub fn serve_imported(
        campaign: &mut Campaign,
        own: Option<Uuid>,
        policies: &[ReadyPolicy],
    ) -> Result<(), Diagnostic> {
        match (campaign.definition.strategy, own) {
            (StrategyName::Auto, None) => {}
            (StrategyName::Policy, None) => {
                return Err(diagnostic!(UnknownPolicy, field "policy_sha256",
                    "matches no policy here; import the campaign's policy into a server first"));
            }
            _ => campaign.serving = ResolvedStrategy::resolve(&campaign.definition, own, policies)?,
        }
        Ok(())
    }

    /// Opens an export where only the bundled policies are at hand.
    pub fn import(export: Export, author: &Author) -> Result<Campaign, Diagnostic> {
        let own = export.policy_sha256.as_deref().and_then(BundledPolicy::with_digest);
        let mut campaign = export.open(author)?;
        Self::serve_imported(&mut campaign, own.map(|own| own.ready.id), &BundledPolicy::candidates())?;
        Ok(campaign)
    }

    /// Exports a campaign whose policy, if it has one, is a bundled one.
    pub fn export(campaign: &Campaign) -> Export {
        Export::new(campaign, BundledPolicy::serving(campaign).map(|bundled| bundled.sha256.clone()))
    }
}
