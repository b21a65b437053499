//! Signed transfers, sent in the order of each account's sequence.

use std::path::Path;
use std::process::Command;

use serde_json::json;

use super::output;
use crate::{Rpc, RpcError};

/// Transfers of 1234stake to one recipient, from the accounts numbered 0 and up.
#[derive(Clone)]
pub struct Transfers {
    /// For each sender, its transactions in base64, by sequence.
    pub signed: Vec<Vec<String>>,
    next: Vec<usize>,
}

fn bank_command(bank: &Path, name: &str, prefix: &str, senders: usize) -> Command {
    let mut command = Command::new(bank);
    command.args([name, "--prefix", prefix, "--senders", &senders.to_string()]);
    command
}

impl Transfers {
    /// The recipient's address and then the senders', on a chain whose addresses begin with `prefix`.
    pub fn addresses(bank: &Path, prefix: &str, senders: usize) -> Vec<String> {
        output(&mut bank_command(bank, "addresses", prefix, senders)).lines().map(str::to_owned).collect()
    }

    /// Has the `bank` binary sign `each` transfers for each sender.
    pub fn sign(bank: &Path, prefix: &str, senders: usize, each: usize) -> Self {
        let printed =
            output(bank_command(bank, "transfers", prefix, senders).args(["--each", &each.to_string()]));
        let signed =
            printed.lines().map(|line| line.split_whitespace().map(str::to_owned).collect()).collect();
        Self { signed, next: vec![0; senders] }
    }

    /// Offers the next transfer of each sender. One that a restart has lost is sent again in a later call.
    pub fn send_round(&mut self, rpc: Rpc) {
        for (signed, next) in self.signed.iter().zip(&mut self.next) {
            let tx = signed.get(*next).expect("enough signed transfers");
            match rpc.try_call("broadcast_tx_sync", json!({"tx": tx})) {
                Ok(answer) if answer["code"] == 0 => *next += 1,
                Ok(answer) => {
                    let expected =
                        answer["log"].as_str().and_then(|log| log.split_once("expected ")?.1.split_once(','));
                    *next = expected.and_then(|(number, _)| number.parse().ok()).unwrap_or(*next);
                }
                Err(RpcError::Refused(error)) if error.to_string().contains("already exists") => *next += 1,
                Err(_) => return,
            }
        }
    }
}
