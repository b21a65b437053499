//! Tells an application that went away from one that cannot get past a block.

use std::sync::Arc;

use parking_lot::Mutex;
use troupe_messages::abci::types::request::Value;
use troupe_runtime::Fault;

const TRIES_PER_HEIGHT: u32 = 5;
/// A longer message from the application is cut.
const MAX_MESSAGE_CHARS: usize = 4096;

#[derive(Default)]
struct Tally {
    last_finalized: i64,
    failing_height: i64,
    tries: u32,
    /// The last that the application itself said about it. A dying server may not get to say it again.
    message: Option<String>,
}

/// One connection's memory of failures, which outlives its actor.
#[derive(Clone, Default)]
pub(crate) struct Failures(Arc<Mutex<Tally>>);

/// What ended a connection.
pub(crate) enum Cause {
    /// The application reported an error.
    Said(String),
    /// The connection broke, or carried nonsense.
    Broke(String),
}

/// A request that is under way.
#[derive(Clone, Copy)]
pub(crate) struct Attempt {
    pub(crate) method: &'static str,
    /// The block that the chain cannot pass without an answer.
    height: Option<i64>,
}

impl Attempt {
    pub(crate) const CHECK_TX: Self = Self { method: "CheckTx", height: None };
}

impl Failures {
    pub(crate) fn attempt(&self, request: &Value) -> Attempt {
        if let Value::FinalizeBlock(request) = request {
            self.0.lock().last_finalized = request.height;
        }
        let height = match request {
            Value::InitChain(_) => Some(0),
            Value::Commit(_) => Some(self.0.lock().last_finalized),
            _ => troupe_messages::abci::block_height(request),
        };
        Attempt { method: troupe_messages::abci::method(request), height }
    }

    /// The fault for a connection that ended during `attempt`, or while idle.
    pub(crate) fn fault(&self, attempt: Option<Attempt>, cause: Cause) -> Fault {
        let (Cause::Said(text) | Cause::Broke(text)) = &cause;
        let text: String = text.chars().take(MAX_MESSAGE_CHARS).collect();
        let Some(Attempt { method, height }) = attempt else {
            return Fault::Unavailable(format!("lost the application: {text}"));
        };
        let Some(height) = height else {
            return Fault::Unavailable(format!("the application failed {method}: {text}"));
        };
        let mut tally = self.0.lock();
        if tally.failing_height != height {
            (tally.failing_height, tally.tries, tally.message) = (height, 0, None);
        }
        tally.tries += 1;
        if let Cause::Said(_) = cause {
            tally.message = Some(text.clone());
        }
        let failure = format!("the application failed {method} at height {height}");
        if tally.tries < TRIES_PER_HEIGHT {
            return Fault::Unavailable(format!("{failure}: {text}"));
        }
        let message = tally.message.as_ref().unwrap_or(&text);
        Fault::halt(
            format!("{failure}, {} times: {message}", tally.tries),
            "Mend or upgrade the application, then start the node again",
        )
    }
}

#[cfg(test)]
mod tests {
    use troupe_messages::abci::types::{RequestFinalizeBlock, RequestQuery};

    use super::*;

    #[test]
    fn only_repeated_failures_of_one_block_halt() {
        let failures = Failures::default();
        let fail = |request: Value, cause| failures.fault(Some(failures.attempt(&request)), cause);
        let finalize = |height| Value::FinalizeBlock(RequestFinalizeBlock { height, ..Default::default() });
        let broke = || Cause::Broke("closed".into());
        for height in 1..10 {
            assert!(matches!(fail(finalize(height), Cause::Said("no funds".into())), Fault::Unavailable(_)));
            assert!(matches!(fail(Value::Query(RequestQuery::default()), broke()), Fault::Unavailable(_)));
        }
        for _ in 0..3 {
            assert!(matches!(fail(finalize(9), broke()), Fault::Unavailable(_)));
        }
        assert!(
            matches!(fail(finalize(9), broke()), Fault::Halt(why) if why.contains("height 9, 5 times: no funds"))
        );
    }
}
