//! The answer with which `dabs analyse` begins, and `dabs next` ends a campaign.

use dabs_campaign::account::{Answer, awaited};
use dabs_campaign::findings::{Analysis, Analyst, RangesQuery};
use dabs_campaign::words::listed;
use dabs_campaign::{Campaign, Settings};

use super::source::flags_to_widen;
use super::text::titled_table;

/// Empty without a goal or a limit.
pub fn answer(analyst: &Analyst, campaign: &Campaign, analyses: &[Analysis]) -> String {
    let names = listed(awaited(campaign, analyses));
    if !names.is_empty() {
        return format!("\nIt is too early to give the best settings, as the runs say too little of {names}.\n");
    }
    let Some(answer) = Answer::new(analyst, campaign, analyses) else { return String::new() };
    let best = analyst.best(campaign, &Settings::new()).ok().filter(|best| best.shown_better);
    let flags = best.map(|best| flags_to_widen(&best, campaign));
    [best_settings(&answer)].into_iter().chain(flags).chain(operating_ranges(analyst, campaign)).collect()
}

fn best_settings(answer: &Answer) -> String {
    let mut text = format!("\n== {} ==\n\n", answer.title);
    if !answer.settings.is_empty() {
        let settings: Vec<String> = answer.settings.iter().map(|own| format!("{} {}", own.factor, own.text)).collect();
        text += &format!("Best settings: {}.\n", settings.join("; "));
        text.extend(answer.other_factors.iter().map(|sentence| format!("{sentence}\n")));
        text += &format!("\n{}", titled_table(&answer.expected));
        text.extend((!answer.remarks.is_empty()).then_some("\n"));
    }
    text.extend(answer.remarks.iter().map(|remark| format!("{remark}\n")));
    text
}

/// In sentences, since the account's tables of ranges are too wide for a terminal.
fn operating_ranges(analyst: &Analyst, campaign: &Campaign) -> Option<String> {
    let lines = match analyst.operating_ranges(campaign, &RangesQuery::default()) {
        Ok(found) => {
            let warnings = found.warnings.iter().map(|warning| format!("Warning: {warning}"));
            found.conclusion.iter().cloned().chain(warnings).collect()
        }
        Err(refusal) if refusal.code.is_lack_of_ranges() => vec![format!("There are none, because {refusal}.")],
        Err(_) => return None,
    };
    Some(format!("\n== Operating ranges ==\n\n{}\n", lines.join("\n")))
}
