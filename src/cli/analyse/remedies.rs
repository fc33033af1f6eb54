//! The flags with which the advice of `dabs analyse` is followed, and the advice in terms of them.

use anyhow::{Context, anyhow};
use dabs_campaign::findings::{Analysis, AnalysisQuery};
use dabs_campaign::words::listed;
use dabs_campaign::{Aim, Amendment, Author, Campaign, Correction, Status, api_name};
use dabs_sheet::{Entries, ImportSummary};
use regex::{Captures, Regex};

#[derive(clap::Args)]
pub struct Remedies {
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

impl Remedies {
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
        let flags = match &*api_name(warning.code) {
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
    let caveats = summary.explaining_columns.iter().map(|(response, titles)| {
        format!("{response} depends on {}", listed(titles.iter().map(|title| format!("{title:?}"))))
    });
    if !summary.explaining_columns.is_empty() {
        let advice =
            format!("Do not stop yet: {}, which is left out. Add it with --factor or --block.", listed(caveats));
        let is_explained = summary.explaining_columns.contains_key(&analysis.response);
        let is_all_clear = |sentence: &String| {
            *sentence == analysis.stopping.advice || (is_explained && sentence.contains("nothing matters"))
        };
        for sentences in [&mut analysis.conclusion, &mut analysis.findings] {
            sentences.retain(|sentence| !is_all_clear(sentence));
            sentences.push(advice.clone());
        }
        analysis.stopping.advice = advice;
        analysis.stopping.more_runs_worthwhile = true;
        analysis.stopping.next_aim.get_or_insert(Aim::Screen);
    }
    analysis
}

/// Messages name the options as the API has them.
pub fn with_flags(message: &str) -> String {
    let names =
        "(response|factor|block|role|name|kind|goal)s|(ignore|decimal|worksheet|rows|repeats|duplicates|measured)";
    let options = format!(r#" \?(?:{names})\b(?:=(#[0-9]+(?::\w+)?)|=([\w"])|=)?"#);
    let flag = |parts: &Captures| {
        let name = parts.get(1).or(parts.get(2)).map_or("", |name| name.as_str());
        // A shell would take a bare # for the start of a comment.
        let number = parts.get(3).map(|number| format!(" '{}'", number.as_str()));
        let value = number.or(parts.get(4).map(|start| format!(" {}", start.as_str())));
        format!(" --{name}{}", value.unwrap_or_default())
    };
    Regex::new(&options).expect("the pattern is sound").replace_all(message, flag).into_owned()
}

#[cfg(test)]
mod tests {
    #[test]
    fn options_become_flags_that_a_shell_takes() {
        let message = r#"say ?roles=#3:factor, ?ignore="feed rate", ?decimal=point or ?factors=, if at all"#;
        let expected = r#"say --role '#3:factor', --ignore "feed rate", --decimal point or --factor, if at all"#;
        assert_eq!(super::with_flags(message), expected);
    }
}
