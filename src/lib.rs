//! Adaptive factor screening: which run to do next, and which factors matter.

mod model;
