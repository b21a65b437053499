//! Every key that the node knows, and what becomes of those that it does not use.

use super::sections::{
    Base, Consensus, Instrumentation, Ledger, Mempool, P2p, Rpc, StateSync, Storage, Tracing, TxIndex,
};

pub(super) struct Key {
    /// The dotted name.
    pub(super) name: &'static str,
    /// The default, in TOML.
    pub(super) default: &'static str,
    pub(super) help: &'static str,
    pub(super) effect: Effect,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Effect {
    Used,
    /// Any value passes in silence. The name also covers the keys beneath it.
    Silent,
    /// A value other than the default warns.
    Warns,
    /// A value other than the default is an error, since neglecting it would do harm.
    Refused,
}

use Effect::{Refused, Silent, Warns};

const GRPC: &str = "The gRPC broadcast service is not served.";
const PEER_TESTS: &str = "It belongs to CometBFT's own tests.";

#[rustfmt::skip]
const UNUSED: &[(&str, &str, Effect, &str)] = &[
    ("p2p.libp2p.enabled", "false", Refused, "The libp2p transport is not supported."),
    ("blocksync.version", "\"v0\"", Refused, "Block sync has one version."),
    ("version", "\"\"", Silent, "It names the CometBFT release that wrote the file."),
    ("db_backend", "\"goleveldb\"", Warns, "Troupe has its own store. Only `import` and `export` read this."),
    ("event_bus_buffer_capacity", "0", Warns, "The event bus sizes its own mailbox."),
    ("rpc.grpc_laddr", "\"\"", Warns, GRPC),
    ("rpc.grpc_max_open_connections", "900", Warns, GRPC),
    ("rpc.pprof_laddr", "\"\"", Warns, "It starts Go's profiler."),
    ("p2p.flush_throttle_timeout", "\"100ms\"", Silent, "Bytes are sent as soon as no more are queued."),
    ("p2p.libp2p", "\"\"", Silent, "This table and those beneath it tune the libp2p transport."),
    ("p2p.test_dial_fail", "false", Warns, PEER_TESTS),
    ("p2p.test_fuzz", "false", Warns, PEER_TESTS),
    ("p2p.test_fuzz_config", "\"\"", Silent, PEER_TESTS),
    ("mempool.recheck_timeout", "\"1s\"", Warns, "No block waits for a recheck."),
    ("blocksync.adaptive_sync", "false", Warns, "Block sync and consensus take turns."),
    ("consensus.wal_file", "\"data/cs.wal/wal\"", Warns, "The log lives in `troupe/wal` under `db_dir`. Only `import` and `export` read this."),
    ("consensus.peer_gossip_sleep_duration", "\"100ms\"", Warns, "Gossip follows events and does not sleep."),
];

/// The used keys, section by section, then the rest.
pub(super) fn all() -> impl Iterator<Item = Key> {
    let used = [
        Base::KEYS,
        Rpc::KEYS,
        P2p::KEYS,
        Mempool::KEYS,
        StateSync::KEYS,
        Consensus::KEYS,
        Storage::KEYS,
        TxIndex::KEYS,
        Instrumentation::KEYS,
        Tracing::KEYS,
        Ledger::KEYS,
    ];
    used.into_iter().flatten().chain(UNUSED).map(|&(name, default, effect, help)| Key {
        name,
        default,
        help,
        effect,
    })
}

pub(super) fn find(name: &str) -> Option<Key> {
    let covers = |key: &Key| {
        key.effect == Silent && name.strip_prefix(key.name).is_some_and(|rest| rest.starts_with('.'))
    };
    all().find(|key| key.name == name).or_else(|| all().find(covers))
}

/// The key that `name` misspells, or that it puts in the wrong section.
pub(super) fn nearest(name: &str) -> Option<Key> {
    let (section, leaf) = name.rsplit_once('.').unwrap_or(("", name));
    let misspells = |given: &str, known: &str| {
        strsim::damerau_levenshtein(&given.replace('-', "_"), &known.replace('-', "_"))
            <= (known.len() / 5).clamp(1, 2)
    };
    let is_meant = |key: &Key| {
        let (its_section, its_leaf) = key.split();
        // A word like `enable` or `size` fits any section, so it does not show that another one was meant.
        let may_be_misplaced = section.is_empty() || its_section.is_empty() || leaf.contains('_');
        match section == its_section {
            true => misspells(leaf, its_leaf),
            // `grpc` is a section of CometBFT v1.
            false => {
                leaf == its_leaf
                    && (may_be_misplaced || (section != "grpc" && misspells(section, its_section)))
            }
        }
    };
    all().filter(is_meant).min_by_key(|key| strsim::damerau_levenshtein(name, key.name))
}

impl Key {
    /// The section, empty at the top level, and the name within it.
    pub(super) fn split(&self) -> (&'static str, &'static str) {
        self.name.rsplit_once('.').unwrap_or(("", self.name))
    }

    /// The environment variable, less its `CMT_`.
    pub(super) fn variable(&self) -> String {
        self.name.replace(['.', '-'], "_").to_ascii_uppercase()
    }
}
