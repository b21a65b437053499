//! Makes the text of one scrape.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use prometheus::TextEncoder;
use troupe_messages::Answer;
use troupe_messages::chain::State;
use troupe_messages::store::StoreReader;
use troupe_runtime::{ActorState, ActorStatus, TreeHandle};

use crate::exporter::{MissedVotes, OWN_NAMESPACE, Shared};
use crate::page::Page;
use crate::peers;

/// An actor that takes longer than this to answer has its metrics left out of the scrape.
const ANSWER_WITHIN: Duration = Duration::from_secs(2);

/// What one run of the actor reads from.
pub(crate) struct Sources {
    pub(crate) shared: Arc<Shared>,
    pub(crate) tree: TreeHandle,
    pub(crate) store: StoreReader,
    pub(crate) is_state_syncing: Arc<AtomicBool>,
}

/// Asks only an actor that runs, so that questions do not pile up in the mailbox of an absent one.
async fn ask<T, A: Answer<T>>(actors: &[ActorStatus], name: &str, question: impl FnOnce() -> A) -> Option<T> {
    actors.iter().find(|actor| actor.name == name && actor.state == ActorState::Running)?;
    tokio::time::timeout(ANSWER_WITHIN, question()).await.ok()?.ok()
}

impl Sources {
    pub(crate) async fn scrape(&self) -> prometheus::Result<String> {
        let (Shared { settings, roles, pages, .. }, actors) = (&*self.shared, self.tree.actors());
        let (consensus, mempool, usage, overview, is_syncing) = tokio::join!(
            ask(&actors, "consensus", || roles.consensus.metrics()),
            ask(&actors, "mempool", || roles.mempool.metrics()),
            ask(&actors, "mempool", || roles.mempool.list(0)),
            ask(&actors, "router", || roles.router.overview()),
            ask(&actors, "block-pool", || roles.block_pool.is_syncing(ANSWER_WITHIN)),
        );
        let (comet, own) = (
            Page::new(&settings.namespace, &settings.chain_id),
            Page::new(OWN_NAMESPACE, &settings.chain_id),
        );
        let mut families = mempool.map(|mempool| crate::roles::mempool(&comet, &mempool)).unwrap_or_default();
        crate::roles::duplicates(&own, consensus.as_deref(), mempool.as_ref());
        consensus.inspect(|consensus| crate::roles::consensus(&comet, consensus));
        overview.inspect(|overview| peers::note(&comet, overview));
        self.store.state().inspect(|state| note_state(&comet, state));
        if let Some((usage, _)) = usage {
            comet.gauge("mempool_size", "Transactions in the mempool.").set(usage.txs as f64);
            comet.gauge("mempool_size_bytes", "Their size together.").set(usage.bytes as f64);
        }
        if let Some(is_syncing) = is_syncing {
            comet.gauge("blocksync_syncing", "1 while the node catches up.").set(is_syncing.into());
        }
        let is_state_syncing = self.is_state_syncing.load(Ordering::Relaxed);
        comet
            .gauge("statesync_syncing", "1 while the node restores a snapshot.")
            .set(is_state_syncing.into());
        if let Ok(space) = troupe_os::files::space(&settings.data_dir) {
            own.gauge("disk_free_bytes", "Room left on the disk of the data.").set(space.free as f64);
            own.gauge("disk_size_bytes", "Size of that disk.").set(space.size as f64);
        }
        if let Some(MissedVotes(count)) = &settings.missed_votes {
            let missed = own.counters(
                "missed_votes_total",
                "Blocks whose commit lacks this validator's vote.",
                &["cause"],
            );
            count()
                .into_iter()
                .for_each(|(cause, count)| missed.with_label_values(&[cause]).inc_by(count as f64));
        }
        note_actors(&own, &actors);
        families.extend(pages.iter().chain([&comet, &own]).flat_map(Page::gather));
        families.sort_by(|one, other| one.name().cmp(other.name()));
        TextEncoder::new().encode_to_string(&families)
    }
}

fn note_state(page: &Page, state: &State) {
    let validators = state.last_validators.as_ref().unwrap_or(&state.validators);
    page.gauge("consensus_height", "The height being decided.").set(state.next_height() as f64);
    page.gauge("consensus_latest_block_height", "The last block.").set(state.last_height as f64);
    page.gauge("consensus_validators", "Validators of the last block.").set(validators.len() as f64);
    page.gauge("consensus_validators_power", "Their power together.").set(validators.total_power() as f64);
}

fn note_actors(own: &Page, actors: &[ActorStatus]) {
    let gauges = [
        ("actor_up", "1 while the actor runs."),
        ("actor_mailbox_depth", "Messages that wait for the actor."),
    ]
    .map(|(name, help)| own.gauges(name, help, &["actor"]));
    let counters = [
        ("actor_messages_total", "Messages that the actor has taken."),
        ("actor_wait_seconds_total", "Seconds that they waited in its mailbox."),
        ("actor_handling_seconds_total", "Seconds that it spent on them."),
        ("actor_dropped_messages_total", "Messages lost to its full mailbox."),
        ("actor_restarts_total", "Its starts after the first."),
    ]
    .map(|(name, help)| own.counters(name, help, &["actor"]));
    for ActorStatus { name, state, starts, load, .. } in actors {
        for (gauge, value) in gauges.iter().zip([f64::from(*state == ActorState::Running), load.depth as f64])
        {
            gauge.with_label_values(&[name]).set(value);
        }
        let (waited, busy, restarts) =
            (load.waited.as_secs_f64(), load.busy.as_secs_f64(), starts.saturating_sub(1));
        let values = [load.handled as f64, waited, busy, load.dropped as f64, restarts as f64];
        for (counter, value) in counters.iter().zip(values) {
            counter.with_label_values(&[name]).inc_by(value);
        }
    }
}
