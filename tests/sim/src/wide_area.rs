//! Measures one 1 MB block on a calm wide-area network.

use std::time::Duration;

use bytes::Bytes;
use troupe_messages::chain::Height;

use crate::links::Received;
use crate::world::{World, inhabit};
use crate::{Failure, Plan};

const TXS: usize = 4000;
const TX_BYTES: usize = 250;
/// In these the nodes connect, and learn who brings them what first.
pub(crate) const EARLIER_HEIGHTS: Height = 2;
const GIVE_UP: Duration = Duration::from_secs(120);

/// What the block cost.
#[derive(Clone, Debug)]
pub struct Measure {
    /// The transactions in it.
    pub txs: usize,
    /// From its proposal until half of the nodes had committed it.
    pub median: Duration,
    /// The same until all had.
    pub slowest: Duration,
    /// By the average node, from the sending of the transactions until then.
    pub received: Received,
}

pub(crate) async fn reach(world: &mut World, height: Height) -> Result<(), String> {
    while world.shared.audit.lock().heights.iter().any(|reached| *reached < height) {
        world.step().await?;
        if world.shared.elapsed() > GIVE_UP {
            return Err(format!("progress: not every node has height {height}"));
        }
    }
    Ok(())
}

/// Gives each validator its share of the transactions in the pause between two blocks, and times the second.
pub fn measure(seed: u64, validators: usize, extra_channels: bool) -> Result<Measure, Failure> {
    inhabit(&Plan::wide_area(seed, validators, extra_channels), None, async |world| {
        let (shared, height) = (std::sync::Arc::clone(&world.shared), EARLIER_HEIGHTS + 1);
        let take_received =
            || shared.network.lock().links.as_mut().map(|links| std::mem::take(&mut links.received));
        reach(world, EARLIER_HEIGHTS).await?;
        take_received();
        for seat in 0..validators {
            let tx = |number: usize| Bytes::from(format!("{number:TX_BYTES$}"));
            world.submit_all(seat, (seat..TXS).step_by(validators).map(tx).collect());
        }
        reach(world, height).await?;

        let (all, audit) = (take_received().unwrap_or_default(), shared.audit.lock());
        let each = |bytes: u64| bytes / validators as u64;
        let (proposed, stored) = &audit.times[&height];
        Ok(Measure {
            txs: audit.committed.values().filter(|at| **at == height).count(),
            median: stored[stored.len() / 2] - *proposed,
            slowest: stored[stored.len() - 1] - *proposed,
            received: Received {
                mempool: each(all.mempool),
                blocks: each(all.blocks),
                votes: each(all.votes),
            },
        })
    })
}
