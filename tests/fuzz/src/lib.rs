//! What the targets share. They are started by `tests/fuzz/run`, which sets the two variables.

use std::path::PathBuf;
use std::sync::LazyLock;

use troupe_node::fuzzing::Target;

static SCRATCH: LazyLock<PathBuf> = LazyLock::new(|| directory("FUZZ_SCRATCH"));

fn directory(variable: &str) -> PathBuf {
    std::env::var_os(variable).unwrap_or_else(|| panic!("{variable} is not set: use tests/fuzz/run")).into()
}

/// Writes the target's seeds into its corpus, which libFuzzer reads next.
pub fn sow(target: Target) {
    for (number, seed) in target.seeds(&SCRATCH).into_iter().enumerate() {
        std::fs::write(directory("FUZZ_CORPUS").join(format!("seed-{number}")), seed).expect("a corpus");
    }
}

/// Tries one input.
pub fn run(target: Target, input: &[u8]) {
    target.run(input, &SCRATCH);
}
