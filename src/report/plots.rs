//! The three pictures of a campaign.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use crate::campaign::{Campaign, Fault, Transform};
use crate::findings::{Analysis, Trajectory};
use crate::plot::{ACCENT, FAINT, INK, LineChart, MUTED, Series, font, label, label_width, padded, shorten, svg, tick};
use crate::words::percent;

const WIDTH: u32 = 600;
const MOST_RUNS: usize = 64;
const NAMED_LINES: usize = 6;
const MOST_EFFECTS: usize = 20;
const MOST_INTERACTIONS: usize = 8;
const PLOTTED_INTERACTION: f64 = 0.2;

/// Each run's response above its column of levels.
pub fn design(campaign: &Campaign, analysis: &Analysis) -> Result<String, Fault> {
    let definition = &campaign.definition;
    let (data, numbers) = campaign.data(definition.response_index(&analysis.response)?, Transform::None);
    let shown: Vec<_> = data.rows.iter().zip(numbers).skip(data.len().saturating_sub(MOST_RUNS)).collect();
    let names: Vec<String> = definition.factors.iter().map(|factor| label(&factor.name)).collect();
    let (left, top, row) = (label_width(names.iter()).max(110) as i32, 150, if names.len() > 24 { 15 } else { 22 });
    let column = ((WIDTH as i32 - left - 8) / shown.len().max(1) as i32).min(60);
    let (right, bottom) = (left + column * shown.len().max(1) as i32, top + row * names.len() as i32);
    Ok(svg((WIDTH, bottom as u32 + 44), |canvas| {
        let area = canvas.clone().shrink((0, 0), (right, top - 8));
        let heights = padded(shown.iter().map(|(observation, _)| observation.response));
        let mut chart = ChartBuilder::on(&area)
            .margin_top(24)
            .y_label_area_size(left)
            .build_cartesian_2d(0.0..shown.len().max(1) as f64, heights)?;
        let mut mesh = chart.configure_mesh();
        mesh.disable_x_mesh()
            .max_light_lines(0)
            .bold_line_style(FAINT)
            .axis_style(MUTED)
            .y_labels(5)
            .y_label_formatter(&tick);
        mesh.label_style(("sans-serif", 14, &MUTED)).draw()?;
        chart.draw_series(shown.iter().enumerate().map(|(index, (run, _))| {
            Circle::new((index as f64 + 0.5, run.response), (column / 3).clamp(2, 5), ACCENT.filled())
        }))?;
        canvas.draw_text(&label(&analysis.response), &font(&INK, HPos::Left), (left, 11))?;

        for (factor, name) in names.iter().enumerate() {
            let y = top + row * factor as i32;
            canvas.draw_text(name, &font(&INK, HPos::Right), (left - 8, y + row / 2))?;
            for (index, (observation, _)) in shown.iter().enumerate() {
                let x = left + column * index as i32;
                let (fill, sign, ink) =
                    if observation.point.corner().is_high(factor) { (MUTED, "+", WHITE) } else { (FAINT, "−", INK) };
                canvas.draw(&Rectangle::new([(x + 1, y + 1), (x + column - 1, y + row - 1)], fill.filled()))?;
                if column >= 13 {
                    canvas.draw_text(sign, &font(&ink, HPos::Center), (x + column / 2, y + row / 2))?;
                }
            }
        }
        for (index, (_, number)) in shown.iter().enumerate().step_by(24_usize.div_ceil(column as usize)) {
            canvas.draw_text(
                &number.to_string(),
                &font(&MUTED, HPos::Center),
                (left + column * index as i32 + column / 2, bottom + 12),
            )?;
        }
        let span = if shown.len() < data.len() { format!(" (the last {MOST_RUNS})") } else { String::new() };
        canvas.draw_text(
            &format!("Run{span}; dark is the high level, light the low"),
            &font(&INK, HPos::Left),
            (left, bottom + 32),
        )
    }))
}

