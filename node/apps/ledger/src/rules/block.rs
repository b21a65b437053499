//! The start of the chain, and the frame of each block.

use std::collections::BTreeMap;

use serde::Deserialize;
use troupe_messages::abci::types::{RequestInitChain, ValidatorUpdate};
use troupe_messages::chain::{Height, Validator};

use super::members::as_validator;
use super::{Deed, Setting, act, admit, fees, terms};
use crate::names::{Id, encode};
use crate::record::{Body, Record};
use crate::refusal::Result;
use crate::state::{Chain, Draft, Entropy, Key, Member, Nothing, Receipt, View, Writes};
use crate::tx::Received;
use crate::{Account, Digest, Error, Fees, Reference, Runner, TermsChange, ValidatorKey};

/// The genesis file's `app_state`.
#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Beginning {
    /// By validator address: who votes for it, in place of its own key.
    #[serde(default)]
    operators: BTreeMap<String, Account>,
    fees: Option<Fees>,
}

fn unfit(why: String) -> Error {
    Error::Failed(format!("the genesis file does not fit the ledger: {why}"))
}

fn first_roster(request: &RequestInitChain, operators: BTreeMap<String, Account>) -> Result<Vec<Member>> {
    let mut operators: BTreeMap<String, Account> =
        operators.into_iter().map(|(address, account)| (address.to_ascii_uppercase(), account)).collect();
    let mut roster = Vec::new();
    for update in &request.validators {
        let Validator { address, pub_key, power, .. } =
            Validator::from_update(update).map_err(Error::failed)?;
        let operator = operators.remove(&address.to_string()).or(Account::of(&pub_key));
        let unable =
            || unfit(format!("{address} has no ed25519 key: name one for it in app_state.operators"));
        roster.push(Member { key: (&pub_key).into(), power, operator: operator.ok_or_else(unable)? });
    }
    roster.sort_by(|one, other| one.key.cmp(&other.key));
    match operators.first_key_value() {
        Some((address, _)) => {
            Err(unfit(format!("app_state.operators has {address:?}, which is no validator")))
        }
        None => Ok(roster),
    }
}

/// The whole state before the first block.
pub(crate) fn begin_chain(request: &RequestInitChain) -> Result<Writes> {
    let beginning: Option<Beginning> = match &request.app_state_bytes[..] {
        [] | b"\"\"" => None,
        json => serde_json::from_slice(json).map_err(|why| unfit(format!("app_state: {why}")))?,
    };
    let Beginning { operators, fees } = beginning.unwrap_or_default();
    let (mut draft, id) = (Draft::new(&Nothing), request.chain_id.clone());
    let record = Record { origin: None, body: Body::Root { chain_id: id.clone() } };
    let root = Id::new(0, Digest::of(&encode(&record)));
    let (root, height) = (Reference::new(root, root), (request.initial_height.max(1) - 1) as Height);
    let allowed = request.consensus_params.as_ref().and_then(|params| params.validator.clone());
    let key_types = allowed.unwrap_or_default().pub_key_types;
    draft.put(&Key::Record(root), &record);
    draft.put(&Key::Roster(0), &first_roster(request, operators)?);
    draft.put(&Key::Chain, &Chain { id, height, root, key_types, next_roster: 0, latest_roster: 0 });
    if fees.is_some() {
        let change = TermsChange { fees, ..TermsChange::default() };
        let no_coins =
            |_| unfit(format!("app_state.fees.balances must add up to between 1 and {}", u64::MAX));
        terms::check_fees(&draft, &change).map_err(no_coins)?;
        terms::apply(&mut draft, &change, height + 1)?;
    }
    Ok(draft.writes)
}

/// What the rules need of a block's header.
pub(crate) struct BlockHeader<'a> {
    pub(crate) height: Height,
    pub(crate) hash: &'a [u8],
    /// Nanoseconds since 1970.
    pub(crate) time: u64,
    /// A validator's address.
    pub(crate) proposer: &'a [u8],
}

