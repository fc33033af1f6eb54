//! The paper's adaptive baselines, and random runs. They serve benchmarks, one run at a time.

use faer::linalg::solvers::Solve;
use faer::{Col, Mat, Side};

use super::tracker::Tracker;
use super::{Choice, Criterion, Forecast, Refusal, Scorer, Situation, Strategy};
use crate::model::{Corner, Data, Evidence, FactorSet, all_factors, bit, members};

/// The paper leaves this count unstated; below ten factors it tries every run.
const MYOPIC_CANDIDATES: usize = 64;
const STAGES: usize = 3;

pub struct RandomRuns;

impl Strategy for RandomRuns {
    fn choose(&self, situation: &Situation, count: usize) -> Result<Choice, Refusal> {
        let rng = &mut situation.rng();
        Ok((0..count).map(|_| situation.constraints.draw(rng)).collect::<Vec<_>>().into())
    }
}

/// The best of a few random runs by one-step information gain.
pub struct Myopic(Tracker);

impl Default for Myopic {
    fn default() -> Self {
        Self(Tracker::new(0.5))
    }
}

impl Strategy for Myopic {
    fn choose(&self, situation: &Situation, count: usize) -> Result<Choice, Refusal> {
        let (space, data) = (&situation.space.for_screening(), only_response(situation, count)?);
        let evidence = Evidence::new(space, data);
        if data.is_empty() || !evidence.is_proper() {
            return RandomRuns.choose(situation, 1);
        }
        let models = self.0.particles(space, data, situation.seed, 1).0.weighted();
        let forecast = Forecast::new(space, &evidence, &models.thinned(usize::MAX), situation.next_blocks());
        let mut scorer = Scorer::new(&forecast, Criterion::MODEL_INFORMATION);
        let candidates = match space.factors() {
            ..10 if space.is_two_level() => {
                (0..bit(space.factors())).map(|run| situation.constraints.near(Corner(run).into())).collect()
            }
            _ => RandomRuns.choose(situation, MYOPIC_CANDIDATES)?.runs,
        };
        let best = candidates.into_iter().map(|run| (scorer.score(&run), run)).max_by(|a, b| a.0.total_cmp(&b.0));
        Ok(vec![best.expect("there are candidates").1].into())
    }
}

/// Three stages of random runs. After each, the half of the factors with the smaller ridge
/// estimates stays low for good.
pub struct Pruning;

impl Strategy for Pruning {
    fn choose(&self, situation: &Situation, count: usize) -> Result<Choice, Refusal> {
        let (factors, data) = (situation.space.factors(), only_response(situation, count)?);
        let stage_ends = (1..STAGES).map(|stage| (stage * situation.budget).div_ceil(STAGES));
        let kept = (stage_ends.filter(|&end| end <= data.len())).fold(all_factors(factors), |kept, end| {
            stronger_half(kept, &data.prefix(end), situation.space.prior().intercept)
        });
        let run = situation.constraints.draw(&mut situation.rng());
        Ok(vec![situation.constraints.near(run.restricted_to(kept))].into())
    }
}

fn stronger_half(kept: FactorSet, data: &Data, intercept: bool) -> FactorSet {
    let factors: Vec<usize> = members(kept).collect();
    let mean = if intercept { data.responses().sum::<f64>() / data.len() as f64 } else { 0.0 };
    let x = Mat::from_fn(data.len(), factors.len(), |row, column| data.rows[row].point.level(factors[column]));
    let y = Col::from_fn(data.len(), |row| data.rows[row].response - mean);
    let ridge = x.transpose() * &x + Mat::<f64>::identity(factors.len(), factors.len());
    let estimates = ridge.llt(Side::Lower).expect("XᵀX + I is positive definite").solve(x.transpose() * y);
    let mut order: Vec<usize> = (0..factors.len()).collect();
    order.sort_by(|&a, &b| estimates[b].abs().total_cmp(&estimates[a].abs()));
    order[..factors.len().div_ceil(2)].iter().fold(0, |set, &column| set | bit(factors[column]))
}

fn only_response<'a>(situation: &Situation<'a>, count: usize) -> Result<&'a Data, Refusal> {
    match situation.responses {
        [data] if count == 1 && situation.open.is_empty() => Ok(data),
        _ => Err(Refusal("this baseline chooses one run at a time, for one response".into())),
    }
}
