//! The sheets in `tests/cases/answers`, which dabs once answered wrongly.

use super::{Campaign, Server, dabs, succeeds};

pub fn case_path(name: &str) -> String {
    format!("{}/tests/cases/answers/{name}", env!("CARGO_MANIFEST_DIR"))
}

pub async fn from_sheet(server: &Server, name: &str, query: &str) -> Campaign {
    let (path, file) = (format!("/campaigns/from-sheet?seed=1&{query}"), std::fs::read(case_path(name)).unwrap());
    server.client.adopt(server.client.send("POST", &path, file).await.json(201))
}

/// What `dabs analyse` prints, or its error. The flags are split at spaces.
pub fn analyse(name: &str, flags: &str) -> Result<String, String> {
    succeeds(dabs(&["analyse", &case_path(name)]).args(flags.split_whitespace()))
}
