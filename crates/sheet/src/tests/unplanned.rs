//! Tables that no design laid out are read rightly, or get one question whose answer settles them.

use dabs_campaign::{Remedy, Status};
use dabs_engine::model::{Random, Stream, random};
use rand::RngExt;
use rand::seq::IndexedRandom;

use super::cases::case;
use super::*;

/// The value of `responses` that the question proposes, if the file gets one.
fn proposed(file: impl AsRef<[u8]>) -> Option<String> {
    let refusal = Proposal::read(file.as_ref(), &ImportOptions::default(), &CampaignOptions::default()).err()?;
    refusal.fault.remedies.iter().find_map(|remedy| match remedy {
        Remedy::Option { option: "responses", value, .. } if value != "TITLES" => Some(value.clone()),
        _ => None,
    })
}

fn accepted(file: &str) -> (Campaign, ImportSummary) {
    let answer = proposed(case(file)).map(|value| format!("responses={}", value.replace('#', "%23")));
    from_sheet(case(file), "", &answer.unwrap_or_default()).unwrap_or_else(|refusal| panic!("{file}: {refusal}"))
}

#[test]
fn the_proposal_is_right_and_accepting_it_is_the_last_step() {
    let plant = "Feed rate, Inlet air, Atomiser, Cone wall, Duct air, Outlet air, Filter air, Bed air, Draft, \
                 Cyclone drop, Belt load > Moisture";
    let reagents = "salt, sugar, buffer, enzyme, cofactor, chelator, crowder, primer, template, reducer > signal";
    let cases = [
        ("plant-history-inputs-dropped.csv", plant),
        ("optimiser-log.csv", "Bath, Ratio, Soak, Stir, Rinse > Gloss"),
        ("setting-tracks-others.csv", "gap, passes, melt_temperature, resin, cooling > haze"),
        ("plate-of-ten-reagents.csv", reagents),
        ("hist.csv", "pH, Temperatur, Glucose, Medium > Titer, Viabilität, OD600"),
        ("pending-results.csv", "phosphine, base, medium, heat > conversion"),
        ("row-and-column-ignored.csv", "Nitrogen, Water > Harvest in Row in Col"),
        ("type-row-under-titles.csv", "partner, heat, hold > product"),
        ("symbol-row-under-titles.csv", "partner, heat, hold > product"),
        ("outer-array-columns.csv", "Cure temp, Primer, Dwell, Passes > N"),
        ("mixture-model-columns.csv", "clay, clay-sand, clay-ash, firing, rest > strength"),
        ("treatment-code-as-response.csv", "lime, manure, mulch > crop"),
        ("room.csv", "Pressure, Binder, Speed, Humidity > Hardness"),
    ];
    let found = cases.map(|(file, _)| (file, outline(&accepted(file).0)));
    assert_eq!(found, cases.map(|(file, expected)| (file, expected.to_owned())));
    assert!(accepted("room.csv").0.definition.factors[3].measured && proposed(case("room.csv")).is_none());
    let units = accepted("symbol-row-under-titles.csv").0.definition.factors.into_iter().map(|factor| factor.unit);
    assert_eq!(units.collect::<Vec<_>>(), [None, Some("C".into()), Some("min".into())]);
}

#[test]
fn another_result_is_no_factor_that_was_left_out() {
    let named = "responses=burr&factors=speed,feed,depth";
    let (campaign, _) = from_sheet(case("other-result-offered-as-factor.csv"), "", named).unwrap();
    assert!(campaign.definition.left_out.is_empty());
    let (_, summary) = from_sheet(case("nine-measured-columns.csv"), "", "responses=yield").unwrap();
    assert!(summary.warnings.iter().any(|warning| warning.contains("look like further results")));
}

#[test]
fn what_no_campaign_can_hold_is_refused_with_its_cause() {
    let rows: String = (0..2002).map(|row| format!("line {},{}\n", row / 2, row * 37 % 101)).collect();
    let refused = from_sheet(format!("line,harvest\n{rows}").into_bytes(), "", "factors=line").map(drop);
    assert_refused(refused, "1001 levels, over the limit of 1000");
}

