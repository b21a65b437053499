//! `troupe debug dump`: what a node is doing, in one archive without its secrets.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use troupe_admin::Request;
use troupe_diagnose::{Names, read_small_genesis};
use troupe_history::History;
use troupe_messages::chain::{Genesis, Timestamp};
use troupe_proto::http::Client;
use troupe_proto::records;
use troupe_trace::Snapshot;
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use super::say;
use crate::Error;
use crate::config::Config;
use crate::config::address::Address;
use crate::home::CHECK_PERMISSIONS;

const ANSWER_WITHIN: Duration = Duration::from_secs(15);
const MAX_ANSWER_BYTES: usize = 256 << 20;
/// The most bytes taken from each folder of the history.
const HISTORY_BYTES: u64 = 16 << 20;
const ROUTES: [(&str, &str); 3] = [
    ("status", "status.json"),
    ("net_info", "net_info.json"),
    ("dump_consensus_state", "consensus_state.json"),
];

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Write archives of the node's status, peers, consensus state and log, latest messages and history
    Dump {
        /// Where the archives go
        directory: PathBuf,
        /// Seconds between archives
        #[arg(long, default_value_t = 30, value_parser = clap::value_parser!(u32).range(1..))]
        frequency: u32,
        /// Write one archive, and end
        #[arg(long)]
        once: bool,
        /// Also take the history of this height, however long ago it was
        #[arg(long, value_name = "N")]
        height: Option<u64>,
        /// The node's RPC, if it is not the home's rpc.laddr
        #[arg(long, value_name = "ADDRESS")]
        rpc_laddr: Option<String>,
    },
}

impl Command {
    pub(super) fn settings(&self) -> Vec<(String, String)> {
        let Self::Dump { rpc_laddr, .. } = self;
        rpc_laddr.iter().map(|address| ("rpc.laddr".to_owned(), address.clone())).collect()
    }

    pub(super) fn run(&self, config: &Config) -> Result<(), Error> {
        let Self::Dump { directory, frequency, once, height, .. } = self;
        troupe_os::files::create_dir(directory).map_err(Error::at(directory, CHECK_PERMISSIONS))?;
        loop {
            let path = directory.join(format!("{}.zip", Timestamp::now()));
            let missing =
                write_archive(config, &path, *height).map_err(Error::at(&path, CHECK_PERMISSIONS))?;
            missing.iter().for_each(|line| say(super::escape_controls(line)));
            say(format!("Wrote {}", path.display()));
            if *once {
                return Ok(());
            }
            std::thread::sleep(Duration::from_secs((*frequency).into()));
        }
    }
}

/// Writes the archive, and returns what had to be left out: a node in trouble may not answer every request.
fn write_archive(config: &Config, path: &Path, height: Option<u64>) -> io::Result<Vec<String>> {
    let mut archive = ZipWriter::new(File::options().write(true).create_new(true).mode(0o600).open(path)?);
    let mut missing = Vec::new();
    let mut add = |name: &str, contents: io::Result<Vec<u8>>| match contents {
        Ok(contents) => {
            archive.start_file(name, SimpleFileOptions::default())?;
            archive.write_all(&contents)
        }
        Err(error) => {
            missing.push(format!("Left out {name}: {error}"));
            Ok(())
        }
    };
    add("version.json", Ok(super::version(true).into_bytes()))?;
    let is_secret = |key: &str| key == "tx_index.psql-conn" || key.starts_with("plugins.");
    let hides_password = |key: &str, text: &str| {
        (text.contains("://") || key == "statesync.rpc_servers") && text.contains(['@', '?'])
    };
    let settings = config.texts.iter().filter(|(key, text)| !is_secret(key) && !hides_password(key, text));
    add(
        "settings.txt",
        Ok(settings.map(|(key, text)| format!("{key} = {text}\n")).collect::<String>().into_bytes()),
    )?;
    for (route, name) in ROUTES {
        add(name, get(config.rpc.laddr.first(), route))?;
    }
    let everything = Request::Snapshot { messages_from: Some(0), consensus: true };
    let snapshot = troupe_admin::ask::<Snapshot>(&config.admin_dir(), &everything).map_err(io::Error::other);
    add("flight/now.json", snapshot.and_then(|snapshot| Ok(serde_json::to_vec(&snapshot)?)))?;
    // `replay` needs only the chain's choice of timestamps, and the application's state can be huge.
    if let Some(genesis) = read_small_genesis(&config.base.genesis_file) {
        add("genesis.json", Ok(without_state(genesis)))?;
    }

    add(
        troupe_history::NAMES_FILE,
        serde_json::to_vec(&Names::of_home(&super::diagnose::home(config))).map_err(io::Error::other),
    )?;
    let history = History::new(config.history_dir()).files_to_share(HISTORY_BYTES, height);
    let history = history.into_iter().map(|file| Path::new("history").join(file));
    let data = config.data_dir();
    for file in
        ["flight", "wal"].into_iter().flat_map(|folder| files_under(&data, Path::new(folder))).chain(history)
    {
        let (path, is_log) = (data.join(&file), file.extension().is_some_and(|it| it == "wal"));
        add(
            &file.to_string_lossy(),
            if is_log { records::read_while_written(&path) } else { fs::read(path) },
        )?;
    }
    archive.start_file("missing.txt", SimpleFileOptions::default())?;
    archive.write_all(missing.join("\n").as_bytes())?;
    archive.finish()?.sync_all().map(|()| missing)
}

fn without_state(mut genesis: Genesis) -> Vec<u8> {
    genesis.app_state = Default::default();
    genesis.to_json().into_bytes()
}

/// The files in a folder of `base` and in its folders, relative to `base`.
fn files_under(base: &Path, folder: &Path) -> Vec<PathBuf> {
    let files = |entry: fs::DirEntry| {
        let path = folder.join(entry.file_name());
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) { files_under(base, &path) } else { vec![path] }
    };
    fs::read_dir(base.join(folder)).into_iter().flatten().flatten().flat_map(files).collect()
}

fn get(address: Option<&Address>, route: &str) -> io::Result<Vec<u8>> {
    let address = address.ok_or_else(|| io::Error::other("rpc.laddr is empty"))?;
    let client = address.to_string().parse().and_then(Client::new).map_err(io::Error::other)?;
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let answer = runtime.block_on(client.get(route, (ANSWER_WITHIN, MAX_ANSWER_BYTES)));
    Ok(answer.map_err(io::Error::other)?.1.into())
}
