//! Keeps a fixed number of transactions in flight, and times their arrival in blocks.

use std::thread;
use std::time::{Duration, Instant};

use memchr::memmem;
use parking_lot::{Condvar, Mutex};
use troupe_harness::{Connection, PATIENCE};

use crate::Result;
use crate::batch::{self, Batch};
use crate::ledger::{BlockCount, Follower};

/// Often enough to refill the window in time, and seldom enough to cost the node little.
const POLL_INTERVAL: Duration = Duration::from_millis(5);

pub struct Plan {
    pub connections: u32,
    pub in_flight: u64,
    pub warm_up: Duration,
    pub window: Duration,
}

/// The timed window.
pub struct Outcome {
    pub blocks: Vec<BlockCount>,
    pub elapsed: Duration,
    /// Transactions that the node turned down, during warm-up too.
    pub refused: u64,
    /// Transactions found in blocks, during warm-up too.
    pub committed: u64,
}

#[derive(Default)]
struct Counts {
    sent: u64,
    refused: u64,
    committed: u64,
    stopped: bool,
}

#[derive(Default)]
struct Flight {
    counts: Mutex<Counts>,
    changed: Condvar,
}

impl Flight {
    /// Waits for room for a batch, and returns its first number, or `None` at the end of the run.
    fn reserve(&self, limit: u64) -> Option<u64> {
        let mut counts = self.counts.lock();
        self.changed.wait_while(&mut counts, |counts| {
            !counts.stopped && counts.sent + batch::TXS > counts.committed + counts.refused + limit
        });
        if counts.stopped {
            return None;
        }
        counts.sent += batch::TXS;
        Some(counts.sent - batch::TXS)
    }

    fn update(&self, change: impl FnOnce(&mut Counts)) {
        change(&mut self.counts.lock());
        self.changed.notify_all();
    }
}

/// Ends the run when any of its threads ends, even by a panic.
struct StopOnDrop<'a>(&'a Flight);

impl Drop for StopOnDrop<'_> {
    fn drop(&mut self) {
        self.0.update(|counts| counts.stopped = true);
    }
}

/// Loads the node at `port`, which must get transactions from nobody else.
pub fn run(port: u16, plan: &Plan) -> Result<Outcome> {
    let follower = Follower::new(port)?;
    let flight = Flight::default();
    thread::scope(|scope| {
        let senders: Vec<_> =
            (0..plan.connections).map(|_| scope.spawn(|| send(port, plan.in_flight, &flight))).collect();
        let outcome = watch(follower, plan, &flight);
        for sender in senders {
            sender.join().map_err(|_| "a sender panicked")??;
        }
        outcome
    })
}

fn send(port: u16, limit: u64, flight: &Flight) -> Result<()> {
    let _stop = StopOnDrop(flight);
    let mut connection = Connection::open(port)?;
    let mut batch = Batch::new();
    // Both nodes write compact JSON, and parsing it would cost more than all the rest.
    let success = memmem::Finder::new(br#""code":0"#);
    while let Some(first) = flight.reserve(limit) {
        let (_, answer) = connection.post(batch.numbered_from(first))?;
        let accepted = success.find_iter(answer).count() as u64;
        if accepted == 0 && first == 0 {
            let answer = String::from_utf8_lossy(answer);
            return Err(format!("the first batch was refused: {answer:.300}").into());
        }
        if accepted < batch::TXS {
            flight.update(|counts| counts.refused += batch::TXS - accepted);
        }
    }
    Ok(())
}

/// The window opens and closes as a loaded block arrives, so that it cuts no block in two.
fn watch(mut follower: Follower, plan: &Plan, flight: &Flight) -> Result<Outcome> {
    let _stop = StopOnDrop(flight);
    let start = Instant::now();
    let mut last_arrival = start;
    let mut opened: Option<Instant> = None;
    let mut blocks = Vec::new();
    while !flight.counts.lock().stopped && last_arrival.elapsed() < PATIENCE {
        thread::sleep(POLL_INTERVAL);
        let arrived = follower.new_blocks()?;
        let txs: u64 = arrived.iter().map(|block| block.txs).sum();
        if opened.is_some() {
            blocks.extend(arrived);
        }
        if txs == 0 {
            continue;
        }
        last_arrival = Instant::now();
        flight.update(|counts| counts.committed += txs);
        let counts = flight.counts.lock();
        if counts.committed > counts.sent {
            return Err("the blocks hold more transactions than were sent".into());
        }
        match opened.map(|opened| last_arrival - opened) {
            Some(elapsed) if elapsed >= plan.window => {
                return Ok(Outcome { blocks, elapsed, refused: counts.refused, committed: counts.committed });
            }
            None if start.elapsed() >= plan.warm_up => opened = Some(last_arrival),
            _ => {}
        }
    }
    Err("the node stopped committing transactions".into())
}
