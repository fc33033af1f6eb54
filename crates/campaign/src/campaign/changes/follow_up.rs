//! A new campaign that starts from what an earlier one found.

use dabs_engine::model::{MAX_FACTORS, StatedPrior};
use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;
use uuid::Uuid;

use super::mapping::{EarlierValues, Mapping};
use super::redefine::Redefinition;
use crate::campaign::definition::{
    Candidates, Definition, Factor, Level, MAX_BUDGET, NewCampaign, NewFactor, Settings, StrategyName,
};
use crate::campaign::diagnostics::{Diagnostic, check_count, diagnostic};
use crate::campaign::runs::{LabRun, Status};
use crate::campaign::strategy::ReadyPolicy;
use crate::campaign::text::MAX_NAME_LENGTH;
use crate::campaign::{Author, Campaign, LearnFrom, NoticeCode, Warnings};
use crate::words::listed;

/// Where the request names no factors, at least this many are kept.
const FEWEST_FACTORS: usize = 2;
const FEWEST_NEW_RUNS: usize = 8;
const FOLLOWED_UP: &str = "followed up";
const NAME_SUFFIX: &str = ", follow-up";

#[derive(Clone, Debug, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"factors": [{"name": "temperature", "low": 160, "high": 200}, "catalyst"], "new_runs": 8})))]
pub struct FollowUp {
    pub name: Option<String>,
    /// If left out, the factors that matter for a response or are still open.
    pub factors: Option<Vec<FollowUpFactor>>,
    /// Where the lab will leave factors that it drops although they may matter. Only runs at these values still apply.
    #[schema(value_type = HashMap<String, Level>)]
    #[serde(default)]
    pub leave_at: Settings,
    /// The only settings that the lab can run. If left out, the earlier candidates that suit the new factors.
    #[schema(value_type = Option<Vec<HashMap<String, Level>>>, max_items = 10_000)]
    pub candidates: Option<Candidates>,
    /// The runs to do beyond those carried over; twice the factors, and at least 8, if left out.
    #[schema(minimum = 1, maximum = 512)]
    pub new_runs: Option<usize>,
    /// In place of `new_runs`: the whole budget, of which the runs carried over spend their share.
    #[schema(minimum = 1, maximum = 512)]
    pub budget: Option<usize>,
    /// `auto` if left out.
    pub strategy: Option<StrategyName>,
    /// The earlier campaign's prior if left out.
    pub prior: Option<StatedPrior>,
    pub seed: Option<u64>,
    pub reason: Option<String>,
    pub by: Option<String>,
}

/// A factor's name; a factor with a new range, which keeps what it leaves out; or a new factor, with `so_far`.
#[derive(Clone, Debug, Deserialize, ToSchema)]
#[serde(untagged, expecting = r#"give a factor's name, or a factor such as {"name": "pH", "low": 6, "high": 7}"#)]
pub enum FollowUpFactor {
    Name(String),
    Changed(Box<NewFactor>),
}

/// What the posteriors of all responses say of one factor.
#[derive(Clone, Copy, Debug)]
pub struct FactorStanding {
    /// The largest chance that it matters.
    pub probability: f64,
    /// Whether the runs have shown that it matters for no response.
    pub is_ruled_out: bool,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct FollowUpSummary {
    /// The earlier campaign, which stays as it is.
    pub campaign_id: Uuid,
    pub dropped_factors: Vec<String>,
    /// The numbers, in the earlier campaign, of the runs that are now the first of this one.
    pub carried_runs: Vec<usize>,
    /// The observed runs that do not apply.
    pub left_runs: Vec<usize>,
    #[serde(flatten)]
    pub warnings: Warnings,
}

impl Campaign {
    /// The id of the campaign of which this one is a follow-up.
    pub fn follows(&self) -> Option<Uuid> {
        self.history.iter().find(|event| event.action == FOLLOWED_UP)?.after["follows"].as_str()?.parse().ok()
    }

    /// The first runs, which came from an earlier campaign.
    pub(in crate::campaign) fn carried_runs(&self) -> &[LabRun] {
        let event = self.history.iter().find(|event| event.action == FOLLOWED_UP);
        let count = event.and_then(|event| event.after["carried_runs"].as_array()).map_or(0, Vec::len);
        &self.runs[..count.min(self.runs.len())]
    }

