//! One fixed shape over the settings, whose size is unknown: it adds variance·u·uᵀ to the covariance.

use super::{FactorSet, bend, bit, set_of};

#[derive(Clone, Debug)]
pub struct Pattern {
    pub variance: f64,
    /// Whether the profiles are multiplied; otherwise they are added.
    is_product: bool,
    profiles: Vec<(usize, Profile)>,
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

impl Pattern {
    pub fn sum(variance: f64, profiles: Vec<(usize, Profile)>) -> Self {
        Self { variance, is_product: false, profiles }
    }

    pub fn product(variance: f64, profiles: Vec<(usize, Profile)>) -> Self {
        Self { variance, is_product: true, profiles }
    }

    #[inline]
    pub fn at(&self, level: impl Fn(usize) -> f64) -> f64 {
        let values = self.profiles.iter().map(|&(factor, profile)| profile.at(level(factor)));
        if self.is_product { values.product() } else { values.sum() }
    }

    /// Its values at `count` points, given each factor's levels.
    pub fn column<'c>(&self, count: usize, column: impl Fn(usize) -> &'c [f64]) -> Vec<f64> {
        let mut values = vec![f64::from(self.is_product); count];
        for &(factor, profile) in &self.profiles {
            for (value, &level) in values.iter_mut().zip(column(factor)) {
                *value = if self.is_product { *value * profile.at(level) } else { *value + profile.at(level) };
            }
        }
        values
    }

    /// Its weighted sum over all combinations of each factor's (level, weight). The weights sum to 0 for the
    /// `contrasted` factors, and to 1 for the others.
    pub fn over<'w>(&self, levels: impl Fn(usize) -> &'w [(f64, f64)], contrasted: FactorSet) -> f64 {
        let of_factor = |&(factor, profile): &(usize, Profile)| -> f64 {
            levels(factor).iter().map(|&(level, weight)| weight * profile.at(level)).sum()
        };
        if !self.is_product {
            return self.profiles.iter().filter(|(factor, _)| contrasted & !bit(*factor) == 0).map(of_factor).sum();
        }
        let own = set_of(self.profiles.iter().map(|(factor, _)| *factor));
        if contrasted & !own == 0 { self.profiles.iter().map(of_factor).product() } else { 0.0 }
    }
}
