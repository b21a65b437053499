//! The history on disk: through kills and damage, under load, and in someone else's hands.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use serde_json::{Value, json};
use troupe_harness::{Home, PATIENCE, Process, Rpc, wait_for, wait_until};
use troupe_node::NodeBuilder;
use troupe_node::messages::chain::Hash;
use troupe_os::disk;

use crate::{assert_has, console, list, output, quick_home, troupe, try_json};

fn why(home: &Home, height: u64) -> Option<Value> {
    try_json(&mut troupe([home], &format!("why --height {height}")))
}

fn wait_until_recorded(home: &Home, height: u64) -> Value {
    wait_for("the height's record", PATIENCE, || why(home, height).filter(|why| why["is_signed"] == true))
}

fn files(home: &Home, folder: &str) -> Vec<PathBuf> {
    let entries = fs::read_dir(home.path().join("data/troupe/history").join(folder)).expect("a folder");
    let mut files: Vec<PathBuf> = entries.map(|entry| entry.expect("an entry").path()).collect();
    files.sort();
    files
}

#[test]
fn a_killed_node_can_be_asked_about_heights_that_its_recorder_had_lost() {
    let home = quick_home();
    home.set("tracing.recorder_messages", 512);
    let mut node = home.start();
    node.wait_for_height(2);
    let height = node.rpc.commit_tx(b"name=troupe");
    let last = node.wait_for_height(height + 20);
    wait_until_recorded(&home, last);
    node.process.kill();

    let address = home.read_json("config/priv_validator_key.json")["address"].take();
    home.write("config/validator_names.txt", &format!("\u{feff}{} Night Owl\r\n", address.as_str().unwrap()));
    let hash = Hash::of(b"name=troupe");
    let ask = |arguments: &str| output(&mut troupe([&home], arguments)).unwrap();
    assert_has(
        &ask(&format!("why --height {height}")),
        &["vote is in the chain", "signed a proposal", "Night Owl (", "Transactions: 1."],
    );
    assert_has(
        &ask(&format!("trace --height {height}")),
        &["Flow", "SignPrevote", "SyncLog", "FinalizeBlock"],
    );
    assert_has(
        &ask(&format!("trace --tx {hash}")),
        &[&format!("committed at height {height}"), "client → rpc", "executor → store"],
    );
    assert_has(&ask("trace --sample"), &[&format!("{:.16}  height {height}", hash.to_string())]);
    assert_has(
        &ask(&format!("trace --tx {:.16}", hash.to_string())),
        &[&format!("committed at height {height}")],
    );
    let (_console, port) = console::start(troupe([&home], "console"));
    let api = |target: &str| Rpc::new(port).get(target).unwrap().1;
    assert_eq!(api(&format!("/api/height?node=0&height={height}"))["why"]["is_signed"], true);
    assert!(api("/api/report?node=0&since=1h")["signed"].as_u64() >= Some(last - 1));

    for folder in ["recent", "notable"] {
        let _there_may_be_none = fs::remove_dir_all(home.path().join("data/troupe/history").join(folder));
    }
    assert_has(
        &ask(&format!("trace --height {height}")),
        &["Only its critical path", "SignPrecommit", "Slowest: "],
    );
    home.write("config/validator_names.txt", "nobody\n");
    let answer = troupe([&home], "report").output().unwrap();
    assert_has(
        &String::from_utf8_lossy(&[answer.stderr, answer.stdout].concat()),
        &["validator_names.txt: line 1", "Signed "],
    );
}

#[test]
fn a_kill_loses_no_height_that_was_waiting_for_the_next_block() {
    let home = quick_home();
    home.set("consensus.create_empty_blocks", false);
    let mut node = home.start();
    wait_until("an idle chain", PATIENCE, || {
        try_json(&mut troupe([&home], "why")).is_some_and(|why| why["cause"] == "waiting_for_transactions")
    });
    let last = node.wait_for_height(1);
    wait_until("a draft", PATIENCE, || why(&home, last).is_some_and(|why| why["committed"].is_u64()));
    node.process.kill();
    let mut node = home.start();
    node.wait_for_height(last);
    node.rpc.commit_tx(b"next=block");
    assert_has(&wait_until_recorded(&home, last)["details"].to_string(), &["signed a proposal"]);
}

