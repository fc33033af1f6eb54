//! Whether confirmation runs came out as predicted before they were done.

use dabs_engine::inference::{Estimate, Options, Predictor};
use dabs_engine::model::{Censored, Observation, Point};
use indexmap::IndexMap;
use serde::Serialize;
use utoipa::ToSchema;

use super::best::Check;
use super::study::Subject;
use super::{Analyst, Best};
use crate::campaign::{Aim, Campaign, Diagnostic, LabRun, Level, Settings, Status};
use crate::extremes::extremes;
use crate::words::{listed, listed_in_full, precision_of};

const LEVEL: f64 = 0.95;

/// The latest confirmation runs at one set of settings, in one block.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Confirmation {
    pub response: String,
    pub runs: Vec<usize>,
    #[schema(value_type = HashMap<String, Level>)]
    pub settings: Settings,
    /// The average of their results.
    pub measured: f64,
    /// What the earlier runs predicted for that average in its own block, with its 95% interval.
    pub predicted: Estimate,
    pub agreed: bool,
    /// False if the prediction was too wide to fail, so that agreeing with it shows nothing.
    pub conclusive: bool,
}

impl Confirmation {
    fn outcome(&self) -> String {
        let [measured, mean, lower, upper] =
            [self.measured, self.predicted.mean, self.predicted.lower, self.predicted.upper]
                .map(precision_of(self.predicted));
        if !self.conclusive {
            return format!(
                "{} {measured}, which shows nothing: the prediction for it was too wide to fail",
                self.response
            );
        }
        let verdict = if self.agreed { "agreed with" } else { "did not agree with" };
        format!("{} {measured}, which {verdict} the prediction of {mean} ({lower} to {upper})", self.response)
    }
}

/// A sentence for each set of runs, with their settings and all their results, and one if the best have moved since.
pub fn summarise(confirmations: &[Confirmation], best: &Best, campaign: &Campaign) -> Vec<String> {
    let definition = &campaign.definition;
    let mut by_runs: IndexMap<&[usize], Vec<String>> = IndexMap::new();
    confirmations.iter().for_each(|one| by_runs.entry(&one.runs).or_default().push(one.outcome()));
    let that_matter = |runs: &[usize]| {
        let values = definition.factors.iter().zip(campaign.runs[runs[0] - 1].intended_settings(definition));
        values.filter(|(factor, value)| !factor.measured && !value.is_absent() && !best.free.contains(&factor.name))
    };
    let sentence = |(runs, outcomes): (&&[usize], &Vec<String>)| {
        let settings = listed_in_full(
            that_matter(runs).map(|(factor, value)| format!("{} {}", factor.name, factor.with_unit(value))),
        );
        let place = if settings.is_empty() { String::new() } else { format!(", at {settings},") };
        let plural = if runs.len() > 1 { "s" } else { "" };
        format!("Confirmation run{plural} {}{place} gave {}.", listed(*runs), outcomes.join("; and "))
    };
    let is_at_best = |runs: &&[usize]| that_matter(runs).all(|(factor, value)| best.setting_of(factor) == Some(value));
    let has_moved = !by_runs.is_empty() && !by_runs.keys().any(is_at_best);
    by_runs.iter().map(sentence).chain(has_moved.then(|| "The best settings have moved since.".into())).collect()
}

/// The confirmation runs that end with `last`, as far back as no other run lies between. Runs that were handed out
/// together with confirmation runs are no interruption.
fn streak<'a>(campaign: &'a Campaign, last: &LabRun) -> Vec<&'a LabRun> {
    let earlier = campaign.runs[..last.number].iter().rev().filter(|run| run.status == Status::Observed);
    let together = earlier.take_while(|run| run.aim == Aim::Confirm || accompanies_confirmation(campaign, run));
    let mut runs: Vec<&LabRun> = together.filter(|run| run.aim == Aim::Confirm).collect();
    runs.reverse();
    runs
}

/// The confirmation runs at these settings that have a result.
fn confirming<'a>(campaign: &'a Campaign, values: &[Level]) -> impl Iterator<Item = &'a LabRun> + Clone {
    let is_there =
        move |run: &&LabRun| run.aim == Aim::Confirm && run.intended_settings(&campaign.definition) == values;
    campaign.with_status(Status::Observed).filter(is_there)
}

fn accompanies_confirmation(campaign: &Campaign, run: &LabRun) -> bool {
    run.batch.is_some() && campaign.runs.iter().any(|other| other.batch == run.batch && other.aim == Aim::Confirm)
}

impl Analyst {
    /// Those of the confirmation runs that no other run has followed, for each response with a goal or a limit.
    pub(super) fn latest_confirmations(&self, campaign: &Campaign) -> Result<Vec<Confirmation>, Diagnostic> {
        self.confirmations_up_to(campaign, campaign.with_status(Status::Observed).last())
    }

    /// The latest ones, or where other runs have followed, those that still confirm the best settings.
    pub(super) fn shown_confirmations(
        &self,
        campaign: &Campaign,
        best: &Best,
    ) -> Result<Vec<Confirmation>, Diagnostic> {
        match self.latest_confirmations(campaign)? {
            latest if latest.is_empty() && best.check == Check::Agreed => {
                self.confirmations_up_to(campaign, confirming(campaign, &best.values).last())
            }
            latest => Ok(latest),
        }
    }

