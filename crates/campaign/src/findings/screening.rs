//! How far screening has come for one response.

use dabs_engine::inference::{Verdict, Verdicts};
use dabs_engine::model::{FactorSet, all_factors, members, set_of};

use super::effects::FactorFinding;

/// What one response's posterior has settled.
#[derive(Clone, Debug)]
pub struct Screening {
    pub is_settled: bool,
    /// The factors that more likely matter than not.
    pub likely: FactorSet,
    /// The factors whose effects the runs rule out.
    pub inactive: FactorSet,
    /// The ranges that are settled at their ends and open inside, each with its probability, the likeliest first.
    pub flat_at_ends: Vec<(usize, f64)>,
    /// The other factors that are open.
    pub open_at_ends: FactorSet,
    /// The numbers of the runs that may be faulty.
    pub doubtful_runs: Vec<usize>,
    /// The number of the best run, if it is either faulty or a real find.
    pub run_to_repeat: Option<usize>,
}

impl Screening {
    /// No further run can settle a factor that is `pinned`, so nothing waits for it.
    pub fn new(
        pinned: FactorSet,
        factors: &[FactorFinding],
        verdicts: &Verdicts,
        doubtful_runs: &[usize],
        run_to_repeat: Option<usize>,
    ) -> Self {
        let those =
            |test: fn(&FactorFinding) -> bool| set_of((0..factors.len()).filter(|&index| test(&factors[index])));
        let open = those(|factor| factor.verdict == Verdict::Open) & !pinned;
        let mut flat_at_ends: Vec<(usize, f64)> =
            members(verdicts.flat_at_ends).map(|index| (index, factors[index].finding.probability)).collect();
        flat_at_ends.sort_by(|a, b| b.1.total_cmp(&a.1));
        Self {
            is_settled: verdicts.is_settled_for(all_factors(factors.len()) & !pinned) && open == 0,
            flat_at_ends,
            open_at_ends: open & !verdicts.flat_at_ends,
            likely: those(|factor| factor.finding.active),
            inactive: those(|factor| factor.verdict == Verdict::Inactive),
            doubtful_runs: doubtful_runs.to_vec(),
            run_to_repeat,
        }
    }
}
