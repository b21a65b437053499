//! What an operator can set.

use std::path::PathBuf;
use std::time::Duration;

use troupe_messages::chain::Releases;

use crate::added::AddedRoute;

/// The `[rpc]` section of `config.toml`, and what the routes need from other sections. The default is
/// CometBFT's.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// Read whenever `genesis` or `genesis_chunked` is asked for.
    pub genesis_file: PathBuf,
    /// Decides the genesis file's defaults, and whether an empty `authority` parameter is shown.
    pub releases: Releases,
    /// Whether the store keeps only the latest results, which explains their absence to clients.
    pub discard_abci_responses: bool,
    /// Whether the node keeps an index. If not, `tx` and the searches say so.
    pub is_indexed: bool,
    /// Serve `dial_seeds`, `dial_peers` and `unsafe_flush_mempool`.
    pub unsafe_routes: bool,
    /// The origins whose pages may call, each with at most one `*`. Empty turns CORS off.
    pub cors_allowed_origins: Vec<String>,
    /// The methods that those pages may use.
    pub cors_allowed_methods: Vec<String>,
    /// The headers that those pages may send.
    pub cors_allowed_headers: Vec<String>,
    /// Most connections at once on each address, or 0 for any number.
    pub max_open_connections: usize,
    /// Most WebSockets that hold subscriptions at once.
    pub max_subscription_clients: usize,
    /// Most subscriptions on one WebSocket.
    pub max_subscriptions_per_client: usize,
    /// Events that may wait for one subscription. A block and all its transactions count as one.
    pub subscription_buffer_size: usize,
    /// Rendered messages that may wait for one WebSocket.
    pub websocket_write_buffer_size: usize,
    /// Close the WebSocket, and not only the subscription, of a client that falls behind.
    pub close_on_slow_client: bool,
    /// How long `broadcast_tx_commit` waits for a block.
    pub timeout_broadcast_tx_commit: Duration,
    /// How long a height that is due may take before `/ready` says that it is stalled. Zero is any time.
    pub ready_stall_timeout: Duration,
    /// Most requests in one batch, or 0 for any number.
    pub max_request_batch_size: usize,
    /// The largest request body or WebSocket message.
    pub max_body_bytes: usize,
    /// The largest request line and headers.
    pub max_header_bytes: usize,
    /// The PEM certificate chain. With the key, it turns every address to HTTPS.
    pub tls_cert_file: Option<PathBuf>,
    /// That certificate's PEM private key.
    pub tls_key_file: Option<PathBuf>,
    /// Routes beyond the built-in ones, which have passed [`AddedRoute::check_names`].
    pub added_routes: Vec<AddedRoute>,
}

impl Settings {
    pub(crate) fn added_route(&self, name: &str) -> Option<&AddedRoute> {
        self.added_routes.iter().find(|route| route.name == name)
    }
}

impl Default for Settings {
    fn default() -> Self {
        let headers = ["Origin", "Accept", "Content-Type", "X-Requested-With", "X-Server-Time"];
        Self {
            genesis_file: "config/genesis.json".into(),
            releases: Releases::default(),
            discard_abci_responses: false,
            is_indexed: true,
            unsafe_routes: false,
            cors_allowed_origins: Vec::new(),
            cors_allowed_methods: ["HEAD", "GET", "POST"].map(String::from).into(),
            cors_allowed_headers: headers.map(String::from).into(),
            max_open_connections: 900,
            max_subscription_clients: 100,
            max_subscriptions_per_client: 5,
            subscription_buffer_size: 200,
            websocket_write_buffer_size: 200,
            close_on_slow_client: false,
            timeout_broadcast_tx_commit: Duration::from_secs(10),
            ready_stall_timeout: Duration::from_secs(30),
            max_request_batch_size: 10,
            max_body_bytes: 1_000_000,
            max_header_bytes: 1 << 20,
            tls_cert_file: None,
            tls_key_file: None,
            added_routes: Vec::new(),
        }
    }
}
