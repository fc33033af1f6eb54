//! The earlier campaigns in this campaign's factors and codes, as the model takes them.

use dabs_engine::model::{Axis, Effect, Precedent, Precedents, Real};

use super::matching::{Counterpart, Levels};
use super::summary::{EarlierCampaign, EarlierEffect};
use crate::campaign::definition::{Definition, Transform};

/// The axis for those of the earlier levels that an effect has, and each of its places' own place among those.
fn axis(counterpart: &Counterpart, levels: &[usize]) -> Option<(Axis, Vec<usize>)> {
    match &counterpart.levels {
        Levels::Labels(places) => {
            let own = places.iter().map(|&place| levels.binary_search(&place?).ok()).collect();
            Some((Axis::Labels(own, levels.len()), (0..levels.len()).collect()))
        }
        Levels::Numbers(_, codes) => {
            let code = |place: &usize| Real(codes[levels[*place]]);
            let mut order: Vec<usize> = (0..levels.len()).filter(|place| code(place).0.is_finite()).collect();
            order.sort_by_key(code);
            order.dedup_by_key(|place| code(place));
            (order.len() > 1).then(|| (Axis::Knots(order.iter().map(|place| code(place).0).collect()), order))
        }
    }
}

/// None unless all of its factors are shared.
fn coded(effect: &EarlierEffect, counterparts: &[Option<Counterpart>]) -> Option<Effect> {
    let (mut axes, mut orders) = (Vec::new(), Vec::new());
    for (&earlier, levels) in effect.factors.iter().zip(&effect.levels) {
        let mut shared = counterparts.iter().enumerate().filter_map(|(factor, own)| Some((factor, own.as_ref()?)));
        let (factor, counterpart) = shared.find(|(_, own)| own.earlier == earlier)?;
        let (axis, order) = axis(counterpart, levels)?;
        axes.push((factor, axis));
        orders.push(order);
    }
    Some(Effect::new(axes, |row, column| match &orders[..] {
        [rows, columns] => effect.values[rows[row] * effect.levels[1].len() + columns[column]],
        _ => effect.values[orders[0][row]],
    }))
}

impl Definition {
    /// What the earlier campaigns showed of a response that is analysed under this transform.
    pub fn precedents(&self, response: usize, transform: Transform) -> Precedents {
        let precedent = |(source, copy): (usize, &EarlierCampaign)| {
            let (own, earlier) = (&self.responses[response], copy.shared_responses(self)[response]?);
            let counterparts = copy.counterparts(self);
            let usual = self.prior().activity.mean();
            // That a factor did nothing in a part of its range says little of the rest.
            let probability = |counterpart: &Option<Counterpart>| {
                let Counterpart { earlier: factor, coverage, .. } = counterpart.as_ref()?;
                earlier.probabilities[*factor].map(|shown| shown + (1.0 - coverage) * (usual - shown).max(0.0))
            };
            let has_same_unit = (&own.unit, own.kind, transform) == (&earlier.unit, earlier.kind, earlier.transform);
            counterparts.iter().any(Option::is_some).then(|| Precedent {
                source,
                probabilities: counterparts.iter().map(probability).collect(),
                effects: earlier.effects.iter().filter_map(|effect| coded(effect, &counterparts)).collect(),
                unit: has_same_unit.then_some([earlier.average, earlier.standard_deviation]),
            })
        };
        Precedents::new(self.learn_from.copies().iter().enumerate().filter_map(precedent).collect())
    }
}
