//! The moves that take a campaign off the server, or to a robot.

use serde_json::{Value, json};

use super::region::{assert_allowed, list, name};
use super::state::Walk;
use crate::serverless::Desk;

impl Walk {
    /// The export becomes a sheet, which gains the advised runs, and the campaign goes on from that sheet.
    pub async fn go_on_in_a_sheet(&mut self) {
        let (desk, sheet) =
            (Desk::with(&self.campaign.get("/export").await), self.draw.one_of(&["runs.csv", "runs.xlsx"]));
        let open = self.having("pending").len();
        if let Err(error) = desk.run(&format!("next campaign.json --output {sheet}")) {
            return assert!(error.contains("too large for so short"), "{error}");
        }
        let said = desk.run(&format!("next {sheet} --count {}", open + 2)).unwrap();
        assert!(!said.contains("stays as it is"), "{said}");
        let (client, before) = (self.campaign.client.clone(), self.runs.clone());
        self.campaign = client.adopt(client.send("POST", "/campaigns/from-sheet", desk.read(sheet)).await.json(201));
        self.reload().await;
        for (old, now) in before.iter().zip(&self.runs) {
            let keys = ["id", "status", "aim", "settings", "responses", "blocks", "well", "batch", "held", "client"];
            assert_eq!(keys.map(|key| &old[key]), keys.map(|key| &now[key]));
        }
        self.runs[before.len()..]
            .iter()
            .for_each(|run| assert_allowed(&self.definition, &run["settings"], &Value::Null));
    }

    /// Any design can be evaluated, and each open well is filled to its volume unless the list is refused.
    pub async fn prepare_the_plate(&mut self) {
        let evaluation = self.campaign.client.get(&format!("{}/design-evaluation", self.campaign.path)).await;
        if evaluation.status != 409 {
            let is_chance = |power: &Value| power.as_f64().is_none_or(|power| (0.049..=1.0).contains(&power));
            assert!(
                list(&evaluation.json(200), "factors")
                    .iter()
                    .all(|own| is_chance(&own["power"]) && is_chance(&own["power_alone"]))
            );
        }
        let request = json!({
            "well_volume_nl": 1000, "diluent": {"source_well": "A2"}, "stocks": [{"volume_nl": 100, "source_well": "A1"}],
            "not_dispensed": list(&self.definition, "factors").iter().map(name).collect::<Vec<_>>(),
        });
        let (answer, open) = (self.write("POST", "/transfers", request).await, self.having("pending"));
        if open.is_empty() || open.iter().any(|run| run["well"].is_null()) {
            return answer.refused(409, "on a plate");
        }
        let total: f64 =
            answer.text().lines().skip(1).map(|line| line.split(',').nth(4).unwrap().parse::<f64>().unwrap()).sum();
        assert_eq!(total, 1000.0 * open.len() as f64);
    }
}
