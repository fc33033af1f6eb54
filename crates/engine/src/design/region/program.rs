//! Whether a region has any run, as an integer program.
//!
//! A number that slides is a count of steps, and each other level of a factor is a yes or a no. A sum is then linear,
//! and a rule asks for a yes outside at least one of its stretches.

use std::collections::HashMap;
use std::sync::LazyLock;

use microlp::{ComparisonOp, Error, OptimizationDirection, Problem, SolveOptions, Variable};
use quick_cache::sync::Cache;
use rand::seq::SliceRandom;

use super::{Constraints, Steps, Stretch, Sum};
use crate::design::refusal::NoRun;
use crate::model::abandon::checkpoint;
use crate::model::{Point, Stream, members, random};

/// The branches of the solver's first attempt. Each further one gets a third more.
const FIRST_BRANCHES: u64 = 250;
/// The programs whose answers are kept.
const REMEMBERED: usize = 256;
/// Weights that are whole multiples of a unit to this share are taken to be so.
const WHOLE: f64 = 1e-9;

/// A linear expression: a constant, and variables with their weights.
#[derive(Clone, Default)]
struct Linear {
    constant: f64,
    terms: Vec<(Variable, f64)>,
}

/// One factor's variables.
struct Unknown {
    /// For a number that slides: its steps, how many of them are whole, and the count of those from its low end.
    count: Option<(Steps, f64, Variable)>,
    /// The levels that no whole count reaches. Without a count, exactly one is chosen.
    levels: Vec<(f64, Variable)>,
}

struct Program<'a> {
    region: &'a Constraints,
    problem: Problem,
    unknowns: HashMap<usize, Unknown>,
}

impl Constraints {
    /// An allowed run, from at most so many branches.
    pub(super) fn solve(&self, branches: u64) -> Result<Point, NoRun> {
        // Every request builds its campaign's region afresh.
        type Solved = Cache<(Constraints, u64), Result<Point, NoRun>>;
        static SOLVED: LazyLock<Solved> = LazyLock::new(|| Cache::new(REMEMBERED));
        let key = (Self { witness: Point::default(), ..self.clone() }, branches);
        SOLVED.get(&key).unwrap_or_else(|| {
            let solved = self.solve_with_restarts(branches);
            SOLVED.insert(key, solved.clone());
            solved
        })
    }

    /// A search that starts in a barren corner can stay there, while one with the factors in another order is quick.
    fn solve_with_restarts(&self, mut left: u64) -> Result<Point, NoRun> {
        let mut named: Vec<usize> =
            members(self.rules.iter().fold(self.summed, |set, rule| set | rule.factors)).collect();
        let (mut branches, rng) = (FIRST_BRANCHES, &mut random(0, Stream::Design, [0, 7]));
        loop {
            checkpoint();
            match self.solve_once(&named, branches) {
                Err(NoRun::NoneFound) if left > branches => {
                    (left, branches) = (left - branches, branches + branches / 3)
                }
                answer => return answer,
            }
            named.shuffle(rng);
        }
    }

    /// `named` are the factors in rules and sums.
    fn solve_once(&self, named: &[usize], branches: u64) -> Result<Point, NoRun> {
        let start = self.snapped(Point::default());
        let problem = Problem::new(OptimizationDirection::Minimize);
        let mut program = Program { region: self, problem, unknowns: HashMap::new() };
        named.iter().for_each(|&factor| program.add_factor(factor));
        self.sums[..self.stated_sums].iter().try_for_each(|sum| program.add_sum(sum))?;
        for rule in &self.rules {
            let outside = rule.stretches.iter().flat_map(|stretch| program.outside(stretch)).collect::<Vec<_>>();
            program.require(
                &Linear { constant: 0.0, terms: outside.into_iter().map(|yes| (yes, 1.0)).collect() },
                1.0,
                f64::INFINITY,
            )?;
        }

        let mut options = SolveOptions::default();
        options.node_limit = Some(branches);
        let solution = match program.problem.solve_with(options) {
            Ok(outcome) => outcome.into_solution().map_err(|_| NoRun::NoneFound)?,
            Err(Error::Infeasible) => return Err(NoRun::Proven),
            Err(_) => return Err(NoRun::NoneFound),
        };
        let level = |unknown: &Unknown| {
            let chosen = unknown.levels.iter().find(|(_, yes)| solution.var_value(*yes) > 0.5).map(|(level, _)| *level);
            chosen.or(unknown.count.map(|(steps, _, count)| steps.code(solution.var_value(count).round() as u64)))
        };
        let point =
            program.unknowns.iter().try_fold(start, |point, (&factor, own)| Some(point.with(factor, level(own)?)));
        // The solver's tolerance is wider than the region's.
        point.filter(|point| self.allows(point)).ok_or(NoRun::NoneFound)
    }
}

