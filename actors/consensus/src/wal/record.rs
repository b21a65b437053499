//! The log's records: one protobuf message, of which each kind uses a few fields.

use std::sync::Arc;

use bytes::Bytes;
use prost::Message;
use prost::encoding::{WireType, encode_key, encode_varint};
use troupe_messages::chain::{
    Address, Block, BlockId, Commit, Invalid, Part, Proposal, State, Timestamp, Vote, required,
};
use troupe_messages::executor::Verdict;
use troupe_messages::signer::LastSigned;
use troupe_proto::comet::{state as state_pb, types as pb};
use troupe_proto::google;

use crate::Timing;
use crate::machine::{Decision, HeightStart, Input, Wait};

#[derive(Clone, Copy, Debug, PartialEq, Eq, prost::Enumeration)]
enum Kind {
    Begin = 0,
    Start = 1,
    Elapsed = 2,
    Proposal = 3,
    Part = 4,
    Vote = 5,
    Built = 6,
    Accepted = 7,
    Declined = 8,
    Invalid = 9,
    Extended = 10,
    ExtensionAccepted = 11,
    ExtensionRejected = 12,
    SignedProposal = 13,
    SignedVote = 14,
    Refused = 15,
    Abstain = 16,
    Rebuilt = 17,
    Imported = 18,
}

const BODY_FIELD: u32 = 7;

#[derive(Message)]
struct Record {
    #[prost(enumeration = "Kind", tag = "1")]
    kind: i32,
    #[prost(message, optional, tag = "2")]
    time: Option<google::Timestamp>,
    #[prost(uint64, tag = "3")]
    height: u64,
    #[prost(uint32, optional, tag = "4")]
    round: Option<u32>,
    #[prost(uint32, tag = "5")]
    wait: u32,
    #[prost(message, optional, tag = "6")]
    block_id: Option<pb::BlockId>,
    /// CometBFT's encoding of a vote, proposal, part, block or height start; or an extension or a reason.
    #[prost(bytes = "bytes", tag = "7")]
    body: Bytes,
}

/// All that a height starts from, so that the log can be read without the store.
#[derive(Message)]
struct BeginRecord {
    #[prost(message, optional, tag = "1")]
    state: Option<state_pb::State>,
    #[prost(message, optional, tag = "2")]
    last_commit: Option<pb::Commit>,
    #[prost(bytes = "vec", tag = "3")]
    address: Vec<u8>,
    #[prost(bool, tag = "4")]
    needs_proof: bool,
}

pub(crate) struct Begin {
    pub(super) state: Arc<State>,
    last_commit: Option<Commit>,
    pub(super) address: Address,
    needs_proof: bool,
    since: Timestamp,
}

impl Begin {
    fn decode(bytes: Bytes, since: Timestamp) -> Result<Self, Invalid> {
        let BeginRecord { state, last_commit, address, needs_proof } = BeginRecord::decode(bytes)?;
        let state = Arc::new(State::from_proto(required(state, "the state")?)?);
        let last_commit = last_commit.map(Commit::from_proto).transpose()?;
        Ok(Self { state, last_commit, address: address.as_slice().try_into()?, needs_proof, since })
    }

    pub(crate) fn height_start(self, timing: Timing) -> HeightStart {
        let Self { state, last_commit, address, needs_proof, since } = self;
        let last = last_commit
            .zip(state.last_validators.as_ref())
            .map(|(commit, signers)| Decision::from_commit(&commit, signers));
        HeightStart { state, last, since, needs_proof, address, timing }
    }
}

pub(crate) enum Entry {
    Begin(Box<Begin>),
    Input(Input, Timestamp),
}

fn record(kind: Kind, round: Option<u32>, body: impl Into<Bytes>) -> Record {
    Record { kind: kind as i32, round, body: body.into(), ..Record::default() }
}

pub(super) fn encode_begin(height_start: &HeightStart) -> Vec<u8> {
    let begin = BeginRecord {
        state: Some(height_start.state.to_proto()),
        last_commit: height_start.last.as_ref().map(|last| last.commit().to_proto()),
        address: height_start.address.to_vec(),
        needs_proof: height_start.needs_proof,
    };
    Record { time: Some(height_start.since.to_proto()), ..record(Kind::Begin, None, begin.encode_to_vec()) }
        .encode_to_vec()
}

