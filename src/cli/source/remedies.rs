//! The flags with which the advice of `dabs analyse` is followed, and the advice in terms of them.

use anyhow::{Context, anyhow};
use dabs_campaign::findings::{Analysis, Best, WarningCode};
use dabs_campaign::{Amendment, Author, Campaign, Correction, Level, Status};
use dabs_core::BundledPolicy;
use dabs_sheet::Entries;

#[derive(clap::Args)]
#[command(next_help_heading = "Following warnings")]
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
}

impl Remedies {
    pub fn follow(&self, campaign: &mut Campaign) -> anyhow::Result<()> {
        let author = Author::default();
        if !self.transforms.is_empty() {
            let entries = Entries(self.transforms.clone());
            let transforms = entries.pairs("--transform")?.into_iter().map(|(name, scale)| (name.into(), scale));
            let amendment = Amendment { transforms: transforms.collect(), ..Amendment::default() };
            campaign.amend(&amendment, &BundledPolicy::candidates(), &author).context("--transform")?;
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

/// The flags that let the search go as far as the runs did.
pub fn flags_to_widen(best: &Best, campaign: &Campaign) -> String {
    let wider = best.edges.iter().filter_map(|edge| {
        let factor = campaign.definition.factors.iter().find(|factor| factor.name == edge.factor)?;
        let ends = [factor.low(), factor.high(), edge.tried_to.as_ref()?].map(Level::number);
        let [least, most] = [f64::min, f64::max].map(|pick| ends.into_iter().flatten().reduce(pick));
        let range = format!("{}:{}..{}", factor.name, least?, most?);
        Some(format!("\nTo search as far as the runs went, add {}.\n", as_flag("range", &range)))
    });
    wider.collect()
}

/// One of the API's options for reading a sheet, as a flag that a shell takes.
pub fn as_flag(option: &str, value: &str) -> String {
    if let ("responses" | "descriptors", Entries(entries)) = (option, &Entries::from(value.to_owned()))
        && entries.len() > 1
    {
        return entries.iter().map(|entry| as_flag(option.trim_end_matches('s'), entry)).collect::<Vec<_>>().join(" ");
    }
    // These flags take one entry each, and can be repeated.
    let flag = match option {
        "responses" | "factors" | "blocks" | "roles" | "names" | "kinds" | "goals" | "descriptors" => {
            option.trim_end_matches('s')
        }
        _ => option,
    };
    let is_plain = |letter: char| letter.is_alphanumeric() || "-_:.".contains(letter);
    if value.chars().all(is_plain) {
        format!("--{flag} {value}")
    } else {
        // The API's own quotes, around an entry that holds a comma, have no place in a flag.
        let entry = value.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(value);
        format!("--{flag} '{}'", entry.replace('\'', r"'\''"))
    }
}

#[cfg(test)]
mod tests {
    use super::as_flag;

    #[test]
    fn options_become_flags_that_a_shell_takes() {
        assert_eq!(as_flag("roles", "#3:factor"), "--role '#3:factor'");
        assert_eq!(as_flag("ignore", r#""Ann's feed rate""#), r"--ignore 'Ann'\''s feed rate'");
        assert_eq!(as_flag("responses", "Titer,#7"), "--response Titer --response '#7'");
        assert_eq!(as_flag("decimal", "point"), "--decimal point");
        assert_eq!(as_flag("rows", "2-9"), "--rows 2-9");
    }
}
