//! What a campaign measures, and which readings each kind of response takes.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::reading::Reading;
use crate::campaign::diagnostics::{Diagnostic, check_count, diagnostic};
use crate::campaign::text::{check_text, check_unit};
use crate::words::listed;

const MAX_READINGS: usize = 100;
const MAX_TRIALS: u64 = 1_000_000_000_000;
/// Squares and sums of larger values would overflow.
const MAX_MAGNITUDE: f64 = 1e100;
const MAX_WEIGHT: f64 = 1000.0;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = ResponseVariable)]
pub struct Response {
    pub name: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unit: Option<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub transform: Transform,
    #[serde(default, skip_serializing_if = "is_default")]
    pub kind: ResponseKind,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub goal: Option<Goal>,
    /// The result at which the goal's desirability is 0. If left out, it is the worst that is predicted in the region.
    /// For a target, a result as far off on the other side is as bad.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub worst: Option<f64>,
    /// The result at which the goal's desirability is 1, and beyond which nothing is gained. If left out, it is the best
    /// that is predicted in the region, or the target.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ideal: Option<f64>,
    /// The lab's guess at the run-to-run noise, in the response's own unit.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(exclusive_minimum = 0)]
    pub noise_sd: Option<f64>,
    /// A lower limit that the best settings must keep, with or without a `goal`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub at_least: Option<f64>,
    /// An upper limit that the best settings must keep, with or without a `goal`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub at_most: Option<f64>,
    /// What must keep `at_least` and `at_most`.
    #[serde(default, skip_serializing_if = "is_default")]
    pub limits_apply_to: LimitsApplyTo,
    /// Its importance among several goals; 1 if left out.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(minimum = 0.001, maximum = 1000)]
    pub weight: Option<f64>,
    /// The least and the most that it can be; either may be null. No prediction leaves this range, and a result
    /// outside it is stored with a warning.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Vec<Option<f64>>>, min_items = 2, max_items = 2)]
    pub possible: Option<[Option<f64>; 2]>,
    /// The spread of a run's readings should be small, and counts in the best settings like a goal.
    #[serde(default, skip_serializing_if = "is_default")]
    pub steady: bool,
}

/// The scale on which a response is analysed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Transform {
    /// The scale that suits the response's kind.
    #[default]
    None,
    /// The natural logarithm.
    Log,
}

/// `runs` if left out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum LimitsApplyTo {
    /// The result of a single run, with the campaign's `assurance`.
    #[default]
    Runs,
    /// The true mean.
    Mean,
}

/// `measurement` if left out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum ResponseKind {
    #[default]
    Measurement,
    /// A whole number of events.
    Count,
    /// Successes in trials.
    Proportion,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Goal {
    #[serde(alias = "maximize")]
    Maximise,
    #[serde(alias = "minimize")]
    Minimise,
    /// As near this value as can be.
    #[schema(title = "TargetGoal")]
    Target(f64),
}

impl Goal {
    /// The better a result meets the goal, the higher this is.
    pub fn merit(self, result: f64) -> f64 {
        match self {
            Self::Maximise => result,
            Self::Minimise => -result,
            Self::Target(target) => -(result - target).abs(),
        }
    }
}

pub fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

impl Response {
    pub fn named(name: &str) -> Self {
        Self { name: name.into(), ..Self::default() }
    }

    /// Whether it has a goal or a limit.
    pub fn is_wanted(&self) -> bool {
        self.goal.is_some() || self.has_limit()
    }

    pub fn has_limit(&self) -> bool {
        self.at_least.or(self.at_most).is_some()
    }

    /// Whether single runs must keep its limits. A proportion's steps depend on its trials, so its limits are for the mean.
    pub fn has_limits_on_runs(&self) -> bool {
        self.has_limit() && self.limits_apply_to == LimitsApplyTo::Runs && self.kind != ResponseKind::Proportion
    }

    /// Whether a run's result surely breaks a limit that is for single runs.
    pub fn is_broken_by(&self, result: Reading) -> bool {
        let (least, most) = (self.at_least.unwrap_or(f64::NEG_INFINITY), self.at_most.unwrap_or(f64::INFINITY));
        let is_broken = match result {
            Reading::Below(bound) => bound <= least,
            Reading::Above(bound) => bound >= most,
            _ => !(least..=most).contains(&result.value()),
        };
        self.has_limits_on_runs() && is_broken
    }

    /// The least and the most that it can be, infinite where that is not stated.
    pub fn possible_range(&self) -> [f64; 2] {
        let [least, most] = self.possible.unwrap_or_default();
        [least.unwrap_or(f64::NEG_INFINITY), most.unwrap_or(f64::INFINITY)]
    }

    pub fn is_possible(&self, value: f64) -> bool {
        let [least, most] = self.possible_range();
        (least..=most).contains(&value)
    }

