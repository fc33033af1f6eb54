//! What users do to their sheets, and that `dabs next` loses none of it.

use std::os::unix::fs::PermissionsExt;

use calamine::{Reader, Xlsx};
use dabs_campaign::Author;
use dabs_core::Core;
use rust_xlsxwriter::{Chart, ChartType, Formula, Workbook};
use serde_json::json;

use super::{Desk, Table, definition, write_cells};

/// A sheet whose first six runs are done.
fn begun(sheet: &str) -> (Desk, Table) {
    let desk = Desk::with(&definition());
    desk.run(&format!("next {sheet} --campaign campaign.json --count 6")).unwrap();
    desk.do_open_runs(sheet);
    let table = desk.table(sheet);
    (desk, table)
}

#[test]
fn own_columns_own_runs_sorting_and_deleted_rows_are_taken() {
    for sheet in ["runs.csv", "runs.xlsx"] {
        let (desk, mut table) = begun(sheet);
        let mut own = vec![String::new(); table[0].len()];
        own.splice(3..7, ["150", "1", "old", "68.3"].map(String::from));
        table.push(own);
        table[2][6] = "failed".into();
        table.remove(4);
        table[1..].reverse();
        for (place, row) in table.iter_mut().enumerate() {
            let own = if place == 0 {
                ["cost".into(), "seen".into()]
            } else {
                [format!("{place}.5"), "cloudy,\n\"odd\"".into()]
            };
            row.splice(7..7, own);
        }
        desk.save(sheet, &table);
        let said = desk.run(&format!("next {sheet} --count 2")).unwrap();
        assert!(
            said.contains("having no row in the sheet: run 4") && said.contains(r#"by that name: "cost""#),
            "{said}"
        );

        let now = desk.table(sheet);
        let outline: Vec<String> = now[1..].iter().map(|row| format!("{} {}", row[0], row[2])).collect();
        assert_eq!(
            outline.join(", "),
            "7 observed, 6 observed, 5 observed, 3 observed, 2 failed, 1 observed, 8 pending, 9 pending"
        );
        assert!(now.iter().zip(&table).all(|(now, old)| now[3..] == old[3..]), "{now:?}");
    }
}

fn with_a_chart(desk: &Desk, table: &Table, has_footer: bool) {
    let mut book = Workbook::new();
    let runs = book.add_worksheet().set_name("Runs").unwrap();
    write_cells(runs, table);
    if has_footer {
        runs.write(8, 3, "mean").unwrap().write(8, 6, Formula::new("AVERAGE(G2:G7)").set_result("75")).unwrap();
    }
    let (name, held) = desk.worksheets("runs.xlsx").remove(1);
    write_cells(book.add_worksheet().set_name(name).unwrap(), &held);
    let mut chart = Chart::new(ChartType::Line);
    chart.add_series().set_values("Runs!$G$2:$G$7");
    let own = book.add_worksheet().set_name("R&D <notes>").unwrap();
    own.write(0, 0, Formula::new("MAX(Runs!G:G)").set_result("80")).unwrap().insert_chart(2, 0, &chart).unwrap();
    book.save(desk.path("runs.xlsx")).unwrap();
}

#[test]
fn a_workbook_keeps_its_worksheets_formulas_and_charts() {
    let (desk, table) = begun("runs.xlsx");
    with_a_chart(&desk, &table, false);
    desk.run("next runs.xlsx --count 2 --budget 30").unwrap();
    let mut book: Xlsx<_> = calamine::open_workbook(desk.path("runs.xlsx")).unwrap();
    assert_eq!(book.worksheet_formula("R&D <notes>").unwrap()[(0, 0)], "MAX(Runs!G:G)");
    assert!(String::from_utf8_lossy(&desk.read("runs.xlsx")).contains("xl/charts/chart1.xml"));
    assert_eq!((desk.table("runs.xlsx").len(), book.sheet_names().len()), (9, 3));
}

#[test]
fn a_workbook_from_elsewhere_gains_its_definition() {
    let (desk, table) = begun("runs.csv");
    let mut book = Workbook::new();
    write_cells(book.add_worksheet(), &table.iter().map(|row| row[3..7].to_vec()).collect());
    book.save(desk.path("own.xlsx")).unwrap();
    desk.run("next own.xlsx --campaign campaign.json --count 2").unwrap();
    desk.do_open_runs("own.xlsx");
    assert!(desk.run("next own.xlsx").unwrap().contains("Added 2 runs, which leaves 50"));
}

#[test]
fn a_file_that_cannot_be_kept_whole_stays_and_gets_another_beside_it() {
    let (desk, table) = begun("runs.xlsx");
    with_a_chart(&desk, &table, true);
    let spaced: Vec<String> = table[1..].iter().map(|row| row[3..7].join(" ")).collect();
    desk.write("old.txt", format!("temperature feed catalyst yield\n{}\n", spaced.join("\n")));
    desk.run("next runs.xlsx --output locked.csv --count 1").unwrap();
    desk.do_open_runs("locked.csv");
    std::fs::set_permissions(desk.path("locked.csv"), PermissionsExt::from_mode(0o444)).unwrap();
    for (file, cause, beside) in [
        ("runs.xlsx", "row 9, where a new run would go, is in use", "runs-2.xlsx"),
        ("runs.xlsx", "is in use", "runs-3.xlsx"),
        ("old.txt", "only spaces", "old.xlsx"),
        ("locked.csv", "cannot be written", "locked-2.csv"),
    ] {
        let before = desk.read(file);
        let said = desk.run(&format!("next {file} --campaign campaign.json --count 2")).unwrap();
        assert!(said.contains(cause) && said.contains(beside) && desk.read(file) == before, "{said}");
        assert_eq!(desk.do_open_runs(beside).len(), 2);
    }
}

#[test]
fn a_link_stays_a_link_and_the_file_keeps_its_permissions() {
    let (desk, _) = begun("runs.csv");
    std::fs::set_permissions(desk.path("runs.csv"), PermissionsExt::from_mode(0o660)).unwrap();
    std::os::unix::fs::symlink("runs.csv", desk.path("link.csv")).unwrap();
    desk.run("next link.csv --count 1").unwrap();
    assert!(desk.path("link.csv").is_symlink() && desk.table("runs.csv").len() == 8);
    assert_eq!(desk.path("runs.csv").metadata().unwrap().permissions().mode() & 0o777, 0o660);
}

#[test]
fn a_sheet_that_is_refused_is_left_as_it_is() {
    let (desk, table) = begun("runs.csv");
    type Edit = fn(&mut Table);
    let edits: [(Edit, &str); 5] = [
        (|table| table[3][6] = "7o.1".into(), "7o.1"),
        (|table| table[3][0] = "2".into(), "another row has the run_number 2"),
        (|table| table.push(table[3].clone()), "--repeats runs"),
        (|table| table[3][3] = "1600".into(), "row 4: temperature"),
        (|table| drop(table.remove(1)), "definition in this file is missing"),
    ];
    for (edit, words) in edits {
        let mut edited = table.clone();
        edit(&mut edited);
        desk.save("runs.csv", &edited);
        let (before, error) = (desk.read("runs.csv"), desk.run("next runs.csv").unwrap_err());
        assert!(error.contains(words) && desk.read("runs.csv") == before && desk.files().len() == 2, "{error}");
    }
    desk.run("next runs.csv --campaign campaign.json").unwrap();
    desk.run("next runs.csv").unwrap();
    assert!(desk.run("next runs.ods --campaign campaign.json").unwrap_err().contains(".csv or .xlsx"));
    assert!(desk.run("next other.csv").unwrap_err().contains("--campaign"));
}

fn outline(table: &Table, columns: &[usize]) -> String {
    let row = |row: &Vec<String>| columns.iter().map(|&column| &*row[column]).collect::<Vec<_>>().join(" ");
    table[1..].iter().map(row).collect::<Vec<_>>().join(", ")
}

#[test]
fn own_columns_never_displace_those_of_dabs() {
    let (desk, mut table) = begun("runs.csv");
    table[3][2] = "excluded".into();
    table[4][1].clear();
    table[0][7..].iter_mut().for_each(|title| *title = title.to_uppercase());
    let own = [["Status", "Yield"], ["ok", "1"], ["redo", "2"], ["ok", "3"], ["ok", "4"], ["failed", "5"], ["ok", "6"]];
    table.iter_mut().zip(own).for_each(|(row, own)| drop(row.splice(0..0, own.map(String::from))));
    desk.save("runs.csv", &table);
    let said = desk.run("next runs.csv --count 1").unwrap();
    assert!(said.contains(r#"by that name: "Yield""#) && !said.contains("having no row"), "{said}");
    assert_eq!(
        outline(&desk.table("runs.csv"), &[2, 4]),
        "1 observed, 2 observed, 3 excluded, 4 observed, 5 failed, 6 observed, 7 pending"
    );
}

#[test]
fn the_rows_of_a_sheet_from_an_export_are_its_record_too() {
    let desk = Desk::with(&definition());
    let mut campaign = Core::create(serde_json::from_value(definition()).unwrap(), &[], &Author::default()).unwrap();
    for run in 0..5 {
        let settings = json!({"temperature": 140 + 10 * run, "feed": 1, "catalyst": "old"});
        let result = serde_json::from_value(json!({"settings": settings, "response": 50 + run})).unwrap();
        Core::observe(&mut campaign, &result, &Author::default()).unwrap();
    }
    let exclusion = serde_json::from_value(json!({"status": "excluded"})).unwrap();
    Core::correct(&mut campaign, 3, &exclusion, &Author::default()).unwrap();
    desk.write("export.json", serde_json::to_vec(&Core::export(&campaign)).unwrap());
    desk.run("next export.json --output runs.xlsx --count 1").unwrap();
    let mut table = desk.table("runs.xlsx");
    table[2][6].clear();
    table[4][2].clear();
    table.remove(3);
    desk.save("runs.xlsx", &table);
    assert!(desk.run("next runs.xlsx").unwrap().contains("having no row in the sheet: run 3"));
    assert_eq!(
        outline(&desk.table("runs.xlsx"), &[0, 2, 6]),
        "1 observed 50, 2 pending , 4 observed 53, 5 observed 54, 6 pending "
    );
}

#[test]
fn what_flags_changed_stays_until_the_definition_changes() {
    let (desk, _) = begun("runs.csv");
    desk.run(r#"next runs.csv --count 1 --budget 50 --forbid {"temperature":{"above":150}}"#).unwrap();
    let said = desk.run("next runs.csv --campaign campaign.json --count 8").unwrap();
    let is_cool = |row: &Vec<String>| row[3].parse::<f64>().unwrap() <= 150.0;
    assert!(said.contains("leaves 36") && desk.table("runs.csv")[7..].iter().all(is_cool), "{said}");
    let mut changed = definition();
    changed["budget"] = 70.into();
    desk.write("campaign.json", changed.to_string());
    let said = desk.run("next runs.csv --campaign campaign.json --count 9").unwrap();
    assert!(said.contains("changes to: budget and forbidden") && said.contains("leaves 55"), "{said}");
}

#[test]
fn samples_are_where_their_rows_say() {
    let desk = Desk::with(&definition());
    let said = desk.run("next runs.csv --campaign campaign.json --count 3 --plate 2x3").unwrap();
    assert!(said.contains("P1     A1"), "{said}");
    let mut table = desk.table("runs.csv");
    table[2][4] = "P7".into();
    let mut own = vec![String::new(); table[0].len()];
    own.splice(3..8, ["A1", "P1", "150", "1", "old"].map(String::from));
    table.push(own);
    desk.save("runs.csv", &table);
    assert!(desk.run("next runs.csv").unwrap_err().contains("which row 2 has too"));
    table[4][3] = "B1".into();
    desk.save("runs.csv", &table);
    desk.run("next runs.csv --count 5 --plate 2x3").unwrap();
    let table = desk.table("runs.csv");
    assert_eq!(outline(&table, &[4, 3]), "P1 A1, P7 A2, P1 A3, P1 B1, P1 A2");
    assert!(table[2].iter().any(|cell| cell.contains("plate=P7")));
}
