//! Policies and unfinished trainings as safetensors files.
//!
//! The metadata holds `format_version`, `recipe` (with the prior), `record`, and a `sha256` over
//! those two and the tensors. An unfinished training adds `step` and flat `training.*` tensors: Adam's
//! moments, and the weights that play the graph's rollouts or the best of the paper's network so far.

use std::sync::Arc;

use safetensors::tensor::TensorView;
use safetensors::{Dtype, SafeTensors};
use sha2::{Digest, Sha256};

use super::descent::Descent;
use super::networks::layout;
use super::optimiser::Optimiser;
use super::trainer::TrainingState;
use super::upgrade::{neutral_weights, stored_layout};
use super::weights::{Slot, Weights};
use super::{Compute, Policy, Recipe, Record, Trainer};

const FORMAT_VERSION: &str = "2";
/// The tensors of an unfinished training. Format version 1 lacks the last.
const TRAINING_TENSORS: [&str; 4] =
    ["training.first_moment", "training.second_moment", "training.player", "training.next_player"];
const MAX_CHECKPOINT_BYTES: usize = 16 << 20;

#[derive(Debug, thiserror::Error)]
#[error("not a usable policy checkpoint: {0}")]
pub struct BadCheckpoint(String);

struct Contents {
    recipe: Recipe,
    record: Record,
    weights: Weights,
    training: Option<Unfinished>,
}

struct Unfinished {
    step: usize,
    best_score: Option<f64>,
    /// The values of each of `TRAINING_TENSORS`.
    vectors: Vec<Vec<f32>>,
}

impl Policy {
    pub fn to_bytes(&self) -> Vec<u8> {
        write(&self.recipe, &self.record, &self.weights, None)
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self, BadCheckpoint> {
        if bytes.len() > MAX_CHECKPOINT_BYTES {
            return Err(BadCheckpoint(format!("it is over the limit of {} MiB", MAX_CHECKPOINT_BYTES >> 20)));
        }
        match read(bytes).map_err(BadCheckpoint)? {
            Contents { recipe, record, weights, training: None } => Ok(Self::new(recipe, record, weights)),
            _ => Err(BadCheckpoint("it holds an unfinished training; finish it with dabs train --resume".into())),
        }
    }
}

impl Trainer {
    pub fn snapshot(&self) -> Vec<u8> {
        let Descent { weights, step, .. } = &self.descent;
        let (kept, best_score) = match &self.state {
            TrainingState::Graph(state) => (state.players.each_ref(), None),
            TrainingState::Paper(state) => ([&state.best; 2], state.best_score),
        };
        let vectors =
            self.descent.optimiser.moments().into_iter().chain(kept.map(|kept| kept.values.clone())).collect();
        write(&self.recipe, &self.record, weights, Some(&Unfinished { step: *step, best_score, vectors }))
    }

    pub fn resume(bytes: &[u8], compute: Compute) -> Result<Self, BadCheckpoint> {
        let Contents { recipe, record, weights, training } = read(bytes).map_err(BadCheckpoint)?;
        let Unfinished { step, best_score, mut vectors } =
            training.ok_or_else(|| BadCheckpoint("its training has finished".into()))?;
        // Version 1 saved only between sets of rollouts, where the next player is the weights themselves.
        vectors.resize(TRAINING_TENSORS.len(), weights.values.clone());
        let [first, second, player, next_player] = vectors.try_into().expect("there is a vector for each name");
        let players = [player, next_player].map(|values| weights.with_values(values));
        let state = TrainingState::new(recipe.architecture, players, best_score);
        let descent = Descent::resumed(&compute, weights, Optimiser::resumed([first, second]), step);
        Ok(Self { recipe, record, descent, state, recent: Vec::new() })
    }
}

fn write<'a>(recipe: &Recipe, record: &Record, weights: &'a Weights, training: Option<&Unfinished>) -> Vec<u8> {
    let encode = |values: &[f32]| -> Vec<u8> { values.iter().flat_map(|value| value.to_le_bytes()).collect() };
    let matrix = |slot: &'a Slot| (&*slot.name, slot.shape.to_vec(), encode(&weights.values[slot.range.clone()]));
    let matrices = weights.layout.0.iter().map(matrix);
    let vectors = training.iter().flat_map(|training| TRAINING_TENSORS.into_iter().zip(&training.vectors));
    let tensors: Vec<_> =
        matrices.chain(vectors.map(|(name, vector)| (name, vec![vector.len()], encode(vector)))).collect();

    let [recipe, record] =
        [serde_json::to_string(recipe), serde_json::to_string(record)].map(|text| text.expect("plain data serialises"));
    let digest = digest(&recipe, &record, tensors.iter().map(|(_, _, bytes)| &bytes[..]));
    let entries =
        [("format_version", FORMAT_VERSION.into()), ("recipe", recipe), ("record", record), ("sha256", digest)];
    let step = training.map(|training| ("step", training.step.to_string()));
    let best_score = training.and_then(|training| training.best_score).map(|score| ("best_score", score.to_string()));
    let metadata = entries.into_iter().chain(step).chain(best_score);
    let views = tensors.iter().map(|(name, shape, bytes)| {
        (*name, TensorView::new(Dtype::F32, shape.clone(), bytes).expect("the shape fits"))
    });
    safetensors::serialize(views, Some(metadata.map(|(key, value)| (key.to_owned(), value)).collect()))
        .expect("the tensors are sound")
}

