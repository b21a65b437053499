//! The rules that a value's type does not express, and those between values.

use super::address::Address;
use super::keys::{self, Effect};
use super::sources::Sources;
use super::values::{Indexer, MempoolType, ProxyApp};
use super::{Config, ConfigError};

pub(super) fn run(config: &Config, sources: &mut Sources) -> Result<(), ConfigError> {
    unused_keys(sources)?;
    single_values(config, sources)?;
    pairs(config, sources)?;
    addresses(config, sources)?;
    state_sync(config, sources)?;
    discovery(config, sources)?;
    if config.tx_index.indexer == Indexer::Psql
        && let Err(why) = troupe_indexer::Postgres::new(&config.tx_index.psql_conn, "")
    {
        // The error is put on this key, since the other's value may hold a password.
        let fix = format!("set tx_index.psql-conn to postgresql://USER:PASSWORD@HOST:PORT/NAME ({why})");
        return Err(sources.error("tx_index.indexer", &fix));
    }
    if config.storage.discard_abci_responses && config.tx_index.indexer != Indexer::Null {
        sources.warn("storage.discard_abci_responses", "has no effect unless tx_index.indexer is \"null\"");
    }
    if config.mempool.wal_dir.is_some() && config.mempool.kind != MempoolType::Flood {
        sources.warn("mempool.wal_dir", "has no effect unless mempool.type is \"flood\"");
    }
    if config.p2p.seed_mode && !config.p2p.pex {
        sources.warn("p2p.seed_mode", "has no effect while p2p.pex is false");
    }
    Ok(())
}

fn unused_keys(sources: &mut Sources) -> Result<(), ConfigError> {
    for key in keys::all() {
        match key.effect {
            Effect::Warns if sources.is_changed(&key) => {
                sources.warn(key.name, &format!("has no effect. {}", key.help))
            }
            Effect::Refused if sources.is_changed(&key) => {
                return Err(sources.error(key.name, &format!("{} Set it to {}.", key.help, key.default)));
            }
            _ => {}
        }
    }
    Ok(())
}

fn single_values(config: &Config, sources: &Sources) -> Result<(), ConfigError> {
    let Config { base, rpc, p2p, consensus, .. } = config;
    let require = |holds: bool, key, fix| if holds { Ok(()) } else { Err(sources.error(key, fix)) };
    if let Err(error) = crate::logging::parse_level(&base.log_level) {
        return Err(sources.error("log_level", &error.to_string()));
    }
    let retained = config.storage.retain_blocks;
    require(retained == 0 || retained >= 100, "storage.retain_blocks", "use 100 or more, or 0 for no limit")?;
    let tracing = &config.tracing;
    require(tracing.recorder_messages <= 10_000_000, "tracing.recorder_messages", "use at most 10000000")?;
    let is_enough = tracing.history_bytes == 0 || tracing.history_bytes >= 10_000_000;
    require(is_enough, "tracing.history_bytes", "use 10000000 or more, or 0 for no history")?;
    require(
        tracing.history_age.as_secs() >= 60,
        "tracing.history_age",
        "use \"1m\" or more; for no history, set tracing.history_bytes = 0",
    )?;
    let has_source = tracing.otlp_endpoint.is_none() || tracing.recorder_messages > 0;
    require(has_source, "tracing.recorder_messages", "tracing.otlp_endpoint needs the recorder; use 32768")?;
    let printable = base.moniker.chars().all(|c| matches!(c, ' '..='~'));
    require(
        printable && !base.moniker.is_empty(),
        "moniker",
        "use a name in printable ASCII; peers refuse any other",
    )?;
    for (key, path) in files(config) {
        require(*path != config.home, key, "name a file")?;
    }
    require(
        rpc.subscription_buffer_size >= 100,
        "rpc.experimental_subscription_buffer_size",
        "use 100 or more",
    )?;
    require(
        p2p.max_packet_msg_payload_size > 0,
        "p2p.max_packet_msg_payload_size",
        "no message would fit; use 1024, or what the peers use",
    )?;
    require(
        !consensus.block_time_tolerance.is_zero(),
        "consensus.block_time_tolerance",
        "use a duration above 0, such as \"1m\"",
    )?;
    let is_paced = config.mempool.kind != MempoolType::App || !config.mempool.reap_interval.is_zero();
    require(is_paced, "mempool.reap_interval", "use a duration above 0, such as \"500ms\"")?;
    let fix = "use heights from 1 up, each above the one before";
    require(are_rising(&consensus.time_rule_changes), "consensus.time_rule_changes", fix)?;
    require(are_rising(&consensus.release_changes), "consensus.release_changes", fix)?;
    let has_first = consensus.release.is_some() || consensus.release_changes.is_empty();
    require(has_first, "consensus.release_changes", "set consensus.release too, for the heights before these")
}

