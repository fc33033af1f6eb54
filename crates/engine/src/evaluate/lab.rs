//! Kinds of labs to screen, and one lab of a kind with its truth.

use std::sync::Arc;

use rand::RngExt;
use rand_distr::StandardNormal;

use super::Factorial;
use crate::model::{FactorKind, FactorSet, Model, ModelSpace, Point, Prior, Random, Shape, Simulator, Truth, bit};

/// In the labs that no prior describes, coefficients are N(0, 1) and the noise has this standard deviation.
const NOISE_SD: f64 = 0.5;
const SLIP: f64 = 8.0;
const DRIFT: f64 = 4.0;
/// By how much the odd label, and the middle of the peaked number, stand out.
const ODD_LEVEL: f64 = 2.0;

#[derive(Clone, Debug)]
pub enum Lab {
    Simulated(Box<Simulator>),
    /// A real complete factorial, hidden among inert factors, with noise in standard deviations of its response.
    Replayed {
        factorial: Arc<Factorial>,
        noise: f64,
    },
    /// A few factors and pairs are active, and something else may be wrong.
    Troubled(Trouble),
    /// One of the first factor's labels differs, and the second factor peaks in its middle.
    Mixed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trouble {
    None,
    /// One run is far off.
    Slip,
    /// The mean moves steadily from the first run to the last.
    Drift,
    NothingActive,
}

/// Measures a point as the run at some index.
pub type Measure<'a> = Box<dyn Fn(&Point, usize, &mut Random) -> f64 + 'a>;

pub struct DrawnLab<'a> {
    pub truth: Model,
    /// The factors that count as neither active nor inert.
    pub unclear: FactorSet,
    pub has_known_pairs: bool,
    pub noise_sd: f64,
    pub measure: Measure<'a>,
}

impl Lab {
    /// The kinds of a mixed lab's factors.
    pub fn mixed_kinds(factors: usize) -> Vec<FactorKind> {
        let special = [FactorKind::Labels(4), FactorKind::Number { levels: vec![-1.0, 0.0, 1.0] }];
        special.into_iter().chain(std::iter::repeat(FactorKind::two_levels())).take(factors).collect()
    }

    pub fn draw(&self, factors: usize, budget: usize, rng: &mut Random) -> DrawnLab<'_> {
        match self {
            Self::Simulated(simulator) => DrawnLab::of(simulator.draw(rng), budget, None),
            Self::Replayed { factorial, noise } => {
                let hidden = factorial.hide(factors, rng);
                let noise_sd = noise * factorial.spread();
                DrawnLab {
                    truth: hidden.model(),
                    unclear: hidden.unclear(),
                    has_known_pairs: false,
                    noise_sd,
                    measure: Box::new(move |point, _, rng| {
                        hidden.response(point.corner()) + noise_sd * rng.sample::<f64, _>(StandardNormal)
                    }),
                }
            }
            Self::Troubled(Trouble::NothingActive) => {
                DrawnLab::of(Truth { noise_sd: NOISE_SD, ..Truth::default() }, budget, None)
            }
            Self::Troubled(trouble) => {
                let simulator = plain_labs(factors);
                let mut labs = std::iter::repeat_with(|| simulator.draw(rng));
                let mut truth = labs.find(|truth| truth.model.active != 0).expect("the draws never end");
                let way = if rng.random() { 1.0 } else { -1.0 };
                let slip = (rng.random_range(0..budget), way * SLIP);
                truth.drift = if *trouble == Trouble::Drift { way * DRIFT / 2.0 } else { 0.0 };
                DrawnLab::of(truth, budget, (*trouble == Trouble::Slip).then_some(slip))
            }
            Self::Mixed => {
                let mut truth = plain_labs(factors).draw(rng);
                let special = bit(0) | bit(1);
                truth.coefficients.retain(|(term, _)| term.set() & special == 0);
                truth.model.pairs.retain(|pair| pair.set() & special == 0);
                truth.model.active |= special;
                let odd = Shape::Label { code: FactorKind::label_code(rng.random_range(0..4), 4), count: 4 };
                truth.shapes =
                    vec![(vec![(0, odd)], ODD_LEVEL * 0.75_f64.sqrt()), (vec![(1, Shape::Bend)], -ODD_LEVEL)];
                DrawnLab::of(truth, budget, None)
            }
        }
    }
}

fn plain_labs(factors: usize) -> Simulator {
    let prior = Prior { effect_scales: vec![1.0 / NOISE_SD], ..Prior::sparse() };
    Simulator { space: ModelSpace::new(prior, factors), noise_sd: Some(NOISE_SD) }
}

impl DrawnLab<'_> {
    /// `slip` is a run's index and its error.
    pub fn of(truth: Truth, budget: usize, slip: Option<(usize, f64)>) -> Self {
        let error = move |index: usize| slip.filter(|slip| slip.0 == index).map_or(0.0, |slip| slip.1);
        Self {
            truth: truth.model.clone(),
            unclear: 0,
            has_known_pairs: true,
            noise_sd: truth.noise_sd,
            measure: Box::new(move |point, index, rng| truth.measure_at(point, index, budget, rng) + error(index)),
        }
    }
}