    /// `standings` has an entry for each factor.
    pub fn follow_up(
        &self,
        request: &FollowUp,
        standings: &[FactorStanding],
        candidates: &[ReadyPolicy],
        author: &Author,
    ) -> Result<(Self, FollowUpSummary), Diagnostic> {
        let old = &self.definition;
        let mapping = request.mapping(self, standings)?;
        let mut warnings = Warnings::default();
        warnings.add_all(NoticeCode::RunsLeftBehind, mapping.warnings());
        let mut runs = Vec::new();
        let mut carried_runs = Vec::new();
        let mut left_runs = Vec::new();
        for run in &self.runs {
            let is_observed = run.status == Status::Observed;
            match mapping.carry(run, runs.len() + 1).filter(|_| is_observed || run.impossible) {
                Some(carried) => {
                    runs.push(carried);
                    carried_runs.push(run.number);
                }
                None if is_observed => left_runs.push(run.number),
                None => {}
            }
        }
        let too_far =
            listed(self.with_status(Status::Observed).filter(|run| mapping.is_too_far(run)).map(|run| run.number));
        if !too_far.is_empty() {
            warnings.add(
                NoticeCode::RunsLeftBehind,
                format!("These runs lie too far outside the new ranges to be carried over: {too_far}."),
            );
        }
        let open = listed(self.with_status(Status::Pending).map(|run| run.number));
        if !open.is_empty() {
            warnings.add(NoticeCode::RunsLeftBehind, format!("Open runs stay with the earlier campaign: {open}."));
        }

        let observed = runs.iter().filter(|run| run.status == Status::Observed).count();
        if let Some(budget) = request.budget.filter(|&budget| budget <= observed) {
            warnings.add(
                NoticeCode::BudgetSpent,
                format!("The {observed} runs carried over spend the budget of {budget}. Raise it to get new runs."),
            );
        }
        let short_name: String = old.name.chars().take(MAX_NAME_LENGTH - NAME_SUFFIX.len()).collect();
        let (mixtures, constraints) = mapping.sums()?;
        // A factor may be fixed where its range once was, which a new campaign does not take.
        let is_in_range = |(name, value): &(String, Level)| {
            let factor = mapping.factors.iter().map(|(factor, _)| factor).find(|factor| factor.name == *name);
            factor.is_some_and(|factor| Factor { earlier_values: None, ..factor.clone() }.accept(value).is_ok())
        };
        let (fixed, fixed_far): (Settings, Settings) = mapping.fixed().into_iter().partition(is_in_range);
        let new = NewCampaign {
            mixtures,
            constraints,
            name: request.name.clone().unwrap_or(short_name + NAME_SUFFIX),
            factors: mapping.factors.iter().map(|(factor, _)| factor.clone().into()).collect(),
            responses: Some(old.responses.clone()),
            blocks: old.blocks.clone(),
            budget: request.whole_budget(mapping.factors.len(), observed)?,
            strategy: request.strategy.unwrap_or_default(),
            policy_id: None,
            seed: request.seed,
            prior: Some(request.prior.clone().unwrap_or_else(|| old.stated_prior.clone())),
            forbidden: mapping.rules(&mut warnings)?,
            fixed,
            candidates: request.candidates.clone().map_or_else(|| mapping.candidates(&mut warnings), Ok)?,
            learn_from: LearnFrom::default(),
            left_out: old.left_out.clone(),
            assurance: Some(old.assurance),
            demonstration: old.demonstration,
        };
        let learn_from = match old.learn_from.is_empty() {
            true => LearnFrom::default(),
            false => new.clone().resolve()?.sharing_something(&old.learn_from),
        };
        let mut campaign = Self::create(NewCampaign { learn_from, ..new }, candidates)?.created_by(author);
        for (name, value) in fixed_far {
            let index = campaign.definition.factor_index("fixed", &name)?;
            campaign.definition.factors[index].admit(&value)?;
            campaign.definition.fixed.insert(name, value);
        }
        let dropped_factors: Vec<String> = mapping.dropped().map(|index| old.factors[index].name.clone()).collect();
        let change = Redefinition {
            action: FOLLOWED_UP,
            remarks: vec![
                ("follows", json!(self.id)),
                ("dropped_factors", json!(dropped_factors)),
                ("carried_runs", json!(carried_runs)),
            ],
            recoded: (0..mapping.factors.len()).map(|index| (index, None)).collect(),
            ..Redefinition::default()
        };
        let author = author.signed(&request.by, &request.reason)?;
        let with_runs = Self { runs, ..campaign.clone() };
        campaign.redefine(with_runs, change, &author, |created, _| Ok(created.serving.clone()))?;
        warnings.extend(campaign.region_warnings());
        Ok((campaign, FollowUpSummary { campaign_id: self.id, dropped_factors, carried_runs, left_runs, warnings }))
    }
}

impl FollowUp {
    fn mapping<'a>(&'a self, campaign: &'a Campaign, standings: &[FactorStanding]) -> Result<Mapping<'a>, Diagnostic> {
        let old = &campaign.definition;
        let factors = match &self.factors {
            Some(named) => {
                check_count("factors", named.len(), 1, MAX_FACTORS)?;
                let named = named.iter().enumerate();
                named
                    .map(|(index, factor)| factor.resolve(old, &format!("factors[{index}]")))
                    .collect::<Result<_, _>>()?
            }
            None => worth_keeping(standings)
                .into_iter()
                .map(|index| (old.factors[index].clone(), EarlierValues::Factor(index)))
                .collect(),
        };
        let mut mapping = Mapping { old, leave_at: &self.leave_at, factors, conditions: Vec::new() };
        let dropped: Vec<usize> = mapping.dropped().collect();
        let leave_at = old.some_values("leave_at", &self.leave_at)?;
        if let Some((kept, _)) = leave_at.iter().find(|(index, _)| !dropped.contains(index)) {
            return Err(
                diagnostic!(FactorNotDropped, field "leave_at", "names {:?}, which is not dropped; leave it out of factors",
                old.factors[*kept].name),
            );
        }
        for index in dropped.into_iter().filter(|&index| !standings[index].is_ruled_out && !old.factors[index].measured)
        {
            let name = &old.factors[index].name;
            let mut values = campaign.with_status(Status::Observed).map(|run| &run.settings[index]);
            let only_value = values.next().filter(|first| values.all(|value| value == *first));
            let value = mapping.left_at(name).or(only_value).cloned();
            mapping.conditions.push((index, value));
        }
        mapping.free_orphans()?;
        Ok(mapping)
    }

