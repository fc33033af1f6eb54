//! What a lab does next, and what each move must leave true.

use rand::RngExt;
use serde_json::{Value, json};

use super::region::{assert_allowed, ends, levels, list, name};
use super::state::Walk;

impl Walk {
    pub async fn step(&mut self) {
        match self.draw.rng.random_range(0..26) {
            0..5 => self.design().await,
            5..7 => self.send_results().await,
            7 => self.send_the_sheet().await,
            8 => self.paste().await,
            9 => self.give_up_a_run().await,
            10..14 => self.change().await,
            14 => self.follow_up().await,
            15 => self.move_to_another_server().await,
            16..18 => self.hold_at_the_best().await,
            18..20 => self.read_the_ranges().await,
            20 => self.list_the_candidates().await,
            21 => self.learn_from_another().await,
            24 => self.go_on_in_a_sheet().await,
            25 => self.prepare_the_plate().await,
            _ => drop(self.follow_the_advice().await),
        }
    }

    /// The advice ends, at the latest with the budget, and the campaign can then be put away.
    pub async fn finish(&mut self) {
        let mut rounds = 0;
        while self.follow_the_advice().await {
            rounds += 1;
            assert!(rounds <= self.definition["budget"].as_u64().unwrap());
        }
        self.check_what_is_stored();
        assert_eq!(self.campaign.client.get(&format!("{}/report", self.campaign.path)).await.status, 200);
        let findings = self.campaign.get("/findings").await;
        assert_eq!(list(&findings, "responses").len(), list(&self.definition, "responses").len());
        for event in
            list(&self.campaign.get("/history").await, "events").iter().filter(|event| event["action"] == "amended")
        {
            assert!(!list(event, "changes").is_empty(), "{event}");
        }
        self.write("PATCH", "", json!({"archived": true})).await.json(200);
        assert_eq!(self.campaign.client.send("DELETE", &self.campaign.path, "").await.status, 204);
    }

    fn factor_to_set(&mut self) -> Value {
        let factors = list(&self.definition, "factors").iter().filter(|factor| factor["measured"] != true);
        self.draw.one_of(&factors.cloned().collect::<Vec<_>>())
    }

    async fn design(&mut self) {
        let aim = self.draw.one_of(&["screen", "screen", "improve", "confirm", "characterise"]);
        let mut request = json!({"count": self.draw.one_of(&[1, 3, 5]), "aim": aim});
        if self.draw.chance(0.2) {
            let factor = self.factor_to_set();
            request["hold"] = json!({name(&factor): self.draw.one_of(&levels(&factor))});
        }
        if self.draw.chance(0.4) {
            request["plate"] =
                json!({"rows": 3, "columns": 4, "label": self.draw.one_of(&[None, Some("P1"), Some("X")])});
            request["client"] = json!(self.draw.one_of(&[None, Some("robot")]));
        }
        self.ask(request).await;
        if self.draw.chance(0.5) {
            self.send_results().await;
        }
    }

    async fn send_results(&mut self) {
        let mut observations = Vec::new();
        for run in self.having("pending") {
            let results = self.measure(&run);
            let responses: Value = list(&self.definition, "responses").iter().map(name).zip(results).collect();
            observations.push(json!({"run_id": run["id"], "responses": responses}));
        }
        if !observations.is_empty() {
            let doubts = self.write("POST", "/doubts", json!({"observations": observations})).await.json(200);
            assert!(
                list(&doubts, "doubts")
                    .iter()
                    .all(|doubt| doubt["observation"].as_u64() < Some(observations.len() as u64))
            );
        }
        for status in [201, 200].into_iter().filter(|_| !observations.is_empty()) {
            self.write("POST", "/observations/batch", json!({"observations": observations})).await.json(status);
        }
    }

