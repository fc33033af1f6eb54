//! What earlier campaigns showed of one response, in this campaign's factors and codes.

use std::ops::Deref;
use std::sync::{Arc, Mutex, PoisonError};

use super::{FactorKind, FactorSet, ModelSpace, members, set_of};

/// A set of precedents is the bits of one byte.
pub const MAX_PRECEDENTS: usize = 8;
/// In a related lab a factor is active with the first of these chances if it surely was not, and with the second if it
/// surely was.
const CHANCES_IF_RELATED: [f64; 2] = [0.04, 0.85];
/// The chance that this lab is related to at least one of the earlier ones.
pub const CHANCE_OF_RELATION: f64 = 0.7;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Precedents(Option<Arc<Shared>>);

#[derive(Debug)]
struct Shared {
    all: Vec<Precedent>,
    /// The factors that some effect depends on.
    involved: Vec<usize>,
    /// Their levels at the last two points that were asked about, each with every effect's value there. A prediction asks
    /// once for each of many models.
    recent: Mutex<[(Vec<f64>, Vec<f64>); 2]>,
}

impl PartialEq for Shared {
    fn eq(&self, other: &Self) -> bool {
        self.all == other.all
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Precedent {
    /// Its place among the campaigns that this one learns from, some of which may lack the response.
    pub source: usize,
    /// Each factor's probability of having been active. None where it had no counterpart.
    pub probabilities: Vec<Option<f64>>,
    /// They add up to its posterior mean, less its average, in standard deviations of its results.
    pub effects: Vec<Effect>,
    /// That average and that standard deviation, if the results were in this response's unit.
    pub unit: Option<[f64; 2]>,
}

/// A main effect or an interaction, as a table over the levels that an earlier campaign had.
#[derive(Clone, Debug, PartialEq)]
pub struct Effect {
    pub factors: FactorSet,
    axes: Vec<(usize, Axis)>,
    /// By rows of the first axis. Each axis has one more place at its end, for the sum over all labels.
    values: Vec<f64>,
    row_length: usize,
}

/// Where this campaign's levels of one factor lie in a table.
#[derive(Clone, Debug, PartialEq)]
pub enum Axis {
    /// The code of each of the table's places, rising. The effect goes straight between them, and is flat beyond them.
    Knots(Vec<f64>),
    /// Each label's place, if it has one, among this many.
    Labels(Vec<Option<usize>>, usize),
}

/// Two places in a table, with their weights.
type Blend = [(usize, f64); 2];

impl Axis {
    fn places(&self) -> usize {
        match self {
            Self::Knots(codes) => codes.len(),
            Self::Labels(_, count) => *count,
        }
    }

    #[inline]
    fn blend(&self, level: f64) -> Blend {
        match self {
            Self::Knots(codes) => {
                let above = codes.partition_point(|&code| code < level).clamp(1, codes.len() - 1);
                let share = ((level - codes[above - 1]) / (codes[above] - codes[above - 1])).clamp(0.0, 1.0);
                [(above - 1, 1.0 - share), (above, share)]
            }
            Self::Labels(places, _) => {
                let place = places[FactorKind::label_index(level, places.len())];
                [(place.unwrap_or(0), f64::from(place.is_some())), (0, 0.0)]
            }
        }
    }

    /// The places that are summed in the last one.
    fn summed(&self) -> Vec<usize> {
        match self {
            Self::Knots(_) => Vec::new(),
            Self::Labels(places, _) => places.iter().copied().flatten().collect(),
        }
    }
}

impl Effect {
    /// It has one axis or two, and `value` takes a place on each; the second is 0 for a main effect.
    pub fn new(axes: Vec<(usize, Axis)>, value: impl Fn(usize, usize) -> f64) -> Self {
        let sources = |axis: &Axis| (0..axis.places()).map(|place| vec![place]).chain([axis.summed()]).collect();
        let rows: Vec<Vec<usize>> = sources(&axes[0].1);
        let columns: Vec<Vec<usize>> = axes.get(1).map_or(vec![vec![0]], |(_, axis)| sources(axis));
        let sum = |rows: &[usize], columns: &[usize]| -> f64 {
            rows.iter().map(|&row| columns.iter().map(|&column| value(row, column)).sum::<f64>()).sum()
        };
        let values = rows.iter().flat_map(|rows| columns.iter().map(|columns| sum(rows, columns))).collect();
        Self { factors: set_of(axes.iter().map(|(factor, _)| *factor)), axes, values, row_length: columns.len() }
    }

    #[inline]
    pub fn at(&self, level: impl Fn(usize) -> f64) -> f64 {
        let blend = |(factor, axis): &(usize, Axis)| axis.blend(level(*factor));
        let (rows, columns) = (blend(&self.axes[0]), self.axes.get(1).map_or([(0, 1.0), (0, 0.0)], blend));
        self.weighted(&rows, &columns)
    }

    /// Its sum over each factor's weighted levels, and over all its labels with the second weight.
    pub fn over<'w>(&self, weights: impl Fn(usize) -> (&'w [(f64, f64)], f64)) -> f64 {
        let places = |(factor, axis): &(usize, Axis)| -> Vec<(usize, f64)> {
            let (levels, of_every_label) = weights(*factor);
            let blends =
                levels.iter().flat_map(|&(level, weight)| axis.blend(level).map(|(place, own)| (place, weight * own)));
            blends.chain([(axis.places(), of_every_label)]).collect()
        };
        self.weighted(&places(&self.axes[0]), &self.axes.get(1).map_or(vec![(0, 1.0)], places))
    }

