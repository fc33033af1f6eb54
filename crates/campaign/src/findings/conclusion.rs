//! The result in plain sentences.

use dabs_engine::inference::{Estimate, SETTLED, Verdict};
use dabs_engine::model::Real;

use super::doubts::either_sentence;
use super::effects::FactorFinding;
use super::study::Study;
use super::warnings::{Warning, WarningCode};
use super::{Analysis, Best, components, related, spread};
use crate::campaign::{Definition, Factor, Level, Transform};
use crate::words::{between, central, listed, percent, rounded};

/// A ranking of many labels names this many from its top, and from its bottom.
const RANKED_FIRST: usize = 5;
const RANKED_LAST: usize = 2;
/// Fewer results may be equal by chance.
const FEWEST_EQUAL: usize = 4;

/// Writes changes in one response with their unit and interval.
struct Changes {
    unit: String,
    level: f64,
}

impl Changes {
    fn new(analysis: &Analysis, definition: &Definition, response: usize) -> Self {
        let unit = match (analysis.transform, &definition.responses[response].unit) {
            (Transform::Log, _) => " on the log scale".into(),
            (Transform::None, Some(unit)) if !unit.is_empty() => format!(" {unit}"),
            (Transform::None, _) => String::new(),
        };
        Self { unit, level: 100.0 * analysis.level }
    }

    fn size(&self, change: f64) -> String {
        format!("{}{}", rounded(change), self.unit)
    }

    fn mean(&self, change: Estimate) -> String {
        format!("{}{}", central(change), self.unit)
    }

    fn interval(&self, change: Estimate) -> String {
        format!("({:.0}% interval {})", self.level, between(change))
    }
}

pub fn drift_sentence(analysis: &Analysis, definition: &Definition, response: usize) -> Option<String> {
    let drift = analysis.drift.filter(|_| analysis.drift_probability > 0.5)?;
    let changes = Changes::new(analysis, definition, response);
    Some(format!(
        "The lab has probably drifted ({}): from the first run to the last, {} moved by {} {}. The effects allow for it.",
        percent(analysis.drift_probability),
        analysis.response,
        changes.mean(drift),
        changes.interval(drift)
    ))
}

fn chance(factor: &FactorFinding) -> String {
    format!("{} ({})", factor.name, percent(factor.finding.probability))
}

fn largest_effect(active: &[(&FactorFinding, &Factor)], response: &str, changes: &Changes) -> Option<String> {
    let sizes = active.iter().filter_map(|&(found, factor)| Some((found.size.as_ref()?, factor)));
    let (size, factor) = sizes.max_by_key(|(size, _)| Real(size.change.mean.abs()))?;
    let does = match size.ratio {
        Some(ratio) => format!("multiplies {response} by {}", central(ratio)),
        None => format!("changes {response} by {}", changes.mean(size.change)),
    };
    Some(format!(
        "The largest effect: taking {} from {} to {}{} {does} on average {}.",
        factor.name,
        size.compared[0],
        factor.with_unit(&size.compared[1]),
        size.condition(),
        changes.interval(size.shown())
    ))
}

