//! Cutting a triangle where a quantity, taken as linear across it, passes a value.

pub type Place = [f64; 2];
type Vertex = (Place, Vec<f64>);

/// A convex polygon, with the values of some quantities at each corner.
#[derive(Clone)]
pub struct Patch(pub Vec<Vertex>);

impl Patch {
    pub fn places(&self) -> impl Iterator<Item = Place> + '_ {
        self.0.iter().map(|(place, _)| *place)
    }

    pub fn is_empty(&self) -> bool {
        self.0.len() < 3
    }

    pub fn area(&self) -> f64 {
        // Measuring from one corner keeps the digits of a small patch far from the origin.
        let Some(([x, y], _)) = self.0.first() else { return 0.0 };
        let twice = self.edges().map(|((from, _), (to, _))| (from[0] - x) * (to[1] - y) - (to[0] - x) * (from[1] - y));
        twice.sum::<f64>().abs() / 2.0
    }

    fn edges(&self) -> impl Iterator<Item = (&Vertex, &Vertex)> {
        self.0.iter().zip(self.0.iter().cycle().skip(1))
    }

    /// The part in which the quantity is at least the value, or with `is_above` false less than it.
    pub fn beyond(&self, quantity: usize, value: f64, is_above: bool) -> Self {
        let mut corners = Vec::new();
        for (from, to) in self.edges() {
            corners.extend(((from.1[quantity] >= value) == is_above).then(|| from.clone()));
            corners.extend(crossing(from, to, quantity, value));
        }
        Self(corners)
    }

    /// The ends of the line along which the quantity has the value, if it has.
    pub fn line(&self, quantity: usize, value: f64) -> Vec<Place> {
        self.edges().filter_map(|(from, to)| Some(crossing(from, to, quantity, value)?.0)).collect()
    }
}

fn crossing(from: &Vertex, to: &Vertex, quantity: usize, value: f64) -> Option<Vertex> {
    let (start, end) = (from.1[quantity], to.1[quantity]);
    let share = ((start >= value) != (end >= value)).then(|| (value - start) / (end - start))?;
    let between = |a: f64, b: f64| a + share * (b - a);
    let values = from.1.iter().zip(&to.1).map(|(&a, &b)| between(a, b)).collect();
    Some(([between(from.0[0], to.0[0]), between(from.0[1], to.0[1])], values))
}
