//! The light client: its trusted blocks, and how it verifies another block from them.

use std::collections::BTreeMap;
use std::sync::Arc;

use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;

use super::fork::{self, WitnessVerdict};
use super::{LightBlock, LightError, Rules, Source};
use crate::chain::{Hash, Height, Timestamp};

/// The limit on trusted blocks. Beyond it, the lowest are forgotten.
const BLOCKS_KEPT: usize = 1000;
/// The witnesses are asked after this many steps, which bounds what is held for examining a fork.
const STEPS_PER_LEG: usize = 100;
/// The limit on backwards verification, which fetches every height.
const MAX_STEPS_DOWN: u64 = 10_000;

/// A chain of blocks that starts at a trusted one, in which each verifies the next.
pub(super) type Trace = Vec<Arc<LightBlock>>;

/// Verifies the blocks of a primary source, and compares them with those of witnesses.
#[derive(Clone, Debug)]
pub struct LightClient {
    rules: Rules,
    clock: fn() -> Timestamp,
    trusted: BTreeMap<Height, Arc<LightBlock>>,
}

/// A source's block, which is at the height that was asked for.
pub(super) async fn fetch(
    source: &impl Source,
    height: Option<Height>,
) -> Result<Arc<LightBlock>, LightError> {
    let block = source.light_block(height).await;
    let block = block.map_err(|why| LightError::Unavailable(format!("{source}: {why}")))?;
    match height.filter(|asked| *asked != block.height()) {
        Some(asked) => Err(refusal(source, &block, format!("block {asked} was asked for"))),
        None => Ok(Arc::new(block)),
    }
}

fn refusal(source: &impl Source, block: &LightBlock, why: impl std::fmt::Display) -> LightError {
    LightError::False(format!("block {} of {source} is refused: {why}", block.height()))
}

impl LightClient {
    /// A client that trusts `blocks`, which an earlier one verified. With none, it needs an anchor.
    pub fn new(rules: Rules, clock: fn() -> Timestamp, blocks: impl IntoIterator<Item = LightBlock>) -> Self {
        let trusted = blocks.into_iter().map(|block| (block.height(), Arc::new(block))).collect();
        Self { rules, clock, trusted }
    }

    /// The blocks that it trusts, from the lowest.
    pub fn trusted(&self) -> impl DoubleEndedIterator<Item = &Arc<LightBlock>> {
        self.trusted.values()
    }

    /// Trusts the block with this height and hash, on the user's word.
    pub async fn anchor(
        &mut self,
        height: Height,
        hash: Hash,
        source: &impl Source,
    ) -> Result<(), LightError> {
        let block = fetch(source, Some(height)).await?;
        if block.hash() != hash {
            let why = format!("its hash is {}, but the trusted hash is {hash}", block.hash());
            return Err(refusal(source, &block, why));
        }
        block.check_signatures(&self.rules.chain_id).map_err(|why| refusal(source, &block, why))?;
        self.keep(block);
        Ok(())
    }

    /// The verified block at `height`, or the primary's latest.
    pub async fn verify<S: Source>(
        &mut self,
        height: Option<Height>,
        primary: &S,
        witnesses: &[S],
    ) -> Result<Arc<LightBlock>, LightError> {
        if let Some(known) = height.and_then(|height| self.trusted.get(&height)) {
            return Ok(Arc::clone(known));
        }
        let target = fetch(primary, height).await?;
        let height = target.height();
        let below = self.trusted.range(..height).next_back().map(|(_, block)| Arc::clone(block));
        let above = self.trusted.range(height..).next().map(|(_, block)| Arc::clone(block));
        let is_fresh = |block: &LightBlock| (self.clock)() < self.rules.expiry(block);
        match (below, above) {
            (Some(below), above)
                if above.as_ref().is_none_or(|above| above.height() > height + 1 && is_fresh(&below)) =>
            {
                self.verify_forwards(below, &target, primary, witnesses).await?
            }
            (_, Some(above)) => self.verify_backwards(above, &target, primary).await?,
            _ => return Err(LightError::Unavailable("no block is trusted yet".into())),
        }
        Ok(target)
    }

