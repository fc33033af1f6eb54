//! The measurements of one response.

use std::hash::{Hash, Hasher};

use super::{NoiseHint, Point, Precedents};

/// The side of a limit on which a result lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Censored {
    Below,
    Above,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Observation {
    pub point: Point,
    /// The limit, if the result is censored.
    pub response: f64,
    /// The blocks that the run belongs to; each has an unknown offset. Every run lists the kinds of block in one order.
    pub blocks: Vec<u32>,
    /// Its place in the true order of the runs, where that is known. A batch shares one.
    pub position: Option<u32>,
    /// Whether the lab vouches for it, so that it cannot be faulty.
    pub trusted: bool,
    pub censored: Option<Censored>,
    /// Its noise variance is that of a usual run, divided by this.
    pub weight: f64,
    /// Runs with the same number share an error, because a factor was set once for all of them.
    pub plot: Option<u32>,
    /// Runs with the same number, settings and blocks may be mere readings of one run.
    pub sitting: Option<u32>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Data {
    pub rows: Vec<Observation>,
    pub noise: NoiseHint,
    /// What earlier campaigns showed of the response.
    pub precedents: Precedents,
}

impl Observation {
    pub fn new(point: Point, response: f64) -> Self {
        Self {
            point,
            response,
            blocks: Vec::new(),
            position: None,
            trusted: false,
            censored: None,
            weight: 1.0,
            plot: None,
            sitting: None,
        }
    }
}

impl Data {
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// Adds a run that was done after all the others.
    pub fn push(&mut self, point: impl Into<Point>, response: f64) {
        let position = Some(self.next_position());
        self.rows.push(Observation { position, ..Observation::new(point.into(), response) });
    }

    pub fn next_position(&self) -> u32 {
        self.rows.iter().filter_map(|row| row.position).max().map_or(0, |last| last.saturating_add(1))
    }

    pub fn points(&self) -> impl Iterator<Item = &Point> + Clone {
        self.rows.iter().map(|row| &row.point)
    }

    pub fn responses(&self) -> impl Iterator<Item = f64> + Clone + '_ {
        self.rows.iter().map(|row| row.response)
    }

    pub fn has_blocks(&self) -> bool {
        self.rows.iter().any(|row| !row.blocks.is_empty())
    }

    pub fn has_censored(&self) -> bool {
        self.rows.iter().any(|row| row.censored.is_some())
    }

    pub fn has_distinct_responses(&self) -> bool {
        self.responses().any(|response| response != self.rows[0].response)
    }

    /// Other rows of the same response.
    pub fn with_rows(&self, rows: impl IntoIterator<Item = Observation>) -> Self {
        Self { rows: rows.into_iter().collect(), noise: self.noise, precedents: self.precedents.clone() }
    }

    /// The same rows, with nothing learned from earlier campaigns.
    pub fn alone(&self) -> Self {
        Self { precedents: Precedents::default(), ..self.clone() }
    }

    pub fn prefix(&self, count: usize) -> Self {
        self.with_rows(self.rows[..count].iter().cloned())
    }

    /// The rows' indices in an order that depends on their content alone.
    pub fn canonical_order(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.len()).collect();
        order.sort_by(|&a, &b| {
            let (a, b) = (&self.rows[a], &self.rows[b]);
            let rest = |row: &Observation| {
                (row.position, row.trusted, row.censored, row.weight.to_bits(), row.plot, row.sitting)
            };
            (a.point.cmp(&b.point))
                .then(a.response.total_cmp(&b.response))
                .then_with(|| a.blocks.cmp(&b.blocks))
                .then_with(|| rest(a).cmp(&rest(b)))
        });
        order
    }

    /// Sorted, so that rounding and sampling do not depend on the order in which results came.
    pub fn canonical(&self) -> Self {
        self.with_rows(self.canonical_order().into_iter().map(|index| self.rows[index].clone()))
    }
}

/// Runs in no known order.
impl<P: Into<Point>> FromIterator<(P, f64)> for Data {
    fn from_iter<I: IntoIterator<Item = (P, f64)>>(rows: I) -> Self {
        Self::default().with_rows(rows.into_iter().map(|(point, response)| Observation::new(point.into(), response)))
    }
}

/// Results and weights are finite.
impl Eq for Observation {}

impl Hash for Observation {
    fn hash<H: Hasher>(&self, state: &mut H) {
        // Adding zero turns -0 into 0, which it equals.
        (&self.point, (self.response + 0.0).to_bits()).hash(state);
    }
}

impl Eq for Data {}

impl Hash for Data {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.rows.hash(state);
    }
}
