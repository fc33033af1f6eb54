use std::io::{Cursor, Read, Write};

use serde_json::json;

use super::*;
use crate::campaign::{Author, Campaign, Fault, NewCampaign, ResolvedStrategy};
use crate::fuzz;
use crate::model::{Stream, random};

const CLEAN: &str = "température,catalyst,dose,yield\n140,old,0.5,61.5\n180,new,1.5,1234.25\n140,new,1.5,-0.125\n";

fn campaign_of(factors: serde_json::Value) -> Campaign {
    let request = json!({"name": "sheets", "budget": 8, "strategy": "planner", "factors": factors, "responses": [{"name": "yield", "unit": "%"}]});
    let definition = serde_json::from_value::<NewCampaign>(request).unwrap().resolve().unwrap();
    Campaign::new(definition.clone(), ResolvedStrategy::resolve(&definition, None, &[]).unwrap())
}

fn campaign() -> Campaign {
    campaign_of(
        json!([{"name": "température", "low": 140, "high": 180, "unit": "°C"}, {"name": "catalyst", "low": "old", "high": "new"},
        {"name": "dose", "low": 0.5, "high": 1.5}]),
    )
}

fn import(mut campaign: Campaign, bytes: &[u8], query: &str) -> Result<Vec<(u128, f64)>, Fault> {
    let options: ImportOptions = serde_urlencoded::from_str(query).unwrap();
    campaign.import(&SheetRows::read(bytes, &campaign.definition, &options)?, &options, &Author::default())?;
    Ok(campaign
        .runs
        .iter()
        .filter_map(|run| Some((campaign.definition.point(&run.settings).corner().0, run.readings[0].first()?.value())))
        .collect())
}

fn workbook() -> Vec<u8> {
    let mut book = rust_xlsxwriter::Workbook::new();
    book.add_worksheet().write(0, 0, "notes").unwrap();
    let sheet = book.add_worksheet();
    for (row, line) in CLEAN.lines().enumerate() {
        for (column, cell) in line.split(',').enumerate() {
            let (row, column) = (row as u32 + 2, column as u16 + 1);
            match cell.parse::<f64>() {
                Ok(number) => sheet.write(row, column, number),
                Err(_) => sheet.write(row, column, cell),
            }
            .unwrap();
        }
    }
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
        utf16(CLEAN.into(), u16::to_be_bytes),
        encoding_rs::WINDOWS_1252.encode(&german).0.into(),
        encoding_rs::GBK.encode(CLEAN).0.into(),
        [b"stray \xff\n", CLEAN.as_bytes()].concat(),
        encoding_rs::MACINTOSH.encode(CLEAN).0.into(),
        format!("sep=;\nTrial 7, spring\n\n{};;;\n", german.replace("1234,25", "1.234,25")).into(),
        CLEAN.replace("1234.25", "\"1,234.25\"").replace('é', "e\u{301}").into(),
        "Note,YIELD (%),Dose,Catalyst , Température [°C]\nok,61.5%,-1,OLD,140.0\n\n,1234.25,+1,New,180 °C\n\"a,\nb\",−0.125,1.0,new,1.4e2\n".into(),
        "température,catalyst,dose,yield\n-,low,Low,61.5\n+,HIGH,+,1234.25\n-,1,high,-.125\n-,-,-,NA\n".into(),
        workbook(),
    ];
    for (index, file) in files.iter().enumerate() {
        assert_eq!(import(campaign(), file, ""), Ok(vec![(0, 61.5), (7, 1234.25), (6, -0.125)]), "file {index}");
    }
}

#[test]
fn the_labels_tell_the_code_page_where_the_header_cannot() {
    let campaign = campaign_of(json!([{"name": "a", "low": "да", "high": "нет"}, {"name": "b"}]));
    assert_eq!(import(campaign, &encoding_rs::WINDOWS_1251.encode("a,b,yield\nнет,-1,5\n").0, ""), Ok(vec![(1, 5.0)]));
}

