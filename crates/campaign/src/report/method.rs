//! How the runs were chosen and analysed, so that the result can be had again.

use dabs_engine::inference::Method;
use indexmap::IndexMap;
use serde_json::json;

use crate::account::{Table, interval, plain};
use crate::campaign::{Campaign, ResponseKind, Source, Transform};
use crate::findings::Analysis;
use crate::words::{counted, listed};

/// Headings with their texts.
pub fn describe(campaign: &Campaign, analyses: &[Analysis]) -> Vec<(&'static str, String)> {
    let definition = &campaign.definition;
    let policy = campaign.serving.policy_id.map_or(String::new(), |id| format!(", policy {id}"));
    let entries = vec![
        ("Runs", choice_of_runs(campaign)),
        ("Analysis", analysis(campaign, analyses)),
        (
            "Record",
            format!("dabs {}, campaign {}, seed {}{policy}", env!("CARGO_PKG_VERSION"), campaign.id, definition.seed),
        ),
    ];
    entries.into_iter().filter(|(_, text)| !text.is_empty()).collect()
}

fn choice_of_runs(campaign: &Campaign) -> String {
    let mut counts: IndexMap<&str, usize> = IndexMap::new();
    for run in &campaign.runs {
        let chooser = match run.source {
            Source::Policy => "chosen from the results so far by a trained network",
            Source::Planner => "chosen from the results so far by the planner",
            Source::Static | Source::CentreRuns => "from a Bayesian D-optimal design",
            Source::PlackettBurman => "from a Plackett-Burman design",
            Source::DefinitiveScreening => "from a definitive screening design",
            Source::Manual | Source::Import => "chosen by the lab",
        };
        *counts.entry(chooser).or_default() += 1;
    }
    let parts = counts.into_iter().map(|(chooser, count)| format!("{} {chooser}", counted(count, "run")));
    // A campaign from a finished sheet has a budget that nobody chose.
    if campaign.runs.iter().all(|run| run.source.is_the_lab()) {
        return listed(parts);
    }
    format!("{}. The budget is {}.", listed(parts), counted(campaign.definition.budget, "run"))
}

fn analysis(campaign: &Campaign, analyses: &[Analysis]) -> String {
    let mut text = "Every set of factors that might matter is weighed by how well it explains the results \
        (Bayesian model averaging). A factor matters at a chance of 90% or more, and is unlikely to at 10% or less. \
        In pictures, a triangle is a result beyond a limit."
        .to_owned();
    for (response, analysis) in campaign.definition.responses.iter().zip(analyses) {
        let scale = match (analysis.transform, response.kind) {
            (Transform::Log, _) => "on the log scale",
            (Transform::None, ResponseKind::Measurement)
                if analysis.shapes.multiplying_probability + analysis.shapes.ceiling_probability > 0.5 =>
            {
                "mostly on a logarithmic scale that the results chose"
            }
            (Transform::None, ResponseKind::Measurement) => "as measured",
            (Transform::None, ResponseKind::Count) => "as a count",
            (Transform::None, ResponseKind::Proportion) => "as a proportion",
        };
        let method = if analysis.method == Method::Exact { "exactly" } else { "by sampling" };
        text += &format!(" For {}, {scale}, this was computed {method}", response.name);
        if analysis.noise_sd.is_some() {
            text += &format!("; the noise has a standard deviation of {}", interval(analysis.noise_sd));
        }
        text += ".";
    }
    text
}

pub fn prior(campaign: &Campaign) -> Table {
    let definition = &campaign.definition;
    let prior = json!(definition.prior());
    let keys = prior.as_object().into_iter().flatten().map(|(key, value)| vec![key.replace('_', " "), plain(value)]);
    let own = definition.factors.iter().filter_map(|factor| {
        Some(vec![format!("probability of {}", factor.name), factor.prior_probability?.to_string()])
    });
    Table::new(&["Key", "Value"], keys.chain(own))
}
