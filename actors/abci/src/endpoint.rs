//! Reaching an application in another process.

use std::path::PathBuf;
use std::time::Duration;
use std::{fmt, io};

use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpStream, UnixStream};

use crate::Guard;
use crate::guard::OtherEnd;

pub(crate) const MAX_RESPONSE_BYTES: u64 = 1 << 30;
/// How long the other connections wait before they report that the application died. The consensus connection
/// must report first, since only it knows whether a block was the cause.
pub(crate) const YIELD_TO_CONSENSUS: Duration = Duration::from_millis(100);
const REDIAL_PAUSE: Duration = Duration::from_millis(100);
const DIAL_TIMEOUT: Duration = Duration::from_secs(5);
const DIALS_PER_WARNING: u64 = 100;

/// The address of an ABCI server.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Endpoint {
    /// `host:port`, resolved at each dial.
    Tcp(String),
    /// A Unix socket.
    Unix(PathBuf),
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Tcp(address) => write!(f, "tcp://{address}"),
            Self::Unix(path) => write!(f, "unix://{}", path.display()),
        }
    }
}

pub(crate) type Halves = (Box<dyn AsyncRead + Unpin>, Box<dyn AsyncWrite + Unpin>);

impl Endpoint {
    /// Dials until the application answers. For the consensus connection, tells `guard` what is at the other
    /// end.
    pub(crate) async fn reach(&self, guard: &Guard, executes_blocks: bool) -> Halves {
        // Skip the first warning for a child process, which needs time to start.
        let mut dials = u64::from(guard.has_child());
        loop {
            match self.dial().await {
                Ok((halves, other_end)) => {
                    if executes_blocks {
                        guard.note_connection(other_end);
                    }
                    return halves;
                }
                Err(error) if dials % DIALS_PER_WARNING == 0 && guard.has_child() => {
                    tracing::warn!(address = %self, %error, "waiting for the application to listen");
                }
                Err(error) if dials % DIALS_PER_WARNING == 0 => {
                    tracing::warn!(address = %self, %error, "waiting for the application: start it, or set proxy_app");
                }
                Err(_) => {}
            }
            dials += 1;
            tokio::time::sleep(REDIAL_PAUSE).await;
        }
    }

    pub(crate) async fn dial(&self) -> io::Result<(Halves, OtherEnd)> {
        Ok(match self {
            Self::Tcp(address) => {
                let stream = tokio::time::timeout(DIAL_TIMEOUT, TcpStream::connect(address)).await??;
                stream.set_nodelay(true)?;
                let other_end = OtherEnd::Tcp { ours: stream.local_addr()?, theirs: stream.peer_addr()? };
                let (reader, writer) = stream.into_split();
                ((Box::new(reader), Box::new(writer)), other_end)
            }
            Self::Unix(path) => {
                let stream = UnixStream::connect(path).await?;
                let other_end = OtherEnd::Unix { pid: stream.peer_cred().ok().and_then(|peer| peer.pid()) };
                let (reader, writer) = stream.into_split();
                ((Box::new(reader), Box::new(writer)), other_end)
            }
        })
    }
}
