//! Changes to a campaign's factors, responses and blocks, which its runs and rules follow.

use indexmap::IndexMap;
use serde::Deserialize;
use utoipa::ToSchema;

use crate::campaign::definition::{Condition, Level, NewFactor, Response};
use crate::campaign::diagnostics::{Diagnostic, diagnostic};
use crate::campaign::text::check_text;
use crate::campaign::{Campaign, Status};

#[derive(Clone, Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct LevelCorrection {
    pub factor: String,
    /// The level as it was typed.
    pub from: Level,
    /// The level that the lab has used all along.
    pub to: Level,
}

impl Campaign {
    /// All at once, so that two names can swap.
    pub(super) fn rename(&mut self, new_names: &IndexMap<String, String>) -> Result<(), Diagnostic> {
        if new_names.is_empty() {
            return Ok(());
        }
        let definition = &mut self.definition;
        definition.rename_in_copies(new_names);
        let factors = definition.factors.iter_mut().map(|factor| &mut factor.name);
        let responses = definition.responses.iter_mut().map(|response| &mut response.name);
        let names: Vec<&mut String> = factors.chain(responses).chain(&mut definition.blocks).collect();
        for (old, new) in new_names {
            if !names.iter().any(|name| *name == old) {
                return Err(
                    diagnostic!(UnknownName, field "rename", "names {old:?}, which is no factor, response or block of this campaign"),
                );
            }
            check_text(&format!("rename.{old}"), new)?;
        }
        let renamed = |name: &String| new_names.get(name).unwrap_or(name).clone();
        for name in names {
            *name = renamed(name);
        }
        for rule in &mut definition.forbidden {
            *rule = rule.drain(..).map(|(name, condition)| (renamed(&name), condition)).collect();
        }
        for name in definition.mixtures.iter_mut().flat_map(|mixture| &mut mixture.factors) {
            *name = renamed(name);
        }
        for weights in definition.constraints.iter_mut().map(|constraint| &mut constraint.weights) {
            *weights = weights.drain(..).map(|(name, weight)| (renamed(&name), weight)).collect();
        }
        for only_with in definition.factors.iter_mut().filter_map(|factor| factor.only_with.as_mut()) {
            *only_with = only_with.drain(..).map(|(name, labels)| (renamed(&name), labels)).collect();
        }
        definition.fixed = definition.fixed.drain(..).map(|(name, level)| (renamed(&name), level)).collect();
        let candidates = definition.candidates.columns_mut();
        *candidates = candidates.drain(..).map(|(name, values)| (renamed(&name), values)).collect();
        definition.left_out = definition.left_out.drain(..).map(|(name, titles)| (renamed(&name), titles)).collect();
        definition.check_names().map_err(|fault| fault.at("rename"))
    }

    /// All at once for each factor, so that two levels can swap.
    pub(super) fn correct_levels(&mut self, corrections: &[LevelCorrection]) -> Result<(), Diagnostic> {
        let mut by_factor = IndexMap::<usize, Vec<&LevelCorrection>>::new();
        for (position, correction) in corrections.iter().enumerate() {
            let place = format!("correct_levels[{position}]");
            let index = self.definition.factor_index(&format!("{place}.factor"), &correction.factor)?;
            self.definition.factors[index]
                .listed(&correction.from)
                .map_err(|fault| fault.at(&format!("{place}.from")))?;
            let earlier = by_factor.entry(index).or_default();
            if earlier.iter().any(|other| other.from == correction.from) {
                return Err(
                    diagnostic!(LevelCorrectedTwice, field "{place}", "corrects the level {} a second time; keep one",
                    correction.from.literal()),
                );
            }
            earlier.push(correction);
        }
        by_factor.iter().try_for_each(|(&index, corrections)| self.correct_levels_of(index, corrections))
    }

    fn correct_levels_of(&mut self, index: usize, corrections: &[&LevelCorrection]) -> Result<(), Diagnostic> {
        let correct = |value: &mut Level| {
            if let Some(correction) = corrections.iter().find(|correction| correction.from == *value) {
                *value = correction.to.clone();
            }
        };
        let definition = &mut self.definition;
        let name = definition.factors[index].name.clone();
        let labels = definition.factors.iter_mut().filter_map(|other| other.only_with.as_mut()?.get_mut(&name));
        labels.flatten().for_each(correct);
        let factor = &mut definition.factors[index];
        let earlier = factor.clone();
        factor.levels.iter_mut().for_each(correct);
        factor.sort_levels();
        factor.refine_step_of(&earlier);
        factor.validate(&format!("correct_levels: {}", factor.name)).map_err(|fault| fault.about("correct_levels"))?;
        for condition in definition.forbidden.iter_mut().filter_map(|rule| rule.get_mut(&factor.name)) {
            if let Condition::Level(level) = condition {
                correct(level);
            }
        }
        definition.fixed.get_mut(&factor.name).into_iter().for_each(correct);
        definition.candidates.columns_mut().get_mut(&factor.name).into_iter().flatten().for_each(correct);
        for run in &mut self.runs {
            run.planned.iter_mut().chain([&mut run.settings]).for_each(|settings| correct(&mut settings[index]));
            if run.status != Status::Withdrawn {
                run.settings[index] = factor.accept(&run.settings[index]).map_err(|fault| {
                    let cause = format!("{} in run {} would not fit the new levels", factor.name, run.number);
                    diagnostic!(RunMissesNewLevels, "{cause}, so correct that run first: {fault}").at("correct_levels")
                })?;
            }
        }
        Ok(())
    }

    pub(super) fn add_factors(&mut self, added: &[NewFactor]) -> Result<(), Diagnostic> {
        if self.definition.demonstration && !added.is_empty() {
            return Err(diagnostic!(
                DemonstrationHasItsFactors,
                "a demonstration's simulated lab knows only its first factors; start another"
            )
            .at("add_factors"));
        }
        for (position, request) in added.iter().enumerate() {
            let place = format!("add_factors[{position}]");
            let (factor, so_far) = request.resolve_added(&place)?;
            let count = self.definition.candidates.len();
            if let Some(value) = so_far.clone().filter(|_| count > 0) {
                self.definition.candidates.columns_mut().insert(factor.name.clone(), vec![value; count]);
            }
            self.definition.factors.push(factor);
            self.definition.check_sizes()?;
            for run in &mut self.runs {
                let never_done = (run.status == Status::Withdrawn).then_some(&Level::Absent);
                let value = so_far.as_ref().or(never_done).ok_or_else(|| {
                    diagnostic!(SoFarMissing, field "{place}.so_far", "is missing; give the value that {} had in all earlier runs", request.name)
                })?;
                for settings in run.planned.iter_mut().chain([&mut run.settings]) {
                    *settings = self.definition.without_absent([&settings[..], std::slice::from_ref(value)].concat());
                }
            }
        }
        Ok(())
    }

    pub(super) fn add_responses(&mut self, added: &[Response]) -> Result<(), Diagnostic> {
        for (position, response) in added.iter().enumerate() {
            response.validate(&format!("add_responses[{position}]"))?;
            self.definition.responses.push(response.clone());
            self.definition.check_sizes()?;
            self.runs.iter_mut().for_each(|run| run.readings.push(Vec::new()));
        }
        Ok(())
    }

    pub(super) fn add_blocks(&mut self, names: &[String]) -> Result<(), Diagnostic> {
        for name in names {
            if !self.definition.blocks.contains(name) {
                self.definition.blocks.push(name.clone());
                self.definition.check_sizes()?;
                self.runs.iter_mut().for_each(|run| run.blocks.push(None));
            }
        }
        Ok(())
    }
}
