//! Making and judging the evidence of an attack on a light client.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use prost::Message;
use troupe_proto::comet::types as pb;

use super::evidence::read_forged_set;
use super::light::LightBlock;
use super::{
    Address, Commit, Header, Height, Invalid, LightClientAttack, SignatureBatch, Timestamp, Validator,
    ValidatorSet, VoteKind, required,
};
use crate::ensure;

/// A forged block, which need not meet the rules of a real one.
struct Forgery<'a> {
    header: &'a pb::Header,
    commit: &'a pb::Commit,
    /// The set as it is written, with addresses that need not be those of the keys.
    listed: &'a pb::ValidatorSet,
    validators: ValidatorSet,
}

fn is_for_block(sig: &pb::CommitSig) -> bool {
    sig.block_id_flag == pb::BlockIdFlag::Commit as i32
}

fn named_in<'a>(set: &'a ValidatorSet, sig: &pb::CommitSig) -> Option<&'a Validator> {
    Some(set.find(sig.validator_address.as_slice().try_into().ok()?)?.1)
}

impl<'a> Forgery<'a> {
    fn of(block: Option<&'a pb::LightBlock>) -> Result<Self, Invalid> {
        let block = required(block, "the conflicting block")?;
        let signed = required(block.signed_header.as_ref(), "the conflicting signed header")?;
        let listed = required(block.validator_set.as_ref(), "its validators")?;
        Ok(Self {
            header: required(signed.header.as_ref(), "the conflicting header")?,
            commit: required(signed.commit.as_ref(), "the conflicting commit")?,
            listed,
            validators: read_forged_set(listed)?,
        })
    }

    /// Whether this is a lunatic attack: the header claims a state that the previous block could not lead to.
    fn is_lunatic(&self, real: &Header) -> bool {
        let forged = self.header;
        forged.validators_hash != real.validators_hash.0
            || forged.next_validators_hash != real.next_validators_hash.0
            || forged.consensus_hash != real.consensus_hash.0
            || forged.app_hash != real.app_hash
            || forged.last_results_hash != real.last_results_hash.0
    }

    /// The precommits for it, each with its slot and that slot's owner.
    fn signers(&self) -> impl Iterator<Item = (usize, &Validator, &pb::CommitSig)> {
        let slots = self.validators.iter().zip(&self.commit.signatures).enumerate();
        slots.filter(|(_, (_, sig))| is_for_block(sig)).map(|(slot, (owner, sig))| (slot, owner, sig))
    }

    fn sign_bytes(&self, chain_id: &str, sig: &pb::CommitSig) -> Vec<u8> {
        let pb::BlockId { hash, part_set_header } = self.commit.block_id.clone().unwrap_or_default();
        let pb::PartSetHeader { total, hash: parts_hash } = part_set_header.unwrap_or_default();
        let part_set_header = Some(pb::CanonicalPartSetHeader { total, hash: parts_hash });
        let vote = pb::CanonicalVote {
            r#type: VoteKind::Precommit as i32,
            height: self.commit.height,
            round: self.commit.round.into(),
            block_id: Some(pb::CanonicalBlockId { hash, part_set_header }),
            timestamp: sig.timestamp,
            chain_id: chain_id.into(),
        };
        vote.encode_length_delimited_to_vec()
    }

    /// Checks that over two thirds of its own validators signed it, and over a third of `common`.
    fn check_signatures(&self, chain_id: &str, common: &ValidatorSet) -> Result<(), Invalid> {
        ensure!(
            self.commit.signatures.len() == self.validators.len(),
            "the conflicting commit does not have one slot for each validator"
        );
        let mut members: BTreeMap<Address, _> = common.iter().map(|v| (v.address, (v, false))).collect();
        let (mut known, mut others) = <(SignatureBatch, SignatureBatch)>::default();
        let (mut own_power, mut common_power) = (0, 0);
        for (slot, owner, sig) in self.signers() {
            ensure!(sig.validator_address == owner.address.0, "slot {slot} is signed as another validator");
            own_power += owner.power;
            let batch = match members.get_mut(&owner.address) {
                Some((member, has_signed)) => {
                    ensure!(member.pub_key == owner.pub_key, "validator {} has another key", owner.address);
                    ensure!(
                        !std::mem::replace(has_signed, true),
                        "validator {} is there twice",
                        owner.address
                    );
                    common_power += member.power;
                    &mut known
                }
                None => &mut others,
            };
            batch.add(&owner.pub_key, &self.sign_bytes(chain_id, sig), &sig.signature);
        }
        ensure!(self.validators.is_quorum(own_power), "not over two thirds of its validators signed it");
        ensure!(common.is_over_a_third(common_power), "not over a third of the chain's validators signed it");
        // Verify the chain's own validators first, since anyone can make up thousands of other signers.
        ensure!(known.verify() && others.verify(), "the conflicting commit holds a wrong signature");
        Ok(())
    }

