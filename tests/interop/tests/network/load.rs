//! A steady stream of transactions.

use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use troupe_harness::Rpc;

const PAUSE: Duration = Duration::from_millis(10);
const MAX_TXS: usize = 30_000;

/// The place of the node that a transaction was sent to, the transaction, and whether it was accepted.
pub type Sent = (usize, Vec<u8>, bool);

/// Sends to each node in turn until it is finished or dropped.
pub struct Load {
    running: Sender<()>,
    thread: JoinHandle<Vec<Sent>>,
}

impl Load {
    pub fn start(rpcs: Vec<Rpc>) -> Self {
        let (running, stopped) = mpsc::channel();
        let send = move |number: usize| {
            // Few keys, since the e2e application hashes its whole state at each height.
            let (place, tx) =
                (number % rpcs.len(), format!("load{}={number:0200}", number % 20).into_bytes());
            let is_accepted = rpcs[place].broadcast("sync", &tx).is_ok_and(|answer| answer["code"] == 0);
            (place, tx, is_accepted)
        };
        let goes_on = move |_: &usize| stopped.recv_timeout(PAUSE) == Err(RecvTimeoutError::Timeout);
        Self { running, thread: thread::spawn(move || (0..MAX_TXS).take_while(goes_on).map(send).collect()) }
    }

    pub fn finish(self) -> Vec<Sent> {
        drop(self.running);
        self.thread.join().expect("the load's thread")
    }
}
