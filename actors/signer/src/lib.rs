//! Troupe's signers: one on CometBFT's key and state files, and one that asks another process.

mod answers;
mod files;
#[doc(hidden)]
pub mod fuzzing;
mod guard;
mod link;
mod remote;

use std::path::PathBuf;

pub use files::{FileError, key_json, read_key, read_state, read_state_of, write_blank_state, write_key};
pub use guard::SignState;
pub use link::Listener;
pub use remote::{RemoteSettings, RemoteSigner};
use troupe_messages::chain::PrivateKey;
use troupe_messages::signer::{Identity, SignerMessage};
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
}

/// Opens the signer as an actor. It blocks on the disk, so it should not share the main thread.
pub fn start(life: Life, settings: Settings) -> Result<SerialActor<FileSigner>, Fault> {
    let key = read_key(&settings.key_file)?;
    let state = read_state_of(&settings.state_file, &key.public_key())?;
    // A killed process may have renamed the file into place without making that durable.
    files::sync(&settings.state_file)?;
    Ok(SerialActor::new(life, FileSigner { settings, key, state }))
}

impl FileSigner {
    fn persisted<T>(
        &mut self,
        sign: impl FnOnce(&mut SignState, &PrivateKey, &str) -> T,
    ) -> Result<T, Fault> {
        let mut state = self.state.clone();
        let signed = sign(&mut state, &self.key, &self.settings.chain_id);
        if state != self.state {
            files::write_state(&self.settings.state_file, &state)?;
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
