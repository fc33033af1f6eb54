//! A response over a plane, as bands of colour, with the runs, the limits and the best point.

use plotters::coord::ranged1d::Ranged;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::bands::{Patch, Place};
use super::slice::{Slice, TRIANGLE_HEIGHT};
use super::subject::WIDTH;
use crate::campaign::{Diagnostic, FactorScale, diagnostic};
use crate::extremes::extremes;
use crate::findings::Analyst;
use crate::plot::{Axes, Canvas, Drawn, INK, MUTED, VEIL, WARNING, fitted, font, label, padded, svg, text_width, tick};
use crate::words::{rounded, titled};

const PLOT_HEIGHT: u32 = 380;
const KEY_HEIGHT: u32 = 84;
const NOTE_HEIGHT: u32 = 20;
const MOST_LINES: usize = 8;
/// The colours span at least this many noise standard deviations, so that a flat response looks flat.
const NARROWEST_SCALE: f64 = 4.0;
const TRIANGLE_SIDE: f64 = 360.0;
const PALEST: [f64; 3] = [240.0, 246.0, 252.0];
const DEEPEST: [f64; 3] = [58.0, 128.0, 196.0];

pub(super) type ToPixel<'a> = &'a dyn Fn(Place) -> (i32, i32);

pub(super) struct Contours {
    /// The place of the quantity that is drawn among those of the patches.
    pub quantity: usize,
    /// Where one band ends and the next begins, rising.
    pub lines: Vec<f64>,
    pub patches: Vec<Patch>,
}

impl Contours {
    /// Each piece with the index of its band.
    pub fn bands(&self) -> impl Iterator<Item = (usize, Patch)> {
        let of_band = move |patch: &Patch, band: usize| {
            let above =
                band.checked_sub(1).map_or(patch.clone(), |line| patch.beyond(self.quantity, self.lines[line], true));
            self.lines.get(band).map_or(above.clone(), |&line| above.beyond(self.quantity, line, false))
        };
        let pieces = self
            .patches
            .iter()
            .flat_map(move |patch| (0..=self.lines.len()).map(move |band| (band, of_band(patch, band))));
        pieces.filter(|(_, piece)| !piece.is_empty())
    }

    fn colour(&self, band: usize) -> RGBColor {
        let share = band as f64 / self.lines.len().max(1) as f64;
        let [red, green, blue] = [0, 1, 2].map(|part| (PALEST[part] + share * (DEEPEST[part] - PALEST[part])) as u8);
        RGBColor(red, green, blue)
    }
}