/// The most probable factors by name, and the others in grey.
pub fn probabilities(trajectory: &Trajectory) -> String {
    let last = &trajectory.points[trajectory.points.len() - 1].probabilities;
    let mut order: Vec<usize> = (0..last.len()).collect();
    order.sort_by(|&a, &b| last[b].total_cmp(&last[a]));
    let series = order.into_iter().enumerate().map(|(rank, factor)| Series {
        name: (rank < NAMED_LINES).then(|| label(&trajectory.factors[factor])),
        points: trajectory
            .points
            .iter()
            .map(|point| (point.observed as f64, point.probabilities[factor], 0.0))
            .collect(),
    });
    LineChart {
        width: WIDTH,
        x_label: "Results so far",
        y_label: "Chance that it matters",
        is_share: true,
        series: series.collect(),
    }
    .svg()
}

/// Factors and then likely interactions, the most probable first.
pub fn effects(analysis: &Analysis) -> String {
    let mut rows: Vec<_> = analysis.factors.iter().map(|factor| (label(&factor.name), &factor.finding)).collect();
    rows.sort_by(|a, b| b.1.probability.total_cmp(&a.1.probability));
    let hidden = rows.split_off(rows.len().min(MOST_EFFECTS)).len();
    let pairs = analysis
        .interactions
        .iter()
        .filter(|pair| pair.finding.probability >= PLOTTED_INTERACTION)
        .take(MOST_INTERACTIONS);
    rows.extend(
        pairs.map(|pair| {
            (format!("{} × {}", shorten(&pair.factors[0], 14), shorten(&pair.factors[1], 14)), &pair.finding)
        }),
    );
    let (left, count) = (label_width(rows.iter().map(|(name, _)| name)), rows.len() as f64);
    let ends = rows
        .iter()
        .filter_map(|(_, finding)| finding.effect)
        .flat_map(|effect| [effect.lower, effect.mean, effect.upper]);
    let span = padded(ends.chain([0.0]));
    let scale = if analysis.transform == Transform::Log { "log " } else { "" };
    svg((WIDTH, 72 + 24 * rows.len() as u32), |canvas| {
        let mut builder = ChartBuilder::on(canvas);
        builder.margin_top(26).margin_left(left).margin_right(56).margin_bottom(6).x_label_area_size(40);
        let mut chart = builder.build_cartesian_2d(span, 0.0..count)?;
        let title = format!(
            "Change in {scale}{}, low to high ({:.0}% interval)",
            shorten(&analysis.response, 16),
            100.0 * analysis.level
        );
        let mut mesh = chart.configure_mesh();
        mesh.disable_y_mesh()
            .max_light_lines(0)
            .bold_line_style(FAINT)
            .axis_style(MUTED)
            .x_labels(6)
            .x_label_formatter(&tick);
        mesh.label_style(("sans-serif", 14, &MUTED)).axis_desc_style(("sans-serif", 15, &INK)).x_desc(title).draw()?;
        chart.draw_series([PathElement::new([(0.0, 0.0), (0.0, count)], MUTED)])?;
        if hidden > 0 {
            canvas.draw_text(
                &format!("Not shown: {hidden} less probable factors"),
                &font(&MUTED, HPos::Left),
                (8, 12),
            )?;
        }
        canvas.draw_text("Chance", &font(&MUTED, HPos::Right), (WIDTH as i32 - 8, 12))?;
        for (index, (name, finding)) in rows.iter().enumerate() {
            let height = count - index as f64 - 0.5;
            let (y, colour) = (chart.backend_coord(&(0.0, height)).1, if finding.active { ACCENT } else { MUTED });
            canvas.draw_text(name, &font(&INK, HPos::Right), (left as i32 - 8, y))?;
            canvas.draw_text(&percent(finding.probability), &font(&colour, HPos::Right), (WIDTH as i32 - 8, y))?;
            if let Some(effect) = finding.effect {
                chart.draw_series([PathElement::new(
                    [(effect.lower, height), (effect.upper, height)],
                    colour.stroke_width(2),
                )])?;
                let fill = if finding.active { colour } else { WHITE };
                chart.draw_series([
                    Circle::new((effect.mean, height), 4, fill.filled()),
                    Circle::new((effect.mean, height), 4, colour.stroke_width(2)),
                ])?;
            }
        }
        Ok(())
    })
}
