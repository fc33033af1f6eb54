//! Named estimates with their intervals, one below the other.

use dabs_engine::inference::Estimate;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::subject::WIDTH;
use crate::plot::{ACCENT, INK, MUTED, font, label_width, mesh, padded, svg, ticks_over, wrapped};

const WIDEST_NAME: i32 = 210;
const LINE_HEIGHT: i32 = 17;

pub struct Row {
    pub name: String,
    pub estimate: Option<Estimate>,
    pub stands_out: bool,
    /// Written at the right edge.
    pub figure: String,
}

pub struct Forest {
    pub rows: Vec<Row>,
    /// The title of the axis.
    pub title: String,
    /// The value that stands for no change.
    pub origin: f64,
    pub note: String,
    /// The title of the rows' figures.
    pub figures: &'static str,
}

impl Forest {
    pub fn svg(&self) -> String {
        let names: Vec<Vec<String>> = self.rows.iter().map(|row| wrapped(&row.name, WIDEST_NAME)).collect();
        let left = label_width(names.iter().flatten());
        let row_height = 8 + LINE_HEIGHT as u32 * names.iter().map(Vec::len).max().unwrap_or(1) as u32;
        let count = self.rows.len() as f64;
        let estimates = self.rows.iter().filter_map(|row| row.estimate);
        let span = padded(estimates.flat_map(|it| [it.lower, it.mean, it.upper]).chain([self.origin]));
        let tick = ticks_over(&span);
        svg((WIDTH, 74 + row_height * self.rows.len() as u32), |canvas| {
            let mut builder = ChartBuilder::on(canvas);
            builder.margin_top(26).margin_left(left).margin_bottom(4).x_label_area_size(44);
            builder.margin_right(label_width(self.rows.iter().map(|row| &row.figure)).max(56));
            let mut chart = builder.build_cartesian_2d(span, 0.0..count)?;
            mesh(&mut chart).disable_y_mesh().x_labels(5).x_label_formatter(&tick).x_desc(&self.title).draw()?;
            chart.draw_series([PathElement::new([(self.origin, 0.0), (self.origin, count)], MUTED)])?;
            let right = WIDTH as i32 - 4;
            canvas.draw_text(&self.note, &font(&MUTED, HPos::Left), (4, 12))?;
            canvas.draw_text(self.figures, &font(&MUTED, HPos::Right), (right, 12))?;
            for (index, (row, lines)) in self.rows.iter().zip(&names).enumerate() {
                let height = count - index as f64 - 0.5;
                let y = chart.backend_coord(&(0.0, height)).1;
                let colour = if row.stands_out { ACCENT } else { MUTED };
                for (line, text) in (0..).zip(lines) {
                    let offset = LINE_HEIGHT * (2 * line + 1 - lines.len() as i32) / 2;
                    canvas.draw_text(text, &font(&INK, HPos::Right), (left as i32 - 8, y + offset))?;
                }
                canvas.draw_text(&row.figure, &font(&colour, HPos::Right), (right, y))?;
                let Some(estimate) = row.estimate else { continue };
                let stroke = colour.stroke_width(if row.stands_out { 2 } else { 1 });
                chart.draw_series([PathElement::new([(estimate.lower, height), (estimate.upper, height)], stroke)])?;
                let fill = if row.stands_out { colour } else { WHITE };
                chart
                    .draw_series([fill.filled(), stroke].map(|style| Circle::new((estimate.mean, height), 4, style)))?;
            }
            Ok(())
        })
    }
}
