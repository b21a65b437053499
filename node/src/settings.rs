//! Turns the configuration into each actor's own settings.

use std::sync::Arc;

use troupe_abci::GoBuild;
use troupe_indexer::{Backend, Postgres};
use troupe_messages::COMETBFT_VERSION;
use troupe_messages::chain::ProposerTime;
use troupe_messages::peer::{NodeInfo, PeerId};
use troupe_proto::comet::p2p::DefaultNodeInfoOther;
use troupe_runtime::Fault;

use crate::config::Config;
use crate::config::address::{HostPort, NodeId};
use crate::config::values::{Indexer, MempoolType};
use crate::{Error, home};

/// Copies the fields that have the same name on both sides.
macro_rules! copy {
    ($from:expr => $to:ident: $($field:ident),+ $(,)?) => {
        $($to.$field.clone_from(&$from.$field);)+
    };
}

fn peer_ids(ids: &[NodeId]) -> Vec<PeerId> {
    ids.iter().filter_map(|id| id.0.parse().ok()).collect()
}

fn is_indexed(config: &Config) -> bool {
    config.tx_index.indexer != Indexer::Null
}

/// The index holds no copy of the results, and catches up from the store's.
fn discards_results(config: &Config) -> bool {
    config.storage.discard_abci_responses && !is_indexed(config)
}

pub(crate) fn indexer(config: &Config, chain_id: &str) -> Result<Backend, Error> {
    Ok(match config.tx_index.indexer {
        Indexer::Kv => Backend::Kv(config.data_dir().join("tx_index.redb")),
        Indexer::Psql => {
            Backend::Psql(Postgres::new(&config.tx_index.psql_conn, chain_id).map_err(Error::new)?)
        }
        Indexer::Null => Backend::Null,
    })
}

pub(crate) fn store(config: &Config, chain_id: &str) -> troupe_store::Settings {
    let mut settings = troupe_store::Settings::new(config.data_dir(), chain_id);
    settings.retain_blocks = config.storage.retain_blocks;
    settings.keep_results = !discards_results(config);
    settings
}

pub(crate) fn signer(config: &Config, chain_id: &str) -> troupe_signer::Settings {
    troupe_signer::Settings::new(
        chain_id,
        &config.base.priv_validator_key_file,
        &config.base.priv_validator_state_file,
    )
}

pub(crate) fn executor(
    config: &Config,
    running: Option<&GoBuild>,
    proposer_time: Option<ProposerTime>,
) -> troupe_executor::Settings {
    let (file, consensus) = (config.base.genesis_file.clone(), &config.consensus);
    let releases = config.releases(running).unwrap_or_default();
    let genesis = move || {
        Ok(home::read_genesis_for(&file, &releases).map_err(|error| Fault::Halt(error.to_string()))?.0)
    };
    let mut settings = troupe_executor::Settings::new(Arc::new(genesis));
    settings.time_rules = config.time_rules(running, proposer_time);
    settings.releases = config.releases(running).unwrap_or_default();
    // A release that is only read from a binary may be that of a fork with more kinds of key.
    settings.checks_key_kinds = consensus.release.is_some();
    settings.block_time_tolerance = consensus.block_time_tolerance;
    settings.mismatch_dir = Some(config.data_dir().join("mismatch"));
    settings
}

pub(crate) fn consensus(config: &Config) -> troupe_consensus::Settings {
    let (from, mut settings) =
        (&config.consensus, troupe_consensus::Settings::new(config.data_dir().join("wal")));
    settings.double_sign_check_height = from.double_sign_check_height;
    settings.vote_without_log = from.vote_without_log;
    let named = config.p2p.unconditional_peer_ids.iter().chain(&config.p2p.private_peer_ids);
    settings.favoured_peers = named.filter_map(|id| id.0.parse().ok()).collect();
    settings.cascade_min_bytes = config.p2p.cascade_min_bytes;
    let timing = &mut settings.timing;
    timing.propose = (from.timeout_propose, from.timeout_propose_delta);
    timing.prevote = (from.timeout_prevote, from.timeout_prevote_delta);
    timing.precommit = (from.timeout_precommit, from.timeout_precommit_delta);
    timing.commit = from.timeout_commit;
    timing.peer_query_interval = from.peer_query_maj23_sleep_duration;
    copy!(from => timing: skip_timeout_commit, create_empty_blocks, create_empty_blocks_interval);
    settings
}