/// A factor's tried labels from the highest to the lowest, each against their average. A long list keeps its two ends.
fn ranking(found: &FactorFinding, factor: &Factor, response: &str, changes: &Changes) -> Option<String> {
    let (ranked, untried): (Vec<_>, Vec<_>) = found.levels.iter().flatten().partition(|own| own.rank.is_some());
    let mut labels: Vec<_> = ranked.iter().filter_map(|own| Some((&own.level, own.effect?))).collect();
    labels.sort_by_key(|(_, effect)| Real(-effect.mean));
    let shown = |(label, effect): &(&Level, Estimate)| {
        format!("{label} {}{}", if effect.mean > 0.0 { "+" } else { "" }, central(*effect))
    };
    let mut items: Vec<String> = labels.iter().map(shown).collect();
    if let Some(left_out) = items.len().checked_sub(RANKED_FIRST + RANKED_LAST).filter(|&count| count > 1) {
        items.splice(RANKED_FIRST..RANKED_FIRST + left_out, [format!("then {left_out} more")]);
    }
    let unit = if changes.unit.is_empty() { String::new() } else { format!(" ({})", changes.unit.trim_start()) };
    let unranked = match &untried[..] {
        [] => String::new(),
        few if few.len() <= RANKED_FIRST => format!(" No run has had {}.", listed(few.iter().map(|own| &own.level))),
        many => format!(" No run has had the other {}.", many.len()),
    };
    (!factor.is_numeric() && !items.is_empty()).then(|| {
        let (name, items) = (&factor.name, listed(items));
        format!("{name} from the highest {response} to the lowest, against the average{unit}: {items}.{unranked}")
    })
}

fn curvature(analysis: &Analysis) -> Option<String> {
    let overall = analysis.curvature_probability.filter(|&chance| chance > 0.5)?;
    let unassigned = analysis.warning_details.iter().find(|warning| warning.code == WarningCode::UnassignedCurvature);
    let bent = analysis.factors.iter().filter_map(|factor| {
        let chance = factor.curvature_probability.filter(|&chance| chance > 0.5)?;
        Some(format!("{} ({})", factor.name, percent(chance)))
    });
    let start = format!("{} probably has curvature ({})", analysis.response, percent(overall));
    Some(match (unassigned, listed(bent)) {
        (Some(warning), _) => {
            format!("{start}, but the centre runs cannot tell with which of {}.", listed(&warning.factors))
        }
        (None, bent) if bent.is_empty() => format!("{start}, but the runs cannot yet tell with which factor."),
        (None, bent) => format!("Likely to have curvature: {bent}.{}", turns(analysis)),
    })
}

/// Nothing, or sentences that each start with a space.
fn turns(analysis: &Analysis) -> String {
    let sentence = |(is_peak, what): (bool, &str)| {
        let turning =
            analysis.factors.iter().filter(|factor| factor.turn.as_ref().is_some_and(|turn| turn.is_peak == is_peak));
        let names = Some(listed(turning.map(|factor| &factor.name))).filter(|names| !names.is_empty())?;
        Some(format!(" {} seems to have {what} inside the range of {names}.", analysis.response))
    };
    [(true, "a peak"), (false, "its lowest point")].into_iter().filter_map(sentence).collect()
}

/// The analysis's findings, and then all that bears on what to do. `troubles` are the warnings that belong here too.
pub fn conclude(analysis: &Analysis, troubles: &[Warning], best: Option<&Best>) -> Vec<String> {
    let mut sentences = analysis.findings.clone();
    if analysis.noise_sd.is_some() {
        sentences.extend(troubles.iter().map(|warning| warning.message.clone()));
        let either = analysis.run_to_repeat.map(|number| either_sentence(number, &analysis.response));
        sentences.extend(either.map(|sentence| format!("{sentence} Repeat it first.")));
        sentences.extend(best.filter(|_| !analysis.too_early).into_iter().flat_map(|best| best.conclusion.clone()));
        sentences.extend(analysis.confirmation_summary.iter().cloned());
    }
    sentences.push(analysis.stopping.advice.clone());
    sentences
}

