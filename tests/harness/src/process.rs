//! A child process that does not outlive its test.

use std::fs;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};
use tempfile::NamedTempFile;

use crate::{PATIENCE, wait_for, wait_until};

const LINES_SHOWN_ON_FAILURE: usize = 60;
const CHARACTERS_SHOWN_OF_A_LINE: usize = 600;

/// A child that is killed on drop. If the test is failing, the end of its log is printed and the
/// whole file is kept.
pub struct Process {
    name: String,
    child: Child,
    log: NamedTempFile,
}

impl Process {
    /// Starts `command` with both of its outputs going to one log file.
    pub fn spawn(name: &str, command: &mut Command) -> Self {
        let log = NamedTempFile::with_suffix(".log").expect("create a log file");
        let output = || log.as_file().try_clone().expect("share the log file");
        let child = command.stdin(Stdio::null()).stdout(output()).stderr(output()).spawn();
        let child = child.unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
        Self { name: name.to_owned(), child, log }
    }

    /// The process id.
    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// All that the process has printed so far.
    pub fn log(&self) -> String {
        String::from_utf8_lossy(&fs::read(self.log.path()).unwrap_or_default()).into_owned()
    }

    /// How the process ended, or `None` while it runs.
    pub fn exit_status(&mut self) -> Option<ExitStatus> {
        self.child.try_wait().expect("ask for a child's status")
    }

    /// Panics if the process has ended.
    #[track_caller]
    pub fn assert_running(&mut self) {
        if let Some(status) = self.exit_status() {
            panic!("{} ended with {status}", self.name);
        }
    }

    /// Waits for the process to end by itself.
    #[track_caller]
    pub fn wait_for_exit(&mut self, deadline: Duration) -> ExitStatus {
        wait_for(&format!("{} to end", self.name), deadline, || self.exit_status())
    }

    /// Waits for the process to print `text`.
    #[track_caller]
    pub fn wait_for_log(&mut self, text: &str) {
        wait_until(&format!("{} to print {text:?}", self.name), PATIENCE, || {
            let ended = self.exit_status();
            let found = self.log().contains(text);
            assert!(found || ended.is_none(), "{} ended without printing {text:?}", self.name);
            found
        });
    }

    /// Sends SIGTERM.
    #[track_caller]
    pub fn ask_to_stop(&mut self) {
        self.signal(Signal::TERM);
    }

    /// Sends SIGTERM and waits for the end.
    #[track_caller]
    pub fn terminate(&mut self) -> ExitStatus {
        self.ask_to_stop();
        self.wait_for_exit(PATIENCE)
    }

    /// Sends SIGKILL and waits for the end.
    #[track_caller]
    pub fn kill(&mut self) {
        self.signal(Signal::KILL);
        self.wait_for_exit(PATIENCE);
    }

    /// Sends SIGSTOP.
    #[track_caller]
    pub fn pause(&mut self) {
        self.signal(Signal::STOP);
    }

    /// Sends SIGCONT.
    #[track_caller]
    pub fn resume(&mut self) {
        self.signal(Signal::CONT);
    }

    /// The most memory that the running process has had resident, in bytes. Linux only.
    pub fn peak_memory(&self) -> Option<u64> {
        let status = fs::read_to_string(format!("/proc/{}/status", self.id())).ok()?;
        let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
        let kibibytes: u64 = line.split_whitespace().next()?.parse().ok()?;
        Some(kibibytes * 1024)
    }

    /// The processor time that the running process has used, in hundredths of a second. Linux only.
    pub fn processor_time(&self) -> Option<Duration> {
        let stat = fs::read_to_string(format!("/proc/{}/stat", self.id())).ok()?;
        let user_and_system = stat.rsplit_once(')')?.1.split_whitespace().skip(11).take(2);
        let ticks: Option<u64> = user_and_system.map(|ticks| ticks.parse::<u64>().ok()).sum();
        Some(Duration::from_millis(ticks? * 10))
    }

    #[track_caller]
    fn signal(&mut self, signal: Signal) {
        // Once a child has been reaped, its id may belong to another process.
        self.assert_running();
        kill_process(Pid::from_child(&self.child), signal).expect("signal a child");
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
        if std::thread::panicking() {
            self.log.disable_cleanup(true);
            eprintln!("---- {}: the end of {} ----", self.name, self.log.path().display());
            let log = self.log();
            let hidden = log.lines().count().saturating_sub(LINES_SHOWN_ON_FAILURE);
            for line in log.lines().skip(hidden) {
                eprintln!("{line:.CHARACTERS_SHOWN_OF_A_LINE$}");
            }
        }
    }
}
