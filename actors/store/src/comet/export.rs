//! Giving CometBFT the blocks that it lacks, since it refuses an application that is ahead of its store.
//!
//! Each database gets one new file and is updated from its own height, so an interrupted export can be run
//! again.

use std::sync::Arc;

use prost::Message;
use troupe_messages::chain::{Block, Evidence, Height, Params, State, ValidatorSet};
use troupe_messages::store::StoreReader;
use troupe_proto::comet::{state as state_pb, store as store_pb};
use troupe_proto::later;

use super::{CHECKPOINT, COMMITTED_EVIDENCE, CometData, CometError, Outcome, PENDING_EVIDENCE};
use crate::leveldb::Batch;
use crate::thin::held;

fn evidence_key(prefix: u8, evidence: &Evidence) -> Vec<u8> {
    [&[prefix], format!("{:016X}/{}", evidence.height(), evidence.hash()).as_bytes()].concat()
}

/// The last change of the validators and of the parameters. CometBFT stores each in full where it changes,
/// and at other heights stores only the height of that change.
#[derive(Default)]
struct Changes {
    validators: Option<(Height, Arc<ValidatorSet>)>,
    params: Option<(Height, Arc<Params>)>,
}

impl Changes {
    fn put_validators(&mut self, batch: &mut Batch, height: Height, set: Arc<ValidatorSet>) -> i64 {
        let unchanged = self.validators.take().filter(|(_, before)| before.rotated(1) == *set);
        let since = unchanged.map_or(height, |(since, _)| since);
        let validator_set = (since == height || height.is_multiple_of(CHECKPOINT)).then(|| set.to_proto());
        let info = state_pb::ValidatorsInfo { validator_set, last_height_changed: since as i64 };
        batch.put(format!("validatorsKey:{height}"), &later::encode(&info, later::VALIDATORS_INFO));
        self.validators = Some((since, set));
        since as i64
    }

    fn put_params(&mut self, batch: &mut Batch, height: Height, params: Arc<Params>) -> i64 {
        let since =
            self.params.take().filter(|(_, before)| *before == params).map_or(height, |(since, _)| since);
        let consensus_params = Some(if since == height { params.to_proto() } else { Default::default() });
        let info = state_pb::ConsensusParamsInfo { consensus_params, last_height_changed: since as i64 };
        batch.put(format!("consensusParamsKey:{height}"), &later::encode(&info, later::PARAMS_INFO));
        self.params = Some((since, params));
        since as i64
    }
}

impl CometData {
    /// Adds the executed blocks of `store` that CometBFT lacks, and the `pending` evidence. `progress` is
    /// told each height that it reaches.
    pub fn export(
        self,
        store: &StoreReader,
        pending: &[Evidence],
        progress: impl FnMut(Height),
    ) -> Outcome<()> {
        let executed =
            store.state().zip(store.block_range()).filter(|(state, (base, _))| *base <= state.last_height);
        let (state, (base, _)) =
            executed.ok_or_else(|| CometError("there is no block to export. Check --home".into()))?;
        let shared = self.height()?.min(state.last_height);
        if let Some((ours, theirs)) =
            store.meta(shared)?.zip(self.meta(shared)?).filter(|(ours, theirs)| ours.id != theirs.id)
        {
            return Err(CometError(format!(
                "block {shared} is {} in Troupe's data, but {} in CometBFT's. Move away whichever is not of this chain",
                ours.id, theirs.id
            )));
        }
        self.export_blocks(store, base, &state, progress)?;
        self.export_evidence(store, base.max(shared + 1), &state, pending)?;
        self.export_states(store, base.max(shared + 1), &state)
    }

