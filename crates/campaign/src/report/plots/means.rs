//! The expected result along a factor, averaged over the others: main effects and interactions.

use std::ops::Range;

use dabs_engine::inference::Estimate;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::subject::{Subject, WIDTH};
use crate::campaign::{Diagnostic, Factor, Level, Status};
use crate::plot::{Axes, Canvas, Drawn, INK, MUTED, PALETTE, fitted, font, padded, svg, text_width, tick_width};
use crate::words::titled;

const NOTABLE_CHANCE: f64 = 0.1;
const FEWEST_FACTORS: usize = 3;
const MOST_FACTORS: usize = 6;
const MOST_PAIRS: usize = 4;
const MOST_LINES: usize = 4;
const CURVE_STEPS: i32 = 8;
const PLOT_HEIGHT: i32 = 130;
const TEXT_HEIGHT: i32 = 18;
const LONGEST_UPRIGHT_LABEL: i32 = 300;

/// One small chart, with a factor along its foot.
struct Panel<'a> {
    factor: &'a Factor,
    /// The values at which the lines are known.
    values: Vec<Level>,
    lines: Vec<Line>,
    /// The labels that no run has had. The model only guesses at them.
    untried: Vec<&'a Level>,
}

struct Line {
    name: Option<String>,
    means: Vec<Estimate>,
}

impl Subject<'_> {
    pub(super) fn main_effects(&self) -> Result<Option<String>, Diagnostic> {
        let ranked = self.analysis.ranked_factors();
        let likely = self.analysis.factors.iter().filter(|factor| factor.finding.probability > NOTABLE_CHANCE).count();
        let shown = ranked.into_iter().take(likely.clamp(FEWEST_FACTORS, MOST_FACTORS));
        let panels = self.panels(shown.map(|factor| (factor, vec![None])).collect())?;
        Ok(panels.map(|panels| self.draw_panels(&panels, if matches!(panels.len(), 2 | 4) { 2 } else { 3 })))
    }

    pub(super) fn interactions(&self) -> Result<Option<String>, Diagnostic> {
        let factors = &self.campaign.definition.factors;
        let mut wanted = Vec::new();
        for pair in self.analysis.interactions.iter().filter(|pair| pair.finding.active).take(MOST_PAIRS) {
            let mut both: Vec<usize> =
                (0..factors.len()).filter(|&index| pair.factors.contains(&factors[index].name)).collect();
            // The factor with fewer levels makes the lines, and labels before numbers.
            both.sort_by_key(|&index| (factors[index].levels.len(), factors[index].is_numeric()));
            let [across, along] = both[..] else { continue };
            let levels = &factors[across].levels;
            let levels = if levels.len() > MOST_LINES { &self.analysis.factors[across].compared } else { levels };
            wanted.push((along, levels.iter().map(|level| Some((across, level.clone()))).collect()));
        }
        let panels = self.panels(wanted)?.filter(|panels| !panels.is_empty());
        Ok(panels.map(|panels| self.draw_panels(&panels, panels.len().min(2))))
    }

    /// For each factor, a line for each condition on another factor.
    fn panels(&self, wanted: Vec<(usize, Vec<Condition>)>) -> Result<Option<Vec<Panel<'_>>>, Diagnostic> {
        let factors = &self.campaign.definition.factors;
        let mut places = Vec::new();
        for (factor, conditions) in &wanted {
            for condition in conditions {
                let place = |value| [(*factor, value)].into_iter().chain(condition.clone()).collect();
                places.extend(self.values_along(*factor).into_iter().map(place));
            }
        }
        let Some(means) = self.analyst.marginal_means(self.campaign, self.query, &places)? else { return Ok(None) };
        let mut means = means.into_iter();
        let panels = wanted.into_iter().map(|(factor, conditions)| {
            let values = self.values_along(factor);
            let lines = conditions.into_iter().map(|condition| Line {
                name: condition
                    .map(|(other, level)| format!("{} {}", factors[other].name, factors[other].with_unit(&level))),
                means: means.by_ref().take(values.len()).collect(),
            });
            Panel { factor: &factors[factor], lines: lines.collect(), values, untried: self.untried_labels(factor) }
        });
        Ok(Some(panels.collect()))
    }

    fn untried_labels(&self, index: usize) -> Vec<&Level> {
        let factor = &self.campaign.definition.factors[index];
        let is_untried =
            |level: &&Level| self.campaign.with_status(Status::Observed).all(|run| run.settings[index] != **level);
        factor.levels.iter().filter(|_| !factor.is_numeric()).filter(is_untried).collect()
    }

    /// A factor's levels, and steps between them if it may bend.
    fn values_along(&self, index: usize) -> Vec<Level> {
        let factor = &self.campaign.definition.factors[index];
        let mut values = factor.levels.clone();
        if self.analysis.factors[index].curvature_probability.is_some_and(|chance| chance > NOTABLE_CHANCE) {
            let codes = (1..CURVE_STEPS).map(|step| 2.0 * f64::from(step) / f64::from(CURVE_STEPS) - 1.0);
            values.extend(codes.map(|code| factor.level_at(code)));
            values.sort_by(|a, b| factor.code(a).total_cmp(&factor.code(b)));
        }
        values
    }

    /// In rows, on one scale. A factor whose labels need room has a row to itself.
    fn draw_panels(&self, panels: &[Panel], columns: usize) -> String {
        let means = panels.iter().flat_map(|panel| &panel.lines).flat_map(|line| &line.means);
        let heights = padded(means.flat_map(|mean| [mean.lower, mean.upper]));
        let left = tick_width(&heights) as i32;
        let room = WIDTH as i32 - left;
        let (wide, narrow): (Vec<&Panel>, Vec<&Panel>) =
            panels.iter().partition(|panel| !panel.labels_fit(room / columns as i32));
        let rows: Vec<&[&Panel]> = wide.chunks(1).chain(narrow.chunks(columns)).collect();
        let width_of = |panel: &Panel| {
            if !panel.labels_fit(room / columns as i32) { room } else { room / columns as i32 }
        };
        let legend_of = |row: &[&Panel]| row.iter().map(|panel| panel.legend_height()).max().unwrap_or(0);
        let height_of = |row: &[&Panel]| legend_of(row) + PLOT_HEIGHT + row[0].foot_height(width_of(row[0]));
        let total = TEXT_HEIGHT + 6 + rows.iter().map(|row| height_of(row)).sum::<i32>();

        svg((WIDTH, total as u32), |canvas| {
            canvas.draw_text(&format!("Expected {}", self.axis_title()), &font(&INK, HPos::Left), (4, 9))?;
            let mut top = TEXT_HEIGHT + 6;
            for row in &rows {
                let width = width_of(row[0]);
                for (column, panel) in row.iter().enumerate() {
                    let corner = (left + width * column as i32, top + legend_of(row));
                    panel.draw(canvas, corner, width, heights.clone(), if column == 0 { left } else { 0 })?;
                }
                top += height_of(row);
            }
            Ok(())
        })
    }
}

