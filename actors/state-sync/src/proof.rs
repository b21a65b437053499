//! Finds the chain's state at a snapshot's height with a light client.

use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use troupe_messages::chain::light::{LightBlock, LightClient, LightError, Rules, Source};
use troupe_messages::chain::{Commit, Hash, Height, Params, State, Timestamp, ValidatorSet};

use crate::Trust;
use crate::priorities::{self, ReportedState};

/// How long one source may take as the primary. Blocks verified by then are kept for the next source.
const TIME_PER_PRIMARY: Duration = Duration::from_secs(60);

/// A source of light blocks that has consensus parameters too.
pub(crate) trait StateSource: Source + Clone {
    /// Whether the source reports the proposer priorities of its live consensus, which need no tracing.
    const TELLS_LIVE_PRIORITIES: bool = false;

    fn params(&self, height: Height) -> impl Future<Output = Result<Params, String>>;
}

/// The state after a snapshot's block, and that block's commit.
#[derive(Clone)]
pub(crate) struct Proof {
    pub(crate) state: Arc<State>,
    pub(crate) commit: Arc<Commit>,
}

#[derive(Clone)]
pub(crate) struct Prover {
    client: LightClient,
    anchor: (Height, Hash),
    initial_height: Height,
}

impl Prover {
    pub(crate) fn new(
        chain_id: &str,
        trust: &Trust,
        initial_height: Height,
        clock: fn() -> Timestamp,
    ) -> Self {
        let mut rules = Rules::new(chain_id, trust.period);
        // Only RPC servers must confirm a block. Peers were not chosen as witnesses, and may have no blocks.
        rules.needs_confirmation = !trust.rpc_servers.is_empty();
        Self {
            client: LightClient::new(rules, clock, []),
            anchor: (trust.height, trust.hash),
            initial_height,
        }
    }

    /// Tries each source as the primary, with the others as its witnesses.
    pub(crate) async fn prove<S: StateSource>(
        &mut self,
        height: Height,
        sources: &[S],
    ) -> Result<Proof, LightError> {
        let mut failures = Vec::new();
        for (place, primary) in sources.iter().enumerate() {
            let witnesses = [&sources[..place], &sources[place + 1..]].concat();
            match tokio::time::timeout(TIME_PER_PRIMARY, self.blocks(height, primary, &witnesses)).await {
                Ok(Ok(blocks)) => return self.agreed_state(&blocks, sources).await,
                Ok(Err(end @ (LightError::Attack(_) | LightError::Expired(..)))) => return Err(end),
                Ok(Err(why)) => failures.push(why.to_string()),
                Err(_) => failures.push(format!("{primary} took over {TIME_PER_PRIMARY:?}")),
            }
        }
        if sources.is_empty() {
            failures.push("no peer is a Troupe node, so statesync.rpc_servers must be set".into());
        }
        Err(LightError::Unavailable(failures.join("; ")))
    }

    /// The app hash is in the block after the snapshot's, and the next validators are in the one after that.
    async fn blocks<S: Source>(
        &mut self,
        height: Height,
        primary: &S,
        witnesses: &[S],
    ) -> Result<[Arc<LightBlock>; 3], LightError> {
        if self.client.trusted().next().is_none() {
            self.client.anchor(self.anchor.0, self.anchor.1, primary).await?;
        }
        let after = self.client.verify(Some(height + 2), primary, witnesses).await?;
        let next = self.client.verify(Some(height + 1), primary, witnesses).await?;
        Ok([self.client.verify(Some(height), primary, witnesses).await?, next, after])
    }

    /// No hash covers the proposer priorities or most parameters, so most sources must agree on them.
    async fn agreed_state<S: StateSource>(
        &self,
        [last, next, after]: &[Arc<LightBlock>; 3],
        sources: &[S],
    ) -> Result<Proof, LightError> {
        let version = async |source: &S| {
            let same = async |proven: &LightBlock| {
                let own = source.light_block(Some(proven.height())).await?;
                LightBlock::new(
                    proven.header().clone(),
                    proven.commit().clone(),
                    Arc::clone(own.validators()),
                )
                .map_err(|why| why.to_string())
            };
            let (own_next, own_after) = (same(next).await?, same(after).await?);
            let params = source.params(next.height()).await?;
            State::restored(self.initial_height, [last, &own_next, &own_after], params)
                .map_err(|why| why.to_string())
        };
        let in_time = async |source| {
            let late = |_| Err(format!("it took over {TIME_PER_PRIMARY:?}"));
            let told = tokio::time::timeout(TIME_PER_PRIMARY, version(source)).await.unwrap_or_else(late)?;
            Ok::<_, String>(match S::TELLS_LIVE_PRIORITIES {
                true => ReportedState { state: told.clone(), told, is_traced: true },
                false => priorities::trace(told, source).await,
            })
        };
        let mut versions = Vec::new();
        let mut failures = Vec::new();
        for (source, outcome) in sources.iter().zip(join_all(sources.iter().map(in_time)).await) {
            match outcome {
                Ok(state) => versions.push(state),
                Err(why) => failures.push(format!("{source}: {why}")),
            }
        }
        versions.sort_by_key(|account| !account.is_traced);
        let has_most = |one: &&ReportedState| {
            2 * versions.iter().filter(|other| supports(other, one)).count() > versions.len()
        };
        match versions.iter().find(has_most) {
            Some(ReportedState { state, is_traced, .. }) => {
                if !is_traced {
                    tracing::info!(
                        "no source has the last change of the validators, so their priorities may be inexact"
                    );
                }
                Ok(Proof { state: Arc::new(state.clone()), commit: Arc::new(last.commit().clone()) })
            }
            None if versions.is_empty() => Err(LightError::Unavailable(failures.join("; "))),
            None => Err(LightError::False(
                "the sources differ on the parameters or the proposer priorities".into(),
            )),
        }
    }
}

