//! Pictures with a mark for each run: against its prediction, as a residual, and toward the goal.

use std::ops::Range;

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::subject::{Subject, WIDTH};
use crate::campaign::{Diagnostic, Goal, Reading, Status};
use crate::plot::{ACCENT, Axes, Canvas, Drawn, INK, MUTED, WARNING, font, padded, svg};

const HEIGHT: u32 = 290;
/// More marks than this are drawn smaller.
const MANY_MARKS: usize = 60;

/// A run's place in a picture.
pub(super) struct Mark {
    pub run: usize,
    pub x: f64,
    pub y: f64,
}

/// A line behind the marks.
struct Guide {
    path: Vec<(f64, f64)>,
    style: ShapeStyle,
}

impl Subject<'_> {
    fn result(&self, run: usize) -> Option<Reading> {
        self.campaign.runs[run - 1].result(self.response)
    }

    /// The observed runs that have this response, at their numbers.
    pub(super) fn result_marks(&self) -> Vec<Mark> {
        let observed = self.campaign.with_status(Status::Observed);
        let marks = observed.filter_map(|run| {
            Some(Mark { run: run.number, x: run.number as f64, y: run.result(self.response)?.value() })
        });
        marks.collect()
    }

    /// A dot, or for a limit a triangle that points to where the result lies. A doubtful run is named.
    pub(super) fn draw_mark(&self, canvas: &Canvas, run: usize, (x, y): (i32, i32), size: i32) -> Drawn {
        let is_doubtful = self.analysis.doubtful_runs.contains(&run);
        let colour = if is_doubtful { WARNING } else { ACCENT };
        let triangle = |tip: i32| {
            Polygon::new([(x - size - 1, y - tip), (x + size + 1, y - tip), (x, y + 3 * tip / 2)], colour.filled())
        };
        match self.result(run) {
            Some(Reading::Below(_)) => canvas.draw(&triangle(size))?,
            Some(Reading::Above(_)) => canvas.draw(&triangle(-size))?,
            _ => canvas.draw(&Circle::new((x, y), size, colour.mix(0.85).filled()))?,
        }
        if is_doubtful {
            let (align, shift) = if x > WIDTH as i32 / 2 { (HPos::Right, -9) } else { (HPos::Left, 9) };
            canvas.draw_text(&format!("run {run}"), &font(&colour, align), (x + shift, y))?;
        }
        Ok(())
    }

    fn scatter(&self, axes: &Axes, guides: &[Guide], marks: &[Mark]) -> String {
        svg((WIDTH, HEIGHT), |canvas| {
            let mut chart = axes.draw(canvas)?;
            chart.draw_series(guides.iter().map(|guide| PathElement::new(guide.path.clone(), guide.style)))?;
            let size = if marks.len() > MANY_MARKS { 3 } else { 4 };
            marks
                .iter()
                .try_for_each(|mark| self.draw_mark(canvas, mark.run, chart.backend_coord(&(mark.x, mark.y)), size))
        })
    }

    /// Each result against what the other runs alone predict for it.
    pub(super) fn predicted(&self) -> Result<Option<String>, Diagnostic> {
        let fit = self.analyst.fit(self.campaign, self.query)?;
        let marks =
            fit.runs.iter().filter_map(|run| Some(Mark { run: run.run, x: run.leave_one_out?.mean, y: run.result }));
        let marks: Vec<Mark> = marks.collect();
        if marks.is_empty() {
            return Ok(None);
        }
        let span = padded(marks.iter().flat_map(|mark| [mark.x, mark.y]));
        let diagonal = Guide { path: vec![(span.start, span.start), (span.end, span.end)], style: MUTED.into() };
        let y_title = format!("Measured {}", self.axis_title());
        let axes = Axes::new(span.clone(), "Predicted from the other runs", span, &y_title);
        Ok(Some(self.scatter(&axes, &[diagonal], &marks)))
    }

    /// What the model leaves unexplained, in the order of the runs.
    pub(super) fn residuals(&self) -> Result<String, Diagnostic> {
        let fit = self.analyst.fit(self.campaign, self.query)?;
        let knows_order = fit.runs.iter().all(|run| run.order.is_some());
        let marks = fit.runs.iter().zip(1..).map(|(run, place)| Mark {
            run: run.run,
            x: if knows_order { place } else { run.run } as f64,
            y: run.residual,
        });
        let marks: Vec<Mark> = marks.collect();
        let span = run_span(&marks);
        let zero = Guide { path: vec![(span.start, 0.0), (span.end, 0.0)], style: MUTED.into() };
        let heights = padded(marks.iter().flat_map(|mark| [mark.y, -mark.y]));
        let x_title = if knows_order { "Runs, in the order done" } else { "Run (the true order is not known)" };
        Ok(self.scatter(&Axes::new(span, x_title, heights, "Measured less fitted").counting(), &[zero], &marks))
    }

    /// Every result, with a line along the best one until then.
    pub(super) fn best_so_far(&self) -> Option<String> {
        let goal = self.variable().goal?;
        let marks = Some(self.result_marks()).filter(|marks| !marks.is_empty())?;
        let span = run_span(&marks);
        let believed = marks.iter().filter(|mark| !self.analysis.doubtful_runs.contains(&mark.run));
        let results = believed.filter_map(|mark| Some((mark.x, self.result(mark.run)?)));
        let mut guides = vec![Guide { path: steps_toward(goal, results, span.end), style: INK.stroke_width(2) }];
        let mut heights: Vec<f64> = marks.iter().map(|mark| mark.y).collect();
        if let Goal::Target(target) = goal {
            guides.push(Guide { path: vec![(span.start, target), (span.end, target)], style: WARNING.into() });
            heights.push(target);
        }
        let y_title = self.axis_title();
        Some(self.scatter(&Axes::new(span, "Run", padded(heights.into_iter()), &y_title).counting(), &guides, &marks))
    }
}

