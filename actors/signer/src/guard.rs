//! The pure rule that keeps a key from signing twice.

use std::cmp::Ordering;

use bytes::Bytes;
use prost::Message;
use troupe_messages::chain::{
    BlockId, Height, PartSetHeader, PrivateKey, Proposal, PublicKey, Round, Timestamp, Vote, VoteKind,
};
use troupe_messages::signer::{LastSigned, SignRefusal};
use troupe_proto::comet::types::{CanonicalProposal, CanonicalVote, SignedMsgType};

const PROPOSAL: u8 = 1;
const PREVOTE: u8 = 2;
const PRECOMMIT: u8 = 3;

/// What the sign bytes of votes and proposals both begin with.
#[derive(Message)]
struct CanonicalStart {
    #[prost(int32, tag = "1")]
    kind: i32,
    #[prost(sfixed64, tag = "2")]
    height: i64,
    #[prost(sfixed64, tag = "3")]
    round: i64,
}

/// The last thing that a key signed. The default has signed nothing.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SignState {
    pub(crate) position: (Height, Round, u8),
    pub(crate) sign_bytes: Vec<u8>,
    pub(crate) signature: Bytes,
}

impl SignState {
    /// Signs `vote` if it comes after the last signature or repeats it. The caller must make this state
    /// durable before anyone sees the vote.
    pub fn sign_vote(
        &mut self,
        key: &PrivateKey,
        chain_id: &str,
        mut vote: Vote,
    ) -> Result<Vote, SignRefusal> {
        let step = if vote.kind == VoteKind::Prevote { PREVOTE } else { PRECOMMIT };
        let position = (vote.height, vote.round, step);
        let time = vote.timestamp;
        vote.signature = self.sign(key, position, time, |time| {
            vote.timestamp = time;
            vote.sign_bytes(chain_id)
        })?;
        // The extension is signed afresh: it may differ on a repeat, and two different ones are not double
        // signing.
        let signature = vote.extension.is_some().then(|| key.sign(&vote.extension_sign_bytes(chain_id)));
        if let Some((extension, signature)) = vote.extension.as_mut().zip(signature) {
            extension.signature = signature;
        }
        Ok(vote)
    }

    /// Like [`SignState::sign_vote`], for a proposal.
    pub fn sign_proposal(
        &mut self,
        key: &PrivateKey,
        chain_id: &str,
        mut proposal: Proposal,
    ) -> Result<Proposal, SignRefusal> {
        let position = (proposal.height, proposal.round, PROPOSAL);
        let time = proposal.timestamp;
        proposal.signature = self.sign(key, position, time, |time| {
            proposal.timestamp = time;
            proposal.sign_bytes(chain_id)
        })?;
        Ok(proposal)
    }

    /// `stamp` sets the message's time and gives its sign bytes.
    fn sign(
        &mut self,
        key: &PrivateKey,
        position: (Height, Round, u8),
        now: Timestamp,
        mut stamp: impl FnMut(Timestamp) -> Vec<u8>,
    ) -> Result<Bytes, SignRefusal> {
        let (height, round, step) = self.position;
        let refusal = |what: &str| {
            SignRefusal(format!("the key has signed {what} height {height}, round {round}, step {step}"))
        };
        match position.cmp(&self.position) {
            Ordering::Less => Err(refusal("up to")),
            Ordering::Equal if self.signed_time().is_some_and(|time| stamp(time) == self.sign_bytes) => {
                Ok(key.sign(&self.sign_bytes))
            }
            Ordering::Equal => Err(refusal("something else at")),
            Ordering::Greater => {
                let sign_bytes = stamp(now);
                *self = Self { position, signature: key.sign(&sign_bytes), sign_bytes };
                Ok(self.signature.clone())
            }
        }
    }

    fn signed_vote(&self) -> Option<CanonicalVote> {
        CanonicalVote::decode_length_delimited(self.sign_bytes.as_slice()).ok()
    }

    fn signed_time(&self) -> Option<Timestamp> {
        let time = match self.position.2 {
            PROPOSAL => {
                CanonicalProposal::decode_length_delimited(self.sign_bytes.as_slice()).ok()?.timestamp
            }
            _ => self.signed_vote()?.timestamp,
        };
        Timestamp::from_proto(time).ok()
    }

