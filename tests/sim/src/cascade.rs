//! Measures one large block whose transactions only its proposer holds, on a calm wide-area network.

use std::time::Duration;

use bytes::Bytes;
use troupe_messages::chain::{Validator, ValidatorSet};

use crate::wide_area::{EARLIER_HEIGHTS, reach};
use crate::world::inhabit;
use crate::{Failure, Plan};

const TX_BYTES: usize = 2000;
/// Long enough for ordinary gossip to bring the block in the first round.
const SETTINGS: &str = "timeout_commit = \"1s\"\ntimeout_propose = \"60s\"\n[mempool]\nbroadcast = false\n";

/// What is measured.
#[derive(Clone, Copy, Debug)]
pub struct Broadcast {
    /// How many validators there are.
    pub validators: usize,
    /// The size of the block's transactions together.
    pub bytes: usize,
    /// Whether the nodes use the cascade.
    pub has_cascade: bool,
    /// Whether a quarter of them send no part, though they announce them.
    pub has_withholders: bool,
}

/// What the block cost. The amounts are in copies of it.
#[derive(Clone, Copy, Debug)]
pub struct Spread {
    /// From its proposal until half of the nodes had committed it.
    pub median: Duration,
    /// The same until all had.
    pub slowest: Duration,
    /// All that the proposer sent until then.
    pub sent_by_proposer: f64,
    /// What the average node received of proposals, parts and compact blocks.
    pub received: f64,
}

/// The seat that proposes the first round of the block after the earlier heights.
fn proposer(plan: &Plan) -> Option<usize> {
    let members =
        plan.keys.iter().zip(&plan.powers).map(|(key, power)| Validator::new(key.public_key(), *power));
    let first = ValidatorSet::new(&Vec::from_iter(members)).ok()?;
    let address = (0..EARLIER_HEIGHTS).fold(first, |set, _| set.rotated(1)).proposer().address;
    plan.keys.iter().position(|key| key.public_key().address() == address)
}

impl Broadcast {
    /// Gives the next proposer the transactions in the pause before its block, and times that block.
    pub fn measure(self, seed: u64) -> Result<Spread, Failure> {
        let mut plan = Plan { settings: SETTINGS.into(), ..Plan::wide_area(seed, self.validators, true) };
        let proposer = proposer(&plan).unwrap_or_default();
        plan.cascade_min_bytes *= usize::from(self.has_cascade);
        let others = plan.seats.iter_mut().enumerate().filter(|(seat, _)| *seat != proposer);
        // Seats are dealt to four regions in turn, so every third one is from each of them alike.
        for (_, seat) in others.step_by(3).take(self.validators / 4) {
            seat.withholds_parts = self.has_withholders;
        }
        inhabit(&plan, None, async |world| {
            let (shared, height) = (std::sync::Arc::clone(&world.shared), EARLIER_HEIGHTS + 1);
            let totals = || {
                let network = shared.network.lock();
                network.links.as_ref().map_or([0; 2], |links| [links.sent[proposer], links.received.blocks])
            };
            reach(world, EARLIER_HEIGHTS).await?;
            let (before, txs) = (totals(), self.bytes / TX_BYTES);
            world.submit_all(
                proposer,
                (0..txs).map(|number| Bytes::from(format!("{number:TX_BYTES$}"))).collect(),
            );
            reach(world, height).await?;

            let (after, audit) = (totals(), shared.audit.lock());
            if audit.committed.values().filter(|at| **at == height).count() != txs {
                return Err(format!("progress: block {height} lacks some of the transactions"));
            }
            let copies = |index: usize| (after[index] - before[index]) as f64 / self.bytes as f64;
            let (proposed, stored) = &audit.times[&height];
            Ok(Spread {
                median: stored[stored.len() / 2] - *proposed,
                slowest: stored[stored.len() - 1] - *proposed,
                sent_by_proposer: copies(0),
                received: copies(1) / (self.validators - 1) as f64,
            })
        })
    }
}
