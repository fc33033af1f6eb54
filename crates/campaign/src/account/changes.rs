//! What an event of the history changed, in sentences.

use indexmap::IndexSet;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::conditions::{of_constraint, of_mixture, of_rule};
use crate::campaign::Event;
use crate::words::{counted, listed, percent};

/// JSON without its punctuation.
pub fn plain(value: &Value) -> String {
    let nested = |value: &Value| {
        if value.is_object() || value.is_array() { format!("({})", plain(value)) } else { plain(value) }
    };
    match value {
        Value::Object(fields) => {
            let field = |(key, value): (&String, &Value)| format!("{} {}", key.replace('_', " "), nested(value));
            fields.iter().map(field).collect::<Vec<_>>().join(", ")
        }
        Value::Array(items) if !items.is_empty() => items.iter().map(nested).collect::<Vec<_>>().join(", "),
        Value::String(text) => text.clone(),
        Value::Null | Value::Array(_) => "none".into(),
        Value::Bool(answer) => if *answer { "yes" } else { "no" }.into(),
        Value::Number(number) => {
            number.as_f64().filter(|_| number.is_f64()).map_or(number.to_string(), |value| value.to_string())
        }
    }
}

/// What a scientist calls a key of a campaign, a run, a factor or a response.
fn noun(key: &str) -> String {
    let noun = match key {
        "low" => "low end",
        "high" => "high end",
        "at_least" => "lower limit",
        "at_most" => "upper limit",
        "limits_apply_to" => "subject of the limits",
        "noise_sd" => "expected noise",
        "setting_sd" => "stray of the setting",
        "round_to" => "rounding",
        "transform" => "scale",
        "only_with" => "condition",
        "worst" => "worst value",
        "ideal" => "ideal value",
        "lab_id" => "lab's id",
        "order" => "place in the order of the runs",
        "left_out" => "list of columns left out",
        "blocks" | "levels" => return format!("list of {key}"),
        _ => return key.replace('_', " "),
    };
    noun.into()
}

fn changed(subject: &str, old: &Value, new: &Value) -> Option<String> {
    let is_unset = |value: &Value| value.is_null() || value.as_array().is_some_and(Vec::is_empty);
    match (is_unset(old), is_unset(new)) {
        _ if old == new => None,
        (true, true) => None,
        (true, false) => Some(format!("{subject} was set to {}.", plain(new))),
        (false, true) => Some(format!("{subject} was {}, and was taken away.", plain(old))),
        (false, false) => Some(format!("{subject} changed from {} to {}.", plain(old), plain(new))),
    }
}

/// The keys whose values differ, each with both values.
fn differences<'a>(old: &'a Value, new: &'a Value) -> impl Iterator<Item = (&'a str, &'a Value, &'a Value)> {
    let keys: IndexSet<&String> =
        [old, new].into_iter().filter_map(Value::as_object).flat_map(|it| it.keys()).collect();
    keys.into_iter().map(|key| (key.as_str(), &old[key], &new[key])).filter(|(_, old, new)| old != new)
}

fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

fn marked(subject: &str, mark: &str, now: &Value) -> String {
    format!("{subject} is {} {mark}.", if *now == true { "now" } else { "no longer" })
}

/// Factors or responses, of which new ones come last.
fn of_variables(kind: &str, old: &Value, new: &Value) -> Vec<String> {
    let mut sentences = Vec::new();
    for (place, now) in items(new).iter().enumerate() {
        let name = plain(&now["name"]);
        let Some(then) = items(old).get(place) else {
            let ends = now.get("low").map(|low| format!(", from {} to {}", plain(low), plain(&now["high"])));
            sentences.push(format!("The {kind} {name} was added{}.", ends.unwrap_or_default()));
            continue;
        };
        for (key, old, new) in differences(then, now) {
            match key {
                "name" => sentences.push(format!("{} was renamed {name}.", plain(old))),
                "descriptors" => {
                    sentences.push(format!("The descriptors of {name} are now: {}.", plain(&new["names"])))
                }
                "possible" => {
                    sentences.extend((["least", "most"].into_iter().enumerate()).filter_map(|(end, word)| {
                        changed(&format!("The {word} that {name} can be"), &old[end], &new[end])
                    }))
                }
                _ if old.is_boolean() || new.is_boolean() => sentences.push(marked(&name, &noun(key), new)),
                _ => sentences.extend(changed(&format!("The {} of {name}", noun(key)), old, new)),
            }
        }
    }
    sentences
}

