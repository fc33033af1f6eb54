//! The best settings in plain sentences.

use dabs_engine::inference::Estimate;

use super::answer::{Best, Direction, Edge, Shortfall, TradeOff};
use crate::campaign::{Definition, Factor};
use crate::words::{listed, listed_in_full, percent, precision_of, rounded};

pub fn conclusion(best: &Best, definition: &Definition) -> Vec<String> {
    let chosen = definition.factors.iter().filter(|factor| !best.free.contains(&factor.name));
    let settings = listed_in_full(chosen.filter_map(|factor| setting(best, factor)));
    let first = match &best.free[..] {
        _ if settings.is_empty() || !best.shown_better => "The runs do not yet show which settings are best.".into(),
        [] => format!("Best settings: {settings}. Expect {}.", expected(best, definition)),
        free => format!(
            "Best settings: {settings}; choose {} as you like. Expect {}.",
            listed(free),
            expected(best, definition)
        ),
    };
    [vec![first], remarks(best, definition, best.shortfall_sentence())].concat()
}

fn setting(best: &Best, factor: &Factor) -> Option<String> {
    Some(format!("{} {}", factor.name, factor.with_unit(best.setting_of(factor)?)))
}

/// All but the settings and what to expect of them.
pub fn remarks(best: &Best, definition: &Definition, shortfall: Option<String>) -> Vec<String> {
    let mut sentences = Vec::new();
    let unset = definition.factors.iter().filter(|factor| factor.measured && best.setting_of(factor).is_none());
    let unset = listed(unset.map(|factor| &factor.name));
    sentences
        .extend((!unset.is_empty()).then(|| format!("That is at the average {unset}, which is measured and not set.")));
    let felt = definition.factors.iter().filter(|factor| best.free_but_felt.contains(&factor.name));
    let felt = listed_in_full(felt.filter_map(|factor| setting(best, factor)));
    let others = listed(definition.responses.iter().filter(|one| !one.is_wanted()).map(|one| &one.name));
    sentences.extend((!felt.is_empty()).then(|| format!("What to expect of {others} holds at {felt}.")));
    sentences.extend(best.chance_within_limits.map(|chance| {
        let limited = definition.responses.iter().filter(|response| response.has_limit());
        let limits = listed(limited.map(|response| format!("{} is {}", response.name, response.limits_in_words())));
        let per_run = best.chance_per_run.map(|chance| format!(", and in a single run it is {}", percent(chance)));
        format!("The chance that on average {limits} there is {}{}.", percent(chance), per_run.unwrap_or_default())
    }));
    sentences.extend(shortfall);
    sentences.extend(trade_off(best));
    sentences.extend(scales(best));
    if best.shown_better && !best.edges.is_empty() && best.out_of_reach.is_empty() {
        sentences.push(format!(
            "The best lies at the edge of {}, so {} may do better still.",
            if best.edges.iter().any(|edge| edge.tried_to.is_some()) { "the ranges" } else { "what was studied" },
            best.ways_out()
        ));
        let beyond = definition.factors.iter().filter_map(|factor| {
            let tried_to = best.edges.iter().find(|edge| edge.factor == factor.name)?.tried_to.as_ref()?;
            Some(format!(
                "The search stops at {}, although runs went to {}. Widen that range to search there.",
                setting(best, factor)?,
                factor.with_unit(tried_to)
            ))
        });
        sentences.extend(beyond);
    }
    sentences.extend(unexplored(best, definition));
    sentences
}

