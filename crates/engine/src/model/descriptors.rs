//! Properties of a factor's labels, and the kernels by which labels with like properties give like results.

use std::hash::{Hash, Hasher};
use std::sync::{Arc, LazyLock, OnceLock};

use quick_cache::Weighter;
use quick_cache::sync::Cache;
use rand::RngExt;
use rand_distr::Exp1;
use statrs::statistics::Statistics;

use super::{FactorKind, Real, Stream, random};

/// A model takes one of this many similarities. They are seeded draws, so that each is prepared only once.
pub const SIMILARITIES: u8 = u8::MAX;
/// A descriptor is cut off at this many standard deviations, so that one odd label does not set its scale.
const CLIP: f64 = 3.0;
/// A similarity keeps its heaviest descriptors only.
const MOST_WEIGHED: usize = 12;
/// A weight is an exponential draw to one of these powers. The high one leaves one or two descriptors that count.
const POWERS: [i32; 5] = [2, 2, 2, 2, 6];
const LENGTHS: [f64; 3] = [1.0, 2.0, 4.0];
/// The share of a label's variance that its descriptors explain.
const SHARES: [f64; 8] = [0.5, 0.5, 0.5, 0.9, 0.9, 0.9, 0.9, 0.9];
/// A kernel is centred on at most this many labels, so that preparing it takes time in step with their number.
const MOST_REFERENCES: usize = 32;
const CACHE_BYTES: u64 = 256 << 20;

#[derive(Debug)]
pub struct Descriptors {
    table: Arc<Table>,
    similarities: Vec<OnceLock<Similarity>>,
}

/// Each descriptor's standardised value for each label.
#[derive(Debug, PartialEq, Eq)]
struct Table(Vec<Vec<Real>>);

/// One guess at which descriptors matter, how smoothly, and how much.
#[derive(Debug)]
pub struct Similarity {
    /// Each label's weighted descriptors, in units of the kernel's length.
    places: Vec<[f64; MOST_WEIGHED]>,
    /// Each label's mean kernel against the references, less half of the references' own mean.
    centres: Vec<f64>,
    /// What gives the centred kernel a mean variance of 1.
    scale: f64,
    share: f64,
}

#[derive(Clone)]
struct ByBytes;

impl Weighter<Arc<Table>, Arc<Descriptors>> for ByBytes {
    fn weight(&self, table: &Arc<Table>, _: &Arc<Descriptors>) -> u64 {
        (8 * table.0[0].len() * (table.0.len() + usize::from(SIMILARITIES) * (MOST_WEIGHED + 1))) as u64
    }
}

/// None if all values are equal.
fn standardised(values: &[f64]) -> Option<Vec<Real>> {
    // Dividing first keeps the squares of the largest numbers finite.
    let largest = values.abs_max();
    let values: Vec<f64> = values.iter().map(|value| value / largest).collect();
    let (mean, sd) = (values.iter().mean(), values.iter().population_std_dev());
    (sd > 1e-12).then(|| values.iter().map(|value| Real(((value - mean) / sd).clamp(-CLIP, CLIP))).collect())
}

impl Descriptors {
    /// Each column has a finite value for every label. None if no column tells any labels apart.
    pub fn new<'a>(columns: impl IntoIterator<Item = &'a [f64]>) -> Option<Arc<Self>> {
        static PREPARED: LazyLock<Cache<Arc<Table>, Arc<Descriptors>, ByBytes>> =
            LazyLock::new(|| Cache::with_weighter(16, CACHE_BYTES, ByBytes));
        let table = Arc::new(Table(columns.into_iter().filter_map(standardised).collect()));
        table.0.first()?;
        Some(PREPARED.get(&table).unwrap_or_else(|| {
            let similarities = (0..SIMILARITIES).map(|_| OnceLock::new()).collect();
            let descriptors = Arc::new(Self { table: table.clone(), similarities });
            PREPARED.insert(table, descriptors.clone());
            descriptors
        }))
    }

    pub fn similarity(&self, index: u8) -> &Similarity {
        self.similarities[usize::from(index)].get_or_init(|| Similarity::draw(&self.table, index.into()))
    }
}

/// Matérn's kernel of smoothness 5/2.
#[inline]
fn matern(a: &[f64; MOST_WEIGHED], b: &[f64; MOST_WEIGHED]) -> f64 {
    let mut sums = [0.0; 4];
    for (a, b) in a.chunks_exact(4).zip(b.chunks_exact(4)) {
        (0..4).for_each(|lane| sums[lane] += (a[lane] - b[lane]).powi(2));
    }
    let distance = (5.0 * sums.iter().sum::<f64>()).sqrt();
    (1.0 + distance + distance * distance / 3.0) * (-distance).exp()
}

