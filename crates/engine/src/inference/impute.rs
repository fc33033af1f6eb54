//! Gibbs steps for the true values of censored results.

use rand::RngExt;
use rand_distr::{Distribution, Exp1, Gamma, StandardNormal};

use crate::model::{Censored, Fit, Model, ModelSpace, Random, Real};

/// A censored value lies within this many times the results' spread of its limit. Without a bound,
/// results that are nearly all censored would let the noise grow for ever.
const REACH: f64 = 40.0;

/// Draws the noise level, then each censored value given all the others.
pub fn impute(space: &ModelSpace, fit: &mut Fit, model: &mut Model, rng: &mut Random) {
    let evidence = fit.evidence();
    fit.load_model(space, model);
    let precision: f64 = Gamma::new(evidence.freedom() / 2.0, 1.0).expect("the evidence is proper").sample(rng);
    let variance = (fit.noise_scale_at(rng.random()) / precision).max(evidence.least_noise_variance());
    let mut unit = vec![0.0; evidence.width()];
    let mut solved = vec![0.0; evidence.width()];
    for (run, value) in &mut model.imputed {
        let run = usize::from(*run);
        unit[run] = 1.0;
        let (own, residual) = fit.solve([&unit, evidence.ones()], &mut solved);
        unit[run] = 0.0;
        // A run alone in its block says nothing, whatever its value.
        if own < 1e-9 {
            continue;
        }
        let side = if evidence.rows()[run].censored == Some(Censored::Above) { 1.0 } else { -1.0 };
        let (limit, centre) = (evidence.responses()[run], fit.responses()[run] - residual / own);
        let spread = (variance / own).sqrt();
        let drawn = centre + side * spread * normal_above(side * (limit - centre) / spread, rng);
        // Keeping the old value in place of one out of reach is a Metropolis step.
        if (drawn - limit).abs() < REACH {
            fit.move_response(run, drawn, (own, residual));
            *value = Real(evidence.centre() + evidence.unit() * drawn);
        }
    }
}

/// A standard normal, given that it is above `least`; in the tail by Robert's (1995) exponential proposals.
fn normal_above(least: f64, rng: &mut Random) -> f64 {
    if !least.is_finite() {
        return f64::NAN;
    }
    let rate = (least + least.hypot(2.0)) / 2.0;
    loop {
        if least < 0.0 {
            let drawn: f64 = rng.sample(StandardNormal);
            if drawn > least {
                return drawn;
            }
        } else {
            let drawn = least + rng.sample::<f64, _>(Exp1) / rate;
            if (drawn - rate).powi(2) / 2.0 < rng.sample(Exp1) {
                return drawn;
            }
        }
    }
}
