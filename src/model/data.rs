//! The measurements of one response.

use super::Run;

#[derive(Clone, Debug, PartialEq)]
pub struct Observation {
    pub run: Run,
    pub response: f64,
    /// The blocks that the run belongs to; each has an unknown offset.
    pub blocks: Vec<u32>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Data(pub Vec<Observation>);

impl Data {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn push(&mut self, run: Run, response: f64) {
        self.0.push(Observation { run, response, blocks: Vec::new() });
    }

    pub fn runs(&self) -> impl Iterator<Item = Run> + '_ {
        self.0.iter().map(|observation| observation.run)
    }

    pub fn responses(&self) -> impl Iterator<Item = f64> + Clone + '_ {
        self.0.iter().map(|observation| observation.response)
    }

    pub fn has_blocks(&self) -> bool {
        self.0.iter().any(|observation| !observation.blocks.is_empty())
    }

    pub fn has_distinct_responses(&self) -> bool {
        self.responses().any(|response| response != self.0[0].response)
    }

    pub fn prefix(&self, count: usize) -> Self {
        Self(self.0[..count].to_vec())
    }

    /// The observations' positions in an order that depends on their content alone.
    pub fn canonical_order(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.len()).collect();
        order.sort_by(|&a, &b| {
            let (a, b) = (&self.0[a], &self.0[b]);
            a.run.cmp(&b.run).then(a.response.total_cmp(&b.response)).then(a.blocks.cmp(&b.blocks))
        });
        order
    }

    /// Sorted, so that rounding and sampling do not depend on the order of the runs.
    pub fn canonical(&self) -> Self {
        Self(self.canonical_order().into_iter().map(|index| self.0[index].clone()).collect())
    }
}

impl FromIterator<(Run, f64)> for Data {
    fn from_iter<I: IntoIterator<Item = (Run, f64)>>(rows: I) -> Self {
        Self(rows.into_iter().map(|(run, response)| Observation { run, response, blocks: Vec::new() }).collect())
    }
}
