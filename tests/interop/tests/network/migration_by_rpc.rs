//! A home whose databases Troupe cannot read moves through the RPC, and back.

use serde_json::{Value, json};
use troupe_harness::{Home, Node, PATIENCE, Process, wait_until};
use troupe_interop::{E2eApp, Socket, troupe, witness};

use crate::cluster::*;
use crate::migration::{alone, assert_same, database_files, history, run, searches, wait_for_a_vote};

const EVENTS: &[&str] = &["--add-events"];

/// Starts an import beside the home's CometBFT, and waits until that may be stopped.
fn follow(home: &Home) -> Process {
    let mut import = Process::spawn("import", home.command("import").args(["--rpc", &home.rpc_address()]));
    import.wait_for_log("Stop CometBFT now");
    import
}

#[track_caller]
fn assert_finishes(mut import: Process) {
    assert!(import.wait_for_exit(PATIENCE).success(), "{}", import.log());
}

fn alone_on_pebbledb(mut config: Value) -> (Home, E2eApp) {
    config["SnapshotInterval"] = 0.into();
    let (home, app) = alone(witness(), &config);
    home.set("db_backend", "pebbledb").set("consensus.create_empty_blocks", true);
    home.set("consensus.timeout_commit", "200ms");
    (home, app)
}

/// Stops CometBFT under a running import. Where its last block escaped the import, it tries again as told.
fn move_to_troupe(mut home: Home, mut node: Node) -> Home {
    for _ in 0..10 {
        home = home.run_by(troupe());
        let mut import = follow(&home);
        node.process.terminate();
        if import.wait_for_exit(PATIENCE).success() {
            return home;
        }
        assert!(import.log().contains("CometBFT has executed block"), "{}", import.log());
        home = home.run_by(witness());
        node = start(&home);
    }
    panic!("the import never had the last block");
}

#[test]
fn a_lone_validator_on_pebbledb_moves_with_its_vote_extensions_and_goes_back() {
    let (home, app) =
        alone_on_pebbledb(json!({"VoteExtensionsUpdateHeight": 1, "VoteExtensionsEnableHeight": 3}));
    let (_app, mut node) = (app.start_with(EVENTS), start(&home));
    let old = node.rpc.commit_tx(b"under=cometbft").max(4);
    node.wait_for_height(old + 1);
    let before = history(node.rpc, 1..=old);

    let home = home.run_by(troupe());
    assert!(run(&home, "import", &[], false).contains("another node is using it"));
    let mut interrupted = follow(&home);
    assert!(
        run(&home, "import", &["--rpc", &home.rpc_address()], false).contains("another node is using it")
    );
    interrupted.kill();
    advance(&mut node, 3);
    node.process.terminate();
    let refusal = run(&home, "import", &[], false);
    assert!(refusal.contains("has executed block") && refusal.contains("import --rpc"), "{refusal}");
    assert!(run(&home, "start", &[], false).contains("import --rpc"));

    let home = home.run_by(witness());
    let node = start(&home);
    let home = move_to_troupe(home, node);
    let originals = database_files(&home);
    run(&home, "check", &["--full"], true);
    let mut node = start(&home);
    // The application refuses to propose from a commit that lacks its extensions.
    let newer = node.rpc.commit_tx(b"under=troupe");
    node.wait_for_height(newer + 1);
    assert_same(&history(node.rpc, 1..=old), &before);
    let expected = (history(node.rpc, 1..=newer), searches(node.rpc, newer));
    let home = home.run_by(witness());
    assert!(run(&home, "start", &[], false).contains("temporarily unavailable"), "the key is in use");
    node.process.terminate();

    let home = home.run_by(troupe());
    let advice = run(&home, "export", &[], true);
    assert!(advice.contains("app-db-backend = \"pebbledb\""), "{advice}");
    assert_eq!(database_files(&home), originals);
    for (key, value) in advice.lines().filter_map(|line| line.trim().split_once(" = ")).take(2) {
        home.set(key, value.trim_matches('"'));
    }
    let home = home.run_by(witness());
    let mut node = start(&home);
    node.rpc.commit_tx(b"back=again");
    assert_same(&history(node.rpc, 1..=newer), &expected.0);
    assert_same(&searches(node.rpc, newer), &expected.1);
    node.process.terminate();
}

