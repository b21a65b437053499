//! What a Go program says about its own build: the modules in it, and their versions.

use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::FileExt;
use std::path::Path;

use prost::encoding::decode_varint;

const MAGIC: &[u8] = b"\xff Go buildinf:";
const HEADER_BYTES: usize = 32;
/// The flag, set since Go 1.18, that the Go version and the module list follow the header inline.
const TEXTS_FOLLOW: u8 = 2;
/// The linker puts a marker of this length on each side of the module list.
const MARKER_BYTES: usize = 16;
/// A multiple of the header's alignment of 16, so that the magic never spans two reads.
const CHUNK_BYTES: u64 = 1 << 20;
const SDK: &str = "github.com/cosmos/cosmos-sdk";
const COMETBFT: &str = "github.com/cometbft/cometbft";

/// The build information of a Go program.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct GoBuild {
    /// Lines of tab-separated fields, as `go version -m` prints them.
    modules: String,
}

impl GoBuild {
    /// Gives `None` for a program that is not written in Go.
    pub fn read(program: &Path) -> io::Result<Option<Self>> {
        let file = File::open(program)?;
        let mut chunk = Vec::new();
        let mut offset = 0;
        loop {
            chunk.clear();
            if (&file).take(CHUNK_BYTES).read_to_end(&mut chunk)? == 0 {
                return Ok(None);
            }
            // Try every match: any program that reads build information also contains the magic as a
            // constant.
            for place in memchr::memmem::find_iter(&chunk, MAGIC).filter(|place| place % 16 == 0) {
                let mut section = vec![0; CHUNK_BYTES as usize];
                let length = file.read_at(&mut section, offset + place as u64)?;
                if let Some(build) = Self::parse(&section[..length]) {
                    return Ok(Some(build));
                }
            }
            offset += chunk.len() as u64;
        }
    }

    fn parse(section: &[u8]) -> Option<Self> {
        let (header, mut rest) = section.split_at_checked(HEADER_BYTES)?;
        let mut text = || {
            let length = usize::try_from(decode_varint(&mut rest).ok()?).ok()?;
            rest.split_off(..length)
        };
        let (go_version, modules) = (text()?, text()?);
        let is_go =
            header[MAGIC.len() + 1] & TEXTS_FOLLOW != 0 && memchr::memmem::find(go_version, b"go1").is_some();
        let modules =
            modules.get(MARKER_BYTES..modules.len().checked_sub(MARKER_BYTES)?).filter(|_| is_go)?;
        Some(Self { modules: String::from_utf8_lossy(modules).into_owned() })
    }

    /// The version of the module's replacement, if it has one, and then the version that was required.
    fn versions(&self, module: &str) -> Vec<&str> {
        let mut rows = self.modules.lines().map(|line| line.split('\t').collect::<Vec<_>>());
        let Some(required) =
            rows.find(|row| matches!(row[..], ["mod" | "dep", name, _, ..] if name == module))
        else {
            return Vec::new();
        };
        let replacement = rows.next().filter(|row| row[0] == "=>").and_then(|row| row.get(2).copied());
        replacement.into_iter().chain([required[2]]).collect()
    }

    /// Whether the program is built on the Cosmos SDK, and can be a chain's application.
    pub fn is_sdk_application(&self) -> bool {
        !self.versions(SDK).is_empty() && !self.is_cosmovisor()
    }

    /// Whether it is Cosmovisor, which links the SDK but only starts another program.
    pub fn is_cosmovisor(&self) -> bool {
        let package = self.modules.lines().find_map(|line| line.strip_prefix("path\t"));
        package.is_some_and(|package| package.ends_with("/cosmovisor"))
    }

    /// The CometBFT release inside it, as major, minor and patch.
    ///
    /// A fork's own version is used if its major and minor match those of the release that it replaces.
    pub fn cometbft_release(&self) -> Option<[u64; 3]> {
        let releases: Vec<[u64; 3]> = self.versions(COMETBFT).into_iter().filter_map(release).collect();
        let required = releases.last()?;
        releases.iter().find(|release| release[..2] == required[..2]).copied()
    }
}

fn release(version: &str) -> Option<[u64; 3]> {
    let version = version.strip_prefix('v')?;
    let (numbers, suffix) = version.split_at(version.find(['-', '+']).unwrap_or(version.len()));
    let numbers: Option<Vec<u64>> = numbers.split('.').map(|number| number.parse().ok()).collect();
    let [major, minor, patch] = numbers?.try_into().ok()?;
    // A Go pseudo-version carries the patch number of the next release, so subtract one.
    Some([major, minor, patch.saturating_sub(suffix.starts_with("-0.").into())])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn release_of(rows: &str) -> Option<[u64; 3]> {
        GoBuild {
            modules: format!("path\tappd\ndep\t{COMETBFT}-db\tv0.14.1\th1:\ndep\t{COMETBFT}\t{rows}\n"),
        }
        .cometbft_release()
    }

    #[test]
    fn a_fork_counts_as_the_release_that_it_is_based_on() {
        assert_eq!(release_of("v0.38.21\th1:"), Some([0, 38, 21]));
        assert_eq!(release_of("v0.38.27-0.20260101000000-abcdef\th1:"), Some([0, 38, 26]));
        assert_eq!(release_of("v0.38.17\n=>\texample.org/fork\tv0.38.27-fork.2\th1:"), Some([0, 38, 27]));
        assert_eq!(release_of("v0.38.17\n=>\texample.org/fork\tv1.56.1\th1:"), Some([0, 38, 17]));
        assert_eq!(release_of("v0.39.2\n=>\t../cometbft\t(devel)"), Some([0, 39, 2]));
        assert_eq!(release_of("unknown"), None);
    }

    #[test]
    fn other_programs_and_cut_sections_have_no_build() {
        assert_eq!(GoBuild::read(&std::env::current_exe().unwrap()).unwrap(), None);
        let section = [MAGIC, &[8, 2], &[0; 16], b"\x06go1.26\x21", &[b'.'; 33]].concat();
        assert_eq!(GoBuild::parse(&section), Some(GoBuild { modules: ".".into() }));
        assert!((0..section.len()).all(|length| GoBuild::parse(&section[..length]).is_none()));
    }
}
