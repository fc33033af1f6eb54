//! Choosing a budget before a campaign starts.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::campaign::{Fault, Source, check_count, invalid};
use crate::design::{Planner, Static, Strategy};
use crate::evaluate::{Figure, PowerPoint, power_curve};
use crate::model::{MAX_FACTORS, ModelSpace, Prior};
use crate::plot::{LineChart, Series};
use crate::policy::Policy;

const MAX_RUNS: usize = 128;
const MAX_POINTS: usize = 12;
const CAMPAIGNS: [usize; 2] = [20, 1000];
const PLANNER_EFFORT: f64 = 0.05;
/// Roughly the seconds that a plan takes by default, and at most.
const SECONDS: [f64; 2] = [4.0, 60.0];

#[derive(Clone, Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"factors": 8, "effect_size": 4})))]
pub struct PlanRequest {
    #[schema(minimum = 2, maximum = 128)]
    pub factors: usize,
    /// The change from low to high that is worth finding, in noise standard deviations.
    #[schema(minimum = 0, maximum = 1000)]
    pub effect_size: f64,
    /// The numbers of runs to try; a range that suits the factors if left out.
    pub budgets: Option<Vec<usize>>,
    #[serde(default)]
    pub prior: Prior,
    /// Simulated campaigns for each number of runs; as many as take a few seconds if left out.
    #[schema(minimum = 20, maximum = 1000)]
    pub campaigns: Option<usize>,
    pub seed: Option<u64>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Plan {
    /// What chose the simulated runs. The planner runs at a twentieth of its effort here, and large
    /// plans use the static design, so real campaigns tend to do a little better.
    pub strategy: Source,
    pub campaigns: usize,
    pub effect_size: f64,
    pub points: Vec<PowerPoint>,
    /// The points as an SVG chart.
    pub plot: String,
}

impl PlanRequest {
    pub fn simulate(&self, bundled: &Policy) -> Result<Plan, Fault> {
        check_count("factors", self.factors, 2, MAX_FACTORS)?;
        self.prior.validate().map_err(Fault::Invalid)?;
        if !(0.0..=1000.0).contains(&self.effect_size) {
            return Err(invalid!("effect_size is {:?}; give 0 to 1000 noise standard deviations", self.effect_size));
        }
        let usual = match self.factors {
            ..=10 => [4, 6, 8, 10, 12, 16],
            11..=32 => [4, 8, 12, 16, 24, 32],
            _ => [12, 24, 36, 48, 72, 96],
        };
        let mut budgets = self.budgets.clone().unwrap_or_else(|| usual.to_vec());
        check_count("budgets", budgets.len(), 1, MAX_POINTS)?;
        budgets.iter().try_for_each(|&runs| check_count("budgets", runs, 2, MAX_RUNS))?;
        self.campaigns
            .iter()
            .try_for_each(|&campaigns| check_count("campaigns", campaigns, CAMPAIGNS[0], CAMPAIGNS[1]))?;
        budgets.sort_unstable();
        budgets.dedup();

        let space = ModelSpace::new(self.prior.clone(), self.factors);
        // Seconds for one campaign of each budget, with and without the effect.
        let seconds = |each_run: f64| {
            let sizes = budgets.iter().map(|&runs| (runs as f64, (runs as f64 / 16.0).max(1.0)));
            let width = (self.factors as f64 / 15.0).max(1.0).powf(1.5);
            let decoding = |runs: f64, length: f64| 1e-3 * width * length + 3e-8 * space.expected_terms() * runs * runs;
            sizes.map(|(runs, length)| 2.0 * (runs * each_run * width * length + decoding(runs, length))).sum::<f64>()
        };
        let (planner, fixed) = (Planner::with_effort(PLANNER_EFFORT), Static::default());
        let (source, strategy, cost): (_, &dyn Strategy, _) =
            match budgets.iter().all(|&runs| bundled.recipe.fits(&space, runs).is_ok()) {
                true => (Source::Policy, bundled, seconds(2e-4)),
                false if seconds(4e-4) * CAMPAIGNS[0] as f64 <= 2.0 * SECONDS[0] => {
                    (Source::Planner, &planner, seconds(4e-4))
                }
                false => (Source::Static, &fixed, seconds(0.0)),
            };
        let campaigns = self.campaigns.unwrap_or(((SECONDS[0] / cost) as usize).clamp(CAMPAIGNS[0], 200));
        if cost * campaigns as f64 > SECONDS[1] {
            return Err(invalid!(
                "campaigns and budgets ask for more than the limit of about {} s of simulation; give fewer or smaller ones",
                SECONDS[1]
            ));
        }
        let points = power_curve(&space, strategy, self.effect_size, &budgets, campaigns, self.seed.unwrap_or(0));
        let points = points.map_err(|refusal| invalid!("{refusal}"))?;
        Ok(Plan { strategy: source, campaigns, effect_size: self.effect_size, plot: plot(&points), points })
    }
}

fn plot(points: &[PowerPoint]) -> String {
    let line = |name: &str, pick: fn(&PowerPoint) -> Figure| Series {
        name: Some(name.into()),
        points: points.iter().map(|point| (point.runs as f64, pick(point).mean, pick(point).margin)).collect(),
    };
    let series =
        vec![line("effect found", |point| point.detection_rate), line("false alarm", |point| point.false_alarm_rate)];
    LineChart { width: 520, x_label: "Runs", y_label: "Chance", is_share: true, series }.svg()
}
