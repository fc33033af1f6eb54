//! Predictions of any models, as Gaussian processes, sixteen models to a vector.
//!
//! A new run is one more row of the bordered LDLᵀ factorisation that gives the likelihood. Its pivot is its
//! variance, and its product with the responses' row is its mean, with the mean and the blocks allowed for.

use std::sync::{Arc, OnceLock};

use ahash::RandomState;
use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x16};
use indexmap::IndexMap;

use crate::model::{
    Cause, Covariance, Descriptors, Evidence, FactorKind, FactorSet, Factorisation, Model, ModelSpace, Pattern, Point,
    Shift, Term, bend_kernels, members,
};

/// Models are scored this many at a time.
pub const MODELS_IN_A_VECTOR: usize = 16;

/// Each model's predictive centre and squared scale for one run, in standardised units.
#[derive(Clone, Default)]
pub struct Moments {
    pub means: Vec<f32>,
    pub variances: Vec<f32>,
    /// Room for the work of a prediction.
    scratch: Scratch,
}

/// One number for each model of a group.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Lanes([f32; MODELS_IN_A_VECTOR]);

pub struct Processes {
    kinds: Vec<FactorKind>,
    /// The runs with a real result. Imagined ones follow them in `levels`, and follow the mean and the blocks in a row.
    real_runs: usize,
    runs: usize,
    /// Each factor's levels in the runs.
    levels: Vec<Vec<f32>>,
    /// For each of the scope's shifts: the new run's covariance with each run and with itself, at variance 1.
    shifts: Vec<Vec<f32>>,
    /// The new run's entries in the columns of the mean and the blocks.
    nuisance: Vec<f32>,
    groups: Vec<Group>,
}

#[derive(Default)]
struct Group {
    involved: FactorSet,
    /// Each factor that is active in some model, with its weights and its shares of the two bends.
    active: Vec<(usize, Lanes, [Lanes; 2])>,
    /// The factors whose labels have descriptors.
    described: Vec<Described>,
    /// Each pair that stands out in some model, with a 1 for the models in which it does.
    pairs: IndexMap<Term, Lanes, RandomState>,
    /// The patterns, each with its model's lane and its values at the runs.
    patterns: Vec<(usize, Pattern, Vec<f32>)>,
    slab: Lanes,
    ratio: Lanes,
    /// The variance of each of the scope's shifts.
    shifts: Vec<Lanes>,
    noise_variance: Lanes,
    /// L, packed by rows, with the inverse of D on its diagonal.
    factor: Vec<Lanes>,
}

/// One factor's kernels in the models of a group, which differ by their similarities.
struct Described {
    factor: usize,
    descriptors: Arc<Descriptors>,
    /// The index of each model's similarity.
    similarities: Vec<Option<u8>>,
    /// For each label, once it has been needed: its kernel against each run, and last against itself.
    rows: Vec<OnceLock<Vec<Lanes>>>,
}

#[derive(Clone, Default)]
struct Scratch {
    /// For each factor: its kernel between the new run and each run, and with itself.
    straight: Vec<f32>,
    /// What the parabola and an uneven bend add to those; empty for a factor at an end.
    bent: Vec<Vec<[f32; 2]>>,
    row: Vec<Lanes>,
}

impl Lanes {
    fn of(value: impl FnMut(usize) -> f32) -> Self {
        Self(std::array::from_fn(value))
    }

    #[inline(always)]
    fn load<S: Simd>(&self, simd: S) -> f32x16<S> {
        f32x16::from_slice(simd, &self.0)
    }
}

impl Described {
    fn kernel(&self, a: f64, b: f64) -> Lanes {
        let plain = FactorKind::Labels(self.rows.len()).kernel(a, b);
        let index = |lane: usize| *self.similarities.get(lane)?;
        Lanes::of(|lane| index(lane).map_or(plain, |index| self.descriptors.similarity(index).kernel(a, b)) as f32)
    }

    /// `runs` are the factor's levels in the runs.
    fn row(&self, level: f32, runs: &[f32]) -> &[Lanes] {
        let row = || runs.iter().chain([&level]).map(|&other| self.kernel(level.into(), other.into())).collect();
        self.rows[FactorKind::label_index(level.into(), self.rows.len())].get_or_init(row)
    }

