//! Proof that validators broke the rules.

use prost::Message;
use troupe_proto::comet::{abci, types as pb};
use troupe_proto::{later, lists};

use super::{
    Address, BlockId, CommitSig, Hash, Height, Invalid, PublicKey, Timestamp, Validator, ValidatorSet, Vote,
    header, merkle, required, unsigned,
};
use crate::ensure;

/// A lower bound on the bytes per signature or validator in evidence. An attack has a validator, with its key
/// and address, for each signature, and the pair takes over twice this.
const MIN_BYTES_PER_ENTRY: usize = 16;

/// Two votes by one validator for different blocks in one step.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DuplicateVote {
    /// The vote whose block id sorts first.
    pub vote_a: Vote,
    /// The other vote.
    pub vote_b: Vote,
    /// The power of the whole set at that height, as claimed.
    pub total_voting_power: i64,
    /// The power of the voter, as claimed.
    pub validator_power: i64,
    /// The time of the block at that height, as claimed.
    pub timestamp: Timestamp,
}

fn sort_key(id: Option<BlockId>) -> Vec<u8> {
    let id = BlockId::to_proto(id);
    [id.hash, id.part_set_header.unwrap_or_default().encode_to_vec()].concat()
}

impl DuplicateVote {
    /// Makes evidence of two conflicting votes, given the set and the block time of their height.
    pub fn new(
        one: Vote,
        other: Vote,
        validators: &ValidatorSet,
        block_time: Timestamp,
    ) -> Result<Self, Invalid> {
        let (_, voter) =
            required(validators.find(one.validator_address), "the voter's place in the validator set")?;
        ensure!(one.block_id != other.block_id, "the votes are for the same block");
        let (vote_a, vote_b) =
            if sort_key(one.block_id) < sort_key(other.block_id) { (one, other) } else { (other, one) };
        let (total_voting_power, validator_power) = (validators.total_power() as i64, voter.power as i64);
        Ok(Self { vote_a, vote_b, total_voting_power, validator_power, timestamp: block_time })
    }

    fn from_proto(evidence: pb::DuplicateVoteEvidence) -> Result<Self, Invalid> {
        let vote_a = Vote::from_proto(required(evidence.vote_a, "the first vote of the evidence")?)?;
        let vote_b = Vote::from_proto(required(evidence.vote_b, "the second vote of the evidence")?)?;
        ensure!(sort_key(vote_a.block_id) < sort_key(vote_b.block_id), "duplicate votes in invalid order");
        let pb::DuplicateVoteEvidence { total_voting_power, validator_power, timestamp, .. } = evidence;
        Ok(Self {
            vote_a,
            vote_b,
            total_voting_power,
            validator_power,
            timestamp: Timestamp::from_proto(timestamp)?,
        })
    }

    fn to_proto(&self) -> pb::DuplicateVoteEvidence {
        pb::DuplicateVoteEvidence {
            vote_a: Some(self.vote_a.to_proto()),
            vote_b: Some(self.vote_b.to_proto()),
            total_voting_power: self.total_voting_power,
            validator_power: self.validator_power,
            timestamp: Some(self.timestamp.to_proto()),
        }
    }
}

/// Reads only what the set's hash covers. Old releases check neither its addresses nor who its proposer is.
pub(super) fn read_forged_set(set: &pb::ValidatorSet) -> Result<ValidatorSet, Invalid> {
    let readdressed = |validator: &pb::Validator| {
        Address::try_from(validator.address.as_slice())?;
        let key = PublicKey::from_proto(validator.pub_key.as_ref())?;
        Ok::<_, Invalid>(
            Validator::new(key, unsigned(validator.voting_power, "a validator's power")?).to_proto(),
        )
    };
    readdressed(required(set.proposer.as_ref(), "a validator set's proposer")?)?;
    let validators: Vec<_> = set.validators.iter().map(readdressed).collect::<Result<_, _>>()?;
    let proposer = validators.first().cloned();
    ValidatorSet::from_proto(&pb::ValidatorSet { validators, proposer, total_voting_power: 0 })
}

