//! How blocks are put to the application.

use troupe_messages::abci::types::{
    CommitInfo, ExtendedCommitInfo, ExtendedVoteInfo, Misbehavior, RequestFinalizeBlock, VoteInfo,
};
use troupe_messages::chain::{Block, Commit, CommitSig, Evidence, ValidatorSet};

pub(crate) fn misbehavior(evidence: &[Evidence]) -> Vec<Misbehavior> {
    evidence.iter().flat_map(Evidence::misbehavior).collect()
}

pub(crate) fn extended_commit_info(
    commit: Option<&Commit>,
    signers: Option<&ValidatorSet>,
) -> ExtendedCommitInfo {
    let Some((commit, signers)) = commit.zip(signers) else { return ExtendedCommitInfo::default() };
    let votes = signers.iter().zip(&commit.signatures).map(|(signer, slot)| {
        let extension = slot.as_ref().and_then(|sig| sig.extension.clone());
        let (vote_extension, extension_signature) =
            extension.map(|signed| (signed.data, signed.signature)).unwrap_or_default();
        let block_id_flag = CommitSig::flag(slot.as_ref()) as i32;
        ExtendedVoteInfo {
            validator: Some(signer.to_abci()),
            vote_extension,
            extension_signature,
            block_id_flag,
        }
    });
    ExtendedCommitInfo { round: commit.round as i32, votes: votes.collect() }
}

/// `ProcessProposal` and `ExtendVote` take these same fields.
pub(crate) fn finalize_block(block: &Block, last_validators: Option<&ValidatorSet>) -> RequestFinalizeBlock {
    let ExtendedCommitInfo { round, votes } = extended_commit_info(block.last_commit(), last_validators);
    let votes = votes
        .into_iter()
        .map(|vote| VoteInfo { validator: vote.validator, block_id_flag: vote.block_id_flag });
    let header = block.header();
    RequestFinalizeBlock {
        txs: block.tx_bodies(),
        decided_last_commit: Some(CommitInfo { round, votes: votes.collect() }),
        misbehavior: misbehavior(block.evidence()),
        hash: block.id().hash.into(),
        height: header.height as i64,
        time: Some(header.time.to_proto()),
        next_validators_hash: header.next_validators_hash.into(),
        proposer_address: header.proposer_address.into(),
    }
}

/// Builds one of the requests that have the fields of [`finalize_block`].
macro_rules! proposed {
    ($request:ident, $block:expr, $last_validators:expr) => {{
        let same = $crate::requests::finalize_block($block, $last_validators);
        $request {
            txs: same.txs,
            proposed_last_commit: same.decided_last_commit,
            misbehavior: same.misbehavior,
            hash: same.hash,
            height: same.height,
            time: same.time,
            next_validators_hash: same.next_validators_hash,
            proposer_address: same.proposer_address,
        }
    }};
}

pub(crate) use proposed;
