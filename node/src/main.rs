//! The `troupe` command.

mod allocator;

use std::process::ExitCode;

fn main() -> ExitCode {
    if let Err(error) = allocator::settle() {
        eprintln!("Error: {error}");
        return ExitCode::FAILURE;
    }
    troupe_node::NodeBuilder::new().run_command_line()
}
