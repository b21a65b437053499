//! Recovers the true proposer priorities from those that CometBFT's RPC reports.
//!
//! CometBFT stores a validator set where it changes, and at every 100,000th height. For later heights, its
//! RPC advances the stored set by all the rotations at once. A live node rescales before each rotation, and
//! can end up with different priorities.

use std::sync::Arc;
use std::time::Duration;

use troupe_messages::chain::light::Source;
use troupe_messages::chain::{Height, State, ValidatorSet};

const STORED_EVERY: Height = 100_000;
/// A source that takes longer than this is treated as if it had pruned its history.
const TIME_TO_TRACE: Duration = Duration::from_secs(20);

/// A state as one source reports it.
pub(crate) struct ReportedState {
    pub(crate) told: State,
    /// With the priorities that a live node has, as far as the source's history shows them.
    pub(crate) state: State,
    /// Whether that history reaches back to the stored sets.
    pub(crate) is_traced: bool,
}

pub(crate) async fn trace(told: State, source: &impl Source) -> ReportedState {
    let (first, next) = (told.initial_height, told.next_height());
    let both = async {
        let after = find_origin(source, first, next + 1, &told.next_validators).await;
        let own = match after.height <= next {
            true => after.clone(),
            false => find_origin(source, first, next, &told.validators).await,
        };
        (own, after)
    };
    let mut account = ReportedState { state: told.clone(), told: told.clone(), is_traced: false };
    if let Ok((own, after)) = tokio::time::timeout(TIME_TO_TRACE, both).await {
        account.state.validators = own.at(next);
        account.state.next_validators = after.at(next + 1);
        account.is_traced = own.is_first && after.is_first;
    }
    account
}

/// An earlier validator set from which rotation alone leads to the reported one.
#[derive(Clone)]
struct Origin {
    height: Height,
    set: Arc<ValidatorSet>,
    /// Whether this is known to be the earliest such set.
    is_first: bool,
}

impl Origin {
    fn at(&self, height: Height) -> Arc<ValidatorSet> {
        (self.height..height).fold(Arc::clone(&self.set), |set, _| Arc::new(set.rotated(1)))
    }
}

/// Searches backwards in doubling steps, since many chains change their set every few blocks, and then
/// bisects.
async fn find_origin(
    source: &impl Source,
    first: Height,
    height: Height,
    told: &Arc<ValidatorSet>,
) -> Origin {
    let mut origin = Origin { height, set: Arc::clone(told), is_first: true };
    let mut lowest = first.max(height - height % STORED_EVERY);
    let mut step = 1;
    while lowest < origin.height {
        let probe = origin.height - step.min((origin.height - lowest).div_ceil(2));
        let found = source.light_block(Some(probe)).await.ok().map(|block| Arc::clone(block.validators()));
        let turns = (origin.height - probe) as u32;
        match found {
            Some(set) if set.leads_to(&origin.set, turns) => (origin.height, origin.set) = (probe, set),
            other => (lowest, origin.is_first) = (probe + 1, other.is_some()),
        }
        step = step.saturating_mul(2);
    }
    origin
}
