//! The posterior in the lab's names and units.

use dabs_engine::inference::{Diagnostics, Estimate, Method, Verdict};
use serde::Serialize;
use utoipa::ToSchema;

use super::conclusion::{conclude, drift_sentence, findings};
use super::confirmation::{Confirmation, summarise};
use super::doubts::{Doubts, FaultFinding, faults, run_to_repeat};
use super::effects::{Effects, FactorFinding, InteractionFinding};
use super::groups::BlockFinding;
use super::query::checked_level;
use super::shapes::Shapes;
use super::spread::SpreadFinding;
use super::stopping::Stopping;
use super::study::{Study, check_awaited};
use super::warnings::{Warning, WarningCode, names, warnings};
use super::{AnalysisQuery, Analyst, failures};
use crate::campaign::{Campaign, Diagnostic, Settings, Transform};

const TOP_MODELS: usize = 10;
/// With fewer contrasts, and nothing shown to matter, the probabilities mostly repeat the prior.
const FEW_CONTRASTS: usize = 6;

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct LikelyModel {
    pub factors: Vec<String>,
    /// The pairs that stand out; the lab preset has none.
    pub interactions: Vec<Vec<String>>,
    pub probability: f64,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = Posterior)]
pub struct Analysis {
    pub response: String,
    /// With `log`, effects and noise are differences of natural logarithms.
    pub transform: Transform,
    /// The runs that have this response.
    pub observed: usize,
    /// Whether the runs are still too few to say anything.
    pub too_early: bool,
    /// `exact` or `gibbs`.
    pub method: Method,
    pub level: f64,
    /// In the campaign's order.
    pub factors: Vec<FactorFinding>,
    /// The most probable first; those below 0.01 are left out.
    pub interactions: Vec<InteractionFinding>,
    pub noise_sd: Option<Estimate>,
    pub nothing_active_probability: f64,
    /// The runs that are faulty with a probability above 0.01.
    pub faults: Vec<FaultFinding>,
    /// The numbers of those that are in doubt, and so stand in the way of stopping.
    pub doubtful_runs: Vec<usize>,
    /// 0 where the order of the runs is unknown.
    pub drift_probability: f64,
    /// The change from the first run to the last, on condition that there is drift.
    pub drift: Option<Estimate>,
    /// That some factor bends. Null until a run lies between the ends.
    pub curvature_probability: Option<f64>,
    #[serde(flatten)]
    pub shapes: Shapes,
    /// How days, plates and other blocks differ. Empty where their offsets have a flat prior, as under `lab`.
    pub blocks: Vec<BlockFinding>,
    /// What each factor does to the scatter of a run's readings. Empty unless several runs have repeated readings.
    pub spread: Vec<SpreadFinding>,
    /// The number of the run with the best result, if it is either faulty or a real find, and not yet repeated.
    pub run_to_repeat: Option<usize>,
    /// The most probable sets of active terms.
    pub models: Vec<LikelyModel>,
    /// Whether the latest confirmation runs came out as predicted, for each response with a goal.
    pub confirmations: Vec<Confirmation>,
    pub stopping: Stopping,
    /// The result in plain sentences.
    pub conclusion: Vec<String>,
    /// Those of its sentences that say what was found: no warning, best settings, confirmation or advice.
    pub findings: Vec<String>,
    /// Those on the latest confirmation runs, which are the same for every response.
    pub confirmation_summary: Vec<String>,
    pub diagnostics: Diagnostics,
    pub warnings: Vec<String>,
    /// Each of the `warnings` with its code, for programs.
    pub warning_details: Vec<Warning>,
}

impl Analyst {
    pub fn analyse(&self, campaign: &Campaign, query: &AnalysisQuery) -> Result<Analysis, Diagnostic> {
        let level = checked_level(query.level)?;
        let study = self.study(campaign, query)?;
        let posterior = &study.posterior;
        let Effects { mut factors, interactions, noise_sd, drift, blocks, verdicts } =
            Effects::new(campaign, &study, level);
        let doubts = Doubts::weigh(campaign, &study, &verdicts.doubtful, &mut factors);
        let doubtful_runs = doubts.as_ref().map_or_else(Vec::new, |doubts| doubts.runs.clone());
        let has_active = factors.iter().any(|factor| factor.verdict == Verdict::Active);
        let too_early = noise_sd.is_none() || (!has_active && posterior.evidence.contrasts() < FEW_CONTRASTS);

        let run_to_repeat = run_to_repeat(campaign, &study);
        let stopping = self.stopping(campaign, query, &factors, &verdicts, &doubtful_runs, run_to_repeat)?;
        // There are none while there is no goal, or a goal's response has too few results.
        let best = self.best(campaign, &Settings::new()).ok();
        let confirmations = if best.is_some() { self.latest_confirmations(campaign)? } else { Vec::new() };
        let between_ends = study.between_ends();
        let mut analysis = Analysis {
            response: campaign.definition.responses[study.response].name.clone(),
            transform: study.transform,
            observed: study.data.len(),
            too_early,
            method: posterior.method,
            level,
            stopping,
            factors,
            interactions,
            noise_sd,
            nothing_active_probability: posterior.inclusion.nothing_active,
            faults: faults(&study),
            doubtful_runs,
            drift_probability: posterior.models.probability(|model| model.drifts),
            drift,
            curvature_probability: (between_ends != 0).then(|| study.curvature_probability(between_ends)),
            shapes: Shapes::new(campaign, &study),
            blocks,
            spread: self.spread(campaign, study.response, level)?,
            run_to_repeat,
            models: likely_models(campaign, &study),
            confirmation_summary: best.iter().flat_map(|best| summarise(&confirmations, best, campaign)).collect(),
            confirmations,
            conclusion: Vec::new(),
            findings: Vec::new(),
            diagnostics: posterior.diagnostics.clone(),
            warnings: Vec::new(),
            warning_details: warnings(campaign, &study, &verdicts.factors),
        };
        let definition = &campaign.definition;
        let drift = drift_sentence(&analysis, definition, study.response);
        let troubles = doubts.map(|doubts| doubts.warning);
        let troubles: Vec<Warning> = troubles
            .into_iter()
            .chain(drift.map(|text| Warning::new(WarningCode::Drift, text)))
            .chain(failures::warnings(campaign))
            .collect();
        analysis.findings = findings(&analysis, definition, study.response);
        analysis.conclusion = conclude(&analysis, &troubles, best.as_deref());
        analysis.warning_details.extend(troubles);
        analysis.warnings = analysis.warning_details.iter().map(|warning| warning.message.clone()).collect();
        check_awaited().map(|()| analysis)
    }
}

fn likely_models(campaign: &Campaign, study: &Study) -> Vec<LikelyModel> {
    let models = study.posterior.top_models(TOP_MODELS).into_iter().map(|(model, probability)| LikelyModel {
        factors: names(campaign, model.active),
        interactions: model.pairs.iter().map(|pair| names(campaign, pair.set())).collect(),
        probability,
    });
    models.collect()
}
