//! When one trusted block is enough to trust a later one.

use std::collections::BTreeMap;
use std::str::FromStr;
use std::time::Duration;

use super::LightBlock;
use crate::chain::{Invalid, Timestamp, ValidatorSet};
use crate::ensure;

/// The share of a trusted set's power that must be exceeded to skip to a later block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TrustLevel {
    numerator: u64,
    denominator: u64,
}

impl Default for TrustLevel {
    /// One third, the least that includes an honest validator.
    fn default() -> Self {
        Self { numerator: 1, denominator: 3 }
    }
}

impl FromStr for TrustLevel {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        let numbers =
            text.split_once('/').and_then(|(above, below)| above.parse().ok().zip(below.parse().ok()));
        let level = numbers.map(|(numerator, denominator)| Self { numerator, denominator });
        let is_in_range = |level: &Self| {
            (1..=level.denominator).contains(&level.numerator)
                && level.numerator >= level.denominator.div_ceil(3)
        };
        level.filter(is_in_range).ok_or_else(|| Invalid::new("use a fraction from 1/3 to 1/1"))
    }
}

/// What a light client asks of the blocks that it takes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Rules {
    /// The chain.
    pub chain_id: String,
    /// The trusting period: how long after its time a block can verify later ones. It must be under the
    /// unbonding time.
    pub trust_period: Duration,
    /// How far ahead of the local clock a block may be.
    pub max_clock_drift: Duration,
    /// The share of the trusted validators' power that must sign a block for the client to skip to it.
    pub trust_level: TrustLevel,
    /// Whether to verify every height, and never skip.
    pub is_sequential: bool,
    /// Whether one of the witnesses, if there are any, must have each new block too.
    pub needs_confirmation: bool,
}

impl Rules {
    /// CometBFT's defaults.
    pub fn new(chain_id: impl Into<String>, trust_period: Duration) -> Self {
        Self {
            chain_id: chain_id.into(),
            trust_period,
            max_clock_drift: Duration::from_secs(10),
            trust_level: TrustLevel::default(),
            is_sequential: false,
            needs_confirmation: true,
        }
    }

    /// The time at which trust in `block` expires.
    pub fn expiry(&self, block: &LightBlock) -> Timestamp {
        block.header().time.plus(self.trust_period)
    }

    /// Whether `trusted`, which has not expired, proves `later`. If not, a block between them may.
    pub(super) fn proves(
        &self,
        trusted: &LightBlock,
        later: &LightBlock,
        now: Timestamp,
    ) -> Result<bool, Invalid> {
        let (old, new) = (trusted.header(), later.header());
        ensure!(new.height > old.height && new.time > old.time, "it is not later than block {}", old.height);
        ensure!(
            new.time < now.plus(self.max_clock_drift),
            "its time {} is in the future: check this machine's clock, which says {now}",
            new.time
        );
        if new.height == old.height + 1 {
            ensure!(
                new.validators_hash == old.next_validators_hash,
                "its validators are not those that block {} names",
                old.height
            );
        } else if self.is_sequential || !self.is_backed_by(trusted.validators(), later) {
            return Ok(false);
        }
        later.check_signatures(&self.chain_id).map(|()| true)
    }

    /// Whether enough of the `trusted` power signed `block`, counting each key once. The signatures are
    /// verified later against the block's own set, which holds the same keys.
    fn is_backed_by(&self, trusted: &ValidatorSet, block: &LightBlock) -> bool {
        let mut uncounted: BTreeMap<_, _> = trusted.iter().map(|member| (member.address, member)).collect();
        let slots = block.validators().iter().zip(&block.commit().signatures);
        let power: u64 = slots
            .filter(|(_, slot)| slot.as_ref().is_some_and(|sig| sig.for_block))
            .filter_map(|(signer, _)| {
                uncounted.remove(&signer.address).filter(|member| member.pub_key == signer.pub_key)
            })
            .map(|member| member.power)
            .sum();
        let TrustLevel { numerator, denominator } = self.trust_level;
        u128::from(power) * u128::from(denominator)
            > u128::from(trusted.total_power()) * u128::from(numerator)
    }
}