    /// The campaign may change between the download and the upload.
    async fn send_the_sheet(&mut self) {
        let sheet = self.campaign.client.get(&format!("{}/runs.csv", self.campaign.path)).await.text();
        let mut lines: Vec<String> = sheet.lines().map(String::from).collect();
        for run in self.having("pending") {
            let results: Vec<String> = self.measure(&run).iter().map(f64::to_string).collect();
            let line = &mut lines[run["number"].as_u64().unwrap() as usize];
            line.truncate(line.len() + 1 - results.len());
            *line += &results.join(",");
        }
        let response = name(&self.definition["responses"][0]).to_owned();
        self.write("PATCH", "", json!({"rename": {&response: format!("{response}+")}})).await.json(200);
        let before = self.runs.clone();
        if !before.is_empty() {
            let answer = self.write("POST", "/import", lines.join("\n")).await;
            assert!(answer.status < 300, "{}", answer.text());
        }
        assert!(self.runs.iter().map(|run| &run["settings"]).eq(before.iter().map(|run| &run["settings"])));
    }

    async fn paste(&mut self) {
        let open: Vec<Value> = self.having("pending").iter().rev().map(|run| run["number"].clone()).collect();
        let text: String = open.iter().map(|number| format!("Run {number}\t{number},5\n")).collect();
        let request = json!({"text": text, "runs": [], "name": self.definition["responses"][0]["name"]});
        let pasted = self.write("POST", "/paste", request).await.json(200);
        let values = list(&pasted, "values");
        assert!(
            values.len() == open.len() && values.iter().all(|value| value["text"] == format!("{}.5", value["run"]))
        );
    }

    async fn give_up_a_run(&mut self) {
        if let Some(run) = self.having("pending").first() {
            let status = self.draw.one_of(&["failed", "withdrawn"]);
            self.write("PATCH", &format!("/runs/{}", run["id"].as_str().unwrap()), json!({"status": status}))
                .await
                .json(200);
        }
    }

    async fn change(&mut self) {
        let (change, undo) = self.draw.change(&self.definition);
        let settings = |runs: &[Value]| runs.iter().map(|run| run["settings"].clone()).collect::<Vec<_>>();
        let before = settings(&self.runs);
        if self.write("PATCH", "", change).await.status != 200 {
            return;
        }
        self.parent = None;
        if let Some(undo) = undo.filter(|_| self.draw.chance(0.5)) {
            let answer = self.write("PATCH", "", undo).await;
            if answer.status == 200 {
                assert_eq!(settings(&self.runs), before);
            } else {
                answer.refused(409, "withdraw that run first");
            }
        }
    }

    /// The shelf holds the settings of the runs so far, or anything again.
    async fn list_the_candidates(&mut self) {
        let is_listed = list(&self.definition, "candidates").is_empty();
        let runs = self.runs.iter().filter(|run| is_listed && run["status"] != "withdrawn");
        let candidates: Value = runs.map(|run| run["settings"].clone()).collect();
        let answer = self.write("PATCH", "", json!({"candidates": candidates})).await;
        if answer.status != 200 {
            answer.refused(422, "candidates");
        }
    }

    /// The other campaign has the same factors and responses, and is gone afterwards.
    async fn learn_from_another(&mut self) {
        let (client, own) = (self.campaign.client.clone(), &self.definition);
        let other = client.campaign(json!({"factors": own["factors"], "responses": own["responses"]})).await;
        for run in other.next(json!({"count": 10, "aim": "screen"})).await {
            let results = self.results_at(&run["settings"]);
            let responses: Value = list(&self.definition, "responses").iter().map(name).zip(results).collect();
            other.post("/observations", json!({"run_id": run["id"], "responses": responses})).await.json(201);
        }
        self.write("PATCH", "", json!({"learn_from": [other.created["id"]]})).await.json(200);
        other.patch("", json!({"archived": true})).await.json(200);
        assert_eq!(client.send("DELETE", &other.path, "").await.status, 204);
        assert_eq!(self.campaign.get("/posterior").await["related"][0]["campaign_id"], other.created["id"]);
    }

