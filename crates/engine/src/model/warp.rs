//! A scale on which the logarithm of the distance from a floor, or to a ceiling, takes the place of the response.

/// Beyond this many times the furthest result's distance the scale goes on straight, so that no prediction explodes.
const REACH: f64 = 4.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Warp {
    /// 1 for a floor, and -1 for a ceiling.
    side: f64,
    /// The result nearest to it, and that result's distance. Nearer still the scale goes on straight, since
    /// the runs cannot prove that nothing lies beyond.
    edge: f64,
    gap: f64,
    reach: f64,
    /// The distances' geometric mean.
    typical: f64,
    /// The root mean square, over the runs, of the change in the result for a change of 1 on this scale.
    pub stretch: f64,
}

impl Warp {
    /// The results must differ.
    pub(super) fn new(results: impl Iterator<Item = f64> + Clone, side: f64, gap_share: f64) -> Self {
        let turned = results.map(|result| side * result);
        let (least, most) = turned.clone().fold((f64::MAX, f64::MIN), |(low, high), y| (low.min(y), high.max(y)));
        let range = most - least;
        let shares = turned.map(|result| (result - least) / range + gap_share);
        let count = shares.clone().count() as f64;
        let typical = (shares.clone().map(f64::ln).sum::<f64>() / count).exp();
        Self {
            side,
            edge: side * least,
            gap: gap_share * range,
            reach: REACH * (1.0 + gap_share) * range,
            typical: typical * range,
            stretch: (shares.map(|share| share * share).sum::<f64>() / count).sqrt() / typical,
        }
    }

    /// The same kind of scale for a simulated lab, whose results usually lie this far from the floor or the ceiling.
    pub(super) fn around(&self, typical: f64) -> Self {
        let (gap, reach) = (typical / 50.0, typical * 50.0);
        Self { side: self.side, edge: self.side * (gap - typical), gap, reach, typical, stretch: 1.0 }
    }

    pub fn has_floor(&self) -> bool {
        self.side > 0.0
    }

    /// From a result to this scale, on which the results average 0.
    pub fn forward(&self, result: f64) -> f64 {
        let distance = self.side * (result - self.edge) + self.gap;
        let curved = distance.clamp(self.gap, self.reach);
        self.side * self.typical * ((curved / self.typical).ln() + (distance - curved) / curved)
    }

    pub fn back(&self, scaled: f64) -> f64 {
        let curved = self.typical * self.slope(scaled);
        let beyond = self.side * scaled / self.typical - (curved / self.typical).ln();
        self.edge + self.side * (curved * (1.0 + beyond) - self.gap)
    }

    /// The derivative of [`Warp::back`].
    pub fn slope(&self, scaled: f64) -> f64 {
        (self.side * scaled / self.typical).exp().clamp(self.gap / self.typical, self.reach / self.typical)
    }

    /// How far a value on this scale lies beyond the result that is nearest to the floor or the ceiling; else 0.
    pub fn beyond_edge(&self, scaled: f64) -> f64 {
        (self.side * (self.forward(self.edge) - scaled)).max(0.0)
    }

    /// The change on this scale that multiplies the distance by e.
    pub fn unit(&self) -> f64 {
        self.typical
    }
}