#[test]
fn a_damaged_history_loses_only_the_rest_of_a_file_and_stops_nothing() {
    let home = quick_home();
    let run = |blocks: u64| {
        let mut node = home.start();
        let first = node.wait_for_height(1) + 2;
        wait_until_recorded(&home, first + blocks);
        node.process.kill();
        first
    };
    let (early, late) = (run(15), run(2));
    let first = &files(&home, "heights")[0];
    let mut bytes = fs::read(first).unwrap();
    bytes[200..].fill(0xff);
    fs::write(first, bytes).unwrap();
    // Any height may also have a draft, depending on when the history was written.
    for file in ["recent", "drafts"].into_iter().flat_map(|folder| files(&home, folder)) {
        fs::write(file, "not a history").unwrap();
    }
    fs::create_dir(home.path().join("data/troupe/history/heights/00000000000000000007.history")).unwrap();
    let after = run(2);
    assert_has(why(&home, early + 8).unwrap()["summary"].as_str().unwrap(), &["It is not known"]);
    assert!([late, after].iter().all(|height| why(&home, *height).unwrap()["is_signed"] == true));
    assert_has(&output(&mut troupe([&home], "report")).unwrap(), &["files are damaged"]);

    fs::remove_dir_all(home.path().join("data/troupe/history")).unwrap();
    home.write("data/troupe/history", "a file where the folder should be");
    let mut node = home.start();
    node.process.wait_for_log("cannot write the history");
    node.wait_for_height(after + 10);
}

#[test]
fn a_history_on_a_full_or_stalled_disk_holds_nothing_up_and_resumes() {
    let home = quick_home();
    let (dir, is_full, is_stalled) = (
        home.path().join("data/troupe/history"),
        Arc::new(AtomicBool::new(true)),
        Arc::new(AtomicBool::new(false)),
    );
    let (full, stalled) = (Arc::clone(&is_full), Arc::clone(&is_stalled));
    let hamper = move |_: &Path, step: disk::Step<'_>| {
        wait_until("the end of the stall", PATIENCE, || !stalled.load(Ordering::Relaxed));
        let is_refused = matches!(step, disk::Step::Write(..)) && full.load(Ordering::Relaxed);
        if is_refused { Err(std::io::ErrorKind::StorageFull.into()) } else { Ok(()) }
    };
    disk::watch(&dir, Some(Arc::new(hamper)));
    let node = NodeBuilder::new().start(home.path()).unwrap();
    let rpc = Rpc::new(node.rpc_addresses()[0].rsplit(':').next().unwrap().parse().unwrap());
    let status = || node.handle().actors().into_iter().find(|actor| actor.name == "history").unwrap();
    let go_on = || {
        let height = wait_for("the RPC", PATIENCE, || rpc.height().ok()) + 10;
        wait_until("ten blocks", PATIENCE, || rpc.height().is_ok_and(|latest| latest > height));
        height
    };
    assert_has(
        &wait_for("its notice", PATIENCE, || status().notice),
        &["cannot write the history", "goes on"],
    );
    go_on();
    is_full.store(false, Ordering::Relaxed);
    wait_until("the notice to go", PATIENCE, || status().notice.is_none());
    is_stalled.store(true, Ordering::Relaxed);
    let during_the_stall = go_on() - 5;
    is_stalled.store(false, Ordering::Relaxed);
    wait_until_recorded(&home, during_the_stall);

    for starts in 2..10 {
        node.handle().inject_panic("history");
        wait_until("its restart", PATIENCE, || status().starts == starts);
    }
    wait_until_recorded(&home, go_on());
    assert!(node.handle().actors().iter().all(|actor| actor.name == "history" || actor.starts == 1));
    disk::watch(&dir, None);
}

