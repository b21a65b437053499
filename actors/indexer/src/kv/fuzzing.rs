//! The entry point of the index's parsers, for fuzzers.

use troupe_messages::indexer::{Search, Subject};
use troupe_proto::fuzzing::{Parser, join, pieces};

use super::layout::{postings, put_group};
use super::plan::{Plan, wanted_hash};

/// A query, and a column of event values that it is run over.
pub const SEARCHES: Parser = Parser {
    name: "searches",
    seeds: |_| {
        let mut column = Vec::new();
        for value in ["-1.5e3", "0.25", "text"] {
            put_group(&mut column, value, [(1, 0), (4, 2)].into_iter());
        }
        let queries = ["a.b > 0.1 AND a.b <= 7 AND tx.height >= 2.5", "tx.hash = 'AB'", "a.b CONTAINS 'x'"];
        queries.map(|query| join(&[query.as_bytes(), &column])).into()
    },
    run: |input, _| {
        let [query, column] = pieces(input)[..] else { return false };
        let Ok(query) = String::from_utf8_lossy(query).parse() else { return false };
        let search = Search::new(Subject::Txs, query, 1);
        let reads = |(_, filter): &(_, super::plan::Filter)| {
            postings(column, |value| filter.accepts(value)).is_some()
        };
        wanted_hash(&search).is_ok() & Plan::new(&search).filters.iter().all(reads)
    },
};
