//! What is done to a store while no node runs: rolling back, and reading every record.

use troupe_messages::chain::Height;
use troupe_messages::store::{StoreError, StoreRead};
use troupe_os::files;
use troupe_proto::records::{RecordReader, RecordWriter};
use troupe_runtime::Fault;

use crate::segment::{self, Contents};
use crate::thin::held;
use crate::{DiskStore, open, refused, thin, unreadable, unwritable};

impl DiskStore {
    /// Takes the state back to after block `height`, and deletes the later blocks, but for the next if
    /// `keeps_next`. A crash on the way leaves the store at some height in between.
    pub fn roll_back(self, height: Height, keeps_next: bool) -> Result<(), Fault> {
        let (base, last) =
            (self.shared.tip.read().base, self.shared.state().map_or(0, |state| state.last_height));
        if !(base.max(1)..=last).contains(&height) {
            let held =
                if base > last { "no executed block".into() } else { format!("heights {base} to {last}") };
            return Err(Fault::halt(
                format!("cannot roll back to height {height}: the store holds {held}"),
                "Choose one that it holds, or run `troupe reset-state` and sync again",
            ));
        }
        let (Some(next), dir) = (self.shared.entry(height + 1)?, self.shared.dir.clone()) else {
            return Ok(());
        };
        drop(self);
        let path = next.path(&dir);
        let end = match next.body.filter(|_| !keeps_next) {
            Some(body) => body,
            None => {
                RecordReader::open(&path).and_then(|file| file.end_of(next.summary)).map_err(unreadable)?
            }
        };
        for later in open::list(&dir)?.1.into_iter().rev().take_while(|first| *first > next.segment) {
            let path = segment::path(&dir, later);
            files::remove(&path).map_err(refused(&path))?;
        }
        RecordWriter::open(&path, end).map(drop).map_err(unwritable)
    }

    /// Reads every record, and checks that the segments join up and that the index agrees with them.
    /// `progress` is told each height that it reaches.
    pub fn verify(&self, mut progress: impl FnMut(Height)) -> Result<(), Fault> {
        let dir = &self.shared.dir;
        let mut expected = self.shared.tip.read().floor;
        let (thin, whole) = open::list(dir)?;
        for first in thin.iter().chain(&whole).copied() {
            if first != expected {
                return Err(
                    StoreError(format!("no segment in {} holds height {expected}", dir.display())).into()
                );
            }
            let entries = match thin.binary_search(&first) {
                Ok(_) => thin::scan(dir, first)?,
                // The open segment may end in zeros.
                Err(_) => Contents::scan(&segment::path(dir, first), whole.last() != Some(&first))?.0.entries,
            };
            for entry in entries {
                if held(self.shared.entry(expected), expected)? != entry {
                    return Err(Fault::halt(
                        format!("{}/index.redb is wrong about height {expected}", dir.display()),
                        "Delete that file, and it is built again",
                    ));
                }
                expected += 1;
            }
            progress(expected.saturating_sub(1));
        }
        if self.shared.tip.read().open.as_ref().is_some_and(|open| expected < open.end_height()) {
            return Err(StoreError(format!(
                "the last segment in {} is damaged at height {expected}",
                dir.display()
            ))
            .into());
        }
        Ok(())
    }
}
