//! The run sheet, changed as people change it and sent back.

use dabs_campaign::Status;

use super::uploads::hand_out;
use super::*;

const SETTINGS: [[f64; 2]; 3] = [[140.0, 10.0], [180.0, 10.0], [140.0, 20.0]];

/// Three open runs, and their sheet with these results typed in.
fn started(fields: Value, results: [&str; 3]) -> (Campaign, Vec<String>) {
    let mut campaign = campaign(fields);
    for settings in SETTINGS {
        hand_out(&mut campaign, settings);
    }
    let mut rows = downloaded(&campaign);
    rows[1..].iter_mut().zip(results).for_each(|(row, result)| *row += result);
    (campaign, rows)
}

fn downloaded(campaign: &Campaign) -> Vec<String> {
    String::from_utf8(crate::run_sheet(campaign)).unwrap().lines().map(String::from).collect()
}

fn amend(campaign: &mut Campaign, change: Value) {
    campaign.amend(&serde_json::from_value(change).unwrap(), &[], &Author::default()).unwrap();
}

#[test]
fn a_copied_row_is_a_question_and_then_a_run_of_its_own() {
    let (campaign, mut rows) = started(json!({}), ["40", "50.5", ""]);
    rows.push(rows[2].replacen('2', "4", 1).replace("50.5", "58.5"));
    let (campaign, sheet) = (&mut campaign.clone(), rows.join("\n"));
    assert_refused(upload(campaign, &sheet, ""), "rows 3 and 5 name the same run");
    for _ in 0..2 {
        upload(campaign, &sheet, "repeats=runs").unwrap();
        assert_eq!(lines(campaign), ["140 10 = 40", "180 10 = 50.5", "140 20 =", "180 10 = 58.5"]);
    }
    let renumbered = [&rows[0], &rows[4]].map(String::as_str).join("\n");
    assert_refused(upload(campaign, renumbered, ""), "row 2 has the number 4, but the run_id of run 2");
}

#[test]
fn a_run_number_that_recurs_is_a_question() {
    let (campaign, _) = &mut started(json!({}), [""; 3]);
    let sheet = "Run,output\n1,40\n2,50\n2,52\n";
    assert_refused(upload(campaign, sheet, ""), "rows 3 and 4 name the same run");
    upload(campaign, sheet, "repeats=readings").unwrap();
    assert_eq!(lines(campaign)[1], "180 10 = 50 52");
}

#[test]
fn another_campaigns_sheet_is_a_question() {
    let (_, rows) = started(json!({}), ["40", "50.5", "61"]);
    let (other, _) = &mut started(json!({}), [""; 3]);
    assert_refused(upload(other, rows.join("\n"), ""), "no run of this campaign has the run_id in rows 2 to 4");
    assert_eq!(upload(other, rows.join("\n"), "ignore=run_id").unwrap().updated, 3);
    assert_eq!(upload(other, rows.join("\n"), "").unwrap().unchanged, 3);
}

#[test]
fn columns_keep_their_meaning_when_the_campaign_changes_after_the_download() {
    let responses = json!({"responses": [{"name": "purity"}, {"name": "output"}]});
    let (campaign, rows) = &mut started(responses, ["40", "50.5", ""]);
    amend(campaign, json!({"rename": {"output": "mass", "heat": "temperature"}}));
    amend(campaign, json!({"rename": {"mass": "yield"}, "add_factors": [{"name": "stir", "so_far": -1}]}));
    let summary = upload(campaign, rows.join("\n"), "").unwrap();
    assert_eq!(lines(campaign), ["140 10 -1 =  | 40", "180 10 -1 =  | 50.5", "140 20 -1 =  |"]);
    assert_eq!(json!(summary.stored_results[1]), json!({"row": 3, "run": 2, "results": {"yield": "50.5"}}));
    rows.push(",,,180,20,,7".into());
    assert_refused(
        upload(campaign, rows.join("\n"), ""),
        "row 5 names no run by its run_id, and \"stir\" has no column",
    );
}

#[test]
fn an_edit_is_offered_as_a_correction() {
    let (campaign, rows) = &mut started(json!({"blocks": ["date"]}), ["40", "50.5", ""]);
    upload(campaign, rows.join("\n").replace("pending,,", "pending,2026-03-04,"), "").unwrap();
    let sheet = downloaded(campaign).join("\n");
    let edits = [
        (sheet.replacen("2026-03-04", "2026-03-05", 1), json!([1, "date", "2026-03-04", "2026-03-05"])),
        (sheet.replace("180,10", "175,10"), json!([2, "heat", "180", "175"])),
        (sheet.replace("140,20", "140,15"), json!([3, "wait", "20", "15"])),
    ];
    for (edited, change) in edits {
        let campaign = &mut campaign.clone();
        assert_refused(upload(campaign, &edited, ""), "correct the run with ?changes=correct");
        let kept = upload(campaign, &edited, "changes=keep").unwrap();
        let [offered] = &kept.changed_conditions[..] else { panic!("{kept:?}") };
        assert_eq!(json!([offered.run, offered.name, offered.stored, offered.sent]), change);
        assert_eq!(downloaded(campaign).join("\n"), sheet);
        assert_eq!(upload(campaign, &edited, "changes=correct").unwrap().updated, 1);
        assert_eq!(downloaded(campaign).join("\n"), edited);
    }
}

