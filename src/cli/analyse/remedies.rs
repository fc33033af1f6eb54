//! The flags with which the advice of `dabs analyse` is followed, and the advice in terms of them.

use anyhow::{Context, anyhow};
use dabs_campaign::findings::{Analysis, AnalysisQuery, WarningCode};
use dabs_campaign::{Amendment, Author, Campaign, Correction, Status};
use dabs_sheet::Entries;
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

/// A line for each of the analysis's warnings that a flag can follow.
pub fn flags_to_follow(analysis: &Analysis) -> impl Iterator<Item = String> {
    analysis.warning_details.iter().filter_map(|warning| {
        let runs = warning.runs.iter().map(usize::to_string).collect::<Vec<_>>().join(",");
        Some(match warning.code {
            WarningCode::LogScale => {
                format!("For the log scale, add --transform {:?}.", format!("{}:log", analysis.response))
            }
            WarningCode::Outlier | WarningCode::SlippedDecimal => {
                format!("Once you have checked the runs in doubt, add --trust {runs} or --exclude {runs}.")
            }
            WarningCode::DuplicateReadings => {
                format!("If the runs that agree are readings of one, add --duplicates average, and else --trust {runs}.")
            }
            WarningCode::LackOfFit => {
                "If the replicates are readings of one run, add --duplicates average; if they share a day, --block NAME.".into()
            }
            WarningCode::NotConverged => "For more samples, add --samples COUNT.".into(),
            _ => return None,
        })
    })
}

/// Messages name the options as the API has them.
pub fn with_flags(message: &str) -> String {
    let names = "(response|factor|block|role|name|kind|goal)s|(ignore|encoding|decimal|worksheet|rows|repeats|duplicates|measured)";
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
