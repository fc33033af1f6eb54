//! A slipped decimal point: the kind of fault in which a sound result was written with another power of ten.

use dabs_engine::model::Real;

use super::study::Study;
use super::warnings::{Warning, WarningCode};
use crate::campaign::{Campaign, ResponseKind};

/// The powers of ten that would mend a result, each with its prior odds against no slip.
const SLIPS: [(i32, f64); 6] = [(1, 1e-3), (-1, 1e-3), (2, 2e-4), (-2, 2e-4), (3, 2e-4), (-3, 2e-4)];

pub struct Slip {
    /// The run's number.
    pub run: usize,
    written: f64,
    meant: f64,
}

impl Slip {
    /// The slip that is likelier than all others and none together, if there is one.
    pub fn likeliest(campaign: &Campaign, study: &Study) -> Option<Self> {
        let response = &campaign.definition.responses[study.response];
        if response.kind != ResponseKind::Measurement {
            return None;
        }
        let of_rows = study.data.rows.iter().zip(&study.numbers).map(|(row, &run)| {
            let written = campaign.runs[run - 1].result(study.response).map(|result| result.value());
            let written = written.filter(|_| !row.trusted && row.censored.is_none());
            let slips = SLIPS.iter().filter_map(|&(power, prior)| Self::weighed(study, run, written?, power, prior));
            slips.filter(|(slip, ..)| response.is_possible(slip.meant)).collect()
        });
        let slips: Vec<Vec<(Self, f64, f64)>> = of_rows.collect();
        let results: Vec<Vec<f64>> =
            slips.iter().map(|own| own.iter().map(|&(_, scaled, _)| scaled).collect()).collect();
        let likelihoods = study.posterior.odds_of_other_results(&study.space, &results);
        let slips = slips.into_iter().flatten().zip(likelihoods.into_iter().flatten());
        let odds: Vec<(Self, f64)> = slips.map(|((slip, _, prior), likelihood)| (slip, prior * likelihood)).collect();
        let total = 1.0 + odds.iter().map(|(_, odds)| odds).sum::<f64>();
        let (slip, own) = odds.into_iter().max_by_key(|&(_, odds)| Real(odds))?;
        (2.0 * own >= total).then_some(slip)
    }

    /// With the meant result on the scale of analysis, and the prior odds times the stretch from the written one to that.
    fn weighed(study: &Study, run: usize, written: f64, power: i32, prior: f64) -> Option<(Self, f64, f64)> {
        // Fifteen digits drop the noise of floating point.
        let meant: f64 =
            format!("{:.14e}", written * 10_f64.powi(power)).parse().ok().filter(|&meant| meant != written)?;
        let [from, to] = [study.scale.forward(written)?, study.scale.forward(meant)?];
        let stretch = 10_f64.powi(power) * study.scale.slope(from) / study.scale.slope(to);
        Some((Self { run, written, meant }, to, prior * stretch))
    }

    pub fn warning(&self, response: &str) -> Warning {
        let Self { run, written, meant } = self;
        let message = format!(
            "Run {run} has {response} = {written}, an outlier that looks like a slipped decimal point: {meant} would fit the other runs."
        );
        Warning::new(WarningCode::SlippedDecimal, message).advising("Check it.").about_runs([*run])
    }
}
