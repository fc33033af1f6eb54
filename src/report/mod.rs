//! A campaign's report: one printable page that loads nothing.

pub mod plots;

use std::sync::LazyLock;

use askama::Template;
use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::Value;
use sha2::{Digest, Sha256};

use crate::campaign::{Campaign, Event, Fault, RunView, word};
use crate::findings::{Analysis, AnalysisQuery, Analyst};
use crate::inference::Estimate;
use crate::words::{percent, rounded};

const STYLE: &str = include_str!("../../templates/report.css");
/// With more factors than this, a run's levels are one string of signs rather than a column each.
const MOST_COLUMNS: usize = 8;
const LISTED_INTERACTION: f64 = 0.1;

/// The content-security-policy source that allows the report's style and no other.
pub static STYLE_SOURCE: LazyLock<String> =
    LazyLock::new(|| format!("'sha256-{}'", BASE64_STANDARD.encode(Sha256::digest(STYLE))));

pub fn security_policy() -> String {
    format!("default-src 'none'; style-src {}; img-src data:; base-uri 'none'; form-action 'none'", *STYLE_SOURCE)
}

#[derive(Template)]
#[template(path = "report.html")]
struct Report<'a> {
    campaign: &'a Campaign,
    sections: Vec<Section<'a>>,
    runs: Vec<RunView>,
    changes: Vec<Change<'a>>,
    is_wide: bool,
    prior: String,
}

/// One response.
struct Section<'a> {
    analysis: &'a Analysis,
    /// SVG whose text the plotting library has escaped.
    design: String,
    probabilities: String,
    effects: String,
}

struct Change<'a> {
    subject: String,
    event: &'a Event,
}

pub fn render(analyst: &Analyst, campaign: &Campaign) -> Result<String, Fault> {
    let analyses = campaign.definition.responses.iter().map(|response| {
        let query = AnalysisQuery::of_response(&response.name);
        Ok((analyst.trajectory(campaign, &query)?, analyst.analyse(campaign, &query)?))
    });
    let analyses = analyses.collect::<Result<Vec<_>, Fault>>()?;
    let sections = analyses.iter().map(|(trajectory, analysis)| {
        let (probabilities, effects) = (plots::probabilities(trajectory), plots::effects(analysis));
        Ok(Section { analysis, design: plots::design(campaign, analysis)?, probabilities, effects })
    });
    let of_runs = campaign
        .runs
        .iter()
        .flat_map(|run| run.history.iter().map(|event| Change { subject: format!("Run {}", run.number), event }));
    let is_correction = |change: &Change| {
        !["observed", "imported"].contains(&&*change.event.action) || change.event.before.get("settings").is_some()
    };
    let mut changes: Vec<Change> = of_runs.filter(is_correction).collect();
    changes.extend(campaign.history.iter().map(|event| Change { subject: "Campaign".into(), event }));
    changes.sort_by_key(|change| change.event.at);
    let report = Report {
        campaign,
        sections: sections.collect::<Result<_, Fault>>()?,
        runs: campaign.run_views(0..campaign.runs.len()),
        changes,
        is_wide: campaign.definition.factors.len() > MOST_COLUMNS,
        prior: plain(&serde_json::json!(campaign.definition.prior)),
    };
    Ok(report.render().expect("the template is checked at compile time"))
}

fn interval(estimate: &Option<Estimate>) -> String {
    estimate.map_or("not yet known".into(), |estimate| {
        format!("{} ({} to {})", rounded(estimate.mean), rounded(estimate.lower), rounded(estimate.upper))
    })
}

fn nothing_active(analysis: &Analysis) -> String {
    percent(analysis.nothing_active_probability)
}

fn result(run: &RunView, response: &str) -> String {
    run.responses.get(response).copied().map(crate::sheet::exact).unwrap_or_default()
}

fn signs(run: &RunView) -> String {
    let groups = run
        .coded
        .chunks(5)
        .map(|group| group.iter().map(|level| if level.as_f64() > Some(0.0) { '+' } else { '-' }).collect::<String>());
    groups.collect::<Vec<_>>().join(" ")
}

/// JSON without its punctuation.
fn plain(value: &Value) -> String {
    let nested = |value: &Value| {
        if value.is_object() || value.is_array() { format!("({})", plain(value)) } else { plain(value) }
    };
    match value {
        Value::Object(fields) => {
            fields.iter().map(|(key, value)| format!("{key} {}", nested(value))).collect::<Vec<_>>().join(", ")
        }
        Value::Array(items) => items.iter().map(nested).collect::<Vec<_>>().join(", "),
        Value::String(text) => text.clone(),
        Value::Null => "none".into(),
        _ => value.to_string(),
    }
}

/// Each value that an event changed, from old to new.
fn differences(before: &Value, after: &Value) -> Vec<String> {
    let keys: indexmap::IndexSet<&String> =
        [before, after].into_iter().filter_map(Value::as_object).flat_map(|fields| fields.keys()).collect();
    let describe = |key: &String| match (&before[key], &after[key]) {
        (old, new) if old == new => vec![],
        (old, new) if old.is_object() && new.is_object() => differences(old, new),
        (old, new) => vec![format!("{key}: {} → {}", plain(old), plain(new))],
    };
    keys.into_iter().flat_map(describe).collect()
}
