//! What the closed-form reading expects of runs that have not been done.

use faer::{Col, Mat};

use super::candidates::Candidate;
use super::regression::Solution;
use crate::model::Corner;

/// The reading's regression, kept for predictions.
pub struct Predictor {
    columns: Vec<Column>,
    factors: usize,
    /// XD, for the columns X and their prior variances D; and Σ⁻¹.
    scaled: Mat<f64>,
    precision: Mat<f64>,
    /// The posterior variance of each main effect.
    main_variances: Vec<f64>,
    /// The intercept's share of each result.
    mean_share: f64,
}

struct Column {
    candidate: Candidate,
    /// Its entry for the next run, unless it is a term.
    next: f64,
    centre: f64,
    variance: f64,
    coefficient: f64,
    chance: f64,
}

/// The run to be chosen, apart from its levels.
pub struct Occasion<'a> {
    pub time: f64,
    pub blocks: &'a [u32],
}

/// Variances are in those of the noise.
pub struct Prospect {
    pub mean: f64,
    pub variance: f64,
    /// What would be left of that if it were known which terms are active.
    pub known_variance: f64,
    /// For each result or open run, its weight in the mean.
    pub weights: Vec<f64>,
    /// For each factor, the share of its main effect's variance that the run would remove.
    pub lessons: Vec<f64>,
}

/// The regression that a reading ends with. `x` is `raw`, less its means if there is an intercept.
pub struct Fit<'a> {
    pub candidates: &'a [Candidate],
    pub chances: &'a [f64],
    pub raw: &'a Mat<f64>,
    pub x: &'a Mat<f64>,
    pub solution: &'a Solution,
    pub mean_share: f64,
}

impl Predictor {
    pub fn new(Fit { candidates, chances, raw, x, solution, mean_share }: Fit, next: Occasion) -> Self {
        let agreements: Col<f64> = x.transpose() * &solution.alpha;
        let column = |(index, &candidate): (usize, &Candidate)| Column {
            candidate,
            next: match candidate {
                Candidate::Drift => next.time,
                Candidate::Block(block) => next.blocks.contains(&block).into(),
                Candidate::Term(_) | Candidate::Fault(_) => 0.0,
            },
            centre: raw[(0, index)] - x[(0, index)],
            variance: solution.variances[index],
            coefficient: solution.variances[index] * agreements[index],
            chance: if matches!(candidate, Candidate::Term(_)) { chances[index] } else { 1.0 },
        };
        let factors = candidates.iter().take_while(|it| matches!(it, Candidate::Term(term) if term.is_main())).count();
        let main_variance = |factor: usize| solution.variances[factor] / solution.support(x, factor, 1.0).alone;
        Self {
            columns: candidates.iter().enumerate().map(column).collect(),
            factors,
            scaled: Mat::from_fn(x.nrows(), x.ncols(), |row, index| x[(row, index)] * solution.variances[index]),
            precision: solution.precision.clone(),
            main_variances: (0..factors).map(main_variance).collect(),
            mean_share,
        }
    }

    pub fn predict(&self, runs: &[Corner]) -> Vec<Prospect> {
        // Each run has a column of entries, and further right another, in which terms count by their chances.
        let count = runs.len();
        let mut entries = Mat::<f64>::zeros(self.columns.len(), 2 * count);
        for (index, &run) in runs.iter().enumerate() {
            for (row, column) in self.columns.iter().enumerate() {
                let entry = column.at(run);
                (entries[(row, index)], entries[(row, count + index)]) = (entry, entry * column.chance);
            }
        }
        let covariances = &self.scaled * &entries;
        let weights = &self.precision * &covariances;
        let explained = self.scaled.subcols(0, self.factors).transpose() * weights.subcols(0, count);
        let variance = |index: usize| {
            let prior: f64 =
                entries.col_as_slice(index).iter().zip(&self.columns).map(|(z, it)| z * z * it.variance).sum();
            1.0 + self.mean_share + (prior - covariances.col(index).transpose() * weights.col(index)).max(0.0)
        };
        let prospect = |index: usize| {
            let (own, total) = (entries.col_as_slice(index), variance(index));
            let lesson = |factor: usize| {
                let covariance = self.columns[factor].variance * own[factor] - explained[(factor, index)];
                (covariance.powi(2) / (total * self.main_variances[factor] + 1e-12)).min(1.0)
            };
            Prospect {
                mean: own.iter().zip(&self.columns).map(|(entry, column)| entry * column.coefficient).sum(),
                variance: total,
                known_variance: variance(count + index),
                weights: weights.col_as_slice(index).iter().map(|weight| weight + self.mean_share).collect(),
                lessons: (0..self.factors).map(lesson).collect(),
            }
        };
        (0..count).map(prospect).collect()
    }
}

