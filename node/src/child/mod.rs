//! Running the application as the node's child: `troupe start -- PROGRAM`.

mod command;
mod rollback;

use std::ffi::OsString;
use std::path::{Path, PathBuf};

pub(crate) use command::{ChildCommand, IGNORED_BY_THE_SDK};
pub(crate) use rollback::roll_back;
use tempfile::TempDir;
use troupe_abci::{Endpoint, Program, Upgrades};
use troupe_rpc::Listeners;

use crate::config::Config;
use crate::config::values::{AbciTransport, ProxyApp};
use crate::{Error, settings};

/// In the arguments of a program that is not an SDK application, this stands for its address.
const ADDRESS_PLACEHOLDER: &str = "{address}";
const ADDRESS_VARIABLE: &str = "ABCI_ADDRESS";
/// The longest directory path that leaves room for a socket's name within the system's limit.
const MAX_SOCKET_DIR_BYTES: usize = 85;

/// All that is set up for the child before the tree starts.
pub(crate) struct ChildSetup {
    pub(crate) program: Program,
    pub(crate) transport: AbciTransport,
    /// The RPC through which an SDK application serves REST and gRPC. Embedded, it calls the node
    /// directly, so it must not depend on the public RPC's address, certificate or limits.
    pub(crate) rpc: Option<(troupe_rpc::Settings, Listeners)>,
    _socket_dir: Option<TempDir>,
}

/// A private directory for the child's sockets. Go's clients parse a socket's path as a URL, so it must have
/// no special characters.
fn socket_dir(config: &Config) -> Result<(PathBuf, Option<TempDir>), Error> {
    let is_fit = |dir: &Path| {
        let bytes = dir.as_os_str().as_encoded_bytes();
        bytes.len() <= MAX_SOCKET_DIR_BYTES
            && bytes.iter().all(|byte| byte.is_ascii_alphanumeric() || b"/._-".contains(byte))
    };
    if let Some(dir) = config.admin_dir().canonicalize().ok().filter(|dir| is_fit(dir)) {
        return Ok((dir, None));
    }
    let parent = std::env::temp_dir();
    let fix = "Set TMPDIR to a short, plain path at which this user may write";
    let private = std::os::unix::fs::PermissionsExt::from_mode(0o700);
    let dir = tempfile::Builder::new()
        .prefix("troupe-")
        .permissions(private)
        .tempdir()
        .map_err(Error::at(&parent, fix))?;
    if !is_fit(dir.path()) {
        return Err(Error::at(&parent, fix)("it cannot hold the application's sockets"));
    }
    Ok((dir.path().to_owned(), Some(dir)))
}

impl ChildSetup {
    /// The admin socket's directory must exist.
    pub(crate) fn new(config: &Config, command: &ChildCommand) -> Result<Self, Error> {
        let (dir, _socket_dir) = socket_dir(config)?;
        let private = Endpoint::Unix(dir.join("abci.sock"));
        if command.sdk.is_none() {
            let program = other_program(config, command, private)?;
            return Ok(Self { program, transport: config.base.abci, rpc: None, _socket_dir });
        }
        if command.value("grpc-only", true).is_some_and(|value| value != "false") {
            return Err(Error::new(
                "with --grpc-only the application uses no node: run it without `troupe start`",
            ));
        }
        let (rpc_settings, rpc_address) =
            (settings::application_rpc(config), format!("unix://{}/rpc.sock", dir.display()));
        let listeners = Listeners::bind([&rpc_address], &rpc_settings).map_err(Error::new)?;
        let mut program = sdk_program(config, command, private);
        // These flags go last, so they override any that the operator gave.
        let address = program.endpoint.to_string();
        let flags = [
            "--with-comet=false",
            "--transport=socket",
            "--address",
            &address,
            "--rpc.laddr",
            &rpc_address,
            "--home",
        ];
        program.arguments.extend(flags.into_iter().map(OsString::from).chain([config.home.clone().into()]));
        Ok(Self {
            program,
            transport: AbciTransport::Socket,
            rpc: Some((rpc_settings, listeners)),
            _socket_dir,
        })
    }
}

fn sdk_program(config: &Config, command: &ChildCommand, endpoint: Endpoint) -> Program {
    let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty());
    let root = variable("DAEMON_HOME").map_or(config.home.clone(), PathBuf::from).join("cosmovisor");
    let name = variable("DAEMON_NAME").or_else(|| Some(command.path.file_name()?.to_owned()));
    let lists = command.values("unsafe-skip-upgrades", false);
    let skipped = lists.iter().filter_map(|list| list.to_str()).flat_map(|list| list.split(','));
    let skipped = skipped.filter_map(|height| height.trim().parse().ok()).collect();
    let mut program = Program::new(command.path.clone(), command.arguments.clone(), endpoint);
    program.upgrades = name.map(|name| Upgrades::new(root, name, &config.home, skipped));
    program
}

fn other_program(config: &Config, command: &ChildCommand, private: Endpoint) -> Result<Program, Error> {
    let endpoint = match &config.base.proxy_app {
        ProxyApp::Remote(_) if config.has_default_proxy_app => private,
        ProxyApp::Remote(address) => address.endpoint(),
        _ => {
            return Err(Error::new(
                "proxy_app names a built-in application, and another follows `--`. Remove one",
            ));
        }
    };
    let address = endpoint.to_string();
    let fill = |word: &OsString| {
        word.to_str().map_or(word.clone(), |text| text.replace(ADDRESS_PLACEHOLDER, &address).into())
    };
    let mut program =
        Program::new(command.path.clone(), command.arguments.iter().map(fill).collect(), endpoint);
    program.variables.push((ADDRESS_VARIABLE.into(), address));
    Ok(program)
}

/// The binary that an SDK application is run from when the node's highest block is at `stored`.
pub(crate) fn sdk_binary(config: &Config, stored: u64) -> Option<PathBuf> {
    let command = config.child.as_ref().filter(|command| command.sdk.is_some())?;
    Some(sdk_program(config, command, Endpoint::Unix(PathBuf::new())).binary_at(stored))
}
