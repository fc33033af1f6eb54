//! What might explain the results, as columns of a regression: terms, a faulty run, drift, or a block.

use std::collections::BTreeSet;

use dabs_engine::model::{Evidence, FactorSet, Heredity, ModelSpace, Prior, Shape, Term, bit};
use faer::Mat;

use super::position::OpenRun;

#[derive(Clone, Copy)]
pub enum Regressor {
    /// One of the shapes of a factor's main effect. These come first, in the factors' order.
    Main(usize, Shape),
    /// The product of the candidates at these two places.
    Pair(Term, [usize; 2]),
    Fault(usize),
    Drift,
    Block(u32),
}

impl Regressor {
    pub fn is_effect(self) -> bool {
        matches!(self, Self::Main(..) | Self::Pair(..))
    }
}

/// The sizes that an active candidate may have: chances, and variances as multiples of a main effect's.
pub type Sizes = Vec<(f64, f64)>;

/// The prior, cut down to main effects and pairs.
pub struct TermPrior {
    pub main_sizes: Sizes,
    pub pair_sizes: Sizes,
    /// The chance of a pair that heredity allows.
    pub pair_chance: f64,
    pub heredity: Heredity,
}

impl TermPrior {
    pub fn new(prior: &Prior) -> Self {
        let possible = |sizes: Sizes| sizes.into_iter().filter(|&(chance, size)| chance > 0.0 && size > 0.0).collect();
        let minor = prior.minor;
        let main_sizes: Sizes =
            possible(vec![(1.0 - minor.probability, 1.0), (minor.probability, minor.scale.powi(2))]);
        let standing_out = prior.interaction_probability;
        let greatest = prior.interaction_ratios.iter().copied().fold(0.0, f64::max);
        if greatest == 0.0 {
            return Self {
                main_sizes,
                pair_sizes: vec![(1.0, 1.0)],
                pair_chance: standing_out,
                heredity: prior.heredity,
            };
        }
        // All active factors interact. Two sizes span the ratios, of which a minor parent lowers the larger.
        let least = prior.interaction_ratios.iter().copied().fold(greatest, f64::min).max(greatest / 100.0);
        let large = greatest * mean_size(&main_sizes);
        let others = (1.0 - standing_out) / 2.0;
        let pair_sizes = possible(vec![(standing_out, 1.0), (others, least), (others, large)]);
        Self { main_sizes, pair_sizes, pair_chance: 1.0, heredity: Heredity::Strong }
    }
}

pub fn mean_size(sizes: &[(f64, f64)]) -> f64 {
    sizes.iter().map(|(chance, size)| chance * size).sum()
}

/// Only the factors in `paired` get their pairs.
pub fn candidates(
    space: &ModelSpace,
    prior: &TermPrior,
    evidence: &Evidence,
    open: &[OpenRun],
    paired: FactorSet,
) -> Vec<Regressor> {
    let mut terms = Vec::new();
    let mut parents = Vec::new();
    for factor in 0..space.factors() {
        let can_bend = evidence.scope().bendable & bit(factor) != 0;
        for shape in Shape::all(space.kind(factor), [can_bend, false]) {
            let can_pair = prior.pair_chance > 0.0 && paired & bit(factor) != 0 && shape != Shape::Bend;
            parents.extend(can_pair.then_some((factor, terms.len())));
            terms.push(Regressor::Main(factor, shape));
        }
    }
    for &(a, first) in &parents {
        let later = parents.iter().filter(|&&(b, _)| b > a);
        terms.extend(later.map(|&(b, second)| Regressor::Pair(Term::pair(a, b), [first, second])));
    }
    let faults = evidence.scope().suspects.iter().map(|&run| Regressor::Fault(run.into()));
    let drift = evidence.scope().can_drift().then_some(Regressor::Drift);
    let blocks: BTreeSet<u32> = blocks_of_each(evidence, open).flatten().copied().collect();
    terms.into_iter().chain(faults).chain(drift).chain(blocks.into_iter().map(Regressor::Block)).collect()
}

/// The blocks of each result, and then of each open run.
pub fn blocks_of_each<'a>(evidence: &'a Evidence, open: &'a [OpenRun]) -> impl Iterator<Item = &'a Vec<u32>> {
    evidence.rows().iter().map(|row| &row.blocks).chain(open.iter().map(|run| &run.blocks))
}

/// The time of each result, and then of each open run; all 0 where there can be no drift.
pub fn times(evidence: &Evidence, open: usize) -> Vec<f64> {
    let mut times = evidence.scope().times.clone();
    times.resize(evidence.runs(), 0.0);
    times.resize(evidence.runs() + open, evidence.scope().next_time);
    times
}

/// A row for each result, and then for each open run.
pub fn columns(candidates: &[Regressor], evidence: &Evidence, open: &[OpenRun]) -> Mat<f64> {
    let results = evidence.runs();
    let mut x = Mat::zeros(results + open.len(), candidates.len());
    for (index, &candidate) in candidates.iter().enumerate() {
        let (earlier, rest) = x.as_mut().split_at_col_mut(index);
        let column = rest.col_mut(0).try_as_col_major_mut().expect("a matrix is stored by columns").as_slice_mut();
        match candidate {
            Regressor::Main(factor, shape) => {
                let awaited = open.iter().map(|run| run.levels.level(factor));
                let levels = evidence.column(factor)[..results].iter().copied().chain(awaited);
                column.iter_mut().zip(levels).for_each(|(entry, level)| *entry = shape.at(level));
            }
            Regressor::Pair(_, [first, second]) => {
                let products = (0..column.len()).map(|run| earlier[(run, first)] * earlier[(run, second)]);
                column.iter_mut().zip(products).for_each(|(entry, product)| *entry = product);
            }
            Regressor::Fault(run) => column[run] = 1.0,
            Regressor::Drift => column.copy_from_slice(&times(evidence, open.len())),
            Regressor::Block(block) => column
                .iter_mut()
                .zip(blocks_of_each(evidence, open))
                .for_each(|(entry, blocks)| *entry = blocks.contains(&block).into()),
        }
    }
    x
}

/// Each column less the mean of its first `rows` rows.
pub fn centred(x: &Mat<f64>, rows: usize) -> Mat<f64> {
    let mut x = x.clone();
    for index in 0..x.ncols() {
        let column = x.col_as_slice_mut(index);
        let mean = column[..rows].iter().sum::<f64>() / rows.max(1) as f64;
        column.iter_mut().for_each(|entry| *entry -= mean);
    }
    x
}
