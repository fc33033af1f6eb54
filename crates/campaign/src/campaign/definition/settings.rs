//! Between settings by name, a run's values in the order of the factors, and coded points.

use dabs_engine::model::Point;

use super::factor::Factor;
use super::level::{Level, Settings};
use super::{Candidates, Definition};
use crate::campaign::Remedy;
use crate::campaign::diagnostics::{Diagnostic, ErrorCode, diagnostic};
use crate::words::listed;

/// In a longer list of rules, finding those that conflict would take too long.
const MOST_NAMED: usize = 32;

impl Definition {
    /// The named factors and their checked values. `field` says where the settings stand in the request.
    pub fn some_values(&self, field: &str, settings: &Settings) -> Result<Vec<(usize, Level)>, Diagnostic> {
        let checked = |(name, value): (&String, &Level)| {
            let index = self.factor_index(field, name)?;
            if value.is_absent() {
                return Err(diagnostic!(NullLevel, field "{field}.{name}", "is null; a level is a number or a label"));
            }
            Ok((index, self.factors[index].accept(value).map_err(|fault| fault.at(&format!("{field}.{name}")))?))
        };
        settings.iter().map(checked).collect()
    }

    /// The checked value of every factor. A covariate may be left out, and so may a factor that does not exist there.
    pub fn values(&self, field: &str, settings: &Settings) -> Result<Vec<Level>, Diagnostic> {
        settings.keys().try_for_each(|name| self.factor_index(field, name).map(drop))?;
        let given = self.factors.iter().map(|factor| settings.get(&factor.name).cloned().unwrap_or(Level::Absent));
        self.accept_values(field, given.collect())
    }

    /// New values for a run that has some already. It keeps the covariates that `settings` leaves out, and all the
    /// rest if `settings` has nothing but covariates.
    pub fn values_over(&self, field: &str, settings: &Settings, earlier: &[Level]) -> Result<Vec<Level>, Diagnostic> {
        let is_covariate = |name: &String| self.factors.iter().any(|factor| factor.measured && factor.name == *name);
        let mut all = self.named(earlier);
        if settings.is_empty() || !settings.keys().all(is_covariate) {
            all.retain(|name, _| is_covariate(name));
        }
        all.extend(settings.clone());
        self.values(field, &all)
    }

    /// Entries of the form `FACTOR:LEVEL`.
    pub fn read_given(&self, entries: &[String]) -> Result<Settings, Diagnostic> {
        let mut settings = Settings::new();
        for entry in entries {
            // Names and labels may hold colons themselves, so the longest name that fits is meant.
            let split = |factor: &Factor| entry.strip_prefix(factor.name.as_str())?.strip_prefix(':');
            let fitting = self.factors.iter().filter_map(|factor| Some((factor, split(factor)?)));
            let (factor, text) = fitting.max_by_key(|(factor, _)| factor.name.len()).ok_or_else(|| {
                diagnostic!(
                    UnknownFactor,
                    "{entry:?} does not start with a factor of this campaign; write it as FACTOR:LEVEL"
                )
                .at("given")
            })?;
            let value =
                factor.accept(&factor.read_level(text)).map_err(|fault| fault.within(&factor.name).at("given"))?;
            if let Some(fixed) = self.fixed.get(&factor.name).filter(|&fixed| *fixed != value) {
                return Err(diagnostic!(
                    FactorFixed,
                    "{} is fixed at {fixed}; free it first, or leave it out",
                    factor.name
                )
                .at("given"));
            }
            if settings.insert(factor.name.clone(), value).is_some() {
                return Err(diagnostic!(GivenTwice, field "given", "names {} twice; keep one", factor.name));
            }
        }
        Ok(settings)
    }

    /// A covariate without a value is left out.
    pub fn named(&self, values: &[Level]) -> Settings {
        let pairs = self.factors.iter().zip(values).filter(|(factor, value)| !(factor.measured && value.is_absent()));
        pairs.map(|(factor, value)| (factor.name.clone(), value.clone())).collect()
    }

    pub fn point(&self, values: &[Level]) -> Point {
        Point::new(self.factors.iter().zip(values).map(|(factor, value)| factor.code(value)))
    }

