//! The chance that a run passes over a plane through the set point, with the operating ranges.

use dabs_engine::model::Real;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::bands::Patch;
use super::contour::{Contours, ToPixel, draw_best, draw_run, trace};
use super::slice::{Slice, TRIANGLE_HEIGHT};
use crate::campaign::{Campaign, Diagnostic, Level, Settings, diagnostic};
use crate::findings::{Analyst, OperatingRanges, RangesQuery};
use crate::plot::{Canvas, Drawn, INK, MUTED, WARNING, font};

/// The chances, in percent, at which the colour changes besides the assurance.
const LINES: [f64; 5] = [20.0, 50.0, 80.0, 90.0, 99.0];

/// `names` may leave out some or all of the plane's factors, which are then those whose ranges the limits cut most. Where
/// there are no ranges, the plane goes through the best settings.
pub fn passing_map(
    analyst: &Analyst,
    campaign: &Campaign,
    query: &RangesQuery,
    names: &[&String],
) -> Result<String, Diagnostic> {
    let definition = &campaign.definition;
    let found = match analyst.operating_ranges(campaign, query) {
        Err(refusal) if !refusal.code.is_lack_of_ranges() => return Err(refusal),
        found => found.ok(),
    };
    let anchor: Settings = match &found {
        Some(found) => found.set_point.clone(),
        None => analyst.best_given(campaign, &query.given)?.settings,
    };
    let mut ranked: Vec<usize> =
        (0..definition.factors.len()).filter(|&index| !definition.factors[index].measured).collect();
    ranked.sort_by_key(|&index| {
        let factor = &definition.factors[index];
        let is_limited = |found: &OperatingRanges| {
            found.bounds.iter().any(|bound| bound.factor == factor.name && bound.response.is_some())
        };
        let codes = found
            .as_ref()
            .and_then(|found| found.ranges.get(&factor.name))
            .into_iter()
            .flatten()
            .map(|level| factor.code(level));
        (!found.as_deref().is_some_and(is_limited), Real(codes.reduce(|a, b| (a - b).abs()).unwrap_or(2.0)))
    });
    let slice = Slice::through(campaign, Some(&anchor), ranked, names)?;
    let patches = slice.mesh(|settings| {
        let chances = analyst.chances_at(campaign, settings)?;
        Ok(vec![Some(chances.into_iter().map(|chance| 100.0 * chance).collect())])
    })?;
    if patches.is_empty() {
        return Err(diagnostic!(NothingToDraw, "there is nothing to draw here, for want of allowed settings"));
    }
    let assurance = 100.0 * query.assurance.unwrap_or(definition.assurance);
    let mut lines: Vec<f64> =
        LINES.into_iter().filter(|line| (line - assurance).abs() > 1e-6).chain([assurance]).collect();
    lines.sort_by(f64::total_cmp);
    let contours = Contours { quantity: 0, lines, patches };
    let outline = found.as_deref().and_then(|found| slice.outline(found));
    let overlay = |canvas: &Canvas, to_pixel: ToPixel| {
        trace(canvas, to_pixel, &contours.patches, (0, assurance), WARNING.stroke_width(2))?;
        let Some(outline) = &outline else { return Ok(()) };
        let corners: Vec<_> = outline.places().chain(outline.places().take(2)).map(to_pixel).collect();
        canvas.draw(&PathElement::new(corners.clone(), WHITE.stroke_width(5)))?;
        canvas.draw(&PathElement::new(corners, INK.stroke_width(3)))
    };
    Ok(slice.picture(&contours, "Chance of keeping the limits (%)", Vec::new(), overlay, |canvas, y| {
        draw_symbols(canvas, y, found.is_some())
    }))
}

impl Slice<'_> {
    /// Where the plane lies within the ranges.
    fn outline(&self, found: &OperatingRanges) -> Option<Patch> {
        let ends = |axis: usize| -> Option<Vec<f64>> {
            found.ranges.get(&self.factor(axis).name)?.iter().map(Level::number).collect()
        };
        if !self.is_triangle() {
            let (across, up) = (ends(0)?, ends(1)?);
            let corner = |(x, y): (usize, usize)| ([self.on_axis(0, across[x]), self.on_axis(1, up[y])], Vec::new());
            return Some(Patch([(0, 0), (1, 0), (1, 1), (0, 1)].map(corner).into()));
        }
        let corner = |place| {
            let values = self.values_at(place);
            (place, self.factors.iter().filter_map(|&factor| values[factor].number()).collect())
        };
        let triangle = Patch([[0.0, 0.0], [1.0, 0.0], [0.5, TRIANGLE_HEIGHT]].map(corner).into());
        let cut = |patch: Patch, axis: usize| {
            let (ends, slack) = (ends(axis)?, 1e-9 * self.spare());
            Some(patch.beyond(axis, ends[0] - slack, true).beyond(axis, ends[1] + slack, false))
        };
        (0..3).try_fold(triangle, cut)
    }
}

fn draw_symbols(canvas: &Canvas, y: i32, has_ranges: bool) -> Drawn {
    let name = |text: &str, x: i32| canvas.draw_text(text, &font(&MUTED, HPos::Left), (x + 14, y));
    draw_run(canvas, (12, y)).and(name("a run", 8))?;
    draw_best(canvas, (92, y)).and(name(if has_ranges { "set point" } else { "best" }, 92))?;
    canvas.draw(&PathElement::new([(196, y), (212, y)], WARNING.stroke_width(2))).and(name("assurance", 204))?;
    if has_ranges {
        canvas.draw(&Rectangle::new([(322, y - 7), (338, y + 7)], INK.stroke_width(3))).and(name("ranges", 332))?;
    }
    Ok(())
}
