//! What is known of the noise level, and the likelihood with that level integrated out.

use statrs::function::gamma::{gamma_lr, ln_gamma};

use super::Noise;

/// A guess is an inverse gamma of this shape, which leaves room for several times more noise.
const GUESS_SHAPE: f64 = 2.0;
/// An inverse gamma all but rules out less noise, so the guess is a mixture: weights, and shares of the guess.
const GUESS_MIXTURE: [(f64, f64); 3] = [(0.55, 1.0), (0.33, 0.5), (0.12, 0.25)];

/// What the lab knows of a response's noise, as a standard deviation on the scale of analysis.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum NoiseHint {
    #[default]
    Unknown,
    Guess(f64),
    /// Counting alone causes this much.
    AtLeast(f64),
}

/// The prior on the noise variance, in standardised units, for a given number of contrasts.
#[derive(Clone, Copy, Debug)]
pub struct NoisePrior {
    /// The posterior's shape.
    pub shape: f64,
    form: Form,
}

#[derive(Clone, Copy, Debug)]
enum Form {
    /// An inverse gamma of this scale; 0 leaves the level free.
    Conjugate(f64),
    /// The scale of the mixture's first part.
    Guess(f64),
    /// Free above this variance.
    Floor(f64),
}

impl NoisePrior {
    /// A prior's own `noise` comes before a hint.
    pub fn new(stated: Option<Noise>, hint: NoiseHint, unit: f64, contrasts: usize) -> Self {
        let (shape, form) = match (stated, hint) {
            (Some(noise), _) => (noise.shape, Form::Conjugate(noise.scale / unit / unit)),
            (None, NoiseHint::Unknown) => (0.0, Form::Conjugate(0.0)),
            (None, NoiseHint::Guess(sd)) => (GUESS_SHAPE, Form::Guess(GUESS_SHAPE * (sd / unit).powi(2))),
            (None, NoiseHint::AtLeast(sd)) => (0.0, Form::Floor((sd / unit).powi(2))),
        };
        Self { shape: shape + contrasts as f64 / 2.0, form }
    }

    /// The size of noise that is stated or hinted, or 0.
    pub fn size(stated: Option<Noise>, hint: NoiseHint) -> f64 {
        match (stated, hint) {
            (Some(noise), _) => noise.scale.sqrt(),
            (None, NoiseHint::Unknown) => 0.0,
            (None, NoiseHint::Guess(sd) | NoiseHint::AtLeast(sd)) => sd,
        }
    }

    /// Whether the posterior is proper even where the responses do not differ.
    pub fn is_informative(&self) -> bool {
        match self.form {
            Form::Conjugate(scale) | Form::Guess(scale) => scale > 0.0,
            Form::Floor(_) => self.shape > 0.0,
        }
    }

    pub fn least_variance(&self) -> f64 {
        if let Form::Floor(variance) = self.form { variance } else { 0.0 }
    }

    /// The part of the log likelihood that depends on the misfit yᵀΣ⁻¹y.
    #[inline]
    pub fn log_marginal(&self, misfit: f64) -> f64 {
        match self.form {
            Form::Conjugate(scale) => -(self.shape * (scale + 0.5 * misfit).ln()),
            Form::Guess(scale) => {
                let total: f64 = self.guess_parts(scale, misfit).iter().map(|(weight, _)| weight).sum();
                total.ln() - self.shape * least_guess_scale(scale, misfit).ln()
            }
            Form::Floor(variance) => log_truncated_gamma(self.shape, 0.5 * misfit.max(0.0) / variance),
        }
    }

    /// The scale of the variance's inverse-gamma posterior. Where that is a mixture, `share`, from 0 to 1,
    /// picks one of its parts by weight. Above a floor it is the scale that gives the right mean precision.
    pub fn posterior_scale(&self, misfit: f64, share: f64) -> f64 {
        match self.form {
            Form::Conjugate(scale) => scale + 0.5 * misfit,
            Form::Guess(scale) => {
                let parts = self.guess_parts(scale, misfit);
                let mut left = share * parts.iter().map(|(weight, _)| weight).sum::<f64>();
                let picked = parts.iter().find(|(weight, _)| {
                    left -= weight;
                    left <= 0.0
                });
                picked.unwrap_or(&parts[parts.len() - 1]).1
            }
            Form::Floor(variance) => {
                let limit = 0.5 * misfit.max(0.0) / variance;
                let log_ratio = log_truncated_gamma(self.shape, limit) - log_truncated_gamma(self.shape + 1.0, limit);
                variance * self.shape * log_ratio.exp()
            }
        }
    }

    /// Each part's weight and posterior scale. Weights are relative to the least scale, so that none overflows.
    fn guess_parts(&self, scale: f64, misfit: f64) -> [(f64, f64); 3] {
        let least = least_guess_scale(scale, misfit);
        GUESS_MIXTURE.map(|(weight, share)| {
            let posterior = scale * share * share + 0.5 * misfit;
            (weight * share.powf(2.0 * GUESS_SHAPE) * (least / posterior).powf(self.shape), posterior)
        })
    }
}

fn least_guess_scale(scale: f64, misfit: f64) -> f64 {
    scale * GUESS_MIXTURE[GUESS_MIXTURE.len() - 1].1.powi(2) + 0.5 * misfit
}

/// The logarithm of the integral of u^(shape - 1)·exp(-rate·u) from 0 to 1.
fn log_truncated_gamma(shape: f64, rate: f64) -> f64 {
    if rate > shape {
        return ln_gamma(shape) - shape * rate.ln() + gamma_lr(shape, rate).ln();
    }
    // The incomplete gamma function underflows here, while its series converges fast.
    let mut part = 1.0 / shape;
    let mut sum = part;
    let mut denominator = shape;
    while part > 1e-14 * sum {
        denominator += 1.0;
        part *= rate / denominator;
        sum += part;
    }
    sum.ln() - rate
}
