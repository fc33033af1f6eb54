//! What a campaign's results say, in the lab's names and units: analysis, warnings, predictions, best settings and plans.

mod advice;
mod analysis;
mod analyst;
mod anova;
mod best;
mod components;
mod conclusion;
mod confirmation;
mod doubts;
mod effects;
mod failures;
mod fit;
mod groups;
mod means;
mod planning;
mod predictions;
mod query;
mod shapes;
mod spread;
mod standings;
mod stopping;
mod study;
#[cfg(test)]
mod tests;
mod trajectory;
mod warnings;

pub use advice::Advice;
pub use analysis::Analysis;
pub use analyst::Analyst;
pub use anova::Anova;
pub use best::Best;
pub use doubts::either_sentence;
pub use fit::FitReport;
pub use planning::{Plan, PlanRequest};
pub use predictions::{PredictRequest, Prediction, Predictions, too_few_results};
pub use query::AnalysisQuery;
pub use standings::highest_probability;
pub use trajectory::Trajectory;
pub use warnings::WarningCode;