pub(crate) fn history(config: &Config, node: &troupe_trace::NodeName) -> Option<troupe_history::Settings> {
    let origin = troupe_history::Origin::new(
        node.id.clone(),
        node.moniker.clone(),
        node.chain_id.clone(),
        node.started_at,
    );
    let (from, mut settings) = (&config.tracing, troupe_history::Settings::new(config.history_dir(), origin));
    settings.max_bytes = from.history_bytes;
    settings.max_age = from.history_age;
    settings.pause = config.consensus.timeout_commit;
    settings.propose_timeout = (config.consensus.timeout_propose, config.consensus.timeout_propose_delta);
    settings.asks_for_names = config.is_sdk_home();
    (from.history_bytes > 0 && from.recorder_messages > 0).then_some(settings)
}

pub(crate) fn mempool(config: &Config, running: Option<&GoBuild>) -> troupe_mempool::Settings {
    let (from, mut settings) = (&config.mempool, troupe_mempool::Settings::default());
    copy!(from => settings: recheck, broadcast, size, max_txs_bytes, max_tx_bytes, cache_size);
    copy!(from => settings: keep_invalid_txs_in_cache, ttl_duration, ttl_num_blocks);
    copy!(from => settings: seen_cache_size, reap_interval, reap_max_bytes, reap_max_gas, check_tx_retry_delay);
    settings.max_batch_bytes = if from.kind == MempoolType::App { from.max_batch_bytes } else { 0 };
    settings.releases = config.releases(running).unwrap_or_default();
    settings.enabled = from.kind != MempoolType::Nop;
    settings.persistent_peers =
        config.p2p.persistent_peers.iter().filter_map(|peer| peer.id.0.parse().ok()).collect();
    settings.unconditional_peers = peer_ids(&config.p2p.unconditional_peer_ids);
    settings.max_persistent_recipients = from.max_gossip_connections_to_persistent_peers;
    settings.max_other_recipients = from.max_gossip_connections_to_non_persistent_peers;
    settings
}

pub(crate) fn mempool_recovery(config: &Config, chain_id: &str) -> troupe_mempool::Recovery {
    let dir = config.mempool.wal_dir.as_deref().filter(|_| config.mempool.kind == MempoolType::Flood);
    troupe_mempool::Recovery::new(dir, chain_id)
}

pub(crate) fn router(config: &Config) -> troupe_router::Settings {
    let (from, mut settings) = (&config.p2p, troupe_router::Settings::default());
    copy!(from => settings: max_packet_msg_payload_size, send_rate, recv_rate, allow_duplicate_ip, handshake_timeout, dial_timeout);
    settings.external_address = from.external_address.as_ref().map(ToString::to_string);
    settings.relay_max_connections = if from.relay { from.relay_max_connections } else { 0 };
    settings.relay_rate = from.relay_rate;
    settings
}

pub(crate) fn node_info(config: &Config, chain_id: &str) -> NodeInfo {
    let rpc_address = config.rpc.laddr.iter().map(ToString::to_string).collect::<Vec<_>>().join(",");
    NodeInfo {
        network: chain_id.into(),
        version: COMETBFT_VERSION.into(),
        moniker: config.base.moniker.clone(),
        other: Some(DefaultNodeInfoOther {
            tx_index: if is_indexed(config) { "on" } else { "off" }.into(),
            rpc_address,
        }),
        ..NodeInfo::default()
    }
}

/// The persistent peers that are named by id alone.
fn bare_ids(config: &Config) -> Vec<PeerId> {
    let bare = config.p2p.persistent_peers.iter().filter(|peer| peer.address.is_none());
    bare.filter_map(|peer| peer.id.0.parse().ok()).collect()
}

