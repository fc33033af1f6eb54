//! One response against another: what the region allows, the runs, the limits and the best compromise.

use dabs_engine::inference::Estimate;
use dabs_engine::model::{Stream, random};
use plotters::prelude::*;

use super::contour::{draw_best, draw_run, draw_symbols};
use super::subject::WIDTH;
use crate::campaign::{Campaign, Diagnostic, Level, Settings, Status, diagnostic};
use crate::findings::{Analyst, too_few_results};
use crate::plot::{ACCENT, Axes, INK, VEIL, WARNING, label, padded, svg};
use crate::words::titled;

const SAMPLES: usize = 300;
const HEIGHT: u32 = 340;

pub struct TradeOff<'a> {
    campaign: &'a Campaign,
    /// The one across, and the one up.
    responses: [usize; 2],
    /// Settings from all over the region, with both predictions.
    pub(super) samples: Vec<(Vec<Level>, (f64, f64))>,
    pub(super) best: Option<[Estimate; 2]>,
}

impl<'a> TradeOff<'a> {
    pub fn new(analyst: &Analyst, campaign: &'a Campaign, responses: [usize; 2]) -> Result<Self, Diagnostic> {
        let definition = &campaign.definition;
        if responses[0] == responses[1] || responses.iter().any(|&response| response >= definition.responses.len()) {
            return Err(diagnostic!(AxesUnfit, "a trade-off needs two responses; name them as x and y"));
        }
        let (region, rng) = (campaign.region(&Settings::new())?, &mut random(0, Stream::Design, [0, 0]));
        let settings: Vec<Vec<Level>> =
            (0..SAMPLES).map(|_| definition.values_at(&region.draw_inside(0.7, rng), &[])).collect();

        let names = responses.map(|response| &definition.responses[response].name);
        let means = |axis: usize| {
            let too_few = || diagnostic!(TooFewResults, "{}", too_few_results(&[names[axis]]));
            analyst.means_at(campaign, responses[axis], &settings)?.ok_or_else(too_few)
        };
        let places = means(0)?.into_iter().zip(means(1)?);
        let samples = settings.into_iter().zip(places).collect();
        let best = analyst.best(campaign, &Settings::new()).ok();
        Ok(Self {
            campaign,
            responses,
            samples,
            best: best.map(|best| names.map(|name| best.responses[name].of_mean())),
        })
    }

    pub fn svg(&self) -> String {
        let [across, up] = self.responses.map(|response| &self.campaign.definition.responses[response]);
        let possible: Vec<(f64, f64)> = self.samples.iter().map(|(_, place)| *place).collect();
        let observed = self.campaign.with_status(Status::Observed);
        let runs = observed
            .filter_map(|run| Some((run.result(self.responses[0])?.value(), run.result(self.responses[1])?.value())));
        let runs: Vec<(f64, f64)> = runs.collect();
        let [x, y] = [(0, across), (1, up)].map(|(axis, own)| {
            let marks = possible.iter().chain(&runs).map(|&place| <[f64; 2]>::from(place)[axis]);
            let best = self.best.into_iter().flat_map(|best| [best[axis].lower, best[axis].upper]);
            padded(marks.chain(best).chain(own.at_least).chain(own.at_most))
        });
        // For each limit: its line, and the far corner of the part that breaks it.
        let limits = [
            across.at_least.map(|at| [(at, y.end), (at, y.start), (x.start, y.start)]),
            across.at_most.map(|at| [(at, y.end), (at, y.start), (x.end, y.start)]),
            up.at_least.map(|at| [(x.end, at), (x.start, at), (x.start, y.start)]),
            up.at_most.map(|at| [(x.end, at), (x.start, at), (x.start, y.end)]),
        ];
        let [x_title, y_title] = [across, up].map(|own| label(&titled(&own.name, own.unit.as_deref())));
        svg((WIDTH, HEIGHT + 26), |canvas| {
            let area = canvas.clone().shrink((0, 0), (WIDTH, HEIGHT));
            let mut chart = Axes::new(x, &x_title, y, &y_title).draw(&area)?;
            for [from, to, corner] in limits.into_iter().flatten() {
                chart.draw_series([Rectangle::new([from, corner], VEIL.filled())])?;
                chart.draw_series([PathElement::new([from, to], WARNING.stroke_width(2))])?;
            }
            chart.draw_series(possible.iter().map(|&place| Circle::new(place, 3, ACCENT.mix(0.25).filled())))?;
            runs.iter().try_for_each(|place| draw_run(canvas, chart.backend_coord(place)))?;
            if let Some([x, y]) = self.best {
                let intervals = [[(x.lower, y.mean), (x.upper, y.mean)], [(x.mean, y.lower), (x.mean, y.upper)]];
                chart.draw_series(intervals.map(|ends| PathElement::new(ends, INK)))?;
                draw_best(canvas, chart.backend_coord(&(x.mean, y.mean)))?;
            }
            draw_symbols(canvas, HEIGHT as i32 + 12, self.best.is_some(), limits.iter().any(Option::is_some))
        })
    }
}