fn of_rules<Rule: DeserializeOwned>(old: &Value, new: &Value, in_words: fn(&Rule) -> String) -> Vec<String> {
    let words = |rule: &Value| Rule::deserialize(rule).map_or(plain(rule), |rule| in_words(&rule));
    let only_in = |one: &Value, other: &Value, verb: &str| -> Vec<String> {
        let own = items(one).iter().filter(|rule| !items(other).contains(rule));
        own.map(|rule| format!("A rule was {verb}: {}", words(rule))).collect()
    };
    [only_in(old, new, "removed"), only_in(new, old, "added")].concat()
}

fn of_prior(key: &str, old: &Value, new: &Value) -> Option<String> {
    let share = |beta: &Value| {
        let mean = beta["a"].as_f64().zip(beta["b"].as_f64()).map(|(a, b)| a / (a + b));
        mean.map_or(beta.clone(), |mean| format!("about {}", percent(mean)).into())
    };
    match key {
        "activity" if share(old) != share(new) => {
            changed("The expected share of factors that matter", &share(old), &share(new))
        }
        _ => changed(&format!("The prior's {}", noun(key)), old, new),
    }
}

/// A result as it was given, with its limit, its trials or its single readings.
fn result_in(side: &Value, name: &str) -> Value {
    let lists = ["readings_as_sent", "readings"].map(|key| &side[key][name]);
    match lists.into_iter().find_map(Value::as_array) {
        Some(readings) => readings.iter().map(plain).collect::<Vec<_>>().join("; ").into(),
        None => side["responses"][name].clone(),
    }
}

pub fn changes_in(Event { before, after, .. }: &Event) -> Vec<String> {
    let of_key = |(key, old, new): (&str, &Value, &Value)| -> Vec<String> {
        let each = |sentence: &dyn Fn(&str, &Value, &Value) -> Option<String>| {
            differences(old, new).filter_map(|(name, old, new)| sentence(name, old, new)).collect()
        };
        match key {
            // The event's action says what became of the status.
            "status" => Vec::new(),
            "factors" => of_variables("factor", old, new),
            "responses" if new.is_array() => of_variables("response", old, new),
            "responses" => each(&|name, _, _| changed(name, &result_in(before, name), &result_in(after, name))),
            "readings" | "readings_as_sent" => each(&|name, old, new| {
                let has_same_mean = before["responses"][name] == after["responses"][name];
                changed(&format!("The list of readings of {name}"), old, new).filter(|_| has_same_mean)
            }),
            "settings" | "blocks" if new.is_object() => each(&changed),
            "fixed" => each(&|name, old, new| changed(&format!("The fixed level of {name}"), old, new)),
            "so_far" => each(&|name, _, level| Some(format!("{name} was {} in all earlier runs.", plain(level)))),
            "prior" => each(&of_prior),
            "forbidden" => of_rules(old, new, of_rule),
            "mixtures" => of_rules(old, new, of_mixture),
            "constraints" => of_rules(old, new, of_constraint),
            "candidates" => vec![format!("The list of candidates now has {} entries.", new["count"])],
            "learn_from" if items(new).is_empty() => vec!["It no longer learns from earlier campaigns.".into()],
            "learn_from" => {
                vec![format!("It now learns from {}.", listed(items(new).iter().map(|copy| plain(&copy["name"]))))]
            }
            "policy_id" if new.is_null() => vec!["No trained policy chooses its runs any more.".into()],
            "policy_id" => vec!["Another trained policy now chooses its runs.".into()],
            "follows" => vec!["It follows an earlier campaign.".into()],
            "dropped_factors" if items(new).is_empty() => Vec::new(),
            "dropped_factors" => vec![format!("These factors were dropped: {}.", plain(new))],
            "carried_runs" => vec![format!("It took over {}.", counted(items(new).len(), "run"))],
            _ if new.is_boolean() => vec![marked("It", key, new)],
            _ => Vec::from_iter(changed(&format!("The {}", noun(key)), old, new)),
        }
    };
    differences(before, after).flat_map(of_key).collect()
}
