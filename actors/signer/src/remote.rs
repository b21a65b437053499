//! Signing by another process, which dials this node and keeps its own record of what it has signed.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;
use std::{fmt, io};

use actix::{Actor, Context, Handler};
use futures_util::{StreamExt, stream};
use parking_lot::Mutex;
use tokio::sync::{Notify, mpsc};
use tokio::time::timeout;
use troupe_messages::chain::{PrivateKey, PublicKey};
use troupe_messages::signer::{Identity, SignRefusal, SignerMessage};
use troupe_proto::comet::privval::message::Sum;
use troupe_proto::comet::privval::{PingRequest, PubKeyRequest, SignProposalRequest, SignVoteRequest};
use troupe_runtime::{Fault, Life, Message, Reply, Stamp, because, spawn};

use crate::NoisePeer;
use crate::link::{Acceptor, Listener, SignerConnection};
use crate::{answers, files};

/// The timeout for a handshake, and for each answer.
const DEADLINE: Duration = Duration::from_secs(5);
/// Signers hang up after 5 seconds of silence.
const PING_INTERVAL: Duration = Duration::from_secs(3);
/// How long the current connection has to answer a ping when a new one arrives.
const LAST_CHANCE: Duration = Duration::from_secs(1);
const MAX_HANDSHAKES: usize = 16;
const MAX_REQUESTS: usize = 16;
/// Some signers refuse by hanging up. A request that ends this many connections counts as refused.
const BREAKS_PER_REFUSAL: u32 = 3;
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

/// The settings for a remote signer.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RemoteSettings {
    /// The chain.
    pub chain_id: String,
    /// The socket that the signer dials.
    pub listener: Listener,
    /// The key with which this node authenticates on TCP.
    pub node_key: PrivateKey,
    /// Caches the signer's public key, so that the node knows which validator it is before the signer
    /// connects.
    pub known_key_file: PathBuf,
    /// With this, a TCP connection is Noise, and only this signer is admitted.
    pub noise_peer: Option<NoisePeer>,
    first_arrival: FirstArrival,
}

/// Keeps the signer's first connection open across the restart that learning its key causes. CometBFT's
/// signer never redials after a hang-up.
#[derive(Clone, Default)]
struct FirstArrival(Arc<Mutex<Option<(SignerConnection, PublicKey)>>>);

impl fmt::Debug for FirstArrival {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("FirstArrival")
    }
}

impl RemoteSettings {
    /// Creates the settings, with no Noise peer.
    pub fn new(
        chain_id: impl Into<String>,
        listener: Listener,
        node_key: PrivateKey,
        known_key_file: PathBuf,
    ) -> Self {
        Self {
            chain_id: chain_id.into(),
            listener,
            node_key,
            known_key_file,
            noise_peer: None,
            first_arrival: FirstArrival::default(),
        }
    }
}

struct Waiting {
    request: SignerMessage,
    stamp: Option<Stamp>,
    /// How many connections have broken while this request was in flight.
    breaks: u32,
}

struct Shared {
    settings: RemoteSettings,
    key: Option<PublicKey>,
    /// A request stays until it is answered or abandoned.
    requests: RefCell<VecDeque<Waiting>>,
    has_requests: Notify,
}

/// Passes requests to a remote signer whenever one is connected, and checks every signature.
pub struct RemoteSigner {
    life: Life,
    shared: Rc<Shared>,
    acceptor: Option<Acceptor>,
}

impl RemoteSigner {
    /// Starts at once, with or without a signer.
    pub fn start(life: Life, settings: RemoteSettings) -> Result<Self, Fault> {
        let key = files::read_known_key(&settings.known_key_file)?;
        let acceptor = settings.listener.acceptor().map_err(|error| Fault::Crashed(error.to_string()))?;
        let shared = Shared { settings, key, requests: RefCell::default(), has_requests: Notify::new() };
        Ok(Self { life, shared: Rc::new(shared), acceptor: Some(acceptor) })
    }
}

impl Actor for RemoteSigner {
    type Context = Context<Self>;

