//! Encodings, separators, numbers and titles.

use super::*;

pub const CLEAN: &str = "température,catalyst,dose,yield\n140,old,0.5,61.5\n180,new,1.5,1234.25\n140,new,1.5,-0.125\n";

pub fn reactor() -> Value {
    json!({"responses": [{"name": "yield", "unit": "%"}], "factors": [
        {"name": "température", "low": 140, "high": 180, "unit": "°C"},
        {"name": "catalyst", "low": "old", "high": "new"},
        {"name": "dose", "low": 0.5, "high": 1.5},
    ]})
}

pub fn workbook() -> Vec<u8> {
    let mut book = rust_xlsxwriter::Workbook::new();
    book.add_worksheet().write(0, 0, "notes").unwrap();
    fill_sheet(book.add_worksheet(), CLEAN, 2, 1);
    book.save_to_buffer().unwrap()
}

#[test]
fn files_as_people_save_them_read_like_the_clean_one() {
    let utf16 = |text: String, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    let german = CLEAN.replace(',', ";").replace('.', ",");
    let files: Vec<Vec<u8>> = vec![
        CLEAN.into(),
        format!("\u{feff}{}", CLEAN.replace('\n', "\r\n")).into(),
        CLEAN.replace('\n', "\r").into(),
        utf16(format!("\u{feff}{}", CLEAN.replace(',', "\t")), u16::to_le_bytes),
        encoding_rs::WINDOWS_1252.encode(&german).0.into(),
        format!("sep=;\nTrial 7, spring\n\n{};;;\n", german.replace("1234,25", "1.234,25")).into(),
        CLEAN.replace("1234.25", "\"1,234.25\"").replace('é', "e\u{301}").into(),
        "Note,YIELD (%),Dose,Catalyst , Température [°C]\nok,61.5%,-1,OLD,140.0\n\n,1234.25,+1,New,180 °C\n\"a,\nb\",−0.125,1.0,new,1.4e2\n".into(),
        "température,catalyst,dose,yield\n-,low,Low,61.5\n+,HIGH,+,1234.25\n-,1,high,-.125\n-,-,-,NA\n".into(),
        workbook(),
CLEAN.replace("yield\n", "yield,Status\n").replace("61.5", "61.5,ok").replace(".25", ".25,check").into(),
CLEAN.replace("yield\n", "yield\n-,,-,-\n").into(),
        CLEAN.replace(',', "   ").into(),
        CLEAN.replace(",old,", ", \"old\", ").replace("180", "+").replace("61.5", "６１.５").into(),
        format!("```\n|{}```", CLEAN.replace(',', " | ").replace("yield\n", "yield\n---|:-:|---|---\n").replace('\n', "|\n|")).replace("|```", "```").into(),
        CLEAN.replace("140", "140 (-1)").replace("180", "180 (+1)").replace("61.5", "61.5 ± 0.3").into(),
    ];
    for (index, file) in files.iter().enumerate() {
        let expected = "140 old 0.5 = 61.5; 180 new 1.5 = 1234.25; 140 new 1.5 = -0.125";
        assert_eq!(read(reactor(), file, "").as_deref(), Ok(expected), "file {index}");
    }
}

#[test]
fn a_file_whose_encoding_cannot_be_guessed_is_refused_until_that_is_named() {
    let files: [(&str, Vec<u8>); 4] = [
        ("utf-16be", CLEAN.encode_utf16().flat_map(u16::to_be_bytes).collect()),
        ("gbk", encoding_rs::GBK.encode(CLEAN).0.into()),
        ("utf-8", [b"stray \xff\n", CLEAN.as_bytes()].concat()),
        ("macintosh", encoding_rs::MACINTOSH.encode(CLEAN).0.into()),
    ];
    for (encoding, file) in files {
        assert_refused(read(reactor(), &file, ""), "?encoding=");
        assert_eq!(read(reactor(), &file, &format!("encoding={encoding}")), read(reactor(), CLEAN, ""), "{encoding}");
    }
    let fields = json!({"factors": [{"name": "a", "low": "да", "high": "нет"}, {"name": "b"}]});
    let russian = encoding_rs::WINDOWS_1251.encode("a,b,output\nнет,-1,5\n").0;
    assert_refused(read(fields.clone(), &russian, ""), "row 2");
    assert_eq!(read(fields, &russian, "encoding=windows-1251").unwrap(), "нет -1 = 5");
}

