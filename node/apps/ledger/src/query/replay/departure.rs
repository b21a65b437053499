//! Finds the first point at which a call's record differs from its replay.

use crate::query::calls::RecordedCall;
use crate::rules::Execution;
use crate::trace::{TracedCall, kind_name};
use crate::{Code, Reference};

const SHOWN_BYTES: usize = 48;

fn hex(bytes: &[u8]) -> String {
    let more = if bytes.len() > SHOWN_BYTES { "…" } else { "" };
    format!("0x{}{more}", hex::encode(&bytes[..bytes.len().min(SHOWN_BYTES)]))
}

fn name(number: usize, call: &TracedCall) -> String {
    format!("call {number} ({} {:?} of {})", kind_name(call.kind), call.method, call.object)
}

fn differs<T: PartialEq>(what: &str, recorded: T, replayed: T, show: impl Fn(T) -> String) -> Option<String> {
    (recorded != replayed)
        .then(|| format!("{what} is recorded as {}, and the code gives {}", show(recorded), show(replayed)))
}

fn beginning(number: usize, recorded: Option<&TracedCall>, replayed: &TracedCall) -> Option<String> {
    let (name, identity) =
        (name(number, replayed), |it: &TracedCall| (it.depth, it.kind, it.object, it.method.clone()));
    match recorded.filter(|recorded| identity(recorded) == identity(replayed)) {
        Some(recorded) => {
            differs(&format!("the input of {name}"), &recorded.arguments, &replayed.arguments, |it| hex(it))
        }
        None => Some(format!("the code makes {name}, which the record does not have")),
    }
}

fn end(number: usize, recorded: &TracedCall, replayed: &TracedCall) -> Option<String> {
    let of = |what: &str| format!("the {what} of {}", name(number, replayed));
    let show_result = |result: Option<&[u8]>| result.map_or("a failure".into(), hex);
    let show_state = |state: Option<Reference>| state.map_or("unchanged".into(), |it| it.to_string());
    differs(&of("result"), recorded.result.as_deref(), replayed.result.as_deref(), show_result)
        .or_else(|| differs(&of("new state"), recorded.state, replayed.state, show_state))
        .or_else(|| differs(&of("fuel"), recorded.fuel, replayed.fuel, |fuel| fuel.to_string()))
}

/// Goes through the calls' beginnings and ends in the order in which they happened.
fn in_calls(recorded: &[TracedCall], replayed: &[TracedCall], has_stopped_short: bool) -> Option<String> {
    let mut running: Vec<usize> = Vec::new();
    for (number, call) in replayed.iter().enumerate() {
        let mut ended = running.split_off(usize::from(call.depth).min(running.len())).into_iter().rev();
        let earlier =
            ended.find_map(|at| end(at, &recorded[at], &replayed[at]).filter(|_| !has_stopped_short));
        if let Some(departure) = earlier.or_else(|| beginning(number, recorded.get(number), call)) {
            return Some(departure);
        }
        running.push(number);
    }
    if has_stopped_short {
        return None;
    }
    let extra = recorded.get(replayed.len()).map(|call| name(replayed.len(), call));
    (extra.map(|name| format!("the record has {name}, which the code does not make")))
        .or_else(|| running.into_iter().rev().find_map(|at| end(at, &recorded[at], &replayed[at])))
}

pub(super) fn find(recorded: &RecordedCall, replayed: &Execution) -> Option<String> {
    let (theirs, ours) = (&recorded.trace, &replayed.trace);
    let unlisted_read = replayed.refusal.as_ref().filter(|refusal| refusal.code == Code::FalseResult);
    let code = replayed.refusal.as_ref().map_or(0, |refusal| refusal.code as u32);
    let outcome =
        |code: u32| Code::from_number(code).map_or(format!("code {code}"), |code| code.name().into());
    let unless =
        |is_same: bool, what: &str| (!is_same).then(|| format!("the recorded {what} are not the code's"));
    let cause = |message: &str| {
        message.trim_end_matches(Code::FalseResult.advice()).trim_end_matches(". ").to_owned()
    };
    in_calls(&theirs.calls, &ours.calls, unlisted_read.is_some())
        .or_else(|| unlisted_read.map(|refusal| cause(&refusal.message)))
        .or_else(|| differs("the outcome", recorded.code, code, outcome))
        .or_else(|| differs("the reason", &theirs.reason, &ours.reason, |reason| format!("{reason:?}")))
        .or_else(|| unless(theirs.events == ours.events, "events"))
        .or_else(|| unless(theirs.reads == ours.reads, "reads"))
        .or_else(|| differs("the fuel", recorded.fuel, replayed.fuel, |fuel| fuel.to_string()))
}
