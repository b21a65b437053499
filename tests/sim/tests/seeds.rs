//! The seeds that every change must pass. `troupe-sim --seed N --log info` replays one.

use troupe_sim::{Plan, Report, run};

fn pass(plan: &Plan) -> Report {
    run(plan, None).unwrap_or_else(|failure| panic!("{failure}"))
}

/// Also requires that the seeds did meet the trouble that they are there for.
fn pass_a_hundred(first: u64) {
    let reports: Vec<Report> = (first..first + 100).map(|seed| pass(&Plan::new(seed))).collect();
    let count = |has: fn(&Report) -> bool| reports.iter().filter(|report| has(report)).count();
    let counts = [count(|it| it.crashes > 0), count(|it| it.highest_round > 0), count(|it| it.evidence > 0)];
    assert!(counts[0] > 50 && counts[1] > 50 && counts[2] > 5, "crashes, later rounds, evidence: {counts:?}");
    let compact =
        [count(|it| it.compact[0] > 0), count(|it| it.compact[1] > 0), count(|it| it.compact[2] > 0)];
    assert!(compact.iter().all(|seeds| *seeds > 2), "compact blocks sent, completed, given up: {compact:?}");
}

#[test]
fn seeds_0_to_99() {
    pass_a_hundred(0);
}

#[test]
fn seeds_100_to_199() {
    pass_a_hundred(100);
}

#[test]
fn a_seed_replays_exactly_and_another_differs() {
    let reports = [7, 8, 9, 7, 8, 9].map(|seed| pass(&Plan::new(seed)));
    assert_eq!(reports[..3], reports[3..]);
    assert_ne!(reports[0].digest, reports[1].digest);
}

#[test]
fn time_passes_when_only_one_validator_is_left() {
    let mut plan = Plan::new(569);
    // Long enough to reach height 28, from which it is alone.
    plan.storm = std::time::Duration::from_secs(32);
    let height = pass(&plan).height;
    assert!((29..1000).contains(&height), "{height}");
}

#[test]
fn a_disk_fills_as_a_lost_commit_closes_the_log() {
    pass(&Plan::new(2700));
}