#[test]
fn under_load_a_sample_is_kept_and_a_chosen_transaction_is_followed() {
    let home = quick_home();
    home.set("tracing.recorder_messages", 2048)
        .set("rpc.max_request_batch_size", 500)
        .set("proxy_app", "noop");
    let mut node = home.start();
    node.wait_for_height(1);
    // The sample takes the lowest hashes, so this one is not in it.
    let chosen = (0..)
        .map(|number| format!("chosen={number}"))
        .find(|tx| Hash::of(tx.as_bytes()).0[0] == 0xff)
        .unwrap();
    let (rpc, is_done) = (node.rpc, AtomicBool::new(false));
    std::thread::scope(|scope| {
        scope.spawn(|| {
            for batch in (0..2000).take_while(|_| !is_done.load(Ordering::Relaxed)) {
                let call = |number| {
                    let tx = base64_simd::STANDARD.encode_to_string(format!("{batch}={number}"));
                    json!({ "jsonrpc": "2.0", "id": number, "method": "broadcast_tx_sync", "params": { "tx": tx } })
                };
                rpc.post(&Value::from_iter((0..500).map(call))).unwrap();
            }
        });
        let sampled = wait_for("a sample", PATIENCE, || {
            Some(list(&try_json(&mut troupe([&home], "trace --sample"))?).last()?.clone())
        });
        let ask = format!("trace --json --wait --tx {}", Hash::of(chosen.as_bytes()));
        let mut waiting = Process::spawn("trace", &mut troupe([&home], &ask));
        waiting.wait_for_log("send it now");
        let height = wait_for("room in the mempool", PATIENCE, || {
            let tx = base64_simd::STANDARD.encode_to_string(&chosen);
            rpc.try_call("broadcast_tx_commit", json!({ "tx": tx })).ok()?["height"]
                .as_str()?
                .parse::<u64>()
                .ok()
        });
        let status = waiting.wait_for_exit(PATIENCE);
        is_done.store(true, Ordering::Relaxed);
        let log = waiting.log();
        let trace: Value =
            serde_json::from_str(log.lines().find(|line| line.starts_with('{')).expect(&log)).unwrap();
        let kinds =
            Vec::from_iter(list(&trace["steps"]).iter().map(|step| step["kind"].as_str().unwrap())).join(" ");
        assert!(status.success() && trace["height"] == height && trace["gaps"] == json!([]), "{trace}");
        assert_has(
            &kinds,
            &["broadcast_tx_commit", "Submit", "CheckTx", "PrepareProposal", "SaveBlock", "Commit"],
        );
        let trace =
            try_json(&mut troupe([&home], &format!("trace --tx {}", sampled["hash"].as_str().unwrap())))
                .unwrap();
        assert_eq!(trace["height"], sampled["height"]);
    });
}

#[test]
fn a_dump_reaches_the_height_of_an_old_fault() {
    let (home, elsewhere) = (quick_home(), tempfile::tempdir().unwrap());
    home.set("tracing.recorder_messages", 1024);
    let node = NodeBuilder::new().start(home.path()).unwrap();
    let rpc = Rpc::new(node.rpc_addresses()[0].rsplit(':').next().unwrap().parse().unwrap());
    let height = wait_for("a block", PATIENCE, || rpc.height().ok().filter(|height| *height > 2));
    node.handle().inject_panic("mempool");
    wait_until("a flight file", PATIENCE, || {
        fs::read_dir(home.path().join("data/troupe/flight")).is_ok_and(|files| files.count() == 2)
    });
    // The log keeps two files of 8 MiB.
    for number in 0..30 {
        rpc.commit_tx(format!("{number}={}", "x".repeat(700_000)).as_bytes());
    }
    let wal = home.path().join("data/troupe/wal");
    let replay = format!("replay --height {height}");
    assert_has(
        &output(troupe([&home], &replay).arg("--wal").arg(wal)).unwrap_err(),
        &["does not have that height"],
    );
    output(troupe([&home], "debug dump --once").arg(elsewhere.path())).unwrap();
    drop(node);
    drop(home);

    let archive = fs::read_dir(elsewhere.path()).unwrap().next().unwrap().unwrap().path();
    for (arguments, words) in [
        (replay.as_str(), "sign the proposal of"),
        (&format!("trace --height {height}"), "Critical path"),
        (&format!("why --height {height}"), "vote is in the chain"),
        ("report --since 10m", "Signed "),
        ("actors", "a panic was injected"),
    ] {
        let mut command = troupe([], arguments);
        command.arg("--file").arg(&archive).env("CMTHOME", elsewhere.path().join("no home"));
        assert_has(&output(&mut command).expect(arguments), &[words]);
    }
    fs::write(&archive, b"PK\x03\x04 and no more").unwrap();
    assert_has(&output(troupe([], "why --file").arg(&archive)).unwrap_err(), &["troupe debug dump"]);
}
