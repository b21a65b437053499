//! The admin socket: one line of JSON in, one JSON value out.

use std::fs::{self, File, Permissions};
use std::io::{self, BufReader, Write};
use std::os::fd::AsRawFd;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::AdminError;

const NAME: &str = "socket";
/// Longer than a hand-over and a trial start together.
const ANSWER_DEADLINE: Duration = Duration::from_secs(30);
/// A socket's path must be shorter than about this.
const MAX_PATH_BYTES: usize = 100;

/// What a command asks of a node.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "ask", rename_all = "snake_case")]
#[non_exhaustive]
pub enum Request {
    /// Answered with a [`Snapshot`](troupe_trace::Snapshot).
    Snapshot {
        /// The position of the first message wanted. At 0 the mentions come too.
        messages_from: Option<u64>,
        /// Whether to ask consensus where it stands.
        consensus: bool,
    },
    /// Answered with a list of [`ConnectionRow`](crate::ConnectionRow).
    Connections,
    /// Has a transaction's messages kept, whatever the load. Answered with null.
    Watch {
        /// The first 8 bytes of its hash.
        subject: u64,
    },
    /// Restarts an actor. Answered with null.
    Restart {
        /// Its name.
        actor: String,
    },
    /// Lets the application have a block that is being held back. Answered with null.
    Resume,
    /// Fills a role with another implementation. Answered with null.
    Swap {
        /// The role.
        role: String,
        /// The implementation.
        name: String,
    },
}

/// Reaches a socket in a deep directory through that directory's descriptor.
fn at_socket<T>(dir: &Path, work: impl FnOnce(&Path) -> io::Result<T>) -> io::Result<T> {
    if dir.join(NAME).as_os_str().len() < MAX_PATH_BYTES {
        return work(&dir.join(NAME));
    }
    let open = File::open(dir)?;
    work(&PathBuf::from(format!("/proc/self/fd/{}/{NAME}", open.as_raw_fd())))
}

/// The bound socket, which outlives the actor that serves it.
#[derive(Clone, Debug)]
pub struct Listener(pub(crate) Arc<UnixListener>);

impl Listener {
    /// Binds a socket in `dir`, which only its owner may enter. The caller must hold the home's lock.
    pub fn bind(dir: &Path) -> Result<Self, AdminError> {
        let bind = || {
            troupe_os::files::create_dir(dir)?;
            fs::set_permissions(dir, Permissions::from_mode(0o700))?;
            let _left_by_the_last_run = fs::remove_file(dir.join(NAME));
            let listener = at_socket(dir, |path| UnixListener::bind(path))?;
            fs::set_permissions(dir.join(NAME), Permissions::from_mode(0o600))?;
            listener.set_nonblocking(true).map(|()| Self(Arc::new(listener)))
        };
        let fix = "Keep db_dir on a file system that supports Unix sockets";
        bind().map_err(|error: io::Error| {
            AdminError(format!("cannot open the admin socket in {}: {error}. {fix}", dir.display()))
        })
    }
}

/// Asks the node whose socket is in `dir`, and blocks until it answers.
pub fn ask<T: DeserializeOwned>(dir: &Path, request: &Request) -> Result<T, AdminError> {
    let mut stream = at_socket(dir, |path| UnixStream::connect(path)).map_err(|error| {
        let fix = match error.kind() {
            io::ErrorKind::PermissionDenied => "Run this as the node's own user",
            _ => "Start the node or check --home; or, for one that failed, pass its flight file with --file",
        };
        AdminError(format!("no node answers in {}: {error}. {fix}", dir.display()))
    })?;
    let mut exchange = || -> io::Result<Result<T, String>> {
        stream.set_read_timeout(Some(ANSWER_DEADLINE))?;
        stream.write_all(&[serde_json::to_vec(request)?, b"\n".to_vec()].concat())?;
        Ok(serde_json::from_reader(BufReader::new(&stream))?)
    };
    exchange()
        .map_err(|error| {
            AdminError(format!("the node in {} did not answer: {error}. Try again", dir.display()))
        })?
        .map_err(AdminError)
}
