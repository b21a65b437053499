//! Reaching an application in another process.

use std::path::PathBuf;
use std::time::Duration;
use std::{fmt, io};

use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpStream, UnixStream};

pub(crate) const MAX_RESPONSE_BYTES: u64 = 1 << 30;
/// When the application dies, the consensus connection must be the one to report it, since only it knows
/// whether a block was the cause. The others hold back this long.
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
    /// Dials until the application is there.
    pub(crate) async fn reach(&self) -> Halves {
        let mut dials = 0;
        loop {
            match self.dial().await {
                Ok(halves) => return halves,
                Err(error) if dials % DIALS_PER_WARNING == 0 => {
                    tracing::warn!(address = %self, %error, "waiting for the application: start it, or set proxy_app");
                }
                Err(_) => {}
            }
            dials += 1;
            tokio::time::sleep(REDIAL_PAUSE).await;
        }
    }

    async fn dial(&self) -> io::Result<Halves> {
        Ok(match self {
            Self::Tcp(address) => {
                let stream = tokio::time::timeout(DIAL_TIMEOUT, TcpStream::connect(address)).await??;
                stream.set_nodelay(true)?;
                let (reader, writer) = stream.into_split();
                (Box::new(reader), Box::new(writer))
            }
            Self::Unix(path) => {
                let (reader, writer) = UnixStream::connect(path).await?.into_split();
                (Box::new(reader), Box::new(writer))
            }
        })
    }
}
