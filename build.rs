fn main() {
    // sqlx embeds the migrations at compile time, and cannot tell Cargo about a new file.
    println!("cargo::rerun-if-changed=migrations");
}