    #[inline]
    fn weighted(&self, rows: &[(usize, f64)], columns: &[(usize, f64)]) -> f64 {
        let of_row = |row: usize| -> f64 {
            columns.iter().map(|&(column, weight)| weight * self.values[row * self.row_length + column]).sum()
        };
        rows.iter().map(|&(row, weight)| weight * of_row(row)).sum()
    }
}

impl Precedent {
    /// The factor's chance of being active in a lab that is related to this one. The lab's own word on it stands.
    pub fn chance(&self, space: &ModelSpace, factor: usize) -> f64 {
        let [least, most] = CHANCES_IF_RELATED;
        let learned = self.probabilities[factor].map(|probability| least + (most - least) * probability);
        space.own_probability(factor).or(learned).unwrap_or(space.prior().activity.mean())
    }

    pub fn at(&self, level: impl Fn(usize) -> f64) -> f64 {
        self.effects.iter().map(|effect| effect.at(&level)).sum()
    }
}

impl Precedents {
    /// Takes up to [`MAX_PRECEDENTS`].
    pub fn new(precedents: Vec<Precedent>) -> Self {
        let effects = precedents.iter().flat_map(|precedent| &precedent.effects);
        let involved = members(effects.fold(0, |set, effect| set | effect.factors)).collect();
        Self((!precedents.is_empty()).then(|| Arc::new(Shared { all: precedents, involved, recent: Mutex::default() })))
    }

    /// Those of all precedents in turn.
    pub fn effects(&self) -> impl Iterator<Item = &Effect> {
        self.iter().flat_map(|precedent| &precedent.effects)
    }

    /// The places among all [`Precedents::effects`] of those that these precedents have within these factors.
    pub fn places(&self, related: u8, factors: FactorSet) -> Vec<usize> {
        let (mut places, mut start) = (Vec::new(), 0);
        for (index, Precedent { effects, .. }) in self.iter().enumerate() {
            if related >> index & 1 == 1 {
                let within = effects.iter().enumerate().filter(|(_, effect)| effect.factors & !factors == 0);
                places.extend(within.map(|(place, _)| start + place));
            }
            start += effects.len();
        }
        places
    }

    /// The sum of the effects at these places.
    pub fn sum(&self, places: &[usize], level: impl Fn(usize) -> f64) -> f64 {
        let Some(Shared { involved, recent, .. }) = self.0.as_deref() else { return 0.0 };
        let mut recent = recent.lock().unwrap_or_else(PoisonError::into_inner);
        let levels = || involved.iter().map(|&factor| level(factor));
        if !levels().eq(recent[0].0.iter().copied()) {
            recent.swap(0, 1);
            if !levels().eq(recent[0].0.iter().copied()) {
                recent[0] = (levels().collect(), self.effects().map(|effect| effect.at(&level)).collect());
            }
        }
        places.iter().map(|&place| recent[0].1[place]).sum()
    }

    /// Those whose bits are set.
    pub fn among(&self, related: u8) -> impl Iterator<Item = &Precedent> + Clone {
        self.iter().enumerate().filter(move |(index, _)| related >> index & 1 == 1).map(|(_, precedent)| precedent)
    }

    /// The factor's chance of being active in a lab that is related to these, of which there must be one.
    pub fn chance(&self, space: &ModelSpace, related: u8, factor: usize) -> f64 {
        let chances = self.among(related).map(|precedent| precedent.chance(space, factor));
        chances.sum::<f64>() / f64::from(related.count_ones())
    }

    /// The factor's prior probability, whether or not the lab is related to any.
    pub fn probability(&self, space: &ModelSpace, factor: usize) -> f64 {
        let alone = space.probability(super::Term::main(factor));
        if self.is_empty() {
            return alone;
        }
        let related = self.chance(space, u8::MAX >> (MAX_PRECEDENTS - self.len()), factor);
        alone + CHANCE_OF_RELATION * (related - alone)
    }
}

impl Deref for Precedents {
    type Target = [Precedent];

    fn deref(&self) -> &[Precedent] {
        self.0.as_ref().map_or(&[], |shared| &shared.all)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_effect_goes_straight_between_knots_and_is_nothing_at_a_label_that_it_lacks() {
        let axes = vec![(1, Axis::Labels(vec![Some(1), None, Some(0)], 2)), (0, Axis::Knots(vec![-0.5, 0.5]))];
        let effect = Effect::new(axes, |label, knot| [[1.0, 3.0], [10.0, 20.0]][label][knot]);
        let at = |number: f64, label: f64| effect.at(|factor| [number, label][factor]);
        assert_eq!(
            [at(-1.0, -1.0), at(0.0, -1.0), at(1.0, -1.0), at(0.0, 0.0), at(0.25, 1.0)],
            [10.0, 15.0, 20.0, 0.0, 2.5]
        );
    }
}
