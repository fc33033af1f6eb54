//! Slow, obvious versions of the model, for tests to check the fast ones against.

mod problems;

use faer::linalg::solvers::Solve;
use faer::{Mat, Side};
pub use problems::*;

use super::*;

/// What the factors explain between two points, as a sum over every subset of the active ones.
pub fn signal(space: &ModelSpace, model: &Model, a: &Point, b: &Point) -> f64 {
    let prior = space.prior();
    let straight = |k: usize| match *space.kind(k) {
        FactorKind::Labels(_) if a.level(k) == b.level(k) => 1.0,
        FactorKind::Labels(count) => -1.0 / (count as f64 - 1.0),
        FactorKind::Number { .. } => a.level(k) * b.level(k),
    };
    let weighted = |k: usize| {
        let curved = f64::from(model.curved & bit(k) != 0) * (a.level(k).powi(2) - 1.0) * (b.level(k).powi(2) - 1.0);
        let similar = model.similarity(k).map(|index| space.descriptors(k).unwrap().similarity(index));
        (similar.map_or(straight(k), |similar| similar.kernel(a.level(k), b.level(k)))
            + curved
            + f64::from(model.uneven & bit(k) != 0) * rough(a.level(k), b.level(k)))
            * if model.minor & bit(k) != 0 && !model.is_plain { prior.minor.scale.powi(2) } else { 1.0 }
    };
    let subsets = (1..bit(space.factors())).filter(|subset| subset & !model.active == 0);
    let ratio = if model.is_plain { 0.0 } else { prior.interaction_ratios[model.ratio] };
    let product: f64 =
        subsets.map(|set| ratio.powi(set.count_ones() as i32 - 1) * members(set).map(weighted).product::<f64>()).sum();
    let of_term = |term: Term| members(term.set()).map(straight).product::<f64>();
    let pairs: f64 = model.pairs.iter().copied().map(of_term).sum();
    let every_term =
        (0..space.factors()).map(Term::main).chain(Term::pairs(space.factors()).filter(|_| space.has_pairs()));
    let inactive = prior.inactive_scale.powi(2);
    let own_share = if model.related == 0 { 1.0 } else { [1.0, 0.5, 0.15][usize::from(model.own_share)] };
    (prior.effect_scales[model.scale].powi(2) - inactive) * own_share * (product + pairs)
        + inactive * every_term.map(of_term).sum::<f64>()
        + peak(space, model, a, b)
        + sweet_spot(space, model, a, b)
}

/// The sum of the related precedents' effects, as far as their factors are active.
fn earlier_mean(data: &Data, model: &Model, point: &Point) -> f64 {
    let related = (0..data.precedents.len()).filter(|index| model.related & 1 << index != 0);
    let effects = related.flat_map(|index| &data.precedents[index].effects);
    effects.filter(|effect| effect.factors & !model.active == 0).map(|effect| effect.at(|k| point.level(k))).sum()
}

/// What the precedents add to the signal.
pub fn learned(space: &ModelSpace, data: &Data, model: &Model, a: &Point, b: &Point) -> f64 {
    let size = 3.0 * space.prior().effect_scales[model.scale].powi(2);
    size / f64::from(model.related.count_ones().max(1)).powf(1.5)
        * earlier_mean(data, model, a)
        * earlier_mean(data, model, b)
}

/// Every combination of these factors' weighted levels, with the product of its weights.
pub fn grid(space: &ModelSpace, weightings: &[&Weighting]) -> Vec<(Point, f64)> {
    weightings.iter().fold(vec![(Point::default(), 1.0)], |grid, own| {
        let every_label = space.kind(own.factor).levels().into_iter().map(|level| (level, own.of_every_label));
        let levels: Vec<(f64, f64)> =
            own.levels.iter().copied().chain(every_label).filter(|own| own.1 != 0.0).collect();
        let extend = |(point, weight): (Point, f64)| {
            levels.iter().map(move |&(level, share)| (point.clone().with(own.factor, level), weight * share))
        };
        grid.into_iter().flat_map(extend).collect()
    })
}

/// Wendland's kernel, conditioned on its values at the two ends by the textbook formula.
fn rough(a: f64, b: f64) -> f64 {
    let kernel = |a: f64, b: f64| {
        let distance = ((a - b).abs() / 1.1).min(1.0);
        (1.0 - distance).powi(3) * (3.0 * distance + 1.0)
    };
    let ends = [-1.0, 1.0];
    let with_ends = |level: f64| Mat::from_fn(2, 1, |end, _| kernel(level, ends[end]));
    let among_ends = Mat::from_fn(2, 2, |s, t| kernel(ends[s], ends[t])).llt(Side::Lower).unwrap();
    kernel(a, b) - (with_ends(a).transpose() * among_ends.solve(with_ends(b)))[(0, 0)]
}

