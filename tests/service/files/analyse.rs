//! `dabs analyse`.

use serde_json::{Value, json};

use super::{case_path, each};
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
fn a_doubt_names_the_flag_that_settles_it() {
    assert!(
        analyse("stray_comma.csv", &[]).unwrap_err().contains("with --decimal point, or as 1234 with --decimal comma")
    );
    assert!(analyse("design_only.csv", &[]).unwrap_err().contains("no results; name their column with --response"));
    assert!(
        analyse("centre_points.csv", &["--response", "mass"]).unwrap_err().contains("no column is titled \"mass\"")
    );
}
