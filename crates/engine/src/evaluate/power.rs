//! How many runs a lab needs: the chance of finding an effect of a given size, by simulation.

use rand::RngExt;
use rand::distr::weighted::WeightedIndex;

use super::{Cell, Figure};
use crate::design::{Refusal, Strategy};
use crate::inference::{Posterior, SETTLED};
use crate::model::{Data, ModelSpace, Precedents, Prior, Random, Simulator, Stream, Term, Truth, bit, random};

/// A short decoder mostly tells on which side of a verdict's bound a probability lies.
const DECODER_EFFORT: f64 = 0.04;
/// Each lab stands for this many that are about as crowded, so that no seed meets only easy labs or only hard ones.
const DRAWS_FOR_A_LAB: usize = 16;
/// False alarms are the lesser figure, so they get one lab for this many.
const LABS_FOR_AN_EMPTY_ONE: usize = 4;

/// Simulated labs that can be screened with more and more runs.
pub struct PowerStudy<'a> {
    space: &'a ModelSpace,
    /// Each with the effect on its factor, among other factors drawn from the prior.
    with_effect: Vec<(usize, Screening)>,
    /// Labs in which nothing is active.
    without: Vec<Screening>,
}

struct Screening {
    truth: Truth,
    seed: u64,
    rng: Random,
    data: Data,
}

/// In a lab with relatives, the effect more likely falls on a factor that mattered there.
fn factor_to_find(space: &ModelSpace, precedents: &Precedents, related: u8, rng: &mut Random) -> usize {
    let chances = (0..space.factors()).filter(|_| related != 0).map(|factor| precedents.chance(space, related, factor));
    match WeightedIndex::new(chances) {
        Ok(by_chance) => rng.sample(by_chance),
        Err(_) => rng.random_range(0..space.factors()),
    }
}

impl<'a> PowerStudy<'a> {
    /// `effect` is the change from low to high in noise standard deviations. `campaigns` must be positive.
    pub fn new(space: &'a ModelSpace, precedents: &Precedents, effect: f64, campaigns: usize, seed: u64) -> Self {
        // Beside far larger effects, their interactions hide this one at any budget, and the curve says nothing. So the
        // other active factors are of about its size, in a lab of the usual kind.
        let usual = space.narrowed();
        let sizes = Prior {
            effect_scales: vec![(effect / 2.0).max(usual.prior().inactive_scale)],
            effect_scale_weights: Vec::new(),
            ..usual.prior().clone()
        };
        let simulator = Simulator::from_prior(&usual.with_prior(sizes));
        let rng = &mut random(seed, Stream::Evaluation, [0, 3]);
        let mut truths: Vec<Truth> =
            (0..campaigns * DRAWS_FOR_A_LAB).map(|_| simulator.draw_after(precedents, rng)).collect();
        truths.sort_by_key(|truth| (truth.model.active.count_ones(), truth.model.ratio, truth.model.pairs.len()));
        let mut study = Self { space, with_effect: Vec::new(), without: Vec::new() };
        for (index, mut truth) in truths.into_iter().skip(DRAWS_FOR_A_LAB / 2).step_by(DRAWS_FOR_A_LAB).enumerate() {
            let mut rng = random(seed, Stream::Evaluation, [index, 1]);
            let factor = factor_to_find(space, precedents, truth.model.related, &mut rng);
            let nothing = Truth { noise_sd: truth.noise_sd, ..Truth::default() };
            truth.model.active |= bit(factor);
            truth.coefficients.retain(|(term, _)| *term != Term::main(factor));
            truth.shapes.retain(|(shapes, _)| !matches!(shapes[..], [(own, _)] if own == factor));
            truth.patterns.iter_mut().for_each(|(pattern, _)| pattern.forget(factor));
            truth.coefficients.push((Term::main(factor), truth.noise_sd * effect / 2.0));
            study.with_effect.push((factor, Screening::new(truth, precedents, rng)));
            if index % LABS_FOR_AN_EMPTY_ONE == 0 {
                study.without.push(Screening::new(nothing, precedents, random(seed, Stream::Evaluation, [index, 2])));
            }
        }
        study
    }

    /// Goes on to this many runs as the strategy directs. Returns the chance that the effect's factor gets the
    /// verdict `active`, and the chance that some factor does when none is.
    pub fn extend(&mut self, strategy: &dyn Strategy, runs: usize) -> Result<[Figure; 2], Refusal> {
        let cell = Cell::matched(self.space, runs);
        self.rates(|screening| {
            screening.data = screening.screen(&cell, strategy, screening.data.clone(), 0, runs)?;
            Ok(screening.data.clone())
        })
    }

    /// The figures after a design of their own for the runs that are missing, which are then forgotten.
    pub fn top_up(&mut self, design: &dyn Strategy, runs: usize) -> Result<[Figure; 2], Refusal> {
        let space = self.space;
        self.rates(|screening| {
            let mut data = screening.data.clone();
            let cell = Cell { batch: runs, ..Cell::matched(space, runs - data.len()) };
            for row in screening.screen(&cell, design, Data::default(), data.len(), runs)?.rows {
                data.push(row.point, row.response);
            }
            Ok(data)
        })
    }

    fn rates(&mut self, data_of: impl Fn(&mut Screening) -> Result<Data, Refusal>) -> Result<[Figure; 2], Refusal> {
        let verdicts = |screening: &mut Screening| -> Result<Vec<bool>, Refusal> {
            let data = data_of(screening)?;
            let posterior = Posterior::auto(self.space, &data, screening.seed, DECODER_EFFORT);
            let borrowed = posterior.borrowed(self.space, &data, screening.seed, DECODER_EFFORT);
            let chances = posterior.inclusion.factors().into_iter().enumerate();
            Ok(chances.map(|(factor, chance)| chance >= 1.0 - SETTLED && borrowed & bit(factor) == 0).collect())
        };
        let mut found = Vec::new();
        for (factor, screening) in &mut self.with_effect {
            found.push(f64::from(verdicts(screening)?[*factor]));
        }
        let mut alarms = Vec::new();
        for screening in &mut self.without {
            alarms.push(f64::from(verdicts(screening)?.contains(&true)));
        }
        Ok([found, alarms].map(|values| Figure::of(values.into_iter()).expect("there is a campaign")))
    }
}

impl Screening {
    fn new(truth: Truth, precedents: &Precedents, mut rng: Random) -> Self {
        Self { truth, seed: rng.random(), rng, data: Data { precedents: precedents.clone(), ..Data::default() } }
    }

    /// The lab's drift is spread over `total` runs, of which `earlier` came before `data`.
    fn screen(
        &mut self,
        cell: &Cell,
        strategy: &dyn Strategy,
        data: Data,
        earlier: usize,
        total: usize,
    ) -> Result<Data, Refusal> {
        let measure = |point: &_, index, rng: &mut _| self.truth.measure_at(point, earlier + index, total, rng);
        cell.screen_on(data, strategy, self.seed, &mut self.rng, measure)
    }
}