fn peak(space: &ModelSpace, model: &Model, a: &Point, b: &Point) -> f64 {
    let numbers = || members(model.active).filter(|&k| space.kind(k).is_number());
    let dome = |point: &Point| numbers().map(|k| 1.0 - point.level(k).powi(2)).sum::<f64>();
    2.0 * f64::from(model.peaks) * space.prior().effect_scales[model.scale].powi(2) * dome(a) * dome(b)
}

fn sweet_spot(space: &ModelSpace, model: &Model, a: &Point, b: &Point) -> f64 {
    let Some(spot) = model.sweet_spot.as_ref().filter(|spot| spot.factors.count_ones() > 1) else { return 0.0 };
    let nearness = |k: usize, level: f64| match space.kind(k) {
        FactorKind::Labels(_) => f64::from(level == spot.at.level(k)),
        FactorKind::Number { .. } => 1.0 - (level.clamp(-1.0, 1.0) - spot.at.level(k)).abs() / 2.0,
    };
    let both: f64 = members(spot.factors).map(|k| nearness(k, a.level(k)) * nearness(k, b.level(k))).product();
    [16.0, 256.0][spot.size] * (1.0 + space.prior().effect_scales[model.scale].powi(2)) * both
}

/// Whether two different rows may be readings of one run.
fn are_twins(space: &ModelSpace, data: &Data, s: usize, t: usize) -> bool {
    let key = |run: usize| {
        let row = &data.rows[run];
        (row.sitting.is_some() && !row.trusted).then_some((&row.point, &row.blocks, row.plot, row.sitting))
    };
    let is_possible = space.prior().readings_probability > 0.0 && !matches!(data.noise, NoiseHint::AtLeast(_));
    is_possible && s != t && key(s).is_some() && key(s) == key(t)
}

/// What groups add to an entry of Σ. The model's spreads are those of the blocks, the plots and the readings in turn.
fn groups(space: &ModelSpace, data: &Data, model: &Model, s: usize, t: usize) -> f64 {
    let (a, b) = (&data.rows[s], &data.rows[t]);
    let mut spreads = model.spreads.iter().map(|&index| usize::from(index));
    let mut shared = 0.0;
    for kind in (0..a.blocks.len()).filter(|_| !space.prior().has_flat_blocks()) {
        shared +=
            space.prior().block_scales[spreads.next().unwrap()].powi(2) * f64::from(a.blocks[kind] == b.blocks[kind]);
    }
    if a.plot.is_some() {
        shared += parts::groups::SPREADS[spreads.next().unwrap()].powi(2) * f64::from(a.plot == b.plot);
    }
    if are_twins(space, data, s, t) || (s == t && (0..data.len()).any(|other| are_twins(space, data, s, other))) {
        let ratio = [1.0, 8.0, 32.0, 128.0][spreads.next().unwrap()];
        shared += (1.0 - 1.0 / (ratio * ratio)) * (1.0 - f64::from(s == t) / a.weight);
    }
    shared
}

/// The responses on the model's scale: a plain logarithm, in the unit at which its Jacobian is 1.
pub fn responses(data: &Data, model: &Model) -> Vec<f64> {
    let Some(index) = model.warp.checked_sub(1) else { return data.responses().collect() };
    let (low, high) = (data.responses().fold(f64::MAX, f64::min), data.responses().fold(f64::MIN, f64::max));
    let gap = [0.4, 0.12, 0.03][index % 3] * (high - low);
    let logs: Vec<f64> = data.responses().map(|y| (if index < 3 { y - low } else { high - y } + gap).ln()).collect();
    let unit = (logs.iter().sum::<f64>() / logs.len() as f64).exp() * if index < 3 { 1.0 } else { -1.0 };
    logs.iter().map(|log| unit * log).collect()
}

/// Each run's time: its position's rank, scaled to run from -1 to 1.
pub fn times(data: &Data) -> Vec<f64> {
    let positions: std::collections::BTreeSet<u32> = data.rows.iter().filter_map(|row| row.position).collect();
    let time = |position| 2.0 * positions.range(..position).count() as f64 / (positions.len() as f64 - 1.0) - 1.0;
    data.rows.iter().map(|row| row.position.filter(|_| positions.len() > 1).map_or(0.0, time)).collect()
}

