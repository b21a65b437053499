//! Why the chain is not moving, or this validator is not signing, in plain words.

use std::time::Duration;

use serde::Serialize;

use crate::{Facts, Snapshot};

/// A request that has been open this long is what the node waits for.
const SLOW_ANSWER: Duration = Duration::from_secs(2);
/// A round that has gone on this long without enough votes is not going to get them.
const SLOW_VOTES: Duration = Duration::from_secs(3);
const ADDRESSES_SHOWN: usize = 10;

/// The kinds of answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Cause {
    /// Nothing is wrong.
    Healthy,
    /// The snapshot was written for a panic or a halt.
    Fault,
    /// The application cannot be reached.
    ApplicationDown,
    /// The application takes long to answer, or is being brought up to date.
    ApplicationSlow,
    /// The application rejects the proposed blocks.
    ApplicationRejects,
    /// The proposed blocks break the rules as this node knows them.
    InvalidBlocks,
    /// A proposal's time is too far from a validator's clock.
    ClockSkew,
    /// The signer will not sign.
    SignerRefuses,
    /// The signer takes long to answer.
    SignerSlow,
    /// Another actor is not running, or does not answer.
    ActorDown,
    /// No peer is connected.
    NoPeers,
    /// The node is behind its peers.
    CatchingUp,
    /// Too little power is voting.
    ValidatorsMissing,
    /// Enough power votes, but not for one block.
    NoAgreement,
    /// The chain makes no empty blocks.
    WaitingForTransactions,
    /// A block is held back until a new process of the application can be given it.
    AwaitingApplication,
    /// The chain moves, but without the blocks that this validator proposes.
    ProposalsLost,
}

/// The answer to `troupe why`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Why {
    /// The main cause.
    pub cause: Cause,
    /// That cause in a sentence or two.
    pub summary: String,
    /// The facts behind it, a sentence each.
    pub details: Vec<String>,
    /// The power that has cast the vote now awaited.
    pub power_seen: u64,
    /// The power that a decision takes.
    pub power_needed: u64,
    /// The validators that have not cast it.
    pub missing: Vec<String>,
    /// The validators that voted nil in this round or the one before.
    pub voted_nil: Vec<String>,
}

fn listed(addresses: &[String]) -> String {
    let more = addresses.len().saturating_sub(ADDRESSES_SHOWN);
    let shown = addresses[..addresses.len() - more].join(", ");
    if more > 0 { format!("{shown} and {more} more") } else { shown }
}

impl Snapshot {
    /// Explains the node's situation.
    pub fn why(&self) -> Why {
        let (details, missing, voted_nil) = Default::default();
        let mut why = Why {
            cause: Cause::Healthy,
            summary: String::new(),
            details,
            power_seen: 0,
            power_needed: 0,
            missing,
            voted_nil,
        };
        if let Some(facts) = &self.consensus {
            why.count_votes(facts);
            why.describe(facts);
        }
        let of_consensus = || Some(self.judge(self.consensus.as_ref()?, &why));
        let silent = || {
            (
                Cause::ActorDown,
                "Consensus does not answer. If it is running, its disk is probably stalled.".into(),
            )
        };
        (why.cause, why.summary) = self.trouble_in_the_tree().or_else(of_consensus).unwrap_or_else(silent);
        if let Some(notice) = self.notice("executor") {
            if matches!(why.cause, Cause::Healthy | Cause::NoAgreement | Cause::WaitingForTransactions) {
                (why.cause, why.summary) =
                    (Cause::ProposalsLost, format!("This validator votes, but {notice}."));
            } else {
                why.details.push(format!("Also, {notice}."));
            }
        }
        why.details.extend(self.troubles_in_reaching().map(|notice| format!("Also, {notice}.")));
        let faults = self.actors.iter().filter_map(|actor| {
            Some(format!("The last fault of {}: {}.", actor.name, actor.last_fault.as_ref()?))
        });
        why.details.extend(faults);
        why
    }