impl Slice<'_> {
    pub(super) fn contours(&self, analyst: &Analyst, response: usize) -> Result<Contours, Diagnostic> {
        let patches = self.patches(analyst, response)?;
        let heights = || patches.iter().flat_map(|patch| &patch.0).map(|(_, values)| values[response]);
        if patches.is_empty() || heights().any(f64::is_nan) {
            return Err(diagnostic!(
                NothingToDraw,
                "there is nothing to draw here, for want of results or of allowed settings"
            ));
        }
        let (low, high) = extremes(heights());
        let middle = (low + high) / 2.0;
        let (noise, is_of_logarithm) = self.noise;
        let reach = NARROWEST_SCALE / 2.0 * if is_of_logarithm { noise * middle } else { noise };
        let (low, high) = (low.min(middle - reach), high.max(middle + reach));
        let mut lines = RangedCoordf64::from(padded([low, high].into_iter())).key_points(MOST_LINES);
        lines.retain(|line| low < *line && *line < high);
        Ok(Contours { quantity: response, lines, patches })
    }

    pub fn svg(&self, analyst: &Analyst, response: usize) -> Result<String, Diagnostic> {
        let contours = self.contours(analyst, response)?;
        let own = &self.campaign.definition.responses[response];
        let mut title = format!("Expected {}", label(&titled(&own.name, own.unit.as_deref())));
        let mut bands = contours.bands().map(|(band, _)| band);
        if bands.next().is_some_and(|first| bands.all(|band| band == first)) {
            title += &format!(": about {} throughout", rounded(contours.patches[0].0[0].1[response]));
        }
        let draw_symbols = |canvas: &Canvas, y| draw_symbols(canvas, y, self.has_best, !self.limits().is_empty());
        Ok(self.picture(
            &contours,
            &title,
            self.limit_notes(),
            |canvas, to_pixel| self.draw_limits(canvas, &contours, to_pixel),
            draw_symbols,
        ))
    }

    /// `overlay` is drawn over the bands and under the runs, and `symbols` names the marks in a line at some height.
    /// The `notes` follow that line.
    pub(super) fn picture(
        &self,
        contours: &Contours,
        title: &str,
        mut notes: Vec<String>,
        overlay: impl Fn(&Canvas, ToPixel) -> Drawn,
        symbols: impl Fn(&Canvas, i32) -> Drawn,
    ) -> String {
        let draw_plane = |canvas: &Canvas, to_pixel: ToPixel| {
            contours
                .bands()
                .try_for_each(|(band, piece)| fill(canvas, to_pixel, &piece, contours.colour(band).into()))?;
            for &line in &contours.lines {
                trace(canvas, to_pixel, &contours.patches, (contours.quantity, line), MUTED.mix(0.5).into())?;
            }
            overlay(canvas, to_pixel)?;
            let is_inside =
                |&(x, y): &(i32, i32)| (0..WIDTH as i32).contains(&x) && (0..PLOT_HEIGHT as i32).contains(&y);
            self.runs().map(to_pixel).filter(is_inside).try_for_each(|place| draw_run(canvas, place))?;
            self.best().map_or(Ok(()), |best| draw_best(canvas, to_pixel(best)))
        };
        notes.extend(self.has_blanks(contours).then(|| "Blank parts are settings that are not allowed.".into()));
        let picture = svg((WIDTH, PLOT_HEIGHT + KEY_HEIGHT + NOTE_HEIGHT * notes.len() as u32), |canvas| {
            if self.is_triangle() {
                let left = (f64::from(WIDTH) - TRIANGLE_SIDE) / 2.0;
                let to_pixel = |[x, y]: Place| {
                    ((left + TRIANGLE_SIDE * x).round() as i32, (336.0 - TRIANGLE_SIDE * y).round() as i32)
                };
                draw_plane(canvas, &to_pixel)?;
                self.draw_triangle(canvas, &to_pixel)?;
            } else {
                let [across, up] = [0, 1].map(|axis| self.axis_title(axis));
                let [x, y] = [0, 1].map(|axis| self.extent(axis));
                let are_logs = [0, 1].map(|axis| self.factor(axis).scale == FactorScale::Log);
                let area = canvas.clone().shrink((0, 0), (WIDTH, PLOT_HEIGHT));
                let chart = Axes::new(x, &across, y, &up).logarithmic(are_logs).draw(&area)?;
                draw_plane(canvas, &|[x, y]| chart.backend_coord(&(x, y)))?;
            }
            draw_key(canvas, contours, title)?;
            for (line, note) in (1..).zip(&notes) {
                let place = (4, (PLOT_HEIGHT + 70 + NOTE_HEIGHT * line) as i32);
                canvas.draw_text(&fitted(note, WIDTH as i32 - 8), &font(&MUTED, HPos::Left), place)?;
            }
            symbols(canvas, PLOT_HEIGHT as i32 + 70)
        });
        // Smoothed edges would show as seams between the pieces.
        picture.replace("<polygon ", "<polygon shape-rendering=\"crispEdges\" ")
    }

    fn axis_title(&self, axis: usize) -> String {
        let factor = self.factor(axis);
        let title = label(&titled(&factor.name, factor.unit.as_deref()));
        if factor.scale == FactorScale::Log { format!("{title}, log scale") } else { title }
    }

    /// Each limit's response and value, and whether results above it break it.
    fn limits(&self) -> Vec<(usize, f64, bool)> {
        let responses = self.campaign.definition.responses.iter().enumerate();
        let sides = responses.flat_map(|(index, own)| [(index, own.at_least, false), (index, own.at_most, true)]);
        sides.filter_map(|(index, limit, is_above)| Some((index, limit?, is_above))).collect()
    }

    fn has_blanks(&self, contours: &Contours) -> bool {
        let whole = match self.is_triangle() {
            true => TRIANGLE_HEIGHT / 2.0,
            false => [0, 1].map(|axis| self.extent(axis)).map(|range| range.end - range.start).iter().product(),
        };
        contours.patches.iter().map(Patch::area).sum::<f64>() < 0.999 * whole
    }

    /// Names each limit by the number that its line bears.
    fn limit_notes(&self) -> Vec<String> {
        let note = |(number, (response, limit, is_above)): (usize, (usize, f64, bool))| {
            let (name, side) =
                (label(&self.campaign.definition.responses[response].name), if is_above { "most" } else { "least" });
            format!("Limit {number}: {name} at {side} {limit}")
        };
        (1..).zip(self.limits()).map(note).collect()
    }

    fn draw_limits(&self, canvas: &Canvas, contours: &Contours, to_pixel: ToPixel) -> Drawn {
        for (response, limit, is_above) in self.limits() {
            let predicted = contours.patches.iter().filter(|patch| !patch.0[0].1[response].is_nan());
            let broken =
                predicted.map(|patch| patch.beyond(response, limit, is_above)).filter(|piece| !piece.is_empty());
            broken.into_iter().try_for_each(|piece| fill(canvas, to_pixel, &piece, VEIL.into()))?;
            trace(canvas, to_pixel, &contours.patches, (response, limit), WARNING.stroke_width(2))?;
        }
        for (number, (response, limit, _)) in (1..).zip(self.limits()) {
            let places: Vec<Place> = contours.patches.iter().flat_map(|patch| patch.line(response, limit)).collect();
            if let Some(&middle) = places.get(places.len() / 2) {
                canvas.draw(&Circle::new(to_pixel(middle), 10, WHITE.filled()))?;
                canvas.draw_text(&usize::to_string(&number), &font(&WARNING, HPos::Center), to_pixel(middle))?;
            }
        }
        Ok(())
    }
}

