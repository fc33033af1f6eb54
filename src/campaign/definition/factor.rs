//! Factors: their levels, the values that they take, and the codes that the model sees.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::level::Level;
use crate::campaign::fault::{Fault, check_count, invalid};
use crate::campaign::text::{check_text, check_unit, not_null};
use crate::model::FactorKind;

pub const MAX_LEVELS: usize = 24;
/// The code of a number that lies half the range beyond an end.
const FURTHEST_CODE: f64 = 2.0;
/// Codes are rounded to one part in this many, so that 7.0 between 6.8 and 7.2 is exactly the centre.
const CODE_PRECISION: f64 = 1e12;
/// A value that dabs proposes between levels is rounded to a power of ten of at most this share of the range.
const PROPOSAL_STEP: f64 = 0.01;

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(into = "NewFactor")]
pub struct Factor {
    pub name: String,
    /// From low to high. Designs use only these.
    pub levels: Vec<Level>,
    /// Whether the levels are mere names, though they may be numbers.
    pub categorical: bool,
    pub unit: Option<String>,
    pub prior_probability: Option<f64>,
}

/// Give either `low` and `high`, or `levels`.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = Factor)]
pub struct NewFactor {
    #[schema(min_length = 1, max_length = 200)]
    pub name: String,
    /// The first level; -1 if left out.
    #[serde(default, deserialize_with = "not_null")]
    #[schema(value_type = Level, required = false)]
    pub low: Option<Level>,
    /// The last level; 1 if left out.
    #[serde(default, deserialize_with = "not_null")]
    #[schema(value_type = Level, required = false)]
    pub high: Option<Level>,
    /// Numbers or labels. Answers have it only if there are more than two, with numbers in rising order.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(min_items = 2, max_items = 24)]
    pub levels: Option<Vec<Level>>,
    /// Takes numbers as mere names, such as those of lots.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub categorical: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unit: Option<String>,
    /// The chance that this factor is active, in place of the prior's `activity`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(minimum = 0, maximum = 1)]
    pub prior_probability: Option<f64>,
    /// For a factor that is added later: the value that it had in all earlier runs.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub so_far: Option<Level>,
}

impl From<Factor> for NewFactor {
    fn from(factor: Factor) -> Self {
        Self {
            low: Some(factor.low().clone()),
            high: Some(factor.high().clone()),
            levels: (factor.levels.len() > 2).then_some(factor.levels),
            name: factor.name,
            categorical: factor.categorical,
            unit: factor.unit,
            prior_probability: factor.prior_probability,
            so_far: None,
        }
    }
}

impl NewFactor {
    /// `place` says where the factor stands in the request.
    pub fn resolve(&self, place: &str) -> Result<Factor, Fault> {
        let end = |given: &Option<Level>, code| given.clone().unwrap_or_else(|| Level::from_f64(code));
        let mut factor = Factor {
            name: self.name.clone(),
            levels: self.levels.clone().unwrap_or_else(|| vec![end(&self.low, -1.0), end(&self.high, 1.0)]),
            categorical: self.categorical,
            unit: self.unit.clone(),
            prior_probability: self.prior_probability,
        };
        factor.sort_levels();
        factor.validate(place)?;
        let agrees = |given: &Option<Level>, level: &Level| given.as_ref().is_none_or(|given| given == level);
        if !agrees(&self.low, factor.low()) || !agrees(&self.high, factor.high()) {
            return Err(invalid!("{place}: low and high are not the ends of levels; give levels alone"));
        }
        Ok(factor)
    }
}

impl Factor {
    /// A factor with levels -1 and 1.
    pub fn coded(name: String) -> Self {
        let levels = vec![Level::from_f64(-1.0), Level::from_f64(1.0)];
        Self { name, levels, categorical: false, unit: None, prior_probability: None }
    }

    pub fn low(&self) -> &Level {
        &self.levels[0]
    }

    pub fn high(&self) -> &Level {
        &self.levels[self.levels.len() - 1]
    }

    /// Whether values between the levels have a meaning.
    pub fn is_numeric(&self) -> bool {
        !self.categorical && self.levels.iter().all(|level| matches!(level, Level::Number(_)))
    }

    pub fn kind(&self) -> FactorKind {
        if self.is_numeric() {
            FactorKind::Number { levels: self.levels.iter().map(|level| self.code(level)).collect() }
        } else {
            FactorKind::Labels(self.levels.len())
        }
    }

    /// A label speaks for itself, so only a number gets the unit.
    pub fn with_unit(&self, level: &Level) -> String {
        let unit = self.unit.as_deref().filter(|_| level.number().is_some());
        format!("{level} {}", unit.unwrap_or_default()).trim_end().into()
    }

