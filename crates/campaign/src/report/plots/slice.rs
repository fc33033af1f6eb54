//! A plane through the best settings, with the predictions on it: two numbers, or three components of a mixture.

use std::ops::Range;

use dabs_engine::model::Point;

use super::bands::{Patch, Place};
use crate::campaign::{
    Campaign, Diagnostic, Factor, FactorScale, Level, Response, Settings, Status, Transform, diagnostic,
};
use crate::findings::{Analysis, Analyst};

/// The mesh has this many steps along each side.
const STEPS: usize = 16;
/// A share of the narrowest range of its components.
const SMALLEST_TRIANGLE: f64 = 0.05;
pub(super) const TRIANGLE_HEIGHT: f64 = 0.866;

pub struct Slice<'a> {
    pub(super) campaign: &'a Campaign,
    /// The two factors on the axes, or the three at the triangle's left, right and top.
    pub(super) factors: Vec<usize>,
    /// Where all other factors stand.
    anchor: Vec<Level>,
    /// Whether `anchor` is the best settings, or a set point.
    pub(super) has_best: bool,
    /// The standard deviation of the drawn response's noise, and whether that is one of its logarithm.
    pub(super) noise: (f64, bool),
}

impl<'a> Slice<'a> {
    /// Through the best settings. `names` may leave out some or all of the factors, which are then the likeliest to matter.
    pub fn new(
        analyst: &Analyst,
        campaign: &'a Campaign,
        analysis: &Analysis,
        names: &[&String],
    ) -> Result<Self, Diagnostic> {
        let best = analyst.best(campaign, &Settings::new()).ok();
        let slice =
            Self::through(campaign, best.as_ref().map(|best| &best.settings), analysis.ranked_factors(), names)?;
        let noise = (analysis.noise_sd.map_or(0.0, |sd| sd.mean), analysis.transform == Transform::Log);
        Ok(Self { noise, has_best: slice.has_best && best.is_some_and(|best| best.shown_better), ..slice })
    }

    /// Without `settings`, through the middle of the runs. The first of `others` that suit stand in for missing `names`.
    pub(super) fn through(
        campaign: &'a Campaign,
        settings: Option<&Settings>,
        mut others: Vec<usize>,
        names: &[&String],
    ) -> Result<Self, Diagnostic> {
        let definition = &campaign.definition;
        let mixture_of = |factor: usize| {
            definition.mixtures.iter().position(|mixture| mixture.factors.contains(&definition.factors[factor].name))
        };
        let anchor: Vec<Level> = match settings {
            Some(settings) => definition
                .factors
                .iter()
                .map(|factor| settings.get(&factor.name).cloned().unwrap_or(Level::Absent))
                .collect(),
            None => definition.values_at(&campaign.region(&Settings::new())?.nearest(&middle(campaign)), &[]),
        };
        let is_number = |&factor: &usize| {
            let own = &definition.factors[factor];
            own.is_numeric() && !own.is_too_large() && (own.measured || !anchor[factor].is_absent())
        };
        let mut factors: Vec<usize> =
            names.iter().map(|name| definition.factor_index("factors", name)).collect::<Result<_, _>>()?;
        others.retain(|factor| is_number(factor) && !factors.contains(factor));
        let mixture = factors.first().or(others.first()).and_then(|&first| mixture_of(first));
        let size = if mixture.is_some() { 3 } else { 2 };
        let missing = size - factors.len().min(size);
        factors.extend(others.into_iter().filter(|&other| mixture_of(other) == mixture).take(missing));
        let suits = |(place, factor): (usize, &usize)| {
            is_number(factor) && mixture_of(*factor) == mixture && !factors[..place].contains(factor)
        };
        if factors.len() != size || !factors.iter().enumerate().all(suits) {
            return Err(diagnostic!(
                AxesUnfit,
                "a contour plot needs two numbers that are in no mixture, or three components of one; name them as x, y and z"
            ));
        }
        let slice = Self { campaign, factors, anchor, has_best: settings.is_some(), noise: (0.0, false) };
        // Where other components take nearly the whole total, a triangle through that recipe would be a mere point.
        let narrowest =
            (0..size).map(|axis| slice.ends(axis)).map(|[least, most]| most - least).fold(f64::MAX, f64::min);
        if slice.is_triangle() && slice.has_best && slice.spare() < SMALLEST_TRIANGLE * narrowest {
            let names: Vec<&String> = slice.factors.iter().map(|&factor| &definition.factors[factor].name).collect();
            return Self::through(campaign, None, Vec::new(), &names);
        }
        Ok(slice)
    }

