//! Troupe peers and RPC servers as sources of light blocks and parameters.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::fmt;
use std::rc::Rc;
use std::time::Duration;

use bytes::Bytes;
use prost::Message as _;
use tokio::sync::oneshot;
use troupe_messages::chain::light::{LightBlock, Source};
use troupe_messages::chain::{Evidence, Height, Params};
use troupe_messages::peer::{Peer, PeerId};
use troupe_proto::comet::types as pb;

use crate::RpcClient;
use crate::proof::StateSource;
use crate::wire::{Answer, LIGHT, Message, Question};

const ANSWER_WITHIN: Duration = Duration::from_secs(10);
const EVIDENCE_CHANNEL: u8 = 0x38;
/// Parameters take a hundred bytes or so.
const MAX_PARAMS_BYTES: usize = 64 * 1024;

/// The questions that peers have yet to answer.
#[derive(Default)]
pub(crate) struct Questions {
    last_number: Cell<u64>,
    open: RefCell<BTreeMap<(PeerId, u64), oneshot::Sender<Bytes>>>,
}

impl Questions {
    pub(crate) fn answered(&self, peer: PeerId, answer: Answer) {
        if let Some(asker) = self.open.borrow_mut().remove(&(peer, answer.number)) {
            let _has_given_up = asker.send(answer.encoded);
        }
    }
}

#[derive(Clone)]
pub(crate) struct PeerSource {
    peer: Peer,
    questions: Rc<Questions>,
    /// Set after a timeout, so that a silent peer delays each proof only once.
    is_silent: Rc<Cell<bool>>,
}

impl PeerSource {
    pub(crate) fn new(peer: Peer, questions: Rc<Questions>) -> Self {
        Self { peer, questions, is_silent: Rc::default() }
    }

    async fn ask(&self, height: Height, wants_params: bool) -> Result<Bytes, String> {
        let silence = || format!("it did not answer within {ANSWER_WITHIN:?}");
        if self.is_silent.get() {
            return Err(silence());
        }
        let Questions { last_number, open } = &*self.questions;
        let number = last_number.get() + 1;
        let (asker, answer) = oneshot::channel();
        last_number.set(number);
        open.borrow_mut().retain(|_, asker| !asker.is_closed());
        open.borrow_mut().insert((self.peer.id(), number), asker);
        let question = Message::Question(Question { number, height, wants_params }).into_bytes();
        self.peer.try_send(LIGHT.id, question).map_err(|why| why.to_string())?;
        tokio::select! {
            Ok(encoded) = answer => match encoded.is_empty() {
                true => Err(format!("it lacks height {height}")),
                false => Ok(encoded),
            },
            () = self.peer.closed() => Err("it disconnected".into()),
            () = tokio::time::sleep(ANSWER_WITHIN) => {
                self.is_silent.set(true);
                Err(silence())
            }
        }
    }
}

impl fmt::Display for PeerSource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "peer {}", self.peer.id())
    }
}

impl Source for PeerSource {
    async fn light_block(&self, height: Option<Height>) -> Result<LightBlock, String> {
        LightBlock::decode(self.ask(height.unwrap_or(0), false).await?).map_err(|why| why.to_string())
    }

    async fn report(&self, evidence: Evidence) {
        let list = pb::EvidenceList { evidence: vec![evidence.to_proto()] };
        if let Err(why) = self.peer.try_send(EVIDENCE_CHANNEL, list.encode_to_vec()) {
            tracing::warn!(to = %self, %why, "cannot report the attack");
        }
    }
}

impl StateSource for PeerSource {
    const TELLS_LIVE_PRIORITIES: bool = true;

    async fn params(&self, height: Height) -> Result<Params, String> {
        let encoded = self.ask(height, true).await?;
        if encoded.len() > MAX_PARAMS_BYTES {
            return Err(format!("its parameters are over {MAX_PARAMS_BYTES} bytes"));
        }
        let params = pb::ConsensusParams::decode(encoded).map_err(|why| why.to_string())?;
        Params::from_proto(&params).map_err(|why| why.to_string())
    }
}

impl StateSource for RpcClient {
    async fn params(&self, height: Height) -> Result<Params, String> {
        self.consensus_params(height).await
    }
}