    async fn verify_forwards<S: Source>(
        &mut self,
        mut reached: Arc<LightBlock>,
        target: &Arc<LightBlock>,
        primary: &S,
        witnesses: &[S],
    ) -> Result<(), LightError> {
        while reached.height() < target.height() {
            let trace = self.trace(reached, target, primary, STEPS_PER_LEG).await?;
            reached = Arc::clone(&trace[trace.len() - 1]);
            let mut asked: FuturesUnordered<_> =
                witnesses.iter().map(|witness| fork::cross_check(self, &trace, primary, witness)).collect();
            let mut doubts = Vec::new();
            let height = reached.height();
            while let Some(verdict) = asked.next().await {
                match verdict {
                    WitnessVerdict::Agrees => {}
                    WitnessVerdict::Unproven(why) => doubts.push(why.to_string()),
                    WitnessVerdict::Fork(what) => return Err(LightError::Attack(what)),
                }
            }
            drop(asked);
            if self.rules.needs_confirmation && !doubts.is_empty() && doubts.len() == witnesses.len() {
                return Err(LightError::Unconfirmed(height, doubts.join("; ")));
            }
            self.keep(Arc::clone(&reached));
        }
        Ok(())
    }

    /// Walks from `trusted` towards `target` for at most `steps`, halving each skip that is too far.
    pub(super) async fn trace(
        &self,
        trusted: Arc<LightBlock>,
        target: &Arc<LightBlock>,
        source: &impl Source,
        steps: usize,
    ) -> Result<Trace, LightError> {
        let mut trace = vec![trusted];
        let mut ahead = vec![Arc::clone(target)];
        while let Some(next) = ahead.last().filter(|_| trace.len() <= steps) {
            let last = &trace[trace.len() - 1];
            let now = (self.clock)();
            if now >= self.rules.expiry(last) {
                return Err(LightError::Expired(last.height(), self.rules.expiry(last)));
            }
            if self.rules.proves(last, next, now).map_err(|why| refusal(source, next, why))? {
                trace.extend(ahead.pop());
            } else {
                let between = match self.rules.is_sequential {
                    true => last.height() + 1,
                    false => last.height().midpoint(next.height()),
                };
                ahead.push(fetch(source, Some(between)).await?);
            }
        }
        Ok(trace)
    }

    /// Verifies backwards. Each header holds the hash of the one before, so this needs no witnesses and works
    /// after the trusting period.
    async fn verify_backwards(
        &mut self,
        mut reached: Arc<LightBlock>,
        target: &Arc<LightBlock>,
        source: &impl Source,
    ) -> Result<(), LightError> {
        let (from, to) = (reached.height(), target.height());
        if from - to > MAX_STEPS_DOWN {
            return Err(LightError::Unavailable(format!(
                "block {to} is over {MAX_STEPS_DOWN} below the trusted block {from}: trust a lower height"
            )));
        }
        for height in (to..from).rev() {
            let lower = if height == to { Arc::clone(target) } else { fetch(source, Some(height)).await? };
            if reached.header().last_block_id.map(|id| id.hash) != Some(lower.hash()) {
                return Err(refusal(source, &lower, "the trusted block above it names another"));
            }
            if height == to || (from - height).is_multiple_of(STEPS_PER_LEG as u64) {
                lower.check_signatures(&self.rules.chain_id).map_err(|why| refusal(source, &lower, why))?;
                self.keep(Arc::clone(&lower));
            }
            reached = lower;
        }
        if from == to {
            if reached.hash() != target.hash() {
                return Err(refusal(source, target, "another block of that height is trusted"));
            }
            target.check_signatures(&self.rules.chain_id).map_err(|why| refusal(source, target, why))?;
        }
        Ok(())
    }

    fn keep(&mut self, block: Arc<LightBlock>) {
        if self.trusted.len() >= BLOCKS_KEPT {
            self.trusted.pop_first();
        }
        self.trusted.insert(block.height(), block);
    }
}
