//! The entry points of this crate's parsers, for fuzzers.

use std::time::Duration;

use troupe_messages::peer::PeerId;
use troupe_proto::fuzzing::{Parser, file};

use crate::book_file::{self, Saved};
use crate::pex::Pex;
use crate::{Core, Settings};

const ID: PeerId = PeerId([1; 20]);

/// The messages of peer exchange.
pub const MESSAGES: Parser = Parser {
    name: "peer exchange messages",
    seeds: |_| {
        let addresses = ["127.0.0.1:26656", "[::1]:1"].map(|socket| (ID, socket.parse().expect("a socket")));
        [Pex::Request, Pex::Addresses(addresses.into())].map(|message| message.encode().into()).into()
    },
    run: |input, _| {
        let Ok(message) = Pex::decode(input) else { return false };
        assert_eq!(Pex::decode(&message.encode()), Ok(message));
        true
    },
};

/// An address book, read both as Troupe's and as CometBFT's. The core only decides, and dials nobody.
pub const BOOKS: Parser = Parser {
    name: "address books",
    seeds: |_| {
        let own = format!(
            r#"{{"format":1,"addresses":[{{"id":"{ID}","address":"127.0.0.1:1","source":"::1","proven":true,
            "failures":2}}],"standings":[{{"id":"{}","score":-5,"banned_until":99}}]}}"#,
            PeerId([2; 20])
        );
        let comet = format!(
            r#"{{"addrs":[{{"addr":{{"id":"{ID}","ip":"::1","port":1}},"last_success":"2024-01-01T00:00:00Z"}}]}}"#
        );
        vec![own.into(), comet.into()]
    },
    run: |input, dir| {
        let path = Some(file(dir, "book.json", input));
        let lax = Settings { addr_book_strict: false, ..Settings::default() };
        let mut core = Core::new(lax.clone(), PeerId([0; 20]), 0);
        book_file::load(&Settings { addr_book_file: path.clone(), ..lax.clone() }, &mut core);
        book_file::load(&Settings { book_file: path, ..lax }, &mut core);
        core.poll(Duration::from_secs(100));
        serde_json::to_vec(&Saved::of(&core)).expect("a book that can be saved");
        !core.book.entries.is_empty()
    },
};
