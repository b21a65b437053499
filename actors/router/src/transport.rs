//! What carries bytes between nodes.

use std::io;
use std::net::SocketAddr;

use futures_util::future::BoxFuture;
use futures_util::stream::BoxStream;
use tokio::io::{AsyncRead, AsyncWrite};

pub(crate) type Source = Box<dyn AsyncRead + Send + Unpin>;
pub(crate) type Sink = Box<dyn AsyncWrite + Send + Unpin>;

/// A reliable stream of bytes to another node. The router encrypts and authenticates it.
pub struct Link {
    pub(crate) source: Source,
    pub(crate) sink: Sink,
    pub(crate) remote: SocketAddr,
    /// Whether `remote` is a relay, which passes the bytes on.
    pub(crate) is_relayed: bool,
}

impl Link {
    /// The two halves of a stream whose other end is at `remote`.
    pub fn new(
        source: impl AsyncRead + Send + Unpin + 'static,
        sink: impl AsyncWrite + Send + Unpin + 'static,
        remote: SocketAddr,
    ) -> Self {
        let remote = SocketAddr::new(remote.ip().to_canonical(), remote.port());
        Self { source: Box::new(source), sink: Box::new(sink), remote, is_relayed: false }
    }
}

/// Makes and takes links. It outlives the router, which uses it again at each start.
pub trait Transport: Send + Sync + 'static {
    /// Where it listens.
    fn local_address(&self) -> SocketAddr;

    /// The links that other nodes open. The router keeps polling the stream after an error.
    fn incoming(&self) -> io::Result<BoxStream<'static, io::Result<Link>>>;

    /// Opens a link, resolving `host` if it is a name.
    fn dial(&self, host: &str, port: u16) -> BoxFuture<'static, io::Result<Link>>;
}
