//! The numbers that a network is given.

/// One row for each node of a kind, and for `levels` one for each run and factor.
pub struct Inputs {
    pub factors: Vec<f32>,
    pub pairs: Vec<f32>,
    pub runs: Vec<f32>,
    pub levels: Vec<f32>,
}

pub fn bounded(values: impl Iterator<Item = f64>) -> Vec<f32> {
    values.map(|value| value.clamp(-20.0, 20.0) as f32).collect()
}
