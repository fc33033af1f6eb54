//! What a sheet shows of its factors and responses without stating it: steps, log scales, percentages and mixtures.

use dabs_engine::model::members;

use super::Campaign;
use super::definition::{Factor, FactorScale, Mixture, ResponseKind};
use super::sums::constant_sums;
use crate::words::listed;

/// Levels must span this ratio before their spacing can suggest a log scale.
const LEAST_LOG_RATIO: f64 = 10.0;

impl Campaign {
    /// For a campaign that was just made from a sheet, with its runs in it. Returns notes on what it took for granted.
    pub fn adopt_conventions(&mut self) -> Vec<String> {
        let mut logarithmic = Vec::new();
        for (index, factor) in self.definition.factors.iter_mut().enumerate().filter(|(_, factor)| factor.is_numeric())
        {
            let values = factor.levels.iter().chain(self.runs.iter().map(|run| &run.settings[index]));
            let guess = Factor { scale: FactorScale::Log, ..factor.clone() };
            if factor.scale != FactorScale::Log
                && is_log_spaced(factor)
                && values.clone().all(|value| guess.accept(value).is_ok())
            {
                logarithmic.push(guess.name.clone());
                *factor = guess;
            }
        }
        for (index, response) in self.definition.responses.iter_mut().enumerate() {
            let mut results = self.runs.iter().flat_map(|run| &run.readings[index]);
            let is_percentage = response.kind == ResponseKind::Measurement && response.unit.as_deref() == Some("%");
            if is_percentage
                && response.possible.is_none()
                && results.all(|reading| (0.0..=100.0).contains(&reading.value()))
            {
                response.possible = Some([Some(0.0), Some(100.0)]);
                response.possible = response.possible.filter(|_| response.validate("").is_ok());
            }
        }
        let note = format!(
            "The levels of {} rise by ratios, so they are taken on a log scale. If that is wrong, set the scale to linear.",
            listed(&logarithmic)
        );
        let notes = (!logarithmic.is_empty()).then_some(note).into_iter().chain(self.adopt_mixtures()).collect();
        self.adopt_steps();
        notes
    }

    /// Each number gets the step that the API would give its range.
    fn adopt_steps(&mut self) {
        for index in members(self.definition.factors_where(|factor| factor.is_numeric() && factor.step.is_none())) {
            let mut guess = self.definition.clone();
            let factor = &mut guess.factors[index];
            *factor = factor.spaced(self.step_for(index, factor.usual_step()));
            if guess.factors[index].validate("").is_ok() {
                self.definition = guess;
            }
        }
    }

    /// Whole numbers may be counts, and so stay whole. A bare -1 and 1 may stand for two labels, and get no step.
    fn step_for(&self, index: usize, usual: Option<f64>) -> Option<f64> {
        let factor = &self.definition.factors[index];
        let levels = factor.levels.iter().chain(self.runs.iter().map(|run| &run.settings[index]));
        let mut values = levels.filter_map(|level| level.number());
        let coding = factor.coding()?;
        if [coding.low, coding.high].map(f64::abs) == [1.0; 2] {
            return usual.filter(|_| values.any(|value| value.abs() != 1.0));
        }
        usual.map(|step| if values.all(|value| value.fract() == 0.0) { step.max(1.0) } else { step })
    }

    fn adopt_mixtures(&mut self) -> Vec<String> {
        let amounts = self.definition.factors_where(|factor| factor.is_numeric() && !factor.may_be_absent());
        let column = |index: usize| (index, self.runs.iter().map(|run| run.settings[index].number()).collect());
        let mut notes = Vec::new();
        for (parts, total) in constant_sums(members(amounts).map(column)) {
            let mut guess = self.definition.clone();
            let factors: Vec<String> = parts.iter().map(|&part| guess.factors[part].name.clone()).collect();
            let note = format!(
                "{} sum to {total} in every row, so they are taken for a mixture. If that is chance, remove the mixture.",
                listed(&factors)
            );
            guess.mixtures.push(Mixture { factors, total });
            let step = guess.coded_mixtures().last().and_then(|sum| guess.component_step(sum));
            for part in parts {
                guess.factors[part].step = guess.factors[part].step.or(self.step_for(part, step));
            }
            if guess.validate().is_ok() {
                self.definition = guess;
                notes.push(note);
            }
        }
        notes
    }
}

/// Whether the logarithms of the levels are far more evenly spaced than the levels.
fn is_log_spaced(factor: &Factor) -> bool {
    let levels: Vec<f64> = factor.levels.iter().filter_map(|level| level.number()).collect();
    let unevenness = |stretch: fn(f64) -> f64| {
        let gaps = || levels.windows(2).map(|pair| stretch(pair[1]) - stretch(pair[0]));
        gaps().fold(0.0, f64::max) / gaps().fold(f64::MAX, f64::min)
    };
    levels.len() > 2
        && levels[0] > 0.0
        && levels[levels.len() - 1] >= LEAST_LOG_RATIO * levels[0]
        && 2.0 * unevenness(f64::ln) < unevenness(|level| level)
}
