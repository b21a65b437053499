#![allow(clippy::unwrap_used)]

use troupe_messages::abci::types::{Event, EventAttribute};
use troupe_messages::chain::Tx;
use troupe_messages::indexer::Subject;
use troupe_messages::testing::TestChain;

use super::*;
use crate::source::{Batch, Executed};

/// Events are split by `|`, and attributes by spaces. A key that starts with `_` is not indexed.
fn events(text: &str) -> Vec<Event> {
    let attribute = |(key, value): (&str, &str)| EventAttribute {
        key: key.into(),
        value: value.into(),
        index: !key.starts_with('_'),
    };
    let attributes =
        |event: &str| event.split(' ').filter_map(|pair| pair.split_once('=')).map(attribute).collect();
    text.split('|').map(|event| Event { r#type: "e".into(), attributes: attributes(event) }).collect()
}

/// A transaction's events are its text and `at=HEIGHT`. A block has those of its first transaction.
fn chain(blocks: &[&[&str]]) -> Vec<Executed> {
    let mut chain = TestChain::new(1, 0);
    let execute = |txs: &&[&str]| {
        let block = chain.block(txs.iter().map(|text| Tx::new(text.to_string())).collect(), Vec::new());
        let mut results = TestChain::results(&block);
        for (result, text) in results.tx_results.iter_mut().zip(*txs) {
            result.events = events(&format!("{text}|at={}", block.height()));
        }
        results.events = events(txs.first().unwrap_or(&""));
        chain.commit(&block, &results);
        Executed { block, results: Some(results.into()) }
    };
    blocks.iter().map(execute).collect()
}

fn rows(blocks: &[Executed]) -> Rows {
    let mut rows = Rows::default();
    blocks.iter().for_each(|it| rows.add(Executed { block: it.block.clone(), results: it.results.clone() }));
    rows.complete();
    rows
}

fn index(blocks: &[Executed]) -> (tempfile::TempDir, Kv) {
    let dir = tempfile::tempdir().unwrap();
    let kv = Kv::open(&dir.path().join("index"), 0).unwrap();
    kv.add(&rows(blocks)).unwrap();
    (dir, kv)
}

fn find(kv: &Kv, subject: Subject, query: &str) -> Result<String, IndexError> {
    let page = kv.search(&Search::new(subject, query.parse().unwrap(), 100), &|| false)?;
    assert_eq!(page.total, page.positions.len() as u64);
    Ok(Vec::from_iter(page.positions.iter().map(|at| format!("{}.{}", at.height, at.index))).join(" "))
}

#[test]
fn queries_mean_the_same_however_often_heights_are_indexed() {
    let blocks = chain(&[
        &["a=x b=y", "a=x|b=y", "again=1"],
        &[],
        &["n=1 n=9", "n=5.50", "n=7stake _hidden=1", "n=-3", "n=340282366920938463463374607431768211457"],
        &["again=1", "a=xyz n=1e1"],
    ]);
    let (_dir, kv) = index(&blocks);
    for _ in 0..2 {
        for (query, expected) in [
            ("e.a='x'", "1.0 1.1"),
            ("e.a='x' AND e.b='y'", "1.0"),
            ("e.a CONTAINS 'x' AND tx.height>1", "4.1"),
            ("e._hidden EXISTS", ""),
            ("e.n>2 AND e.n<8", "3.1"),
            ("e.n<1", "3.3"),
            ("e.n=5.5", ""),
            ("e.n=5.50", "3.1"),
            ("e.n>=10 AND e.n<=10.0", "4.1"),
            ("e.n>340282366920938463463374607431768211456", "3.4"),
            ("e.again=1", "4.0"),
            ("e.at=1", "1.0 1.1 4.0"),
            ("tx.height=4", "4.0 4.1"),
            ("tx.height>3.5 AND tx.height<99999999999999999999999", "4.0 4.1"),
            ("tx.height=0", ""),
            (&format!("tx.hash='{}' AND tx.height=1", Hash::of(b"again=1")), "4.0"),
        ] {
            assert_eq!(find(&kv, Subject::Txs, query).unwrap(), expected, "{query}");
        }
        assert_eq!(find(&kv, Subject::Blocks, "block.height<3").unwrap(), "1.0 2.0");
        assert_eq!(find(&kv, Subject::Blocks, "e.n>5").unwrap(), "3.0");
        blocks.chunks(1).for_each(|batch| kv.add(&rows(batch)).unwrap());
    }
}

#[test]
fn a_success_is_shown_in_place_of_any_failure_of_the_same_transaction() {
    let mut blocks = chain(&[&["a=1", "b=1"], &["a=1"], &["a=1", "b=1"]]);
    for failing in [0, 2] {
        let results = std::sync::Arc::make_mut(blocks[failing].results.as_mut().unwrap());
        results.tx_results.iter_mut().for_each(|result| result.code = 32);
    }
    let (_dir, kv) = index(&blocks);
    for again in &blocks {
        assert_eq!(kv.find_tx(Hash::of(b"a=1")), Ok(Some(Position { height: 2, index: 0 })));
        for (query, expected) in
            [("e.a=1", "2.0"), ("e.b=1", "3.1"), ("tx.height>0", "2.0 3.1"), ("tx.height=3", "3.1")]
        {
            assert_eq!(find(&kv, Subject::Txs, query).unwrap(), expected, "{query}");
        }
        kv.add(&rows(std::slice::from_ref(again))).unwrap();
        kv.add(&rows(&blocks[2..])).unwrap();
    }
}

#[test]
fn pages_are_cut_from_either_end_and_an_abandoned_search_stops() {
    let texts: Vec<String> = (0..10_050).map(|n| format!("all=1 n={n}")).collect();
    let (_dir, kv) = index(&chain(&[&Vec::from_iter(texts.iter().map(String::as_str))]));
    let mut search = Search::new(Subject::Txs, "e.all=1".parse().unwrap(), 2);
    for (descending, skip, expected) in [
        (false, 4, &[4, 5][..]),
        (true, 2, &[10_047, 10_046]),
        (true, 10_040, &[9, 8]),
        (true, 10_049, &[0]),
        (true, u64::MAX, &[]),
    ] {
        search.descending = descending;
        search.skip = skip;
        let page = kv.search(&search, &|| false).unwrap();
        assert_eq!(
            (page.total, &Vec::from_iter(page.positions.iter().map(|at| at.index))[..]),
            (10_050, expected)
        );
    }
    assert!(kv.search(&search, &|| true).is_err());
}

#[test]
fn discarded_results_give_an_error_and_a_damaged_file_starts_over() {
    let mut blocks = chain(&[&["a=1"], &["a=2"]]);
    blocks[0].results = None;
    let (dir, kv) = index(&blocks);
    assert!(find(&kv, Subject::Txs, "e.a>0").unwrap_err().to_string().contains("AND tx.height > 1"));
    assert_eq!(find(&kv, Subject::Txs, "e.a>0 AND tx.height>1").unwrap(), "2.0");
    drop(kv);
    let path = dir.path().join("index");
    assert_eq!(Kv::open(&path, 2).unwrap().tip(), Ok(2));
    assert_eq!(Kv::open(&path, 1).unwrap().tip(), Ok(0));
    fs::write(&path, [7; 9000]).unwrap();
    assert_eq!(Kv::open(&path, 2).unwrap().tip(), Ok(0));
}

#[test]
fn pruned_heights_are_hidden_at_once_and_their_rows_go_in_a_sweep() {
    use redb::ReadableTableMetadata;
    let blocks = chain(&[&["a=x", "again=1"], &["a=x b=y"], &["again=1", "a=x c=z"]]);
    let (_dir, kv) = index(&blocks[..2]);
    kv.add(&rows(&blocks[2..])).unwrap();
    let rows = |kv: &Kv| {
        let snapshot = kv.database.begin_read().unwrap();
        let tables = snapshot.list_tables().unwrap().map(|table| snapshot.open_untyped_table(table).unwrap());
        tables.map(|table| table.len().unwrap()).collect::<Vec<_>>()
    };
    let mut rest = Some(Sweep::START);
    kv.hide_below(3);
    while let Some(sweep) = rest {
        assert_eq!(find(&kv, Subject::Txs, "e.a='x'").unwrap(), "3.1");
        assert_eq!(find(&kv, Subject::Txs, "e.again=1").unwrap(), "3.0");
        assert_eq!(kv.find_tx(Hash::of(b"a=x")), Ok(None));
        rest = kv.sweep(sweep, 3).unwrap();
    }
    assert_eq!(rows(&kv), rows(&index(&blocks[2..]).1));
}
