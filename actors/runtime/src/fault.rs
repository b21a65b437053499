//! The ways in which an actor can fail.

use std::fmt::Display;

use crate::reply::CallError;

/// Why an actor cannot go on, which decides what its supervisor does.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Fault {
    /// A bug or an unexpected state. The actor is rebuilt, at the cost of its supervisor's budget.
    #[error("{0}")]
    Crashed(String),
    /// Something that the actor depends on went away. It is rebuilt at no cost to the budget.
    #[error("{0}")]
    Unavailable(String),
    /// Going on would be unsafe. The whole tree stops.
    #[error("{0}")]
    Halt(String),
}

impl Fault {
    /// A [`Fault::Halt`] that names what went wrong and the way out.
    pub fn halt(cause: impl Display, remedy: impl Display) -> Self {
        Self::Halt(format!("{cause}. {remedy}"))
    }

    pub(crate) fn within(self, name: &str) -> Self {
        match self {
            Self::Crashed(why) => Self::Crashed(format!("{name}: {why}")),
            Self::Unavailable(why) => Self::Unavailable(format!("{name}: {why}")),
            Self::Halt(why) => Self::Halt(format!("{name}: {why}")),
        }
    }
}

/// A failed call is the callee's fault, and is charged to it alone.
impl From<CallError> for Fault {
    fn from(error: CallError) -> Self {
        Self::Unavailable(error.to_string())
    }
}
