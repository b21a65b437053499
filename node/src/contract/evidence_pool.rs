//! The promises of an evidence pool.

use std::sync::Arc;
use std::time::Duration;

use troupe_messages::chain::{DuplicateVote, Evidence, Vote, VoteKind};
use troupe_messages::peer::PeerEvent;

use super::harness::{Promise, TestNetwork, Verdict, untested};
use crate::NodeBuilder;

const ROOM: usize = 1 << 20;
const MAX_AGE_BLOCKS: u64 = 3;

pub(super) async fn check(candidate: NodeBuilder) -> Verdict {
    let mut tested = TestNetwork::new().start(candidate).await?;
    let (pool, chain) = (tested.roles.evidence_pool.clone(), tested.chain.clone());
    let block = chain.block(Vec::new(), Vec::new());
    let conflict =
        |voter| [None, Some(block.id())].map(|choice| chain.vote(voter, VoteKind::Prevote, 0, choice));
    tested.commit(Vec::new()).await?;
    let time =
        tested.store.block(1).map_err(untested)?.ok_or_else(|| untested("block 1 is missing"))?.header().time;
    let evidence = |[one, other]: [Vote; 2]| {
        let duplicate = DuplicateVote::new(one, other, &chain.state.validators, time).map_err(untested)?;
        Verdict::Ok(Evidence::DuplicateVote(Box::new(duplicate)))
    };
    let mut forged = conflict(0);
    forged[0].signature = conflict(1)[0].signature.clone();
    let (forged, real, seen) = (evidence(forged)?, evidence(conflict(0))?, evidence(conflict(1))?);
    let only = |one: &Evidence| vec![one.clone()];

    Promise("Submit refuses forged evidence")
        .gives(pool.submit(forged.clone()), |verdict| verdict.is_err())
        .await?;
    Promise("Check refuses forged evidence")
        .gives(pool.check(only(&forged)), |verdict| verdict.is_err())
        .await?;
    Promise("Check accepts true evidence, even if it is new")
        .gives(pool.check(only(&real)), |verdict| verdict.is_ok())
        .await?;
    for promise in [Promise("Submit accepts true evidence"), Promise("known evidence counts as true")] {
        promise.gives(pool.submit(real.clone()), |verdict| verdict.is_ok()).await?;
    }
    Promise("Pending gives each piece of true evidence once")
        .gives(pool.pending(ROOM), |all| all == only(&real))
        .await?;
    Promise("Pending keeps within max_bytes")
        .gives(pool.pending(real.framed_size() - 1), |all| all.is_empty())
        .await?;
    Promise("Check refuses repeated evidence")
        .gives(pool.check(vec![real.clone(); 2]), |verdict| verdict.is_err())
        .await?;

    tested.commit(only(&real)).await?;
    Promise("Update removes the committed evidence").gives(pool.pending(ROOM), |all| all.is_empty()).await?;
    Promise("Check refuses committed evidence")
        .gives(pool.check(only(&real)), |verdict| verdict.is_err())
        .await?;
    tested.restart("evidence-pool").await?;
    Promise("Check refuses committed evidence after a restart")
        .gives(pool.check(only(&real)), |verdict| verdict.is_err())
        .await?;

    let [one, other] = conflict(1).map(Arc::new);
    pool.report_conflict(one, other);
    let is_pending = async || pool.pending(ROOM).await.ok().filter(|all| *all == only(&seen));
    tested.commit(Vec::new()).await?;
    Promise("a Conflict becomes evidence").eventually(is_pending).await.map(drop)
}

pub(super) async fn gossip_and_expiry(candidate: NodeBuilder) -> Verdict {
    let mut network = TestNetwork::new();
    // A kit's blocks are a second apart, so the age in blocks decides.
    network.edit_genesis = |genesis| {
        genesis.params.evidence_max_age_blocks = MAX_AGE_BLOCKS;
        genesis.params.evidence_max_age = Duration::from_secs(1);
    };
    let mut tested = network.start(candidate).await?;
    let mut other = network.start(NodeBuilder::new()).await?;
    let chain = tested.chain.clone();
    let block = chain.block(Vec::new(), Vec::new());
    let evidence = |voter| {
        let [nil, vote] =
            [None, Some(block.id())].map(|choice| chain.vote(voter, VoteKind::Prevote, 0, choice));
        let votes = DuplicateVote::new(nil, vote, &chain.state.validators, block.header().time);
        Verdict::Ok(Evidence::DuplicateVote(Box::new(votes.map_err(untested)?)))
    };
    let (ours, theirs) = (evidence(0)?, evidence(1)?);
    tested.commit(Vec::new()).await?;
    other.commit(Vec::new()).await?;
    let (to_other, to_tested) = tested.connect(&other).await?;
    // Neither node votes, so the kit reports the heights as consensus would.
    for (node, peer) in [(&tested, to_other), (&other, to_tested)] {
        node.roles.evidence_pool.mailbox().send(PeerEvent::Height(peer, 2).into()).await.map_err(untested)?;
    }
    for (from, to, item, promise) in [
        (&tested, &other, &ours, Promise("it gossips its evidence to a peer that can check it")),
        (&other, &tested, &theirs, Promise("it takes true evidence from a peer")),
    ] {
        promise.gives(from.roles.evidence_pool.submit(item.clone()), |verdict| verdict.is_ok()).await?;
        let pool = &to.roles.evidence_pool;
        promise.eventually(async || pool.pending(ROOM).await.ok()?.contains(item).then_some(())).await?;
    }
    drop(other);

    let pool = tested.roles.evidence_pool.clone();
    for _ in 0..MAX_AGE_BLOCKS {
        tested.commit(Vec::new()).await?;
    }
    Promise("it keeps evidence until both of its age limits have passed")
        .gives(pool.pending(ROOM), |all| all.len() == 2)
        .await?;
    tested.commit(Vec::new()).await?;
    Promise("Pending gives no expired evidence").gives(pool.pending(ROOM), |all| all.is_empty()).await?;
    Promise("Check refuses expired evidence").gives(pool.check(vec![ours]), |verdict| verdict.is_err()).await
}
