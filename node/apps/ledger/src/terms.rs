//! Whether a chain has contracts, and what it charges.

use std::collections::{BTreeMap, BTreeSet};

use borsh::{BorshDeserialize, BorshSerialize};
use serde::{Deserialize, Serialize};

use crate::Account;

/// Fuel is priced by so many units.
const FUEL_PER_PRICE: u128 = 1000;

/// A chain without this entry follows the first release's rules, and has neither contracts nor fees.
#[derive(Clone, Copy, Debug, BorshSerialize, BorshDeserialize)]
pub(crate) struct Terms {
    pub(crate) prices: Option<Prices>,
}

#[derive(Clone, Copy, Debug, BorshSerialize, BorshDeserialize, Serialize)]
pub(crate) struct Prices {
    pub(crate) fuel_price: u64,
    pub(crate) byte_price: u64,
}

/// The fees of a genesis file or of a vote.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Fees {
    /// Coins for 1,000 fuel.
    pub fuel_price: u64,
    /// Coins for a stored byte.
    pub byte_price: u64,
    /// All the coins that there will be. Only the first fees of a chain have any.
    #[serde(default)]
    pub balances: BTreeMap<Account, u64>,
}

/// A change of terms. Any change turns contracts on.
#[derive(Clone, Debug, Default, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct TermsChange {
    /// Built-in contracts that every node has from then on.
    pub builtins: BTreeSet<String>,
    /// Without any, fees stay as they are.
    pub fees: Option<Fees>,
}

/// What a signer is ready to pay.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Offer {
    /// The most that the fee may be, with the tip.
    pub limit: u64,
    /// Paid on top of the prices, for priority.
    pub tip: u64,
}

impl Default for Offer {
    fn default() -> Self {
        Self { limit: u64::MAX, tip: 0 }
    }
}

impl Prices {
    /// It is wider than a balance, so that no price can overflow it.
    pub(crate) fn fee(self, offer: Offer, fuel: u64, bytes: usize) -> u128 {
        let for_fuel = (u128::from(self.fuel_price) * u128::from(fuel)).div_ceil(FUEL_PER_PRICE);
        for_fuel + u128::from(self.byte_price) * bytes as u128 + u128::from(offer.tip)
    }
}

impl Fees {
    /// The sum of the balances, if it fits a balance. No credit can then overflow.
    pub(crate) fn supply(&self) -> Option<u64> {
        self.balances.values().try_fold(0u64, |sum, balance| sum.checked_add(*balance))
    }
}
