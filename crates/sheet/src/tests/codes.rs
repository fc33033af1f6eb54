//! Real values against codes.

use super::*;

/// The settings that rows such as `1,-1 2,1` give the factors a and b.
fn settings(a: Value, b: Value, rows: &str, query: &str) -> Result<String, String> {
    let fields = json!({"factors": [{"name": "a", "levels": a}, {"name": "b", "levels": b}]});
    let rows: String = rows.split(' ').map(|row| format!("{row},5\n")).collect();
    read(fields, format!("a,b,output\n{rows}"), query)
        .map(|runs| runs.replace(" = 5", "").replace(' ', ",").replace(";,", " "))
}

#[test]
fn a_one_that_could_be_real_or_coded_is_settled_by_its_column_or_refused() {
    let read = |rows, query| settings(json!([1, 2]), json!([-1, 1]), rows, query);
    assert_eq!(read("1,1 2,1", "").unwrap(), "1,1 2,1");
    assert_eq!(read("1,1 -1,1", "").unwrap(), "2,1 1,1");
    assert_eq!(read("1,1 1,1", "levels=coded").unwrap(), "2,1 2,1");
    assert_eq!(read("1,1 1,1", "codings=a:real").unwrap(), "1,1 1,1");
    assert_refused(read("1,1 1,1", ""), "?levels=real");
}

#[test]
fn each_style_of_code_is_read_from_the_whole_sheet() {
    let cases = [
        (json!([140, 180]), json!([10, 20]), "0,0 1,0 0,1 1,1", "140,10 180,10 140,20 180,20"),
        (json!([-1, 1]), json!([-1, 1]), "0,0 1,0 0,1 1,1", "-1,-1 1,-1 -1,1 1,1"),
        (json!([-1, 1]), json!([-1, 1]), "1,1 2,1 1,2 2,2", "-1,-1 1,-1 -1,1 1,1"),
        (json!([-1, 1]), json!([-1, 1]), "0,0", "0,0"),
        (json!(["x", "y"]), json!([-1, 1]), "0,0 1,0 0,1 1,1", "x,-1 y,-1 x,1 y,1"),
        (json!([140, 180]), json!([10, 20]), "1,1 3,1 1,3 2,2", "140,10 180,10 140,20 160,15"),
        (json!([1, 2, 10]), json!(["x", "y", "z"]), "-1,1 0,2 1,3", "1,x 2,y 10,z"),
        (json!([140, 180]), json!([0, 1]), "-1,0 1,1", "140,0 180,1"),
        (json!([0, 5]), json!([10, 20]), "0,10 0,20", "0,10 0,20"),
        (json!([0, 5]), json!([10, 20]), "0,-1 0,1", "2.5,10 2.5,20"),
        (json!([0, 5]), json!([0, 2]), "1,1", "5,2"),
        (json!([0, 5]), json!(["old", "new"]), "L,H H,L", "0,new 5,old"),
        (json!([0, 10]), json!([10, 20]), "-1,-1 1,1 1.414,0 0,-1.414", "0,10 10,20 12.07,15 5,7.93"),
        (json!([2, 1]), json!([10, 20]), "1,10 2,20", "1,10 2,20"),
        (json!([0.05, 0.1]), json!([5, 10]), "5%,5% 10%,10%", "0.05,5 0.1,10"),
        (json!([0.333333333333, 1]), json!(["007", "x"]), "0.333333,7", "0.333333333333,007"),
    ];
    for (a, b, rows, expected) in cases {
        assert_eq!(settings(a, b, rows, "").as_deref(), Ok(expected), "{rows}");
    }
}

#[test]
fn codes_that_remain_in_doubt_are_asked_about() {
    let cases = [
        (json!([0, 5]), json!([0, 2]), "0,0 0,0", "2.5 with ?levels=coded"),
        (json!([140, 180]), json!([10, 20]), "0,0", "140 with ?levels=zero-one"),
        (json!([140, 180]), json!([10, 20]), "-1,0 1,0 -1,1 1,1", "10 with ?levels=zero-one"),
        (json!([140, 180]), json!([10, 20]), "140,2", "20 with ?levels=numbered"),
        (json!([1, 3]), json!([10, 20]), "1,10 2,20", "?levels=numbered"),
        (json!([1, -1]), json!([10, 20]), "1,1 -1,-1", "?levels=real"),
        (json!([2, 1]), json!([10, 20]), "1,1 2,2", "?levels=numbered"),
        (json!([140, 180]), json!([10, 20]), "1,1 2,1 1,2 2,2 0,0", "could be the centre or an end"),
    ];
    for (a, b, rows, expected) in cases {
        assert_refused(settings(a, b, rows, ""), expected);
    }
}

#[test]
fn a_column_of_centre_points_settles_what_zeros_mean() {
    let fields = json!({"factors": [{"name": "a", "low": 0, "high": 5}, {"name": "b", "low": 0, "high": 2}]});
    assert_eq!(read(fields, "CenterPt,a,b,output\n0,0,0,7\n", "").unwrap(), "2.5 1 = 7");
}
