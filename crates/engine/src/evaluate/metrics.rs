//! Figures of merit over many campaigns.

use serde::{Deserialize, Serialize};

use crate::inference::{Inclusion, Verdict, Verdicts};
use crate::model::{FactorSet, Model, Term, bit};

const BINS: usize = 10;

/// A mean over campaigns, with the half-width of its 95% interval.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Figure {
    pub mean: f64,
    pub margin: f64,
}

/// The terms given a probability within one tenth of the scale.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct CalibrationBin {
    pub terms: usize,
    pub mean_probability: f64,
    pub share_active: f64,
}

/// Factors are called active above probability 0.5. A figure is null if no campaign bears on it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Metrics {
    pub campaigns: usize,
    /// F1, like the two rates and the average precision, is of main effects in the campaigns with an active factor.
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
    /// Left out where verdicts were not judged.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub verdicts: Option<VerdictRates>,
}

/// How far the verdicts and the advice to stop can be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct VerdictRates {
    /// Of the active factors, the share with the verdict `active`.
    pub found: Option<f64>,
    /// Of the verdicts `active`, the share that fell on an inert factor.
    pub wrong: Option<f64>,
    /// Of the active factors, the share with the verdict `inactive`.
    pub dismissed: Option<f64>,
    /// The share of campaigns that advised stopping while a call was wrong.
    pub bad_stop: Option<f64>,
    /// Of the campaigns with no active factor, the share with a verdict `active`.
    pub sure_alarm: Option<f64>,
}

/// One campaign's verdicts, counted.
#[derive(Clone, Copy, Default)]
struct Judged {
    found: f64,
    wrong: f64,
    dismissed: f64,
    is_bad_stop: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum JudgingPairs {
    /// The lab's true pairs are unknown.
    Not,
    /// Where all active factors interact, a pair's probability is that of one sign, and too low for calibration.
    ByCalls,
    Fully,
}

/// What one campaign got right.
pub struct Outcome {
    mains: Calls,
    pairs: Calls,
    average_precision: f64,
    /// Count, summed probability and active terms.
    bins: [(usize, f64, usize); BINS],
    judged: Option<Judged>,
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
    /// Factors in `unclear` are left out.
    pub fn new(inclusion: &Inclusion, truth: &Model, unclear: FactorSet, judging: JudgingPairs) -> Self {
        let judged = |keep: &dyn Fn(Term) -> bool| -> Vec<(f64, bool)> {
            inclusion
                .terms()
                .filter(|&term| keep(term))
                .map(|term| (inclusion.of(term), truth.contains(term)))
                .collect()
        };
        let mains = judged(&|term| term.is_main() && term.set() & unclear == 0);
        let pairs = judged(&|term| !term.is_main() && judging != JudgingPairs::Not);
        let mut bins = [(0, 0.0, 0); BINS];
        for &(chance, active) in mains.iter().chain(pairs.iter().filter(|_| judging == JudgingPairs::Fully)) {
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
        Self { average_precision: precisions / mains.active, mains, pairs, bins, judged: None }
    }

    pub fn with_verdicts(self, verdicts: &Verdicts, truth: &Model, unclear: FactorSet) -> Self {
        let count = |wanted: Verdict, among: FactorSet| {
            let factors = verdicts.factors.iter().enumerate();
            factors.filter(|&(factor, &verdict)| verdict == wanted && among & bit(factor) != 0).count() as f64
        };
        let is_right = self.mains.hits == self.mains.active && self.mains.hits == self.mains.called;
        let judged = Judged {
            found: count(Verdict::Active, truth.active),
            wrong: count(Verdict::Active, !(truth.active | unclear)),
            dismissed: count(Verdict::Inactive, truth.active),
            is_bad_stop: verdicts.is_settled() && !is_right,
        };
        Self { judged: Some(judged), ..self }
    }
}

impl VerdictRates {
    fn of(outcomes: &[Outcome]) -> Option<Self> {
        let judged: Vec<(Judged, f64)> =
            outcomes.iter().map(|outcome| Some((outcome.judged?, outcome.mains.active))).collect::<Option<_>>()?;
        // Each campaign gives a numerator and a denominator.
        let rate = |parts: fn(&Judged, f64) -> (f64, f64)| {
            let parts = judged.iter().map(|(judged, active)| parts(judged, *active));
            let (count, total) = parts.fold((0.0, 0.0), |sum, part| (sum.0 + part.0, sum.1 + part.1));
            (total > 0.0).then(|| count / total)
        };
        Some(Self {
            found: rate(|judged, active| (judged.found, active)),
            wrong: rate(|judged, _| (judged.wrong, judged.found + judged.wrong)),
            dismissed: rate(|judged, active| (judged.dismissed, active)),
            bad_stop: rate(|judged, _| (judged.is_bad_stop.into(), 1.0)),
            sure_alarm: rate(|judged, active| if active > 0.0 { (0.0, 0.0) } else { (judged.wrong.min(1.0), 1.0) }),
        })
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
            verdicts: VerdictRates::of(outcomes),
        }
    }

    /// The largest gap between probability and share active, over the bins with 100 terms or more.
    pub fn calibration_error(&self) -> Option<f64> {
        let filled = self.calibration.iter().filter(|bin| bin.terms >= 100);
        filled.map(|bin| (bin.mean_probability - bin.share_active).abs()).reduce(f64::max)
    }
}
