//! CometBFT's releases, and everything about a chain that differs between them.

use std::fmt;
use std::str::FromStr;

use troupe_proto::comet::{abci, types as pb};
use troupe_proto::later;

use super::{Height, Invalid, KeyKind, MAX_VALIDATORS, Params, PublicKey, TimeRule, TimeRules};
use crate::ensure;

/// Each line's minor number, and its last patch.
const LINES: [(u64, u64); 3] = [(38, 27), (39, 4), (40, 1)];
/// What a commit is assumed to need beside its signatures.
pub(super) const COMMIT_RESERVE: usize = 94;

/// One release of CometBFT, from v0.38.0 to v0.40.1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Release {
    minor: u64,
    patch: u64,
}

impl Default for Release {
    fn default() -> Self {
        Self { minor: 38, patch: 27 }
    }
}

impl Release {
    /// v0.38.0, which checks least.
    #[doc(hidden)]
    pub const OLDEST: Self = Self { minor: 38, patch: 0 };

    /// The known release that is most like this version: itself, or the last of its line.
    pub fn nearest([major, minor, patch]: [u64; 3]) -> Option<Self> {
        let (_, last) = LINES.into_iter().find(|(line, _)| major == 0 && *line == minor)?;
        Some(Self { minor, patch: patch.min(last) })
    }

    /// How it finds a block's time.
    pub fn time_rule(self) -> TimeRule {
        match (self.minor, self.patch) {
            (38, ..=26) | (39, _) => TimeRule::V0_38_26,
            (38, _) => TimeRule::V0_38_27,
            (_, 0) => TimeRule::V0_40,
            _ => TimeRule::V0_40_1,
        }
    }

    /// Whether its validators may have such keys. BLS12-381 also takes a build tag, which is assumed.
    pub fn knows(self, kind: KeyKind) -> bool {
        match kind {
            KeyKind::Ed25519 | KeyKind::Secp256k1 => true,
            KeyKind::Bls12381 => self.minor >= 39,
            KeyKind::MlDsa65 => matches!((self.minor, self.patch), (38, 26..) | (40, _)),
            KeyKind::Secp256k1Eth => self.minor >= 40,
        }
    }

    /// Whether it checks that each signature of a commit bears the address of its slot's validator.
    pub(super) fn checks_commit_addresses(self) -> bool {
        self >= Self { minor: 38, patch: 21 }
    }

    /// Whether it orders times by 64 bits of nanoseconds, which wrap around outside the years 1678 to 2262.
    pub(super) fn wraps_times(self) -> bool {
        self <= Self { minor: 38, patch: 21 }
    }

    /// The longest signature that it decodes.
    pub(super) fn max_signature_bytes(self) -> usize {
        match (self.knows(KeyKind::MlDsa65), self.knows(KeyKind::Bls12381)) {
            (true, _) => 3309,
            (false, true) => 96,
            (false, false) => 64,
        }
    }

    /// Whether its parameters have the `authority` section, which `InitChain` then carries even when it is empty.
    pub fn has_authority(self) -> bool {
        self.minor >= 39
    }

    /// Whether it skips the checks of a block that has the header of one that it has found valid.
    #[doc(hidden)]
    pub fn validates_by_header(self) -> bool {
        self.minor >= 39
    }

    /// Whether it counts each transaction's framing when it holds `PrepareProposal` to its limit.
    #[doc(hidden)]
    pub fn counts_tx_framing(self) -> bool {
        self >= Self { minor: 38, patch: 3 }
    }

    /// Whether a validator has the application verify its own vote extension.
    pub fn verifies_own_extension(self) -> bool {
        self.minor >= 40
    }

    /// The room that a proposer leaves for each validator's signature: that of the longest kind.
    pub fn reserve_per_validator(self) -> usize {
        match (self.knows(KeyKind::MlDsa65), self.knows(KeyKind::Bls12381)) {
            (true, _) => 3358,
            (false, true) => 144,
            (false, false) => 111,
        }
    }

    /// The parameters of a chain whose genesis file has none.
    pub fn default_params(self) -> Params {
        let mut params = Params::default();
        if self.minor >= 40 {
            params.block_max_bytes += (COMMIT_RESERVE + self.reserve_per_validator() * MAX_VALIDATORS) as i64;
        }
        params
    }

