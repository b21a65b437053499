//! The start of the chain, and the frame of each block.

use std::collections::BTreeMap;

use serde::Deserialize;
use troupe_messages::abci::types::{RequestInitChain, ValidatorUpdate};
use troupe_messages::chain::{Height, Validator};

use super::members::as_validator;
use super::{Deed, act, admit};
use crate::names::{Id, encode};
use crate::record::{Body, Record};
use crate::refusal::Result;
use crate::state::{Chain, Draft, Entropy, Key, Member, Nothing, Receipt, View, Writes};
use crate::{Account, Digest, Error, Reference, Transaction, ValidatorKey};

/// The genesis file's `app_state`.
#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Beginning {
    /// By validator address: who votes for it, in place of its own key.
    #[serde(default)]
    operators: BTreeMap<String, Account>,
}

fn first_roster(request: &RequestInitChain) -> Result<Vec<Member>> {
    let unfit = |why: String| Error::Failed(format!("the genesis file does not fit the ledger: {why}"));
    let beginning: Option<Beginning> = match &request.app_state_bytes[..] {
        [] | b"\"\"" => None,
        json => serde_json::from_slice(json).map_err(|why| unfit(format!("app_state: {why}")))?,
    };
    let operators = beginning.unwrap_or_default().operators.into_iter();
    let mut operators: BTreeMap<String, Account> =
        operators.map(|(address, account)| (address.to_ascii_uppercase(), account)).collect();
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
    let (mut draft, id) = (Draft::new(&Nothing), request.chain_id.clone());
    let record = Record { origin: None, body: Body::Root { chain_id: id.clone() } };
    let root = Id::new(0, Digest::of(&encode(&record)));
    let (root, height) = (Reference::new(root, root), (request.initial_height.max(1) - 1) as Height);
    let allowed = request.consensus_params.as_ref().and_then(|params| params.validator.clone());
    let key_types = allowed.unwrap_or_default().pub_key_types;
    draft.put(&Key::Record(root), &record);
    draft.put(&Key::Roster(0), &first_roster(request)?);
    draft.put(&Key::Chain, &Chain { id, height, root, key_types, next_roster: 0, latest_roster: 0 });
    Ok(draft.writes)
}

/// A block that is being executed.
pub(crate) struct Block<'a, V> {
    draft: Draft<'a, V>,
    /// As it was when the block began.
    chain: Chain,
}

impl<'a, V: View> Block<'a, V> {
    pub(crate) fn begin(view: &'a V, height: Height, hash: &[u8]) -> Result<Self> {
        let (before, mut draft) = (view.chain()?, Draft::new(view));
        draft.put(&Key::Entropy(height), &Entropy { block_hash: hash.to_vec(), roster: before.next_roster });
        let chain = Chain { height, next_roster: before.latest_roster, ..before };
        draft.put(&Key::Chain, &chain);
        Ok(Self { draft, chain })
    }

    /// Runs a transaction whose signature is good. One whose action is refused is spent all the same, or anyone could
    /// send it again once it would succeed.
    pub(crate) fn run(&mut self, tx: &Transaction, id: Digest) -> Result<Deed> {
        let height = self.chain.height;
        admit(&self.draft, &self.chain, height, tx, id)?;
        let mut outcome = act(&self.draft, &self.chain, height, tx, id);
        let (code, record) = match &mut outcome {
            Ok(deed) => {
                self.draft.writes.extend(std::mem::take(&mut deed.writes));
                (0, Some(deed.record))
            }
            Err(Error::Refused(refusal)) => (refusal.code as u32, None),
            Err(Error::Failed(_)) => return outcome,
        };
        self.draft.put(&Key::Receipt(id), &Receipt { height, code, record });
        outcome
    }

    /// The block's changes to the state, and to the validators.
    pub(crate) fn end(self) -> Result<(Writes, Vec<ValidatorUpdate>)> {
        let (before, after) = (self.chain.latest_roster, self.draft.chain()?.latest_roster);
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
