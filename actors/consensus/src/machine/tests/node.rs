//! A validator around the real machine: an application, a signer and a log, all in memory.

use std::collections::BTreeMap;
use std::sync::Arc;

use troupe_messages::chain::{
    Block, Commit, Height, PrivateKey, Round, State, TimeRules, Timestamp, Tx, Vote, VoteKind,
};
use troupe_messages::executor::Verdict;
use troupe_messages::testing::TestChain;

use crate::Timing;
use crate::machine::{Decision, Effect, HeightStart, Input, Machine, Request};
use crate::wal::round_trip;

pub(super) struct Node {
    pub(super) machine: Machine,
    pub(super) key: PrivateKey,
    /// Goes into its blocks, so that twins propose different ones.
    pub(super) name: String,
    pub(super) block_bytes: usize,
    /// Each applied block, its commit, and the state after it.
    pub(super) chain: Vec<(Arc<Block>, Arc<Commit>, Arc<State>)>,
    pub(super) conflicts: Vec<Arc<Vote>>,
    pub(super) signed: BTreeMap<(Height, Round, VoteKind), Arc<Vote>>,
    genesis: Arc<State>,
    timing: Timing,
    log: Vec<(Input, Timestamp)>,
    synced: usize,
}

impl Node {
    pub(super) fn new(chain: &TestChain, index: usize, timing: Timing) -> Self {
        let (key, genesis) = (chain.keys[index].clone(), Arc::clone(&chain.state));
        let address = key.public_key().address();
        let height_start = HeightStart {
            state: Arc::clone(&genesis),
            last: None,
            since: genesis.last_block_time,
            needs_proof: false,
            address,
            timing,
        };
        let (chain, conflicts, signed, log) = Default::default();
        let (machine, name) = (Machine::new(height_start), index.to_string());
        Self { machine, key, name, block_bytes: 0, chain, conflicts, signed, genesis, timing, log, synced: 0 }
    }

    /// Gives the machine an input, and returns what it asks for.
    pub(super) fn feed(&mut self, input: &Input, time: Timestamp) -> Vec<Request> {
        if self.machine.handle(input, time).expect("nobody here sends what cannot be verified") {
            self.log.push(round_trip(input, time));
        }
        let mut requests = Vec::new();
        for effect in self.machine.take_effects() {
            match effect {
                Effect::Ask(request) => requests.push(request),
                Effect::Conflict(vote, _) => self.conflicts.push(vote),
                Effect::Undecodable(_, why) => panic!("{why}"),
                Effect::Event(..) | Effect::Setback(..) | Effect::Counted(_) => {}
            }
        }
        requests
    }

    /// Plays the application and the signer. Timers are the caller's.
    pub(super) fn answer(&mut self, request: Request) -> Option<Input> {
        let (state, rules) = (self.machine.state(), TimeRules::default().until(self.timing.proposer_time));
        Some(match request {
            Request::Timer(..) | Request::AwaitTxs => return None,
            Request::Build(round) => {
                let commit =
                    self.machine.height_start.last.as_ref().map(|last| Arc::unwrap_or_clone(last.commit()));
                let header = state.next_header(self.machine.height_start.address, commit.as_ref(), &rules);
                let txs =
                    vec![Tx::new(format!("{} in {round}", self.name)), Tx::new(vec![1; self.block_bytes])];
                Input::Built(round, Arc::new(Block::new(header, txs, Vec::new(), commit)))
            }
            Request::Judge { block, for_prevote, objection } => {
                let verified = self.machine.height_start.last.as_ref().map(Decision::commit);
                let verdict = match state.validate(&block, &rules, verified.as_deref()) {
                    Err(why) => Verdict::Invalid(why.to_string()),
                    Ok(()) if for_prevote.is_some() && block.txs()[0].bytes() == "unwelcome" => {
                        Verdict::Declined("no".into())
                    }
                    Ok(()) if objection.is_some() => Verdict::Declined("its time".into()),
                    Ok(()) => Verdict::Accepted,
                };
                Input::Judged { id: block.id(), for_prevote, verdict }
            }
            Request::Extend(round, _) => Input::Extended(round, self.name.clone().into()),
            Request::CheckExtension(vote) => {
                let accepted = vote.extension.as_ref().is_some_and(|extension| extension.data != "unwelcome");
                Input::ExtensionChecked(vote, accepted)
            }
            Request::SignProposal(mut proposal) => {
                self.synced = self.log.len();
                proposal.signature = self.key.sign(&proposal.sign_bytes(&state.chain_id));
                Input::SignedProposal(proposal)
            }
            Request::SignVote(vote) => Input::SignedVote(self.sign(vote)),
            Request::Apply(block, commit) => {
                commit
                    .verify(&state.chain_id, &state.validators, Some(&commit))
                    .expect("a commit with a quorum");
                commit
                    .check_extensions(state.params.extensions_enabled(commit.height))
                    .expect("the right extensions");
                let after =
                    Arc::new(state.after(&block, &TestChain::results(&block)).expect("legal results"));
                self.chain.push((block, commit, after));
                return None;
            }
        })
    }

    /// A real signer would refuse what this asserts is never asked.
    fn sign(&mut self, vote: Vote) -> Arc<Vote> {
        self.synced = self.log.len();
        let place = (vote.height, vote.round, vote.kind);
        assert!(
            self.signed.last_key_value().is_none_or(|(last, _)| *last <= place),
            "asked to sign in the past"
        );
        let chain_id = &self.machine.state().chain_id;
        let first = self
            .signed
            .entry(place)
            .or_insert_with(|| Arc::new(TestChain::sign(&self.key, chain_id, vote.clone())));
        assert_eq!(first.sign_bytes(chain_id), vote.sign_bytes(chain_id), "asked to sign twice");
        Arc::clone(first)
    }

    pub(super) fn is_done_with_height(&self) -> bool {
        self.chain.len() as Height == self.machine.height() && !self.machine.has_sign_tasks()
    }

    pub(super) fn stored_decision(&self, height: Height) -> Option<Decision> {
        let (_, commit, state) = self.chain.get(height.checked_sub(1)? as usize)?;
        Some(Decision::from_commit(commit, state.last_validators.as_ref()?))
    }

    /// Opens the height after the last applied block. After a crash, only the synced log is left.
    pub(super) fn open(&mut self, time: Timestamp, crashed: bool) -> Vec<Request> {
        let state = Arc::clone(self.chain.last().map_or(&self.genesis, |(.., state)| state));
        let last = if crashed { self.stored_decision(state.last_height) } else { self.machine.decision() };
        self.synced = if state.next_height() == self.machine.height() { self.synced } else { 0 };
        self.log.truncate(self.synced);
        let address = self.key.public_key().address();
        self.machine = Machine::new(HeightStart {
            state,
            last,
            since: time,
            needs_proof: false,
            address,
            timing: self.timing,
        });
        for (input, time) in &self.log {
            self.machine.handle(input, *time).expect("a log that fits");
        }
        self.machine.take_effects();
        self.feed(&Input::Start(None), time)
    }
}
