//! The keys of the prior: as they are resolved, and as a user states them over a preset.

use serde::{Deserialize, Deserializer, Serialize};

use super::beliefs::{Activity, Departure, Heredity, Noise};

/// The set of defaults that a prior starts from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(rename_all = "lowercase")]
pub enum Preset {
    /// All of `lab`, and a peak, a sweet spot, pairs that stand out, other scales and groups of runs.
    #[default]
    Broad,
    /// Many small interactions, effects of unequal size, faulty runs and drift.
    Lab,
    /// A few main effects and pairs, and nothing else.
    Sparse,
}

/// What a user may state in place of a resolved value.
trait Override<Resolved>: Sized {
    fn of(value: Resolved) -> Self;
    fn apply(&self, value: &mut Resolved);
    /// The part of it that differs from `usual`, if any does.
    fn beyond(self, usual: &Resolved) -> Option<Self>;
}

impl<T: Clone + PartialEq> Override<T> for T {
    fn of(value: T) -> Self {
        value
    }

    fn apply(&self, value: &mut T) {
        value.clone_from(self);
    }

    fn beyond(self, usual: &T) -> Option<Self> {
        (self != *usual).then_some(self)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub struct DepartureRequest {
    #[cfg_attr(feature = "openapi", schema(minimum = 0, maximum = 1))]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub probability: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub scale: Option<f64>,
}

impl Override<Departure> for DepartureRequest {
    fn of(Departure { probability, scale }: Departure) -> Self {
        Self { probability: Some(probability), scale: Some(scale) }
    }

    fn apply(&self, value: &mut Departure) {
        value.probability = self.probability.unwrap_or(value.probability);
        value.scale = self.scale.unwrap_or(value.scale);
    }

    fn beyond(self, usual: &Departure) -> Option<Self> {
        let own = Self {
            probability: self.probability.filter(|&probability| probability != usual.probability),
            scale: self.scale.filter(|&scale| scale != usual.scale),
        };
        (own != Self::default()).then_some(own)
    }
}

/// Tells a null that was sent from a key that was left out.
fn given<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Option<Noise>>, D::Error> {
    Option::deserialize(deserializer).map(Some)
}

/// Declares each key once: its resolved type, the type in which it is stated, and the attributes of the stated key.
macro_rules! keys {
    ($($(#[doc = $doc:literal])* $key:ident: $resolved:ty as Option<$stated:ty> $(, schema $schema:tt)? $(, serde $serde:tt)?;)*) => {
        /// What is believed before any run, with every key resolved.
        #[derive(Clone, Debug, PartialEq, Serialize)]
        #[cfg_attr(feature = "openapi", derive(utoipa::ToSchema), schema(as = ResolvedPrior))]
        pub struct Prior {
            pub preset: Preset,
            $($(#[doc = $doc])* pub $key: $resolved,)*
        }

        /// What is believed before any run. Each key changes only itself, and `preset` supplies those that are left out.
        #[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
        #[cfg_attr(feature = "openapi", derive(utoipa::ToSchema), schema(as = Prior))]
        #[serde(deny_unknown_fields)]
        pub struct StatedPrior {
            /// If it is left out, the preset is `broad`.
            #[serde(skip_serializing_if = "Option::is_none")]
            pub preset: Option<Preset>,
            $(
                $(#[doc = $doc])*
                $(#[cfg_attr(feature = "openapi", schema $schema)])?
                $(#[serde $serde])?
                #[serde(skip_serializing_if = "Option::is_none")]
                pub $key: Option<$stated>,
            )*
        }

        impl StatedPrior {
            /// The prior with each stated key in place of its own.
            pub(super) fn overriding(&self, mut prior: Prior) -> Prior {
                $(self.$key.iter().for_each(|stated| Override::<$resolved>::apply(stated, &mut prior.$key));)*
                prior
            }

            /// Without the keys that have this prior's values.
            pub(super) fn beyond(self, usual: &Prior) -> Self {
                Self { preset: self.preset, $($key: self.$key.and_then(|stated| Override::beyond(stated, &usual.$key)),)* }
            }
        }

        /// States every key, so that no change to the preset reaches it.
        impl From<Prior> for StatedPrior {
            fn from(prior: Prior) -> Self {
                Self { preset: Some(prior.preset), $($key: Some(Override::of(prior.$key)),)* }
            }
        }
    };
}

keys! {
    /// The share of the factors that are active.
    activity: Activity as Option<Activity>;
    /// The chance that a pair which heredity allows stands out.
    interaction_probability: f64 as Option<f64>, schema(minimum = 0, maximum = 1);
    /// The active parents that a pair needs in order to stand out.
    heredity: Heredity as Option<Heredity>;
    /// Sizes of active coefficients in noise standard deviations; one of them holds for all terms.
    effect_scales: Vec<f64> as Option<Vec<f64>>, schema(min_items = 1, max_items = 16);
    /// The size of inactive coefficients, in noise standard deviations.
    inactive_scale: f64 as Option<f64>, schema(minimum = 0);
    /// Null leaves the noise level, and so the response's unit, free.
    noise: Option<Noise> as Option<Option<Noise>>, schema(value_type = Option<Noise>), serde(default, deserialize_with = "given");
    /// Whether the response has an unknown mean.
    intercept: bool as Option<bool>;
    /// The variance of each order of interaction as a share of the order below; one of them holds.
    interaction_ratios: Vec<f64> as Option<Vec<f64>>, schema(min_items = 1, max_items = 16);
    /// The chance that an active factor is minor, and its size beside the others.
    minor: Departure as Option<DepartureRequest>;
    /// The chance that an active number bends between its ends.
    curvature_probability: f64 as Option<f64>, schema(minimum = 0, maximum = 1);
    /// The chance that a run is faulty, and the size of its error.
    faults: Departure as Option<DepartureRequest>;
    /// The chance that the lab drifts over the order of the runs, and the size of that drift.
    drift: Departure as Option<DepartureRequest>;
    /// The weight of each effect scale. They are equal if the list is empty, or if only `effect_scales` is given.
    effect_scale_weights: Vec<f64> as Option<Vec<f64>>, schema(max_items = 16);
    /// The weight of each interaction ratio. They are equal if the list is empty, or if only `interaction_ratios` is given.
    interaction_ratio_weights: Vec<f64> as Option<Vec<f64>>, schema(max_items = 16);
    /// The chance that the lab is one in which pairs can stand out. It is 1 if only `interaction_probability` is given.
    any_pairs_probability: f64 as Option<f64>, schema(minimum = 0.01, maximum = 1);
    /// The chance that a bend is no parabola, and may have any shape, such as a cliff or two hills.
    uneven_bend_probability: f64 as Option<f64>, schema(minimum = 0, maximum = 1);
    /// The chance that all active numbers share a bend.
    peak_probability: f64 as Option<f64>, schema(minimum = 0, maximum = 1);
    /// The chance that one combination of levels has a result of its own.
    sweet_spot_probability: f64 as Option<f64>, schema(minimum = 0, maximum = 0.9);
    /// The chance that effects multiply the distance from a floor or a ceiling.
    log_scale_probability: f64 as Option<f64>, schema(minimum = 0, maximum = 0.9);
    /// Sizes of blocks' offsets in noise standard deviations; one holds for each kind of block. An empty list gives
    /// each offset a flat prior.
    block_scales: Vec<f64> as Option<Vec<f64>>, schema(max_items = 16);
    /// The chance that the lab is a plain one, in which about half of the factors are active and their effects only add.
    plain_lab_probability: f64 as Option<f64>, schema(minimum = 0, maximum = 0.9);
    /// The chance that runs at the same settings are readings of one run.
    readings_probability: f64 as Option<f64>, schema(minimum = 0, maximum = 0.9);
}