    /// The default of `mempool.max_tx_bytes`.
    pub fn default_max_tx_bytes(self) -> usize {
        if self.minor >= 40 { 4 << 20 } else { 1 << 20 }
    }

    /// The parameters as its `InitChain` carries them.
    pub fn params_for_init_chain(self, params: &Params) -> pb::ConsensusParams {
        let mut sent = params.to_proto();
        later::take_authority(&mut sent);
        if self.has_authority() {
            later::put_authority(&mut sent, &params.authority);
        }
        sent
    }

    /// Checks that an application's updates name only the kinds of key that this release has.
    pub fn check_key_kinds(self, results: &abci::ResponseFinalizeBlock) -> Result<(), Invalid> {
        let allowed = results.consensus_param_updates.iter().flat_map(|params| &params.validator);
        let allowed =
            allowed.flat_map(|section| &section.pub_key_types).filter_map(|name| KeyKind::from_name(name));
        let keys = results
            .validator_updates
            .iter()
            .flat_map(|update| PublicKey::from_proto(update.pub_key.as_ref()));
        for kind in allowed.chain(keys.map(|key| key.kind())) {
            ensure!(self.knows(kind), "CometBFT {self} has no {} keys: check consensus.release", kind.name());
        }
        Ok(())
    }
}

impl FromStr for Release {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        let numbers: Option<Vec<u64>> =
            text.strip_prefix('v').unwrap_or(text).split('.').map(|part| part.parse().ok()).collect();
        let version = numbers.and_then(|numbers| <[u64; 3]>::try_from(numbers).ok());
        let known =
            version.and_then(|version| Self::nearest(version).filter(|known| known.patch == version[2]));
        known.ok_or_else(|| {
            let lines = LINES.map(|(minor, last)| format!("v0.{minor}.0 to v0.{minor}.{last}"));
            Invalid(format!("use a release of CometBFT: {}", lines.join(", ")))
        })
    }
}

impl fmt::Display for Release {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "v0.{}.{}", self.minor, self.patch)
    }
}

/// The release that a chain runs at each height.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Releases {
    first: Release,
    changes: Vec<(Height, Release)>,
}

impl Releases {
    /// `first` holds until the first of `changes`, each of which holds from its height on.
    pub fn new(first: Release, mut changes: Vec<(Height, Release)>) -> Self {
        changes.sort_by_key(|(height, _)| *height);
        Self { first, changes }
    }

    /// The release under which the block at `height` is made.
    pub fn at(&self, height: Height) -> Release {
        self.changes.iter().rfind(|(from, _)| *from <= height).map_or(self.first, |(_, release)| *release)
    }

    /// Their rules for block time.
    pub fn time_rules(&self) -> TimeRules {
        let changes = self.changes.iter().map(|(height, release)| (*height, release.time_rule()));
        TimeRules::new(self.first.time_rule(), changes.collect()).under(self.clone())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_release_has_its_figures() {
        for (name, rule, reserve, max_bytes) in [
            ("v0.38.0", "v0.38.26", 111, 22_020_096),
            ("0.38.26", "v0.38.26", 3358, 22_020_096),
            ("v0.38.27", "v0.38.27", 3358, 22_020_096),
            ("v0.39.4", "v0.38.26", 144, 22_020_096),
            ("v0.40.0", "v0.40", 3358, 55_600_190),
            ("v0.40.1", "v0.40.1", 3358, 55_600_190),
        ] {
            let release: Release = name.parse().unwrap();
            let found = (
                release.time_rule().name(),
                release.reserve_per_validator(),
                release.default_params().block_max_bytes,
            );
            assert_eq!(found, (rule, reserve, max_bytes), "{name}");
        }
        for unknown in ["", "v0.40", "v0.37.18", "v0.38.28", "v1.38.0", "v0.40.1-rc1"] {
            assert!(
                unknown.parse::<Release>().unwrap_err().to_string().ends_with("v0.40.0 to v0.40.1"),
                "{unknown}"
            );
        }
    }
}
