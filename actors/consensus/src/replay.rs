//! Feeds the write-ahead log to the state machine offline, to show why it did what it did.

use std::ops::ControlFlow;
use std::path::Path;

use troupe_messages::chain::{BlockId, Height, Round, Timestamp, Vote};
use troupe_runtime::Fault;

use crate::Timing;
use crate::machine::{Effect, Input, Machine, Request};
use crate::wal::{self, Entry};

/// One input of the log, and what it led to.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Frame {
    /// When it came.
    pub time: Timestamp,
    /// The height being decided.
    pub height: Height,
    /// The input, in words.
    pub input: String,
    /// Each part of the state that changed: its name, and its value before and after.
    pub changes: Vec<(&'static str, String, String)>,
    /// What the machine asked for and announced, in words.
    pub effects: Vec<String>,
}

/// Calls `visit` for each input in the log at `dir`, oldest first, until it returns `Break`. Nothing is
/// written, so the node may be running. `timing` affects the timers and requests shown, and never the votes.
pub fn replay(
    dir: &Path,
    timing: Timing,
    mut visit: impl FnMut(Frame) -> ControlFlow<()>,
) -> Result<(), Fault> {
    let mut machine = None;
    wal::read_all(dir, |entry| match (entry, &mut machine) {
        (Entry::Begin(begin), _) => {
            machine = Some(Machine::new(begin.height_start(timing)));
            ControlFlow::Continue(())
        }
        (Entry::Input(input, time), Some(machine)) => visit(step(machine, &input, time)),
        (Entry::Input(..), None) => ControlFlow::Continue(()),
    })
}

fn step(machine: &mut Machine, input: &Input, time: Timestamp) -> Frame {
    let before = summary(machine);
    let refusal = machine.handle(input, time).err().map(|why| format!("refuse the input: {why}"));
    let changed = before.into_iter().zip(summary(machine)).filter(|(old, new)| old != new);
    let changes = changed.map(|((name, old), (_, new))| (name, old, new)).collect();
    let effects = machine.take_effects().iter().filter_map(effect).chain(refusal).collect();
    Frame { time, height: machine.height(), input: describe(input), changes, effects }
}

fn short(id: Option<BlockId>) -> String {
    id.map_or_else(|| "nil".into(), |id| format!("{:.12}", id.hash.to_string()))
}

fn summary(machine: &Machine) -> [(&'static str, String); 6] {
    let held = |held: Option<(Round, BlockId)>| {
        held.map_or_else(|| "none".into(), |(round, id)| format!("{} in round {round}", short(Some(id))))
    };
    [
        ("round", machine.round().to_string()),
        ("step", format!("{:?}", machine.step())),
        ("proposal", held(machine.proposal().map(|proposal| (proposal.round, proposal.block_id)))),
        ("locked", held(machine.locked())),
        ("valid", held(machine.valid())),
        ("decided", held(machine.decided().map(|(round, id, _)| (round, id)))),
    ]
}

fn vote(vote: &Vote) -> String {
    let Vote { kind, height, round, block_id, validator_address, .. } = vote;
    format!("{kind:?} of {:.12} for {} at {height}/{round}", validator_address.to_string(), short(*block_id))
}

fn describe(input: &Input) -> String {
    match input {
        Input::Start(_) => "start".into(),
        Input::Abstain => "abstain, for lack of a log".into(),
        Input::Elapsed(round, wait) => format!("{} in round {round}", wait.name()),
        Input::Proposal(proposal) => {
            format!("proposal of {} in round {}", short(Some(proposal.block_id)), proposal.round)
        }
        Input::Part(part) => format!("part {} of {}", part.index() + 1, part.proof.total),
        Input::Rebuilt(block) => format!("compact block {}", short(Some(block.id()))),
        Input::Vote(received) => vote(received),
        Input::Built(_, block) => {
            format!("built {} with {} transactions", short(Some(block.id())), block.tx_count())
        }
        Input::Judged { id, verdict, .. } => format!("verdict on {}: {verdict:?}", short(Some(*id))),
        Input::Extended(_, data) => format!("extension of {} bytes", data.len()),
        Input::ExtensionChecked(checked, true) => format!("{}, its extension accepted", vote(checked)),
        Input::ExtensionChecked(checked, false) => format!("{}, its extension rejected", vote(checked)),
        Input::SignedProposal(proposal) => {
            format!("signed the proposal of {}", short(Some(proposal.block_id)))
        }
        Input::SignedVote(signed) => format!("signed {}", vote(signed)),
        Input::Imported(signed) => format!("signed {} under CometBFT", vote(signed)),
        Input::Refused => "the signer refused".into(),
    }
}

fn effect(effect: &Effect) -> Option<String> {
    Some(match effect {
        Effect::Ask(Request::Timer(round, wait, delay)) => {
            format!("set {} of round {round} to {delay:?}", wait.name())
        }
        Effect::Ask(Request::AwaitTxs) => "wait for transactions".into(),
        Effect::Ask(Request::Build(_)) => "build a block".into(),
        Effect::Ask(Request::Judge { block, .. }) => format!("judge {}", short(Some(block.id()))),
        Effect::Ask(Request::Extend(..)) => "extend the precommit".into(),
        Effect::Ask(Request::CheckExtension(unchecked)) => {
            format!("check the extension in {}", vote(unchecked))
        }
        Effect::Ask(Request::SignProposal(proposal)) => {
            format!("sign the proposal of {}", short(Some(proposal.block_id)))
        }
        Effect::Ask(Request::SignVote(unsigned)) => format!("sign {}", vote(unsigned)),
        Effect::Ask(Request::Apply(block, _)) => format!("apply {}", short(Some(block.id()))),
        Effect::Setback(_, setback) => format!("pass the proposal over: {setback:?}"),
        Effect::Conflict(one, other) => format!("report {} against {}", vote(one), vote(other)),
        Effect::Undecodable(_, why) => format!("halt: {why}"),
        Effect::Event(..) | Effect::Counted(_) => return None,
    })
}
