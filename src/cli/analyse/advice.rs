//! The flags with which the advice of `dabs analyse` is followed, and the advice in terms of them.

use anyhow::{Context, anyhow};

use crate::campaign::{Amendment, Author, Campaign, Correction, Status};
use crate::findings::{Analysis, AnalysisQuery};
use crate::sheet::{Entries, ImportSummary};
use crate::words::listed;

#[derive(clap::Args)]
pub struct Advice {
    /// log, for a response on which the factors act by multiplying
    #[arg(long = "transform", value_name = "NAME:log")]
    transforms: Vec<String>,
    /// The numbers of runs that were checked and have no fault, such as 3,7
    #[arg(long, value_name = "RUNS", value_delimiter = ',')]
    trust: Vec<usize>,
    /// The numbers of runs to leave out of the analysis
    #[arg(long, value_name = "RUNS", value_delimiter = ',')]
    exclude: Vec<usize>,
    /// The draws that the sampler keeps
    #[arg(long, value_name = "COUNT")]
    samples: Option<usize>,
}

impl Advice {
    pub fn follow(&self, campaign: &mut Campaign) -> anyhow::Result<()> {
        let author = Author::default();
        if !self.transforms.is_empty() {
            let entries = Entries(self.transforms.clone());
            let transforms = entries.pairs("--transform")?.into_iter().map(|(name, scale)| (name.into(), scale));
            let amendment = Amendment { transforms: transforms.collect(), ..Amendment::default() };
            campaign.amend(&amendment, &[], &author).context("--transform")?;
        }
        let trust = Correction { trusted: Some(true), ..Correction::default() };
        let exclude = Correction { status: Some(Status::Excluded), ..Correction::default() };
        for (flag, numbers, correction) in [("--trust", &self.trust, trust), ("--exclude", &self.exclude, exclude)] {
            for number in numbers {
                let runs = campaign.runs.len();
                let index = number.checked_sub(1).filter(|index| *index < runs);
                let index = index.ok_or_else(|| anyhow!("{flag}: there is no run {number}; give 1 to {runs}"))?;
                campaign.correct(index, &correction, &author).context(flag)?;
            }
        }
        Ok(())
    }

    pub fn query(&self, response: &str) -> AnalysisQuery {
        AnalysisQuery { samples: self.samples, ..AnalysisQuery::of_response(response) }
    }
}

/// Names the flags that follow each warning, and gives no all-clear while a column that matters is left out.
pub fn annotated(mut analysis: Analysis, summary: &ImportSummary) -> Analysis {
    for warning in &mut analysis.warning_details {
        let runs = warning.runs.iter().map(usize::to_string).collect::<Vec<_>>().join(",");
        let flags = match &*crate::campaign::api_name(warning.kind) {
            "log_scale" => format!("--transform {:?}", format!("{}:log", analysis.response)),
            "outlier" | "slipped_decimal" => format!("--trust {runs} or --exclude {runs}"),
            "duplicate_readings" => format!("--duplicates average or --trust {runs}"),
            "lack_of_fit" => "--duplicates average or --block NAME".into(),
            "not_converged" => "--samples COUNT".into(),
            _ => continue,
        };
        let message = format!("{} Say so with {flags}.", warning.message);
        for sentence in analysis.conclusion.iter_mut().chain(&mut analysis.warnings) {
            if *sentence == warning.message {
                sentence.clone_from(&message);
            }
        }
        warning.message = message;
    }
    if let Some(columns) = summary.explaining_columns.get(&analysis.response) {
        let columns = listed(columns.iter().map(|title| format!("{title:?}")));
        let caveat = format!(
            "This leaves out {columns}, on which {} depends, so do not stop yet. Add it with --factor or --block.",
            analysis.response
        );
        analysis.conclusion.retain(|sentence| *sentence != analysis.stopping.advice);
        analysis.conclusion.retain(|sentence| !sentence.contains("nothing matters"));
        analysis.conclusion.push(caveat.clone());
        analysis.stopping.advice = caveat;
    }
    analysis
}
