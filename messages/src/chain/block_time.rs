//! How a block's time follows from the commit that it carries. CometBFT's releases disagree on it.

use std::fmt;

use super::{
    Block, Commit, CommitSig, Height, Invalid, ProposerTime, Release, Releases, Timestamp, Validator,
    ValidatorSet,
};

/// One way to take the weighted median of a commit's times.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum TimeRule {
    /// Up to v0.38.26, and v0.39: nil votes count, and reaching half the power is enough.
    V0_38_26,
    /// Only votes for the block count, and half the power must be exceeded. The time of
    /// [`TimeRule::V0_38_26`] is accepted too.
    #[default]
    V0_38_27,
    /// Only votes for the block count, and reaching half the power is enough.
    V0_40,
    /// The time of [`TimeRule::V0_38_27`]. That of [`TimeRule::V0_40`] is accepted too.
    V0_40_1,
}

impl TimeRule {
    /// Every rule.
    pub const ALL: &[Self] = &[Self::V0_38_26, Self::V0_38_27, Self::V0_40, Self::V0_40_1];

    /// The value of `consensus.time_rule` that picks it.
    pub fn name(self) -> &'static str {
        match self {
            Self::V0_38_26 => "v0.38.26",
            Self::V0_38_27 => "v0.38.27",
            Self::V0_40 => "v0.40",
            Self::V0_40_1 => "v0.40.1",
        }
    }

    /// The time of a block that carries `commit`, which `validators` signed.
    pub fn median(self, commit: &Commit, validators: &ValidatorSet) -> Timestamp {
        self.median_under(Release::default(), commit, validators)
    }

    /// The median as `release` computes it. Each time is weighted by the address in its signature, which old
    /// releases do not check against the slot.
    fn median_under(self, release: Release, commit: &Commit, validators: &ValidatorSet) -> Timestamp {
        let weigh = |(slot, owner): (&Option<CommitSig>, &Validator)| {
            let sig = slot.as_ref().filter(|sig| sig.for_block || self == Self::V0_38_26)?;
            let named = sig.validator_address;
            let power = if named == owner.address { owner.power } else { validators.find(named)?.1.power };
            Some((sig.timestamp, u128::from(power)))
        };
        let mut times: Vec<_> = commit.signatures.iter().zip(validators.iter()).filter_map(weigh).collect();
        times.sort_by_key(|(time, _)| rank(release, *time));
        let must_exceed = matches!(self, Self::V0_38_27 | Self::V0_40_1);
        let needed = times.iter().map(|(_, power)| power).sum::<u128>() / 2 + u128::from(must_exceed);
        let mut passed = 0;
        let median = times.into_iter().find(|(_, power)| {
            passed += power;
            passed >= needed
        });
        median.map_or(Timestamp::ZERO, |(time, _)| time)
    }

    /// The rules whose time it accepts.
    fn accepted(self) -> impl Iterator<Item = Self> {
        let predecessor = match self {
            Self::V0_38_27 => Some(Self::V0_38_26),
            Self::V0_40_1 => Some(Self::V0_40),
            Self::V0_38_26 | Self::V0_40 => None,
        };
        [self].into_iter().chain(predecessor)
    }
}

/// The key by which `release` sorts a time.
fn rank(release: Release, time: Timestamp) -> i128 {
    if release.wraps_times() { i128::from(time.unix_nanos() as i64) } else { time.unix_nanos() }
}

impl fmt::Display for TimeRule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// The rule of a chain at each height.
#[derive(Clone, Debug, Default)]
pub struct TimeRules {
    first: TimeRule,
    changes: Vec<(Height, TimeRule)>,
    proposer_time: Option<ProposerTime>,
    releases: Releases,
}

impl TimeRules {
    /// `first` holds until the first of `changes`, each of which holds from its height on.
    pub fn new(first: TimeRule, mut changes: Vec<(Height, TimeRule)>) -> Self {
        changes.sort_by_key(|(height, _)| *height);
        Self { first, changes, proposer_time: None, releases: Releases::default() }
    }

    /// These rules, with the flaws that `releases` have in reading a commit.
    #[doc(hidden)]
    pub fn under(self, releases: Releases) -> Self {
        Self { releases, ..self }
    }

    pub(super) fn release(&self, height: Height) -> Release {
        self.releases.at(height)
    }

    /// The time of the block after `commit`.
    pub(super) fn median(&self, commit: &Commit, validators: &ValidatorSet) -> Timestamp {
        let height = commit.height + 1;
        self.at(height).median_under(self.release(height), commit, validators)
    }

