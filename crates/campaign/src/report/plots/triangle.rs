//! The axes of a mixture's triangle.

use plotters::coord::ranged1d::Ranged;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::bands::Place;
use super::contour::ToPixel;
use super::slice::{Slice, TRIANGLE_HEIGHT};
use super::subject::WIDTH;
use crate::plot::{Canvas, Drawn, INK, MUTED, fitted, font, text_width, tick};

type Offset = (i32, i32);

const CORNERS: [Place; 3] = [[0.0, 0.0], [1.0, 0.0], [0.5, TRIANGLE_HEIGHT]];
const MOST_TICKS: usize = 6;
/// For each component: where a tick's mark ends and its number stands, in pixels from the edge. The mark continues the
/// line on which the component has that amount.
const TICKS: [(Offset, Offset, HPos); 3] =
    [((-3, -5), (-6, -9), HPos::Right), ((-3, 5), (-6, 14), HPos::Center), ((6, 0), (9, 0), HPos::Left)];

impl Slice<'_> {
    /// Each corner names the component that is highest there, whose amounts stand along the edge that leads to it.
    pub(super) fn draw_triangle(&self, canvas: &Canvas, to_pixel: ToPixel) -> Drawn {
        let corners = CORNERS.map(to_pixel);
        canvas.draw(&PathElement::new([corners[0], corners[1], corners[2], corners[0]], MUTED))?;
        let middle = WIDTH as i32 / 2;
        let places = [(HPos::Left, (4, 370)), (HPos::Right, (2 * middle - 4, 370)), (HPos::Center, (middle, 10))];
        for (axis, (align, place)) in places.into_iter().enumerate() {
            let [least, most] = self.ends(axis);
            let range = format!(" {} to {}", tick(&least), tick(&most.min(least + self.spare())));
            let name = fitted(&self.factor(axis).name, middle - 12 - text_width(&range) as i32);
            canvas.draw_text(&(name + &range), &font(&INK, align), place)?;
            self.draw_ticks(canvas, to_pixel, axis)?;
        }
        Ok(())
    }

    fn draw_ticks(&self, canvas: &Canvas, to_pixel: ToPixel, axis: usize) -> Drawn {
        let ([least, _], spare) = (self.ends(axis), self.spare());
        if spare <= 0.0 {
            return Ok(());
        }
        let (from, to, (mark, number, align)) = (CORNERS[(axis + 2) % 3], CORNERS[axis], TICKS[axis]);
        for amount in RangedCoordf64::from(least..least + spare).key_points(MOST_TICKS) {
            let share = (amount - least) / spare;
            // At the corners the numbers of two edges would run into each other.
            if (0.04..0.96).contains(&share) {
                let (x, y) = to_pixel([0, 1].map(|part| from[part] + share * (to[part] - from[part])));
                canvas.draw(&PathElement::new([(x, y), (x + mark.0, y + mark.1)], MUTED))?;
                canvas.draw_text(&tick(&amount), &font(&MUTED, align), (x + number.0, y + number.1))?;
            }
        }
        Ok(())
    }
}
