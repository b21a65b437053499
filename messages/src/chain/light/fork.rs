//! What a witness makes of the primary's blocks, and the evidence when both can prove their own.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::timeout;

use super::client::{Trace, fetch};
use super::{LightBlock, LightClient, LightError, Source};
use crate::chain::{Evidence, LightClientAttack};

/// The most steps in which a source may prove its side of a fork.
const MAX_STEPS: usize = 10_000;
/// Keeps a slow source from holding up the others, or hiding what they have found.
const TIME_PER_SIDE: Duration = Duration::from_secs(20);

pub(super) enum Opinion {
    Agrees,
    /// It has no block there, or one that it cannot prove.
    Unfounded(LightError),
    Fork(String),
}

/// Where two sides part.
struct Parting {
    /// The first block of one side that the other contradicts.
    contradicted: Arc<LightBlock>,
    /// The other side's way from the last block that they share to its own version.
    rival: Trace,
}

impl Parting {
    /// Tells the rival side what the other was shown.
    async fn report(&self, rival: &impl Source) {
        let (common, own) = (&self.rival[0], &self.rival[self.rival.len() - 1]);
        if let Ok(attack) = LightClientAttack::new(&self.contradicted, own, common) {
            rival.report(Evidence::LightClientAttack(attack.into())).await;
        }
    }
}

pub(super) async fn consult<S: Source>(
    client: &LightClient,
    trace: &[Arc<LightBlock>],
    primary: &S,
    witness: &S,
) -> Opinion {
    let claim = &trace[trace.len() - 1];
    let examining = async {
        let version = version_of(claim, witness).await?;
        if version.hash() == claim.hash() {
            Ok(None)
        } else {
            find_parting(client, trace, &version, witness).await.map(Some)
        }
    };
    let late = |_| Err(LightError::Unavailable(format!("{witness} took over {TIME_PER_SIDE:?}")));
    let parting = match timeout(TIME_PER_SIDE, examining).await.unwrap_or_else(late) {
        Ok(Some(parting)) => parting,
        Ok(None) => return Opinion::Agrees,
        Err(why) => return Opinion::Unfounded(why),
    };
    // Nothing here tells which side is honest. A primary that now falls silent only goes without.
    let reporting = async {
        parting.report(witness).await;
        if let Ok(reverse) = find_parting(client, &parting.rival, &parting.contradicted, primary).await {
            reverse.report(primary).await;
        }
    };
    let _the_fork_stands = timeout(TIME_PER_SIDE, reporting).await;
    Opinion::Fork(format!(
        "the light client is under attack: {primary} and {witness} each prove a different chain after block {}",
        parting.rival[0].height()
    ))
}

/// The witness's block at the claim's height. A lower one that is no older contradicts the claim too,
/// which is how a forgery beyond the end of the chain shows.
async fn version_of(claim: &LightBlock, witness: &impl Source) -> Result<Arc<LightBlock>, LightError> {
    let lacking = match fetch(witness, Some(claim.height())).await {
        Err(lacking @ LightError::Unavailable(_)) => lacking,
        other => return other,
    };
    let latest = fetch(witness, None).await.map_err(|_| lacking.clone())?;
    if latest.height() > claim.height() {
        return fetch(witness, Some(claim.height())).await;
    }
    let tells = latest.height() == claim.height() || latest.header().time >= claim.header().time;
    if tells { Ok(latest) } else { Err(lacking) }
}

/// Has `rival` prove its own block at each step of `trace`, up to its block `end`.
async fn find_parting(
    client: &LightClient,
    trace: &[Arc<LightBlock>],
    end: &Arc<LightBlock>,
    rival: &impl Source,
) -> Result<Parting, LightError> {
    for (common, step) in trace.iter().zip(&trace[1..]) {
        let is_last = step.height() >= end.height();
        let version = if is_last { Arc::clone(end) } else { fetch(rival, Some(step.height())).await? };
        if version.hash() == step.hash() {
            continue;
        }
        let contradicts = version.height() == step.height() || version.header().time >= step.header().time;
        let way = client.trace(Arc::clone(common), &version, rival, MAX_STEPS).await?;
        if contradicts && way.last() == Some(&version) {
            return Ok(Parting { contradicted: Arc::clone(step), rival: way });
        }
        break;
    }
    Err(LightError::False(format!("{rival} cannot prove its block {}", end.height())))
}
