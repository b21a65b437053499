//! Every parser, in the groups that the targets in `tests/fuzz` drive.

use std::collections::BTreeMap;
use std::path::Path;

use troupe_abci::fuzzing as abci;
use troupe_consensus::fuzzing as consensus;
use troupe_ledger::fuzzing as ledger;
use troupe_messages::fuzzing as messages;
use troupe_peer_manager::fuzzing as peer_manager;
use troupe_proto::fuzzing::{self as proto, Parser, file, texts};
use troupe_router::fuzzing as router;
use troupe_rpc::fuzzing as rpc;
use troupe_signer::fuzzing as signer;
use troupe_store::fuzzing as store;

use crate::config::{self, Config};
use troupe_terminal::go_duration;

/// Some parsers. The first byte of an input chooses among them.
#[derive(Clone, Copy, Debug)]
pub struct Target(pub &'static str, &'static [Parser]);

/// What peers send.
pub const PEERS: Target = Target(
    "peers",
    &[
        proto::KEY_EXCHANGE,
        proto::FRAMES,
        proto::PACKETS,
        router::NODE_INFO,
        router::PIECES,
        consensus::MESSAGES,
        troupe_consensus::fuzzing::EXTRA_MESSAGES,
        troupe_mempool::fuzzing::MESSAGES,
        troupe_mempool::fuzzing::NOTICES,
        troupe_block_pool::fuzzing::MESSAGES,
        messages::EVIDENCE,
        peer_manager::MESSAGES,
        troupe_state_sync::fuzzing::MESSAGES,
        messages::LIGHT_BLOCKS,
        ledger::CHUNKS,
        troupe_discovery::fuzzing::MESSAGES,
        router::RELAY_OPENINGS,
    ],
);

/// Chain values, and what the application and the signer send.
pub const CHAIN: Target = Target(
    "chain",
    &[
        messages::BLOCKS,
        messages::COMMITS,
        messages::STATES,
        messages::UPDATES,
        messages::PROOFS,
        proto::LOSSY,
        abci::SOCKET,
        abci::GRPC,
        signer::ANSWERS,
    ],
);

/// What clients send, and what a light client is sent.
pub const CLIENTS: Target = Target(
    "clients",
    &[
        rpc::HTTP,
        rpc::URI,
        rpc::JSON_RPC,
        messages::QUERIES,
        messages::LIGHT_JSON,
        troupe_light_proxy::fuzzing::ARGUMENTS,
        troupe_indexer::SEARCHES,
        crate::apps::KVSTORE_TXS,
        ledger::TRANSACTIONS,
        ledger::QUERIES,
        ledger::PROOFS,
    ],
);

/// What the ledger's contracts are, and what they send.
pub const CONTRACTS: Target = Target("contracts", &[ledger::CONTRACT_MESSAGES, ledger::MODULES]);

/// What operators write.
pub const SETTINGS: Target = Target(
    "settings",
    &[
        CONFIG,
        VALUES,
        proto::TEXT,
        messages::GENESIS,
        messages::WORDS,
        signer::KEYS,
        signer::STATES,
        peer_manager::BOOKS,
    ],
);

/// What is on the disk.
pub const DISK: Target = Target(
    "disk",
    &[
        proto::RECORDS,
        consensus::LOG,
        consensus::COMET_LOG,
        store::SEGMENTS,
        store::JOURNALS,
        store::TABLES,
        store::DATABASES,
        troupe_mempool::fuzzing::LOG,
    ],
);

/// All of them.
pub const TARGETS: [Target; 6] = [PEERS, CHAIN, CLIENTS, CONTRACTS, SETTINGS, DISK];

impl Target {
    /// Runs the parser that the input chooses, and tells whether the rest was valid.
    pub fn run(self, input: &[u8], scratch: &Path) -> bool {
        let Some((choice, rest)) = input.split_first() else { return false };
        (self.1[usize::from(*choice) % self.1.len()].run)(rest, scratch)
    }

    /// Valid inputs for each parser.
    pub fn seeds(self, scratch: &Path) -> Vec<Vec<u8>> {
        let chosen = |(parser, choice): (&Parser, u8)| {
            (parser.seeds)(scratch).into_iter().map(move |seed| [vec![choice], seed].concat())
        };
        self.1.iter().zip(0..).flat_map(chosen).collect()
    }
}