    pub(super) fn is_triangle(&self) -> bool {
        self.factors.len() == 3
    }

    pub(super) fn factor(&self, axis: usize) -> &Factor {
        &self.campaign.definition.factors[self.factors[axis]]
    }

    /// The least and the most of the factor on this axis.
    pub(super) fn ends(&self, axis: usize) -> [f64; 2] {
        let [a, b] = [self.factor(axis).low(), self.factor(axis).high()].map(|end| end.number().unwrap_or_default());
        [a.min(b), a.max(b)]
    }

    /// Each component's amount beyond its least.
    fn extras(&self, values: &[Level]) -> [f64; 3] {
        [0, 1, 2].map(|axis| values[self.factors[axis]].number().unwrap_or_default() - self.ends(axis)[0])
    }

    /// What the three components share out beyond their least.
    pub(super) fn spare(&self) -> f64 {
        self.extras(&self.anchor).iter().sum()
    }

    pub(super) fn on_axis(&self, axis: usize, value: f64) -> f64 {
        if self.factor(axis).scale == FactorScale::Log { value.log10() } else { value }
    }

    /// Where settings fall on the plane, whatever the other factors are.
    pub(super) fn place_of(&self, values: &[Level]) -> Option<Place> {
        let place = if self.is_triangle() {
            let [left, right, top] = self.extras(values);
            [right + top / 2.0, top * TRIANGLE_HEIGHT].map(|length| length / (left + right + top))
        } else {
            let [x, y] = [0, 1].map(|axis| Some(self.on_axis(axis, values[self.factors[axis]].number()?)));
            [x?, y?]
        };
        place.iter().all(|length| length.is_finite()).then_some(place)
    }

    pub(super) fn values_at(&self, [x, y]: Place) -> Vec<Level> {
        let amounts = if self.is_triangle() {
            let top = y / TRIANGLE_HEIGHT;
            let shares = [1.0 - x - top / 2.0, x - top / 2.0, top];
            (0..3).map(|axis| self.ends(axis)[0] + shares[axis].max(0.0) * self.spare()).collect()
        } else {
            let value = |axis: usize, length: f64| {
                if self.factor(axis).scale == FactorScale::Log { 10_f64.powf(length) } else { length }
            };
            vec![value(0, x), value(1, y)]
        };
        let mut values = self.anchor.clone();
        self.factors.iter().zip(amounts).for_each(|(&factor, amount)| values[factor] = Level::from_f64(amount));
        values
    }

    /// The stretch of an axis that holds the factor's range and all runs, such as the star runs of a composite design.
    pub(super) fn extent(&self, axis: usize) -> Range<f64> {
        let [least, most] = self.ends(axis).map(|end| self.on_axis(axis, end));
        let room = 0.04 * (most - least);
        let beyond =
            self.runs().map(|place| place[axis]).filter(|at| !(least - 1e-6 * room..=most + 1e-6 * room).contains(at));
        beyond.fold(least..most, |range, at| range.start.min(at - room)..range.end.max(at + room))
    }

    pub(super) fn best(&self) -> Option<Place> {
        self.place_of(&self.anchor).filter(|_| self.has_best)
    }

    pub(super) fn runs(&self) -> impl Iterator<Item = Place> {
        self.campaign.with_status(Status::Observed).filter_map(|run| self.place_of(&run.settings))
    }

