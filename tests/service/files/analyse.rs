//! `dabs analyse`.

use serde_json::{Value, json};

use super::{case_path, each};
use crate::labs::noise;
use crate::support::{dabs, succeeds};

fn analyse(file: &str, flags: &[&str]) -> Result<String, String> {
    succeeds(dabs(&["analyse", &case_path(file)]).args(flags))
}

#[test]
fn a_file_is_analysed_with_no_server() {
    let text = analyse("coded_centre_low_zero.csv", &[]).unwrap();
    let row = text.lines().find_map(|line| line.strip_prefix("zinc  ")?.split_once("Matters")).unwrap();
    let row: Vec<&str> = row.1.split_whitespace().collect();
    assert!(
        text.starts_with("Read 11 runs.") && row[0] == ">99%" && (row[1].parse::<f64>().unwrap() - 8.0).abs() < 0.5,
        "{text}"
    );

    let folder = tempfile::tempdir().unwrap();
    let report = folder.path().join("report.html");
    let printed =
        analyse("blocks_column.csv", &["--response", "output", "--json", "--report", report.to_str().unwrap()]);
    let posteriors: Vec<Value> = serde_json::from_str(&printed.unwrap()).unwrap();
    assert_eq!(each(&posteriors, "/response"), json!(["output"]));
    assert_eq!(each(posteriors[0]["factors"].as_array().unwrap(), "/active"), json!([true, true, false, false]));
    assert!(std::fs::read_to_string(report).unwrap().contains("blocks_column"));
}

#[test]
fn without_best_settings_the_answer_says_why_and_what_is_known() {
    let folder = tempfile::tempdir().unwrap();
    let analysed = |sheet: &str, goal: &str| {
        let file = folder.path().join("runs.csv");
        std::fs::write(&file, sheet).unwrap();
        succeeds(&mut dabs(&["analyse", file.to_str().unwrap(), "--response", "yield", "--goal", goal])).unwrap()
    };
    let early = analysed("temp,time,yield\n60,1,40.1\n80,3,61.2\n60,1,39.5\n80,3,60.4\n", "yield:maximise");
    assert!(early.contains("too early to give the best settings") && early.contains("they are aliased"), "{early}");

    let row = |run: usize| format!("{},{},{:.2}\n", [60, 80][run % 2], [1, 3][run / 2 % 2], 50.0 + noise(run + 1, 1.0));
    let flat = analysed(&format!("temp,time,yield\n{}", (0..16).map(row).collect::<String>()), "yield:90");
    let answer = flat.split("\n== ").nth(1).unwrap();
    assert!(answer.starts_with("No settings are shown to be better"), "{flat}");
    assert!(answer.contains("Out of reach") && answer.contains("The inside of the range is untried"), "{flat}");
}

#[test]
fn a_doubt_names_the_flag_that_settles_it() {
    assert!(
        analyse("stray_comma.csv", &[]).unwrap_err().contains("with --decimal point, or as 1234 with --decimal comma")
    );
    assert!(analyse("design_only.csv", &[]).unwrap_err().contains("no results; name their column with --response"));
    assert!(
        analyse("centre_points.csv", &["--response", "mass"]).unwrap_err().contains("no column is titled \"mass\"")
    );
}
