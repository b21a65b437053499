//! The messages of the channel that only Troupe nodes share, checked for form.

use bytes::Bytes;
use prost::Message as _;
use troupe_messages::chain::{
    Height, Invalid, MAX_PARTS, MAX_VALIDATORS, PartSetHeader, Proposal, Round, TxKey, VoteKind, unsigned,
};
use troupe_messages::ensure;
use troupe_messages::peer::Channel;
use troupe_proto::extra::{self as pb, Consensus as Kind, ConsensusEnvelope, OfBlock};

use super::Bits;
use super::wire::Ballot;

/// The limits of a compact block: its transaction keys, its shell (the block without transactions), and the
/// bytes of missing transactions that may follow it.
pub(crate) const MAX_KEYS: usize = 128 * 1024;
pub(crate) const MAX_SHELL_BYTES: usize = 1024 * 1024;
pub(crate) const MAX_REST_BYTES: usize = 2 * 1024 * 1024;

/// The channel on which Troupe's consensus sends compact blocks, and says what it need not be sent.
pub const EXTRA_CHANNEL: Channel = Channel::new(pb::CONSENSUS_CHANNEL, 10, 4 * 1024 * 1024);

/// Identifies a block by its height and part set header.
pub(crate) type Subject = (Height, PartSetHeader);

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Compact {
    pub(crate) subject: Subject,
    /// A copy of the proposal, since this message may overtake the one on the data channel.
    pub(crate) proposal: Option<Proposal>,
    pub(crate) shell: Bytes,
    pub(crate) keys: Vec<TxKey>,
}

/// A message on the extra channel. [`Kind`] documents each variant.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Extra {
    Hello {
        is_answer: bool,
    },
    Spare(Bits),
    HasVotes(Ballot, Bits),
    HasBlock {
        subject: Subject,
        round: Round,
        pol_round: Option<Round>,
    },
    Compact(Box<Compact>),
    Lacks(Subject, Bits),
    /// The transactions stay encoded until their number is known to be right.
    Rest(Subject, Bytes),
    UseParts(Subject),
    Cascade {
        min_parts: u32,
    },
    HasParts(Subject, Round, Bits),
    WantParts(Subject, Round, Bits),
}

fn of_block((height, parts): Subject, txs: impl Into<Bytes>) -> OfBlock {
    OfBlock { height, parts: Some(parts.to_proto()), txs: txs.into(), ..OfBlock::default() }
}

/// Checks that a height and a round are in the range that CometBFT's channels allow.
fn place(height: u64, round: u32) -> Result<(Height, Round), Invalid> {
    Ok((unsigned(height as i64, "a height")?, unsigned(round as i32, "a round")?))
}

fn subject(block: &OfBlock) -> Result<Subject, Invalid> {
    let parts = PartSetHeader::from_proto(block.parts.as_ref())?;
    ensure!(parts.total <= MAX_PARTS, "a block has {} parts, above {MAX_PARTS}", parts.total);
    Ok((place(block.height, block.round)?.0, parts))
}

fn set_of_parts(block: &OfBlock, make: fn(Subject, Round, Bits) -> Extra) -> Result<Extra, Invalid> {
    let subject = subject(block)?;
    let mut parts = Bits::new(subject.1.total);
    parts.add(&Bits::from_bytes(&block.txs, MAX_PARTS as usize)?);
    Ok(make(subject, block.round, parts))
}

fn compact(block: OfBlock) -> Result<Compact, Invalid> {
    let (keys, odd) = block.txs.as_chunks();
    ensure!(
        odd.is_empty() && keys.len() <= MAX_KEYS,
        "{} bytes are no list of transaction keys",
        block.txs.len()
    );
    ensure!(block.shell.len() <= MAX_SHELL_BYTES, "a block's shell has {} bytes", block.shell.len());
    Ok(Compact {
        subject: subject(&block)?,
        keys: keys.to_vec(),
        proposal: block.proposal.map(Proposal::from_proto).transpose()?,
        shell: block.shell,
    })
}