    fn started(&mut self, ctx: &mut Context<Self>) {
        let settings = &self.shared.settings;
        // Log the node's libp2p peer id, which a Noise signer's configuration needs.
        let peer_id = settings.noise_peer.as_ref().map(|_| NoisePeer::of(&settings.node_key).to_string());
        tracing::info!(peer_id, "waiting for the remote signer");
        let (arrivals, newcomers) = mpsc::channel(1);
        spawn(ctx, Rc::clone(&self.shared).welcome(self.acceptor.take(), arrivals), |(), _, _| {});
        spawn(ctx, Rc::clone(&self.shared).serve(newcomers), |fault, actor, _| {
            actor.life.fail_in_order(fault)
        });
    }
}

impl Handler<SignerMessage> for RemoteSigner {
    type Result = ();

    fn handle(&mut self, message: SignerMessage, _: &mut Context<Self>) {
        if let SignerMessage::Identify { reply, .. } = message {
            return reply.send(Identity::without_past(self.shared.key.clone()));
        }
        let mut requests = self.shared.requests.borrow_mut();
        requests.retain(|waiting| !waiting.request.is_abandoned());
        if requests.len() < MAX_REQUESTS {
            requests.push_back(Waiting { request: message, stamp: troupe_runtime::current(), breaks: 0 });
            self.shared.has_requests.notify_one();
        }
    }
}

async fn exchange(link: &mut SignerConnection, request: Sum, deadline: Duration) -> io::Result<Sum> {
    timeout(deadline, link.exchange(request)).await?
}

fn unexpected() -> io::Error {
    io::Error::other("it answered another question")
}

async fn ping(link: &mut SignerConnection, deadline: Duration) -> io::Result<()> {
    let response = exchange(link, Sum::PingRequest(PingRequest {}), deadline).await?;
    if let Sum::PingResponse(_) = response { Ok(()) } else { Err(unexpected()) }
}

impl Shared {
    /// Runs handshakes concurrently, so that a silent caller cannot block the others.
    async fn welcome(
        self: Rc<Self>,
        acceptor: Option<Acceptor>,
        arrivals: mpsc::Sender<(SignerConnection, PublicKey)>,
    ) {
        let accept =
            |acceptor: Option<Acceptor>| async { Some((acceptor.as_ref()?.accept().await, acceptor)) };
        let greet = async |caller: io::Result<crate::link::Caller>| {
            let mut link =
                timeout(DEADLINE, caller?.greet(&self.settings.node_key, self.settings.noise_peer.as_ref()))
                    .await??;
            let key = self.ask_key(&mut link).await?;
            arrivals.send((link, key)).await.map_err(|_| io::Error::other("the node is stopping"))
        };
        let admit = |caller| async {
            if let Err(error) = greet(caller).await {
                tracing::warn!(%error, "refused a remote signer");
                tokio::time::sleep(ACCEPT_PAUSE).await;
            }
        };
        stream::unfold(acceptor, accept).for_each_concurrent(MAX_HANDSHAKES, admit).await;
    }

    async fn ask_key(&self, link: &mut SignerConnection) -> io::Result<PublicKey> {
        let request = Sum::PubKeyRequest(PubKeyRequest { chain_id: self.settings.chain_id.clone() });
        let Sum::PubKeyResponse(response) = exchange(link, request, DEADLINE).await? else {
            return Err(unexpected());
        };
        if let Some(error) = response.error {
            let chain_id = &self.settings.chain_id;
            return Err(io::Error::other(format!(
                "it says {:.500}; check that it signs for chain {chain_id:?}",
                error.description
            )));
        }
        let key = PublicKey::from_proto(response.pub_key.as_ref()).map_err(io::Error::other)?;
        match self.key.as_ref().filter(|known| **known != key) {
            None => Ok(key),
            Some(known) => Err(io::Error::other(format!(
                "it has the key of {}, but this node's signer had {}; to change keys, delete {} and restart the node",
                key.address(),
                known.address(),
                self.settings.known_key_file.display()
            ))),
        }
    }

