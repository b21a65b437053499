//! Rations what each network of peers may ask of this node. A unit lets a message reach one node.

use std::collections::BTreeMap;
use std::time::Duration;

use troupe_messages::peer::PeerId;

use super::routing::STORE_BUDGET;
use crate::table::Network;

/// The time in which an account earns one unit, and the time for which it can save up.
const UNIT: Duration = Duration::from_micros(15_625);
const SAVING_TIME: Duration = Duration::from_secs(16);
const COST_OF_A_MESSAGE: u32 = 4;
const COST_OF_A_FAVOUR: u32 = 64;
/// A peer rations this node too. No network may use up more than one part in this many of that ration.
const ONWARD_SHARES: u32 = 4;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Account {
    Received(Network),
    /// What came from a network and goes on to one peer.
    Onward(Network, PeerId),
    Favours(Network),
}

/// When each account will be full again. An account outlasts its network's connections.
#[derive(Default)]
pub(super) struct Allowances(BTreeMap<Account, Duration>);

impl Allowances {
    /// Spends from `least` to `most` units, if the account has them, and tells how many.
    fn spend(&mut self, account: Account, least: u32, most: u32, now: Duration) -> Option<u32> {
        let unit = if let Account::Onward(..) = account { UNIT * ONWARD_SHARES } else { UNIT };
        let full_at = self.0.entry(account).or_default();
        let saved = SAVING_TIME.saturating_sub(full_at.saturating_sub(now)).as_micros() / unit.as_micros();
        let units = Some(most.min(saved as u32)).filter(|units| *units >= least)?;
        *full_at = (*full_at).max(now) + unit * units;
        Some(units)
    }

    fn spend_on_message(&mut self, account: Account, budget: u32, now: Duration) -> Option<u32> {
        let budget = budget.clamp(1, STORE_BUDGET);
        Some(self.spend(account, COST_OF_A_MESSAGE, budget.max(COST_OF_A_MESSAGE), now)?.min(budget))
    }

    /// How many nodes a message may reach, of the `budget` with which it came.
    pub(super) fn receive(&mut self, from: Network, budget: u32, now: Duration) -> Option<u32> {
        self.spend_on_message(Account::Received(from), budget, now)
    }

    /// The same for a message that is passed on.
    pub(super) fn pass_on(&mut self, from: Network, to: PeerId, budget: u32, now: Duration) -> Option<u32> {
        self.spend_on_message(Account::Onward(from, to), budget, now)
    }

    /// For a probe, or a place at this relay.
    pub(super) fn may_ask_a_favour(&mut self, from: Network, now: Duration) -> bool {
        self.spend(Account::Favours(from), COST_OF_A_FAVOUR, COST_OF_A_FAVOUR, now).is_some()
    }

    pub(super) fn forget_full(&mut self, now: Duration) {
        self.0.retain(|_, full_at| *full_at > now);
    }

    #[cfg(test)]
    pub(super) fn len(&self) -> usize {
        self.0.len()
    }
}