    /// What to set. Listed levels, steps, candidates and `held` values come out exactly, and other numbers rounded.
    pub fn values_at(&self, point: &Point, held: &[(usize, Level)]) -> Vec<Level> {
        let values = self.factors.iter().enumerate().map(|(index, factor)| {
            match held.iter().find(|(other, _)| *other == index) {
                Some((_, value)) => value.clone(),
                None if factor.measured => Level::Absent,
                None => {
                    let code = point.level(index);
                    self.candidates.number_at(factor, code).unwrap_or_else(|| factor.level_at(code))
                }
            }
        });
        self.without_absent(values.collect())
    }

    /// The fixed factors, and those that a request holds, with their values.
    pub fn held_values(&self, hold: &Settings) -> Result<Vec<(usize, Level)>, Diagnostic> {
        let mut held = self.some_values("fixed", &self.fixed)?;
        for (index, value) in self.some_values("hold", hold)? {
            let name = &self.factors[index].name;
            match self.fixed.get(name) {
                None => held.push((index, value)),
                Some(fixed) if *fixed == value => {}
                Some(fixed) => {
                    let fix = "to free it, PATCH the campaign's fixed with null for it";
                    return Err(diagnostic!(FactorFixed, "the factor is fixed at {fixed}")
                        .at(&format!("hold.{name}"))
                        .remedy(Remedy::request(fix)));
                }
            }
        }
        Ok(held)
    }

    pub fn coded(&self, values: &[(usize, Level)]) -> Vec<(usize, f64)> {
        values.iter().map(|(index, value)| (*index, self.factors[*index].code(value))).collect()
    }

    pub(super) fn check_rules(&self) -> Result<(), Diagnostic> {
        self.check_not_measured("fixed", &self.fixed)?;
        self.held_values(&Settings::new())?;
        self.rules()?;
        self.sums()?;
        let Err(refusal) = self.region(&Settings::new(), &[]) else { return Ok(()) };
        if refusal.code == ErrorCode::RulesTooIntricate {
            return Err(refusal);
        }
        if !self.candidates.is_empty() {
            Self { candidates: Candidates::default(), ..self.clone() }.check_rules()?;
            return Err(diagnostic!(NoAllowedRun, field "candidates",
                "leave no run, since none keeps to the fixed factors, the rules and the sums; add one, or relax those"));
        }
        if self.mixtures.is_empty() && self.constraints.is_empty() {
            let field = if self.fixed.is_empty() { "forbidden" } else { "fixed and forbidden" };
            return Err(diagnostic!(NoAllowedRun, "{refusal}").at(field));
        }
        Err(diagnostic!(NoAllowedRun, "{}: {refusal}", listed(self.conflicting_rules())))
    }

    /// Where no allowed run is found: rules under which still none is found, though each is needed for that.
    fn conflicting_rules(&self) -> Vec<String> {
        type Removal = fn(&mut Definition, usize);
        let lists: [(&str, usize, Removal); 4] = [
            ("forbidden", self.forbidden.len(), |rest, index| drop(rest.forbidden.remove(index))),
            ("constraints", self.constraints.len(), |rest, index| drop(rest.constraints.remove(index))),
            ("mixtures", self.mixtures.len(), |rest, index| drop(rest.mixtures.remove(index))),
            ("fixed", self.fixed.len(), |rest, index| drop(rest.fixed.shift_remove_index(index))),
        ];
        let (mut kept, mut names) = (self.clone(), Vec::new());
        let mut is_settled = true;
        for (list, count, remove) in lists {
            for index in (0..count).rev() {
                let mut rest = kept.clone();
                remove(&mut rest, index);
                // Once the solver has given up, the rest are named untried.
                let refusal = (count <= MOST_NAMED && is_settled).then(|| rest.region(&Settings::new(), &[]).err());
                let code = refusal.flatten().map(|refusal| refusal.code);
                is_settled &= code != Some(ErrorCode::RulesTooIntricate);
                match self.fixed.get_index(index).filter(|_| list == "fixed") {
                    _ if code == Some(ErrorCode::NoAllowedRun) => kept = rest,
                    _ if count > MOST_NAMED => names.extend((index == 0).then(|| list.into())),
                    Some((name, _)) => names.push(format!("fixed.{name}")),
                    None => names.push(format!("{list}[{index}]")),
                }
            }
        }
        names.reverse();
        names
    }

    pub fn check_not_measured(&self, field: &str, settings: &Settings) -> Result<(), Diagnostic> {
        match self.factors.iter().find(|factor| factor.measured && settings.contains_key(&factor.name)) {
            Some(Factor { name, .. }) => {
                Err(diagnostic!(CovariateSet, field "{field}", "names {name:?}, which is measured and never set"))
            }
            None => Ok(()),
        }
    }
}
