//! Which runs a definition allows, worked out from its JSON as the manual describes it.

use serde_json::Value;

pub fn list<'a>(value: &'a Value, key: &str) -> &'a [Value] {
    value[key].as_array().map_or(&[], Vec::as_slice)
}

pub fn name(thing: &Value) -> &str {
    thing["name"].as_str().unwrap()
}

pub fn levels(factor: &Value) -> Vec<Value> {
    factor["levels"].as_array().cloned().unwrap_or_else(|| vec![factor["low"].clone(), factor["high"].clone()])
}

/// None for labels.
pub fn ends(factor: &Value) -> Option<[f64; 2]> {
    let (low, high) = factor["low"].as_f64().zip(factor["high"].as_f64())?;
    Some([low.min(high), low.max(high)])
}

pub fn exists(factor: &Value, settings: &Value) -> bool {
    let parents = factor["only_with"].as_object().into_iter().flatten();
    factor["measured"] != true
        && parents.into_iter().all(|(parent, labels)| labels.as_array().unwrap().contains(&settings[parent]))
}

pub fn is_same(one: &Value, other: &Value) -> bool {
    one == other || one.as_f64().is_some_and(|one| Some(one) == other.as_f64())
}

/// A listed number stands for the gaps beside it too.
fn meets(factor: &Value, condition: &Value, value: &Value) -> bool {
    let Some(value) = value.as_f64() else { return value == condition };
    let listed = || levels(factor).into_iter().filter_map(|level| level.as_f64());
    let (above, below) = match condition.as_f64() {
        Some(level) => (
            listed().filter(|&other| other < level).reduce(f64::max),
            listed().filter(|&other| other > level).reduce(f64::min),
        ),
        None => (condition["above"].as_f64(), condition["below"].as_f64()),
    };
    above.is_none_or(|above| value > above + 1e-9) && below.is_none_or(|below| value < below - 1e-9)
}

/// The first rule or sum that the settings break.
pub fn broken_rule<'a>(campaign: &'a Value, settings: &Value) -> Option<&'a Value> {
    let factor = |wanted: &str| list(campaign, "factors").iter().find(|factor| name(factor) == wanted).unwrap();
    let forbids = |rule: &&Value| {
        rule.as_object().unwrap().iter().all(|(name, condition)| meets(factor(name), condition, &settings[name]))
    };
    let amount = |name: &str| settings[name].as_f64().unwrap();
    let misses_total = |mixture: &&Value| {
        let sum: f64 = list(mixture, "factors").iter().map(|name| amount(name.as_str().unwrap())).sum();
        (sum - mixture["total"].as_f64().unwrap()).abs() > 1e-6
    };
    let breaks_limit = |constraint: &&Value| {
        let weights = constraint["weights"].as_object().unwrap();
        let sum: f64 = weights.iter().map(|(name, weight)| amount(name) * weight.as_f64().unwrap()).sum();
        constraint["at_most"].as_f64().is_some_and(|most| sum > most + 1e-6)
    };
    (list(campaign, "forbidden").iter().find(forbids))
        .or(list(campaign, "mixtures").iter().find(misses_total))
        .or(list(campaign, "constraints").iter().find(breaks_limit))
}

#[track_caller]
pub fn assert_allowed(campaign: &Value, settings: &Value, hold: &Value) {
    assert_eq!(broken_rule(campaign, settings), None, "{settings}");
    let set = || list(campaign, "factors").iter().filter(|factor| exists(factor, settings)).map(name);
    let is_meant = |candidate: &Value| set().all(|name| is_same(&candidate[name], &settings[name]));
    let candidates = list(campaign, "candidates");
    assert!(candidates.is_empty() || candidates.iter().any(is_meant), "{settings} is no candidate");
    for factor in list(campaign, "factors") {
        let value = &settings[name(factor)];
        let held = [&campaign["fixed"], hold].into_iter().find_map(|held| held.get(name(factor)));
        let is_on_a_step = |([least, most], value): ([f64; 2], f64)| {
            let steps = factor["step"].as_f64().map(|step| (value - factor["low"].as_f64().unwrap()) / step);
            (least..=most).contains(&value) && steps.is_some_and(|steps| (steps - steps.round()).abs() < 1e-6)
        };
        let is_allowed = match held {
            _ if !exists(factor, settings) => value.is_null() || factor["measured"] == true,
            Some(held) => is_same(held, value),
            None if !candidates.is_empty() => true,
            None => {
                levels(factor).iter().any(|level| is_same(level, value))
                    || ends(factor).zip(value.as_f64()).is_some_and(is_on_a_step)
            }
        };
        assert!(is_allowed, "{value} for {factor}, in {settings}");
    }
}
