//! Kinds of factors and results, and campaigns that change.