fn are_rising<T>(changes: &[(u64, T)]) -> bool {
    changes.iter().all(|change| change.0 > 0) && changes.is_sorted_by(|a, b| a.0 < b.0)
}

fn state_sync(config: &Config, sources: &mut Sources) -> Result<(), ConfigError> {
    let sync = &config.state_sync;
    let require = |holds: bool, key, fix| if holds { Ok(()) } else { Err(sources.error(key, fix)) };
    let chunks = (1..=10_000_000).contains(&sync.max_snapshot_chunks);
    require(chunks, "statesync.max_snapshot_chunks", "use from 1 to 10000000")?;
    if !sync.enable {
        return Ok(());
    }
    require(
        sync.trust_height > 0,
        "statesync.trust_height",
        "state sync needs the height of a block that you trust",
    )?;
    require(
        sync.trust_hash.parse::<troupe_messages::chain::Hash>().is_ok(),
        "statesync.trust_hash",
        "state sync needs the 64 hex digits of block_id.hash, from /block?height=TRUST_HEIGHT of a node that you trust",
    )?;
    for (key, span) in [
        ("statesync.trust_period", sync.trust_period),
        ("statesync.discovery_time", sync.discovery_time),
        ("statesync.chunk_request_timeout", sync.chunk_request_timeout),
    ] {
        require(!span.is_zero(), key, "use a duration above 0")?;
    }
    require((1..=128).contains(&sync.chunk_fetchers), "statesync.chunk_fetchers", "use from 1 to 128")?;
    for (place, server) in sync.rpc_servers.iter().enumerate() {
        if let Err(why) = server.parse::<troupe_state_sync::RpcClient>() {
            // The error is put on this key, since the other's value may hold a password.
            let fix = format!("in entry {} of statesync.rpc_servers, {why}", place + 1);
            return Err(sources.error("statesync.enable", &fix));
        }
    }
    if sync.rpc_servers.len() == 1 {
        sources.warn(
            "statesync.enable",
            "has no witness to notice a fork: add a second of statesync.rpc_servers",
        );
    }
    Ok(())
}

fn discovery(config: &Config, sources: &Sources) -> Result<(), ConfigError> {
    let p2p = &config.p2p;
    let has_bare_id = p2p.persistent_peers.iter().any(|peer| peer.address.is_none());
    for (key, is_used, fix) in [
        ("p2p.persistent_peers", has_bare_id, "a peer is found by its id only over the extra channels"),
        ("p2p.publish_address", p2p.publish_address, "the address is published only over the extra channels"),
        ("p2p.relay", p2p.relay, "peers ask for a relay only over the extra channels"),
    ] {
        if is_used && !p2p.extra_channels {
            return Err(sources.conflict([key, "p2p.extra_channels"], &format!("{fix}, so turn those on")));
        }
    }
    if p2p.relay_max_connections == 0 {
        return Err(
            sources.error("p2p.relay_max_connections", "use 1 or more; for no relay, set p2p.relay = false")
        );
    }
    Ok(())
}

