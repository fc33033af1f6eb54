//! Which factors matter: their effects now, and their chances run by run.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::{Subject, WIDTH};
use crate::campaign::{Fault, Transform};
use crate::plot::{ACCENT, FAINT, INK, LineChart, MUTED, Series, font, label_width, padded, shorten, svg, ticks_over};
use crate::words::percent;

const NAMED_LINES: usize = 6;
const MOST_EFFECTS: usize = 12;
const MOST_INTERACTIONS: usize = 6;
const LONGEST_NAME: usize = 26;

impl Subject<'_> {
    /// The likeliest factors by name, and the others in grey.
    pub(super) fn probabilities(&self) -> Result<String, Fault> {
        let trajectory = self.analyst.trajectory(self.campaign, self.query)?;
        let series = self.ranked_factors().into_iter().enumerate().map(|(rank, factor)| Series {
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
        let mut rows = Vec::new();
        for index in self.ranked_factors().into_iter().take(MOST_EFFECTS) {
            let factor = &self.campaign.definition.factors[index];
            let found = &analysis.factors[index];
            let name = if factor.levels.len() > 2 && !factor.is_numeric() {
                let whole = format!("{}: {} → {}", factor.name, found.compared[0], found.compared[1]);
                if whole.chars().count() <= LONGEST_NAME {
                    whole
                } else {
                    format!("{}, widest gap", shorten(&factor.name, 14))
                }
            } else {
                shorten(&factor.name, LONGEST_NAME)
            };
            rows.push((name, &found.finding));
        }
        let hidden = analysis.factors.len() - rows.len();
        for pair in analysis.interactions.iter().filter(|pair| pair.finding.active).take(MOST_INTERACTIONS) {
            let [first, second] = [0, 1].map(|side| shorten(&pair.factors[side], 13));
            rows.push((format!("{first} × {second}"), &pair.finding));
        }
        let left = label_width(rows.iter().map(|(name, _)| name));
        let count = rows.len() as f64;
        let effects = rows.iter().filter_map(|(_, finding)| finding.effect_if_active);
        let span = padded(effects.flat_map(|effect| [effect.lower, effect.mean, effect.upper]).chain([0.0]));
        let title = if analysis.transform == Transform::Log {
            format!("Change in log {}", shorten(&analysis.response, 22))
        } else {
            format!("Change in {}", self.axis_title())
        };

        let tick = ticks_over(&span);
        svg((WIDTH, 74 + 25 * rows.len() as u32), |canvas| {
            let mut builder = ChartBuilder::on(canvas);
            builder.margin_top(26).margin_left(left).margin_right(56).margin_bottom(4).x_label_area_size(44);
            let mut chart = builder.build_cartesian_2d(span, 0.0..count)?;
            let mut mesh = chart.configure_mesh();
            mesh.disable_y_mesh().max_light_lines(0).bold_line_style(FAINT).axis_style(MUTED);
            mesh.label_style(("sans-serif", 15, &MUTED)).axis_desc_style(("sans-serif", 16, &INK));
            mesh.x_labels(5).x_label_formatter(&tick).x_desc(title).draw()?;
            chart.draw_series([PathElement::new([(0.0, 0.0), (0.0, count)], MUTED)])?;
            if hidden > 0 {
                canvas.draw_text(&format!("Not shown: {hidden} less likely"), &font(&MUTED, HPos::Left), (4, 12))?;
            }
            let right = WIDTH as i32 - 4;
            canvas.draw_text("Chance", &font(&MUTED, HPos::Right), (right, 12))?;
            for (index, (name, finding)) in rows.iter().enumerate() {
                let height = count - index as f64 - 0.5;
                let y = chart.backend_coord(&(0.0, height)).1;
                let colour = if finding.active { ACCENT } else { MUTED };
                canvas.draw_text(name, &font(&INK, HPos::Right), (left as i32 - 8, y))?;
                canvas.draw_text(&percent(finding.probability), &font(&colour, HPos::Right), (right, y))?;
                let Some(effect) = finding.effect_if_active else { continue };
                let stroke = colour.stroke_width(if finding.active { 2 } else { 1 });
                chart.draw_series([PathElement::new([(effect.lower, height), (effect.upper, height)], stroke)])?;
                let fill = if finding.active { colour } else { WHITE };
                chart.draw_series([fill.filled(), stroke].map(|style| Circle::new((effect.mean, height), 4, style)))?;
            }
            Ok(())
        })
    }
}
