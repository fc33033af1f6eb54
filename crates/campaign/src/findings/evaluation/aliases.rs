//! Which terms the runs mix up.

use dabs_engine::model::Term;
use faer::Col;
use indexmap::IndexMap;

use super::stratum::Stratum;
use crate::campaign::Definition;
use crate::findings::columns::product;

/// Terms that are correlated more than this always changed together.
pub const ALIASED: f64 = 1.0 - 1e-9;

/// A main effect, a block or an interaction, as its orthonormal directions around the mean.
struct Effect {
    name: String,
    directions: Vec<Col<f64>>,
}

pub struct Effects {
    /// Those of the factors, in their order, and then those of the blocks.
    mains: Vec<Effect>,
    /// Of the factors that have one column.
    pairs: Vec<Effect>,
}

impl Effect {
    /// The size of the correlation for two single columns, and Cramér's V for labels.
    fn correlation(&self, other: &Self) -> f64 {
        let products = self.directions.iter().flat_map(|a| other.directions.iter().map(move |b| a.transpose() * b));
        let fewer = self.directions.len().min(other.directions.len()).max(1);
        (products.map(|product| product * product).sum::<f64>() / fewer as f64).sqrt().min(1.0)
    }
}

impl Effects {
    pub fn new(definition: &Definition, runs: &Stratum) -> Self {
        let effect = |name: String, columns: &[Col<f64>]| Effect {
            name,
            directions: runs.mean().with(columns).directions.split_off(1),
        };
        let name = |factor: usize| definition.factors[factor].name.clone();
        let factors = runs.factors.iter().enumerate().map(|(factor, columns)| effect(name(factor), columns));
        let mains: Vec<Effect> =
            factors.chain(runs.blocks.iter().map(|(name, columns)| effect(name.clone(), columns))).collect();
        let pair = |pair: Term| {
            let (a, b) = pair.factors();
            let ([first], [second]) = (&runs.factors[a][..], &runs.factors[b][..]) else { return None };
            let vary = !mains[a].directions.is_empty() && !mains[b].directions.is_empty();
            vary.then(|| effect(format!("{} × {}", name(a), name(b)), &[product(first, second)]))
        };
        Self { pairs: Term::pairs(runs.factors.len()).filter_map(pair).collect(), mains }
    }

    /// The other terms with their correlations, the largest first. Among equals, main effects come first.
    pub fn rivals(&self, factor: usize) -> Vec<(&str, f64)> {
        let others = self.mains.iter().enumerate().filter(|(other, _)| *other != factor).map(|(_, other)| other);
        let rival = |other: &Effect| (self.mains[factor].correlation(other) * 1e9).round() / 1e9;
        let mut rivals: Vec<(&str, f64)> =
            others.chain(&self.pairs).map(|other| (&*other.name, rival(other))).collect();
        rivals.sort_by(|(_, a), (_, b)| b.total_cmp(a));
        rivals
    }

    /// The groups of interactions that always changed together.
    pub fn aliased_pairs(&self) -> Vec<Vec<String>> {
        let mut groups: IndexMap<Vec<i64>, Vec<String>> = IndexMap::new();
        for Effect { name, directions } in &self.pairs {
            let Some(direction) = directions.first() else { continue };
            let entries: Vec<i64> = direction.iter().map(|entry| (entry * 1e7).round() as i64).collect();
            let sign = entries.iter().find(|entry| **entry != 0).map_or(1, |entry| entry.signum());
            groups.entry(entries.iter().map(|entry| entry * sign).collect()).or_default().push(name.clone());
        }
        groups.into_values().filter(|group| group.len() > 1).collect()
    }
}
