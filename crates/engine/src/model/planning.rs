//! The narrower priors under which runs are chosen.
//!
//! Breadth costs the analysis almost nothing. But a design that allows for every picture of a lab spends runs on
//! telling those apart, and its few particles are spread too thin.

use super::{ModelSpace, Preset, Prior};

/// A forecast works in single precision, where offsets that are larger than this would drown the noise.
const LARGEST_PLANNED_SPREAD: f64 = 64.0;
/// Larger effects than this would drown the noise in a forecast, once they interact.
const LARGEST_PLANNED_SCALE: f64 = 48.0;

impl ModelSpace {
    /// For finding out which factors matter.
    pub fn for_screening(&self) -> Self {
        self.narrowed().without_inactive_effects()
    }

    /// The parts of the lab preset, with whatever keys differ from the broad one, and without descriptors. So two
    /// priors that resolve alike plan alike, however they were stated.
    pub fn narrowed(&self) -> Self {
        let mut prior =
            Prior { uneven_bend_probability: 0.0, peak_probability: 0.0, block_scales: Vec::new(), ..self.planned() };
        if prior.preset == Preset::Broad {
            let (broad, lab) = (Prior::broad(self.factors()), Prior::lab(self.factors()));
            if prior.effect_scales == broad.effect_scales {
                (prior.effect_scales, prior.effect_scale_weights) = (lab.effect_scales, lab.effect_scale_weights);
            }
            if prior.interaction_ratios == broad.interaction_ratios {
                (prior.interaction_ratios, prior.interaction_ratio_weights) = (lab.interaction_ratios, Vec::new());
            }
            if prior.any_pairs_probability == broad.any_pairs_probability {
                (prior.any_pairs_probability, prior.interaction_probability) = (1.0, lab.interaction_probability);
            }
            if prior.curvature_probability == broad.curvature_probability {
                prior.curvature_probability = lab.curvature_probability;
            }
            if prior.readings_probability == broad.readings_probability {
                prior.readings_probability = lab.readings_probability;
            }
        }
        self.with_prior(prior).with_descriptors(Vec::new())
    }

    /// For moving toward a goal, which needs every shape of the surface.
    pub fn for_goals(&self) -> Self {
        let mut prior = Prior { inactive_scale: 0.0, ..self.planned() };
        prior.block_scales.iter_mut().for_each(|spread| *spread = spread.min(LARGEST_PLANNED_SPREAD));
        if prior.preset == Preset::Broad {
            prior.effect_scales.iter_mut().for_each(|scale| *scale = scale.min(LARGEST_PLANNED_SCALE));
        }
        self.with_prior(prior)
    }

    /// Particles follow the runs one by one, so they can neither leap to a sweet spot or a plain lab, nor keep up with a
    /// scale that moves with every result.
    fn planned(&self) -> Prior {
        Prior {
            sweet_spot_probability: 0.0,
            log_scale_probability: 0.0,
            plain_lab_probability: 0.0,
            ..self.prior().clone()
        }
    }
}
