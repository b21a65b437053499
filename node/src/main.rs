//! The `troupe` command.

use std::process::ExitCode;

fn main() -> ExitCode {
    troupe_node::NodeBuilder::new().run_command_line()
}
