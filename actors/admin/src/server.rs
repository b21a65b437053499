//! The actor that answers on the admin socket.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use actix::{Actor, Context, Handler};
use futures_util::future::BoxFuture;
use futures_util::{StreamExt, stream};
use serde::Serialize;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::{UnixListener, UnixStream};
use tokio::time::timeout;
use troupe_messages::consensus::Consensus;
use troupe_messages::router::Router;
use troupe_runtime::{ActorState, Fault, Idle, Life, TreeHandle, spawn};

use troupe_trace::{Facts, NodeName, Snapshot};

use crate::{ConnectionRow, Listener, Request};

const MAX_CLIENTS: usize = 8;
const MAX_REQUEST_BYTES: u64 = 4096;
const CLIENT_DEADLINE: Duration = Duration::from_secs(10);
const CONSENSUS_DEADLINE: Duration = Duration::from_secs(2);
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

/// Knows and changes which implementation fills each role.
pub trait Swapper: Send + Sync + 'static {
    /// The implementation that the named actor runs.
    fn implementation(&self, actor: &str) -> Option<String>;

    /// Fills `role` with the implementation called `name`.
    fn swap(&self, role: String, name: String) -> BoxFuture<'static, Result<(), String>>;
}

struct Server {
    node: NodeName,
    tree: TreeHandle,
    consensus: Consensus,
    router: Option<Router>,
    swapper: Arc<dyn Swapper>,
    resume: Box<dyn Fn() -> Result<(), String>>,
}

/// Serves the admin socket. Large answers take a while to write, so it should have its own thread.
pub struct AdminActor {
    unstarted: Option<(Server, UnixListener)>,
}

impl AdminActor {
    /// Takes up the bound socket.
    pub fn start(
        life: &Life,
        listener: &Listener,
        node: NodeName,
        consensus: Consensus,
        swapper: Arc<dyn Swapper>,
    ) -> Result<Self, Fault> {
        let listener = listener
            .0
            .try_clone()
            .and_then(UnixListener::from_std)
            .map_err(|error| Fault::Crashed(error.to_string()))?;
        let resume = Box::new(|| Err("this node holds no block back".into()));
        let server = Server { node, tree: life.tree().clone(), consensus, router: None, swapper, resume };
        Ok(Self { unstarted: Some((server, listener)) })
    }

    /// Sets whom [`Request::Connections`] asks.
    pub fn with_router(mut self, router: Router) -> Self {
        if let Some((server, _)) = &mut self.unstarted {
            server.router = Some(router);
        }
        self
    }

    /// Sets what [`Request::Resume`] does.
    pub fn on_resume(mut self, resume: impl Fn() -> Result<(), String> + 'static) -> Self {
        if let Some((server, _)) = &mut self.unstarted {
            server.resume = Box::new(resume);
        }
        self
    }
}

impl Actor for AdminActor {
    type Context = Context<Self>;

    fn started(&mut self, ctx: &mut Context<Self>) {
        let Some((server, listener)) = self.unstarted.take() else { return };
        let serve = async move {
            let clients = stream::repeat(()).then(|()| listener.accept());
            let serve = |accepted: io::Result<(UnixStream, _)>| async {
                match accepted {
                    Ok((stream, _)) => drop(server.serve(stream).await),
                    Err(_) => tokio::time::sleep(ACCEPT_PAUSE).await,
                }
            };
            clients.for_each_concurrent(MAX_CLIENTS, serve).await;
        };
        spawn(ctx, serve, |(), _, _| {});
    }
}

impl Handler<Idle> for AdminActor {
    type Result = ();

    fn handle(&mut self, message: Idle, _: &mut Context<Self>) {
        match message {}
    }
}

async fn answer(mut stream: UnixStream, answer: Result<impl Serialize, String>) -> io::Result<()> {
    timeout(CLIENT_DEADLINE, stream.write_all(&serde_json::to_vec(&answer)?)).await?
}

impl Server {
    async fn serve(&self, mut stream: UnixStream) -> io::Result<()> {
        let mut line = Vec::new();
        timeout(
            CLIENT_DEADLINE,
            BufReader::new((&mut stream).take(MAX_REQUEST_BYTES)).read_until(b'\n', &mut line),
        )
        .await??;
        match serde_json::from_slice(&line) {
            Ok(Request::Snapshot { messages_from, consensus }) => {
                answer(stream, Ok(self.snapshot(messages_from, consensus).await)).await
            }
            Ok(Request::Swap { role, name }) => answer(stream, self.swapper.swap(role, name).await).await,
            Ok(Request::Connections) => answer(stream, Ok(self.connections().await)).await,
            Ok(Request::Watch { subject }) => {
                let off = || "the node records nothing: set tracing.recorder_messages above 0".into();
                answer(stream, self.tree.recorder().map(|recorder| recorder.watch(subject)).ok_or_else(off))
                    .await
            }
            Ok(Request::Resume) => answer(stream, (self.resume)()).await,
            Ok(Request::Restart { actor }) => {
                let names: Vec<&str> = self.tree.actors().iter().map(|actor| actor.name).collect();
                let known = names.contains(&actor.as_str()).then_some(());
                // The answer goes first, since this actor may be restarted with the other.
                answer(
                    stream,
                    known.ok_or_else(|| {
                        format!("no actor is named {actor:?}; use one of {}", names.join(", "))
                    }),
                )
                .await?;
                self.tree.restart(&actor);
                Ok(())
            }
            Err(error) => {
                answer(
                    stream,
                    Err::<(), _>(format!(
                        "the node does not understand the request ({error}): use its own release"
                    )),
                )
                .await
            }
        }
    }

    /// A router that does not answer has none that work.
    async fn connections(&self) -> Vec<ConnectionRow> {
        let Some(router) = &self.router else { return Vec::new() };
        let overview = timeout(CONSENSUS_DEADLINE, router.overview()).await.ok().and_then(Result::ok);
        overview.map(|overview| overview.peers.iter().map(ConnectionRow::of).collect()).unwrap_or_default()
    }

    async fn snapshot(&self, messages_from: Option<u64>, with_consensus: bool) -> Snapshot {
        let is_running = self
            .tree
            .actors()
            .iter()
            .any(|actor| actor.name == "consensus" && actor.state == ActorState::Running);
        let view = if with_consensus && is_running {
            timeout(CONSENSUS_DEADLINE, self.consensus.inspect()).await.ok()
        } else {
            None
        };
        let mut snapshot = Snapshot::take(&self.node, &self.tree, messages_from);
        snapshot.consensus = view.and_then(Result::ok).map(|view| Facts::of(&view));
        snapshot
            .actors
            .iter_mut()
            .for_each(|actor| actor.implementation = self.swapper.implementation(&actor.name));
        snapshot
    }
}
