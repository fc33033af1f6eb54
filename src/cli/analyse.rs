//! `dabs analyse`.

use std::fmt::Write as _;
use std::path::PathBuf;

use anyhow::{Context, bail};
use dabs_campaign::account::{Account, Section, Table};
use dabs_campaign::findings::{Analysis, AnalysisQuery, Analyst, RangesQuery};
use dabs_campaign::{Campaign, Settings, report};
use dabs_core::Core;

use super::source::{Source, about_the_best, flags_to_follow};
use super::text::{print, reading, table};

#[derive(clap::Args)]
pub struct Analyse {
    /// Print a list of posteriors, one for each response; how the file was read goes to standard error
    #[arg(long)]
    json: bool,
    /// Also write the printable report
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// The draws that the sampler keeps
    #[arg(long, value_name = "COUNT")]
    samples: Option<usize>,
    #[command(flatten)]
    source: Source,
}

impl Analyse {
    pub fn run(self) -> anyhow::Result<()> {
        let core = Core::default();
        let opened = self.source.open(&core)?;
        let (analyst, campaign, preamble) = (&core.analyst, opened.campaign(), reading(&opened));
        if campaign.tally().observed == 0 {
            eprintln!("{preamble}");
            if opened.has_definition() {
                bail!("no run has a result yet");
            }
            bail!("the file has no results; name their column with --response");
        }
        let mut analyses = Vec::new();
        for response in &campaign.definition.responses {
            let query = AnalysisQuery { samples: self.samples, ..AnalysisQuery::of_response(&response.name) };
            analyses.push(analyst.analyse(campaign, &query)?);
        }
        if let Some(path) = &self.report {
            let page = report::render_analyses(analyst, campaign, &analyses)?;
            std::fs::write(path, page).with_context(|| path.display().to_string())?;
        }
        if self.json {
            eprint!("{preamble}");
            return print(&(serde_json::to_string_pretty(&analyses)? + "\n"));
        }
        let to_include = (!campaign.definition.left_out.is_empty())
            .then_some("\nTo use a column that is left out, name it with --factor or --block.\n");
        let to_go_on =
            (analyst.advice(campaign)?.runs > 0).then_some("\nTo add the advised runs to the sheet, use dabs next.\n");
        let best = analyst.best(campaign, &Settings::new()).ok().filter(|best| best.shown_better);
        let account = Account::new(analyst, campaign, &analyses)?;
        let sections = account.responses.iter().zip(&analyses).map(|(section, analysis)| findings(section, analysis));
        print(
            &(preamble
                + &sections.collect::<String>()
                + &best.map(|best| about_the_best(&best, campaign)).unwrap_or_default()
                + &operating_ranges(analyst, campaign)
                + &appendix(&account)
                + to_include.unwrap_or_default()
                + to_go_on.unwrap_or_default()),
        )
    }
}

fn printed(own: &Table) -> String {
    table(&[std::slice::from_ref(&own.titles), &own.rows].concat())
}

/// The analysis's conclusion has the section's sentences, and then the best settings and the advice.
fn findings(section: &Section, analysis: &Analysis) -> String {
    let mut text = format!("\n== {} ==\n\n{}\n", analysis.response, analysis.conclusion.join("\n"));
    text.extend(section.effects.iter().map(|effects| format!("\n{}", printed(effects))));
    text.extend(section.accuracy.iter().map(|accuracy| format!("\n{accuracy}\n")));
    for warning in analysis.warnings.iter().filter(|warning| !analysis.conclusion.contains(warning)) {
        let _ = writeln!(text, "\nWarning: {warning}");
    }
    for line in flags_to_follow(analysis) {
        let _ = writeln!(text, "\n{line}");
    }
    text
}

/// What the answer rests on, and each analysis of variance.
fn appendix(account: &Account) -> String {
    let mut text = String::new();
    if !account.conditions.is_empty() {
        text += &format!("\n== What the answer rests on ==\n\n{}\n", account.conditions.join("\n"));
    }
    for (response, anova) in account.responses.iter().filter_map(|own| Some((&own.response, own.anova.as_ref()?))) {
        let _ = write!(
            text,
            "\n== Analysis of variance for {response} ==\n\n{}\n{}\n",
            printed(&anova.table),
            anova.method
        );
    }
    text
}

/// Empty without a limit.
pub fn operating_ranges(analyst: &Analyst, campaign: &Campaign) -> String {
    let lines = match analyst.operating_ranges(campaign, &RangesQuery::default()) {
        Ok(found) => {
            let warnings = found.warnings.iter().map(|warning| format!("Warning: {warning}"));
            found.conclusion.iter().cloned().chain(warnings).collect()
        }
        Err(refusal) if refusal.code.is_lack_of_ranges() => vec![format!("There are none, because {refusal}.")],
        Err(_) => return String::new(),
    };
    format!("\n== Operating ranges ==\n\n{}\n", lines.join("\n"))
}
