//! The table of effects.

use dabs_engine::inference::{Estimate, Verdict};

use super::table::Table;
use crate::campaign::{Campaign, Factor, MAX_LEVELS, Transform};
use crate::findings::Analysis;
use crate::words::{between, central, counted, percent, rounded};

/// From this rank on, factors that are unlikely to matter are only counted.
const MOST_UNLIKELY_RANK: usize = 12;
const UNLIKELY: &str = "Unlikely to matter";

pub fn interval(estimate: Option<Estimate>) -> String {
    estimate.map_or(String::new(), |found| format!("{} ({})", central(found), between(found)))
}

fn level_list(factor: &Factor) -> String {
    if factor.levels.len() > MAX_LEVELS {
        return counted(factor.levels.len(), "label");
    }
    let earlier = factor.levels[..factor.levels.len() - 1].iter().map(ToString::to_string);
    let levels: Vec<String> = earlier.chain([factor.with_unit(factor.high())]).collect();
    let step = match (factor.round_to, factor.step) {
        (Some(size), _) => format!(", at multiples of {size}"),
        (None, Some(step)) => format!(", in steps of {step}"),
        (None, None) => String::new(),
    };
    let scale = factor.coding().filter(|coding| coding.is_log).map_or(String::new(), |coding| {
        format!(", {}-fold on a log scale", rounded(coding.low.max(coding.high) / coding.low.min(coding.high)))
    });
    levels.join(if levels.len() == 2 { " → " } else { "; " }) + &step + &scale
}

/// The likeliest factors first, and then the likely pairs.
pub fn table(campaign: &Campaign, analysis: &Analysis) -> Table {
    let ranked = analysis.ranked_factors().into_iter();
    let factors: Vec<_> = ranked.map(|index| (&analysis.factors[index], &campaign.definition.factors[index])).collect();
    let is_left_out = |rank: usize, verdict| rank >= MOST_UNLIKELY_RANK && verdict == Verdict::Inactive;
    let shown: Vec<_> =
        factors.iter().enumerate().filter(|(rank, (found, _))| !is_left_out(*rank, found.verdict)).collect();
    let others = Some(factors.len() - shown.len()).filter(|&count| count > 0).map(|count| {
        vec![counted(count, "other factor"), String::new(), UNLIKELY.into(), String::new(), String::new()]
    });
    let factors = shown.into_iter().map(|(_, (found, factor))| {
        let verdict = match found.verdict {
            Verdict::Active => "Matters",
            Verdict::Inactive => UNLIKELY,
            Verdict::Open => "Not known yet",
        };
        let effect = found.size.as_ref().map_or(String::new(), |size| {
            let way = if size.is_end_to_end(factor) { String::new() } else { format!(", {}", size.way()) };
            interval(Some(size.shown())) + &way
        });
        vec![factor.name.clone(), level_list(factor), verdict.into(), percent(found.finding.probability), effect]
    });
    let pairs = analysis.interactions.iter().filter(|pair| pair.finding.active).map(|pair| {
        let chance = percent(pair.finding.probability);
        let effect = interval(pair.finding.effect_if_active.map(|effect| analysis.as_shown(effect)));
        vec![pair.factors.join(" × "), String::new(), "Likely to interact".into(), chance, effect]
    });
    let effect = match analysis.transform {
        Transform::None => "Effect if it matters (95%)",
        Transform::Log => "Ratio if it matters (95%)",
    };
    Table::new(&["Factor", "Levels", "Verdict", "Chance", effect], factors.chain(others).chain(pairs))
}
