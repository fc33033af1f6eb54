//! `dabs analyse`.

use std::fmt::Write as _;
use std::path::PathBuf;

use anyhow::{Context, bail};
use dabs_campaign::findings::{Analysis, AnalysisQuery, Analyst, RangesQuery, Size};
use dabs_campaign::words::{between, central, percent};
use dabs_campaign::{Campaign, Settings, Transform, report};
use dabs_core::Core;
use dabs_engine::inference::Estimate;

use super::source::{Source, about_the_best, flags_to_follow};
use super::text::{print, reading, table};

/// Less likely interactions are left out of the table.
const LISTED_INTERACTION: f64 = 0.1;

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
        print(
            &(preamble
                + &analyses.iter().map(findings).collect::<String>()
                + &best.map(|best| about_the_best(&best, campaign)).unwrap_or_default()
                + &operating_ranges(analyst, campaign)
                + to_include.unwrap_or_default()
                + to_go_on.unwrap_or_default()),
        )
    }
}

fn effect_row(term: String, change: String, probability: f64, effect: Option<Estimate>) -> Vec<String> {
    let mean = effect.map(central);
    let interval = effect.map(between);
    vec![term, percent(probability), mean.unwrap_or_default(), interval.unwrap_or_default(), change]
}

fn findings(analysis: &Analysis) -> String {
    let interval = format!("{} interval", percent(analysis.level));
    let size = if analysis.transform == Transform::Log { "ratio if so" } else { "effect if so" };
    let mut rows = vec![["term", "matters", size, &interval, "going"].map(String::from).to_vec()];
    let mut factors: Vec<_> = analysis.factors.iter().collect();
    factors.sort_by(|a, b| b.finding.probability.total_cmp(&a.finding.probability));
    for factor in factors {
        let size = factor.size.as_ref();
        let compared = size.map_or(&factor.compared, |size| &size.compared);
        let change =
            format!("from {} to {}{}", compared[0], compared[1], size.map(Size::condition).unwrap_or_default());
        rows.push(effect_row(factor.name.clone(), change, factor.finding.probability, size.map(Size::shown)));
    }
    for pair in analysis.interactions.iter().filter(|pair| pair.finding.probability >= LISTED_INTERACTION) {
        let term = pair.factors.join(" × ");
        rows.push(effect_row(
            term,
            String::new(),
            pair.finding.probability,
            pair.finding.effect_if_active.map(|effect| analysis.as_shown(effect)),
        ));
    }
    let mut text = format!("\n== {} ==\n\n{}\n\n{}", analysis.response, analysis.conclusion.join("\n"), table(&rows));
    for warning in analysis.warnings.iter().filter(|warning| !analysis.conclusion.contains(warning)) {
        let _ = writeln!(text, "\nWarning: {warning}");
    }
    for line in flags_to_follow(analysis) {
        let _ = writeln!(text, "\n{line}");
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
