//! Opening the store, from wherever a crash left it.

use std::path::Path;

use parking_lot::RwLock;
use troupe_messages::chain::Height;
use troupe_os::files;
use troupe_proto::records::RecordWriter;
use troupe_runtime::Fault;

use crate::index::Index;
use crate::reader::{Reader, Tip};
use crate::segment::{self, Contents};
use crate::{Settings, check_format, refused, thin, unwritable};

/// The first heights of the thin segments, and of the whole ones after them.
pub(crate) fn list(dir: &Path) -> Result<(Vec<Height>, Vec<Height>), Fault> {
    let numbered = |extension| files::numbered(dir, extension).map_err(refused(dir));
    Ok((numbered(segment::THIN_EXTENSION)?, numbered(segment::EXTENSION)?))
}

/// Gives the read side, the open segment's file, and the first heights of the whole segments.
pub(crate) fn recover(settings: &Settings) -> Result<(Reader, Option<RecordWriter>, Vec<Height>), Fault> {
    check_format(&settings.dir)?;
    let dir = settings.dir.join("blocks");
    files::create_dir(&dir).map_err(refused(&dir))?;
    let index = Index::open(&dir.join("index.redb"))?;
    let (thin, mut whole) = list(&dir)?;
    for thinned in whole.extract_if(.., |first| thin.contains(first)) {
        let path = segment::path(&dir, thinned);
        files::remove(&path).map_err(refused(&path))?;
    }
    let mut tip = Tip::default();
    let mut file = None;
    if let Some((last, sealed)) = whole.split_last() {
        tip.base = whole[0];
        tip.floor = *thin.first().unwrap_or(&whole[0]);
        index.keep(tip.floor..*last)?;
        for first in thin {
            if index.entry(first)?.is_none_or(|entry| entry.body.is_some()) {
                index.add(first, &thin::scan(&dir, first)?)?;
            }
        }
        for first in sealed {
            if index.entry(*first)?.is_none() {
                index.add_segment(&Contents::scan(&segment::path(&dir, *first), true)?.0)?;
            }
        }
        let path = segment::path(&dir, *last);
        let (contents, end) = Contents::scan(&path, false)?;
        check_chain(&contents, settings)?;
        let (writer, torn) = RecordWriter::open(&path, end).map_err(unwritable)?;
        if torn > 0 {
            tracing::warn!(file = %path.display(), offset = end, bytes = torn, "cut off an unfinished write");
        }
        tip.open = Some(contents);
        file = Some(writer.with_zeros_ahead());
    }
    Ok((Reader { dir, index, tip: RwLock::new(tip) }, file, whole))
}

fn check_chain(open: &Contents, settings: &Settings) -> Result<(), Fault> {
    let (stored, wanted) = (&open.state.chain_id, &settings.chain_id);
    if stored == wanted || open.end_height() == open.state.initial_height {
        return Ok(());
    }
    Err(Fault::halt(
        format!("{} holds chain {stored:?}, but the genesis file names {wanted:?}", settings.dir.display()),
        "Put the right genesis file back, or run `troupe unsafe-reset-all` to start the new chain",
    ))
}
