//! Runs that agree in all of a model's factors form a cell. Only the cells need the model's covariance, so a model
//! of few factors is cheap however many runs there are.

use ahash::RandomState;
use faer::Mat;
use indexmap::IndexSet;

use super::{Covariance, Point, members};

/// Room for this many spares most models the growing of the set.
const USUAL_CELLS: usize = 128;

pub struct Cells {
    /// Each run's cell.
    pub of_run: Vec<usize>,
    settings: IndexSet<Point, RandomState>,
}

impl Cells {
    pub fn new(covariance: &Covariance) -> Self {
        let involved = covariance.involved();
        let rows = covariance.evidence.rows().iter();
        let mut settings = IndexSet::with_capacity_and_hasher(rows.len().min(USUAL_CELLS), RandomState::new());
        Self { of_run: rows.map(|row| settings.insert_full(row.point.restricted_to(involved)).0).collect(), settings }
    }

    pub fn count(&self) -> usize {
        self.settings.len()
    }

    /// The lower triangle of what the factors explain among the cells.
    pub fn signal(&self, covariance: &Covariance) -> Mat<f64> {
        let mut levels = vec![Vec::new(); covariance.cx.space.factors()];
        for factor in members(covariance.involved()) {
            levels[factor] = self.settings.iter().map(|cell| cell.level(factor)).collect();
        }
        // A learned pattern reads the other factors too, though it does not depend on them.
        let low = vec![-1.0; self.count()];
        covariance.of_signal(self.count(), |factor| if levels[factor].is_empty() { &low } else { &levels[factor] })
    }
}
