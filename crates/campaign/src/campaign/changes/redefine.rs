//! Giving a campaign a new definition: its runs are checked against it, and the change goes into the history.

use dabs_engine::model::members;
use serde::Serialize;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::campaign::history::is_full;
use crate::campaign::{
    Author, Campaign, Definition, Diagnostic, Factor, LabRun, Level, ResolvedStrategy, Status, diagnostic,
};

/// What a request says of its change, beyond the new definition.
#[derive(Default)]
pub(super) struct Redefinition {
    /// The history's word for the change.
    pub action: &'static str,
    /// Further keys for the history's `after`.
    pub remarks: Vec<(&'static str, Value)>,
    /// The factors whose range, scale or step may be new, each with the request's field that a refusal should name.
    pub recoded: Vec<(usize, Option<&'static str>)>,
    /// The names of the responses that were given a transform.
    pub transformed: Vec<String>,
    /// Open runs must keep the rules that a request states, but not those that only follow a new name or range.
    pub replaces_rules: bool,
    /// Whether the request states mixtures or constraints, which open runs must then keep.
    pub replaces_sums: bool,
}

impl Campaign {
    /// Becomes `new`, whose runs already have a place for each factor, response and block. `strategy` is given this
    /// campaign and the valid new definition. Changes nothing if it fails.
    pub(super) fn redefine(
        &mut self,
        mut new: Self,
        change: Redefinition,
        author: &Author,
        strategy: impl FnOnce(&Self, &mut Definition) -> Result<ResolvedStrategy, Diagnostic>,
    ) -> Result<(), Diagnostic> {
        for &(index, field) in &change.recoded {
            new.admit_earlier_values(index).map_err(|fault| field.into_iter().fold(fault, Diagnostic::at))?;
        }
        for (index, response) in self.definition.responses.iter().enumerate() {
            if new.definition.responses[index].kind != response.kind {
                new.follow_kind(index)?;
            }
        }
        change.transformed.iter().try_for_each(|name| new.check_transform(name))?;
        new.definition.give_components_steps();
        new.definition.validate()?;
        check_open_runs_stay_whole(self, &new)?;
        new.follow_absences(self, author)?;
        check_budget_and_open_runs(self, &new, &change)?;
        new.serving = strategy(self, &mut new.definition)?;

        let (before, mut after) = (facts(self, &new), facts(&new, self));
        for (key, value) in change.remarks {
            after[key] = value;
        }
        author.record(&mut new.history, change.action, &before, &after)?;
        *self = new;
        Ok(())
    }

    /// Lets this factor go on accepting the values that its runs have had, wherever its range now lies.
    fn admit_earlier_values(&mut self, index: usize) -> Result<(), Diagnostic> {
        let factor = &mut self.definition.factors[index];
        // Whether a value may be absent is for `follow_absences` to say.
        for run in self.runs.iter().filter(|run| run.status != Status::Withdrawn && !run.settings[index].is_absent()) {
            let admitted = factor.admit(&run.settings[index]);
            admitted
                .map_err(|fault| diagnostic!(RunOutsideNewRange, "{} in run {}: {fault}", factor.name, run.number))?;
        }
        Ok(())
    }

    /// Brings the runs in line with where each factor exists. A value that this takes away stays in the run's history, and
    /// comes back if the factor does. So does the corrected level of an open run, which its sheet may still have.
    fn follow_absences(&mut self, old: &Self, author: &Author) -> Result<(), Diagnostic> {
        let definition = &mut self.definition;
        let optional = old.definition.factors_where(|factor| factor.only_with.is_some());
        let renamed = old.former_names();
        for run in self.runs.iter_mut().filter(|run| run.status != Status::Withdrawn) {
            let mut values = run.settings.clone();
            for index in members(optional & !definition.covariates()) {
                if values[index].is_absent() && definition.exists_in(index, &values) {
                    let factor = &mut definition.factors[index];
                    let taken = value_before_absence(run, &old.definition.factors[index].name, &renamed);
                    values[index] = taken.unwrap_or_else(|| factor.low().clone());
                    factor.admit(&values[index]).map_err(|fault| {
                        diagnostic!(RunOutsideNewRange, "{} in run {}: {fault}", factor.name, run.number)
                    })?;
                }
            }
            let accepted = definition.accept_values(&format!("run {}: settings", run.number), values);
            let values = accepted
                .map_err(|fault| diagnostic!(ChangeMissesRuns, "the change does not fit the runs so far; {fault}"))?;
            let mut before = std::mem::replace(&mut run.settings, values);
            if let Some(old) = old.runs.get(run.index()).filter(|_| run.status == Status::Pending) {
                before[..old.settings.len()].clone_from_slice(&old.settings);
            }
            if before != run.settings && !is_full(&run.history) {
                let facts = |values: &[Level]| json!({"settings": definition.named(values)});
                run.history.push(author.event("amended", &facts(&before), &facts(&run.settings)));
            }
            if let Some(planned) = &mut run.planned {
                let known =
                    planned.iter().zip(&run.settings).zip(&definition.factors).map(|((asked, used), factor)| {
                        if asked.is_absent() && !factor.measured { used } else { asked }
                    });
                *planned = definition.without_absent(known.cloned().collect());
            }
        }
        Ok(())
    }

    /// Stores a response's readings as its new kind keeps them.
    fn follow_kind(&mut self, index: usize) -> Result<(), Diagnostic> {
        let response = &self.definition.responses[index];
        for run in self.runs.iter_mut().filter(|run| !run.readings[index].is_empty()) {
            run.readings[index] = response.accept_all(&run.readings[index]).map_err(|fault| {
                diagnostic!(
                    ResultMissesKind,
                    "{} in run {} does not suit that kind, so correct that run first: {fault}",
                    response.name,
                    run.number
                )
                .at("kinds")
            })?;
        }
        Ok(())
    }

    fn check_transform(&self, name: &str) -> Result<(), Diagnostic> {
        let index = self.definition.response_index(name)?;
        let scale = self.scale(index, self.definition.responses[index].transform);
        let is_outside =
            |run: &&LabRun| run.result(index).is_some_and(|result| scale.forward(result.value()).is_none());
        let Some(LabRun { number, .. }) = self.with_status(Status::Observed).find(is_outside) else { return Ok(()) };
        let message =
            format!("{name} of run {number} is not positive and has no logarithm; correct or exclude it first");
        Err(diagnostic!(NoLogarithmOfResult, "{message}").at("transforms"))
    }
}

/// The value that an earlier change of the campaign took from the run, under this name or a former one.
fn value_before_absence(run: &LabRun, name: &str, renamed: &[(String, String)]) -> Option<Level> {
    let former = renamed.iter().filter(|(_, now)| now == name).map(|(then, _)| then.as_str());
    let names: Vec<&str> = [name].into_iter().chain(former).collect();
    let (event, value) = run.history.iter().rev().find_map(|event| {
        let name = names.iter().find(|name| event.after["settings"].get(name) == Some(&Value::Null))?;
        Some((event, &event.before["settings"][name])).filter(|(_, value)| !value.is_null())
    })?;
    serde_json::from_value(value.clone()).ok().filter(|_| event.action == "amended")
}

/// A run that was handed out with a value for a factor would pass that off as measured.
fn check_open_runs_stay_whole(old: &Campaign, new: &Campaign) -> Result<(), Diagnostic> {
    let newly_measured = new.definition.covariates() & !old.definition.covariates();
    let has_value = |run: &&LabRun| {
        members(newly_measured).any(|index| run.settings.get(index).is_some_and(|value| !value.is_absent()))
    };
    match old.with_status(Status::Pending).filter(|run| !run.source.is_the_lab()).find(has_value) {
        Some(run) => Err(
            diagnostic!(ChangeMissesRuns, field "measured", "names a factor that the open run {} sets; send its result or withdraw that run first", run.number),
        ),
        None => Ok(()),
    }
}

fn check_budget_and_open_runs(old: &Campaign, new: &Campaign, change: &Redefinition) -> Result<(), Diagnostic> {
    let definition = &new.definition;
    let spent = new.runs.iter().filter(|run| run.status.spends_budget()).count();
    if definition.budget < old.definition.budget && definition.budget < spent {
        return Err(
            diagnostic!(BudgetBelowRuns, field "budget", "{} is below the {spent} runs already done or handed out", definition.budget),
        );
    }
    if change.replaces_rules && definition.forbidden != old.definition.forbidden {
        let rules = definition.rules()?;
        let is_forbidden = |run: &&LabRun| rules.iter().any(|rule| rule.forbids(&definition.point(&run.settings)));
        if let Some(run) = new.with_status(Status::Pending).find(is_forbidden) {
            return Err(
                diagnostic!(OpenRunForbidden, field "forbidden", "rules out the open run {}; withdraw that run first", run.number),
            );
        }
    }
    let earlier_sums = old.definition.sums()?;
    for (place, sum) in definition.sums()?.into_iter().filter(|_| change.replaces_sums) {
        let is_new = earlier_sums.iter().all(|(_, earlier)| *earlier != sum);
        let mut chosen = new.with_status(Status::Pending).filter(|run| !run.source.is_the_lab());
        if let Some(run) = chosen.find(|run| is_new && !sum.holds(&definition.point(&run.settings))) {
            return Err(
                diagnostic!(OpenRunBreaksSum, field "{place}", "rules out the open run {}; withdraw that run first", run.number),
            );
        }
    }
    Ok(())
}

/// Stands for a table that is too large to keep twice with every change.
fn digest(table: &impl Serialize) -> String {
    hex::encode(&Sha256::digest(serde_json::to_vec(table).expect("it is plain data"))[..8])
}

fn factor_facts(factor: &Factor) -> Value {
    let mut facts = json!(Factor { descriptors: Default::default(), ..factor.clone() });
    if !factor.descriptors.is_empty() {
        let names: Vec<&String> = factor.descriptors.columns().keys().collect();
        facts["descriptors"] = json!({"names": names, "digest": digest(&factor.descriptors)});
    }
    facts
}

/// What the history shows of a campaign. Of its many factors, only those that differ in the other.
fn facts(campaign: &Campaign, other: &Campaign) -> Value {
    let definition = &campaign.definition;
    let factors = definition.factors.iter().enumerate();
    let differing: Vec<Value> = factors
        .filter(|&(index, factor)| other.definition.factors.get(index) != Some(factor))
        .map(|(_, factor)| factor_facts(factor))
        .collect();
    let copies = definition.learn_from.copies().iter();
    let learn_from: Vec<Value> =
        copies.map(|copy| json!({"campaign_id": copy.id, "name": copy.name, "digest": digest(copy)})).collect();
    let candidates = &definition.candidates;
    json!({
        "archived": campaign.archived,
        "policy_id": campaign.serving.policy_id,
        "name": definition.name,
        "budget": definition.budget,
        "strategy": definition.strategy,
        "prior": definition.stated_prior,
        "forbidden": definition.forbidden,
        "mixtures": definition.mixtures,
        "constraints": definition.constraints,
        "fixed": definition.fixed,
        "candidates": {"count": candidates.len(), "digest": digest(candidates)},
        "learn_from": learn_from,
        "left_out": definition.left_out,
        "assurance": definition.assurance,
        "factors": differing,
        "responses": definition.responses,
        "blocks": definition.blocks,
    })
}
