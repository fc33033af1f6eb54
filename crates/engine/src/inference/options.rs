//! How a posterior is to be computed.

use std::hash::{Hash, Hasher};

use serde::{Deserialize, Serialize};

/// How a posterior is computed. An answer says `prior` where the data cannot yet move it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(rename_all = "lowercase")]
pub enum Method {
    #[default]
    Auto,
    Gibbs,
    Exact,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Options {
    pub method: Method,
    /// Draws to keep over all chains; by default as many as the problem's size allows.
    pub samples: Option<usize>,
    pub burn_in: Option<usize>,
    pub seed: u64,
    /// Scales the default length of sampling, and the size up to which `auto` enumerates.
    pub effort: f64,
    /// Its share of the ceilings on work, where one answer needs several posteriors. Small problems never reach those.
    pub share: f64,
}

impl Default for Options {
    fn default() -> Self {
        Self { method: Method::Auto, samples: None, burn_in: None, seed: 0, effort: 1.0, share: 1.0 }
    }
}

/// The effort and the share are never NaN.
impl Eq for Options {}

impl Hash for Options {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.method, self.samples, self.burn_in, self.seed).hash(state);
    }
}
