//! The one account of what a campaign shows, in sentences and tables. The page, the report and `dabs analyse` only lay
//! it out.

mod answer;
mod changes;
mod conditions;
mod effects;
mod pictures;
mod ranges;
mod section;
mod table;

use serde::Serialize;
use utoipa::ToSchema;

use crate::campaign::{Campaign, Diagnostic};
use crate::findings::{Analysis, Analyst};
use crate::words::counted;
pub use answer::Answer;
pub use changes::{changes_in, plain};
pub use effects::interval;
pub use pictures::{Drawing, Figure};
pub use ranges::RangesAccount;
pub use section::Section;
pub use table::Table;

#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = Findings)]
pub struct Account {
    /// Null without a goal or a limit, and while it is too early to tell.
    pub answer: Option<Answer>,
    /// Null without a limit, and while it is too early to tell.
    pub operating_ranges: Option<RangesAccount>,
    /// One for each response.
    pub responses: Vec<Section>,
    /// The goals, rules and knowledge on which the answer rests, besides the results.
    pub conditions: Vec<String>,
}

impl Account {
    /// `analyses` has one for each response.
    pub fn new(analyst: &Analyst, campaign: &Campaign, analyses: &[Analysis]) -> Result<Self, Diagnostic> {
        let can_tell = awaited(campaign, analyses).is_empty();
        let sections = analyses.iter().map(|analysis| Section::new(analyst, campaign, analysis));
        Ok(Self {
            answer: can_tell.then(|| Answer::new(analyst, campaign, analyses)).flatten(),
            operating_ranges: can_tell.then(|| RangesAccount::new(analyst, campaign)).flatten(),
            responses: sections.collect::<Result<_, _>>()?,
            conditions: conditions::all(&campaign.definition),
        })
    }
}

/// The names of the responses with a goal or a limit for which it is too early to tell. Any of them holds up the answer.
pub fn awaited<'a>(campaign: &Campaign, analyses: &'a [Analysis]) -> Vec<&'a str> {
    let responses = campaign.definition.responses.iter().zip(analyses);
    let early = responses.filter(|(response, analysis)| response.is_wanted() && analysis.too_early);
    early.map(|(_, analysis)| analysis.response.as_str()).collect()
}

/// "4 factors · 20 runs done · started 2026-03-01 · last changed 2026-03-09".
pub fn summary(campaign: &Campaign) -> String {
    format!(
        "{} · {} done · started {} · last changed {}",
        counted(campaign.definition.factors.len(), "factor"),
        counted(campaign.tally().observed, "run"),
        campaign.created_at.date_naive(),
        campaign.last_activity().date_naive()
    )
}
