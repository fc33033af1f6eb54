//! The operating ranges in plain sentences.

use dabs_engine::design::Lack;
use indexmap::IndexMap;

use super::answer::{Cause, OperatingRanges, RangeBound, Side};
use crate::campaign::{Definition, Diagnostic, Factor, Remedy, Settings, diagnostic};
use crate::words::{counted, least_percent, listed};

/// Why there are no ranges.
pub fn refusal(lack: Lack, definition: &Definition, assurance: f64) -> Diagnostic {
    let assurance = least_percent(assurance);
    match lack {
        Lack::Runs => diagnostic!(
            RangesNeedMoreRuns,
            "no settings are yet shown to keep the limits with a chance of {assurance}; more runs are needed"
        )
        .remedy(Remedy::request("ask for them with the aim \"characterise\"")),
        Lack::Precision => {
            let strays = definition.factors.iter().any(|factor| factor.setting_sd.is_some() || factor.measured);
            diagnostic!(
                RangesNeedLessNoise,
                "some settings may keep the limits on average, but single runs scatter too much for a chance of {assurance}; \
                 less noise{} is needed, or else wider limits or a lower assurance",
                if strays { " or less stray in the factors" } else { "" }
            )
        }
        Lack::Ranges => diagnostic!(
            RangesOutOfReach,
            "no allowed settings are likely to keep the limits, even on average; other ranges, factors or limits are needed"
        ),
    }
}

impl OperatingRanges {
    /// "70 to 82 °C", or "THF or DMF". None for a factor that is not set.
    pub fn range_in_words(&self, factor: &Factor) -> Option<String> {
        Some(match &self.ranges.get(&factor.name)?[..] {
            [least, most] if factor.is_numeric() && least == most => factor.with_unit(most),
            [least, most] if factor.is_numeric() => format!("{least} to {}", factor.with_unit(most)),
            labels => labels.iter().map(|label| factor.with_unit(label)).collect::<Vec<_>>().join(" or "),
        })
    }
}

impl RangeBound {
    /// "impurity at most 1", or "a rule".
    pub fn cause_in_words(&self, definition: &Definition) -> String {
        let response = definition.responses.iter().find(|response| Some(&response.name) == self.response.as_ref());
        match (self.cause, response) {
            (Cause::AtLeast, Some(own)) => format!("{} at least {}", own.name, own.at_least.unwrap_or_default()),
            (Cause::AtMost, Some(own)) => format!("{} at most {}", own.name, own.at_most.unwrap_or_default()),
            (Cause::Untried, _) => "what was studied".into(),
            _ => "a rule".into(),
        }
    }

    /// "upper end", or "label DMF".
    pub fn side_in_words(&self) -> String {
        match self.side {
            Side::Lower => "lower end".into(),
            Side::Upper => "upper end".into(),
            Side::Label => format!("label {}", self.level),
        }
    }
}

/// Every factor is named, however many there are.
fn each_factor(definition: &Definition, words: impl Fn(&Factor) -> Option<String>) -> String {
    let parts = definition.factors.iter().filter_map(|factor| Some(format!("{} {}", factor.name, words(factor)?)));
    parts.collect::<Vec<_>>().join("; ")
}

fn settings_in_words(settings: &Settings, definition: &Definition) -> String {
    each_factor(definition, |factor| {
        Some(factor.with_unit(settings.get(&factor.name).filter(|value| !value.is_absent())?))
    })
}

pub fn conclusion(found: &OperatingRanges, definition: &Definition) -> Vec<String> {
    let mut by_cause: IndexMap<String, Vec<String>> = IndexMap::new();
    for bound in found.bounds.iter().filter(|bound| bound.cause != Cause::Untried || bound.side == Side::Label) {
        let cause = match bound.cause {
            Cause::AtLeast | Cause::AtMost => format!("Bounded by {}:", bound.cause_in_words(definition)),
            Cause::Region => "Bounded by a rule:".into(),
            Cause::Untried => "Left out as untried:".into(),
        };
        by_cause.entry(cause).or_default().push(format!("the {} of {}", bound.side_in_words(), bound.factor));
    }
    let mut sentences = vec![
        format!("Operating ranges: {}.", each_factor(definition, |factor| found.range_in_words(factor))),
        format!("Set point: {}.", settings_in_words(&found.set_point, definition)),
    ];
    sentences.extend(by_cause.into_iter().map(|(cause, sides)| format!("{cause} {}.", listed(sides))));
    [sentences, found.findings.clone()].concat()
}

pub fn findings(found: &OperatingRanges, definition: &Definition) -> Vec<String> {
    let limited = definition.responses.iter().filter(|response| response.has_limit());
    let limits = listed(limited.map(|response| {
        let whose = if response.has_limits_on_runs() { "" } else { "the average of " };
        format!("{whose}{} is {}", response.name, response.limits_in_words())
    }));
    let mut sentences = vec![
        format!("Anywhere in these ranges, the chance that {limits} is {} or more.", least_percent(found.least_chance)),
        format!("It is least at {}.", settings_in_words(&found.weakest.settings, definition)),
    ];
    let of_runs = found.chance_per_run.filter(|&chance| chance != found.least_chance);
    sentences.extend(
        of_runs.map(|chance| {
            format!("A single run keeps every limit with a chance of {} or more.", least_percent(chance))
        }),
    );
    sentences.extend(
        definition
            .mixtures
            .iter()
            .map(|mixture| format!("{} must still sum to {}.", listed(&mixture.factors), mixture.total)),
    );
    let inside = counted(found.runs_inside.len(), "result");
    sentences.push(match (found.runs_inside.len(), &found.runs_that_broke_a_limit[..]) {
        (0, _) => "No run was done inside the ranges, so they rest on the model alone.".into(),
        (1, []) => "One result lies inside the ranges, and it kept the limits.".into(),
        (_, []) => format!("Of {inside} inside the ranges, none broke a limit."),
        (_, broken) => format!("Of {inside} inside the ranges, run {} broke a limit.", listed(broken)),
    });
    sentences.extend(
        found
            .may_widen
            .then(|| "More runs at the ends of the ranges, and beyond them, are likely to widen them.".into()),
    );
    sentences
}
