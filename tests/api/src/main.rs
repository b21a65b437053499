//! Reads rustdoc's JSON of a release, and prints a program that uses everything that `troupe-node` exports.
//!
//! The program names each path, field, variant, function and trait with its released type. So the compiler
//! decides whether a later commit still offers them, through whatever aliases and re-exports.

mod exports;
mod probes;
mod syntax;

use std::error::Error;
use std::path::PathBuf;

const HEADING: &str = "//! Written by tests/api/run. A released program is never changed.\n\
    #![allow(warnings)]\n#![cfg_attr(rustfmt, rustfmt::skip)]\nfn main() {}";

fn main() -> Result<(), Box<dyn Error>> {
    let folder: PathBuf = std::env::args_os().nth(1).ok_or("name the folder of rustdoc's JSON")?.into();
    let crates = exports::read_crates(&folder)?;
    let exports = exports::Exports::of(&crates, "troupe_node")?;
    println!("{HEADING}");
    for path in &exports.paths {
        println!("const _: () = {{ use {path}; }};");
    }
    for export in exports.items.values() {
        // A user cannot name a type of Troupe's that `troupe-node` does not export.
        let is_nameable = |probe: &String| !probe.replace("troupe_node", "").contains("troupe_");
        for probe in probes::of(&exports, export).into_iter().filter(is_nameable) {
            println!("const _: () = {{ {probe} }};");
        }
    }
    Ok(())
}
