//! SVG charts: the shared canvas and style, and line charts.

use std::ops::Range;

use plotters::chart::MeshStyle;
use plotters::coord::Shift;
use plotters::coord::ranged1d::Ranged;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

pub type Canvas<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub type Drawn<T = ()> = Result<T, DrawingAreaErrorKind<std::io::Error>>;
pub type Chart<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;

pub const INK: RGBColor = RGBColor(0x1c, 0x27, 0x33);
pub const MUTED: RGBColor = RGBColor(0x5b, 0x67, 0x73);
pub const FAINT: RGBColor = RGBColor(0xe3, 0xe7, 0xeb);
pub const ACCENT: RGBColor = RGBColor(0x0b, 0x5c, 0xad);
pub const WARNING: RGBColor = RGBColor(0xb8, 0x4a, 0);
/// Over what breaks a limit. It is light, as a dark veil turns blues grey.
pub const VEIL: RGBAColor = RGBAColor(0xf7, 0xd9, 0xc0, 0.85);
/// Dark enough to serve as text on white.
pub const PALETTE: [RGBColor; 6] =
    [ACCENT, WARNING, RGBColor(0, 0x77, 0x55), RGBColor(0x9a, 0x3f, 0x86), INK, RGBColor(0x80, 0x66, 0)];
const LONGEST_LABEL: usize = 26;
const LINE_HEIGHT: i32 = 16;
const HEIGHT_TICKS: usize = 6;

/// The frame of a chart: both ranges with their titles.
pub struct Axes<'a> {
    x: Range<f64>,
    x_title: &'a str,
    y: Range<f64>,
    y_title: &'a str,
    /// Whether x counts something, and so has whole ticks only.
    counts: bool,
    /// For x and y: whether the range is one of decimal logarithms, whose ticks show the numbers themselves.
    are_logs: [bool; 2],
}

pub struct Series {
    /// A series without a name is drawn faintly, as background.
    pub name: Option<String>,
    /// x, y and the half-width of y's interval.
    pub points: Vec<(f64, f64, f64)>,
}

pub struct LineChart<'a> {
    pub width: u32,
    pub x_label: &'a str,
    pub y_label: &'a str,
    /// Whether y runs from 0 to 1.
    pub is_share: bool,
    pub series: Vec<Series>,
}

pub fn svg(size: (u32, u32), draw: impl FnOnce(&Canvas) -> Drawn) -> String {
    let mut text = String::new();
    let canvas = SVGBackend::with_string(&mut text, size).into_drawing_area();
    canvas
        .fill(&WHITE)
        .and_then(|()| draw(&canvas))
        .and_then(|()| canvas.present())
        .expect("drawing into memory cannot fail");
    drop(canvas);
    // A stored name may be older than the refusal of these.
    text.replace(crate::campaign::NONCHARACTERS, "\u{fffd}")
}

pub fn font(colour: &RGBColor, align: HPos) -> TextStyle<'static> {
    ("sans-serif", 16).into_font().color(colour).pos(Pos::new(align, VPos::Center))
}

/// The grid, axes and fonts that all charts share.
pub fn mesh<'m, 'a, 'b>(
    chart: &'m mut Chart<'a, 'b>,
) -> MeshStyle<'a, 'm, RangedCoordf64, RangedCoordf64, SVGBackend<'b>> {
    let mut mesh = chart.configure_mesh();
    mesh.max_light_lines(0).bold_line_style(FAINT).axis_style(MUTED);
    mesh.label_style(("sans-serif", 15, &MUTED)).axis_desc_style(("sans-serif", 16, &INK));
    mesh
}

/// Keeps both ends of a long name, since similar names often differ last.
pub fn label(name: &str) -> String {
    shorten(name, LONGEST_LABEL)
}

pub fn shorten(name: &str, longest: usize) -> String {
    let letters: Vec<char> = name.chars().collect();
    match letters.len().checked_sub(longest) {
        Some(excess @ 1..) => {
            letters[..longest * 3 / 5].iter().chain(&['…']).chain(&letters[longest * 3 / 5 + excess + 1..]).collect()
        }
        _ => name.into(),
    }
}

/// Roughly, in pixels: the viewer chooses the font.
pub fn text_width(text: &str) -> u32 {
    let width = |letter: char| match letter {
        'i' | 'j' | 'l' | 't' | 'f' | ' ' | '.' | ',' | '(' | ')' | '-' => 5,
        'm' | 'w' | 'M' | 'W' | '%' | '\u{2000}'.. => 13,
        _ if letter.is_uppercase() => 10,
        '0'..='9' => 9,
        _ => 8,
    };
    text.chars().map(width).sum()
}