    /// "at least 48 and at most 52"; empty without limits.
    pub fn limits_in_words(&self) -> String {
        let limits = [("at least", self.at_least), ("at most", self.at_most)];
        listed(limits.into_iter().filter_map(|(words, limit)| Some(format!("{words} {}", limit?))))
    }

    /// The reading as a run keeps it, if it suits this kind of response.
    pub fn accept(&self, reading: Reading) -> Result<Reading, Diagnostic> {
        // Adding zero turns -0 into 0, as the database would.
        let value = reading.value() + 0.0;
        match (self.kind, reading) {
            (ResponseKind::Proportion, Reading::Trials { trials: 0, .. }) => {
                Err(diagnostic!(NoTrials, "trials is 0; give at least 1, or leave the response out"))
            }
            (ResponseKind::Proportion, Reading::Trials { successes, trials }) if successes > trials => {
                Err(diagnostic!(
                    MoreSuccessesThanTrials,
                    "{successes} successes are more than {trials} trials; give at most as many as the trials"
                ))
            }
            (ResponseKind::Proportion, Reading::Trials { trials, .. }) if trials > MAX_TRIALS => {
                Err(diagnostic!(TooManyTrials, "trials is beyond the limit of {MAX_TRIALS}; give fewer"))
            }
            (ResponseKind::Proportion, Reading::Trials { .. }) => Ok(reading),
            (ResponseKind::Proportion, Reading::Value(_)) if value == 0.0 || value == 1.0 => {
                Ok(Reading::Trials { successes: value as u64, trials: 1 })
            }
            (ResponseKind::Proportion, _) => Err(diagnostic!(
                TrialsMissing,
                "{reading} does not tell a proportion's trials; give true, false or {{\"successes\": 3, \"trials\": 5}}"
            )),
            (_, Reading::Trials { .. }) => Err(diagnostic!(
                ProportionForMeasurement,
                "this is a pass, a fail or a share of trials; give a number, or declare the response's kind as \"proportion\""
            )),
            _ if value.is_nan() || value.abs() > MAX_MAGNITUDE => Err(diagnostic!(
                ResultTooLarge,
                "{value:e} is beyond the limit of ±{MAX_MAGNITUDE:e}; use a larger unit"
            )),
            (ResponseKind::Measurement, Reading::Mean { count, standard_error, .. }) => {
                let is_error = |error: f64| (0.0..=MAX_MAGNITUDE).contains(&error);
                if count == Some(0) || !standard_error.is_none_or(is_error) {
                    return Err(diagnostic!(
                        MeanMalformed,
                        "a mean's readings are at least 1, and its sd or standard_error is not negative"
                    ));
                }
                Ok(Reading::Mean { mean: value, count, standard_error })
            }
            (_, Reading::Mean { .. }) => Err(diagnostic!(
                MeanOfCounts,
                "a mean with its readings or error is for a measurement; give each count"
            )),
            (ResponseKind::Count, _) if value < 0.0 || value.fract() != 0.0 || reading == Reading::Below(0.0) => {
                Err(diagnostic!(
                    NotACount,
                    "{reading} is no count; give a whole number from 0 up, or declare the response's kind as \"measurement\""
                ))
            }
            (_, Reading::Value(_)) => Ok(Reading::Value(value)),
            (_, Reading::Below(_)) => Ok(Reading::Below(value)),
            (_, Reading::Above(_)) => Ok(Reading::Above(value)),
        }
    }

    /// Checks that accepted readings can be those of one run.
    pub fn check_readings(&self, readings: &[Reading]) -> Result<(), Diagnostic> {
        check_count("the number of readings", readings.len(), 1, MAX_READINGS)
            .map_err(|fault| Diagnostic { field: None, ..fault })?;
        if readings.len() > 1 && readings.iter().any(|reading| matches!(reading, Reading::Mean { .. })) {
            return Err(diagnostic!(
                MeanBesideReadings,
                "{} has a mean beside other readings of one run; give the readings, or one mean",
                self.name
            ));
        }
        let has_below = readings.iter().any(|reading| matches!(reading, Reading::Below(_)));
        if has_below && readings.iter().any(|reading| matches!(reading, Reading::Above(_))) {
            return Err(diagnostic!(
                CensoredBothWays,
                "{} is both below one limit and above another in one run; check the readings, or send them as separate runs",
                self.name
            ));
        }
        Ok(())
    }

    /// All the readings of one run, as it keeps them.
    pub fn accept_all(&self, readings: &[Reading]) -> Result<Vec<Reading>, Diagnostic> {
        self.check_readings(readings)?;
        readings.iter().map(|reading| self.accept(*reading)).collect()
    }

