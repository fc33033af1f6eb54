//! Factors: their levels, the values that they take, and the codes that the model sees.

use std::collections::HashMap;

use dabs_engine::design::{Coding, Steps, rounded_to_power};
use dabs_engine::model::FactorKind;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::descriptors::Descriptors;
use super::level::Level;
use crate::campaign::diagnostics::{Diagnostic, check_count, diagnostic};
use crate::campaign::text::{check_text, check_unit};

/// The most levels that a number can list.
pub const MAX_LEVELS: usize = 24;
pub const MAX_LABELS: usize = 1000;
/// The code of a number that lies half the range beyond an end.
const FURTHEST_CODE: f64 = 2.0;
/// The furthest code of a run from before the range changed. Further out, its bend would swamp all others.
const FURTHEST_EARLIER_CODE: f64 = 9.0;
const LARGEST_LEVEL: f64 = 1e300;
/// With more steps in a range, neighbouring steps could get the same code.
pub(super) const MOST_STEPS: f64 = 1e9;
/// A value that dabs proposes between levels is rounded to a power of ten of at most this share of the range.
const PROPOSAL_STEP: f64 = 0.01;

/// One other factor's name, with the labels of it at which this factor exists.
pub type OnlyWith = IndexMap<String, Vec<Level>>;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Factor {
    pub name: String,
    /// From low to high. Without a step, designs and best settings use only these.
    pub levels: Vec<Level>,
    /// Whether the levels are mere names, though they may be numbers.
    pub categorical: bool,
    pub unit: Option<String>,
    pub prior_probability: Option<f64>,
    pub step: Option<f64>,
    /// Between the ends, runs keep to those steps that are multiples of this.
    pub round_to: Option<f64>,
    pub setting_sd: Option<f64>,
    pub scale: FactorScale,
    pub hard_to_change: bool,
    pub measured: bool,
    pub only_with: Option<OnlyWith>,
    pub descriptors: Descriptors,
    /// The least and the greatest of the values that runs had before the range moved far from them.
    pub earlier_values: Option<[f64; 2]>,
}

/// With `log`, the model and the middle of the range go by the logarithm.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum FactorScale {
    #[default]
    Linear,
    Log,
}

