use super::*;
#[test]
#[ignore]
fn show() {
    let mut files: Vec<_> = std::env::var("DIRS").unwrap().split(':').flat_map(|d| std::fs::read_dir(d).unwrap()).map(|e| e.unwrap().path()).filter(|p| p.is_file()).collect();
    files.sort();
    for file in files {
        let start = std::time::Instant::now();
        let outcome = from_sheet(std::fs::read(&file).unwrap(), "", "");
        let ms = start.elapsed().as_millis();
        match outcome {
            Ok((c, s)) => { println!("{:?} {ms}ms [{}] {} {:?}", file.file_name().unwrap(), c.runs.len(), outline(&c), s.warnings);
              if !file.to_string_lossy().ends_with("csv") { println!("     {}", lines(&c).join("; ")); } }
            Err(e) => println!("{:?} ERR {e}", file.file_name().unwrap()),
        }
    }
}