#[test]
fn words_among_results_say_that_a_run_is_open_or_has_failed() {
    let tally = accepted("pending-results.csv").0.tally();
    assert_eq!((tally.observed, tally.pending), (18, 54));
    let (campaign, _) = accepted("inf-for-a-failed-run.csv");
    let failed: Vec<String> = campaign.runs.iter().filter(|run| run.status == Status::Failed).map(line).collect();
    assert!(failed.len() == 4 && failed.iter().all(|run| run.starts_with("64 4")), "{failed:?}");

    let campaign = &mut super::campaign(json!({"responses": [{"name": "y"}, {"name": "z"}]}));
    for _ in 0..2 {
        upload(campaign, "heat,wait,y,z\n140,10,Failed,\n180,10,-inf,3\n180,20,TBD,4\n", "").unwrap();
    }
    let statuses: Vec<Status> = campaign.runs.iter().map(|run| run.status).collect();
    assert_eq!(statuses, [Status::Failed, Status::Observed, Status::Observed]);
    assert_eq!(campaign.runs[1].note.as_deref(), Some("y: -inf"));
}

#[test]
fn only_a_row_that_describes_the_titles_joins_the_header() {
    let runs = "A,20,5,61\nB,20,9,65\nA,40,9,72\nB,40,5,70\n";
    for header in
        ["Factor 1,Factor 2,Factor 3,Response 1\nType,heat,wait,y", "Type,heat,wait,y\ntext,numeric,numeric,response"]
    {
        let (campaign, _) = from_sheet(format!("{header}\n{runs}"), "", "").unwrap();
        assert_eq!((&*outline(&campaign), &campaign.definition.factors[1].unit), ("Type, heat, wait > y", &None));
    }
    let levels =
        "part,glue,seal\nUnit,old,pass\nUnit,new,fail\nKit,old,pass\nKit,new,pass\nUnit,old,pass\nKit,new,fail\n";
    assert_eq!(from_sheet(levels, "", "").unwrap().0.runs.len(), 6);
}

#[test]
fn a_fail_is_a_result_only_among_single_trials() {
    let statuses = |results: [&str; 3]| {
        let campaign = &mut super::campaign(json!({"responses": [{"name": "y", "kind": "proportion"}]}));
        upload(
            campaign,
            format!("heat,wait,y\n140,10,{}\n180,10,{}\n180,20,{}\n", results[0], results[1], results[2]),
            "",
        )
        .unwrap();
        campaign.runs.iter().map(|run| run.status == Status::Failed).collect::<Vec<_>>()
    };
    assert_eq!(statuses(["pass", "failed", "aborted"]), [false, false, true]);
    assert_eq!(statuses(["3 of 5", "failed", "inf"]), [false, true, true]);
}

#[test]
fn a_label_keeps_its_spelling() {
    let labels = |campaign: &Campaign| -> Vec<String> {
        campaign.definition.factors.iter().flat_map(|factor| &factor.levels).map(ToString::to_string).collect()
    };
    for kinds in ["", "kinds=Clone:categorical,Batch:categorical"] {
        let found = labels(&from_sheet(case("clones.xlsx"), "", kinds).unwrap().0);
        assert!(["2E5", "1E10", "3.1", "3.10"].iter().all(|label| found.contains(&label.to_string())), "{found:?}");
    }
    let lots = "resin,heat,y\n007,1,5.1\n007,2,6.3\n012,1,7.7\n012,2,9.2\n007,1,5.3\n012,2,9.4\n";
    assert_eq!(labels(&from_sheet(lots, "", "").unwrap().0)[..2], ["007", "012"]);
    let times = lots.replace("resin", "Batch time").replace("007", "0.5").replace("012", "1.0");
    assert!(from_sheet(times, "", "").unwrap().0.definition.factors[0].is_numeric());
}

fn normal(rng: &mut Random) -> f64 {
    (0..12).map(|_| rng.random::<f64>()).sum::<f64>() - 6.0
}

