//! A running RPC actor, a chain in memory, and a client.

use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use serde_json::{Value, json};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;
use troupe_messages::abci::types::{self, ExecTxResult, ResponseFinalizeBlock};
use troupe_messages::chain::{
    Block, BlockMeta, Commit, Genesis, GenesisValidator, Hash, Height, Params, PublicKey, State, Timestamp,
    Tx, ValidatorSet,
};
use troupe_messages::event_bus::{AppliedBlock, Event, EventBusMessage, Interest};
use troupe_messages::roles::Roles;
use troupe_messages::router::RouterMessage;
use troupe_messages::signer::{Identity, SignerMessage};
use troupe_messages::store::{Found, StoreMessage, StoreRead};
use troupe_rpc::{Listeners, RpcActor, Settings};
use troupe_runtime::{Budget, Capacity, Child, Idle, Mailbox, Strategy, Supervisor, Tree};

pub const KEY: PublicKey = PublicKey::Ed25519([7; 32]);

pub fn genesis() -> Genesis {
    Genesis::new("chain", Timestamp::from_unix_nanos(5), vec![GenesisValidator::new(KEY, 10, "one")])
}

#[derive(Default)]
pub struct Chain {
    pub state: Mutex<Option<Arc<State>>>,
    blocks: Mutex<Vec<Arc<AppliedBlock>>>,
}

