//! The shell around the core: messages, the clock, the application and the disk.

use std::collections::BTreeMap;
use std::net::{SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use actix::{Actor, ActorFutureExt, AsyncContext, Context, Handler, WrapFuture};
use parking_lot::Mutex;
use tokio::time::Instant;
use troupe_messages::abci::AbciConnection;
use troupe_messages::abci::types::RequestQuery;
use troupe_messages::chain::Invalid;
use troupe_messages::peer::waste::cost_of_message;
use troupe_messages::peer::{Peer, PeerEvent, PeerId};
use troupe_messages::peer_manager::{Conduct, PeerManagerMessage};
use troupe_messages::router::{DialError, NodeAddress, Router};
use troupe_runtime::{Fault, Life, Reply, spawn, spawn_after};

use crate::book_file::{self, Saved};
use crate::core::{Core, Effect};
use crate::pex::PEX_CHANNEL;
use crate::settings::Settings;

/// Every message is charged for, since an honest peer sends one in many seconds.
const COST_OF_A_MESSAGE: Duration = Duration::from_micros(50);
const SAVE_INTERVAL: Duration = Duration::from_secs(60);
const MAX_LOOKUPS: usize = 16;
const FILTER_DEADLINE: Duration = Duration::from_secs(5);

/// Fills the role of [`PeerManager`](troupe_messages::peer_manager::PeerManager).
pub struct PeerManagerActor {
    life: Life,
    core: Core,
    router: Router,
    /// Where to ask about peers, if the application filters them.
    filter: Option<AbciConnection>,
    peers: BTreeMap<PeerId, Peer>,
    /// The last failure that was logged for each named node, so that repeats stay quiet.
    logged_failures: BTreeMap<PeerId, DialError>,
    /// The wall clock and the monotonic clock at start, so that changing the system time does not affect
    /// timers.
    origin: (Duration, Instant),
    alarm: Option<Duration>,
    /// How many names are being looked up.
    lookups: usize,
    book_file: Option<PathBuf>,
    /// When the address book now on disk was captured. The lock is held while the file is written.
    saved: Arc<Mutex<Duration>>,
}

impl PeerManagerActor {
    /// Reads the address book and builds a peer manager, without waiting for any other actor.
    ///
    /// Before it reads its mailbox, it asks the router who is connected.
    pub async fn start(
        life: Life,
        settings: Settings,
        own_id: PeerId,
        router: Router,
        abci_query: AbciConnection,
    ) -> Result<Self, Fault> {
        let filter = settings.filter_peers.then_some(abci_query);
        let book_file = settings.book_file.clone();
        let load = troupe_runtime::blocking(move || {
            let mut core = Core::new(settings.clone(), own_id, troupe_runtime::random_seed());
            book_file::load(&settings, &mut core);
            core
        });
        Ok(Self {
            life,
            core: load.await?,
            router,
            filter,
            peers: BTreeMap::new(),
            logged_failures: BTreeMap::new(),
            origin: (troupe_runtime::unix_time(), Instant::now()),
            alarm: None,
            lookups: 0,
            book_file,
            saved: Arc::default(),
        })
    }

    fn now(&self) -> Duration {
        self.origin.0 + self.origin.1.elapsed()
    }

    fn advance(&mut self, ctx: &mut Context<Self>) {
        let now = self.now();
        for effect in self.core.poll(now) {
            self.perform(effect, ctx);
        }
        let due = self.core.next_poll(now);
        if self.alarm.is_none_or(|alarm| due < alarm) {
            self.alarm = Some(due);
            spawn_after(ctx, due.saturating_sub(now), move |manager: &mut Self, ctx| {
                if manager.alarm.take_if(|alarm| *alarm == due).is_some() {
                    manager.advance(ctx);
                }
            });
        }
    }

    fn perform(&mut self, effect: Effect, ctx: &mut Context<Self>) {
        match effect {
            Effect::Dial(address) => self.dial(address, ctx),
            Effect::Resolve(address) => self.resolve(address, ctx),
            Effect::Send(id, bytes) => {
                let _gone_or_not_reading =
                    self.peers.get(&id).map(|peer| peer.try_send(PEX_CHANNEL.id, bytes));
            }
            Effect::Drop(id, reason) => {
                tracing::warn!(peer = %id, ?reason, "dropping peer");
                self.disconnect(id, false, ctx);
            }
            Effect::HangUp(id, reason) => {
                tracing::debug!(peer = %id, reason, "hanging up");
                self.disconnect(id, true, ctx);
            }
        }
    }

    fn disconnect(&self, id: PeerId, flush: bool, ctx: &mut Context<Self>) {
        if let Some(peer) = self.peers.get(&id).cloned() {
            let router = self.router.clone();
            spawn(ctx, async move { router.disconnect(peer, flush).await }, |(), _, _| {});
        }
    }

    fn dial(&self, address: NodeAddress, ctx: &mut Context<Self>) {
        spawn(ctx, self.router.dial(address.clone()), move |answer, manager: &mut Self, ctx| {
            let outcome = answer.unwrap_or_else(|error| Err(DialError::Refused(error.to_string()))).map(drop);
            match &outcome {
                Ok(()) => drop(manager.logged_failures.remove(&address.id)),
                Err(error) => manager.log_dial_failure(&address, error),
            }
            manager.core.dialled(address.id, outcome, manager.now());
            manager.advance(ctx);
        });
    }

    fn resolve(&mut self, NodeAddress { id, host, port, .. }: NodeAddress, ctx: &mut Context<Self>) {
        if self.lookups >= MAX_LOOKUPS {
            return;
        }
        self.lookups += 1;
        // CometBFT too prefers IPv4.
        let lookup = move || (host.as_str(), port).to_socket_addrs().ok()?.min_by_key(SocketAddr::is_ipv6);
        spawn(ctx, troupe_runtime::blocking(lookup), move |found, manager: &mut Self, _| {
            manager.lookups -= 1;
            if let Ok(Some(socket)) = found {
                manager.core.note_claim(id, socket);
            }
        });
    }

    fn log_dial_failure(&mut self, address: &NodeAddress, error: &DialError) {
        let is_wanted = self.core.is_named_dial(address.id) && !self.peers.contains_key(&address.id);
        if self.logged_failures.len() >= 1024 {
            self.logged_failures.clear();
        }
        if !is_wanted || self.logged_failures.insert(address.id, error.clone()).as_ref() == Some(error) {
            tracing::debug!(%address, reason = %error, "cannot connect");
        } else if matches!(error, DialError::WrongNode(_)) {
            tracing::warn!(%address, reason = %error, "cannot connect; check the address");
        } else {
            tracing::info!(%address, reason = %error, "cannot connect");
        }
    }

    fn consider(&mut self, peer: Peer, reply: Reply<Result<(), Invalid>>, ctx: &mut Context<Self>) {
        let Some(application) = self.filter.as_ref().filter(|_| !self.core.is_banned(peer.id(), self.now()))
        else {
            return reply.send(self.admit(&peer, ctx));
        };
        let paths = [format!("/p2p/filter/addr/{}", peer.remote()), format!("/p2p/filter/id/{}", peer.id())];
        let queries =
            paths.map(|path| application.call(FILTER_DEADLINE, RequestQuery { path, ..Default::default() }));
        let verdict = async move {
            for query in queries {
                let answer = query.await.map_err(|error| format!("cannot ask the application: {error}"))?;
                if answer.code != 0 {
                    return Err(format!(
                        "the application refused it with code {}: {:?}",
                        answer.code, answer.log
                    ));
                }
            }
            Ok(())
        };
        spawn(ctx, verdict, move |verdict, manager: &mut Self, ctx| {
            reply.send(verdict.map_err(Invalid::new).and_then(|()| manager.admit(&peer, ctx)));
            manager.advance(ctx);
        });
    }

    fn admit(&mut self, peer: &Peer, ctx: &mut Context<Self>) -> Result<(), Invalid> {
        if peer.is_closed() {
            return Err(Invalid::new("its connection has closed"));
        }
        self.forget_closed();
        self.forget(peer.id());
        self.core.admit(peer, self.now())?;
        self.watch(peer, ctx);
        Ok(())
    }

    /// Records that the peer of an event is connected. It may have been admitted before this actor restarted.
    fn notice(&mut self, peer: &Peer, ctx: &mut Context<Self>) {
        if !self.peers.contains_key(&peer.id()) && !peer.is_closed() {
            self.watch(peer, ctx);
        }
        if self.is_current(peer) {
            self.core.up(peer, self.now());
        }
    }

    fn is_current(&self, peer: &Peer) -> bool {
        self.peers.get(&peer.id()) == Some(peer)
    }

    fn watch(&mut self, peer: &Peer, ctx: &mut Context<Self>) {
        self.peers.insert(peer.id(), peer.clone());
        spawn(ctx, peer.closed(), |(), manager: &mut Self, ctx| {
            manager.forget_closed();
            manager.advance(ctx);
        });
    }

    fn forget_closed(&mut self) {
        let closed: Vec<PeerId> = self.peers.values().filter(|peer| peer.is_closed()).map(Peer::id).collect();
        closed.into_iter().for_each(|id| self.forget(id));
    }

    fn forget(&mut self, id: PeerId) {
        if self.peers.remove(&id).is_some() {
            self.core.down(id, self.now());
        }
    }

    /// Returns a job that writes the address book as it is now. The job does nothing if a newer one has
    /// already run.
    fn saving(&self) -> impl FnOnce() + Send + use<> {
        let job = self.book_file.clone().map(|path| (path, Saved::of(&self.core)));
        let saved = Arc::clone(&self.saved);
        let now = self.now();
        move || {
            let mut saved = saved.lock();
            let Some((path, book)) = job.filter(|_| *saved <= now) else { return };
            *saved = now;
            if let Err(error) = book.write(&path) {
                tracing::warn!(file = %path.display(), %error, "cannot save the address book");
            }
        }
    }

    fn save_regularly(ctx: &mut Context<Self>) {
        spawn_after(ctx, SAVE_INTERVAL, |manager: &mut Self, ctx| {
            spawn(ctx, troupe_runtime::blocking(manager.saving()), |_, _, ctx| Self::save_regularly(ctx));
        });
    }
}

impl Drop for PeerManagerActor {
    fn drop(&mut self) {
        self.saving()();
    }
}

impl Actor for PeerManagerActor {
    type Context = Context<Self>;

    fn started(&mut self, ctx: &mut Context<Self>) {
        Self::save_regularly(ctx);
        // This wait cannot deadlock, since the router answers without calling the peer manager.
        ctx.wait(self.router.peers().into_actor(self).map(|peers, manager, ctx| match peers {
            Ok(peers) => {
                peers.iter().for_each(|peer| manager.notice(peer, ctx));
                manager.advance(ctx);
            }
            Err(error) => manager.life.fail(error.into()),
        }));
    }
}

impl Handler<PeerManagerMessage> for PeerManagerActor {
    type Result = ();

    fn handle(&mut self, message: PeerManagerMessage, ctx: &mut Context<Self>) {
        let now = self.now();
        match message {
            PeerManagerMessage::Report(peer, Conduct::Useful) => {
                return self.core.report(peer.id(), Conduct::Useful, now);
            }
            // Ignore an `Unhelpful` report about an earlier connection. Reports of misbehaviour still apply
            // to the new one.
            PeerManagerMessage::Report(peer, Conduct::Unhelpful(_)) if !self.is_current(&peer) => {}
            PeerManagerMessage::Report(peer, conduct) => self.core.report(peer.id(), conduct, now),
            PeerManagerMessage::Peer(event) => {
                self.notice(event.peer(), ctx);
                if let PeerEvent::Received { peer, bytes, .. } = event
                    && self.peers.get(&peer.id()).is_none_or(|current| *current == peer)
                {
                    peer.charge(COST_OF_A_MESSAGE + cost_of_message(bytes.len()));
                    self.core.receive(peer.id(), &bytes, now);
                }
            }
            PeerManagerMessage::Admit { peer, reply, .. } => self.consider(peer, reply, ctx),
            PeerManagerMessage::Dial { addresses, mode, reply, .. } => {
                reply.send(self.core.dial(&addresses, mode))
            }
            _ => {}
        }
        self.advance(ctx);
    }
}