    /// Whether the signatures are good up to the one that gives enough power. v0.38.0 looks no further.
    fn is_signed_up_to<'b>(
        &self,
        chain_id: &str,
        signers: impl Iterator<Item = (&'b Validator, &'b pb::CommitSig)>,
        is_enough: impl Fn(u64) -> bool,
    ) -> bool {
        let mut power = 0;
        signers
            .take_while(|(signer, sig)| {
                signer.pub_key.verify(&self.sign_bytes(chain_id, sig), &sig.signature)
            })
            .any(|(signer, _)| {
                power += signer.power;
                is_enough(power)
            })
    }

    /// The address and power of each culprit, for a release that believes the addresses in the commit.
    fn named_culprits(
        &self,
        common: &ValidatorSet,
        real: &Header,
        real_commit: &Commit,
    ) -> Vec<(&[u8], i64)> {
        let is_lunatic = self.is_lunatic(real);
        let is_same_round = i64::from(self.commit.round) == i64::from(real_commit.round);
        let listed: BTreeMap<&[u8], i64> =
            self.listed.validators.iter().rev().map(|v| (&v.address[..], v.voting_power)).collect();
        let mut culprits = Vec::new();
        for (slot, sig) in self.commit.signatures.iter().enumerate().filter(|(_, sig)| is_for_block(sig)) {
            let real_sig = real_commit.signatures.get(slot).and_then(Option::as_ref);
            let power = match is_lunatic {
                true => named_in(common, sig).map(|member| member.power as i64),
                false if is_same_round && real_sig.is_some_and(|sig| sig.for_block) => {
                    listed.get(&sig.validator_address[..]).copied()
                }
                false => None,
            };
            culprits.extend(power.map(|power| (&sig.validator_address[..], power)));
        }
        culprits.sort_by_key(|(address, power)| (Reverse(*power), *address));
        culprits
    }

    /// The validators that the forgery proves to be at fault. If it is not lunatic and its round differs from
    /// the real commit's, a signature alone proves no fault.
    fn culprits(&self, common: &ValidatorSet, real: &Header, real_commit: &Commit) -> Vec<Validator> {
        let mut culprits: Vec<Validator> = if self.is_lunatic(real) {
            let members: BTreeMap<Address, _> = common.iter().map(|v| (v.address, v)).collect();
            self.signers().filter_map(|(_, owner, _)| members.get(&owner.address).copied()).cloned().collect()
        } else if i64::from(self.commit.round) == i64::from(real_commit.round) {
            let signed_both = |slot: usize| {
                real_commit.signatures.get(slot).and_then(Option::as_ref).is_some_and(|sig| sig.for_block)
            };
            self.signers()
                .filter(|(slot, ..)| signed_both(*slot))
                .map(|(_, owner, _)| owner.clone())
                .collect()
        } else {
            Vec::new()
        };
        culprits.sort_by_key(|culprit| (Reverse(culprit.power), culprit.address));
        culprits
    }
}

impl LightClientAttack {
    /// The evidence against `forged`, for a node whose chain has `real`. Both follow from `common`.
    pub fn new(forged: &LightBlock, real: &LightBlock, common: &LightBlock) -> Result<Self, Invalid> {
        let block = forged.to_proto();
        let forgery = Forgery::of(Some(&block))?;
        // Unless the attack is lunatic, both blocks have the same validators, so the evidence uses their
        // height.
        let is_distant = forgery.is_lunatic(real.header()) || real.height() != forged.height();
        let base = if is_distant { common } else { real };
        let culprits = forgery.culprits(base.validators(), real.header(), real.commit());
        Self::from_proto(pb::LightClientAttackEvidence {
            common_height: base.height() as i64,
            byzantine_validators: culprits.iter().map(Validator::to_proto).collect(),
            total_voting_power: base.validators().total_power() as i64,
            timestamp: Some(base.header().time.to_proto()),
            conflicting_block: Some(block),
        })
    }