/// The text, shortened to fit this many pixels.
pub fn fitted(text: &str, width: i32) -> String {
    let mut shorter = (2..=text.chars().count()).rev().map(|letters| shorten(text, letters));
    shorter.find(|text| text_width(text) as i32 <= width).unwrap_or_else(|| shorten(text, 2))
}

/// The text in up to three lines of this many pixels, broken between words.
pub fn wrapped(text: &str, width: i32) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ') {
        let is_last = lines.len() == 3;
        match lines.last_mut() {
            Some(line) if is_last || text_width(&format!("{line} {word}")) as i32 <= width => {
                *line += &format!(" {word}")
            }
            _ => lines.push(word.into()),
        }
    }
    lines.iter().map(|line| fitted(line, width)).collect()
}

/// The pixels that the widest of these labels needs.
pub fn label_width<'a>(labels: impl Iterator<Item = &'a String>) -> u32 {
    labels.map(|label| text_width(label)).max().unwrap_or(0).min(260) + 12
}

/// The pixels that the ticks of a vertical axis need.
pub fn tick_width(heights: &Range<f64>) -> u32 {
    let ticks: Vec<String> =
        RangedCoordf64::from(heights.clone()).key_points(HEIGHT_TICKS).iter().map(ticks_over(heights)).collect();
    label_width(ticks.iter())
}

/// A range that holds the values with some room, and is never empty.
pub fn padded(values: impl Iterator<Item = f64>) -> Range<f64> {
    let (low, high) =
        values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)));
    // The axis cannot find ticks within a span that is lost in the values' last digits.
    let room = (0.07 * (high - low)).max(1e-6 * high.abs()).max(1e-12);
    match () {
        _ if low > high => 0.0..1.0,
        _ if low == high => low - low.abs().max(1.0) / 2.0..high + high.abs().max(1.0) / 2.0,
        _ => low - room..high + room,
    }
}

/// Labels for an axis over this range, without the noise of floating point.
pub fn ticks_over(range: &Range<f64>) -> impl Fn(&f64) -> String + use<> {
    let negligible = 1e-9 * (range.end - range.start).abs();
    move |value| if value.abs() < negligible { "0".into() } else { tick(value) }
}

pub fn tick(value: &f64) -> String {
    let tidy: f64 = format!("{value:.7e}").parse().unwrap_or(*value);
    if tidy == 0.0 || (1e-4..1e7).contains(&tidy.abs()) { (tidy + 0.0).to_string() } else { format!("{tidy:e}") }
}

fn tick_of_logarithm(logarithm: f64) -> String {
    let value = 10_f64.powf(logarithm);
    tick(&format!("{value:.2e}").parse().unwrap_or(value))
}

impl<'a> Axes<'a> {
    pub fn new(x: Range<f64>, x_title: &'a str, y: Range<f64>, y_title: &'a str) -> Self {
        Self { x, x_title, y, y_title, counts: false, are_logs: [false; 2] }
    }

    pub fn counting(self) -> Self {
        Self { counts: true, ..self }
    }

    pub fn logarithmic(self, are_logs: [bool; 2]) -> Self {
        Self { are_logs, ..self }
    }

    pub fn draw<'c, 'b>(&self, canvas: &'c Canvas<'b>) -> Drawn<Chart<'c, 'b>> {
        let mut builder = ChartBuilder::on(canvas);
        builder.margin_top(10).margin_right(16).margin_bottom(4).margin_left(2);
        let [across, up] = [(&self.x, self.are_logs[0]), (&self.y, self.are_logs[1])].map(|(range, is_log)| {
            let plain = ticks_over(range);
            move |value: &f64| if is_log { tick_of_logarithm(*value) } else { plain(value) }
        });
        let heights: Vec<String> =
            RangedCoordf64::from(self.y.clone()).key_points(HEIGHT_TICKS).iter().map(&up).collect();
        builder.x_label_area_size(42).y_label_area_size(label_width(heights.iter()) + 22);
        let mut chart = builder.build_cartesian_2d(self.x.clone(), self.y.clone())?;
        let x_tick = |value: &f64| if self.counts && value.fract() != 0.0 { String::new() } else { across(value) };
        let mut mesh = mesh(&mut chart);
        mesh.disable_x_mesh();
        mesh.x_labels(if self.counts { 9 } else { HEIGHT_TICKS }).x_label_formatter(&x_tick).x_desc(self.x_title);
        mesh.y_labels(HEIGHT_TICKS).y_label_formatter(&up).y_desc(self.y_title).draw()?;
        Ok(chart)
    }