#[test]
fn a_pruned_node_that_once_discarded_results_is_copied_and_a_later_run_is_noticed() {
    let (home, app) = alone_on_pebbledb(json!({"RetainBlocks": 25}));
    home.set("storage.discard_abci_responses", true).set("tx_index.indexer", "null");
    let (_app, mut node) = (app.start(), start(&home));
    node.wait_for_height(26);
    node.rpc.commit_tx(b"without=results");
    node.process.terminate();
    let node = start(home.set("storage.discard_abci_responses", false));
    let last = node.rpc.commit_tx(b"with=results");
    let sets =
        |node: &Node| (last - 6..=last).map(|it| node.rpc.at_height("validators", it)).collect::<Vec<_>>();
    let expected = sets(&node);

    let home = move_to_troupe(home, node).run_by(witness());
    run(&home, "rollback", &[], true);
    let home = home.run_by(troupe());
    assert!(run(&home, "start", &[], false).contains("CometBFT has run here"));
    let printed = run(&home, "import", &[], true);
    assert!(printed.contains("now has blocks") && !printed.contains("blocks 1 to"), "{printed}");
    let node = start(&home);
    assert_same(&sets(&node), &expected);
    assert!(node.rpc.commit_tx(b"under=troupe") > last);
}

#[test]
fn a_block_that_the_application_refused_is_executed_under_troupe() {
    let (home, app) = alone_on_pebbledb(json!({}));
    let (mut running, mut node) = (app.start_with(&["--fail-at-height", "4"]), start(&home));
    node.process.wait_for_exit(PATIENCE);
    running.terminate();
    let home = home.run_by(troupe());
    let mut inspect = std::process::Command::new(witness());
    inspect.args(["inspect", "--db-backend", "pebbledb", "--home"]).arg(home.path());
    let mut inspect = home.launch(inspect.env_remove("CMTHOME").env_remove("TMHOME"));
    wait_until("inspect to answer", PATIENCE, || inspect.rpc.try_call("header", json!({})).is_ok());
    let (stored, import) = (inspect.rpc.at_height("block", 4), follow(&home));
    inspect.process.terminate();
    assert_finishes(import);
    let (_app, mut node) = (app.start(), start(&home));
    node.wait_for_height(5);
    assert_eq!(node.rpc.at_height("block", 4), stored);
}

#[test]
fn a_stopped_validator_is_imported_from_another_node_and_goleveldb_is_finished_from_its_files() {
    let mut homes = lay_out(&[witness(), witness(), witness()], &[10, 1, 1]);
    let change = |power: u8| json!({homes[1].validator_key(): power});
    let config = json!({
        "ValidatorUpdates": {"4": change(3), "7": change(2)},
        "VoteExtensionsUpdateHeight": 3, "VoteExtensionsEnableHeight": 6, "SnapshotInterval": 0,
    });
    let _apps: Vec<_> =
        homes.iter().map(|home| E2eApp::attach(home, Socket::Unix, &config).start()).collect();
    homes[1].set("db_backend", "pebbledb");
    homes.iter().for_each(|home| _ = home.set("consensus.timeout_commit", "150ms"));
    let mut nodes = start_all(&homes);
    nodes.iter_mut().for_each(|node| _ = node.wait_for_height(12));
    let [level, pebble] = [homes.remove(2), homes.remove(1)].map(|home| home.run_by(troupe()));
    let import = follow(&level);
    nodes.drain(1..).for_each(|mut node| _ = node.process.terminate());
    assert_finishes(import);
    assert!(run(&pebble, "import", &["--rpc", &pebble.rpc_address()], false).contains("Check the address"));
    run(&pebble, "import", &["--rpc", &homes[0].rpc_address()], true);
    for home in [level, pebble] {
        let mut moved = start(&home);
        let last = wait_for_a_vote(&mut nodes[0], &home);
        moved.wait_for_height(last);
        assert_same(&history(moved.rpc, 1..=last - 1), &history(nodes[0].rpc, 1..=last - 1));
        assert_no_drops(&[moved]);
    }
}
