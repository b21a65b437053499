//! Addresses as settings spell them. Host names stay unresolved until they are used.

use std::fmt;
use std::net::{IpAddr, Ipv6Addr};
use std::path::{Path, PathBuf};

use troupe_abci::Endpoint;
use troupe_signer::NoisePeer;

use super::values::Value;

/// A TCP endpoint. It displays as `host:port`, ready to bind or dial.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct HostPort {
    /// A name or an IP address, without brackets.
    pub(crate) host: String,
    pub(crate) port: u16,
}

/// A TCP or Unix socket address. It displays with its scheme.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Address {
    Tcp(HostPort),
    /// Relative to the working directory, as the program at the other end takes it.
    Unix(PathBuf),
}

/// Where a remote signer dials in.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct SignerAddress {
    pub(crate) address: Address,
    /// The one signer that a `noise://` address admits.
    pub(crate) noise_peer: Option<NoisePeer>,
}

impl Value for SignerAddress {
    fn parse(text: &str, home: &Path) -> Result<Self, String> {
        let Some(rest) = text.strip_prefix("noise://") else {
            return Ok(Self { address: Address::parse(text, home)?, noise_peer: None });
        };
        let (peer, address) = rest.rsplit_once('@').ok_or("use noise://SIGNER_PEER_ID@HOST:PORT")?;
        Ok(Self { address: Address::Tcp(HostPort::parse(address, home)?), noise_peer: Some(peer.parse()?) })
    }
}

/// Forty lower-case hex digits.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct NodeId(pub(crate) String);

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct PeerAddress {
    pub(crate) id: NodeId,
    pub(crate) address: HostPort,
}

/// A peer to stay connected to. One without an address is looked up.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct PersistentPeer {
    pub(crate) id: NodeId,
    pub(crate) address: Option<HostPort>,
}

impl HostPort {
    pub(crate) fn is_any_host(&self) -> bool {
        self.host.parse().is_ok_and(|ip: IpAddr| ip.is_unspecified())
    }

    /// Whether listeners on the two addresses would conflict.
    pub(super) fn overlaps(&self, other: &Self) -> bool {
        let host = |at: &Self| if at.host == "localhost" { "127.0.0.1".to_owned() } else { at.host.clone() };
        self.port != 0
            && self.port == other.port
            && (host(self) == host(other) || self.is_any_host() || other.is_any_host())
    }
}

impl Address {
    pub(crate) fn endpoint(&self) -> Endpoint {
        match self {
            Self::Tcp(address) => Endpoint::Tcp(address.to_string()),
            Self::Unix(path) => Endpoint::Unix(path.clone()),
        }
    }
}

impl Value for HostPort {
    fn parse(text: &str, _: &Path) -> Result<Self, String> {
        let fix = "use HOST:PORT or tcp://HOST:PORT, with a port up to 65535 and an IPv6 host in brackets";
        let (host, port) = text.strip_prefix("tcp://").unwrap_or(text).rsplit_once(':').ok_or(fix)?;
        let host = match host.strip_prefix('[').and_then(|host| host.strip_suffix(']')) {
            Some(ip) if ip.parse::<Ipv6Addr>().is_ok() => ip,
            None if host.is_empty() => "0.0.0.0",
            None if host.chars().all(|c| c.is_ascii_alphanumeric() || ".-_".contains(c)) => host,
            _ => return Err(fix.to_owned()),
        };
        Ok(Self { host: host.to_owned(), port: port.parse().map_err(|_| fix)? })
    }
}

impl Value for Address {
    fn parse(text: &str, home: &Path) -> Result<Self, String> {
        match text.strip_prefix("unix://") {
            Some("") => Err("give the socket's path after unix://".to_owned()),
            Some(path) => Ok(Self::Unix(path.into())),
            None => HostPort::parse(text, home).map(Self::Tcp),
        }
    }
}

impl Value for NodeId {
    fn parse(text: &str, _: &Path) -> Result<Self, String> {
        if text.len() != 40 || !text.bytes().all(|byte| byte.is_ascii_hexdigit()) {
            return Err("use the 40 hex digits that `show-node-id` prints as the id".to_owned());
        }
        Ok(Self(text.to_ascii_lowercase()))
    }
}

impl Value for PeerAddress {
    fn parse(text: &str, home: &Path) -> Result<Self, String> {
        let text =
            text.split_once("://").filter(|(scheme, _)| !scheme.contains('@')).map_or(text, |(_, rest)| rest);
        let (id, address) = text
            .split_once('@')
            .filter(|(_, address)| !address.starts_with(':'))
            .ok_or("use ID@HOST:PORT")?;
        Ok(Self { id: NodeId::parse(id, home)?, address: HostPort::parse(address, home)? })
    }
}

impl Value for PersistentPeer {
    fn parse(text: &str, home: &Path) -> Result<Self, String> {
        if text.bytes().all(|byte| byte.is_ascii_hexdigit()) {
            return Ok(Self { id: NodeId::parse(text, home)?, address: None });
        }
        PeerAddress::parse(text, home).map(|peer| Self { id: peer.id, address: Some(peer.address) })
    }
}

impl fmt::Display for HostPort {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.host.contains(':') {
            write!(f, "[{}]:{}", self.host, self.port)
        } else {
            write!(f, "{}:{}", self.host, self.port)
        }
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Tcp(address) => write!(f, "tcp://{address}"),
            Self::Unix(path) => write!(f, "unix://{}", path.display()),
        }
    }
}