/// Where no run has looked.
fn unexplored(best: &Best, definition: &Definition) -> Vec<String> {
    let mut sentences = Vec::new();
    let labels = best
        .untried
        .iter()
        .filter_map(|untried| Some(format!("{} {}", untried.factor, listed(untried.levels.as_ref()?))));
    let labels: Vec<String> = labels.collect();
    if !labels.is_empty() {
        sentences.push(format!("These labels are untried, so the runs say nothing of them: {}.", labels.join("; ")));
    }
    let inside = best.untried.iter().filter(|untried| untried.inside.is_some());
    let inside = listed(inside.map(|untried| &untried.factor));
    if !inside.is_empty() {
        sentences.push(format!(
            "The inside of the range is untried for {inside}, so a peak between the ends would have been missed."
        ));
    } else if !best.unvisited.is_empty() {
        let there = definition.factors.iter().filter_map(|factor| {
            Some(format!("{} {}", factor.name, factor.with_unit(best.unvisited.get(&factor.name)?)))
        });
        sentences.push(format!(
            "No run lies near {}, so a narrow peak in such a place would have been missed.",
            listed_in_full(there)
        ));
    }
    sentences
}

fn expected(best: &Best, definition: &Definition) -> String {
    listed(definition.responses.iter().filter(|response| response.is_wanted()).map(|response| {
        let predicted = best.responses[&response.name];
        let [mean, lower, upper] =
            [predicted.mean, predicted.lower, predicted.upper].map(precision_of(predicted.of_mean()));
        let unit =
            response.unit.as_deref().filter(|unit| !unit.is_empty()).map_or(String::new(), |unit| format!(" {unit}"));
        format!("{} {mean}{unit} (95% interval {lower} to {upper})", response.name)
    }))
}

fn trade_off(best: &Best) -> Option<String> {
    let sacrifices = best.trade_offs.iter().filter(|trade_off| {
        let predicted = best.responses[&trade_off.response];
        !(predicted.lower..=predicted.upper).contains(&trade_off.alone)
    });
    let sacrifices = listed(sacrifices.map(|TradeOff { response, alone, .. }| {
        format!("{response} {}", precision_of(best.responses[response].of_mean())(*alone))
    }));
    (!sacrifices.is_empty()).then(|| format!("This is a trade-off: aiming at one goal alone would give {sacrifices}."))
}

/// With one goal, the scale decides nothing.
fn scales(best: &Best) -> Option<String> {
    let scale = |TradeOff { response, worst, ideal, .. }: &TradeOff| {
        let shown =
            precision_of(Estimate { mean: *worst, lower: worst - (ideal - worst).abs() / 20.0, upper: f64::MAX });
        format!("{response} from {} to {}", shown(*worst), shown(*ideal))
    };
    let scales = listed(best.trade_offs.iter().map(scale));
    (best.shown_better && best.trade_offs.len() > 1)
        .then(|| format!("The compromise rates each goal from worst to ideal: {scales}."))
}

impl Best {
    /// Those of the findings that hold whether or not any settings are recommended.
    pub fn findings_on_the_region(&self, definition: &Definition) -> Vec<String> {
        self.shortfall_finding().into_iter().chain(unexplored(self, definition)).collect()
    }

    /// "higher heat and lower time".
    fn ways_out(&self) -> String {
        let way = |edge: &Edge| if edge.extend == Direction::Higher { "higher" } else { "lower" };
        listed(self.edges.iter().map(|edge| format!("{} {}", way(edge), edge.factor)))
    }

    /// What is out of reach, and by how much.
    pub(super) fn shortfall_finding(&self) -> Option<String> {
        let missed =
            listed(self.out_of_reach.iter().map(|Shortfall { response, wanted, by, .. }| {
                format!("{response} {wanted} by about {}", rounded(*by))
            }));
        (!missed.is_empty()).then(|| format!("Out of reach in these ranges: {missed}."))
    }

    /// Says what is out of reach, and which way to go.
    pub(in crate::findings) fn shortfall_sentence(&self) -> Option<String> {
        let way = match &*self.ways_out() {
            "" => "Try wider ranges, finer steps or other factors.".into(),
            ways => format!("Try wider ranges: {ways}."),
        };
        Some(format!("{} {way}", self.shortfall_finding()?))
    }
}
