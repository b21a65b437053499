//! Validator sets, their changes, and the rotation of the proposer.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use troupe_proto::comet::{abci, types as pb};
use troupe_proto::later;

use super::{Address, Hash, Invalid, PublicKey, merkle, required, unsigned};
use crate::ensure;

/// The most validators that peers accept in a set.
pub const MAX_VALIDATORS: usize = 10_000;
const MAX_TOTAL_POWER: u64 = i64::MAX as u64 / 8;

/// One member of a set.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Validator {
    /// The address of its key.
    pub address: Address,
    /// Its key.
    pub pub_key: PublicKey,
    /// Its voting power. In a list of changes, zero removes it.
    pub power: u64,
    /// Its proposer priority: the highest proposes next.
    pub priority: i64,
}

impl Validator {
    /// A validator with a proposer priority of zero.
    pub fn new(pub_key: PublicKey, power: u64) -> Self {
        Self { address: pub_key.address(), pub_key, power, priority: 0 }
    }

    /// Reads a change that the application asks for.
    pub fn from_update(update: &abci::ValidatorUpdate) -> Result<Self, Invalid> {
        Ok(Self::new(
            PublicKey::from_proto(update.pub_key.as_ref())?,
            unsigned(update.power, "a validator's power")?,
        ))
    }

    /// The form that `InitChain` takes.
    pub fn to_update(&self) -> abci::ValidatorUpdate {
        abci::ValidatorUpdate { pub_key: Some(self.pub_key.to_proto()), power: self.power as i64 }
    }

    /// The form in which the application is told of a voter.
    pub fn to_abci(&self) -> abci::Validator {
        abci::Validator { address: self.address.into(), power: self.power as i64 }
    }

    /// Checks that the address is the key's.
    pub fn from_proto(validator: &pb::Validator) -> Result<Self, Invalid> {
        let pub_key = PublicKey::from_proto(validator.pub_key.as_ref())?;
        let power = unsigned(validator.voting_power, "a validator's power")?;
        let read = Self { priority: validator.proposer_priority, ..Self::new(pub_key, power) };
        ensure!(
            read.address.0[..] == validator.address,
            "validator {} is listed under another address",
            read.address
        );
        Ok(read)
    }

    /// The protobuf form.
    pub fn to_proto(&self) -> pb::Validator {
        pb::Validator {
            address: self.address.to_vec(),
            pub_key: Some(self.pub_key.to_proto()),
            voting_power: self.power as i64,
            proposer_priority: self.priority,
        }
    }
}

/// The validators of one height, never none, by falling power and then rising address.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ValidatorSet {
    validators: Vec<Validator>,
    proposer: usize,
    total_power: u64,
    hash: Hash,
}

#[expect(clippy::len_without_is_empty, reason = "a set is never empty")]
impl ValidatorSet {
    /// The first set of a chain.
    pub fn new(validators: &[Validator]) -> Result<Self, Invalid> {
        ensure!(!validators.is_empty(), "there are no validators");
        Ok(Self::merge(&[], validators)?.rotated(1))
    }

    /// The set with `changes` applied, if they are legal. Its proposer is unset until it is rotated.
    pub fn changed(&self, changes: &[Validator]) -> Result<Self, Invalid> {
        if changes.is_empty() { Ok(self.clone()) } else { Self::merge(&self.validators, changes) }
    }

    /// The set after `turns` turns of the rotation. Priorities are balanced once, before the first, so
    /// this can differ from as many single turns.
    pub fn rotated(&self, turns: u32) -> Self {
        let mut set = self.clone();
        set.balance();
        set.turned(turns)
    }

    /// Whether CometBFT's RPC could report `later` for the height `turns` after this set, if no set is stored
    /// in between.
    #[doc(hidden)]
    pub fn leads_to(&self, later: &Self, turns: u32) -> bool {
        let is_it = |set: Self| set.validators == later.validators;
        self.hash == later.hash && (is_it(self.clone().turned(turns)) || is_it(self.rotated(turns)))
    }

    fn turned(self, turns: u32) -> Self {
        let mut set = self;
        for _ in 0..turns {
            for validator in &mut set.validators {
                validator.priority = validator.priority.saturating_add(validator.power as i64);
            }
            let ranked =
                set.validators.iter_mut().enumerate().max_by_key(|(_, v)| (v.priority, Reverse(v.address)));
            if let Some((index, chosen)) = ranked {
                chosen.priority = chosen.priority.saturating_sub(set.total_power as i64);
                set.proposer = index;
            }
        }
        set
    }

