//! What a finished campaign claims, against the truth of its lab. docs/benchmarks.md defines each figure.

use dabs_engine::inference::Verdict;
use dabs_engine::model::Random;
use statrs::distribution::{ContinuousCDF, Normal};

use super::cells::{AuditCell, Task};
use super::lab::{COST_LIMIT, COST_NOISE, Lab, numbers};
use crate::campaign::{Diagnostic, Level, Settings};
use crate::findings::AnalysisQuery;

/// A stop below this gain is a bad one, and a factor that can cost the rest is not free.
const GOOD_GAIN: f64 = 0.85;
/// In a process, a factor with this share of the variance must be found.
const REAL_SHARE: f64 = 0.05;
/// The random settings at which intervals are checked.
const PROBES: usize = 30;

/// Named figures of one campaign. One that nothing in the campaign bears on is left out.
#[derive(Debug, Default)]
pub struct Marks(pub Vec<(&'static str, f64)>);

impl Marks {
    pub(super) fn add(&mut self, name: &'static str, value: impl Into<f64>) {
        self.0.push((name, value.into()));
    }

    fn add_share(&mut self, name: &'static str, cases: impl Iterator<Item = bool>) {
        let cases: Vec<f64> = cases.map(f64::from).collect();
        if !cases.is_empty() {
            self.add(name, cases.iter().sum::<f64>() / cases.len() as f64);
        }
    }
}

impl AuditCell {
    /// Draws a lab, follows the advice in it, and judges the end.
    pub fn run(&self, rng: &mut Random) -> Result<Marks, Diagnostic> {
        let mut lab = Lab::draw(self, rng)?;
        lab.follow_advice(rng)?;
        let has_stopped = lab.analyst.advice(&lab.campaign)?.next_aim.is_none();
        let mut marks = Marks::default();
        let is_good = match self.task {
            Task::Screen | Task::FixedScreen => lab.mark_verdicts(&mut marks)?,
            _ => lab.mark_best(&mut marks)?,
        };
        marks.add("Runs", lab.campaign.runs.len() as f64);
        marks.add("Stop", has_stopped);
        marks.add("Bad stop", has_stopped && !is_good);
        Ok(marks)
    }
}

impl Lab {
    /// Tells whether every real factor was found.
    fn mark_verdicts(&self, marks: &mut Marks) -> Result<bool, Diagnostic> {
        let (surface, analysis) = (&self.surface, self.analyst.analyse(&self.campaign, &AnalysisQuery::default())?);
        let factors = 0..analysis.factors.len();
        let has = |verdict: Verdict| {
            let found = &analysis.factors;
            move |factor: usize| found[factor].verdict == verdict
        };
        let is_real = |&factor: &usize| {
            !surface.is_inert(factor) && (self.task == Task::FixedScreen || surface.share(factor) >= REAL_SHARE)
        };
        let (mut real, is_inert) = (factors.clone().filter(is_real), |factor: usize| surface.is_inert(factor));
        marks.add_share("Found", real.clone().map(has(Verdict::Active)));
        marks.add_share("Dismissed", real.clone().map(has(Verdict::Inactive)));
        marks.add_share("Cleared", factors.clone().filter(|&factor| is_inert(factor)).map(has(Verdict::Inactive)));
        marks.add_share("Wrong", factors.filter(|&factor| has(Verdict::Active)(factor)).map(is_inert));
        Ok(real.all(has(Verdict::Active)))
    }

    /// Tells whether the best settings are good, or where nothing acts, whether none are recommended.
    fn mark_best(&self, marks: &mut Marks) -> Result<bool, Diagnostic> {
        let (surface, best) = (&self.surface, self.analyst.best(&self.campaign, &Settings::new())?);
        if surface.sd == 0.0 {
            marks.add("Shown better", best.shown_better);
            return Ok(!best.shown_better);
        }
        let settings = numbers(best.settings.values());
        let gain = surface.gain(&settings)
            * if self.task == Task::MaximiseWithinLimit {
                let margin = COST_NOISE * Normal::standard().inverse_cdf(self.campaign.definition.assurance);
                f64::from(self.cost(&settings) <= COST_LIMIT) / (COST_LIMIT - margin)
            } else {
                1.0
            };
        marks.add("Gain", gain);
        if let Some(promised) = best.chance_per_run {
            marks.add("Promised", promised);
            marks.add("Runs that pass", Normal::standard().cdf((COST_LIMIT - self.cost(&settings)) / COST_NOISE));
        }

        let truth = |settings: &[f64]| surface.at(settings) + self.shifts / self.campaign.runs.len() as f64;
        let promise = best.responses["result"];
        marks.add("Promise kept", (promise.lower..=promise.upper).contains(&truth(&settings)));
        let probes = &surface.sample[..PROBES];
        let places: Vec<Vec<Level>> =
            probes.iter().map(|probe| probe.iter().map(|&at| Level::from_f64(at)).collect()).collect();
        let predictions = self.analyst.predict_at(&self.campaign, &places, 0.95)?.predictions;
        let bands = predictions.iter().map(|prediction| prediction.responses["result"]);
        let holds = bands.clone().zip(probes).map(|(band, probe)| (band.lower..=band.upper).contains(&truth(probe)));
        marks.add_share("Held", holds);
        marks.add("Width", bands.map(|band| band.upper - band.lower).sum::<f64>() / PROBES as f64 / surface.sd);

        let factors = self.campaign.definition.factors.iter().enumerate();
        let free = factors.filter(|(_, factor)| best.free.contains(&factor.name));
        marks.add_share("Not free", free.map(|(factor, _)| surface.loss_along(&settings, factor) > 1.0 - GOOD_GAIN));
        Ok(gain >= GOOD_GAIN)
    }
}
