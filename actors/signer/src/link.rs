//! One connection from a remote signer: TCP inside the secret connection or Noise, or a plain Unix socket.

use std::io;
use std::os::unix::fs::{FileTypeExt, PermissionsExt};
use std::path::Path;
use std::sync::Arc;

use prost::Message as _;
use tokio::io::{AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::tcp::{OwnedReadHalf, OwnedWriteHalf};
use tokio::net::{TcpStream, UnixStream};
use troupe_messages::chain::PrivateKey;
use troupe_proto::comet::privval::Message;
use troupe_proto::comet::privval::message::Sum;
use troupe_proto::later;
use troupe_proto::secret::{self, SecretReader, SecretWriter};

use crate::noise::{NoisePeer, NoiseStream};

/// Room for a vote with the largest extension.
const MAX_MESSAGE_BYTES: usize = 1024 * 1024 + 8192;

#[derive(Debug)]
enum Socket {
    Tcp(std::net::TcpListener),
    Unix(std::os::unix::net::UnixListener),
}

/// Where the node waits for its signer. It is bound once, and outlives the actor.
#[derive(Clone, Debug)]
pub struct Listener(Arc<Socket>);

impl Listener {
    /// Listens on `host:port`.
    pub fn tcp(address: &str) -> io::Result<Self> {
        let socket = troupe_os::listen::tcp(address)?;
        socket.set_nonblocking(true).map(|()| Self(Arc::new(Socket::Tcp(socket))))
    }

    /// Listens on a socket that its owner and group may use, replacing one that nothing listens on.
    pub fn unix(path: &Path) -> io::Result<Self> {
        let is_socket = path.symlink_metadata().is_ok_and(|found| found.file_type().is_socket());
        if is_socket && std::os::unix::net::UnixStream::connect(path).is_err() {
            std::fs::remove_file(path)?;
        }
        let socket = std::os::unix::net::UnixListener::bind(path)?;
        std::fs::set_permissions(path, std::fs::Permissions::from_mode(0o660))?;
        socket.set_nonblocking(true).map(|()| Self(Arc::new(Socket::Unix(socket))))
    }

    pub(crate) fn acceptor(&self) -> io::Result<Acceptor> {
        Ok(match &*self.0 {
            Socket::Tcp(socket) => Acceptor::Tcp(tokio::net::TcpListener::from_std(socket.try_clone()?)?),
            Socket::Unix(socket) => Acceptor::Unix(tokio::net::UnixListener::from_std(socket.try_clone()?)?),
        })
    }
}

pub(crate) enum Acceptor {
    Tcp(tokio::net::TcpListener),
    Unix(tokio::net::UnixListener),
}

/// A connection before its handshake.
pub(crate) enum Caller {
    Tcp(TcpStream),
    Unix(UnixStream),
}

impl Acceptor {
    pub(crate) async fn accept(&self) -> io::Result<Caller> {
        match self {
            Self::Tcp(socket) => socket.accept().await.map(|(stream, _)| Caller::Tcp(stream)),
            Self::Unix(socket) => socket.accept().await.map(|(stream, _)| Caller::Unix(stream)),
        }
    }
}

pub(crate) enum SignerConnection {
    Secret(Box<(SecretReader<OwnedReadHalf>, SecretWriter<OwnedWriteHalf>)>),
    Noise(Box<NoiseStream>),
    Plain(BufReader<UnixStream>),
}

impl Caller {
    /// Runs the handshake. The node authenticates with its node key, so that a signer can be set to trust
    /// only that key.
    pub(crate) async fn greet(
        self,
        node_key: &PrivateKey,
        noise_peer: Option<&NoisePeer>,
    ) -> io::Result<SignerConnection> {
        let stream = match self {
            Self::Unix(stream) => return Ok(SignerConnection::Plain(BufReader::new(stream))),
            Self::Tcp(stream) => stream,
        };
        stream.set_nodelay(true)?;
        if let Some(signer) = noise_peer {
            return Ok(SignerConnection::Noise(NoiseStream::accept(stream, node_key, signer).await?.into()));
        }
        let (source, sink) = stream.into_split();
        let key = node_key.public_key();
        let (reader, writer, _) =
            secret::handshake(source, sink, key.as_bytes(), |challenge| node_key.sign(challenge).to_vec())
                .await?;
        Ok(SignerConnection::Secret(Box::new((reader, writer))))
    }
}

impl SignerConnection {
    pub(crate) async fn exchange(&mut self, request: Sum) -> io::Result<Sum> {
        let request = Message { sum: Some(request) };
        let response: Message = match self {
            Self::Secret(halves) => {
                halves.1.write_message(&request).await?;
                halves.0.read_with(MAX_MESSAGE_BYTES, decode).await?
            }
            Self::Noise(stream) => {
                stream.write(&request.encode_length_delimited_to_vec()).await?;
                read_noise(stream).await?
            }
            Self::Plain(stream) => {
                stream.write_all(&request.encode_length_delimited_to_vec()).await?;
                read_plain(stream).await?
            }
        };
        response.sum.ok_or_else(|| io::Error::other("it sent an unknown message"))
    }
}

fn decode(encoded: &[u8]) -> Result<Message, prost::DecodeError> {
    later::decode(encoded, later::SIGNER_MESSAGE)
}

fn too_long() -> io::Error {
    io::Error::other("it sent a message that is too long")
}

async fn read_noise(stream: &mut NoiseStream) -> io::Result<Message> {
    loop {
        let mut body = &stream.received[..];
        match prost::decode_length_delimiter(&mut body) {
            Ok(length) if length > MAX_MESSAGE_BYTES => return Err(too_long()),
            Ok(length) if length <= body.len() => {
                let message = decode(&body[..length]);
                let end = stream.received.len() - body.len() + length;
                stream.received.drain(..end);
                return Ok(message?);
            }
            Err(_) if stream.received.len() >= 10 => return Err(too_long()),
            _ => stream.fill().await?,
        }
    }
}

async fn read_plain(stream: &mut BufReader<UnixStream>) -> io::Result<Message> {
    let mut prefix = vec![stream.read_u8().await?];
    while prefix.len() < 4 && prefix.last().is_some_and(|byte| *byte >= 0x80) {
        prefix.push(stream.read_u8().await?);
    }
    let length =
        prost::decode_length_delimiter(&prefix[..]).ok().filter(|length| *length <= MAX_MESSAGE_BYTES);
    let mut bytes = vec![0; length.ok_or_else(too_long)?];
    stream.read_exact(&mut bytes).await?;
    Ok(decode(&bytes)?)
}