    /// Why the record contradicts itself, if it does. An operator may raise the position by hand.
    pub(crate) fn damage(&self, key: &PublicKey) -> Option<&'static str> {
        if self.position.2 > PRECOMMIT {
            Some("its step is above 3")
        } else if self.signed_position().is_some_and(|signed| signed > self.position) {
            Some("its height, round and step are earlier than those in its signbytes")
        } else if self.sign_bytes.len() + self.signature.len() > 0
            && !key.verify(&self.sign_bytes, &self.signature)
        {
            Some("its signature is not this key's signature of its signbytes")
        } else {
            None
        }
    }

    fn signed_position(&self) -> Option<(Height, Round, u8)> {
        let start = CanonicalStart::decode_length_delimited(self.sign_bytes.as_slice()).ok()?;
        let step = match SignedMsgType::try_from(start.kind).ok()? {
            SignedMsgType::Proposal => PROPOSAL,
            SignedMsgType::Prevote => PREVOTE,
            SignedMsgType::Precommit => PRECOMMIT,
            SignedMsgType::Unknown => return None,
        };
        Some((start.height.try_into().ok()?, start.round.try_into().ok()?, step))
    }

    /// How far the key has signed.
    pub fn last_signed(&self) -> Option<LastSigned> {
        let (height, round, step) = self.position;
        let precommitted = || {
            let id = self
                .signed_vote()
                .filter(|_| step == PRECOMMIT && self.signed_position() == Some(self.position))?
                .block_id?;
            let parts = id.part_set_header?;
            let parts = PartSetHeader::new(parts.total, parts.hash.as_slice().try_into().ok()?);
            Some(BlockId::new(id.hash.as_slice().try_into().ok()?, parts))
        };
        (height > 0).then(|| LastSigned::new(height, round, precommitted()))
    }
}

#[cfg(test)]
mod tests {
    use troupe_messages::chain::{Extension, Hash, KeyKind};

    use super::*;

    fn block(name: &[u8]) -> BlockId {
        BlockId::new(Hash::of(name), PartSetHeader::new(1, Hash::of(name)))
    }

    #[test]
    fn only_a_later_step_or_an_exact_repeat_is_signed() {
        let key = PrivateKey::generate(KeyKind::Ed25519);
        let mut state = SignState::default();
        let mut vote = Vote::new(VoteKind::Precommit, 5, 1, Some(block(b"a")));
        vote.timestamp = Timestamp::from_unix_nanos(1);
        let first = state.sign_vote(&key, "chain", vote.clone()).unwrap();
        assert_eq!(state.last_signed(), Some(LastSigned::new(5, 1, Some(block(b"a")))));

        (vote.timestamp, vote.extension) =
            (Timestamp::from_unix_nanos(2), Some(Extension::unsigned("new".into())));
        let again = state.sign_vote(&key, "chain", vote.clone()).unwrap();
        assert_eq!((again.timestamp, &again.signature), (first.timestamp, &first.signature));
        assert!(again.verify("chain", &key.public_key()));

        let before = state.clone();
        for refused in [
            Vote::new(VoteKind::Precommit, 5, 1, Some(block(b"b"))),
            Vote::new(VoteKind::Precommit, 5, 1, None),
            Vote::new(VoteKind::Prevote, 5, 1, Some(block(b"a"))),
            Vote::new(VoteKind::Precommit, 5, 0, None),
            Vote::new(VoteKind::Precommit, 4, 9, None),
        ] {
            assert!(state.sign_vote(&key, "chain", refused).is_err());
        }
        assert!(state.sign_vote(&key, "other chain", vote).is_err());
        assert_eq!(state, before);

        let propose =
            |name: &[u8], nanos| Proposal::new(5, 2, None, block(name), Timestamp::from_unix_nanos(nanos));
        let proposal = state.sign_proposal(&key, "chain", propose(b"a", 3)).unwrap();
        assert_eq!(state.sign_proposal(&key, "chain", propose(b"a", 4)), Ok(proposal));
        assert!(state.sign_proposal(&key, "chain", propose(b"b", 3)).is_err());
    }

    #[test]
    fn a_state_without_sign_bytes_refuses_its_own_step() {
        let mut state = SignState { position: (5, 0, PREVOTE), ..SignState::default() };
        let key = PrivateKey::generate(KeyKind::Secp256k1);
        assert!(state.sign_vote(&key, "chain", Vote::new(VoteKind::Prevote, 5, 0, None)).is_err());
        assert!(state.sign_vote(&key, "chain", Vote::new(VoteKind::Precommit, 5, 0, None)).is_ok());
    }
}
