use std::fs;
use std::path::Path;
use std::time::{Duration, SystemTime};

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use troupe_os::files;
use troupe_proto::records::{RecordError, RecordReader, RecordWriter};

use super::writer::Files;
use super::{Batch, HEIGHTS, History, Origin};
use crate::explain::tests::{missed, signed};
use crate::record::{Condition, HeightRecord, NodeState, PeerChatter, SECOND};
use crate::{Cause, Settings};

fn settings(dir: &Path) -> Settings {
    Settings::new(dir.to_owned(), Origin::new("id".into(), "node".into(), "chain".into(), 1))
}

fn batch(record: HeightRecord) -> Batch {
    let mut batch = Batch::default();
    batch.lowest_open = record.height + 1;
    batch.conditions = vec![Condition { state: NodeState::Running, period: (SECOND, record.as_of) }];
    batch.chatter =
        vec![PeerChatter { peer: [1; 20], moniker: "one".into(), counts: vec![("Prevote".into(), 3)] }];
    if record.outcome.is_some() {
        batch.records.push(record)
    } else {
        batch.drafts.push(record)
    }
    batch
}

fn paths(dir: &Path) -> Vec<std::path::PathBuf> {
    let dir = dir.join(HEIGHTS);
    files::numbered(&dir, "history")
        .unwrap()
        .into_iter()
        .map(|number| files::numbered_path(&dir, number, "history"))
        .collect()
}

#[test]
fn records_come_back_as_they_were_and_the_last_of_a_height_counts() {
    let dir = tempfile::tempdir().unwrap();
    let (first, draft) = (signed(7), HeightRecord { outcome: None, ..missed(8) });
    let mut files = Files::new(&settings(dir.path()));
    [first.clone(), draft.clone()].into_iter().for_each(|record| files.write(batch(record)).unwrap());
    let history = History::new(dir.path());
    assert_eq!(Vec::from_iter(history.records(0..=9).into_values()), [first.clone(), draft]);

    Files::new(&settings(dir.path())).write(batch(missed(8))).unwrap();
    assert_eq!(Vec::from_iter(history.records(7..=8).into_values()), [first, missed(8)]);
    let report = history.report(0);
    assert_eq!((report.heights, report.signed, report.missed, history.heights()), (2, 1, 1, Some((7, 8))));
    assert_eq!((report.peers[0].first_votes, report.peers[0].repeats), (12, 9));
}

#[test]
fn the_draft_of_a_failed_height_is_found_after_a_rollback() {
    let dir = tempfile::tempdir().unwrap();
    for height in [9, 7] {
        let draft = HeightRecord { outcome: None, ..missed(height) };
        Files::new(&settings(dir.path())).write(batch(draft)).unwrap();
    }
    assert_eq!(Vec::from_iter(History::new(dir.path()).records(9..=9).into_keys()), [9]);
}

#[test]
fn the_oldest_files_go_when_there_are_too_many_bytes_or_they_are_too_old() {
    let dir = tempfile::tempdir().unwrap();
    let mut settings = settings(dir.path());
    settings.max_bytes = 400_000;
    let mut files = Files::new(&settings);
    (1..=3000).for_each(|height| files.write(batch(signed(height))).unwrap());
    let bytes: u64 = paths(dir.path()).iter().map(|path| path.metadata().unwrap().len()).sum();
    assert!((250_000..=340_000).contains(&bytes), "{bytes}");
    let history = History::new(dir.path());
    let (first, last) = history.heights().unwrap();
    assert!(first > 1000 && last == 3000 && history.records(first..=last).len() as u64 == last + 1 - first);
    assert!(history.explain(5).summary.contains("raise tracing.history_bytes"));

    let long_ago = SystemTime::now() - settings.max_age - Duration::from_secs(1);
    paths(dir.path()).iter().for_each(|path| fs::File::open(path).unwrap().set_modified(long_ago).unwrap());
    Files::new(&settings).write(batch(signed(3001))).unwrap();
    assert_eq!(history.heights(), Some((3001, 3001)));
}

/// A dump comes from someone else, so its records can be anything behind good checksums.
#[test]
fn no_record_makes_a_reader_panic() {
    let (dir, mut random) = (tempfile::tempdir().unwrap(), StdRng::seed_from_u64(1));
    let mut files = Files::new(&settings(dir.path()));
    [signed(1), missed(2)].into_iter().for_each(|record| files.write(batch(record)).unwrap());
    let (path, mut records, history) = (paths(dir.path()).remove(0), Vec::new(), History::new(dir.path()));
    let keep = |_, record: bytes::Bytes| {
        records.push(record.to_vec());
        Ok::<(), RecordError>(())
    };
    RecordReader::open(&path).unwrap().scan(0, keep).unwrap();
    let mut explained = 0;
    for _ in 0..20 {
        let mut writer = RecordWriter::open(&path, 0).unwrap().0;
        writer.append(&[&records[0]]).unwrap();
        for mut record in records[1..].iter().cycle().take(400).cloned() {
            for _ in 0..random.random_range(1..4) {
                let (place, length) = (random.random_range(0..record.len()), random.random_range(1..10));
                let byte = if length > 5 { 0xff } else { random.random() };
                record[place..]
                    .iter_mut()
                    .take(if length > 5 { length } else { 1 })
                    .for_each(|old| *old = byte);
            }
            writer.append(&[&record]).unwrap();
        }
        writer.flush().unwrap();
        history.entries_since(0, |entry| {
            if let super::Entry::Height(record) = entry {
                explained += usize::from(!crate::Explanation::of(&record).summary.is_empty());
            }
        });
        history.report(0);
        history.explain_all(0..=u64::MAX);
    }
    assert!(explained > 1000, "{explained}");
}

/// A real node wrote it, and it is never written again.
#[test]
fn a_history_of_format_1_opens_whole() {
    let history = History::new(Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures/format-1"));
    let expected: serde_json::Value =
        serde_json::from_slice(&fs::read(history.dir().join("answers.json")).unwrap()).unwrap();
    let report = serde_json::json!(history.report(0));
    for field in
        ["range", "signed", "missed", "proposed", "missed_by_cause", "peers", "validators", "damaged_files"]
    {
        assert_eq!(report[field], expected["report"][field], "{field}");
    }
    let height = expected["why"]["height"].as_u64().unwrap();
    let why = history.explain(height);
    assert_ne!(why.cause, Cause::Unknown);
    for field in ["cause", "votes", "began", "committed", "time_in", "proposer"] {
        assert_eq!(serde_json::json!(why)[field], expected["why"][field], "{field}");
    }
    let messages = history.messages(height).remove(0).messages;
    assert!(
        messages
            .values()
            .any(|message| message.label == ["executor", "store", "SaveBlock"] && message.height == height)
    );
    assert_eq!(history.critical_path(height).unwrap().messages.pop_last().unwrap().1.label[2], "Block");
}
