//! TLS to PostgreSQL, and how far the server's certificate is checked.

use std::fmt::Display;
use std::io;
use std::path::{Path, PathBuf};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio_postgres::Socket;
use tokio_postgres::tls::{ChannelBinding, MakeTlsConnect, TlsConnect, TlsStream};
use tokio_rustls::rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use tokio_rustls::rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use tokio_rustls::rustls::crypto::{self, WebPkiSupportedAlgorithms};
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use tokio_rustls::rustls::server::ParsedCertificate;
use tokio_rustls::rustls::{CertificateError, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};
use tokio_rustls::{TlsConnector, client};
use troupe_proto::tls;

/// What must be right in the server's certificate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Check {
    Nothing,
    Issuer,
    IssuerAndName,
}

#[derive(Clone, Debug)]
pub(super) struct Policy {
    pub(super) check: Check,
    /// The file of trusted certificates. With none, the system's are trusted.
    pub(super) roots: Option<PathBuf>,
    /// The files of this client's certificate and key.
    pub(super) identity: Option<(PathBuf, PathBuf)>,
}

fn unusable(parameter: &str, file: &Path, why: impl Display) -> String {
    format!("cannot use {parameter} {}: {why}", file.display())
}

fn certificates(parameter: &str, file: &Path) -> Result<Vec<CertificateDer<'static>>, String> {
    match CertificateDer::pem_file_iter(file).and_then(Iterator::collect::<Result<Vec<_>, _>>) {
        Ok(found) if found.is_empty() => Err(unusable(parameter, file, "it has no certificate in PEM form")),
        outcome => outcome.map_err(|why| unusable(parameter, file, why)),
    }
}

impl Policy {
    /// Reads the certificate files. This runs for each connection, so a renewed certificate needs no restart.
    pub(super) fn load(&self) -> Result<Tls, String> {
        let mut listed = Vec::new();
        let mut roots = Arc::new(RootCertStore::empty());
        match (self.check, &self.roots) {
            (Check::Nothing, _) => {}
            (_, None) if tls::system_roots().is_empty() => return Err(tls::NO_ROOTS.into()),
            (_, None) => roots = tls::system_roots(),
            (_, Some(file)) => {
                listed = certificates("sslrootcert", file)?;
                Arc::make_mut(&mut roots).add_parsable_certificates(listed.iter().cloned());
            }
        }
        let builder = tls::client()?;
        let algorithms = builder.crypto_provider().signature_verification_algorithms;
        let verifier = Verifier { check: self.check, roots, listed, algorithms };
        let builder = builder.dangerous().with_custom_certificate_verifier(Arc::new(verifier));
        let config = match &self.identity {
            None => builder.with_no_client_auth(),
            Some((certificate, key)) => {
                let secret = PrivateKeyDer::from_pem_file(key).map_err(|why| unusable("sslkey", key, why))?;
                let config = builder.with_client_auth_cert(certificates("sslcert", certificate)?, secret);
                config.map_err(|why| unusable("sslkey", key, why))?
            }
        };
        Ok(Tls { connector: Arc::new(config).into(), server: String::new() })
    }
}

pub(super) struct Tls {
    connector: TlsConnector,
    /// The server's name, once it is known.
    server: String,
}

pub(super) struct Secured(client::TlsStream<Socket>);

impl MakeTlsConnect<Socket> for Tls {
    type Stream = Secured;
    type TlsConnect = Self;
    type Error = io::Error;

    fn make_tls_connect(&mut self, name: &str) -> io::Result<Self> {
        Ok(Self { connector: self.connector.clone(), server: name.into() })
    }
}

impl TlsConnect<Socket> for Tls {
    type Stream = Secured;
    type Error = io::Error;
    type Future = Pin<Box<dyn Future<Output = io::Result<Secured>> + Send>>;

    fn connect(self, socket: Socket) -> Self::Future {
        Box::pin(async move {
            let name = ServerName::try_from(self.server).map_err(io::Error::other)?;
            self.connector.connect(name, socket).await.map(Secured)
        })
    }
}

#[derive(Debug)]
struct Verifier {
    check: Check,
    roots: Arc<RootCertStore>,
    /// The certificates in `sslrootcert`.
    listed: Vec<CertificateDer<'static>>,
    algorithms: WebPkiSupportedAlgorithms,
}

type Signed = Result<HandshakeSignatureValid, Error>;

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        chain: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        _: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        if self.check == Check::Nothing {
            return Ok(ServerCertVerified::assertion());
        }
        let parsed = ParsedCertificate::try_from(certificate)?;
        match verify_server_cert_signed_by_trust_anchor(&parsed, &self.roots, chain, now, self.algorithms.all)
        {
            // `openssl req -x509` marks a self-signed certificate as an authority's, which rustls refuses from a
            // server. It has checked the dates by then.
            Err(Error::InvalidCertificate(CertificateError::Other(_)))
                if self.listed.contains(certificate) => {}
            outcome => outcome?,
        }
        if self.check == Check::IssuerAndName {
            verify_server_name(&parsed, name)?;
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        text: &[u8],
        by: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Signed {
        crypto::verify_tls12_signature(text, by, signed, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        text: &[u8],
        by: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Signed {
        crypto::verify_tls13_signature(text, by, signed, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}

impl TlsStream for Secured {
    fn channel_binding(&self) -> ChannelBinding {
        ChannelBinding::none()
    }
}

impl AsyncRead for Secured {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_read(cx, buffer)
    }
}

impl AsyncWrite for Secured {
    fn poll_write(mut self: Pin<&mut Self>, cx: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.0).poll_write(cx, bytes)
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_shutdown(cx)
    }
}