#[test]
fn a_value_that_was_corrected_is_offered_but_does_not_block_an_old_sheet() {
    let (campaign, rows) = &mut started(json!({}), ["40", "50.5", ""]);
    upload(campaign, rows.join("\n"), "").unwrap();
    correct(campaign, 1, json!({"response": 55}));
    let sheet = rows.join("\n") + "61";
    let summary = upload(campaign, &sheet, "").unwrap();
    assert_eq!((&*summary.changed_results[0].stored, &*summary.changed_results[0].sent), ("55", "50.5"));
    assert!(summary.warnings.concat().contains("?changes=correct"));
    assert_eq!(lines(campaign)[1..], ["180 10 = 55", "140 20 = 61"]);
    upload(campaign, &sheet, "changes=correct").unwrap();
    assert_eq!(lines(campaign)[1], "180 10 = 50.5");
}

#[test]
fn an_impossible_result_gets_the_warning_of_a_typed_one() {
    let (campaign, rows) =
        &mut started(json!({"responses": [{"name": "output", "possible": [0, 100]}]}), ["470", "5", ""]);
    let summary = upload(campaign, rows.join("\n"), "").unwrap();
    assert_eq!(summary.warnings[..], campaign.runs[0].view(&campaign.definition, String::new()).warnings[..]);
    assert!(summary.warnings[0].contains("470 in run 1"));
}

#[test]
fn run_numbers_may_have_a_word_and_a_cell_several_readings() {
    let (campaign, _) = &mut started(json!({}), [""; 3]);
    upload(campaign, "Run,Output,Operator\nRun 3,61.2; 61.8,Ann\nRun 1,failed,\n", "").unwrap();
    assert_eq!((&*lines(campaign)[2], campaign.runs[2].note.as_deref()), ("140 20 = 61.2 61.8", Some("Operator: Ann")));
    assert_eq!(campaign.runs[0].status, Status::Failed);
    upload(campaign, "Run\tOutput\nRun 2\t1,5; 1,75\n", "").unwrap();
    assert_eq!(lines(campaign)[1], "180 10 = 1.5 1.75");
}

#[test]
fn an_added_column_of_numbers_is_a_question() {
    let (campaign, rows) = &mut started(json!({}), ["40,7.1", "50.5,6.9", ""]);
    rows[0] += ",pH";
    assert_refused(upload(campaign, rows.join("\n"), ""), "nothing that the column \"pH\" could hold");
    assert_refused(upload(campaign, "Run,Temp,Time,output\n1,180,20,4\n", ""), "the column \"Temp\"");
    assert_eq!(upload(campaign, rows.join("\n"), "ignore=pH").unwrap().updated, 2);
}

#[test]
fn a_run_number_chooses_among_open_runs_with_the_same_settings() {
    let (campaign, _) = &mut started(json!({}), [""; 3]);
    hand_out(campaign, SETTINGS[1]);
    upload(campaign, "run_number,heat,wait,output\n4,180,10,53.5\n", "").unwrap();
    assert_eq!(lines(campaign)[1..], ["180 10 =", "140 20 =", "180 10 = 53.5"]);
}

#[test]
fn an_old_sheet_keeps_the_corrected_settings_of_an_open_run() {
    let (campaign, rows) = &mut started(json!({}), ["40", "50.5", "61"]);
    correct(campaign, 0, json!({"settings": {"heat": 150, "wait": 10}}));
    amend(campaign, json!({"correct_levels": [{"factor": "wait", "from": 20, "to": 18}]}));
    let summary = upload(campaign, rows.join("\n"), "").unwrap();
    assert_eq!(lines(campaign), ["150 10 = 40", "180 10 = 50.5", "140 18 = 61"]);
    assert_eq!(summary.changed_conditions.len(), 2);
}

#[test]
fn a_title_that_could_mean_two_things_is_a_question() {
    let (campaign, rows) = &mut started(json!({}), ["40", "", ""]);
    assert_refused(upload(campaign, "Run,Catalyst,output\n1,Pd,50.5\n", ""), "the column \"Catalyst\"");
    amend(campaign, json!({"rename": {"output": "crude"}, "add_responses": [{"name": "output"}]}));
    assert_refused(upload(campaign, rows.join("\n"), ""), "also the former name of \"crude\"");
    upload(campaign, rows.join("\n"), "names=output:crude").unwrap();
    assert_eq!(lines(campaign)[0], "140 10 = 40 |");
}

#[test]
fn a_new_row_joins_the_block_whose_date_a_spreadsheet_rewrote() {
    let (campaign, rows) = &mut started(json!({"blocks": ["day"]}), ["40", "", ""]);
    upload(campaign, rows.join("\n").replace("pending,,", "pending,2026-03-04,"), "").unwrap();
    let sheet = downloaded(campaign).join("\n") + "\n,,,2026-03-04,180,20,7";
    upload(campaign, sheet.replace("2026-03-04", "04-Mar-26"), "").unwrap();
    assert!(campaign.runs.iter().all(|run| run.blocks == [Some("2026-03-04".into())]) && campaign.runs.len() == 4);
}

#[test]
fn a_file_that_comes_again_rounded_is_a_question() {
    let campaign = &mut campaign(json!({}));
    upload(campaign, "heat,wait,output\n140,10,50.51\n180,10,61.23\n", "").unwrap();
    let rounded = "heat,wait,output\n140,10,50.5\n180,10,61.2\n";
    assert_refused(upload(campaign, rounded, ""), "stand again");
    assert_eq!(upload(campaign, rounded, "resent=true").unwrap().unchanged, 2);
}
