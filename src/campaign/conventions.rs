//! What a sheet shows of its factors and responses without stating it: steps, log scales and percentages.

use super::Campaign;
use super::definition::{Factor, FactorScale, ResponseKind};
use crate::words::listed;

/// Measured settings may have many digits, and no lab sets a factor more finely than this.
const MOST_STEPS: f64 = 10_000.0;
/// Codes such as -1, 0 and 1 stand for quantities, and are no counts.
const STEP_OF_CODES: f64 = 0.1;
/// Levels must span this ratio before their spacing can suggest a log scale.
const LEAST_LOG_RATIO: f64 = 10.0;

impl Campaign {
    /// For a campaign that was just made from a sheet, with its runs in it. Returns notes on what it took for granted.
    pub fn adopt_conventions(&mut self) -> Vec<String> {
        let mut logarithmic = Vec::new();
        for (index, factor) in self.definition.factors.iter_mut().enumerate().filter(|(_, factor)| factor.is_numeric())
        {
            let values = factor.levels.iter().chain(self.runs.iter().map(|run| &run.settings[index]));
            let mut guess = Factor {
                step: factor.step.or(step_of(factor, values.clone().filter_map(|value| value.number()))),
                ..factor.clone()
            };
            if guess.validate("").is_ok() {
                factor.step = guess.step;
            }
            guess = Factor { scale: FactorScale::Log, ..factor.clone() };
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
        Vec::from_iter((!logarithmic.is_empty()).then_some(note))
    }
}

/// The last decimal place that any value uses, so that whole numbers stay whole. A bare -1 and 1 may stand for
/// two labels, and get none.
fn step_of(factor: &Factor, values: impl Iterator<Item = f64> + Clone) -> Option<f64> {
    let coding = factor.coding()?;
    if [coding.low, coding.high].map(f64::abs) == [1.0; 2] {
        return values.into_iter().any(|value| value.abs() != 1.0).then_some(STEP_OF_CODES);
    }
    let place = |value: f64| {
        let text = format!("{value:.11e}");
        let (digits, exponent) = text.split_once('e')?;
        Some(exponent.parse::<i32>().ok()? - digits.split_once('.')?.1.trim_end_matches('0').len() as i32)
    };
    let smallest =
        [coding.low, coding.high].map(f64::abs).into_iter().filter(|&end| end > 0.0).fold(coding.width(), f64::min);
    let finest = (coding.width() / MOST_STEPS).min(smallest).log10().floor() as i32;
    format!("1e{}", values.filter_map(place).min()?.max(finest).min(0)).parse().ok()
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
