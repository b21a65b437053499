//! The last verified block of each chain, from which the next is verified.

use std::io::Write;
use std::net::IpAddr;
use std::path::{Path, PathBuf};

use prost::Message;
use troupe_messages::chain::light::LightBlock;
use troupe_state_sync::RpcClient;

use super::{Result, at};
use crate::home::{CHECK_PERMISSIONS, is_absent};

pub(super) struct Trust {
    dir: PathBuf,
}

/// Whether the node is local, and so is presumably run by the user.
pub(super) fn is_on_this_machine(node: &RpcClient) -> bool {
    if node.to_string().starts_with("unix://") {
        return true;
    }
    let uri = node.to_string().parse::<hyper::Uri>().ok();
    let host = uri.as_ref().and_then(hyper::Uri::host).unwrap_or_default();
    host == "localhost" || host.trim_matches(['[', ']']).parse::<IpAddr>().is_ok_and(|ip| ip.is_loopback())
}

impl Trust {
    pub(super) fn in_home(home: &Path) -> Self {
        let is_usual = home.ends_with(".cometbft");
        Self { dir: if is_usual { home.with_file_name(".troupe-ledger") } else { home.join("ledger-trust") } }
    }

    /// The file for a chain. Its name is the chain id in hex, since an untrusted node chooses the id.
    pub(super) fn file(&self, chain_id: &str) -> PathBuf {
        self.dir.join(hex::encode(chain_id))
    }

    pub(super) fn load(&self, chain_id: &str) -> Result<Option<LightBlock>> {
        let path = self.file(chain_id);
        let fix = "Replace it, with --trust-height and --trust-hash";
        if is_absent(&path) {
            return Ok(None);
        }
        LightBlock::decode(std::fs::read(&path).map_err(at(&path, fix))?.into())
            .map(Some)
            .map_err(at(&path, fix))
    }

    /// Replaces the file atomically, since several commands may save at once.
    pub(super) fn save(&self, block: &LightBlock) -> Result<()> {
        let path = self.file(&block.header().chain_id);
        let write = || {
            std::fs::create_dir_all(&self.dir)?;
            let mut draft = tempfile::NamedTempFile::new_in(&self.dir)?;
            draft.write_all(&block.to_proto().encode_to_vec())?;
            draft.as_file().sync_all()?;
            draft.persist(&path).map(drop).map_err(|failure| failure.error)
        };
        write().map_err(at(&path, CHECK_PERMISSIONS))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_loopback_is_this_machine() {
        let is_local = |url: &str| is_on_this_machine(&url.parse().unwrap());
        assert!(["localhost:1", "tcp://127.0.0.2:1", "http://[::1]:1/a"].into_iter().all(is_local));
        assert!(!["localhost.test:1", "127.0.0.1@a.test:1", "192.0.2.1:1"].into_iter().any(is_local));
    }
}
