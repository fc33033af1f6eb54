//! Signs that the data or the design does not suit the model.

use indexmap::IndexMap;
use statrs::distribution::{ChiSquared, ContinuousCDF, StudentsT};

use super::Posterior;
use crate::model::{Data, Evidence, Fit, ModelSpace, NoiseHint, Observation, Prior, Term, Warp, dot, members};

const CHECK_WORK: f64 = 5.0e8;
/// The chance that a campaign which follows the model gets an outlier warning.
const FALSE_WARNINGS: f64 = 0.01;
/// With fewer contrasts any response is explained by some model.
const FEWEST_CONTRASTS: usize = 5;

/// The positions of responses that the other runs make very unlikely.
pub fn outliers(space: &ModelSpace, data: &Data, posterior: &Posterior) -> Vec<usize> {
    let evidence = &posterior.evidence;
    if posterior.is_prior() || evidence.contrasts() < FEWEST_CONTRASTS {
        return Vec::new();
    }
    let freedom = evidence.freedom() - 1.0;
    let student = StudentsT::new(0.0, 1.0, freedom).expect("there are contrasts to spare");
    // For each run and model: the log weight that the model has without the run, and the run's p-value.
    let mut held_out = vec![Vec::new(); data.len()];
    posterior.for_each_fit(space, CHECK_WORK / (1.0 + data.len() as f64 / 16.0), 128, |sample| {
        for (run, held_out) in sample.fit.held_out().into_iter().zip(&mut held_out) {
            if let Some(run) = run {
                let (log_density, squared_t) = sample.judge(run);
                held_out.push((sample.weight.ln() - log_density, 2.0 * student.sf(squared_t.sqrt())));
            }
        }
    });
    let unlikely = |models: &Vec<(f64, f64)>| {
        let top = models.iter().fold(f64::NEG_INFINITY, |top, model| top.max(model.0));
        let (total, p_value) = models.iter().fold((0.0, 0.0), |sum, (log_weight, p_value)| {
            let weight = (log_weight - top).exp();
            (sum.0 + weight, sum.1 + weight * p_value)
        });
        p_value < total * FALSE_WARNINGS / data.len() as f64
    };
    let runs = posterior.order.iter().zip(&held_out);
    let mut found: Vec<usize> = runs.filter(|(_, models)| unlikely(models)).map(|(&run, _)| run).collect();
    found.sort_unstable();
    found
}

/// How many nats better the best model explains the logarithm of the response than the response.
///
/// None where the comparison has no meaning: a response that is not positive or hardly varies, or
/// a prior that is tied to the response's unit.
pub fn log_scale_gain(space: &ModelSpace, data: &Data, posterior: &Posterior) -> Option<f64> {
    let (low, high) = data.responses().fold((f64::INFINITY, 0.0_f64), |(low, high), y| (low.min(y), high.max(y)));
    let unit_free = space.prior().noise.is_none() && space.prior().intercept && data.noise == NoiseHint::Unknown;
    if !unit_free
        || data.has_censored()
        || posterior.is_prior()
        || low <= 0.0
        || high < 3.0 * low
        || posterior.evidence.contrasts() < FEWEST_CONTRASTS
    {
        return None;
    }
    // A prior with other scales finds one itself, but the plain logarithm still gives effects that are ratios.
    if space.prior().log_scale_probability > 0.0 {
        let multiplies =
            posterior.models.probability(|model| posterior.evidence.warp(model).is_some_and(Warp::has_floor));
        let plain = space.with_prior(Prior { log_scale_probability: 0.0, ..space.prior().clone() });
        return (multiplies > 0.5).then(|| log_scale_gain(&plain, data, &Posterior::auto(&plain, data, 0, 0.1)))?;
    }
    let logged = data.with_rows(data.rows.iter().map(|row| Observation { response: row.response.ln(), ..row.clone() }));
    let on_log_scale = Posterior::auto(space, &logged, 0, 0.1);
    let best = |posterior: &Posterior| {
        let evidence = &posterior.evidence;
        let mut best = None;
        posterior.for_each_fit(space, CHECK_WORK, 128, |sample| {
            let score = evidence.log_prior(space, sample.model) + sample.fit.log_likelihood();
            best = Some(score.max(best.unwrap_or(score)));
        });
        Some(best? - evidence.contrasts() as f64 * evidence.unit().ln())
    };
    let mean_log = logged.canonical().responses().sum::<f64>() / data.len() as f64;
    let log_jacobian = -mean_log * posterior.evidence.contrasts() as f64;
    Some(best(&on_log_scale)? + log_jacobian - best(posterior)?)
}

