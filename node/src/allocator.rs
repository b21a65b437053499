//! Keeps glibc from hoarding the buffers of old blocks.
//!
//! Left alone it comes to serve them from its heaps, which they fragment: a busy node then grows by megabytes
//! a minute. Safe Rust can set its thresholds only through the environment of a new program image.

use std::env;
use std::ffi::OsStr;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::Command;

const THRESHOLDS: [(&str, &str); 2] =
    [("MALLOC_MMAP_THRESHOLD_", "524288"), ("MALLOC_TRIM_THRESHOLD_", "4194304")];
/// glibc erases its own variables in a program that has capabilities, so they cannot mark the second run.
const MARK: &str = "TROUPE_ALLOCATOR_IS_SET";

/// This program by the path that it was called by, since a link's name is also the process's.
fn as_called(name: &OsStr) -> Option<PathBuf> {
    let program = env::current_exe().ok()?;
    // Started through the dynamic loader, the process's file is the loader.
    program.file_name().filter(|file| !file.as_encoded_bytes().starts_with(b"ld-"))?;
    let search = env::var_os("PATH").unwrap_or_default();
    let mut paths =
        [".".into()].into_iter().chain(env::split_paths(&search)).map(|dir: PathBuf| dir.join(name));
    let called = paths.find(|path| path.canonicalize().is_ok_and(|real| real == program));
    called.or_else(|| program.exists().then_some(program))
}

/// Replaces the process by itself with fixed thresholds, if it is to run a node and the operator has set none.
/// After a failure it must not go on, since its signals are no longer as they were.
pub(crate) fn settle() -> Result<(), String> {
    let runs_a_node = env::args_os().skip(1).any(|word| word == "start" || word == "node" || word == "run");
    let is_set = [MARK, THRESHOLDS[0].0, THRESHOLDS[1].0].iter().any(|name| env::var_os(name).is_some());
    let mut arguments = env::args_os();
    let name = arguments.next().filter(|_| runs_a_node && !is_set && cfg!(target_env = "gnu"));
    let Some((program, name)) = name.as_deref().and_then(as_called).zip(name) else { return Ok(()) };
    let error = Command::new(program).arg0(name).args(arguments).env(MARK, "1").envs(THRESHOLDS).exec();
    let [mmap, trim] = THRESHOLDS.map(|(name, value)| format!("{name}={value}"));
    Err(format!("cannot start again to set the allocator's thresholds: {error}. Set {mmap} and {trim}"))
}
