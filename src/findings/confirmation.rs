//! Whether confirmation runs came out as predicted before they were done.

use indexmap::IndexMap;
use serde::Serialize;
use utoipa::ToSchema;

use super::Analyst;
use super::study::Subject;
use crate::campaign::{Aim, Campaign, Fault, Level, Settings, Status};
use crate::inference::{Estimate, Options, Predictor};
use crate::model::{Censored, Point};
use crate::words::{listed, precision_of};

const LEVEL: f64 = 0.95;

/// The latest confirmation runs at one set of settings.
#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Confirmation {
    pub response: String,
    pub runs: Vec<usize>,
    #[schema(value_type = HashMap<String, Level>)]
    pub settings: Settings,
    /// The average of their results.
    pub measured: f64,
    /// What the earlier runs predicted for that average, with its 95% interval.
    pub predicted: Estimate,
    pub agreed: bool,
}

impl Confirmation {
    pub fn sentence(&self) -> String {
        let [measured, mean, lower, upper] =
            [self.measured, self.predicted.mean, self.predicted.lower, self.predicted.upper]
                .map(precision_of(self.predicted));
        let verdict = if self.agreed { "agreed with" } else { "did not agree with" };
        format!(
            "Confirmation run {} gave {} {measured}, which {verdict} the prediction of {mean} ({lower} to {upper}).",
            listed(&self.runs),
            self.response
        )
    }
}

impl Analyst {
    /// Those of the confirmation runs that no other run has followed.
    pub(super) fn confirmations(&self, campaign: &Campaign, response: usize) -> Result<Vec<Confirmation>, Fault> {
        let observed: Vec<_> = campaign.with_status(Status::Observed).collect();
        let Some(first) = observed.iter().rev().take_while(|run| run.aim == Aim::Confirm).last() else {
            return Ok(Vec::new());
        };
        let named = &campaign.definition.responses[response];
        let subject = || Subject::new(campaign, response, named.transform);
        let earlier = self.study_of(subject().before(first.number), &Options::default())?;
        let Some(predictor) = Predictor::new(&earlier.space, &earlier.posterior) else { return Ok(Vec::new()) };

        let all = subject();
        let mut groups: IndexMap<&Point, Vec<usize>> = IndexMap::new();
        for row in (0..all.data.len()).filter(|&row| all.numbers[row] >= first.number) {
            groups.entry(&all.data.rows[row].point).or_default().push(row);
        }
        let confirmation = |(point, rows): (&Point, Vec<usize>)| {
            let measured = rows.iter().map(|&row| all.data.rows[row].response).sum::<f64>() / rows.len() as f64;
            let predicted = predictor.predict(point, rows.len(), LEVEL).next_run;
            // A censored result may lie anywhere beyond its limit.
            let is_open = |side| rows.iter().any(|&row| all.data.rows[row].censored == Some(side));
            Confirmation {
                response: named.name.clone(),
                runs: rows.iter().map(|&row| all.numbers[row]).collect(),
                settings: campaign.definition.named(&campaign.runs[all.numbers[rows[0]] - 1].settings),
                measured: earlier.scale.back(measured),
                predicted: earlier.result(predicted),
                agreed: (measured >= predicted.lower || is_open(Censored::Above))
                    && (measured <= predicted.upper || is_open(Censored::Below)),
            }
        };
        Ok(groups.into_iter().map(confirmation).collect())
    }
}