pub fn findings(analysis: &Analysis, definition: &Definition, study: &Study) -> Vec<String> {
    let response = study.response;
    if analysis.noise_sd.is_none() {
        let are_equal = study.data.rows.windows(2).all(|pair| pair[0].response == pair[1].response);
        return vec![match study.data.len() {
            count @ FEWEST_EQUAL.. if are_equal => {
                format!("All {count} results of {} are the same, so nothing has varied it.", analysis.response)
            }
            _ => format!(
                "It is too early to tell what matters for {}, as there are too few differing results.",
                analysis.response
            ),
        }];
    }
    let changes = Changes::new(analysis, definition, response);
    let ranked =
        analysis.ranked_factors().into_iter().map(|index| (&analysis.factors[index], &definition.factors[index]));
    let with = |verdict| ranked.clone().filter(|(factor, _)| factor.verdict == verdict).collect::<Vec<_>>();
    let [active, inactive, open] = [Verdict::Active, Verdict::Inactive, Verdict::Open].map(with);
    let (borrowed, open): (Vec<_>, Vec<_>) = open.into_iter().partition(|(factor, _)| factor.rests_on_earlier);
    let (withheld, open): (Vec<_>, Vec<_>) =
        open.into_iter().partition(|(factor, _)| factor.finding.probability >= 1.0 - SETTLED);
    let (flat, open): (Vec<_>, Vec<_>) =
        open.into_iter().partition(|(factor, _)| factor.flat_at_ends && factor.finding.probability <= SETTLED);
    let chances = |factors: &[(&FactorFinding, &Factor)]| listed(factors.iter().map(|(factor, _)| chance(factor)));

    let name = &analysis.response;
    let mut sentences = vec![match &active[..] {
        [] if analysis.too_early => format!("{} runs are too few to tell what matters for {name}.", analysis.observed),
        [] => format!("No factor is yet shown to matter for {name}."),
        active => format!("What matters for {name}: {}.", chances(active)),
    }];
    if !withheld.is_empty() {
        sentences.push(format!("Probably matters, but the warnings leave it open: {}.", chances(&withheld)));
    }
    sentences.extend(related::sentence(&analysis.related));
    if !borrowed.is_empty() {
        sentences.push(format!(
            "These chances rest on earlier campaigns, and this one's runs do not yet bear them out: {}.",
            chances(&borrowed)
        ));
    }
    sentences.extend(components::sentences(definition));
    sentences.extend(largest_effect(&active, name, &changes));
    sentences.extend(active.iter().filter_map(|&(found, factor)| ranking(found, factor, name, &changes)));
    let pairs = analysis.interactions.iter().filter(|pair| pair.finding.active);
    let pairs =
        listed(pairs.map(|pair| format!("{} ({})", pair.factors.join(" × "), percent(pair.finding.probability))));
    sentences.extend((!pairs.is_empty()).then(|| format!("Likely to interact: {pairs}.")));
    sentences.extend(curvature(analysis));
    sentences.extend(analysis.shapes.sentences(name, definition));
    sentences.extend(spread::sentence(&analysis.spread, name, definition.responses[response].steady));
    sentences.extend(analysis.blocks.iter().filter_map(|blocks| blocks.sentence(name, |change| changes.size(change))));
    if let Some(bound) = inactive.iter().filter_map(|(factor, _)| factor.ruled_out_effect).reduce(f64::max) {
        let names = listed(inactive.iter().map(|(factor, _)| &factor.name));
        sentences
            .push(format!("Unlikely to matter: {names}. The runs rule out an effect above {}.", changes.size(bound)));
    }
    if !flat.is_empty() {
        let names = listed(flat.iter().map(|(factor, _)| &factor.name));
        sentences.push(format!("No effect from end to end: {names}. A peak between the ends is not ruled out."));
    }
    sentences.extend((!open.is_empty()).then(|| format!("Not known yet: {}.", chances(&open))));
    if let Some(clause) = definition.left_out_clause(name) {
        sentences.push(format!("Do not stop yet: {clause}, so these findings may be wrong."));
    } else if !analysis.too_early {
        let chance = analysis.nothing_active_probability;
        let is_in_doubt = chance > 0.5 && analysis.faults.iter().any(|fault| fault.probability > 0.5);
        let caveat = if is_in_doubt { ", but that takes the runs in doubt for faulty" } else { "" };
        sentences.push(format!("The chance that nothing matters is {}{caveat}.", percent(chance)));
    }
    sentences
}