    fn add_run(&mut self, level: f32) {
        for label in 0..self.rows.len() {
            if let Some(mut row) = self.rows[label].take() {
                let own = FactorKind::label_code(label, self.rows.len()) as f32;
                row.insert(row.len() - 1, self.kernel(own.into(), level.into()));
                self.rows[label] = row.into();
            }
        }
    }
}

fn single(values: &[f64]) -> Vec<f32> {
    values.iter().map(|&value| value as f32).collect()
}

impl Processes {
    pub fn new(space: &ModelSpace, evidence: &Evidence, models: &[(&Model, f64)], blocks: &[u32]) -> Self {
        let runs = evidence.runs();
        let scope = evidence.scope();
        let mut factorisation = Factorisation::new(space, evidence);
        let groups = models.chunks(MODELS_IN_A_VECTOR).enumerate().map(|(index, models)| {
            let models: Vec<&Model> = models.iter().map(|(model, _)| *model).collect();
            Group::new(space, evidence, &models, index * MODELS_IN_A_VECTOR, &mut factorisation)
        });
        // A run in a block with no result yet counts as an average one.
        let weights = |shift: &Shift| match shift.cause {
            Cause::Drift => vec![scope.next_time],
            _ => shift.weights_in(blocks).unwrap_or_else(|| shift.usual.clone()),
        };
        Self {
            kinds: (0..space.factors()).map(|factor| space.kind(factor).clone()).collect(),
            real_runs: runs,
            runs,
            levels: (0..space.factors()).map(|factor| single(&evidence.column(factor)[..runs])).collect(),
            shifts: scope.shifts.iter().map(|shift| single(&shift.covariances(&weights(shift)))).collect(),
            nuisance: single(&evidence.nuisance_of(blocks)),
            groups: groups.collect(),
        }
    }

    /// Roughly the nanoseconds for one prediction, as measured.
    pub fn cost(&self) -> usize {
        let of_group = |group: &Group| {
            40 + 2 * group.factor.len() / 3
                + (group.active.len() + group.pairs.len() + group.patterns.len()) * self.runs
                + group.patterns.iter().map(|(_, pattern, _)| pattern.cost()).sum::<usize>()
        };
        self.groups.iter().map(of_group).sum::<usize>() + self.kinds.len() * self.runs / 2
    }

    pub fn noise_variance(&self, model: usize) -> f32 {
        self.groups[model / MODELS_IN_A_VECTOR].noise_variance.0[model % MODELS_IN_A_VECTOR]
    }

    pub fn predict(&self, point: &Point, changed: Option<FactorSet>, moments: &mut Moments) {
        let Moments { means, variances, scratch } = moments;
        self.fill_kernels(point, scratch);
        scratch.row.resize(self.runs + self.nuisance.len() + 1, Lanes::default());
        let outputs = means.chunks_exact_mut(MODELS_IN_A_VECTOR).zip(variances.chunks_exact_mut(MODELS_IN_A_VECTOR));
        dispatch!(Level::new(), simd => {
            for (group, (means, variances)) in self.groups.iter().zip(outputs) {
                if changed.is_none_or(|changed| group.involved & changed != 0) {
                    let own = self.fill_row(simd, group, point, scratch);
                    let (mean, variance) = group.eliminate(simd, &mut scratch.row[..self.runs + self.nuisance.len()], own);
                    mean.store_slice(means);
                    (variance.max(1.0) * group.noise_variance.load(simd)).store_slice(variances);
                }
            }
        });
    }

