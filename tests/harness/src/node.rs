//! A running node.

use crate::{PATIENCE, Process, Rpc, wait_for};

/// A node's process, and a client of its RPC server.
#[non_exhaustive]
pub struct Node {
    /// The process.
    pub process: Process,
    /// The client.
    pub rpc: Rpc,
}

impl Node {
    /// Waits until the node has a block at `height`, and returns its latest height.
    ///
    /// It fails at once if the process ends, and when the chain stands still for [`PATIENCE`].
    #[track_caller]
    pub fn wait_for_height(&mut self, height: u64) -> u64 {
        let mut seen = None;
        loop {
            let what = format!("height {height}; the last one seen is {seen:?}");
            let latest = wait_for(&what, PATIENCE, || {
                self.process.assert_running();
                self.rpc.height().ok().filter(|&latest| Some(latest) > seen)
            });
            if latest >= height {
                return latest;
            }
            seen = Some(latest);
        }
    }
}
