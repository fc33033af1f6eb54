//! The named benchmark cells: the paper's case studies and mismatch studies, and the default prior.

use super::{Cell, Lab, Trouble};
use crate::model::{Activity, FactorKind, Heredity, ModelSpace, Prior, Simulator};

/// A kind of lab with the prior that screens it, at any size.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
pub enum Setting {
    /// The paper's first case study: Beta(2, 8), σ = 0.5
    Case1,
    /// Its second: Beta(4, 6), σ = 0.5
    Case2,
    /// Its third: Beta(5, 5), σ = 0.25
    Case3,
    /// Many factors, few of them active: Beta(2, 23), σ = 0.5
    Wide,
    /// The paper's ablation cell: Beta(2, 8), σ² ~ InvGamma(3, 1), τ = 1
    Ablation,
    /// Case 1 without interactions
    MainEffects,
    /// The default prior on labs with σ = 0.5 and coefficients N(0, 1)
    DefaultPrior,
    /// The default prior on labs drawn from itself
    Default,
    /// The lab preset on labs drawn from itself
    Lab,
    /// The sparse preset on labs drawn from itself
    Sparse,
    /// The default prior on labs with at least one active factor, σ = 0.5 and coefficients N(0, 1)
    Clean,
    /// The labs of clean, with one run off by 8
    Slip,
    /// The labs of clean, with the mean moving by 4 from the first run to the last
    Drift,
    /// The labs of clean, with nothing active
    Null,
    /// The default prior on labs in which one of four labels, and the middle of a number, are off by 2
    Mixed,
    /// The default prior on labs drawn from itself, where every second factor has four labels or three numbers
    Levels,
}

/// A named benchmark.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
pub enum Study {
    /// p = 15, T from 4 to 16
    Case1,
    /// p from 10 to 26, T = 16
    Case2,
    /// p from 4 to 8, T from 8 to 24
    Case3,
    /// The ablation cell on labs with other shares of active factors
    PriorMismatch,
    /// The ablation cell on labs with weak or no heredity
    HeredityMismatch,
    /// The default prior on a grid of sizes
    Grid,
    /// The settings clean, slip, drift and null
    Troubles,
    /// Days as blocks, two responses, batches and plates of 12, 100 factors in 32 runs, and more levels than two
    Everyday,
    /// Trains each of the paper's variants of its network in the ablation cell
    Ablations,
    /// Campaigns that follow the advice to the best settings of made-up surfaces
    Goals,
    /// Verdicts, stops, intervals and limits against the truth, in labs with peaks, cliffs and thresholds
    Claims,
    /// Operating ranges from following the advice, against those from a central composite design
    Ranges,
    /// How often a hard-to-change factor is called active
    SplitPlots,
}

/// Every second factor gets four labels or three numbers, in turn.
pub fn with_more_levels(space: &ModelSpace) -> ModelSpace {
    let three_numbers = FactorKind::Number { levels: vec![-1.0, 0.0, 1.0] };
    let pattern = [FactorKind::two_levels(), FactorKind::Labels(4), FactorKind::two_levels(), three_numbers];
    let kinds = pattern.into_iter().cycle().take(space.factors()).collect();
    ModelSpace::with_factors(space.prior().clone(), kinds, vec![None; space.factors()])
}

impl Setting {
    pub fn prior(self, factors: usize) -> Prior {
        match self {
            Self::Case1 => Prior::paper(2.0, 8.0, 2.0, 1.0),
            Self::Case2 => Prior::paper(4.0, 6.0, 2.0, 1.0),
            Self::Case3 => Prior::paper(5.0, 5.0, 4.0, 0.25),
            Self::Wide => Prior::paper(2.0, 23.0, 2.0, 1.0),
            Self::Ablation => Prior::paper(2.0, 8.0, 1.0, 1.0),
            Self::MainEffects => Prior { interaction_probability: 0.0, ..Self::Case1.prior(factors) },
            Self::Sparse => Prior::sparse(),
            Self::Lab => Prior::lab(factors),
            _ => Prior::broad(factors),
        }
    }

    /// The labs, where no prior describes them.
    fn own_lab(self) -> Option<Lab> {
        Some(match self {
            Self::Clean => Lab::Troubled(Trouble::None),
            Self::Slip => Lab::Troubled(Trouble::Slip),
            Self::Drift => Lab::Troubled(Trouble::Drift),
            Self::Null => Lab::Troubled(Trouble::NothingActive),
            Self::Mixed => Lab::Mixed,
            _ => return None,
        })
    }

    /// The factors and the budget of the setting's best-known cell.
    pub fn usual_size(self) -> (usize, usize) {
        match self {
            Self::Case1 | Self::MainEffects => (15, 8),
            Self::Case2 => (26, 16),
            Self::Case3 => (6, 16),
            Self::Wide => (60, 24),
            Self::Ablation => (10, 8),
            Self::DefaultPrior | Self::Default | Self::Lab | Self::Sparse => (15, 12),
            Self::Clean | Self::Slip | Self::Drift | Self::Null => (15, 16),
            Self::Mixed => (8, 16),
            Self::Levels => (12, 20),
        }
    }

