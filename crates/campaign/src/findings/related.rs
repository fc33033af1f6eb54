//! How far this campaign behaves like the earlier ones, and which findings rest on those alone.

use serde::Serialize;
use utoipa::ToSchema;
use uuid::Uuid;

use super::study::Study;
use crate::campaign::Campaign;
use crate::words::{listed, percent};

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Related {
    pub campaign_id: Uuid,
    pub name: String,
    /// The chance that it behaves like this campaign, for this response.
    pub probability: f64,
}

/// For each earlier campaign that has the study's response.
pub fn related(campaign: &Campaign, study: &Study) -> Vec<Related> {
    let precedents = study.data.precedents.iter().enumerate().map(|(place, precedent)| {
        let copy = &campaign.definition.learn_from.copies()[precedent.source];
        Related { campaign_id: copy.id, name: copy.name.clone(), probability: study.posterior.relatedness(place) }
    });
    precedents.collect()
}

pub fn sentence(related: &[Related]) -> Option<String> {
    let chances = listed(related.iter().map(|own| format!("{} for {:?}", percent(own.probability), own.name)));
    (!related.is_empty()).then(|| format!("The chance that an earlier campaign behaves like this one is {chances}."))
}