    fn confirmations_up_to(&self, campaign: &Campaign, last: Option<&LabRun>) -> Result<Vec<Confirmation>, Diagnostic> {
        let runs = last.map(|last| streak(campaign, last)).unwrap_or_default();
        let mut confirmations = Vec::new();
        for (response, _) in campaign.definition.responses.iter().enumerate().filter(|(_, one)| one.is_wanted()) {
            confirmations.extend(self.confirmations(campaign, response, &runs)?);
        }
        Ok(confirmations)
    }

    /// Judges the latest confirmation runs at these settings, whatever was done since.
    pub(super) fn check(&self, campaign: &Campaign, values: &[Level]) -> Result<Check, Diagnostic> {
        let all_there = confirming(campaign, values);
        let Some(last) = all_there.clone().last() else { return Ok(Check::None) };
        let runs = streak(campaign, last);
        let mut lacking = Vec::new();
        let mut is_conclusive = true;
        for (index, response) in campaign.definition.responses.iter().enumerate().filter(|(_, one)| one.is_wanted()) {
            let mut found = self.confirmations(campaign, index, &runs)?;
            found.retain(|one| all_there.clone().any(|run| run.number == one.runs[0]));
            match found.iter().filter(|one| one.conclusive).max_by_key(|one| one.runs.last().copied()) {
                Some(latest) if !latest.agreed => return Ok(Check::Missed),
                Some(_) => {}
                None if found.is_empty() => lacking.push(response.name.clone()),
                None => is_conclusive = false,
            }
        }
        Ok(match (lacking.is_empty(), is_conclusive) {
            (false, _) => Check::Lacks(lacking),
            (true, false) => Check::Inconclusive(all_there.count()),
            (true, true) => Check::Agreed,
        })
    }

    /// `runs` are one streak. They are predicted from the runs before them, and from the others of their batches.
    fn confirmations(
        &self,
        campaign: &Campaign,
        response: usize,
        runs: &[&LabRun],
    ) -> Result<Vec<Confirmation>, Diagnostic> {
        let Some(first) = runs.first() else { return Ok(Vec::new()) };
        let named = &campaign.definition.responses[response];
        let is_basis = |number: usize| {
            let run = &campaign.runs[number - 1];
            let is_companion = || run.batch.is_some() && runs.iter().any(|other| other.batch == run.batch);
            number < first.number || (run.aim != Aim::Confirm && is_companion())
        };
        let subject = || Subject::new(campaign, response, named.transform);
        let earlier = self.study_of(subject().only(is_basis), &Options::default())?;
        let Some(usual) = Predictor::new(&earlier.space, &earlier.posterior) else { return Ok(Vec::new()) };
        let fitted: Vec<f64> = earlier.data.points().map(|point| usual.mean(point)).collect();
        let (least, most) = extremes(fitted.iter().copied());
        let span = most - least;

        let all = subject();
        let mut groups: IndexMap<(Point, &[u32]), Vec<usize>> = IndexMap::new();
        for (row, &number) in all.numbers.iter().enumerate() {
            if let Some(run) = runs.iter().find(|run| run.number == number) {
                let point = campaign.intended_point(run);
                groups.entry((point, &all.data.rows[row].blocks)).or_default().push(row);
            }
        }
        let confirmation = |rows: Vec<usize>| {
            let results: Vec<&Observation> = rows.iter().map(|&row| &all.data.rows[row]).collect();
            let measured = results.iter().map(|row| row.response).sum::<f64>() / rows.len() as f64;
            let Observation { point, blocks, .. } = results[0];
            // Where blocks have a flat prior, nothing is known of a new one, and an average one stands in.
            let own = (!blocks.is_empty())
                .then(|| Predictor::in_blocks(&earlier.space, &earlier.posterior, blocks))
                .flatten();
            let is_for_own_block = own.is_some() || blocks.is_empty();
            let predicted = own.as_ref().unwrap_or(&usual).predict(point, rows.len(), LEVEL).next_run;
            // A censored result may lie anywhere beyond its limit.
            let is_open = |side| results.iter().any(|row| row.censored == Some(side));
            let is_within = (measured >= predicted.lower || is_open(Censored::Above))
                && (measured <= predicted.upper || is_open(Censored::Below));
            // Otherwise a result from the middle of what the factors can do might have passed too.
            let is_narrow = predicted.upper - predicted.lower < span;
            Confirmation {
                response: named.name.clone(),
                runs: rows.iter().map(|&row| all.numbers[row]).collect(),
                settings: campaign.definition.named(&campaign.runs[all.numbers[rows[0]] - 1].settings),
                measured: earlier.scale.back(measured),
                predicted: earlier.result(predicted).confined(named.possible_range(), LEVEL),
                agreed: is_within || !is_for_own_block,
                conclusive: is_for_own_block && (!is_within || is_narrow),
            }
        };
        Ok(groups.into_values().map(confirmation).collect())
    }
}
