//! `kill -9` at random moments under load.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Duration;

use parking_lot::Mutex;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use serde_json::Value;
use troupe_harness::{Home, PATIENCE, Rpc, integer, wait_for, wait_until};

use crate::quick_home;

const SIGN_STATE: &str = "data/priv_validator_state.json";
const KILLS: u32 = 50;
const CLIENTS: u32 = 4;

/// What the key is seen to sign, by height, round and step.
#[derive(Default)]
struct Signatures(Mutex<BTreeMap<(u64, u64, u64), Value>>);

impl Signatures {
    fn note(&self, home: &Home) {
        let mut seen = self.0.lock();
        // The file is written in place, so one reading can catch half of a write.
        let read = || Some(home.read(SIGN_STATE)).filter(|text| *text == home.read(SIGN_STATE));
        let state: Value = serde_json::from_str(&wait_for("a steady reading", PATIENCE, read)).expect("JSON");
        let number = |field: &str| state[field].as_u64().expect("a number");
        let place = (integer(&state["height"]), number("round"), number("step"));
        assert!(
            seen.last_key_value().is_none_or(|(last, _)| *last <= place),
            "the sign state went back to {place:?}"
        );
        assert_eq!(
            *seen.entry(place).or_insert_with(|| state["signbytes"].clone()),
            state["signbytes"],
            "signed twice at {place:?}"
        );
    }
}

struct Stop<'a>(&'a AtomicBool);

impl Drop for Stop<'_> {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

#[test]
fn fifty_kills_lose_no_committed_transaction_and_sign_nothing_twice() {
    let home = quick_home();
    home.set("consensus.timeout_commit", "0s");
    let (is_over, sent, signatures) = (AtomicBool::new(false), AtomicU64::new(0), Signatures::default());
    let committed: Mutex<BTreeMap<u64, Vec<String>>> = Mutex::default();
    let mut node = home.start();
    let (rpc, mut rng) = (node.rpc, StdRng::seed_from_u64(9));
    let send = |rpc: Rpc| {
        let tx = format!("key{}={}", sent.fetch_add(1, Ordering::Relaxed), "v".repeat(2000));
        match rpc.broadcast("commit", tx.as_bytes()) {
            Ok(result) => committed.lock().entry(integer(&result["height"])).or_default().push(tx),
            Err(_) => std::thread::sleep(Duration::from_millis(5)),
        }
        signatures.note(&home);
    };
    std::thread::scope(|scope| {
        let _stop = Stop(&is_over);
        for _ in 0..CLIENTS {
            scope.spawn(|| {
                while !is_over.load(Ordering::Relaxed) {
                    send(rpc);
                }
            });
        }
        for _ in 0..KILLS {
            // Most kills come once the node commits again; the rest hit it while it recovers.
            let before = committed.lock().len();
            if rng.random_bool(0.75) {
                wait_until("the node to commit again", PATIENCE, || {
                    node.process.assert_running();
                    committed.lock().len() > before
                });
            }
            std::thread::sleep(Duration::from_micros(rng.random_range(0..80_000)));
            node.process.assert_running();
            node.process.kill();
            assert!(
                !node.process.log().contains("the signer refused"),
                "it was asked for a conflicting signature"
            );
            signatures.note(&home);
            node = home.start();
        }
    });

    let committed = committed.into_inner();
    node.wait_for_height(committed.last_key_value().unwrap().0 + 1);
    node.rpc.commit_tx(b"still=alive");
    for (height, txs) in committed {
        let stored = node.rpc.block_txs(height);
        for tx in txs {
            let (key, value) = tx.split_once('=').unwrap();
            assert!(stored.contains(&tx.as_bytes().to_vec()), "{key} is missing from block {height}");
            assert_eq!(node.rpc.query(key.as_bytes()), value.as_bytes());
        }
    }
}
