//! The entry points of this crate's parsers, for fuzzers.

use bytes::Bytes;
use troupe_proto::fuzzing::{Parser, read_records, write_records};

use crate::log::{Change, Contents, Log, log_file};
use crate::wire::{self, Notice};

/// A batch of transactions.
pub const MESSAGES: Parser = Parser {
    name: "mempool messages",
    seeds: |_| vec![wire::encode(vec!["a=b".into(), vec![7; 200].into()]).into()],
    run: |input, _| {
        let read = |message: &Bytes| wire::decode(message).map(Vec::from_iter);
        let Ok(txs) = read(&Bytes::copy_from_slice(input)) else { return false };
        assert_eq!(read(&wire::encode(txs.clone())), Ok(txs));
        true
    },
};

/// Announcements, and requests for what was announced.
pub const NOTICES: Parser = Parser {
    name: "mempool notices",
    seeds: |_| {
        let lists = [Notice::Have, Notice::Want, Notice::Gone].map(|kind| kind(vec![[1; 16], [2; 16]]));
        let notices = lists.into_iter().chain([Notice::Hello { is_answer: true }, Notice::Goodbye]);
        notices.map(|notice| notice.encode().into()).collect()
    },
    run: |input, _| {
        let Ok(Some(notice)) = Notice::decode(Bytes::copy_from_slice(input)) else { return false };
        assert_eq!(Notice::decode(notice.encode()), Ok(Some(notice)));
        true
    },
};

/// The records of the mempool log.
pub const LOG: Parser = Parser {
    name: "mempool log",
    seeds: |dir| {
        let (log, key) = (Log::new(dir, "chain"), troupe_messages::chain::Tx::new("a=b").hash().key());
        log.enqueue(Change {
            is_whole: true,
            height: 1,
            removed: vec![],
            added: vec!["a=b".into(), "c".into()],
        });
        log.enqueue(Change { is_whole: false, height: 2, removed: vec![key], added: vec!["d".into()] });
        assert!(log.write());
        vec![read_records(&log_file(dir))]
    },
    run: |input, dir| {
        write_records(&log_file(dir), input);
        Contents::default().read(&log_file(dir), "chain").is_ok()
    },
};
