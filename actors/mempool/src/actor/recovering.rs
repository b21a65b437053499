//! Takes back the last run's transactions, and saves this run's.

use std::sync::Arc;
use std::time::Duration;

use actix::Context;
use foldhash::HashSet;
use troupe_messages::chain::{Hash, Height, Timestamp};
use troupe_messages::store::{StoreError, StoreReader};
use troupe_runtime::{blocking, spawn, spawn_after};

use super::MempoolActor;
use crate::log::Log;
use crate::recovery::Saved;

/// A transaction that a block takes within this time is never written, so a busy chain pays little for the log.
const LOG_INTERVAL: Duration = Duration::from_millis(200);
const LOG_RETRY: Duration = Duration::from_secs(5);
/// The log is replaced once it has twice the size of the pending transactions, plus this.
const SPARE_LOG_BYTES: usize = 16 << 20;
/// The most that the log adds to a pending transaction's own bytes.
const FRAMING_BYTES: usize = 6;
/// How many blocks are read, at most, to find the saved transactions that were committed.
const MAX_MISSED_BLOCKS: u64 = 10_000;

/// What is known of the log's file.
#[derive(Default)]
pub(super) struct LogState {
    bytes: usize,
    height: Height,
    has_failed: bool,
}

/// Removes the transactions that are in the stored blocks after `saved.height`.
fn drop_committed(saved: &mut Saved, reader: &StoreReader) -> Result<(), StoreError> {
    let last = reader.state().map_or(0, |state| state.last_height);
    if saved.txs.is_empty() || last <= saved.height {
        return Ok(());
    }
    let first = (saved.height + 1).max(reader.state().map_or(0, |state| state.initial_height));
    if last - first >= MAX_MISSED_BLOCKS {
        return Err(StoreError(format!("they are from over {MAX_MISSED_BLOCKS} blocks ago")));
    }
    let mut pending: HashSet<Hash> = saved.txs.iter().map(|(tx, _)| tx.hash()).collect();
    for height in first..=last {
        let block = reader.block(height)?;
        let block =
            block.ok_or_else(|| StoreError(format!("block {height}, which may hold some, is not stored")))?;
        saved.recent.extend(block.tx_hashes().filter(|hash| pending.remove(hash)).map(|hash| hash.key()));
    }
    saved.txs.retain(|(tx, _)| pending.contains(&tx.hash()));
    Ok(())
}

impl MempoolActor {
    /// Call it only once the mailbox is attended. An `Update` that is sent before then is lost, so each block
    /// must either be in the store by now or be still to come as one.
    pub(super) fn restore(&mut self, ctx: &mut Context<Self>) {
        let Some((mut saved, reader)) = self.unrestored.take() else { return };
        if let Err(why) = drop_committed(&mut saved, &reader) {
            tracing::warn!(txs = saved.txs.len(), "dropping the saved transactions: {why}");
            saved.txs.clear();
        }
        let offered = saved.txs.len();
        let taken = self.pool.restore(saved, Timestamp::now());
        if offered > 0 {
            tracing::info!(taken, offered, "checking the saved transactions again");
        }
        if let Some(log) = self.settings.recovery.log.clone() {
            self.write_log(log, ctx);
        }
    }

    /// Gives the log what it lacks, and tells whether that was anything.
    fn enqueue_change(&mut self, log: &Log) -> bool {
        let (held, state) = (self.pool.held(), &mut self.log_state);
        let has_grown = state.bytes > 2 * (held.bytes + FRAMING_BYTES * held.txs) + SPARE_LOG_BYTES;
        let change = self.pool.take_change(has_grown || state.has_failed);
        // The height spares the next start from reading blocks, which it does only if some transaction is pending.
        let has_moved = change.height != state.height && held.txs > 0;
        let is_needed =
            change.is_whole || has_moved || !change.added.is_empty() || !change.removed.is_empty();
        if is_needed {
            state.bytes = change.size() + if change.is_whole { 0 } else { state.bytes };
            state.height = change.height;
            log.enqueue(change);
        }
        is_needed
    }

    fn write_log(&mut self, log: Arc<Log>, ctx: &mut Context<Self>) {
        if !self.enqueue_change(&log) {
            spawn_after(ctx, LOG_INTERVAL, |actor, ctx| actor.write_log(log, ctx));
            return;
        }
        let writer = Arc::clone(&log);
        spawn(ctx, blocking(move || writer.write()), |is_written, actor, ctx| {
            actor.log_state.has_failed = !is_written.unwrap_or(false);
            let pause = if actor.log_state.has_failed { LOG_RETRY } else { LOG_INTERVAL };
            spawn_after(ctx, pause, |actor, ctx| actor.write_log(log, ctx));
        });
    }
}

impl Drop for MempoolActor {
    fn drop(&mut self) {
        let recovery = self.settings.recovery.clone();
        if let Some((saved, _)) = self.unrestored.take() {
            return recovery.save(saved);
        }
        recovery.save(if self.has_handed_over { Saved::default() } else { self.pool.save() });
        if let Some(log) = recovery.log {
            self.enqueue_change(&log);
            log.write();
        }
    }
}
