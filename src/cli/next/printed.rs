//! What `dabs next` prints.

use std::fmt::Write;

use dabs_campaign::findings::{Advice, DesignEvaluation};
use dabs_campaign::words::{counted, percent, titled};
use dabs_campaign::{Campaign, Diagnostic, LabRun, Status, api_name};
use dabs_core::{Core, Design};

use crate::cli::answer::answer;
use crate::cli::source::as_flag;
use crate::cli::text::table;

/// The advice on the results so far, with the flags that follow it, and the answer once the advice is to stop.
pub fn advice(core: &Core, campaign: &Campaign, advice: &Advice) -> Result<String, Diagnostic> {
    if campaign.tally().observed == 0 {
        return Ok(String::new());
    }
    let mut text = format!("\n{}\n", advice.advice);
    if advice.budget_spent {
        text += "To go on, add --budget RUNS.\n";
    }
    if let Some(name) = advice.needs_steps.first() {
        let _ = writeln!(text, "To give a step, add {}.", as_flag("step", &format!("{name}:STEP")));
    }
    if advice.runs == 0 && campaign.tally().pending == 0 {
        text += &answer(&core.analyst, campaign, &core.analyst.analyse_all(campaign)?);
        text += "\nFor the effects and the report, use dabs analyse.\n";
    }
    Ok(text)
}

/// `design` is the answer that brought the last `added` runs.
pub fn open_runs(campaign: &Campaign, added: usize, design: Option<&Design>) -> String {
    let (definition, open) = (&campaign.definition, campaign.with_status(Status::Pending));
    if campaign.tally().pending == 0 {
        return String::new();
    }
    let has_wells = open.clone().any(|run| run.seat.is_some());
    let factors = definition.factors.iter().map(|factor| titled(&factor.name, factor.unit.as_deref()));
    let titles = ["run", "aim"].into_iter().chain(definition.blocks.iter().map(String::as_str));
    let titles = titles.chain(has_wells.then_some("well")).map(String::from).chain(factors);
    let row = |run: &LabRun| {
        let aim = if run.source.is_the_lab() { String::new() } else { api_name(run.aim) };
        let well = has_wells.then(|| run.well().map(|well| well.to_string()).unwrap_or_default());
        [run.number.to_string(), aim]
            .into_iter()
            .chain(run.blocks.iter().map(|label| label.clone().unwrap_or_default()))
            .chain(well)
            .chain(run.settings.iter().map(ToString::to_string))
            .collect()
    };
    let rows: Vec<Vec<String>> = [titles.collect()].into_iter().chain(open.map(row)).collect();
    let heading = match added {
        0 => "No run is added. These await their results:".into(),
        _ => format!(
            "Added {}, which leaves {} of the budget. Do these, and fill in their results:",
            counted(added, "run"),
            campaign.remaining()
        ),
    };
    let mut text = format!("\n{heading}\n\n{}", table(&rows));
    for warning in design.iter().flat_map(|design| design.warnings.details()) {
        let _ = writeln!(text, "\nNote: {}", warning.worded(as_flag));
    }
    text
}

pub fn evaluation(evaluation: &DesignEvaluation) -> String {
    let mut rows =
        vec![["factor", "levels", "power", "power alone", "most correlated with"].map(String::from).to_vec()];
    for factor in &evaluation.factors {
        let [power, alone] = [factor.power, factor.power_alone].map(|power| power.map_or("none".into(), percent));
        let nearest = factor.nearest.as_ref().map(|term| format!("{term} ({:.2})", factor.correlation));
        rows.push(vec![
            factor.name.clone(),
            factor.levels_tried.to_string(),
            power,
            alone,
            nearest.unwrap_or("nothing".into()),
        ]);
    }
    format!(
        "\n== What these runs can tell apart ==\n\n{}\n\n{}\nThe power is the chance that a change of {} noise standard deviations is \
         significant at {}, beside all other factors or alone.\n",
        evaluation.summary.join("\n"),
        table(&rows),
        evaluation.effect_size,
        percent(evaluation.significance)
    )
}
