//! Chooses the binary after an upgrade, from the SDK's `upgrade-info.json` and Cosmovisor's directories.

use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};

use troupe_os::files;

/// Where in its home the SDK writes the plan, whatever `db_dir` says.
pub(crate) const UPGRADE_INFO: &str = "data/upgrade-info.json";

/// The upgrade that an SDK application last stopped for.
#[derive(PartialEq, Eq)]
pub(crate) struct UpgradePlan {
    pub(crate) name: String,
    pub(crate) height: u64,
}

impl UpgradePlan {
    /// Gives `None` for a file that is missing or malformed. The SDK refuses to start on the latter.
    pub(crate) fn read(file: &Path) -> Option<Self> {
        let plan: serde_json::Value = serde_json::from_str(&troupe_os::text::read(file).ok()?).ok()?;
        Some(Self { name: plan["name"].as_str()?.to_owned(), height: plan["height"].as_u64()? })
    }
}

/// Where the binaries of a chain's upgrades are.
#[derive(Clone, Debug)]
pub struct Upgrades {
    root: PathBuf,
    binary_name: OsString,
    home: PathBuf,
    skipped_heights: Vec<u64>,
}

/// What is to run at some height.
#[derive(Default)]
pub(super) struct Selection {
    /// `None` stands for the program on the command line.
    pub(super) binary: Option<PathBuf>,
    /// The upgrade's directory, if the `current` link does not lead there yet.
    pub(super) new_current: Option<PathBuf>,
    /// Where the binary of an upgrade that is due was not found.
    pub(super) missing: Option<PathBuf>,
}

/// Turns an upgrade's name into one path segment, escaped as in a URL.
fn directory_name(name: &str) -> String {
    let is_dots = name.bytes().all(|byte| byte == b'.');
    let escape = |byte: u8| match !is_dots && (byte.is_ascii_alphanumeric() || b"-_.~$&+=:@".contains(&byte))
    {
        true => char::from(byte).to_string(),
        false => format!("%{byte:02X}"),
    };
    name.bytes().map(escape).collect()
}

impl Upgrades {
    /// `root` is the `cosmovisor` directory, and `home` the application's.
    pub fn new(root: PathBuf, binary_name: OsString, home: &Path, skipped_heights: Vec<u64>) -> Self {
        Self { root, binary_name, home: home.to_owned(), skipped_heights }
    }

    pub(super) fn home(&self) -> &Path {
        &self.home
    }

    fn binary_in(&self, dir: &Path) -> PathBuf {
        self.root.join(dir).join("bin").join(&self.binary_name)
    }

    /// The upgrade for which a directory was made current.
    fn plan_in(&self, dir: &Path) -> Option<UpgradePlan> {
        UpgradePlan::read(&self.root.join(dir).join("upgrade-info.json"))
    }

    fn applies(&self, plan: &UpgradePlan, stored: u64) -> bool {
        plan.height <= stored && !self.skipped_heights.contains(&plan.height)
    }

    /// The binary that `current` leads to, unless its upgrade is skipped or has been rolled back.
    fn latest_applied(&self, stored: u64) -> Option<PathBuf> {
        let current = Path::new("current");
        // A node with no blocks may be about to restore a snapshot, so it follows the `current` link as it
        // is.
        let dir = if stored == 0 || self.plan_in(current).is_none_or(|plan| self.applies(&plan, stored)) {
            current.to_owned()
        } else {
            let dirs = std::fs::read_dir(self.root.join("upgrades")).into_iter().flatten().flatten();
            let applied = dirs.filter_map(|dir| {
                let dir = Path::new("upgrades").join(dir.file_name());
                Some((self.plan_in(&dir).filter(|plan| self.applies(plan, stored))?.height, dir))
            });
            applied.max().map_or_else(|| "genesis".into(), |(_, dir)| dir)
        };
        Some(self.binary_in(&dir)).filter(|binary| binary.is_file())
    }

    /// Selects the binary for a node whose highest block is at `stored`.
    pub(super) fn select(&self, stored: u64) -> Selection {
        let binary_in = |dir: &Path| self.binary_in(dir);
        let current = self.latest_applied(stored);
        // The operator may have pointed the link at a fixed binary for the same upgrade.
        let is_made = |plan: &UpgradePlan| {
            current.is_some() && self.plan_in(Path::new("current")).as_ref() == Some(plan)
        };
        let due = UpgradePlan::read(&self.home.join(UPGRADE_INFO));
        let Some(plan) = due.filter(|plan| self.applies(plan, stored) && !is_made(plan)) else {
            return Selection { binary: current, ..Selection::default() };
        };
        // Cosmovisor lowers the case unless it is told not to.
        let dirs = [plan.name.to_lowercase(), plan.name]
            .map(|name| Path::new("upgrades").join(directory_name(&name)));
        let Some(dir) = dirs.iter().find(|dir| binary_in(dir).is_file()) else {
            return Selection { binary: current, new_current: None, missing: Some(binary_in(&dirs[0])) };
        };
        let real = |dir: &Path| self.root.join(dir).canonicalize().ok();
        let new_current = (real(dir) != real(Path::new("current"))).then(|| dir.clone());
        Selection { binary: Some(binary_in(dir)), new_current, missing: None }
    }

