//! The entry point of the reader of CometBFT's log, for fuzzers.

use std::sync::Arc;

use troupe_messages::chain::Timestamp;
use troupe_messages::fuzzing::Samples;
use troupe_os::files;
use troupe_proto::fuzzing::{Parser, join, pieces};

use super::export::{checksummed, frame, heard_from};
use super::{CometLog, HEADER_BYTES, Signer, import_log};
use crate::fuzzing::messages;

/// The records of CometBFT's consensus log behind their checksums, and then the same bytes as damage.
pub const COMET_LOG: Parser = Parser {
    name: "CometBFT's consensus log",
    seeds: |_| {
        let body = |message| frame(heard_from("", message), Timestamp::ZERO).split_off(HEADER_BYTES);
        vec![join(&messages().iter().map(body).collect::<Vec<_>>())]
    },
    run: |input, dir| {
        let (head, own) = (dir.join("comet"), dir.join("imported"));
        let mut bytes: Vec<u8> = pieces(input).into_iter().flat_map(checksummed).collect();
        bytes.extend(input);
        std::fs::write(&head, bytes).expect("a scratch directory");
        files::create_dir(&own).and_then(|()| std::fs::remove_dir_all(&own)).expect("a scratch directory");
        let start = (Arc::clone(&Samples::get().before), None);
        CometLog::open(&head)
            .and_then(|log| import_log(&log, &own, start, Signer::Remote))
            .is_ok_and(|it| it.is_some())
    },
};