fn fill(canvas: &Canvas, to_pixel: ToPixel, piece: &Patch, style: ShapeStyle) -> Drawn {
    canvas.draw(&Polygon::new(piece.places().map(to_pixel).collect::<Vec<_>>(), style))
}

/// The line along which a quantity has a value.
pub(super) fn trace(
    canvas: &Canvas,
    to_pixel: ToPixel,
    patches: &[Patch],
    (quantity, value): (usize, f64),
    style: ShapeStyle,
) -> Drawn {
    let mut lines = patches.iter().map(|patch| patch.line(quantity, value)).filter(|line| !line.is_empty());
    lines.try_for_each(|line| canvas.draw(&PathElement::new(line.into_iter().map(to_pixel).collect::<Vec<_>>(), style)))
}

fn draw_key(canvas: &Canvas, contours: &Contours, title: &str) -> Drawn {
    let top = PLOT_HEIGHT as i32;
    canvas.draw_text(title, &font(&INK, HPos::Left), (4, top + 10))?;
    let edge = |band: usize| 4 + (WIDTH as i32 - 8) * band as i32 / (contours.lines.len() as i32 + 1);
    for band in 0..=contours.lines.len() {
        canvas.draw(&Rectangle::new(
            [(edge(band), top + 22), (edge(band + 1), top + 34)],
            contours.colour(band).filled(),
        ))?;
    }
    let widest = contours.lines.iter().map(|line| text_width(&tick(line)) as i32).max().unwrap_or(0);
    for (index, line) in contours.lines.iter().enumerate().step_by(1 + (widest / edge(1)) as usize) {
        canvas.draw_text(&tick(line), &font(&MUTED, HPos::Center), (edge(index + 1), top + 46))?;
    }
    Ok(())
}

pub(super) fn draw_run(canvas: &Canvas, place: (i32, i32)) -> Drawn {
    canvas.draw(&Circle::new(place, 4, WHITE.filled()))?;
    canvas.draw(&Circle::new(place, 3, INK.filled()))
}

pub(super) fn draw_best(canvas: &Canvas, place: (i32, i32)) -> Drawn {
    canvas.draw(&Circle::new(place, 8, WHITE.stroke_width(5)))?;
    canvas.draw(&Circle::new(place, 8, INK.stroke_width(2)))?;
    canvas.draw(&Cross::new(place, 5, INK.stroke_width(2)))
}

/// A line that names the symbols.
pub(super) fn draw_symbols(canvas: &Canvas, y: i32, has_best: bool, has_limits: bool) -> Drawn {
    let name = |text: &str, x: i32| canvas.draw_text(text, &font(&MUTED, HPos::Left), (x + 14, y));
    draw_run(canvas, (12, y)).and(name("a run", 8))?;
    if has_best {
        draw_best(canvas, (100, y)).and(name("best settings", 100))?;
    }
    if has_limits {
        canvas.draw(&Rectangle::new([(242, y - 7), (258, y + 7)], VEIL.filled())).and(name("breaks a limit", 250))?;
    }
    Ok(())
}
