//! What users do to their sheets, and that `dabs next` loses none of it.

use std::os::unix::fs::PermissionsExt;

use calamine::{Reader, Xlsx};
use rust_xlsxwriter::{Chart, ChartType, Formula, Workbook};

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
