//! The requests that a gateway is sent.

use std::net::{IpAddr, Ipv4Addr, SocketAddr, UdpSocket};
use std::time::Duration;

use igd_next::aio::tokio::{Tokio, search_gateway};
use igd_next::{AddPortError, GatewayIpVersion, PortMappingProtocol, SearchOptions};

/// Gateways must answer a search within 3 seconds.
pub(crate) const SEARCH_TIME: Duration = Duration::from_secs(4);
const DESCRIPTION: &str = "Troupe";
/// How many ports after the node's own are tried, if another machine has that one.
const OTHER_PORTS: u16 = 15;

/// A UPnP gateway on the local network.
#[derive(Clone, Debug)]
pub struct Gateway {
    device: igd_next::aio::Gateway<Tokio>,
    /// This machine's address, as the gateway sees it.
    local_ip: IpAddr,
}

/// A port that a gateway forwards.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Mapping {
    /// Where other nodes dial.
    pub external: SocketAddr,
    /// Whether the gateway refused a lease, and so keeps the mapping until it is removed.
    pub is_permanent: bool,
}

impl Gateway {
    /// Searches the network of `listen_ip`, or that of the default route if it is unspecified.
    pub async fn find(listen_ip: IpAddr) -> Result<Self, String> {
        if listen_ip.is_loopback() || (listen_ip.is_ipv6() && !listen_ip.is_unspecified()) {
            return Err(format!(
                "a gateway cannot forward to {listen_ip}. Set p2p.laddr to tcp://0.0.0.0:PORT"
            ));
        }
        let from =
            SocketAddr::new(if listen_ip.is_ipv4() { listen_ip } else { Ipv4Addr::UNSPECIFIED.into() }, 0);
        let mut options = SearchOptions::default();
        options.bind_addr = from;
        options.timeout = Some(SEARCH_TIME);
        options.gateway_ip_version = GatewayIpVersion::V4;
        let device = search_gateway(options).await.map_err(|error| {
            format!(
                "no UPnP gateway was found ({error}). Turn UPnP on in the router, or forward the port by hand"
            )
        })?;
        // Connecting a UDP socket sends nothing, and only picks the route.
        let route =
            UdpSocket::bind(from).and_then(|socket| socket.connect(device.addr).and(socket.local_addr()));
        let local_ip = route.map_err(|error| format!("there is no route to {}: {error}", device.addr))?.ip();
        Ok(Self { device, local_ip })
    }

    /// Where the gateway takes requests.
    pub fn address(&self) -> SocketAddr {
        self.device.addr
    }

    /// The kind of service that it offers.
    pub fn service(&self) -> &str {
        &self.device.service_type
    }

    /// The gateway's address on its outer side.
    pub async fn external_ip(&self) -> Result<IpAddr, String> {
        match self.device.get_external_ip().await {
            Ok(ip) if !ip.is_unspecified() => Ok(ip),
            Ok(_) => Err("the gateway has no external address. Check its own connection".into()),
            Err(error) => Err(format!("the gateway does not tell its external address: {error}")),
        }
    }

    /// Forwards `first`, or else one of the ports after it, to this machine's `port`. Doing so again renews the lease.
    pub async fn map(&self, first: u16, port: u16, lease: Duration) -> Result<Mapping, String> {
        let (ip, local) = (self.external_ip().await?, SocketAddr::new(self.local_ip, port));
        let add = |external, seconds| {
            self.device.add_port(PortMappingProtocol::TCP, external, local, seconds, DESCRIPTION)
        };
        for external in first..=first.saturating_add(OTHER_PORTS) {
            let mut added = add(external, lease.as_secs() as u32).await;
            let is_permanent = matches!(added, Err(AddPortError::OnlyPermanentLeasesSupported));
            if is_permanent {
                added = add(external, 0).await;
            }
            match added {
                Ok(()) => return Ok(Mapping { external: SocketAddr::new(ip, external), is_permanent }),
                Err(AddPortError::PortInUse) => {}
                Err(error) => {
                    return Err(format!(
                        "the gateway will not forward port {external} ({error}). Forward it by hand"
                    ));
                }
            }
        }
        Err(format!(
            "the gateway's port {first} and the next {OTHER_PORTS} are taken. Change the port in p2p.laddr"
        ))
    }

    /// Stops the forwarding.
    pub async fn unmap(&self, mapping: Mapping) -> Result<(), String> {
        let port = mapping.external.port();
        let removed = self.device.remove_port(PortMappingProtocol::TCP, port).await;
        removed.map_err(|error| format!("the gateway did not remove the mapping of port {port}: {error}"))
    }
}