/// Σ, entry by entry.
pub fn covariance(space: &ModelSpace, data: &Data, model: &Model) -> Mat<f64> {
    let (prior, times) = (space.prior(), times(data));
    let size = prior.effect_scales[model.scale].powi(2);
    Mat::from_fn(data.len(), data.len(), |s, t| {
        let fault = f64::from(model.faults.contains(&(s as u16))) * prior.faults.scale.powi(2) * (1.0 + size);
        let drift = f64::from(model.drifts) * prior.drift.scale.powi(2) * size * times[s] * times[t];
        f64::from(s == t) * (1.0 / data.rows[s].weight + fault)
            + drift
            + groups(space, data, model, s, t)
            + signal(space, model, &data.rows[s].point, &data.rows[t].point)
            + learned(space, data, model, &data.rows[s].point, &data.rows[t].point)
    })
}

/// An orthonormal basis of what the mean and flat blocks leave.
pub fn contrasts(space: &ModelSpace, data: &Data) -> Mat<f64> {
    let blocks = |run: usize| &data.rows[run].blocks;
    let is_flat = space.prior().has_flat_blocks();
    let shared = |s: usize, t: usize| blocks(s).iter().filter(|block| is_flat && blocks(t).contains(block)).count();
    let nuisance =
        Mat::from_fn(data.len(), data.len(), |s, t| f64::from(space.prior().intercept) + shared(s, t) as f64);
    let eigen = nuisance.self_adjoint_eigen(Side::Lower).unwrap();
    let kept = (0..data.len()).filter(|&k| eigen.S()[k] < 1e-9).count();
    eigen.U().subcols(0, kept).to_owned()
}

/// The log density of the contrasts, up to a constant that depends on their number alone.
pub fn log_likelihood(space: &ModelSpace, data: &Data, model: &Model) -> f64 {
    let basis = contrasts(space, data);
    let responses = responses(data, model);
    let y = basis.transpose() * Mat::from_fn(data.len(), 1, |s, _| responses[s]);
    let factor = (basis.transpose() * covariance(space, data, model) * &basis).llt(Side::Lower).unwrap();
    let half_log_determinant: f64 = (0..y.nrows()).map(|k| factor.L()[(k, k)].ln()).sum();
    let misfit = (y.transpose() * factor.solve(&y))[(0, 0)];
    log_agreement(data, model) - half_log_determinant
        + log_over_noise(space.prior().noise, data.noise, misfit, y.nrows() as f64 / 2.0)
}

/// What the learned pattern's usual sign adds to that.
pub fn log_agreement(data: &Data, model: &Model) -> f64 {
    let earlier: Vec<f64> = data.points().map(|point| earlier_mean(data, model, point)).collect();
    parts::relation::log_agreement(&earlier, &data.responses().collect::<Vec<_>>())
}

fn log_over_noise(stated: Option<Noise>, hint: NoiseHint, misfit: f64, half_count: f64) -> f64 {
    let conjugate = |shape: f64, scale: f64| -(shape + half_count) * (scale + misfit / 2.0).ln();
    match (stated, hint) {
        (Some(noise), _) => conjugate(noise.shape, noise.scale),
        (None, NoiseHint::Unknown) => conjugate(0.0, 0.0),
        (None, NoiseHint::Guess(sd)) => {
            let parts = [(0.55, sd), (0.33, sd / 2.0), (0.12, sd / 4.0)].map(|(weight, sd)| (weight, 2.0 * sd * sd));
            parts.iter().map(|(weight, scale)| weight * scale * scale * conjugate(2.0, *scale).exp()).sum::<f64>().ln()
        }
        // By the midpoint rule over the logarithm of the variance.
        (None, NoiseHint::AtLeast(sd)) => {
            let variances = (0..20_000).map(|step| sd * sd * ((f64::from(step) + 0.5) / 1000.0).exp());
            variances.map(|variance| variance.powf(-half_count) * (-misfit / (2.0 * variance)).exp()).sum::<f64>().ln()
        }
    }
}

fn sweet_spots(space: &ModelSpace, factors: FactorSet) -> Vec<SweetSpot> {
    let mut points = vec![Point::default()];
    for factor in members(factors) {
        let levels = if space.kind(factor).is_number() { vec![-1.0, 1.0] } else { space.kind(factor).levels() };
        points =
            points.iter().flat_map(|point| levels.iter().map(|&level| point.clone().with(factor, level))).collect();
    }
    points.into_iter().flat_map(|at| [0, 1].map(|size| SweetSpot { factors, at: at.clone(), size })).collect()
}

