//! Which strategy chooses the runs of one request.

use super::run::{Aim, Source};
use crate::campaign::opening::Opening;

/// All that decides it.
#[derive(Clone, Copy)]
pub struct RouteInputs {
    pub aim: Aim,
    /// The campaign's strategy, as it was resolved.
    pub strategy: Source,
    pub opening: Option<Opening>,
    /// Whether the new runs must share the levels of hard-to-change factors.
    pub is_whole_plot: bool,
    /// The runs that are done or open.
    pub known: usize,
    /// The runs to choose.
    pub count: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Route {
    /// The search for better settings.
    Improver,
    /// A design of this many runs that spreads over the steps of every number.
    Cover(usize),
    /// The static design, planned for this many runs in all.
    StaticFor(usize),
    /// The campaign's own strategy. Under `auto`, the planner stands in where that refuses.
    OwnStrategy,
}

pub fn route(RouteInputs { aim, strategy, opening, is_whole_plot, known, count }: RouteInputs) -> Route {
    if aim != Aim::Screen {
        return Route::Improver;
    }
    match opening.filter(|opening| opening.serves(known, count)) {
        Some(Opening::Cover(runs)) => Route::Cover(runs),
        Some(Opening::HeadStart(_)) => Route::Improver,
        // A plan for more runs would not know that later batches have other levels.
        opening if is_whole_plot && (opening.is_some() || strategy == Source::Static) => {
            Route::StaticFor(known + count)
        }
        Some(Opening::Static(runs)) => Route::StaticFor(runs),
        None => Route::OwnStrategy,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_request_has_its_route() {
        let plain = RouteInputs {
            aim: Aim::Screen,
            strategy: Source::Policy,
            opening: None,
            is_whole_plot: false,
            known: 4,
            count: 3,
        };
        let opened = |opening| RouteInputs { opening: Some(opening), ..plain };
        let in_a_plot = |inputs| RouteInputs { is_whole_plot: true, ..inputs };
        let by_static = RouteInputs { strategy: Source::Static, ..plain };
        let table = [
            (plain, Route::OwnStrategy),
            (in_a_plot(plain), Route::OwnStrategy),
            (by_static, Route::OwnStrategy),
            (in_a_plot(by_static), Route::StaticFor(7)),
            (opened(Opening::Cover(5)), Route::Cover(5)),
            (in_a_plot(opened(Opening::Cover(5))), Route::Cover(5)),
            (opened(Opening::Cover(4)), Route::OwnStrategy),
            (in_a_plot(opened(Opening::HeadStart(5))), Route::Improver),
            (opened(Opening::HeadStart(4)), Route::OwnStrategy),
            (opened(Opening::Static(8)), Route::StaticFor(8)),
            (in_a_plot(opened(Opening::Static(8))), Route::StaticFor(7)),
            (opened(Opening::Static(6)), Route::OwnStrategy),
            (RouteInputs { aim: Aim::Improve, ..opened(Opening::Cover(5)) }, Route::Improver),
        ];
        for (row, (inputs, expected)) in table.into_iter().enumerate() {
            assert_eq!(route(inputs), expected, "row {row}");
        }
    }
}
