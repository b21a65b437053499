//! What state sync is given: its settings, and word of the blocks that peers have.

use std::sync::Arc;

use troupe_messages::chain::Invalid;
use troupe_messages::peer::{PeerEvent, Route};
use troupe_messages::roles::Roles;
use troupe_messages::state_sync::StateSyncMessage;
use troupe_runtime::Fault;
use troupe_state_sync::{Settings, Trust};

use crate::config::Config;
use crate::home;
use crate::setup::Parts;

pub(crate) fn settings(
    Parts { config, chain_id, name, is_state_syncing, .. }: &Parts,
) -> Result<Settings, Fault> {
    let (from, mut settings) = (&config.state_sync, Settings::new(chain_id, config.data_dir()));
    if let Some(shared) = &from.temp_dir {
        settings.chunk_dir = shared.join(format!("troupe-chunks-{}", name.id));
    }
    settings.discovery_time = from.discovery_time;
    settings.chunk_request_timeout = from.chunk_request_timeout;
    settings.chunk_fetchers = from.chunk_fetchers;
    settings.max_snapshot_chunks = from.max_snapshot_chunks;
    settings.is_restoring = Arc::clone(is_state_syncing);
    let trust = from.enable.then(|| trust(config)).transpose();
    settings.trust = trust.map_err(|why| Fault::halt(why, "Mend [statesync] in config.toml"))?;
    Ok(settings)
}

/// Has the route of block sync tell state sync which blocks each peer has.
pub(crate) fn sharing_block_ranges(route: Route, config: &Config, roles: &Roles) -> Route {
    if !config.state_sync.enable {
        return route;
    }
    let state_sync = roles.state_sync.mailbox().clone();
    route.observed(move |event| {
        if let PeerEvent::Received { peer, bytes, .. } = event
            && let Some(heights) = troupe_block_pool::claimed_heights(bytes)
        {
            let _asked_again_next_period = state_sync.tell(StateSyncMessage::PeerBlocks(peer.id(), heights));
        }
    })
}

fn trust(config: &Config) -> Result<Trust, Invalid> {
    let (from, file) = (&config.state_sync, config.base.genesis_file.clone());
    let initial_height = move || match home::read_genesis(&file) {
        Ok(genesis) => Ok(genesis.initial_height),
        Err(error) => Err(Fault::Halt(error.to_string())),
    };
    let mut trust = Trust::new(from.trust_height, from.trust_hash.parse()?, Arc::new(initial_height));
    trust.period = from.trust_period;
    trust.rpc_servers = from.rpc_servers.iter().map(|server| server.parse()).collect::<Result<_, _>>()?;
    Ok(trust)
}
