//! Takes an SDK application's state back, with its own `rollback` command.
//!
//! That command takes its height from CometBFT's databases, which end where Troupe took over. So it runs in a
//! temporary home, with links to the application's real files and new CometBFT databases that give the
//! height.

use std::os::unix::fs::symlink;
use std::path::Path;
use std::process::{Command, Stdio};
use std::{fs, io};

use troupe_messages::chain::State;
use troupe_store::CometData;

use crate::Error;
use crate::config::Config;
use crate::home::CHECK_PERMISSIONS;

const SETTINGS: [&str; 2] = ["config.toml", "app.toml"];

fn link_all_but(from: &Path, to: &Path, left_out: &[&str]) -> io::Result<()> {
    fs::create_dir_all(to)?;
    for entry in fs::read_dir(from.canonicalize()?)? {
        let entry = entry?;
        if !left_out.iter().any(|name| entry.file_name() == *name) {
            symlink(entry.path(), to.join(entry.file_name()))?;
        }
    }
    Ok(())
}

fn read_table(path: &Path) -> Result<toml::Table, Error> {
    let fix = "Check --home, and correct the file";
    let text = troupe_os::text::read(path).map_err(Error::at(path, fix))?;
    text.parse().map_err(|error: toml::de::Error| Error::at(path, fix)(error.message().to_owned()))
}

fn lay_out(config: &Config, home: &Path, db_dir: &Path) -> Result<(), Error> {
    let (real, own) = (config.home.join("config"), home.join("config"));
    let linked =
        link_all_but(&config.home, home, &["config"]).and_then(|()| link_all_but(&real, &own, &SETTINGS));
    linked.map_err(Error::at(home, CHECK_PERMISSIONS))?;
    let [mut node, mut application] =
        [read_table(&real.join(SETTINGS[0]))?, read_table(&real.join(SETTINGS[1]))?];
    // With no backend of its own, the application's database has the node's.
    if application.get("app-db-backend").and_then(toml::Value::as_str).is_none_or(str::is_empty) {
        application.extend(
            config.texts.get("db_backend").map(|backend| ("app-db-backend".into(), backend.clone().into())),
        );
    }
    node.insert("db_backend".into(), "goleveldb".into());
    node.insert("db_dir".into(), db_dir.to_string_lossy().into_owned().into());
    for (name, table) in SETTINGS.into_iter().zip([node, application]) {
        fs::write(own.join(name), table.to_string()).map_err(Error::at(&own, CHECK_PERMISSIONS))?;
    }
    Ok(())
}

/// Has `binary` take the application back to the last height of `state`.
pub(crate) fn roll_back(config: &Config, binary: &Path, state: &State) -> Result<(), Error> {
    let private = std::os::unix::fs::PermissionsExt::from_mode(0o700);
    let scratch = tempfile::Builder::new().prefix("troupe-").permissions(private).tempdir();
    let scratch = scratch.map_err(Error::at(&std::env::temp_dir(), CHECK_PERMISSIONS))?;
    let (home, db_dir) = (scratch.path().join("home"), scratch.path().join("cometbft"));
    lay_out(config, &home, &db_dir)?;
    CometData::open(&db_dir)?.write_rollback_target(state)?;

    let mut command = Command::new(binary);
    command.arg("rollback").arg("--home").arg(&home).stdin(Stdio::null());
    // The application's variables win over its files, and could lead it back to the real databases.
    for (name, _) in std::env::vars_os() {
        let text = name.to_string_lossy();
        if text.ends_with("_DB_DIR") || (text.ends_with("_DB_BACKEND") && !text.ends_with("_APP_DB_BACKEND"))
        {
            command.env_remove(&name);
        }
    }
    let output = command.output().map_err(Error::at(binary, "Check that it is executable"))?;
    if output.status.success() {
        return Ok(());
    }
    let printed = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    let said = printed.lines().rfind(|line| !line.trim().is_empty()).unwrap_or_default();
    let fix =
        "The node's data is unchanged. Check that the application is stopped, and has not pruned that height";
    Err(Error::at(binary, fix)(format!(
        "its rollback to height {} ended with {}: {said:.1000}",
        state.last_height, output.status
    )))
}
