//! One fixed shape over the settings, whose size is unknown: it adds variance·u·uᵀ to the covariance.

use super::precedent::{Effect, Precedents};
use super::{FactorSet, bend, bit, set_of};

#[derive(Clone, Debug)]
pub struct Pattern {
    pub variance: f64,
    form: Form,
}

#[derive(Clone, Debug)]
enum Form {
    Sum(Vec<(usize, Profile)>),
    Product(Vec<(usize, Profile)>),
    /// The sum of the precedents' effects at these places.
    Learned(Precedents, Vec<usize>),
}

/// How a pattern depends on one factor.
#[derive(Clone, Copy, Debug)]
pub enum Profile {
    /// 1 in the middle, and 0 at the ends.
    Arch,
    /// 1 at this end, and 0 at the other.
    Ramp(f64),
    /// 1 at this label, and 0 at the others.
    Label(f64),
}

impl Profile {
    #[inline]
    fn at(self, level: f64) -> f64 {
        match self {
            Self::Arch => -bend(level),
            Self::Ramp(end) => ((1.0 + end * level) / 2.0).clamp(0.0, 1.0),
            Self::Label(code) => f64::from(level == code),
        }
    }
}

/// Those at these places, which rise.
fn effects<'a>(precedents: &'a Precedents, places: &'a [usize]) -> impl Iterator<Item = &'a Effect> {
    let mut wanted = places.iter().peekable();
    precedents.effects().enumerate().filter_map(move |(place, effect)| wanted.next_if_eq(&&place).map(|_| effect))
}

impl Pattern {
    pub fn sum(variance: f64, profiles: Vec<(usize, Profile)>) -> Self {
        Self { variance, form: Form::Sum(profiles) }
    }

    pub fn product(variance: f64, profiles: Vec<(usize, Profile)>) -> Self {
        Self { variance, form: Form::Product(profiles) }
    }

    /// What the `related` precedents showed of these factors.
    pub fn learned(variance: f64, precedents: &Precedents, related: u8, factors: FactorSet) -> Self {
        Self { variance, form: Form::Learned(precedents.clone(), precedents.places(related, factors)) }
    }

    /// Whether its size is more likely positive than negative.
    pub fn has_usual_sign(&self) -> bool {
        matches!(self.form, Form::Learned(..))
    }

    /// Takes away what earlier campaigns showed of this factor.
    pub fn forget(&mut self, factor: usize) {
        if let Form::Learned(precedents, places) = &mut self.form {
            let without = precedents.places(u8::MAX, !bit(factor));
            places.retain(|place| without.contains(place));
        }
    }

    /// Roughly the nanoseconds for one value.
    pub fn cost(&self) -> usize {
        match &self.form {
            Form::Sum(_) | Form::Product(_) => 0,
            Form::Learned(_, places) => 40 + places.len(),
        }
    }

    #[inline]
    pub fn at(&self, level: impl Fn(usize) -> f64) -> f64 {
        let value = |&(factor, profile): &(usize, Profile)| profile.at(level(factor));
        match &self.form {
            Form::Sum(profiles) => profiles.iter().map(value).sum(),
            Form::Product(profiles) => profiles.iter().map(value).product(),
            Form::Learned(precedents, places) => precedents.sum(places, level),
        }
    }

    /// Its values at the runs. `effects` has those of each of the precedents' effects.
    pub fn at_runs<'c>(&self, runs: usize, column: impl Fn(usize) -> &'c [f64], effects: &[Vec<f64>]) -> Vec<f64> {
        let Form::Learned(_, places) = &self.form else { return self.column(runs, column) };
        let mut values = vec![0.0; runs];
        for &place in places {
            for (sum, value) in values.iter_mut().zip(&effects[place]) {
                *sum += value;
            }
        }
        values
    }

    /// Its values at `count` points, given each factor's levels.
    pub fn column<'c>(&self, count: usize, column: impl Fn(usize) -> &'c [f64]) -> Vec<f64> {
        let (profiles, is_product) = match &self.form {
            Form::Sum(profiles) => (profiles, false),
            Form::Product(profiles) => (profiles, true),
            Form::Learned(..) => return (0..count).map(|point| self.at(|factor| column(factor)[point])).collect(),
        };
        let mut values = vec![f64::from(is_product); count];
        for &(factor, profile) in profiles {
            for (value, &level) in values.iter_mut().zip(column(factor)) {
                *value = if is_product { *value * profile.at(level) } else { *value + profile.at(level) };
            }
        }
        values
    }

    /// Its weighted sum over all combinations of levels. Each factor has a list of (level, weight), and a further weight
    /// for every label. The weights sum to 0 for the `contrasted` factors, and to 1 for the others.
    pub fn over<'w>(&self, weights: impl Fn(usize) -> (&'w [(f64, f64)], f64), contrasted: FactorSet) -> f64 {
        let of_factor = |&(factor, profile): &(usize, Profile)| -> f64 {
            let (levels, of_every_label) = weights(factor);
            of_every_label + levels.iter().map(|&(level, weight)| weight * profile.at(level)).sum::<f64>()
        };
        let has_all_contrasted = |own: FactorSet| contrasted & !own == 0;
        match &self.form {
            Form::Sum(profiles) => {
                profiles.iter().filter(|(factor, _)| has_all_contrasted(bit(*factor))).map(of_factor).sum()
            }
            Form::Product(profiles) if has_all_contrasted(set_of(profiles.iter().map(|(factor, _)| *factor))) => {
                profiles.iter().map(of_factor).product()
            }
            Form::Product(_) => 0.0,
            Form::Learned(precedents, places) => effects(precedents, places)
                .filter(|effect| has_all_contrasted(effect.factors))
                .map(|effect| effect.over(&weights))
                .sum(),
        }
    }
}
