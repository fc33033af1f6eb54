//! The Hadamard and conference matrices behind the textbook designs.

use crate::model::Corner;

pub const SIZES: [usize; 11] = [8, 12, 16, 20, 24, 28, 32, 36, 40, 44, 48];
pub const CONFERENCE_ORDERS: [usize; 18] = [6, 8, 10, 12, 14, 16, 18, 20, 24, 26, 30, 32, 38, 40, 42, 44, 48, 50];

/// `size` runs of `size - 1` balanced, orthogonal factors.
pub fn design(size: usize) -> Vec<Corner> {
    let run = |row: usize| Corner::from_highs((1..size).map(|column| entry(size, row, column) == entry(size, row, 0)));
    (0..size).map(run).collect()
}

fn entry(size: usize, row: usize, column: usize) -> i32 {
    let corner = |row: usize, column: usize| if row % 2 == 1 && column % 2 == 1 { -1 } else { 1 };
    match size {
        // Sylvester's doubling.
        16 | 40 => entry(size / 2, row / 2, column / 2) * corner(row, column),
        // Paley's second construction, on the primes 13 and 17.
        28 | 36 => match paley(size / 2 - 1, row / 2, column / 2) {
            0 => -corner(row + 1, column + 1),
            sign => sign * corner(row, column),
        },
        // Paley's first construction, on a prime that leaves 3 when divided by 4.
        _ if row == column => 1,
        _ if column == 0 => -1,
        _ => paley(size - 1, row, column),
    }
}

/// A matrix with zeros on its diagonal and ±1 elsewhere, whose columns are orthogonal.
pub fn conference(order: usize, row: usize, column: usize) -> i32 {
    let half = order / 2;
    match order {
        // Doubling a skew matrix C gives [[C, C + I], [C - I, -C]].
        16 | 40 => {
            let (inner, diagonal) =
                (conference(half, row % half, column % half), i32::from(row % half == column % half));
            [[inner, inner + diagonal], [inner - diagonal, -inner]][row / half][column / half]
        }
        _ if order.is_multiple_of(4) && column == 0 => -paley(order - 1, row, column),
        _ => paley(order - 1, row, column),
    }
}

/// The quadratic character of `column - row` in a field of prime or squared-prime size, bordered by ones.
fn paley(field: usize, row: usize, column: usize) -> i32 {
    let prime = if field.isqrt().pow(2) == field { field.isqrt() } else { field };
    let is_square = |residue: usize| (1..prime).any(|root| root * root % prime == residue % prime);
    let difference = |a: usize, b: usize| (prime + a % prime - b % prime) % prime;
    let is_positive = match (row, column) {
        _ if row == column => return 0,
        (0, _) | (_, 0) => true,
        _ if prime == field => is_square(difference(column, row)),
        // a + b·√n is a square exactly when its norm, a² - n·b², is one in the prime field.
        _ => {
            let n = (2..prime).find(|&residue| !is_square(residue)).expect("an odd prime has a non-square");
            let (a, b) = (difference(column - 1, row - 1), difference((column - 1) / prime, (row - 1) / prime));
            is_square(a * a + (prime - n) * b * b)
        }
    };
    if is_positive { 1 } else { -1 }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Point, Term};

    #[test]
    fn every_design_is_balanced_and_orthogonal() {
        for size in SIZES {
            let runs = design(size);
            for term in (0..size - 1).map(Term::main).chain(Term::pairs(size - 1)) {
                assert_eq!(
                    runs.iter().map(|&run| Point::from(run).value(term)).sum::<f64>(),
                    0.0,
                    "{size} runs, {term:?}"
                );
            }
        }
    }

    #[test]
    fn every_conference_matrix_has_orthogonal_columns_and_one_zero_in_each() {
        for order in CONFERENCE_ORDERS {
            for (a, b) in (0..order).flat_map(|a| (0..=a).map(move |b| (a, b))) {
                let product: i32 = (0..order).map(|row| conference(order, row, a) * conference(order, row, b)).sum();
                assert_eq!(product, if a == b { order as i32 - 1 } else { 0 }, "order {order}");
                assert_eq!(conference(order, a, b) == 0, a == b);
            }
        }
    }
}
