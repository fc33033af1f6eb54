//! The report's tables, in the words and rounding of the campaign's page.

use dabs_engine::inference::{Estimate, Verdict};

use crate::campaign::{Aim, Campaign, Factor, FactorScale, Goal, LabRun, Reading, Status, Transform};
use crate::findings::{Analysis, Best, highest_probability};
use crate::words::{between, central, counted, percent, titled};

/// With more factors than this, the table of runs has columns for the likeliest only.
const MOST_FACTOR_COLUMNS: usize = 8;
const LIKELIEST_FACTOR_COLUMNS: usize = 5;
const MOST_RUN_COLUMNS: usize = 12;
/// From this rank on, factors that are unlikely to matter are only counted.
const MOST_UNLIKELY_RANK: usize = 12;
const UNLIKELY: &str = "Unlikely to matter";

/// The first cell of each row names it.
pub struct ReportTable {
    pub titles: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

impl ReportTable {
    pub fn new(titles: &[&str], rows: impl Iterator<Item = Vec<String>>) -> Self {
        Self { titles: titles.iter().map(|title| title.to_string()).collect(), rows: rows.collect() }
    }

    /// Whether a cell must stay on one line.
    pub fn is_number(cell: &str) -> bool {
        cell.trim_start_matches(['<', '>']).parse::<f64>().is_ok()
    }

