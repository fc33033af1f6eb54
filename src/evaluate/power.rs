//! How many runs a lab needs: the chance of finding an effect of a given size, by simulation.

use rand::RngExt;
use serde::Serialize;
use utoipa::ToSchema;

use super::{Cell, Figure};
use crate::design::{Refusal, Strategy};
use crate::inference::Posterior;
use crate::model::{Model, ModelSpace, Simulator, Stream, Term, Truth, bit, random};

/// A short decoder is enough to tell on which side of one half a probability lies.
const DECODER_EFFORT: f64 = 0.01;

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct PowerPoint {
    pub runs: usize,
    /// The chance that a factor with the effect is called active, among other factors drawn from the prior.
    pub detection_rate: Figure,
    /// The chance that some factor is called active when none is.
    pub false_alarm_rate: Figure,
}

/// `effect` is the change from low to high in noise standard deviations. `campaigns` must be positive.
pub fn power_curve(
    space: &ModelSpace,
    strategy: &dyn Strategy,
    effect: f64,
    budgets: &[usize],
    campaigns: usize,
    seed: u64,
) -> Result<Vec<PowerPoint>, Refusal> {
    let simulator = Simulator::from_prior(space);
    let point = |&runs: &usize| {
        let cell = Cell::matched(space, runs);
        let (mut found, mut alarms) = (Vec::new(), Vec::new());
        for index in 0..campaigns {
            let rng = &mut random(seed, Stream::Evaluation, [index, 1]);
            let (seed, factor, mut truth) = (rng.random(), rng.random_range(0..space.factors()), simulator.draw(rng));
            let nothing = Truth { model: Model::default(), coefficients: Vec::new(), noise_sd: truth.noise_sd };
            truth.model.active |= bit(factor);
            truth.coefficients.retain(|(term, _)| *term != Term::main(factor));
            truth.coefficients.push((Term::main(factor), truth.noise_sd * effect / 2.0));
            let mut chances = |truth: &Truth| {
                let data = cell.screen(strategy, seed, rng, |run, rng| truth.measure(run, rng))?;
                Ok::<_, Refusal>(Posterior::auto(space, &data, seed, DECODER_EFFORT).inclusion.factors())
            };
            found.push(f64::from(chances(&truth)?[factor] > 0.5));
            alarms.push(f64::from(chances(&nothing)?.iter().any(|&chance| chance > 0.5)));
        }
        let rate = |values: Vec<f64>| Figure::of(values.into_iter()).expect("there is a campaign");
        Ok(PowerPoint { runs, detection_rate: rate(found), false_alarm_rate: rate(alarms) })
    };
    budgets.iter().map(point).collect()
}
