//! A calm network under steady load, whose clocks are off by given amounts.

use std::time::Duration;

use bytes::Bytes;
use troupe_messages::chain::{Height, ProposerTime, Round};
use troupe_messages::consensus::Setback;

use crate::world::inhabit;
use crate::{Failure, Plan};

const GIVE_UP: Duration = Duration::from_secs(120);

/// How one block got its time.
#[derive(Clone, Copy, Debug)]
pub struct Dated {
    /// The key of its proposer.
    pub proposer: usize,
    /// The round that decided it.
    pub round: Round,
    /// Its time, less the true time at which it was first stored.
    pub lead_millis: i64,
    /// Whether its time is that of a vote in the commit that it carries, as a median is.
    pub is_median: bool,
    /// The transactions in it.
    pub txs: usize,
}

/// What came of the clocks.
#[derive(Clone, Debug)]
pub struct Timekeeping {
    /// From height 1.
    pub blocks: Vec<Dated>,
    /// For each node, what it says of clock skew.
    pub complaints: Vec<Vec<String>>,
}

/// Runs one validator for each skew, in milliseconds, up to `height`, with `pause` between blocks.
pub fn keep_time(
    skews: &[i64],
    rule: ProposerTime,
    pause: Duration,
    height: Height,
) -> Result<Timekeeping, Failure> {
    inhabit(&Plan::with_clocks(skews, rule, pause), None, async |world| {
        let shared = std::sync::Arc::clone(&world.shared);
        for turn in 0.. {
            world.step().await?;
            if shared.audit.lock().heights.iter().all(|reached| *reached >= height) {
                break;
            }
            if shared.elapsed() > GIVE_UP {
                return Err(format!("progress: not every node has height {height}"));
            }
            let txs = (0..20).map(|number| Bytes::from(format!("{turn} {number}")));
            world.submit_all(turn % skews.len(), txs.collect());
        }
        let mut complaints = Vec::new();
        for seat in 0..skews.len() {
            let roles = world.roles(seat).ok_or("halt: a node is down")?;
            let view = roles.consensus.inspect().await.map_err(|error| format!("halt: {error}"))?;
            let words =
                |(_, _, setback)| if let Setback::ClockSkew(words) = setback { Some(words) } else { None };
            complaints.push(view.setbacks.into_iter().filter_map(words).collect());
        }
        Ok(Timekeeping { blocks: shared.audit.lock().dated.values().copied().collect(), complaints })
    })
}
