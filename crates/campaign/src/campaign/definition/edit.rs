//! The one way in which a key of a factor or of a response is set, whichever request asks for it.

use super::descriptors::Descriptors;
use super::factor::{Factor, FactorScale, OnlyWith};
use super::level::Level;
use super::response::{Goal, LimitsApplyTo, Response, ResponseKind, Transform};

/// Declares an enum with a variant for each key, and the method `set_key` that stores a variant's value in its field.
macro_rules! edits {
    ($(#[$doc:meta])* $edit:ident of $target:ident { $($variant:ident($value:ty) => $field:ident,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Debug)]
        pub enum $edit {
            $($variant($value),)*
        }

        impl $target {
            pub(in crate::campaign) fn set_key(&mut self, edit: $edit) {
                match edit {
                    $($edit::$variant(value) => self.$field = value,)*
                }
            }
        }
    };
}

edits! {
    /// A new value for one key of a factor. `Factor::validate` checks the keys together, once all are set.
    FactorEdit of Factor {
        Levels(Vec<Level>) => levels,
        Categorical(bool) => categorical,
        Unit(Option<String>) => unit,
        PriorProbability(Option<f64>) => prior_probability,
        Step(Option<f64>) => step,
        RoundTo(Option<f64>) => round_to,
        SettingSd(Option<f64>) => setting_sd,
        Scale(FactorScale) => scale,
        HardToChange(bool) => hard_to_change,
        Measured(bool) => measured,
        OnlyWith(Option<OnlyWith>) => only_with,
        Descriptors(Descriptors) => descriptors,
    }
}

edits! {
    /// A new value for one key of a response. `Response::validate` checks the keys together, once all are set.
    ResponseEdit of Response {
        Unit(Option<String>) => unit,
        Transform(Transform) => transform,
        Kind(ResponseKind) => kind,
        Goal(Option<Goal>) => goal,
        Worst(Option<f64>) => worst,
        Ideal(Option<f64>) => ideal,
        NoiseSd(Option<f64>) => noise_sd,
        AtLeast(Option<f64>) => at_least,
        AtMost(Option<f64>) => at_most,
        LimitsApplyTo(LimitsApplyTo) => limits_apply_to,
        Weight(Option<f64>) => weight,
        Possible(Option<[Option<f64>; 2]>) => possible,
        Steady(bool) => steady,
    }
}

impl Factor {
    pub(in crate::campaign) fn edited(&self, edits: impl IntoIterator<Item = FactorEdit>) -> Self {
        let mut factor = self.clone();
        edits.into_iter().for_each(|edit| factor.set_key(edit));
        factor.sort_levels();
        factor.refine_step_of(self);
        factor
    }
}
