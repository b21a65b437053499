//! A home goes from CometBFT to Troupe, and back.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use troupe_harness::{Home, Node, PATIENCE, Process, Rpc, wait_until};
use troupe_interop::{E2eApp, Socket, hurry, troupe, witness};
use troupe_messages::chain::Hash;

use crate::cluster::*;

#[track_caller]
pub fn run(home: &Home, command: &str, flags: &[&str], succeeds: bool) -> String {
    let mut process = Process::spawn(command, home.command(command).args(flags));
    assert_eq!(process.wait_for_exit(PATIENCE).success(), succeeds, "{}", process.log());
    process.log()
}

pub fn database_files(home: &Home) -> BTreeMap<PathBuf, Hash> {
    let list =
        |dir: &Path| fs::read_dir(dir).expect("a directory").map(|entry| entry.expect("a file").path());
    let databases =
        list(&home.path().join("data")).filter(|path| path.extension().is_some_and(|it| it == "db"));
    let files = databases.flat_map(|dir| list(&dir));
    files.map(|path| (path.clone(), Hash::of(&fs::read(path).expect("its contents")))).collect()
}

/// What a client can ask of these heights and their transactions.
pub fn history(rpc: Rpc, heights: std::ops::RangeInclusive<u64>) -> Vec<Value> {
    let mut answers = Vec::new();
    for height in heights {
        let routes = ["block", "block_results", "commit", "validators", "consensus_params"];
        answers.extend(routes.map(|route| rpc.at_height(route, height)));
        let hash = answers[answers.len() - routes.len()]["block_id"]["hash"].clone();
        let by_hash = format!("/header_by_hash?hash=0x{}", hash.as_str().expect("a hash"));
        answers.push(rpc.get(&by_hash).expect("a header").1);
        // The proposer's own transaction repeats from block to block.
        for tx in rpc.block_txs(height).iter().filter(|tx| !tx.starts_with(b"extensionSum")) {
            let (status, answer) =
                rpc.get(&format!("/tx?hash=0x{}&prove=true", Hash::of(tx))).expect("an answer");
            assert_eq!(status, 200, "{answer}");
            answers.push(answer);
        }
    }
    answers
}

#[track_caller]
pub fn assert_same(found: &[Value], expected: &[Value]) {
    assert_eq!(found.len(), expected.len());
    for (found, expected) in found.iter().zip(expected) {
        assert!(
            found == expected,
            "found:    {:.3000}\nexpected: {:.3000}",
            found.to_string(),
            expected.to_string()
        );
    }
}

/// What searches find up to `last`, on an application with `--add-events`.
pub fn searches(rpc: Rpc, last: u64) -> Vec<Value> {
    let conditions = [
        ("transfer.to = 'ann'", true),
        ("transfer.to = 'ann' AND transfer.amount < 1000", true),
        ("transfer.to CONTAINS 'c/b' AND transfer.amount > 1000", true),
        ("transfer.to = 'ibc/b\0é'", true),
        // Both must hold of one event.
        ("transfer.to = 'ann' AND transfer.amount > 1000", false),
        ("transfer.memo EXISTS", false),
    ];
    let mut answers = Vec::new();
    for (route, height) in [("tx_search", "tx.height"), ("block_search", "block.height")] {
        answers.push(rpc.call(route, json!({"query": format!("{height} = {last}")})));
        for (condition, finds_some) in conditions {
            let query = format!("{condition} AND {height} <= {last}");
            let answer = rpc.call(route, json!({"query": query, "order_by": "desc", "per_page": "100"}));
            assert_eq!(answer["total_count"] != "0", finds_some, "{query}: {answer}");
            answers.push(answer);
        }
    }
    answers
}

/// Enough bytes that goleveldb moves most of them from its journal to tables.
fn send_bulk(rpc: Rpc) -> u64 {
    for number in 0..18 {
        rpc.broadcast("sync", format!("bulk={}", format!("{number:05}").repeat(60_000)).as_bytes())
            .expect("room");
    }
    rpc.commit_tx(b"bulk=done")
}

pub fn wait_for_a_vote(node: &mut Node, of: &Home) -> u64 {
    let mut height = advance(node, 1);
    wait_until("a vote of the moved validator", PATIENCE, || {
        height = node.wait_for_height(height + 1);
        carries_vote(node.rpc, height, of)
    });
    height
}

