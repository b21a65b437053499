//! The store across restarts, crashes and damage.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use troupe_messages::chain::{Block, Commit, State, Tx, Validator};
use troupe_messages::store::StoreReader;
use troupe_messages::testing::TestChain;
use troupe_runtime::Fault;
use troupe_store::{DiskStore, Settings};

/// A block, its commit, and the state before it.
type Written = (Arc<Block>, Arc<Commit>, Arc<State>);

fn open(dir: &Path) -> DiskStore {
    DiskStore::open(&Settings::new(dir, "test")).expect("a store")
}

fn first_segment(dir: &Path) -> PathBuf {
    dir.join("blocks/00000000000000000001.seg")
}

/// Adds blocks, of which every fifth changes a power and every seventh the parameters.
fn grow(store: &mut DiskStore, chain: &mut TestChain, blocks: u64, tx_bytes: usize) -> Vec<Written> {
    let add = |_| {
        let (before, block) =
            (Arc::clone(&chain.state), chain.block(vec![Tx::new(vec![7; tx_bytes])], Vec::new()));
        let (mut results, height) = (TestChain::results(&block), block.height());
        results.validator_updates.extend(
            (height % 5 == 0).then(|| Validator::new(chain.keys[0].public_key(), height).to_update()),
        );
        let mut params = (*before.params).clone();
        params.block_max_gas = height as i64;
        results.consensus_param_updates = (height % 7 == 0).then(|| params.to_proto());
        let commit = chain.commit(&block, &results);
        store.save_block(Arc::clone(&block), Arc::clone(&commit)).expect("the block");
        store.save_outcome(Arc::new(results), Arc::clone(&chain.state)).expect("the outcome");
        store.seal_if_full().expect("the seal");
        (block, commit, before)
    };
    (0..blocks).map(add).collect()
}

fn filled(dir: &Path, blocks: u64, tx_bytes: usize) -> (DiskStore, TestChain, Vec<Written>) {
    let (mut store, mut chain) = (open(dir), TestChain::new(3, 4));
    store.begin(Arc::clone(&chain.state)).expect("the first state");
    let written = grow(&mut store, &mut chain, blocks, tx_bytes);
    (store, chain, written)
}

fn assert_holds(reader: &StoreReader, chain: &TestChain, written: &[Written]) {
    let last = written.len() as u64;
    assert_eq!((reader.state(), reader.block_range()), (Some(Arc::clone(&chain.state)), Some((1, last))));
    for (height, (block, commit, before)) in (1..).zip(written) {
        assert_eq!(reader.block(height).map(|found| found.map(|block| block.id())), Ok(Some(block.id())));
        assert_eq!(reader.meta(height), Ok(Some(block.meta())));
        assert_eq!(reader.height_of(block.id().hash), Ok(Some(height)));
        assert_eq!(reader.seen_commit(height), Ok(Some(Arc::clone(commit))));
        assert_eq!(reader.canonical_commit(height - 1), Ok(block.last_commit().cloned()));
        assert_eq!(reader.validators(height), Ok(Some(Arc::clone(&before.validators))), "at {height}");
        assert_eq!(reader.params(height), Ok(Some(Arc::clone(&before.params))));
        assert_eq!(
            reader.results(height).map(|found| found.map(|results| results.app_hash.clone())),
            Ok(Some(TestChain::results(block).app_hash))
        );
    }
    assert_eq!(reader.validators(last + 2), Ok(Some(Arc::clone(&chain.state.next_validators))));
    assert_eq!(
        (reader.validators(last + 3), reader.params(last + 2), reader.meta(0)),
        (Ok(None), Ok(None), Ok(None))
    );
}

#[test]
fn every_height_reads_back_across_segments_restarts_and_a_lost_index() {
    let dir = tempfile::tempdir().unwrap();
    let (store, chain, written) = filled(dir.path(), 24, 3 << 20);
    assert!(dir.path().join("blocks/00000000000000000023.seg").exists());
    assert_holds(&store.reader(), &chain, &written);
    drop(store);
    assert_holds(&open(dir.path()).reader(), &chain, &written);
    fs::write(dir.path().join("blocks/index.redb"), vec![1; 8192]).unwrap();
    assert_holds(&open(dir.path()).reader(), &chain, &written);
}

#[test]
fn a_crash_at_any_point_of_a_height_leaves_a_store_that_goes_on() {
    let dir = tempfile::tempdir().unwrap();
    let (mut store, before, written) = filled(dir.path(), 4, 10);
    let start = fs::metadata(first_segment(dir.path())).unwrap().len() as usize;
    let mut after = before.clone();
    let written = [written, grow(&mut store, &mut after, 1, 10)].concat();
    let results = store.reader().results(5).unwrap().unwrap();
    drop(store);
    let whole = fs::read(first_segment(dir.path())).unwrap();
    for cut in (start..whole.len()).step_by(97) {
        fs::write(first_segment(dir.path()), &whole[..cut]).unwrap();
        let mut store = open(dir.path());
        assert_eq!(store.reader().state(), Some(Arc::clone(&before.state)));
        if store.reader().block_range() == Some((1, 4)) {
            store.save_block(Arc::clone(&written[4].0), Arc::clone(&written[4].1)).unwrap();
        }
        store.save_outcome(Arc::clone(&results), Arc::clone(&after.state)).unwrap();
        drop(store);
        assert_holds(&open(dir.path()).reader(), &after, &written);
    }
}

