//! All that decides the answer besides the results, in sentences.

use crate::campaign::{Combination, Definition, Factor, Goal, LinearConstraint, Mixture, Response, Transform};
use crate::words::{counted, least_percent, listed};

pub fn goal_in_words(goal: Goal) -> String {
    match goal {
        Goal::Maximise => "as high as possible".into(),
        Goal::Minimise => "as low as possible".into(),
        Goal::Target(target) => format!("near {target}"),
    }
}

pub fn of_mixture(mixture: &Mixture) -> String {
    format!("{} are a mixture that sums to {}.", listed(&mixture.factors), mixture.total)
}

pub fn of_constraint(LinearConstraint { weights, at_least, at_most }: &LinearConstraint) -> String {
    let term =
        |(name, weight): (&String, &f64)| if *weight == 1.0 { name.clone() } else { format!("{weight} × {name}") };
    let limits = [("at least", at_least), ("at most", at_most)];
    let limits = listed(limits.into_iter().filter_map(|(words, limit)| Some(format!("{words} {}", (*limit)?))));
    format!("{} must be {limits}.", weights.iter().map(term).collect::<Vec<_>>().join(" + "))
}

pub fn of_rule(rule: &Combination) -> String {
    let parts: Vec<String> = rule.iter().map(|(name, condition)| format!("{name} {condition}")).collect();
    format!("No run may have {}.", parts.join(" together with "))
}

fn of_response(response: &Response, definition: &Definition) -> impl Iterator<Item = String> {
    let name = &response.name;
    let has_weights = definition.responses.iter().any(|response| response.weight.is_some());
    let goal = response.goal.map(|goal| {
        let weight = has_weights.then(|| format!(", with a weight of {}", response.weight.unwrap_or(1.0)));
        format!("{name} should be {}{}.", goal_in_words(goal), weight.unwrap_or_default())
    });
    let limits = response.has_limit().then(|| match response.has_limits_on_runs() {
        true => format!(
            "{name} must be {} in single runs, with a chance of {}.",
            response.limits_in_words(),
            least_percent(definition.assurance)
        ),
        false => format!("{name} must be {} on average.", response.limits_in_words()),
    });
    let [least, most] = response.possible.unwrap_or_default();
    let sentences = [
        goal,
        response.worst.map(|worst| format!("{name} has a desirability of 0 at {worst}.")),
        response.ideal.map(|ideal| format!("{name} has a desirability of 1 at {ideal}.")),
        limits,
        response
            .steady
            .then(|| format!("{name} should be steady, so little scatter among its readings counts as a goal.")),
        (response.transform == Transform::Log).then(|| format!("{name} is analysed on a log scale.")),
        least.map(|least| format!("{name} cannot be below {least}.")),
        most.map(|most| format!("{name} cannot be above {most}.")),
        response.noise_sd.map(|sd| format!("The noise of {name} was expected to have a standard deviation of {sd}.")),
    ];
    sentences.into_iter().flatten()
}

fn of_factor(factor: &Factor, definition: &Definition) -> impl Iterator<Item = String> {
    let name = &factor.name;
    let only_with = factor.only_with.iter().flatten().next().map(|(parent, labels)| {
        let labels: Vec<String> = labels.iter().map(ToString::to_string).collect();
        format!("{name} exists only where {parent} is {}.", labels.join(" or "))
    });
    let descriptors = factor.descriptors.columns().keys();
    let sentences = [
        definition.fixed.get(name).map(|level| format!("{name} is fixed at {}.", factor.with_unit(level))),
        only_with,
        factor.hard_to_change.then(|| format!("{name} is hard to change, so it is judged between whole plots.")),
        factor.measured.then(|| format!("{name} is a covariate, which is measured and not set.")),
        factor.setting_sd.map(|sd| format!("The real setting of {name} strays with a standard deviation of {sd}.")),
        factor.is_described().then(|| format!("The labels of {name} are compared by {}.", listed(descriptors))),
    ];
    sentences.into_iter().flatten()
}

pub fn all(definition: &Definition) -> Vec<String> {
    let mut sentences: Vec<String> = definition.responses.iter().flat_map(|own| of_response(own, definition)).collect();
    sentences.extend(definition.mixtures.iter().map(of_mixture));
    sentences.extend(definition.constraints.iter().map(of_constraint));
    sentences.extend(definition.forbidden.iter().map(of_rule));
    sentences.extend(definition.factors.iter().flat_map(|factor| of_factor(factor, definition)));
    if !definition.candidates.is_empty() {
        sentences.push(format!("Settings are chosen among {}.", counted(definition.candidates.len(), "candidate")));
    }
    if !definition.blocks.is_empty() {
        sentences.push(format!("The analysis allows for shifts by {}.", listed(&definition.blocks)));
    }
    sentences.extend(definition.learned().into_iter().map(|learned| learned.summary));
    sentences
}
