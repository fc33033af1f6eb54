//! Labs that slip, drift and interact.
