//! Which factors, labels and responses a campaign shares with an earlier one.

use std::collections::HashMap;

use indexmap::IndexMap;
use serde::Serialize;
use utoipa::ToSchema;
use uuid::Uuid;

use super::summary::{EarlierCampaign, EarlierFactor, EarlierResponse, LearnFrom};
use crate::campaign::definition::{Definition, Factor, Level};
use crate::campaign::diagnostics::{Diagnostic, diagnostic};
use crate::campaign::text::{folded, normalised};
use crate::words::listed;

/// Two ranges are the same stretch of one quantity if they share this much of the narrower one.
const LEAST_OVERLAP: f64 = 0.5;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum MatchedBy {
    /// Labels with the same name.
    Label,
    /// Equal numbers, since the units agree and the ranges overlap.
    Value,
    /// The least with the least and the greatest with the greatest, since the units or the ranges differ.
    Position,
}

/// What a campaign shares with one that it learns from.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Learned {
    pub campaign_id: Uuid,
    /// As it was when it was copied.
    pub name: String,
    /// The number of its runs, by the name of each shared response.
    pub responses: IndexMap<String, usize>,
    /// How the levels were matched, by the name of each shared factor.
    pub factors: IndexMap<String, MatchedBy>,
    /// This campaign's factors of which it says nothing.
    pub unmatched_factors: Vec<String>,
    /// By the name of a shared factor, this campaign's labels that it did not try.
    #[schema(value_type = HashMap<String, Vec<Level>>)]
    pub unmatched_labels: IndexMap<String, Vec<Level>>,
    /// The same in sentences.
    pub summary: String,
}

/// One factor's counterpart in an earlier campaign.
pub(super) struct Counterpart {
    /// Its place among the earlier factors.
    pub earlier: usize,
    pub levels: Levels,
    /// The share of this factor's labels, or of its range, that the earlier one had.
    pub coverage: f64,
}

pub(super) enum Levels {
    /// Each of this factor's labels' place among the earlier levels.
    Labels(Vec<Option<usize>>),
    /// Each earlier level's code here, which is not finite where it has no logarithm.
    Numbers(MatchedBy, Vec<f64>),
}

/// Each name's place among the earlier ones. Spacing and case count only where they tell names apart.
fn places(names: &[String], earlier: &[String]) -> Vec<Option<usize>> {
    let mut found = vec![None; names.len()];
    let mut is_taken = vec![false; earlier.len()];
    for spelling in [str::to_owned, normalised, folded] {
        let mut spelt: HashMap<String, [Vec<usize>; 2]> = HashMap::new();
        for index in (0..names.len()).filter(|&index| found[index].is_none()) {
            spelt.entry(spelling(&names[index])).or_default()[0].push(index);
        }
        for index in (0..earlier.len()).filter(|&index| !is_taken[index]) {
            spelt.entry(spelling(&earlier[index])).or_default()[1].push(index);
        }
        for [own, other] in spelt.values() {
            if let ([own], [other]) = (&own[..], &other[..]) {
                (found[*own], is_taken[*other]) = (Some(*other), true);
            }
        }
    }
    found
}

