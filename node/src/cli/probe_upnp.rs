//! `troupe probe-upnp`: reports what the gateway offers.

use std::net::{Ipv4Addr, TcpListener};
use std::time::Duration;

use troupe_messages::peer::networks::is_routable;
use troupe_upnp::Gateway;

use super::{escape_controls, say};
use crate::Error;

const LEASE: Duration = Duration::from_secs(60);

pub(super) fn run() -> Result<(), Error> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(Error::new)?;
    runtime.block_on(probe()).map_err(Error::new)
}

async fn probe() -> Result<(), String> {
    let gateway = Gateway::find(Ipv4Addr::UNSPECIFIED.into()).await?;
    say(escape_controls(&format!("Gateway: {}, with {}", gateway.address(), gateway.service())));
    let ip = gateway.external_ip().await?;
    say(format!("External address: {ip}"));
    if !is_routable(ip) {
        say(
            "That address is private, so the gateway is behind another NAT. A mapping alone will not be enough.",
        );
    }
    // The trial uses a port of its own, so that it neither exposes a service nor removes a running node's mapping.
    let listener = TcpListener::bind((Ipv4Addr::UNSPECIFIED, 0)).map_err(|error| error.to_string())?;
    let port = listener.local_addr().map_err(|error| error.to_string())?.port();
    let mapping = gateway.map(port, port, LEASE).await?;
    gateway.unmap(mapping).await?;
    let leases = if mapping.is_permanent { "only without a lease" } else { "with leases" };
    say(format!("Port mapping: works, {leases}. Set p2p.upnp = true to use it."));
    Ok(())
}
