//! TCP whose outgoing bytes can be held back.

use std::io;
use std::net::{SocketAddr, TcpListener};
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::BoxFuture;
use futures_util::stream::{self, BoxStream};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::Instant;
use troupe_node::{Link, Transport};

pub type Delay = Arc<dyn Fn() -> Duration + Send + Sync>;

pub struct SlowTcp(pub TcpListener, pub Delay);

fn link(stream: TcpStream, delay: Delay) -> io::Result<Link> {
    stream.set_nodelay(true)?;
    let remote = stream.peer_addr()?;
    let (source, mut wire) = stream.into_split();
    let (sink, mut written) = tokio::io::duplex(1 << 16);
    let (hold, mut held) = tokio::sync::mpsc::channel(1024);
    tokio::spawn(async move {
        let mut bytes = Vec::with_capacity(1 << 16);
        while written.read_buf(&mut bytes).await.ok()? > 0 {
            hold.send((Instant::now() + delay(), bytes.clone())).await.ok()?;
            bytes.clear();
        }
        Some(())
    });
    tokio::spawn(async move {
        while let Some((due, bytes)) = held.recv().await {
            tokio::time::sleep_until(due).await;
            wire.write_all(&bytes).await.ok()?;
        }
        Some(())
    });
    Ok(Link::new(source, sink, remote))
}

impl Transport for SlowTcp {
    fn local_address(&self) -> SocketAddr {
        self.0.local_addr().expect("an address")
    }

    fn incoming(&self) -> io::Result<BoxStream<'static, io::Result<Link>>> {
        self.0.set_nonblocking(true)?;
        let (listener, delay) =
            (tokio::net::TcpListener::from_std(self.0.try_clone()?)?, Arc::clone(&self.1));
        Ok(Box::pin(stream::poll_fn(move |cx| {
            listener
                .poll_accept(cx)
                .map(|new| Some(new.and_then(|(stream, _)| link(stream, Arc::clone(&delay)))))
        })))
    }

    fn dial(&self, host: &str, port: u16) -> BoxFuture<'static, io::Result<Link>> {
        let (host, delay) = (host.to_owned(), Arc::clone(&self.1));
        Box::pin(async move { link(TcpStream::connect((host, port)).await?, delay) })
    }
}
