//! Figures of merit over many campaigns.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::inference::Inclusion;
use crate::model::{FactorSet, Model, Term};

const BINS: usize = 10;

/// A mean over campaigns, with the half-width of its 95% interval.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Figure {
    pub mean: f64,
    pub margin: f64,
}

/// The terms given a probability within one tenth of the scale.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct CalibrationBin {
    pub terms: usize,
    pub mean_probability: f64,
    pub share_active: f64,
}

/// Factors are called active above probability 0.5. A figure is null if no campaign bears on it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Metrics {
    pub campaigns: usize,
    /// This and the next three are of main effects, over the campaigns with an active factor.
    pub f1: Option<Figure>,
    pub true_positive_rate: Option<Figure>,
    pub false_discovery_rate: Option<Figure>,
    pub average_precision: Option<Figure>,
    /// Over the campaigns with an active interaction.
    pub interaction_f1: Option<Figure>,
    /// The share of the campaigns with no active factor that called one.
    pub false_alarm_rate: Option<Figure>,
    /// Main effects and interactions together; empty bins are left out.
    pub calibration: Vec<CalibrationBin>,
}

/// What one campaign got right.
pub struct Outcome {
    mains: Calls,
    pairs: Calls,
    average_precision: f64,
    /// Count, summed probability and active terms.
    bins: [(usize, f64, usize); BINS],
}

struct Calls {
    active: f64,
    called: f64,
    hits: f64,
}

impl Figure {
    pub fn of(values: impl Iterator<Item = f64>) -> Option<Self> {
        let values: Vec<f64> = values.collect();
        let count = values.len() as f64;
        let mean = values.iter().sum::<f64>() / count;
        let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0).max(1.0);
        (!values.is_empty()).then(|| Self { mean, margin: 1.96 * (variance / count).sqrt() })
    }
}

impl Calls {
    fn of(terms: &[(f64, bool)]) -> Self {
        let count =
            |test: fn(f64, bool) -> bool| terms.iter().filter(|(chance, active)| test(*chance, *active)).count() as f64;
        Self {
            active: count(|_, active| active),
            called: count(|chance, _| chance > 0.5),
            hits: count(|chance, active| active && chance > 0.5),
        }
    }

    fn f1(&self) -> f64 {
        2.0 * self.hits / (self.active + self.called)
    }
}

impl Outcome {
    /// Factors in `unclear` are left out, and so are the pairs unless `pairs_known`.
    pub fn new(inclusion: &Inclusion, truth: &Model, unclear: FactorSet, pairs_known: bool) -> Self {
        let judged = |keep: &dyn Fn(Term) -> bool| -> Vec<(f64, bool)> {
            inclusion
                .terms()
                .filter(|&term| keep(term))
                .map(|term| (inclusion.of(term), truth.contains(term)))
                .collect()
        };
        let mains = judged(&|term| term.is_main() && term.set() & unclear == 0);
        let pairs = judged(&|term| !term.is_main() && pairs_known);
        let mut bins = [(0, 0.0, 0); BINS];
        for &(chance, active) in mains.iter().chain(&pairs) {
            let bin = &mut bins[((chance * BINS as f64) as usize).min(BINS - 1)];
            *bin = (bin.0 + 1, bin.1 + chance, bin.2 + usize::from(active));
        }
        // Terms that tie share one rank, so their order does not matter.
        let precision_at = |threshold: f64| {
            let ranked = mains.iter().filter(|(chance, _)| *chance >= threshold);
            ranked.clone().filter(|(_, active)| *active).count() as f64 / ranked.count() as f64
        };
        let precisions: f64 = mains.iter().filter(|(_, active)| *active).map(|(chance, _)| precision_at(*chance)).sum();
        let (mains, pairs) = (Calls::of(&mains), Calls::of(&pairs));
        Self { average_precision: precisions / mains.active, mains, pairs, bins }
    }
}

impl Metrics {
    pub fn of(outcomes: &[Outcome]) -> Self {
        let over_active =
            |value: fn(&Outcome) -> f64| Figure::of(outcomes.iter().filter(|o| o.mains.active > 0.0).map(value));
        let calibration = (0..BINS).filter_map(|bin| {
            let bins = outcomes.iter().map(|outcome| outcome.bins[bin]);
            let (terms, chances, active) =
                bins.fold((0, 0.0, 0), |sum, bin| (sum.0 + bin.0, sum.1 + bin.1, sum.2 + bin.2));
            (terms > 0).then(|| CalibrationBin {
                terms,
                mean_probability: chances / terms as f64,
                share_active: active as f64 / terms as f64,
            })
        });
        Self {
            campaigns: outcomes.len(),
            f1: over_active(|o| o.mains.f1()),
            true_positive_rate: over_active(|o| o.mains.hits / o.mains.active),
            false_discovery_rate: over_active(|o| (o.mains.called - o.mains.hits) / o.mains.called.max(1.0)),
            average_precision: over_active(|o| o.average_precision),
            interaction_f1: Figure::of(outcomes.iter().filter(|o| o.pairs.active > 0.0).map(|o| o.pairs.f1())),
            false_alarm_rate: Figure::of(
                outcomes.iter().filter(|o| o.mains.active == 0.0).map(|o| o.mains.called.min(1.0)),
            ),
            calibration: calibration.collect(),
        }
    }

    /// The largest gap between probability and share active, over the bins with 100 terms or more.
    pub fn calibration_error(&self) -> Option<f64> {
        let filled = self.calibration.iter().filter(|bin| bin.terms >= 100);
        filled.map(|bin| (bin.mean_probability - bin.share_active).abs()).reduce(f64::max)
    }
}
