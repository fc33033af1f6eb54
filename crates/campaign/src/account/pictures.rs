//! Which pictures are worth showing, with their titles and captions.

use serde::Serialize;
use utoipa::ToSchema;

use crate::campaign::{Campaign, Response};
use crate::findings::Analysis;

/// Its name is the last part of its address under `plots`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Drawing {
    Effects,
    MainEffects,
    Contour,
    TradeOff,
    Interactions,
    Blocks,
    BestSoFar,
    Predicted,
    Residuals,
    Design,
    Probabilities,
    OperatingRanges,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = FindingsFigure)]
pub struct Figure {
    pub name: Drawing,
    pub title: &'static str,
    pub caption: &'static str,
}

impl Drawing {
    pub(super) fn figure(self) -> Figure {
        let (title, caption) = match self {
            Self::Effects => (
                "Effects",
                "This is the largest change that each factor makes if it matters, with its 95% interval. It goes from low to high, unless levels are named.",
            ),
            Self::MainEffects => (
                "Main effects",
                "This is the expected result at each level, averaged over the other factors. The 95% intervals are for the difference from the factor's average.",
            ),
            Self::Contour => (
                "Response surface",
                "The other factors are at the best settings. They are near their average if there is no goal, or if the best recipe has next to none of the components shown. All runs are shown, whatever their other settings were.",
            ),
            Self::TradeOff => ("Trade-off", "The pale dots are predictions from all over the allowed settings."),
            Self::Interactions => {
                ("Likely interactions", "Where lines are not parallel, one factor's effect depends on the other.")
            }
            Self::Blocks => {
                ("Days and plates", "This is each block's shift against the average run, with its 95% interval.")
            }
            Self::BestSoFar => ("Best so far", "Each dot is a result, and the line follows the best until then."),
            Self::Predicted => {
                ("Predicted and measured", "The nearer a dot is to the line, the better the other runs predict it.")
            }
            Self::Residuals => ("Residuals", "A trend or a step points to something that changed in the lab."),
            Self::Design => {
                ("Runs and results", "A darker cell is a higher or later level. A triangle is a result beyond a limit.")
            }
            Self::Probabilities => ("Chances, run by run", "The likeliest factors are named, and any others are grey."),
            Self::OperatingRanges => (
                "Chance of passing",
                "The other factors are at the set point. The ranges must also pass at the ends of those factors, and keep back from doubt, so they can stop short of the line. All runs are shown, whatever their other settings were.",
            ),
        };
        Figure { name: self, title, caption }
    }
}

/// The costliest comes last.
pub(super) fn worth_showing(campaign: &Campaign, response: &Response, analysis: &Analysis) -> Vec<Figure> {
    let (definition, can_tell) = (&campaign.definition, !analysis.too_early);
    let drawings = [
        (Drawing::Effects, can_tell),
        (Drawing::MainEffects, can_tell),
        (Drawing::Contour, can_tell),
        (Drawing::TradeOff, can_tell && definition.responses.len() > 1),
        (Drawing::Interactions, can_tell && analysis.interactions.iter().any(|pair| pair.finding.active)),
        (Drawing::Blocks, can_tell && analysis.blocks.iter().any(|block| block.labels.len() > 1)),
        (Drawing::BestSoFar, can_tell && response.goal.is_some()),
        (Drawing::Predicted, can_tell),
        (Drawing::Residuals, can_tell),
        (Drawing::Design, analysis.observed > 0),
        (Drawing::Probabilities, can_tell && definition.mixtures.is_empty()),
    ];
    drawings.into_iter().filter(|(_, is_worth_it)| *is_worth_it).map(|(drawing, _)| drawing.figure()).collect()
}