impl Factor {
    /// A factor with levels -1 and 1.
    pub fn coded(name: String) -> Self {
        Self { name, levels: vec![Level::from_f64(-1.0), Level::from_f64(1.0)], ..Self::default() }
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

    /// Whether its descriptors speak for the labels that no run has had. Two labels are too few to be alike.
    pub fn is_described(&self) -> bool {
        self.levels.len() > 2 && self.descriptors.standardised().is_some()
    }

    pub fn may_be_absent(&self) -> bool {
        self.measured || self.only_with.is_some()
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

    /// A listed level as it is written, or else a number, or else a label that the factor will refuse.
    pub fn read_level(&self, text: &str) -> Level {
        let listed = self.levels.iter().find(|level| level.to_string() == text).cloned();
        let number = || text.trim().parse().ok().filter(|number: &f64| number.is_finite()).map(Level::from_f64);
        listed.or_else(number).unwrap_or_else(|| Level::Label(text.into()))
    }

    /// The listed level that equals `value`.
    pub fn listed(&self, value: &Level) -> Result<Level, Diagnostic> {
        let level = self.levels.iter().find(|level| *level == value);
        level.cloned().ok_or_else(|| {
            if self.levels.len() > MAX_LEVELS {
                let (literal, count, first) = (value.literal(), self.levels.len(), self.low().literal());
                return diagnostic!(UnknownLevel, "{literal} is none of the {count} labels; give one such as {first}");
            }
            let others: Vec<String> = self.levels[..self.levels.len() - 1].iter().map(Level::literal).collect();
            let verdict = if others.len() == 1 { "neither level" } else { "none of the levels" };
            diagnostic!(
                UnknownLevel,
                "{} is {verdict}; give {} or {}",
                value.literal(),
                others.join(", "),
                self.high().literal()
            )
        })
    }

    /// The value as a run keeps it: a listed level, or a number up to half the range beyond the ends.
    pub fn accept(&self, value: &Level) -> Result<Level, Diagnostic> {
        if value.is_absent() {
            return if self.may_be_absent() { Ok(Level::Absent) } else { self.listed(value) };
        }
        if !self.is_numeric() || self.levels.contains(value) {
            return self.listed(value);
        }
        let range = format!("{} to {}", self.low(), self.with_unit(self.high()));
        let Some(number) = value.number() else {
            return Err(diagnostic!(
                TextForNumber,
                "{} is text; give a number without quotes, such as {range}",
                value.literal()
            ));
        };
        if self.scale == FactorScale::Log && number <= 0.0 {
            return Err(diagnostic!(
                NoLogarithmOfSetting,
                "{value} has no logarithm, and the factor's scale is log; give a positive number"
            ));
        }
        let was_run = self.earlier_values.is_some_and(|[least, most]| (least..=most).contains(&number));
        if was_run || self.code(value).abs() <= FURTHEST_CODE {
            return Ok(value.clone());
        }
        Err(diagnostic!(
            FarOutsideRange,
            "{value} is far outside the range of {range}; check its unit, and give a number from {} to {}",
            self.level_at(-FURTHEST_CODE),
            self.level_at(FURTHEST_CODE)
        ))
    }

    /// Makes the factor accept a value that a run had under an earlier range or scale.
    pub fn admit(&mut self, value: &Level) -> Result<(), Diagnostic> {
        let Err(refusal) = self.accept(value) else { return Ok(()) };
        let Some(number) = value.number().filter(|_| self.is_numeric() && self.code(value).is_finite()) else {
            return Err(refusal);
        };
        if self.code(value).abs() > FURTHEST_EARLIER_CODE {
            return Err(diagnostic!(
                TooFarForOneModel,
                "{value} lies more than four times the range's width outside it, too far for one model; \
                 keep a wider range and forbid the part that you do not want, or start a follow-up"
            ));
        }
        let [least, most] = self.earlier_values.unwrap_or([number; 2]);
        self.earlier_values = Some([least.min(number), most.max(number)]);
        Ok(())
    }

    /// What the model sees of an accepted value: -1 at low and 1 at high. A factor that does not exist is low, and a
    /// covariate that is missing is in the middle.
    pub fn code(&self, value: &Level) -> f64 {
        if value.is_absent() {
            return if self.measured { 0.0 } else { -1.0 };
        }
        if value == self.low() {
            return -1.0;
        }
        if value == self.high() {
            return 1.0;
        }
        if let Some((coding, number)) = self.coding().zip(value.number()) {
            return coding.code(number);
        }
        let index = self.levels.iter().position(|level| level == value).expect("the value was accepted");
        FactorKind::label_code(index, self.levels.len())
    }

    /// The value at a code: a listed level or a step exactly, or a number that is round enough to set.
    pub fn level_at(&self, code: f64) -> Level {
        if !self.is_numeric() {
            return self.levels[FactorKind::label_index(code, self.levels.len())].clone();
        }
        let distance = |level: &Level| (self.code(level) - code).abs();
        let nearest = self.levels.iter().min_by(|a, b| distance(a).total_cmp(&distance(b))).expect("there are levels");
        let Some(coding) = self.coding().filter(|_| distance(nearest) > 0.0) else { return nearest.clone() };
        let steps = self.steps().or_else(|| self.fine_steps());
        if let Some(steps) = steps.filter(|steps| steps.code(steps.nearest(code)) == code) {
            return Level::from_f64(steps.value(steps.nearest(code)));
        }
        let value = coding.value(code);
        let power = (PROPOSAL_STEP * if coding.is_log { value } else { coding.width() }).log10().floor() as i32;
        // The centre and the quarter points keep the digits that they need, so that a design stays as planned.
        let is_planned = (2.0 * code).fract() == 0.0 && !coding.is_log;
        Level::from_f64(rounded_to_power(value, if is_planned { power - 6 } else { power }))
    }

    /// None for labels.
    pub fn coding(&self) -> Option<Coding> {
        let (low, high) = self.low().number().zip(self.high().number())?;
        self.is_numeric().then_some(Coding { low, high, is_log: self.scale == FactorScale::Log })
    }

    pub fn steps(&self) -> Option<Steps> {
        let (coding, step) = self.coding().zip(self.step)?;
        Some(self.round_to.map_or(Steps::from_low(coding, step), |size| Steps::multiples(coding, size)))
    }

    /// Steps of about a hundredth of the range, for a mixture's component and for rounding.
    pub fn fine_steps(&self) -> Option<Steps> {
        let coding = self.coding()?;
        let least = if coding.is_log { coding.low.min(coding.high) } else { f64::MAX };
        let size = (PROPOSAL_STEP * coding.width()).min(least).max(10.0 * coding.width() / MOST_STEPS);
        let size: f64 = format!("1e{}", size.log10().floor()).parse().ok()?;
        size.is_normal().then_some(Steps::from_low(coding, size))
    }

    /// Two levels keep their order, which says which way an effect is counted.
    pub fn sort_levels(&mut self) {
        if self.levels.len() > 2 && self.is_numeric() {
            self.levels.sort_by(|a, b| a.number().partial_cmp(&b.number()).expect("JSON has no NaN"));
        }
    }

    pub fn validate(&self, place: &str) -> Result<(), Diagnostic> {
        check_text(&format!("{place}.name"), &self.name)?;
        check_unit(place, self.unit.as_deref())?;
        check_count(&format!("{place}.levels"), self.levels.len(), 2, MAX_LABELS)?;
        if self.is_numeric() && self.levels.len() > MAX_LEVELS {
            return Err(diagnostic!(CountOutOfRange, field "{place}.levels",
                "has {} numbers, over the limit of {MAX_LEVELS}; give low, high and a step, or set categorical if they are names",
                self.levels.len()));
        }
        let is_pair = self.levels.len() == 2;
        let (mut by_value, mut by_text) = (HashMap::new(), HashMap::new());
        for (index, level) in self.levels.iter().enumerate() {
            let key = if is_pair { ["low", "high"][index].into() } else { format!("levels[{index}]") };
            match level {
                Level::Label(label) => check_text(&format!("{place}.{key}"), label)?,
                Level::Absent => {
                    return Err(
                        diagnostic!(NullLevel, field "{place}.{key}", "is null; a level is a number or a label"),
                    );
                }
                Level::Number(_) => {}
            }
            // A sheet shows the number 1 and the label "1" alike, and loses spaces around a label.
            let lookalike = by_text.insert(level.to_string().trim().to_owned(), level);
            if let Some(twin) = by_value.insert(level.key(), level).or(lookalike) {
                let twice = if is_pair { "as both low and high" } else { "twice in levels" };
                return Err(
                    diagnostic!(RepeatedLevel, field "{place}", "has {} {twice}; give different levels", twin.literal()),
                );
            }
        }
        self.check_step_and_scale(place)?;
        self.check_round_to(place)?;
        self.check_setting_sd(place)?;
        if self.is_numeric() && !self.descriptors.is_empty() {
            return Err(diagnostic!(DescriptorsOfNumber, field "{place}.descriptors",
                "are for labels, and these levels are numbers; set categorical if they are names"));
        }
        self.descriptors.validate(place, &self.levels)?;
        if !self.kind().levels().is_sorted_by(|a, b| a < b) {
            return Err(
                diagnostic!(LevelsNotRising, field "{place}.levels", "must be numbers that clearly differ, in rising order"),
            );
        }
        match self.prior_probability {
            Some(chance) if !(0.0..=1.0).contains(&chance) => Err(
                diagnostic!(OutOfRange, field "{place}.prior_probability", "is {chance:?}; give a number from 0 to 1"),
            ),
            _ => Ok(()),
        }
    }

    /// Checks a range that a request gives. A stored one may be wider.
    pub(in crate::campaign) fn check_magnitude(&self, place: &str) -> Result<(), Diagnostic> {
        if self.is_too_large() {
            return Err(
                diagnostic!(OutOfRange, field "{place}", "has a level beyond ±{LARGEST_LEVEL:e}; take another unit"),
            );
        }
        Ok(())
    }

    /// Whether arithmetic in the factor's own unit could overflow.
    pub fn is_too_large(&self) -> bool {
        self.coding().is_some_and(|coding| coding.low.abs().max(coding.high.abs()) > LARGEST_LEVEL)
    }

    fn check_setting_sd(&self, place: &str) -> Result<(), Diagnostic> {
        match self.setting_sd {
            Some(sd) if !(0.0..=LARGEST_LEVEL).contains(&sd) => Err(
                diagnostic!(OutOfRange, field "{place}.setting_sd", "is {sd:?}; give a standard deviation that is not negative, in the factor's own unit"),
            ),
            Some(_) if !self.is_numeric() || self.measured => Err(
                diagnostic!(SettingSdUnfit, field "{place}.setting_sd", "is for a number that is set, and not for labels or a covariate; remove it"),
            ),
            _ => Ok(()),
        }
    }

    fn check_step_and_scale(&self, place: &str) -> Result<(), Diagnostic> {
        let Some(coding) = self.coding() else {
            if self.step.is_some() || self.scale == FactorScale::Log {
                return Err(diagnostic!(
                    StepOfLabels,
                    "step and scale are for numbers, and these levels are labels; remove them"
                )
                .at(place));
            }
            return Ok(());
        };
        let Coding { low, high, is_log } = coding;
        if is_log && low.min(high) <= 0.0 {
            return Err(
                diagnostic!(LogScaleNotPositive, field "{place}.scale", "is log, but the range from {low} to {high} is not all above zero; give positive levels, or a linear scale"),
            );
        }
        if self.earlier_values.iter().flatten().any(|&value| coding.code(value).abs() > FURTHEST_EARLIER_CODE) {
            return Err(diagnostic!(
                EarlierRunsTooFar,
                "earlier runs lie too far outside the range from {low} to {high}; widen it"
            )
            .at(place));
        }
        let Some(step) = self.step else { return Ok(()) };
        let finest = coding.width().max(1e-3 * low.abs().max(high.abs())) / MOST_STEPS;
        if step <= 0.0 {
            Err(
                diagnostic!(StepNotPositive, field "{place}.step", "is {step}; give a positive number, or leave it out"),
            )
        } else if step > coding.width() * (1.0 + 1e-9) {
            Err(
                diagnostic!(StepTooWide, field "{place}.step", "is {step}, which is wider than the range from {low} to {high}; give a smaller one"),
            )
        } else if step < finest {
            Err(
                diagnostic!(StepTooFine, field "{place}.step", "is {step:e}, too fine for the range from {low} to {high}; give at least {finest:.0e}"),
            )
        } else {
            Ok(())
        }
    }
}
