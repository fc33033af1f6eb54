//! Changes to a campaign under way. None loses a run, and each goes into the history.

use dabs_engine::model::StatedPrior;
use serde_json::json;

use super::amendment::{Amendment, MaybeLevel};
use super::redefine::Redefinition;
use crate::campaign::definition::{Definition, FactorEdit, Level, ResponseEdit, Settings, StrategyName};
use crate::campaign::diagnostics::{Diagnostic, diagnostic};
use crate::campaign::history::room_of;
use crate::campaign::strategy::{ReadyPolicy, ResolvedStrategy, take_prior_of_policy};
use crate::campaign::{Author, Campaign};

impl Campaign {
    /// Changes nothing if it fails. `candidates` are the ready policies for the campaign as it will be.
    pub fn amend(
        &mut self,
        amendment: &Amendment,
        candidates: &[ReadyPolicy],
        author: &Author,
    ) -> Result<(), Diagnostic> {
        let author = author.signed(&amendment.by, &amendment.reason)?;
        let mut new = self.clone();
        new.rename(&amendment.rename)?;
        new.correct_levels(&amendment.correct_levels)?;
        new.add_factors(&amendment.add_factors)?;
        let recoded = amendment.edit_numbers(&mut new)?;
        new.add_responses(&amendment.add_responses)?;
        new.add_blocks(&amendment.blocks)?;
        amendment.edit_keys(&mut new.definition)?;
        amendment.change_plan(&mut new.definition)?;
        new.archived = amendment.archived.unwrap_or(self.archived);
        if new.archived != self.archived
            && new.definition == self.definition
            && new.runs == self.runs
            && amendment.policy_id.is_none()
            && amendment.strategy.is_none()
        {
            self.set_archived(new.archived, &author);
            return Ok(());
        }

        // What chooses its runs can still change, so that its policy can be deleted.
        let (name, strategy) = (self.definition.name.clone(), self.definition.strategy);
        if new.archived && (Definition { name, strategy, ..new.definition.clone() }) != self.definition {
            self.check_writable()?;
        }

        let added = amendment.add_factors.iter();
        let so_far: Settings = added.filter_map(|factor| Some((factor.name.clone(), factor.so_far.clone()?))).collect();
        let change = Redefinition {
            action: "amended",
            remarks: Vec::from_iter((!so_far.is_empty()).then(|| ("so_far", json!(so_far)))),
            recoded,
            transformed: amendment.transforms.keys().cloned().collect(),
            replaces_rules: amendment.forbidden.is_some(),
            replaces_sums: amendment.mixtures.is_some() || amendment.constraints.is_some(),
        };
        self.redefine(new, change, &author, |old, new| amendment.strategy_after(old, new, candidates))
    }

    /// This is checked against nothing, so that a campaign can always be put away. A full history keeps only the latest.
    fn set_archived(&mut self, archived: bool, author: &Author) {
        self.history.truncate(room_of(&self.history));
        self.history.push(author.event("amended", &json!({"archived": self.archived}), &json!({"archived": archived})));
        self.archived = archived;
    }

    /// Listed levels that lie inside the new range stay listed.
    fn change_range(&mut self, index: usize, [low, high]: [f64; 2]) {
        let renamed = self.former_names();
        let first_entries: Vec<_> = self.runs.iter().map(|run| run.first_entry(&self.definition, &renamed)).collect();
        let definition = &mut self.definition;
        let factor = &mut definition.factors[index];
        if (factor.low().number(), factor.high().number()) == (Some(low), Some(high)) {
            return;
        }
        // A rule on a level reaches as far as the next one, so new levels would change what it forbids.
        for condition in definition.forbidden.iter_mut().filter_map(|rule| rule.get_mut(&factor.name)) {
            *condition = condition.as_range(factor);
        }
        let is_inside = |level: &&Level| level.number().is_some_and(|at| low.min(high) < at && at < low.max(high));
        let inside = factor.levels[1..factor.levels.len() - 1].iter().filter(is_inside).cloned();
        let levels = [Level::from_f64(low)].into_iter().chain(inside).chain([Level::from_f64(high)]).collect();
        *factor = factor.edited([FactorEdit::Levels(levels)]);
        // An origin knows a level by its place, so it is made afresh.
        for (run, entry) in self.runs.iter_mut().zip(first_entries) {
            run.origin = entry.and_then(|entry| entry.digests(definition).into_iter().next());
        }
    }
}

