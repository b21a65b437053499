//! Cosmos SDK chains: the small `bank` application of the interop suite, and CosmWasm's `wasmd`.

mod transfers;
pub mod wasmd;

use std::path::Path;
use std::process::Command;

use serde_json::json;
pub use transfers::Transfers;

use crate::{Home, Rpc, free_port};

/// The chain that `bank transfers` signs for.
pub const CHAIN_ID: &str = "bank-1";

/// Runs a command that must succeed, and returns its standard output.
#[track_caller]
pub fn output(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).expect("text")
}

/// Turns off the services that an SDK home has on fixed ports.
pub fn close_fixed_ports(home: &Home) {
    home.set("rpc.pprof_laddr", "").set_in("config/app.toml", "grpc.enable", false);
}

/// Turns on the application's REST and gRPC services, and returns their ports.
pub fn serve_clients(home: &Home) -> (u16, u16) {
    let (rest, grpc) = (free_port(), free_port());
    home.set_in("config/app.toml", "api.enable", true)
        .set_in("config/app.toml", "api.address", format!("tcp://127.0.0.1:{rest}"))
        .set_in("config/app.toml", "grpc.enable", true)
        .set_in("config/app.toml", "grpc.address", format!("127.0.0.1:{grpc}"));
    (rest, grpc)
}

/// The same command line, behind `troupe start --`.
pub fn supervised(troupe: &Path, application: &Command) -> Command {
    let mut command = Command::new(troupe);
    command.args(["start", "--"]).arg(application.get_program()).args(application.get_args());
    command
}

/// The account's stake, by the application's own query.
pub fn balance(rpc: Rpc, address: &str) -> u64 {
    let field = |tag: u8, text: &str| [&[tag << 3 | 2, text.len() as u8], text.as_bytes()].concat();
    let request = hex::encode([field(1, address), field(2, "stake")].concat());
    let answer =
        rpc.call("abci_query", json!({"path": "/cosmos.bank.v1beta1.Query/Balance", "data": request}));
    let value = answer["response"]["value"].as_str().unwrap_or_else(|| panic!("{answer}"));
    let coin = base64_simd::STANDARD.decode_to_vec(value).expect("base64");
    let digits = coin.rsplit(|byte| !byte.is_ascii_digit()).next().expect("an amount");
    String::from_utf8_lossy(digits).parse().expect("an amount")
}
