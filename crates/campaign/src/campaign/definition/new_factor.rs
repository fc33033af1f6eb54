//! A factor as requests state it and answers show it.

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use utoipa::ToSchema;

use super::descriptors::Descriptors;
use super::edit::FactorEdit;
use super::factor::{Factor, FactorScale, OnlyWith};
use super::level::{FactorEnd, Level};
use super::response::is_default;
use crate::campaign::diagnostics::{Diagnostic, diagnostic};
use crate::campaign::text::not_null;

/// Give either `low` and `high`, or `levels`.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
// A generated client sends null for each key that may be null and was not given. So a key for which null means more than
// its absence is not declared to take it.
#[schema(as = Factor)]
pub struct NewFactor {
    #[schema(min_length = 1, max_length = 200)]
    pub name: String,
    /// The first level; -1 if left out.
    #[serde(default, deserialize_with = "not_null")]
    #[schema(value_type = FactorEnd, required = false)]
    pub low: Option<Level>,
    /// The last level; 1 if left out.
    #[serde(default, deserialize_with = "not_null")]
    #[schema(value_type = FactorEnd, required = false)]
    pub high: Option<Level>,
    /// Up to 24 numbers, or up to 1,000 labels. Answers have it if there are more than two, with numbers in rising order,
    /// and for two numbers without a step.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(min_items = 2, max_items = 1000)]
    pub levels: Option<Vec<Level>>,
    /// Up to 100 properties of the labels by name, each with a number for every label in the order of `levels`. A label
    /// that no run has had is then predicted from those like it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<HashMap<String, Vec<f64>>>)]
    pub descriptors: Option<Descriptors>,
    /// Designs and best settings may use `low` plus any whole number of steps, and `high`. If it is left out, a number
    /// that is given by `low` and `high` gets a round step of about a twentieth of its range. With null, or with `levels`
    /// and no step, they keep to the listed levels.
    #[serde(default, deserialize_with = "null_or_given", skip_serializing_if = "Option::is_none")]
    #[schema(value_type = f64, required = false, exclusive_minimum = 0)]
    pub step: Option<Option<f64>>,
    /// Between the ends, designs and best settings use only the steps that are multiples of this. dabs sets it with the
    /// step that it chooses, where `low` has further digits: 0.01 to 100 is run at 0.01, 2, 4 and so on. A new step
    /// removes it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(exclusive_minimum = 0)]
    pub round_to: Option<f64>,
    /// The standard deviation of the real setting around the one asked for, in the factor's own unit. It counts in
    /// `chance_per_run`, and the best settings then prefer a plateau to an edge.
    #[serde(default, deserialize_with = "null_or_given", skip_serializing_if = "Option::is_none")]
    #[schema(value_type = f64, required = false, minimum = 0)]
    pub setting_sd: Option<Option<f64>>,
    /// `linear` if left out.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub scale: Option<FactorScale>,
    /// Each batch has one level of it, and an error of its own.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub hard_to_change: bool,
    /// A covariate, which comes with the result and is never set. Predictions take its average unless it is given.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub measured: bool,
    /// One other factor, with the labels of it at which this one exists. Elsewhere this one is null.
    #[serde(default, deserialize_with = "null_or_given", skip_serializing_if = "Option::is_none")]
    #[schema(value_type = HashMap<String, Vec<Level>>, required = false)]
    pub only_with: Option<Option<OnlyWith>>,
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

/// Tells a null that was sent from a key that was left out.
fn null_or_given<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
    deserializer: D,
) -> Result<Option<Option<T>>, D::Error> {
    Option::deserialize(deserializer).map(Some)
}

impl From<Factor> for NewFactor {
    fn from(factor: Factor) -> Self {
        // Without its levels, such a number would be read as a range when it is sent back.
        let keeps_to_its_ends = factor.step.is_none() && factor.usual_step().is_some();
        Self {
            step: factor.step.map(Some),
            round_to: factor.round_to,
            setting_sd: factor.setting_sd.map(Some),
            low: Some(factor.low().clone()),
            high: Some(factor.high().clone()),
            levels: (factor.levels.len() > 2 || keeps_to_its_ends).then_some(factor.levels),
            descriptors: Some(factor.descriptors).filter(|descriptors| !descriptors.is_empty()),
            name: factor.name,
            categorical: factor.categorical,
            unit: factor.unit,
            prior_probability: factor.prior_probability,
            scale: Some(factor.scale).filter(|scale| !is_default(scale)),
            hard_to_change: factor.hard_to_change,
            measured: factor.measured,
            only_with: factor.only_with.map(Some),
            so_far: None,
        }
    }
}

impl Serialize for Factor {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        NewFactor::from(self.clone()).serialize(serializer)
    }
}

