//! What a campaign's results say, in the lab's names and units: analysis, warnings, predictions, best settings and plans.

mod advice;
mod analyse;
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
mod model_checks;
mod planning;
mod predict;
mod prediction;
mod query;
mod screening;
mod shapes;
mod spread;
mod standings;
mod stopping;
mod study;
#[cfg(test)]
mod tests;
mod trajectory;
mod warnings;
mod whole_plots;

pub use advice::Advice;
pub use analysis::Analysis;
pub use analyst::Analyst;
pub use anova::Anova;
pub use best::Best;
pub use doubts::either_sentence;
pub use fit::FitReport;
pub use planning::{Plan, PlanRequest};
pub use predict::{PredictRequest, too_few_results};
pub use prediction::{Prediction, Predictions};
pub use query::AnalysisQuery;
pub use standings::highest_probability;
pub use trajectory::Trajectory;
pub use warnings::WarningCode;
