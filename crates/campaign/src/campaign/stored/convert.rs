//! Conversions between a type and a stored form that has the same fields.

/// Implements `From` in both directions. A field that either type has and the list lacks fails to compile.
macro_rules! convert_alike {
    ($own:ident, $stored:ident { $($field:ident),* }) => {
        impl From<$own> for $stored {
            fn from(own: $own) -> Self {
                Self { $($field: own.$field),* }
            }
        }

        impl From<$stored> for $own {
            fn from(stored: $stored) -> Self {
                Self { $($field: stored.$field),* }
            }
        }
    };
}
pub(super) use convert_alike;
