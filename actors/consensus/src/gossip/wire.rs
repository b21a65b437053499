//! The messages of the four consensus channels, checked for form.

use std::sync::Arc;

use bytes::Bytes;
use prost::Message as _;
use troupe_messages::chain::merkle::Proof;
use troupe_messages::chain::{
    BlockId, Height, Invalid, MAX_PARTS, MAX_VALIDATORS, PART_BYTES, Part, PartSetHeader, Proposal, Round,
    Vote, VoteKind, required, unsigned,
};
use troupe_messages::consensus::{DATA_CHANNEL, Step};
use troupe_messages::ensure;
use troupe_messages::peer::Channel;
use troupe_proto::comet::consensus::{self as pb, message::Sum};
use troupe_proto::lists;

use super::Bits;
use crate::machine::Choice;

pub(crate) const STATE_CHANNEL: u8 = 0x20;
pub(crate) const VOTE_CHANNEL: u8 = 0x22;
const VOTE_BITS_CHANNEL: u8 = 0x23;
/// The protobuf key of `HasVote`: field 7, length-delimited.
const HAS_VOTE_KEY: u8 = 7 << 3 | 2;
const MAX_MESSAGE_BYTES: usize = 1024 * 1024;
/// Large enough for a proof of 100 aunts, and for 10,000 bits in any encoding.
const MAX_LIST_BYTES: usize = 4096;

/// The channels of consensus.
pub const CHANNELS: [Channel; 4] = [
    Channel::new(STATE_CHANNEL, 6, MAX_MESSAGE_BYTES),
    Channel::new(DATA_CHANNEL, 10, MAX_MESSAGE_BYTES),
    Channel::new(VOTE_CHANNEL, 7, MAX_MESSAGE_BYTES),
    Channel::new(VOTE_BITS_CHANNEL, 1, MAX_MESSAGE_BYTES),
];

/// Identifies one set of votes: a height, a round and a vote type.
pub(crate) type Ballot = (Height, Round, VoteKind);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Position {
    pub(crate) height: Height,
    pub(crate) round: Round,
    pub(crate) step: Step,
}

#[derive(Clone, Debug)]
pub(crate) enum Message {
    Step {
        position: Position,
        seconds_since_start: i64,
        last_commit_round: Option<Round>,
    },
    /// CometBFT's `NewValidBlock`: the sender is collecting this block, and has these parts of it.
    Collecting {
        height: Height,
        round: Round,
        header: PartSetHeader,
        parts: Bits,
        is_commit: bool,
    },
    Proposal(Proposal),
    /// The prevotes that the sender has of the round that its proposal points to.
    ProposalPol(Height, Round, Bits),
    Part(Height, Round, Part),
    Vote(Arc<Vote>),
    HasVote(Ballot, u32),
    /// CometBFT's `VoteSetMaj23`: the sender has over two thirds for this choice, and asks which of those
    /// votes this node has.
    Majority(Ballot, Choice),
    VoteBits(Ballot, Choice, Bits),
}

fn ballot(height: i64, round: i32, kind: i32) -> Result<Ballot, Invalid> {
    Ok((unsigned(height, "a height")?, unsigned(round, "a round")?, VoteKind::from_proto(kind)?))
}

fn decode_step(message: pb::NewRoundStep) -> Result<Message, Invalid> {
    use Step::{Commit, NewHeight, NewRound, Precommit, PrecommitWait, Prevote, PrevoteWait, Propose};
    let steps = [NewHeight, NewRound, Propose, Prevote, PrevoteWait, Precommit, PrecommitWait, Commit];
    let step = steps.into_iter().find(|step| *step as u32 == message.step);
    let step = step.ok_or_else(|| Invalid::new(format!("{} is not a step", message.step)))?;
    ensure!(message.last_commit_round >= -1, "the last commit's round is {}", message.last_commit_round);
    Ok(Message::Step {
        position: Position {
            height: unsigned(message.height, "a height")?,
            round: unsigned(message.round, "a round")?,
            step,
        },
        seconds_since_start: message.seconds_since_start_time,
        last_commit_round: message.last_commit_round.try_into().ok(),
    })
}

