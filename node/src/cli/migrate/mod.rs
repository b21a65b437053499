//! `troupe import` and `troupe export`.

mod answers;
mod copy;
mod export;
mod follow;
mod import;

use std::ffi::OsString;

pub(super) use export::export;
pub(super) use import::import_at_start;
use troupe_state_sync::RpcClient;

use super::say;
use crate::Error;
use crate::config::Config;

#[derive(clap::Args)]
pub(super) struct Flags {
    /// Copy through this RPC, for any db_backend. It follows a running CometBFT until that stops
    #[arg(long, value_name = "URL")]
    rpc: Option<String>,
    #[command(flatten)]
    pub(super) application: Application,
}

#[derive(clap::Args)]
pub(super) struct Application {
    /// The command that starts a Cosmos SDK application, for the settings among its flags and variables
    #[arg(last = true, value_name = "APPLICATION")]
    pub(super) words: Vec<OsString>,
}

pub(super) fn import(config: &Config, flags: &Flags) -> Result<(), Error> {
    // Parse the address here: clap's error would quote it, with its password.
    let server = flags.rpc.as_deref().map(str::parse::<RpcClient>).transpose();
    match server.map_err(|why| Error::new(format!("--rpc: {why}")))? {
        Some(server) => follow::run(config, server)?,
        None => import_at_start(config)?,
    }
    say("CometBFT's files are unchanged. Run `troupe start`; it builds the index in the background.");
    Ok(())
}