    /// Whether `time` is in `commit` and sorts level with its median. Go's sort may put either first.
    pub(super) fn ties(&self, time: Timestamp, commit: &Commit, validators: &ValidatorSet) -> bool {
        let release = self.release(commit.height + 1);
        commit.signatures.iter().flatten().any(|sig| sig.timestamp == time)
            && rank(release, time) == rank(release, self.median(commit, validators))
    }

    /// These rules, up to the height from which the proposer's clock replaces the median.
    pub fn until(self, proposer_time: Option<ProposerTime>) -> Self {
        Self { proposer_time, ..self }
    }

    /// Whether the block at `height` takes its time from its proposer's clock.
    pub fn is_proposer_based(&self, height: Height) -> bool {
        self.proposer_time.is_some_and(|rule| rule.covers(height))
    }

    /// The median rule for the block at `height`.
    pub fn at(&self, height: Height) -> TimeRule {
        self.changes.iter().rfind(|(from, _)| *from <= height).map_or(self.first, |(_, rule)| *rule)
    }

    /// Checks the time of the block after `commit`. If another rule would accept it, the error says so.
    pub(super) fn check(
        &self,
        time: Timestamp,
        commit: &Commit,
        validators: &ValidatorSet,
    ) -> Result<(), Invalid> {
        let height = commit.height + 1;
        let (rule, release) = (self.at(height), self.release(height));
        let gives_it = |rule: TimeRule| rule.median_under(release, commit, validators) == time;
        if self.is_proposer_based(height) || rule.accepted().any(gives_it) {
            return Ok(());
        }
        let mut why =
            format!("its time is {time}, but rule {rule} gives {}", self.median(commit, validators));
        let fitting = TimeRule::ALL.iter().filter(|other| gives_it(**other));
        let fitting: Vec<&str> = fitting.map(|other| other.name()).collect();
        if let Some(first) = fitting.first() {
            why += &format!(
                "; the time fits consensus.time_rule = \"{}\": set the one that this chain's CometBFT release uses, \
                 or, if the chain changed release here, add \"{height}:{first}\" to consensus.time_rule_changes",
                fitting.join("\" or \"")
            );
        } else if TimeRule::V0_38_26.median_under(Release::OLDEST, commit, validators) == time {
            why += "; the time fits CometBFT up to v0.38.21: check consensus.release and consensus.release_changes";
        } else {
            why +=
                "; if the chain has proposer-based timestamps, check pbts_enable_height in the genesis file";
        }
        Err(Invalid(why))
    }
}

/// Finds out from committed blocks whether the other validators use the configured rule.
///
/// A rule that also accepts its predecessor's time follows a chain of the older release without any
/// error, while that chain refuses the blocks that it proposes.
#[derive(Clone, Debug, Default)]
#[doc(hidden)]
pub struct TimeRuleSurvey {
    blocks: u64,
    /// The blocks to which the configured rule would have given another time.
    misfits: u64,
    /// For each of [`TimeRule::ALL`], the blocks that have its time.
    fits: [u64; TimeRule::ALL.len()],
}

impl TimeRuleSurvey {
    /// Counts a committed block, whose last commit `signers` signed.
    pub fn add(&mut self, rules: &TimeRules, block: &Block, signers: &ValidatorSet) {
        let Some(commit) = block.last_commit().filter(|_| !rules.is_proposer_based(block.height())) else {
            return;
        };
        let fits = |rule: TimeRule| rule.median(commit, signers) == block.header().time;
        self.blocks += 1;
        self.misfits += u64::from(!fits(rules.at(block.height())));
        self.fits.iter_mut().zip(TimeRule::ALL).for_each(|(count, rule)| *count += u64::from(fits(*rule)));
    }

    /// The setting to change, if another rule fits more of the blocks than the configured one.
    pub fn advice(&self) -> Option<String> {
        let best = self.fits.iter().copied().max().filter(|best| *best > self.blocks - self.misfits)?;
        let fitting = TimeRule::ALL.iter().zip(self.fits).filter(|(_, count)| *count == best);
        let names: Vec<&str> = fitting.map(|(rule, _)| rule.name()).collect();
        Some(format!(
            "{} of {} recent blocks have the time of another CometBFT release, whose validators refuse this node's proposals. \
             Set consensus.time_rule = \"{}\", whichever is the rule of the chain's release",
            self.misfits,
            self.blocks,
            names.join("\" or \"")
        ))
    }
}