    pub fn without_empty_columns(mut self) -> Self {
        for column in (0..self.titles.len()).rev() {
            if self.rows.iter().all(|row| row[column].is_empty()) {
                self.titles.remove(column);
                self.rows.iter_mut().for_each(|row| drop(row.remove(column)));
            }
        }
        self
    }
}

pub fn interval(estimate: Option<Estimate>) -> String {
    estimate.map_or(String::new(), |found| format!("{} ({})", central(found), between(found)))
}

pub fn expected(campaign: &Campaign, best: &Best) -> ReportTable {
    let rows = campaign.definition.responses.iter().filter_map(|response| {
        let predicted = best.responses.get(&response.name)?;
        let goal = response.goal.map(|goal| match goal {
            Goal::Maximise => "as high as possible".into(),
            Goal::Minimise => "as low as possible".into(),
            Goal::Target(target) => format!("near {target}"),
        });
        let limits = Some(response.limits_in_words()).filter(|words| !words.is_empty());
        Some(vec![
            titled(&response.name, response.unit.as_deref()),
            central(predicted.of_mean()),
            between(predicted.of_mean()),
            between(predicted.of_next_run()),
            goal.into_iter().chain(limits).collect::<Vec<String>>().join("; "),
        ])
    });
    ReportTable::new(&["Result", "Expect", "On average (95%)", "In one run (95%)", "Goal"], rows)
}

fn level_list(factor: &Factor) -> String {
    let earlier = factor.levels[..factor.levels.len() - 1].iter().map(ToString::to_string);
    let levels: Vec<String> = earlier.chain([factor.with_unit(factor.high())]).collect();
    let step = factor.step.map_or(String::new(), |step| format!(", in steps of {step}"));
    let scale = if factor.scale == FactorScale::Log { ", log scale" } else { "" };
    levels.join(if levels.len() == 2 { " → " } else { "; " }) + &step + scale
}

/// The likeliest factors first, and then the likely pairs.
pub fn effects(campaign: &Campaign, analysis: &Analysis) -> ReportTable {
    let ranked = analysis.ranked_factors().into_iter();
    let factors: Vec<_> = ranked.map(|index| (&analysis.factors[index], &campaign.definition.factors[index])).collect();
    let is_left_out = |rank: usize, verdict| rank >= MOST_UNLIKELY_RANK && verdict == Verdict::Inactive;
    let shown: Vec<_> =
        factors.iter().enumerate().filter(|(rank, (found, _))| !is_left_out(*rank, found.verdict)).collect();
    let others = Some(factors.len() - shown.len()).filter(|&count| count > 0).map(|count| {
        vec![counted(count, "other factor"), String::new(), UNLIKELY.into(), String::new(), String::new()]
    });
    let factors = shown.into_iter().map(|(_, (found, factor))| {
        let verdict = match found.verdict {
            Verdict::Active => "Matters",
            Verdict::Inactive => UNLIKELY,
            Verdict::Open => "Not known yet",
        };
        let effect = found.size.as_ref().map_or(String::new(), |size| {
            let way = if size.is_end_to_end(factor) { String::new() } else { format!(", {}", size.way()) };
            interval(Some(size.shown())) + &way
        });
        vec![factor.name.clone(), level_list(factor), verdict.into(), percent(found.finding.probability), effect]
    });
    let pairs = analysis.interactions.iter().filter(|pair| pair.finding.active).map(|pair| {
        let chance = percent(pair.finding.probability);
        let effect = interval(pair.finding.effect_if_active.map(|effect| analysis.as_shown(effect)));
        vec![pair.factors.join(" × "), String::new(), "Likely to interact".into(), chance, effect]
    });
    let effect = match analysis.transform {
        Transform::None => "Effect if it matters (95%)",
        Transform::Log => "Ratio if it matters (95%)",
    };
    ReportTable::new(&["Factor", "Levels", "Verdict", "Chance", effect], factors.chain(others).chain(pairs))
}

/// One reading to 15 digits and the average of several to six, so that neither shows the noise of floating point.
fn result(run: &LabRun, response: usize) -> String {
    let decimals = if run.readings[response].len() == 1 { 14 } else { 5 };
    let tidy = |value: f64| format!("{value:.decimals$e}").parse().unwrap_or(value);
    let result = run.result(response).map(|result| match result {
        Reading::Value(value) | Reading::Mean { mean: value, .. } => Reading::Value(tidy(value)),
        Reading::Below(limit) => Reading::Below(tidy(limit)),
        Reading::Above(limit) => Reading::Above(tidy(limit)),
        Reading::Trials { .. } => result,
    });
    result.map(|result| result.to_string()).unwrap_or_default()
}

fn remarks(run: &LabRun, analyses: &[Analysis]) -> String {
    let flags = [
        (run.status == Status::Pending, "open"),
        (run.status == Status::Failed, if run.impossible { "cannot be done" } else { "failed" }),
        (run.status == Status::Excluded, "left out"),
        (run.status == Status::Withdrawn, "withdrawn"),
        (run.aim == Aim::Confirm, "confirmation"),
        (run.is_off_plan(), "off plan"),
        (run.trusted, "trusted"),
        (analyses.iter().any(|analysis| analysis.doubtful_runs.contains(&run.number)), "in doubt"),
    ];
    let flags = flags.into_iter().filter(|(applies, _)| *applies).map(|(_, word)| word);
    flags.chain(run.note.as_deref()).collect::<Vec<_>>().join("; ")
}

pub fn runs(campaign: &Campaign, analyses: &[Analysis]) -> ReportTable {
    let definition = &campaign.definition;
    let mut shown: Vec<usize> = (0..definition.factors.len()).collect();
    if shown.len() > MOST_FACTOR_COLUMNS {
        let chance = |factor: usize| highest_probability(analyses, factor);
        shown.sort_by(|&a, &b| chance(b).total_cmp(&chance(a)));
        shown.truncate(LIKELIEST_FACTOR_COLUMNS);
    }
    let mut titles = vec!["Run".to_owned(), "Lab's id".to_owned()];
    titles.extend(definition.blocks.iter().cloned());
    titles.extend(shown.iter().map(|&factor| &definition.factors[factor]).map(factor_title));
    titles.extend(definition.responses.iter().map(|response| titled(&response.name, response.unit.as_deref())));
    titles.push("Notes".into());
    let rows = campaign.runs.iter().map(|run| {
        let mut row = vec![run.number.to_string(), run.lab_id.clone().unwrap_or_default()];
        row.extend(run.blocks.iter().map(|label| label.clone().unwrap_or_default()));
        row.extend(shown.iter().map(|&factor| run.settings[factor].to_string()));
        row.extend((0..definition.responses.len()).map(|response| result(run, response)));
        row.push(remarks(run, analyses));
        row
    });
    ReportTable { titles, rows: rows.collect() }.without_empty_columns()
}

fn factor_title(factor: &Factor) -> String {
    titled(&factor.name, factor.unit.as_deref())
}

/// A row for each factor and a column for each run, in tables of about equal width that fit a page.
pub fn levels(campaign: &Campaign) -> Vec<ReportTable> {
    let factors = &campaign.definition.factors;
    if factors.len() <= MOST_FACTOR_COLUMNS || campaign.runs.is_empty() {
        return Vec::new();
    }
    let tables = campaign.runs.len().div_ceil(MOST_RUN_COLUMNS);
    let table = |runs: &[LabRun]| {
        let rows = factors.iter().enumerate().map(|(index, factor)| {
            [factor_title(factor)].into_iter().chain(runs.iter().map(|run| run.settings[index].to_string())).collect()
        });
        let numbers = runs.iter().map(|run| format!("Run {}", run.number));
        ReportTable { titles: ["Factor".to_owned()].into_iter().chain(numbers).collect(), rows: rows.collect() }
    };
    campaign.runs.chunks(campaign.runs.len().div_ceil(tables)).map(table).collect()
}
