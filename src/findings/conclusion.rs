//! Whether to go on, and the result in plain sentences.

use serde::Serialize;
use utoipa::ToSchema;

use super::analysis::FactorFinding;
use super::analysis::{Analysis, Verdict};
use crate::campaign::{Definition, Transform};
use crate::words::{listed, percent, rounded};

/// More runs are worth it while this many wrong calls are expected, even with no factor open.
const TOLERATED_ERRORS: f64 = 0.5;

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Stopping {
    pub settled_active: Vec<String>,
    pub settled_inactive: Vec<String>,
    pub open: Vec<String>,
    /// How many of the factors called active are expected not to be.
    pub expected_false_factors: f64,
    /// How many of the other factors are expected to be active.
    pub expected_missed_factors: f64,
    /// True while a factor is open, or half a wrong call or more is expected.
    pub more_runs_worthwhile: bool,
    pub advice: String,
}

impl Stopping {
    pub fn judge(factors: &[FactorFinding], converged: bool, runs_left: usize) -> Self {
        let named = |verdict| {
            factors
                .iter()
                .filter(|factor| factor.verdict == verdict)
                .map(|factor| factor.name.clone())
                .collect::<Vec<_>>()
        };
        let (false_calls, missed) =
            factors.iter().map(|factor| &factor.finding).fold((0.0, 0.0), |(false_calls, missed), finding| {
                if finding.active {
                    (false_calls + 1.0 - finding.probability, missed)
                } else {
                    (false_calls, missed + finding.probability)
                }
            });
        let open = named(Verdict::Open);
        let worthwhile = !open.is_empty() || false_calls + missed >= TOLERATED_ERRORS || !converged;
        let verdict = match (worthwhile, runs_left) {
            (false, _) => "You can stop: every factor is settled.",
            (true, 0) => "More runs would help, so consider raising the budget.",
            (true, _) => "More runs would help, so go on.",
        };
        let advice =
            format!("{verdict} If you stop now, expect {false_calls:.1} false finds and {missed:.1} missed factors.");
        Self {
            settled_active: named(Verdict::Active),
            settled_inactive: named(Verdict::Inactive),
            open,
            expected_false_factors: false_calls,
            expected_missed_factors: missed,
            more_runs_worthwhile: worthwhile,
            advice,
        }
    }
}

pub fn conclude(analysis: &Analysis, definition: &Definition, response: usize) -> Vec<String> {
    if analysis.noise_sd.is_none() {
        return vec!["There are too few differing results for a conclusion.".into(), analysis.stopping.advice.clone()];
    }
    let unit = match (analysis.transform, &definition.responses[response].unit) {
        (Transform::Log, _) => " on the log scale".into(),
        (Transform::None, Some(unit)) if !unit.is_empty() => format!(" {unit}"),
        (Transform::None, _) => String::new(),
    };
    let mut ranked: Vec<_> = analysis.factors.iter().zip(&definition.factors).collect();
    ranked.sort_by(|a, b| b.0.finding.probability.total_cmp(&a.0.finding.probability));
    let with = |verdict| ranked.iter().filter(move |(factor, _)| factor.verdict == verdict);
    let chance = |factor: &FactorFinding| format!("{} ({})", factor.name, percent(factor.finding.probability));

    let mut sentences = vec![match listed(with(Verdict::Active).map(|(factor, _)| chance(factor))) {
        names if names.is_empty() => format!("No factor is yet shown to matter for {}.", analysis.response),
        names => format!("What matters for {}: {names}.", analysis.response),
    }];
    let effects = with(Verdict::Active).filter_map(|(found, factor)| Some((found.finding.effect?, factor)));
    if let Some((effect, factor)) = effects.max_by(|a, b| a.0.mean.abs().total_cmp(&b.0.mean.abs())) {
        let (name, low, high, level) =
            (&factor.name, factor.low(), factor.with_unit(factor.high()), 100.0 * analysis.level);
        let [mean, lower, upper] = [effect.mean, effect.lower, effect.upper].map(rounded);
        sentences.push(format!(
            "The largest effect: taking {name} from {low} to {high} changes {} by {mean}{unit} on average ({level:.0}% interval {lower} to {upper}).",
            analysis.response
        ));
    }
    let pairs = analysis.interactions.iter().filter(|pair| pair.finding.active);
    let groups = [
        (
            "Likely to interact",
            listed(pairs.map(|pair| format!("{} ({})", pair.factors.join(" × "), percent(pair.finding.probability)))),
        ),
        ("Unlikely to matter", listed(with(Verdict::Inactive).map(|(factor, _)| &factor.name))),
        ("Still open", listed(with(Verdict::Open).map(|(factor, _)| chance(factor)))),
    ];
    sentences.extend(
        groups.into_iter().filter(|(_, names)| !names.is_empty()).map(|(title, names)| format!("{title}: {names}.")),
    );
    sentences.push(format!("The chance that nothing matters is {}.", percent(analysis.nothing_active_probability)));
    sentences.push(analysis.stopping.advice.clone());
    sentences
}
