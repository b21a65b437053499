//! Reaches peers over Unix sockets, in which a port stands for a file in one directory.
//!
//! `SOCKETS=$(mktemp -d) cargo run -p troupe-node --example transport -- devnet --validators 2`

use std::io;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::process::ExitCode;

use futures_util::future::BoxFuture;
use futures_util::stream::{self, BoxStream};
use tokio::net::{UnixListener, UnixStream};
use troupe_node::{Link, NodeBuilder, Transport};

fn main() -> ExitCode {
    node(std::env::var_os("SOCKETS").unwrap_or_else(|| ".".into()).into()).run_command_line()
}

pub(crate) fn node(directory: PathBuf) -> NodeBuilder {
    NodeBuilder::new().transport(move |address| {
        Ok(Sockets { directory: directory.clone(), address: address.parse().map_err(io::Error::other)? })
    })
}

struct Sockets {
    directory: PathBuf,
    address: SocketAddr,
}

impl Sockets {
    fn file(&self, port: u16) -> PathBuf {
        self.directory.join(format!("{port}.sock"))
    }
}

fn link(stream: UnixStream, port: u16) -> Link {
    let (source, sink) = stream.into_split();
    Link::new(source, sink, ([127, 0, 0, 1], port).into())
}

impl Transport for Sockets {
    fn local_address(&self) -> SocketAddr {
        self.address
    }

    fn incoming(&self) -> io::Result<BoxStream<'static, io::Result<Link>>> {
        let file = self.file(self.address.port());
        let _left_by_an_earlier_start = std::fs::remove_file(&file);
        let listener = UnixListener::bind(file)?;
        Ok(Box::pin(stream::poll_fn(move |cx| {
            listener.poll_accept(cx).map_ok(|(stream, _)| link(stream, 0)).map(Some)
        })))
    }

    fn dial(&self, _host: &str, port: u16) -> BoxFuture<'static, io::Result<Link>> {
        let file = self.file(port);
        Box::pin(async move { Ok(link(UnixStream::connect(file).await?, port)) })
    }
}