/// The levels and their coverage. None unless at least two match.
fn matched_levels(factor: &Factor, earlier: &EarlierFactor) -> Option<(Levels, f64)> {
    let Some(coding) = factor.coding() else {
        let texts = |levels: &[Level]| levels.iter().map(Level::to_string).collect::<Vec<_>>();
        let places = places(&texts(&factor.levels), &texts(&earlier.levels));
        let shared = places.iter().flatten().count();
        return (shared > 1).then(|| (Levels::Labels(places), shared as f64 / factor.levels.len() as f64));
    };
    let numbers: Vec<f64> = earlier.levels.iter().filter_map(Level::number).collect();
    let (&least, &most) = numbers.first().zip(numbers.last()).filter(|_| earlier.is_numeric)?;
    let ends = [least.max(coding.low.min(coding.high)), most.min(coding.low.max(coding.high))];
    let [unit, earlier_unit] =
        [&factor.unit, &earlier.unit].map(|unit| normalised(unit.as_deref().unwrap_or_default()));
    let agree_in_unit = unit == earlier_unit || unit.is_empty() || earlier_unit.is_empty();
    if agree_in_unit && ends[1] - ends[0] >= LEAST_OVERLAP * coding.width().min(most - least) {
        let codes = numbers.iter().map(|&number| coding.code(number)).collect();
        let coverage = (coding.code(ends[1]) - coding.code(ends[0])).abs() / 2.0;
        return Some((Levels::Numbers(MatchedBy::Value, codes), coverage));
    }
    let way = (coding.high - coding.low).signum();
    let codes = (0..numbers.len()).map(|place| way * (2.0 * place as f64 / (numbers.len() - 1) as f64 - 1.0));
    Some((Levels::Numbers(MatchedBy::Position, codes.collect()), 1.0))
}

impl EarlierCampaign {
    /// One entry for each of the definition's factors.
    pub(super) fn counterparts(&self, definition: &Definition) -> Vec<Option<Counterpart>> {
        let names: Vec<String> = definition.factors.iter().map(|factor| factor.name.clone()).collect();
        let earlier: Vec<String> = self.factors.iter().map(|factor| factor.name.clone()).collect();
        let counterpart = |(factor, place): (&Factor, Option<usize>)| {
            let was_varied = |&place: &usize| self.responses.iter().any(|own| own.probabilities[place].is_some());
            let earlier = place.filter(was_varied)?;
            let (levels, coverage) = matched_levels(factor, &self.factors[earlier])?;
            Some(Counterpart { earlier, levels, coverage })
        };
        definition.factors.iter().zip(places(&names, &earlier)).map(counterpart).collect()
    }

    /// One entry for each of the definition's responses.
    pub(super) fn shared_responses(&self, definition: &Definition) -> Vec<Option<&EarlierResponse>> {
        let names: Vec<String> = definition.responses.iter().map(|response| response.name.clone()).collect();
        let earlier: Vec<String> = self.responses.iter().map(|response| response.name.clone()).collect();
        places(&names, &earlier).into_iter().map(|place| Some(&self.responses[place?])).collect()
    }

    fn learned(&self, definition: &Definition) -> Learned {
        let responses = definition.responses.iter().zip(self.shared_responses(definition));
        let mut learned = Learned {
            campaign_id: self.id,
            name: self.name.clone(),
            responses: responses.filter_map(|(own, earlier)| Some((own.name.clone(), earlier?.runs))).collect(),
            factors: IndexMap::new(),
            unmatched_factors: Vec::new(),
            unmatched_labels: IndexMap::new(),
            summary: String::new(),
        };
        for (factor, counterpart) in definition.factors.iter().zip(self.counterparts(definition)) {
            let name = factor.name.clone();
            match counterpart.map(|counterpart| counterpart.levels) {
                None => learned.unmatched_factors.push(name),
                Some(Levels::Numbers(by, _)) => _ = learned.factors.insert(name, by),
                Some(Levels::Labels(places)) => {
                    let unmatched = factor.levels.iter().zip(places).filter(|(_, place)| place.is_none());
                    let labels: Vec<Level> = unmatched.map(|(label, _)| label.clone()).collect();
                    learned.unmatched_labels.extend((!labels.is_empty()).then(|| (name.clone(), labels)));
                    learned.factors.insert(name, MatchedBy::Label);
                }
            }
        }
        Learned { summary: learned.sentences().join(" "), ..learned }
    }
}

impl Learned {
    fn is_empty(&self) -> bool {
        self.responses.is_empty() || self.factors.is_empty()
    }

