//! The commands that need no server.

use serde_json::Value;

use crate::support::{Process, Server, dabs, eventually, succeeds};

#[tokio::test]
async fn train_resumes_and_bench_compares_its_checkpoint_with_every_baseline() {
    let folder = tempfile::tempdir().unwrap();
    let command = |line: &str| {
        let mut command = dabs(&line.split(' ').collect::<Vec<_>>());
        command.current_dir(folder.path());
        command
    };
    let training = "train --out p.safetensors --setting case1 --factors 5-7 --budget 8 --steps 300 --width 8 --evaluation-campaigns 5";
    let interrupted = Process(command(training).spawn().unwrap());
    eventually("a saved state", async || folder.path().join("p.safetensors.training").exists().then_some(())).await;
    drop(interrupted);
    assert!(succeeds(&mut command(training)).unwrap_err().contains("--resume"));
    assert!(succeeds(&mut command("train --out p.safetensors --resume")).unwrap().contains("p = 7, T = 8 | planner"));

    let strategies = "planner,static,spce-static,plackett-burman,myopic,pruning,random,p.safetensors";
    let table = succeeds(&mut command(&format!(
        "bench --factors 6 --budget 4,8 --campaigns 20 --out results --strategies {strategies}"
    )))
    .unwrap();
    // Four runs suit neither the Plackett-Burman design nor the checkpoint.
    assert_eq!(table.lines().count(), 2 + 6 + 8);
    let read = |name: &str| std::fs::read_to_string(folder.path().join("results").join(name)).unwrap();
    let results: Value = serde_json::from_str(&read("results.json")).unwrap();
    assert!(
        results["results"][13]["f1"]["margin"].as_f64() > Some(0.0)
            && read("average-precision.svg").contains("pruning")
    );
    assert!(succeeds(&mut command("bench --strategies planer")).unwrap_err().contains("is none of planner"));
    assert_eq!(
        succeeds(&mut command("bench heredity-mismatch --campaigns 5 --strategies static")).unwrap().lines().count(),
        5
    );

    let rows = (0..8).map(|run| {
        format!("{};{};{};{},5\n", ["-", "+"][run & 1], ["-", "+"][run >> 1 & 1], ["-", "+"][run >> 2], 10 * (run & 1))
    });
    std::fs::write(folder.path().join("full.csv"), format!("A title\na;b;c;y\n{}", rows.collect::<String>())).unwrap();
    let replay =
        succeeds(&mut command("replay full.csv --factors 6 --budget 10 --campaigns 20 --strategies planner")).unwrap();
    let true_positive_rate = replay.lines().last().unwrap().split('|').nth(4).unwrap();
    assert!(true_positive_rate.trim().starts_with("1.000"), "{replay}");
}

#[test]
fn the_doctor_checks_the_database_and_training() {
    let report = Server::start().command(&["doctor", "--device", "cpu"]).unwrap();
    assert_eq!(report.lines().filter(|line| line.starts_with("ok ")).count(), 3, "{report}");
}

#[cfg(not(feature = "cuda"))]
#[test]
fn asking_for_cuda_without_it_stops_with_the_reason() {
    assert!(succeeds(&mut dabs(&["worker", "--device", "cuda"])).unwrap_err().contains("--features cuda"));
}

#[test]
fn bench_follows_the_advice_up_made_up_surfaces() {
    let table = succeeds(&mut dabs(&["bench", "goals", "--campaigns", "2"])).unwrap();
    let gain = |line: &str| line.split('|').nth(2)?.split_whitespace().next()?.parse().ok();
    let gains: Vec<f64> = table.lines().filter_map(gain).collect();
    assert!(gains.len() == 5 && gains.iter().all(|gain| (0.7..=1.0).contains(gain)), "{table}");
    assert!(succeeds(&mut dabs(&["bench", "goals", "grid"])).unwrap_err().contains("run it by itself"));
}

#[test]
fn bench_holds_the_claims_against_the_truth() {
    let table = succeeds(&mut dabs(&["bench", "claims", "--campaigns", "2"])).unwrap();
    let cells = |start: &str| -> Vec<&str> {
        table.lines().find(|line| line.starts_with(start)).unwrap().split('|').map(str::trim).collect()
    };
    let figure = |cell: &str, name: &str| -> f64 {
        let column = cells("| Cell").iter().position(|title| *title == name).unwrap();
        cells(&format!("| {cell},"))[column].split(' ').next().unwrap().parse().unwrap()
    };
    assert!(figure("screen", "Found") > 0.6 && figure("dense screen", "Found") > 0.6, "{table}");
    assert!(figure("goal", "Gain") > 0.8 && figure("goal under rules", "Held") > 0.8, "{table}");
    assert!(
        figure("goal with a limit", "Runs that pass") > 0.7 && figure("pure noise", "Shown better") < 1.0,
        "{table}"
    );
}
