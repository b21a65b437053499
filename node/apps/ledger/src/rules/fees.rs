//! Balances, and what each transaction pays. Coins only move: from a signer to a recipient, or to the block's proposer.

use super::{Deed, Run, Setting};
use crate::record::Body;
use crate::refusal::{Result, require};
use crate::state::{Draft, Key, View};
use crate::terms::Prices;
use crate::tx::Received;
use crate::{Account, Action, Code, Error, Reference};

/// An entry is stored under a hash of its key.
const KEY_BYTES: usize = 32;

pub(super) fn credit<V: View>(draft: &mut Draft<'_, V>, account: Account, amount: u64) -> Result<()> {
    let sum = draft.balance(account)?.checked_add(amount);
    draft.put(
        &Key::Balance(account),
        &sum.ok_or_else(|| Error::failed("the ledger has more coins than it began with"))?,
    );
    Ok(())
}

/// Checks that a transaction can pay for all the fuel that it asks for, and gives that fee.
pub(super) fn check_upfront(view: &impl View, prices: Prices, received: &Received<'_>) -> Result<u64> {
    let fee = prices.fee(received.offer(), received.tx.fuel_wanted(), received.size());
    affordable(fee, received, view.balance(received.tx.signer)?)
}

fn affordable(fee: u128, received: &Received<'_>, balance: u64) -> Result<u64> {
    let (limit, signer) = (received.offer().limit, received.tx.signer);
    require!(fee <= limit.into(), CannotPay, "the fee can be {fee}, and it offers {limit}");
    require!(fee <= balance.into(), CannotPay, "the fee can be {fee}, and {signer} has {balance} for it");
    Ok(fee as u64)
}

/// The coins that a waiting transaction is sure to need.
pub(crate) fn reserve(
    view: &impl View,
    setting: &Setting<'_>,
    received: &Received<'_>,
) -> Result<Option<u64>> {
    let sent = if let Action::Transfer { amount, .. } = received.tx.action { amount } else { 0 };
    setting.prices().map(|prices| Ok(check_upfront(view, prices, received)?.saturating_add(sent))).transpose()
}

/// Takes the fee, if the chain has fees. If the signer cannot pay for what the action stores, the action is undone and
/// the rest is charged, which [`check_upfront`] has shown to be there.
pub(super) fn charge(
    view: &impl View,
    setting: &Setting<'_>,
    received: &Received<'_>,
    mut deed: Deed,
) -> Result<Deed> {
    let Some(prices) = setting.prices() else { return Ok(deed) };
    let (signer, mut draft) = (received.tx.signer, Draft::new(view));
    let stored: usize = deed.writes.values().map(|value| KEY_BYTES + value.len()).sum();
    // Fuel that is asked for takes room in a block, so it cannot be free.
    let fuel = deed.fuel.max(received.tx.fuel_wanted() / 2);
    let fee = |stored: usize| prices.fee(received.offer(), fuel, received.size() + stored);
    draft.writes = std::mem::take(&mut deed.writes);
    let fee = match affordable(fee(stored), received, draft.balance(signer)?) {
        Ok(fee) => fee,
        Err(error) => {
            let fee = affordable(fee(0), received, view.balance(signer)?)?;
            (draft, deed) = (Draft::new(view), Deed { fuel: deed.fuel, ..Deed::refused(error)? });
            fee
        }
    };
    draft.put(&Key::Balance(signer), &(draft.balance(signer)? - fee));
    Ok(Deed { fee: Some(fee), writes: draft.writes, ..deed })
}

impl<V: View> Run<'_, V> {
    pub(super) fn transfer(&mut self, setting: &Setting<'_>, to: Account, amount: u64) -> Result<Reference> {
        require!(setting.prices().is_some(), NotEnabled, "this chain has no fees, and so no coins");
        let (from, balance) = (self.origin.author, self.draft.balance(self.origin.author)?);
        let short = || Code::CannotPay.because(format!("{from} has {balance}, and cannot send {amount}"));
        self.draft.put(&Key::Balance(from), &balance.checked_sub(amount).ok_or_else(short)?);
        credit(&mut self.draft, to, amount)?;
        Ok(self.append(self.root.id(), Body::Transfer { to, amount }))
    }
}
