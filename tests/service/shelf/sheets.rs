//! One factor, many labels, descriptors, candidates and earlier campaigns, from files.

use std::fmt::Write;

use serde_json::{Value, json};

use super::{list, number};
use crate::support::{Server, dabs, succeeds};

fn case_path(name: &str) -> String {
    format!("{}/tests/cases/sheets/{name}", env!("CARGO_MANIFEST_DIR"))
}

fn posterior(file: &str, flags: &[&str]) -> Value {
    serde_json::from_str::<Value>(&succeeds(dabs(&["analyse", file, "--json"]).args(flags)).unwrap()).unwrap()[0].take()
}

#[tokio::test]
async fn a_variety_trial_in_blocks_has_its_labels_ranked() {
    let file = case_path("one-factor-in-blocks.csv");
    for flags in [&[][..], &["--factor", "Variety", "--response", "Harvest"]] {
        let found = posterior(&file, flags);
        let [variety] = list(&found["factors"]) else { panic!("{found}") };
        assert_eq!((&variety["verdict"], &found["blocks"][0]["block"]), (&json!("active"), &json!("Block")));
        assert_eq!(list(&variety["levels"]).iter().find(|label| label["rank"] == 1).unwrap()["level"], "Cedar");
        assert!(found["conclusion"].to_string().contains("to the lowest, against the average: Cedar +"), "{found}");
    }
    let server = Server::start();
    let created =
        server.client.send("POST", "/campaigns/from-sheet?goals=Harvest:max", std::fs::read(file).unwrap()).await;
    let campaign = server.client.adopt(created.json(201));
    assert_eq!(campaign.get("/best").await["settings"], json!({"Variety": "Cedar"}));
    let anova = campaign.get("/fit").await["anova"].take();
    let p = number(&list(&anova["rows"]).iter().find(|row| row["source"] == "Variety").unwrap()["p"]);
    assert!((6e-6..8e-6).contains(&p), "{anova}");
    assert_eq!(server.client.get(&format!("{}/report", campaign.path)).await.status, 200);
}

#[test]
fn thirty_lines_are_compared() {
    let found = posterior(&case_path("thirty-lines.csv"), &[]);
    assert_eq!(found["stopping"]["settled_active"], json!(["Line", "Water"]));
    assert_eq!(list(&found["factors"][0]["levels"]).len(), 30);
}

/// Forty ligands with two bases. The yield rises with the cone angle, and only the ligands in between were run.
fn library() -> String {
    let mut text = String::from("ligand,cone angle,pKa,base,yield\n");
    for (ligand, base) in (0..40).flat_map(|ligand| [(ligand, "KOH"), (ligand, "CsF")]) {
        let (angle, acidity) = (f64::from(120 + ligand * 17 % 40 * 2), f64::from(ligand * 7 % 23) / 2.0);
        let result = angle / 2.0 + if base == "CsF" { 8.0 } else { 0.0 } + f64::from(ligand * 5 % 7) / 4.0;
        let is_run = angle < 190.0 && ligand % 2 == 0;
        let _ = writeln!(
            text,
            "L{ligand},{angle},{acidity},{base},{}",
            if is_run { result.to_string() } else { String::new() }
        );
    }
    text
}

#[tokio::test]
async fn a_sheet_gives_descriptors_and_its_open_rows_are_the_candidates() {
    let server = Server::start();
    let create = async |query: &str, file: String| {
        server
            .client
            .send("POST", &format!("/campaigns/from-sheet?responses=yield&goals=yield:max&{query}"), file)
            .await
    };
    let preview = create("dry_run=true", library()).await.json(200);
    let offer = list(&preview["warning_details"]).iter().find(|notice| notice["code"] == "may_be_descriptors");
    let remedy = &offer.unwrap()["remedies"][0];
    assert_eq!((&remedy["option"], &remedy["value"]), (&json!("descriptors"), &json!("#2,pKa")));

    let campaign = server.client.adopt(create("descriptors=%232,pKa&candidates=true", library()).await.json(201));
    let created = &campaign.created;
    assert_eq!(created["factors"][0]["descriptors"]["cone angle"][1], 154.0);
    assert_eq!(
        (list(&created["candidates"]).len(), &created["pending"], &created["observed"]),
        (80, &json!(0), &json!(36))
    );
    let next = &campaign.next(json!({"aim": "improve"})).await[0]["settings"];
    let ligand: u32 = next["ligand"].as_str().unwrap()[1..].parse().unwrap();
    assert!(ligand * 17 % 40 >= 35 && next["base"] == "CsF", "{next}");

    let one_base = library().lines().filter(|line| !line.contains("CsF")).collect::<Vec<_>>().join("\n");
    let a_row_each = one_base.replace(",base", "").replace(",KOH", "");
    let created = create("descriptors=%232,pKa&candidates=true", a_row_each).await.json(201);
    assert_eq!((list(&created["factors"]).len(), list(&created["factors"][0]["levels"]).len()), (1, 40));

    create("descriptors=pKa", library().replace("L3,142,10.5,", "L3,142,,"))
        .await
        .refused(422, "no value for ligand L3");
    create("descriptors=pKa", library().replacen("L3,142,10.5,", "L3,142,9,", 1))
        .await
        .refused(422, "cannot be a descriptor");
    create("descriptors=pKa", library().replace("L3,142,10.5,", "L3,142,weak,")).await.refused(422, "must be a number");
}

#[tokio::test]
async fn analyse_learns_from_a_sheet_as_from_its_export() {
    let sheet = |runs: &[usize], unit: f64| {
        let row = |&run: &usize| {
            let [a, b, c, d] = [0, 1, 2, 3].map(|factor| if run >> factor & 1 == 1 { 1.0 } else { -1.0 });
            format!("{a},{b},{c},{d},{}\n", unit * (30.0 + 5.0 * a - 4.0 * c + (run as f64 * 12.9898).sin()))
        };
        format!("zinc,iron,copper,boron,titre\n{}", runs.iter().map(row).collect::<String>())
    };
    let (server, earlier) = (Server::start(), sheet(&Vec::from_iter(0..16), 1.0));
    let campaign = server
        .client
        .adopt(server.client.send("POST", "/campaigns/from-sheet?name=old", earlier.clone()).await.json(201));
    let folder = tempfile::tempdir().unwrap();
    let saved = |name: &str, text: String| {
        std::fs::write(folder.path().join(name), text).unwrap();
        folder.path().join(name).to_str().unwrap().to_owned()
    };
    let new = saved("new.csv", sheet(&[0, 3, 5, 6, 9, 10, 12, 15], 40.0));
    let chance = |file: String| number(&posterior(&new, &["--learn-from", &file])["related"][0]["probability"]);
    let chances = [saved("old.csv", earlier), saved("old.json", campaign.get("/export").await.to_string())].map(chance);
    assert!(chances[0] > 0.9 && chances[0] == chances[1], "{chances:?}");
    let other = case_path("thirty-lines.csv");
    assert!(
        succeeds(&mut dabs(&["analyse", &new, "--learn-from", &other])).unwrap_err().contains("shares no response")
    );
}
