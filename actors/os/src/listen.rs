//! TCP listeners that behave as Go's do, since settings and firewalls were written for those.

use std::io::{self, ErrorKind};
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener, ToSocketAddrs};

use socket2::{Domain, Socket, Type};

/// The kernel lowers this to `net.core.somaxconn`.
const BACKLOG: i32 = i32::MAX;

/// Listens on the first of the addresses that is free. A wildcard takes both IPv4 and IPv6.
pub fn tcp(addresses: impl ToSocketAddrs) -> io::Result<TcpListener> {
    let mut outcome = Err(io::Error::new(ErrorKind::InvalidInput, "the host has no address"));
    for address in addresses.to_socket_addrs()? {
        outcome = outcome.or_else(|_| match address.ip().is_unspecified() {
            true => bind_wildcard(address.port()),
            false => bind(address),
        });
    }
    outcome
}

/// Where it listens. A wildcard is given as `0.0.0.0`, which every machine can read and dial.
pub fn address(listener: &TcpListener) -> io::Result<SocketAddr> {
    let bound = listener.local_addr()?;
    Ok(if bound.ip().is_unspecified() { (Ipv4Addr::UNSPECIFIED, bound.port()).into() } else { bound })
}

fn bind_wildcard(port: u16) -> io::Result<TcpListener> {
    match bind((Ipv6Addr::UNSPECIFIED, port).into()) {
        // The machine has no IPv6.
        Err(error) if error.kind() != ErrorKind::AddrInUse => bind((Ipv4Addr::UNSPECIFIED, port).into()),
        outcome => outcome,
    }
}

fn bind(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = Socket::new(Domain::for_address(address), Type::STREAM, None)?;
    if address.is_ipv6() {
        socket.set_only_v6(false)?;
    }
    socket.set_reuse_address(true)?;
    socket.bind(&address.into())?;
    socket.listen(BACKLOG)?;
    Ok(socket.into())
}

#[cfg(test)]
mod tests {
    use std::net::TcpStream;
    use std::time::Duration;

    use super::*;

    #[test]
    fn a_wildcard_takes_every_family_that_the_machine_has() -> io::Result<()> {
        let listener = tcp("0.0.0.0:0")?;
        let bound = address(&listener)?;
        assert_eq!(bound.ip(), Ipv4Addr::UNSPECIFIED);
        TcpStream::connect((Ipv4Addr::LOCALHOST, bound.port()))?;
        let has_ipv6 = TcpListener::bind((Ipv6Addr::LOCALHOST, 0)).is_ok();
        assert_eq!(TcpStream::connect((Ipv6Addr::LOCALHOST, bound.port())).is_ok(), has_ipv6);
        assert_eq!(tcp(bound).map(drop).map_err(|error| error.kind()), Err(ErrorKind::AddrInUse));
        Ok(())
    }

    #[test]
    fn a_burst_of_clients_waits_to_be_accepted() -> io::Result<()> {
        let listener = tcp("127.0.0.1:0")?;
        let connect = |_| TcpStream::connect_timeout(&listener.local_addr()?, Duration::from_secs(10));
        assert_eq!((0..300).map(connect).collect::<io::Result<Vec<_>>>()?.len(), 300);
        Ok(())
    }
}