impl Program<'_> {
    fn add_factor(&mut self, factor: usize) {
        let steps = self.region.steps[factor].filter(|_| self.region.slides(factor));
        let count = steps.map(|steps| {
            let whole = (steps.position(steps.coding.high) + 1e-6).floor();
            (steps, whole, self.problem.add_integer_var(0.0, (0.0, whole)))
        });
        // A count of 0 stands for the origin, which is no setting if it lies before the low end.
        let least = steps.map_or(0.0, |steps| f64::from(steps.origin != steps.coding.low));
        let is_counted = |level: f64| {
            count.is_some_and(|(steps, whole, _)| {
                (least..=whole).contains(&(steps.nearest(level) as f64)) && steps.code(steps.nearest(level)) == level
            })
        };
        let levels = self.region.choices[factor].iter().copied().chain(steps.map(|_| 1.0));
        // A level that stays in the program hides the unit that the other weights of a sum share.
        let is_barred = |level: f64| {
            let bars = |stretch: &Stretch| stretch.factor == factor && stretch.contains(level);
            count.is_some() && self.region.rules.iter().any(|rule| rule.stretches.iter().all(bars))
        };
        let mut levels: Vec<f64> = levels.filter(|&level| !is_counted(level) && !is_barred(level)).collect();
        levels.dedup();
        let levels: Vec<(f64, Variable)> =
            levels.into_iter().map(|level| (level, self.problem.add_binary_var(0.0))).collect();
        let chosen = |weight: f64| levels.iter().map(|(_, yes)| (*yes, weight)).collect::<Vec<_>>();
        match count {
            None => self.problem.add_constraint(chosen(1.0), ComparisonOp::Eq, 1.0),

            // Choosing a level sets the count to 0, and rules out the other levels.
            Some((_, whole, count)) => {
                if least > 0.0 {
                    self.problem.add_constraint([chosen(1.0), vec![(count, 1.0)]].concat(), ComparisonOp::Ge, least);
                }
                let terms = [chosen(whole.max(1.0)), vec![(count, 1.0)]].concat();
                self.problem.add_constraint(terms, ComparisonOp::Le, whole.max(1.0))
            }
        };
        self.unknowns.insert(factor, Unknown { count, levels });
    }

    fn add_sum(&mut self, sum: &Sum) -> Result<(), NoRun> {
        let mut total = Linear::default();
        for addend in &sum.addends {
            let (Unknown { count, levels }, coding) = (&self.unknowns[&addend.factor], addend.coding);
            let base = count.map_or_else(|| coding.value(levels[0].0), |(steps, ..)| steps.origin);
            total.constant += addend.weight * base;
            let step =
                |(steps, _, count): (Steps, f64, Variable)| (count, steps.size.copysign(coding.high - coding.low));
            let parts = levels.iter().map(|&(level, yes)| (yes, coding.value(level) - base)).chain(count.map(step));
            total.terms.extend(
                parts.filter(|(_, size)| *size != 0.0).map(|(variable, size)| (variable, addend.weight * size)),
            );
        }
        self.require(&total, sum.least - sum.slack(), sum.most + sum.slack())
    }

    /// Variables of which a yes puts the factor outside the stretch.
    fn outside(&mut self, stretch: &Stretch) -> Vec<Variable> {
        let Unknown { count, levels } = &self.unknowns[&stretch.factor];
        let mut outside: Vec<Variable> =
            levels.iter().filter(|(level, _)| !stretch.contains(*level)).map(|(_, yes)| *yes).collect();
        let Some((steps, whole, count)) = *count else { return outside };
        let others: Vec<(Variable, f64)> = levels.iter().map(|(_, yes)| (*yes, 1.0)).collect();
        for (side, bound) in [stretch.above, stretch.below].into_iter().enumerate() {
            let edge = steps.around(bound.clamp(-2.0, 2.0))[side].map(|level| steps.nearest(level) as f64);
            let Some(edge) = edge.filter(|&edge| side == 0 || edge <= whole) else { continue };
            let yes = self.problem.add_binary_var(0.0);
            if side == 0 {
                self.problem.add_constraint([(count, 1.0), (yes, (whole - edge).max(0.0))], ComparisonOp::Le, whole);
            } else {
                self.problem.add_constraint([(count, 1.0), (yes, -edge)], ComparisonOp::Ge, 0.0);
            }
            self.problem.add_constraint([&others[..], &[(yes, 1.0)]].concat(), ComparisonOp::Le, 1.0);
            outside.push(yes);
        }
        outside
    }

    /// All variables are whole, so where their weights share a unit the bounds move to its multiples. That alone shows
    /// that steps of 2 never make 101, which branching could take for ever to find.
    fn require(&mut self, linear: &Linear, least: f64, most: f64) -> Result<(), NoRun> {
        let mut weights: HashMap<Variable, f64> = HashMap::new();
        linear.terms.iter().for_each(|&(variable, weight)| *weights.entry(variable).or_default() += weight);
        let mut terms: Vec<(Variable, f64)> = weights.into_iter().collect();
        terms.sort_by_key(|(variable, _)| variable.idx());
        let (least, most) = (least - linear.constant, most - linear.constant);
        let Some(largest) = terms.iter().map(|(_, weight)| weight.abs()).reduce(f64::max) else {
            return if least <= 0.0 && 0.0 <= most { Ok(()) } else { Err(NoRun::Proven) };
        };
        let (unit, bounds) = match common_unit(terms.iter().map(|(_, weight)| weight.abs()), largest) {
            Some(unit) => {
                terms.iter_mut().for_each(|(_, weight)| *weight = (*weight / unit).round() * unit);
                (unit, [(least / unit).ceil(), (most / unit).floor()])
            }
            None => (largest, [least / largest, most / largest]),
        };
        if bounds[0] > bounds[1] {
            return Err(NoRun::Proven);
        }
        terms.iter_mut().for_each(|(_, weight)| *weight /= unit);
        for (bound, comparison) in bounds.into_iter().zip([ComparisonOp::Ge, ComparisonOp::Le]) {
            if bound.is_finite() {
                self.problem.add_constraint(&terms, comparison, bound);
            }
        }
        Ok(())
    }
}

/// The greatest common divisor of the sizes, unless it is too fine to help the solver.
fn common_unit(sizes: impl Iterator<Item = f64> + Clone, largest: f64) -> Option<f64> {
    let finest = 1e-4 * largest;
    let divisor = |mut larger: f64, mut smaller: f64| {
        while smaller > WHOLE * largest {
            (larger, smaller) = (smaller, (larger - (larger / smaller).round() * smaller).abs());
        }
        larger
    };
    let rough = sizes.clone().reduce(divisor).filter(|&unit| unit >= finest)?;
    let unit = largest / (largest / rough).round();
    sizes.into_iter().all(|size| (size - (size / unit).round() * unit).abs() <= 1e-3 * WHOLE * largest).then_some(unit)
}
