//! Sheets over HTTP. The many ways to write a file are tested beside the reader.

use serde_json::json;

use crate::support::{Server, factors};

const FILE: &str = "x1,vial,x0,mass\n1,,1,5\n1,twin,1,5\n-1,,1,7.5\n";

#[tokio::test]
async fn a_file_is_stored_whole_or_not_at_all_and_never_twice() {
    let server = Server::start();
    let campaign = server.client.campaign(json!({"factors": factors(2), "responses": [{"name": "mass"}]})).await;
    campaign.import("", format!("{FILE}1,,7,9\n")).await.refused(422, "row 5, column \"x0\": 7 is far outside");
    let trial = campaign.import("?dry_run=true", FILE).await.json(200);
    assert_eq!(
        (&trial["created"], &trial["ignored_columns"], campaign.runs().await.len()),
        (&json!(3), &json!(["vial"]), 0)
    );

    campaign.import("", FILE).await.json(201);
    campaign.correct(&campaign.runs().await[2], json!({"response": 7.6})).await.json(200);
    // The same rows in another form, after a correction, with one row more.
    let again =
        campaign.import("", format!("\u{feff}{FILE}-1,,-1,2\n").replace(',', ";").replace('.', ",")).await.json(201);
    assert_eq!([&again["created"], &again["unchanged"]], [1, 3]);
    let values: Vec<_> = campaign.runs().await.iter().map(|run| run["responses"]["mass"].as_f64().unwrap()).collect();
    assert_eq!(values, [5.0, 5.0, 7.6, 2.0]);

    let mut book = rust_xlsxwriter::Workbook::new();
    book.add_worksheet()
        .write_row(0, 0, ["X0", "X1", "Mass"])
        .unwrap()
        .write_row(1, 0, [-1.0, 1.0, 0.1 + 0.2])
        .unwrap();
    campaign.import("", book.save_to_buffer().unwrap()).await.json(201);
    assert_eq!(campaign.runs().await[4]["responses"]["mass"], 0.1 + 0.2);
    campaign.import("", vec![b'x'; 17 << 20]).await.refused(413, "16 MiB");
}

#[tokio::test]
async fn the_run_sheet_is_filled_in_and_round_trips_exactly_with_no_formula() {
    let server = Server::start();
    let levels = json!([{"name": "=cmd()", "low": "-20 °C", "high": "@ref, \"warm\""}, {"name": "b", "low": 1, "high": 0.1}, {"name": "c", "low": "+", "high": "-"}]);
    let fields = json!({"factors": levels, "blocks": ["plate"], "strategy": "static"});
    let campaign = server.client.campaign(fields.clone()).await;
    let runs = campaign.next(json!({"count": 6, "blocks": {"plate": "=A1"}})).await;
    campaign.correct(&runs[5], json!({"status": "failed"})).await.json(200);
    let sheet = async || server.client.get(&format!("{}/runs.csv", campaign.path)).await.text();
    let blank = sheet().await;
    for row in csv::ReaderBuilder::new().has_headers(false).from_reader(blank.as_bytes()).records() {
        assert!(row.unwrap().iter().all(|cell| !cell.starts_with(['=', '+', '-', '@'])));
    }
    assert_eq!(campaign.import("", blank.clone()).await.json(200)["skipped"], 6);

    let values = [0.1 + 0.2, -1.2345678901234567e-80, 1234.0, 1.234, 9.87654321e99];
    let mut lines: Vec<String> = blank.lines().map(String::from).collect();
    lines[1..].iter_mut().zip(values).for_each(|(line, value)| *line += &format!("{value:?}"));
    assert_eq!(campaign.import("", lines.join("\n")).await.json(201)["updated"], 5);
    campaign.correct(&runs[2], json!({"status": "excluded"})).await.json(200);
    let stored = campaign.runs().await;
    for ((run, planned), value) in stored.iter().zip(&runs).zip(values) {
        assert_eq!(
            (&run["responses"]["response"], &run["coded"], &run["blocks"]["plate"]),
            (&json!(value), &planned["coded"], &json!("=A1"))
        );
    }
    assert_eq!(campaign.import("", sheet().await).await.json(200)["unchanged"], 5);
    campaign
        .import("", sheet().await.replace(",1234\r", ",1235\r"))
        .await
        .refused(409, "row 4: run 3 already has response = 1234");
    assert_eq!(campaign.runs().await, stored);

    let copy = server.client.campaign(fields).await;
    copy.import("", sheet().await).await.refused(409, "no run of this campaign has the run_id");
    copy.import("?ignore=run_id", sheet().await).await.json(201);
    assert_eq!(copy.get("/posterior").await["factors"], campaign.get("/posterior").await["factors"]);
}