    fn export_blocks(
        &self,
        store: &StoreReader,
        base: Height,
        state: &State,
        mut progress: impl FnMut(Height),
    ) -> Outcome<()> {
        // CometBFT's store has no gaps: where Troupe has pruned past its end, it starts anew.
        let (base, first) = match self.block_range()? {
            Some((_, top)) if top >= state.last_height => return Ok(()),
            Some((their_base, top)) if top + 1 >= base => (their_base, top + 1),
            _ => (base, base),
        };
        let mut addition = self.blocks.add()?;
        for height in first..=state.last_height {
            let (block, commit) =
                (held(store.block(height), height)?, held(store.seen_commit(height), height)?);
            for (index, part) in (0..).map_while(|index| Some((index, block.part(index)?))) {
                let mut batch = Batch::default();
                batch.put(format!("P:{height}:{index}"), &part.to_proto().encode_to_vec());
                addition.write(batch)?;
            }
            let mut batch = Batch::default();
            batch.put(format!("H:{height}"), &block.meta().to_proto().encode_to_vec());
            batch.put(
                format!("BH:{}", block.id().hash.to_string().to_lowercase()),
                height.to_string().as_bytes(),
            );
            batch.put(
                format!("C:{}", height - 1),
                &Block::commit_to_proto(block.last_commit()).encode_to_vec(),
            );
            batch.put(format!("SC:{height}"), &commit.to_proto().encode_to_vec());
            // A commit that came by RPC lacks its extensions, and peers would ban a node that served it.
            if state.params.extensions_enabled(height) && commit.check_extensions(true).is_ok() {
                batch.put(format!("EC:{height}"), &commit.to_extended_proto().encode_to_vec());
            }
            let range = store_pb::BlockStoreState { base: base as i64, height: height as i64 };
            batch.put("blockStore", &range.encode_to_vec());
            addition.write(batch)?;
            progress(height);
        }
        addition.finish()
    }

    /// Exports pending and committed evidence. Without the latter, CometBFT would accept a block that repeats
    /// it.
    fn export_evidence(
        &self,
        store: &StoreReader,
        first: Height,
        state: &State,
        pending: &[Evidence],
    ) -> Outcome<()> {
        let mut batch = Batch::default();
        // Troupe has seen these committed or expire, perhaps in blocks that it has pruned.
        for settled in self.pending_evidence()?.iter().filter(|theirs| !pending.contains(theirs)) {
            batch.delete(evidence_key(PENDING_EVIDENCE, settled));
        }
        for evidence in pending {
            batch.put(
                evidence_key(PENDING_EVIDENCE, evidence),
                &later::encode(&evidence.to_proto(), later::EVIDENCE),
            );
        }
        for height in first..=state.last_height {
            if held(store.meta(height), height)?.header.evidence_hash == Evidence::root(&[]) {
                continue;
            }
            for evidence in held(store.block(height), height)?.evidence() {
                batch.delete(evidence_key(PENDING_EVIDENCE, evidence));
                batch.put(
                    evidence_key(COMMITTED_EVIDENCE, evidence),
                    &(evidence.height() as i64).encode_to_vec(),
                );
            }
        }
        if batch.is_empty() {
            return Ok(());
        }
        let mut addition = self.evidence.add()?;
        addition.write(batch)?;
        addition.finish()
    }

    fn export_states(&self, store: &StoreReader, first: Height, state: &State) -> Outcome<()> {
        let last = state.last_height;
        if first > last {
            return Ok(());
        }
        let mut addition = self.states.add()?;
        let mut changes = Changes::default();
        let mut whole = state.to_proto();
        for height in (first - 1).max(state.initial_height)..=last + 2 {
            let mut batch = Batch::default();
            if let Some(set) = store.validators(height)? {
                whole.last_height_validators_changed = changes.put_validators(&mut batch, height, set);
            }
            if let Some(params) = store.params(height)? {
                whole.last_height_consensus_params_changed = changes.put_params(&mut batch, height, params);
            }
            if let Some(results) = store.results(height)?.filter(|_| height >= first) {
                batch.put(format!("abciResponsesKey:{height}"), &later::encode(&*results, later::RESULTS));
                if height == last {
                    let response_finalize_block = Some(Arc::unwrap_or_clone(results));
                    let info = state_pb::AbciResponsesInfo {
                        height: height as i64,
                        response_finalize_block,
                        ..Default::default()
                    };
                    batch.put("lastABCIResponseKey", &later::encode(&info, later::RESULTS_INFO));
                }
            }
            if height == last + 2 {
                batch.put("stateKey", &later::encode(&whole, later::STATE));
            }
            if !batch.is_empty() {
                addition.write(batch)?;
            }
        }
        addition.finish()
    }
}
