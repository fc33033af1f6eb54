//! Predictions, best settings and the fit.