/// Refuses an overlong proof or bit array before it is decoded, which multiplies its size.
fn check_lists(message: &[u8]) -> Result<(), Invalid> {
    let proof = [5, 3, 3];
    let bit_arrays = [[2, 4], [4, 3], [9, 5]];
    let size = bit_arrays.into_iter().map(|path| lists::size(message, path)).sum::<Result<usize, _>>()?
        + lists::size(message, proof)?;
    ensure!(size <= MAX_LIST_BYTES, "a proof or bit array has {size} bytes, above {MAX_LIST_BYTES}");
    Ok(())
}

/// Whether the message is a `HasVote` in the usual encoding.
pub(crate) fn is_has_vote(channel: u8, message: &[u8]) -> bool {
    matches!(message, [HAS_VOTE_KEY, length @ 0..0x80, rest @ ..] if usize::from(*length) == rest.len())
        && channel == STATE_CHANNEL
}

/// The ballot and validator of a message that [`is_has_vote`].
pub(crate) fn decode_has_vote(message: &[u8]) -> Result<(Ballot, u32), Invalid> {
    has_vote(pb::HasVote::decode(message.get(2..).unwrap_or_default())?)
}

fn has_vote(pb::HasVote { height, round, r#type, index }: pb::HasVote) -> Result<(Ballot, u32), Invalid> {
    Ok((ballot(height, round, r#type)?, unsigned(index, "a validator index")?))
}

/// Whether the message is a block part whose index or size does not match its proof. Old CometBFT releases
/// accept and relay such parts, so the peer is not at fault.
pub(crate) fn is_misfit_part(message: &Bytes) -> bool {
    let sum = check_lists(message).ok().and_then(|()| pb::Message::decode(message.clone()).ok()?.sum);
    let Some(Sum::BlockPart(pb::BlockPart { height: 1.., round: 0.., part: Some(part) })) = sum else {
        return false;
    };
    part.bytes.len() <= PART_BYTES && part.proof.is_some_and(|proof| Proof::from_proto(&proof).is_ok())
}

impl Message {
    pub(crate) fn channel(&self) -> u8 {
        match self {
            Self::Step { .. } | Self::Collecting { .. } | Self::HasVote(..) | Self::Majority(..) => {
                STATE_CHANNEL
            }
            Self::Proposal(_) | Self::ProposalPol(..) | Self::Part(..) => DATA_CHANNEL,
            Self::Vote(_) => VOTE_CHANNEL,
            Self::VoteBits(..) => VOTE_BITS_CHANNEL,
        }
    }

    /// Its kind, height and round, as traces show them.
    pub(crate) fn subject(&self) -> (&'static str, Height, Round) {
        match self {
            Self::Step { position, .. } => ("NewRoundStep", position.height, position.round),
            Self::Collecting { height, round, .. } => ("NewValidBlock", *height, *round),
            Self::Proposal(proposal) => ("Proposal", proposal.height, proposal.round),
            Self::ProposalPol(height, round, _) => ("ProposalPol", *height, *round),
            Self::Part(height, round, _) => ("BlockPart", *height, *round),
            Self::Vote(vote) => (vote.description(), vote.height, vote.round),
            Self::HasVote((height, round, _), _) => ("HasVote", *height, *round),
            Self::Majority((height, round, _), _) => ("VoteSetMaj23", *height, *round),
            Self::VoteBits((height, round, _), ..) => ("VoteSetBits", *height, *round),
        }
    }

    pub(crate) fn decode(bytes: Bytes) -> Result<Self, Invalid> {
        check_lists(&bytes)?;
        let votes = |bits| Bits::from_proto(bits, MAX_VALIDATORS as u32);
        Ok(match required(pb::Message::decode(bytes)?.sum, "the kind of message")? {
            Sum::NewRoundStep(message) => decode_step(message)?,
            Sum::NewValidBlock(message) => {
                let header = PartSetHeader::from_proto(message.block_part_set_header.as_ref())?;
                let parts = Bits::from_proto(message.block_parts, MAX_PARTS)?;
                ensure!(parts.len() == header.total, "{} bits stand for {} parts", parts.len(), header.total);
                let (height, round) =
                    (unsigned(message.height, "a height")?, unsigned(message.round, "a round")?);
                Self::Collecting { height, round, header, parts, is_commit: message.is_commit }
            }
            Sum::Proposal(message) => {
                Self::Proposal(Proposal::from_proto(required(message.proposal, "the proposal")?)?)
            }
            Sum::ProposalPol(message) => {
                let round = unsigned(message.proposal_pol_round, "a POL round")?;
                Self::ProposalPol(unsigned(message.height, "a height")?, round, votes(message.proposal_pol)?)
            }
            Sum::BlockPart(message) => {
                let part = Part::from_proto(required(message.part, "the part")?)?;
                Self::Part(unsigned(message.height, "a height")?, unsigned(message.round, "a round")?, part)
            }
            Sum::Vote(message) => {
                Self::Vote(Arc::new(Vote::from_proto(required(message.vote, "the vote")?)?))
            }
            Sum::HasVote(message) => has_vote(message).map(|(ballot, index)| Self::HasVote(ballot, index))?,
            Sum::VoteSetMaj23(pb::VoteSetMaj23 { height, round, r#type, block_id }) => {
                Self::Majority(ballot(height, round, r#type)?, BlockId::from_proto(block_id.as_ref())?)
            }
            Sum::VoteSetBits(pb::VoteSetBits { height, round, r#type, block_id, votes: bits }) => {
                Self::VoteBits(
                    ballot(height, round, r#type)?,
                    BlockId::from_proto(block_id.as_ref())?,
                    votes(bits)?,
                )
            }
        })
    }

    pub(crate) fn encode(&self) -> Bytes {
        self.to_proto().encode_to_vec().into()
    }

    pub(crate) fn to_proto(&self) -> pb::Message {
        let signed = |(height, round, kind): Ballot| (height as i64, round as i32, kind as i32);
        let sum = match self {
            Self::Step { position, seconds_since_start, last_commit_round } => {
                Sum::NewRoundStep(pb::NewRoundStep {
                    height: position.height as i64,
                    round: position.round as i32,
                    step: position.step as u32,
                    seconds_since_start_time: *seconds_since_start,
                    last_commit_round: last_commit_round.map_or(-1, |round| round as i32),
                })
            }
            Self::Collecting { height, round, header, parts, is_commit } => {
                Sum::NewValidBlock(pb::NewValidBlock {
                    height: *height as i64,
                    round: *round as i32,
                    block_part_set_header: Some(header.to_proto()),
                    block_parts: Some(parts.to_proto()),
                    is_commit: *is_commit,
                })
            }
            Self::Proposal(proposal) => Sum::Proposal(pb::Proposal { proposal: Some(proposal.to_proto()) }),
            Self::ProposalPol(height, round, prevotes) => Sum::ProposalPol(pb::ProposalPol {
                height: *height as i64,
                proposal_pol_round: *round as i32,
                proposal_pol: Some(prevotes.to_proto()),
            }),
            Self::Part(height, round, part) => Sum::BlockPart(pb::BlockPart {
                height: *height as i64,
                round: *round as i32,
                part: Some(part.to_proto()),
            }),
            Self::Vote(vote) => Sum::Vote(pb::Vote { vote: Some(vote.to_proto()) }),
            Self::HasVote(ballot, index) => {
                let (height, round, r#type) = signed(*ballot);
                Sum::HasVote(pb::HasVote { height, round, r#type, index: *index as i32 })
            }
            Self::Majority(ballot, choice) => {
                let (height, round, r#type) = signed(*ballot);
                Sum::VoteSetMaj23(pb::VoteSetMaj23 {
                    height,
                    round,
                    r#type,
                    block_id: Some(BlockId::to_proto(*choice)),
                })
            }
            Self::VoteBits(ballot, choice, votes) => {
                let (height, round, r#type) = signed(*ballot);
                let block_id = Some(BlockId::to_proto(*choice));
                Sum::VoteSetBits(pb::VoteSetBits {
                    height,
                    round,
                    r#type,
                    block_id,
                    votes: Some(votes.to_proto()),
                })
            }
        };
        pb::Message { sum: Some(sum) }
    }
}
