//! The promises of a signer.

use std::time::Duration;

use troupe_messages::chain::{BlockId, Extension, Height, Proposal, Round, Timestamp, Tx, Vote, VoteKind};
use troupe_messages::signer::{Identity, LastSigned};

use super::harness::{Promise, TestNetwork, Verdict};
use crate::NodeBuilder;

const HEIGHT: Height = 10;
const ROUND: Round = 2;

pub(super) async fn check(candidate: NodeBuilder) -> Verdict {
    // The node is no validator, so only the kit asks for signatures.
    let tested = TestNetwork::new().start(candidate).await?;
    let signer = &tested.roles.signer;
    let chain_id = &tested.chain.state.chain_id;
    let key =
        Promise("Identify gives its key").eventually(async || signer.identify().await.ok()?.pub_key).await?;
    let [block, rival] = ["one", "other"].map(|tx| tested.chain.block(vec![Tx::new(tx)], Vec::new()).id());
    let time = Timestamp::now();
    let later = time.plus(Duration::from_secs(1));
    let vote = |kind, height, round, choice: Option<BlockId>, time| {
        let mut vote = Vote::new(kind, height, round, choice);
        vote.validator_address = key.address();
        vote.timestamp = time;
        vote.extension = vote.can_be_extended().then(|| Extension::unsigned("extension".into()));
        vote
    };

    let propose = |block, time| signer.sign_proposal(Proposal::new(HEIGHT, ROUND, None, block, time));
    let signs = Promise("SignProposal signs the proposal with its key");
    let first = signs.answer(propose(block, time)).await?.map_err(|refusal| signs.broken(refusal))?;
    signs.holds(first.block_id == block && key.verify(&first.sign_bytes(chain_id), &first.signature))?;
    Promise("a repeated proposal gets the first timestamp and signature")
        .gives(propose(block, later), |again| again == Ok(first))
        .await?;
    Promise("it refuses a second proposal in one round")
        .gives(propose(rival, time), |second| second.is_err())
        .await?;

    for kind in [VoteKind::Prevote, VoteKind::Precommit] {
        let sign = |choice, time| signer.sign_vote(vote(kind, HEIGHT, ROUND, choice, time));
        let signs = Promise("SignVote signs the vote and its extension with its key");
        let first = signs.answer(sign(Some(block), time)).await?.map_err(|refusal| signs.broken(refusal))?;
        let is_whole = first.block_id == Some(block) && first.extension.is_some() == first.can_be_extended();
        signs.holds(is_whole && first.verify(chain_id, &key))?;
        Promise("a repeated vote gets the first timestamp and signature")
            .gives(sign(Some(block), later), |again| {
                again.is_ok_and(|again| {
                    again.timestamp == first.timestamp && again.signature == first.signature
                })
            })
            .await?;
        for choice in [Some(rival), None] {
            Promise("it refuses a conflicting vote")
                .gives(sign(choice, time), |second| second.is_err())
                .await?;
        }
    }
    for (kind, height, round) in [
        (VoteKind::Prevote, HEIGHT, ROUND),
        (VoteKind::Precommit, HEIGHT, ROUND - 1),
        (VoteKind::Precommit, HEIGHT - 1, ROUND + 1),
    ] {
        Promise("it refuses an earlier height, round or step")
            .gives(signer.sign_vote(vote(kind, height, round, None, time)), |signed| signed.is_err())
            .await?;
    }

    tested.restart("signer").await?;
    let precommit = |height, choice| signer.sign_vote(vote(VoteKind::Precommit, height, ROUND, choice, time));
    Promise("it refuses a conflicting vote after a restart")
        .gives(precommit(HEIGHT, Some(rival)), |signed| signed.is_err())
        .await?;
    let last = LastSigned::new(HEIGHT, ROUND, Some(block));
    let is_right = |identity: Identity| !identity.knows_its_past || identity.last_signed == Some(last);
    Promise("Identify gives its last signature, or says that it cannot")
        .gives(signer.identify(), is_right)
        .await?;
    Promise("it signs at the next height with the same key")
        .gives(precommit(HEIGHT + 1, None), |signed| signed.is_ok_and(|vote| vote.verify(chain_id, &key)))
        .await
}
