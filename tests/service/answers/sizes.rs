//! A factor that matters is shown with a size that has a clear sign.

use serde_json::{Value, json};

use super::following::{corners, send};
use crate::labs::{conclusion, noise, number};
use crate::support::Server;
use crate::support::cases::{analyse, from_sheet};

fn is_near(estimate: &Value, expected: f64, slack: f64) -> bool {
    (number(&estimate["mean"]) - expected).abs() < slack
        && number(&estimate["lower"]) * number(&estimate["upper"]) > 0.0
}

#[tokio::test]
async fn a_peak_between_equal_ends_has_the_size_of_its_height() {
    let server = Server::start();
    let campaign = from_sheet(&server, "peak.csv", "").await;
    let posterior = campaign.get("/posterior").await;
    let report = server.client.get(&format!("{}/report", campaign.path)).await.text();
    for (factor, height) in posterior["factors"].as_array().unwrap().iter().zip([8.0, 6.0]) {
        let size = &factor["size"];
        assert!(is_near(&size["change"], height, 1.5) || is_near(&size["change"], -height, 1.5), "{factor}");
        let way = format!("{} → {}", size["compared"][0], size["compared"][1]);
        assert_eq!(report.matches(&way).count(), 2, "{way} belongs in the table and in the picture");
    }
}

#[tokio::test]
async fn a_factor_that_acts_only_through_a_pair_has_its_size_at_the_partners_level() {
    let server = Server::start();
    let factors = ["a", "b", "c"].map(|name| json!({"name": name}));
    let campaign = server.client.campaign(json!({"factors": factors, "budget": 16})).await;
    let result = |(run, settings): (usize, Value)| {
        let [a, b, c] = ["a", "b", "c"].map(|name| number(&settings[name]));
        json!({"settings": settings, "response": 50.0 + 5.0 * a * b + 2.0 * c + noise(run, 0.5)})
    };
    send(&campaign, corners(&["a", "b", "c"]).into_iter().cycle().take(16).enumerate().map(result)).await;
    let posterior = campaign.get("/posterior").await;
    let [a, c] = [0, 2].map(|factor| &posterior["factors"][factor]["size"]);
    assert!(is_near(&a["change"], 10.0 * number(&a["given"]["b"]), 1.0), "{a}");
    assert!(is_near(&c["change"], 4.0, 1.0) && c["given"] == json!({}), "{c}");
    assert!(conclusion(&posterior).contains("from -1 to 1 at "), "{}", conclusion(&posterior));
}

#[tokio::test]
async fn an_effect_that_multiplies_has_a_clear_sign_and_on_a_log_scale_is_a_ratio() {
    let (server, file) = (Server::start(), "sure-factor-with-a-vague-effect.csv");
    let factors = "metal,fuel,salt,buffer,spacer,thiol,acids,folate,carrier,gel,cofactor,plasmid";
    let campaign = from_sheet(&server, file, &format!("responses=glow&factors={factors}")).await;
    let metal = campaign.get("/posterior").await["factors"][0].take();
    assert!(metal["verdict"] == "active" && number(&metal["size"]["change"]["lower"]) > 0.0, "{metal}");
    assert!(metal["size"]["ratio"].is_null());

    let ratio = campaign.get("/posterior?transform=log").await["factors"][0]["size"]["ratio"].take();
    assert!(number(&ratio["lower"]) > 2.0 && (8.0..40.0).contains(&number(&ratio["mean"])), "{ratio}");
    let flags = format!("--response glow --transform glow:log --factor {}", factors.replace(',', " --factor "));
    let text = analyse(file, &flags).unwrap();
    assert!(text.contains("multiplies glow by") && text.contains("Ratio if it matters"), "{text}");
}

#[test]
fn no_size_is_given_for_settings_that_cannot_be_run() {
    let in_a_mixture = analyse("pair-with-a-component.csv", "--response yield").unwrap();
    assert!(in_a_mixture.contains("taken for a mixture") && !in_a_mixture.contains(" at a "), "{in_a_mixture}");
    let cut_off = analyse("pair-with-an-unrun-corner.csv", "--response yield").unwrap();
    assert!(cut_off.contains("A × B") && !cut_off.contains("to 20 at B 3"), "{cut_off}");
}
