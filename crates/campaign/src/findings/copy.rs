//! Copying what a campaign's own runs show, for later campaigns to learn from.

use std::collections::HashSet;

use dabs_engine::inference::Predictor;
use dabs_engine::model::{Point, Real, Term, bit, members, set_of};

use super::Analyst;
use super::study::Study;
use crate::campaign::{
    Campaign, Diagnostic, EarlierCampaign, EarlierEffect, EarlierFactor, EarlierResponse, Factor, LearnFrom, Level,
    Status, diagnostic,
};

/// The models whose mean is copied.
const MODELS: usize = 48;
/// A range that was run inside is cut into this many parts, and into half as many for an interaction.
const PARTS_OF_A_RANGE: usize = 8;
/// An interaction is copied for at most this many labels of a factor, which are those with the most runs.
const MOST_PAIRED_LABELS: usize = 24;
/// The likeliest pairs are weighed, if both of their factors matter with at least this chance.
const MOST_PAIRS: usize = 15;
const LEAST_CHANCE_OF_A_PAIR: f64 = 0.1;
/// Only the largest effects are kept, down to this size in standard deviations, so that learning from them is cheap.
const MOST_EFFECTS: usize = 24;
const SMALLEST_EFFECT: f64 = 0.02;

/// A factor's levels in the copy, with their codes in the campaign itself.
struct Grid {
    factor: EarlierFactor,
    codes: Vec<f64>,
}

impl Grid {
    /// `runs` are the factor's codes in the runs.
    fn new(factor: &Factor, runs: &[f64]) -> Self {
        let (levels, codes) = match factor.coding() {
            None => {
                // Nothing is known of an untried label without descriptors. A factor that never varied is not matched.
                let labels = || factor.levels.iter().cloned().zip(factor.kind().levels());
                let tried: Vec<(Level, f64)> = labels().filter(|(_, code)| runs.contains(code)).collect();
                if factor.is_described() || tried.len() < 2 { labels().unzip() } else { tried.into_iter().unzip() }
            }
            Some(coding) => {
                let is_run_inside = runs.iter().any(|code| code.abs() != 1.0);
                let parts = if is_run_inside { PARTS_OF_A_RANGE } else { 1 };
                let rising = |part| (coding.high - coding.low).signum() * (2.0 * part as f64 / parts as f64 - 1.0);
                let codes: Vec<f64> = (0..=parts).map(rising).collect();
                let level = |&code: &f64| match code.abs() {
                    1.0 => factor.level_at(code),
                    _ => Level::from_f64(coding.value(code)),
                };
                (codes.iter().map(level).collect(), codes)
            }
        };
        let (name, unit) = (factor.name.clone(), factor.unit.clone());
        Self { factor: EarlierFactor { name, unit, is_numeric: factor.is_numeric(), levels }, codes }
    }

    /// The places of the levels that an interaction has. `runs` are the factor's codes in the runs.
    fn paired(&self, runs: &[f64]) -> Vec<usize> {
        let mut places: Vec<usize> = (0..self.codes.len()).collect();
        if self.factor.is_numeric {
            return places.into_iter().step_by(if self.codes.len() > 2 { 2 } else { 1 }).collect();
        }
        places.sort_by_cached_key(|&place| runs.iter().filter(|&&code| code != self.codes[place]).count());
        places.truncate(MOST_PAIRED_LABELS);
        places.sort_unstable();
        places
    }
}

fn mean_square(effect: &EarlierEffect) -> f64 {
    effect.values.iter().map(|value| value * value).sum::<f64>() / effect.values.len() as f64
}