    /// Adds a result in the blocks of the new runs. A prediction already finds that run's row of each factorisation.
    pub fn add_result(&mut self, point: &Point, response: f32, scratch: &mut Moments) {
        let (scratch, length) = (&mut scratch.scratch, self.runs + self.nuisance.len());
        self.fill_kernels(point, scratch);
        scratch.row.resize(length + 1, Lanes::default());
        for index in 0..self.groups.len() {
            let (mut mean, mut variance) = (Lanes::default(), Lanes::default());
            dispatch!(Level::new(), simd => {
                let own = self.fill_row(simd, &self.groups[index], point, scratch);
                let moments = self.groups[index].eliminate(simd, &mut scratch.row[..length], own);
                moments.0.store_slice(&mut mean.0);
                moments.1.max(1.0).store_slice(&mut variance.0);
            });
            let group = &mut self.groups[index];
            let mut responses = group.factor.split_off(length * (length + 1) / 2);
            for (column, entry) in scratch.row[..length].iter().enumerate() {
                let inverse_pivot = group.factor[(column + 1) * (column + 2) / 2 - 1];
                group.factor.push(Lanes::of(|lane| entry.0[lane] * inverse_pivot.0[lane]));
            }
            group.factor.push(Lanes::of(|lane| 1.0 / variance.0[lane]));
            responses.insert(length, Lanes::of(|lane| (response - mean.0[lane]) / variance.0[lane]));
            group.factor.extend(responses);
            group.described.iter_mut().for_each(|described| described.add_run(point.level(described.factor) as f32));
            for (_, pattern, values) in &mut group.patterns {
                values.truncate(self.runs);
                values.push(pattern.at(|factor| point.level(factor)) as f32);
            }
        }
        self.levels.iter_mut().enumerate().for_each(|(factor, levels)| levels.push(point.level(factor) as f32));
        self.shifts.iter_mut().for_each(|covariances| covariances.insert(self.runs, covariances[self.runs]));
        self.runs += 1;
    }

    fn fill_kernels(&self, point: &Point, scratch: &mut Scratch) {
        scratch.straight.clear();
        scratch.bent.resize(self.kinds.len(), Vec::new());
        for (factor, (kind, levels)) in self.kinds.iter().zip(&self.levels).enumerate() {
            let level = point.level(factor) as f32;
            let others = || levels.iter().copied().chain([level]);
            scratch.straight.extend(others().map(|other| kind.kernel(level.into(), other.into()) as f32));
            scratch.bent[factor].clear();
            if kind.is_number() && level.abs() != 1.0 {
                let bends = |other: f32| bend_kernels(level.into(), other.into()).map(|kernel| kernel as f32);
                scratch.bent[factor].extend(others().map(bends));
            }
        }
    }

    /// Writes the new run's row of the bordered matrix, and returns its own variance.
    #[inline(always)]
    fn fill_row<S: Simd>(&self, simd: S, group: &Group, point: &Point, scratch: &mut Scratch) -> f32x16<S> {
        let length = self.runs + 1;
        let straight = |factor: usize| &scratch.straight[factor * length..][..length];
        let row = &mut scratch.row[..length];
        row.fill(Lanes::default());
        for (factor, weight, [parabola, uneven]) in &group.active {
            let weight = weight.load(simd);
            let growth = weight * group.ratio.load(simd);
            let bent = &scratch.bent[*factor];
            if let Some(described) = group.described.iter().find(|described| described.factor == *factor) {
                for (entry, kernel) in
                    row.iter_mut().zip(described.row(point.level(*factor) as f32, &self.levels[*factor]))
                {
                    let product = entry.load(simd);
                    (product + (product * growth + weight) * kernel.load(simd)).store_slice(&mut entry.0);
                }
            } else if bent.is_empty() {
                for (entry, &kernel) in row.iter_mut().zip(straight(*factor)) {
                    let product = entry.load(simd);
                    (product + (product * growth + weight) * kernel).store_slice(&mut entry.0);
                }
            } else {
                for ((entry, &kernel), &[bent, rest]) in row.iter_mut().zip(straight(*factor)).zip(bent) {
                    let kernel = parabola.load(simd) * bent + kernel + uneven.load(simd) * rest;
                    let product = entry.load(simd);
                    (product + (product * growth + weight) * kernel).store_slice(&mut entry.0);
                }
            }
        }
        for (pair, presence) in &group.pairs {
            let parents = straight(pair.factors().0).iter().zip(straight(pair.factors().1));
            for (entry, (a, b)) in row.iter_mut().zip(parents) {
                (entry.load(simd) + presence.load(simd) * (a * b)).store_slice(&mut entry.0);
            }
        }
        for entry in row.iter_mut() {
            (entry.load(simd) * group.slab.load(simd)).store_slice(&mut entry.0);
        }
        for (variance, covariances) in group.shifts.iter().zip(&self.shifts) {
            for (entry, &shared) in row.iter_mut().zip(covariances) {
                (entry.load(simd) + variance.load(simd) * shared).store_slice(&mut entry.0);
            }
        }
        for (lane, pattern, values) in &group.patterns {
            let own = pattern.at(|factor| point.level(factor)) as f32;
            let size = pattern.variance as f32 * own;
            row.iter_mut().zip(values.iter().chain([&own])).for_each(|(entry, value)| entry.0[*lane] += size * value);
        }
        let own = row[self.runs].load(simd) + 1.0;
        for (entry, &value) in scratch.row[self.runs..].iter_mut().zip(&self.nuisance) {
            *entry = Lanes([value; MODELS_IN_A_VECTOR]);
        }
        scratch.row[self.real_runs..self.runs + self.nuisance.len()].rotate_right(self.nuisance.len());
        own
    }
}

