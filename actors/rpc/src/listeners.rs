//! The listening sockets, which outlive each run of the actor.

use std::fmt::{self, Display};
use std::io::{self, ErrorKind};
use std::net::TcpListener;
use std::os::unix::fs::FileTypeExt;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tokio::io::{AsyncRead, AsyncWrite};
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::{ServerConfig, crypto};
use troupe_os::descriptors::{self, Remote};
use troupe_os::listen;

use crate::settings::Settings;

/// A client's connection, of any kind.
pub(crate) trait Stream: AsyncRead + AsyncWrite + Unpin {}

impl<T: AsyncRead + AsyncWrite + Unpin> Stream for T {}

enum Socket {
    Tcp(TcpListener),
    Unix(UnixListener, PathBuf),
}

impl Socket {
    fn bind(address: &str) -> io::Result<Self> {
        let Some(path) = address.strip_prefix("unix://") else {
            let listener = listen::tcp(address.strip_prefix("tcp://").unwrap_or(address))?;
            return listener.set_nonblocking(true).map(|()| Self::Tcp(listener));
        };
        let is_socket = std::fs::symlink_metadata(path).is_ok_and(|file| file.file_type().is_socket());
        if is_socket && UnixStream::connect(path).is_err_and(|why| why.kind() == ErrorKind::ConnectionRefused)
        {
            std::fs::remove_file(path)?;
        }
        let listener = UnixListener::bind(path)?;
        listener.set_nonblocking(true).map(|()| Self::Unix(listener, path.into()))
    }

    fn local_address(&self) -> io::Result<String> {
        Ok(match self {
            Self::Tcp(listener) => format!("tcp://{}", listen::address(listener)?),
            Self::Unix(_, path) => format!("unix://{}", path.display()),
        })
    }
}

impl Drop for Socket {
    fn drop(&mut self) {
        if let Self::Unix(_, path) = self {
            let _the_next_start_removes_it = std::fs::remove_file(path);
        }
    }
}

/// Bound sockets and their certificate. Clones share them, and they close with the last clone.
#[derive(Clone)]
pub struct Listeners {
    sockets: Arc<[Socket]>,
    addresses: Arc<[String]>,
    tls: Option<TlsAcceptor>,
}

impl fmt::Debug for Listeners {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Listeners").field(&self.addresses).finish()
    }
}

impl Listeners {
    /// Loads the certificate and binds each `tcp://HOST:PORT` or `unix://PATH`. A socket file that
    /// nothing listens on is replaced.
    pub fn bind(addresses: impl IntoIterator<Item = impl Display>, settings: &Settings) -> io::Result<Self> {
        let tls = match (&settings.tls_cert_file, &settings.tls_key_file) {
            (Some(certificate), Some(key)) => Some(load_tls(certificate, key)?),
            (None, None) => None,
            _ => return Err(invalid("set both rpc.tls_cert_file and rpc.tls_key_file, or neither".into())),
        };
        let bind = |address: String| {
            Socket::bind(&address).map_err(|error| {
                let fix = match error.kind() {
                    ErrorKind::AddrInUse => "Free that address, or change rpc.laddr",
                    _ => "Change rpc.laddr",
                };
                io::Error::new(error.kind(), format!("RPC cannot listen on {address}: {error}. {fix}"))
            })
        };
        let sockets: Arc<[Socket]> =
            addresses.into_iter().map(|address| bind(address.to_string())).collect::<io::Result<_>>()?;
        let addresses = sockets.iter().map(Socket::local_address).collect::<io::Result<_>>()?;
        Ok(Self { sockets, addresses, tls })
    }

    /// The addresses in the order given, with their scheme, and with the real port in place of 0.
    pub fn local_addresses(&self) -> &[String] {
        &self.addresses
    }

    /// Joins the sockets to the current thread's event loop.
    pub(crate) fn acceptors(&self) -> io::Result<Vec<Acceptor>> {
        let join = |socket: &Socket| {
            let socket = match socket {
                Socket::Tcp(tcp) => Joined::Tcp(tokio::net::TcpListener::from_std(tcp.try_clone()?)?),
                Socket::Unix(unix, _) => Joined::Unix(tokio::net::UnixListener::from_std(unix.try_clone()?)?),
            };
            Ok(Acceptor { socket, tls: self.tls.clone(), _files: Arc::clone(&self.sockets) })
        };
        self.sockets.iter().map(join).collect()
    }
}

fn invalid(why: String) -> io::Error {
    io::Error::new(ErrorKind::InvalidInput, why)
}

fn load_tls(certificate: &Path, key: &Path) -> io::Result<TlsAcceptor> {
    let bad_chain = |why: &dyn Display| {
        invalid(format!("rpc.tls_cert_file {}: {why}. Give a PEM certificate chain", certificate.display()))
    };
    let bad_key = |why: &dyn Display| {
        invalid(format!("rpc.tls_key_file {}: {why}. Give the certificate's PEM key", key.display()))
    };
    let text = troupe_os::text::read(certificate).map_err(|why| bad_chain(&why))?;
    let chain: Vec<_> = CertificateDer::pem_slice_iter(text.as_bytes())
        .collect::<Result<_, _>>()
        .map_err(|why| bad_chain(&why))?;
    if chain.is_empty() {
        return Err(bad_chain(&"it holds no certificate"));
    }
    let text = troupe_os::text::read(key).map_err(|why| bad_key(&why))?;
    let key = PrivateKeyDer::from_pem_slice(text.as_bytes()).map_err(|why| bad_key(&why))?;
    #[allow(deprecated, reason = "the provider with post-quantum key exchange needs a far larger C build")]
    let provider = Arc::new(crypto::ring::default_provider());
    let mut config = ServerConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .and_then(|builder| builder.with_no_client_auth().with_single_cert(chain, key))
        .map_err(|why| bad_key(&format_args!("it does not work with {}: {why}", certificate.display())))?;
    config.alpn_protocols = vec![b"http/1.1".to_vec(), b"http/1.0".to_vec()];
    Ok(Arc::new(config).into())
}

enum Joined {
    Tcp(tokio::net::TcpListener),
    Unix(tokio::net::UnixListener),
}

/// One listening socket, for one run of the actor.
pub(crate) struct Acceptor {
    socket: Joined,
    pub(crate) tls: Option<TlsAcceptor>,
    _files: Arc<[Socket]>,
}

impl Acceptor {
    pub(crate) async fn accept(&self) -> io::Result<Box<dyn Stream>> {
        Ok(match &self.socket {
            Joined::Tcp(listener) => {
                let stream = descriptors::admit(listener.accept().await?.0, Remote::Client)?;
                let _only_slower_without = stream.set_nodelay(true);
                Box::new(stream)
            }
            Joined::Unix(listener) => {
                Box::new(descriptors::admit(listener.accept().await?.0, Remote::Client)?)
            }
        })
    }
}