/// Encodes an input as a head and a body. They stay separate to avoid copying a body that is a whole block.
pub(super) fn encode_input(input: &Input, time: Timestamp) -> (Vec<u8>, Bytes) {
    let of_vote = |kind, vote: &Vote| record(kind, None, vote.to_proto().encode_to_vec());
    let of_proposal = |kind, proposal: &Proposal| record(kind, None, proposal.to_proto().encode_to_vec());
    let record = match input {
        Input::Start(None) => record(Kind::Start, None, ""),
        Input::Start(Some(last)) => {
            let block_id = Some(BlockId::to_proto(last.precommitted));
            Record { height: last.height, block_id, ..record(Kind::Start, Some(last.round), "") }
        }
        Input::Elapsed(round, wait) => {
            Record { wait: *wait as u32, ..record(Kind::Elapsed, Some(*round), "") }
        }
        Input::Proposal(proposal) => of_proposal(Kind::Proposal, proposal),
        Input::Part(part) => record(Kind::Part, None, part.to_proto().encode_to_vec()),
        Input::Vote(vote) => of_vote(Kind::Vote, vote),
        Input::Rebuilt(block) => record(Kind::Rebuilt, None, block.encoded().clone()),
        Input::Built(round, block) => record(Kind::Built, Some(*round), block.encoded().clone()),
        Input::Judged { id, for_prevote, verdict } => {
            let (kind, why) = match verdict {
                Verdict::Accepted => (Kind::Accepted, String::new()),
                Verdict::Declined(why) => (Kind::Declined, why.clone()),
                Verdict::Invalid(why) => (Kind::Invalid, why.clone()),
                other => (Kind::Invalid, format!("{other:?}")),
            };
            Record { block_id: Some(BlockId::to_proto(Some(*id))), ..record(kind, *for_prevote, why) }
        }
        Input::Extended(round, data) => record(Kind::Extended, Some(*round), data.clone()),
        Input::ExtensionChecked(vote, true) => of_vote(Kind::ExtensionAccepted, vote),
        Input::ExtensionChecked(vote, false) => of_vote(Kind::ExtensionRejected, vote),
        Input::SignedProposal(proposal) => of_proposal(Kind::SignedProposal, proposal),
        Input::SignedVote(vote) => of_vote(Kind::SignedVote, vote),
        Input::Imported(vote) => of_vote(Kind::Imported, vote),
        Input::Abstain => record(Kind::Abstain, None, ""),
        Input::Refused => record(Kind::Refused, None, ""),
    };
    let mut head = Record { time: Some(time.to_proto()), body: Bytes::new(), ..record }.encode_to_vec();
    encode_key(BODY_FIELD, WireType::LengthDelimited, &mut head);
    encode_varint(record.body.len() as u64, &mut head);
    (head, record.body)
}

impl Entry {
    pub(super) fn decode(bytes: Bytes) -> Result<Self, Invalid> {
        let Record { kind, time, height, round, wait, block_id, body } = Record::decode(bytes)?;
        let block_id = BlockId::from_proto(block_id.as_ref())?;
        let its_round = || required(round, "the round");
        let vote = || Vote::from_proto(pb::Vote::decode(&body[..])?).map(Arc::new);
        let proposal = || Proposal::from_proto(pb::Proposal::decode(&body[..])?);
        let reason = || String::from_utf8_lossy(&body).into_owned();
        let judged = |verdict| {
            required(block_id, "the block id").map(|id| Input::Judged { id, for_prevote: round, verdict })
        };
        let input = match Kind::try_from(kind)
            .map_err(|_| Invalid::new(format!("its kind {kind} is unknown")))?
        {
            Kind::Begin => return Ok(Self::Begin(Begin::decode(body, Timestamp::from_proto(time)?)?.into())),
            Kind::Start => Input::Start(round.map(|round| LastSigned::new(height, round, block_id))),
            Kind::Elapsed => {
                let waits =
                    [Wait::Commit, Wait::Txs, Wait::Propose, Wait::Prevote, Wait::Precommit, Wait::Clock];
                Input::Elapsed(
                    its_round()?,
                    required(waits.into_iter().find(|known| *known as u32 == wait), "the wait")?,
                )
            }
            Kind::Proposal => Input::Proposal(proposal()?),
            Kind::Part => Input::Part(Part::from_proto(pb::Part::decode(&body[..])?)?),
            Kind::Vote => Input::Vote(vote()?),
            Kind::Rebuilt => Input::Rebuilt(Arc::new(Block::decode(body)?)),
            Kind::Built => Input::Built(its_round()?, Arc::new(Block::decode(body)?)),
            Kind::Accepted => judged(Verdict::Accepted)?,
            Kind::Declined => judged(Verdict::Declined(reason()))?,
            Kind::Invalid => judged(Verdict::Invalid(reason()))?,
            Kind::Extended => Input::Extended(its_round()?, body),
            Kind::ExtensionAccepted => Input::ExtensionChecked(vote()?, true),
            Kind::ExtensionRejected => Input::ExtensionChecked(vote()?, false),
            Kind::SignedProposal => Input::SignedProposal(proposal()?),
            Kind::SignedVote => Input::SignedVote(vote()?),
            Kind::Imported => Input::Imported(vote()?),
            Kind::Abstain => Input::Abstain,
            Kind::Refused => Input::Refused,
        };
        Ok(Self::Input(input, Timestamp::from_proto(time)?))
    }
}

/// Passes an input through its encoding, as a restart does.
#[cfg(test)]
pub(crate) fn round_trip(input: &Input, time: Timestamp) -> (Input, Timestamp) {
    let (head, body) = encode_input(input, time);
    match Entry::decode([head, body.into()].concat().into()) {
        Ok(Entry::Input(input, time)) => (input, time),
        _ => panic!("{input:?} does not decode"),
    }
}