impl Group {
    /// `first` is the place of the group's first model among all.
    fn new(
        space: &ModelSpace,
        evidence: &Evidence,
        models: &[&Model],
        first: usize,
        factorisation: &mut Factorisation,
    ) -> Self {
        let size = factorisation.size();
        let active = members(models.iter().fold(0, |set, model| set | model.active));
        let described = |factor: usize| {
            Some(Described {
                factor,
                descriptors: space.descriptors(factor)?.clone(),
                similarities: models.iter().map(|model| model.similarity(factor)).collect(),
                rows: vec![OnceLock::new(); space.kind(factor).level_count()],
            })
        };
        let mut group = Self {
            described: members(space.described()).filter_map(described).collect(),
            active: active.map(|factor| (factor, Lanes::default(), Default::default())).collect(),
            shifts: vec![Lanes::default(); evidence.scope().shifts.len()],
            noise_variance: Lanes([1.0; MODELS_IN_A_VECTOR]),
            factor: vec![Lanes::default(); size * (size + 1) / 2],
            ..Self::default()
        };
        for (lane, model) in models.iter().enumerate() {
            let within = lane % Factorisation::LANES;
            if within == 0 {
                factorisation.factorise(models[lane..].iter().copied());
            }
            group
                .factor
                .iter_mut()
                .zip(factorisation.entries(within))
                .for_each(|(entry, value)| entry.0[lane] = value as f32);
            // Steps of the golden ratio spread the models evenly over the parts of the noise's posterior.
            let share = (0.5 + 0.618_034 * (first + lane) as f64).fract();
            group.noise_variance.0[lane] = factorisation.noise_variance(within, share) as f32;
            let covariance = Covariance::new(space, evidence, model);
            for (factor, weight, bends) in &mut group.active {
                weight.0[lane] = covariance.weight(*factor) as f32;
                bends.iter_mut().zip(covariance.bends(*factor)).for_each(|(bend, share)| bend.0[lane] = share as f32);
            }
            group.involved |= model.involved();
            model.pairs.iter().for_each(|&pair| group.pairs.entry(pair).or_default().0[lane] = 1.0);
            group.slab.0[lane] = covariance.slab() as f32;
            group.ratio.0[lane] = covariance.ratio() as f32;
            covariance.shifts().for_each(|(index, _, variance)| group.shifts[index].0[lane] = variance as f32);
            group
                .patterns
                .extend(covariance.patterns().map(|(pattern, values)| (lane, pattern.clone(), single(values))));
        }
        group
    }

    /// The new run's mean, and its variance in noise variances.
    #[inline(always)]
    fn eliminate<S: Simd>(&self, simd: S, row: &mut [Lanes], mut variance: f32x16<S>) -> (f32x16<S>, f32x16<S>) {
        let (mut above, responses) = self.factor.split_at(row.len() * (row.len() + 1) / 2);
        let mut mean = f32x16::splat(simd, 0.0);
        for column in 0..row.len() {
            let (earlier, rest) = above.split_at(column + 1);
            above = rest;
            let mut sum = row[column].load(simd);
            for (own, other) in row[..column].iter().zip(earlier) {
                sum -= own.load(simd) * other.load(simd);
            }
            sum.store_slice(&mut row[column].0);
            variance -= sum * sum * earlier[column].load(simd);
            mean += sum * responses[column].load(simd);
        }
        (mean, variance)
    }
}