/// A signed header that conflicts with the chain's.
///
/// It stays in protobuf form, because a forged header need not meet the rules of a real one.
#[derive(Clone, Debug, PartialEq)]
pub struct LightClientAttack {
    evidence: pb::LightClientAttackEvidence,
    header_hash: Hash,
    common_height: Height,
    timestamp: Timestamp,
}

impl LightClientAttack {
    /// The evidence, as CometBFT would encode it again.
    pub fn as_proto(&self) -> &pb::LightClientAttackEvidence {
        &self.evidence
    }

    pub(super) fn from_proto(mut evidence: pb::LightClientAttackEvidence) -> Result<Self, Invalid> {
        let block = required(evidence.conflicting_block.as_mut(), "the conflicting block")?;
        let signed = required(block.signed_header.as_mut(), "the conflicting signed header")?;
        let header = required(signed.header.as_mut(), "the conflicting header")?;
        let commit = required(signed.commit.as_mut(), "the conflicting commit")?;
        let set = required(block.validator_set.as_mut(), "the conflicting validator set")?;

        // Fields that Go always writes are filled in, as the evidence hash covers Go's encoding.
        header.time = Some(Timestamp::from_proto(header.time)?.to_proto());
        header.last_block_id.get_or_insert_default().part_set_header.get_or_insert_default();
        let commit_id = commit.block_id.get_or_insert_default();
        let parts_hash = &commit_id.part_set_header.get_or_insert_default().hash;
        for sig in &mut commit.signatures {
            *sig = CommitSig::to_proto(CommitSig::from_proto(std::mem::take(sig))?.as_ref());
        }
        set.total_voting_power = 0;

        header::check_form(header)?;
        let header_hash = header::hash_of(header);
        let commit_is_sound =
            matches!(parts_hash.len(), 0 | 32) && commit.round >= 0 && !commit.signatures.is_empty();
        ensure!(commit_is_sound, "the conflicting commit is malformed");
        ensure!(
            commit.height == header.height && commit_id.hash == header_hash.0,
            "the conflicting commit is for another block"
        );
        ensure!(
            read_forged_set(set)?.hash().0[..] == header.validators_hash,
            "the conflicting block has other validators"
        );
        ensure!(evidence.total_voting_power > 0, "the evidence claims no total voting power");
        ensure!(
            (1..=header.height).contains(&evidence.common_height),
            "the common height is not at or below the conflict"
        );
        for accused in &evidence.byzantine_validators {
            PublicKey::from_proto(accused.pub_key.as_ref())?;
        }
        let timestamp = Timestamp::from_proto(evidence.timestamp)?;
        evidence.timestamp = Some(timestamp.to_proto());
        Ok(Self {
            common_height: unsigned(evidence.common_height, "the common height")?,
            evidence,
            header_hash,
            timestamp,
        })
    }

    /// The validators that the evidence accuses.
    pub fn accused(&self) -> Result<Vec<Validator>, Invalid> {
        self.evidence.byzantine_validators.iter().map(Validator::from_proto).collect()
    }
}

/// One item of a block's evidence.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Evidence {
    /// A validator voted twice.
    DuplicateVote(Box<DuplicateVote>),
    /// Validators signed a forged header.
    LightClientAttack(Box<LightClientAttack>),
}

impl Evidence {
    /// The height of the offence; for an attack, the last height that both chains share.
    pub fn height(&self) -> Height {
        match self {
            Self::DuplicateVote(evidence) => evidence.vote_a.height,
            Self::LightClientAttack(evidence) => evidence.common_height,
        }
    }

    /// The claimed time of the block at [`Evidence::height`].
    pub fn time(&self) -> Timestamp {
        match self {
            Self::DuplicateVote(evidence) => evidence.timestamp,
            Self::LightClientAttack(evidence) => evidence.timestamp,
        }
    }

    /// The hash by which duplicate evidence is recognised.
    pub fn hash(&self) -> Hash {
        let Self::LightClientAttack(attack) = self else { return Hash::of(&self.inner_bytes()) };
        // CometBFT leaves the last byte of the header's hash at zero.
        let mut bytes = [&attack.header_hash.0[..31], &[0]].concat();
        prost::encoding::encode_varint(attack.common_height << 1, &mut bytes);
        Hash::of(&bytes)
    }

