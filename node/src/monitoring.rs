//! The actors that watch the node for its operator.

use std::future::ready;
use std::sync::Arc;

use troupe_messages::roles::Roles;
use troupe_metrics::{DiskActor, Exporter, MetricsActor, MissedVotes, Settings};
use troupe_runtime::{Capacity, Child, Idle, Mailbox};

use crate::Error;
use crate::config::Config;
use crate::setup::Parts;

/// Opens the port of the metrics, if they are on.
pub(crate) fn exporter(
    config: &Config,
    chain_id: &str,
    roles: &Roles,
    history: Option<&troupe_history::Settings>,
) -> Result<Option<Exporter>, Error> {
    let from = &config.instrumentation;
    let Some(address) = from.prometheus_listen_addr.as_ref().filter(|_| from.prometheus) else {
        return Ok(None);
    };
    let listener = troupe_os::listen::tcp((address.host.as_str(), address.port)).map_err(|error| {
        Error::new(format!(
            "cannot serve metrics on {address}: {error}. \
             Stop what uses it, or change instrumentation.prometheus_listen_addr"
        ))
    })?;
    let mut settings = Settings::new(chain_id, config.data_dir());
    settings.namespace = from.namespace.clone();
    settings.max_open_connections = from.max_open_connections;
    settings.missed_votes =
        history.cloned().map(|history| MissedVotes(Arc::new(move || history.missed_votes())));
    Exporter::new(settings, listener, roles.clone()).map(Some).map_err(Error::new)
}

pub(crate) fn children(parts: &Arc<Parts>) -> impl Iterator<Item = Child> {
    let idle = |name| Mailbox::<Idle>::new(name, Capacity::new(1, 1));
    let is_state_syncing = Arc::clone(&parts.is_state_syncing);
    let metrics = parts.metrics.clone().map(|exporter| {
        let start = move |life| MetricsActor::start(life, exporter.clone(), Arc::clone(&is_state_syncing));
        Child::actor(&idle("metrics"), start).on_thread("metrics")
    });
    let (dir, threshold) = (parts.config.data_dir(), parts.config.storage.warn_free_bytes);
    let disk = (threshold > 0).then(|| {
        Child::actor(&idle("disk"), move |_| ready(Ok(DiskActor::new(dir.clone(), threshold))))
            .on_thread("admin")
    });
    metrics.into_iter().chain(disk)
}