#[test]
fn doubts_and_mistakes_name_their_row_column_and_cause() {
    let cases = [
        (CLEAN.replace("180", "179.9"), "row 3, column \"température\": \"179.9\" is neither level"),
        (CLEAN.replace("\n180", "\n\n\n179"), "row 5, column \"température\""),
        (CLEAN.replace("old", ""), "row 2, column \"catalyst\": the cell is empty"),
        (CLEAN.replace("61.5", "6l.5"), "row 2, column \"yield\": \"6l.5\" is not a number"),
        (CLEAN.replace("61.5", "NaN"), "is not a number"),
        (CLEAN.replace("61.5", "1e200"), "beyond the limit"),
        (CLEAN.replace("61.5", "61,5"), "row 2 has more cells than the header"),
        (CLEAN.replace("61.5", "\"61.5"), "row 2 opens a quotation mark"),
        (CLEAN.replace("dose", "amount"), "\"dose\" not found"),
        (CLEAN.replace("température", "température (K)"), "\"température\" not found"),
        (CLEAN.replace("yield", "yield,Yield"), "columns 4 and 5 are both titled"),
        (CLEAN.replace("yield", "purity"), "no column is titled \"yield\""),
        (
            "température;catalyst;dose;yield\n140;old;-1;1.234\n".into(),
            "row 2, column \"yield\": \"1.234\" could be 1.234 or 1234",
        ),
        ("température\tcatalyst\tdose\tyield\n140\told\t-1\t1,234\n".into(), "could be 1234 or 1.234"),
    ];
    for (file, expected) in cases {
        let message = import(campaign(), file.as_bytes(), "").unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
    let doubtful = "température;catalyst;dose;yield\n140;old;-1;1.234\n".as_bytes();
    assert_eq!(
        ["decimal=point", "decimal=comma"].map(|query| import(campaign(), doubtful, query).unwrap()[0].1),
        [1.234, 1234.0]
    );
}

#[test]
fn a_one_that_could_be_real_or_coded_is_settled_by_its_column_or_refused() {
    let read = |first: &str, second: &str, query| {
        let file = format!("a,b,yield\n{first},1,5\n{second},1,6\n");
        import(campaign_of(json!([{"name": "a", "low": 1, "high": 2}, {"name": "b"}])), file.as_bytes(), query)
            .map(|runs| runs[0].0 & 1)
    };
    assert_eq!([read("1", "2", ""), read("1", "-1", ""), read("1", "1", "levels=coded")], [Ok(0), Ok(1), Ok(1)]);
    assert!(read("1", "1", "").unwrap_err().to_string().contains("?levels=real"));
}

/// The workbook with `change` applied to each file in it.
fn repacked(workbook: &[u8], mut change: impl FnMut(&str, Vec<u8>) -> Vec<u8>) -> Vec<u8> {
    let (mut archive, mut writer) =
        (zip::ZipArchive::new(Cursor::new(workbook)).unwrap(), zip::ZipWriter::new(Cursor::new(Vec::new())));
    for index in 0..archive.len() {
        let (mut file, mut bytes) = (archive.by_index(index).unwrap(), Vec::new());
        file.read_to_end(&mut bytes).unwrap();
        let name = String::from_utf8_lossy(file.name_raw()).into_owned();
        writer
            .start_file(
                &name,
                zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored),
            )
            .unwrap();
        writer.write_all(&change(&name, bytes)).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

#[test]
fn a_workbook_that_unpacks_too_far_is_refused() {
    let large = repacked(&workbook(), |name, bytes| if name.contains("theme") { vec![b' '; 65 << 20] } else { bytes });
    assert!(import(campaign(), &large, "").unwrap_err().to_string().contains("limit of 64 MiB"));
}

#[test]
fn mutated_files_are_read_or_refused_without_a_panic() {
    let (rng, workbook, mut accepted) = (&mut random(0, Stream::Evaluation, [0, 0]), workbook(), 0);
    let own_sheet = {
        let (mut campaign, options) = (campaign(), ImportOptions::default());
        campaign
            .import(
                &SheetRows::read(CLEAN.as_bytes(), &campaign.definition, &options).unwrap(),
                &options,
                &Author::default(),
            )
            .unwrap();
        campaign.sheet()
    };
    for round in 0..fuzz::rounds() {
        let file = match round % 4 {
            0 => fuzz::mutated(CLEAN.as_bytes(), rng),
            1 => fuzz::mutated(&own_sheet, rng),
            2 => fuzz::mutated(&workbook, rng),
            _ => repacked(&workbook, |name, bytes| {
                if name.contains(["sheet2", "sharedStrings", "workbook.xml", "styles"][round / 4 % 4]) {
                    fuzz::mutated(&bytes, rng)
                } else {
                    bytes
                }
            }),
        };
        let _ = read_factorial(&file);
        if let Ok(runs) = import(campaign(), &file, "") {
            assert!(runs.iter().all(|(run, response)| *run < 8 && response.is_finite()), "round {round}");
            accepted += 1;
        }
    }
    assert!(accepted > fuzz::rounds() / 50);
}
