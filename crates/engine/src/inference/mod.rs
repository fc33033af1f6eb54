//! Posteriors over models: enumeration, Gibbs sampling, particles, and their summaries.

mod borrowed;
mod checks;
mod confine;
mod contrast;
mod estimates;
mod exact;
mod gibbs;
mod greedy;
mod impute;
mod mixture;
mod options;
mod own_unit;
mod pairs;
mod particles;
mod posterior;
mod predict;
mod residuals;
mod starts;
mod sweep;
#[cfg(test)]
mod tests;
mod verdicts;
mod weighted;

pub use checks::{MOST_RIVALS, RIVAL, Replicates, aliases, log_scale_gain, outliers};
pub use contrast::Contrast;
pub use estimates::{Coefficient, Estimates};
pub use gibbs::Diagnostics;
pub use mixture::Estimate;
pub use options::{Method, Options};
pub use particles::Particles;
pub use posterior::Posterior;
pub use predict::{Joint, Leeway, Predictor, Trail};
pub use residuals::RunFit;
pub use verdicts::{DOUBTFUL, Extent, SETTLED, Verdict, Verdicts};
pub use weighted::{Inclusion, Weighted};
