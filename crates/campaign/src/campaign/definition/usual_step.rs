//! The step that dabs chooses for a range that has none of its own.

use super::factor::{Factor, MOST_STEPS};
use crate::campaign::diagnostics::{Diagnostic, diagnostic};

/// A range without a step of its own is cut into at least this many parts.
const USUAL_PARTS: f64 = 20.0;
/// A range that its step cuts into fewer parts leaves a search little to choose from.
const FEWEST_PARTS: f64 = 4.0;

/// Five, two and one times each power of ten, from this power down.
fn round_sizes(power: i32) -> impl Iterator<Item = f64> {
    let texts = (0..).flat_map(move |lower| [5, 2, 1].map(|digit| format!("{digit}e{}", power - lower)));
    texts.map_while(|text| text.parse().ok().filter(|size: &f64| size.is_normal() || size.is_infinite()))
}

fn is_multiple(value: f64, size: f64) -> bool {
    let count = value / size;
    (count - count.round()).abs() <= 1e-6 * count.abs().min(1.0)
}

impl Factor {
    /// One, two or five times a power of ten, that cuts the range into 20 parts or more, and evenly if it can.
    /// None for labels and covariates.
    pub fn usual_step(&self) -> Option<f64> {
        let coding = self.coding().filter(|_| !self.measured)?;
        let smallest_end = if coding.is_log { coding.low.min(coding.high) } else { f64::MAX };
        let most =
            (coding.width() / USUAL_PARTS).min(smallest_end).max(10.0 * coding.width() / MOST_STEPS) * (1.0 + 1e-9);
        let power = most.is_normal().then(|| most.log10().floor() as i32)?;
        let sizes: Vec<f64> = round_sizes(power).filter(|&size| size <= most).take(3).collect();
        sizes.iter().find(|&&size| is_multiple(coding.width(), size)).or(sizes.first()).copied()
    }

    /// The factor with runs `size` apart, at round values. Steps count from `low`, so a `low` with further digits gets a
    /// step that has them too, and `size` becomes `round_to`.
    pub(in crate::campaign) fn spaced(&self, size: Option<f64>) -> Self {
        let plain = Self { step: size, round_to: None, ..self.clone() };
        let Some((low, size)) = self.low().number().zip(size) else { return plain };
        let power = (size * (1.0 + 1e-9)).log10().floor() as i32;
        if is_multiple(low, 10_f64.powi(power)) {
            return plain;
        }
        let step = round_sizes(power).find(|&step| is_multiple(low, step) && is_multiple(size, step));
        let rounded = Self { step, round_to: Some(size), ..self.clone() };
        if rounded.validate("").is_ok() { rounded } else { plain }
    }

    /// Whether its step is the one that dabs would choose.
    pub(in crate::campaign) fn has_usual_step(&self) -> bool {
        self.round_to.or(self.step) == self.usual_step()
    }

    /// The usual step of an earlier range gives way to that of a new one, if it was rounded for the earlier ends and
    /// scale or would hardly divide the new range. So does any rounding that no longer lies on the steps.
    pub(in crate::campaign) fn refine_step_of(&mut self, earlier: &Self) {
        let is_kept = (self.step, self.round_to) == (earlier.step, earlier.round_to);
        let is_coarse = self.steps().is_some_and(|steps| steps.coding.width() < FEWEST_PARTS * steps.size);
        let has_moved = self.round_to.is_some() && self.coding() != earlier.coding();
        let must_go = has_moved && self.check_round_to("").is_err();
        if is_kept && (must_go || (earlier.has_usual_step() && (has_moved || is_coarse))) {
            *self = self.spaced(self.usual_step().or(self.step));
        }
    }

    pub(super) fn check_round_to(&self, place: &str) -> Result<(), Diagnostic> {
        let Some(size) = self.round_to else { return Ok(()) };
        let fits = self.coding().zip(self.step).is_some_and(|(coding, step)| {
            (step..=coding.width()).contains(&size) && is_multiple(size, step) && is_multiple(coding.low, step)
        });
        if fits {
            return Ok(());
        }
        Err(diagnostic!(RoundingOffTheSteps, field "{place}.round_to",
            "is {size}, and its multiples are not among the steps of the range; give a step, of which it and low are both multiples"))
    }
}
