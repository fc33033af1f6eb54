//! A reading of a table gives each column a role. Its score adds the evidence for those roles to that for the layout as
//! a whole.

use std::collections::HashMap;

use super::role::{Assigned, Role};

/// A reading that scores less by no more than this is nearly as good.
const MARGIN: f64 = 1.25;
/// What it costs to have no response, or to lack a factor of the two that a campaign needs.
const INCOMPLETE: f64 = 3.5;
/// The readings that are kept for each layout of the columns so far.
const KEPT: usize = 8;

/// For the first columns, the place of each one's role among its choices.
#[derive(Clone, Default)]
struct Assignment {
    picks: Vec<u8>,
    score: f64,
    /// The factors, counted up to two; whether there is a response; and whether one follows the last factor.
    layout: (usize, bool, bool),
}

impl Assignment {
    /// Factors mostly stand together and before the results, and sometimes together after them.
    fn with(&self, pick: usize, role: Role, score: f64) -> Self {
        let (factors, has_response, is_in_results) = self.layout;
        let (layout, cost) = match role {
            Role::Factor if is_in_results => {
                (((factors + 1).min(2), true, false), if factors == 0 { 1.5 } else { 2.75 })
            }
            Role::Factor => (((factors + 1).min(2), has_response, false), 0.0),
            Role::Response => ((factors, true, true), f64::from(has_response && !is_in_results)),
            _ => (self.layout, 0.0),
        };
        Self { picks: [&self.picks[..], &[pick as u8]].concat(), score: self.score + score - cost, layout }
    }

    fn total(&self) -> f64 {
        self.score - INCOMPLETE * (2.0 - self.layout.0 as f64 + f64::from(!self.layout.1))
    }
}

/// The best readings, the best first. What comes after a column depends only on the layout up to it.
fn best_readings(choices: &[Vec<(Assigned, f64)>]) -> Vec<Assignment> {
    let mut readings = vec![Assignment::default()];
    for column in choices {
        let extend = |reading: &Assignment| -> Vec<Assignment> {
            column.iter().enumerate().map(|(pick, (one, score))| reading.with(pick, one.role, *score)).collect()
        };
        readings = readings.iter().flat_map(extend).collect();
        readings.sort_by(|a, b| b.total().total_cmp(&a.total()));
        let mut counts = HashMap::new();
        readings.retain(|reading| *counts.entry(reading.layout).and_modify(|count| *count += 1).or_insert(1) <= KEPT);
    }
    readings
}

/// The best reading, and those that are nearly as good. `choices` has each column's roles with their scores.
pub fn best_plans(choices: &[Vec<(Assigned, f64)>]) -> (Vec<Assigned>, Vec<Vec<Assigned>>) {
    let readings = best_readings(choices);
    let plan_of = |reading: &Assignment| -> Vec<Assigned> {
        reading.picks.iter().zip(choices).map(|(&pick, own)| own[usize::from(pick)].0.clone()).collect()
    };
    let rivals = readings[1..].iter().take_while(|other| other.total() >= readings[0].total() - MARGIN);
    (plan_of(&readings[0]), rivals.map(plan_of).collect())
}
