//! What the closed-form estimate expects of runs that have not been done.

use dabs_engine::model::Point;
use faer::{Col, Mat};

use super::candidates::Regressor;
use super::regression::Solution;

/// The estimate's regression, kept for predictions.
pub struct RidgePredictor {
    columns: Vec<Column>,
    /// The factor of each of the first columns, which are those of main effects.
    owners: Vec<usize>,
    /// XD, for the columns X and their prior variances D; and Σ⁻¹.
    scaled: Mat<f64>,
    precision: Mat<f64>,
    /// The posterior variance of each factor's main effect, summed over its shapes.
    main_variances: Vec<f64>,
    /// The intercept's share of each result.
    mean_share: f64,
}

struct Column {
    candidate: Regressor,
    /// Its entry for the next run, unless it is a term.
    next: f64,
    centre: f64,
    variance: f64,
    coefficient: f64,
    chance: f64,
}

/// Variances are in those of the noise.
pub struct Prediction {
    pub mean: f64,
    pub variance: f64,
    /// What would be left of the variance if it were known which terms are active.
    pub known_variance: f64,
    /// For each result or open run, its weight in the mean.
    pub weights: Vec<f64>,
    /// For each factor, the share of its main effect's variance that the run would remove.
    pub variance_reductions: Vec<f64>,
}

/// The regression that an estimate ends with. `x` is `raw`, less its means if there is an intercept.
pub struct Regression<'a> {
    pub candidates: &'a [Regressor],
    pub chances: &'a [f64],
    pub raw: &'a Mat<f64>,
    pub x: &'a Mat<f64>,
    pub solution: &'a Solution,
    pub mean_share: f64,
}

impl RidgePredictor {
    /// `time` and `blocks` are those of the run to be chosen.
    pub fn new(
        Regression { candidates, chances, raw, x, solution, mean_share }: Regression,
        time: f64,
        blocks: &[u32],
    ) -> Self {
        let agreements: Col<f64> = x.transpose() * &solution.alpha;
        let column = |(index, &candidate): (usize, &Regressor)| Column {
            candidate,
            next: match candidate {
                Regressor::Drift => time,
                Regressor::Block(block) => blocks.contains(&block).into(),
                Regressor::Main(..) | Regressor::Pair(..) | Regressor::Fault(_) => 0.0,
            },
            centre: raw[(0, index)] - x[(0, index)],
            variance: solution.variances[index],
            coefficient: solution.variances[index] * agreements[index],
            chance: if candidate.is_effect() { chances[index] } else { 1.0 },
        };
        let owner =
            |candidate: &Regressor| if let Regressor::Main(factor, _) = *candidate { Some(factor) } else { None };
        let owners: Vec<usize> = candidates.iter().map_while(owner).collect();
        let main_variances =
            by_factor(&owners, |index| solution.variances[index] / solution.partial_fit(x, index, 1.0).alone);
        Self {
            columns: candidates.iter().enumerate().map(column).collect(),
            owners,
            scaled: Mat::from_fn(x.nrows(), x.ncols(), |row, index| x[(row, index)] * solution.variances[index]),
            precision: solution.precision.clone(),
            main_variances,
            mean_share,
        }
    }

    pub fn predict(&self, runs: &[Point]) -> Vec<Prediction> {
        // Each run has a column of entries, and further right another, in which terms count by their chances.
        let count = runs.len();
        let mut entries = Mat::<f64>::zeros(self.columns.len(), 2 * count);
        let mut raw = vec![0.0; self.columns.len()];
        for (index, run) in runs.iter().enumerate() {
            for (row, column) in self.columns.iter().enumerate() {
                raw[row] = match column.candidate {
                    Regressor::Main(factor, shape) => shape.at(run.level(factor)),
                    Regressor::Pair(_, [first, second]) => raw[first] * raw[second],
                    _ => column.next,
                };
                let entry = raw[row] - column.centre;
                (entries[(row, index)], entries[(row, count + index)]) = (entry, entry * column.chance);
            }
        }
        let covariances = &self.scaled * &entries;
        let weights = &self.precision * &covariances;
        let explained = self.scaled.subcols(0, self.owners.len()).transpose() * weights.subcols(0, count);
        let variance = |index: usize| {
            let prior: f64 =
                entries.col_as_slice(index).iter().zip(&self.columns).map(|(z, it)| z * z * it.variance).sum();
            1.0 + self.mean_share + (prior - covariances.col(index).transpose() * weights.col(index)).max(0.0)
        };
        let prediction = |index: usize| {
            let (own, total) = (entries.col_as_slice(index), variance(index));
            let covariance = |main: usize| self.columns[main].variance * own[main] - explained[(main, index)];
            let removed = by_factor(&self.owners, |main| covariance(main).powi(2));
            let reduction = |(removed, variance): (f64, &f64)| (removed / (total * variance + 1e-12)).min(1.0);
            Prediction {
                mean: own.iter().zip(&self.columns).map(|(entry, column)| entry * column.coefficient).sum(),
                variance: total,
                known_variance: variance(count + index),
                weights: weights.col_as_slice(index).iter().map(|weight| weight + self.mean_share).collect(),
                variance_reductions: removed.into_iter().zip(&self.main_variances).map(reduction).collect(),
            }
        };
        (0..count).map(prediction).collect()
    }
}

