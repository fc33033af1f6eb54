//! The report and the pictures, with several levels, measured settings and limits.

use serde_json::{Value, json};

use super::driver::Browser;
use crate::support::{Campaign, Server, factors, lab};

const PICTURES: [&str; 8] =
    ["design", "probabilities", "effects", "main-effects", "interactions", "predicted", "residuals", "best-so-far"];

async fn text(campaign: &Campaign, rest: &str) -> String {
    let answer = campaign.client.get(&format!("{}{rest}", campaign.path)).await;
    assert_eq!(answer.status, 200, "{rest}: {}", answer.text());
    answer.text()
}

/// Heat helps with one supplier only, and the worst results are below the limit of detection.
async fn measure_suppliers(campaign: &Campaign) {
    let observations = (0..24_usize).map(|row| {
        let supplier = row % 3;
        let is_hot = row / 3 % 2 == 1;
        let titre = [1.0, 9.0, if is_hot { 30.0 } else { 12.0 }][supplier] + 0.4 * (row as f64 * 12.9898).sin();
        let heat = if is_hot { 37.25 } else { 30.0 };
        let settings = json!({"supplier": (["north", "south", "<east>"][supplier]), "heat": heat, "stirring": ([100, 200][row / 6 % 2])});
        let note = (row == 4).then_some("cloudy flask");
        json!({"settings": settings, "response": if titre < 1.0 { json!("<1") } else { json!(titre) }, "note": note, "replicate": true})
    });
    campaign.post("/observations/batch", json!({"observations": observations.collect::<Vec<_>>()})).await.json(201);
}

#[tokio::test]
async fn pictures_and_report_show_real_levels_limits_and_notes() {
    let server = Server::start();
    let definition = json!({
        "factors": [
            {"name": "supplier", "levels": ["north", "south", "<east>"]},
            {"name": "heat", "low": 30, "high": 37, "unit": "C"},
            {"name": "stirring", "low": 100, "high": 200},
        ],
        "responses": [{"name": "titre", "unit": "g/l", "goal": "maximise"}],
        "budget": 24,
    });
    let campaign = server.client.campaign(definition).await;
    for picture in PICTURES {
        assert!(text(&campaign, &format!("/plots/{picture}")).await.starts_with("<svg"), "{picture}");
    }
    assert!(text(&campaign, "/plots/predicted").await.contains("too few results"));
    measure_suppliers(&campaign).await;

    let limits = campaign.runs().await.iter().filter(|run| run["censored"]["titre"] == "below").count();
    assert!(limits > 0);
    for picture in ["design", "predicted", "residuals", "best-so-far"] {
        let svg = text(&campaign, &format!("/plots/{picture}")).await;
        assert_eq!(
            [svg.matches("<polygon").count(), svg.matches("<circle").count()],
            [limits, 24 - limits],
            "{picture}"
        );
    }
    for (picture, words) in
        [("main-effects", "south"), ("interactions", "heat 37 C"), ("effects", "north → &lt;east&gt;")]
    {
        assert!(text(&campaign, &format!("/plots/{picture}")).await.contains(words), "{picture}");
    }

    let report = text(&campaign, "/report").await;
    let in_order =
        ["Best settings", "37 C", "What matters for titre", "Likely interactions", "37.25", "cloudy flask", "Method"];
    let places = in_order.map(|words| report.find(words).unwrap_or_else(|| panic!("the report lacks {words}")));
    assert!(places.is_sorted(), "{places:?}");
    assert!(!report.contains("<east>"));
}

#[tokio::test]
async fn the_report_shows_a_computed_result_without_the_noise_of_floating_point() {
    let server = Server::start();
    let campaign = server.client.campaign(json!({"factors": factors(3), "budget": 4, "strategy": "static"})).await;
    for (run, result) in campaign.next(json!({"count": 2})).await.iter().zip([0.1 + 0.2, 1_234.567_891_234]) {
        campaign.observe(run, result).await.json(201);
    }
    let report = text(&campaign, "/report").await;
    assert!(report.contains(">0.3<") && report.contains(">1234.567891234<"));
}

#[tokio::test]
async fn the_report_of_many_factors_fits_a_phone() {
    let server = Server::start();
    let campaign = server.client.campaign(json!({"factors": factors(20), "budget": 16, "strategy": "static"})).await;
    for run in campaign.next(json!({"count": 16})).await {
        campaign.observe(&run, lab(&run)).await.json(201);
    }
    let browser = Browser::open(&server).await;
    browser.narrow_to(390).await;
    browser.driver.goto(format!("{}{}/report", server.client.url, campaign.path)).await.unwrap();
    browser.sees("Levels of all factors").await;
    let rightmost = "return [innerWidth, [...document.querySelectorAll('svg, th, td, p, dd')]
        .filter(element => element.getBoundingClientRect().right > innerWidth).length]";
    assert_eq!(browser.run(rightmost, Vec::new()).await, json!([390, 0]));
    assert_eq!(browser.console_errors().await, [] as [Value; 0]);
}

/// The battery lives of Montgomery, Design and Analysis of Experiments, example 5.1, and the table printed there.
#[tokio::test]
async fn a_finished_sheets_report_has_the_published_anova_and_gives_no_orders() {
    let server = Server::start();
    let lives = [
        [[130, 155, 74, 180], [34, 40, 80, 75], [20, 70, 82, 58]],
        [[150, 188, 159, 126], [136, 122, 106, 115], [25, 70, 58, 45]],
        [[138, 110, 168, 160], [174, 120, 150, 139], [96, 104, 82, 60]],
    ];
    let mut sheet = "material,temperature,life\n".to_owned();
    for (material, by_temperature) in ["a", "b", "c"].into_iter().zip(lives) {
        for (temperature, lives) in [15, 70, 125].into_iter().zip(by_temperature) {
            sheet.extend(lives.map(|life| format!("{material},{temperature},{life}\n")));
        }
    }
    let path = "/campaigns/from-sheet?kinds=temperature:categorical&goals=life:maximise";
    let campaign = server.client.adopt(server.client.send("POST", path, sheet).await.json(201));
    let anova = campaign.get("/fit").await["anova"].take();
    let shown = |row: &Value| {
        let figure =
            |key: &str, decimals: usize| row[key].as_f64().map_or(String::new(), |it| format!(" {it:.decimals$}"));
        let source = row["source"].as_str().unwrap();
        format!(
            "{source} {}{}{}{}",
            row["degrees_of_freedom"],
            figure("sum_of_squares", 2),
            figure("f", 2),
            figure("p", 4)
        )
    };
    let published = [
        "material 2 10683.72 7.91 0.0020",
        "temperature 2 39118.72 28.97 0.0000",
        "material × temperature 4 9613.78 3.56 0.0186",
        "Error 27 18230.75",
        "Total 35 77646.97",
    ];
    assert_eq!(anova["rows"].as_array().unwrap().iter().map(shown).collect::<Vec<_>>(), published);

    let report = text(&campaign, "/report").await;
    let (body, appendix) = report.split_once("Appendix: analysis of variance").unwrap();
    assert!(appendix.contains(">28.9<") || appendix.contains(">29.0<"));
    assert!(appendix.contains("effect scales") && !body.contains("effect scales"));
    assert!(body.contains("of the variation is explained") && body.contains(">Download<") && body.contains(">Print<"));
    for order in ["budget", "ask for", "Check", "Choose", "Repeat", "You can", "If you stop"] {
        assert!(!body.contains(order), "{order}");
    }
}
