//! The runs' levels as numbers to correlate with: one column for a number or two labels, and one for each of more labels.

use std::ops::Range;

use dabs_engine::model::{ModelSpace, Point, Shape};

pub struct Levels {
    runs: usize,
    /// [column, run].
    values: Vec<f64>,
    /// Each factor's columns.
    columns: Vec<Range<usize>>,
}

/// How each factor's levels go with a value that every run has.
pub struct Correlations<'a> {
    levels: &'a Levels,
    of_columns: Vec<f64>,
}

impl Levels {
    pub fn new(space: &ModelSpace, runs: &[Point]) -> Self {
        let (mut values, mut columns, mut start) = (Vec::new(), Vec::new(), 0);
        for factor in 0..space.factors() {
            let shapes = Shape::all(space.kind(factor), [false; 2]);
            for shape in &shapes {
                values.extend(runs.iter().map(|run| shape.at(run.level(factor))));
            }
            columns.push(start..start + shapes.len());
            start += shapes.len();
        }
        Self { runs: runs.len(), values, columns }
    }

    /// The sums of levels times `value`, divided by `scale`.
    pub fn correlations_with(&self, value: impl Fn(usize) -> f64, scale: f64) -> Correlations<'_> {
        let sum = |column: &[f64]| column.iter().enumerate().map(|(run, level)| level * value(run)).sum::<f64>();
        let of_columns = self.values.chunks_exact(self.runs).map(|column| sum(column) / scale).collect();
        Correlations { levels: self, of_columns }
    }
}

impl Correlations<'_> {
    /// The size of the factor's correlation, whichever its direction.
    pub fn size(&self, factor: usize) -> f64 {
        self.of_columns[self.levels.columns[factor].clone()]
            .iter()
            .map(|correlation| correlation * correlation)
            .sum::<f64>()
            .sqrt()
    }

    /// The factor's correlation in the direction of the level that this run has.
    pub fn toward(&self, run: usize, factor: usize) -> f64 {
        let Levels { runs, values, columns } = self.levels;
        columns[factor].clone().map(|column| values[column * runs + run] * self.of_columns[column]).sum()
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use dabs_engine::design::Constraints;
    use dabs_engine::evaluate::studies::with_more_levels;
    use dabs_engine::model::{Prior, Stream, random};

    #[test]
    fn correlations_match_sums_over_each_factors_kernel() {
        let space = &with_more_levels(&ModelSpace::new(Prior::broad(4), 4));
        for seed in 0..10 {
            let rng = &mut random(seed, Stream::Evaluation, [0, 0]);
            let runs: Vec<Point> = (0..7).map(|_| Constraints::none(space).draw(rng)).collect();
            let values: Vec<f64> = runs.iter().map(|_| rng.random_range(-1.0..1.0)).collect();
            let levels = Levels::new(space, &runs);
            let correlations = levels.correlations_with(|run| values[run], 3.0);
            for factor in 0..4 {
                let kernel =
                    |s: usize, t: usize| space.kind(factor).kernel(runs[s].level(factor), runs[t].level(factor));
                let toward = |s: usize| (0..7).map(|t| kernel(s, t) * values[t] / 3.0).sum::<f64>();
                let squared_size: f64 = (0..7).map(|s| toward(s) * values[s] / 3.0).sum();
                assert!(
                    (correlations.size(factor).powi(2) - squared_size).abs() < 1e-12,
                    "seed {seed}, factor {factor}"
                );
                assert!(
                    (0..7).all(|run| (correlations.toward(run, factor) - toward(run)).abs() < 1e-12),
                    "seed {seed}"
                );
            }
        }
    }
}