fn files(config: &Config) -> [(&'static str, &std::path::PathBuf); 5] {
    [
        ("genesis_file", &config.base.genesis_file),
        ("priv_validator_key_file", &config.base.priv_validator_key_file),
        ("priv_validator_state_file", &config.base.priv_validator_state_file),
        ("node_key_file", &config.base.node_key_file),
        ("p2p.addr_book_file", &config.p2p.addr_book_file),
    ]
}

fn pairs(config: &Config, sources: &Sources) -> Result<(), ConfigError> {
    let Config { rpc, mempool, consensus, .. } = config;
    let require = |holds: bool, keys, fix| if holds { Ok(()) } else { Err(sources.conflict(keys, fix)) };
    require(
        rpc.websocket_write_buffer_size >= rpc.subscription_buffer_size,
        ["rpc.experimental_websocket_write_buffer_size", "rpc.experimental_subscription_buffer_size"],
        "make the write buffer at least as large as the subscription buffer",
    )?;
    require(
        rpc.tls_cert_file.is_some() == rpc.tls_key_file.is_some(),
        ["rpc.tls_cert_file", "rpc.tls_key_file"],
        "set both for HTTPS, or neither for HTTP",
    )?;
    require(
        mempool.kind != MempoolType::Flood || mempool.max_tx_bytes <= mempool.max_txs_bytes,
        ["mempool.max_tx_bytes", "mempool.max_txs_bytes"],
        "make max_txs_bytes at least max_tx_bytes, so that the largest transaction fits",
    )?;
    require(
        mempool.kind != MempoolType::Nop || consensus.create_empty_blocks,
        ["mempool.type", "consensus.create_empty_blocks"],
        "no transaction would ever start a block, so create empty blocks or use \"flood\"",
    )?;
    let files = files(config);
    for (index, (key, path)) in files.iter().enumerate() {
        for (other_key, other) in &files[..index] {
            require(path != other, [key, other_key], "give each a file of its own")?;
        }
    }
    Ok(())
}

fn addresses(config: &Config, sources: &Sources) -> Result<(), ConfigError> {
    let p2p = Address::Tcp(config.p2p.laddr.clone());
    let mut taken = vec![("p2p.laddr", &p2p)];
    taken.extend(config.rpc.laddr.iter().map(|address| ("rpc.laddr", address)));
    let has_private_socket =
        config.child.as_ref().is_some_and(|child| child.sdk.is_some() || config.has_default_proxy_app);
    if let (ProxyApp::Remote(address), false) = (&config.base.proxy_app, has_private_socket) {
        // An application on another machine may use any port.
        let is_local = match address {
            Address::Tcp(at) => at.is_any_host() || ["localhost", "127.0.0.1", "::1"].contains(&&*at.host),
            Address::Unix(_) => true,
        };
        taken.extend(is_local.then_some(("proxy_app", address)));
    }
    for (index, (key, address)) in taken.iter().enumerate() {
        for (other_key, other) in &taken[..index] {
            let overlap = match (address, other) {
                (Address::Tcp(one), Address::Tcp(other)) => one.overlaps(other),
                _ => address == other,
            };
            if overlap {
                return Err(sources.conflict([key, other_key], "give each a port or socket of its own"));
            }
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn state_sync_names_the_setting_that_it_cannot_work_with() {
        let (home, hash) = (tempfile::tempdir().unwrap(), "ab".repeat(32));
        let load = |key: &str, value: &str| {
            let flags = [("enable", "true"), ("trust_height", "5"), ("trust_hash", &hash), (key, value)];
            let flags = flags.map(|(key, value)| (format!("statesync.{key}"), value.to_owned()));
            Config::load_with(home.path(), &Default::default(), &flags).map(|(_, warnings)| warnings.len())
        };
        assert_eq!(load("rpc_servers", "").unwrap(), 0);
        assert_eq!(load("rpc_servers", "localhost:1,tcp://user:secret@[::1]:2/rpc").unwrap(), 0);
        assert_eq!(load("rpc_servers", "localhost:1").unwrap(), 1);
        for (key, value) in [
            ("trust_height", "0"),
            ("trust_hash", "abcd"),
            ("trust_period", "0s"),
            ("discovery_time", "0s"),
            ("chunk_request_timeout", "0s"),
            ("chunk_fetchers", "0"),
            ("max_snapshot_chunks", "0"),
            ("rpc_servers", "localhost:1,ftp://user:secret@localhost"),
        ] {
            let error = load(key, value).unwrap_err().to_string();
            assert!(error.contains(key) && !error.contains("secret"), "{error}");
        }
    }
}
