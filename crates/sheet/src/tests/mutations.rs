//! Damaged files are read or refused, and never panic.

use std::io::{Cursor, Read, Write};

use dabs_campaign::Export;
use dabs_engine::model::{Stream, random};
use dabs_fuzz as fuzz;

use super::forms::{CLEAN, reactor, workbook};
use super::programs::LAYOUTS;
use super::workbooks::{ODS, XLS};
use super::*;

/// The workbook with `change` applied to each file in it.
fn repacked(workbook: &[u8], mut change: impl FnMut(&str, Vec<u8>) -> Vec<u8>) -> Vec<u8> {
    let mut archive = zip::ZipArchive::new(Cursor::new(workbook)).unwrap();
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for index in 0..archive.len() {
        let mut file = archive.by_index(index).unwrap();
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes).unwrap();
        let name = String::from_utf8_lossy(file.name_raw()).into_owned();
        let options = zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
        writer.start_file(&name, options).unwrap();
        writer.write_all(&change(&name, bytes)).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

#[test]
fn a_workbook_that_unpacks_or_repeats_too_far_is_refused() {
    let large = repacked(&workbook(), |name, bytes| if name.contains("theme") { vec![b' '; 65 << 20] } else { bytes });
    assert_refused(read(reactor(), large, ""), "limit of 64 MiB");
    let repeated = repacked(ODS, |_, bytes| {
        let row = "<table:table-row table:number-rows-repeated=\"4000000000\">";
        String::from_utf8_lossy(&bytes).replace("<table:table-row>", row).into_bytes()
    });
    assert_refused(read(reactor(), repeated, ""), "limit of 1000000 cells");
}

#[test]
fn mutated_files_are_read_or_refused_without_a_panic() {
    let rng = &mut random(0, Stream::Evaluation, [0, 0]);
    let workbook = workbook();
    let mut filled = campaign(reactor());
    upload(&mut filled, CLEAN, "").unwrap();
    let own_sheet = crate::run_sheet(&filled);
    let square = campaign(json!({}));
    let mut accepted = 0;
    for round in 0..fuzz::rounds() {
        let turn = round / 8;
        let part = ["sheet2", "sharedStrings", "workbook.xml", "styles"][turn % 4];
        let (file, campaign) = match round % 8 {
            0 => (fuzz::mutated(CLEAN.as_bytes(), rng), &filled),
            1 => (fuzz::mutated(&own_sheet, rng), &filled),
            2 => (fuzz::mutated([&workbook[..], XLS, ODS][turn % 3], rng), &filled),
            3 => (
                repacked(&workbook, |name, bytes| if name.contains(part) { fuzz::mutated(&bytes, rng) } else { bytes }),
                &filled,
            ),
            4 => (
                repacked(ODS, |name, bytes| if name == "content.xml" { fuzz::mutated(&bytes, rng) } else { bytes }),
                &filled,
            ),
            _ => (fuzz::mutated(LAYOUTS[turn % LAYOUTS.len()].2.as_bytes(), rng), &square),
        };
        let _ = read_factorial(&file);
        let mut known = campaign.clone();
        let known = upload(&mut known, &file, "").map(|_| known);
        for (route, outcome) in [known, from_sheet(&file, "", "").map(|(new, _)| new)].into_iter().enumerate() {
            let Ok(mut campaign) = outcome else { continue };
            accepted += 1;
            // Whatever was taken must be sound enough to be exported, and must not be taken twice.
            assert_eq!(Export::new(&campaign, None).open(&Author::default()).map(drop), Ok(()), "round {round}");
            if route == 0 {
                assert_eq!(
                    upload(&mut campaign, &file, "").map(|summary| summary.created),
                    Ok(0),
                    "round {round}: {}",
                    String::from_utf8_lossy(&file)
                );
            }
        }
    }
    println!("{} files, {accepted} readings accepted", fuzz::rounds());
    assert!(accepted > fuzz::rounds() / 50);
}
