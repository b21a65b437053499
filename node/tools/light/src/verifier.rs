//! The light client that every request shares.

use std::cell::OnceCell;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::Mutex;
use troupe_messages::chain::Height;
use troupe_messages::chain::light::{LightBlock, LightClient, LightError};
use troupe_state_sync::RpcClient;

use super::store::Store;

/// How long a request waits for a witness that is behind, or for the block that proves its answer.
const RETRY_TIMEOUT: Duration = Duration::from_secs(15);
const RETRY_PAUSE: Duration = Duration::from_millis(200);

pub(super) struct Verifier {
    pub(super) primary: RpcClient,
    witnesses: Vec<RpcClient>,
    client: Mutex<LightClient>,
    store: Store,
    /// After an attack, nothing more is verified.
    attack: OnceCell<LightError>,
}

impl Verifier {
    pub(super) fn new(
        client: LightClient,
        store: Store,
        primary: RpcClient,
        witnesses: Vec<RpcClient>,
    ) -> Self {
        Self { primary, witnesses, client: Mutex::new(client), store, attack: OnceCell::new() }
    }

    /// The verified block at `height`, or the primary's latest.
    pub(super) async fn block(&self, height: Option<Height>) -> Result<Arc<LightBlock>, String> {
        self.verify_with_retries(height, |error| matches!(error, LightError::Unconfirmed(..))).await
    }

    /// The verified block that holds the outcome of the one at `height`, which the chain may yet have to make.
    pub(super) async fn block_after(&self, height: Height) -> Result<Arc<LightBlock>, String> {
        let may_come = |error: &_| matches!(error, LightError::Unconfirmed(..) | LightError::Unavailable(_));
        self.verify_with_retries(Some(height.saturating_add(1)), may_come).await
    }

    async fn verify_with_retries(
        &self,
        mut height: Option<Height>,
        may_pass: fn(&LightError) -> bool,
    ) -> Result<Arc<LightBlock>, String> {
        let start = Instant::now();
        loop {
            let error = match self.verify(height).await {
                Err(error) if may_pass(&error) && start.elapsed() < RETRY_TIMEOUT => error,
                outcome => return outcome.map_err(|error| error.to_string()),
            };
            // Retry the same height: a witness that is always a block behind would never confirm the latest.
            if let LightError::Unconfirmed(unconfirmed, _) = error {
                height.get_or_insert(unconfirmed);
            }
            tokio::time::sleep(RETRY_PAUSE).await;
        }
    }

    async fn verify(&self, height: Option<Height>) -> Result<Arc<LightBlock>, LightError> {
        let mut client = self.client.lock().await;
        if let Some(attack) = self.attack.get() {
            return Err(attack.clone());
        }
        let heights = |client: &LightClient| client.trusted().map(|block| block.height()).collect::<Vec<_>>();
        let before = heights(&client);
        let outcome = client.verify(height, &self.primary, &self.witnesses).await;
        match &outcome {
            Err(attack @ LightError::Attack(_)) => {
                tracing::error!(
                    "{attack}. Find out which is true, and start again with nodes that follow it"
                );
                self.attack.get_or_init(|| attack.clone());
            }
            Err(error @ (LightError::False(_) | LightError::Expired(..))) => tracing::warn!("{error}"),
            _ => {}
        }
        if heights(&client) != before
            && let Err(error) = self.store.save(&client)
        {
            tracing::error!(%error, "cannot save the verified blocks, so a restart goes back to earlier ones");
        }
        outcome
    }
}
