//! A transport between nodes in one process.

use std::collections::HashMap;
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;

use futures_util::future::{self, BoxFuture};
use futures_util::stream::{self, BoxStream};
use parking_lot::Mutex;
use tokio::sync::mpsc;

use crate::transport::{Link, Transport};

const BACKLOG: usize = 256;
const PIPE_BYTES: usize = 128 * 1024;

/// A network with no sockets. Its addresses are only labels.
#[derive(Clone, Default)]
pub struct MemoryNetwork(Arc<Mutex<HashMap<SocketAddr, mpsc::Sender<Link>>>>);

impl MemoryNetwork {
    /// The transport of the node at `address`.
    pub fn transport(&self, address: SocketAddr) -> MemoryTransport {
        MemoryTransport { network: self.clone(), address }
    }
}

/// One node's place in a [`MemoryNetwork`].
pub struct MemoryTransport {
    network: MemoryNetwork,
    address: SocketAddr,
}

impl MemoryTransport {
    fn connect(&self, host: &str, port: u16) -> Option<Link> {
        let remote = SocketAddr::new(host.parse().ok()?, port);
        let (near, far) = tokio::io::duplex(PIPE_BYTES);
        let (source, sink) = tokio::io::split(far);
        self.network.0.lock().get(&remote)?.try_send(Link::new(source, sink, self.address)).ok()?;
        let (source, sink) = tokio::io::split(near);
        Some(Link::new(source, sink, remote))
    }
}

impl Transport for MemoryTransport {
    fn local_address(&self) -> SocketAddr {
        self.address
    }

    fn incoming(&self) -> io::Result<BoxStream<'static, io::Result<Link>>> {
        let (sender, mut links) = mpsc::channel(BACKLOG);
        self.network.0.lock().insert(self.address, sender);
        Ok(Box::pin(stream::poll_fn(move |cx| links.poll_recv(cx).map(|link| link.map(Ok)))))
    }

    fn dial(&self, host: &str, port: u16) -> BoxFuture<'static, io::Result<Link>> {
        Box::pin(future::ready(self.connect(host, port).ok_or(io::ErrorKind::ConnectionRefused.into())))
    }
}
