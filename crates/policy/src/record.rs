//! What a checkpoint tells of its training.

use dabs_engine::evaluate::Evaluation;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// How a policy came to be, and how good it is.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Record {
    /// The devices that it was trained on.
    pub devices: Vec<String>,
    pub training_seconds: f64,
    pub curve: Vec<CurvePoint>,
    pub evaluation: Option<Evaluation>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct CurvePoint {
    pub step: usize,
    /// sPCE in nats for the paper's network; the F1 of the training campaigns for the graph.
    pub value: f64,
}