#[test]
fn a_guessed_encoding_and_one_that_does_not_fit_are_warned_of() {
    let file = encoding_rs::WINDOWS_1252.encode("heat (°C),dose (µM),y\n1,5,3\n2,5,4\n1,9,6\n2,9,8\n").0;
    for (query, words) in [("", "was read as windows-1252"), ("encoding=utf-8", "no text in UTF-8")] {
        let warnings = from_sheet(&file, query, "").unwrap().1.warnings.concat();
        assert!(warnings.contains(words) && warnings.contains("?encoding=NAME"), "{warnings}");
    }
}

#[test]
fn doubts_and_mistakes_name_their_row_column_and_cause() {
    let cases = [
        (CLEAN.replace("180", "1800"), "row 3, column \"température\": 1800 is far outside the range"),
        (CLEAN.replace("\n180", "\n\n\n18O"), "row 5, column \"température\""),
        (CLEAN.replace("old", ""), "row 2, column \"catalyst\": the cell is empty"),
        (CLEAN.replace("old", "older"), "row 2, column \"catalyst\": \"older\" is neither level"),
        (CLEAN.replace("61.5", "6l.5"), "row 2, column \"yield\": \"6l.5\" is not a number"),
        (CLEAN.replace("61.5", "#DIV/0!"), "is not a number"),
        (CLEAN.replace("61.5", "61.5 g"), "is not a number in %"),
        (CLEAN.replace("61.5", "n.d."), "write it as <0.05"),
        (CLEAN.replace("61.5", "1e200"), "beyond the limit"),
        (CLEAN.replace("61.5", "61,5"), "row 2 has more cells than the header"),
        (CLEAN.replace('\n', ",\n").replace("yield,", "yield,note").replace("61.5", "61,5"), "row 2 has more cells"),
        (CLEAN.replace("61.5", "\"61.5"), "row 2 opens a quotation mark"),
        (CLEAN.replace(',', " ").replace(" 0.5", ""), "row 2 has 3 cells and the header 4"),
        (CLEAN.replace("dose", "amount"), "\"dose\" not found"),
        (CLEAN.replace("température", "température (K)"), "\"température\" not found in °C, only in K"),
        (CLEAN.replace("yield\n", "yield\nK,,g,%\n"), "\"température\" not found in °C, only in K"),
        (CLEAN.replace("yield", "yield,Yield"), "columns 4 and 5 are both titled"),
        (CLEAN.replace("yield", "purity"), "no column is titled \"yield\""),
        (format!("{CLEAN},,,7\n"), "row 5, column \"température\": the cell is empty"),
        (format!("{CLEAN}\ndose,catalyst,température,yield\n0.5,old,140,3\n"), "row 6 has the titles again"),
        (format!("{CLEAN}\nwhat,we,expect,next\n140,old,0.5,3\n"), "with ?rows=2-4"),
        (
            "température;catalyst;dose;yield\n140;old;-1;1.234\n".into(),
            "row 2, column \"yield\": \"1.234\" could be 1.234 or 1234",
        ),
        ("température\tcatalyst\tdose\tyield\n140\told\t-1\t1,234\n".into(), "could be 1234 or 1.234"),
    ];
    for (file, expected) in cases {
        assert_refused(read(reactor(), file, ""), expected);
    }
    let doubtful = "température;catalyst;dose;yield\n140;old;-1;1.234\n";
    assert_eq!(read(reactor(), doubtful, "decimal=point").unwrap(), "140 old 0.5 = 1.234");
    assert_eq!(read(reactor(), doubtful, "decimal=comma").unwrap(), "140 old 0.5 = 1234");
    let renamed = CLEAN.replace("dose", "amount").replace("yield", "purity");
    assert_eq!(read(reactor(), renamed, "names=amount:dose,%234:yield"), read(reactor(), CLEAN, ""));
}

