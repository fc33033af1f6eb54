//! The flags that say where the best settings may lie, and what they must achieve.

use anyhow::{Context, anyhow, bail};
use dabs_campaign::{Amendment, Author, Campaign, Definition};
use dabs_core::BundledPolicy;
use serde_json::{Map, Value, json};

#[derive(clap::Args)]
#[command(next_help_heading = "Best settings and operating ranges")]
pub struct CampaignFlags {
    /// The step in which a factor can be set, or none. Without it, about a twentieth of its range
    #[arg(long = "step", value_name = "NAME:STEP")]
    steps: Vec<String>,
    /// How far a factor's real setting strays from the one asked for, as a standard deviation in its own unit
    #[arg(long, value_name = "NAME:SD")]
    setting_sd: Vec<String>,
    /// linear or log, for a factor. Without it, log if its levels rise by ratios
    #[arg(long = "scale", value_name = "NAME:SCALE")]
    scales: Vec<String>,
    /// A factor's range, in place of that of its values
    #[arg(long = "range", value_name = "NAME:LOW..HIGH")]
    ranges: Vec<String>,
    /// A combination to keep away from, in the API's JSON, such as {"Zn": {"above": 0}, "pH": 5}
    #[arg(long = "forbid", value_name = "JSON")]
    forbidden: Vec<String>,
    /// Factors that sum to a total, or none. Without it, the columns that do so in every row
    #[arg(long = "mixture", value_name = "NAME+NAME:TOTAL")]
    mixtures: Vec<String>,
    /// Limits on a sum, in the API's JSON, such as {"weights": {"wax": 1, "oil": 0.5}, "at_most": 70}
    #[arg(long = "constraint", value_name = "JSON")]
    constraints: Vec<String>,
    /// A factor that was set once for each stretch of rows, which then share an error
    #[arg(long, value_name = "NAME")]
    hard_to_change: Vec<String>,
    /// Where factors exist, in the API's JSON, such as {"dose": {"additive": ["LiCl"]}}
    #[arg(long, value_name = "JSON")]
    only_with: Option<String>,
    /// A response whose readings should scatter little
    #[arg(long, value_name = "NAME")]
    steady: Vec<String>,
    /// A factor whose level is given, so that the best settings choose only the others
    #[arg(long, value_name = "NAME:LEVEL")]
    given: Vec<String>,
    /// A lower limit that a response must keep
    #[arg(long, value_name = "NAME:LIMIT")]
    at_least: Vec<String>,
    /// An upper limit that a response must keep
    #[arg(long, value_name = "NAME:LIMIT")]
    at_most: Vec<String>,
    /// runs or mean: whether a response's limits hold for single runs or for its true mean. Without it, runs
    #[arg(long, value_name = "NAME:WHAT")]
    limits_apply_to: Vec<String>,
    /// The chance with which one run must keep the limits; 0.95 without it
    #[arg(long, value_name = "CHANCE")]
    assurance: Option<f64>,
    /// A guess at a response's noise from run to run, as a standard deviation in its own unit
    #[arg(long, value_name = "NAME:SD")]
    noise_sd: Vec<String>,
    /// The result at which a goal's desirability is 0. Without it, the worst that is predicted in the ranges
    #[arg(long, value_name = "NAME:RESULT")]
    worst: Vec<String>,
    /// The result at which a goal's desirability is 1. Without it, the best that is predicted in the ranges
    #[arg(long, value_name = "NAME:RESULT")]
    ideal: Vec<String>,
    /// A goal's importance among several; 1 without it
    #[arg(long = "weight", value_name = "NAME:WEIGHT")]
    weights: Vec<String>,
    /// What a response can be; either end may be left out. Without it, 0..100 if the unit is % and all results fit
    #[arg(long, value_name = "NAME:LEAST..MOST")]
    possible: Vec<String>,
}

