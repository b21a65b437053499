//! Snapshots from honest and lying peers.

use std::time::{Duration, Instant};

use bytes::Bytes;
use tempfile::TempDir;
use troupe_abci::Application;
use troupe_ledger::testing::{Driver, key};
use troupe_ledger::{Action, Code, Query};
use troupe_messages::abci::types::response_apply_snapshot_chunk::Result as Applied;
use troupe_messages::abci::types::response_offer_snapshot::Result as Offered;
use troupe_messages::abci::types::*;

use crate::fresh;

fn listed(node: &Driver) -> Vec<Snapshot> {
    node.ledger.list_snapshots(RequestListSnapshots {}).expect("a list").snapshots
}

/// Waits for the snapshot of the node's present height.
pub fn fetch(node: &Driver) -> (Snapshot, Vec<Bytes>) {
    let start = Instant::now();
    let snapshot = loop {
        if let Some(snapshot) = listed(node).into_iter().find(|snapshot| snapshot.height == node.height) {
            break snapshot;
        }
        assert!(start.elapsed() < Duration::from_secs(60), "there is no snapshot");
        std::thread::sleep(Duration::from_millis(5));
    };
    let request =
        |chunk| RequestLoadSnapshotChunk { height: snapshot.height, format: snapshot.format, chunk };
    let load = |chunk| node.ledger.load_snapshot_chunk(request(chunk)).expect("a chunk").chunk;
    let chunks = (0..snapshot.chunks).map(load).collect();
    (snapshot, chunks)
}

fn offer(node: &Driver, snapshot: &Snapshot, app_hash: &Bytes) -> Offered {
    let request = RequestOfferSnapshot { snapshot: Some(snapshot.clone()), app_hash: app_hash.clone() };
    node.ledger.offer_snapshot(request).expect("an answer").result()
}

fn apply(node: &Driver, index: usize, chunk: &Bytes) -> ResponseApplySnapshotChunk {
    let request =
        RequestApplySnapshotChunk { index: index as u32, chunk: chunk.clone(), sender: "peer".into() };
    node.ledger.apply_snapshot_chunk(request).expect("an answer")
}

pub fn restore_into(node: &Driver, source: &Driver) {
    let (snapshot, chunks) = fetch(source);
    assert_eq!(offer(node, &snapshot, &source.app_hash), Offered::Accept);
    assert!(
        chunks.iter().enumerate().all(|(index, chunk)| apply(node, index, chunk).result() == Applied::Accept)
    );
}

fn restore(node: Driver, dir: TempDir, source: &Driver) -> (Driver, TempDir) {
    restore_into(&node, source);
    drop(node);
    let node = Driver::open(dir.path(), 0);
    assert_eq!((node.height, &node.app_hash), (source.height, &source.app_hash));
    (node, dir)
}

pub fn restored_from(source: &Driver) -> (Driver, TempDir) {
    let (node, dir) = fresh(0);
    restore(node, dir, source)
}

#[test]
fn only_the_trusted_state_is_restored() {
    let ((mut source, _source_dir), (node, dir)) = (fresh(6), fresh(0));
    let [.., object] = source.furnish(&key(0));
    for filling in 0..3 {
        source.act(&key(0), Action::Request { object, payload: vec![filling; 3 << 20] }).unwrap();
    }
    let (snapshot, chunks) = fetch(&source);
    assert_eq!(chunks.len(), 2);
    assert_eq!(
        offer(&node, &Snapshot { format: 2, ..snapshot.clone() }, &source.app_hash),
        Offered::RejectFormat
    );
    assert_eq!(offer(&node, &Snapshot { chunks: 3, ..snapshot.clone() }, &source.app_hash), Offered::Reject);
    assert_eq!(offer(&source, &snapshot, &source.app_hash), Offered::Abort);

    assert_eq!(offer(&node, &snapshot, &vec![1; 32].into()), Offered::Accept);
    let answer = apply(&node, 0, &chunks[1]);
    assert_eq!((answer.result(), &answer.refetch_chunks[..]), (Applied::Retry, &[0][..]));
    assert_eq!(answer.reject_senders, ["peer"]);
    assert_eq!(
        [0, 1].map(|index| apply(&node, index, &chunks[index]).result()),
        [Applied::Accept, Applied::RejectSnapshot]
    );
    let request =
        RequestQuery { data: Query::Chain {}.encode().into(), prove: true, ..RequestQuery::default() };
    assert_eq!(node.ledger.query(request).unwrap().code, Code::NotReady as u32);

    let (node, _dir) = restore(node, dir, &source);
    let query = Query::Requests { object, from: None, limit: None };
    assert_eq!(node.ask(&query).unwrap()["pending"], 3);
}

#[test]
fn only_the_latest_are_kept() {
    let (mut node, _dir) = fresh(1);
    let start = Instant::now();
    while !matches!(&listed(&node)[..], [_, older] if older.height > 3) {
        assert!(start.elapsed() < Duration::from_secs(60), "{:?}", listed(&node));
        node.block(&[]);
    }
}