/// The posterior mean's main effects and likely interactions, in units of the response's largest departure.
fn effects(study: &Study, predictor: &Predictor, grids: &[Grid], average: f64) -> Vec<EarlierEffect> {
    let (chances, unit) = (study.posterior.inclusion.factors(), study.posterior.evidence.unit());
    let departure = |levels: &[(usize, usize)]| {
        let point =
            levels.iter().fold(Point::default(), |point, &(own, place)| point.with(own, grids[own].codes[place]));
        (predictor.mean_over_others(&point, set_of(levels.iter().map(|(factor, _)| *factor))) - average) / unit
    };
    let main = |factor: usize| {
        let places: Vec<usize> = (0..grids[factor].codes.len()).collect();
        let values = places.iter().map(|&place| departure(&[(factor, place)])).collect();
        EarlierEffect { factors: vec![factor], levels: vec![places], values }
    };
    let mains: Vec<EarlierEffect> = (0..grids.len()).map(main).collect();

    let chance = |pair: &Term| members(pair.set()).map(|factor| chances[factor]).product::<f64>();
    let mut pairs: Vec<Term> = Term::pairs(grids.len()).filter(|pair| chance(pair) >= LEAST_CHANCE_OF_A_PAIR).collect();
    pairs.sort_by_key(|pair| Real(-chance(pair) - study.posterior.inclusion.of(*pair)));
    let interaction = |pair: Term| {
        let (a, b) = pair.factors();
        let runs = |factor: usize| study.data.points().map(|point| point.level(factor)).collect::<Vec<_>>();
        let [rows, columns] = [a, b].map(|factor| grids[factor].paired(&runs(factor)));
        let cells = rows.iter().flat_map(|&row| columns.iter().map(move |&column| (row, column)));
        let beyond_mains =
            |(row, column)| departure(&[(a, row), (b, column)]) - mains[a].values[row] - mains[b].values[column];
        let values = cells.map(beyond_mains).collect();
        EarlierEffect { factors: vec![a, b], levels: vec![rows, columns], values }
    };
    let interactions: Vec<EarlierEffect> = pairs.into_iter().take(MOST_PAIRS).map(interaction).collect();
    [mains, interactions].concat()
}

/// None while the response has too few results.
fn response(campaign: &Campaign, study: &Study, grids: &[Grid]) -> Option<EarlierResponse> {
    let predictor = Predictor::new(&study.space, &study.posterior)?.sketch(MODELS);
    let (average, unit) = (predictor.mean_over_others(&Point::default(), 0), study.posterior.evidence.unit());
    let mut effects = effects(study, &predictor, grids, average);
    // With the noise in the divisor, a campaign that found little has little to teach.
    let spread = (effects.iter().map(mean_square).sum::<f64>() + (predictor.noise_sd() / unit).powi(2)).sqrt();
    effects.iter_mut().flat_map(|effect| &mut effect.values).for_each(|value| *value /= spread);
    effects.retain(|effect| mean_square(effect).sqrt() >= SMALLEST_EFFECT);
    effects.sort_by_key(|effect| Real(-mean_square(effect)));
    effects.truncate(MOST_EFFECTS);

    let varied = study.data.points().fold(0, |set, point| set | point.differences(&study.data.rows[0].point));
    let chances = study.posterior.inclusion.factors().into_iter().enumerate();
    let own = &campaign.definition.responses[study.response];
    (average.is_finite() && (spread * unit).is_normal()).then(|| EarlierResponse {
        name: own.name.clone(),
        unit: own.unit.clone(),
        kind: own.kind,
        transform: own.transform,
        runs: study.data.len(),
        average,
        standard_deviation: spread * unit,
        probabilities: chances.map(|(factor, chance)| (varied & bit(factor) != 0).then_some(chance)).collect(),
        effects,
    })
}

impl Analyst {
    /// What these campaigns show, for one that has the runs of `learner`, or for a new one.
    pub fn copy(&self, earlier: &[Campaign], learner: Option<&Campaign>) -> Result<LearnFrom, Diagnostic> {
        let own_runs: HashSet<_> = learner.iter().flat_map(|learner| &learner.runs).map(|run| run.id).collect();
        let copy = |(index, campaign): (usize, &Campaign)| {
            if campaign.runs.iter().any(|run| own_runs.contains(&run.id)) {
                return Err(diagnostic!(RunsCountTwice, field "learn_from[{index}]",
                    "is {:?}, whose runs are in this campaign already and would count twice; leave it out",
                    campaign.definition.name));
            }
            self.copy_of(campaign)
        };
        Ok(earlier.iter().enumerate().map(copy).collect::<Result<Vec<_>, _>>()?.into())
    }

    /// What the campaign has learned from others is left out, since those can be named themselves.
    fn copy_of(&self, campaign: &Campaign) -> Result<EarlierCampaign, Diagnostic> {
        let mut campaign = campaign.clone();
        campaign.definition.learn_from = LearnFrom::default();
        let points: Vec<Point> =
            campaign.with_status(Status::Observed).map(|run| campaign.point(&run.settings)).collect();
        let codes = |factor: usize| points.iter().map(|point| point.level(factor)).collect::<Vec<_>>();
        let factors = campaign.definition.factors.iter().enumerate();
        let grids: Vec<Grid> = factors.map(|(index, factor)| Grid::new(factor, &codes(index))).collect();
        let studies = self.all_studies(&campaign)?;
        Ok(EarlierCampaign {
            id: campaign.id,
            name: campaign.definition.name.clone(),
            responses: studies.iter().filter_map(|study| response(&campaign, study, &grids)).collect(),
            factors: grids.into_iter().map(|grid| grid.factor).collect(),
        })
    }
}
