//! Copied cells, and the fields that they go to.

use dabs_campaign::{Plate, Seat, Well};

use super::uploads::hand_out;
use super::*;

/// Six open runs on a plate of two rows, in the order of its wells.
fn on_a_plate() -> Campaign {
    let mut campaign = campaign(json!({"responses": [{"name": "output"}, {"name": "purity"}]}));
    for place in 0..6 {
        let index = hand_out(&mut campaign, [140.0, 10.0]);
        let well = Well { plate: Plate { rows: 2, columns: 3 }, row: place / 3, column: place % 3 };
        campaign.runs[index].seat = Some(Seat { plate_label: "P1".into(), well });
    }
    campaign
}

/// The values as `2 output 5.5`, and then the warnings.
fn paste(campaign: &Campaign, text: &str, layout: Option<&str>) -> Result<String, String> {
    let open = campaign.with_status(dabs_campaign::Status::Pending).map(|run| run.number).collect::<Vec<_>>();
    let paste: Paste =
        serde_json::from_value(json!({"text": text, "runs": open, "name": "output", "layout": layout})).unwrap();
    let pasted = paste.read(campaign).map_err(|error| error.to_string())?;
    let values =
        pasted.values.iter().map(|one| format!("{} {} {}", one.run, one.name.as_deref().unwrap_or("note"), one.text));
    Ok(values.chain(pasted.warnings.iter().cloned()).collect::<Vec<_>>().join(", "))
}

#[test]
fn cells_go_down_and_to_the_right_or_where_their_titles_say() {
    let campaign = &on_a_plate();
    for (text, values) in [
        ("61,5\r\n\r\n3,0; 3,25\r\nPENDING\r\n81%", "1 output 61.5, 3 output 3; 3.25, 5 output 81"),
        ("<0.5\t88\tcloudy", "1 output <0.5, 1 purity 88, 1 note cloudy"),
        ("6o\n7,5", "1 output 6o, 2 output 7,5"),
        ("Purity\tOutput (g)\n90\t7", "1 output 7, 1 purity 90"),
        ("Run,Comment,Purity\n4,late,90.5", "4 purity 90.5, 4 note late"),
        ("Run 5\t7\nRun 2\t8", "5 output 7, 2 output 8"),
        ("1\n2", "1 output 1, 2 output 2"),
        ("1,5\n1,75", "1 output 1.5, 2 output 1.75"),
    ] {
        assert_eq!(paste(campaign, text, None).as_deref(), Ok(values));
    }
    for text in ["Result\n50.5", "output\n%\n50.5"] {
        assert_refused(paste(campaign, text, None), "neither a result nor the title of one");
    }
    assert_refused(paste(campaign, "7.5\t8.5\t50", None), "\"50\" in a column that is no result");
    assert_refused(paste(campaign, &"1.5\n".repeat(7), None), "row 7 of the paste lies below the last run");
    assert_refused(paste(campaign, "Run\theat\toutput\n1\t150\t7", None), "\"150\" in a column that is no result");
}

#[test]
fn run_numbers_never_become_results() {
    let campaign = &mut on_a_plate();
    correct(campaign, 1, json!({"status": "failed"}));
    for text in ["1;5,5\n3;7,5", "1,5.5\n3,7.5", "1 5.5\n3 7.5", "1\t5.5\n2\tfailed\n3\t7.5", "1\t5.5\n2\t\n3\t7.5"] {
        assert_refused(paste(campaign, text, None), "could hold run numbers");
        assert_eq!(paste(campaign, text, Some("numbered")).unwrap(), "1 output 5.5, 3 output 7.5");
    }
    assert!(paste(campaign, "1\t5.5\n2\t6", Some("numbered")).unwrap().contains("Left out: the values for run 2"));
    for text in ["1\t5\n3\t6\n3\t7", "1\t5\n3\t6\n44\t7"] {
        assert_refused(paste(campaign, text, None), "could hold run numbers");
        assert_refused(paste(campaign, text, Some("numbered")), "row 3 of the paste names");
    }
    assert_eq!(paste(campaign, "1\t5", Some("values")).unwrap(), "1 output 1, 1 purity 5");
}

#[test]
fn only_a_value_that_differs_from_a_stored_one_is_said_to_be_left_out() {
    let campaign = &mut on_a_plate();
    for index in [0, 1] {
        correct(campaign, index, json!({"status": "observed", "responses": {"purity": 3}}));
    }
    let said = paste(campaign, "1\t4.5\t50\n2\t5.5\t3", Some("numbered")).unwrap();
    assert!(said.starts_with("1 output 4.5, 2 output 5.5, Left out: the values for run 1, under purity."), "{said}");
}

#[test]
fn a_plate_is_read_in_each_form_that_readers_write() {
    let campaign = &on_a_plate();
    let all = "1 output 0.1, 2 output 0.2, 3 output 0.3, 4 output 0.4, 5 output 0.5, 6 output 0.6";
    let forms = [
        "0.1\t0.2\t0.3\n0.4\t0.5\t0.6",
        "\t1\t2\t3\nA\t0.1\t0.2\t0.3\nB\t0.4\t0.5\t0.6",
        "Read 1\n<>\t1\t2\t3\nA\t0.1\t0.2\t0.3\nB\t0.4\t0.5\t0.6\nEnd time\t10:04",
        "\t1\t2\t3\nA\t0.1\t0.2\t0.3\t450\nB\t0.4\t0.5\t0.6\t450",
        "A\t0.1\t0.2\t0.3\t450\nB\t0.4\t0.5\t0.6\t450",
        "1\t2\t3\nA\t0.1\t0.2\t0.3\nB\t0.4\t0.5\t0.6",
        "\t3\t2\t1\nA\t0.3\t0.2\t0.1\nB\t0.6\t0.5\t0.4",
        "1\t2\t3\n0.1\t0.2\t0.3\n0.4\t0.5\t0.6",
        "\t1\t2\t3\n\t0.1\t0.2\t0.3\n\t0.4\t0.5\t0.6",
    ];
    for form in forms {
        let commas = form.replace('.', ",");
        for text in [form, &form.replace('\t', ","), &commas, &commas.replace('\t', ";")] {
            let values = paste(campaign, text, Some("plate")).unwrap();
            let mut values: Vec<&str> = values.split(", ").collect();
            values.sort_unstable();
            assert_eq!(values.join(", "), all, "{text}");
        }
    }
    assert_eq!(paste(campaign, "\t2\t3\nB\t7\t8", Some("plate")).unwrap(), "5 output 7, 6 output 8");
}

#[test]
fn a_grid_that_could_be_shifted_is_refused() {
    let campaign = &on_a_plate();
    let grids = [
        "5\t6\n7\t8",
        "      1     2     3\nA          12    13\nB    21    22    23",
        "1\t11\t12\t\n2\t21\t22\t",
        "A\t0.2\t0.3\t450\nB\t0.5\t0.6\t450",
        "A\t4\t5\t6\nB\t4\t5\t7\nC\t4\t5\t8",
        "1\t2\t3\n0.1\t0.2\t0.3",
        "0.1\t0.2\t0.3\t0.4\n0.5\t0.6\t0.7\t0.8",
        "A\t0.1\t0.2\t0.3\t450\nA\t0.4\t0.5\t0.6\t450",
        "\t1\t2\nA\t0.1\t0.2\t0.3",
        "450\t0.1\t0.2\t0.3\n450\t0.4\t0.5\t0.6",
    ];
    for text in grids {
        assert_refused(paste(campaign, text, Some("plate")), "nothing was taken");
    }
}