fn read(bytes: &[u8]) -> Result<Contents, String> {
    let unreadable = |error| format!("it is cut short, or no safetensors file ({error})");
    let file = SafeTensors::deserialize(bytes).map_err(unreadable)?;
    let (_, header) = SafeTensors::read_metadata(bytes).map_err(unreadable)?;
    let metadata = header.metadata().clone().unwrap_or_default();
    let entry = |key: &str| metadata.get(key).ok_or_else(|| format!("its metadata has no {key}"));
    let training_tensors = match entry("format_version")?.as_str() {
        "1" => &TRAINING_TENSORS[..3],
        FORMAT_VERSION => &TRAINING_TENSORS[..],
        other => return Err(format!("it has format version {other:?}, and this dabs reads 1 and {FORMAT_VERSION}")),
    };
    let recipe: Recipe =
        serde_json::from_str(entry("recipe")?).map_err(|error| format!("its recipe is unreadable: {error}"))?;
    recipe.validate().map_err(|setting| format!("its recipe's {setting}"))?;
    let record =
        serde_json::from_str(entry("record")?).map_err(|error| format!("its record is unreadable: {error}"))?;
    let step = metadata.get("step").map(|step| step.parse().map_err(|_| "its step is no number")).transpose()?;

    let best_score = metadata.get("best_score").map(|score| score.parse().map_err(|_| "its best_score is no number"));
    let best_score = best_score.transpose()?;

    let layout = Arc::new(stored_layout(&layout(&recipe), recipe.revision, |name| file.tensor(name).is_ok()));
    let matrices = layout.0.iter().map(|slot| (&*slot.name, slot.shape.to_vec()));
    let expected: Vec<_> = matrices
        .chain(step.iter().flat_map(|_| training_tensors.iter().map(|name| (*name, vec![layout.len()]))))
        .collect();
    if file.len() != expected.len() {
        return Err(format!("it has {} tensors, and its recipe needs {}", file.len(), expected.len()));
    }
    let found = expected.iter().map(|(name, shape)| match file.tensor(name) {
        Ok(view) if view.dtype() == Dtype::F32 && view.shape() == shape => Ok(view.data()),
        _ => Err(format!("its recipe needs a tensor {name} of f32 with shape {shape:?}")),
    });
    let found: Vec<&[u8]> = found.collect::<Result<_, _>>()?;
    if *entry("sha256")? != digest(entry("recipe")?, entry("record")?, found.iter().copied()) {
        return Err("its checksum does not match, so it was damaged or edited".into());
    }
    let mut vectors: Vec<Vec<f32>> = found
        .iter()
        .map(|bytes| bytes.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect())
        .collect();
    if !vectors.iter().flatten().all(|value| value.is_finite()) {
        return Err("it holds a weight that is not finite".into());
    }
    let neutral = neutral_weights(&recipe);
    let zeros = neutral.with_values(vec![0.0; neutral.values.len()]);
    let upgraded = |values, base: &Weights| base.clone().overwritten_by(&Weights { layout: layout.clone(), values });
    // The optimiser's two moments come first, and the rest are weights.
    let of_training = vectors.split_off(layout.0.len()).into_iter().zip([&zeros, &zeros, &neutral, &neutral]);
    let of_training =
        of_training.map(|(values, base)| Ok(upgraded(values, base)?.values)).collect::<Result<_, String>>()?;
    let training = step.map(|step| Unfinished { step, best_score, vectors: of_training });
    Ok(Contents { weights: upgraded(vectors.concat(), &neutral)?, recipe, record, training })
}

fn digest<'a>(recipe: &str, record: &str, tensors: impl Iterator<Item = &'a [u8]>) -> String {
    let hash = tensors.fold(Sha256::new().chain_update(recipe).chain_update(record), Sha256::chain_update);
    hex::encode(hash.finalize())
}