/// For each factor, the sum of a figure over the columns of its main effect.
fn by_factor(owners: &[usize], figure: impl Fn(usize) -> f64) -> Vec<f64> {
    let mut sums = vec![0.0; owners.last().map_or(0, |last| last + 1)];
    owners.iter().enumerate().for_each(|(column, &factor)| sums[factor] += figure(column));
    sums
}

#[cfg(test)]
mod tests {
    use faer::linalg::solvers::DenseSolveCore;
    use rand::RngExt;

    use super::*;
    use crate::graph::candidates::{TermPrior, candidates, centred, columns};
    use dabs_engine::design::Constraints;
    use dabs_engine::model::{Data, Evidence, FactorKind, ModelSpace, Prior, Stream, all_factors, random};

    const RUNS: usize = 7;

    /// The slow way inverts the coefficients' precision, with a column for the intercept.
    #[test]
    fn predictions_match_the_posterior_of_the_coefficients() {
        for seed in 0..20 {
            let mut kinds = vec![FactorKind::two_levels(); 4];
            if seed >= 10 {
                (kinds[1], kinds[2]) = (FactorKind::Labels(3), FactorKind::Number { levels: vec![-1.0, 0.2, 1.0] });
            }
            let prior = Prior { curvature_probability: 0.3, ..Prior::sparse() };
            let space = &ModelSpace::with_factors(prior, kinds, vec![None; 4]);
            let (rng, region) = (&mut random(seed, Stream::Evaluation, [0, 0]), Constraints::none(space));
            let data: Data = (0..RUNS).map(|_| (region.draw(rng), rng.random_range(-1.0..1.0))).collect();
            let evidence = &Evidence::new(space, &data);
            let candidates = &candidates(space, &TermPrior::new(space.prior()), evidence, &[], all_factors(4));
            let count = candidates.len();
            assert_eq!(count, if seed < 10 { 4 + 6 } else { 7 + 12 });
            let variances: Vec<f64> = (0..count).map(|_| rng.random_range(0.1..5.0)).collect();
            let y = Col::from_fn(RUNS, |run| evidence.responses()[run]);
            let raw = &columns(candidates, evidence, &[]);
            let x = &centred(raw, RUNS);
            let solution = &Solution::new(x, &y, &variances);
            let regression =
                Regression { candidates, chances: &vec![1.0; count], raw, x, solution, mean_share: 1.0 / RUNS as f64 };
            let next = [region.draw(rng)];
            let fast = RidgePredictor::new(regression, 0.0, &[]).predict(&next).remove(0);

            let design = Mat::from_fn(RUNS, count + 1, |run, column| entry(candidates, &data.rows[run].point, column));
            let prior =
                Mat::from_fn(count + 1, count + 1, |a, b| if a == b && a < count { 1.0 / variances[a] } else { 0.0 });
            let covariance = (prior + design.transpose() * &design).partial_piv_lu().inverse();
            let z = Col::from_fn(count + 1, |column| entry(candidates, &next[0], column));
            let with_coefficients = &covariance * &z;
            let (variance, weights) = (1.0 + z.transpose() * &with_coefficients, &design * &with_coefficients);
            let variance_reductions = (0..4).map(|factor| {
                let own = || (0..count).filter(|&k| matches!(candidates[k], Regressor::Main(of, _) if of == factor));
                let removed: f64 = own().map(|k| with_coefficients[k].powi(2) / variance).sum();
                removed / own().map(|k| covariance[(k, k)]).sum::<f64>()
            });
            let slow = [weights.transpose() * &y, variance, variance]
                .into_iter()
                .chain(weights.iter().copied())
                .chain(variance_reductions);
            let fast = [fast.mean, fast.variance, fast.known_variance]
                .into_iter()
                .chain(fast.weights)
                .chain(fast.variance_reductions);
            for (index, (fast, slow)) in fast.zip(slow).enumerate() {
                assert!((fast - slow).abs() < 1e-8, "seed {seed}, figure {index}: {fast} against {slow}");
            }
        }
    }

    fn entry(candidates: &[Regressor], run: &Point, column: usize) -> f64 {
        match candidates.get(column) {
            Some(Regressor::Main(factor, shape)) => shape.at(run.level(*factor)),
            Some(Regressor::Pair(_, parents)) => parents.iter().map(|&parent| entry(candidates, run, parent)).product(),
            _ => 1.0,
        }
    }
}
