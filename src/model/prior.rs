//! The prior as users state it.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// Rank-one updates lose about τ⁴n² machine epsilons, which stays harmless up to this scale.
const MAX_EFFECT_SCALE: f64 = 100.0;
const MAX_EFFECT_SCALES: usize = 16;

/// What is believed before any run. Each key may be given alone.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Prior {
    pub activity: Activity,
    /// The chance that a pair which heredity allows is active.
    #[schema(minimum = 0, maximum = 1)]
    pub interaction_probability: f64,
    pub heredity: Heredity,
    /// Sizes of active coefficients in noise standard deviations; one of them holds for all terms.
    #[schema(min_items = 1, max_items = 16)]
    pub effect_scales: Vec<f64>,
    /// The size of inactive coefficients, in noise standard deviations.
    #[schema(minimum = 0)]
    pub inactive_scale: f64,
    /// Null leaves the noise level, and so the response's unit, free.
    pub noise: Option<Noise>,
    /// Whether the response has an unknown mean.
    pub intercept: bool,
}

/// The share of active factors: drawn from Beta(a, b), or a fixed probability.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(untagged, deny_unknown_fields, expecting = r#"give either {"a": 2, "b": 8} or {"probability": 0.2}"#)]
pub enum Activity {
    Beta { a: f64, b: f64 },
    Fixed { probability: f64 },
}

/// Which parents an active interaction needs: both, at least one, or none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Heredity {
    Strong,
    Weak,
    None,
}

/// An inverse-gamma prior on the noise variance, in the response's unit squared.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Noise {
    pub shape: f64,
    pub scale: f64,
}

impl Default for Prior {
    fn default() -> Self {
        Self {
            activity: Activity::Beta { a: 2.0, b: 8.0 },
            interaction_probability: 0.3,
            heredity: Heredity::Strong,
            effect_scales: vec![1.0, 2.0, 4.0, 8.0],
            inactive_scale: 0.0,
            noise: None,
            intercept: true,
        }
    }
}

impl Activity {
    pub fn mean(self) -> f64 {
        match self {
            Self::Beta { a, b } => a / (a + b),
            Self::Fixed { probability } => probability,
        }
    }

    /// The chance that a factor is inactive once `seen` others are known to be.
    pub(super) fn inactive_after(self, seen: u32) -> f64 {
        match self {
            Self::Beta { a, b } => (b + f64::from(seen)) / (a + b + f64::from(seen)),
            Self::Fixed { probability } => 1.0 - probability,
        }
    }
}

impl Prior {
    /// The paper's model: every pair of active factors interacts, with one scale and no intercept.
    pub fn paper(a: f64, b: f64, effect_scale: f64, noise_scale: f64) -> Self {
        Self {
            activity: Activity::Beta { a, b },
            interaction_probability: 1.0,
            effect_scales: vec![effect_scale],
            noise: Some(Noise { shape: 3.0, scale: noise_scale }),
            intercept: false,
            ..Self::default()
        }
    }

    /// Names the first key that is out of range.
    pub fn validate(&self) -> Result<(), String> {
        let within = |key: &str, value: f64, low: f64, high: f64| match (low..=high).contains(&value) {
            true => Ok(()),
            false => Err(format!("prior.{key} is {value:?}; give a number from {low:?} to {high:?}")),
        };
        match self.activity {
            Activity::Beta { a, b } => {
                within("activity.a", a, 0.01, 1e6)?;
                within("activity.b", b, 0.01, 1e6)?;
            }
            Activity::Fixed { probability } => within("activity.probability", probability, 1e-6, 0.999_999)?,
        }
        within("interaction_probability", self.interaction_probability, 0.0, 1.0)?;
        if !(1..=MAX_EFFECT_SCALES).contains(&self.effect_scales.len()) {
            return Err(format!("prior.effect_scales needs 1 to {MAX_EFFECT_SCALES} values"));
        }
        within("inactive_scale", self.inactive_scale, 0.0, MAX_EFFECT_SCALE)?;
        for &scale in &self.effect_scales {
            within("effect_scales", scale, 0.01, MAX_EFFECT_SCALE)?;
            if scale <= self.inactive_scale {
                return Err(format!(
                    "prior.inactive_scale must be below every effect scale, and {scale} is not above it"
                ));
            }
        }
        if let Some(noise) = self.noise {
            within("noise.shape", noise.shape, 0.01, 1e6)?;
            within("noise.scale", noise.scale, 1e-100, 1e100)?;
        }
        Ok(())
    }
}
