//! Campaigns in the lab's words: named factors, real levels, runs and their rules. No HTTP or SQL.

mod changes;
mod coded;
mod conventions;
mod data;
mod definition;
mod demonstration;
mod diagnostics;
mod earlier;
mod failures;
mod history;
pub mod identity;
mod opening;
mod reach;
mod region;
mod runs;
mod scale;
mod scatter;
mod state;
mod stored;
mod strategy;
mod strays;
mod sums;
#[cfg(test)]
mod tests;
mod text;
mod view;

pub use changes::{Amendment, FactorStanding, FollowUp, FollowUpSummary, MaybeGoal};
pub use definition::{
    Candidates, Combination, Definition, DescriptorColumns, Factor, FactorScale, Goal, Level, LinearConstraint,
    MAX_BLOCKS, MAX_BUDGET, MAX_CANDIDATES, MAX_LABELS, MAX_LEVELS, MAX_RESPONSES, Mixture, NewCampaign, NewFactor,
    OWN_COLUMNS, Reading, Response, ResponseKind, SentReading, Settings, StepsRequest, StrategyName, SuggestedSteps,
    Transform, check_assurance, same_settings,
};
pub use demonstration::Revealed;
pub use diagnostics::{
    Diagnostic, ErrorCode, ErrorKind, Notice, NoticeCode, Remedy, Warnings, check_count, diagnostic,
};
pub use earlier::{EarlierCampaign, EarlierEffect, EarlierFactor, EarlierResponse, LearnFrom, Learned, MatchedBy};
pub use history::{Author, CREATED, Event, now};
pub use runs::{
    Aim, Chosen, Correction, DesignTask, Entry, Guidance, LabRun, MAX_BATCH, Measurement, Observed, Plate,
    RequestedAim, RunRequest, RunView, Seat, SheetMark, Source, Status, Strategies, Well, Withdrawal,
};
pub use scale::Scale;
pub use scatter::ReadingErrors;
pub use state::{Campaign, MAX_RUNS, Tally};
pub use stored::{Export, StoredCampaign, StoredDefinition, StoredEvent, StoredRun};
pub use strategy::{ReadyPolicy, ResolvedStrategy};
pub use sums::constant_sums;
pub use text::{NONCHARACTERS, api_name, check_text, folded, normalised};
pub use view::{CampaignView, DefinitionView};
