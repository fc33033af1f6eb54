//! Which of a campaign's runs and rules still apply in its follow-up.

use dabs_engine::model::bit;

use crate::campaign::definition::{
    Candidates, Combination, Condition, Definition, Factor, Level, LinearConstraint, MAX_RULES, Mixture, Settings,
};
use crate::campaign::diagnostics::{Diagnostic, check_count, diagnostic};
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
    pub leave_at: &'a Settings,
    pub factors: Vec<(Factor, EarlierValues)>,
    /// The dropped factors that may matter, and the value at which a run must have had each, if one is known.
    pub conditions: Vec<(usize, Option<Level>)>,
}

/// The ways in which a new run can meet a condition or a rule: none if it never does, and an empty one if it always does.
type Ways = Vec<Combination>;

/// The ways to meet both. Only a factor with labels can be named on both sides.
fn jointly(first: &Ways, second: &Ways) -> Ways {
    let join = |one: &Combination, other: &Combination| {
        let agree = other.iter().all(|(name, condition)| one.get(name).is_none_or(|own| own == condition));
        agree.then(|| one.clone().into_iter().chain(other.clone()).collect())
    };
    first.iter().flat_map(|one| second.iter().filter_map(move |other| join(one, other))).collect()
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
                let is_low =
                    old_values[*index].is_absent() && !self.old.factors[*index].measured && factor.only_with.is_none();
                let value = if is_low { self.old.factors[*index].low() } else { &old_values[*index] };
                Some(value.clone()).filter(|value| factor.accept(value).is_ok() || factor.clone().admit(value).is_ok())
            }
            EarlierValues::Always(value) => Some(value.clone()),
            EarlierValues::Unknown => None,
        };
        self.factors.iter().map(value).collect()
    }

    /// Whether one of the run's numbers is beyond what its new range can take.
    pub fn is_too_far(&self, run: &LabRun) -> bool {
        self.factors.iter().any(|(factor, past)| {
            matches!(past, EarlierValues::Factor(index) if factor.is_numeric() && !run.settings[*index].is_absent() && factor.clone().admit(&run.settings[*index]).is_err())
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

    /// The candidates that lie in the new ranges, and have each dropped factor where it stays.
    pub fn candidates(&self, warnings: &mut Warnings) -> Result<Candidates, Diagnostic> {
        let stay: Vec<(usize, &Level)> =
            self.dropped().filter_map(|index| Some((index, self.left_at(&self.old.factors[index].name)?))).collect();
        let carry = |old_values: Vec<Level>| -> Option<Settings> {
            let stays =
                |&(index, value): &(usize, &Level)| old_values[index] == *value || old_values[index].is_absent();
            let values = self.values(&old_values).filter(|_| stay.iter().all(stays))?;
            let named = self.factors.iter().map(|(factor, _)| factor).zip(values);
            named
                .map(|(factor, value)| (factor.code(&value).abs() <= 1.0).then(|| (factor.name.clone(), value)))
                .collect()
        };
        let kept: Vec<Settings> = self.old.candidate_values().filter_map(carry).collect();
        let message = match self.old.candidates.len() - kept.len() {
            0 => None,
            _ if kept.is_empty() => {
                return Err(diagnostic!(NoAllowedRun, field "candidates",
                    "must be given, since none of the earlier ones suits the new factors; [] allows any settings"));
            }
            dropped => Some(format!("{dropped} of the candidates do not suit the new factors, and are left out.")),
        };
        warnings.add_all(NoticeCode::CandidatesDropped, message);
        Ok(kept.into())
    }

    /// The value at which a dropped factor stays, if that is known.
    pub fn left_at(&self, name: &str) -> Option<&Level> {
        let advised = self.conditions.iter().find(|(index, _)| self.old.factors[*index].name == name);
        let advised = advised.and_then(|(_, value)| value.as_ref()).filter(|value| !value.is_absent());
        self.leave_at.get(name).or(self.old.fixed.get(name)).or(advised)
    }

    /// Rules that forbid what the earlier ones did. Those that cannot be stated are named, since a rule may be there
    /// for safety.
    pub fn rules(&self, warnings: &mut Warnings) -> Result<Vec<Combination>, Diagnostic> {
        let mut kept = Vec::new();
        for rule in &self.old.forbidden {
            let parts: Vec<Option<Ways>> =
                rule.iter().map(|(name, condition)| self.ways(name, condition)).collect::<Result<_, _>>()?;
            let combination = listed(rule.iter().map(|(name, condition)| format!("{name} {condition}")));
            let mut ways = vec![Combination::new()];
            for part in parts.iter().flatten() {
                ways = jointly(&ways, part);
                check_count("forbidden", kept.len() + ways.len(), 0, MAX_RULES)?;
            }
            if parts.contains(&None) && !ways.is_empty() {
                warnings.add(NoticeCode::RuleDropped, format!(
                    "The rule against {combination} names a factor or level that is gone. Forbid anew what is still unsafe."
                ));
            } else if ways.contains(&Combination::new()) {
                return Err(
                    diagnostic!(NoAllowedRun, field "leave_at", "breaks the rule against {combination}; give other values"),
                );
            } else {
                kept.extend(ways);
            }
        }
        Ok(kept)
    }

    /// None if the condition can neither be stated nor judged.
    fn ways(&self, name: &str, condition: &Condition) -> Result<Option<Ways>, Diagnostic> {
        let index = self.old.factor_index("forbidden", name)?;
        let old = &self.old.factors[index];
        let stretch = condition.stretch(index, old)?;
        let is_met = |value: &Level| {
            let has_code = old.levels.contains(value) || (old.is_numeric() && value.number().is_some());
            has_code && stretch.contains(old.code(value))
        };
        let way = |condition: Condition| Combination::from([(name.to_owned(), condition)]);
        let Some(new) = self.new_factor(index) else {
            return self
                .left_at(name)
                .map(|value| if is_met(value) { self.ways_to_exist(index) } else { Ok(Ways::new()) })
                .transpose();
        };
        Ok(match condition {
            _ if new.levels == old.levels && new.is_numeric() == old.is_numeric() => Some(vec![way(condition.clone())]),
            // A rule on a level reaches as far as the next one, so new levels would change what it forbids.
            _ if new.is_numeric() && old.is_numeric() => Some(vec![way(condition.as_range(old))]),
            Condition::Level(level) if new.is_numeric() => {
                new.levels.contains(level).then(|| vec![way(condition.clone())])
            }
            _ if old.is_numeric() && new.levels.iter().any(|label| label.number().is_none()) => None,
            _ => {
                Some(new.levels.iter().filter(|label| is_met(label)).cloned().map(Condition::Level).map(way).collect())
            }
        })
    }

    /// Where that is unknown, a dropped factor is taken to exist, which forbids more.
    fn ways_to_exist(&self, index: usize) -> Result<Ways, Diagnostic> {
        let always = || vec![Combination::new()];
        let Some((parent, labels)) = self.old.parent_of(index) else { return Ok(always()) };
        let at = |label: &Level| self.ways(&self.old.factors[parent].name, &Condition::Level(label.clone()));
        let ways: Option<Vec<Ways>> = labels.iter().map(at).collect::<Result<_, _>>()?;
        Ok(ways.map_or_else(always, |ways| ways.concat()))
    }

    /// Makes an ordinary factor of each whose parent is dropped at a label where it exists, and forgets labels that are gone.
    pub fn free_orphans(&mut self) -> Result<(), Diagnostic> {
        for place in 0..self.factors.len() {
            let factor = &self.factors[place].0;
            let Some((parent, labels)) = factor.only_with.as_ref().and_then(|only_with| only_with.first()) else {
                continue;
            };
            let is_dropped = self.dropped().any(|index| self.old.factors[index].name == *parent);
            if is_dropped && self.left_at(parent).is_none_or(|label| !labels.contains(label)) {
                let (name, labels) = (&factor.name, listed(labels.iter().map(Level::literal)));
                let cause = format!("{name:?} exists only where {parent:?} is one of {labels}");
                return Err(diagnostic!(
                    UnfitParent,
                    "{cause}; keep that factor, or leave it at such a label in leave_at"
                )
                .about("factors"));
            }
            let old_index = self.old.factor_index("factors", parent);
            let gone: Vec<Level> = old_index
                .ok()
                .and_then(|index| Some((&self.old.factors[index], self.new_factor(index)?)))
                .map_or_else(Vec::new, |(old, new)| {
                    old.levels.iter().filter(|label| !new.levels.contains(label)).cloned().collect()
                });
            let only_with = &mut self.factors[place].0.only_with;
            only_with.take_if(|_| is_dropped);
            for labels in only_with.iter_mut().flat_map(|only_with| only_with.values_mut()) {
                labels.retain(|label| !gone.contains(label));
            }
        }
        Ok(())
    }

    /// The mixtures and constraints among the factors that are kept, less what the dropped ones add where they stay.
    pub fn sums(&self) -> Result<(Vec<Mixture>, Vec<LinearConstraint>), Diagnostic> {
        let is_kept = |name: &String| self.factors.iter().any(|(factor, _)| factor.name == *name);
        let left_behind = |weights: Vec<(&String, f64)>| {
            let amount = |(name, weight): (&String, f64)| {
                let value = self.left_at(name).and_then(Level::number);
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
