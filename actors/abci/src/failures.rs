//! Tracks one connection's failed calls, to distinguish an application that went away from one that keeps
//! failing the same block.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};

use troupe_messages::abci::types::request::Value;
use troupe_runtime::Fault;

use crate::Guard;
use crate::guard::FailedHeight;

const TRIES_PER_HEIGHT: u32 = 5;
/// A longer message from the application is cut.
const MAX_MESSAGE_CHARS: usize = 4096;

/// One connection's memory of failures, which outlives its actor.
#[derive(Clone)]
pub(crate) struct Failures {
    pub(crate) guard: Guard,
    last_finalized: Arc<AtomicI64>,
}

/// What ended a connection.
pub(crate) enum Cause {
    /// The application reported an error.
    Reported(String),
    /// The connection broke, or carried a malformed message.
    Broken(String),
}

/// A request that is under way.
#[derive(Clone, Copy)]
pub(crate) struct Attempt {
    pub(crate) method: &'static str,
    /// The height of the block that this request is for, if any.
    height: Option<i64>,
    /// Whether the application holds nothing uncommitted once it has answered.
    closes: bool,
}

impl Attempt {
    pub(crate) const CHECK_TX: Self = Self { method: "CheckTx", height: None, closes: false };
    pub(crate) const INSERT_TX: Self = Self { method: "InsertTx", ..Self::CHECK_TX };
    pub(crate) const REAP_TXS: Self = Self { method: "ReapTxs", ..Self::CHECK_TX };
}

impl Failures {
    pub(crate) fn new(guard: Guard) -> Self {
        Self { guard, last_finalized: Arc::default() }
    }

    /// Fails if the request must not be sent to this process.
    pub(crate) fn attempt(&self, request: &Value) -> Result<Attempt, Fault> {
        let mut height = troupe_messages::abci::block_height(request);
        match (request, height) {
            (Value::Commit(_), _) => height = Some(self.last_finalized.load(Ordering::Relaxed)),
            (Value::InitChain(request), _) => {
                self.guard.permit(*height.insert(request.initial_height), true)?
            }
            (Value::FinalizeBlock(request), _) => {
                self.guard.permit(request.height, true)?;
                self.last_finalized.store(request.height, Ordering::Relaxed);
            }
            (_, Some(height)) => self.guard.permit(height, false)?,
            (_, None) => {}
        }
        let closes = matches!(request, Value::Commit(_) | Value::InitChain(_));
        Ok(Attempt { method: troupe_messages::abci::method(request), height, closes })
    }

    /// Records a successful answer. Call it before the answer is passed to the caller.
    pub(crate) fn answered(&self, attempt: Attempt) -> Result<(), Fault> {
        match attempt.height {
            Some(height) if attempt.closes => self.guard.note_closed(height, attempt.method == "Commit"),
            _ => Ok(()),
        }
    }

    /// The fault for a connection that ended during `attempt`, or while idle.
    pub(crate) fn fault(&self, attempt: Option<Attempt>, cause: Cause) -> Fault {
        let (Cause::Reported(text) | Cause::Broken(text)) = &cause;
        let text: String = text.chars().take(MAX_MESSAGE_CHARS).collect();
        let Some(Attempt { method, height, .. }) = attempt else {
            return Fault::Unavailable(format!("lost the application: {text}"));
        };
        let Some(height) = height else {
            return Fault::Unavailable(format!("the application failed {method}: {text}"));
        };
        let failure = format!("the application failed {method} at height {height}");
        match self.guard.note_failure(height, &text, matches!(cause, Cause::Reported(_))) {
            Ok(Some(FailedHeight { tries, reason, .. })) if tries >= TRIES_PER_HEIGHT => Fault::halt(
                format!("{failure}, {tries} times: {reason}"),
                "Mend or upgrade the application, then start the node again",
            ),
            Ok(_) => Fault::Unavailable(format!("{failure}: {text}")),
            Err(fault) => fault,
        }
    }
}

#[cfg(test)]
mod tests {
    use troupe_messages::abci::types::{
        RequestCommit, RequestFinalizeBlock, RequestProcessProposal, RequestQuery,
    };

    use super::*;
    use crate::{Owner, Replay};

    fn finalize(height: i64) -> Value {
        Value::FinalizeBlock(RequestFinalizeBlock { height, ..Default::default() })
    }

    #[test]
    fn only_repeated_failures_of_one_block_halt() {
        let failures = Failures::new(Guard::off());
        let fail = |request: Value, cause| failures.fault(Some(failures.attempt(&request).unwrap()), cause);
        let broke = || Cause::Broken("closed".into());
        for height in 1..10 {
            assert!(matches!(
                fail(finalize(height), Cause::Reported("no funds".into())),
                Fault::Unavailable(_)
            ));
            assert!(matches!(fail(Value::Query(RequestQuery::default()), broke()), Fault::Unavailable(_)));
        }
        for _ in 0..3 {
            // An application that lost its state commits the earlier blocks again.
            failures.attempt(&finalize(8)).unwrap();
            failures.answered(failures.attempt(&Value::Commit(RequestCommit {})).unwrap()).unwrap();
            assert!(matches!(fail(finalize(9), broke()), Fault::Unavailable(_)));
        }
        assert!(
            matches!(fail(finalize(9), broke()), Fault::Halt(why) if why.contains("height 9, 5 times: no funds"))
        );
    }

    #[test]
    fn an_uncommitted_block_is_remembered_by_the_next_run_of_the_node() {
        let dir = tempfile::tempdir().unwrap();
        let owner = Owner::Operator(dir.path().join("open_block"));
        let run =
            || Failures::new(Guard::new(Replay::NewProcess, owner.clone(), Default::default()).unwrap());
        let process = Value::ProcessProposal(RequestProcessProposal { height: 8, ..Default::default() });

        let first = run();
        first.attempt(&finalize(7)).unwrap();
        first.answered(first.attempt(&Value::Commit(RequestCommit {})).unwrap()).unwrap();
        let second = run();
        second.answered(second.attempt(&finalize(8)).unwrap()).unwrap();
        for failures in [second, run()] {
            assert!(failures.attempt(&finalize(8)).is_err() && failures.attempt(&process).is_err());
            assert!(failures.attempt(&Value::Query(RequestQuery::default())).is_ok());
        }
        std::fs::write(dir.path().join("open_block"), [0xff; 9]).unwrap();
        assert!(run().attempt(&finalize(8)).is_err());
    }
}
