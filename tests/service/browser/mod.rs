//! What people meet in a browser: the web app in headless Chromium, the pictures, the report and Swagger UI's examples.

mod advised;
mod bench;
mod cell_culture;
mod driver;
mod editing;
mod entering;
mod examples;
mod files;
mod form;
mod newcomer;
mod profiler;
mod ranges;
mod reading;
mod report;

use crate::support::{Campaign, Client};

async fn newest_campaign(client: &Client) -> Campaign {
    client.adopt(client.get("/campaigns").await.json(200)["campaigns"][0].clone())
}
