//! Signs that the data or the design does not suit the model.

use statrs::distribution::{ContinuousCDF, StudentsT};

use super::Posterior;
use crate::model::{Data, Evidence, Fit, ModelSpace, Observation, Term, dot};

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
    let (mut fit, mut solved, mut unit) =
        (Fit::new(evidence), vec![0.0; evidence.width()], vec![0.0; evidence.width()]);
    // For each run and model: the log weight that the model has without the run, and the run's p-value.
    let mut held_out = vec![Vec::new(); data.len()];
    for (model, weight) in posterior.representatives(CHECK_WORK / (1.0 + data.len() as f64 / 16.0), 128) {
        fit.load(model.terms(), space.slab(model.scale));
        for (run, held_out) in held_out.iter_mut().enumerate() {
            unit[run] = 1.0;
            let (precision, residual) = fit.solve([&unit, evidence.ones()], &mut solved);
            unit[run] = 0.0;
            if precision > 1e-9 {
                let surprise = residual * residual / precision;
                let rest = (2.0 * fit.noise_scale() - surprise).max(1e-12 * surprise);
                let log_density = 0.5 * (precision / rest).ln() - (freedom + 1.0) / 2.0 * (surprise / rest).ln_1p();
                held_out.push((weight.ln() - log_density, 2.0 * student.sf((freedom * surprise / rest).sqrt())));
            }
        }
    }
    let unlikely = |models: &Vec<(f64, f64)>| {
        let top = models.iter().fold(f64::NEG_INFINITY, |top, model| top.max(model.0));
        let (total, p_value) = models.iter().fold((0.0, 0.0), |sum, (log_weight, p_value)| {
            let weight = (log_weight - top).exp();
            (sum.0 + weight, sum.1 + weight * p_value)
        });
        p_value < total * FALSE_WARNINGS / data.len() as f64
    };
    let mut found: Vec<usize> = data
        .canonical_order()
        .into_iter()
        .zip(&held_out)
        .filter(|(_, models)| unlikely(models))
        .map(|(run, _)| run)
        .collect();
    found.sort_unstable();
    found
}

/// How many nats better the best model explains the logarithm of the response than the response.
///
/// None where the comparison has no meaning: a response that is not positive or hardly varies, or
/// a prior that is tied to the response's unit.
pub fn log_scale_gain(space: &ModelSpace, data: &Data, posterior: &Posterior) -> Option<f64> {
    let (low, high) = data.responses().fold((f64::INFINITY, 0.0_f64), |(low, high), y| (low.min(y), high.max(y)));
    let unit_free = space.prior().noise.is_none() && space.prior().intercept;
    if !unit_free
        || posterior.is_prior()
        || low <= 0.0
        || high < 3.0 * low
        || posterior.evidence.contrasts() < FEWEST_CONTRASTS
    {
        return None;
    }
    let logged = Data(data.0.iter().map(|row| Observation { response: row.response.ln(), ..row.clone() }).collect());
    let on_log_scale = Posterior::auto(space, &logged, 0, 0.1);
    let best = |posterior: &Posterior| {
        let (evidence, mut fit) = (&posterior.evidence, Fit::new(&posterior.evidence));
        let scores = posterior.representatives(CHECK_WORK, 128).into_iter().map(|(model, _)| {
            fit.load(model.terms(), space.slab(model.scale));
            space.log_prior(model) + fit.log_likelihood() - evidence.contrasts() as f64 * evidence.unit().ln()
        });
        scores.reduce(f64::max)
    };
    let mean_log = logged.canonical().responses().sum::<f64>() / data.len() as f64;
    let log_jacobian = -mean_log * posterior.evidence.contrasts() as f64;
    Some(best(&on_log_scale)? + log_jacobian - best(posterior)?)
}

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
        match groups.iter_mut().find(|(_, other, size)| dot(other, &projected).powi(2) > (1.0 - 1e-9) * size * length) {
            Some((group, ..)) => group.push(term),
            None => groups.push((vec![term], projected, length)),
        }
    }
    (unvaried, groups.into_iter().map(|(group, ..)| group).filter(|group| group.len() > 1).collect())
}
