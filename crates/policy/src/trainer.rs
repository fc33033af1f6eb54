//! The training loop, in pieces of a second or so, between which it can be stopped or saved.
//!
//! All randomness is drawn from the recipe's seed and the step, so a resumed training ends with
//! the same weights as an unbroken one.

use std::time::Instant;

use dabs_engine::unwind::catching;

use super::descent::{Descent, TrainingError};
use super::networks::initial_weights;
use super::weights::Weights;
use super::{Architecture, Compute, CurvePoint, Policy, Recipe, Record, TrainingOptions, graph, paper};

const MOST_CURVE_POINTS: usize = 200;

pub struct Trainer {
    pub(super) recipe: Recipe,
    pub(super) record: Record,
    pub(super) descent: Descent,
    pub(super) state: TrainingState,
    /// The figures since the curve's last point.
    pub(super) recent: Vec<f64>,
}

/// What an architecture keeps from step to step.
pub enum TrainingState {
    Graph(Box<graph::TrainingState>),
    Paper(Box<paper::TrainingState>),
}

impl TrainingState {
    /// `kept` are the weights that play the graph's rollouts. For the paper's network the second is the best so far.
    pub fn new(architecture: Architecture, kept: [Weights; 2], best_score: Option<f64>) -> Self {
        match (architecture, kept) {
            (Architecture::Graph, players) => Self::Graph(graph::TrainingState::new(players).into()),
            (Architecture::Paper, [_, best]) => Self::Paper(paper::TrainingState::new(best, best_score).into()),
        }
    }
}

impl Trainer {
    pub fn new(recipe: Recipe, compute: Compute) -> Self {
        let weights = initial_weights(&recipe);
        Self::starting_at(recipe, weights, 0, compute)
    }

    /// Starts from another policy's weights, which must be part of this recipe's network.
    pub fn borrowing(recipe: Recipe, lender: &Policy, compute: Compute) -> Result<Self, String> {
        let weights = initial_weights(&recipe).overwritten_by(&lender.weights)?;
        Ok(Self::starting_at(recipe, weights, 0, compute))
    }

    /// Goes on from a finished policy, with the options' fine-tuning steps and evaluation.
    pub fn continuing(policy: Policy, options: &TrainingOptions, compute: Compute) -> Result<Self, String> {
        let Policy { mut recipe, record, weights, .. } = policy;
        let done = recipe.total_steps();
        let training = &mut recipe.training;
        training.finetune_steps += options.finetune_steps.unwrap_or(0);
        training.evaluation_campaigns = options.evaluation_campaigns.unwrap_or(training.evaluation_campaigns);
        recipe.validate().map_err(|setting| setting.to_string())?;
        Ok(Self { record: Record { evaluation: None, ..record }, ..Self::starting_at(recipe, weights, done, compute) })
    }

    fn starting_at(recipe: Recipe, weights: Weights, step: usize, compute: Compute) -> Self {
        let descent = Descent::new(&compute, weights.clone(), step);
        let state = TrainingState::new(recipe.architecture, [weights.clone(), weights], None);
        Self { recipe, record: Record::default(), descent, state, recent: Vec::new() }
    }

    pub fn recipe(&self) -> &Recipe {
        &self.recipe
    }

    pub fn record(&self) -> &Record {
        &self.record
    }

    pub fn step(&self) -> usize {
        self.descent.step
    }

    /// Whether the paper's network is at the end of its warm start, or past it.
    pub fn has_warm_start(&self) -> bool {
        self.has_settled(self.recipe.training.static_steps)
    }

    pub fn is_finished(&self) -> bool {
        self.has_settled(self.recipe.total_steps())
    }

    fn has_settled(&self, step: usize) -> bool {
        match &self.state {
            TrainingState::Paper(state) if self.step() == step => !state.awaits_validation(&self.recipe, step),
            _ => self.step() >= step,
        }
    }

    /// Does the next piece of work, on all cores: a step, or a part of a large one.
    pub fn advance(&mut self) -> Result<(), TrainingError> {
        let started = Instant::now();
        // burn's operations have no other way to fail than by a panic.
        let outcome = catching(|| match &mut self.state {
            TrainingState::Paper(state) => state.advance(&self.recipe, &mut self.descent),
            TrainingState::Graph(state) => state.advance(&self.recipe, &mut self.descent),
        });
        let figure = outcome.map_err(|cause| TrainingError::Failed { step: self.step(), cause })??;
        self.record.training_seconds += started.elapsed().as_secs_f64();
        let device = self.descent.compute.name();
        if !self.record.devices.iter().any(|known| known == device) {
            self.record.devices.push(device.into());
        }
        if let Some(figure) = figure.filter(|figure| figure.is_finite()) {
            self.extend_curve(figure);
        }
        Ok(())
    }

    fn extend_curve(&mut self, figure: f64) {
        self.recent.push(figure);
        let (step, total) = (self.step(), self.recipe.total_steps());
        let last = self.record.curve.last().map_or(0, |point| point.step);
        if step >= last + total.div_ceil(MOST_CURVE_POINTS) || step == total {
            let value = self.recent.iter().sum::<f64>() / self.recent.len() as f64;
            self.record.curve.push(CurvePoint { step, value });
            self.recent.clear();
        }
    }

    /// The policy as it stands, not yet evaluated. For the paper's network that is the best seen so far.
    pub fn policy(&self) -> Policy {
        let weights = match &self.state {
            TrainingState::Paper(state) => state.best.clone(),
            TrainingState::Graph(_) => self.descent.weights.clone(),
        };
        Policy::new(self.recipe.clone(), self.record.clone(), weights)
    }
}
