//! The pictures of one response, for the page and the report.

mod bands;
mod contour;
mod design;
mod effects;
mod forest;
mod means;
mod passing;
mod results;
mod slice;
mod subject;
#[cfg(test)]
mod tests;
mod trade_off;
mod triangle;

use plotters::style::text_anchor::HPos;
use serde::Deserialize;
use utoipa::ToSchema;

use crate::campaign::Diagnostic;
use crate::plot::{MUTED, font, svg};
pub use passing::passing_map;
pub use slice::Slice;
pub use subject::Subject;
use subject::WIDTH;
pub use trade_off::TradeOff;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Picture {
    Design,
    Probabilities,
    Effects,
    MainEffects,
    Interactions,
    Predicted,
    Residuals,
    BestSoFar,
    Blocks,
}

impl Subject<'_> {
    /// SVG whose text is escaped, or None if there is nothing to show.
    pub fn draw(&self, picture: Picture) -> Result<Option<String>, Diagnostic> {
        Ok(match picture {
            Picture::Design => self.design(),
            Picture::Probabilities => Some(self.probabilities()?),
            Picture::BestSoFar => self.best_so_far(),
            Picture::Effects => Some(self.effects()),
            Picture::Blocks => self.blocks(),
            _ if self.analysis.noise_sd.is_none() => None,
            Picture::MainEffects => self.main_effects()?,
            Picture::Interactions => self.interactions()?,
            Picture::Predicted => self.predicted()?,
            Picture::Residuals => Some(self.residuals()?),
        })
    }

    /// A picture that says why there is nothing to show, so that an image never breaks.
    pub fn excuse(&self, picture: Picture) -> String {
        let reason = match picture {
            Picture::BestSoFar if self.variable().goal.is_none() => "This response has no goal.",
            Picture::Interactions if self.analysis.noise_sd.is_some() => "No pair of factors is likely to interact.",
            Picture::Blocks if self.analysis.noise_sd.is_some() => "There are no days or plates to compare.",
            _ => "There are too few results for this picture.",
        };
        svg((WIDTH, 48), |canvas| canvas.draw_text(reason, &font(&MUTED, HPos::Center), (WIDTH as i32 / 2, 24)))
    }
}