/// A block that is being executed.
pub(crate) struct Block<'a, V> {
    draft: Draft<'a, V>,
    header: BlockHeader<'a>,
    /// As it was when the block began.
    pub(crate) setting: Setting<'a>,
    /// The number of this block's validators.
    roster: u64,
    fees: u64,
    /// The terms that a chain's first block brings.
    pub(crate) founding: Option<TermsChange>,
}

impl<'a, V: View> Block<'a, V> {
    pub(crate) fn begin(view: &'a V, runner: &'a Runner, header: BlockHeader<'a>) -> Result<Self> {
        let (Setting { chain: before, terms, .. }, mut draft) =
            (Setting::after(view, runner)?, Draft::new(view));
        let (height, roster) = (header.height, before.next_roster);
        draft.put(&Key::Entropy(height), &Entropy { block_hash: header.hash.to_vec(), roster });
        if terms.is_some() {
            draft.put(&Key::Time(height), &header.time);
        }
        let chain = Chain { height, next_roster: before.latest_roster, ..before };
        draft.put(&Key::Chain, &chain);
        Ok(Self {
            draft,
            header,
            setting: Setting { chain, terms, height, runner },
            roster,
            fees: 0,
            founding: None,
        })
    }

    /// Runs a transaction whose signature is good. One whose action is refused is spent all the same, or anyone could
    /// send it again once it would succeed.
    pub(crate) fn run(&mut self, received: &Received<'_>) -> Result<Deed> {
        admit(&self.draft, &self.setting, received)?;
        let mut deed = act(&self.draft, &self.setting, received)?;
        self.draft.writes.extend(std::mem::take(&mut deed.writes));
        self.fees += deed.fee.unwrap_or(0);
        let code = deed.refusal.as_ref().map_or(0, |refusal| refusal.code as u32);
        self.draft.put(
            &Key::Receipt(received.id),
            &Receipt { height: self.header.height, code, record: deed.record },
        );
        Ok(deed)
    }

    fn pay_proposer(&mut self) -> Result<()> {
        let roster: Vec<Member> = self.draft.read(&Key::Roster(self.roster))?;
        let is_proposer = |member: &&Member| {
            member.key.public_key().is_some_and(|key| key.address().0 == self.header.proposer)
        };
        let proposer = roster.iter().find(is_proposer).or(roster.first());
        let operator = proposer.ok_or_else(|| Error::failed("the ledger has no validator"))?.operator;
        fees::credit(&mut self.draft, operator, self.fees)
    }

    /// Terms change between blocks, so a proposal is judged by the terms that it will run under.
    fn change_terms(&mut self) -> Result<()> {
        let next_height = self.header.height + 1;
        let is_due = self.draft.find(&Key::NextTermsHeight)? == Some(next_height);
        let voted: Option<TermsChange> = is_due.then(|| self.draft.read(&Key::NextTerms)).transpose()?;
        for change in self.founding.take().into_iter().chain(voted) {
            terms::apply(&mut self.draft, &change, next_height)?;
            // A query's call sees the time of the last block.
            self.draft.put(&Key::Time(self.header.height), &self.header.time);
        }
        Ok(())
    }

    /// The block's changes to the state, and to the validators.
    pub(crate) fn end(mut self) -> Result<(Writes, Vec<ValidatorUpdate>)> {
        if self.fees > 0 {
            self.pay_proposer()?;
        }
        self.change_terms()?;
        let (before, after) = (self.setting.chain.latest_roster, self.draft.chain()?.latest_roster);
        if before == after {
            return Ok((self.draft.writes, Vec::new()));
        }
        let mut powers: BTreeMap<ValidatorKey, [u64; 2]> = BTreeMap::new();
        for (moment, roster) in [before, after].into_iter().enumerate() {
            for Member { key, power, .. } in self.draft.read::<Vec<Member>>(&Key::Roster(roster))? {
                powers.entry(key).or_default()[moment] = power;
            }
        }
        let changes = powers.iter().filter(|(_, [old, new])| old != new);
        let updates = changes.map(|(key, [_, new])| Ok(as_validator(key, *new)?.to_update()));
        Ok((self.draft.writes, updates.collect::<Result<_>>()?))
    }
}
