//! The promises of an evidence pool.

use std::sync::Arc;

use troupe_messages::chain::{DuplicateVote, Evidence, Vote, VoteKind};

use super::stage::{Promise, Stage, Verdict, untested};
use crate::NodeBuilder;

const ROOM: usize = 1 << 20;

pub(super) async fn check(candidate: NodeBuilder) -> Verdict {
    let mut player = Stage::new().start(candidate).await?;
    let (pool, chain) = (player.roles.evidence_pool.clone(), player.chain.clone());
    let block = chain.block(Vec::new(), Vec::new());
    let conflict =
        |voter| [None, Some(block.id())].map(|choice| chain.vote(voter, VoteKind::Prevote, 0, choice));
    player.commit(Vec::new()).await?;
    let time =
        player.store.block(1).map_err(untested)?.ok_or_else(|| untested("block 1 is missing"))?.header().time;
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

    player.commit(only(&real)).await?;
    Promise("Update removes the committed evidence").gives(pool.pending(ROOM), |all| all.is_empty()).await?;
    Promise("Check refuses committed evidence")
        .gives(pool.check(only(&real)), |verdict| verdict.is_err())
        .await?;
    player.restart("evidence-pool").await?;
    Promise("Check refuses committed evidence after a restart")
        .gives(pool.check(only(&real)), |verdict| verdict.is_err())
        .await?;

    let [one, other] = conflict(1).map(Arc::new);
    pool.report_conflict(one, other);
    let is_pending = async || pool.pending(ROOM).await.ok().filter(|all| *all == only(&seen));
    player.commit(Vec::new()).await?;
    Promise("a Conflict becomes evidence").eventually(is_pending).await.map(drop)
}