/// Whether `witness` supports `claim`. A witness that has pruned the last validator change defers to a source
/// that reported the same state.
fn supports(witness: &ReportedState, claim: &ReportedState) -> bool {
    agree(&witness.state, &claim.state) || (!witness.is_traced && agree(&witness.told, &claim.told))
}

fn agree(one: &State, other: &State) -> bool {
    let same = |one: &ValidatorSet, other: &ValidatorSet| one.iter().eq(other.iter());
    one.params == other.params
        && same(&one.validators, &other.validators)
        && same(&one.next_validators, &other.next_validators)
}

#[cfg(test)]
mod tests {
    use troupe_messages::chain::{Genesis, GenesisValidator};
    use troupe_messages::testing::{TestChain, TestSource};

    use super::*;

    #[derive(Clone)]
    struct Node(TestSource, Params);

    impl std::fmt::Display for Node {
        fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            self.0.fmt(f)
        }
    }

    impl Source for Node {
        async fn light_block(&self, height: Option<Height>) -> Result<LightBlock, String> {
            self.0.light_block(height).await
        }

        async fn report(&self, evidence: troupe_messages::chain::Evidence) {
            self.0.report(evidence).await;
        }
    }

    impl StateSource for Node {
        async fn params(&self, _: Height) -> Result<Params, String> {
            Ok(self.1.clone())
        }
    }

    #[tokio::test]
    async fn the_state_is_the_chains_unless_half_of_the_sources_lie_about_what_no_hash_covers() {
        let mut chain = TestChain::new(4, 3);
        let mut source = TestSource::grown(&mut chain, 6);
        let expected = Arc::clone(&chain.state);
        source.grow(&mut chain, 2);
        let honest = Node(source.clone(), Params::clone(&expected.params));
        let (mut liar, empty) = (honest.clone(), Node(TestSource::default(), Params::default()));
        liar.1.vote_extensions_enable_height = 0;

        for trusted in [&source.blocks[0], &source.blocks[7]] {
            let trust = Trust::new(trusted.height(), trusted.hash(), Arc::new(|| Ok(1)));
            let mut prover = Prover::new("test", &trust, 1, || Timestamp::from_unix_nanos(100_000_000_000));
            let sources = [empty.clone(), liar.clone(), honest.clone(), honest.clone()];
            assert_eq!(prover.prove(6, &sources).await.unwrap().state, expected);
            assert!(matches!(prover.prove(6, &sources[..3]).await, Err(LightError::False(_))));
            assert!(matches!(prover.prove(7, &sources).await, Err(LightError::Unavailable(_))));
        }
    }

    /// Powers 90, 60, 49 and 12. One of power 1 joins at height 3, and the 49 leaves at 6.
    /// Gives the chain's blocks, and its state after height 16.
    fn chain_that_rescales() -> (TestSource, Arc<State>) {
        let (mut chain, mut source) = (TestChain::new(5, 0), TestSource::default());
        let members = chain.keys.iter().zip([90, 60, 49, 12]);
        let members =
            members.map(|(key, power)| GenesisValidator::new(key.public_key(), power, "")).collect();
        let genesis = Genesis::new("test", Timestamp::from_unix_nanos(0), members);
        chain.state = Arc::new(State::initial(&genesis, 0, &Default::default()).unwrap());
        for height in 1..=16 {
            let changes: &[_] = match height {
                3 => &[(4, 1)],
                6 => &[(2, 0)],
                _ => &[],
            };
            source.grow_changing(&mut chain, changes);
        }
        let state = Arc::clone(&chain.state);
        source.grow(&mut chain, 2);
        (source, state)
    }

    #[tokio::test]
    async fn priorities_that_cometbft_tells_without_rescaling_are_traced_to_the_true_ones() {
        let (exact, expected) = chain_that_rescales();
        let (mut comet, stored) = (exact.clone(), Arc::clone(exact.blocks[7].validators()));
        for (turns, block) in (1..).zip(&mut comet.blocks[8..]) {
            let told = Arc::new(stored.rotated(turns));
            *block = LightBlock::new(block.header().clone(), block.commit().clone(), told).unwrap();
        }
        let told = Arc::clone(comet.blocks[17].validators());
        assert!(!told.iter().eq(expected.next_validators.iter()));
        let pruned = TestSource { blocks: comet.blocks[15..].to_vec(), ..TestSource::default() };
        let trust = Trust::new(16, exact.blocks[15].hash(), Arc::new(|| Ok(1)));
        let prove = async |sources: &[&TestSource]| {
            let nodes: Vec<_> =
                sources.iter().map(|source| Node((*source).clone(), Params::default())).collect();
            let mut prover = Prover::new("test", &trust, 1, || Timestamp::from_unix_nanos(100_000_000_000));
            prover.prove(16, &nodes).await.unwrap().state
        };
        for sources in [&[&comet, &comet][..], &[&comet, &exact], &[&pruned, &pruned, &comet]] {
            let state = prove(sources).await;
            assert_eq!(
                (&state.validators, &state.next_validators),
                (&expected.validators, &expected.next_validators)
            );
        }
        assert_eq!(
            prove(&[&pruned, &pruned]).await.next_validators.hash(),
            told.hash(),
            "the sync goes ahead"
        );
    }
}
