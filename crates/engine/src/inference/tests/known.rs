//! Posteriors that the slow reference computed once, so that a change to the model cannot go unseen.

use super::with;
use crate::inference::{Method, Posterior, Weighted};
use crate::model::{Activity, Corner, Data, Departure, ModelSpace, Prior, reference};

/// A factorial of three factors in standard order; the first matters, and the sixth run is high.
const RESPONSES: [f64; 8] = [10.2, 14.1, 10.9, 15.3, 9.6, 19.8, 11.4, 14.7];

fn assert_known(prior: Prior, known: [f64; 3]) {
    let space = ModelSpace::new(prior, 3);
    let data: Data = (0..8).map(Corner).zip(RESPONSES).collect();
    let slow = Weighted(reference::posterior(&space, &data, 3)).inclusion(3).factors();
    let fast = |method| Posterior::compute(&space, &data, &with(method, 1.0)).unwrap().inclusion.factors();
    for (found, tolerance) in [(slow, 1e-4), (fast(Method::Exact), 1e-3), (fast(Method::Gibbs), 0.02)] {
        assert!(found.iter().zip(known).all(|(found, known)| (found - known).abs() < tolerance), "{found:?}");
    }
}

#[test]
fn the_sparse_preset_gives_its_known_posterior() {
    assert_known(Prior::sparse(), [0.668_61, 0.048_71, 0.063_89]);
}

#[test]
fn the_papers_prior_gives_its_known_posterior() {
    assert_known(Prior { intercept: true, ..Prior::paper(2.0, 8.0, 2.0, 1.0) }, [0.986_36, 0.044_75, 0.061_37]);
}

#[test]
fn the_lab_model_gives_its_known_posterior() {
    let prior = Prior {
        activity: Activity::beta(2.0, 2.0),
        interaction_ratios: vec![0.03, 0.1, 0.3],
        faults: Departure { probability: 0.01, scale: 4.0 },
        ..Prior::lab(3)
    };
    assert_known(prior, [0.931_51, 0.504_69, 0.282_31]);
}
