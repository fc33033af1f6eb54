//! A plan's budget brings the verdict that it promises, whatever its seed.

use serde_json::{Value, json};

use super::following::send;
use crate::labs::{noise, number};
use crate::support::{Server, factors};

#[tokio::test]
async fn the_suggested_budget_depends_on_the_seed_by_one_step_at_most() {
    let server = Server::start();
    for seed in 0..2 {
        let request = json!({"factors": 15, "effect_size": 4, "seed": seed});
        let plan = server.client.post("/plans", request).await.json(200);
        assert!([24.0, 32.0].contains(&number(&plan["suggested_budget"])), "seed {seed}: {}", plan["advice"]);
    }
}

#[tokio::test]
async fn campaigns_of_the_suggested_budget_get_the_verdict_about_four_times_in_five() {
    let server = Server::start();
    let plan = server.client.post("/plans", json!({"factors": 4, "effect_size": 2})).await.json(200);
    let (budget, mut found) = (number(&plan["suggested_budget"]) as usize, 0);
    for seed in 0..30 {
        let campaign = server.client.campaign(json!({"factors": factors(4), "budget": budget, "seed": seed})).await;
        let result = |(index, run): (usize, &Value)| json!({"run_id": run["id"], "response": number(&run["settings"]["x0"]) + noise(seed * budget + index, 1.0)});
        send(&campaign, campaign.next(json!({"count": budget})).await.iter().enumerate().map(result)).await;
        found += usize::from(campaign.get("/posterior").await["factors"][0]["verdict"] == "active");
    }
    assert!(found >= 21, "{found} of 30 with {budget} runs");
}
