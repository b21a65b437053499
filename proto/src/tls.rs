//! What the TLS clients share.

use std::sync::{Arc, LazyLock};

use tokio_rustls::rustls::{ClientConfig, ConfigBuilder, RootCertStore, WantsVerifier, crypto};

/// What to do when [`system_roots`] is empty.
pub const NO_ROOTS: &str = "no CA certificates were found: install the system's, or set SSL_CERT_FILE";

/// The beginning of a client's settings, with the ciphers of `ring`.
pub fn client() -> Result<ConfigBuilder<ClientConfig, WantsVerifier>, String> {
    #[allow(deprecated, reason = "the provider with post-quantum key exchange needs a far larger C build")]
    let provider = Arc::new(crypto::ring::default_provider());
    ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .map_err(|why| why.to_string())
}

/// The system's CA certificates, or those in `SSL_CERT_FILE` and `SSL_CERT_DIR`. They are read once.
pub fn system_roots() -> Arc<RootCertStore> {
    static ROOTS: LazyLock<Arc<RootCertStore>> = LazyLock::new(|| {
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
        Arc::new(roots)
    });
    Arc::clone(&ROOTS)
}
