//! Seeded mutation of files, for testing their readers.

use rand::seq::IndexedRandom;
use rand::{Rng, RngExt};

const TOKENS: [&[u8]; 16] = [
    b"\"",
    b",",
    b";",
    b"\t",
    b"\r",
    b"\n",
    b"\0",
    b"\xff\xfe",
    b"\xef\xbb\xbf",
    b"-",
    b"1e999",
    b"99999999999999999999",
    b"0",
    b"1,234",
    b"'=",
    b"<c r=\"XFD1048576\"><v>1</v></c>",
];

/// DABS_FUZZ_ROUNDS raises the count for a long run.
pub fn rounds() -> usize {
    std::env::var("DABS_FUZZ_ROUNDS").map_or(3000, |rounds| rounds.parse().unwrap())
}

pub fn mutated(original: &[u8], rng: &mut impl Rng) -> Vec<u8> {
    let mut bytes = original.to_vec();
    for _ in 0..rng.random_range(1..5) {
        let start = rng.random_range(0..=bytes.len());
        let end = (start + rng.random_range(0..12)).min(bytes.len());
        match rng.random_range(0..12) {
            0 => bytes.truncate(start),
            1 | 2 => drop(bytes.drain(start..end)),
            3 => drop(bytes.splice(start..start, bytes[start..end].to_vec())),
            4..=6 => drop(bytes.splice(start..end.min(start + 1), TOKENS.choose(rng).unwrap().iter().copied())),
            7 | 8 => bytes[start..end]
                .iter_mut()
                .filter(|byte| byte.is_ascii_digit())
                .for_each(|byte| *byte = rng.random_range(b'0'..=b'9')),
            _ => bytes[start..end.min(start + 1)].iter_mut().for_each(|byte| *byte ^= 1 << rng.random_range(0..8)),
        }
    }
    bytes
}
