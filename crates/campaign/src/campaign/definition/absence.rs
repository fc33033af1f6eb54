//! Factors that a run may lack: covariates, and those that exist only with some labels of another.

use dabs_engine::design::{Rule, Stretch};
use dabs_engine::model::{FactorSet, members, set_of};

use super::Definition;
use super::factor::Factor;
use super::level::Level;
use crate::campaign::diagnostics::{Diagnostic, diagnostic};
use crate::words::listed;

impl Definition {
    pub fn factors_where(&self, test: impl Fn(&Factor) -> bool) -> FactorSet {
        set_of((0..self.factors.len()).filter(|&index| test(&self.factors[index])))
    }

    pub fn covariates(&self) -> FactorSet {
        self.factors_where(|factor| factor.measured)
    }

    /// The factor that this one exists with, and the labels at which it does.
    pub fn parent_of(&self, index: usize) -> Option<(usize, &[Level])> {
        let (name, labels) = self.factors[index].only_with.as_ref()?.first()?;
        Some((self.factors.iter().position(|factor| factor.name == *name)?, labels))
    }

    pub(in crate::campaign) fn exists_in(&self, index: usize, values: &[Level]) -> bool {
        self.parent_of(index).is_none_or(|(parent, labels)| labels.contains(&values[parent]))
    }

    /// Without the factors that do not exist at these labels.
    pub fn without_absent(&self, mut values: Vec<Level>) -> Vec<Level> {
        for index in 0..values.len() {
            if !self.exists_in(index, &values) {
                values[index] = Level::Absent;
            }
        }
        values
    }

    /// What the lab sets of these values, which is all but the covariates.
    pub fn to_set(&self, values: &[Level]) -> Vec<Level> {
        let mut values = values.to_vec();
        members(self.covariates()).for_each(|index| values[index] = Level::Absent);
        values
    }

    /// A run's values, checked. Labs write 0 or the low level for a factor that does not exist.
    pub fn accept_values(&self, field: &str, mut values: Vec<Level>) -> Result<Vec<Level>, Diagnostic> {
        for (index, factor) in self.factors.iter().enumerate() {
            let (value, name) = (&values[index], &factor.name);
            let parent = self.parent_of(index).filter(|_| !self.exists_in(index, &values));
            values[index] = match (parent, value) {
                (Some(_), _) if value.is_absent() || value.number() == Some(0.0) || value == factor.low() => {
                    Level::Absent
                }
                (Some((parent, labels)), _) => {
                    return Err(
                        diagnostic!(ValueWhereAbsent, field "{field}.{name}", "is {value}, but it exists only where {} is one of {}; give null, or check both",
                        self.factors[parent].name,
                        listed(labels.iter().map(Level::literal))),
                    );
                }
                (None, Level::Absent) if !factor.measured => {
                    return Err(
                        diagnostic!(SettingMissing, field "{field}", "lacks {name:?}; give the level of every factor"),
                    );
                }
                (None, _) => factor.accept(value).map_err(|fault| fault.at(&format!("{field}.{name}")))?,
            };
        }
        Ok(values)
    }

    /// The labels of its parent at which a factor exists, coded.
    pub(in crate::campaign) fn presence(&self, index: usize) -> Vec<Stretch> {
        let Some((parent, labels)) = self.parent_of(index) else { return Vec::new() };
        labels.iter().map(|label| Stretch::at(parent, self.factors[parent].code(label))).collect()
    }

    /// Where a factor does not exist the model has it low, so these rules keep searches from moving it there.
    pub(in crate::campaign) fn absence_rules(&self, index: usize) -> Vec<Rule> {
        let Some((parent, labels)) = self.parent_of(index) else { return Vec::new() };
        let others = self.factors[parent].levels.iter().filter(|label| !labels.contains(label));
        let raised = Stretch { factor: index, above: -1.0, below: f64::INFINITY };
        others.map(|label| Rule::new(vec![Stretch::at(parent, self.factors[parent].code(label)), raised])).collect()
    }

    pub(super) fn check_absences(&self) -> Result<(), Diagnostic> {
        for (index, factor) in self.factors.iter().enumerate() {
            let place = format!("factors[{index}]");
            if factor.measured && (!factor.is_numeric() || factor.hard_to_change || factor.only_with.is_some()) {
                return Err(
                    diagnostic!(UnfitCovariate, field "{place}.measured", "is for a number without hard_to_change or only_with; labels that are not set are blocks"),
                );
            }
            let Some(only_with) = &factor.only_with else { continue };
            let Some((name, labels)) =
                only_with.first().filter(|(_, labels)| only_with.len() == 1 && !labels.is_empty())
            else {
                return Err(
                    diagnostic!(OnlyWithMalformed, field "{place}.only_with", "must name one other factor, with at least one of its labels"),
                );
            };
            let place = format!("{place}.only_with");
            let parent = &self.factors[self.factor_index(&place, name)?];
            if parent.is_numeric() || parent.may_be_absent() {
                return Err(
                    diagnostic!(UnfitParent, field "{place}", "names {name:?}; name a factor that has labels, and is in every run"),
                );
            }
            labels.iter().try_for_each(|label| parent.listed(label).map(drop).map_err(|fault| fault.at(&place)))?;
        }
        if self.covariates().count_ones() as usize == self.factors.len() {
            return Err(diagnostic!(
                AllFactorsMeasured,
                "all are measured, which leaves nothing to set; add one that is not"
            )
            .at("factors"));
        }
        Ok(())
    }
}
