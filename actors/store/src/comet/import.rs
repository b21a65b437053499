//! Copying CometBFT's blocks into the store.
//!
//! Each block is checked against the state before it, and holds the hash of the previous block. So verifying
//! the last commit's signatures proves the whole chain, and earlier commits are not verified.

use std::sync::Arc;

use troupe_messages::chain::{
    Block, Commit, Header, Height, Invalid, Release, Releases, State, TimeRule, TimeRules, Timestamp,
};
use troupe_proto::lossy;

use super::{CometData, CometError, Outcome, unfit};
use crate::DiskStore;

/// Copies into `state` the app version, results hash and app hash that the next block's header records.
pub fn take_from_next_header(state: &mut State, next: &Header) {
    state.app_version = next.app_version;
    state.last_results_hash = next.last_results_hash;
    state.app_hash = next.app_hash.clone();
}

/// Checks that a block which CometBFT has stored follows `state`. A chain's history spans releases, so the
/// time of any release is accepted.
pub fn validate_stored(state: &State, block: &Block, verified: Option<&Commit>) -> Result<(), Invalid> {
    let signed = block.last_commit().zip(state.last_validators.as_deref());
    let gives_its_time =
        |rule: &TimeRule| signed.is_some_and(|(commit, set)| rule.median(commit, set) == block.header().time);
    let rule = TimeRule::ALL.iter().copied().find(gives_its_time).unwrap_or_default();
    state.validate(block, &TimeRules::new(rule, Vec::new()), verified).or_else(|why| {
        let oldest = Releases::new(Release::OLDEST, Vec::new()).time_rules();
        state.validate_committed(block, &oldest, verified).or(Err(why))
    })
}

impl CometData {
    /// Adds to `store` the blocks that it lacks, and tells `progress` each height that it reaches.
    pub fn import(
        &self,
        store: &mut DiskStore,
        chain_id: &str,
        mut progress: impl FnMut(Height),
    ) -> Outcome<()> {
        let tip = self.state()?;
        let reader = store.reader();
        if tip.chain_id != chain_id {
            return Err(CometError(format!(
                "{} holds chain {:?}, but the genesis file names {chain_id:?}. Put the right genesis file back",
                self.states.dir().display(),
                tip.chain_id
            )));
        }
        let range = self.block_range()?;
        if reader.block_range().is_none()
            && reader.state().is_none_or(|state| state.last_height < tip.next_height())
        {
            match range.filter(|(base, _)| *base <= tip.last_height) {
                Some((base, _)) => store.begin(self.first_state(base, &tip)?)?,
                None if tip.last_height > 0 => store.restore(Arc::clone(&tip), self.proof_of(&tip)?)?,
                None => store.begin(Arc::clone(&tip))?,
            }
        }
        let mut state = reader.state().unwrap_or_else(|| Arc::clone(&tip));
        self.check_same_chain(store, state.last_height.min(tip.last_height))?;
        let Some((base, top)) = range.filter(|(_, top)| *top >= state.next_height()) else { return Ok(()) };
        if base > state.next_height() {
            return Err(CometError(format!(
                "CometBFT has pruned up to height {base}, and Troupe's blocks end at {}. Move {} away, and import again",
                state.last_height,
                store.shared.dir.display()
            )));
        }
        while state.next_height() <= tip.last_height {
            let block = self.block(state.next_height())?;
            self.check_block(&block, &state, block.last_commit())?;
            let (after, commit) = if block.height() == tip.last_height {
                (Arc::clone(&tip), self.proof_of(&tip)?)
            } else {
                (self.state_after(&state, &block)?, Arc::new(self.seen_commit(block.height())?))
            };
            let results = self.results(&block, &after)?;
            self.save_block(store, block, commit)?;
            store.save_state(results.map(Arc::new), Arc::clone(&after))?;
            store.seal_if_full()?;
            progress(after.last_height);
            state = after;
        }
        if top == state.next_height() {
            self.import_unfinished(store, &state)?;
        }
        Ok(store.sync()?)
    }

    fn check_same_chain(&self, store: &DiskStore, height: Height) -> Outcome<()> {
        match store.reader().meta(height)?.zip(self.meta(height)?) {
            Some((ours, theirs)) if ours.id != theirs.id => Err(CometError(format!(
                "block {height} is {} in Troupe's data, but {} in CometBFT's. Move away whichever is not of this chain",
                ours.id, theirs.id
            ))),
            _ => Ok(()),
        }
    }

    fn check_block(&self, block: &Block, state: &State, trusted: Option<&Commit>) -> Outcome<()> {
        validate_stored(state, block, trusted)
            .map_err(|why| unfit(&self.blocks, format!("block {} is invalid: {why}", block.height())))
    }

    /// The commit of the state's last block, with every signature verified.
    fn proof_of(&self, state: &State) -> Outcome<Arc<Commit>> {
        let commit = self.seen_commit(state.last_height)?;
        let signers =
            state.last_validators.as_deref().filter(|_| Some(commit.block_id) == state.last_block_id);
        let signers =
            signers.ok_or_else(|| unfit(&self.blocks, "the last commit is not for the last block"))?;
        commit.verify(&state.chain_id, signers, None).map_err(|why| unfit(&self.blocks, why))?;
        Ok(Arc::new(commit))
    }