/// Every model without faults that the prior allows, by trying every subset of everything.
pub fn models(space: &ModelSpace, scope: &Scope) -> Vec<Model> {
    let prior = space.prior();
    let all_pairs: Vec<Term> = Term::pairs(space.factors()).filter(|_| space.has_pairs()).collect();
    let parents_needed = match prior.heredity {
        Heredity::Strong => 2,
        Heredity::Weak => 1,
        Heredity::None => 0,
    };
    let subsets = |of: FactorSet| (0..=of).filter(move |subset| subset & !of == 0);
    let mut models = Vec::new();
    for active in 0..bit(space.factors()) {
        for chosen in 0..bit(all_pairs.len()) {
            let pairs: Vec<Term> = members(chosen).map(|k| all_pairs[k]).collect();
            if pairs.iter().all(|pair| (pair.set() & active).count_ones() >= parents_needed) {
                models.push(Model { active, pairs, ..Model::default() });
            }
        }
    }
    let mut vary = |change: &dyn Fn(&Model) -> Vec<Model>| models = models.iter().flat_map(change).collect();
    vary(&|model| (0..prior.effect_scales.len()).map(|scale| Model { scale, ..model.clone() }).collect());
    vary(&|model| (0..prior.interaction_ratios.len()).map(|ratio| Model { ratio, ..model.clone() }).collect());
    if prior.minor.probability > 0.0 {
        vary(&|model| subsets(model.active).map(|minor| Model { minor, ..model.clone() }).collect());
    }
    if prior.curvature_probability > 0.0 {
        vary(&|model| subsets(model.active & scope.bendable).map(|curved| Model { curved, ..model.clone() }).collect());
    }
    if prior.uneven_bend_probability > 0.0 {
        vary(&|model| subsets(model.curved).map(|uneven| Model { uneven, ..model.clone() }).collect());
    }
    if prior.peak_probability > 0.0 && scope.bendable != 0 {
        vary(&|model| [false, true].map(|peaks| Model { peaks, ..model.clone() }).to_vec());
    }
    if prior.sweet_spot_probability > 0.0 {
        vary(&|model| {
            let spots = subsets(model.active).flat_map(|factors| sweet_spots(space, factors)).map(Box::new);
            spots.map(Some).chain([None]).map(|sweet_spot| Model { sweet_spot, ..model.clone() }).collect()
        });
    }
    for (slot, shift) in scope.shifts.iter().filter(|shift| shift.cause != Cause::Drift).enumerate() {
        let count = match shift.cause {
            Cause::Block(_) => prior.block_scales.len(),
            Cause::Plot => parts::groups::SPREADS.len(),
            _ => 4,
        };
        let with = |model: &Model, index: usize| {
            let mut model = model.clone();
            model.spreads[slot] = index as u8;
            model
        };
        vary(&|model| (0..count).map(|index| with(model, index)).collect());
    }
    vary(&|model| (0..=scope.warps.len()).map(|warp| Model { warp, ..model.clone() }).collect());
    if prior.plain_lab_probability > 0.0 {
        vary(&|model| {
            let kinds = if model.pairs.is_empty() { &[false, true][..] } else { &[false] };
            kinds.iter().map(|&is_plain| Model { is_plain, ..model.clone() }).collect()
        });
    }
    if !scope.precedents.is_empty() {
        vary(&|model| (0..1 << scope.precedents.len()).map(|related| Model { related, ..model.clone() }).collect());
        vary(&|model| (0..3).map(|own_share| Model { own_share, ..model.clone() }).collect());
    }
    for factor in members(space.described()) {
        vary(&|model| {
            let indices = (0..u8::MAX).filter(|_| model.active & bit(factor) != 0);
            let with = |index| [&model.similarities[..], &[(factor as u8, index)]].concat();
            indices.map(|index| Model { similarities: with(index), ..model.clone() }).chain([model.clone()]).collect()
        });
    }
    if scope.can_drift() {
        vary(&|model| [false, true].map(|drifts| Model { drifts, ..model.clone() }).to_vec());
    }
    models
}

/// Each of them with up to `most_faults` faulty runs, and its posterior probability.
pub fn posterior(space: &ModelSpace, data: &Data, most_faults: u32) -> Vec<(Model, f64)> {
    let evidence = Evidence::new(space, data);
    let suspects = &evidence.scope().suspects;
    let mut weighted = Vec::new();
    for chosen in (0..bit(suspects.len())).filter(|chosen| chosen.count_ones() <= most_faults) {
        for model in models(space, evidence.scope()) {
            let model = Model { faults: members(chosen).map(|k| suspects[k]).collect(), ..model };
            weighted.push(((evidence.log_prior(space, &model) + log_likelihood(space, data, &model)).exp(), model));
        }
    }
    let total: f64 = weighted.iter().map(|(weight, _)| weight).sum();
    weighted.into_iter().map(|(weight, model)| (model, weight / total)).collect()
}
