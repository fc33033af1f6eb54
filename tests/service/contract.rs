//! The OpenAPI document, and errors.

use serde_json::{Value, json};

use crate::support::{Server, factors};

const SPEC: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/openapi/openapi.json");

#[tokio::test]
async fn the_committed_spec_is_the_served_one() {
    let served = Server::start().client.get("/openapi.json").await.json(200);
    if std::env::var_os("DABS_UPDATE_SPEC").is_some() {
        std::fs::write(SPEC, format!("{served:#}\n")).unwrap();
    }
    let committed: Value = serde_json::from_slice(&std::fs::read(SPEC).unwrap()).unwrap();
    assert!(committed == served, "the spec has drifted; run the tests with DABS_UPDATE_SPEC=1");
}

#[tokio::test]
async fn the_specs_examples_close_the_loop() {
    let server = Server::with(&["--workers", "0"]);
    let spec = server.client.get("/openapi.json").await.json(200);
    let example = |name: &str| spec["components"]["schemas"][name]["examples"][0].clone();
    let campaign = server.client.adopt(server.client.post("/campaigns", example("NewCampaign")).await.json(201));
    let run = campaign.next(example("RunRequest")).await.remove(0);
    assert_eq!(campaign.post("/observations", example("Measurement")).await.json(201)["id"], run["id"]);
    campaign.post("/observations/batch", example("Measurements")).await.json(201);
    campaign.correct(&run, example("Correction")).await.json(200);
    campaign.patch("", example("Amendment")).await.json(200);
    let sheet = &spec["paths"]["/campaigns/{id}/import"]["post"]["requestBody"]["content"]["text/csv"]["example"];
    campaign.import("", sheet.as_str().unwrap()).await.json(201);
    campaign.post("/follow-up", example("FollowUp")).await.json(201);
    assert_eq!(server.client.post("/campaigns/import", example("CampaignExport")).await.json(201)["observed"], 1);
    server.client.post("/policies", example("NewPolicy")).await.json(202);
    server.client.post("/plans", example("PlanRequest")).await.json(200);
    let listed = server.client.get("/campaigns").await.json(200);
    assert!(listed["campaigns"].as_array().unwrap().iter().all(|campaign| campaign["pending"] == 0));
    assert!(server.client.get("/docs").await.text().contains("swagger-ui"));

    // A generated client fails on a body that may be null.
    let body = &spec["paths"]["/campaigns/{id}/next-design"]["post"]["requestBody"];
    assert_eq!(body["content"]["application/json"]["schema"], json!({"$ref": "#/components/schemas/RunRequest"}));
    assert_eq!(body["required"], false);
}

#[tokio::test]
async fn every_reference_in_the_spec_leads_somewhere() {
    let spec = Server::start().client.get("/openapi.json").await.json(200);
    let text = spec.to_string();
    let references: Vec<&str> = text.split("\"$ref\":\"#").skip(1).filter_map(|rest| rest.split('"').next()).collect();
    assert!(!references.is_empty());
    for reference in references {
        assert!(spec.pointer(reference).is_some(), "{reference}");
    }
}

#[tokio::test]
async fn every_error_is_a_problem_that_names_its_cause() {
    let server = Server::start();
    let client = &server.client;
    client.get("/nowhere").await.refused(404, "/nowhere");
    client.get("/campaigns/7").await.refused(404, "UUID");
    client.get("/campaigns/00000000-0000-0000-0000-000000000000/posterior").await.refused(404, "no campaign");
    client.send("DELETE", "/campaigns", "").await.refused(405, "DELETE");
    client.send("POST", "/campaigns", "{\"name\": ").await.refused(400, "JSON");
    client.send("POST", "/policies", vec![b' '; 3 << 20]).await.refused(413, "limit of 2 MiB");
    client.send("POST", "/campaigns", vec![b' '; 17 << 20]).await.refused(413, "16 MiB");
    client.get("/campaigns?limit=0").await.refused(422, "limit");
    let refusals = [
        (json!({"colour": "red"}), "unknown field `colour`"),
        (json!({"budget": "many"}), "budget"),
        (json!({"budget": 513}), "budget: 513 is outside the limits"),
        (json!({"factors": factors(129)}), "limits of 1 to 128"),
        (json!({"name": "a\u{0}b"}), "control character"),
        (json!({"name": "n".repeat(201)}), "limit of 200"),
        (json!({"factors": [{"name": "pH"}, {"name": "pH "}]}), "duplicates"),
        (json!({"factors": [{"name": "a", "low": 1, "high": 1.0}, {"name": "b"}]}), "factors[0] has 1 as both"),
        (json!({"prior": {"activity": {"a": 2}}}), "prior.activity"),
        (json!({"prior": {"effect_scales": []}}), "prior.effect_scales"),
        (json!({"prior": {"interaction_probability": 1.5}}), "prior.interaction_probability"),
        (json!({"strategy": "plackett-burman", "budget": 7}), "budget of 8"),
        (json!({"strategy": "policy", "budget": 129}), "no ready policy fits"),
    ];
    for (fields, words) in refusals {
        client.try_campaign(fields).await.refused(422, words);
    }
    let campaign = client.campaign(json!({"factors": factors(20)})).await;
    for (query, words) in [
        ("method=exact", "method=gibbs"),
        ("samples=9999999", "samples"),
        ("level=1", "level"),
        ("response=mass", "mass"),
        ("sead=1", "sead"),
    ] {
        client.get(&format!("{}/posterior?{query}", campaign.path)).await.refused(422, words);
    }
    let run = campaign.next(json!({})).await.remove(0);
    campaign.post("/next-design", json!({"count": 385})).await.refused(422, "384");
    campaign.post("/observations", json!({"run_id": run["id"]})).await.refused(422, "response is missing");
    campaign.post("/observations", json!({"response": 1})).await.refused(422, "run_id");
    campaign.post("/observations", json!({"response": 1, "settings": {"x0": 1}})).await.refused(422, "lacks \"x1\"");
    campaign
        .post("/observations", json!({"response": 1, "settings": {"x0": 9.9}}))
        .await
        .refused(422, "settings.x0: 9.9 is far outside");
    campaign.observe(&run, 1e300).await.refused(422, "limit");
    assert_eq!(campaign.runs().await, [run]);
}

