//! How a chain gets contracts and fees: from its genesis file, from its first block, or by a vote.

use troupe_messages::chain::Height;

use super::Run;
use super::calls::check_identifier;
use super::members::is_supermajority;
use crate::names::encode;
use crate::record::Body;
use crate::refusal::{Result, require};
use crate::state::{Draft, Key, TermsBallot, View};
use crate::terms::{Prices, Terms};
use crate::{Digest, Reference, TermsChange};

/// No transaction begins so: it would have a chain id of over 1 GB.
const FOUNDING_PREFIX: &[u8] = b"troupe ledger: contracts\n";
const MAX_BUILTINS: usize = 256;
const MAX_BALANCES_IN_A_VOTE: usize = 10_000;

/// What the proposer of a chain's first block puts in front of it.
///
/// A genesis file does not show which release made its chain, but only a new chain's first block holds this.
pub(crate) fn founding_tx(builtins: impl IntoIterator<Item = String>) -> Vec<u8> {
    [FOUNDING_PREFIX, &encode(&TermsChange { builtins: builtins.into_iter().collect(), fees: None })].concat()
}

pub(crate) fn read_founding_tx(bytes: &[u8]) -> Option<TermsChange> {
    let change: TermsChange = borsh::from_slice(bytes.strip_prefix(FOUNDING_PREFIX)?).ok()?;
    (change.fees.is_none() && check_builtins(&change).is_ok()).then_some(change)
}

fn check_builtins(change: &TermsChange) -> Result<()> {
    require!(
        change.builtins.len() <= MAX_BUILTINS,
        TooLarge,
        "it names over {MAX_BUILTINS} built-in contracts"
    );
    change.builtins.iter().try_for_each(|name| check_identifier("a built-in contract's name", name))
}

/// The first fees bring all the coins, and later ones only new prices.
pub(super) fn check_fees(view: &impl View, change: &TermsChange) -> Result<()> {
    let Some(fees) = &change.fees else { return Ok(()) };
    if view.terms()?.is_some_and(|terms| terms.prices.is_some()) {
        require!(
            fees.balances.is_empty(),
            IllegalChange,
            "the chain has its coins already, so leave out the balances"
        );
    } else {
        let has_coins = fees.supply().is_some_and(|supply| supply > 0);
        require!(has_coins, IllegalChange, "the balances must add up to between 1 and {}", u64::MAX);
    }
    Ok(())
}

/// Makes a change hold from the next block on.
pub(super) fn apply<V: View>(
    draft: &mut Draft<'_, V>,
    change: &TermsChange,
    next_height: Height,
) -> Result<()> {
    let mut prices = draft.terms()?.and_then(|terms| terms.prices);
    if let Some(fees) = &change.fees {
        if prices.is_none() {
            fees.balances.iter().for_each(|(account, balance)| draft.put(&Key::Balance(*account), balance));
        }
        prices = Some(Prices { fuel_price: fees.fuel_price, byte_price: fees.byte_price });
    }
    for key in change.builtins.iter().cloned().map(Key::Builtin) {
        if draft.get(&key)?.is_none() {
            draft.put(&key, &next_height);
        }
    }
    draft.put(&Key::Terms, &Terms { prices });
    Ok(())
}

impl<V: View> Run<'_, V> {
    /// Each operator has one ballot about the terms, which stands until it casts another or a change is enacted.
    pub(super) fn vote_terms(&mut self, from_height: Height, change: &TermsChange) -> Result<Reference> {
        let (voter, powers) = (self.origin.author, self.operators()?);
        let balances = change.fees.as_ref().map_or(0, |fees| fees.balances.len());
        require!(
            balances <= MAX_BALANCES_IN_A_VOTE,
            TooLarge,
            "it has over {MAX_BALANCES_IN_A_VOTE} balances"
        );
        check_builtins(change).and_then(|()| check_fees(&self.draft, change))?;

        let (mut ballots, hash): (Vec<TermsBallot>, _) =
            (self.draft.find(&Key::TermsBallots)?.unwrap_or_default(), Digest::of(&encode(change)));
        ballots.retain(|cast| cast.voter != voter && powers.contains_key(&cast.voter));
        ballots.push(TermsBallot { voter, from_height, change: hash });
        let alike = ballots.iter().filter(|cast| (cast.from_height, cast.change) == (from_height, hash));
        let is_enacted = is_supermajority(&powers, alike.map(|cast| cast.voter));
        if is_enacted {
            ballots.clear();
            self.draft.put(&Key::NextTermsHeight, &from_height.max(self.height + 1));
            self.draft.put(&Key::NextTerms, change);
        }
        self.draft.put(&Key::TermsBallots, &ballots);
        Ok(self.append(self.root.id(), Body::TermsVote { from_height, change: hash, is_enacted }))
    }
}
