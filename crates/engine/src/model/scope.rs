//! What the runs give the parts of the model to work on.

use super::{Cause, FactorSet, Precedents, Real, Shift, Warp};

#[derive(Clone, Debug, Default)]
pub struct Scope {
    /// The numbers that a result or a design can find between their ends.
    pub bendable: FactorSet,
    /// Each run's time, from -1 to 1, and 0 where it is unknown. Empty if there can be no drift.
    pub times: Vec<f64>,
    /// The time of the next run.
    pub next_time: f64,
    /// The drift and the groupings that there can be.
    pub shifts: Vec<Shift>,
    /// That runs at the same settings are readings of one run.
    pub chance_of_readings: f64,
    /// The other scales that the response can have.
    pub warps: Vec<Warp>,
    /// The runs that can be faulty.
    pub suspects: Vec<u16>,
    /// The censored runs, with their limits.
    pub limits: Vec<(u16, Real)>,
    pub runs: usize,
    pub precedents: Precedents,
}

impl Scope {
    pub fn can_drift(&self) -> bool {
        !self.times.is_empty()
    }

    /// The shift's index.
    pub fn place_of(&self, cause: Cause) -> Option<usize> {
        self.shifts.iter().position(|shift| shift.cause == cause)
    }

    pub fn shift(&self, cause: Cause) -> Option<&Shift> {
        self.shifts.iter().find(|shift| shift.cause == cause)
    }
}
