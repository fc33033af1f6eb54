//! What becomes of rows that the campaign has seen, or has not.

use dabs_campaign::{Level, Source, Status};

use super::*;

const HEADER: &str = "heat,wait,output\n";
const MEASURED: &str = "140,10,50.1\n180,10,60.2\n140,20,52.3\n180,20,63.4\n";

/// The counts of created, updated and unchanged runs.
#[track_caller]
fn send(campaign: &mut Campaign, rows: &str, query: &str) -> [usize; 3] {
    let header = if rows.starts_with(char::is_alphabetic) { "" } else { HEADER };
    let summary = upload(campaign, format!("{header}{rows}"), query).unwrap();
    [summary.created, summary.updated, summary.unchanged]
}

pub fn hand_out(campaign: &mut Campaign, settings: [f64; 2]) -> usize {
    let blocks = vec![None; campaign.definition.blocks.len()];
    campaign.add_run(settings.map(Level::from_f64).into(), Source::Planner, blocks).unwrap()
}

#[test]
fn another_files_equal_counts_are_asked_about_and_then_known() {
    let campaign = &mut campaign(json!({}));
    let first = "140,10,0\n180,10,3\n140,20,0\n180,20,2\n";
    let second = "140,10,0\n180,10,3\n140,20,0\n180,20,1\n";
    assert_eq!(send(campaign, first, ""), [4, 0, 0]);
    assert_refused(upload(campaign, format!("{HEADER}{second}"), ""), "further runs, say so with ?resent=false");
    let summary = upload(campaign, format!("{HEADER}{second}"), "resent=false").unwrap();
    assert!(
        summary.created == 4
            && summary.warnings.concat().contains("rows 2 to 4, with the settings and results of runs 1 to 3")
    );
    assert_eq!([send(campaign, first, ""), send(campaign, second, "")], [[0, 0, 4]; 2]);
    assert_eq!(send(campaign, &format!("{second}{first}140,10,0\n"), ""), [1, 0, 8]);
    assert_eq!(send(campaign, first, "replicates=true"), [4, 0, 0]);
}

#[test]
fn an_edited_file_is_asked_about_and_a_replicate_with_a_value_in_common_is_not() {
    let campaign = &mut campaign(json!({}));
    send(campaign, MEASURED, "");
    let edited = format!("{HEADER}{}", MEASURED.replace("63.4", "64.3"));
    assert_refused(upload(campaign, &edited, ""), "those runs, say so with ?resent=true");
    let summary = upload(campaign, edited, "resent=true").unwrap();
    assert_eq!([summary.created, summary.unchanged], [1, 3]);
    assert!(summary.warnings.concat().contains("An earlier version of this file held run 4"));
    assert_eq!(serde_json::json!(summary)["warning_details"][1]["code"], "runs_missing_from_file");
    assert_eq!(
        summary.not_stored.iter().map(|row| (row.row, row.run.unwrap())).collect::<Vec<_>>(),
        [(2, 1), (3, 2), (4, 3)]
    );
    assert_eq!(send(campaign, "140,10,50.1\n", "resent=true"), [0, 0, 1]);
    assert_eq!(send(campaign, "140,10,50.1\n180,10,60.9\n140,20,52.0\n", ""), [3, 0, 0]);
}

#[test]
fn the_same_values_under_other_numbers_are_asked_about() {
    let numbered = |title: &str, first: usize| {
        let rows: String = MEASURED.lines().zip(first..).map(|(row, number)| format!("{number},{row}\n")).collect();
        format!("{title},{HEADER}{rows}")
    };
    let campaign = &mut campaign(json!({}));
    send(campaign, &numbered("run", 1), "");
    assert_refused(upload(campaign, numbered("run", 5), ""), "if they are those runs, say so with ?resent=true");
    assert_eq!(send(campaign, &numbered("run", 5), "resent=true"), [0, 0, 4]);
    assert_eq!(send(campaign, MEASURED, ""), [0, 0, 4]);
}