    pub fn cell(self, factors: usize, budget: usize) -> Cell {
        self.cell_with(factors, budget, "", |_| ())
    }

    /// A cell whose labs follow a changed prior, while design and decoding keep the setting's.
    pub fn cell_with(self, factors: usize, budget: usize, note: &str, change: impl Fn(&mut Prior)) -> Cell {
        let mut truth = self.prior(factors);
        if self == Self::DefaultPrior {
            truth = Prior { effect_scales: vec![2.0], ..Prior::sparse() };
        }
        change(&mut truth);
        let noise_sd = (!matches!(self, Self::Ablation | Self::Default | Self::Lab | Self::Sparse | Self::Levels))
            .then(|| 1.0 / truth.effect_scales[0]);
        let setting = serde_json::json!(self);
        let space = match self {
            Self::Mixed => {
                ModelSpace::with_factors(self.prior(factors), Lab::mixed_kinds(factors), vec![None; factors])
            }
            Self::Levels => with_more_levels(&ModelSpace::new(self.prior(factors), factors)),
            _ => ModelSpace::new(self.prior(factors), factors),
        };
        let simulated = Lab::Simulated(Simulator { space: space.with_prior(truth), noise_sd }.into());
        Cell {
            name: format!("{}, p = {factors}, T = {budget}{note}", setting.as_str().expect("a setting is a name")),
            lab: self.own_lab().unwrap_or(simulated),
            ..Cell::matched(&space, budget)
        }
    }
}

impl Study {
    /// None for a study that has a table of its own, and compares no strategies on cells.
    pub fn cells(self) -> Option<Vec<Cell>> {
        let mismatched = |note: String, change: &dyn Fn(&mut Prior)| Setting::Ablation.cell_with(10, 8, &note, change);
        let sized =
            |setting: Setting, sizes: &[(usize, usize)]| sizes.iter().map(|&(p, t)| setting.cell(p, t)).collect();
        Some(match self {
            Self::Case1 => (4..=16).step_by(2).map(|budget| Setting::Case1.cell(15, budget)).collect(),
            Self::Case2 => (10..=26).step_by(4).map(|factors| Setting::Case2.cell(factors, 16)).collect(),
            Self::Case3 => {
                sized(Setting::Case3, &[(4, 8), (4, 12), (6, 8), (6, 12), (6, 16), (8, 8), (8, 12), (8, 16), (8, 24)])
            }
            Self::PriorMismatch => {
                let fixed = [0.1, 0.2, 0.3, 0.4, 0.5]
                    .map(|probability| (format!(", share {probability}"), Activity::Fixed { probability }));
                let drawn = [(2.0, 8.0), (4.0, 6.0), (6.0, 4.0)]
                    .map(|(a, b)| (format!(", Beta({a}, {b})"), Activity::beta(a, b)));
                fixed
                    .into_iter()
                    .chain(drawn)
                    .map(|(note, activity)| mismatched(note, &|prior| prior.activity = activity))
                    .collect()
            }
            // At π = 1 the looser rules would switch on most pairs; these rates keep about the same number.
            Self::HeredityMismatch => {
                [("strong", Heredity::Strong, 1.0), ("weak", Heredity::Weak, 0.16), ("no", Heredity::None, 0.055)]
                    .into_iter()
                    .map(|(name, heredity, rate)| {
                        mismatched(format!(", {name} heredity"), &|prior| {
                            (prior.heredity, prior.interaction_probability) = (heredity, rate)
                        })
                    })
                    .collect()
            }
            Self::Troubles => [Setting::Clean, Setting::Slip, Setting::Drift, Setting::Null]
                .map(|setting| setting.cell(15, 16))
                .to_vec(),
            Self::Everyday => {
                let clean = |factors, budget, note| Setting::Clean.cell_with(factors, budget, note, |_| ());
                vec![
                    Cell { block_size: Some(6), ..clean(20, 18, ", days of 6") },
                    Cell { responses: 2, ..clean(20, 16, ", two responses") },
                    Cell { batch: 12, ..clean(30, 36, ", batches of 12") },
                    Cell { batch: 12, block_size: Some(12), ..clean(30, 36, ", plates of 12") },
                    Setting::Default.cell(100, 32),
                    Setting::Levels.cell(12, 20),
                ]
            }
            Self::Ablations | Self::Goals | Self::Claims | Self::Ranges | Self::SplitPlots => return None,
            Self::Grid => {
                let factors = [4, 8, 15, 24, 32].into_iter();
                factors.flat_map(|p| [8, 16, 32].map(|budget| Setting::Default.cell(p, budget))).collect()
            }
        })
    }
}
