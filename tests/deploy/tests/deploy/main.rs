//! The metrics and `deploy/`, judged by programs that are not ours. Run it with `tests/deploy/run`.

mod files;
mod network;

use std::path::{Path, PathBuf};
use std::process::Command;

use troupe_harness::{PATIENCE, Process};
use yaml_rust2::{Yaml, YamlLoader};

fn binary(variable: &str) -> PathBuf {
    std::env::var_os(variable).unwrap_or_else(|| panic!("{variable} is not set: use tests/deploy/run")).into()
}

fn path(in_repository: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(in_repository)
}

fn read(in_repository: &str) -> String {
    std::fs::read_to_string(path(in_repository)).expect(in_repository)
}

fn documents(in_repository: &str) -> Vec<Yaml> {
    YamlLoader::load_from_str(&read(in_repository)).expect(in_repository)
}

/// Runs a command that must succeed, and gives what it printed.
#[track_caller]
fn run(command: &mut Command) -> String {
    let mut process = Process::spawn("a tool", command);
    assert!(process.wait_for_exit(PATIENCE).success(), "{command:?}");
    process.log()
}
