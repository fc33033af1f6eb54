//! Each run's result above its column of levels.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::subject::{Subject, WIDTH};
use crate::campaign::{Factor, Level};
use crate::plot::{Axes, INK, MUTED, font, label_width, padded, shorten, svg, text_width};

const MOST_RUNS: usize = 48;
const MOST_FACTORS: usize = 16;
const TOP: i32 = 150;
const ROW: i32 = 22;

impl Subject<'_> {
    pub(super) fn design(&self) -> Option<String> {
        let mut marks = Some(self.result_marks()).filter(|marks| !marks.is_empty())?;
        let earlier = marks.drain(..marks.len().saturating_sub(MOST_RUNS)).count();
        let factors = &self.campaign.definition.factors;
        let mut shown = self.analysis.ranked_factors();
        shown.truncate(MOST_FACTORS);
        shown.sort_unstable();
        let names: Vec<String> = shown.iter().map(|&factor| shorten(&factors[factor].name, 18)).collect();
        let left = label_width(names.iter()).max(70) as i32;
        let column = ((WIDTH as i32 - left - 4) / marks.len() as i32).min(64);
        let right = left + column * marks.len() as i32;
        let bottom = TOP + ROW * shown.len() as i32;
        let fits = |text: &str| text_width(text) as i32 + 2 <= column;
        let has_room = marks.iter().all(|mark| {
            shown.iter().all(|&factor| fits(&self.campaign.runs[mark.run - 1].settings[factor].to_string()))
        });
        let mut footer = if earlier > 0 { format!("The last {MOST_RUNS} runs") } else { "Run".into() };
        if shown.len() < factors.len() {
            footer += &format!(", with the {MOST_FACTORS} likeliest factors");
        }

        Some(svg((WIDTH, bottom as u32 + 44), |canvas| {
            let area = canvas.clone().shrink((0, 20), (right, TOP - 26));
            let chart = Axes::draw_heights(&area, padded(marks.iter().map(|mark| mark.y)), left as u32)?;
            canvas.draw_text(&self.axis_title(), &font(&INK, HPos::Left), (left, 9))?;
            for (name, top) in names.iter().zip((TOP..).step_by(ROW as usize)) {
                canvas.draw_text(name, &font(&INK, HPos::Right), (left - 8, top + ROW / 2))?;
            }
            for (index, mark) in marks.iter().enumerate() {
                let x = left + column * index as i32;
                let middle = x + column / 2;
                let y = chart.backend_coord(&(0.0, mark.y)).1;
                self.draw_mark(canvas, mark.run, (middle, y), (column / 3).clamp(2, 4))?;
                for (&factor, top) in shown.iter().zip((TOP..).step_by(ROW as usize)) {
                    let value = &self.campaign.runs[mark.run - 1].settings[factor];
                    let factor = &factors[factor];
                    let text = if has_room { value.to_string() } else { symbol(factor, value) };
                    let text = Some(text).filter(|text| fits(text)).unwrap_or_default();
                    let corners = [(x + 1, top + 1), (x + column - 1, top + ROW - 1)];
                    canvas.draw(&Rectangle::new(corners, shade(factor.code(value)).filled()))?;
                    canvas.draw_text(&text, &font(&INK, HPos::Center), (middle, top + ROW / 2))?;
                }
                if index % 28_usize.div_ceil(column as usize) == 0 {
                    canvas.draw_text(&mark.run.to_string(), &font(&MUTED, HPos::Center), (middle, bottom + 12))?;
                }
            }
            canvas.draw_text(&footer, &font(&INK, HPos::Center), ((left + right) / 2, bottom + 33))
        }))
    }
}

/// Pale at the first level and blue at the last, and light enough throughout for dark text.
fn shade(code: f64) -> RGBColor {
    let share = (code.clamp(-1.0, 1.0) + 1.0) / 2.0;
    let blend = |pale: f64, dark: f64| (pale + share * (dark - pale)) as u8;
    RGBColor(blend(238.0, 132.0), blend(242.0, 176.0), blend(246.0, 222.0))
}

/// For a cell that has no room for the real value: a sign, or a letter for one of several labels.
fn symbol(factor: &Factor, value: &Level) -> String {
    match factor.levels.iter().position(|level| level == value) {
        Some(place) if factor.levels.len() == 2 => ["−", "+"][place].to_owned(),
        Some(place) if !factor.is_numeric() => char::from(b'a' + place as u8).to_string(),
        Some(place) if factor.levels.len() == 3 => ["−", "0", "+"][place].to_owned(),
        _ => String::new(),
    }
}