#[test]
fn damage_another_chain_and_another_format_are_refused_by_name() {
    let dir = tempfile::tempdir().unwrap();
    drop(filled(dir.path(), 3, 10));
    let refusal = |chain_id| match DiskStore::open(&Settings::new(dir.path(), chain_id)) {
        Err(Fault::Halt(why)) => why,
        _ => panic!("it opened"),
    };
    assert!(refusal("other").contains("holds chain \"test\""));
    let mut bytes = fs::read(first_segment(dir.path())).unwrap();
    let middle = bytes.len() / 2;
    bytes[middle] ^= 1;
    fs::write(first_segment(dir.path()), bytes).unwrap();
    assert!(refusal("test").contains("00000000000000000001.seg is damaged at offset"));
    fs::write(dir.path().join("FORMAT"), "2\n").unwrap();
    assert!(refusal("test").contains("has format \"2\""));
}

#[test]
fn a_restored_state_keeps_its_commit_and_signers_and_takes_the_next_block() {
    let dir = tempfile::tempdir().unwrap();
    let (mut store, mut chain) = (open(dir.path()), TestChain::new(3, 0));
    store.begin(Arc::clone(&chain.state)).unwrap();
    let commit = (0..5).map(|_| chain.grow().1).last().unwrap();
    let signers = chain.state.last_validators.clone();
    store.restore(Arc::clone(&chain.state), Arc::clone(&commit)).unwrap();
    for range in [None, Some((6, 6))] {
        drop(store);
        store = open(dir.path());
        let reader = store.reader();
        assert_eq!((reader.block_range(), reader.state()), (range, Some(Arc::clone(&chain.state))));
        assert_eq!(
            (reader.seen_commit(5), reader.validators(5)),
            (Ok(Some(Arc::clone(&commit))), Ok(signers.clone()))
        );
        assert_eq!(
            (reader.meta(5), reader.seen_commit(4), reader.validators(4)),
            (Ok(None), Ok(None), Ok(None))
        );
        grow(&mut store, &mut chain, 1, 10);
    }
}

fn segment_names(dir: &Path) -> Vec<String> {
    let names =
        fs::read_dir(dir.join("blocks")).expect("the blocks").map(|entry| entry.expect("a file").file_name());
    let names = names.map(|name| name.to_string_lossy().trim_start_matches('0').to_owned());
    let mut names: Vec<String> = names.filter(|name| name != "index.redb").collect();
    names.sort();
    names
}

#[test]
fn pruning_keeps_what_evidence_needs_until_it_expires() {
    let dir = tempfile::tempdir().unwrap();
    let (mut store, mut chain, written) = filled(dir.path(), 12, 14 << 20);
    store.prune(8).unwrap();
    store.finish_pruning().unwrap();
    assert_eq!(segment_names(dir.path()), ["1.thin", "11.seg", "6.seg"]);
    assert_eq!(store.reader().block_range(), Some((8, 12)));
    for loses_index in [false, true] {
        let reader = store.reader();
        for (height, (block, commit, before)) in (1..=5).zip(&written) {
            assert!(reader.block(height).unwrap().is_none() && reader.results(height).unwrap().is_none());
            assert_eq!(
                (reader.meta(height), reader.height_of(block.id().hash)),
                (Ok(Some(block.meta())), Ok(None))
            );
            assert_eq!(reader.canonical_commit(height).unwrap().unwrap().to_proto(), commit.to_proto());
            assert_eq!(reader.validators(height), Ok(Some(Arc::clone(&before.validators))));
        }
        store.verify(drop).unwrap();
        drop((store, reader));
        if !loses_index {
            fs::remove_file(dir.path().join("blocks/index.redb")).unwrap();
        }
        store = open(dir.path());
    }

    let params = Arc::make_mut(&mut Arc::make_mut(&mut chain.state).params);
    params.evidence_max_age_blocks = 4;
    params.evidence_max_age = std::time::Duration::from_secs(1);
    grow(&mut store, &mut chain, 1, 10);
    store.prune(12).unwrap();
    store.finish_pruning().unwrap();
    assert_eq!(segment_names(dir.path()), ["11.seg", "6.thin"]);
    assert_eq!((store.reader().meta(5), store.reader().meta(6)), (Ok(None), Ok(Some(written[5].0.meta()))));
}

#[test]
fn a_rollback_crosses_segments_and_the_chain_grows_again() {
    let dir = tempfile::tempdir().unwrap();
    let (mut store, mut chain, mut written) = filled(dir.path(), 3, 14 << 20);
    let mut ahead = chain.clone();
    grow(&mut store, &mut ahead, 4, 14 << 20);
    let refusal = store.roll_back(8, true).unwrap_err();
    assert!(refusal.to_string().contains("holds heights 1 to 7"), "{refusal}");
    for (keeps_next, top) in [(true, 4), (false, 3)] {
        open(dir.path()).roll_back(3, keeps_next).unwrap();
        let reader = open(dir.path()).reader();
        assert_eq!((reader.state(), reader.block_range()), (Some(Arc::clone(&chain.state)), Some((1, top))));
    }
    let mut store = open(dir.path());
    written.extend(grow(&mut store, &mut chain, 5, 12 << 20));
    assert_holds(&store.reader(), &chain, &written);
    store.verify(drop).unwrap();
}
