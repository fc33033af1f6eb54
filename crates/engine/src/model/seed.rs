//! One seed, split into independent streams by purpose.

use rand::SeedableRng;

/// ChaCha's output is fixed by its specification, so a seed means the same on every machine.
pub type Random = rand_chacha::ChaCha8Rng;

/// What a stream is for. Evaluation and training differ here, so they never share a campaign.
#[derive(Clone, Copy, Debug)]
pub enum Stream {
    Gibbs = 1,
    Particles = 2,
    Design = 3,
    Evaluation = 4,
    Training = 5,
    Weights = 6,
    Fantasy = 7,
    Bounds = 8,
    Demonstration = 9,
    Validation = 10,
}

pub fn random(seed: u64, stream: Stream, position: [usize; 2]) -> Random {
    let words = [seed, stream as u64, position[0] as u64, position[1] as u64];
    let mut key = [0; 32];
    for (bytes, word) in key.chunks_exact_mut(8).zip(words) {
        bytes.copy_from_slice(&word.to_le_bytes());
    }
    Random::from_seed(key)
}