    /// The listed level that equals `value`.
    pub fn listed(&self, value: &Level) -> Result<Level, Fault> {
        let level = self.levels.iter().find(|level| *level == value);
        level.cloned().ok_or_else(|| {
            let others: Vec<String> = self.levels[..self.levels.len() - 1].iter().map(Level::literal).collect();
            let verdict = if others.len() == 1 { "neither level" } else { "none of the levels" };
            invalid!("{} is {verdict}; give {} or {}", value.literal(), others.join(", "), self.high().literal())
        })
    }

    /// The value as a run keeps it: a listed level, or a number up to half the range beyond the ends.
    pub fn accept(&self, value: &Level) -> Result<Level, Fault> {
        if !self.is_numeric() || self.levels.contains(value) {
            return self.listed(value);
        }
        let range = format!("{} to {}", self.low(), self.with_unit(self.high()));
        if value.number().is_none() {
            return Err(invalid!("{} is text; give a number without quotes, such as {range}", value.literal()));
        }
        if self.code(value).abs() <= FURTHEST_CODE {
            return Ok(value.clone());
        }
        Err(invalid!(
            "{value} is far outside the range of {range}; check its unit, and give a number from {} to {}",
            self.level_at(-FURTHEST_CODE),
            self.level_at(FURTHEST_CODE)
        ))
    }

    /// What the model sees of an accepted value: -1 at low and 1 at high.
    pub fn code(&self, value: &Level) -> f64 {
        if value == self.low() {
            return -1.0;
        }
        if value == self.high() {
            return 1.0;
        }
        if let Some(((centre, half_range), number)) = self.centre_and_half_range().zip(value.number()) {
            // Adding zero turns -0 into 0.
            return ((number - centre) / half_range * CODE_PRECISION).round() / CODE_PRECISION + 0.0;
        }
        let index = self.levels.iter().position(|level| level == value).expect("the value was accepted");
        FactorKind::label_code(index, self.levels.len())
    }

    /// The value at a code: a listed level exactly, or a number that is round enough to set.
    pub fn level_at(&self, code: f64) -> Level {
        let distance = |level: &Level| (self.code(level) - code).abs();
        let nearest = self.levels.iter().min_by(|a, b| distance(a).total_cmp(&distance(b))).expect("there are levels");
        let Some((centre, half_range)) = self.centre_and_half_range().filter(|_| distance(nearest) > 1e-9) else {
            return nearest.clone();
        };
        let value = (centre + code * half_range).clamp(f64::MIN, f64::MAX);
        let step = (2.0 * PROPOSAL_STEP * half_range.abs()).log10().floor() as i32;
        // The centre and the quarter points keep the digits that they need, so that a design stays as planned.
        let step = if (2.0 * code).fract() == 0.0 { step - 6 } else { step };
        // Going through the decimal form leaves no stray digits.
        let rounded = format!("{}e{step}", (value / 10_f64.powi(step)).round()).parse::<f64>();
        Level::from_f64(rounded.ok().filter(|rounded| rounded.is_finite()).unwrap_or(value))
    }

    /// Halving first keeps the largest numbers from overflowing. The range is negative if low is the larger.
    fn centre_and_half_range(&self) -> Option<(f64, f64)> {
        let low = self.low().number()? / 2.0;
        let high = self.high().number()? / 2.0;
        self.is_numeric().then_some((high + low, high - low))
    }

    /// Two levels keep their order, which says which way an effect is counted.
    pub fn sort_levels(&mut self) {
        if self.levels.len() > 2 && self.is_numeric() {
            self.levels.sort_by(|a, b| a.number().partial_cmp(&b.number()).expect("JSON has no NaN"));
        }
    }

    pub fn validate(&self, place: &str) -> Result<(), Fault> {
        check_text(&format!("{place}.name"), &self.name)?;
        check_unit(place, self.unit.as_deref())?;
        check_count(&format!("{place}.levels"), self.levels.len(), 2, MAX_LEVELS)?;
        let is_pair = self.levels.len() == 2;
        for (index, level) in self.levels.iter().enumerate() {
            if let Level::Label(label) = level {
                let key = if is_pair { ["low", "high"][index].into() } else { format!("levels[{index}]") };
                check_text(&format!("{place}.{key}"), label)?;
            }
            // A sheet shows the number 1 and the label "1" alike, and loses spaces around a label.
            let looks_alike = |other: &&Level| *other == level || other.to_string().trim() == level.to_string().trim();
            if let Some(twin) = self.levels[..index].iter().find(looks_alike) {
                let twice = if is_pair { "as both low and high" } else { "twice in levels" };
                return Err(invalid!("{place} has {} {twice}; give different levels", twin.literal()));
            }
        }
        if !self.levels.iter().map(|level| self.code(level)).is_sorted_by(|a, b| a < b) {
            return Err(invalid!("{place}.levels must be numbers that clearly differ, in rising order"));
        }
        match self.prior_probability {
            Some(chance) if !(0.0..=1.0).contains(&chance) => {
                Err(invalid!("{place}.prior_probability is {chance:?}; give a number from 0 to 1"))
            }
            _ => Ok(()),
        }
    }
}
