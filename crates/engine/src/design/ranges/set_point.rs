//! The settings to aim at within operating ranges.

use super::frame::Frame;
use super::prover::Proven;
use crate::design::Strays;
use crate::design::climb::Search;
use crate::model::{Point, members};

/// A set point keeps back from each end by this many standard deviations of its setting, and by this share of the range.
const STANDARD_DEVIATIONS: f64 = 3.0;
const SHARE: f64 = 0.1;
/// The desirability that it costs to come nearer, for half the range, and to lie at an end rather than in the middle.
const INTRUSION: f64 = 100.0;
const OFF_CENTRE: f64 = 0.01;
const SCORES_A_FACTOR: usize = 30;

impl Proven {
    /// The most desirable allowed run that keeps back from the box's faces. Where all are alike, that is its middle.
    pub fn set_point(&self, frame: &Frame, strays: &Strays, mut desirability: impl FnMut(&Point) -> f64) -> Point {
        let cost = |point: &Point, factor: usize| {
            let ([low, high], level) = (self.ranges.ends(factor), point.level(factor));
            let half = (high - low) / 2.0;
            if !frame.is_number(factor) || !frame.exists_at(factor, point) || half == 0.0 {
                return 0.0;
            }
            let margin =
                (STANDARD_DEVIATIONS * strays.coded_sd(factor, level).unwrap_or(0.0) / half).clamp(2.0 * SHARE, 1.0);
            let offset = (level - low - half).abs() / half;
            // Listed levels may all be ends, and the one that is nearest to the middle is then as good as any.
            let nearest = (frame.region.nearest_level(factor, low + half) - low - half).abs() / half;
            INTRUSION * (offset - nearest.max(1.0 - margin) - 1e-9).max(0.0) + OFF_CENTRE * offset * offset
        };
        let score = |point: &Point, _| match frame.contains(&self.ranges, point) {
            true => desirability(point) - members(frame.free()).map(|factor| cost(point, factor)).sum::<f64>(),
            false => f64::MIN,
        };
        let starts = vec![frame.centre(&self.ranges, &self.anchor), self.anchor.clone()];
        let allowance = SCORES_A_FACTOR * frame.region.factors();
        Search { finest_stride: Some(0.01), tolerance: 1e-5, climbs: 1, allowance }
            .best(frame.region, starts, score)
            .point
    }
}