/// `config.toml`. No port is opened, and no address is dialled.
const CONFIG: Parser = Parser {
    name: "config.toml",
    seeds: |_| {
        let whole = Config::default_file("name");
        let bare: Vec<&str> =
            whole.lines().filter(|line| !line.is_empty() && !line.starts_with('#')).collect();
        let mut seeds: Vec<Vec<u8>> = bare
            .chunk_by(|_, next| !next.starts_with('['))
            .map(|section| section.join("\n").into())
            .collect();
        let peer = format!("{}@127.0.0.1:1", "ab".repeat(20));
        seeds.push(format!("p2p.seeds = ['{peer}']\np2p.dial_timeout = 0x10\n[plugins.a]\nb = 1.5").into());
        seeds
    },
    run: |input, home| {
        std::fs::create_dir_all(home.join("config")).expect("a scratch directory");
        file(home, "config/config.toml", input);
        Config::load_with(home, &BTreeMap::new(), &[]).is_ok()
    },
};

/// One value, read as each kind of setting.
const VALUES: Parser = Parser {
    name: "values",
    seeds: |_| {
        let peers = format!("tcp://{0}@[::1]:1, {0}@localhost:2,", "ab".repeat(20));
        texts(&[
            "+1h2.5m3µs",
            "unix://a.sock",
            "tcp://:26656",
            &peers,
            "1_200:v0.40",
            "http://localhost:4318/a",
        ])
    },
    run: |input, home| {
        let text = String::from_utf8_lossy(input);
        go_duration(&text).is_some() | config::values::is_any_kind(&text, home)
    },
};

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::{RngExt, SeedableRng};

    use super::*;

    const MUTATIONS_OF_A_PARSER: usize = 300;
    const EDGES: [&[u8]; 7] = [
        &[0],
        &[0x80],
        &[0xff, 0xff, 0xff, 0xff, 0x07],
        &[0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x7f],
        &[0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x01],
        b"99999999999999999999",
        "\u{1f3ad}".as_bytes(),
    ];

    fn mutate(input: &mut Vec<u8>, random: &mut StdRng) {
        let start = random.random_range(0..=input.len());
        let span = start..input.len().min(start + random.random_range(1..12));
        match (random.random_range(0..8), input.get_mut(start)) {
            (0 | 1, Some(byte)) => *byte ^= 1 << random.random_range(0..8),
            (2, Some(byte)) => *byte = random.random(),
            (3, _) => input.truncate(start),
            (4, _) => drop(input.drain(span)),
            (5, _) => drop(input.splice(start..start, input[span].to_vec())),
            _ => {
                let edge = EDGES[random.random_range(0..EDGES.len())];
                input.splice(start..input.len().min(start + edge.len()), edge.iter().copied());
            }
        }
    }

    /// Each parser takes its seeds, survives their mutations, and refuses some of those.
    fn check(target: Target) {
        let (scratch, mut random) = (tempfile::tempdir().unwrap(), StdRng::seed_from_u64(1));
        for Parser { name, seeds, run } in target.1 {
            let seeds = seeds(scratch.path());
            for seed in &seeds {
                assert!(run(seed, scratch.path()), "{name} refuses the seed {}", seed.escape_ascii());
            }
            let mut refused = 0;
            for mut input in seeds.iter().cycle().take(MUTATIONS_OF_A_PARSER).cloned() {
                (0..random.random_range(1..4)).for_each(|_| mutate(&mut input, &mut random));
                let outcome = std::panic::catch_unwind(|| run(&input, scratch.path()));
                let is_valid =
                    outcome.unwrap_or_else(|_| panic!("{name} panics on {}", input.escape_ascii()));
                refused += usize::from(!is_valid);
            }
            assert!(refused > 0, "{name} refuses nothing");
        }
    }

    #[test]
    fn peers() {
        check(PEERS);
    }

    #[test]
    fn chain() {
        check(CHAIN);
    }

    #[test]
    fn clients() {
        check(CLIENTS);
    }

    #[test]
    fn contracts() {
        check(CONTRACTS);
    }

    #[test]
    fn settings() {
        check(SETTINGS);
    }

    #[test]
    fn disk() {
        check(DISK);
    }
}