    fn node(&self, across: usize, up: usize) -> Place {
        let [across, up] = [across, up].map(|step| step as f64 / STEPS as f64);
        if self.is_triangle() {
            return [across + up / 2.0, up * TRIANGLE_HEIGHT];
        }
        [(0, across), (1, up)].map(|(axis, share)| {
            let [low, high] = self.ends(axis).map(|end| self.on_axis(axis, end));
            low + share * (high - low)
        })
    }

    /// The allowed part of the plane. Its corners have the predictions of this response and of those with limits, and
    /// NaN where there is none.
    pub(super) fn patches(&self, analyst: &Analyst, response: usize) -> Result<Vec<Patch>, Diagnostic> {
        self.mesh(|settings| {
            let means_of = |(index, own): (usize, &Response)| match index == response || own.has_limit() {
                true => analyst.means_at(self.campaign, index, settings),
                false => Ok(None),
            };
            self.campaign.definition.responses.iter().enumerate().map(means_of).collect()
        })
    }

    /// The allowed part of the plane. `quantities` gives each one's values at some settings, if it has any. The amounts of
    /// the plane's factors follow them in each corner.
    pub(super) fn mesh(
        &self,
        quantities: impl FnOnce(&[Vec<Level>]) -> Result<Vec<Option<Vec<f64>>>, Diagnostic>,
    ) -> Result<Vec<Patch>, Diagnostic> {
        let definition = &self.campaign.definition;
        let is_node = |&(across, up): &(usize, usize)| !self.is_triangle() || across + up <= STEPS;
        let nodes: Vec<(usize, usize)> =
            (0..=STEPS).flat_map(|across| (0..=STEPS).map(move |up| (across, up))).filter(is_node).collect();
        let settings: Vec<Vec<Level>> =
            nodes.iter().map(|&(across, up)| self.values_at(self.node(across, up))).collect();
        let predictions = quantities(&settings)?;
        let corner = |node: (usize, usize)| {
            let index = nodes.binary_search(&node).ok()?;
            let means = predictions.iter().map(|means| means.as_ref().map_or(f64::NAN, |means| means[index]));
            let amounts = self.factors.iter().filter_map(|&factor| settings[index][factor].number());
            Some((self.node(node.0, node.1), means.chain(amounts).collect()))
        };
        let triangles = nodes
            .iter()
            .flat_map(|&(x, y)| [[(x, y), (x + 1, y), (x, y + 1)], [(x + 1, y), (x + 1, y + 1), (x, y + 1)]]);
        let patches = triangles.filter_map(|corners| corners.into_iter().map(corner).collect::<Option<_>>().map(Patch));
        let bounded = if self.is_triangle() { 0..3 } else { 0..0 };
        let within_bounds = |patch: Patch| {
            let cut = |patch: Patch, axis: usize| {
                patch.beyond(predictions.len() + axis, self.ends(axis)[1] + 1e-9 * self.spare(), false)
            };
            bounded.clone().fold(patch, cut)
        };
        let permits = definition.permits();
        let is_allowed =
            |patch: &Patch| !patch.is_empty() && permits(&self.campaign.point(&self.values_at(centre(patch))));
        Ok(patches.map(within_bounds).filter(is_allowed).collect())
    }
}

pub(super) fn centre(patch: &Patch) -> Place {
    [0, 1].map(|axis| patch.places().map(|place| place[axis]).sum::<f64>() / patch.0.len() as f64)
}

/// Each number's average over the runs, and the first of any labels.
fn middle(campaign: &Campaign) -> Point {
    let points: Vec<_> = campaign.with_status(Status::Observed).map(|run| campaign.point(&run.settings)).collect();
    let average = |(index, factor): (usize, &Factor)| match factor.is_numeric() && !points.is_empty() {
        true => points.iter().map(|point| point.level(index)).sum::<f64>() / points.len() as f64,
        false => -1.0,
    };
    Point::new(campaign.definition.factors.iter().enumerate().map(average))
}
