//! Campaigns that go from a definition to an answer with `dabs next`.

use serde_json::{Value, json};

use super::{Desk, definition, reactor};
use crate::support::Server;

fn reaches_confirmed_settings(sheet: &str) {
    let desk = Desk::with(&definition());
    let mut said = desk.run(&format!("next {sheet} --campaign campaign.json")).unwrap();
    assert!(said.contains("What these runs can tell apart") && said.contains("power"), "{said}");
    let titles = ["run_number", "run_id", "run_status", "temperature (°C)", "feed (l/min)", "catalyst", "yield (%)"];
    assert_eq!(desk.table(sheet)[0][..7], titles);
    std::fs::remove_file(desk.path("campaign.json")).unwrap();
    let mut last = Vec::new();
    while said.contains("Added") {
        last = desk.do_open_runs(sheet).remove(0);
        said = desk.run(&format!("next {sheet} --count 2")).unwrap();
    }
    assert!(said.contains("the best settings are confirmed"), "{said}");
    let number = |column: usize| last[column].parse::<f64>().unwrap();
    assert!(last[7] == "confirm" && reactor(0.0, number(3), number(4), &last[5]) > 85.0, "{last:?}");
    assert!(desk.table(sheet)[1..].iter().all(|row| row[2] == "observed") && desk.files() == [sheet]);
    assert!(desk.run(&format!("analyse {sheet}")).unwrap().contains("agreed with the prediction"));
}

#[test]
fn a_csv_file_goes_from_a_definition_to_confirmed_settings() {
    reaches_confirmed_settings("runs.csv");
}

#[test]
fn a_workbook_goes_from_a_definition_to_confirmed_settings() {
    reaches_confirmed_settings("runs.xlsx");
}

#[tokio::test]
async fn a_sheet_gets_the_runs_of_a_server_and_can_go_on_there() {
    let server = Server::with(&["--workers", "0"]);
    let mut screening = definition();
    screening["budget"] = json!(12);
    screening["factors"].as_array_mut().unwrap().extend((4..=8).map(|index| json!({"name": format!("x{index}")})));
    screening["responses"][0]["goal"] = Value::Null;
    let mut in_loads = definition();
    in_loads["factors"][2]["hard_to_change"] = json!(true);
    let outline = |runs: Vec<Value>| -> Value {
        runs.iter()
            .map(|run| json!(["settings", "responses", "status", "aim", "batch", "source"].map(|key| &run[key])))
            .collect()
    };
    for (definition, sheet, chooser, count) in
        [(screening, "runs.csv", "policy", 2), (in_loads, "runs.xlsx", "planner", 4)]
    {
        let factors = definition["factors"].as_array().unwrap().len();
        let (desk, twin) = (Desk::with(&definition), server.client.campaign(definition).await);
        for round in 0..3 {
            desk.run(&format!("next {sheet} --campaign campaign.json --count {count}")).unwrap();
            let runs = twin.next(json!({"count": count, "aim": "advised"})).await;
            if round < 2 {
                for (run, row) in runs.iter().zip(desk.do_open_runs(sheet)) {
                    twin.observe(run, row[3 + factors].parse().unwrap()).await.json(201);
                }
            }
        }
        let dropped = server.client.send("POST", "/campaigns/from-sheet", desk.read(sheet)).await.json(201);
        for key in ["name", "factors", "responses", "budget", "seed", "policy_id"] {
            assert_eq!(dropped[key], twin.created[key]);
        }
        assert_eq!((&dropped["resolved_strategy"], &dropped["sheet"]["created"]), (&json!(chooser), &json!(3 * count)));
        assert_eq!(outline(server.client.adopt(dropped).runs().await), outline(twin.runs().await));
    }
}

#[test]
fn asking_again_adds_no_run_and_changes_nothing() {
    let desk = Desk::with(&definition());
    for sheet in ["runs.csv", "runs.xlsx"] {
        desk.run(&format!("next {sheet} --campaign campaign.json --count 4")).unwrap();
        let written = desk.read(sheet);
        for flags in ["", " --count 4", " --count 2 --campaign campaign.json"] {
            assert!(desk.run(&format!("next {sheet}{flags}")).unwrap().contains("No run is added"));
            assert!(desk.read(sheet) == written);
        }
    }
}

