//! Sheets that are easily misread give the effects that least squares finds in their right reading.

use serde_json::Value;

use super::case_path;
use crate::support::{dabs, succeeds};

fn analyse(file: &str, flags: &[&str]) -> Result<String, String> {
    succeeds(dabs(&["analyse", &case_path(&format!("sheets/{file}"))]).args(flags))
}

/// Checks that the first response's factors matter, each with about this effect.
fn assert_effects(file: &str, flags: &[&str], effects: &[(&str, f64)]) {
    let printed = analyse(file, &[flags, &["--json"]].concat()).unwrap();
    let factors = serde_json::from_str::<Value>(&printed).unwrap()[0]["factors"].take();
    for (name, effect) in effects {
        let factor = factors.as_array().unwrap().iter().find(|factor| factor["name"] == *name).unwrap();
        let found = factor["effect_if_active"]["mean"].as_f64().unwrap();
        assert!(factor["active"] == true && (found / effect - 1.0).abs() < 0.2, "{file}: {factor}");
    }
}

#[test]
fn factors_are_found_wherever_they_stand_and_whatever_their_titles() {
    assert_effects("factors-after-product-mass.csv", &["--response", "Conv"], &[("Acid eq", 20.0), ("Temp", 8.0)]);
    assert_effects("continuous-factor-read-as-response.csv", &["--role", "loading:factor"], &[("loading", 38.1)]);
    assert_effects("whole-number-result-read-as-factor.csv", &[], &[("feed", 1.56)]);
    assert_effects("yield-pct-read-as-factor.csv", &["--response", "yield_pct"], &[("water_planned", -19.0)]);
    for (file, name) in [("used.csv", "Used"), ("plate.csv", "Plate"), ("reps.csv", "Reps")] {
        assert_effects(file, &[], &[(name, 10.0)]);
    }
}

#[test]
fn columns_that_say_nothing_new_take_no_effect_from_a_factor() {
    assert_effects("rounding-noise-is-a-factor.csv", &[], &[("temperature", 12.0)]);
    assert_effects("well-column-is-a-factor.csv", &[], &[("Acid eq", 19.9), ("Temp", 8.2)]);
    assert_effects("same-factor-in-two-units.csv", &[], &[("solvent volumes", -18.5)]);
    assert_effects("doehlert-coded-copy.csv", &[], &[("pH", -105.0)]);
    assert_effects("treatment-number-is-a-factor.csv", &[], &[("fill", 8.0), ("speed", -1.4)]);
    assert_effects("model-matrix-columns.csv", &[], &[("temp", 10.4), ("time", 6.0), ("dose", 6.0)]);
    assert_effects("noisy-replicate-columns.csv", &["--repeats", "runs"], &[("A", 2.25), ("B", 2.34)]);
}

#[test]
fn the_layout_changes_no_effect() {
    assert_effects("side-table-drops-a-run.csv", &[], &[("A", 5.6)]);
    assert_effects("effects-table-touches-runs.csv", &[], &[("A", 4.1)]);
    assert_effects("side-table-beside-two-header-rows.csv", &[], &[("Flow", 5.55)]);
    assert_effects("titles-split-over-two-lines.txt", &[], &[("X1", 1.08)]);
}

#[test]
fn advice_can_be_followed_with_a_flag() {
    let file = "log-advice-has-no-flag.csv";
    assert_effects(file, &["--transform", "wear:log"], &[("A", 3.0), ("B", 2.0), ("C", 1.2)]);
    let text = analyse(file, &[]).unwrap();
    assert_eq!(text.contains("Set its transform"), text.contains("--transform \"wear:log\""), "{text}");
    let printed = analyse("plate.csv", &["--exclude", "1,2", "--trust", "3", "--json"]).unwrap();
    assert_eq!(serde_json::from_str::<Value>(&printed).unwrap()[0]["observed"], 14);
    assert!(analyse("plate.csv", &["--trust", "17"]).unwrap_err().contains("no run 17; give 1 to 16"));
}

#[test]
fn there_is_no_all_clear_while_a_column_that_matters_is_left_out() {
    let folder = tempfile::tempdir().unwrap();
    let report = folder.path().join("report.html");
    let printed = analyse("reps.csv", &["--ignore", "Reps", "--report", report.to_str().unwrap()]).unwrap();
    for text in [printed, std::fs::read_to_string(report).unwrap()] {
        assert!(text.contains("Do not stop yet: Strength depends on"), "{text}");
        assert!(!text.contains("chance that nothing matters") && !text.contains("You can stop"), "{text}");
    }
}
