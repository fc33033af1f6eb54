//! Unknown amounts that move runs whatever their settings: the slope of a drift, or the offsets of groups.
//!
//! With Z the runs' loads on those amounts, a shift adds variance·Z·Zᵀ to the covariance.

use indexmap::IndexSet;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    Drift,
    /// The kind of block at this place in each run's list.
    Block(usize),
    /// Runs for which a factor was set once.
    Plot,
    /// Readings of one run.
    Setup,
}

#[derive(Clone, Debug)]
pub struct Shift {
    pub cause: Cause,
    /// For each run: the amount that moves it, and by how many times that amount.
    pub loads: Vec<(usize, f64)>,
    /// The loads on each amount that predictions are for.
    pub usual: Vec<f64>,
    /// Each group's label.
    pub labels: Vec<u32>,
}

impl Shift {
    /// None if no run has a label. Predictions are for the average block, and leave other groups' errors out.
    pub fn of_groups(cause: Cause, labels: &[Option<u32>]) -> Option<Self> {
        let mut groups = IndexSet::new();
        let load = |label: &Option<u32>| label.map_or((0, 0.0), |label| (groups.insert_full(label).0, 1.0));
        let loads: Vec<(usize, f64)> = labels.iter().map(load).collect();
        let mut usual = vec![0.0; groups.len()];
        if matches!(cause, Cause::Block(_)) && !groups.is_empty() {
            loads.iter().for_each(|&(group, load)| usual[group] += load / labels.len() as f64);
        }
        (!groups.is_empty()).then(|| Self { cause, loads, usual, labels: groups.into_iter().collect() })
    }

    pub fn amounts(&self) -> usize {
        self.usual.len()
    }

    /// The runs that it moves.
    pub fn members(&self) -> impl Iterator<Item = usize> {
        (0..self.loads.len()).filter(|&run| self.loads[run].1 != 0.0)
    }

    /// An entry of Z·Zᵀ.
    #[inline]
    pub fn between(&self, a: usize, b: usize) -> f64 {
        let ((amount, load), (other, other_load)) = (self.loads[a], self.loads[b]);
        if amount == other { load * other_load } else { 0.0 }
    }

    /// One column of Z.
    pub fn column(&self, amount: usize) -> Vec<f64> {
        self.loads.iter().map(|&(own, load)| if own == amount { load } else { 0.0 }).collect()
    }

    /// For a weighted sum of the amounts: its covariance with each run and then with itself, at variance 1.
    pub fn covariances(&self, weights: &[f64]) -> Vec<f64> {
        let own = weights.iter().map(|weight| weight * weight).sum();
        self.loads.iter().map(|&(amount, load)| load * weights[amount]).chain([own]).collect()
    }

    /// The weights of a run in these blocks; None if this is a kind of block, and its own has no run yet.
    pub fn weights_in(&self, blocks: &[u32]) -> Option<Vec<f64>> {
        let Cause::Block(kind) = self.cause else { return Some(self.usual.clone()) };
        let label = blocks.get(kind).filter(|label| self.labels.contains(label))?;
        Some(self.labels.iter().map(|other| f64::from(other == label)).collect())
    }
}