/// Each input's values, which are drawn freely, move together as in a plant, or close in on a point as an optimiser's do.
fn inputs(rng: &mut Random) -> Vec<Vec<f64>> {
    let (count, kind) = (*[2, 3, 4, 5, 8, 12, 30].choose(rng).unwrap(), rng.random_range(0..3));
    let rows = rng.random_range(14..60).max(count + 8);
    let load: Vec<f64> = (0..rows).map(|_| normal(rng)).collect();
    let input = |_| {
        let (together, aim) = (rng.random_range(-1.5..1.5), normal(rng));
        let value = |row: usize| match kind {
            0 => rng.random_range(-2.0..2.0),
            1 => together * load[row] + normal(rng),
            _ => aim + normal(rng) * 2.0 * 0.95_f64.powi(row as i32),
        };
        (0..rows).map(value).collect()
    };
    (0..count).map(input).collect()
}

/// A table's text, with the titles of its inputs and of its results.
fn unplanned(rng: &mut Random) -> (String, [Vec<String>; 2]) {
    let inputs = inputs(rng);
    let mut columns: Vec<Vec<String>> = Vec::new();
    for values in &inputs {
        let mut sorted = values.clone();
        sorted.sort_by(f64::total_cmp);
        let (form, bound) = (rng.random_range(0..8), sorted[rng.random_range(4..values.len() - 4)]);
        let cell = |value: &f64| match form {
            0 => (if *value < bound { "north" } else { "south" }).to_owned(),
            1 => format!("{:.0}", 150.0 + 10.0 * value),
            _ => format!("{:.2}", 40.0 + 5.0 * value),
        };
        let cells: Vec<String> = values.iter().map(cell).collect();
        columns.push(if columns.contains(&cells) {
            values.iter().map(|value| format!("{value:.3}")).collect()
        } else {
            cells
        });
    }
    let results: Vec<String> = ["gloss", "haze", "yield", "moisture"]
        .sample(rng, 3)
        .take(rng.random_range(1..4))
        .map(|title| title.to_string())
        .collect();
    for _ in &results {
        let slopes: Vec<f64> = inputs.iter().map(|_| normal(rng) * f64::from(rng.random_bool(0.5))).collect();
        let signal = |row: usize| inputs.iter().zip(&slopes).map(|(values, slope)| values[row] * slope).sum::<f64>();
        columns.push((0..inputs[0].len()).map(|row| format!("{:.2}", 80.0 + signal(row) + normal(rng))).collect());
    }
    let name = |input: usize| {
        format!(
            "{} {}",
            ["inlet", "outlet", "wall", "duct", "bed"][input % 5],
            ["air", "flow", "heat", "load", "drop", "output"][input / 5]
        )
    };
    let titles = [(0..inputs.len()).map(name).collect(), results];
    let line = |row: usize| columns.iter().map(|cells| &*cells[row]).collect::<Vec<_>>().join(",") + "\n";
    (titles.concat().join(",") + "\n" + &(0..inputs[0].len()).map(line).collect::<String>(), titles)
}

#[test]
fn unplanned_tables_are_never_misread_and_get_one_question_at_most() {
    let seeds = dabs_fuzz::rounds() as u64 / 15;
    let (mut asked, mut misread) = (0, Vec::new());
    for seed in 0..seeds {
        let (text, [inputs, results]) = unplanned(&mut random(seed, Stream::Evaluation, [2, 0]));
        let answer = proposed(&text).map(|_| format!("responses={}", results.join(",")));
        asked += u64::from(answer.is_some());
        let found = from_sheet(&text, "", &answer.unwrap_or_default()).map(|(campaign, _)| outline(&campaign));
        if found != Ok(format!("{} > {}", inputs.join(", "), results.join(", "))) {
            misread.push(format!("seed {seed}: {found:?} of {} inputs and {results:?}", inputs.len()));
        }
    }
    println!("{seeds} tables, of which {asked} asked first and {} were misread", misread.len());
    assert!(misread.is_empty(), "{}", misread.join("\n"));
}
