//! The address book on disk: Troupe's own file, and CometBFT's, which is only read.

use std::io;
use std::net::{IpAddr, SocketAddr};
use std::path::Path;
use std::time::Duration;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use troupe_os::{files, text};

use crate::book::Entry;
use crate::core::Core;
use crate::settings::Settings;

const FORMAT: u32 = 1;
const MAX_FILE_BYTES: u64 = 64 * 1024 * 1024;

#[derive(Serialize, Deserialize, PartialEq)]
pub(crate) struct Saved {
    format: u32,
    addresses: Vec<SavedAddress>,
    standings: Vec<SavedStanding>,
}

#[derive(Serialize, Deserialize, PartialEq)]
struct SavedAddress {
    id: String,
    address: SocketAddr,
    source: IpAddr,
    proven: bool,
    failures: u32,
}

#[derive(Serialize, Deserialize, PartialEq)]
struct SavedStanding {
    id: String,
    score: i32,
    /// In Unix seconds.
    banned_until: u64,
}

#[derive(Deserialize)]
struct CometBook {
    addrs: Option<Vec<serde_json::Value>>,
}

#[derive(Deserialize)]
struct CometEntry {
    addr: CometAddress,
    #[serde(default)]
    last_success: String,
}

#[derive(Deserialize)]
struct CometAddress {
    id: String,
    ip: IpAddr,
    port: u16,
}

impl Saved {
    pub(crate) fn of(core: &Core) -> Self {
        let addresses = core.book.entries.iter().map(|(id, entry)| SavedAddress {
            id: id.to_string(),
            address: entry.socket,
            source: entry.source,
            proven: entry.is_proven,
            failures: entry.failures,
        });
        let standings = core.scores.0.iter().map(|(id, standing)| SavedStanding {
            id: id.to_string(),
            score: standing.score,
            banned_until: standing.banned_until.as_secs(),
        });
        Self { format: FORMAT, addresses: addresses.collect(), standings: standings.collect() }
    }

    pub(crate) fn write(&self, path: &Path) -> io::Result<()> {
        if let Some(dir) = path.parent().filter(|dir| !dir.as_os_str().is_empty()) {
            files::create_dir(dir)?;
        }
        files::replace(path, &serde_json::to_vec_pretty(self)?, 0o600)
    }

    fn restore(self, core: &mut Core) -> io::Result<()> {
        if self.format != FORMAT {
            return Err(io::Error::other(format!(
                "it has format {}, and this version reads {FORMAT}",
                self.format
            )));
        }
        for SavedAddress { id, address, source, proven, failures } in self.addresses {
            if let Ok(id) = id.parse() {
                core.remember(id, Entry { is_proven: proven, failures, ..Entry::new(address, source) });
            }
        }
        for SavedStanding { id, score, banned_until } in self.standings {
            if let Ok(id) = id.parse() {
                core.scores.add(id, score);
                core.scores.ban(id, Duration::from_secs(banned_until));
            }
        }
        Ok(())
    }
}

/// Reads what it can into `core`. Addresses can be learned again, so no fault here stops the node.
pub(crate) fn load(settings: &Settings, core: &mut Core) {
    let modified = |path: &Path| path.metadata().and_then(|metadata| metadata.modified()).ok();
    let mut saved_at = None;
    if let Some(path) = settings.book_file.as_deref().filter(|path| path.exists()) {
        match read::<Saved>(path).and_then(|saved| saved.restore(core)) {
            Ok(()) => saved_at = modified(path),
            Err(error) => {
                let aside = path.with_extension("unreadable");
                let kept = if std::fs::rename(path, &aside).is_ok() { &aside } else { path };
                tracing::warn!(file = %kept.display(), %error, "cannot read the address book; starting a new one");
            }
        }
    }
    if let Some(path) = settings.addr_book_file.as_deref().filter(|path| modified(path) > saved_at) {
        match read(path) {
            Ok(book) => import(book, core),
            Err(error) => {
                tracing::warn!(file = %path.display(), %error, "cannot read CometBFT's address book; going without it");
            }
        }
    }
}

fn read<T: DeserializeOwned>(path: &Path) -> io::Result<T> {
    if path.metadata()?.len() > MAX_FILE_BYTES {
        return Err(io::Error::other("it is larger than 64 MiB"));
    }
    Ok(serde_json::from_str(&text::read(path)?)?)
}

fn import(book: CometBook, core: &mut Core) {
    let entries = book.addrs.into_iter().flatten().filter_map(|entry| serde_json::from_value(entry).ok());
    for CometEntry { addr, last_success } in entries {
        if let Some(id) = addr.id.parse().ok().filter(|id| !core.book.entries.contains_key(id)) {
            // Go writes "never" as the year 1.
            let is_proven = !last_success.is_empty() && !last_success.starts_with("0001-");
            let socket = SocketAddr::new(addr.ip.to_canonical(), addr.port);
            core.remember(id, Entry { is_proven, ..Entry::new(socket, socket.ip()) });
        }
    }
}

#[cfg(test)]
mod tests {
    use troupe_messages::peer::PeerId;

    use super::*;

    fn loaded(settings: &Settings) -> Core {
        let mut core = Core::new(settings.clone(), PeerId([0; 20]), 0);
        load(settings, &mut core);
        core
    }

    #[test]
    fn books_are_imported_kept_and_survived() -> io::Result<()> {
        let dir = tempfile::tempdir()?;
        let (comet, own) = (dir.path().join("addrbook.json"), dir.path().join("data/peers.json"));
        let settings = Settings {
            addr_book_file: Some(comet.clone()),
            book_file: Some(own.clone()),
            ..Settings::default()
        };
        let (id, banned) = (PeerId([1; 20]), PeerId([2; 20]));
        let text = format!(
            "\u{feff}{{\"key\":\"ab\",\r\n\"addrs\":[null,{{\"addr\":{{\"id\":\"{id}\",\"ip\":\"203.0.113.1\",\
             \"port\":26656}},\"buckets\":[3],\"last_success\":\"2024-01-01T00:00:00Z\"}}]}}"
        );
        std::fs::write(&comet, &text)?;
        let mut core = loaded(&settings);
        assert!(core.book.entries[&id].is_proven);

        core.scores.ban(banned, Duration::from_secs(99));
        Saved::of(&core).write(&own)?;
        assert_eq!(std::fs::read_to_string(&comet)?, text);
        std::fs::write(&comet, "{")?;
        let again = loaded(&settings);
        assert_eq!(again.book.entries, core.book.entries);
        assert!(again.scores.is_banned(banned, Duration::from_secs(98)));

        std::fs::write(&own, "{\"format\":")?;
        assert!(loaded(&settings).book.entries.is_empty());
        assert_eq!(std::fs::read_to_string(own.with_extension("unreadable"))?, "{\"format\":");
        Ok(())
    }
}
