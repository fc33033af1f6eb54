//! The Hadamard matrices behind Plackett-Burman designs.

use crate::model::Run;

pub const SIZES: [usize; 11] = [8, 12, 16, 20, 24, 28, 32, 36, 40, 44, 48];

/// `size` runs of `size - 1` balanced, orthogonal factors.
pub fn design(size: usize) -> Vec<Run> {
    let run = |row: usize| Run::from_highs((1..size).map(|column| entry(size, row, column) == entry(size, row, 0)));
    (0..size).map(run).collect()
}

fn entry(size: usize, row: usize, column: usize) -> i32 {
    let corner = |row: usize, column: usize| if row % 2 == 1 && column % 2 == 1 { -1 } else { 1 };
    match size {
        // Sylvester's doubling.
        16 | 40 => entry(size / 2, row / 2, column / 2) * corner(row, column),
        // Paley's second construction, on the primes 13 and 17.
        28 | 36 => match conference(size / 2 - 1, row / 2, column / 2) {
            0 => -corner(row + 1, column + 1),
            sign => sign * corner(row, column),
        },
        // Paley's first construction, on a prime that leaves 3 when divided by 4.
        _ if row == column => 1,
        _ if column == 0 => -1,
        _ => conference(size - 1, row, column),
    }
}

/// The quadratic character of `column - row`, bordered by ones.
fn conference(prime: usize, row: usize, column: usize) -> i32 {
    let is_square = |residue: usize| (1..prime).any(|root| root * root % prime == residue);
    match (row, column) {
        _ if row == column => 0,
        (0, _) | (_, 0) => 1,
        _ if is_square((prime + column - row) % prime) => 1,
        _ => -1,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Term;

    #[test]
    fn every_design_is_balanced_and_orthogonal() {
        for size in SIZES {
            let runs = design(size);
            for term in (0..size - 1).map(Term::main).chain(Term::pairs(size - 1)) {
                assert_eq!(runs.iter().map(|&run| term.value(run)).sum::<f64>(), 0.0, "{size} runs, {term:?}");
            }
        }
    }
}
