//! The files in `tests/cases/sheets`, each of a kind that is easily misread.

use super::*;

pub fn case(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/../../tests/cases/sheets/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

#[test]
fn roles_follow_the_structure_of_the_table() {
    let cases = [
        ("factors-after-product-mass.csv", 80, "Amine, Solvent, Acid eq, Temp > Conv"),
        ("whole-number-result-read-as-factor.csv", 32, "feed, depth, holder > taper, width"),
        ("rounding-noise-is-a-factor.csv", 12, "catalyst, temperature > yield"),
        ("well-column-is-a-factor.csv", 24, "Amine, Acid eq, Temp > Conv"),
        ("same-factor-in-two-units.csv", 12, "solvent volumes, base eq > yield"),
        ("doehlert-coded-copy.csv", 9, "pH, salt > signal"),
        ("treatment-number-is-a-factor.csv", 18, "fill, speed > strength"),
        ("model-matrix-columns.csv", 15, "temp, time, dose > yield"),
        ("noisy-replicate-columns.csv", 8, "A, B, C > Time"),
        ("yield-pct-read-as-factor.csv", 12, "water_planned, acid_planned > charge_g, yield_pct, solid"),
        ("side-table-drops-a-run.csv", 8, "A, B, C > y"),
        ("effects-table-touches-runs.csv", 12, "A, B, C, D, E, F, G > y"),
        ("side-table-beside-two-header-rows.csv", 8, "Time, Flow > Coverage"),
        ("titles-split-over-two-lines.txt", 8, "X1, X2, X3 > Y"),
        ("coded-copy-half-filled.csv", 6, "T, P > Y"),
        ("numbered-readings.csv", 8, "pressure, nozzle, speed > fill"),
        ("used.csv", 16, "Temp, Time, Speed, Used > Strength"),
        ("plate.csv", 16, "Temp, Time, Speed, Plate > Strength"),
        ("reps.csv", 16, "Temp, Time, Speed, Reps > Strength"),
        ("multiline_note.csv", 8, "temp, dose, catalyst > yield"),
        ("split-plot-run-column.csv", 24, "oven, filler, additive > strength in Run"),
        ("whole-plot-effect.csv", 16, "oven, filler > strength in Day"),
        ("means-of-many-and-one.csv", 16, "temp, conc, time > strength"),
    ];
    for (file, runs, expected) in cases {
        let (campaign, _) = from_sheet(case(file), "", "").unwrap_or_else(|refusal| panic!("{file}: {refusal}"));
        assert_eq!((&*outline(&campaign), campaign.tally().observed), (expected, runs), "{file}");
    }
}

#[test]
fn a_refusal_names_an_option_that_works() {
    let cases = [
        (
            "continuous-factor-read-as-response.csv",
            ["?roles=loading:factor", "roles=loading:factor", ""],
            "catalyst, temperature, loading > yield",
        ),
        ("nine-measured-columns.csv", ["\"yield\" look like responses", "", "responses=yield"], "ligand, base > yield"),
    ];
    for (file, [words, query, campaign_options], expected) in cases {
        assert_refused(from_sheet(case(file), "", "").map(drop), words);
        assert_eq!(outline(&from_sheet(case(file), query, campaign_options).unwrap().0), expected);
    }
    assert_refused(from_sheet(case("two-way-table.csv"), "", "").map(drop), "runs must stand in rows");
}

#[test]
fn a_goal_makes_its_column_a_response() {
    let (campaign, _) = from_sheet(case("goal-on-sn-column.csv"), "", "goals=SN_Ratio:maximise").unwrap();
    assert_eq!(outline(&campaign), "A, B, C > wear, SN_Ratio");
    let (campaign, _) = from_sheet(case("numbered-readings.csv"), "repeats=runs", "goals=fill:50").unwrap();
    assert_eq!((campaign.runs.len(), json!(campaign.definition.responses[0].goal)), (40, json!({"target": 50.0})));
}

#[test]
fn what_is_left_out_is_named() {
    let summary = |file: &str, query: &str| from_sheet(case(file), query, "").unwrap().1;
    assert_eq!(summary("effects-table-touches-runs.csv", "").not_stored[0].row, 14);
    assert!(summary("same-factor-in-two-units.csv", "").warnings[0].contains("\"solvent mL\" is left out"));
    assert_eq!(summary("plate.csv", "ignore=Plate").explaining_columns["Strength"], ["Plate"]);
    assert!(summary("plate.csv", "ignore=Speed").explaining_columns.is_empty());
}

#[test]
fn cells_are_read_as_they_are_shown() {
    let cases = [
        ("superscript_levels.xlsx", 2, "140 1000000 old = 60.1"),
        ("superscript_results.xlsx", 7, "180 10 new = 10000000000"),
        ("strict_times.xlsx", 0, "140 11:00 old = 61.2"),
        ("mmss_levels.xlsx", 0, "140 01:30 old = 61.2"),
        ("subsecond_levels.xlsx", 2, "140 00:01.4 old = 60.1"),
        ("limit_by_format.xlsx", 6, "140 10 new = <59.7"),
        ("triangle_format.xls", 0, "140 5 old = 61.2"),
        ("at_least_percent.xls", 0, "140 5 old = 61.2"),
        ("textbox_on_empty_result.ods", 5, "180 5 new ="),
        ("textbox_on_label.ods", 5, "180 5 new = 73.1"),
        ("ansi_pm.csv", 0, "140 5 old = 61.2"),
    ];
    for (file, run, expected) in cases {
        let (campaign, _) = from_sheet(case(file), "", "").unwrap_or_else(|refusal| panic!("{file}: {refusal}"));
        assert_eq!((campaign.runs.len(), &*line(&campaign.runs[run])), (8, expected), "{file}");
    }
    for (file, units) in [("ansi.csv", [Some("°C"), Some("µM")]), ("ansi_mu.csv", [None, Some("µL")])] {
        let factors = from_sheet(case(file), "", "").unwrap().0.definition.factors;
        assert_eq!([factors[0].unit.as_deref(), factors[1].unit.as_deref()], units);
    }
    assert_eq!(from_sheet(case("wrapped_header.csv"), "rows=2-9", "").unwrap().0.runs.len(), 8);
    assert_refused(from_sheet(case("superscript_footnote.xlsx"), "", "").map(drop), "row 4, column \"yield\": \"60¹\"");
    assert_refused(from_sheet(case("uncalculated.xls"), "", "").map(drop), "was saved without its value");
}

#[test]
fn a_day_with_its_day_and_month_swapped_is_another_day() {
    let fields = json!({
        "factors": [{"name": "temp", "low": 140, "high": 180}, {"name": "dose", "low": 5, "high": 10}],
        "responses": [{"name": "yield", "kind": "proportion"}], "blocks": ["day"],
    });
    let campaign = &mut campaign(fields);
    for (file, created) in [("day_march_4.csv", 4), ("day_april_3.csv", 4), ("day_march_4.csv", 0)] {
        assert_eq!(upload(campaign, case(file), "").unwrap().created, created, "{file}");
    }
}

#[test]
fn case_matters_in_a_units_prefix() {
    let in_unit = |own: &str, written: &str| {
        let file = format!("heat,wait,stress ({written})\n140,10,5\n");
        read(json!({"responses": [{"name": "stress", "unit": own}]}), file, "")
    };
    assert_refused(in_unit("MPa", "mPa"), "not found in MPa, only in mPa");
    assert_refused(in_unit("mM", "mm"), "not found in mM, only in mm");
    assert_eq!([in_unit("mL", "ml"), in_unit("MPa", "MPA")], [Ok("140 10 = 5".into()), Ok("140 10 = 5".into())]);
}

#[test]
fn a_retry_does_not_bring_back_what_a_correction_removed() {
    let campaign = &mut campaign(json!({"responses": [{"name": "y"}, {"name": "z"}]}));
    uploads::hand_out(campaign, [140.0, 10.0]);
    let request = serde_json::from_value(json!({"run_number": 1, "responses": {"y": 1.5, "z": 999}})).unwrap();
    campaign.observe(&request, &Author::default()).unwrap();
    correct(campaign, 0, json!({"responses": {"z": null}}));
    let retry = campaign.observe(&request, &Author::default()).unwrap();
    assert!(!retry.stored && retry.warning.unwrap().message.contains("Not stored: z"));
    assert_eq!(upload(campaign, "heat,wait,y,z\n140,10,1.5,999\n", "").unwrap().unchanged, 1);
    assert_eq!(lines(campaign), ["140 10 = 1.5 |"]);
}

#[test]
fn letters_after_a_few_levels_are_questioned_and_become_no_unit() {
    let sheet = |title: &str, levels: [&str; 4]| {
        let row = |run: usize| format!("{},{},{}\n", [140, 180][run / 4], levels[run % 4], 50 + 7 * run % 11);
        format!("heat,{title},output\n{}", (0..8).map(row).collect::<String>())
    };
    let wait = |file: String, kinds: &str| {
        let (campaign, _) = from_sheet(file, "", &format!("responses=output&factors=heat,wait&{kinds}"))?;
        let factor = &campaign.definition.factors[1];
        Ok(factor.levels.iter().map(|level| factor.with_unit(level)).collect::<Vec<_>>().join(", "))
    };
    for (title, levels, slip) in [
        ("wait", ["10", "20", "10", "2O"], "2O"),
        ("wait", ["10", "2O", "2O", "2O"], "2O"),
        ("wait", ["0", "5", "O", "5"], "O"),
        ("wait", ["10", "20", "l0", "20"], "l0"),
        ("wait", ["30", "1 h", "2 h", "1 h"], "30"),
        ("wait", ["1", "5", "30", "1 h"], "1 h"),
        ("wait", ["2", "21", "2", "2l"], "2l"),
        ("wait", ["10", "20", "30", "2b"], "2b"),
        ("wait", ["1O0", "200", "100", "200"], "1O0"),
        ("wait", ["10", "20", "10", "2l"], "2l"),
        ("wait (min)", ["10", "20", "10", "2O"], "2O"),
        ("wait (min)", ["30", "1 h", "2 h", "1 h"], "1 h"),
    ] {
        assert_refused(wait(sheet(title, levels), "").map(drop), &format!("{slip:?} is no level like the others"));
    }
    for (title, levels, expected) in [
        ("wait", ["10 min", "20 min", "10 min", "20"], "10 min, 20 min"),
        ("wait", ["1a", "2a", "3a", "1a"], "1a, 2a, 3a"),
        ("wait (equiv)", ["1", "2", "1", "2 eq"], "1 equiv, 2 equiv"),
        ("wait", ["0", "20 min", "0", "20 min"], "0 min, 20 min"),
        ("wait (min)", ["10", "20", "10", "20 minutes"], "10 min, 20 min"),
    ] {
        assert_eq!(wait(sheet(title, levels), ""), Ok(expected.into()));
    }
    assert_eq!(wait(sheet("wait", ["1", "2", "1", "2a"]), "kinds=wait:categorical"), Ok("1, 2, 2a".into()));

    let masses = "heat,mass\n140,0\n140,0\n140,0\n180,5 mg\n180,7 mg\n180,6 mg\n";
    let (campaign, _) = from_sheet(masses, "", "responses=mass").unwrap();
    assert_eq!(campaign.definition.responses[0].unit.as_deref(), Some("mg"));
}