    pub fn validate(&self, place: &str) -> Result<(), Diagnostic> {
        check_text(&format!("{place}.name"), &self.name)?;
        check_unit(place, self.unit.as_deref())?;
        if let Some(sd) = self.noise_sd.filter(|sd| !(1.0 / MAX_MAGNITUDE..=MAX_MAGNITUDE).contains(sd)) {
            return Err(
                diagnostic!(OutOfRange, field "{place}.noise_sd", "is {sd:?}; give a positive number, in the response's own unit"),
            );
        }
        if let Some(weight) = self.weight.filter(|weight| !(1.0 / MAX_WEIGHT..=MAX_WEIGHT).contains(weight)) {
            return Err(
                diagnostic!(OutOfRange, field "{place}.weight", "is {weight:?}; give a number from 0.001 to {MAX_WEIGHT}"),
            );
        }
        if self.steady && self.kind != ResponseKind::Measurement {
            return Err(
                diagnostic!(SteadyNeedsMeasurement, field "{place}.steady", "is for a measurement; counts and proportions scatter by chance alone"),
            );
        }
        let [least, most] = self.possible_range();
        if least >= most {
            return Err(
                diagnostic!(LimitsCross, field "{place}.possible", "goes from {least} to {most}; give the least value first"),
            );
        }
        let target = if let Some(Goal::Target(target)) = self.goal { Some(target) } else { None };
        for (key, verb, value) in [
            ("goal", "has the target", target),
            ("at_least", "is", self.at_least),
            ("at_most", "is", self.at_most),
            ("worst", "is", self.worst),
            ("ideal", "is", self.ideal),
        ] {
            value.iter().try_for_each(|&value| self.check_wanted_value(&format!("{place}.{key}"), verb, value))?;
        }
        let (at_least, at_most) = (self.at_least.unwrap_or(f64::MIN), self.at_most.unwrap_or(f64::MAX));
        if at_least >= at_most {
            return Err(diagnostic!(
                LimitsCross,
                "the limits cross, as at_least is {at_least} and at_most is {at_most}; leave room between them"
            )
            .at(place));
        }
        if let Some(target) = target.filter(|target| !(at_least..=at_most).contains(target)) {
            return Err(
                diagnostic!(TargetOutsideLimits, field "{place}.goal", "has the target {target}, but it must be {}; change one of them",
                self.limits_in_words()),
            );
        }
        self.check_scale_of_goal(place)
    }

    fn check_scale_of_goal(&self, place: &str) -> Result<(), Diagnostic> {
        let key = if self.worst.is_some() { "worst" } else { "ideal" };
        let ideal = match (self.goal, self.ideal) {
            (None, _) if self.worst.or(self.ideal).is_some() => {
                return Err(
                    diagnostic!(ScaleWithoutGoal, field "{place}.{key}", "is for a goal; give the response one, or remove it"),
                );
            }
            (Some(Goal::Target(target)), Some(ideal)) if ideal != target => {
                return Err(
                    diagnostic!(IdealBesideTarget, field "{place}.ideal", "is {ideal}, but the target {target} is the ideal; remove it"),
                );
            }
            (Some(Goal::Target(target)), _) => Some(target),
            (_, ideal) => ideal,
        };
        match self.goal.zip(self.worst.zip(ideal)) {
            Some((goal, (worst, ideal))) if goal.merit(worst) >= goal.merit(ideal) => Err(
                diagnostic!(WorstBeyondIdeal, field "{place}.worst", "is {worst}, which meets the goal at least as well as the ideal of {ideal}; give a worse value, or change the goal"),
            ),
            _ => Ok(()),
        }
    }

    /// A target, a limit or an end of a goal's scale. The message starts with `field` and `verb`.
    fn check_wanted_value(&self, field: &str, verb: &str, value: f64) -> Result<(), Diagnostic> {
        let subject = format!("{field} {verb} {value:?}");
        let (of_its_kind, advice) = match self.kind {
            ResponseKind::Proportion => (0.0..=1.0, "a share from 0 to 1"),
            ResponseKind::Count => (0.0..=MAX_MAGNITUDE, "a number that is not negative"),
            ResponseKind::Measurement => (-MAX_MAGNITUDE..=MAX_MAGNITUDE, "a number within ±1e100"),
        };
        if !of_its_kind.contains(&value) {
            Err(diagnostic!(OutOfRange, "{subject}; give {advice}").about(field))
        } else if self.transform == Transform::Log && value <= 0.0 {
            Err(diagnostic!(NoLogarithmOfLimit, "{subject}, which has no logarithm; give a positive one").about(field))
        } else if !self.is_possible(value) {
            Err(diagnostic!(LimitImpossible, "{subject}, which is outside what possible allows; change one of them")
                .about(field))
        } else {
            Ok(())
        }
    }
}
