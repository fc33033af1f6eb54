//! The one account of the findings, and the doubts about results that are not yet stored.

use serde_json::{Value, json};

use super::following::best_value;
use crate::labs::{noise, number};
use crate::support::{Campaign, Server, dabs, factors, lab, succeeds};

async fn text(campaign: &Campaign, rest: &str) -> String {
    campaign.client.get(&format!("{}{rest}", campaign.path)).await.text()
}

async fn send(campaign: &Campaign, observations: impl Iterator<Item = Value>) {
    campaign.post("/observations/batch", json!({"observations": observations.collect::<Value>()})).await.json(201);
}

#[tokio::test]
async fn an_oven_is_tested_against_its_batches_as_a_t_test_of_their_means_does() {
    let server = Server::start();
    let factors =
        json!([{"name": "Oven", "levels": [100, 200], "hard_to_change": true}, {"name": "Time", "levels": [1, 2]}]);
    let campaign = server.client.campaign(json!({"factors": factors, "budget": 24})).await;
    let shifts = [-4.0, 6.0, 5.0, 1.0, -3.0, 7.5];
    let results: Vec<f64> =
        (0..24).map(|run| 50.0 + shifts[run / 4] + 1.5 * (run % 2) as f64 + noise(run + 1, 0.4)).collect();
    let run = |run: usize| json!({"settings": {"Oven": 100 + 100 * (run / 4 % 2), "Time": 1 + run % 2}, "response": results[run], "order": run + 1});
    send(&campaign, (0..24).map(run)).await;

    let means: Vec<f64> = results.chunks(4).map(|batch| batch.iter().sum::<f64>() / 4.0).collect();
    let sides = [0, 1].map(|side| means.iter().skip(side).step_by(2).sum::<f64>() / 3.0);
    let variance = means.iter().enumerate().map(|(batch, mean)| (mean - sides[batch % 2]).powi(2)).sum::<f64>() / 4.0;
    let t_squared = (sides[1] - sides[0]).powi(2) / (variance * 2.0 / 3.0);
    let anova = campaign.get("/fit").await["anova"].take();
    let rows = anova["rows"].as_array().unwrap();
    let outline: Vec<String> =
        rows.iter().map(|row| format!("{} {}", row["source"].as_str().unwrap(), row["degrees_of_freedom"])).collect();
    assert_eq!(
        outline.join(", "),
        "Oven 1, Whole-plot error 4, Time 1, Oven × Time 1, Error 16, Lack of fit 4, Pure error 12, Total 23"
    );
    assert!((number(&rows[0]["f"]) - t_squared).abs() < 1e-9 && number(&rows[0]["p"]) > 0.05, "{anova}");
    assert!(number(&rows[2]["p"]) < 1e-4);
    let parts: f64 = rows[..5].iter().map(|row| number(&row["sum_of_squares"])).sum();
    assert!((parts - number(&rows[7]["sum_of_squares"])).abs() < 1e-9);
}

