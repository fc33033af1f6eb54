//! What a lab wants of its responses, as desirabilities.

/// Below this desirability the ramp bends, so that it never reaches zero and a search always has a slope.
const KNEE: f64 = 0.05;

/// On the scale of analysis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Wish {
    Highest,
    Lowest,
    Near(f64),
}

/// 0 at the worst result so far and 1 at the best, or at the target. Better than the best is above 1.
#[derive(Clone, Copy, Debug)]
pub struct Desirability {
    pub wish: Wish,
    least: f64,
    most: f64,
}

impl Desirability {
    /// The responses must differ.
    pub fn new(wish: Wish, responses: impl Iterator<Item = f64>) -> Self {
        let (least, most) = responses.fold((f64::MAX, f64::MIN), |(least, most), y| (least.min(y), most.max(y)));
        Self { wish, least, most }
    }

    pub fn ramp(&self, response: f64) -> f64 {
        match self.wish {
            Wish::Highest => (response - self.least) / (self.most - self.least),
            Wish::Lowest => (self.most - response) / (self.most - self.least),
            Wish::Near(target) => 1.0 - (response - target).abs() / (target - self.least).max(self.most - target),
        }
    }

    /// The geometric mean of several ramps, so that one poor response spoils the whole.
    pub fn overall(ramps: impl ExactSizeIterator<Item = f64>) -> f64 {
        let count = ramps.len() as f64;
        let softened = ramps.map(|ramp| if ramp >= KNEE { ramp } else { KNEE * KNEE / (2.0 * KNEE - ramp) });
        softened.product::<f64>().powf(1.0 / count)
    }
}

/// The mean of max(0, gain), for a gain of this mean and standard deviation. A logistic distribution has a
/// closed form, and tails that are nearer a Student-t's than a normal's are.
pub fn expected_gain(mean: f64, sd: f64) -> f64 {
    let scale = (0.5513 * sd).max(1e-12);
    mean.max(0.0) + scale * (-(mean / scale).abs()).exp().ln_1p()
}
