//! `dabs next`.

mod printed;
mod saving;

use std::path::PathBuf;

use anyhow::{Context, anyhow, bail};
use dabs_campaign::findings::{Advice, DesignEvaluation, EvaluationQuery};
use dabs_campaign::identity::same_label;
use dabs_campaign::{
    Author, Campaign, Diagnostic, ErrorCode, MAX_BATCH, MAX_BUDGET, RunRequest, Source as Chooser, Status,
};
use dabs_core::{Core, Design};
use serde_json::{Map, json};

use self::saving::Target;
use super::source::{Opened, Source, in_flags};
use super::text::{print, reading};

#[derive(clap::Args)]
pub struct Next {
    /// How many runs are to be open afterwards. Without it, the advised runs are added once none is open
    #[arg(long)]
    count: Option<usize>,
    /// What the runs are for. With it, you get runs even where the advice is to stop
    #[arg(long, value_parser = ["screen", "improve", "confirm", "characterise"])]
    aim: Option<String>,
    /// Gives each open run a well on a plate of this size, such as 8x12
    #[arg(long, value_name = "ROWSxCOLUMNS")]
    plate: Option<String>,
    /// The label of the new runs in one of the campaign's blocks, such as day:Tuesday
    #[arg(long = "label", value_name = "BLOCK:LABEL")]
    labels: Vec<String>,
    /// Shows each factor's power for a change of this many noise standard deviations. A first design shows it for 2
    #[arg(long, value_name = "SIZE")]
    effect_size: Option<f64>,
    /// Writes all runs to this new .csv or .xlsx file, and leaves FILE as it is
    #[arg(long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    source: Source,
}

/// A sheet's first batch. A fixed design is of use only whole, and an adaptive one needs something to go on.
fn first_count(campaign: &Campaign, advice: &Advice) -> usize {
    let definition = &campaign.definition;
    match campaign.serving.source {
        Chooser::PlackettBurman | Chooser::DefinitiveScreening => definition.runs_before_search(),
        _ if definition.has_goal() => advice.runs,
        chooser if chooser.is_adaptive() => (definition.factors.len() + 1).min(definition.budget.div_ceil(2)),
        _ => definition.budget,
    }
    .min(MAX_BATCH)
}

impl Next {
    pub fn run(self) -> anyhow::Result<()> {
        let core = Core::default();
        let target = Target::choose(&self.source.file, self.output.as_deref())?;
        let mut opened =
            if target.has_source() { self.source.open(&core)? } else { self.source.open_definition(&core)? };
        let mut text = if target.has_source() { reading(&opened) } else { String::new() };
        let given_runs = match &opened {
            Opened::Sheet(sheet, ..) => sheet.given_runs,
            Opened::Campaign(campaign) => campaign.runs.len(),
        };
        if !opened.has_definition() && self.source.reading.budget.is_none() {
            text += &self.make_room(opened.campaign_mut());
        }

        let campaign = opened.campaign_mut();
        let (advice, before) = (core.analyst.advice(campaign).map_err(in_flags)?, campaign.runs.len());
        text += &printed::advice(&core, campaign, &advice).map_err(in_flags)?;
        let design = self.hand_out(&core, campaign, &advice)?;
        text += &printed::open_runs(campaign, campaign.runs.len() - before, design.as_ref());
        if campaign.runs.is_empty() {
            bail!("{}", advice.advice);
        }
        if campaign.tally().observed == 0 && campaign.tally().pending > 0 || self.effect_size.is_some() {
            let query = EvaluationQuery { effect_size: self.effect_size };
            text += &printed::evaluation(&DesignEvaluation::new(campaign, &query).map_err(in_flags)?);
        }
        text += &target.save(&opened, given_runs, self.source.definition.is_some())?;
        print(text.trim_start())
    }

    /// A sheet states no budget, so it gets one that has room for the runs asked for.
    fn make_room(&self, campaign: &mut Campaign) -> String {
        let lacking = self.count.unwrap_or(0).saturating_sub(campaign.remaining() + campaign.tally().pending);
        let budget = campaign.definition.budget.saturating_add(lacking).min(MAX_BUDGET);
        campaign.definition.budget = budget;
        format!("\nNote: The campaign gets a budget of {budget} runs in all. Change it with --budget RUNS.\n")
    }

    /// None where no run is due.
    fn hand_out(&self, core: &Core, campaign: &mut Campaign, advice: &Advice) -> anyhow::Result<Option<Design>> {
        let open = campaign.tally().pending;
        let wanted = match self.count {
            _ if advice.runs == 0 && self.aim.is_none() => open,
            Some(count) => count.max(open),
            None if open > 0 => open,
            None if campaign.runs.is_empty() => first_count(campaign, advice),
            None => advice.runs.max(1),
        };
        if wanted == open && (open == 0 || self.plate.is_none()) {
            return Ok(None);
        }
        // The runs that a server's clients hold are open in the sheet too, and the request counts only its own.
        let of_clients = campaign.with_status(Status::Pending).filter(|run| run.client.is_some()).count();
        let request = self.request(campaign, wanted - of_clients)?;
        let spent = |fault: Diagnostic| match fault.code {
            ErrorCode::BudgetSpent => anyhow!("{}; raise it with --budget RUNS", fault.cause),
            _ => in_flags(fault),
        };
        core.next_design(campaign, &request, &Author::default()).map(Some).map_err(spent)
    }

    fn request(&self, campaign: &Campaign, count: usize) -> anyhow::Result<RunRequest> {
        let size = |text: &String| {
            let sides = text
                .split_once(['x', 'X', '×'])
                .map(|(rows, columns)| (rows.parse::<usize>(), columns.parse::<usize>()));
            match sides {
                Some((Ok(rows), Ok(columns))) => Ok(json!({"rows": rows, "columns": columns})),
                _ => bail!("--plate {text}: give its rows and columns, as in 8x12"),
            }
        };
        let label = |entry: &String| {
            let (block, label) =
                entry.split_once(':').with_context(|| format!("--label {entry}: write it as BLOCK:LABEL"))?;
            // A spreadsheet may have saved the earlier runs' 01 as 1, or a date in another form.
            let place = campaign.definition.blocks.iter().position(|name| name == block);
            let mut used = campaign.runs.iter().filter_map(|run| run.blocks[place?].as_deref());
            anyhow::Ok((block.to_owned(), json!(used.find(|used| same_label(used, label)).unwrap_or(label))))
        };
        Ok(serde_json::from_value(json!({
            "count": count,
            "aim": self.aim.as_deref().unwrap_or("advised"),
            "plate": self.plate.as_ref().map(size).transpose()?,
            "blocks": self.labels.iter().map(label).collect::<Result<Map<_, _>, _>>()?,
        }))?)
    }
}
