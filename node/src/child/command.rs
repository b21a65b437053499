//! The command after `--`: which program it is, and what it says about the node's own settings.

use std::ffi::{OsStr, OsString};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use troupe_abci::GoBuild;
use troupe_messages::chain::Release;

use crate::Error;
use crate::config::flags::START_FLAGS;

/// The SDK ignores these two settings while it embeds CometBFT, so their values may be stale.
pub(crate) const IGNORED_BY_THE_SDK: [&str; 2] = ["proxy_app", "abci"];

/// The application's program and arguments, as the operator gave them.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ChildCommand {
    pub(crate) path: PathBuf,
    pub(crate) arguments: Vec<OsString>,
    /// Present if it is a Cosmos SDK application.
    pub(crate) sdk: Option<GoBuild>,
}

fn find_program(name: &OsStr) -> Option<PathBuf> {
    let can_run = |path: &PathBuf| {
        path.metadata().is_ok_and(|file| file.is_file() && file.permissions().mode() & 0o111 != 0)
    };
    if name.as_encoded_bytes().contains(&b'/') {
        return Some(name.into()).filter(can_run);
    }
    std::env::split_paths(&std::env::var_os("PATH")?).map(|dir| dir.join(name)).find(can_run)
}

impl ChildCommand {
    /// Gives `None` if there are no words.
    pub(crate) fn parse(words: &[OsString]) -> Result<Option<Self>, Error> {
        let Some((name, arguments)) = words.split_first() else { return Ok(None) };
        let missing = Error::at(Path::new(name), "Give its path after `--`, and check that it is executable");
        let path = find_program(name).ok_or_else(|| missing("there is no such program"))?;
        let build = GoBuild::read(&path).map_err(Error::at(&path, "Let this user read it"))?;
        if build.as_ref().is_some_and(GoBuild::is_cosmovisor) {
            let fix = "Name the chain's binary after `--`, as in `-- appd start`";
            return Err(Error::at(&path, fix)("Troupe takes Cosmovisor's place, and uses its directories"));
        }
        let command =
            Self { path, arguments: arguments.into(), sdk: build.filter(GoBuild::is_sdk_application) };
        if let Some(build) = &command.sdk {
            command.check_release(build)?;
        }
        Ok(Some(command))
    }

    fn check_release(&self, build: &GoBuild) -> Result<(), Error> {
        match build.cometbft_release() {
            Some(version) if Release::nearest(version).is_some() => Ok(()),
            other => {
                let found = other
                    .map_or("no release of CometBFT".into(), |[a, b, c]| format!("CometBFT v{a}.{b}.{c}"));
                let fix = "Troupe takes the place of v0.38 to v0.40, which Cosmos SDK v0.50 and later use";
                Err(Error::at(&self.path, fix)(format!("it is built on {found}")))
            }
        }
    }

    /// The values that an SDK application is given for a flag, in order.
    pub(crate) fn values(&self, name: &str, is_boolean: bool) -> Vec<&OsStr> {
        let flag = format!("--{name}");
        let mut values = Vec::new();
        let mut words = self.arguments.iter().filter(|_| self.sdk.is_some());
        while let Some(word) = words.next() {
            match word.as_encoded_bytes().strip_prefix(flag.as_bytes()) {
                Some([]) if is_boolean => values.push("true".as_ref()),
                Some([]) => values.extend(words.next().map(OsString::as_os_str)),
                Some([b'=', value @ ..]) => values.push(std::os::unix::ffi::OsStrExt::from_bytes(value)),
                _ => {}
            }
        }
        values
    }

    pub(crate) fn value(&self, name: &str, is_boolean: bool) -> Option<String> {
        Some(self.values(name, is_boolean).last()?.to_string_lossy().into_owned())
    }

    /// The flags that an SDK application would have passed to its embedded node, as keys and values.
    pub(crate) fn settings(&self) -> Vec<(String, String)> {
        let flags = START_FLAGS.iter().filter(|flag| !IGNORED_BY_THE_SDK.contains(&flag.name));
        let given = flags.filter_map(|flag| Some((flag.key?, self.value(flag.name, flag.is_boolean())?)));
        let level = self.value("log_level", false).filter(|level| !level.is_empty());
        // The SDK treats every format other than `json` as plain.
        let format = self
            .value("log_format", false)
            .map(|format| if format == "json" { format } else { "plain".into() });
        let logs = [("log_level", level), ("log_format", format)];
        let logs = logs.into_iter().filter_map(|(key, value)| Some((key, value?)));
        given.chain(logs).map(|(key, value)| (key.to_owned(), value)).collect()
    }

    /// The prefix of an SDK application's environment variables: its file name, after following symlinks.
    pub(crate) fn variable_prefix(&self) -> Option<String> {
        let file = self.sdk.as_ref().and_then(|_| self.path.canonicalize().ok())?;
        Some(format!("{}_", file.file_name()?.to_str()?.replace(['.', '-'], "_").to_uppercase()))
    }

    /// The home of an SDK application and so of the node. `ours` is the node's own `--home`, and
    /// `by_variable` what its variables say.
    pub(crate) fn home(
        &self,
        ours: Option<&PathBuf>,
        by_variable: Option<PathBuf>,
    ) -> Result<Option<PathBuf>, Error> {
        let variable =
            || std::env::var_os(format!("{}HOME", self.variable_prefix()?)).filter(|home| !home.is_empty());
        let flag = self.values("home", false).last().map(PathBuf::from);
        let real = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.to_owned());
        match (ours, flag) {
            (Some(ours), Some(theirs)) if real(ours) != real(&theirs) => Err(Error::new(format!(
                "the node's --home is {}, and the application's {}. They share one home, so give only one",
                ours.display(),
                theirs.display()
            ))),
            (Some(ours), _) => Ok(Some(ours.clone())),
            (None, _) if self.sdk.is_none() => Ok(None),
            (None, flag) => match flag
                .or_else(|| variable().map(PathBuf::from))
                .or(by_variable)
                .or_else(|| self.default_home())
            {
                None => Err(Error::at(&self.path, "Pass --home")("its help does not say where its home is")),
                home => Ok(home),
            },
        }
    }

    fn default_home(&self) -> Option<PathBuf> {
        let help = Command::new(&self.path).args(["start", "--help"]).stdin(Stdio::null()).output().ok()?;
        let help = String::from_utf8([help.stdout, help.stderr].concat()).ok()?;
        let line = help.lines().find(|line| line.trim_start().starts_with("--home "))?;
        let quoted = line.rsplit_once("(default ")?.1.trim_end().strip_suffix(')')?;
        serde_json::from_str::<String>(quoted).ok().map(PathBuf::from)
    }
}
