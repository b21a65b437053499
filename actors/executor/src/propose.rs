//! The questions that consensus asks before a block is decided.

use std::sync::Arc;

use bytes::Bytes;
use troupe_messages::abci::types::response_process_proposal::ProposalStatus;
use troupe_messages::abci::types::response_verify_vote_extension::VerifyStatus;
use troupe_messages::abci::types::{
    RequestExtendVote, RequestPrepareProposal, RequestProcessProposal, RequestVerifyVoteExtension,
};
use troupe_messages::chain::{Address, Block, Commit, Evidence, Invalid, Timestamp, Tx, Vote};
use troupe_messages::executor::Verdict;
use troupe_runtime::{CallError, Fault};

use crate::BlockExecutor;
use crate::requests::{self, proposed};

/// What leaves room for the rest of a vote in a message of 1 MiB.
const MAX_EXTENSION_BYTES: usize = 1024 * 1024 - 512;
/// A transaction's result takes some 200 bytes of memory, however small the transaction is. So a block with more
/// than so many must have so many bytes for each, or it gets no vote.
const FREE_TX_COUNT: usize = 500_000;
const BYTES_PER_TX: usize = 32;
/// How far ahead in the offered list a returned transaction is looked for, before it is hashed anew.
const SKIP_AHEAD: usize = 4;

/// A pool that is restarting costs one block its contents, and nothing more.
fn or_empty<T>(answer: Result<Vec<T>, CallError>) -> Vec<T> {
    answer.inspect_err(|error| tracing::warn!(%error, "proposing without it")).unwrap_or_default()
}

/// Pairs the application's choice with the hashes that the mempool already has.
fn with_hashes(chosen: Vec<Bytes>, mut offered: &[Tx]) -> Vec<Tx> {
    // An application in this process returns the very slices that it was given.
    let is_same = |one: &[u8], other: &[u8]| std::ptr::eq(one, other) || one == other;
    let recognise =
        |bytes: Bytes| match offered.iter().take(SKIP_AHEAD).position(|tx| is_same(tx.bytes(), &bytes)) {
            Some(place) => {
                let tx = offered[place].clone();
                offered = &offered[place + 1..];
                tx
            }
            None => Tx::new(bytes),
        };
    chosen.into_iter().map(recognise).collect()
}

fn has_too_many_txs(count: usize, bytes: usize) -> bool {
    count > FREE_TX_COUNT.max(bytes / BYTES_PER_TX)
}

fn no_status(method: &str) -> Fault {
    Fault::halt(
        format!("the application answered {method} with neither ACCEPT nor REJECT"),
        "Mend the application",
    )
}

impl BlockExecutor {
    pub(crate) async fn build(
        &self,
        proposer: Address,
        last_commit: Option<Arc<Commit>>,
    ) -> Result<Arc<Block>, Fault> {
        let (state, params) = (&self.state, &self.state.params);
        let validators = state.validators.len();
        let spare = params
            .room_under(self.settings.releases.at(state.next_height()), validators)
            .unwrap_or_else(|| {
                tracing::error!(
                    validators,
                    "block.max_bytes leaves no room for transactions: the application must raise it"
                );
                0
            });
        let evidence = or_empty(self.evidence_pool.pending(params.evidence_max_bytes.min(spare)).await);
        let room = spare.saturating_sub(evidence.iter().map(Evidence::framed_size).sum());
        let max_bytes = (params.block_max_bytes != -1).then_some(room);
        let mut offered = or_empty(self.mempool.reap(max_bytes, params.block_max_gas.try_into().ok()).await);
        if has_too_many_txs(offered.len(), offered.iter().map(Tx::framed_size).sum::<usize>().min(room)) {
            offered.truncate(FREE_TX_COUNT);
        }

        let mut header = state.next_header(proposer, last_commit.as_deref(), &self.settings.time_rules);
        if self.settings.time_rules.is_proposer_based(header.height) {
            header.time = header.time.max(Timestamp::now());
        }
        let request = RequestPrepareProposal {
            max_tx_bytes: room as i64,
            txs: Tx::bodies(&offered),
            local_last_commit: Some(requests::extended_commit_info(
                last_commit.as_deref(),
                state.last_validators.as_deref(),
            )),
            misbehavior: requests::misbehavior(&evidence),
            height: header.height as i64,
            time: Some(header.time.to_proto()),
            next_validators_hash: header.next_validators_hash.into(),
            proposer_address: proposer.into(),
        };
        let txs = with_hashes(self.call(request).await?.txs, &offered);
        let size: usize = txs.iter().map(Tx::framed_size).sum();
        let is_excused = || {
            !self.settings.releases.at(header.height).counts_tx_framing()
                && txs.iter().map(|tx| tx.bytes().len()).sum::<usize>() <= room
        };
        if size > room && !is_excused() {
            let why = format!(
                "PrepareProposal returned {size} bytes of transactions with their framing, above max_tx_bytes {room}"
            );
            return Err(Fault::Crashed(why));
        }
        Ok(Arc::new(Block::new(header, txs, evidence, last_commit.map(Arc::unwrap_or_clone))))
    }

