use std::collections::HashMap;

use dabs_campaign::findings::Analyst;
use dabs_campaign::{Campaign, Diagnostic, ErrorCode, Strategies};
use serde_json::{Value, json};

use super::TransferRequest;

fn on_a_plate(mut definition: Value, label: &str, seed: u64) -> Campaign {
    definition.as_object_mut().unwrap().extend(
        json!({"name": "plate", "budget": 24, "strategy": "static", "seed": seed}).as_object().unwrap().clone(),
    );
    let mut campaign = Campaign::create(serde_json::from_value(definition).unwrap(), &[]).unwrap();
    let request = json!({"count": 24, "aim": "screen", "plate": {"rows": 4, "columns": 6, "label": label}});
    Analyst::default()
        .hand_out(&mut campaign, &serde_json::from_value(request).unwrap(), &Strategies::default())
        .unwrap();
    campaign
}

fn assay(label: &str, seed: u64) -> Campaign {
    let factors = json!([
        {"name": "Mg, µM", "levels": [0, 3.3, 7, 12.5]},
        {"name": "enzyme", "levels": [0.01, 0.3, 10], "scale": "log"},
        {"name": "additive", "levels": ["none", "LiCl", "KCl"]},
        {"name": "dose", "levels": [5, 20], "only_with": {"additive": ["LiCl", "KCl"]}},
        {"name": "=heat", "levels": [20, 37]},
    ]);
    on_a_plate(json!({"factors": factors}), label, seed)
}

fn stocks() -> Value {
    json!({
        "well_volume_nl": 20_000, "reserved_nl": 5000, "usable_nl": 120_000,
        "diluent": {"source_well": "p22", "spare_wells": ["P23", "P24"]},
        "stocks": [
            {"factor": "Mg, µM", "concentration": 70, "source_well": "A01"},
            {"factor": "enzyme", "concentration": 1, "source_well": "B2"},
            {"factor": "enzyme", "concentration": 300, "source_well": "B1"},
            {"factor": "dose", "when": {"additive": "LiCl"}, "concentration": 500, "source_well": "C1"},
            {"factor": "dose", "when": {"additive": "KCl"}, "concentration": 200, "source_well": "C2"},
            {"volume_nl": 1000, "source_well": "D1"},
        ],
        "not_dispensed": ["=heat", "additive:none"],
    })
}

fn pick_list(campaign: &Campaign, request: Value) -> Result<String, Diagnostic> {
    serde_json::from_value::<TransferRequest>(request).unwrap().pick_list(campaign)
}

/// The nanolitres by destination and source well, read as a robot does.
fn volumes(list: &str) -> HashMap<(String, String), f64> {
    let mut volumes = HashMap::new();
    for line in list.lines().skip(1) {
        let cells: Vec<&str> = line.split(',').collect();
        let volume: f64 = cells[4].parse().unwrap();
        assert!(cells.len() == 6 && volume > 0.0 && volume % 2.5 == 0.0, "{line}");
        *volumes.entry((cells[3].into(), cells[1].into())).or_default() += volume;
    }
    volumes
}

#[test]
fn the_transfers_add_up_to_each_wells_concentrations() {
    for seed in 0..4 {
        let campaign = assay("=\"Platte\", ü", seed);
        let list = pick_list(&campaign, stocks()).unwrap();
        let titles =
            "Source Plate Name,Source Well,Destination Plate Name,Destination Well,Transfer Volume,Sample Name\r\n";
        assert!(list.starts_with(titles) && list.is_ascii() && !list.contains(['"', '=', '\'']), "{list}");
        let volumes = volumes(&list);
        for run in &campaign.runs {
            let well = run.well().unwrap().to_string();
            let from = |source: &str| volumes.get(&(well.clone(), source.into())).copied().unwrap_or_default();
            let wanted = |factor: usize| run.settings[factor].number().unwrap_or_default();
            let dose_of = |label: &str| if run.settings[2].to_string() == label { wanted(3) } else { 0.0 };
            for (amount, wanted) in [
                (70.0 * from("A1"), wanted(0)),
                (from("B2") + 300.0 * from("B1"), wanted(1)),
                (500.0 * from("C1"), dose_of("LiCl")),
                (200.0 * from("C2"), dose_of("KCl")),
            ] {
                assert!((amount / 20_000.0 - wanted).abs() <= 0.02 * wanted, "{well}: {amount} for {wanted}");
            }
            let total: f64 = volumes.iter().filter(|((own, _), _)| *own == well).map(|(_, volume)| volume).sum();
            assert_eq!((total, from("D1")), (15_000.0, 1000.0));
        }
        let drawn =
            |source: &str| volumes.iter().filter(|((_, own), _)| own == source).map(|(_, volume)| volume).sum::<f64>();
        assert!(drawn("P22") <= 120_000.0 && drawn("P23") > 0.0);
    }
}

#[test]
fn a_mixture_fills_its_wells_without_a_diluent_and_without_overfilling_them() {
    let factors = ["a", "b", "c"].map(|name| json!({"name": name, "low": 10, "high": 60, "step": 1}));
    let campaign =
        on_a_plate(json!({"factors": factors, "mixtures": [{"factors": ["a", "b", "c"], "total": 100}]}), "P", 0);
    let stocks =
        ["a", "b", "c"].map(|name| json!({"factor": name, "concentration": 100, "source_well": format!("{name}1")}));
    let volumes = volumes(&pick_list(&campaign, json!({"well_volume_nl": 1012.5, "stocks": stocks})).unwrap());
    for well in campaign.runs.iter().map(|run| run.well().unwrap().to_string()) {
        let total: f64 = volumes.iter().filter(|((own, _), _)| *own == well).map(|(_, volume)| volume).sum();
        assert!((1010.0..=1012.5).contains(&total), "{well}: {total}");
    }
}

#[test]
fn a_list_that_would_spoil_a_well_is_refused() {
    let campaign = assay("P1", 0);
    for (pointer, value, code, words) in [
        ("/stocks/0/concentration", json!(15), ErrorCode::WellOverflows, "16667 of them Mg"),
        ("/stocks/1/concentration", json!(290), ErrorCode::TransferTooSmall, "enzyme needs 0.690 nL"),
        ("/not_dispensed", json!(["additive:none"]), ErrorCode::StockMissing, "=heat"),
        ("/not_dispensed", json!(["=heat"]), ErrorCode::StockMissing, "additive at none"),
        ("/diluent", Value::Null, ErrorCode::StockMissing, "give a diluent"),
        ("/diluent/spare_wells", json!([]), ErrorCode::SourceRunsDry, "diluent"),
        ("/stocks/2/source_well", json!("b02"), ErrorCode::GivenTwice, "stocks[2]"),
        ("/stocks/2/source_well", json!("B 2,"), ErrorCode::StockMalformed, "such as A1"),
        ("/stocks/0/factor", json!("additive"), ErrorCode::StockMalformed, "has labels"),
        ("/well_volume_nl", json!(0), ErrorCode::OutOfRange, "well_volume_nl"),
    ] {
        let mut request = stocks();
        *request.pointer_mut(pointer).unwrap() = value;
        let fault = pick_list(&campaign, request).unwrap_err();
        assert!(fault.code == code && fault.cause.contains(words), "{fault:?}");
    }
}