    /// Leaves the directories as Cosmovisor would, so that it can take over again.
    pub(super) fn set_current(&self, dir: &Path) -> io::Result<()> {
        files::replace(
            &self.root.join(dir).join("upgrade-info.json"),
            &std::fs::read(self.home.join(UPGRADE_INFO))?,
            0o644,
        )?;
        let draft = self.root.join("current.tmp");
        files::remove(&draft)?;
        std::os::unix::fs::symlink(dir, &draft)?;
        files::rename(&draft, &self.root.join("current"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_cannot_leave_the_directory() {
        for (name, escaped) in [("v0.61+rc", "v0.61+rc"), ("../a b", "..%2Fa%20b"), ("..", "%2E%2E")] {
            assert_eq!(directory_name(name), escaped);
        }
    }

    #[test]
    fn an_upgrade_applies_from_its_height_and_stays_current_until_the_next() {
        let home = tempfile::tempdir().unwrap();
        let (root, info) = (home.path().join("cosmovisor"), home.path().join(UPGRADE_INFO));
        std::fs::create_dir(home.path().join("data")).unwrap();
        let upgrades = Upgrades::new(root.clone(), "appd".into(), home.path(), vec![30]);
        let plan = |name: &str, height: u64| {
            std::fs::write(&info, format!("{{\"name\":{name:?},\"height\":{height}}}")).unwrap()
        };
        let (v2, current) = (root.join("upgrades/v2/bin/appd"), root.join("current/bin/appd"));
        std::fs::create_dir_all(v2.parent().unwrap()).unwrap();
        std::fs::write(&v2, "").unwrap();
        assert_eq!(upgrades.select(10).binary, None);

        plan("V2", 10);
        assert_eq!((upgrades.select(9).binary, upgrades.select(10).binary), (None, Some(v2)));
        upgrades.set_current(&upgrades.select(10).new_current.unwrap()).unwrap();
        assert_eq!(upgrades.select(10).new_current, None);

        plan("v3", 20);
        let waiting = upgrades.select(20);
        assert_eq!(
            (waiting.binary, waiting.missing),
            (Some(current.clone()), Some(root.join("upgrades/v3/bin/appd")))
        );
        plan("v3", 30);
        assert_eq!((upgrades.select(30).binary, upgrades.select(30).missing), (Some(current), None));
    }

    #[test]
    fn the_link_is_followed_unless_its_upgrade_is_skipped_or_rolled_back() {
        let home = tempfile::tempdir().unwrap();
        let (root, info) = (home.path().join("cosmovisor"), home.path().join(UPGRADE_INFO));
        std::fs::create_dir(home.path().join("data")).unwrap();
        let skipping = |skipped| Upgrades::new(root.clone(), "appd".into(), home.path(), skipped);
        let upgrades = skipping(Vec::new());
        let install = |dir: &str, name: &str, height: u64| {
            std::fs::create_dir_all(root.join(dir).join("bin")).unwrap();
            std::fs::write(root.join(dir).join("bin/appd"), dir).unwrap();
            std::fs::write(&info, format!("{{\"name\":{name:?},\"height\":{height}}}")).unwrap();
            upgrades.set_current(Path::new(dir)).unwrap();
        };
        let chosen = |upgrades: &Upgrades, stored| {
            let selection = upgrades.select(stored);
            assert_eq!(selection.new_current, None);
            selection.binary.map_or_else(String::new, |binary| std::fs::read_to_string(binary).unwrap())
        };
        install("upgrades/v2", "v2", 10);
        install("upgrades/v3", "v3", 20);
        assert_eq!(
            [9, 10, 19, 20].map(|at| chosen(&upgrades, at)),
            ["", "upgrades/v2", "upgrades/v2", "upgrades/v3"]
        );
        assert_eq!(chosen(&skipping(vec![20]), 25), "upgrades/v2");

        install("upgrades/v3-mended", "v3", 20);
        assert_eq!(chosen(&upgrades, 25), "upgrades/v3-mended");
        std::fs::remove_file(&info).unwrap();
        assert_eq!([0, 25].map(|at| chosen(&upgrades, at)), ["upgrades/v3-mended"; 2]);
    }
}
