//! What an IP address says about who holds it.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

/// The IPv4 /16 or IPv6 /32 of an address, which is about what one party can cheaply control.
pub fn network(ip: IpAddr) -> IpAddr {
    match ip {
        IpAddr::V4(ip) => Ipv4Addr::from_bits(ip.to_bits() >> 16 << 16).into(),
        IpAddr::V6(ip) => Ipv6Addr::from_bits(ip.to_bits() >> 96 << 96).into(),
    }
}

/// Whether the address is a public one.
pub fn is_routable(ip: IpAddr) -> bool {
    match ip.to_canonical() {
        IpAddr::V4(ip) => !(ip.is_private() || ip.is_loopback() || ip.is_link_local() || ip.octets()[0] == 0),
        IpAddr::V6(ip) => {
            let is_reserved = matches!(ip.segments(), [0x2001, 0xdb8 | 0x10..=0x1f, ..]);
            !(is_reserved || ip.is_loopback() || ip.is_unique_local() || ip.is_unicast_link_local())
        }
    }
}
