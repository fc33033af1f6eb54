//! The best settings, or that the runs show none.

use dabs_engine::inference::Verdict;
use serde::Serialize;
use utoipa::ToSchema;

use super::conditions::goal_in_words;
use super::table::Table;
use crate::campaign::{Campaign, Factor, Level, Settings};
use crate::findings::{Analysis, Analyst, Best};
use crate::words::{between, central, listed, titled};

const MOST_NAMED: usize = 8;

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct Answer {
    pub title: String,
    /// The factors that are not free. It is empty where no settings are shown to be better than others.
    pub settings: Vec<Setting>,
    /// Sentences on the factors that are free, or not shown to matter.
    pub other_factors: Vec<String>,
    /// What to expect at the settings.
    pub expected: Table,
    pub remarks: Vec<String>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[schema(as = BestSetting)]
pub struct Setting {
    pub factor: String,
    pub level: Level,
    /// The level with its unit.
    pub text: String,
    /// Whether the factor is shown to matter for the answer, or is fixed. Otherwise its level is only a guess.
    pub counts: bool,
}

impl Answer {
    /// None without a goal or a limit. It is not to be shown while a response is [`super::awaited`].
    pub fn new(analyst: &Analyst, campaign: &Campaign, analyses: &[Analysis]) -> Option<Self> {
        let (definition, best) = (&campaign.definition, analyst.best(campaign, &Settings::new()).ok()?);
        let setting = |(index, factor): (usize, &Factor)| {
            let level = best.setting_of(factor).filter(|_| best.shown_better && !best.free.contains(&factor.name))?;
            let matters = definition.responses.iter().zip(analyses).any(|(response, analysis)| {
                (response.is_wanted() && analysis.factors[index].verdict == Verdict::Active)
                    || (response.steady && analysis.spread.get(index).is_some_and(|spread| spread.is_clear()))
            });
            let counts = matters || definition.fixed.contains_key(&factor.name);
            Some(Setting { factor: factor.name.clone(), level: level.clone(), text: factor.with_unit(level), counts })
        };
        let settings: Vec<Setting> = definition.factors.iter().enumerate().filter_map(setting).collect();
        if settings.is_empty() {
            let mut wanted = definition.responses.iter().zip(analyses).filter(|(response, _)| response.is_wanted());
            let (title, remark) =
                match wanted.any(|(_, own)| own.factors.iter().any(|it| it.verdict == Verdict::Active)) {
                    true => (
                        "The best settings are not known yet",
                        "Some factors matter, but the runs do not yet show which of the allowed settings are best.",
                    ),
                    false => (
                        "No settings are shown to be better",
                        "The runs do not show that any settings are better than others.",
                    ),
                };
            return Some(Self {
                title: title.into(),
                settings,
                other_factors: Vec::new(),
                expected: Table::new(&[], [].into_iter()),
                remarks: [vec![remark.into()], best.findings_on_the_region(definition)].concat(),
            });
        }
        let cautions = best.warnings.iter().filter(|warning| !analyses[0].warnings.contains(warning));
        Some(Self {
            title: "Best settings".into(),
            other_factors: other_factors(campaign, &best, &settings),
            settings,
            expected: expected(campaign, &best),
            remarks: best.findings.iter().chain(&analyses[0].confirmation_summary).chain(cautions).cloned().collect(),
        })
    }
}

fn other_factors(campaign: &Campaign, best: &Best, settings: &[Setting]) -> Vec<String> {
    let guessed: Vec<&String> = settings.iter().filter(|own| !own.counts).map(|own| &own.factor).collect();
    let guess = match &guessed[..] {
        [] => None,
        [only] => Some(format!("{only} is not shown to matter, so its level is only the best guess.")),
        several => {
            Some(format!("{} are not shown to matter, so their levels are only the best guess.", listed(several)))
        }
    };
    let wanted = campaign.definition.responses.iter().filter(|response| response.is_wanted());
    let wanted = listed(wanted.map(|response| &response.name));
    let free = match best.free.len() {
        0 => None,
        1..=MOST_NAMED => Some(listed(&best.free)),
        count => Some(format!("the other {count} factors")),
    };
    let free = free.map(|names| format!("The runs rule out an effect of {names} on {wanted}, so any level will do."));
    guess.into_iter().chain(free).collect()
}

fn expected(campaign: &Campaign, best: &Best) -> Table {
    let rows = campaign.definition.responses.iter().filter_map(|response| {
        let predicted = best.responses.get(&response.name)?;
        let limits = Some(response.limits_in_words()).filter(|words| !words.is_empty());
        Some(vec![
            titled(&response.name, response.unit.as_deref()),
            central(predicted.of_mean()),
            between(predicted.of_mean()),
            between(predicted.of_next_run()),
            response.goal.map(goal_in_words).into_iter().chain(limits).collect::<Vec<String>>().join("; "),
        ])
    });
    Table::new(&["Response", "Expect", "On average (95%)", "In one run (95%)", "Goal"], rows)
}
