//! Tells systemd that the node has started, and that it is alive.

use std::env;
use std::ffi::OsStr;
use std::io;
#[cfg(target_os = "linux")]
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};
use std::time::Duration;

use troupe_runtime::{ActorState, TreeHandle};

const START_POLL: Duration = Duration::from_millis(20);
/// systemd ignores a datagram of over 4,096 bytes.
const MAX_STATUS_CHARS: usize = 1000;

/// The service manager, if one started this process.
pub(super) struct Manager {
    socket: Option<(UnixDatagram, SocketAddr)>,
    watchdog: Option<Duration>,
}

fn open(name: &OsStr) -> io::Result<(UnixDatagram, SocketAddr)> {
    let address = match name.as_encoded_bytes() {
        #[cfg(target_os = "linux")]
        [b'@', name @ ..] => SocketAddr::from_abstract_name(name)?,
        _ => SocketAddr::from_pathname(name)?,
    };
    let socket = UnixDatagram::unbound()?;
    // A service manager that does not read must not block the node's handling of signals.
    socket.set_nonblocking(true)?;
    Ok((socket, address))
}

fn watchdog() -> Option<Duration> {
    let text = env::var("WATCHDOG_USEC").ok()?;
    if env::var("WATCHDOG_PID").is_ok_and(|pid| pid != std::process::id().to_string()) {
        return None;
    }
    let micros = text.parse().ok().filter(|micros| *micros > 0);
    if micros.is_none() {
        tracing::warn!("WATCHDOG_USEC is {text:?}, so no watchdog is fed: give a number of microseconds");
    }
    micros.map(Duration::from_micros)
}

impl Manager {
    pub(super) fn from_environment() -> Self {
        let name = env::var_os("NOTIFY_SOCKET").filter(|name| !name.is_empty());
        let socket = name.and_then(|name| open(&name).inspect_err(warn).ok());
        Self { watchdog: socket.as_ref().and_then(|_| watchdog()), socket }
    }

    fn send(&self, news: &str) -> io::Result<()> {
        let Some((socket, address)) = &self.socket else { return Ok(()) };
        socket.send_to_addr(news.as_bytes(), address).map(drop)
    }

    pub(super) fn tell(&self, news: &str) {
        let _ = self.send(news).inspect_err(warn);
    }

    /// Keeps the manager from killing a node that is still stopping in order.
    pub(super) fn ask_for_time(&self, time: Duration) {
        self.tell(&format!("EXTEND_TIMEOUT_USEC={}", time.as_micros()));
    }

    /// Sets the line that `systemctl status` shows. It may quote the application, so it is kept to one line.
    pub(super) fn show_status(&self, text: &str) {
        self.tell(&format!("STATUS={:.MAX_STATUS_CHARS$}", text.replace(char::is_control, " ")));
    }

    /// Sends systemd `READY` and watchdog messages, and never returns. Neither waits for the application,
    /// peers or blocks, since restarting the validators of a halted network would not help it.
    pub(super) async fn keep_informed(&self, tree: &TreeHandle) {
        let report_start = async {
            let serves =
                || tree.actors().iter().any(|one| one.name == "rpc" && one.state == ActorState::Running);
            while self.socket.is_some() && !serves() {
                tokio::time::sleep(START_POLL).await;
            }
            self.tell("READY=1");
        };
        let feed_watchdog = async {
            let mut is_failing = false;
            while let Some(limit) = self.watchdog {
                tree.pulse().await;
                let outcome = self.send("WATCHDOG=1");
                if !std::mem::replace(&mut is_failing, outcome.is_err()) {
                    let _ = outcome.inspect_err(warn);
                }
                tokio::time::sleep(limit / 3).await;
            }
        };
        tokio::join!(report_start, feed_watchdog, std::future::pending::<()>());
    }
}

fn warn(error: &io::Error) {
    tracing::warn!(%error, "cannot reach the service manager: check NOTIFY_SOCKET, or unset it");
}