impl Chain {
    /// Stores a block without executing it. Each transaction's result has its index in an event.
    pub fn store(&self, txs: Vec<Vec<u8>>) -> Arc<AppliedBlock> {
        let initial = || State::initial(&genesis(), 1, &Default::default()).unwrap().into();
        let state = Arc::clone(self.state.lock().get_or_insert_with(initial));
        let result = |index: usize| {
            let attribute = types::EventAttribute { key: "n".into(), value: index.to_string(), index: true };
            let events = vec![types::Event { r#type: "app".into(), attributes: vec![attribute] }];
            ExecTxResult { events, gas_used: 3, ..Default::default() }
        };
        let results =
            ResponseFinalizeBlock { tx_results: (0..txs.len()).map(result).collect(), ..Default::default() };
        let header = state.next_header(KEY.address(), None, &Default::default());
        let block = Block::new(header, txs.into_iter().map(Tx::new).collect(), Vec::new(), None);
        let after = state.after(&block, &results).unwrap();
        let applied = Arc::new(AppliedBlock::new(block.into(), results.into(), after.into()));
        self.blocks.lock().push(Arc::clone(&applied));
        applied
    }

    fn at<T>(&self, height: Height, read: impl Fn(&AppliedBlock) -> T) -> Found<T> {
        Ok(self
            .blocks
            .lock()
            .iter()
            .find(|applied| applied.block.height() == height)
            .map(|applied| read(applied)))
    }
}

fn commit_of(applied: &AppliedBlock) -> Commit {
    Commit::from_votes(applied.block.height(), 0, applied.block.id(), [None])
}

impl StoreRead for Chain {
    fn state(&self) -> Option<Arc<State>> {
        self.state.lock().clone()
    }
    fn block_range(&self) -> Option<(Height, Height)> {
        self.blocks.lock().last().map(|applied| (1, applied.block.height()))
    }
    fn block(&self, height: Height) -> Found<Arc<Block>> {
        self.at(height, |applied| Arc::clone(&applied.block))
    }
    fn meta(&self, height: Height) -> Found<BlockMeta> {
        self.at(height, |applied| applied.block.meta())
    }
    fn height_of(&self, hash: Hash) -> Found<Height> {
        Ok(self.blocks.lock().iter().find(|at| at.block.id().hash == hash).map(|at| at.block.height()))
    }
    fn seen_commit(&self, height: Height) -> Found<Arc<Commit>> {
        self.at(height, |applied| commit_of(applied).into())
    }
    fn canonical_commit(&self, height: Height) -> Found<Commit> {
        self.at(height, commit_of)
    }
    fn results(&self, height: Height) -> Found<Arc<ResponseFinalizeBlock>> {
        self.at(height, |applied| Arc::clone(&applied.results))
    }
    fn validators(&self, _: Height) -> Found<Arc<ValidatorSet>> {
        Ok(self.state().map(|state| Arc::clone(&state.validators)))
    }
    fn params(&self, _: Height) -> Found<Arc<Params>> {
        Ok(self.state().map(|state| Arc::clone(&state.params)))
    }
}

type Subscribers = Arc<Mutex<Vec<(Interest, Mailbox<Event>)>>>;

/// The store, signer, router and event bus answer by themselves. The chain's actors are absent.
pub struct Node {
    pub roles: Roles,
    pub chain: Arc<Chain>,
    pub subscribers: Subscribers,
    pub listeners: Listeners,
    pub tree: Tree,
}

async fn stand_in(roles: Roles, chain: Arc<Chain>, subscribers: Subscribers) {
    loop {
        tokio::select! {
            StoreMessage::Reader { reply, .. } = roles.store.mailbox().receive() => reply.send(chain.clone()),
            SignerMessage::Identify { reply, .. } = roles.signer.mailbox().receive() => {
                reply.send(Identity::new(KEY, None));
            }
            RouterMessage::Overview { reply, .. } = roles.router.mailbox().receive() => reply.send(Default::default()),
            EventBusMessage::Subscribe { interest, mailbox, reply, .. } = roles.event_bus.mailbox().receive() => {
                subscribers.lock().push((interest, mailbox));
                reply.send(());
            }
        }
    }
}

impl Node {
    pub fn start(configure: impl FnOnce(&mut Settings)) -> Self {
        Self::start_at("tcp://127.0.0.1:0", configure)
    }

    pub fn start_at(address: &str, configure: impl FnOnce(&mut Settings)) -> Self {
        let mut settings = Settings::default();
        settings.is_indexed = false;
        configure(&mut settings);
        let listeners = Listeners::bind([address], &settings).unwrap();
        let (roles, chain, subscribers) = (Roles::default(), Arc::default(), Subscribers::default());
        tokio::spawn(stand_in(roles.clone(), Arc::clone(&chain), Arc::clone(&subscribers)));
        let given = (settings, listeners.clone(), roles.clone());
        let child = Child::actor(&Mailbox::<Idle>::new("rpc", Capacity::new(1, 1)), move |life| {
            let (settings, listeners, roles) = given.clone();
            RpcActor::start(life, settings, listeners, roles)
        });
        let root = Supervisor::new("root", Strategy::OneForOne, Budget::new(1, Duration::from_secs(60)));
        Self { roles, chain, subscribers, listeners, tree: Tree::start(root.child(child)).unwrap() }
    }

    pub fn publish(&self, event: &Event) {
        for (interest, mailbox) in &*self.subscribers.lock() {
            let is_wanted = *interest == Interest::Everything || matches!(event, Event::Block(_));
            if is_wanted && mailbox.tell(event.clone()).is_err() {
                mailbox.close();
            }
        }
    }

    pub fn commit(&self, txs: Vec<Vec<u8>>) -> Arc<AppliedBlock> {
        let applied = self.chain.store(txs);
        *self.chain.state.lock() = Some(Arc::clone(&applied.state));
        self.publish(&Event::Block(Arc::clone(&applied)));
        applied
    }

    pub async fn connect(&self) -> TcpStream {
        TcpStream::connect(self.listeners.local_addresses()[0].trim_start_matches("tcp://")).await.unwrap()
    }

    pub async fn raw(&self, request: &str) -> String {
        exchange(self.connect().await, request).await
    }

    pub async fn get(&self, target: &str) -> (u16, Value) {
        read(&self.raw(&format!("GET {target} HTTP/1.0\r\n\r\n")).await)
    }

    pub async fn post(&self, body: impl ToString) -> (u16, Value) {
        let body = body.to_string();
        read(&self.raw(&format!("POST / HTTP/1.0\r\nContent-Length: {}\r\n\r\n{body}", body.len())).await)
    }
}

/// Sends `request`, and reads until the server closes.
pub async fn exchange(mut stream: impl AsyncRead + AsyncWrite + Unpin, request: &str) -> String {
    stream.write_all(request.as_bytes()).await.unwrap();
    let mut answer = String::new();
    soon(stream.read_to_string(&mut answer)).await.unwrap();
    answer
}

pub fn read(answer: &str) -> (u16, Value) {
    let (head, body) = answer.split_once("\r\n\r\n").unwrap();
    (head[9..12].parse().unwrap(), serde_json::from_str(body).unwrap_or_else(|_| body.into()))
}

pub fn call(id: usize, method: &str, params: Value) -> Value {
    json!({"jsonrpc": "2.0", "id": id, "method": method, "params": params})
}

/// Turns a hang into a failure.
pub async fn soon<T>(future: impl Future<Output = T>) -> T {
    tokio::time::timeout(Duration::from_secs(120), future).await.unwrap()
}