    async fn serve(self: Rc<Self>, mut newcomers: mpsc::Receiver<(SignerConnection, PublicKey)>) -> Fault {
        let mut next = self.settings.first_arrival.0.lock().take();
        loop {
            let arrival = if next.is_some() { next.take() } else { newcomers.recv().await };
            let Some((mut link, key)) = arrival else { return Fault::Crashed("it stopped listening".into()) };
            if self.key.is_none() {
                // Everything after the signer restarts with it, and so learns which validator this is.
                let learnt = Fault::Unavailable(format!(
                    "learnt that the remote signer is validator {}",
                    key.address()
                ));
                let written = files::write_known_key(&self.settings.known_key_file, &key);
                *self.settings.first_arrival.0.lock() = Some((link, key));
                return written.map_or_else(Fault::from, |()| learnt);
            }
            tracing::info!(address = %key.address(), "the remote signer is connected");
            let error = loop {
                let outcome = tokio::select! {
                    biased;
                    waiting = self.next_request() => self.sign(&mut link, &key, waiting).await,
                    newcomer = newcomers.recv() => ping(&mut link, LAST_CHANCE).await.inspect_err(|_| next = newcomer),
                    () = tokio::time::sleep(PING_INTERVAL) => ping(&mut link, DEADLINE).await,
                };
                if let Err(error) = outcome {
                    break error;
                }
            };
            tracing::warn!(%error, "lost the remote signer");
        }
    }

    async fn next_request(&self) -> Waiting {
        loop {
            let next = self.requests.borrow_mut().pop_front();
            match next {
                Some(next) if !next.request.is_abandoned() => return next,
                Some(_) => {}
                None => self.has_requests.notified().await,
            }
        }
    }

    /// Sends one request to the signer. A refusal counts as an answer. If the connection breaks, the request
    /// is retried on the next one.
    async fn sign(&self, link: &mut SignerConnection, key: &PublicKey, waiting: Waiting) -> io::Result<()> {
        let Waiting { request, stamp, breaks } = waiting;
        let chain_id = self.settings.chain_id.clone();
        let question = match &request {
            SignerMessage::SignVote { vote, .. } => {
                Sum::SignVoteRequest(SignVoteRequest { vote: Some(vote.to_proto()), chain_id })
            }
            SignerMessage::SignProposal { proposal, .. } => Sum::SignProposalRequest(SignProposalRequest {
                proposal: Some(proposal.to_proto()),
                chain_id,
            }),
            _ => return Ok(()),
        };
        let response = exchange(link, question, DEADLINE).await;
        let chain_id = &self.settings.chain_id;
        because(stamp, || match (request, response) {
            (SignerMessage::SignVote { vote, reply, .. }, Ok(Sum::SignedVoteResponse(response))) => {
                pass_on(response.error.is_some(), answers::vote(vote, response, key, chain_id), reply)
            }
            (
                SignerMessage::SignProposal { proposal, reply, .. },
                Ok(Sum::SignedProposalResponse(response)),
            ) => {
                pass_on(response.error.is_some(), answers::proposal(proposal, response, key, chain_id), reply)
            }
            (request, response) => {
                let refusal =
                    || SignRefusal("the remote signer hangs up when it is asked this: see its log".into());
                match request {
                    _ if breaks + 1 < BREAKS_PER_REFUSAL => {
                        self.requests.borrow_mut().push_front(Waiting { request, stamp, breaks: breaks + 1 });
                    }
                    SignerMessage::SignVote { reply, .. } => reply.send(Err(refusal())),
                    SignerMessage::SignProposal { reply, .. } => reply.send(Err(refusal())),
                    _ => {}
                }
                Err(response.err().unwrap_or_else(unexpected))
            }
        })
    }
}

/// Passes the answer on, and fails the connection if its signature is invalid. Such a signer does not have
/// the key, and must not keep out one that does.
fn pass_on<T>(
    is_refusal: bool,
    signed: Result<T, SignRefusal>,
    reply: Reply<Result<T, SignRefusal>>,
) -> io::Result<()> {
    let forgery = signed.as_ref().err().filter(|_| !is_refusal).map(|why| io::Error::other(why.to_string()));
    reply.send(signed);
    forgery.map_or(Ok(()), Err)
}
