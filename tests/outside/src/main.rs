//! A node of someone else's making: its own mempool, event bus and peer channel.

#[expect(dead_code, reason = "an example, whose main is not called")]
mod add;
#[expect(dead_code, reason = "an example, whose main is not called")]
mod replace;

fn main() -> std::process::ExitCode {
    replace::node().add(add::crier()).run_command_line()
}
