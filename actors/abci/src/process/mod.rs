//! The application as a child process, and the actor that it is in the tree.

mod group;
mod output;
mod upgrades;

use std::ffi::OsString;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use actix::{Actor, Context, Handler};
use group::Group;
pub use group::STOP_GRACE;
use parking_lot::Mutex;
use tokio::process::Command;
use troupe_messages::store::{Store, StoreReader};
use troupe_runtime::{Fault, Idle, Life};
pub use upgrades::Upgrades;
pub(crate) use upgrades::{UPGRADE_INFO, UpgradePlan};

use crate::endpoint::YIELD_TO_CONSENSUS;
use crate::guard::remind;
use crate::{Endpoint, GoBuild, Guard};

/// The node halts if the program exits this many times without ever accepting a connection.
const FAILED_STARTS: u32 = 3;
/// How often a node that is stuck at a block looks for another binary.
const BINARY_POLL: Duration = Duration::from_millis(500);
/// The exit codes with which `pre-upgrade` reports a permanent and a temporary failure.
const PRE_UPGRADE_FAILURES: [i32; 2] = [30, 31];

/// Changes when a file is replaced or written to.
type FileVersion = Option<(u64, u64, i64, i64)>;

fn version_of(file: &Path) -> FileVersion {
    file.metadata().ok().map(|file| (file.dev(), file.ino(), file.ctime(), file.ctime_nsec()))
}

#[derive(Default)]
struct History {
    /// The binary that was last started.
    version: FileVersion,
    build: Option<GoBuild>,
    failed_starts: u32,
}

/// How to start the application. Clones share what is known about its last start.
#[derive(Clone)]
#[non_exhaustive]
pub struct Program {
    /// The binary on the command line.
    pub path: PathBuf,
    /// Its arguments.
    pub arguments: Vec<OsString>,
    /// Variables that it gets beside the node's own.
    pub variables: Vec<(String, String)>,
    /// Where it is to listen.
    pub endpoint: Endpoint,
    /// Where later binaries are, for an SDK application.
    pub upgrades: Option<Upgrades>,
    history: Arc<Mutex<History>>,
}

impl Program {
    /// A program that is given nothing but `arguments`.
    pub fn new(path: PathBuf, arguments: Vec<OsString>, endpoint: Endpoint) -> Self {
        Self { path, arguments, variables: Vec::new(), endpoint, upgrades: None, history: Arc::default() }
    }

    /// The build information of the binary that was last started.
    pub fn running_build(&self) -> Option<GoBuild> {
        self.history.lock().build.clone()
    }

    /// The binary for a node whose highest block is at `stored`.
    pub fn binary_at(&self, stored: u64) -> PathBuf {
        let upgraded = self.upgrades.as_ref().and_then(|upgrades| upgrades.select(stored).binary);
        upgraded.unwrap_or_else(|| self.path.clone())
    }

    fn spawn(&self, binary: &Path, arguments: &[OsString]) -> std::io::Result<Group> {
        let mut command = Command::new(binary);
        command.args(arguments).envs(self.variables.iter().cloned());
        // These variables are for the node alone: with them, the application could report to systemd in its
        // name.
        for variable in ["NOTIFY_SOCKET", "WATCHDOG_USEC", "WATCHDOG_PID"] {
            command.env_remove(variable);
        }
        Group::start(command)
    }

    /// Gives the binary to run, having switched to it if an upgrade is due.
    async fn prepare(&self, stored: u64, guard: &Guard, life: &Life) -> Result<PathBuf, String> {
        let Some(upgrades) = &self.upgrades else { return Ok(self.path.clone()) };
        let selection = upgrades.select(stored);
        guard.note_upgrade_advice(
            selection.missing.map(|path| format!("Put the upgrade's binary at {}", path.display())),
        );
        let binary = selection.binary.unwrap_or_else(|| self.path.clone());
        if let Some(dir) = selection.new_current {
            tracing::info!(binary = %binary.display(), "switching to the binary of an upgrade");
            let failed = |error| format!("cannot switch to {}: {error}", binary.display());
            let arguments = ["pre-upgrade".into(), "--home".into(), upgrades.home().into()];
            let version = version_of(&binary);
            let status = self.spawn(&binary, &arguments).map_err(failed)?.wait().await.map_err(failed)?;
            if status.code().is_none_or(|code| PRE_UPGRADE_FAILURES.contains(&code)) {
                // `pre-upgrade` may have done half of its work, so wait for the operator before running it
                // again.
                let failure = format!("`{} pre-upgrade` ended with {status}", binary.display());
                let notice = format!(
                    "{failure}. See its output in the log, and replace the binary or run `troupe resume`"
                );
                let replaced = async {
                    while version_of(&self.binary_at(stored)) == version {
                        tokio::time::sleep(BINARY_POLL).await;
                    }
                };
                remind(life, notice, async {
                    tokio::select! { () = replaced => {}, () = guard.resumed() => {} }
                })
                .await;
                return Box::pin(self.prepare(stored, guard, life)).await;
            }
            upgrades.set_current(&dir).map_err(failed)?;
        }
        Ok(binary)
    }