    fn save_block(&self, store: &mut DiskStore, block: Arc<Block>, commit: Arc<Commit>) -> Outcome<()> {
        let height = block.height();
        if (commit.height, commit.block_id) != (height, block.id()) {
            return Err(unfit(&self.blocks, format!("the commit of height {height} is for another block")));
        }
        if store.reader().block_range().is_some_and(|(_, top)| top == height) {
            return self.check_same_chain(store, height);
        }
        Ok(store.save_block(block, commit)?)
    }

    /// Imports the block that CometBFT stored but did not finish. If it stored results, the application may
    /// have committed, so those are imported too.
    fn import_unfinished(&self, store: &mut DiskStore, state: &State) -> Outcome<()> {
        let (block, commit) = (self.block(state.next_height())?, self.seen_commit(state.next_height())?);
        self.check_block(&block, state, None)?;
        commit.verify(&state.chain_id, &state.validators, None).map_err(|why| unfit(&self.blocks, why))?;
        self.save_block(store, Arc::clone(&block), Arc::new(commit))?;
        let Some(encoded) = self.encoded_results(block.height())? else { return Ok(()) };
        let results = lossy::decode_results(encoded).map_err(|why| unfit(&self.states, why))?;
        let after = state.after(&block, &results).map_err(|why| unfit(&self.states, why))?;
        Ok(store.save_outcome(Arc::new(results), Arc::new(after))?)
    }

    fn header(&self, height: Height) -> Outcome<Header> {
        Ok(self
            .meta(height)?
            .ok_or_else(|| unfit(&self.blocks, format!("block {height} is missing")))?
            .header)
    }

    /// The state before the lowest block whose predecessor's validators are still known.
    fn first_state(&self, base: Height, tip: &State) -> Outcome<Arc<State>> {
        let validators = |height| {
            let missing = || unfit(&self.states, format!("the validators of height {height} are missing"));
            self.validators(height)?.ok_or_else(missing)
        };
        let is_first = base == tip.initial_height;
        let base = base + Height::from(!is_first && self.validators(base - 1)?.is_none());
        let header = self.header(base)?;
        let mut state = tip.clone();
        state.last_height = if is_first { 0 } else { base - 1 };
        state.last_block_id = header.last_block_id;
        state.last_block_time = match self.meta(base - 1)? {
            _ if is_first => header.time,
            Some(last) => last.header.time,
            // The real time is pruned. Validation only needs it to be earlier than the next block's.
            None => Timestamp::from_unix_nanos(header.time.unix_nanos() - 1),
        };
        state.last_validators = (!is_first).then(|| validators(base - 1)).transpose()?;
        state.validators = validators(base)?;
        state.next_validators = validators(base + 1)?;
        state.params = self.params(base)?;
        take_from_next_header(&mut state, &header);
        Ok(Arc::new(state))
    }

    /// Builds the state after `block` without its results, which may have been discarded.
    fn state_after(&self, before: &State, block: &Block) -> Outcome<Arc<State>> {
        let height = block.height();
        let mut state = before.clone();
        state.last_height = height;
        state.last_block_id = Some(block.id());
        state.last_block_time = block.header().time;
        state.last_validators = Some(Arc::clone(&before.validators));
        state.validators = Arc::clone(&before.next_validators);
        let changed = self.stored_validators(height + 2)?.and_then(Result::ok);
        state.next_validators = Arc::new(changed.unwrap_or_else(|| before.next_validators.rotated(1)));
        state.params = self.stored_params(height + 1)?.unwrap_or(state.params);
        take_from_next_header(&mut state, &self.header(height + 1)?);
        Ok(Arc::new(state))
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use troupe_messages::chain::VoteKind;
    use troupe_messages::testing::TestChain;

    use super::*;

    #[test]
    fn a_stored_block_may_have_the_time_of_any_release_and_no_other() {
        let mut chain = TestChain::new(7, 0);
        let first = chain.block(Vec::new(), Vec::new());
        let vote = |voter: usize| {
            let mut vote = chain.vote(voter, VoteKind::Precommit, 0, (voter < 6).then(|| first.id()));
            vote.timestamp = vote.timestamp.plus(Duration::from_secs(voter as u64));
            TestChain::sign(&chain.keys[voter], "test", vote)
        };
        let votes: Vec<_> = (0..7).map(vote).collect();
        let commit = Commit::from_votes(1, 0, first.id(), votes.iter().map(Some));
        chain.commit(&first, &TestChain::results(&first));
        let (state, proposer) = (&chain.state, chain.state.validators.proposer().address);
        let check = |time| {
            let mut header = state.next_header(proposer, Some(&commit), &TimeRules::default());
            header.time = time;
            validate_stored(state, &Block::new(header, Vec::new(), Vec::new(), Some(commit.clone())), None)
        };
        let times: Vec<_> =
            TimeRule::ALL.iter().map(|rule| rule.median(&commit, &state.validators)).collect();
        assert!(times.iter().any(|time| *time != times[0]));
        times.iter().for_each(|time| assert_eq!(check(*time), Ok(())));
        assert!(check(times[0].plus(Duration::from_nanos(1))).unwrap_err().to_string().contains("its time"));
    }
}