    /// How many factors the new campaign will have.
    pub fn factor_count(&self, standings: &[FactorStanding]) -> usize {
        self.factors.as_ref().map_or_else(|| worth_keeping(standings).len(), Vec::len)
    }

    fn whole_budget(&self, factors: usize, carried: usize) -> Result<usize, Diagnostic> {
        match (self.budget, self.new_runs) {
            (Some(_), Some(_)) => {
                Err(diagnostic!(BudgetGivenTwice, field "budget", "and new_runs are both given; send one of them"))
            }
            (Some(budget), None) => Ok(budget),
            (None, Some(new_runs)) => {
                check_count("new_runs", new_runs, 1, MAX_BUDGET.saturating_sub(carried))?;
                Ok(carried + new_runs)
            }
            (None, None) => Ok((carried + FEWEST_NEW_RUNS.max(2 * factors)).min(MAX_BUDGET)),
        }
    }
}

/// The factors that are not ruled out, or else the most probable few.
fn worth_keeping(standings: &[FactorStanding]) -> Vec<usize> {
    let mut ranked: Vec<usize> = (0..standings.len()).collect();
    ranked.sort_by(|&a, &b| standings[b].probability.total_cmp(&standings[a].probability));
    ranked.sort_by_key(|&index| standings[index].is_ruled_out);
    ranked.truncate(standings.iter().filter(|standing| !standing.is_ruled_out).count().max(FEWEST_FACTORS));
    ranked.sort_unstable();
    ranked
}

impl FollowUpFactor {
    fn resolve(&self, old: &Definition, place: &str) -> Result<(Factor, EarlierValues), Diagnostic> {
        let request = match self {
            Self::Name(name) => {
                let index = old.factor_index(place, name)?;
                return Ok((old.factors[index].clone(), EarlierValues::Factor(index)));
            }
            Self::Changed(request) => &**request,
        };
        let Some(index) = old.factors.iter().position(|factor| factor.name == request.name) else {
            let (factor, so_far) = request.resolve_added(place)?;
            return Ok((factor, so_far.map_or(EarlierValues::Unknown, EarlierValues::Always)));
        };
        let earlier = &old.factors[index];
        if request.so_far.is_some() {
            return Err(
                diagnostic!(SoFarOfOldFactor, field "{place}.so_far", "is for a new factor, and {:?} is none; remove it", earlier.name),
            );
        }
        if earlier.unit.as_ref().zip(request.unit.as_ref()).is_some_and(|(old, new)| old != new) {
            return Err(
                diagnostic!(UnitChanged, field "{place}.unit", "differs from that of the earlier runs; keep it, or give the factor a new name"),
            );
        }
        Ok((request.resolve_over(earlier, place)?, EarlierValues::Factor(index)))
    }
}