impl NewFactor {
    /// An edit for each key that is given. An end that is left out stays that of `base`.
    fn edits(&self, base: &Factor) -> impl Iterator<Item = FactorEdit> {
        let end = |given: &Option<Level>, own: &Level| given.as_ref().unwrap_or(own).clone();
        let has_end = self.low.is_some() || self.high.is_some();
        let ends = has_end.then(|| vec![end(&self.low, base.low()), end(&self.high, base.high())]);
        let edits = [
            self.levels.clone().or(ends).map(FactorEdit::Levels),
            self.descriptors.clone().map(FactorEdit::Descriptors),
            self.step.map(FactorEdit::Step),
            self.round_to.map(Some).map(FactorEdit::RoundTo),
            self.setting_sd.map(FactorEdit::SettingSd),
            self.scale.map(FactorEdit::Scale),
            self.hard_to_change.then_some(FactorEdit::HardToChange(true)),
            self.measured.then_some(FactorEdit::Measured(true)),
            self.only_with.clone().map(FactorEdit::OnlyWith),
            self.categorical.then_some(FactorEdit::Categorical(true)),
            self.unit.clone().map(Some).map(FactorEdit::Unit),
            self.prior_probability.map(Some).map(FactorEdit::PriorProbability),
        ];
        edits.into_iter().flatten()
    }

    /// `place` says where the factor stands in the request.
    pub fn resolve(&self, place: &str) -> Result<Factor, Diagnostic> {
        let coded = Factor::coded(self.name.clone());
        self.checked(self.with_usual_step(coded.edited(self.edits(&coded))), place)
    }

    /// A number that is given by its ends, with no word on its step, is a range.
    fn with_usual_step(&self, factor: Factor) -> Factor {
        let is_range = self.levels.is_none() && (self.low.is_some() || self.high.is_some()) && self.step.is_none();
        let stepped = factor.spaced(factor.usual_step());
        let has_none = factor.step.or(factor.round_to).is_none();
        if is_range && has_none && stepped.validate("").is_ok() { stepped } else { factor }
    }

    /// A factor that joins earlier runs, and the value that it had in them if that is known.
    pub(in crate::campaign) fn resolve_added(&self, place: &str) -> Result<(Factor, Option<Level>), Diagnostic> {
        let mut factor = self.resolve(place)?;
        let taken = |value: &Level| {
            // An additive was left out so far. Any other value far outside the range is more likely in another unit.
            if value.number() == Some(0.0) {
                factor.admit(value)?;
            }
            factor.accept(value)
        };
        let so_far = self.so_far.as_ref().map(taken).transpose();
        let so_far = so_far.map_err(|fault| fault.at(&format!("{place}.so_far")))?;
        let so_far = so_far.or(factor.measured.then_some(Level::Absent));
        Ok((factor, so_far))
    }

    /// Keeps the keys of `earlier` that are left out. Its scale and step stay only where the new levels can take them.
    pub(in crate::campaign) fn resolve_over(&self, earlier: &Factor, place: &str) -> Result<Factor, Diagnostic> {
        let base = Factor { scale: FactorScale::Linear, earlier_values: None, ..earlier.spaced(None) };
        let mut factor = base.edited(self.edits(&base));
        if self.descriptors.is_none() {
            factor.descriptors = earlier.descriptors.moved(&earlier.levels, &factor.levels);
        }
        let scale = FactorEdit::Scale(self.scale.unwrap_or(earlier.scale));
        let is_listed_now = self.levels.is_some() && earlier.has_usual_step();
        let keeps_step = self.step.is_none() && !is_listed_now;
        let step = [FactorEdit::Step(earlier.step), FactorEdit::RoundTo(self.round_to.or(earlier.round_to))];
        for edits in [vec![scale], step.into_iter().filter(|_| keeps_step).collect()] {
            let inheriting = factor.edited(edits);
            if inheriting.validate(place).is_ok() {
                factor = inheriting;
            }
        }
        if self.step.is_none() {
            factor.refine_step_of(earlier);
        }
        self.checked(if earlier.step.is_some() { self.with_usual_step(factor) } else { factor }, place)
    }

    fn checked(&self, factor: Factor, place: &str) -> Result<Factor, Diagnostic> {
        factor.validate(place)?;
        factor.check_magnitude(place)?;
        let agrees = |given: &Option<Level>, level: &Level| given.as_ref().is_none_or(|given| given == level);
        if !agrees(&self.low, factor.low()) || !agrees(&self.high, factor.high()) {
            let message = "low and high are not the ends of levels; give levels alone";
            return Err(diagnostic!(EndsDisagreeWithLevels, "{message}").at(place));
        }
        Ok(factor)
    }
}
