//! Fork detection: compares the primary's blocks with a witness's, and makes evidence if both verify.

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

pub(super) enum WitnessVerdict {
    Agrees,
    /// The witness has no block at that height, or one that it cannot prove.
    Unproven(LightError),
    Fork(String),
}

/// The point at which the primary's and a witness's chains diverge.
struct Divergence {
    /// The first block of one side that the other contradicts.
    contradicted: Arc<LightBlock>,
    /// The other side's trace from the last common block to its own version.
    rival: Trace,
}

impl Divergence {
    /// Sends the rival side evidence against the contradicted block.
    async fn report(&self, rival: &impl Source) {
        let (common, own) = (&self.rival[0], &self.rival[self.rival.len() - 1]);
        if let Ok(attack) = LightClientAttack::new(&self.contradicted, own, common) {
            rival.report(Evidence::LightClientAttack(attack.into())).await;
        }
    }
}

pub(super) async fn cross_check<S: Source>(
    client: &LightClient,
    trace: &[Arc<LightBlock>],
    primary: &S,
    witness: &S,
) -> WitnessVerdict {
    let claim = &trace[trace.len() - 1];
    let examining = async {
        let version = version_of(claim, witness).await?;
        if version.hash() == claim.hash() {
            Ok(None)
        } else {
            find_divergence(client, trace, &version, witness).await.map(Some)
        }
    };
    let late = |_| Err(LightError::Unavailable(format!("{witness} took over {TIME_PER_SIDE:?}")));
    let divergence = match timeout(TIME_PER_SIDE, examining).await.unwrap_or_else(late) {
        Ok(Some(divergence)) => divergence,
        Ok(None) => return WitnessVerdict::Agrees,
        Err(why) => return WitnessVerdict::Unproven(why),
    };
    // Either side may be the honest one, so report to both. A primary that stops answering just gets no
    // evidence.
    let reporting = async {
        divergence.report(witness).await;
        if let Ok(reverse) =
            find_divergence(client, &divergence.rival, &divergence.contradicted, primary).await
        {
            reverse.report(primary).await;
        }
    };
    let _the_fork_stands = timeout(TIME_PER_SIDE, reporting).await;
    WitnessVerdict::Fork(format!(
        "the light client is under attack: {primary} and {witness} each prove a different chain after block {}",
        divergence.rival[0].height()
    ))
}

/// The witness's block at the claimed height. A lower block whose time is no earlier also contradicts the
/// claim, which exposes a forgery beyond the end of the chain.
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
async fn find_divergence(
    client: &LightClient,
    trace: &[Arc<LightBlock>],
    end: &Arc<LightBlock>,
    rival: &impl Source,
) -> Result<Divergence, LightError> {
    for (common, step) in trace.iter().zip(&trace[1..]) {
        let is_last = step.height() >= end.height();
        let version = if is_last { Arc::clone(end) } else { fetch(rival, Some(step.height())).await? };
        if version.hash() == step.hash() {
            continue;
        }
        let contradicts = version.height() == step.height() || version.header().time >= step.header().time;
        let way = client.trace(Arc::clone(common), &version, rival, MAX_STEPS).await?;
        if contradicts && way.last() == Some(&version) {
            return Ok(Divergence { contradicted: Arc::clone(step), rival: way });
        }
        break;
    }
    Err(LightError::False(format!("{rival} cannot prove its block {}", end.height())))
}