    fn merge(members: &[Validator], changes: &[Validator]) -> Result<Self, Invalid> {
        let mut merged: BTreeMap<Address, Validator> =
            members.iter().map(|v| (v.address, v.clone())).collect();
        let mut changed = BTreeSet::new();
        let mut newcomers = Vec::new();
        let mut removed_power = 0;
        for change in changes {
            let address = change.address;
            ensure!(changed.insert(address), "validator {address} is listed twice");
            if change.power == 0 {
                let leaving = merged.remove(&address);
                removed_power += leaving
                    .ok_or_else(|| {
                        Invalid(format!("validator {address} has no power, and is not in the set"))
                    })?
                    .power;
            } else if let Some(member) = merged.get_mut(&address) {
                member.power = change.power;
            } else {
                newcomers.push(change.clone());
            }
        }
        let total = total_power(merged.values().chain(&newcomers))?;
        // New validators start with a low priority, so that leaving and rejoining cannot win a turn to
        // propose.
        let weight = (total + removed_power) as i64;
        let mut validators: Vec<Validator> = merged.into_values().collect();
        validators
            .extend(newcomers.into_iter().map(|v| Validator { priority: -(weight + (weight >> 3)), ..v }));
        validators.sort_by_key(|validator| (Reverse(validator.power), validator.address));
        let mut set = Self::assemble(validators, 0)?;
        set.balance();
        Ok(set)
    }

    fn assemble(validators: Vec<Validator>, proposer: usize) -> Result<Self, Invalid> {
        ensure!(!validators.is_empty(), "no validator would be left");
        let leaf = |v: &Validator| {
            let leaf =
                pb::SimpleValidator { pub_key: Some(v.pub_key.to_proto()), voting_power: v.power as i64 };
            later::encode(&leaf, later::KEY_AND_POWER)
        };
        let hash = merkle::root(validators.iter().map(leaf));
        Ok(Self { total_power: total_power(&validators)?, hash, validators, proposer })
    }

    /// Shrinks the priorities to a spread of twice the total power, and centres them on zero.
    fn balance(&mut self) {
        let priorities = || self.validators.iter().map(|validator| i128::from(validator.priority));
        let spread = priorities().max().unwrap_or(0) - priorities().min().unwrap_or(0);
        let window = 2 * i128::from(self.total_power);
        let divisor = if window > 0 && spread > window { (spread + window - 1) / window } else { 1 };
        let mean =
            priorities().map(|priority| priority / divisor).sum::<i128>().div_euclid(self.len() as i128);
        for validator in &mut self.validators {
            validator.priority =
                ((i128::from(validator.priority) / divisor) as i64).saturating_sub(mean as i64);
        }
    }

    /// Who proposes in the first round.
    pub fn proposer(&self) -> &Validator {
        &self.validators[self.proposer]
    }

    /// The members, in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &Validator> {
        self.validators.iter()
    }

    /// How many members there are.
    pub fn len(&self) -> usize {
        self.validators.len()
    }

    /// The member at `index`.
    pub fn get(&self, index: usize) -> Option<&Validator> {
        self.validators.get(index)
    }

    /// The member with this address, and its index.
    pub fn find(&self, address: Address) -> Option<(usize, &Validator)> {
        self.validators.iter().enumerate().find(|(_, validator)| validator.address == address)
    }

    /// The sum of the members' power.
    pub fn total_power(&self) -> u64 {
        self.total_power
    }

    /// Whether `power` is over two thirds of the total.
    pub fn is_quorum(&self, power: u64) -> bool {
        power > self.total_power * 2 / 3
    }

    /// Whether `power` is over one third of the total, and so includes an honest validator.
    pub fn is_over_a_third(&self, power: u64) -> bool {
        power > self.total_power / 3
    }

    /// The root over keys and powers. Priorities do not enter it.
    pub fn hash(&self) -> Hash {
        self.hash
    }

    /// Checks the form of a set, and keeps its order.
    pub fn from_proto(set: &pb::ValidatorSet) -> Result<Self, Invalid> {
        let validators: Vec<Validator> =
            set.validators.iter().map(Validator::from_proto).collect::<Result<_, _>>()?;
        let proposer = Validator::from_proto(required(set.proposer.as_ref(), "a validator set's proposer")?)?;
        let index = validators.iter().position(|validator| validator.address == proposer.address);
        Self::assemble(
            validators,
            index.ok_or_else(|| Invalid::new("the proposer is not in the validator set"))?,
        )
    }

    /// The protobuf form, in which CometBFT leaves the total at zero.
    pub fn to_proto(&self) -> pb::ValidatorSet {
        let validators = self.validators.iter().map(Validator::to_proto).collect();
        pb::ValidatorSet { validators, proposer: Some(self.proposer().to_proto()), total_voting_power: 0 }
    }
}

fn total_power<'a>(validators: impl IntoIterator<Item = &'a Validator>) -> Result<u64, Invalid> {
    let total = validators.into_iter().fold(0, |total: u64, validator| total.saturating_add(validator.power));
    ensure!(total <= MAX_TOTAL_POWER, "the total voting power would be {total}, above {MAX_TOTAL_POWER}");
    Ok(total)
}