/// An interaction this probable is a serious rival to the terms that it is aliased with.
pub const RIVAL: f64 = 0.1;
pub const MOST_RIVALS: usize = 500;

/// Among `terms`: those that the runs say nothing about, and the groups whose columns always moved together.
pub fn aliases(space: &ModelSpace, data: &Data, terms: impl Iterator<Item = Term>) -> (Vec<Term>, Vec<Vec<Term>>) {
    let evidence = Evidence::new(&space.without_inactive_effects(), data);
    let mut fit = Fit::new(&evidence);
    let (mut unvaried, mut groups) = (Vec::new(), Vec::<(Vec<Term>, Vec<f64>, f64)>::new());
    for term in terms {
        let mut projected = vec![0.0; evidence.width()];
        let length = fit.solve(evidence.parents(term), &mut projected).0;
        if length < 1e-9 {
            unvaried.push(term);
            continue;
        }
        // A factor of several levels is more than this one column.
        if members(term.set()).any(|factor| space.kind(factor).level_count() > 2) {
            continue;
        }
        match groups.iter_mut().find(|(_, other, size)| dot(other, &projected).powi(2) > (1.0 - 1e-9) * size * length) {
            Some((group, ..)) => group.push(term),
            None => groups.push((vec![term], projected, length)),
        }
    }
    (unvaried, groups.into_iter().map(|(group, ..)| group).filter(|group| group.len() > 1).collect())
}

/// Runs at the same settings, in the same blocks.
pub struct Replicates {
    /// The rows of each group, single runs too.
    pub groups: Vec<Vec<usize>>,
    /// The standard deviation within the groups.
    pub spread: f64,
    freedom: usize,
}

impl Replicates {
    /// None if there are too few to judge by, or if their agreement can be chance, as with counts.
    pub fn find(data: &Data) -> Option<Self> {
        let mut groups: IndexMap<_, Vec<usize>> = IndexMap::new();
        for index in data.canonical_order() {
            let row = &data.rows[index];
            // A run that is censored, or that the lab vouches for, stays on its own.
            let apart = (row.censored.is_some() || row.trusted).then_some(index);
            groups.entry((&row.point, &row.blocks, apart)).or_default().push(index);
        }
        let squares = groups.values().map(|rows| {
            let mean = mean_response(data, rows);
            rows.iter().map(|&row| (data.rows[row].response - mean).powi(2)).sum::<f64>()
        });
        let freedom = data.len() - groups.len();
        let spread = (squares.sum::<f64>() / freedom as f64).sqrt();
        let can_judge = freedom >= 2 && !matches!(data.noise, NoiseHint::AtLeast(_));
        can_judge.then(|| Self { groups: groups.into_values().collect(), spread, freedom })
    }

    /// Whether noise of this size is several times their spread, beyond what chance allows.
    pub fn agree_far_better_than(&self, noise_sd: f64) -> bool {
        let share = self.spread / noise_sd;
        let chi_squared = ChiSquared::new(self.freedom as f64).expect("there are replicates");
        share < 1.0 / 3.0 && chi_squared.cdf(self.freedom as f64 * share * share) < 1e-3
    }
}

fn mean_response(data: &Data, rows: &[usize]) -> f64 {
    rows.iter().map(|&row| data.rows[row].response).sum::<f64>() / rows.len() as f64
}
