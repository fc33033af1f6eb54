//! Finding a campaign's best settings from its posteriors.

use std::collections::BTreeSet;
use std::sync::Arc;

use dabs_engine::design::{Desirability, Prospect, Untried as CodedUntried};
use dabs_engine::inference::SETTLED;
use dabs_engine::model::{FactorSet, Point, Term, members, set_of};

use super::answer::{Best, Check, Untried};
use super::search::Search;
use super::sentences;
use super::thresholds::{LEVEL, SAFE, WORTH_STARTING_AGAIN, worth_a_run};
use crate::campaign::{Campaign, Diagnostic, Level, MAX_BUDGET, NoticeCode, Settings};
use crate::findings::analyst::Edition;
use crate::findings::spread::scattering;
use crate::findings::study::Study;
use crate::findings::{Analyst, failures};
use crate::words::{listed, percent};

impl Analyst {
    /// Each of `given` is `FACTOR:LEVEL`.
    pub fn best_given(&self, campaign: &Campaign, given: &[String]) -> Result<Best, Diagnostic> {
        Ok(Best::clone(&*self.best(campaign, &campaign.given(given)?)?))
    }

    /// `hold` keeps more factors at given values. It is a conflict if there is no goal or limit, or too little data.
    pub fn best(&self, campaign: &Campaign, hold: &Settings) -> Result<Arc<Best>, Diagnostic> {
        if !hold.is_empty() {
            return self.find_best(campaign, hold).map(Arc::new);
        }
        self.bests.get_or_insert_with(&Edition::of(campaign), || self.find_best(campaign, hold).map(Arc::new))
    }

    fn find_best(&self, campaign: &Campaign, hold: &Settings) -> Result<Best, Diagnostic> {
        self.with_search(campaign, hold, |search| self.best_of(search))
    }

    fn best_of(&self, mut search: Search) -> Result<Best, Diagnostic> {
        let Search { campaign, predictors, spreads, .. } = search;
        let (definition, region) = (&campaign.definition, search.goals.region);
        let mut optimum = search.best()?;
        let is_assured = search.goals.is_assured(&campaign.point(&optimum));
        if !is_assured {
            search.goals.give_up_assurance();
            optimum = search.best()?;
        }
        let (values, check) = self.confirmed_or(optimum, &mut search)?;

        let point = campaign.point(&values);
        let prediction = predictors.at(&values, LEVEL);
        let untried = region.untried(&definition.space(), predictors.tried());
        let (trade_offs, missed_targets) = search.trade_offs(&values)?;
        let out_of_reach = [search.missed_limits(&prediction.responses), missed_targets].concat();
        let chance_within_limits = search.goals.has_limits().then(|| search.goals.chance_within_limits(&point));
        let ruled_out = self.ruled_out(campaign, search.studies.iter().copied())?;
        let free = search.free(&point, ruled_out);
        let studies = self.all_studies(campaign)?;
        let is_felt =
            |&factor: &usize| studies.iter().any(|study| study.posterior.inclusion.of(Term::main(factor)) > SETTLED);
        let parts = search
            .goals
            .responses
            .iter()
            .map(|(predictor, wanted)| (wanted, wanted.ramp(predictor.mean(&point)).min(1.0)));
        let desirability = Desirability::overall(parts);

        let mut best = Best {
            settings: prediction.settings,
            shown_better: search.goals.is_shown_better(&point, predictors.tried()),
            responses: prediction.responses,
            chance_within_limits,
            chance_per_run: prediction.chance_per_run,
            chance_of_failure: prediction.chance_of_failure,
            free: definition.factor_names(free),
            free_but_felt: definition.factor_names(set_of(members(free).filter(is_felt))),
            edges: search.edges(&point, &untried, !out_of_reach.is_empty()),
            out_of_reach,
            untried: untried.into_iter().map(|(factor, untried)| named(campaign, factor, untried)).collect(),
            unvisited: Settings::new(),
            desirability,
            trade_offs,
            may_improve: false,
            conclusion: Vec::new(),
            findings: Vec::new(),
            warnings: prediction.warnings,
            check,
            values,
            better_between_levels: definition.factor_names(search.better_between_levels(&point)),
            is_steadied: spreads
                .iter()
                .any(|(study, _)| definition.responses[study.response].steady && scattering(study) != 0),
        };
        if !is_assured && best.out_of_reach.is_empty() {
            let message = format!(
                "No settings are shown to keep the limits in {} of single runs, so these keep them on average at best. \
                 More runs, less noise or other ranges may help.",
                percent(definition.assurance)
            );
            best.warnings.add(NoticeCode::LimitsOnTheMean, message);
        }
        let failing = failures::warnings(campaign).into_iter().map(|warning| warning.message);
        best.warnings.add_all(NoticeCode::FailingRuns, failing);
        if best.shown_better {
            best.warnings.add_all(NoticeCode::DoubtfulRuns, self.discounted_runs(campaign, &search.studies)?);
        }
        best.may_improve = self.may_improve(&mut search, &point, &best)?;
        if !best.may_improve {
            best.unvisited = search.unvisited()?;
        }
        best.conclusion = sentences::conclusion(&best, definition);
        best.findings = sentences::remarks(&best, definition, best.shortfall_finding());
        Ok(best)
    }

