//! The transport that CometBFT nodes use.

use std::io;
use std::net::{SocketAddr, TcpListener};

use futures_util::future::BoxFuture;
use futures_util::stream::{self, BoxStream};
use tokio::net::TcpStream;
use troupe_os::descriptors::{self, Remote};

use crate::transport::{Link, Transport};

/// TCP, on a socket that stays bound while the router restarts.
#[derive(Debug)]
pub struct TcpTransport {
    listener: TcpListener,
    address: SocketAddr,
}

impl TcpTransport {
    /// Takes over a bound socket.
    pub fn new(listener: TcpListener) -> io::Result<Self> {
        listener.set_nonblocking(true)?;
        Ok(Self { address: troupe_os::listen::address(&listener)?, listener })
    }
}

impl Transport for TcpTransport {
    fn local_address(&self) -> SocketAddr {
        self.address
    }

    fn incoming(&self) -> io::Result<BoxStream<'static, io::Result<Link>>> {
        let listener = tokio::net::TcpListener::from_std(self.listener.try_clone()?)?;
        Ok(Box::pin(stream::poll_fn(move |cx| {
            let admit = |(stream, remote)| Ok(link(descriptors::admit(stream, Remote::Peer)?, remote));
            listener.poll_accept(cx).map(|accepted| Some(accepted.and_then(admit)))
        })))
    }

    fn dial(&self, host: &str, port: u16) -> BoxFuture<'static, io::Result<Link>> {
        let host = host.to_owned();
        Box::pin(async move {
            let stream = TcpStream::connect((host, port)).await?;
            let remote = stream.peer_addr()?;
            Ok(link(stream, remote))
        })
    }
}

fn link(stream: TcpStream, remote: SocketAddr) -> Link {
    let _only_speed_depends_on_it = stream.set_nodelay(true);
    // Keep the kernel's unsent data small, since a vote cannot overtake what is already there.
    #[cfg(target_os = "linux")]
    let _only_speed_depends_on_it = socket2::SockRef::from(&stream).set_tcp_notsent_lowat(128 * 1024);
    let (source, sink) = stream.into_split();
    // A listener of both families gives an IPv4 peer as an IPv6 address.
    Link::new(source, sink, SocketAddr::new(remote.ip().to_canonical(), remote.port()))
}
