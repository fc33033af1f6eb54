//! A seeded random walk over the features in combination. `DABS_WALK_SEEDS=0-300` takes other seeds.

mod draw;
mod files;
mod moves;
mod region;
mod state;

use self::state::Walk;
use crate::support::Server;

const STEPS: usize = 25;

#[tokio::test]
async fn no_sequence_of_requests_breaks_an_invariant() {
    let seeds = std::env::var("DABS_WALK_SEEDS").unwrap_or_else(|_| "0-12".into());
    let (first, last) = seeds.split_once('-').unwrap();
    let server = Server::with(&["--workers", "0"]);
    for seed in first.parse().unwrap()..last.parse().unwrap() {
        println!("seed {seed}");
        let mut walk = Walk::start(&server.client, seed).await;
        for _ in 0..STEPS {
            walk.step().await;
            walk.check_what_is_stored();
        }
        walk.finish().await;
    }
}
