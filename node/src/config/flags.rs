//! The flags of `start`, which are CometBFT's.

use super::keys::{self, Effect};

#[derive(Debug, Clone, Copy)]
pub(crate) struct Flag {
    /// The long name, without its dashes.
    pub(crate) name: &'static str,
    /// The key that it sets. `genesis_hash` has none: the command handles it.
    pub(crate) key: Option<&'static str>,
}

const fn flag(name: &'static str) -> Flag {
    Flag { name, key: Some(name) }
}

/// `--log_level` is not here, since every command takes it.
pub(crate) const START_FLAGS: &[Flag] = &[
    flag("moniker"),
    flag("proxy_app"),
    flag("abci"),
    flag("priv_validator_laddr"),
    flag("db_backend"),
    flag("db_dir"),
    Flag { name: "genesis_hash", key: None },
    flag("rpc.laddr"),
    flag("rpc.unsafe"),
    flag("rpc.grpc_laddr"),
    flag("rpc.pprof_laddr"),
    flag("p2p.laddr"),
    Flag { name: "p2p.external-address", key: Some("p2p.external_address") },
    flag("p2p.seeds"),
    flag("p2p.persistent_peers"),
    flag("p2p.unconditional_peer_ids"),
    flag("p2p.private_peer_ids"),
    flag("p2p.pex"),
    flag("p2p.seed_mode"),
    flag("consensus.create_empty_blocks"),
    flag("consensus.create_empty_blocks_interval"),
    flag("consensus.double_sign_check_height"),
];

impl Flag {
    pub(crate) fn help(&self) -> String {
        match self.key.and_then(keys::find) {
            None => "Refuse to start unless the genesis file has this SHA-256, in hex.".to_owned(),
            Some(key) if key.effect == Effect::Warns => format!("No effect. {}", key.help),
            Some(key) => super::render::one_line(key.help),
        }
    }

    /// Whether the flag may stand alone, meaning `true`.
    pub(crate) fn is_boolean(&self) -> bool {
        self.key.and_then(keys::find).is_some_and(|key| matches!(key.default, "true" | "false"))
    }
}
