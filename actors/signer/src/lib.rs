//! Troupe's signers: one on CometBFT's key and state files, and one that asks another process.

mod answers;
mod files;
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub mod fuzzing;
mod guard;
mod link;
mod noise;
mod remote;

use std::path::PathBuf;

pub use files::{FileError, key_json, read_key, read_state, read_state_of, write_blank_state, write_key};
pub use guard::SignState;
pub use link::Listener;
pub use noise::NoisePeer;
pub use remote::{RemoteSettings, RemoteSigner};
use troupe_messages::chain::PrivateKey;
use troupe_messages::signer::{Identity, SignRefusal, SignerMessage};
use troupe_runtime::{Fault, Life, Serial, SerialActor};

/// What the signer signs with, and for.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The chain.
    pub chain_id: String,
    /// `priv_validator_key.json`.
    pub key_file: PathBuf,
    /// `priv_validator_state.json`.
    pub state_file: PathBuf,
}

impl Settings {
    /// Names the chain and the two files.
    pub fn new(
        chain_id: impl Into<String>,
        key_file: impl Into<PathBuf>,
        state_file: impl Into<PathBuf>,
    ) -> Self {
        Self { chain_id: chain_id.into(), key_file: key_file.into(), state_file: state_file.into() }
    }
}

/// Signs with a key from a file, and releases no signature before the state file has it.
pub struct FileSigner {
    settings: Settings,
    key: PrivateKey,
    state: SignState,
    /// The file that this run has made durable. An earlier run may have ended on a sync that failed.
    wrote: Option<files::FileId>,
}

/// Opens the signer as an actor. It blocks on the disk, so it should share a thread only with consensus.
pub fn start(life: Life, settings: Settings) -> Result<SerialActor<FileSigner>, Fault> {
    let key = read_key(&settings.key_file)?;
    let state = read_state_of(&settings.state_file, &key.public_key())?;
    // A killed process may have written the file without making that durable.
    files::sync(&settings.state_file)?;
    Ok(SerialActor::new(life, FileSigner { settings, key, state, wrote: None }))
}

impl FileSigner {
    fn persisted<T>(
        &mut self,
        sign: impl FnOnce(&mut SignState, &PrivateKey, &str) -> Result<T, SignRefusal>,
    ) -> Result<Result<T, SignRefusal>, Fault> {
        let mut state = self.state.clone();
        let signed = sign(&mut state, &self.key, &self.settings.chain_id);
        if state != self.state || (signed.is_ok() && self.wrote.is_none()) {
            let write = || files::update_state(&self.settings.state_file, self.wrote.take(), &state);
            self.wrote = Some(troupe_runtime::wait_for_disk("SyncSignState", write)?);
            self.state = state;
        }
        Ok(signed)
    }
}

impl Serial<SignerMessage> for FileSigner {
    async fn handle(&mut self, message: SignerMessage) -> Result<(), Fault> {
        match message {
            SignerMessage::Identify { reply, .. } => {
                reply.send(Identity::new(self.key.public_key(), self.state.last_signed()))
            }
            SignerMessage::SignVote { vote, reply, .. } => {
                reply.send(self.persisted(|state, key, chain_id| state.sign_vote(key, chain_id, vote))?);
            }
            SignerMessage::SignProposal { proposal, reply, .. } => {
                reply.send(
                    self.persisted(|state, key, chain_id| state.sign_proposal(key, chain_id, proposal))?,
                );
            }
            _ => {}
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use troupe_messages::chain::{KeyKind, Vote, VoteKind};

    use super::*;

    #[test]
    fn the_first_signature_of_a_run_is_written_anew_even_if_it_repeats_the_last() {
        let dir = tempfile::tempdir().unwrap();
        let (key, mut state) = (PrivateKey::generate(KeyKind::Ed25519), SignState::default());
        let vote = Vote::new(VoteKind::Prevote, 1, 0, None);
        state.sign_vote(&key, "chain", vote.clone()).unwrap();
        let path = dir.path().join("state.json");
        let mut signer = FileSigner { settings: Settings::new("chain", "", &path), key, state, wrote: None };
        signer.persisted(|state, key, chain_id| state.sign_vote(key, chain_id, vote)).unwrap().unwrap();
        assert_eq!(read_state(&path).unwrap(), signer.state);
    }
}
