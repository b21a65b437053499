//! The one error of the node's commands.

use std::fmt::Display;
use std::path::Path;

use troupe_runtime::Fault;
use troupe_signer::FileError;

use crate::config::ConfigError;

/// Why a node did not start or did not go on. The text names the cause and the fix.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

impl Error {
    pub(crate) fn new(text: impl Display) -> Self {
        Self(text.to_string())
    }

    /// Names the file in an error, and says what to do.
    pub(crate) fn at<E: Display>(path: &Path, fix: &str) -> impl Fn(E) -> Self {
        move |cause| Self(format!("{}: {cause}. {fix}", path.display()))
    }
}

impl From<ConfigError> for Error {
    fn from(error: ConfigError) -> Self {
        Self::new(error)
    }
}

impl From<FileError> for Error {
    fn from(error: FileError) -> Self {
        Self::new(error)
    }
}

impl From<troupe_store::CometError> for Error {
    fn from(error: troupe_store::CometError) -> Self {
        Self::new(error)
    }
}

impl From<troupe_messages::store::StoreError> for Error {
    fn from(error: troupe_messages::store::StoreError) -> Self {
        Fault::from(error).into()
    }
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        Self::new(fault)
    }
}

impl From<troupe_terminal::Error> for Error {
    fn from(error: troupe_terminal::Error) -> Self {
        Self::new(error)
    }
}