    /// The block's evidence that is from before this node's snapshot, or from blocks that it has pruned.
    pub(crate) fn beyond_history<'a>(&self, block: &'a Block) -> Result<Vec<&'a Evidence>, Fault> {
        let base = self.reader.block_range().map_or(self.state.next_height(), |(base, _)| base);
        let mut beyond = Vec::new();
        for evidence in block.evidence() {
            let height = evidence.height();
            if !(self.state.initial_height..base).contains(&height) {
                continue;
            }
            let is_beyond = match (self.reader.meta(height)?.and(self.reader.validators(height)?), evidence) {
                (None, _) => true,
                // Who signed twice is read from the commit in the block after the forged one. With that block
                // gone, the commit that this node saw may show other signers.
                (Some(common), Evidence::LightClientAttack(attack))
                    if attack.conflicting_height() + 1 < base =>
                {
                    let forged = attack.conflicting_height();
                    self.reader.meta(forged)?.zip(self.reader.seen_commit(forged)?).is_none_or(
                        |(meta, seen)| {
                            attack
                                .verify(&common, &meta.header, &seen)
                                .is_ok_and(|found| !attack.accuses(&found))
                        },
                    )
                }
                _ => false,
            };
            beyond.extend(is_beyond.then_some(evidence));
        }
        Ok(beyond)
    }

    fn within_history(&self, block: &Block) -> Result<Vec<Evidence>, Fault> {
        let beyond = self.beyond_history(block)?;
        Ok(block.evidence().iter().filter(|item| !beyond.contains(item)).cloned().collect())
    }

    /// Checks a committed block for what would stop a CometBFT follower too.
    pub(crate) async fn validate_committed(
        &self,
        block: &Block,
        verified: Option<&Commit>,
    ) -> Result<Result<(), Invalid>, Fault> {
        if self.validated == Some(block.id()) {
            return Ok(Ok(()));
        }
        // No hash covers the height, round and block id of a last commit, so two blocks can share a header.
        let has_valid_header = self.validated.is_some_and(|valid| valid.hash == block.id().hash)
            && self.settings.releases.at(block.height()).validates_by_header();
        let outcome = match has_valid_header {
            true => Ok(()),
            false => self.state.validate_committed(block, &self.settings.time_rules, verified),
        };
        if outcome.is_err() || block.evidence().is_empty() {
            return Ok(outcome);
        }
        Ok(self.evidence_pool.check_committed(self.within_history(block)?).await?)
    }

    /// Checks every rule of the chain, and the truth of the evidence that is not beyond this node's history.
    async fn validate(
        &mut self,
        block: &Block,
        verified: Option<&Commit>,
    ) -> Result<Result<(), Invalid>, Fault> {
        if self.validated == Some(block.id()) {
            return Ok(Ok(()));
        }
        let mut outcome = self.state.validate(block, &self.settings.time_rules, verified);
        if outcome.is_ok() && !block.evidence().is_empty() {
            outcome = self.evidence_pool.check(self.within_history(block)?).await?;
        }
        Ok(outcome.inspect(|()| self.validated = Some(block.id())))
    }

    pub(crate) async fn judge(
        &mut self,
        block: &Block,
        ask_application: bool,
        verified: Option<&Commit>,
    ) -> Result<Verdict, Fault> {
        if let Err(why) = self.validate(block, verified).await? {
            return Ok(Verdict::Invalid(why.to_string()));
        }
        // CometBFT stops collecting the parts of such a block, and could never follow a chain that committed it.
        let (size, limit) = (block.encoded().len(), self.state.params.block_size_limit());
        if size > limit {
            return Ok(Verdict::Invalid(format!("it has {size} bytes, above block.max_bytes of {limit}")));
        }
        if !block.is_canonical() {
            return Ok(Verdict::Declined("it is not encoded as an honest node would".into()));
        }
        if has_too_many_txs(block.tx_count(), size) {
            return Ok(Verdict::Declined(format!(
                "it has over {FREE_TX_COUNT} transactions, of under {BYTES_PER_TX} bytes on average"
            )));
        }
        let (time, now) = (block.header().time, Timestamp::now());
        // Consensus holds a proposer's own time to the chain's bounds.
        let is_median = !self.settings.time_rules.is_proposer_based(block.height());
        if is_median && time >= now.plus(self.settings.block_time_tolerance) {
            let why = format!(
                "its time {time} is beyond consensus.block_time_tolerance from this machine's {now}: check the clock"
            );
            return Ok(Verdict::Declined(why));
        }
        if let Some(old) = self.beyond_history(block)?.first() {
            let why =
                format!("this node lacks the blocks to check its evidence from height {}", old.height());
            return Ok(Verdict::Declined(why));
        }
        if !ask_application {
            return Ok(Verdict::Accepted);
        }
        let request = proposed!(RequestProcessProposal, block, self.state.last_validators.as_deref());
        // As in CometBFT, a status that has no name is a rejection.
        match ProposalStatus::try_from(self.call(request).await?.status) {
            Ok(ProposalStatus::Accept) => Ok(Verdict::Accepted),
            Ok(ProposalStatus::Unknown) => Err(no_status("ProcessProposal")),
            _ => Ok(Verdict::Declined("the application rejected it".into())),
        }
    }

    pub(crate) async fn extend(&self, block: &Block) -> Result<Bytes, Fault> {
        let request = proposed!(RequestExtendVote, block, self.state.last_validators.as_deref());
        let extension = self.call(request).await?.vote_extension;
        if extension.len() > MAX_EXTENSION_BYTES {
            let cause = format!(
                "ExtendVote returned {} bytes, and peers take at most {MAX_EXTENSION_BYTES}",
                extension.len()
            );
            return Err(Fault::halt(cause, "Mend the application"));
        }
        self.verify_own_extension(block, &extension).await?;
        // A copy, since the response may share a large read buffer.
        Ok(Bytes::copy_from_slice(&extension))
    }

    /// The others would reject such an extension, and a chain of like applications would stop with no word of why.
    async fn verify_own_extension(&self, block: &Block, extension: &Bytes) -> Result<(), Fault> {
        if extension.is_empty() || !self.settings.releases.at(block.height()).verifies_own_extension() {
            return Ok(());
        }
        let request = RequestVerifyVoteExtension {
            hash: block.id().hash.into(),
            validator_address: self.signer.identify().await?.address().into(),
            height: block.height() as i64,
            vote_extension: extension.clone(),
        };
        match self.call(request).await?.status() {
            VerifyStatus::Accept => Ok(()),
            _ => Err(Fault::halt(
                format!(
                    "the application rejects the vote extension that it made at height {}",
                    block.height()
                ),
                "Make its ExtendVote and VerifyVoteExtension agree",
            )),
        }
    }

    pub(crate) async fn verify_extension(&self, vote: &Vote) -> Result<bool, Fault> {
        let request = RequestVerifyVoteExtension {
            hash: vote.block_id.map(|id| id.hash.into()).unwrap_or_default(),
            validator_address: vote.validator_address.into(),
            height: vote.height as i64,
            vote_extension: vote
                .extension
                .as_ref()
                .map(|extension| extension.data.clone())
                .unwrap_or_default(),
        };
        match VerifyStatus::try_from(self.call(request).await?.status) {
            Ok(VerifyStatus::Unknown) => Err(no_status("VerifyVoteExtension")),
            status => Ok(status == Ok(VerifyStatus::Accept)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_chosen_transaction_gets_its_own_hash() {
        let offered: Vec<Tx> = "abcdefghij".bytes().map(|byte| Tx::new(vec![byte])).collect();
        let chosen: Vec<Bytes> = "XacdjbaY".bytes().map(|byte| vec![byte].into()).collect();
        assert_eq!(with_hashes(chosen.clone(), &offered), Vec::from_iter(chosen.into_iter().map(Tx::new)));
    }
}
