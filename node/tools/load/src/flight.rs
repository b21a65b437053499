//! Decides when each batch is due, and notes when each block came.

use std::cell::RefCell;
use std::time::Duration;

use tokio::sync::Notify;
use tokio::time::{Instant, timeout_at};
use troupe_messages::chain::Height;

use super::Flags;

/// What happened during a run. Its times are measured from the start.
#[derive(Default)]
pub(super) struct Log {
    /// When each batch was due.
    pub(super) due: Vec<Duration>,
    /// Each block's height, its transactions, and when it was announced.
    pub(super) blocks: Vec<(Height, u64, Duration)>,
    pub(super) refused: u64,
    pub(super) first_refusal: Option<String>,
    /// The transactions in those blocks, whoever sent them.
    landed: u64,
}

pub(super) struct Flight {
    start: Instant,
    end: Instant,
    rate: Option<u32>,
    batch: u64,
    limit: u64,
    log: RefCell<Log>,
    room: Notify,
}

impl Flight {
    pub(super) fn new(flags: &Flags) -> Self {
        let start = Instant::now();
        let batch = flags.batch.into();
        let end = start + Duration::from_secs(u64::from(flags.warm_up) + u64::from(flags.seconds));
        let limit = flags.in_flight.max(batch);
        Self { start, end, rate: flags.rate, batch, limit, log: RefCell::default(), room: Notify::new() }
    }

    /// The transactions sent, refused, and in blocks.
    pub(super) fn counts(&self) -> (u64, u64, u64) {
        let log = self.log.borrow();
        (log.due.len() as u64 * self.batch, log.refused, log.landed)
    }

    pub(super) fn in_flight(&self) -> u64 {
        let (sent, refused, landed) = self.counts();
        sent.saturating_sub(refused.saturating_add(landed))
    }

    /// Waits until some transactions are committed or refused.
    pub(super) async fn wait_for_room(&self) {
        self.room.notified().await;
    }

    /// Reserves the next batch. At a fixed rate it also returns when the batch is due, which a slow node
    /// cannot postpone.
    pub(super) async fn reserve(&self) -> Option<(u64, Option<Instant>)> {
        while self.rate.is_none() && self.in_flight() + self.batch > self.limit {
            timeout_at(self.end, self.wait_for_room()).await.ok()?;
        }
        let scheduled = |rate| self.start + Duration::from_secs(self.counts().0) / rate;
        let scheduled = self.rate.map(scheduled);
        let now = Instant::now();
        let due = Some(scheduled.unwrap_or(now)).filter(|due| now.max(*due) < self.end)?;
        let mut log = self.log.borrow_mut();
        log.due.push(due - self.start);
        Some((log.due.len() as u64 - 1, scheduled))
    }

    pub(super) fn note_refusals(&self, count: u64, why: Option<String>) {
        if count > 0 {
            let mut log = self.log.borrow_mut();
            log.refused += count;
            log.first_refusal = log.first_refusal.take().or(why);
            self.room.notify_waiters();
        }
    }

    pub(super) fn note_block(&self, height: Height, txs: u64) {
        let mut log = self.log.borrow_mut();
        log.blocks.push((height, txs, self.start.elapsed()));
        log.landed = log.landed.saturating_add(txs);
        if txs > 0 {
            self.room.notify_waiters();
        }
    }

    pub(super) fn finish(self) -> Log {
        self.log.into_inner()
    }
}