    /// Only a tinted ground with lines for the heights, and their ticks in `tick_room` to the left of it.
    pub fn draw_heights<'c, 'b>(area: &'c Canvas<'b>, heights: Range<f64>, tick_room: u32) -> Drawn<Chart<'c, 'b>> {
        let tick = ticks_over(&heights);
        let mut chart = ChartBuilder::on(area).y_label_area_size(tick_room).build_cartesian_2d(0.0..1.0, heights)?;
        chart.plotting_area().fill(&FAINT.mix(0.25))?;
        mesh(&mut chart).disable_x_mesh().axis_style(FAINT).y_labels(HEIGHT_TICKS).y_label_formatter(&tick).draw()?;
        Ok(chart)
    }
}

impl LineChart<'_> {
    /// Each line is named at its end, so colour is never the only key.
    pub fn svg(&self) -> String {
        let points = || self.series.iter().flat_map(|series| &series.points);
        let (first, last) =
            points().fold((f64::INFINITY, 1.0_f64), |(first, last), point| (first.min(point.0), last.max(point.0)));
        let heights = if self.is_share { 0.0..1.02 } else { padded(points().map(|point| point.1)) };
        let height = ticks_over(&heights);
        let names = self.series.iter().filter_map(|series| series.name.as_ref());
        svg((self.width, 300), |canvas| {
            let mut builder = ChartBuilder::on(canvas);
            builder.margin(10).margin_right(label_width(names) + 12).x_label_area_size(40).y_label_area_size(62);
            let mut chart = builder.build_cartesian_2d(first.min(last - 1.0)..last, heights)?;
            let whole = |value: &f64| if value.fract() == 0.0 { tick(value) } else { String::new() };
            let share = |value: &f64| if self.is_share { format!("{:.0}%", 100.0 * value) } else { height(value) };
            let mut mesh = mesh(&mut chart);
            mesh.disable_x_mesh().x_labels(9).x_label_formatter(&whole).x_desc(self.x_label);
            mesh.y_labels(HEIGHT_TICKS).y_label_formatter(&share).y_desc(self.y_label).draw()?;

            let path = |series: &Series| series.points.iter().map(|point| (point.0, point.1)).collect::<Vec<_>>();
            for series in self.series.iter().filter(|series| series.name.is_none()) {
                chart.draw_series(LineSeries::new(path(series), MUTED.mix(0.3)))?;
            }
            let mut ends = Vec::new();
            for (index, (series, name)) in
                self.series.iter().filter_map(|series| Some((series, series.name.as_ref()?))).enumerate()
            {
                let (colour, path) = (&PALETTE[index % PALETTE.len()], path(series));
                if index % 2 == 0 {
                    chart.draw_series(LineSeries::new(path.clone(), colour.stroke_width(2)))?;
                } else {
                    chart.draw_series(DashedLineSeries::new(
                        path.clone(),
                        3 + 2 * index as u32,
                        3,
                        colour.stroke_width(2),
                    ))?;
                }
                let bars = series.points.iter().filter(|point| point.2 > 0.0);
                chart.draw_series(
                    bars.map(|&(x, y, margin)| {
                        ErrorBar::new_vertical(x, y - margin, y, y + margin, colour.filled(), 5)
                    }),
                )?;
                chart.draw_series(path.last().map(|&end| Circle::new(end, 3, colour.filled())))?;
                ends.extend(path.last().map(|end| (chart.backend_coord(end), name, colour)));
            }
            // Names are pushed down off each other, as far as the chart's foot allows.
            ends.sort_by_key(|((_, y), ..)| *y);
            let (right, mut free) = (chart.backend_coord(&(last, 0.0)).0, 0);
            for (index, &(end, name, colour)) in ends.iter().enumerate() {
                let y = end.1.max(free).min(270 - LINE_HEIGHT * (ends.len() - index - 1) as i32);
                canvas.draw(&PathElement::new([end, (right + 15, y)], colour.mix(0.5)))?;
                canvas.draw_text(name, &font(colour, HPos::Left), (right + 18, y))?;
                free = y + LINE_HEIGHT;
            }
            Ok(())
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tick_that_misses_zero_by_rounding_reads_zero() {
        assert_eq!(ticks_over(&(-0.12..0.12))(&-1.3877788e-17), "0");
        assert_eq!(ticks_over(&(-4e-17..4e-17))(&-2e-17), "-2e-17");
    }
}
