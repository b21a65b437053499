//! Where consensus stands, in a form that can be sent and stored.

use serde::{Deserialize, Serialize};
use troupe_messages::chain::{Height, Round, Timestamp};
use troupe_messages::consensus::{ConsensusView, Setback, VotesView};

/// One validator.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Voter {
    /// Its address, in upper-case hex.
    pub address: String,
    /// Its voting power.
    pub power: u64,
}

/// The votes of one round, by validator: absent, or whether it is for a block.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RoundFacts {
    /// The round.
    pub round: Round,
    /// Its prevotes.
    pub prevotes: Vec<Option<bool>>,
    /// Its precommits.
    pub precommits: Vec<Option<bool>>,
}

/// What consensus says of itself. Times are nanoseconds since 1970.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Facts {
    /// The height being decided.
    pub height: Height,
    /// The round.
    pub round: Round,
    /// The step.
    pub step: String,
    /// When round 0 began, or is to begin.
    pub start_time: u64,
    /// Whether consensus rests for block sync.
    pub is_syncing: bool,
    /// This node's validator address.
    pub address: String,
    /// This round's proposer.
    pub proposer: String,
    /// Whether its block is here.
    pub has_block: bool,
    /// The validators.
    pub validators: Vec<Voter>,
    /// The round before this one, if any, and this one.
    pub rounds: Vec<RoundFacts>,
    /// The height that each peer is deciding, or 0 where it has not said.
    pub peer_heights: Vec<Height>,
    /// Who was asked what, and when, with no answer yet.
    pub awaited: Vec<(String, String, u64)>,
    /// The height, round, kind and wording of the last few things that kept this validator from voting.
    pub setbacks: Vec<(Height, Round, String, String)>,
}

fn nanos(time: Timestamp) -> u64 {
    time.unix_nanos().clamp(0, u64::MAX.into()) as u64
}

fn in_words(setback: &Setback) -> (&'static str, String) {
    match setback {
        Setback::NoProposal => ("no_proposal", "no whole proposal came in time".into()),
        Setback::Locked => ("locked", "it is locked on another block".into()),
        Setback::Declined(why) => ("declined", why.clone()),
        Setback::Invalid(why) => ("invalid", format!("the block is invalid: {why}")),
        Setback::ClockSkew(why) => ("clock_skew", why.clone()),
        Setback::SignerRefused(why) => ("signer_refused", why.clone()),
        Setback::SignerLate => ("signer_late", "the signer had not answered when the height ended".into()),
        Setback::KeyIsAhead(height) => {
            ("signer_refused", format!("the key has already signed up to height {height}"))
        }
        other => ("other", format!("{other:?}")),
    }
}

impl Facts {
    /// Copies what a diagnosis needs of consensus's own snapshot.
    pub fn of(view: &ConsensusView) -> Self {
        let choices = |votes: &VotesView| {
            votes.votes.iter().map(|vote| vote.as_ref().map(|vote| vote.block_id.is_some())).collect()
        };
        let rounds = view
            .rounds
            .iter()
            .filter(|(votes, _)| (view.round.saturating_sub(1)..=view.round).contains(&votes.round));
        let validators = view.validators.iter().flat_map(|set| set.iter());
        Self {
            height: view.height,
            round: view.round,
            step: format!("{:?}", view.step),
            start_time: nanos(view.start_time),
            is_syncing: view.is_syncing,
            address: view.address.to_string(),
            proposer: view
                .validators
                .as_ref()
                .map(|set| set.proposer().address.to_string())
                .unwrap_or_default(),
            has_block: view.proposal_block.is_some(),
            validators: validators
                .map(|member| Voter { address: member.address.to_string(), power: member.power })
                .collect(),
            rounds: rounds
                .map(|(pre, commit)| RoundFacts {
                    round: pre.round,
                    prevotes: choices(pre),
                    precommits: choices(commit),
                })
                .collect(),
            peer_heights: view.peers.iter().map(|(_, peer)| peer.height).collect(),
            awaited: view
                .awaited
                .iter()
                .map(|open| (open.role.into(), open.kind.into(), nanos(open.since)))
                .collect(),
            setbacks: Vec::from_iter(view.setbacks.iter().map(|(height, round, setback)| {
                let (kind, words) = in_words(setback);
                (*height, *round, kind.into(), words)
            })),
        }
    }
}
