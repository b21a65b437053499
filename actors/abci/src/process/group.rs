//! A program in a process group of its own, which cannot outlive the node.

use std::io;
use std::os::unix::process::CommandExt;
use std::process::{self, ExitStatus, Stdio};
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use rustix::process::{Pid, Signal, kill_process_group};
use tokio::process::{Child, Command};

use super::output::{self, OutputSummary};

/// How long a program has to end after SIGTERM, before it is killed.
pub const STOP_GRACE: Duration = Duration::from_secs(30);
const OUTPUT_GRACE: Duration = Duration::from_secs(1);
const STOP_POLL: Duration = Duration::from_millis(5);
/// The script of the group's leader. It waits for its stdin to close, which happens however the node exits,
/// and then kills the group. Unlike a parent-death signal, this needs no unsafe code and reaches a wrapper
/// script's children.
const WATCHER: &str = "trap '' HUP INT TERM; echo; read -r _; kill -s KILL 0";

/// Dropping it stops every process in the group, and blocks until the program has ended.
pub(super) struct Group {
    watcher: process::Child,
    program: Option<Child>,
    output: Option<JoinHandle<()>>,
    pub(super) words: Arc<Mutex<OutputSummary>>,
}

impl Group {
    pub(super) fn start(mut command: Command) -> io::Result<Self> {
        let mut watcher = process::Command::new("/bin/sh");
        watcher.args(["-c", WATCHER]).process_group(0).stdin(Stdio::piped()).stdout(Stdio::piped());
        let watcher =
            watcher.spawn().map_err(|error| io::Error::other(format!("it takes /bin/sh: {error}")))?;
        let mut group = Self { watcher, program: None, output: None, words: Arc::default() };
        // Wait for the watcher's empty line, which shows that it now ignores SIGTERM.
        group.watcher.stdout.take().map_or(Ok(()), |mut ready| io::Read::read_exact(&mut ready, &mut [0]))?;

        let (reader, writer) = io::pipe()?;
        let words = Arc::clone(&group.words);
        command
            .process_group(group.watcher.id() as i32)
            .stdin(Stdio::null())
            .stdout(writer.try_clone()?)
            .stderr(writer);
        let forward = move || output::forward(reader, &words);
        group.output = Some(std::thread::Builder::new().name("application".into()).spawn(forward)?);
        group.program = Some(command.spawn()?);
        Ok(group)
    }

    pub(super) fn id(&self) -> Option<u32> {
        self.program.as_ref()?.id()
    }

    pub(super) async fn wait(&mut self) -> io::Result<ExitStatus> {
        self.program.as_mut().ok_or(io::ErrorKind::NotFound)?.wait().await
    }

    /// Signals the whole group. The watcher is reaped last, so the group id cannot have been reused.
    fn signal(&self, signal: Signal) {
        let _all_gone = kill_process_group(Pid::from_child(&self.watcher), signal);
    }

    fn is_running(&mut self) -> bool {
        self.program.as_mut().is_some_and(|program| matches!(program.try_wait(), Ok(None)))
    }

    /// Blocks until the program has ended, and its output has been read.
    pub(super) fn stop(&mut self) {
        let Some(output) = self.output.take() else { return };
        self.signal(Signal::TERM);
        // Wait for the output to close too: a wrapper script exits at once, while its child still holds the
        // pipe.
        if !holds_within(STOP_GRACE, || !self.is_running() && output.is_finished()) {
            tracing::warn!("the application did not stop within {STOP_GRACE:?}, and is killed");
        }
        self.signal(Signal::KILL);
        holds_within(STOP_GRACE, || !self.is_running());
        holds_within(OUTPUT_GRACE, || output.is_finished());
    }
}

fn holds_within(limit: Duration, mut condition: impl FnMut() -> bool) -> bool {
    let since = Instant::now();
    while !condition() {
        if since.elapsed() >= limit {
            return false;
        }
        std::thread::sleep(STOP_POLL);
    }
    true
}

impl Drop for Group {
    fn drop(&mut self) {
        self.stop();
        self.signal(Signal::KILL);
        let _ = self.watcher.wait();
    }
}