/// `port` is the one on which the node really listens.
pub(crate) fn discovery(config: &Config, chain_id: &str, port: u16) -> troupe_discovery::Settings {
    let (from, mut settings) = (&config.p2p, troupe_discovery::Settings::default());
    settings.chain_id = chain_id.into();
    settings.port = port;
    let external = from.external_address.as_ref().filter(|address| !address.is_any_host());
    settings.external_address = external.map(|address| (address.host.clone(), address.port));
    settings.publish_address = from.publish_address;
    settings.wanted = bare_ids(config);
    settings.private_peer_ids = peer_ids(&from.private_peer_ids);
    settings.max_dial_period = from.persistent_peers_max_dial_period;
    settings.is_relay = from.relay;
    settings.relay_allowed_ids = peer_ids(&from.relay_allowed_ids);
    settings
}

pub(crate) fn peer_manager(config: &Config) -> Result<troupe_peer_manager::Settings, Error> {
    let address = |id: &NodeId, place: &HostPort| format!("{}@{place}", id.0).parse().map_err(Error::new);
    let ids = |ids: &[NodeId]| {
        ids.iter().map(|id| id.0.parse::<PeerId>().map_err(Error::new)).collect::<Result<Vec<_>, _>>()
    };
    let (from, mut settings) = (&config.p2p, troupe_peer_manager::Settings::default());
    copy!(from => settings: persistent_peers_max_dial_period, addr_book_strict, max_num_inbound_peers, max_num_outbound_peers, pex, seed_mode);
    settings.seeds =
        from.seeds.iter().map(|seed| address(&seed.id, &seed.address)).collect::<Result<_, _>>()?;
    let placed =
        from.persistent_peers.iter().filter_map(|peer| Some(address(&peer.id, peer.address.as_ref()?)));
    settings.persistent_peers = placed.collect::<Result<_, _>>()?;
    settings.persistent_ids = bare_ids(config);
    settings.unconditional_peer_ids = ids(&from.unconditional_peer_ids)?;
    settings.private_peer_ids = ids(&from.private_peer_ids)?;
    settings.addr_book_file = Some(from.addr_book_file.clone());
    settings.book_file = Some(config.address_book());
    settings.filter_peers = config.base.filter_peers;
    Ok(settings)
}

pub(crate) fn rpc(config: &Config) -> troupe_rpc::Settings {
    let (from, mut settings) = (&config.rpc, troupe_rpc::Settings::default());
    copy!(from => settings: unsafe_routes, cors_allowed_origins, cors_allowed_methods, cors_allowed_headers);
    copy!(from => settings: max_open_connections, max_request_batch_size, max_body_bytes, max_header_bytes);
    copy!(from => settings: max_subscription_clients, max_subscriptions_per_client, subscription_buffer_size);
    copy!(from => settings: websocket_write_buffer_size, close_on_slow_client, timeout_broadcast_tx_commit);
    settings.ready_stall_timeout = from.ready_stall_timeout;
    // An SDK application in a process of its own passes its REST and gRPC clients' transactions on by this RPC.
    let serves_sdk = config.child.is_none() && config.is_sdk_home();
    if serves_sdk && from.max_body_bytes == troupe_rpc::Settings::default().max_body_bytes {
        settings.max_body_bytes = from.max_body_bytes.max(body_for_any_tx(config));
    }
    settings.tls_cert_file = from.tls_cert_file.as_ref().map(|file| file.0.clone());
    settings.tls_key_file = from.tls_key_file.as_ref().map(|file| file.0.clone());
    settings.releases = config.releases(None).unwrap_or_default();
    settings.genesis_file.clone_from(&config.base.genesis_file);
    settings.discard_abci_responses = discards_results(config);
    settings.is_indexed = is_indexed(config);
    settings
}

/// A request that carries the largest transaction, in hex as a simulation does.
fn body_for_any_tx(config: &Config) -> usize {
    config.mempool.max_tx_bytes.saturating_mul(2).saturating_add(64 * 1024)
}

/// For the RPC that only a child can reach. The application has limits of its own for its clients.
pub(crate) fn application_rpc(config: &Config) -> troupe_rpc::Settings {
    let mut settings = rpc(config);
    settings.tls_cert_file = None;
    settings.tls_key_file = None;
    settings.unsafe_routes = false;
    settings.max_open_connections = 0;
    settings.max_body_bytes = settings.max_body_bytes.max(body_for_any_tx(config)).max(32 << 20);
    settings
}
