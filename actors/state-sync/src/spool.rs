//! The files of a restore: the chunks that wait, and the marker that outlives a crash.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bytes::Bytes;
use prost::Message;
use troupe_messages::chain::{Commit, Invalid, State, required};
use troupe_os::files;
use troupe_proto::comet::{state, types};
use troupe_runtime::Fault;

use crate::Settings;
use crate::proof::Proof;

/// The state that the application is being brought to.
#[derive(Message)]
struct Marker {
    #[prost(message, optional, tag = "1")]
    state: Option<state::State>,
    #[prost(message, optional, tag = "2")]
    commit: Option<types::Commit>,
}

#[derive(Clone)]
pub(crate) struct Spool {
    marker: PathBuf,
    dir: PathBuf,
}

fn broken<E: std::fmt::Display>(path: &Path) -> impl Fn(E) -> Fault {
    move |error| Fault::halt(format!("{}: {error}", path.display()), "Check the disk and its free space")
}

fn unless_absent<T: Default>(outcome: io::Result<T>) -> io::Result<T> {
    outcome.or_else(|error| if error.kind() == ErrorKind::NotFound { Ok(T::default()) } else { Err(error) })
}

impl Spool {
    pub(crate) fn new(settings: &Settings) -> Self {
        Self { marker: settings.marker.clone(), dir: settings.chunk_dir.clone() }
    }

    /// Writes the marker. Call it before the application gets the first chunk of a snapshot.
    pub(crate) fn mark(&self, proof: &Proof) -> Result<(), Fault> {
        let marker = Marker { state: Some(proof.state.to_proto()), commit: Some(proof.commit.to_proto()) };
        files::replace(&self.marker, &marker.encode_to_vec(), 0o644).map_err(broken(&self.marker))
    }

    pub(crate) fn marked(&self) -> Result<Option<Proof>, Fault> {
        let decode = |bytes: Vec<u8>| -> Result<Proof, Invalid> {
            let Marker { state, commit } = Marker::decode(&bytes[..])?;
            Ok(Proof {
                state: Arc::new(State::from_proto(required(state, "the state")?)?),
                commit: Arc::new(Commit::from_proto(required(commit, "the commit")?)?),
            })
        };
        let bytes = unless_absent(fs::read(&self.marker).map(Some)).map_err(broken(&self.marker))?;
        bytes.map(decode).transpose().map_err(|why| {
            let cause = format!("{} is damaged: {why}", self.marker.display());
            Fault::halt(cause, "Delete it and the application's state, and start again")
        })
    }

    /// Removes the chunks and the marker.
    pub(crate) fn close(&self) -> Result<(), Fault> {
        self.clear()?;
        unless_absent(fs::remove_file(&self.marker)).map_err(broken(&self.marker))
    }

    pub(crate) fn clear(&self) -> Result<(), Fault> {
        unless_absent(fs::remove_dir_all(&self.dir)).map_err(broken(&self.dir))
    }

    fn path(&self, index: u32) -> PathBuf {
        self.dir.join(index.to_string())
    }

    pub(crate) fn put(&self, index: u32, bytes: &[u8]) -> Result<(), Fault> {
        fs::create_dir_all(&self.dir)
            .and_then(|()| fs::write(self.path(index), bytes))
            .map_err(broken(&self.dir))
    }

    pub(crate) fn get(&self, index: u32) -> Result<Bytes, Fault> {
        fs::read(self.path(index)).map(Bytes::from).map_err(broken(&self.dir))
    }

    pub(crate) fn remove(&self, index: u32) -> Result<(), Fault> {
        unless_absent(fs::remove_file(self.path(index))).map_err(broken(&self.dir))
    }
}
