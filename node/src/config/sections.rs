//! The keys that have an effect. Each entry gives the field, its parser, its default, and its text
//! in `config.toml`, `--help` and the docs.

use std::path::PathBuf;
use std::time::Duration;

use super::ConfigError;
use super::address::{Address, HostPort, NodeId, PeerAddress, PersistentPeer, SignerAddress};
use super::keys::Effect;
use super::sources::Sources;
use super::values::{
    AbciTransport, ConfigDirPath, Indexer, MempoolType, ProxyApp, Release, Replay, TimeRule,
};
use crate::logging::LogFormat;

macro_rules! section {
    ($section:ident { $($(#[doc = $help:literal])+ $key:literal => $field:ident: $type:ty = $default:tt,)+ }) => {
        #[derive(Debug, Clone, PartialEq)]
        pub(crate) struct $section {
            $($(#[doc = $help])+ pub(crate) $field: $type,)+
        }

        impl $section {
            pub(super) const KEYS: &[(&str, &str, Effect, &str)] =
                &[$(($key, stringify!($default), Effect::Used, concat!($($help, "\n"),+)),)+];

            pub(super) fn read(sources: &Sources) -> Result<Self, ConfigError> {
                Ok(Self { $($field: sources.get($key)?,)+ })
            }
        }
    };
}

section!(Base {
    /// The application: a `tcp://` or `unix://` address, or the built-in `kvstore`,
    /// `persistent_kvstore`, `ledger` or `noop`.
    "proxy_app" => proxy_app: ProxyApp = "tcp://127.0.0.1:26658",
    /// The protocol spoken at that address: `socket` or `grpc`.
    "abci" => abci: AbciTransport = "socket",
    /// Who may be given a block again after a `FinalizeBlock` that no `Commit` followed: the
    /// `same_process`, or only a `new_process`. `auto` is the second for a Cosmos SDK application or a
    /// child, and the first for any other. Troupe only.
    "abci_replay" => abci_replay: Replay = "auto",
    /// The name that peers and clients see, in printable ASCII.
    "moniker" => moniker: String = "",
    /// `trace`, `debug`, `info`, `warn`, `error` or `none`, or a level for each module, as in
    /// `consensus:debug,*:error`. The SDK's `fatal`, `panic` and `disabled` mean `none`.
    "log_level" => log_level: String = "info",
    /// `plain` or `json`.
    "log_format" => log_format: LogFormat = "plain",
    /// The chain's genesis.
    "genesis_file" => genesis_file: PathBuf = "config/genesis.json",
    /// The key that signs votes and proposals.
    "priv_validator_key_file" =>
        priv_validator_key_file: PathBuf = "config/priv_validator_key.json",
    /// The record of the last signature, which keeps the key from signing twice.
    "priv_validator_state_file" =>
        priv_validator_state_file: PathBuf = "data/priv_validator_state.json",
    /// Where a remote signer dials in: `tcp://HOST:PORT`, `unix://PATH` or `noise://SIGNER_PEER_ID@HOST:PORT`. When it is set, the two files
    /// above are not used.
    "priv_validator_laddr" => priv_validator_laddr: Option<SignerAddress> = "",
    /// The key that identifies this node to peers.
    "node_key_file" => node_key_file: PathBuf = "config/node_key.json",
    /// Blocks, state and the consensus log go in `troupe` under this directory.
    "db_dir" => db_dir: PathBuf = "data",
    /// Ask the application whether to admit each new peer.
    "filter_peers" => filter_peers: bool = false,
});

section!(Rpc {
    /// Where RPC listens: `tcp://` or `unix://` addresses, separated by commas. Empty turns RPC
    /// off.
    "rpc.laddr" => laddr: Vec<Address> = "tcp://127.0.0.1:26657",
    /// Serve the routes that control the node, such as `dial_peers`, to anyone who can reach RPC.
    "rpc.unsafe" => unsafe_routes: bool = false,
    /// The origins whose web pages may call RPC; `"*"` is any. Empty turns CORS off.
    "rpc.cors_allowed_origins" => cors_allowed_origins: Vec<String> = [],
    /// The methods that those pages may use.
    "rpc.cors_allowed_methods" => cors_allowed_methods: Vec<String> = ["HEAD", "GET", "POST"],
    /// The headers that those pages may send.
    "rpc.cors_allowed_headers" =>
        cors_allowed_headers: Vec<String> = ["Origin", "Accept", "Content-Type", "X-Requested-With", "X-Server-Time"],
    /// Most client connections at once. 0 lifts the limit.
    "rpc.max_open_connections" => max_open_connections: usize = 900,
    /// Most clients that hold subscriptions at once.
    "rpc.max_subscription_clients" => max_subscription_clients: usize = 100,
    /// Most subscriptions that one client holds.
    "rpc.max_subscriptions_per_client" => max_subscriptions_per_client: usize = 5,
    /// Events that may wait for one subscription before it is cancelled. At least 100.
    "rpc.experimental_subscription_buffer_size" => subscription_buffer_size: usize = 200,
    /// Messages that may wait for one WebSocket. At least the subscription buffer's size.
    "rpc.experimental_websocket_write_buffer_size" => websocket_write_buffer_size: usize = 200,
    /// Close a WebSocket whose client cannot keep up.
    "rpc.experimental_close_on_slow_client" => close_on_slow_client: bool = false,
    /// How long `broadcast_tx_commit` waits for a block.
    "rpc.timeout_broadcast_tx_commit" => timeout_broadcast_tx_commit: Duration = "10s",
    /// Most requests in one JSON-RPC batch. 0 lifts the limit.
    "rpc.max_request_batch_size" => max_request_batch_size: usize = 10,
    /// The largest request body. For an SDK application that is not a child, the default grows to
    /// carry a transaction of `mempool.max_tx_bytes`.
    "rpc.max_body_bytes" => max_body_bytes: usize = 1000000,
    /// The largest request line and headers.
    "rpc.max_header_bytes" => max_header_bytes: usize = 1048576,
    /// The PEM certificate chain for HTTPS, relative to `config`. Set it together with
    /// `tls_key_file`.
    "rpc.tls_cert_file" => tls_cert_file: Option<ConfigDirPath> = "",
    /// That certificate's PEM private key, relative to `config`.
    "rpc.tls_key_file" => tls_key_file: Option<ConfigDirPath> = "",
    /// `/ready` answers 503 once a height that is due has taken this long. 0 is never. Troupe only.
    "rpc.ready_stall_timeout" => ready_stall_timeout: Duration = "30s",
});

section!(P2p {
    /// Where the node listens for peers. Port 0 picks a free one.
    "p2p.laddr" => laddr: HostPort = "tcp://0.0.0.0:26656",
    /// The `host:port` that peers are told to dial, when it differs from `laddr`.
    "p2p.external_address" => external_address: Option<HostPort> = "",
    /// Nodes to ask for addresses, as `id@host:port`, separated by commas.
    "p2p.seeds" => seeds: Vec<PeerAddress> = "",
    /// Peers to stay connected to, as `id@host:port`, separated by commas. A Troupe node that sets
    /// `publish_address` may be named by its id alone.
    "p2p.persistent_peers" => persistent_peers: Vec<PersistentPeer> = "",
    /// The longest pause between dials of a persistent peer. 0 leaves it to the node.
    "p2p.persistent_peers_max_dial_period" => persistent_peers_max_dial_period: Duration = "0s",
    /// Ids of peers that are admitted beyond the peer limits, separated by commas.
    "p2p.unconditional_peer_ids" => unconditional_peer_ids: Vec<NodeId> = "",
    /// Ids of peers whose addresses are never passed on, separated by commas.
    "p2p.private_peer_ids" => private_peer_ids: Vec<NodeId> = "",
    /// CometBFT's address book, which is only read. Troupe keeps its own with its data.
    "p2p.addr_book_file" => addr_book_file: PathBuf = "config/addrbook.json",
    /// Keep only publicly routable addresses. Turn it off on a private network.
    "p2p.addr_book_strict" => addr_book_strict: bool = true,
    /// Most peers that dialled this node.
    "p2p.max_num_inbound_peers" => max_num_inbound_peers: usize = 40,
    /// Most peers that this node dials, besides persistent ones.
    "p2p.max_num_outbound_peers" => max_num_outbound_peers: usize = 10,
    /// The largest packet payload. Peers drop a node that sends more than their own setting.
    "p2p.max_packet_msg_payload_size" => max_packet_msg_payload_size: usize = 1024,
    /// Bytes a second to each peer. 0 lifts the limit.
    "p2p.send_rate" => send_rate: u64 = 5120000,
    /// Bytes a second from each peer. 0 lifts the limit.
    "p2p.recv_rate" => recv_rate: u64 = 5120000,
    /// Exchange addresses with peers.
    "p2p.pex" => pex: bool = true,
    /// Crawl the network, hand out addresses and hang up. Needs `pex`.
    "p2p.seed_mode" => seed_mode: bool = false,
    /// Admit several peers from one IP address.
    "p2p.allow_duplicate_ip" => allow_duplicate_ip: bool = false,
    /// Save bandwidth with Troupe peers: announce transactions, send compact blocks, and hold back repeats.
    /// Look-ups by id and relays need it too.
    "p2p.extra_channels" => extra_channels: bool = true,
    /// Between Troupe nodes, each part of a block from this size up goes to a node only once. 0 turns that off.
    /// Troupe only.
    "p2p.cascade_min_bytes" => cascade_min_bytes: usize = 1048576,
    /// Let Troupe nodes find this node's address by its id, and reach it through a relay if it cannot be dialled.
    /// Leave it off on a validator behind sentries. Troupe only.
    "p2p.publish_address" => publish_address: bool = false,
    /// Have the local network's gateway forward the port of `laddr`. Troupe only.
    "p2p.upnp" => upnp: bool = false,
    /// Carry connections for Troupe peers that cannot be dialled. Troupe only.
    "p2p.relay" => relay: bool = false,
    /// Most connections that this node carries as a relay. Above 0. Troupe only.
    "p2p.relay_max_connections" => relay_max_connections: usize = 32,
    /// Bytes a second in each direction of each relayed connection. 0 lifts the limit. Troupe only.
    "p2p.relay_rate" => relay_rate: u64 = 5120000,
    /// Ids of the only nodes for which it carries connections, separated by commas. Empty is any. Troupe only.
    "p2p.relay_allowed_ids" => relay_allowed_ids: Vec<NodeId> = "",
    /// How long a new connection has to identify itself.
    "p2p.handshake_timeout" => handshake_timeout: Duration = "20s",
    /// How long a dial may take.
    "p2p.dial_timeout" => dial_timeout: Duration = "3s",
});

section!(Mempool {
    /// `flood` keeps and gossips transactions. `app` leaves the keeping to the application, by `InsertTx`
    /// and `ReapTxs`. `nop` refuses them, for applications that supply their own.
    "mempool.type" => kind: MempoolType = "flood",
    /// Check pending transactions again after each block.
    "mempool.recheck" => recheck: bool = true,
    /// Pass transactions on to peers.
    "mempool.broadcast" => broadcast: bool = true,
    /// A directory for a log of the pending transactions, with which they survive a stop or a kill of the node.
    /// Empty is no log.
    "mempool.wal_dir" => wal_dir: Option<PathBuf> = "",
    /// Most pending transactions.
    "mempool.size" => size: usize = 5000,
    /// Most bytes in all pending transactions. Their buffers may take 1.5 times their size, plus 1 MiB.
    "mempool.max_txs_bytes" => max_txs_bytes: usize = 1073741824,
    /// The largest transaction. At most `max_txs_bytes`. From `consensus.release` v0.40 on, the default is 4194304.
    "mempool.max_tx_bytes" => max_tx_bytes: usize = 1048576,
    /// How many recent transactions are remembered, to refuse repeats. 0 turns the cache off.
    "mempool.cache_size" => cache_size: usize = 10000,
    /// Remember refused transactions too. Use it only if none can become valid later.
    "mempool.keep-invalid-txs-in-cache" => keep_invalid_txs_in_cache: bool = false,
    /// Drop a transaction that has waited this long. 0 is never. Troupe only.
    "mempool.ttl_duration" => ttl_duration: Duration = "0s",
    /// Drop a transaction that has waited this many blocks. 0 is never. Troupe only.
    "mempool.ttl_num_blocks" => ttl_num_blocks: u64 = 0,
    /// For the `app` mempool: how many recent transactions are remembered, to pass on no repeats.
    "mempool.seen_cache_size" => seen_cache_size: usize = 100000,
    /// For the `app` mempool: how often it is asked what peers are to be sent. Above 0.
    "mempool.reap_interval" => reap_interval: Duration = "500ms",
    /// For the `app` mempool: most bytes in one such answer. 0 is any number.
    "mempool.reap_max_bytes" => reap_max_bytes: u64 = 0,
    /// For the `app` mempool: most gas in one such answer. 0 is any.
    "mempool.reap_max_gas" => reap_max_gas: u64 = 0,
    /// For the `app` mempool: how long a refused transaction is not offered again. A code from 32000 up
    /// makes it a tenth of that.
    "mempool.check_tx_retry_delay" => check_tx_retry_delay: Duration = "5s",
    /// For the `app` mempool: most bytes in one message to or from a peer. 0 is `max_tx_bytes`.
    "mempool.max_batch_bytes" => max_batch_bytes: usize = 0,
    /// Most persistent peers that are sent transactions. 0 is all.
    "mempool.experimental_max_gossip_connections_to_persistent_peers" =>
        max_gossip_connections_to_persistent_peers: usize = 0,
    /// Most other peers that are sent transactions. 0 is all.
    "mempool.experimental_max_gossip_connections_to_non_persistent_peers" =>
        max_gossip_connections_to_non_persistent_peers: usize = 0,
});

section!(StateSync {
    /// Start an empty node from a peer's snapshot of the application, not from the first block.
    "statesync.enable" => enable: bool = false,
    /// RPC servers that supply the headers which prove a snapshot, separated by commas. With none,
    /// Troupe peers supply them.
    "statesync.rpc_servers" => rpc_servers: Vec<String> = "",
    /// The height of a block that you trust.
    "statesync.trust_height" => trust_height: u64 = 0,
    /// That block's hash, in hex.
    "statesync.trust_hash" => trust_hash: String = "",
    /// How long a verified header stays trusted: about two thirds of the unbonding time.
    "statesync.trust_period" => trust_period: Duration = "168h0m0s",
    /// How long to collect offers of snapshots. After three such periods with no usable one, the
    /// node syncs block by block.
    "statesync.discovery_time" => discovery_time: Duration = "15s",
    /// Where chunks wait for the application. Empty is a directory beside the node's data.
    "statesync.temp_dir" => temp_dir: Option<PathBuf> = "",
    /// How long a peer has to send a chunk before another is asked.
    "statesync.chunk_request_timeout" => chunk_request_timeout: Duration = "10s",
    /// How many chunks are fetched at once.
    "statesync.chunk_fetchers" => chunk_fetchers: usize = 4,
    /// Most chunks in a snapshot. A peer that offers more is dropped.
    "statesync.max_snapshot_chunks" => max_snapshot_chunks: usize = 100000,
});

section!(Consensus {
    /// How long to wait for a proposal before prevoting nil.
    "consensus.timeout_propose" => timeout_propose: Duration = "3s",
    /// What each further round adds to `timeout_propose`.
    "consensus.timeout_propose_delta" => timeout_propose_delta: Duration = "500ms",
    /// How long to wait for agreement once over two thirds have prevoted.
    "consensus.timeout_prevote" => timeout_prevote: Duration = "1s",
    /// What each further round adds to `timeout_prevote`.
    "consensus.timeout_prevote_delta" => timeout_prevote_delta: Duration = "500ms",
    /// How long to wait for agreement once over two thirds have precommitted.
    "consensus.timeout_precommit" => timeout_precommit: Duration = "1s",
    /// What each further round adds to `timeout_precommit`.
    "consensus.timeout_precommit_delta" => timeout_precommit_delta: Duration = "500ms",
    /// The pause after each block, in which late precommits still count.
    "consensus.timeout_commit" => timeout_commit: Duration = "1s",
    /// End that pause as soon as every validator has precommitted.
    "consensus.skip_timeout_commit" => skip_timeout_commit: bool = false,
    /// Make blocks with no transactions. When off, a changed app hash still gets a block.
    "consensus.create_empty_blocks" => create_empty_blocks: bool = true,
    /// Wait this long for a transaction, then make an empty block. 0 leaves it to
    /// `create_empty_blocks`.
    "consensus.create_empty_blocks_interval" => create_empty_blocks_interval: Duration = "0s",
    /// Refuse to join consensus if this key signed within so many recent blocks. 0 skips the
    /// check.
    "consensus.double_sign_check_height" => double_sign_check_height: u64 = 0,
    /// Vote at a height whose consensus log is lost, though the key may hold a lock there. Only for a
    /// chain that cannot go on without this validator. Troupe only.
    "consensus.vote_without_log" => vote_without_log: bool = false,
    /// How often peers are told which blocks have two thirds of the votes.
    "consensus.peer_query_maj23_sleep_duration" =>
        peer_query_maj23_sleep_duration: Duration = "2s",
    /// Refuse a block whose time is this far ahead of the local clock. Above 0.
    "consensus.block_time_tolerance" => block_time_tolerance: Duration = "1m0s",
    /// The CometBFT release that the chain starts with, from `v0.38.0` to `v0.40.1`. Empty is the one in
    /// an SDK application that runs as a child, and otherwise `v0.38.27`. Troupe only.
    "consensus.release" => release: Option<Release> = "",
    /// The rising heights from which later releases make the blocks, as in `1200:v0.39.4,90000:v0.40.1`.
    /// Troupe only.
    "consensus.release_changes" => release_changes: Vec<(u64, Release)> = "",
    /// The CometBFT release whose block time rule the chain starts with: `v0.38.26` (also older
    /// ones, and v0.39), `v0.38.27`, `v0.40` (v0.40.0) or `v0.40.1`. Unless this or
    /// `time_rule_changes` differs from its default, `release` gives it. Troupe only.
    "consensus.time_rule" => time_rule: TimeRule = "v0.38.27",
    /// The rising heights from which other rules apply, as in `1200:v0.38.27,90000:v0.40`. Troupe
    /// only.
    "consensus.time_rule_changes" => time_rule_changes: Vec<(u64, TimeRule)> = "",
});

section!(Storage {
    /// Keep only the latest block's results. It saves disk, and `block_results` fails for older
    /// heights. The index needs them all, so this works only with the `null` indexer.
    "storage.discard_abci_responses" => discard_abci_responses: bool = false,
    /// Prune all but this many of the latest blocks, or more if the application's retain height asks
    /// for more. 0 leaves pruning to the application. Troupe only.
    "storage.retain_blocks" => retain_blocks: u64 = 0,
    /// Warn when the data's disk has fewer free bytes than this. 0 never warns. Troupe only.
    "storage.warn_free_bytes" => warn_free_bytes: u64 = 5368709120,
});

section!(TxIndex {
    /// `kv` indexes transactions and events for RPC to search, `psql` writes them to PostgreSQL,
    /// and `null` does neither.
    "tx_index.indexer" => indexer: Indexer = "kv",
    /// The database for `psql`, as in `postgresql://USER:PASSWORD@HOST:5432/NAME`.
    "tx_index.psql-conn" => psql_conn: String = "",
});

section!(Instrumentation {
    /// Serve metrics for Prometheus.
    "instrumentation.prometheus" => prometheus: bool = false,
    /// Where they are served, under `/metrics`.
    "instrumentation.prometheus_listen_addr" => prometheus_listen_addr: Option<HostPort> = ":26660",
    /// Most connections there at once. 0 lifts the limit.
    "instrumentation.max_open_connections" => max_open_connections: usize = 3,
    /// The first word of the metrics that CometBFT has too.
    "instrumentation.namespace" => namespace: String = "cometbft",
});

section!(Tracing {
    /// How many of the latest messages the flight recorder keeps, at about 200 bytes each. At most
    /// 10,000,000; 0 turns it off, and the history too. Troupe only.
    "tracing.recorder_messages" => recorder_messages: usize = 32768,
    /// The most that the history on disk may hold: at least 10,000,000, or 0 for no history. The default is a
    /// week of one-second blocks with 150 validators. Troupe only.
    "tracing.history_bytes" => history_bytes: u64 = 1000000000,
    /// How long the history is kept, and at least a minute. Troupe only.
    "tracing.history_age" => history_age: Duration = "168h",
    /// A validator's address and its name on each line, for `why`, `report` and the console. The file need not
    /// exist. Troupe only.
    "tracing.validator_names_file" => validator_names_file: Option<PathBuf> = "config/validator_names.txt",
    /// An OpenTelemetry collector that is sent every recorded message as a span, as in
    /// `http://127.0.0.1:4318`. Empty is none. Troupe only.
    "tracing.otlp_endpoint" => otlp_endpoint: Option<troupe_admin::Collector> = "",
});

section!(Ledger {
    /// The built-in `ledger` takes a snapshot at each multiple of this height. 0 takes none. Troupe only.
    "ledger.snapshot_interval" => snapshot_interval: u64 = 1000,
    /// How many of the latest snapshots it keeps, and at least one. Troupe only.
    "ledger.snapshots_kept" => snapshots_kept: usize = 2,
});