    /// What keeps other nodes from dialling this one, or this one from finding a peer by its id.
    pub fn troubles_in_reaching(&self) -> impl Iterator<Item = &String> {
        ["upnp", "discovery"].into_iter().filter_map(|actor| self.notice(actor))
    }

    fn notice(&self, actor: &str) -> Option<&String> {
        self.actor(actor)?.notice.as_ref()
    }

    fn trouble_in_the_tree(&self) -> Option<(Cause, String)> {
        if let Some(fault) = &self.fault {
            return Some((Cause::Fault, format!("This was written because of a fault: {fault}")));
        }
        let is_down = |name: &str| self.actor(name).is_some_and(|actor| actor.state != "running");
        let of_child = self.notice("application").filter(|_| is_down("application"));
        if let Some(notice) = self.notice("abci-guard").or(of_child) {
            return Some((
                Cause::AwaitingApplication,
                format!("The node signs nothing and waits, because {notice}."),
            ));
        }
        if let Some(notice) =
            self.notice("state-sync").or(self.notice("block-pool")).filter(|_| !is_down("abci-consensus"))
        {
            return Some((Cause::CatchingUp, format!("The node is behind the chain: {notice}.")));
        }
        let first = ["store", "signer", "abci-consensus", "executor", "block-pool", "consensus"]
            .into_iter()
            .find(|name| is_down(name))?;
        Some(match first {
            "abci-consensus" if self.actor("application").is_some() => (
                Cause::ApplicationDown,
                "The node is starting the application, which does not listen yet. Its output is in the log."
                    .into(),
            ),
            "abci-consensus" => (
                Cause::ApplicationDown,
                "The application is down: the node cannot reach it. Start it, or check proxy_app.".into(),
            ),
            "executor" => (
                Cause::ApplicationSlow,
                "The node waits for the application to be brought up to date.".into(),
            ),
            other => (Cause::ActorDown, format!("The actor {other} is not running.")),
        })
    }

    fn judge(&self, facts: &Facts, why: &Why) -> (Cause, String) {
        let age = |since: u64| Duration::from_millis(self.taken_at.saturating_sub(since) / 1_000_000);
        let own_power = facts
            .validators
            .iter()
            .find(|voter| voter.address == facts.address)
            .map_or(0, |voter| voter.power);
        let (seen, needed, ahead) =
            (why.power_seen, why.power_needed, facts.peer_heights.iter().copied().max().unwrap_or(0));

        if facts.peer_heights.is_empty() && own_power < needed {
            let fix = "Check p2p.persistent_peers, p2p.seeds and the firewall";
            (
                Cause::NoPeers,
                format!(
                    "The node has no peers, and its own power of {own_power} is not the {needed} needed. {fix}."
                ),
            )
        } else if facts.is_syncing {
            (
                Cause::CatchingUp,
                "The node is catching up by block sync, and signs nothing until it has.".into(),
            )
        } else if let Some((role, kind, since)) =
            facts.awaited.iter().find(|(.., since)| age(*since) >= SLOW_ANSWER)
        {
            let (cause, whom) = if role == "signer" {
                (Cause::SignerSlow, "the signer")
            } else {
                (Cause::ApplicationSlow, "the application")
            };
            (cause, format!("The node has waited {:?} for {whom}, in {kind}.", age(*since)))
        } else if let Some(setback) = late_setback(facts) {
            setback
        } else if ahead > facts.height + 1 {
            (Cause::CatchingUp, format!("The node is behind: a peer says that it is at height {ahead}."))
        } else if facts.step == "NewRound" {
            (
                Cause::WaitingForTransactions,
                "The chain makes no empty blocks, and waits for a transaction.".into(),
            )
        } else if facts.step.starts_with("Pre") && seen < needed && age(facts.start_time) >= SLOW_VOTES {
            let who = listed(&why.missing);
            (
                Cause::ValidatorsMissing,
                format!(
                    "The node waits for peers: {seen} of the {needed} power needed has voted. Missing: {who}."
                ),
            )
        } else if let Some(words) = lately(facts, "clock_skew") {
            // After the others, since a node that was away finds every proposal late.
            (
                Cause::ClockSkew,
                format!("Clock skew: {words}. Check the clocks, or the network if they agree."),
            )
        } else if facts.round > 0 && facts.step != "Commit" {
            (
                Cause::NoAgreement,
                format!(
                    "The validators have not agreed in {} rounds. Voted nil: {}.",
                    facts.round,
                    listed(&why.voted_nil)
                ),
            )
        } else if own_power == 0 {
            (
                Cause::Healthy,
                "The chain is moving. This node signs nothing, because its key is not in the validator set."
                    .into(),
            )
        } else {
            (Cause::Healthy, "The chain is moving, and this validator is signing.".into())
        }
    }
}