impl Column {
    fn at(&self, run: Corner) -> f64 {
        let raw = match self.candidate {
            Candidate::Term(term) => run.value(term),
            _ => self.next,
        };
        raw - self.centre
    }
}

#[cfg(test)]
mod tests {
    use faer::linalg::solvers::DenseSolveCore;
    use rand::RngExt;

    use super::*;
    use crate::model::{Stream, Term, random};
    use crate::policy::graph::candidates::centred;

    /// The slow way inverts the coefficients' precision, with a column for the intercept.
    #[test]
    fn prospects_match_the_posterior_of_the_coefficients() {
        let terms: Vec<Term> = (0..4).map(Term::main).chain(Term::pairs(4)).collect();
        let candidates: Vec<Candidate> = terms.iter().copied().map(Candidate::Term).collect();
        let entry = |run: Corner, column: usize| match terms.get(column).map(|term| (term.is_main(), term.factors())) {
            Some((true, (factor, _))) => run.level(factor),
            Some((false, (a, b))) => run.level(a) * run.level(b),
            None => 1.0,
        };
        for seed in 0..10 {
            let rng = &mut random(seed, Stream::Evaluation, [0, 0]);
            let runs: Vec<Corner> = (0..7).map(|_| Corner::draw(4, rng)).collect();
            let variances: Vec<f64> = terms.iter().map(|_| rng.random_range(0.1..5.0)).collect();
            let y = Col::from_fn(7, |_| rng.random_range(-1.0..1.0));
            let y = Col::from_fn(7, |run| y[run] - y.sum() / 7.0);
            let design = Mat::from_fn(7, 11, |run, column| entry(runs[run], column));
            let raw = design.subcols(0, 10).to_owned();
            let x = centred(&raw, 7);
            let solution = &Solution::new(&x, &y, &variances);
            let fit =
                Fit { candidates: &candidates, chances: &[1.0; 10], raw: &raw, x: &x, solution, mean_share: 1.0 / 7.0 };
            let next = Corner::draw(4, rng);
            let fast = Predictor::new(fit, Occasion { time: 0.0, blocks: &[] }).predict(&[next]).remove(0);

            let prior = Mat::from_fn(11, 11, |a, b| if a == b && a < 10 { 1.0 / variances[a] } else { 0.0 });
            let covariance = (prior + design.transpose() * &design).partial_piv_lu().inverse();
            let z = Col::from_fn(11, |column| entry(next, column));
            let with_coefficients = &covariance * &z;
            let (variance, weights) = (1.0 + z.transpose() * &with_coefficients, &design * &with_coefficients);
            let lessons = (0..4).map(|k| with_coefficients[k].powi(2) / (variance * covariance[(k, k)]));
            let slow = [weights.transpose() * &y, variance, variance]
                .into_iter()
                .chain(weights.iter().copied())
                .chain(lessons);
            let fast =
                [fast.mean, fast.variance, fast.known_variance].into_iter().chain(fast.weights).chain(fast.lessons);
            for (index, (fast, slow)) in fast.zip(slow).enumerate() {
                assert!((fast - slow).abs() < 1e-8, "seed {seed}, figure {index}: {fast} against {slow}");
            }
        }
    }
}