#[test]
fn a_file_is_known_after_corrections_and_changes_to_the_campaign() {
    let campaign = &mut campaign(json!({}));
    send(campaign, MEASURED, "");
    correct(campaign, 0, json!({"response": 51, "settings": {"heat": 141, "wait": 10}}));
    let change = json!({"add_responses": [{"name": "purity"}], "add_factors": [{"name": "stir", "so_far": -1}]});
    campaign.amend(&serde_json::from_value(change).unwrap(), &[], &Author::default()).unwrap();
    let wider = format!("heat,wait,output,stir,purity\n{}", MEASURED.replace('\n', ",-1,9\n"));
    assert_eq!(send(campaign, &wider, ""), [0, 4, 0]);
    correct(campaign, 1, json!({"responses": {"purity": 8}}));
    assert_eq!(send(campaign, &wider, ""), [0, 0, 4]);
    assert_eq!(lines(campaign)[..2], ["141 10 -1 = 51 | 9", "180 10 -1 = 60.2 | 8"]);
}

#[test]
fn the_labs_ids_gather_readings_over_uploads() {
    let campaign = &mut campaign(json!({}));
    let file = "Run ID,heat,wait,output\nR1,140,10,50\nR2,180,10,60\n";
    send(campaign, file, "");
    assert_eq!(send(campaign, &format!("{file}R1,140,10,51\n"), ""), [0, 1, 1]);
    assert_eq!(send(campaign, file, ""), [0, 0, 2]);
    assert_eq!(lines(campaign), ["140 10 = 50 51", "180 10 = 60"]);
    assert_refused(upload(campaign, file.replace("60", "66"), ""), "row 3: run 2 has the id \"R2\"");
    assert_refused(upload(campaign, file.replace("R2", "R1"), ""), "row 3 has the run_id of row 2 but other settings");
}

#[test]
fn a_design_opens_its_runs_once_and_its_results_close_them() {
    let campaign = &mut campaign(json!({}));
    let design = "RunOrder,heat,wait\n2,140,10\n1,180,20\n";
    assert_eq!([send(campaign, design, ""), send(campaign, design, "")], [[2, 0, 0], [0, 0, 0]]);
    assert_eq!(send(campaign, "RunOrder,heat,wait,output\n2,139.5,10,5\n1,180,20,6\n", ""), [0, 2, 0]);
    assert_eq!(lines(campaign), ["180 20 = 6", "139.5 10 = 5"]);
    send(campaign, "RunOrder,heat,wait,output\n1,140,20,7\n2,180,10,8\n", "");
    assert_eq!(campaign.runs.iter().map(|run| run.order.unwrap()).collect::<Vec<_>>(), [1, 2, 3, 4]);
}

#[test]
fn the_run_sheet_survives_a_spreadsheets_rounding_and_can_exclude_a_run() {
    let factors = json!([{"name": "heat", "low": 0.125, "high": 0.375}, {"name": "wait", "low": 10, "high": 20}]);
    let campaign = &mut campaign(json!({"factors": factors}));
    send(campaign, "0.125,10,0.333333333333333\n0.375,10,123456789012345\n0.375,20,0.0149\n", "");
    hand_out(campaign, [0.125, 20.0]);
    hand_out(campaign, [0.375, 20.0]);
    let sheet = String::from_utf8(crate::run_sheet(campaign)).unwrap();
    let mut saved = sheet
        .replacen("observed", "Excluded", 1)
        .replace("pending,0.375", "excluded,0.375")
        .replace("0.125,20,", "0.125,20,7");
    for (exact, shown) in [
        ("0.333333333333333", "0.33"),
        ("123456789012345", "1.23457E+14"),
        ("0.0149", "0.01"),
        ("0.125", "0.13"),
        ("0.375", "0.38"),
    ] {
        saved = saved.replace(exact, shown);
    }
    let summary = upload(campaign, &saved, "").unwrap();
    assert!(summary.warnings.concat().contains("only rounded them"));
    assert_eq!(lines(campaign)[2..], ["0.375 20 = 0.0149", "0.125 20 = 7", "0.375 20 ="]);
    let statuses: Vec<Status> = campaign.runs.iter().map(|run| run.status).collect();
    assert_eq!(statuses, [Status::Excluded, Status::Observed, Status::Observed, Status::Observed, Status::Failed]);

    correct(campaign, 0, json!({"status": "observed"}));
    assert!(upload(campaign, &saved, "").unwrap().warnings.concat().contains("the status in row 2"));
    assert_eq!(campaign.runs[0].status, Status::Observed);
    assert_refused(upload(campaign, saved.replace("0.33", "0.35"), ""), "run 1 already has output");
}
