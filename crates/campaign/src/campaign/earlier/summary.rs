//! What an earlier campaign showed, in its own names and units. It is stored and exported as it is here, so a new field
//! needs a default.

use std::sync::Arc;

use dabs_engine::model::{MAX_FACTORS, MAX_PRECEDENTS};
use serde::{Deserialize, Serialize, Serializer};
use utoipa::ToSchema;
use uuid::Uuid;

use crate::campaign::definition::{Level, MAX_LABELS, MAX_RESPONSES, ResponseKind, Transform};
use crate::campaign::diagnostics::{Diagnostic, check_count, diagnostic};
use crate::campaign::text::check_text;

/// No summary that dabs writes has more effects for a response, or a larger value in one.
const MOST_EFFECTS: usize = 64;
const LARGEST_EFFECT: f64 = 1e3;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct EarlierCampaign {
    pub id: Uuid,
    pub name: String,
    pub factors: Vec<EarlierFactor>,
    /// Those that had enough results.
    pub responses: Vec<EarlierResponse>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct EarlierFactor {
    pub name: String,
    pub unit: Option<String>,
    pub is_numeric: bool,
    /// The labels that it knows of, or rising numbers that cut its range into equal parts on its own scale.
    pub levels: Vec<Level>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct EarlierResponse {
    pub name: String,
    pub unit: Option<String>,
    pub kind: ResponseKind,
    pub transform: Transform,
    pub runs: usize,
    /// Of its results over the region, on the scale of analysis.
    pub average: f64,
    pub standard_deviation: f64,
    /// That each factor mattered; null for one that no run varied.
    pub probabilities: Vec<Option<f64>>,
    pub effects: Vec<EarlierEffect>,
}

/// A main effect or an interaction.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct EarlierEffect {
    /// The places of one or two of the factors.
    pub factors: Vec<usize>,
    /// For each of those, the places of the levels that have a value.
    pub levels: Vec<Vec<usize>>,
    /// In standard deviations, by rows of the first factor's levels.
    pub values: Vec<f64>,
}

/// The campaigns to learn from. Requests and answers have only their ids, and whoever holds the campaigns supplies the
/// copies.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(from = "Vec<Uuid>")]
pub struct LearnFrom {
    ids: Vec<Uuid>,
    copies: Arc<Vec<EarlierCampaign>>,
}

impl LearnFrom {
    /// It is refused if they are too many, or one comes twice.
    pub fn ids(&self) -> Result<&[Uuid], Diagnostic> {
        check_count("learn_from", self.ids.len(), 0, MAX_PRECEDENTS)?;
        match (1..self.ids.len()).find(|&index| self.ids[..index].contains(&self.ids[index])) {
            Some(index) => {
                Err(diagnostic!(GivenTwice, field "learn_from", "names {} twice; keep one", self.ids[index]))
            }
            None => Ok(&self.ids),
        }
    }

    pub fn copies(&self) -> &[EarlierCampaign] {
        &self.copies
    }

    pub fn is_empty(&self) -> bool {
        self.ids.is_empty()
    }

    pub(in crate::campaign) fn copies_mut(&mut self) -> &mut [EarlierCampaign] {
        Arc::<Vec<_>>::make_mut(&mut self.copies)
    }

    pub(in crate::campaign) fn validate(&self) -> Result<(), Diagnostic> {
        if let Some(id) = self.ids()?.get(self.copies.len()) {
            return Err(diagnostic!(UnknownCampaign, field "learn_from", "names {id}, which is no campaign here"));
        }
        let mut copies = self.copies.iter().enumerate();
        copies.try_for_each(|(index, copy)| copy.validate().map_err(|fault| fault.at(&format!("learn_from[{index}]"))))
    }
}

impl From<Vec<Uuid>> for LearnFrom {
    fn from(ids: Vec<Uuid>) -> Self {
        Self { ids, copies: Arc::default() }
    }
}

impl From<Vec<EarlierCampaign>> for LearnFrom {
    fn from(copies: Vec<EarlierCampaign>) -> Self {
        Self { ids: copies.iter().map(|copy| copy.id).collect(), copies: Arc::new(copies) }
    }
}

impl Serialize for LearnFrom {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.ids.serialize(serializer)
    }
}

impl EarlierCampaign {
    /// A copy that comes in an export may have been edited.
    fn validate(&self) -> Result<(), Diagnostic> {
        check_text("name", &self.name)?;
        check_count("factors", self.factors.len(), 1, MAX_FACTORS)?;
        check_count("responses", self.responses.len(), 0, MAX_RESPONSES)?;
        if self.factors.iter().all(EarlierFactor::is_whole) && self.responses.iter().all(|own| self.suits(own)) {
            return Ok(());
        }
        Err(diagnostic!(
            EarlierCampaignDamaged,
            "the copy of {:?} is not as dabs wrote it; export the campaign again",
            self.name
        ))
    }

    fn suits(&self, response: &EarlierResponse) -> bool {
        let is_whole = |effect: &EarlierEffect| {
            let has_levels = |(&factor, places): (&usize, &Vec<usize>)| {
                let count = self.factors.get(factor).map_or(0, |factor| factor.levels.len());
                places.len() > 1 && places.is_sorted_by(|a, b| a < b) && places.iter().all(|&place| place < count)
            };
            (1..=2).contains(&effect.factors.len())
                && effect.factors.is_sorted_by(|a, b| a < b)
                && effect.levels.len() == effect.factors.len()
                && effect.factors.iter().zip(&effect.levels).all(has_levels)
                && effect.values.len() == effect.levels.iter().map(Vec::len).product::<usize>()
                && effect.values.iter().all(|value| value.abs() <= LARGEST_EFFECT)
        };
        response.standard_deviation > 0.0
            && response.probabilities.len() == self.factors.len()
            && response.probabilities.iter().flatten().all(|chance| (0.0..=1.0).contains(chance))
            && response.effects.len() <= MOST_EFFECTS
            && response.effects.iter().all(is_whole)
    }
}

impl EarlierFactor {
    fn is_whole(&self) -> bool {
        let numbers = || self.levels.iter().map(Level::number);
        (2..=MAX_LABELS).contains(&self.levels.len())
            && (!self.is_numeric || (numbers().all(|number| number.is_some()) && numbers().is_sorted()))
    }
}
