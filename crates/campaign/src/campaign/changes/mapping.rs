//! Which of a campaign's runs and rules still apply in its follow-up.

use dabs_engine::model::bit;

use crate::campaign::definition::{
    Combination, Condition, Definition, Factor, Level, LinearConstraint, Mixture, Settings,
};
use crate::campaign::diagnostics::{Diagnostic, diagnostic};
use crate::campaign::runs::LabRun;
use crate::campaign::{NoticeCode, Warnings};
use crate::words::listed;

/// Where a factor of the new campaign has its values in the earlier runs.
pub enum EarlierValues {
    Factor(usize),
    Always(Level),
    Unknown,
}

/// How the earlier campaign's runs and rules map onto the new factors.
pub struct Mapping<'a> {
    pub old: &'a Definition,
    pub factors: Vec<(Factor, EarlierValues)>,
    /// The dropped factors that may matter, and the value at which a run must have had each, if one is known.
    pub conditions: Vec<(usize, Option<Level>)>,
}

impl Mapping<'_> {
    fn new_factor(&self, old_index: usize) -> Option<&Factor> {
        let found =
            self.factors.iter().find(|(_, past)| matches!(past, EarlierValues::Factor(index) if *index == old_index));
        found.map(|(factor, _)| factor)
    }

    pub fn dropped(&self) -> impl Iterator<Item = usize> {
        (0..self.old.factors.len()).filter(|&index| self.new_factor(index).is_none())
    }

    pub fn warnings(&self) -> Vec<String> {
        if self.old.demonstration {
            return vec!["This demonstration has a new simulated lab, so no run is carried over.".into()];
        }
        let dropped = self.conditions.iter().map(|(index, value)| {
            let factor = &self.old.factors[*index];
            let name = &factor.name;
            match value {
                Some(value) => format!(
                    "{name} may matter, so keep it at {}: only runs done there are carried over.",
                    factor.with_unit(value)
                ),
                None => format!("{name} may matter, so no run is carried over. Say in leave_at where it will stay."),
            }
        });
        let unknown = self.factors.iter().filter(|(_, past)| matches!(past, EarlierValues::Unknown));
        let unknown = unknown.map(|(factor, _)| {
            format!("{} is new, so no run is carried over. Say in its so_far which value it had.", factor.name)
        });
        dropped.chain(unknown).collect()
    }

    /// None if a value is unknown, or too far from the new factor's range or no label of it.
    fn values(&self, old_values: &[Level]) -> Option<Vec<Level>> {
        let value = |(factor, past): &(Factor, EarlierValues)| match past {
            EarlierValues::Factor(index) => {
                Some(old_values[*index].clone()).filter(|value| factor.clone().admit(value).is_ok())
            }
            EarlierValues::Always(value) => Some(value.clone()),
            EarlierValues::Unknown => None,
        };
        self.factors.iter().map(value).collect()
    }

    /// Whether one of the run's numbers is beyond what its new range can take.
    pub fn is_too_far(&self, run: &LabRun) -> bool {
        self.factors.iter().any(|(factor, past)| {
            matches!(past, EarlierValues::Factor(index) if factor.is_numeric() && factor.clone().admit(&run.settings[*index]).is_err())
        })
    }

    /// The run in the new campaign's terms, if it still applies. It keeps its id and its history.
    pub fn carry(&self, run: &LabRun, number: usize) -> Option<LabRun> {
        let meets_conditions = self
            .conditions
            .iter()
            .all(|(index, value)| value.as_ref() == Some(&run.settings[*index]) || run.settings[*index].is_absent());
        // It may have been a dropped factor that made a run impossible.
        let is_doubtful = run.impossible && self.dropped().next().is_some();
        if self.old.demonstration || !meets_conditions || is_doubtful {
            return None;
        }
        let settings = self.values(&run.settings)?;
        let was_held =
            |past: &EarlierValues| matches!(past, EarlierValues::Factor(index) if run.held & bit(*index) != 0);
        let held = self.factors.iter().enumerate().filter(|(_, (_, past))| was_held(past));
        Some(LabRun {
            number,
            held: held.map(|(index, _)| bit(index)).sum(),
            planned: run.planned.as_ref().map(|planned| self.values(planned).unwrap_or_else(|| settings.clone())),
            settings,
            // These recognise a result by factors and levels that the new campaign may not have.
            origin: None,
            sheet_marks: Vec::new(),
            ..run.clone()
        })
    }

    /// The rules that can still be stated. The others are named, since a rule may be there for safety.
    pub fn rules(&self, warnings: &mut Warnings) -> Vec<Combination> {
        let still_applies = |(name, condition): (&String, &Condition)| {
            let factor = self.factors.iter().map(|(factor, _)| factor).find(|factor| factor.name == *name);
            factor.is_some_and(|factor| match condition {
                Condition::Level(level) => factor.levels.contains(level),
                Condition::Range(_) => factor.is_numeric(),
            })
        };
        let mut kept = Vec::new();
        for rule in &self.old.forbidden {
            if rule.iter().all(still_applies) {
                kept.push(rule.clone());
            } else {
                let combination = listed(rule.iter().map(|(name, condition)| format!("{name} {condition}")));
                warnings.add(NoticeCode::RuleDropped, format!(
                    "The rule against {combination} names a factor or level that is gone. Forbid anew what is still unsafe."
                ));
            }
        }
        kept
    }

    /// The mixtures and constraints among the factors that are kept, less what the dropped ones add where they stay.
    pub fn sums(&self, leave_at: &Settings) -> Result<(Vec<Mixture>, Vec<LinearConstraint>), Diagnostic> {
        let is_kept = |name: &String| self.factors.iter().any(|(factor, _)| factor.name == *name);
        let left_behind = |weights: Vec<(&String, f64)>| {
            let amount = |(name, weight): (&String, f64)| {
                let value = leave_at.get(name).or(self.old.fixed.get(name)).and_then(Level::number);
                value.map(|value| weight * value).ok_or_else(|| {
                    diagnostic!(ComponentDropped, "{name:?} is in a mixture or a constraint; keep it in factors, or say in leave_at where it stays").about("factors")
                })
            };
            weights.into_iter().filter(|(name, _)| !is_kept(name)).map(amount).sum::<Result<f64, Diagnostic>>()
        };
        let (mut mixtures, mut constraints) = (Vec::new(), Vec::new());
        for Mixture { factors, total } in self.old.mixtures.iter().filter(|own| own.factors.iter().any(is_kept)) {
            let total = total - left_behind(factors.iter().map(|name| (name, 1.0)).collect())?;
            mixtures.push(Mixture { factors: factors.iter().filter(|name| is_kept(name)).cloned().collect(), total });
        }
        for mut own in self.old.constraints.iter().filter(|own| own.weights.keys().any(is_kept)).cloned() {
            let taken = left_behind(own.weights.iter().map(|(name, weight)| (name, *weight)).collect())?;
            own.weights.retain(|name, _| is_kept(name));
            own.at_least.iter_mut().chain(&mut own.at_most).for_each(|limit| *limit -= taken);
            constraints.push(own);
        }
        Ok((mixtures, constraints))
    }

    /// A factor that gets new levels is meant to vary again.
    pub fn fixed(&self) -> Settings {
        let is_unchanged = |name: &String| {
            self.factors.iter().any(|(factor, _)| factor.name == *name && self.old.factors.contains(factor))
        };
        self.old
            .fixed
            .iter()
            .filter(|(name, _)| is_unchanged(name))
            .map(|(name, value)| (name.clone(), value.clone()))
            .collect()
    }
}
