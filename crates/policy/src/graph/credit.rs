//! How much each draw counts in the gradient of the expected best score of several draws.
//!
//! The critic serves the best of many draws, so a proposal that varies is worth more than one whose average is good.

/// A draw's credit is the margin by which it beats the other draws of a set of `rivals`, averaged over all such sets.
/// The credits add up to zero, which lessens their noise. There must be at least two scores, and `rivals` of them.
pub fn credits(scores: &[f32], rivals: usize) -> Vec<f32> {
    let count = scores.len();
    let mut order: Vec<usize> = (0..count).collect();
    order.sort_by(|&a, &b| scores[a].total_cmp(&scores[b]));
    // The chance that all the other draws of a set are among this many of the worst.
    let all_among = |worst: usize| -> f32 {
        (0..rivals - 1).map(|taken| worst.saturating_sub(taken) as f32 / (count - 1 - taken) as f32).product()
    };
    let (mut margins, mut margin) = (vec![0.0; count], 0.0);
    for rank in 1..count {
        margin += (scores[order[rank]] - scores[order[rank - 1]]) * all_among(rank);
        margins[order[rank]] = margin;
    }
    let mean = margins.iter().sum::<f32>() / count as f32;
    margins.into_iter().map(|margin| (margin - mean) * rivals as f32 / (count - 1) as f32).collect()
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use dabs_engine::model::{Stream, bit, members, random};

    #[test]
    fn credits_match_a_sum_over_all_sets_of_draws() {
        let rng = &mut random(3, Stream::Evaluation, [0, 0]);
        for rivals in 1..=7 {
            // Whole numbers, so that there are ties.
            let scores: Vec<f32> = (0..7).map(|_| f32::from(rng.random_range(0..6_u8))).collect();
            let margin = |draw: usize| {
                let others = (0..bit(7)).filter(|set| set & bit(draw) == 0 && set.count_ones() as usize == rivals - 1);
                let bests: Vec<f32> = others.map(|set| members(set).map(|it| scores[it]).fold(0.0, f32::max)).collect();
                bests.iter().map(|best| (scores[draw] - best).max(0.0)).sum::<f32>() / bests.len() as f32
            };
            let mean = (0..7).map(margin).sum::<f32>() / 7.0;
            for (draw, credit) in credits(&scores, rivals).into_iter().enumerate() {
                let expected = (margin(draw) - mean) * rivals as f32 / 6.0;
                assert!((credit - expected).abs() < 1e-5, "{rivals} rivals: {credit} against {expected}");
            }
        }
    }
}