#[test]
fn flags_change_the_definition_that_the_file_holds_and_drop_none_of_its_rules() {
    let mut definition = definition();
    definition["budget"] = json!(6);
    definition["constraints"] = json!([{"weights": {"temperature": 1, "feed": 20}, "at_most": 190}]);
    let desk = Desk::with(&definition);
    for sheet in ["runs.csv", "runs.xlsx"] {
        desk.run(&format!("next {sheet} --campaign campaign.json --count 6")).unwrap();
        desk.do_open_runs(sheet);
        assert!(desk.run(&format!("next {sheet}")).unwrap().contains("--budget RUNS"));
        let flags = r#"--budget 14 --count 2 --range temperature:160..170 --forbid {"catalyst":"old"}"#;
        desk.run(&format!("next {sheet} {flags}")).unwrap();
        let said = desk.run(&format!("next {sheet} --count 8 --aim screen")).unwrap();
        for row in &desk.table(sheet)[7..15] {
            let [temperature, feed] = [3, 4].map(|column| row[column].parse::<f64>().unwrap());
            assert!((160.0..=170.0).contains(&temperature) && temperature + 20.0 * feed <= 190.0, "{row:?}");
            assert!(row[5].ends_with("new") && !said.contains("far outside"), "{said}");
        }
    }
}

#[test]
fn a_sheet_from_elsewhere_goes_on_with_the_flags_that_read_it() {
    let desk = Desk::with(&json!({}));
    let mut text = "Our first trials\r\n\r\ntemperature;feed;catalyst;yield;remark\r\n".to_owned();
    for run in 0..8 {
        let (temperature, feed, catalyst) = ([140.0, 180.0][run % 2], [0.5, 1.5][run / 2 % 2], ["old", "new"][run / 4]);
        let result = reactor(run as f64, temperature, feed, catalyst);
        text += &format!("{temperature};{feed};{catalyst};{result};tr\u{e8}s bien\r\n").replace('.', ",");
    }
    text += "\r\nSigned off by the lab\r\n";
    let in_windows_1252 = |text: &str| text.chars().map(|letter| letter as u8).collect::<Vec<u8>>();
    desk.write("old.csv", in_windows_1252(&text));
    desk.run("next old.csv --response yield --goal yield:maximise --count 3").unwrap();

    let now: String = desk.read("old.csv").into_iter().map(char::from).collect();
    let (lines, old): (Vec<&str>, Vec<&str>) = (now.split("\r\n").collect(), text.split("\r\n").collect());
    let kept = lines[..11].iter().chain(&lines[14..]);
    assert!(lines.len() == old.len() + 3 && kept.zip(&old).all(|(now, old)| now.starts_with(old)), "{now}");
    assert!(lines[11..14].iter().all(|line| line.contains(";pending;improve;") && !line.contains('.')), "{now}");
    assert!(desk.run("next old.csv").unwrap().contains("No run is added") && desk.files().len() == 2);
}

#[tokio::test]
async fn both_commands_take_an_export() {
    let server = Server::with(&["--workers", "0"]);
    let campaign = server.client.campaign(json!({"budget": 24})).await;
    let done = campaign.screen(8, crate::support::lab).await;
    campaign
        .correct(&done[0], json!({"response": {"mean": 55.5, "readings": 4, "sd": 0.3}, "note": "again"}))
        .await
        .json(200);
    let desk = Desk::with(&campaign.get("/export").await);
    let posteriors: Value = serde_json::from_str(&desk.run("analyse campaign.json --json").unwrap()).unwrap();
    assert_eq!(posteriors[0], campaign.get("/posterior").await);

    assert!(desk.run("next campaign.json --aim screen").unwrap().contains("Wrote all runs to campaign.xlsx"));
    let again: Value = serde_json::from_str(&desk.run("analyse campaign.xlsx --json").unwrap()).unwrap();
    assert_eq!(again[0]["factors"], posteriors[0]["factors"]);
    desk.write("runs.csv", server.client.get(&format!("{}/runs.csv", campaign.path)).await.bytes);
    desk.run("next runs.csv --campaign campaign.json --aim screen").unwrap();
    let settings = |name: &str| desk.table(name)[9][4..10].to_vec();
    assert_eq!(settings("runs.csv"), settings("campaign.xlsx"));
}

#[test]
fn a_plate_keeps_its_wells_and_gives_a_pick_list() {
    let desk = Desk::with(&definition());
    let stocks = json!({
        "well_volume_nl": 10_000, "diluent": {"source_well": "P24"}, "not_dispensed": ["temperature", "catalyst"],
        "stocks": [{"factor": "feed", "concentration": 10, "source_well": "A1"}],
    });
    desk.write("stocks.json", stocks.to_string());
    desk.run("next runs.csv --campaign campaign.json --count 4").unwrap();
    assert!(desk.run("transfers runs.csv --stocks stocks.json").unwrap_err().contains("run 1 has no well"));
    for label in ["P1", "P2"] {
        desk.run("next runs.csv --campaign campaign.json --count 4 --plate 2x2").unwrap();
        let list = desk.run("transfers runs.csv --stocks stocks.json").unwrap();
        let feed = desk.do_open_runs("runs.csv")[3][4].parse::<f64>().unwrap();
        assert!(list.ends_with(&format!("Source,A1,{label},B2,{},feed", (1000.0 * feed).round())), "{list}");
    }
}
