//! Voting validators in and out.

use std::collections::BTreeMap;

use troupe_messages::chain::{Validator, ValidatorSet};

use super::Run;
use crate::record::{Ballot, Body};
use crate::refusal::{Result, require};
use crate::state::{Chain, Key, Member, View};
use crate::{Account, Code, Reference, ValidatorKey};

pub(super) fn as_validator(key: &ValidatorKey, power: u64) -> Result<Validator> {
    let unknown = || Code::Malformed.because("a validator's key is 32 bytes of ed25519, or 33 of secp256k1");
    Ok(Validator::new(key.public_key().ok_or_else(unknown)?, power))
}

/// The roster as a ballot would have it. One that the node would halt on is refused.
fn changed(chain: &Chain, roster: &[Member], key: &ValidatorKey, ballot: &Ballot) -> Result<Vec<Member>> {
    let mut members: Vec<Member> = roster.iter().filter(|member| member.key != *key).cloned().collect();
    if let Some(operator) = ballot.operator {
        let kind = as_validator(key, 0)?.pub_key.kind().name();
        let is_allowed = chain.key_types.iter().any(|allowed| allowed == kind);
        require!(is_allowed, IllegalChange, "this chain's validators may not have {kind} keys");
        members.push(Member { key: key.clone(), power: ballot.power, operator });
        members.sort_by(|one, other| one.key.cmp(&other.key));
    }
    let validators: Vec<Validator> =
        members.iter().map(|member| as_validator(&member.key, member.power)).collect::<Result<_>>()?;
    ValidatorSet::new(&validators).map_err(|why| Code::IllegalChange.because(format!("after it, {why}")))?;
    Ok(members)
}

/// Whether `voters` hold over two thirds of the operators' power.
pub(super) fn is_supermajority(
    powers: &BTreeMap<Account, u64>,
    voters: impl Iterator<Item = Account>,
) -> bool {
    3 * voters.filter_map(|voter| powers.get(&voter)).sum::<u64>() > 2 * powers.values().sum::<u64>()
}

impl<V: View> Run<'_, V> {
    /// The power of each operator, of which the signer must be one.
    pub(super) fn operators(&self) -> Result<BTreeMap<Account, u64>> {
        let roster: Vec<Member> = self.draft.read(&Key::Roster(self.draft.chain()?.latest_roster))?;
        let (voter, mut powers) = (self.origin.author, BTreeMap::new());
        roster.iter().for_each(|member| *powers.entry(member.operator).or_default() += member.power);
        require!(powers.contains_key(&voter), NotValidator, "{voter} operates no validator");
        Ok(powers)
    }

    /// A ballot stands until its voter casts another about that validator, or one of them is enacted. It weighs what
    /// its voter's validators weigh when the latest is cast.
    pub(super) fn vote(
        &mut self,
        key: &ValidatorKey,
        power: u64,
        operator: Option<Account>,
    ) -> Result<Reference> {
        let (voter, powers, mut chain) = (self.origin.author, self.operators()?, self.draft.chain()?);
        let roster: Vec<Member> = self.draft.read(&Key::Roster(chain.latest_roster))?;

        let present = roster.iter().find(|member| member.key == *key).map(|member| member.operator);
        let operator = operator.or(present).or(Account::of(&as_validator(key, power)?.pub_key));
        require!(operator.is_some() || power == 0, IllegalChange, "a secp256k1 validator needs an operator");
        let ballot = Ballot { voter, power, operator: operator.filter(|_| power > 0) };
        let wanted = changed(&chain, &roster, key, &ballot)?;

        let mut ballots: Vec<Ballot> = self.draft.find(&Key::Ballots(key.clone()))?.unwrap_or_default();
        ballots.retain(|cast| cast.voter != voter && powers.contains_key(&cast.voter));
        // A vote for things as they are only takes the voter's ballot back.
        ballots.extend((wanted != roster).then(|| ballot.clone()));
        let alike =
            ballots.iter().filter(|cast| (cast.power, cast.operator) == (ballot.power, ballot.operator));
        let is_enacted = wanted != roster && is_supermajority(&powers, alike.map(|cast| cast.voter));
        if is_enacted {
            ballots.clear();
            chain.latest_roster += 1;
            self.draft.put(&Key::Roster(chain.latest_roster), &wanted);
            self.draft.put(&Key::Chain, &chain);
        }
        self.draft.put(&Key::Ballots(key.clone()), &ballots);
        Ok(self.append(self.root.id(), Body::Vote { ballot, validator: key.clone(), is_enacted }))
    }
}
