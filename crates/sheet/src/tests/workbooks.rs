//! Workbooks give their values as they show them.

use rust_xlsxwriter::{Format, Formula, Workbook};

use super::*;

const TABLE: &str = "heat,wait,output\n140,10,50\n180,10,60\n140,20,52\n180,20,63\n";
pub const XLS: &[u8] = include_bytes!("../../../../tests/cases/shown_values.xls");
pub const ODS: &[u8] = include_bytes!("../../../../tests/cases/shown_values.ods");

fn saved(fill: impl FnOnce(&mut Workbook)) -> Vec<u8> {
    let mut book = Workbook::new();
    fill(&mut book);
    book.save_to_buffer().unwrap()
}

#[test]
fn xls_and_ods_have_percentages_times_merged_cells_and_hidden_sheets() {
    for file in [XLS, ODS] {
        let (campaign, summary) = from_sheet(file, "", "").unwrap();
        assert_eq!(lines(&campaign), ["8:00 140 = 81", "15:30 180 = 7", "8:00 180 = 64.5", "15:30 140 = 100"]);
        let days: Vec<_> = campaign.runs.iter().map(|run| run.blocks[0].as_deref().unwrap()).collect();
        assert_eq!(days, ["Mon", "Mon", "Tue", "Tue"]);
        assert_eq!((summary.table.worksheet.as_deref(), summary.table.worksheets.len()), (Some("runs & more"), 2));
    }
}

#[test]
fn a_formula_counts_only_if_it_was_calculated() {
    let with_results = |results: [&str; 2]| {
        saved(|book| {
            let sheet = book.add_worksheet();
            fill_sheet(sheet, "heat,wait,output\n140,10\n180,20", 0, 0);
            for (row, result) in (1..).zip(results) {
                sheet.write(row, 2, Formula::new("=A2/B2").set_result(result)).unwrap();
            }
        })
    };
    assert_refused(
        read(json!({}), with_results(["", ""]), ""),
        "row 2, column \"output\": the formula \"=A2/B2\" was saved without",
    );
    assert_eq!(read(json!({}), with_results(["0", "9"]), "").unwrap(), "140 10 = 0; 180 20 = 9");
}

#[test]
fn a_hidden_worksheet_is_read_only_on_request() {
    let book = |shown: &str| {
        saved(|book| {
            fill_sheet(book.add_worksheet(), shown, 0, 0);
            fill_sheet(
                book.add_worksheet().set_name("old").unwrap().set_hidden(true),
                &TABLE.replace("50", "49"),
                0,
                0,
            );
        })
    };
    assert!(read(json!({}), book(TABLE), "").unwrap().starts_with("140 10 = 50"));
    assert!(read(json!({}), book(TABLE), "worksheet=OLD").unwrap().starts_with("140 10 = 49"));
    assert_refused(read(json!({}), book("notes"), ""), "\"old\", which is hidden");
    assert_refused(from_sheet(book("notes"), "", ""), "\"old\", which is hidden");
    assert_refused(read(json!({}), book(TABLE), "worksheet=new"), "no \"new\", only \"Sheet1\" and \"old\"");
}

#[test]
fn the_worksheet_with_the_runs_is_found_among_others() {
    let analysis = "Source,DF,SS,MS,F\nModel,3,120.5,40.2,9.1\nheat,1,100.1,100.1,22.3\nwait,1,18.2,18.2,4.4\nError,4,17,4.2,\nAll,7,137,,";
    let book =
        |other: &str| saved(|book| [other, TABLE].iter().for_each(|text| fill_sheet(book.add_worksheet(), text, 1, 1)));
    assert_eq!(from_sheet(book(analysis), "", "").unwrap().1.table.worksheet.as_deref(), Some("Sheet2"));
    assert_refused(from_sheet(book(TABLE), "", ""), "?worksheet=NAME");
    assert_refused(read(json!({}), book(TABLE), ""), "\"Sheet1\" and \"Sheet2\"");
}

#[test]
fn a_merged_setting_serves_each_row_and_a_merged_result_only_one() {
    let file = saved(|book| {
        let sheet = book.add_worksheet();
        sheet.merge_range(1, 0, 2, 0, "140", &Format::new()).unwrap();
        sheet.merge_range(3, 2, 4, 2, "70", &Format::new()).unwrap();
        fill_sheet(sheet, "heat,wait,output\n140,10,50\n,20,52\n180,10,70\n180,10", 0, 0);
        sheet.write_with_format(1, 2, 50, &Format::new().set_num_format("0\"%\"")).unwrap();
    });
    assert_eq!(read(json!({}), file, "").unwrap(), "140 10 = 50; 140 20 = 52; 180 10 = 70");
}
