//! What the scatter of a run's readings says: how steady its settings are, and how precise its mean is.

use dabs_engine::model::{Data, NoiseHint, Observation, Real};
use statrs::function::gamma::digamma;

use super::Campaign;
use super::definition::{Reading, ResponseKind, mean};
use super::runs::LabRun;
use super::scale::Scale;

/// With fewer runs that have a spread, nothing can be said of what changes it.
const FEWEST_SPREADS: usize = 4;
/// Where readings come without their scatter, they are taken to hold this share of a single one's error.
const UNKNOWN_SHARE: f64 = 0.5;

/// What is known of the readings behind one result.
#[derive(Clone, Copy)]
struct Scatter {
    /// None where only a standard error is given.
    count: Option<f64>,
    standard_error: Option<f64>,
}

/// The variance that each result owes to its readings, on the scale of analysis.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct ReadingErrors(pub Vec<Real>);

impl Scatter {
    fn of(run: &LabRun, response: usize) -> Self {
        let readings = &run.readings[response];
        if let [Reading::Mean { count, standard_error, .. }] = readings[..] {
            return Self { count: count.map(f64::from), standard_error };
        }
        let values: Vec<f64> = readings.iter().map(|reading| reading.value()).collect();
        let (count, centre) = (values.len() as f64, mean(&values).unwrap_or_default());
        let squares: Vec<f64> = values.iter().map(|value| (value - centre).powi(2)).collect();
        let is_exact = count > 1.0 && !readings.iter().any(|reading| reading.is_limit());
        let standard_error = mean(&squares).filter(|_| is_exact).map(|square| (square / (count - 1.0)).sqrt());
        Self { count: Some(count), standard_error }
    }

    /// The standard deviation of one reading, and its degrees of freedom.
    fn spread(self) -> Option<(f64, f64)> {
        let count = self.count.filter(|&count| count > 1.0)?;
        Some((self.standard_error? * count.sqrt(), count - 1.0))
    }
}

impl ReadingErrors {
    /// Weighs each row by its precision, if a run has this variance of its own besides that of its readings.
    pub fn weigh(&self, data: &mut Data, run_variance: f64) {
        let typical = self.typical_variance(run_variance);
        data.rows.iter_mut().zip(&self.0).for_each(|(row, Real(own))| row.weight = typical / (run_variance + own));
    }

    fn typical_variance(&self, run_variance: f64) -> f64 {
        let precisions: Vec<f64> = self.0.iter().map(|Real(own)| 1.0 / (run_variance + own)).collect();
        1.0 / mean(&precisions).unwrap_or(1.0)
    }

    /// The variance of the runs themselves at which a row of weight 1 has this noise. It is kept above a tenth of the
    /// smallest error, as few runs cannot show that there is none.
    pub fn run_variance(&self, noise_sd: f64) -> f64 {
        let (mut least, mut most) = (0.1 * self.smallest(), noise_sd * noise_sd);
        for _ in 0..40 {
            let middle = (least + most.max(least)) / 2.0;
            *(if self.typical_variance(middle) < noise_sd * noise_sd { &mut least } else { &mut most }) = middle;
        }
        least
    }

    pub fn smallest(&self) -> f64 {
        self.0.iter().map(|error| error.0).fold(f64::MAX, f64::min)
    }
}

impl Campaign {
    fn scatters(&self, response: usize, numbers: &[usize]) -> Vec<Scatter> {
        let is_measured = self.definition.responses[response].kind == ResponseKind::Measurement;
        numbers.iter().filter(|_| is_measured).map(|number| Scatter::of(&self.runs[number - 1], response)).collect()
    }

