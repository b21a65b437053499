//! JSON-RPC errors, with CometBFT's codes and messages.

use troupe_messages::store::StoreError;
use troupe_runtime::CallError;

use troupe_messages::json::Json;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Error {
    Parse(String),
    InvalidRequest(String),
    MethodNotFound,
    InvalidParams(String),
    /// A route failed.
    Internal(String),
    /// A subscription ended, for this reason.
    Canceled(String),
}

/// What a route returns, having written its result.
pub(crate) type Outcome = Result<(), Error>;

impl Error {
    pub(crate) fn internal(why: impl ToString) -> Self {
        Self::Internal(why.to_string())
    }

    pub(crate) fn write(&self, out: &mut Json) {
        let (code, message, data) = match self {
            Self::Parse(why) => {
                (-32700, "Parse error. Invalid JSON", format!("error unmarshaling request: {why}"))
            }
            Self::InvalidRequest(why) => (-32600, "Invalid Request", why.clone()),
            Self::MethodNotFound => (-32601, "Method not found", String::new()),
            Self::InvalidParams(why) => (-32602, "Invalid params", why.clone()),
            Self::Internal(why) => (-32603, "Internal error", why.clone()),
            Self::Canceled(why) => {
                (-32000, "Server error", format!("subscription was canceled (reason: {why})"))
            }
        };
        out.open().key("code").number(code).key("message").string(message);
        out.unless_empty("data", data.as_str(), Json::string).close();
    }
}

impl From<CallError> for Error {
    fn from(error: CallError) -> Self {
        Self::Internal(format!("{error}; the node may be busy, starting, or waiting for its application"))
    }
}

impl From<StoreError> for Error {
    fn from(error: StoreError) -> Self {
        tracing::error!(%error, "cannot read the store");
        Self::Internal("the node cannot read its store; its log has the cause".into())
    }
}