/// The words of the latest setback of this kind, at this height or the last.
fn lately<'a>(facts: &'a Facts, wanted: &str) -> Option<&'a String> {
    let latest =
        facts.setbacks.iter().rfind(|(height, _, kind, _)| kind == wanted && height + 1 >= facts.height);
    latest.map(|(.., words)| words)
}

/// What kept this validator from voting for a block at this height or the last, if that is a cause in itself.
fn late_setback(facts: &Facts) -> Option<(Cause, String)> {
    let lately = |kind| lately(facts, kind);
    let refusal = lately("signer_refused")
        .map(|words| (Cause::SignerRefuses, format!("The signer refuses to sign: {words}.")));
    let declined = || {
        Some((
            Cause::ApplicationRejects,
            format!("This validator does not prevote the proposed blocks: {}.", lately("declined")?),
        ))
    };
    let invalid = || {
        Some((
            Cause::InvalidBlocks,
            format!("This validator does not prevote the proposed blocks: {}.", lately("invalid")?),
        ))
    };
    let late = || {
        Some((
            Cause::SignerSlow,
            format!(
                "This validator misses its votes: {}. Check that it is connected.",
                lately("signer_late")?
            ),
        ))
    };
    refusal.or_else(late).or_else(declined).or_else(invalid)
}

impl Why {
    fn count_votes(&mut self, facts: &Facts) {
        let total = facts.validators.iter().fold(0, |total: u64, voter| total.saturating_add(voter.power));
        self.power_needed = total.saturating_mul(2) / 3 + 1;
        let Some(now) = facts.rounds.last() else { return };
        let awaited = if matches!(facts.step.as_str(), "Precommit" | "Commit") {
            &now.precommits
        } else {
            &now.prevotes
        };
        for (index, voter) in facts.validators.iter().enumerate() {
            match awaited.get(index) {
                Some(Some(_)) => self.power_seen += voter.power,
                _ => self.missing.push(voter.address.clone()),
            }
            if facts.rounds.iter().any(|round| round.prevotes.get(index) == Some(&Some(false))) {
                self.voted_nil.push(voter.address.clone());
            }
        }
    }

    fn describe(&mut self, facts: &Facts) {
        let Facts { height, round, step, proposer, .. } = facts;
        let block = if facts.has_block { "is here" } else { "has not come" };
        let peers = match facts.peer_heights.len() {
            1 => "1 peer".into(),
            count => format!("{count} peers"),
        };
        self.details = vec![format!("It is at height {height}, round {round}, step {step}, with {peers}.")];
        if !step.starts_with("New") {
            self.details.push(format!("The proposer is {proposer}, and its block {block}."));
            self.details
                .push(format!("The power seen is {}, of {} needed.", self.power_seen, self.power_needed));
            self.details.extend(
                (!self.missing.is_empty()).then(|| format!("Yet to vote: {}.", listed(&self.missing))),
            );
        }
        self.details.extend(
            (!self.voted_nil.is_empty()).then(|| format!("Prevoted nil: {}.", listed(&self.voted_nil))),
        );
        if let Some((height, round, kind, words)) = facts.setbacks.last().filter(|(at, ..)| at + 1 >= *height)
        {
            let effect = if kind == "clock_skew" { "" } else { " this validator voted for no block:" };
            self.details.push(format!("At height {height}, round {round},{effect} {words}."));
        }
    }
}
