//! Which CometBFT release the node behaves as, and whether the stored blocks bear that out.

use troupe_abci::GoBuild;
use troupe_messages::chain::{ProposerTime, Release, Releases, TimeRuleSurvey, TimeRules};
use troupe_messages::store::{StoreError, StoreReader};

use crate::child;
use crate::config::Config;

const SURVEYED_BLOCKS: usize = 50;

/// The release inside an SDK application.
pub(crate) fn built_into(build: &GoBuild) -> Option<Release> {
    build.cometbft_release().filter(|_| build.is_sdk_application()).and_then(Release::nearest)
}

impl Config {
    /// The configured releases, or else that in the `running` binary, or else that in the one after `--`.
    pub(crate) fn releases(&self, running: Option<&GoBuild>) -> Option<Releases> {
        if let Some(first) = self.consensus.release {
            return Some(Releases::new(first, self.consensus.release_changes.clone()));
        }
        Some(Releases::new(built_into(running.or_else(|| self.child.as_ref()?.sdk.as_ref())?)?, Vec::new()))
    }

    /// The settings for block time win over the releases, for that alone.
    pub(crate) fn time_rules(
        &self,
        running: Option<&GoBuild>,
        proposer_time: Option<ProposerTime>,
    ) -> TimeRules {
        let rules = match self.releases(running) {
            Some(releases) if !self.is_time_rule_set => releases.time_rules(),
            releases => TimeRules::new(self.consensus.time_rule, self.consensus.time_rule_changes.clone())
                .under(releases.unwrap_or_default()),
        };
        rules.until(proposer_time)
    }
}

/// A setting that was right before an upgrade would otherwise lose every proposal after it.
pub(crate) fn warn_of_mismatch(config: &Config, running: Option<&GoBuild>, store: &StoreReader) {
    let rule = config.time_rules(running, None).at(store.block_range().map_or(0, |(_, top)| top) + 1);
    if let Some(release) = running.and_then(built_into).filter(|release| release.time_rule() != rule) {
        tracing::warn!(
            "the settings give the block time rule {rule}, but the application is built on CometBFT {release}. \
             To follow it, remove consensus.release and consensus.time_rule"
        );
    }
}

/// What to set, if the latest stored blocks follow another rule than the node would propose by.
pub(crate) fn advice(
    config: &Config,
    proposer_time: Option<ProposerTime>,
    store: &StoreReader,
) -> Result<Option<String>, StoreError> {
    let Some((base, top)) = store.block_range() else { return Ok(None) };
    let is_set = config.is_time_rule_set || config.consensus.release.is_some();
    if !is_set && child::sdk_binary(config, top).is_some() {
        return Ok(None);
    }
    let (rules, mut survey) = (config.time_rules(None, proposer_time), TimeRuleSurvey::default());
    // Blocks from before a change of rule say nothing about the present one.
    let recent = (base + 1..=top)
        .rev()
        .take(SURVEYED_BLOCKS)
        .take_while(|height| rules.at(*height) == rules.at(top + 1));
    for height in recent {
        if let Some((block, signers)) = store.block(height)?.zip(store.validators(height - 1)?) {
            survey.add(&rules, &block, &signers);
        }
    }
    let alternative =
        "`troupe start -- BINARY` reads it from an SDK chain's binary, and so does `troupe check -- BINARY`";
    Ok(survey.advice().map(|advice| if is_set { advice } else { format!("{advice}. {alternative}") }))
}
