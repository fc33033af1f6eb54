//! Mixtures and linear constraints, checked and coded.

use dabs_engine::design::{Addend, Sum};
use dabs_engine::model::{FactorSet, MAX_FACTORS, Point, members};

use super::{Definition, LinearConstraint, Mixture};
use crate::campaign::diagnostics::{Diagnostic, check_count, diagnostic};
use crate::words::{listed, rounded};

const MOST_SUMS: usize = 32;
/// Beyond this, products of weights and values could overflow.
const LARGEST_NUMBER: f64 = 1e50;
/// A recipe that misses its total by this share has more than a weighing error.
const WEIGHING_ERROR: f64 = 0.03;
/// How many powers of ten a component's step may go below the usual one, to fit the total.
const FINER_STEPS: i32 = 5;

impl Definition {
    /// The mixtures and then the constraints, checked and coded, each with its place in the request.
    pub(in crate::campaign) fn sums(&self) -> Result<Vec<(String, Sum)>, Diagnostic> {
        check_count("mixtures and constraints", self.mixtures.len() + self.constraints.len(), 0, MOST_SUMS)
            .map_err(|fault| fault.about("constraints"))?;
        let mut sums = Vec::new();
        let mut mixed: FactorSet = 0;
        for (index, Mixture { factors, total }) in self.mixtures.iter().enumerate() {
            let place = format!("mixtures[{index}]");
            check_count(&format!("{place}.factors"), factors.len(), 2, MAX_FACTORS)?;
            let addends = self.addends(&place, factors.iter().map(|name| (name, 1.0)))?;
            let sum = Sum { addends, least: *total, most: *total, is_mixture: true };
            if sum.factors().count_ones() as usize != factors.len() || sum.factors() & mixed != 0 {
                return Err(
                    diagnostic!(ComponentInTwoMixtures, field "{place}", "names a factor that is in a mixture already; name each component once"),
                );
            }
            mixed |= sum.factors();
            sums.push((place, sum));
        }
        for (index, LinearConstraint { weights, at_least, at_most }) in self.constraints.iter().enumerate() {
            let place = format!("constraints[{index}]");
            check_count(&format!("{place}.weights"), weights.len(), 1, MAX_FACTORS)?;
            let (least, most) = (at_least.unwrap_or(f64::NEG_INFINITY), at_most.unwrap_or(f64::INFINITY));
            if at_least.or(*at_most).is_none() {
                return Err(
                    diagnostic!(ConstraintWithoutLimit, field "{place}", "has no limit; give at_least, at_most or both"),
                );
            }
            if least > most {
                return Err(diagnostic!(LimitsCross, "the limits cross, as at_least is {least} and at_most is {most}")
                    .at(&place));
            }
            let addends = self.addends(&place, weights.iter().map(|(name, weight)| (name, *weight)))?;
            sums.push((place, Sum { addends, least, most, is_mixture: false }));
        }
        Ok(sums)
    }

    fn addends<'a>(
        &self,
        place: &str,
        terms: impl Iterator<Item = (&'a String, f64)>,
    ) -> Result<Vec<Addend>, Diagnostic> {
        let addend = |(name, weight): (&String, f64)| {
            let index = self.factor_index(place, name)?;
            let factor = &self.factors[index];
            let coding = factor
                .coding()
                .filter(|_| !factor.may_be_absent())
                .ok_or_else(|| diagnostic!(UnfitForSum, field "{place}", "names {name:?}; name only numbers that are set in every run"))?;
            let is_moderate = |number: f64| (1.0 / LARGEST_NUMBER..=LARGEST_NUMBER).contains(&number.abs());
            if !is_moderate(weight) || !is_moderate(coding.low.abs().max(coding.high.abs())) {
                return Err(diagnostic!(
                    SumOutOfScale,
                    "the weight or the range of {name:?} is zero, or beyond 1e±50; change it"
                )
                .at(place));
            }
            Ok(Addend { factor: index, weight, coding })
        };
        terms.map(addend).collect()
    }

    /// The mixtures of a valid definition, coded.
    pub fn coded_mixtures(&self) -> Vec<Sum> {
        self.sums().unwrap_or_default().into_iter().map(|(_, sum)| sum).filter(|sum| sum.is_mixture).collect()
    }

    /// About a hundredth of the narrowest range, and finer if the total cannot be met otherwise.
    pub(in crate::campaign) fn component_step(&self, sum: &Sum) -> Option<f64> {
        let usual = members(sum.factors()).filter_map(|index| Some(self.factors[index].fine_steps()?.size));
        let power = usual.reduce(f64::min)?.log10().round() as i32;
        let sizes = (0..=FINER_STEPS).filter_map(|finer| format!("1e{}", power - finer).parse::<f64>().ok());
        sizes.clone().find(|&size| can_meet_total(sum, size)).or(sizes.clone().next())
    }

    /// Two levels alone would leave hardly any recipe, so such components get a step, on which the total can be met.
    pub(in crate::campaign) fn give_components_steps(&mut self) {
        for sum in self.coded_mixtures() {
            let Some(size) = self.component_step(&sum) else { continue };
            // The steps that ranges got before they joined a mixture stay only if one of them can meet its total.
            let must_give_way = members(sum.factors())
                .map(|index| &self.factors[index])
                .all(|factor| factor.has_usual_step() && factor.step.is_some_and(|step| !can_meet_total(&sum, step)));
            for index in members(sum.factors()) {
                let factor = &mut self.factors[index];
                // The last component must be able to make up the total, whatever digits the others' ends have.
                factor.round_to = None;
                factor.step = factor.step.filter(|_| !must_give_way).or((factor.levels.len() == 2).then_some(size));
            }
        }
    }

    /// A sentence for each mixture that these settings miss by more than a weighing error.
    pub fn missed_totals(&self, point: &Point) -> Vec<String> {
        let sums = self.coded_mixtures().into_iter().zip(&self.mixtures);
        let missed = sums.filter(|(sum, own)| (sum.at(point) - own.total).abs() > WEIGHING_ERROR * own.total.abs());
        let sentence = |(sum, own): (Sum, &Mixture)| {
            format!("{} sum to {}, and not to {}.", listed(&own.factors), rounded(sum.at(point)), own.total)
        };
        missed.map(sentence).collect()
    }
}

/// Whether whole steps of this size lead from the components' low ends to the total.
fn can_meet_total(sum: &Sum, step: f64) -> bool {
    let steps = (sum.least - sum.addends.iter().map(|addend| addend.coding.low).sum::<f64>()) / step;
    (steps - steps.round()).abs() < 1e-6
}
