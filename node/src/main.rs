//! The `troupe` command.

fn main() -> std::process::ExitCode {
    troupe_node::NodeBuilder::new().run_command_line()
}