#[test]
fn a_validator_moves_to_troupe_and_back_while_the_network_runs() {
    let mut homes = lay_out(&[witness(), witness(), witness(), witness()], &[10; 4]);
    let change = |power: u8| json!({homes[0].validator_key(): power});
    let config = json!({
        "ValidatorUpdates": {"4": change(11), "30": change(12), "60": change(13), "90": change(11)},
        "VoteExtensionsUpdateHeight": 3, "VoteExtensionsEnableHeight": 6, "SnapshotInterval": 0,
    });
    let apps: Vec<E2eApp> = homes.iter().map(|home| E2eApp::attach(home, Socket::Unix, &config)).collect();
    homes[0].set("tx_index.indexer", "kv");
    homes[3].set("tx_index.indexer", "kv");
    let mut running: Vec<Process> = apps.iter().map(|app| app.start_with(&["--add-events"])).collect();
    let mut nodes = start_all(&homes);
    let mut stop = |node: &mut Node| {
        node.process.terminate();
        running[3].terminate();
        running[3] = apps[3].start_with(&["--add-events"]);
    };
    let (mut moved, home) = (nodes.remove(3), homes.remove(3));
    let old = send_bulk(moved.rpc).max(8);
    moved.wait_for_height(old + 2);
    let before = history(moved.rpc, 1..=old);
    stop(&mut moved);

    let home = home.run_by(troupe());
    let originals = database_files(&home);
    assert!(originals.keys().any(|path| path.extension().is_some_and(|it| it == "ldb")), "{originals:?}");
    assert!(run(&home, "start", &[], false).contains("Run `troupe import`"));
    assert!(run(&home, "import", &[], true).contains("Troupe now has blocks 1 to"));
    run(&home, "check", &["--full"], true);
    let mut moved = start(&home);
    assert_same(&history(moved.rpc, 1..=old), &before);
    wait_for_a_vote(&mut nodes[0], &home);
    let newer = moved.rpc.commit_tx(b"sent=to troupe");
    moved.wait_for_height(newer + 2);
    stop(&mut moved);
    assert_eq!(database_files(&home), originals);

    run(&home, "export", &[], true);
    let home = home.run_by(witness());
    let mut moved = start(&home);
    let last = wait_for_a_vote(&mut nodes[0], &home);
    moved.wait_for_height(last);
    let expected = history(nodes[0].rpc, 1..=last - 1);
    assert_same(&history(moved.rpc, 1..=last - 1), &expected);
    assert_same(&searches(moved.rpc, newer), &searches(nodes[0].rpc, newer));
    stop(&mut moved);

    let home = home.run_by(troupe());
    assert!(run(&home, "start", &[], false).contains("Run `troupe import`"));
    run(&home, "import", &[], true);
    assert_same(&history(start(&home).rpc, 1..=last - 1), &expected);
    for height in 1..=advance(&mut nodes[0], 2) {
        assert_eq!(block(nodes[0].rpc, height)["evidence"]["evidence"], json!([]), "at height {height}");
    }
}

pub fn alone(binary: PathBuf, config: &Value) -> (Home, E2eApp) {
    let home = Home::init(binary);
    hurry(&home);
    let app = E2eApp::attach(&home, Socket::Unix, config);
    home.set("consensus.create_empty_blocks", false);
    (home, app)
}