fn run_span(marks: &[Mark]) -> Range<f64> {
    let last = marks.iter().map(|mark| mark.x).fold(1.0, f64::max);
    let room = (0.02 * last).max(0.5);
    1.0 - room..last + room
}

/// A limit counts only where the true result is at least as good.
fn steps_toward(goal: Goal, results: impl Iterator<Item = (f64, Reading)>, end: f64) -> Vec<(f64, f64)> {
    let counts = |result: Reading| match result {
        Reading::Below(_) => goal == Goal::Minimise,
        Reading::Above(_) => goal == Goal::Maximise,
        _ => true,
    };
    let mut path: Vec<(f64, f64)> = Vec::new();
    for (x, result) in results.filter(|(_, result)| counts(*result)) {
        let best = path.last().map(|step| step.1);
        if best.is_none_or(|best| goal.merit(result.value()) > goal.merit(best)) {
            path.extend(best.map(|best| (x, best)));
            path.push((x, result.value()));
        }
    }
    path.extend(path.last().map(|step| (end, step.1)));
    path
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_limit_is_the_best_so_far_only_if_the_result_is_at_least_as_good() {
        let results = [Reading::Value(3.0), Reading::Below(9.0), Reading::Above(5.0), Reading::Below(1.0)];
        let steps = |goal| steps_toward(goal, [1.0, 2.0, 3.0, 4.0].into_iter().zip(results), 5.0);
        assert_eq!(steps(Goal::Maximise), [(1.0, 3.0), (3.0, 3.0), (3.0, 5.0), (5.0, 5.0)]);
        assert_eq!(steps(Goal::Minimise), [(1.0, 3.0), (4.0, 3.0), (4.0, 1.0), (5.0, 1.0)]);
        assert_eq!(steps(Goal::Target(5.0)), [(1.0, 3.0), (5.0, 3.0)]);
    }
}
