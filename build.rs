fn main() {
    // Macros embed these folders, and cannot tell Cargo about a new file.
    for folder in ["migrations", ".sqlx"] {
        println!("cargo::rerun-if-changed={folder}");
    }
    // Installing the web app's linters is no reason to compile again.
    let web = std::fs::read_dir("web").expect("the package has a web folder").flatten();
    for entry in web.filter(|entry| entry.file_name() != "node_modules") {
        println!("cargo::rerun-if-changed={}", entry.path().display());
    }
    // Queries are checked against .sqlx, whatever DATABASE_URL says. Only scripts/prepare-sql asks a database.
    println!("cargo::rerun-if-env-changed=DABS_PREPARE_SQL");
    match std::env::var("DABS_PREPARE_SQL") {
        Ok(folder) => {
            println!("cargo::rustc-env=SQLX_OFFLINE=false");
            println!("cargo::rustc-env=SQLX_OFFLINE_DIR={folder}");
        }
        Err(_) => println!("cargo::rustc-env=SQLX_OFFLINE=true"),
    }
}