    /// The height of the forged block.
    pub fn conflicting_height(&self) -> Height {
        let signed =
            self.as_proto().conflicting_block.as_ref().and_then(|block| block.signed_header.as_ref());
        signed.and_then(|signed| signed.header.as_ref()).map_or(0, |header| header.height as Height)
    }

    /// Checks the attack against the chain, and gives the validators that it proves to be at fault.
    ///
    /// `common` is the set at the common height. `real` is the chain's header at the forged block's height,
    /// or else its last, and `real_commit` is the commit for that.
    pub fn verify(
        &self,
        common: &ValidatorSet,
        real: &Header,
        real_commit: &Commit,
    ) -> Result<Vec<Validator>, Invalid> {
        let forgery = self.conflict(common, real)?;
        ValidatorSet::from_proto(forgery.listed)?;
        forgery.check_signatures(&real.chain_id, common)?;
        Ok(forgery.culprits(common, real, real_commit))
    }

    /// Whether v0.38.0 accepts this evidence, including its list of accused. If so, an honest node may send
    /// it and a chain may commit it.
    #[doc(hidden)]
    pub fn passes_oldest_release(&self, common: &ValidatorSet, real: &Header, real_commit: &Commit) -> bool {
        let Ok(forgery) = self.conflict(common, real) else { return false };
        let chain_id = &real.chain_id;
        let slots = &forgery.commit.signatures;
        let mut seen = BTreeSet::new();
        let members = slots.iter().filter(|sig| is_for_block(sig));
        let members = members.filter_map(|sig| Some((named_in(common, sig)?, sig)));
        let members = members.take_while(|(member, _)| seen.insert(member.address));
        let own = forgery.signers().map(|(_, owner, sig)| (owner, sig));
        let is_signed = slots.len() == forgery.validators.len()
            && (self.as_proto().common_height == forgery.header.height
                || forgery.is_signed_up_to(chain_id, members, |power| common.is_over_a_third(power)))
            && forgery.is_signed_up_to(chain_id, own, |power| forgery.validators.is_quorum(power));
        let accused = &self.as_proto().byzantine_validators;
        let marks = accused.iter().map(|accused| (&accused.address[..], accused.voting_power));
        is_signed && !accused.is_empty() && marks.eq(forgery.named_culprits(common, real, real_commit))
    }

    /// Checks all but the signatures and the accused.
    fn conflict(&self, common: &ValidatorSet, real: &Header) -> Result<Forgery<'_>, Invalid> {
        let evidence = self.as_proto();
        let total = common.total_power() as i64;
        let forgery = Forgery::of(evidence.conflicting_block.as_ref())?;
        ensure!(evidence.total_voting_power == total, "the total voting power was {total}");
        if self.conflicting_height() > real.height {
            ensure!(
                Timestamp::from_proto(forgery.header.time)? <= real.time,
                "the conflicting block may yet be the chain's"
            );
        } else {
            ensure!(super::header::hash_of(forgery.header) != real.hash(), "the block is the chain's own");
        }
        ensure!(
            evidence.common_height < forgery.header.height || !forgery.is_lunatic(real),
            "a block with another state needs a common height below its own"
        );
        Ok(forgery)
    }

    /// Whether it accuses exactly `culprits`, in their order and with their power.
    pub fn accuses(&self, culprits: &[Validator]) -> bool {
        let mark = |validator: &Validator| (validator.address, validator.power);
        self.accused().is_ok_and(|accused| accused.iter().map(mark).eq(culprits.iter().map(mark)))
    }

    /// The same attack, under the same hash, with `culprits` as the accused.
    pub fn accusing(&self, culprits: &[Validator]) -> Result<Self, Invalid> {
        let byzantine_validators = culprits.iter().map(Validator::to_proto).collect();
        Self::from_proto(pb::LightClientAttackEvidence { byzantine_validators, ..self.as_proto().clone() })
    }
}
