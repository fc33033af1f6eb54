//! Which factors matter: their effects now, their chances run by run, and the blocks' shifts.

use super::forest::{Forest, Row};
use super::subject::{Subject, WIDTH};
use crate::campaign::{Diagnostic, Transform};
use crate::plot::{LineChart, Series, shorten};
use crate::words::{central, percent};

const NAMED_LINES: usize = 6;
const MOST_EFFECTS: usize = 12;
const MOST_INTERACTIONS: usize = 6;

impl Subject<'_> {
    /// The likeliest factors by name, and the others in grey.
    pub(super) fn probabilities(&self) -> Result<String, Diagnostic> {
        let trajectory = self.analyst.trajectory(self.campaign, self.query)?;
        let series = self.analysis.ranked_factors().into_iter().enumerate().map(|(rank, factor)| Series {
            name: (rank < NAMED_LINES).then(|| shorten(&trajectory.factors[factor], 18)),
            points: trajectory
                .points
                .iter()
                .map(|point| (point.observed as f64, point.probabilities[factor], 0.0))
                .collect(),
        });
        let series = series.collect();
        Ok(LineChart {
            width: WIDTH,
            x_label: "Results so far",
            y_label: "Chance that it matters",
            is_share: true,
            series,
        }
        .svg())
    }

    /// Factors and then likely interactions, each as large as it is if it matters.
    pub(super) fn effects(&self) -> String {
        let analysis = self.analysis;
        let factors = self.analysis.ranked_factors().into_iter().take(MOST_EFFECTS).map(|index| {
            let (factor, found) = (&self.campaign.definition.factors[index], &analysis.factors[index]);
            let way =
                found.size.as_ref().filter(|size| !size.is_end_to_end(factor)).map(|size| format!(": {}", size.way()));
            let change = found.size.as_ref().map(|size| size.change);
            (format!("{}{}", factor.name, way.unwrap_or_default()), &found.finding, change)
        });
        let pairs = analysis.interactions.iter().filter(|pair| pair.finding.active).take(MOST_INTERACTIONS);
        let pairs = pairs.map(|pair| (pair.factors.join(" × "), &pair.finding, pair.finding.effect_if_active));
        let rows = factors.chain(pairs).map(|(name, finding, estimate)| Row {
            name,
            estimate: estimate.map(|estimate| analysis.as_shown(estimate)),
            stands_out: finding.active,
            figure: percent(finding.probability),
        });
        let hidden = analysis.factors.len().saturating_sub(MOST_EFFECTS);
        let note = if hidden > 0 { format!("Not shown: {hidden} less likely") } else { String::new() };
        self.forest(rows.collect(), "Change", note, "Chance")
    }

    /// Each day's or plate's shift against the average run.
    pub(super) fn blocks(&self) -> Option<String> {
        let labels = self.analysis.blocks.iter().flat_map(|kind| kind.labels.iter().map(move |own| (&kind.block, own)));
        let rows = labels.map(|(block, own)| Row {
            name: format!("{block} {}", own.label.as_deref().unwrap_or("without a label")),
            estimate: Some(self.analysis.as_shown(own.shift)),
            stands_out: own.shift.lower > 0.0 || own.shift.upper < 0.0,
            figure: central(self.analysis.as_shown(own.shift)),
        });
        let rows = Some(rows.collect::<Vec<Row>>()).filter(|rows| rows.len() > 1)?;
        Some(self.forest(rows, "Shift", String::new(), "Shift"))
    }

    /// On a log scale the rows have ratios.
    fn forest(&self, rows: Vec<Row>, noun: &str, note: String, figures: &'static str) -> String {
        let (title, origin) = match self.analysis.transform {
            Transform::Log => (format!("Fold change in {}", shorten(&self.analysis.response, 20)), 1.0),
            Transform::None => (format!("{noun} in {}", self.axis_title()), 0.0),
        };
        Forest { rows, title, origin, note, figures }.svg()
    }
}
