//! The numbers of factors, or of runs, that a policy is trained for.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// One size, or a range with both ends included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(untagged, deny_unknown_fields, expecting = r#"give a whole number or {"min": 4, "max": 16}"#)]
pub enum Span {
    One(usize),
    Range { min: usize, max: usize },
}

impl Span {
    pub fn min(self) -> usize {
        let (Self::One(min) | Self::Range { min, .. }) = self;
        min
    }

    pub fn max(self) -> usize {
        let (Self::One(max) | Self::Range { max, .. }) = self;
        max
    }

    pub fn contains(self, size: usize) -> bool {
        (self.min()..=self.max()).contains(&size)
    }

    /// The size at `share` of the way through the range, on a log scale.
    pub fn at(self, share: f64) -> usize {
        (self.min() as f64 * (self.max() as f64 / self.min() as f64).powf(share)).round() as usize
    }
}

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if self.min() == self.max() {
            write!(f, "{}", self.min())
        } else {
            write!(f, "{} to {}", self.min(), self.max())
        }
    }
}

impl FromStr for Span {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let number =
            |text: &str| text.parse().map_err(|_| "give a size such as 10, or a range such as 4-32".to_owned());
        match text.split_once('-') {
            Some((min, max)) => Ok(Self::Range { min: number(min)?, max: number(max)? }),
            None => number(text).map(Self::One),
        }
    }
}