fn number_index(definition: &Definition, field: &str, name: &str) -> Result<usize, Diagnostic> {
    let index = definition.factor_index(field, name)?;
    if !definition.factors[index].is_numeric() {
        return Err(
            diagnostic!(FactorIsCategorical, field "{field}", "names {name:?}, whose levels are labels; name a factor that is a number"),
        );
    }
    Ok(index)
}

impl Amendment {
    /// Sets ranges, scales and steps. Returns the index of each factor that they name, with the field that names it.
    fn edit_numbers(&self, campaign: &mut Campaign) -> Result<Vec<(usize, Option<&'static str>)>, Diagnostic> {
        let mut edited = Vec::new();
        for (name, &range) in &self.ranges {
            let index = number_index(&campaign.definition, "ranges", name)?;
            campaign.change_range(index, range);
            campaign.definition.factors[index].check_magnitude("ranges")?;
            edited.push((index, "ranges"));
        }
        for (field, name, edit) in self.number_edits() {
            let index = number_index(&campaign.definition, field, name)?;
            let factor = &mut campaign.definition.factors[index];
            *factor = factor.edited([edit]);
            edited.push((index, field));
        }
        for &(index, field) in &edited {
            let factor = &mut campaign.definition.factors[index];
            // `redefine` finds them afresh, under the new range and scale.
            factor.earlier_values = None;
            factor.validate(&factor.name).map_err(|fault| Diagnostic { field: None, ..fault }.at(field))?;
        }
        Ok(edited.into_iter().map(|(index, field)| (index, Some(field))).collect())
    }

    fn edit_keys(&self, definition: &mut Definition) -> Result<(), Diagnostic> {
        for (field, name, edit) in self.response_edits() {
            let index = definition.response_index(name).map_err(|fault| fault.at(field))?;
            definition.responses[index].set_key(edit);
        }
        let mut factor_edits = Vec::new();
        for (name, unit) in &self.units {
            match definition.response_index(name) {
                Ok(index) => definition.responses[index].set_key(ResponseEdit::Unit(unit.clone())),
                Err(_) => factor_edits.push(("units", name.as_str(), FactorEdit::Unit(unit.clone()))),
            }
        }
        for (field, name, edit) in factor_edits.into_iter().chain(self.factor_edits()) {
            let index = definition.factor_index(field, name)?;
            definition.factors[index].set_key(edit);
        }
        Ok(())
    }

    fn change_plan(&self, definition: &mut Definition) -> Result<(), Diagnostic> {
        if let Some(name) = &self.name {
            definition.name.clone_from(name);
        }
        definition.budget = self.budget.unwrap_or(definition.budget);
        definition.assurance = self.assurance.unwrap_or(definition.assurance);
        if self.policy_id.is_some() && definition.strategy != StrategyName::Policy {
            definition.strategy = StrategyName::Auto;
        }
        definition.strategy = self.strategy.unwrap_or(definition.strategy);
        if let Some(prior) = self.prior.clone() {
            definition.stated_prior = prior.for_storing(definition.factors.len());
        }
        if let Some(forbidden) = &self.forbidden {
            definition.forbidden.clone_from(forbidden);
        }
        if let Some(candidates) = &self.candidates {
            definition.candidates.clone_from(candidates);
        }
        if let Some(learn_from) = &self.learn_from {
            definition.learn_from.clone_from(learn_from);
            definition.check_shares_something()?;
        }
        if let Some(left_out) = &self.left_out {
            definition.left_out.clone_from(left_out);
        }
        if let Some(mixtures) = &self.mixtures {
            definition.mixtures.clone_from(mixtures);
        }
        if let Some(constraints) = &self.constraints {
            definition.constraints.clone_from(constraints);
        }
        for (name, MaybeLevel(value)) in &self.fixed {
            definition.factor_index("fixed", name)?;
            match value {
                Some(value) => definition.fixed.insert(name.clone(), value.clone()),
                None => definition.fixed.shift_remove(name),
            };
        }
        Ok(())
    }

    fn strategy_after(
        &self,
        old: &Campaign,
        new: &mut Definition,
        candidates: &[ReadyPolicy],
    ) -> Result<ResolvedStrategy, Diagnostic> {
        if self.strategy.is_some() || self.policy_id.is_some() {
            if self.prior.is_none() && new.stated_prior == StatedPrior::default().for_storing(new.factors.len()) {
                take_prior_of_policy(new, self.policy_id, candidates)?;
            }
            return ResolvedStrategy::resolve(new, self.policy_id, candidates);
        }
        if *new == (Definition { name: new.name.clone(), ..old.definition.clone() }) {
            return Ok(old.serving.clone());
        }
        old.serving.after_change(new, candidates)
    }
}