    async fn follow_up(&mut self) {
        let narrowed =
            |factor: &Value| match ends(factor).filter(|_| factor["step"].is_number() && self.draw.chance(0.4)) {
                Some([least, most]) => json!({"name": factor["name"], "low": least + (most - least) / 4.0}),
                None => factor["name"].clone(),
            };
        let factors: Value = list(&self.definition, "factors").iter().map(narrowed).collect();
        let answer = self.write("POST", "/follow-up", json!({"factors": factors, "new_runs": 12, "seed": 1})).await;
        if answer.status != 201 {
            return answer.refused(422, "leave no run");
        }
        self.campaign = self.campaign.client.adopt(answer.json(201));
        assert_eq!(self.campaign.get("/follow-ups").await["follows"]["id"], self.definition["id"]);
        self.parent = Some(self.definition.clone());
        self.reload().await;
        self.ledger.retain(|id, _| self.runs.iter().any(|run| run["id"] == **id));
    }

    async fn move_to_another_server(&mut self) {
        let (client, advice) = (self.campaign.client.clone(), self.campaign.get("/advice").await);
        self.campaign =
            client.adopt(client.post("/campaigns/import", self.campaign.get("/export").await).await.json(201));
        self.reload().await;
        assert_eq!(self.campaign.get("/advice").await, advice);
    }

    async fn hold_at_the_best(&mut self) {
        let factor = self.factor_to_set();
        let best = async |query: &str| self.campaign.client.get(&format!("{}/best{query}", self.campaign.path)).await;
        let free = best("").await;
        if free.status != 200 {
            return assert!([409, 422].contains(&free.status), "{}", free.text());
        }
        let free = free.json(200);
        assert_allowed(&self.definition, &free["settings"], &Value::Null);
        let level = &free["settings"][name(&factor)];
        if !level.is_null() {
            let level = level.as_str().map_or_else(|| level.to_string(), String::from);
            let held = best(&format!("?given={}:{level}", name(&factor).replace(' ', "%20"))).await.json(200);
            let desirability = |best: &Value| best["desirability"].as_f64().unwrap();
            assert!(desirability(&held) > desirability(&free) - 0.05, "{free}\n{held}");
        }
    }

    /// The set point and every option are allowed runs, and the set point is as safe as the ranges promise.
    async fn read_the_ranges(&mut self) {
        let read = async |path: &str| {
            let answer = self.campaign.client.get(&format!("{}{path}", self.campaign.path)).await;
            assert!([200, 409, 422].contains(&answer.status), "{}", answer.text());
            (answer.status == 200).then(|| answer.json(200))
        };
        for option in list(&read("/trade-offs").await.unwrap_or_default(), "options") {
            assert_allowed(&self.definition, &option["settings"], &Value::Null);
        }
        let Some(found) = read("/operating-ranges").await else { return };
        // Ranges lie around the candidates, and so does their set point.
        let mut unlisted = self.definition.clone();
        unlisted["candidates"] = Value::Null;
        assert_allowed(&unlisted, &found["set_point"], &Value::Null);
        let there = self.campaign.post("/predict", json!({"settings": [found["set_point"]]})).await.json(200);
        let [promised, predicted] =
            [&found, &there["predictions"][0]].map(|own| own["chance_per_run"].as_f64().unwrap());
        assert!(promised >= 0.95 && predicted > promised - 0.005, "{found}\n{there}");
    }

    /// Tells whether there were runs to ask for, which must then be given.
    async fn follow_the_advice(&mut self) -> bool {
        self.send_results().await;
        let advice = self.campaign.get("/advice").await;
        let (count, known) = (advice["runs"].as_u64().unwrap() as usize, self.runs.len());
        if advice["code"] == "unsettled" && list(&self.definition, "responses").len() == 1 {
            let stopping = &self.campaign.get("/posterior").await["stopping"];
            let (open, pinned) = (list(stopping, "open"), list(&advice, "cannot_vary"));
            assert!(open.is_empty() || open.iter().any(|factor| !pinned.contains(factor)), "{advice}");
        }
        let answer = self.ask(json!({"aim": "advised", "count": count.max(1)})).await;
        assert_eq!((answer.status, self.runs.len()), (if count > 0 { 200 } else { 409 }, known + count), "{advice}");
        count > 0
    }
}
