#![allow(clippy::unwrap_used)]

use super::*;

fn change(is_whole: bool, height: Height, removed: &[&'static str], added: &[&'static str]) -> Change {
    let removed = removed.iter().map(|text| Tx::new(*text).hash().key()).collect();
    Change { is_whole, height, removed, added: added.iter().copied().map(Bytes::from).collect() }
}

/// What a new process finds.
fn found(dir: &Path, chain_id: &str) -> (Height, Vec<Bytes>) {
    let Saved { height, txs, .. } = Log::new(dir, chain_id).read();
    (height, txs.into_iter().map(|(tx, _)| tx.bytes().clone()).collect())
}

fn holding(height: Height, txs: &[&'static str]) -> (Height, Vec<Bytes>) {
    (height, txs.iter().copied().map(Bytes::from).collect())
}

/// A log of three changes, and the file's length after each.
fn sample() -> (tempfile::TempDir, [usize; 3]) {
    let dir = tempfile::tempdir().unwrap();
    let log = Log::new(dir.path(), "chain");
    let changes = [
        change(true, 4, &[], &["a", "b"]),
        change(false, 5, &["a"], &["c"]),
        change(false, 7, &["b"], &["a", "b"]),
    ];
    let ends = changes.map(|change| {
        log.enqueue(change);
        assert!(log.write());
        log_file(dir.path()).metadata().unwrap().len() as usize
    });
    (dir, ends)
}

#[test]
fn a_file_cut_anywhere_gives_the_transactions_of_its_last_whole_change() {
    let (dir, ends) = sample();
    let (path, bytes) = (log_file(dir.path()), std::fs::read(log_file(dir.path())).unwrap());
    let states = [holding(4, &["a", "b"]), holding(5, &["b", "c"]), holding(7, &["c", "a", "b"])];
    for cut in ends[0]..=ends[2] {
        std::fs::write(&path, &bytes[..cut]).unwrap();
        assert_eq!(found(dir.path(), "chain"), states[ends.partition_point(|end| *end <= cut) - 1]);
    }
}

#[test]
fn a_damaged_file_and_one_of_another_chain_are_moved_aside() {
    for (flipped, chain_id, expected) in
        [(true, "chain", holding(4, &["a", "b"])), (false, "other", holding(0, &[]))]
    {
        let (dir, ends) = sample();
        let (path, mut bytes) = (log_file(dir.path()), std::fs::read(log_file(dir.path())).unwrap());
        bytes[ends[1] - 1] ^= u8::from(flipped);
        std::fs::write(&path, &bytes).unwrap();
        assert_eq!(found(dir.path(), chain_id), expected);
        assert_eq!(std::fs::read(path.with_extension("unreadable")).unwrap(), bytes);
    }
}

#[test]
fn a_large_change_keeps_its_order_and_its_stated_size() {
    let dir = tempfile::tempdir().unwrap();
    let (log, added) =
        (Log::new(dir.path(), ""), Vec::from_iter((0..9).map(|it| Bytes::from(vec![it; 400_000]))));
    let whole = Change { is_whole: true, height: 1, added: added.clone(), ..Change::default() };
    let size = whole.size() as u64;
    log.enqueue(whole);
    assert!(log.write() && log_file(dir.path()).metadata().unwrap().len() <= size);
    assert_eq!(found(dir.path(), ""), (1, added));
}

#[test]
fn after_a_failure_only_a_whole_change_is_written() {
    let home = tempfile::tempdir().unwrap();
    let dir = home.path().join("log");
    let log = Log::new(&dir, "chain");
    let write = |change| {
        log.enqueue(change);
        log.write()
    };
    std::fs::write(&dir, "a file is in the way").unwrap();
    assert!(!write(change(true, 1, &[], &["a"])));
    std::fs::remove_file(&dir).unwrap();
    assert!(!write(change(false, 1, &[], &["b"])));
    assert!(write(change(true, 2, &[], &["a", "b"])));
    assert_eq!(found(&dir, "chain"), holding(2, &["a", "b"]));
}
