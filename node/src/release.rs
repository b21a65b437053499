//! Which block time rule the node uses, and whether the stored blocks bear it out.

use troupe_abci::GoBuild;
use troupe_messages::chain::{ProposerTime, TimeRuleSurvey, TimeRules};
use troupe_messages::store::{StoreError, StoreReader};

use crate::child;
use crate::config::Config;

const SURVEYED_BLOCKS: usize = 50;

/// The configured rules, or else that of the CometBFT release in the application's `build`.
pub(crate) fn rules(
    config: &Config,
    build: Option<&GoBuild>,
    proposer_time: Option<ProposerTime>,
) -> TimeRules {
    let (consensus, built_in) = (&config.consensus, build.and_then(child::time_rule));
    let first = built_in.filter(|_| !config.is_time_rule_set).unwrap_or(consensus.time_rule);
    if let Some(rule) = built_in.filter(|rule| *rule != first && consensus.time_rule_changes.is_empty()) {
        tracing::warn!(
            "consensus.time_rule is {first}, but the CometBFT in the application has the rule {rule}. Remove the setting to follow it"
        );
    }
    TimeRules::new(first, consensus.time_rule_changes.clone()).until(proposer_time)
}

/// What to set, if the latest stored blocks follow another rule than the node would propose by.
pub(crate) fn advice(
    config: &Config,
    proposer_time: Option<ProposerTime>,
    store: &StoreReader,
) -> Result<Option<String>, StoreError> {
    let Some((base, top)) = store.block_range() else { return Ok(None) };
    let build = child::sdk_binary(config, top).and_then(|binary| GoBuild::read(&binary).ok()?);
    if build.is_some() && !config.is_time_rule_set {
        return Ok(None);
    }
    let (rules, mut survey) = (rules(config, None, proposer_time), TimeRuleSurvey::default());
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
    Ok(survey
        .advice()
        .map(|advice| if config.is_time_rule_set { advice } else { format!("{advice}. {alternative}") }))
}