    /// Checks that nothing listens at the child's address, since another process there could hold an
    /// uncommitted block. Removes a stale socket file.
    async fn free_address(&self) -> Result<(), String> {
        if self.endpoint.dial().await.is_ok() {
            return Err(format!("another process listens at {}: stop it", self.endpoint));
        }
        if let Endpoint::Unix(path) = &self.endpoint {
            let is_socket = path
                .symlink_metadata()
                .is_ok_and(|file| std::os::unix::fs::FileTypeExt::is_socket(&file.file_type()));
            if is_socket {
                std::fs::remove_file(path)
                    .map_err(|error| format!("cannot remove {}: {error}", path.display()))?;
            }
        }
        Ok(())
    }

    async fn start(&self, stored: u64, guard: &Guard, life: &Life) -> Result<Group, String> {
        self.free_address().await?;
        let binary = self.prepare(stored, guard, life).await?;
        let cannot_run = |error| format!("cannot run {}: {error}", binary.display());
        let mut history = self.history.lock();
        let version = version_of(&binary);
        if history.version != version {
            history.build = GoBuild::read(&binary).unwrap_or_default();
            history.version = version;
            guard.forget_failed_height();
        }
        guard.note_new_process(history.build.as_ref().is_some_and(GoBuild::is_sdk_application));
        let group = self.spawn(&binary, &self.arguments).map_err(cannot_run)?;
        tracing::info!(binary = %binary.display(), pid = group.id(), "started the application");
        Ok(group)
    }

    fn fault(&self, guard: &Guard, why: String) -> Fault {
        let mut history = self.history.lock();
        history.failed_starts += u32::from(!guard.has_connected());
        if history.failed_starts < FAILED_STARTS {
            return Fault::Unavailable(why);
        }
        Fault::halt(
            format!("the application did not start in {FAILED_STARTS} tries: {why}"),
            "Check the command after `--`",
        )
    }
}

fn stored_height(store: &StoreReader) -> u64 {
    let after_state_sync = || Some(store.state()?.last_height);
    store.block_range().map(|(_, top)| top).or_else(after_state_sync).unwrap_or(0)
}

/// One run of the program.
struct Run {
    group: Group,
    program: Program,
    guard: Guard,
    store: StoreReader,
}

impl Run {
    /// Ends when the program does, or when it is stuck at a block and another binary has come.
    async fn watch(&mut self) -> Fault {
        let (program, guard, store) = (&self.program, &self.guard, &self.store);
        let replaced = async {
            while !guard.has_failed_height()
                || version_of(&program.binary_at(stored_height(store))) == program.history.lock().version
            {
                tokio::time::sleep(BINARY_POLL).await;
            }
        };
        let status = tokio::select! {
            biased;
            status = self.group.wait() => status.map_or_else(|error| error.to_string(), |status| status.to_string()),
            () = replaced => return Fault::Unavailable("another binary has come".into()),
        };
        tokio::time::sleep(YIELD_TO_CONSENSUS).await;
        let words = self.group.words.lock();
        let said = words.failure.as_ref().unwrap_or(&words.last_line);
        program.fault(
            guard,
            format!("the application ended with {status}{}{said}", if said.is_empty() { "" } else { ": " }),
        )
    }
}

impl Drop for Run {
    fn drop(&mut self) {
        self.group.stop();
        if let Some(failure) = self.group.words.lock().failure.take() {
            self.guard.note_child_error(failure);
        }
    }
}

/// Runs the program for as long as the actor lives. Stopping it blocks, so it needs a thread of its own.
pub struct ProcessActor {
    life: Life,
    run: Option<Run>,
}

impl ProcessActor {
    /// Starts the program, and does not wait for it to listen.
    pub async fn start(life: Life, program: Program, guard: Guard, store: Store) -> Result<Self, Fault> {
        let store = store.reader().await?;
        let group = program
            .start(stored_height(&store), &guard, &life)
            .await
            .map_err(|why| program.fault(&guard, why))?;
        life.set_notice(group.id().map(|id| format!("it is process {id}")));
        Ok(Self { life, run: Some(Run { group, program, guard, store }) })
    }
}

impl Actor for ProcessActor {
    type Context = Context<Self>;

    fn started(&mut self, ctx: &mut Context<Self>) {
        let (Some(mut run), life) = (self.run.take(), self.life.clone()) else { return };
        let watch = async move {
            life.fail_in_order(run.watch().await);
            // Keep the program running until the actor stops, which waits for the current block.
            std::future::pending::<()>().await;
        };
        troupe_runtime::spawn(ctx, watch, |(), _, _| {});
    }
}

impl Handler<Idle> for ProcessActor {
    type Result = ();

    fn handle(&mut self, message: Idle, _: &mut Context<Self>) {
        match message {}
    }
}