impl Extra {
    /// The message's kind and height, as traces show them.
    pub(crate) fn label(&self) -> (&'static str, Height) {
        match self {
            Self::Hello { .. } => ("Hello", 0),
            Self::Spare(_) => ("Spare", 0),
            Self::HasVotes((height, ..), _) => ("HasVotes", *height),
            Self::HasBlock { subject, .. } => ("HasBlock", subject.0),
            Self::Compact(compact) => ("CompactBlock", compact.subject.0),
            Self::Lacks(subject, _) => ("LacksTxs", subject.0),
            Self::Rest(subject, _) => ("RestOfTxs", subject.0),
            Self::UseParts(subject) => ("UseParts", subject.0),
            Self::Cascade { .. } => ("Cascade", 0),
            Self::HasParts(subject, ..) => ("HasParts", subject.0),
            Self::WantParts(subject, ..) => ("WantParts", subject.0),
        }
    }

    /// Decodes a message. Returns `None` for an unknown kind, which a later release may send.
    pub(crate) fn decode(bytes: Bytes) -> Result<Option<Self>, Invalid> {
        let Some(kind) = ConsensusEnvelope::decode(bytes)?.message else { return Ok(None) };
        Ok(Some(match kind {
            Kind::Hello(hello) => Self::Hello { is_answer: hello.is_answer },
            Kind::Spare(set) => Self::Spare(Bits::from_bytes(&set, MAX_VALIDATORS)?),
            Kind::HasVotes(votes) => {
                let (height, round) = place(votes.height, votes.round)?;
                let ballot = (height, round, VoteKind::from_proto(votes.kind)?);
                Self::HasVotes(ballot, Bits::from_bytes(&votes.voters, MAX_VALIDATORS)?)
            }
            Kind::HasBlock(block) => {
                ensure!(
                    block.pol_round < Some(block.round),
                    "a proposal's POL round is not before its round"
                );
                Self::HasBlock { subject: subject(&block)?, round: block.round, pol_round: block.pol_round }
            }
            Kind::Compact(block) => Self::Compact(compact(*block)?.into()),
            Kind::Lacks(block) => Self::Lacks(subject(&block)?, Bits::from_bytes(&block.txs, MAX_KEYS)?),
            Kind::Rest(block) => Self::Rest(subject(&block)?, block.txs),
            Kind::UseParts(block) => Self::UseParts(subject(&block)?),
            Kind::Cascade(min_parts) => Self::Cascade { min_parts },
            Kind::HasParts(block) => set_of_parts(&block, Self::HasParts)?,
            Kind::WantParts(block) => set_of_parts(&block, Self::WantParts)?,
        }))
    }

    pub(crate) fn encode(&self) -> Bytes {
        let kind = match self {
            Self::Hello { is_answer } => Kind::Hello(pb::Hello { is_answer: *is_answer }),
            Self::Spare(set) => Kind::Spare(set.to_bytes().into()),
            Self::HasVotes((height, round, kind), voters) => Kind::HasVotes(pb::Votes {
                height: *height,
                round: *round,
                kind: *kind as i32,
                voters: voters.to_bytes().into(),
            }),
            Self::HasBlock { subject, round, pol_round } => Kind::HasBlock(
                OfBlock { round: *round, pol_round: *pol_round, ..of_block(*subject, "") }.into(),
            ),
            Self::Compact(compact) => {
                let proposal = compact.proposal.as_ref().map(Proposal::to_proto);
                let shell = compact.shell.clone();
                Kind::Compact(
                    OfBlock { proposal, shell, ..of_block(compact.subject, compact.keys.concat()) }.into(),
                )
            }
            Self::Lacks(subject, set) => Kind::Lacks(of_block(*subject, set.to_bytes()).into()),
            Self::Rest(subject, txs) => Kind::Rest(of_block(*subject, txs.clone()).into()),
            Self::UseParts(subject) => Kind::UseParts(of_block(*subject, "").into()),
            Self::Cascade { min_parts } => Kind::Cascade(*min_parts),
            Self::HasParts(subject, round, parts) => {
                Kind::HasParts(OfBlock { round: *round, ..of_block(*subject, parts.to_bytes()) }.into())
            }
            Self::WantParts(subject, round, parts) => {
                Kind::WantParts(OfBlock { round: *round, ..of_block(*subject, parts.to_bytes()) }.into())
            }
        };
        ConsensusEnvelope { message: Some(kind) }.encode_to_vec().into()
    }
}
