//! Keeps a block from reaching a process that may hold it uncommitted, or that has failed it.
//!
//! A Cosmos SDK application writes to its working state in `FinalizeBlock`, while `Info` reports the old
//! height until `Commit`. Given the block again, it executes it on top of itself. Only a new process
//! starts from the committed state.

mod admission;
mod identity;
mod open_block;

use std::path::PathBuf;
use std::sync::Arc;

pub use admission::GuardActor;
pub(crate) use admission::remind;
pub(crate) use identity::OtherEnd;
use open_block::{OpenBlock, OpenBlockFile};
use parking_lot::Mutex;
use tokio::sync::oneshot;
use troupe_runtime::Fault;

/// Who may be given a block again after a `FinalizeBlock` that no `Commit` followed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Replay {
    /// A new process if the application is built on the Cosmos SDK or is a child, and otherwise any.
    #[default]
    Auto,
    /// The process that was given it before, too.
    SameProcess,
    /// Only a new process.
    NewProcess,
}

/// Who starts the application.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Owner {
    /// The node opens it in its own process.
    InProcess,
    /// The node runs it as a child.
    Child,
    /// Someone else does, so it may outlive the node. The file records the block that it was last given.
    Operator(PathBuf),
}

/// A height at which the application keeps failing.
#[derive(Clone)]
pub(crate) struct FailedHeight {
    pub(crate) height: i64,
    pub(crate) tries: u32,
    /// The application's error message, or else how the connection ended.
    pub(crate) reason: String,
    pub(crate) is_from_application: bool,
}

#[derive(Default)]
struct State {
    is_sdk: bool,
    open: Option<OpenBlock>,
    file: Option<OpenBlockFile>,
    failed_height: Option<FailedHeight>,
    /// The other end of the consensus connection. `None` if the program has replaced the ABCI connections.
    other_end: Option<OtherEnd>,
    process: Option<String>,
    failed_probes: u32,
    /// Where the binary of an upgrade that is due belongs.
    upgrade_advice: Option<String>,
    /// Ends the current wait when the operator runs `troupe resume`.
    resume: Option<oneshot::Sender<()>>,
}

/// What the node knows about the application's process. Clones share it, and it outlives the actors.
#[derive(Clone)]
pub struct Guard {
    replay: Replay,
    owner: Owner,
    home: PathBuf,
    state: Arc<Mutex<State>>,
}

impl Guard {
    /// Creates a guard. `home` is the node's home directory, which an SDK application shares.
    pub fn new(replay: Replay, owner: Owner, home: PathBuf) -> Result<Self, Fault> {
        let mut state = State::default();
        if let (Owner::Operator(path), Replay::SameProcess) = (&owner, replay) {
            OpenBlockFile::remove(path)?;
        } else if let Owner::Operator(path) = &owner {
            let (file, open) = OpenBlockFile::open(path.clone())?;
            // Under `auto`, only an SDK application is recorded.
            state.is_sdk = open.is_some();
            state.file = Some(file);
            state.open = open;
        }
        Ok(Self { replay, owner, home, state: Arc::new(Mutex::new(state)) })
    }

    /// A guard that lets every block pass.
    pub(crate) fn off() -> Self {
        Self {
            replay: Replay::SameProcess,
            owner: Owner::InProcess,
            home: PathBuf::new(),
            state: Arc::default(),
        }
    }

    /// Whether it can ever hold a block back, and so needs its [`GuardActor`] in the tree.
    pub fn is_needed(&self) -> bool {
        match self.replay {
            Replay::Auto => !matches!(self.owner, Owner::InProcess),
            Replay::SameProcess => false,
            Replay::NewProcess => true,
        }
    }

    /// Handles `troupe resume`: accepts that the application is a new process, or ends the pause before a
    /// retry.
    pub fn resume(&self) -> Result<(), String> {
        let mut state = self.state.lock();
        if state.resume.take().is_some_and(|resume| resume.send(()).is_ok()) {
            return Ok(());
        }
        Err(
            match state.open.as_ref().filter(|open| open.process.is_some() && open.process == state.process) {
                Some(open) => format!(
                    "the application is still the process that was given block {}. Restart it",
                    open.height
                ),
                None => {
                    "the node is not holding a block back. Run `troupe why` to see what it waits for".into()
                }
            },
        )
    }

