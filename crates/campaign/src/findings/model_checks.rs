//! The checks of the data, the design and the sampler that raise warnings.

use dabs_engine::inference::{MOST_RIVALS, RIVAL, Verdict, aliases, log_scale_gain, outliers};
use dabs_engine::model::{Term, bend, bit, members, set_of};

use super::groups::{confounded_warning, replicate_warning};
use super::slips::Slip;
use super::study::Study;
use super::warnings::{Warning, WarningCode};
use crate::campaign::{Campaign, ResponseKind, Transform};
use crate::words::listed;

/// The log scale is suggested once it explains the data this many nats better.
const LOG_GAIN: f64 = 3.0;
const MOST_ALIAS_WARNINGS: usize = 4;

/// All warnings but those about doubtful runs, failures and drift, which come with the conclusion.
pub fn warnings(campaign: &Campaign, study: &Study, verdicts: &[Verdict]) -> Vec<Warning> {
    let mut found = Vec::new();
    if study.posterior.is_prior() {
        let cause = if study.data.has_distinct_responses() {
            "The blocks explain all differences so far"
        } else {
            "There are fewer than two distinct responses"
        };
        found.push(Warning::new(WarningCode::PriorOnly, format!("{cause}, so these probabilities are the prior's.")));
    }
    if !study.posterior.diagnostics.converged {
        let message =
            "The sampler has not converged, so the probabilities are rough. More samples or more runs will help.";
        found.push(Warning::new(WarningCode::NotConverged, message));
    }
    found.extend(value_warnings(campaign, study));
    found.extend(
        members(campaign.definition.covariates()).filter_map(|factor| covariate_warning(campaign, study, factor)),
    );
    found.extend(replicate_warning(campaign, study));
    if !study.posterior.is_prior() {
        found.extend(confounded_warning(campaign, study, verdicts));
        found.extend(curvature_warning(campaign, study));
        found.extend(design_warnings(campaign, study));
    }
    found
}

fn value_warnings(campaign: &Campaign, study: &Study) -> Vec<Warning> {
    let response = &campaign.definition.responses[study.response];
    let name = &response.name;
    let mut found = Vec::new();
    let (_, raw_numbers) = campaign.data(study.response, Transform::None);
    let dropped: Vec<usize> = raw_numbers.iter().copied().filter(|number| !study.numbers.contains(number)).collect();
    if !dropped.is_empty() {
        let message = format!("The log scale leaves out run {}, where {name} is not positive.", listed(&dropped));
        found.push(Warning::new(WarningCode::NotPositive, message).about_runs(dropped));
    }
    let is_measurement = response.kind == ResponseKind::Measurement;
    let slip = Slip::likeliest(campaign, study);
    found.extend(slip.as_ref().map(|slip| slip.warning(name)));
    // A model with faults finds its outliers itself.
    if study.space.prior().faults.probability == 0.0 {
        let rows = outliers(&study.space, &study.data, &study.posterior).into_iter();
        for number in rows.filter(|&row| !study.data.rows[row].trusted).map(|row| study.numbers[row]) {
            if slip.as_ref().is_none_or(|slip| slip.run != number) {
                let message =
                    format!("Run {number} looks like an outlier: the other runs make its {name} very unlikely.");
                found.push(Warning::new(WarningCode::Outlier, message).advising("Check it.").about_runs([number]));
            }
        }
    }
    // One wild value also looks better on a log scale, and the cure for that is to correct it.
    if study.transform == Transform::None
        && is_measurement
        && slip.is_none()
        && log_scale_gain(&study.space, &study.data, &study.posterior).is_some_and(|gain| gain > LOG_GAIN)
    {
        let message = format!("The factors seem to multiply {name} rather than add to it, so a log scale fits better.");
        found.push(Warning::new(WarningCode::LogScale, message).advising("Set its transform to \"log\"."));
    }
    found
}

fn covariate_warning(campaign: &Campaign, study: &Study, factor: usize) -> Option<Warning> {
    let lacks_it = |number: &usize| campaign.runs[number - 1].settings[factor].is_absent();
    let runs =
        Some(study.numbers.iter().copied().filter(lacks_it).collect::<Vec<_>>()).filter(|runs| !runs.is_empty())?;
    let factors = campaign.definition.factor_names(bit(factor));
    let message = format!("{} is missing in run {}, where the analysis takes its average.", factors[0], listed(&runs));
    Some(Warning { factors, ..Warning::new(WarningCode::MissingCovariate, message).about_runs(runs) })
}

/// Centre runs bend every number at once.
fn curvature_warning(campaign: &Campaign, study: &Study) -> Option<Warning> {
    let chance = |factor: usize| study.curvature_probability(bit(factor));
    let likeliest = members(study.between_ends()).max_by(|&a, &b| chance(a).total_cmp(&chance(b)))?;
    let bends_alike = |&factor: &usize| {
        study.data.points().all(|point| (bend(point.level(factor)) - bend(point.level(likeliest))).abs() < 0.2)
    };
    let tied = set_of(members(study.between_ends()).filter(bends_alike).filter(|&factor| chance(factor) > RIVAL));
    if tied.count_ones() < 2 || study.curvature_probability(tied) <= 0.5 {
        return None;
    }
    let factors = campaign.definition.factor_names(tied);
    let message = format!(
        "The centre runs show curvature, but cannot tell which of {} causes it. Runs with only one of them at its middle can.",
        listed(&factors)
    );
    Some(Warning { factors, ..Warning::new(WarningCode::UnassignedCurvature, message) })
}

fn design_warnings(campaign: &Campaign, study: &Study) -> Vec<Warning> {
    let (space, data) = (&study.space, &study.data);
    let inclusion = &study.posterior.inclusion;
    let names = |set| campaign.definition.factor_names(set);
    let about = |kind, terms: &[Term], words: &dyn Fn(String) -> String| Warning {
        factors: names(terms.iter().fold(0, |set, term| set | term.set())),
        ..Warning::new(kind, words(listed(terms.iter().map(|term| names(term.set()).join(" × ")))))
    };
    // A pair with a factor that never changed is only its other factor again.
    let varied = data.points().fold(0, |set, point| set | point.differences(&data.rows[0].point));
    let is_rival = |term: Term| term.set() & !varied == 0 && inclusion.of(term) >= RIVAL;
    let rivals = inclusion.terms().filter(|&term| term.is_main() || is_rival(term));
    let (mut unvaried, groups) = aliases(space, data, rivals.take(MOST_RIVALS));
    unvaried.retain(|term| term.is_main());
    let within = if data.has_blocks() && space.prior().has_flat_blocks() { " within a block" } else { "" };
    let unvaried = (!unvaried.is_empty())
        .then(|| about(WarningCode::Unvaried, &unvaried, &|names| format!("No run has varied {names}{within} yet.")));

    // Group tests leave inactive factors tied on purpose, so while runs are left only likely terms count.
    let finished = campaign.remaining() + campaign.tally().pending == 0;
    let mut groups: Vec<(f64, Vec<Term>)> =
        groups.into_iter().map(|group| (group.iter().map(|&term| inclusion.of(term)).sum(), group)).collect();
    groups.retain(|(chance, group)| *chance > 0.5 || (finished && group[1].is_main()));
    groups.sort_by(|a, b| b.0.total_cmp(&a.0));
    let tied = |names| format!("The runs cannot tell {names} apart: they are aliased, having always changed together.");
    unvaried
        .into_iter()
        .chain(groups.iter().take(MOST_ALIAS_WARNINGS).map(|(_, group)| about(WarningCode::Aliased, group, &tied)))
        .collect()
}