#[test]
fn thousands_need_the_columns_own_values_to_bear_them_out() {
    let results = |separator: char, cells: &[&str]| {
        let rows: String = cells.iter().map(|cell| format!("140{separator}10{separator}\"{cell}\"\n")).collect();
        let runs = read(json!({}), format!("heat{separator}wait{separator}output\n{rows}"), "");
        runs.map(|runs| runs.replace("140 10 = ", ""))
    };
    assert_eq!(results(';', &["987,5", "1.234", "2.000"]).unwrap(), "987.5; 1234; 2000");
    assert_eq!(results(',', &["987.5", "1,234"]).unwrap(), "987.5; 1234");
    assert_eq!(results(';', &["1.5", "1.234"]).unwrap(), "1.5; 1.234");
    assert_eq!(results('\t', &["1,5", "1,234"]).unwrap(), "1.5; 1.234");
    assert_refused(results(';', &["1,5", "2,25", "1.234"]), "row 4, column \"output\": \"1.234\" could be");
    assert_refused(results(',', &["1.5", "2.25", "1,234"]), "as \"1.5\" in row 2");
    assert_refused(results(',', &["1.234", "1,512"]), "?decimal=point");
    let commas_elsewhere = "température;catalyst;dose;yield\n140;old;0,5;1.234\n180;old;1,5;1.512\n";
    assert_refused(read(reactor(), commas_elsewhere, ""), "could be 1.234 or 1234");
}

#[test]
fn limits_counts_and_proportions_are_read_by_the_responses_kind() {
    let results = |kind: &str, titles: &str, cells: &[&str]| {
        let rows: String = cells.iter().map(|cell| format!("140;10;{cell}\n")).collect();
        let runs =
            read(json!({"responses": [{"name": "output", "kind": kind}]}), format!("heat;wait;{titles}\n{rows}"), "");
        runs.map(|runs| runs.replace("140 10 = ", ""))
    };
    assert_eq!(results("measurement", "output", &["< 0,05", "≥100", "0,3"]).unwrap(), "<0.05; >100; 0.3");
    assert_eq!(
        results("proportion", "output", &["3/5", "4 of 5", "Pass", "no", "1"]).unwrap(),
        "3/5; 4/5; 1/1; 0/1; 1/1"
    );
    assert_eq!(results("proportion", "output;trials", &["3;5", "0;4"]).unwrap(), "3/5; 0/4");
    assert_refused(results("proportion", "output", &["6/5"]), "row 2, column \"output\": 6 successes are more than 5");
    assert_refused(results("proportion", "output", &["60%"]), "\"3 of 5\"");
    assert_refused(results("count", "output", &["2,5"]), "is no count");
    assert_refused(results("measurement", "output", &["81%", "0,64"]), "could be a fraction or a percentage");
}

#[test]
fn names_that_differ_only_in_case_are_told_apart() {
    let fields = json!({"factors": [{"name": "T", "low": 20, "high": 40}, {"name": "t", "low": 30, "high": 60}]});
    let file = "t (min),T (C),OUTPUT\n30,40,1.5\n60,20,2.5\n30,20,3.5\n60,40,9\n";
    let mut campaign = campaign(fields);
    upload(&mut campaign, file, "").unwrap();
    assert_eq!(lines(&campaign)[..2], ["40 30 = 1.5", "20 60 = 2.5"]);
    let sheet = crate::run_sheet(&campaign);
    assert_eq!(upload(&mut campaign, sheet, "").unwrap().unchanged, 4);
    assert_eq!(lines(&from_sheet(file, "", "").unwrap().0)[0], "30 40 = 1.5");
}

#[test]
fn a_count_of_readings_and_a_stray_mark_never_pass_for_levels() {
    let rows =
        "a,b,16,5.1\nLiCl,b,1,7.3\na,c,1,5.6\nLiCl,c,16,7.9\na,b,4,5.0\nLiCl,b,4,7.0\na,c,16,5.5\nLiCl,c,1,8.3\n";
    let file = format!("salt,base,n,strength\n{rows}");
    assert_refused(from_sheet(&file, "", ""), "?roles=n:readings");
    let (campaign, _) = from_sheet(&file, "roles=n:readings", "").unwrap();
    assert_eq!(outline(&campaign), "salt, base > strength");
    assert!(matches!(campaign.runs[0].readings[0][0], dabs_campaign::Reading::Mean { count: Some(16), .. }));
    assert_refused(from_sheet(file.replacen("LiCl", "LiCl.", 1), "roles=n:readings", ""), "\"LiCl.\" is no level");
}
