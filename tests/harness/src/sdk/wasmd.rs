//! Lays out a network of `wasmd` validators with that program's own commands.

use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};

use super::{CHAIN_ID, close_fixed_ports, output};
use crate::Home;
use crate::home::connect;

/// What its addresses begin with.
pub const PREFIX: &str = "wasm";
/// The name of the funded key in each home's keyring.
pub const KEY: &str = "operator";

/// `wasmd SUBCOMMAND ... --home HOME`, for a command that uses the home's keyring.
pub fn with_keys(home: &Home, words: &[&str]) -> Command {
    let mut command = home.command(words[0]);
    command.args(&words[1..]).args(["--keyring-backend", "test"]);
    command
}

/// The address of the home's funded key.
pub fn operator(home: &Home) -> String {
    output(&mut with_keys(home, &["keys", "show", KEY, "--address"])).trim().to_owned()
}

fn fund(genesis: &mut Value, addresses: &[String]) {
    let account = |(number, address): (usize, &String)| json!({"@type": "/cosmos.auth.v1beta1.BaseAccount", "address": address, "account_number": number.to_string()});
    let balance =
        |address| json!({"address": address, "coins": [{"denom": "stake", "amount": "1000000000000"}]});
    genesis["app_state"]["auth"]["accounts"] = addresses.iter().enumerate().map(account).collect();
    genesis["app_state"]["bank"]["balances"] = addresses.iter().map(balance).collect();
}

/// Validators of equal power, all peers of each other. `senders` get the first account numbers.
pub fn network(wasmd: &Path, validators: usize, senders: &[String]) -> Vec<Home> {
    let init = |index| Home::init_with(wasmd, &[&format!("validator{index}"), "--chain-id", CHAIN_ID]);
    let homes: Vec<Home> = (0..validators).map(init).collect();
    let mut funded = senders.to_vec();
    for home in &homes {
        close_fixed_ports(home);
        output(&mut with_keys(home, &["keys", "add", KEY]));
        funded.push(operator(home));
    }
    let mut genesis = homes[0].genesis();
    fund(&mut genesis, &funded);
    let join = |home: &Home| {
        let file = home.edit_genesis(|own| own.clone_from(&genesis)).path().join("gentx.json");
        // With --ip it does not look for the machine's own address.
        let words = ["genesis", "gentx", KEY, "100000000stake", "--chain-id", CHAIN_ID, "--ip", "127.0.0.1"];
        output(with_keys(home, &words).arg("--output-document").arg(file));
        home.read_json("gentx.json")
    };
    genesis["app_state"]["genutil"]["gen_txs"] = homes.iter().map(join).collect();
    connect(&homes, &genesis);
    homes
}
