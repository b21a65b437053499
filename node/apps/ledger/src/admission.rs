//! Which transactions may wait in the mempool, and with what priority.

use foldhash::{HashMap, HashSet};
use parking_lot::Mutex;
use troupe_messages::abci::types::{CheckTxType, ResponseCheckTx};

use crate::refusal::{Result, require};
use crate::responses::event;
use crate::rules::{self, Setting};
use crate::state::View;
use crate::tx::Received;
use crate::{Account, Action, Code, Digest, Runner};

/// A priority is the tip for so much fuel.
const PRIORITY_FUEL: u128 = 1_000_000;
const MAX_RESERVES: usize = 500_000;

/// Judges by the committed state, and by the coins that each signer's waiting transactions need. Without the latter,
/// the price of one transaction would fill a block.
#[derive(Default)]
pub(crate) struct Admission(Mutex<Reserves>);

#[derive(Default)]
struct Reserves {
    by_signer: HashMap<Account, u64>,
    /// Anyone can have a transaction checked again, which must not tie up more of its signer's coins.
    counted: HashSet<Digest>,
}

impl Admission {
    /// The mempool's rechecks after a block reserve the coins again.
    pub(crate) fn forget_reserves(&self) {
        std::mem::take(&mut *self.0.lock());
    }

    fn reserve(&self, received: &Received<'_>, needed: u64, balance: u64) -> Result<()> {
        let (Reserves { by_signer, counted }, signer) = (&mut *self.0.lock(), received.tx.signer);
        if counted.contains(&received.id) {
            return Ok(());
        }
        let reserved = by_signer.get(&signer).copied().unwrap_or(0);
        let free = balance.saturating_sub(reserved);
        require!(
            needed <= free,
            CannotPay,
            "it can cost {needed}, and {signer} has {free} that no waiting transaction needs"
        );
        if counted.len() < MAX_RESERVES {
            counted.insert(received.id);
            by_signer.insert(signer, reserved + needed);
        }
        Ok(())
    }

    /// For a transaction whose signature is good. It runs no contract, which nobody would have paid for.
    pub(crate) fn check(
        &self,
        view: &impl View,
        runner: &Runner,
        received: &Received<'_>,
        kind: CheckTxType,
    ) -> Result<ResponseCheckTx> {
        let (setting, tx, mut response) =
            (Setting::after(view, runner)?, &received.tx, ResponseCheckTx::default());
        setting.check_enabled(&received.tx)?;
        rules::admit(view, &setting, received)?;
        // A recheck keeps a transaction that has gone stale, so that its sender gets a receipt with the reason.
        if kind == CheckTxType::New {
            rules::foresee(view, &setting, received)?;
        }
        if let Action::VoteTerms { change, .. } = &tx.action {
            // A misspelt name would halt every node once someone called it.
            let lacking = change.builtins.iter().find_map(|name| runner.builtins.find(name).err());
            lacking.map_or(Ok(()), |why| Err(Code::IllegalChange.because(why)))?;
        }
        if setting.terms.is_some() {
            response.gas_wanted = tx.fuel_wanted() as i64;
        }
        if let Some(needed) = rules::reserve(view, &setting, received)? {
            self.reserve(received, needed, view.balance(tx.signer)?)?;
            let priority = u128::from(received.offer().tip) * PRIORITY_FUEL / u128::from(tx.fuel_wanted());
            response
                .events
                .push(event("mempool", [("priority", priority.min(i64::MAX as u128).to_string())]));
        }
        Ok(response)
    }
}