    fn inner_bytes(&self) -> Vec<u8> {
        match self {
            Self::DuplicateVote(evidence) => evidence.to_proto().encode_to_vec(),
            Self::LightClientAttack(attack) => later::encode(&attack.evidence, later::ATTACK),
        }
    }

    /// The hash that a header carries for `list`.
    pub fn root(list: &[Self]) -> Hash {
        merkle::root(list.iter().map(Self::inner_bytes))
    }

    /// The room that it takes in a block, framing included.
    pub fn framed_size(&self) -> usize {
        let size = later::encode(&self.to_proto(), later::EVIDENCE).len();
        1 + prost::length_delimiter_len(size) + size
    }

    /// The `EvidenceList` of these, as peers are sent it.
    pub fn encode_list(list: &[Self]) -> Vec<u8> {
        later::encode(
            &pb::EvidenceList { evidence: list.iter().map(Self::to_proto).collect() },
            later::EVIDENCE_LIST,
        )
    }

    /// What the application is told, one item for each validator at fault.
    pub fn misbehavior(&self) -> Vec<abci::Misbehavior> {
        let item =
            |kind: abci::MisbehaviorType, address: Vec<u8>, power, total_voting_power| abci::Misbehavior {
                r#type: kind as i32,
                validator: Some(abci::Validator { address: address.into(), power }),
                height: self.height() as i64,
                time: Some(self.time().to_proto()),
                total_voting_power,
            };
        match self {
            Self::DuplicateVote(votes) => {
                let voter = votes.vote_a.validator_address.to_vec();
                vec![item(
                    abci::MisbehaviorType::DuplicateVote,
                    voter,
                    votes.validator_power,
                    votes.total_voting_power,
                )]
            }
            Self::LightClientAttack(attack) => {
                let kind = abci::MisbehaviorType::LightClientAttack;
                let total = attack.evidence.total_voting_power;
                let accuse = |validator: &pb::Validator| {
                    let address = PublicKey::from_proto(validator.pub_key.as_ref()).ok()?.address();
                    Some(item(kind, address.to_vec(), validator.voting_power, total))
                };
                attack.evidence.byzantine_validators.iter().filter_map(accuse).collect()
            }
        }
    }

    /// Decodes an `EvidenceList` one item at a time, so that a list of blanks ends at the first.
    pub fn decode_list(encoded: &[u8]) -> Result<Vec<Self>, Invalid> {
        lists::entries(encoded, [1]).map(|item| Self::decode(item?)).collect()
    }

    pub(super) fn decode(encoded: &[u8]) -> Result<Self, Invalid> {
        let signatures = lists::count(encoded, [2, 1, 1, 2, 4])?;
        let (validators, accused) = (lists::count(encoded, [2, 1, 2, 1])?, lists::count(encoded, [2, 3])?);
        let entries = signatures + validators + accused;
        let size = encoded.len();
        ensure!(
            entries <= size / MIN_BYTES_PER_ENTRY,
            "evidence of {size} bytes cannot hold {entries} signatures and validators"
        );
        Self::from_proto(later::decode(encoded, later::EVIDENCE)?)
    }

    /// Checks the form of evidence. Whether it is true is the evidence pool's to say.
    pub fn from_proto(evidence: pb::Evidence) -> Result<Self, Invalid> {
        Ok(match required(evidence.sum, "the kind of evidence")? {
            pb::evidence::Sum::DuplicateVoteEvidence(votes) => {
                Self::DuplicateVote(DuplicateVote::from_proto(votes)?.into())
            }
            pb::evidence::Sum::LightClientAttackEvidence(attack) => {
                Self::LightClientAttack(LightClientAttack::from_proto(attack)?.into())
            }
        })
    }

    /// The protobuf form.
    pub fn to_proto(&self) -> pb::Evidence {
        let sum = match self {
            Self::DuplicateVote(votes) => pb::evidence::Sum::DuplicateVoteEvidence(votes.to_proto()),
            Self::LightClientAttack(attack) => {
                pb::evidence::Sum::LightClientAttackEvidence(attack.evidence.clone())
            }
        };
        pb::Evidence { sum: Some(sum) }
    }
}
