//! An unmodified `wasmd` runs on Troupe. Run these with `tests/interop/wasmd/run`.

#[path = "../sdk/chain.rs"]
#[expect(dead_code, reason = "the tests of the small application use the rest")]
mod chain;
mod client;
mod latest;
#[path = "../sdk/stops.rs"]
mod stops;
mod switching;
mod upgrading;

use std::path::{Path, PathBuf};

use troupe_harness::Home;
use troupe_harness::sdk::{Transfers, wasmd};
use troupe_interop::bank;

use crate::chain::{Chain, Mode, SENDERS};
use crate::stops::Stop;

fn path_in(variable: &str) -> PathBuf {
    std::env::var_os(variable)
        .unwrap_or_else(|| panic!("{variable} is not set: use tests/interop/wasmd/run"))
        .into()
}

fn network(validators: usize) -> Vec<Home> {
    network_of(&path_in("WASMD"), validators)
}

fn network_of(program: &Path, validators: usize) -> Vec<Home> {
    let senders = Transfers::addresses(&bank(), wasmd::PREFIX, SENDERS).split_off(1);
    wasmd::network(program, validators, &senders)
}

fn survives_stops(mode: Mode) {
    let transfers = Transfers::sign(&bank(), wasmd::PREFIX, SENDERS, stops::transfers_needed(&Stop::plan()));
    stops::survive(Chain::new(network(1).remove(0), mode, wasmd::PREFIX), &Stop::plan(), transfers);
}

#[test]
fn no_stop_corrupts_a_child() {
    survives_stops(Mode::Child);
}

#[test]
fn no_stop_corrupts_an_application_in_a_process_of_its_own() {
    survives_stops(Mode::Tcp);
}
