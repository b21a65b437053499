//! The genesis. Its file is parsed once, to learn where `app_state` lies, and then read a chunk at a time.

use std::fs::{self, File};
use std::io::{self, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Arc;
use std::time::SystemTime;

use parking_lot::Mutex;
use troupe_messages::chain::{Genesis, GenesisValidator, Height, Releases, Timestamp};
use troupe_messages::store::StoreReader;

use crate::error::{Error, Outcome};
use crate::render::chain;
use crate::settings::Settings;
use crate::workers::Workers;
use troupe_messages::json::Json;

const CHUNK_BYTES: u64 = 16 << 20;

/// The genesis file, as the routes serve it.
pub(crate) struct GenesisFile {
    /// The file may be larger than any block, so it does not share a worker with other routes.
    reader: Workers,
    /// It is `None` until a client asks.
    layout: Arc<Mutex<Option<Layout>>>,
}

/// The document that clients get is the head, then the application's state, then `}`.
struct Layout {
    head: Vec<u8>,
    /// The first height, if the file's time is zero and the chain's real start time is not yet in `head`.
    undated: Option<Height>,
    file: File,
    app_state: Range<u64>,
    /// The length and time of the file when it was parsed.
    version: (u64, SystemTime),
}

impl GenesisFile {
    pub(crate) fn new() -> Self {
        Self { reader: Workers::new(1), layout: Arc::default() }
    }

    /// Writes one chunk, or with `None` the whole document.
    pub(crate) async fn write(
        &self,
        settings: &Settings,
        store: &StoreReader,
        chunk: Option<u64>,
        out: &mut Json,
    ) -> Outcome {
        let path = settings.genesis_file.clone();
        let known = Arc::clone(&self.layout);
        let releases = settings.releases.clone();
        let store = Arc::clone(store);
        let write = move |out: &mut Json| {
            let version = fs::metadata(&path)
                .and_then(|file| Ok((file.len(), file.modified()?)))
                .map_err(unreadable)?;
            let mut known = known.lock();
            let layout = known.take().filter(|layout| layout.version == version);
            let layout = known.insert(
                layout.map_or_else(|| Layout::learn(&path, version, &releases), Ok).map_err(unreadable)?,
            );
            layout.date(&store)?;
            layout.write(chunk, out)
        };
        self.reader.write(out, write).await
    }
}

fn unreadable(error: io::Error) -> Error {
    Error::Internal(format!("the node cannot read its genesis file: {error}"))
}

impl Layout {
    fn learn(path: &Path, version: (u64, SystemTime), releases: &Releases) -> io::Result<Self> {
        let (mut file, text) = (File::open(path)?, troupe_os::text::read(path)?);
        let text_end = text.as_ptr().addr() + text.len();
        let (genesis, _) = Genesis::parse_with_warnings(text, releases).map_err(io::Error::other)?;
        let (state, mut first) = (&genesis.app_state, [0; 2]);
        file.read_exact_at(&mut first, 0)?;
        let is_utf8 = !first.contains(&0) && !first.contains(&0xFF);
        // The state is a slice of the text. Counting from the end passes over a byte order mark.
        let in_file =
            text_end.checked_sub(state.as_ptr().addr()).and_then(|back| version.0.checked_sub(back as u64));
        let start = match in_file.filter(|_| is_utf8) {
            _ if state.is_empty() => 0,
            Some(start) => start,
            None => {
                file = tempfile::tempfile()?;
                file.write_all(state).map(|()| 0)?
            }
        };
        let undated = (genesis.time == Timestamp::ZERO).then_some(genesis.initial_height);
        Ok(Self {
            head: head(&genesis, releases),
            undated,
            file,
            app_state: start..start + state.len() as u64,
            version,
        })
    }

    /// Replaces a zero time, once the store tells when the chain began.
    fn date(&mut self, store: &StoreReader) -> Outcome {
        let Some(first) = self.undated else { return Ok(()) };
        let unstarted =
            store.state().filter(|state| state.last_height == 0).map(|state| state.last_block_time);
        if let Some(time) = store.meta(first)?.map(|meta| meta.header.time).or(unstarted) {
            self.head.splice(..opening(Timestamp::ZERO).0.len(), opening(time).0);
            self.undated = None;
        }
        Ok(())
    }

    fn write(&self, chunk: Option<u64>, out: &mut Json) -> Outcome {
        let length = self.head.len() as u64 + (self.app_state.end - self.app_state.start) + 1;
        let total = length.div_ceil(CHUNK_BYTES);
        let read = |chunk: u64| {
            self.read(chunk * CHUNK_BYTES..length.min((chunk + 1) * CHUNK_BYTES)).map_err(unreadable)
        };
        match chunk {
            None if total > 1 => {
                return Err(Error::internal(
                    "genesis response is large, please use the genesis_chunked API instead",
                ));
            }
            None => out.open().key("genesis").raw(read(0)?).close(),
            // CometBFT gives the last index as the count.
            Some(chunk) if chunk >= total => {
                return Err(Error::Internal(format!("there are {} chunks, {chunk} is invalid", total - 1)));
            }
            Some(chunk) => out
                .open()
                .key("chunk")
                .long(chunk)
                .key("total")
                .long(total)
                .key("data")
                .base64(&read(chunk)?)
                .close(),
        };
        Ok(())
    }

    fn read(&self, span: Range<u64>) -> io::Result<Vec<u8>> {
        let mut data = vec![b'}'; (span.end - span.start) as usize];
        let head = self.head.get(span.start as usize..).unwrap_or_default();
        let (of_head, rest) = data.split_at_mut(head.len().min(CHUNK_BYTES as usize));
        of_head.copy_from_slice(&head[..of_head.len()]);
        let from = self.app_state.start + span.start.saturating_sub(self.head.len() as u64);
        let of_state = rest.len().min((self.app_state.end - from) as usize);
        self.file.read_exact_at(&mut rest[..of_state], from)?;
        Ok(data)
    }
}

fn opening(time: Timestamp) -> Json {
    let mut out = Json::default();
    out.open().key("genesis_time").with(time, chain::time);
    out
}

/// The document up to where the application's state begins.
fn head(genesis: &Genesis, releases: &Releases) -> Vec<u8> {
    let mut out = opening(genesis.time);
    out.key("chain_id").string(&genesis.chain_id);
    out.key("initial_height").long(genesis.initial_height);
    match genesis.proposer_time {
        None => out
            .key("consensus_params")
            .with((&genesis.params, releases.at(genesis.initial_height)), chain::params),
        Some(_) => out.key("consensus_params").raw(genesis.params_json().to_string()),
    };
    if !genesis.validators.is_empty() {
        out.key("validators").list(&genesis.validators, |out, GenesisValidator { validator, name, .. }| {
            out.open()
                .key("address")
                .hex(validator.address)
                .key("pub_key")
                .with(&validator.pub_key, chain::key);
            out.key("power").long(validator.power).key("name").string(name).close()
        });
    }
    out.key("app_hash").hex(&genesis.app_hash);
    if !genesis.app_state.is_empty() {
        out.key("app_state");
    }
    out.0
}
