//! One JSON-RPC request once it has been read, and its id.

use troupe_messages::json::Json;

use crate::call::{Call, Wait};
use crate::error::Error;

#[derive(Clone, Copy)]
pub(crate) enum Id<'a> {
    /// The request could not be read.
    None,
    /// A string or an integer, as the client wrote it.
    Verbatim(&'a str),
    /// A number with a fraction or an exponent, cut to an integer.
    Cut(i64),
}

impl<'a> Id<'a> {
    pub(crate) const OF_URI: Self = Self::Verbatim("-1");

    pub(crate) fn read(json: &'a str) -> Result<Self, Error> {
        if json.starts_with('"') || json.bytes().all(|byte| byte.is_ascii_digit() || byte == b'-') {
            return Ok(Self::Verbatim(json));
        }
        let go_type = match json.as_bytes().first() {
            Some(b'{') => "map[string]interface {}",
            Some(b'[') => "[]interface {}",
            _ => "bool",
        };
        let unknown = |_| Error::Parse(format!("json-rpc ID ({json:.100}) is of unknown type ({go_type})"));
        json.parse().map(|number: f64| Self::Cut(number as i64)).map_err(unknown)
    }

    /// Opens an answer to this id.
    pub(crate) fn open(self, out: &mut Json) -> &mut Json {
        out.raw(r#"{"jsonrpc":"2.0""#);
        match self {
            Self::None => out,
            Self::Verbatim(id) => out.key("id").raw(id),
            Self::Cut(id) => out.key("id").number(id),
        }
    }
}

/// A request that wants an answer.
pub(crate) struct Order<'a> {
    pub(crate) id: Id<'a>,
    /// What to run, or why it cannot be run.
    pub(crate) call: Result<Call, Error>,
    pub(crate) route: &'static str,
    /// The bytes of its parameters.
    pub(crate) size: usize,
}

impl Order<'_> {
    pub(crate) fn refused(error: Error) -> Self {
        Self { id: Id::None, call: Err(error), route: "unknown", size: 0 }
    }

    /// Makes the client the cause of what follows, in traces.
    pub(crate) fn arrive(&self) {
        troupe_runtime::arrive("client", self.route, self.size);
    }

    pub(crate) fn wait(&self) -> Option<Wait> {
        if let Ok(Call::Broadcast(wait, _)) = self.call { Some(wait) } else { None }
    }
}