/// Another factor and its level, or none for the average over all others.
type Condition = Option<(usize, Level)>;

impl Panel<'_> {
    /// Numbers need room for their ends only.
    fn label_room(&self, width: i32) -> i32 {
        width / if self.factor.is_numeric() { 2 } else { self.factor.levels.len() as i32 }
    }

    /// Those that no run has had stand in brackets.
    fn label(&self, level: &Level) -> String {
        if self.untried.contains(&level) { format!("({level})") } else { level.to_string() }
    }

    fn widest_label(&self) -> i32 {
        self.factor.levels.iter().map(|level| text_width(&self.label(level)) as i32).max().unwrap_or(0)
    }

    /// If they do not fit side by side, they are turned upright.
    fn labels_fit(&self, width: i32) -> bool {
        self.widest_label() + 6 <= self.label_room(width - 10)
    }

    fn legend_height(&self) -> i32 {
        TEXT_HEIGHT * self.lines.iter().filter(|line| line.name.is_some()).count() as i32
    }

    fn foot_height(&self, width: i32) -> i32 {
        let labels = if self.labels_fit(width) { TEXT_HEIGHT } else { self.widest_label().min(LONGEST_UPRIGHT_LABEL) };
        labels + TEXT_HEIGHT + 20
    }

    /// `axis_width` is the room to the left of the corner for the scale, if this panel shows it.
    fn draw(
        &self,
        canvas: &Canvas,
        (left, top): (i32, i32),
        width: i32,
        heights: Range<f64>,
        axis_width: i32,
    ) -> Drawn {
        let inner = width - 10;
        let area = canvas.clone().shrink((left - axis_width, top), (inner + axis_width, PLOT_HEIGHT));
        let chart = Axes::draw_heights(&area, heights, axis_width as u32)?;
        let room = self.label_room(inner);
        let margin = (room / 2).min(44.max(self.widest_label() / 2));
        let x_of = |value: &Level| {
            left + margin + ((self.factor.code(value) + 1.0) / 2.0 * f64::from(inner - 2 * margin)) as i32
        };

        for (index, (line, colour)) in self.lines.iter().zip(&PALETTE).enumerate() {
            let along = |pick: fn(&Estimate) -> f64| -> Vec<(i32, i32)> {
                let place = |(value, mean)| (x_of(value), chart.backend_coord(&(0.0, pick(mean))).1);
                self.values.iter().zip(&line.means).map(place).collect()
            };
            let [points, lows, highs] = [along(|it| it.mean), along(|it| it.lower), along(|it| it.upper)];
            if self.factor.is_numeric() {
                canvas.draw(&Polygon::new(
                    lows.into_iter().chain(highs.into_iter().rev()).collect::<Vec<_>>(),
                    colour.mix(0.15),
                ))?;
            } else {
                lows.into_iter()
                    .zip(highs)
                    .try_for_each(|(low, high)| canvas.draw(&PathElement::new([low, high], colour)))?;
            }
            let stroke = if self.factor.is_numeric() || self.lines.len() > 1 {
                colour.stroke_width(2)
            } else {
                colour.mix(0.4).into()
            };
            canvas.draw(&PathElement::new(points.clone(), stroke))?;
            let is_marked = |value: &Level| self.factor.levels.contains(value) && !self.untried.contains(&value);
            for (_, &point) in self.values.iter().zip(&points).filter(|(value, _)| is_marked(value)) {
                draw_symbol(canvas, index, point, colour)?;
            }
            if let Some(name) = &line.name {
                let y = top - self.legend_height() + TEXT_HEIGHT * index as i32 + 6;
                draw_symbol(canvas, index, (left + 6, y), colour)?;
                canvas.draw_text(&fitted(name, inner - 16), &font(colour, HPos::Left), (left + 16, y))?;
            }
        }

        let foot = top + PLOT_HEIGHT;
        let last = x_of(self.factor.high()) - text_width(&self.factor.high().to_string()) as i32 / 2;
        let mut free = 0;
        for level in &self.factor.levels {
            let x = x_of(level);
            let text = self.label(level);
            if !self.labels_fit(width) {
                let upright = font(&MUTED, HPos::Right).transform(FontTransform::Rotate270);
                canvas.draw_text(&fitted(&text, LONGEST_UPRIGHT_LABEL), &upright, (x, foot + 4))?;
                continue;
            }
            let half = text_width(&text) as i32 / 2;
            let is_crowded = self.factor.is_numeric() && (x - half < free || x + half + 4 > last);
            if !is_crowded || level == self.factor.low() || level == self.factor.high() {
                canvas.draw_text(&text, &font(&MUTED, HPos::Center), (x, foot + 11))?;
                free = x + half + 4;
            }
        }
        let key = if self.untried.is_empty() { "" } else { "; ( ) untried" };
        let title =
            fitted(&titled(&self.factor.name, self.factor.unit.as_deref()), width - text_width(key) as i32) + key;
        canvas.draw_text(&title, &font(&INK, HPos::Center), (left + inner / 2, foot + self.foot_height(width) - 26))
    }
}

/// Each line has its own symbol, so that colour is never the only key.
fn draw_symbol(canvas: &Canvas, line: usize, (x, y): (i32, i32), colour: &RGBColor) -> Drawn {
    match line {
        0 => canvas.draw(&Circle::new((x, y), 4, colour.filled())),
        1 => canvas.draw(&Rectangle::new([(x - 4, y - 4), (x + 4, y + 4)], colour.filled())),
        2 => canvas.draw(&Polygon::new([(x - 5, y), (x, y - 5), (x + 5, y), (x, y + 5)], colour.filled())),
        _ => canvas.draw(&Cross::new((x, y), 4, colour.stroke_width(2))),
    }
}