impl Similarity {
    fn draw(Table(columns): &Table, index: usize) -> Self {
        let rng = &mut random(0, Stream::Gibbs, [index, 2]);
        let weight = |column| (rng.sample::<f64, _>(Exp1).powi(POWERS[index % POWERS.len()]), column);
        let mut weighed: Vec<(f64, &Vec<Real>)> = columns.iter().map(weight).collect();
        weighed.sort_by_key(|&(weight, _)| Real(-weight));
        weighed.truncate(MOST_WEIGHED);
        let total = weighed.iter().map(|(weight, _)| weight).sum::<f64>() * LENGTHS[index % LENGTHS.len()].powi(2);
        let mut places = vec![[0.0; MOST_WEIGHED]; columns[0].len()];
        for (slot, (weight, column)) in weighed.into_iter().enumerate() {
            let stretch = (weight / total).sqrt();
            places.iter_mut().zip(column).for_each(|(place, value)| place[slot] = stretch * value.0);
        }

        let count = places.len().min(MOST_REFERENCES);
        let references = || (0..count).map(|reference| reference * places.len() / count);
        let mean_with = |place| references().map(|other| matern(place, &places[other])).sum::<f64>() / count as f64;
        let means: Vec<f64> = places.iter().map(mean_with).collect();
        let among_references = references().map(|reference| means[reference]).mean();
        let centres: Vec<f64> = means.iter().map(|mean| mean - among_references / 2.0).collect();
        let scale = 1.0 / (1.0 - 2.0 * centres.iter().mean()).max(1e-4);
        Self { places, centres, scale, share: SHARES[index % SHARES.len()] }
    }

    /// The factor's kernel between two coded labels. What the descriptors do not explain is each label's own.
    #[inline]
    pub fn kernel(&self, a: f64, b: f64) -> f64 {
        let count = self.places.len();
        let [first, second] = [a, b].map(|code| FactorKind::label_index(code, count));
        let centred = matern(&self.places[first], &self.places[second]) - self.centres[first] - self.centres[second];
        self.share * self.scale * centred + (1.0 - self.share) * FactorKind::Labels(count).kernel(a, b)
    }
}

impl PartialEq for Descriptors {
    fn eq(&self, other: &Self) -> bool {
        self.table == other.table
    }
}

impl Eq for Descriptors {}

/// The rest of a large table is left to the comparison.
impl Hash for Table {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.0.len(), self.0.first()).hash(state);
    }
}

#[cfg(test)]
mod tests {
    use faer::{Mat, Side};

    use super::*;

    fn random_descriptors(labels: usize, columns: usize) -> Arc<Descriptors> {
        let rng = &mut random(0, Stream::Evaluation, [labels, columns]);
        let columns: Vec<Vec<f64>> = (0..columns).map(|_| (0..labels).map(|_| rng.sample(Exp1)).collect()).collect();
        Descriptors::new(columns.iter().map(Vec::as_slice)).unwrap()
    }

    fn matrix(similarity: &Similarity, labels: usize) -> Mat<f64> {
        let codes = FactorKind::Labels(labels).levels();
        Mat::from_fn(labels, labels, |a, b| similarity.kernel(codes[a], codes[b]))
    }

    #[test]
    fn every_kernel_is_a_covariance_of_mean_variance_one_around_the_labels_average() {
        for (labels, columns) in [(3, 1), (20, 5), (70, 30)] {
            let descriptors = random_descriptors(labels, columns);
            for index in (0..SIMILARITIES).step_by(7) {
                let kernel = matrix(descriptors.similarity(index), labels);
                assert!(kernel.self_adjoint_eigenvalues(Side::Lower).unwrap()[0] > -1e-9);
                assert!((kernel.diagonal().column_vector().sum() / labels as f64 - 1.0).abs() < 1e-9);
                let variance_of_the_average = kernel.sum() / labels.pow(2) as f64;
                assert!(variance_of_the_average < if labels <= MOST_REFERENCES { 1e-9 } else { 0.08 });
            }
        }
    }

    #[test]
    fn a_descriptors_unit_changes_nothing_and_a_constant_one_is_none() {
        let (values, constant) = ([1.0, 4.0, 2.0, 8.0], [7.0; 4]);
        let rescaled = values.map(|value| 1e300 * (3.0 - value));
        let plain = Descriptors::new([&values[..]]).unwrap();
        let other = Descriptors::new([&constant[..], &rescaled, &[0.0; 4]]).unwrap();
        assert!((matrix(plain.similarity(5), 4) - matrix(other.similarity(5), 4)).norm_max() < 1e-9);
        assert!(Descriptors::new([&constant[..]]).is_none());
    }
}