impl CampaignFlags {
    pub fn apply(&self, campaign: &mut Campaign) -> anyhow::Result<()> {
        let parsed =
            |flag: &str, text: &String| serde_json::from_str::<Value>(text).with_context(|| format!("--{flag} {text}"));
        let all_true = |names: &[String]| names.iter().map(|name| (name.clone(), json!(true))).collect::<Map<_, _>>();
        let mut amendment = json!({
            "steps": by_name("step", &self.steps, |text| if text == "none" { Ok(Value::Null) } else { number(text) })?,
            "scales": by_name("scale", &self.scales, |text| Ok(json!(text)))?,
            "ranges": by_name("range", &self.ranges, |text| ends(text, number))?,
            "fixed": self.given_levels(&campaign.definition)?,
            "hard_to_change": all_true(&self.hard_to_change),
            "steady": all_true(&self.steady),
            "at_least": by_name("at-least", &self.at_least, number)?,
            "at_most": by_name("at-most", &self.at_most, number)?,
            "limits_apply_to": by_name("limits-apply-to", &self.limits_apply_to, |text| Ok(json!(text)))?,
            "assurance": self.assurance,
            "noise_sd": by_name("noise-sd", &self.noise_sd, number)?,
            "setting_sd": by_name("setting-sd", &self.setting_sd, number)?,
            "worst": by_name("worst", &self.worst, number)?,
            "ideal": by_name("ideal", &self.ideal, number)?,
            "weights": by_name("weight", &self.weights, number)?,
            "possible": by_name("possible", &self.possible, |text| {
                ends(text, |end| if end.is_empty() { Ok(Value::Null) } else { number(end) })
            })?,
        });
        // A flag adds to the rules of a definition, and none is dropped unasked.
        let definition = &campaign.definition;
        let rules = [
            ("forbidden", "forbid", &self.forbidden, json!(definition.forbidden)),
            ("constraints", "constraint", &self.constraints, json!(definition.constraints)),
        ];
        for (key, flag, texts, own) in rules.into_iter().filter(|(_, _, texts, _)| !texts.is_empty()) {
            let mut all = own.as_array().cloned().unwrap_or_default();
            for text in texts {
                all.push(parsed(flag, text)?);
            }
            amendment[key] = all.into();
        }
        if let Some(text) = &self.only_with {
            amendment["only_with"] = parsed("only-with", text)?;
        }
        if !self.mixtures.is_empty() {
            let stated: Vec<String> = self.mixtures.iter().filter(|entry| *entry != "none").cloned().collect();
            let mixture = |(names, total): (String, Value)| json!({"factors": names.split('+').map(str::trim).collect::<Vec<_>>(), "total": total});
            amendment["mixtures"] = by_name("mixture", &stated, number)?.into_iter().map(mixture).collect();
        }
        let mut amendment: Amendment = serde_path_to_error::deserialize(amendment)?;
        amendment.forbidden.iter_mut().for_each(drop_repeats);
        amendment.constraints.iter_mut().for_each(drop_repeats);
        Ok(campaign.amend(&amendment, &BundledPolicy::candidates(), &Author::default())?)
    }

    fn given_levels(&self, definition: &Definition) -> anyhow::Result<Value> {
        Ok(json!(definition.read_given(&self.given).map_err(|fault| anyhow!("--{fault}"))?))
    }
}

/// The same command may be run again on a file that has kept its rules.
fn drop_repeats<T: PartialEq>(rules: &mut Vec<T>) {
    for rule in std::mem::take(rules) {
        if !rules.contains(&rule) {
            rules.push(rule);
        }
    }
}

/// A name may hold a colon, and a value does not.
fn by_name(
    flag: &str,
    entries: &[String],
    read: impl Fn(&str) -> anyhow::Result<Value>,
) -> anyhow::Result<Map<String, Value>> {
    let mut values = Map::new();
    for entry in entries {
        let (name, text) =
            entry.rsplit_once(':').with_context(|| format!("--{flag} {entry}: write it as NAME:VALUE"))?;
        let value = read(text.trim()).with_context(|| format!("--{flag} {entry}"))?;
        if values.insert(name.into(), value).is_some() {
            bail!("--{flag} names {name:?} twice; keep one");
        }
    }
    Ok(values)
}

fn number(text: &str) -> anyhow::Result<Value> {
    let number = text.trim().parse().ok().filter(|number: &f64| number.is_finite());
    number.map(|number| json!(number)).with_context(|| format!("{text:?} is no number"))
}

fn ends(text: &str, read: impl Fn(&str) -> anyhow::Result<Value>) -> anyhow::Result<Value> {
    let (first, second) = text.split_once("..").context("write the two ends with .. between them, as in 0..100")?;
    Ok(json!([read(first)?, read(second)?]))
}
