//! A node with an application of its own, as a user would write it.

use troupe_node::{Application, NodeBuilder};

struct AcceptAll;

impl Application for AcceptAll {}

fn main() -> std::process::ExitCode {
    NodeBuilder::new().application(|_data_dir| Ok(AcceptAll)).run_command_line()
}