#[test]
fn a_pruned_home_without_results_imports_after_an_interruption_and_damage_is_named() {
    let (home, app) = alone(witness(), &json!({"RetainBlocks": 6, "SnapshotInterval": 0}));
    home.set("storage.discard_abci_responses", true).set("tx_index.indexer", "null");
    let (_app, mut node) = (app.start(), start(&home));
    for number in 0..6 {
        node.rpc.commit_tx(format!("tx={number}").as_bytes());
    }
    let top = node.wait_for_height(send_bulk(node.rpc) + 1);
    node.process.terminate();
    // Opening the databases once more moves their journals into tables.
    let mut node = start(&home);
    let latest =
        |node: &Node| (top - 2..=top).map(|height| node.rpc.at_height("block", height)).collect::<Vec<_>>();
    let blocks = latest(&node);
    node.process.terminate();

    let home = home.run_by(troupe());
    let is_table = |path: &PathBuf| {
        path.to_string_lossy().contains("blockstore") && path.extension().is_some_and(|it| it == "ldb")
    };
    let table = database_files(&home).into_keys().rfind(is_table).unwrap();
    let whole = fs::read(&table).unwrap();
    fs::write(&table, [&vec![0x55; whole.len() / 2][..], &whole[whole.len() / 2..]].concat()).unwrap();
    let refusal = run(&home, "import", &[], false);
    assert!(refusal.contains(&format!("{} is damaged at offset", table.display())), "{refusal}");
    fs::write(&table, whole).unwrap();

    let printed = run(&home, "import", &[], true);
    let held = printed.split_once("Troupe now has").unwrap().1;
    let numbers: Vec<u64> = held.split([' ', '.']).filter_map(|word| word.parse().ok()).collect();
    let base = numbers[0];
    assert!(base > 1 && numbers[1] >= base + 5, "{printed}");
    let segment = home.path().join(format!("data/troupe/blocks/{base:020}.seg"));
    let imported = fs::read(&segment).unwrap();
    fs::write(&segment, &imported[..imported.len() / 2]).unwrap();
    fs::remove_file(home.path().join("data/troupe/blocks/IMPORTED")).unwrap();
    assert!(run(&home, "start", &[], false).contains("Run `troupe import`"));
    run(&home, "import", &[], true);
    let node = start(&home);
    assert_same(&latest(&node), &blocks);
    assert!(node.rpc.commit_tx(b"after=import") > top);
}

#[test]
fn a_chain_begun_by_troupe_goes_on_under_cometbft_and_both_roll_back_alike() {
    let (home, app) = alone(troupe(), &json!({"SnapshotInterval": 0}));
    let (_app, mut node) = (app.start(), start(&home));
    let height = node.rpc.commit_tx(b"born=troupe");
    node.wait_for_height(height + 1);
    let before = history(node.rpc, 1..=height);
    node.process.terminate();
    run(&home, "export", &[], true);
    let mut node = start(&home);
    let home = home.run_by(witness());
    assert!(run(&home, "start", &[], false).contains("temporarily unavailable"), "the key is in use");
    node.process.terminate();
    let home = home.run_by(troupe());
    run(&home, "export", &[], true);

    let home = home.run_by(witness());
    let mut node = start(&home);
    node.wait_for_height(node.rpc.commit_tx(b"goes=on") + 1);
    assert_same(&history(node.rpc, 1..=height), &before);
    node.process.terminate();

    let home = home.run_by(troupe());
    run(&home, "import", &[], true);
    let ours = run(&home, "rollback", &[], true);
    let theirs = run(&home.run_by(witness()), "rollback", &[], true);
    assert_eq!(ours.lines().next(), theirs.lines().find(|line| line.starts_with("Rolled back")));
}

#[test]
fn cometbft_takes_up_the_height_in_which_troupe_has_voted() {
    let mut homes = lay_out(&[troupe(), witness()], &[10, 10]);
    let mut nodes = start_at_rest(&homes);
    // Troupe proposes one height in two, and its own block is the vote that cannot be made again.
    let proposer =
        |rpc: Rpc| rpc.call("consensus_state", json!({}))["round_state"]["proposer"]["address"].take();
    assert_eq!(proposer(nodes[0].rpc), proposer(nodes[1].rpc));
    if proposer(nodes[0].rpc) != address(&homes[0]) {
        homes.swap(0, 1);
        nodes.iter_mut().for_each(|node| _ = node.process.terminate());
        let (first, second) = (homes.remove(0).run_by(troupe()), homes.remove(0));
        run(&first, "import", &[], true);
        homes = vec![first, second];
        nodes[0] = start(&homes[0]);
    } else {
        nodes[1].process.terminate();
    }
    nodes[0].rpc.broadcast("sync", b"voted=once").unwrap();
    wait_until("a prevote", PATIENCE, || {
        let signed = homes[0].read_json("data/priv_validator_state.json");
        signed["height"] == "4" && signed["step"] == 2
    });
    nodes[0].process.terminate();
    fs::create_dir_all(homes[0].path().join("data/cs.wal")).unwrap();
    homes[0].write("data/cs.wal/wal", "torn\0\0\x01\0 record");
    run(&homes[0], "export", &[], true);

    let home = homes.remove(0).run_by(witness());
    let (mut moved, _other) = (start(&home), start(&homes[0]));
    moved.wait_for_height(4);
    assert_eq!(moved.rpc.block_txs(4), [b"voted=once"]);
}
