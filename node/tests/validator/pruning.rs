//! Old blocks go, and their space with them.

use std::path::Path;

use serde_json::{Value, json};
use troupe_harness::{Connection, Home, Node, integer};
use troupe_node::messages::chain::Hash;

use crate::{assert_refuses_to_start, quick_home, run};

fn size(path: &Path) -> u64 {
    match std::fs::read_dir(path) {
        Ok(entries) => entries.flatten().map(|entry| size(&entry.path())).sum(),
        Err(_) => path.metadata().map_or(0, |file| file.len()),
    }
}

fn base(node: &Node) -> u64 {
    integer(&node.rpc.call("status", json!({}))["sync_info"]["earliest_block_height"])
}

fn tx(number: u64) -> String {
    format!("key{}={number:0200}", number % 100)
}

/// Makes a block for each batch of transactions, as fast as it can.
fn pruned_home(app: &str) -> Home {
    let home = quick_home();
    home.set("proxy_app", app).set("storage.retain_blocks", 100).set("consensus.timeout_commit", "0s");
    home.set("consensus.create_empty_blocks", false).set("log_level", "warn");
    home.edit_genesis(|genesis| {
        genesis["consensus_params"]["evidence"]["max_age_num_blocks"] = "1500".into();
        genesis["consensus_params"]["evidence"]["max_age_duration"] = "1000000".into();
    });
    home
}

/// Keeps transactions waiting until the chain is at `height`, and shows `watch` each height that it sees.
fn load(node: &mut Node, sent: &mut u64, height: u64, mut watch: impl FnMut(u64)) {
    let (mut reached, mut connection) =
        (node.wait_for_height(0), Connection::open(node.rpc.port()).expect("RPC"));
    while reached < height {
        let call = |place| {
            let method = if place == 4 { "broadcast_tx_commit" } else { "broadcast_tx_async" };
            let tx = base64_simd::STANDARD.encode_to_string(tx(*sent + place));
            json!({"jsonrpc": "2.0", "id": place, "method": method, "params": {"tx": tx}})
        };
        let batch: Value = (0..5).map(call).collect();
        let (_, answer) = connection.post(batch.to_string().as_bytes()).expect("an answer");
        reached = integer(&serde_json::from_slice::<Value>(answer).expect("JSON")[4]["result"]["height"]);
        *sent += 5;
        watch(reached);
    }
}

#[test]
#[ignore = "it takes over a minute, so .ci/full runs it"]
fn with_100_blocks_retained_disk_use_levels_off_over_10_000() {
    let home = pruned_home("noop");
    let (mut node, mut sent, mut peaks) = (home.start(), 0, [[0; 2]; 2]);
    let data = home.path().join("data/troupe");
    load(&mut node, &mut sent, 10_000, |height| {
        if height % 16 == 0 {
            for (peaks, name) in peaks.iter_mut().zip(["blocks", "tx_index.redb"]) {
                let half = &mut peaks[usize::from(height > 5000)];
                *half = size(&data.join(name)).max(*half);
            }
        }
    });
    println!("peak bytes of the blocks and the index in each half: {peaks:?}");
    let [blocks, index] = peaks;
    // The index's file grows by doubling, and is small.
    assert!(blocks[1] < blocks[0] * 11 / 10 && index[1] <= index[0].max(8 << 20), "{peaks:?}");
    assert!(size(&data.join("wal")) < 70 << 20);
    node.process.kill();
    let mut node = home.start();
    load(&mut node, &mut sent, 10_010, drop);
    assert!(base(&node) > 9900);
}

#[test]
fn what_is_pruned_leaves_the_rpc_and_the_index_and_a_kill_is_survived() {
    let home = pruned_home("kvstore");
    let (mut node, mut sent) = (home.start(), 0);
    load(&mut node, &mut sent, 250, drop);
    let lowest = base(&node);
    assert!((150..=160).contains(&lowest), "{lowest}");
    let refusal = node.rpc.try_call("block", json!({"height": "5"})).unwrap_err().to_string();
    assert!(refusal.contains("height 5 is not available, lowest height is"), "{refusal}");
    let find = |number| node.rpc.get(&format!("/tx?hash=0x{}", Hash::of(tx(number).as_bytes()))).unwrap().1;
    assert!(
        find(0)["error"]["data"].as_str().unwrap().ends_with("not found")
            && find(sent - 1)["result"].is_object()
    );
    let found = node.rpc.call("tx_search", json!({"query": "app.creator='Cosmoshi'"}));
    assert!(integer(&found["txs"][0]["height"]) >= lowest);

    node.process.kill();
    let (succeeded, output) = run(&mut home.command("compact"));
    assert!(succeeded && output.contains("went from"), "{output}");
    load(&mut home.start(), &mut sent, 260, drop);
    home.set("storage.retain_blocks", 99);
    assert_refuses_to_start(&home, &["storage.retain_blocks", "100 or more"]);
}
