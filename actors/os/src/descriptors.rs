//! Keeps peers and clients from using up the file descriptors that the store, the log and the signer need.
//!
//! The kernel gives out the lowest free number. So if no accepted socket may keep one of the highest numbers,
//! those stay free for the node, whatever else is open, and nothing need be counted.

use std::io;
use std::os::fd::AsRawFd;

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

/// Who has connected. The number is how many shares of the descriptors are closed to them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Remote {
    /// Leaves one share for the node's own files and dials.
    Peer = 1,
    /// Leaves another for peers.
    Client = 2,
}

fn ceiling(limit: u64, remote: Remote) -> u64 {
    limit.saturating_sub((limit / 8).clamp(32, 1024) * remote as u64)
}

/// Gives back a socket that was just accepted, or closes it if descriptors are short.
pub fn admit<S: AsRawFd>(socket: S, remote: Remote) -> io::Result<S> {
    match getrlimit(Resource::Nofile).current {
        Some(limit) if u64::from(socket.as_raw_fd().unsigned_abs()) >= ceiling(limit, remote) => {
            Err(io::Error::other(format!("the rest of the {limit} file descriptors are kept for the node")))
        }
        _ => Ok(socket),
    }
}

/// Raises the soft limit on open files to the hard one, as Go's runtime does for CometBFT.
pub fn raise_limit() {
    let limit = getrlimit(Resource::Nofile);
    let _the_old_limit_holds = setrlimit(Resource::Nofile, Rlimit { current: limit.maximum, ..limit });
}
