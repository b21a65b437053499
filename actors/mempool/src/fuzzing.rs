//! The entry point of this crate's parser, for fuzzers.

use bytes::Bytes;
use troupe_proto::fuzzing::Parser;

use crate::wire;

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
