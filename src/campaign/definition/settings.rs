//! Between settings by name, a run's values in the order of the factors, and coded points.

use super::Definition;
use super::factor::Factor;
use super::level::{Level, Settings};
use crate::campaign::fault::{Fault, invalid};
use crate::model::Point;

impl Definition {
    /// The named factors and their checked values. `field` says where the settings stand in the request.
    pub fn some_values(&self, field: &str, settings: &Settings) -> Result<Vec<(usize, Level)>, Fault> {
        let checked = |(name, value): (&String, &Level)| {
            let index = self.factor_index(field, name)?;
            Ok((index, self.factors[index].accept(value).map_err(|fault| fault.at(&format!("{field}.{name}")))?))
        };
        settings.iter().map(checked).collect()
    }

    /// The checked value of every factor.
    pub fn values(&self, field: &str, settings: &Settings) -> Result<Vec<Level>, Fault> {
        let mut given = self.some_values(field, settings)?;
        if let Some(missing) = self.factors.iter().find(|factor| !settings.contains_key(&factor.name)) {
            return Err(invalid!("{field} lacks {:?}; give the level of every factor", missing.name));
        }
        given.sort_by_key(|(index, _)| *index);
        Ok(given.into_iter().map(|(_, value)| value).collect())
    }

    /// Entries of the form `FACTOR:LEVEL`.
    pub fn read_given(&self, entries: &[String]) -> Result<Settings, Fault> {
        let mut settings = Settings::new();
        for entry in entries {
            // Names and labels may hold colons themselves, so the longest name that fits is meant.
            let split = |factor: &Factor| entry.strip_prefix(factor.name.as_str())?.strip_prefix(':');
            let fitting = self.factors.iter().filter_map(|factor| Some((factor, split(factor)?)));
            let (factor, text) = fitting.max_by_key(|(factor, _)| factor.name.len()).ok_or_else(|| {
                invalid!("given: {entry:?} does not start with a factor of this campaign; write it as FACTOR:LEVEL")
            })?;
            let value = factor
                .accept(&factor.read_level(text))
                .map_err(|fault| fault.at(&format!("given: {}", factor.name)))?;
            if let Some(fixed) = self.fixed.get(&factor.name).filter(|&fixed| *fixed != value) {
                return Err(invalid!("given: {} is fixed at {fixed}; free it first, or leave it out", factor.name));
            }
            if settings.insert(factor.name.clone(), value).is_some() {
                return Err(invalid!("given names {} twice; keep one", factor.name));
            }
        }
        Ok(settings)
    }

    pub fn named(&self, values: &[Level]) -> Settings {
        self.factors.iter().zip(values).map(|(factor, value)| (factor.name.clone(), value.clone())).collect()
    }

    pub fn point(&self, values: &[Level]) -> Point {
        Point::new(self.factors.iter().zip(values).map(|(factor, value)| factor.code(value)))
    }

    /// Listed levels and fixed values come out exactly, and other numbers rounded.
    pub fn values_at(&self, point: &Point) -> Vec<Level> {
        let values = self.factors.iter().enumerate().map(|(index, factor)| {
            let fixed = self.fixed.get(&factor.name).filter(|value| factor.code(value) == point.level(index));
            fixed.cloned().unwrap_or_else(|| factor.level_at(point.level(index)))
        });
        values.collect()
    }

    /// The fixed factors, and those that a request holds, with their values.
    pub fn held_values(&self, hold: &Settings) -> Result<Vec<(usize, Level)>, Fault> {
        let mut held = self.some_values("fixed", &self.fixed)?;
        for (index, value) in self.some_values("hold", hold)? {
            let name = &self.factors[index].name;
            match self.fixed.get(name) {
                None => held.push((index, value)),
                Some(fixed) if *fixed == value => {}
                Some(fixed) => {
                    return Err(invalid!(
                        "hold.{name}: the factor is fixed at {fixed}; to free it, PATCH the campaign's fixed with null for it"
                    ));
                }
            }
        }
        Ok(held)
    }

    pub fn coded(&self, values: &[(usize, Level)]) -> Vec<(usize, f64)> {
        values.iter().map(|(index, value)| (*index, self.factors[*index].code(value))).collect()
    }

    pub(super) fn check_rules(&self) -> Result<(), Fault> {
        let fixed = self.coded(&self.held_values(&Settings::new())?);
        let field = if fixed.is_empty() { "forbidden" } else { "fixed and forbidden" };
        self.region(self.rules()?, &fixed, 0).map(drop).map_err(|refusal| invalid!("{field}: {refusal}"))
    }
}
