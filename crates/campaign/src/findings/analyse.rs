//! Gathering one response's findings into an analysis.

use dabs_engine::inference::Verdict;

use super::analysis::{Analysis, LikelyModel};
use super::conclusion::{conclude, drift_sentence, findings};
use super::confirmation::summarise;
use super::doubts::{Doubts, faults, run_to_repeat};
use super::effects::Effects;
use super::model_checks::warnings;
use super::query::checked_level;
use super::related::related;
use super::shapes::Shapes;
use super::study::Study;
use super::warnings::{Warning, WarningCode};
use super::{AnalysisQuery, Analyst, failures};
use crate::campaign::{Campaign, Diagnostic, Settings};

const TOP_MODELS: usize = 10;
/// With fewer contrasts, and nothing shown to matter, the probabilities mostly repeat the prior.
pub(super) const FEW_CONTRASTS: usize = 6;

impl Analyst {
    /// The usual analysis of each response.
    pub fn analyse_all(&self, campaign: &Campaign) -> Result<Vec<Analysis>, Diagnostic> {
        let responses = campaign.definition.responses.iter();
        responses.map(|response| self.analyse(campaign, &AnalysisQuery::of_response(&response.name))).collect()
    }

    pub fn analyse(&self, campaign: &Campaign, query: &AnalysisQuery) -> Result<Analysis, Diagnostic> {
        let level = checked_level(query.level)?;
        let study = self.study(campaign, query)?;
        let posterior = &study.posterior;
        let Effects { mut factors, interactions, noise_sd, drift, blocks, verdicts } =
            Effects::new(campaign, &study, level).with_sizes(campaign, &study, level);
        let doubts = Doubts::weigh(campaign, &study, &verdicts.doubtful, &mut factors);
        let doubtful_runs = doubts.as_ref().map_or_else(Vec::new, |doubts| doubts.runs.clone());
        let has_active = factors.iter().any(|factor| factor.verdict == Verdict::Active);
        let too_early = noise_sd.is_none() || (!has_active && posterior.evidence.contrasts() < FEW_CONTRASTS);

        let run_to_repeat = run_to_repeat(campaign, &study);
        let stopping = self.stopping(campaign, query, &factors, &verdicts, &doubtful_runs, run_to_repeat)?;
        // There are none while there is no goal, or a goal's response has too few results.
        let best = self.best(campaign, &Settings::new()).ok();
        let confirmations = best.as_ref().map_or(Ok(Vec::new()), |best| self.shown_confirmations(campaign, best))?;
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
            related: related(campaign, &study),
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
        analysis.findings = findings(&analysis, definition, &study);
        analysis.conclusion = conclude(&analysis, &troubles, best.as_deref());
        analysis.warning_details.extend(troubles);
        analysis.warnings = analysis.warning_details.iter().map(|warning| warning.message.clone()).collect();
        Ok(analysis)
    }
}

fn likely_models(campaign: &Campaign, study: &Study) -> Vec<LikelyModel> {
    let models = study.posterior.top_models(TOP_MODELS).into_iter().map(|(model, probability)| LikelyModel {
        factors: campaign.definition.factor_names(model.active),
        interactions: model.pairs.iter().map(|pair| campaign.definition.factor_names(pair.set())).collect(),
        probability,
    });
    models.collect()
}