    /// Whether a block that the application keeps failing leaves the node waiting, where it would otherwise halt.
    fn retries_without_limit(&self, state: &State) -> bool {
        self.replay == Replay::NewProcess || (self.replay == Replay::Auto && state.is_sdk)
    }

    fn needs_new_process(&self, state: &State) -> bool {
        self.retries_without_limit(state) || (self.replay == Replay::Auto && self.has_child())
    }

    /// Records that the node has just started the application, which therefore holds no uncommitted block.
    pub(crate) fn note_new_process(&self, is_sdk: bool) {
        let mut state = self.state.lock();
        state.open = None;
        state.is_sdk = is_sdk;
    }

    pub(crate) fn note_connection(&self, other_end: OtherEnd) {
        let mut state = self.state.lock();
        state.other_end = Some(other_end);
        state.process = None;
    }

    /// Checks that the process may be asked about the block at `height`. With `opens`, also records that it
    /// now holds that block uncommitted.
    pub(crate) fn permit(&self, height: i64, opens: bool) -> Result<(), Fault> {
        let mut state = self.state.lock();
        if !self.needs_new_process(&state) {
            return Ok(());
        }
        if let Some(open) = &state.open {
            return Err(Fault::Unavailable(format!(
                "the application may hold block {} uncommitted",
                open.height
            )));
        }
        if opens { state.open_block(height) } else { Ok(()) }
    }

    /// Records that the application has answered `Commit` for `height`, or `InitChain`.
    pub(crate) fn note_closed(&self, height: i64, is_committed: bool) -> Result<(), Fault> {
        let mut state = self.state.lock();
        state.failed_height.take_if(|failed_height| is_committed && failed_height.height <= height);
        state.close_block()
    }

    /// Counts a failed call for the block at `height`. Returns the failures so far, or `None` if the node
    /// retries without limit.
    pub(crate) fn note_failure(
        &self,
        height: i64,
        reason: &str,
        is_from_application: bool,
    ) -> Result<Option<FailedHeight>, Fault> {
        let mut state = self.state.lock();
        let first = || FailedHeight { height, tries: 0, reason: String::new(), is_from_application: false };
        let mut failed_height = state
            .failed_height
            .take()
            .filter(|failed_height| failed_height.height == height)
            .unwrap_or_else(first);
        failed_height.tries = failed_height.tries.saturating_add(1);
        // Keep the application's own error over a connection error: a dying server may not manage to repeat
        // it.
        if is_from_application || !failed_height.is_from_application {
            failed_height.reason = reason.to_owned();
            failed_height.is_from_application = is_from_application;
        }
        state.failed_height = Some(failed_height.clone());
        if is_from_application && state.open.is_none() && self.needs_new_process(&state) {
            state.open_block(height)?;
        }
        Ok((!self.retries_without_limit(&state)).then_some(failed_height))
    }

    /// Takes the reason for a failure from the output of a child that has ended.
    pub(crate) fn note_child_error(&self, words: String) {
        if let Some(failed_height) = self
            .state
            .lock()
            .failed_height
            .as_mut()
            .filter(|failed_height| !failed_height.is_from_application)
        {
            failed_height.reason = words;
            failed_height.is_from_application = true;
        }
    }

    pub(crate) fn note_upgrade_advice(&self, advice: Option<String>) {
        self.state.lock().upgrade_advice = advice;
    }

    /// Forgets the failures, so that a new binary is given the block without a pause.
    pub(crate) fn forget_failed_height(&self) {
        self.state.lock().failed_height = None;
    }

    pub(crate) fn has_failed_height(&self) -> bool {
        self.state.lock().failed_height.is_some()
    }

    pub(crate) fn has_child(&self) -> bool {
        matches!(self.owner, Owner::Child)
    }

    pub(crate) fn has_connected(&self) -> bool {
        self.state.lock().other_end.is_some()
    }
}

impl State {
    fn open_block(&mut self, height: i64) -> Result<(), Fault> {
        let open = self.open.insert(OpenBlock { height, process: self.process.clone() });
        self.file.as_mut().map_or(Ok(()), |file| file.write(Some(open)))
    }

    fn close_block(&mut self) -> Result<(), Fault> {
        self.open.take().and(self.file.as_mut()).map_or(Ok(()), |file| file.write(None))
    }
}