#[tokio::test]
async fn problems_and_warnings_have_codes_and_a_problem_names_its_field() {
    let server = Server::start();
    let named = |problem: Value| json!([problem["code"], problem["field"]]);
    let stepless = json!({"factors": [{"name": "a"}, {"name": "b", "low": 1, "high": 2, "step": 0}]});
    assert_eq!(
        named(server.client.try_campaign(stepless).await.json(422)),
        json!(["step_not_positive", "factors[1].step"])
    );
    assert_eq!(
        named(server.client.try_campaign(json!({"budget": "x"})).await.json(422)),
        json!(["schema_mismatch", "budget"])
    );
    let campaign =
        server.client.campaign(json!({"budget": 1, "responses": [{"name": "y", "possible": [0, 100]}]})).await;
    let run = campaign.next(json!({})).await.remove(0);
    assert_eq!(campaign.observe(&run, 140.0).await.json(201)["warning_details"][0]["code"], "impossible_result");
    assert_eq!(named(campaign.observe(&run, 14.0).await.json(409)), json!(["result_stored", null]));
    let spent = campaign.post("/next-design", json!({})).await.json(409);
    assert!(spent["code"] == "budget_spent" && !spent["cause"].as_str().unwrap().contains("PATCH"));
    assert_eq!(spent["remedies"][0]["kind"], "request");
    for (body, expected) in [
        (json!({"prior": {"faults": {"scale": -1}}}), json!(["invalid_setting", "prior.faults.scale"])),
        (json!({"at_most": {"y": 120}}), json!(["limit_impossible", "responses[0].at_most"])),
        (json!({"rename": {"z": "w"}}), json!(["unknown_name", "rename"])),
    ] {
        assert_eq!(named(campaign.patch("", body).await.json(422)), expected);
    }
    let results = json!({"observations": [{"run_id": run["id"], "responses": {"y": "much"}}]});
    let unread = campaign.post("/observations/batch", results).await.json(422);
    assert_eq!(named(unread), json!(["text_for_number", "observations[0].responses.y"]));
    let sheet = "a,b,y\n1,1,\"1,234\"\n2,1,7\n1,2,8\n2,2,9\n";
    let doubt = server.client.send("POST", "/campaigns/from-sheet", sheet).await.json(422);
    assert_eq!(doubt["code"], "decimal_mark_ambiguous");
    assert_eq!([&doubt["remedies"][1]["option"], &doubt["remedies"][1]["value"]], ["decimal", "comma"]);
    assert_eq!(campaign.get("/posterior").await["warning_details"][0]["code"], "prior_only");
}

#[tokio::test]
async fn a_plan_counts_the_real_levels_and_the_goal() {
    let server = Server::start();
    let labels = |name: &str, count: usize| json!({"name": name, "levels": (0..count).map(|it| format!("{name} {it}")).collect::<Value>()});
    let mut request =
        json!({"factors": [labels("solvent", 6), labels("ligand", 8)], "effect_size": 4, "campaigns": 40});
    let suggested = async |request: &Value| {
        server.client.post("/plans", request.clone()).await.json(200)["suggested_budget"].as_u64().unwrap()
    };
    let to_screen = suggested(&request).await;
    request["responses"] = json!([{"name": "yield", "goal": "maximise"}]);
    assert!(to_screen >= 16 && suggested(&request).await == to_screen + 14, "{to_screen}");
    request["factors"][1]["levels"] = json!(["one"]);
    server.client.post("/plans", request).await.refused(422, "factors[1]");
}

#[tokio::test]
async fn what_a_request_made_can_be_read_at_its_location() {
    let server = Server::with(&["--workers", "0"]);
    let (client, again) = (&server.client, server.client.with("Idempotency-Key", "once"));
    let campaign = client.campaign(json!({"factors": factors(2)})).await;
    let result = json!({"settings": {"x0": 1, "x1": 1}, "response": 3.5});
    let sheet = "x0,x1,response\n-1,-1,5\n1,-1,7.5\n-1,1,6.1\n1,1,9.2\n";
    let answers = [
        again.try_campaign(json!({})).await,
        again.try_campaign(json!({})).await,
        campaign.post("/observations", result).await,
        campaign.import("", sheet).await,
        campaign.post("/follow-up", json!({})).await,
        client.send("POST", "/campaigns/from-sheet", sheet).await,
        client.post("/campaigns/import", campaign.get("/export").await).await,
        client.post("/policies", json!({"name": "small", "factors": 4, "budget": 4})).await,
    ];
    for answer in answers {
        let found = client.get(answer.headers["location"].to_str().unwrap()).await.json(200);
        assert_eq!(found["id"], answer.json(answer.status)["id"]);
    }
}
