//! What a block may hold.

use bytes::Bytes;

use crate::limits::MAX_BLOCK_FUEL;
use crate::refusal::Result;
use crate::rules::{Setting, founding_tx, read_founding_tx};
use crate::state::View;
use crate::{Runner, TermsChange, Transaction};

/// Counts a block's transactions in.
struct Room<'a> {
    setting: Setting<'a>,
    fuel: u64,
}

impl<'a> Room<'a> {
    fn new(view: &impl View, runner: &'a Runner) -> Result<Self> {
        let setting = Setting::after(view, runner)?;
        Ok(Self { fuel: if setting.terms.is_some() { MAX_BLOCK_FUEL } else { u64::MAX }, setting })
    }

    /// A transaction that does not decode has no room, so that a later release can add actions without changing what
    /// an old block means.
    fn take(&mut self, bytes: &[u8]) -> bool {
        let known = Transaction::parse(bytes).ok().filter(|tx| self.setting.check_enabled(tx).is_ok());
        let left = known.and_then(|tx| self.fuel.checked_sub(tx.fuel_wanted()));
        left.inspect(|left| self.fuel = *left).is_some()
    }
}

/// Separates the terms in front of a chain's first block from its transactions.
pub(crate) fn split<'a>(view: &impl View, txs: &'a [Bytes]) -> Result<(Option<TermsChange>, &'a [Bytes])> {
    match txs.first().and_then(|first| read_founding_tx(first)) {
        Some(change) if view.awaits_first_block()? => Ok((Some(change), &txs[1..])),
        _ => Ok((None, txs)),
    }
}

pub(crate) fn prepare(view: &impl View, runner: &Runner, offered: Vec<Bytes>) -> Result<Vec<Bytes>> {
    let mut room = Room::new(view, runner)?;
    let founding = view.awaits_first_block()?.then(|| founding_tx(runner.builtins.0.keys().cloned()).into());
    Ok(founding.into_iter().chain(offered.into_iter().filter(|bytes| room.take(bytes))).collect())
}

pub(crate) fn is_acceptable(view: &impl View, runner: &Runner, txs: &[Bytes]) -> Result<bool> {
    let ((founding, txs), mut room) = (split(view, txs)?, Room::new(view, runner)?);
    let has_builtins =
        founding.iter().flat_map(|change| &change.builtins).all(|name| runner.builtins.find(name).is_ok());
    Ok(has_builtins && txs.iter().all(|bytes| room.take(bytes)))
}
