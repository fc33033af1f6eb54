//! The parts of a model that only some runs give meaning to: curvature, drift, faults and censored values.

use super::{Data, FactorKind, FactorSet, Model, ModelSpace, Random, Real, draw_subset, happens, log_choice};

#[derive(Clone, Debug, Default)]
pub struct Scope {
    /// The numbers that a result or a design can find between their ends.
    pub bendable: FactorSet,
    /// Each run's time, from -1 to 1, and 0 where it is unknown. Empty if there can be no drift.
    pub times: Vec<f64>,
    /// The time of the next run.
    pub next_time: f64,
    /// The runs that can be faulty.
    pub suspects: Vec<u16>,
    /// The censored runs, with their limits.
    pub limits: Vec<(u16, Real)>,
    pub runs: usize,
}

impl Scope {
    pub fn new(space: &ModelSpace, data: &Data) -> Self {
        let prior = space.prior();
        let mut scope = Self { runs: data.len(), ..Self::default() };
        if prior.curvature_probability > 0.0 {
            let designed = space.factors_where(|kind| kind.level_count() > 2);
            let off_ends = data.points().fold(designed, |set, point| set | point.off_ends());
            scope.bendable = off_ends & space.factors_where(FactorKind::is_number);
        }
        let mut positions: Vec<u32> = data.rows.iter().filter_map(|row| row.position).collect();
        positions.sort_unstable();
        positions.dedup();
        if prior.drift.probability > 0.0 && positions.len() > 1 {
            let time = |rank: usize| 2.0 * rank as f64 / (positions.len() - 1) as f64 - 1.0;
            let rank = |position: u32| positions.partition_point(|&earlier| earlier < position);
            scope.times = data.rows.iter().map(|row| row.position.map_or(0.0, |at| time(rank(at)))).collect();
            scope.next_time = time(positions.len());
        }
        for (run, row) in (0..).zip(&data.rows) {
            if prior.faults.probability > 0.0 && !row.trusted {
                scope.suspects.push(run);
            }
            if row.censored.is_some() {
                scope.limits.push((run, Real(row.response)));
            }
        }
        scope
    }

    pub fn can_drift(&self) -> bool {
        !self.times.is_empty()
    }

    pub fn log_prior(&self, space: &ModelSpace, model: &Model) -> f64 {
        let prior = space.prior();
        let size = |set: FactorSet| set.count_ones() as usize;
        log_choice(size(model.curved), size(model.active & self.bendable), prior.curvature_probability)
            + log_choice(model.drifts.into(), self.can_drift().into(), prior.drift.probability)
            + log_choice(model.faults.len(), self.suspects.len(), prior.faults.probability)
    }

    /// Gives the model whatever has probability 1.
    pub fn settle_certainties(&self, space: &ModelSpace, model: &mut Model) {
        let prior = space.prior();
        if prior.interaction_probability >= 1.0 {
            model.pairs = space.allowed_pairs(model.active).collect();
        }
        if prior.minor.probability >= 1.0 {
            model.minor = model.active;
        }
        if prior.curvature_probability >= 1.0 {
            model.curved = model.active & self.bendable;
        }
        model.drifts |= prior.drift.probability >= 1.0 && self.can_drift();
    }

    /// Draws from the prior what this scope has and an earlier one, of fewer runs, had not. New runs are
    /// left sound, and censored ones at their limits.
    pub fn widen(&self, earlier: &Self, space: &ModelSpace, model: &mut Model, rng: &mut Random) {
        let prior = space.prior();
        model.curved |= draw_subset(model.active & self.bendable & !earlier.bendable, prior.curvature_probability, rng);
        if self.can_drift() && !earlier.can_drift() {
            model.drifts = happens(prior.drift.probability, rng);
        }
        model.imputed.extend(&self.limits[earlier.limits.len()..]);
    }
}
