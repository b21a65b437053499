//! Files that the disk has changed: a torn tail is mended, and all else is named and refused.

use std::fs;
use std::path::Path;

use troupe_harness::Home;
use troupe_store::{DiskStore, Settings};

use crate::{assert_refuses_to_start, quick_home};

const SEGMENT: &str = "data/troupe/blocks/00000000000000000001.seg";
const LOG: &str = "data/troupe/wal/00000000000000000000.wal";
const SIGN_STATE: &str = "data/priv_validator_state.json";

/// A home that was stopped at rest.
fn rested_home() -> Home {
    let home = quick_home();
    let mut node = home.set("consensus.create_empty_blocks", false).start();
    node.wait_for_height(1);
    let height = node.rpc.commit_tx(b"name=troupe");
    node.wait_for_height(height + 1);
    assert!(node.process.terminate().success());
    home
}

fn with_flipped_bit(path: &Path, at: usize, check: impl FnOnce()) {
    let whole = fs::read(path).expect("the file");
    let mut flipped = whole.clone();
    flipped[at] ^= 1 << (at % 7);
    fs::write(path, flipped).expect("the file");
    check();
    fs::write(path, whole).expect("the file");
}

#[test]
fn a_torn_tail_is_cut_off_with_one_warning_for_each_file() {
    let home = rested_home();
    for file in [SEGMENT, LOG] {
        let whole = fs::read(home.path().join(file)).unwrap();
        fs::write(home.path().join(file), [&whole[..], &whole[..100]].concat()).unwrap();
    }
    for warnings in [2, 0] {
        let mut node = home.start();
        node.wait_for_height(1);
        node.rpc.commit_tx(format!("warnings={warnings}").as_bytes());
        assert!(node.process.terminate().success());
        assert_eq!(node.process.log().matches("cut off an unfinished write").count(), warnings);
    }
}

#[test]
fn a_flipped_bit_in_the_store_or_the_log_stops_the_start_and_nothing_is_signed() {
    let home = rested_home();
    let signed = home.read(SIGN_STATE);
    let length = |file| fs::metadata(home.path().join(file)).unwrap().len() as usize;
    for (file, at, way_out) in [
        (SEGMENT, 10, "restore data/troupe"),
        (SEGMENT, length(SEGMENT) - 30, "restore data/troupe"),
        (LOG, length(LOG) / 2, "delete the log's directory"),
    ] {
        with_flipped_bit(&home.path().join(file), at, || {
            assert_refuses_to_start(&home, &[&format!("{file} is damaged at offset"), way_out]);
        });
    }
    assert_eq!(home.read(SIGN_STATE), signed);

    let settings =
        Settings::new(home.path().join("data/troupe"), home.genesis()["chain_id"].as_str().unwrap());
    // The last 24 bytes are the mark of an orderly close, which holds no data.
    for at in (0..length(SEGMENT) - 24).step_by(53) {
        with_flipped_bit(&home.path().join(SEGMENT), at, || {
            let refusal =
                DiskStore::open(&settings).err().unwrap_or_else(|| panic!("byte {at} went unnoticed"));
            assert!(refusal.to_string().contains("is damaged at offset"), "{refusal}");
        });
    }
}

#[test]
fn a_block_that_is_damaged_beneath_a_running_node_is_not_served() {
    let home = rested_home();
    let mut node = home.start();
    node.wait_for_height(2);
    // Consensus reads the last block as it starts, and would halt the node on finding the damage.
    node.process.wait_for_log("joining consensus");
    let (path, tx) = (home.path().join(SEGMENT), b"name=troupe");
    let at = fs::read(&path).unwrap().windows(tx.len()).position(|bytes| bytes == tx).unwrap();
    let height = (1..=3).find(|height| !node.rpc.block_txs(*height).is_empty()).unwrap();
    with_flipped_bit(&path, at, || {
        let refusal =
            node.rpc.try_call("block", serde_json::json!({"height": height.to_string()})).unwrap_err();
        assert!(refusal.to_string().contains("cannot read its store"), "{refusal}");
    });
    node.process.wait_for_log(&format!("{SEGMENT} is damaged at offset"));
}

#[test]
fn no_flipped_bit_takes_the_sign_state_back_or_changes_its_lock() {
    let home = rested_home();
    let (path, key) = (home.path().join(SIGN_STATE), home.path().join("config/priv_validator_key.json"));
    let key = troupe_signer::read_key(&key).unwrap().public_key();
    let last = || troupe_signer::read_state_of(&path, &key).map(|state| state.last_signed().unwrap());
    let (whole, signed) = (fs::read(&path).unwrap(), last().unwrap());
    for (at, bit) in (0..whole.len()).flat_map(|at| (0..8).map(move |bit| (at, bit))) {
        let mut flipped = whole.clone();
        flipped[at] ^= 1 << bit;
        fs::write(&path, flipped).unwrap();
        if let Ok(found) = last() {
            let is_later = (found.height, found.round) > (signed.height, signed.round);
            assert!(
                found == signed || (found.precommitted.is_none() && is_later),
                "byte {at}, bit {bit}: {found:?}"
            );
        }
    }
    home.write(SIGN_STATE, &String::from_utf8(whole).unwrap().replacen("\"step\": 3", "\"step\": 2", 1));
    assert_refuses_to_start(&home, &[SIGN_STATE, "earlier than those in its signbytes"]);
}