    /// A run that looks faulty may be the only one to show that the process fails near the best settings.
    fn discounted_runs(&self, campaign: &Campaign, studies: &[&Study]) -> Result<Option<String>, Diagnostic> {
        let mut numbers = BTreeSet::new();
        for study in studies {
            numbers.extend(self.screening(campaign, study.response)?.doubtful_runs.iter().copied());
        }
        let (runs, they_are) = if numbers.len() == 1 { ("run", "it is") } else { ("runs", "they are") };
        Ok((!numbers.is_empty()).then(|| {
            format!(
                "These settings were found with less weight on {runs} {}, which may be faulty. If {they_are} right, \
                 other settings may be best.",
                listed(&numbers)
            )
        }))
    }

    /// The factors that have the verdict `inactive` in all these studies.
    fn ruled_out<'a>(
        &self,
        campaign: &Campaign,
        studies: impl Iterator<Item = &'a Study>,
    ) -> Result<FactorSet, Diagnostic> {
        let mut inactive = studies.map(|study| Ok(self.screening(campaign, study.response)?.inactive));
        inactive.try_fold(FactorSet::MAX, |all, own: Result<_, Diagnostic>| Ok(all & own?))
    }

    /// Settings that were put to the test stay the best until others are clearly better. Otherwise each confirmation
    /// would move the optimum by a hair, and call for another.
    fn confirmed_or(&self, optimum: Vec<Level>, search: &mut Search) -> Result<(Vec<Level>, Check), Diagnostic> {
        let mut found = None;
        for values in search.confirmed_settings_as_good_as(&optimum)? {
            match self.check(search.campaign, &values)? {
                Check::Agreed => return Ok((values, Check::Agreed)),
                Check::Missed | Check::None => {}
                unfinished => found = found.or(Some((values, unfinished))),
            }
        }
        Ok(found.unwrap_or((optimum, Check::None)))
    }

    /// The particles search the whole region. The posterior, which has more pictures of a lab, weighs their find and
    /// the settings around the best ones.
    fn may_improve(&self, search: &mut Search, point: &Point, best: &Best) -> Result<bool, Diagnostic> {
        let campaign = search.campaign;
        let coded = campaign.coded(search.hold, &vec![None; campaign.definition.blocks.len()])?;
        let (situation, pursuit) = coded.for_search();
        // Particles serve the choice of runs, and no budget reaches this far.
        let prospect = if situation.done.len() > MAX_BUDGET {
            Some(Prospect { gain: 0.0, point: point.clone(), doubt: 0.0 })
        } else {
            self.improver.prospect(&situation, pursuit, f64::INFINITY)
        };
        let Some(prospect) = prospect else { return Ok(true) };
        if !best.is_safe() {
            let promise = search.goals.chance_within_limits(&prospect.point);
            return Ok(best.out_of_reach.is_empty() || promise > 1.0 - SAFE);
        }
        // The particles measure from settings on the limit of the mean, which those for single runs keep back from.
        let their_gain = if search.goals.has_assurance() { 0.0 } else { prospect.gain };
        let worth = worth_a_run(campaign) * if best.check == Check::Agreed { WORTH_STARTING_AGAIN } else { 1.0 };
        Ok(their_gain > worth || search.goals.has_room_to_improve(point, prospect.point, &coded.region, worth))
    }
}

fn named(campaign: &Campaign, factor: usize, untried: CodedUntried) -> Untried {
    let factor = &campaign.definition.factors[factor];
    let is_allowed = untried.next_level().is_some();
    let levels = match untried {
        CodedUntried::Labels(codes) => Some(codes.into_iter().map(|code| factor.level_at(code)).collect()),
        CodedUntried::Inside(_) => None,
    };
    Untried { factor: factor.name.clone(), inside: levels.is_none().then_some(true), levels, is_allowed }
}
