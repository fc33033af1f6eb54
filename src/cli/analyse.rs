//! `dabs analyse`.

use std::fmt::Write as _;
use std::path::PathBuf;

use anyhow::{Context, bail};
use dabs_campaign::account::{Account, Section};
use dabs_campaign::findings::{Analysis, AnalysisQuery};
use dabs_campaign::report;
use dabs_core::Core;

use super::answer::answer;
use super::source::{Source, flags_to_follow};
use super::text::{print, reading, titled_table};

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
        let account = Account::new(analyst, campaign, &analyses)?;
        let sections = account.responses.iter().zip(&analyses).map(|(section, analysis)| findings(section, analysis));
        print(
            &(preamble
                + &answer(analyst, campaign, &analyses)
                + &sections.collect::<String>()
                + &appendix(&account)
                + to_include.unwrap_or_default()
                + to_go_on.unwrap_or_default()),
        )
    }
}

fn findings(section: &Section, analysis: &Analysis) -> String {
    let conclusion = section.conclusion.join("\n");
    let mut text = format!("\n== {} ==\n\n{conclusion}\n{}\n", section.response, analysis.stopping.advice);
    text.extend(section.effects.iter().map(|effects| format!("\n{}", titled_table(effects))));
    text.extend(section.accuracy.iter().map(|accuracy| format!("\n{accuracy}\n")));
    // The section holds some back while it is early, but a sheet's few runs may be all that the lab has planned.
    text.extend(analysis.warnings.iter().map(|warning| format!("\nWarning: {warning}\n")));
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
            titled_table(&anova.table),
            anova.method
        );
    }
    text
}
