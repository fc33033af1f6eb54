//! Factors that have only changed together.
//!
//! Their effects may cancel in every run, so both can look inert while the other corners of their box fail.

use super::frame::Frame;
use crate::model::{Point, dot, members};

/// The correlation from which two factors count as one.
const TOGETHER: f64 = 0.95;

impl Frame<'_> {
    /// Two such factors, each with its level in an allowed run that would part them.
    pub fn aliased_pair(&self, runs: &[Point]) -> Option<[(usize, f64); 2]> {
        let has_order = |&factor: &usize| self.is_number(factor) || self.region.choices(factor).len() == 2;
        let standardised = |factor: usize| {
            let average = runs.iter().map(|run| run.level(factor)).sum::<f64>() / runs.len() as f64;
            let centred: Vec<f64> = runs.iter().map(|run| run.level(factor) - average).collect();
            let length = centred.iter().map(|level| level * level).sum::<f64>().sqrt();
            let mut column: Vec<f64> = centred.iter().map(|level| level / length).collect();
            // Vector arithmetic takes whole lanes.
            column.resize(runs.len().next_multiple_of(8), 0.0);
            (length > 1e-9).then_some((factor, column))
        };
        let factors = members(self.free() & !self.components).filter(|&factor| self.parent_of(factor).is_none());
        let columns: Vec<(usize, Vec<f64>)> = factors.filter(has_order).filter_map(standardised).collect();
        let mut pairs =
            columns.iter().enumerate().flat_map(|(place, one)| columns[..place].iter().map(move |other| (other, one)));
        pairs.find_map(|((first, one), (second, other))| {
            let correlation = Some(dot(one, other)).filter(|correlation| correlation.abs() >= TOGETHER)?;
            let corner = |end: usize| {
                let other_end = if correlation > 0.0 { 1 - end } else { end };
                [(*first, self.whole.ends(*first)[end]), (*second, self.whole.ends(*second)[other_end])]
            };
            [0, 1].map(corner).into_iter().find(|corner| self.region.clone().narrowed(corner, Vec::new()).is_ok())
        })
    }
}