    /// For these rows, whose runs have these numbers. None if all are alike, or nothing tells how readings scatter.
    pub fn reading_errors(
        &self,
        response: usize,
        scale: Scale,
        data: &Data,
        numbers: &[usize],
    ) -> Option<ReadingErrors> {
        let scatters = self.scatters(response, numbers);
        if scatters.iter().all(|own| own.count.is_some() && own.count == scatters[0].count) {
            return None;
        }
        let on_scale = |row: usize, sd: f64| (sd / scale.slope(data.rows[row].response)).powi(2);
        // A few readings tell their own scatter poorly, so all runs share one.
        let spreads = scatters.iter().enumerate().filter_map(|(row, own)| Some((row, own.spread()?)));
        let (squares, freedom) = spreads.fold((0.0, 0.0), |(squares, all), (row, (sd, freedom))| {
            (squares + freedom * on_scale(row, sd), all + freedom)
        });
        let stated = scatters.iter().enumerate().filter_map(|(row, own)| Some(on_scale(row, own.standard_error?)));
        let single = if freedom > 0.0 { squares / freedom } else { stated.reduce(f64::max)? };
        let error = |(row, own): (usize, &Scatter)| match own.count {
            Some(count) => single / count,
            None => own.standard_error.map_or(single, |error| on_scale(row, error)),
        };
        let errors: Vec<Real> = scatters.iter().enumerate().map(error).map(Real).collect();
        errors.iter().all(|error| error.0.is_normal()).then_some(ReadingErrors(errors))
    }

    /// Gives the mean of many readings more weight than a single one.
    pub(super) fn weigh_means(&self, response: usize, scale: Scale, data: &mut Data, numbers: &[usize]) {
        if let Some(errors) = self.reading_errors(response, scale, data, numbers) {
            return errors.weigh(data, errors.smallest());
        }
        let scatters = self.scatters(response, numbers);
        let has_no_scatter = scatters.iter().all(|own| own.standard_error.is_none());
        if has_no_scatter && scatters.iter().any(|own| own.count != scatters[0].count) {
            let errors = scatters.iter().map(|own| Real(UNKNOWN_SHARE / own.count.unwrap_or(1.0)));
            ReadingErrors(errors.collect()).weigh(data, 1.0 - UNKNOWN_SHARE);
        }
    }

    /// The logarithm of each run's standard deviation, and those runs' numbers. None while too few runs have one.
    pub fn spread_data(&self, response: usize) -> Option<(Data, Vec<usize>)> {
        let own = &self.definition.responses[response];
        let (means, numbers) = self.data(response, own.transform);
        let scale = self.scale(response, own.transform);
        let rows = means.rows.into_iter().zip(&numbers).zip(self.scatters(response, &numbers));
        let spreads: Vec<_> = rows.filter_map(|((row, &number), own)| Some((row, number, own.spread()?))).collect();
        // Readings that agree to the last digit still scatter by a little.
        let least = spreads.iter().map(|(.., (sd, _))| *sd).filter(|&sd| sd > 0.0).reduce(f64::min)? / 2.0;
        // The variance of the logarithm of a sample's standard deviation, to a few percent.
        let variance = |freedom: f64| (1.0 + 1.0 / freedom + 0.5 / freedom.powi(2)) / (2.0 * freedom);
        let typical =
            1.0 / mean(&spreads.iter().map(|(.., (_, freedom))| 1.0 / variance(*freedom)).collect::<Vec<_>>())?;
        let observation = |(row, _, (sd, freedom)): &(Observation, usize, (f64, f64))| {
            let bias = (digamma(freedom / 2.0) - (freedom / 2.0).ln()) / 2.0;
            let response = (sd.max(least) / scale.slope(row.response)).ln() - bias;
            Observation { response, weight: typical / variance(*freedom), ..row.clone() }
        };
        let data = Data {
            rows: spreads.iter().map(observation).collect(),
            noise: NoiseHint::AtLeast(typical.sqrt()),
            ..Data::default()
        };
        (data.len() >= FEWEST_SPREADS && data.has_distinct_responses())
            .then(|| (data, spreads.iter().map(|(_, number, _)| *number).collect()))
    }
}