    fn sentences(&self) -> Vec<String> {
        if self.is_empty() {
            return vec![format!("{:?} no longer shares a factor and a response with this campaign.", self.name)];
        }
        let (factors, responses) = (listed(self.factors.keys()), listed(self.responses.keys()));
        let mut sentences = vec![format!("{:?} shows what {factors} did to {responses}.", self.name)];
        let by_position =
            listed(self.factors.iter().filter(|(_, by)| **by == MatchedBy::Position).map(|(name, _)| name));
        sentences.extend((!by_position.is_empty()).then(|| {
            format!(
                "It had another range or unit for {by_position}, so its lowest and highest values stand for those here."
            )
        }));
        let labels = self.unmatched_labels.iter().map(|(name, labels)| format!("{name} {}", listed(labels)));
        let unknown = listed(self.unmatched_factors.iter().cloned().chain(labels));
        sentences.extend((!unknown.is_empty()).then(|| format!("It says nothing of {unknown}.")));
        sentences
    }
}

impl Definition {
    /// What was matched, for each campaign that this one learns from.
    pub fn learned(&self) -> Vec<Learned> {
        self.learn_from.copies().iter().map(|copy| copy.learned(self)).collect()
    }

    /// Those of these campaigns that have something to teach this one.
    pub(in crate::campaign) fn sharing_something(&self, earlier: &LearnFrom) -> LearnFrom {
        let sharing = earlier.copies().iter().filter(|copy| !copy.learned(self).is_empty());
        sharing.cloned().collect::<Vec<_>>().into()
    }

    /// For a request that names the campaigns. A later change may leave nothing in common, and is not refused for that.
    pub(in crate::campaign) fn check_shares_something(&self) -> Result<(), Diagnostic> {
        for (index, copy) in self.learn_from.copies().iter().enumerate() {
            let learned = copy.learned(self);
            let (what, names): (&str, Vec<&String>) = match () {
                () if copy.responses.is_empty() => {
                    return Err(diagnostic!(NothingToLearn, field "learn_from[{index}]",
                        "is {:?}, which has too few differing results to learn from", copy.name));
                }
                () if learned.responses.is_empty() => {
                    ("response", copy.responses.iter().map(|own| &own.name).collect())
                }
                () if learned.factors.is_empty() => ("factor", copy.factors.iter().map(|own| &own.name).collect()),
                () => continue,
            };
            let also = if what == "factor" { ", and at least two of the same labels where it has labels" } else { "" };
            return Err(diagnostic!(NothingToLearn, field "learn_from[{index}]",
                "is {:?}, which shares no {what} with this campaign: it has {}; give a {what} the same name{also}",
                copy.name, listed(names.iter().map(|name| format!("{name:?}")))));
        }
        Ok(())
    }

    /// Gives the copies the new names of whatever they share with this campaign, so that it stays shared. A new name that
    /// a copy already has for something else is taken to mean that.
    pub(in crate::campaign) fn rename_in_copies(&mut self, new_names: &IndexMap<String, String>) {
        let before = self.clone();
        for copy in self.learn_from.copies_mut() {
            let own = before.factors.iter().map(|factor| factor.name.clone()).collect();
            follow(own, copy.factors.iter_mut().map(|factor| &mut factor.name).collect(), new_names);
            let own = before.responses.iter().map(|response| response.name.clone()).collect();
            follow(own, copy.responses.iter_mut().map(|response| &mut response.name).collect(), new_names);
        }
    }
}

/// `own` are a campaign's names before `new_names` apply.
fn follow(own: Vec<String>, mut earlier: Vec<&mut String>, new_names: &IndexMap<String, String>) {
    let before: Vec<String> = earlier.iter().map(|name| name.to_string()).collect();
    let shared = places(&own, &before);
    let is_unshared =
        |name: &String| (0..before.len()).any(|place| before[place] == *name && !shared.contains(&Some(place)));
    for (name, place) in own.iter().zip(&shared) {
        if let Some((new, place)) = new_names.get(name).filter(|new| !is_unshared(new)).zip(*place) {
            earlier[place].clone_from(new);
        }
    }
}
