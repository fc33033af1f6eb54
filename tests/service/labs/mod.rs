//! Labs that slip, drift and interact.

mod cases;
mod pictures;
mod troubles;

use serde_json::Value;

pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

/// The conclusion as one text.
pub fn conclusion(answer: &Value) -> String {
    answer["conclusion"]
        .as_array()
        .unwrap()
        .iter()
        .map(|sentence| sentence.as_str().unwrap())
        .collect::<Vec<_>>()
        .join(" ")
}

/// Noise of about this standard deviation, fixed by a run's number.
pub fn noise(run: usize, sd: f64) -> f64 {
    ((run * run) as f64 * 12.9898).sin() * sd * std::f64::consts::SQRT_2
}