#[tokio::test]
async fn the_page_the_report_and_the_command_state_all_that_decided_the_answer() {
    let server = Server::start();
    let fields = json!({
        "factors": [{"name": "wax", "low": 0, "high": 10}, {"name": "dose", "low": 0.1, "high": 10, "scale": "log"}],
        "responses": [{"name": "gloss", "goal": "maximise", "weight": 2, "steady": true}, {"name": "cost", "goal": "minimise", "transform": "log"}],
        "constraints": [{"weights": {"wax": 1, "dose": 0.5}, "at_most": 12}], "budget": 20,
    });
    let campaign = server.client.campaign(fields).await;
    let run = |run: usize| {
        // The last is a star run, beyond the range.
        let (wax, dose) = (if run == 15 { -3.0 } else { (run % 3) as f64 * 3.5 }, [0.1, 1.0, 10.0, 1.0][run % 4]);
        let gloss = 20.0 + wax + 3.0 * f64::log10(dose) + noise(run + 1, 0.3);
        let responses = json!({"gloss": [gloss - 0.2, gloss + 0.2], "cost": (0.1 * wax + noise(run + 40, 0.03)).exp()});
        json!({"settings": {"wax": wax, "dose": dose}, "responses": responses})
    };
    send(&campaign, (0..16).map(run)).await;
    let (account, report) = (campaign.get("/findings").await, text(&campaign, "/report").await);
    let export = server.folder.path().join("export.json");
    std::fs::write(&export, campaign.get("/export").await.to_string()).unwrap();
    let printed = succeeds(&mut dabs(&["analyse", export.to_str().unwrap()])).unwrap();
    let conditions = account["conditions"].as_array().unwrap();
    for words in ["with a weight of 2", "gloss should be steady", "wax + 0.5 × dose must be at most 12"] {
        assert!(conditions.iter().any(|sentence| sentence.as_str().unwrap().contains(words)), "{words}");
    }
    let gloss = &account["responses"][0];
    for sentence in
        conditions.iter().chain([&gloss["conclusion"][0], &gloss["accuracy"]]).map(|it| it.as_str().unwrap())
    {
        assert!(printed.contains(sentence) && report.contains(&sentence.replace('>', "&#62;")), "{sentence}");
    }
    for words in ["(mean of 2)", "Blank parts are settings that are not allowed", "Fold change in cost", "100-fold"] {
        assert!(report.contains(words), "{words}");
    }
    let surface = text(&campaign, "/plots/contour?x=wax&y=dose").await;
    let ticks: Vec<&str> = surface.lines().collect();
    assert!(ticks.contains(&"0.1") && !ticks.contains(&"-0.5"), "the dose is in real units");
    assert_eq!(surface.matches(r#" r="3""#).count(), 16 + 1, "every run has a dot, and so has the key");
}

#[tokio::test]
async fn the_answer_comes_first_and_has_every_setting_however_many_count() {
    let server = Server::start();
    let responses = json!([{"name": "y", "goal": "maximise"}, {"name": "cost"}]);
    let fields = json!({"factors": factors(12), "responses": responses, "budget": 32, "strategy": "static"});
    let campaign = server.client.campaign(fields).await;
    let runs = campaign.next(json!({"count": 32, "aim": "screen"})).await;
    let result = |(index, run): (usize, &Value)| {
        let sum: f64 = run["settings"].as_object().unwrap().values().map(number).sum();
        json!({"run_id": run["id"], "responses": {"y": sum + noise(index + 1, 0.3), "cost": noise(index + 40, 1.0)}})
    };
    send(&campaign, runs.iter().enumerate().map(result)).await;
    let export = server.folder.path().join("export.json");
    std::fs::write(&export, campaign.get("/export").await.to_string()).unwrap();
    let [analysed, ended] =
        ["analyse", "next"].map(|command| succeeds(&mut dabs(&[command, export.to_str().unwrap()])).unwrap());
    assert_eq!(analysed.lines().find(|line| line.starts_with("== ")), Some("== Best settings =="));

    let sentence = campaign.get("/best").await["conclusion"][0].as_str().unwrap().to_owned();
    for text in [analysed, ended, sentence] {
        assert_eq!(text.matches("Best settings:").count(), 1, "{text}");
        assert!((0..12).all(|index| best_value(&text, &format!("x{index}")) == 1.0), "{text}");
    }
}

#[tokio::test]
async fn a_triangle_has_true_axes_also_where_the_best_is_a_fourth_pure_component() {
    let server = Server::start();
    let names = ["wax", "oil", "resin", "water"];
    let part = |name: &str| json!({"name": name, "low": 0, "high": if name == "oil" { 30 } else { 100 }});
    let fields = json!({
        "factors": names.map(part), "mixtures": [{"factors": names, "total": 100}],
        "responses": [{"name": "y", "goal": "maximise"}], "budget": 20, "strategy": "static",
    });
    let campaign = server.client.campaign(fields).await;
    for run in campaign.next(json!({"count": 20, "aim": "screen"})).await {
        campaign
            .observe(&run, number(&run["settings"]["water"]) + noise(number(&run["number"]) as usize, 0.2))
            .await
            .json(201);
    }
    assert_eq!(campaign.get("/best").await["settings"]["water"], 100);
    let triangle = text(&campaign, "/plots/contour?x=wax&y=oil&z=resin").await;
    assert!(triangle.contains("oil 0 to 30") && !triangle.contains("0 to 0\n"));
    assert!(triangle.lines().filter(|line| *line == "20").count() >= 3, "each edge has ticks");
}

#[tokio::test]
async fn a_slip_is_doubted_in_any_block_and_a_blocks_own_shift_is_not() {
    let server = Server::start();
    let fields = json!({"factors": factors(4), "blocks": ["plate"], "budget": 40, "strategy": "static"});
    let campaign = server.client.campaign(fields).await;
    let doubted = async |runs: &[Value], shift: f64, slip: Option<usize>| {
        let result = |(place, run): (usize, &Value)| json!({"run_id": run["id"], "response": (lab(run) + shift) * if slip == Some(place) { 10.0 } else { 1.0 }});
        let observations: Value = runs.iter().enumerate().map(result).collect();
        let doubts = campaign.post("/doubts", json!({"observations": observations})).await.json(200)["doubts"].take();
        doubts
            .as_array()
            .unwrap()
            .iter()
            .map(|doubt| doubt["observation"].as_u64().unwrap() as usize)
            .collect::<Vec<_>>()
    };
    for (plate, shift) in [("A", 0.0), ("B", 15.0)] {
        let runs = campaign.next(json!({"count": 12, "blocks": {"plate": plate}})).await;
        let before = campaign.get("").await;
        for some in [&runs[..], &runs[9..]] {
            assert_eq!(doubted(some, shift, None).await, [] as [usize; 0]);
        }
        assert_eq!(doubted(&runs, shift, Some(4)).await, [4]);
        assert_eq!(campaign.get("").await, before);
        send(&campaign, runs[..9].iter().map(|run| json!({"run_id": run["id"], "response": lab(run) + shift}))).await;
        assert_eq!(doubted(&runs[9..], shift, Some(1)).await, [1], "among the last three wells of {plate}");
        send(&campaign, runs[9..].iter().map(|run| json!({"run_id": run["id"], "response": lab(run) + shift}))).await;
    }
    let unknown = json!({"observations": [{"run_number": 1, "responses": {"mass": 1}}]});
    assert_eq!(campaign.post("/doubts", unknown).await.json(422)["field"], "observations[0].responses");
}

#[tokio::test]
async fn named_loads_of_unequal_size_are_the_whole_plots_and_count_alike() {
    let server = Server::start();
    let factors =
        json!([{"name": "Oven", "levels": [100, 200], "hard_to_change": true}, {"name": "Time", "levels": [1, 2]}]);
    let campaign = server.client.campaign(json!({"factors": factors, "blocks": ["load"], "budget": 30})).await;
    let loads = [(100, 10, -4.0), (100, 2, 5.0), (200, 8, 6.0), (200, 2, 1.0), (100, 2, -3.0), (200, 2, 7.5)];
    let mut means = [Vec::new(), Vec::new()];
    for (load, (oven, size, shift)) in loads.into_iter().enumerate() {
        let results: Vec<f64> =
            (0..size).map(|run| 50.0 + shift + (run % 2) as f64 + noise(20 * load + run, 0.4)).collect();
        means[oven / 200].push(results.iter().sum::<f64>() / size as f64);
        let run = |run: usize| json!({"settings": {"Oven": oven, "Time": 1 + run % 2}, "blocks": {"load": load}, "response": results[run]});
        send(&campaign, (0..size).map(run)).await;
    }
    let sides = means.clone().map(|own| own.iter().sum::<f64>() / 3.0);
    let squares = (0..2).flat_map(|side| means[side].iter().map(move |mean| (mean - sides[side]).powi(2)));
    let t_squared = (sides[1] - sides[0]).powi(2) / (squares.sum::<f64>() / 4.0 * 2.0 / 3.0);
    let rows = campaign.get("/fit").await["anova"]["rows"].take();
    assert_eq!(
        json!([rows[0]["source"], rows[1]["source"], rows[1]["degrees_of_freedom"]]),
        json!(["Oven", "Whole-plot error", 4])
    );
    assert!((number(&rows[0]["f"]) - t_squared).abs() < 1e-9, "{rows}");
}

#[tokio::test]
async fn without_a_model_slips_stand_out_from_the_others_and_a_failed_run_is_asked_about() {
    let server = Server::start();
    let campaign = server.client.campaign(json!({"strategy": "static"})).await;
    let runs = campaign.next(json!({"count": 8})).await;
    let doubted = async |values: &[f64]| -> Value {
        let results: Value =
            values.iter().zip(1..).map(|(value, run)| json!({"run_number": run, "response": value})).collect();
        let answer = campaign.post("/doubts", json!({"observations": results})).await.json(200);
        answer["doubts"].as_array().unwrap().iter().map(|doubt| doubt["observation"].clone()).collect()
    };
    for (values, slips) in [
        (&[200.0, 205.0, 198.0, 210.0, 190.0, 199.0, 203.0, 2250.0][..], json!([7])),
        (&[200.0, 205.0, 198.0, 2011.0, 210.0, 190.0, 1999.0, 203.0], json!([3, 6])),
        (&[200.0, 205.0, 198.0, 2011.0], json!([3])),
        (&[201.0, 199.0, 203.0, 200.0, 1990.0, 2011.0], json!([4, 5])),
        (&[200.0, 20.5, 198.0, 210.0, 190.0, -201.0, 199.0, 203.0], json!([1, 5])),
        (&[1.0, 3.0, 0.4, 9.0, 2.0, 20.0, 0.8, 5.0], json!([])),
        (&[-1.2, 0.3, 0.1, 2.0, -0.6, 0.9, -2.2, 0.0], json!([])),
        (&[50.0, 50.1, 50.2, 90.0], json!([])),
    ] {
        assert_eq!(doubted(values).await, slips, "{values:?}");
    }
    campaign.correct(&runs[1], json!({"status": "failed"})).await.json(200);
    assert_eq!(doubted(&[5.0, 6.0]).await, json!([1]));
}

#[tokio::test]
async fn a_result_that_would_undo_a_withdrawal_or_replace_a_covariate_is_asked_about() {
    let server = Server::start();
    let factors = json!([{"name": "heat"}, {"name": "air", "low": 20, "high": 60, "measured": true}]);
    let campaign = server.client.campaign(json!({"factors": factors})).await;
    let runs = campaign.next(json!({"count": 3})).await;
    campaign.correct(&runs[0], json!({"status": "withdrawn"})).await.json(200);
    for (run, air) in runs[1..].iter().zip([33, 44]) {
        campaign.correct(run, json!({"settings": {"air": air}})).await.json(200);
    }
    let results = [1, 2, 3].map(|run| json!({"run_number": run, "response": 5, "settings": {"air": 44}}));
    let answer = campaign.post("/doubts", json!({"observations": results})).await.json(200);
    let doubts = answer["doubts"].as_array().unwrap().iter().map(|own| json!([own["observation"], own["code"]]));
    assert_eq!(doubts.collect::<Value>(), json!([[0, "run_withdrawn"], [1, "covariate_stored"]]));
}

#[tokio::test]
async fn a_second_block_takes_no_test_from_a_factor_that_is_hard_to_change() {
    let server = Server::start();
    let factors =
        json!([{"name": "Oven", "levels": [100, 200], "hard_to_change": true}, {"name": "Time", "levels": [1, 2]}]);
    let anova = async |blocks: &[&str]| {
        let campaign = server.client.campaign(json!({"factors": factors, "blocks": blocks, "budget": 32})).await;
        let run = |run: usize| {
            let (load, oven, time) = (run / 4, run / 8 % 2, run % 2);
            let labels = json!({"load": load, "day": load / 2, "operator": oven});
            let labels: Value = blocks.iter().map(|block| (*block, labels[block].clone())).collect();
            let result = 50.0 + 6.0 * oven as f64 + time as f64 + noise(load + 90, 2.0) + noise(run + 1, 0.3);
            json!({"settings": {"Oven": 100 + 100 * oven, "Time": 1 + time}, "blocks": labels, "response": result})
        };
        send(&campaign, (0..32).map(run)).await;
        campaign.get("/fit").await["anova"]["rows"].as_array().unwrap().clone()
    };
    let f_of = |rows: &[Value], name: &str| number(&rows.iter().find(|row| row["source"] == name).unwrap()["f"]);
    let (days, loads, both) = (anova(&["day"]).await, anova(&["load"]).await, anova(&["day", "load"]).await);
    assert!((f_of(&both, "Oven") / f_of(&days, "Oven") - 1.0).abs() < 1e-9, "{both:?}");
    assert!((f_of(&both, "Time") / f_of(&loads, "Time") - 1.0).abs() < 1e-9, "{both:?}");

    // With one label for each level, nothing shows the error between plots, in whatever order the runs stand.
    let unrepeated = anova(&["operator"]).await;
    assert_eq!(json!([unrepeated[0]["source"], unrepeated[0]["p"]]), json!(["Oven", null]));

    // The operator changes with the oven, so that neither can be told from the other.
    let confounded = anova(&["operator", "load"]).await;
    assert!((f_of(&confounded, "operator") / f_of(&loads, "Oven") - 1.0).abs() < 1e-9, "{confounded:?}");
    assert!((f_of(&confounded, "Time") / f_of(&loads, "Time") - 1.0).abs() < 1e-9, "{confounded:?}");
}
