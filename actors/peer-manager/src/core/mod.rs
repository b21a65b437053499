//! The peer manager's state machine. This file decides who is admitted, kept, evicted and banned.

mod dialling;
mod exchange;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};
use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use bytes::Bytes;
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use troupe_messages::chain::Invalid;
use troupe_messages::peer::{Peer, PeerId};
use troupe_messages::peer_manager::Conduct;
use troupe_messages::router::NodeAddress;

use self::dialling::{Purpose, Target};
use self::exchange::Exchange;
use crate::book::{Book, Entry};
use crate::pex::PEX_CHANNEL;
use crate::scores::PeerScores;
use crate::settings::Settings;

/// How much higher a node's score must be for it to replace a connected peer.
const EVICTION_MARGIN: i32 = 10;
const UNHELPFUL_POINTS: i32 = -20;
const MISBEHAVED_POINTS: i32 = -200;
/// How long a flooding peer is refused. It is far shorter than a ban, since flooding is only estimated and
/// proves no protocol violation.
const FLOODER_KEPT_OUT: Duration = Duration::from_secs(60);

/// What the core wants done.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Effect {
    /// Dial, and tell [`Core::dialled`] how it went.
    Dial(NodeAddress),
    /// Send on the peer exchange channel.
    Send(PeerId, Bytes),
    /// Disconnect at once, for a fault of the peer's.
    Drop(PeerId, String),
    /// Send what is queued and disconnect, for a reason that is no fault.
    HangUp(PeerId, &'static str),
    /// Resolve the host name that a peer advertises. Until it is resolved, the peer stays out of the address
    /// book.
    Resolve(NodeAddress),
}

struct Connection {
    ip: IpAddr,
    is_outbound: bool,
    is_relayed: bool,
    since: Duration,
    is_up: bool,
    is_leaving: bool,
    exchange: Exchange,
}

/// The peer manager as a state machine. Call [`Core::poll`] after each input, and at [`Core::next_poll`].
///
/// Every `now` is the time since the Unix epoch, and never falls. Of a [`Peer`], only its description is read.
pub struct Core {
    settings: Settings,
    own_id: PeerId,
    random: Xoshiro256PlusPlus,
    pub(crate) book: Book,
    pub(crate) scores: PeerScores,
    links: BTreeMap<PeerId, Connection>,
    persistent: BTreeMap<PeerId, Target>,
    seeds: BTreeMap<PeerId, Target>,
    unconditional: BTreeSet<PeerId>,
    private: BTreeSet<PeerId>,
    dialling: BTreeMap<PeerId, Purpose>,
    /// The peers that owe an address list, and when each was last seen connected. A seed's answer may be
    /// handled after its connection has closed.
    owing: BTreeMap<PeerId, (IpAddr, Duration)>,
    next_round: Duration,
    effects: Vec<Effect>,
}

impl Core {
    /// A core with an empty book. The same `seed` and inputs give the same effects.
    pub fn new(settings: Settings, own_id: PeerId, seed: u64) -> Self {
        let targets = |addresses: &[NodeAddress]| {
            let others = addresses.iter().filter(|address| address.id != own_id);
            others.map(|address| (address.id, Target::new(address.clone()))).collect()
        };
        Self {
            own_id,
            random: Xoshiro256PlusPlus::seed_from_u64(seed),
            book: Book::new(settings.addr_book_strict),
            scores: PeerScores::default(),
            links: BTreeMap::new(),
            persistent: targets(&settings.persistent_peers),
            seeds: targets(&settings.seeds),
            unconditional: settings.unconditional_peer_ids.iter().copied().collect(),
            private: settings.private_peer_ids.iter().copied().collect(),
            dialling: BTreeMap::new(),
            owing: BTreeMap::new(),
            next_round: Duration::ZERO,
            effects: vec![],
            settings,
        }
    }

    /// Does what is due, and gives every effect since the last call.
    pub fn poll(&mut self, now: Duration) -> Vec<Effect> {
        self.dial_persistent(now);
        if self.settings.pex {
            self.dial_others(now);
            self.tend_exchange(now);
        }
        std::mem::take(&mut self.effects)
    }

    /// Decides whether to admit a node after its handshake. An admitted peer holds a slot until
    /// [`Core::down`].
    pub fn admit(&mut self, peer: &Peer, now: Duration) -> Result<(), Invalid> {
        let id = peer.id();
        if self.is_banned(id, now) {
            return Err(Invalid::new("it is banned for misbehaving"));
        }
        let is_full = if peer.is_outbound() {
            self.dialling.get(&id) == Some(&Purpose::Upgrade) && self.vacancies() == 0
        } else {
            !self.unconditional.contains(&id)
                && self.counted(false).count() >= self.settings.max_num_inbound_peers
        };
        if is_full {
            let score = if self.is_persistent(id) { i32::MAX } else { self.scores.score(id) };
            let worst = self.outranked_by(score, peer.is_outbound());
            let worst = worst.ok_or_else(|| Invalid::new("this node has all the peers that it may"))?;
            self.hang_up(worst, "a better peer takes its place");
        }
        self.link(peer, now);
        Ok(())
    }

    /// Records that a peer is connected. It may be called twice, or for a peer that was admitted before a
    /// restart.
    pub fn up(&mut self, peer: &Peer, now: Duration) {
        let id = peer.id();
        let is_inherited = !self.links.contains_key(&peer.id());
        if is_inherited {
            self.link(peer, now);
        }
        if self.links.get_mut(&id).is_none_or(|link| std::mem::replace(&mut link.is_up, true)) {
            return;
        }
        if self.is_banned(id, now) {
            return self.drop_peer(id, "it is banned for misbehaving".into());
        }
        if !peer.is_relayed() {
            self.note_address(peer);
        }
        if is_inherited {
            self.inherit_exchange(id, now);
        } else if peer.is_outbound() {
            self.ask(id, now);
        }
    }

    /// The connection of an admitted peer has ended.
    pub fn down(&mut self, id: PeerId, now: Duration) {
        let Some(link) = self.links.remove(&id) else { return };
        if let Some((_, seen)) = self.owing.get_mut(&id) {
            *seen = now;
        }
        self.schedule_redial(id, now.saturating_sub(link.since), now);
    }

    /// Applies an actor's report on a peer's conduct.
    pub fn report(&mut self, id: PeerId, conduct: Conduct, now: Duration) {
        match conduct {
            Conduct::Useful => self.scores.add(id, 1),
            Conduct::Unhelpful(reason) => {
                self.scores.add(id, UNHELPFUL_POINTS);
                self.drop_peer(id, reason);
            }
            Conduct::Misbehaved(reason) => {
                self.scores.add(id, MISBEHAVED_POINTS);
                if !self.is_trusted(id) {
                    self.scores.ban(id, now.saturating_add(self.settings.ban_duration));
                }
                self.drop_peer(id, reason);
            }
            Conduct::Flooded(reason) => {
                self.scores.add(id, UNHELPFUL_POINTS);
                if !self.is_trusted(id) && !self.is_banned(id, now) {
                    self.scores.ban(id, now.saturating_add(FLOODER_KEPT_OUT));
                }
                self.drop_peer(id, reason);
            }
            _ => {}
        }
    }

    /// Whether the node would be refused for a ban.
    pub fn is_banned(&self, id: PeerId, now: Duration) -> bool {
        self.scores.is_banned(id, now) && !self.is_trusted(id)
    }

    pub(crate) fn remember(&mut self, id: PeerId, entry: Entry) {
        if self.may_keep(id) {
            self.book.put(id, entry);
        }
    }

    fn may_keep(&self, id: PeerId) -> bool {
        id != self.own_id && !self.private.contains(&id)
    }

    fn is_trusted(&self, id: PeerId) -> bool {
        self.is_persistent(id) || self.unconditional.contains(&id)
    }

    fn is_persistent(&self, id: PeerId) -> bool {
        self.persistent.contains_key(&id) || self.settings.persistent_ids.contains(&id)
    }

    fn link(&mut self, peer: &Peer, now: Duration) {
        let exchange = Exchange::new(self.settings.pex && peer.info().channels.contains(&PEX_CHANNEL.id));
        let ip = peer.remote().ip();
        let (is_outbound, is_relayed) = (peer.is_outbound(), peer.is_relayed());
        self.links.insert(
            peer.id(),
            Connection { ip, is_outbound, is_relayed, since: now, is_up: false, is_leaving: false, exchange },
        );
    }

    fn note_address(&mut self, peer: &Peer) {
        let (id, remote) = (peer.id(), peer.remote());
        if peer.is_outbound() {
            let known = self.book.entries.get(&id).filter(|known| known.socket == remote);
            let failures = known.map_or(0, |known| known.failures);
            return self.remember(id, Entry { is_proven: true, failures, ..Entry::new(remote, remote.ip()) });
        }
        let Ok(claimed) = NodeAddress::at(id, &peer.info().listen_addr) else { return };
        // Never record an inbound peer's source address: a hidden validator relies on nobody sharing it.
        match claimed.socket() {
            Some(socket) if socket.ip().is_unspecified() => {
                // An earlier release may have stored the source address, so remove it.
                let inferred = Entry::new(SocketAddr::new(remote.ip(), claimed.port), remote.ip());
                let is_inferred =
                    |known: &Entry| (known.socket, known.source) == (inferred.socket, inferred.source);
                if self.book.entries.get(&id).is_some_and(is_inferred) {
                    self.book.entries.remove(&id);
                }
            }
            Some(socket) => self.note_claim(id, socket),
            None if self.settings.pex && self.may_keep(id) => self.effects.push(Effect::Resolve(claimed)),
            None => {}
        }
    }

    /// Records the address that a connected peer gives as its own.
    pub(crate) fn note_claim(&mut self, id: PeerId, socket: SocketAddr) {
        let Some(source) = self.links.get(&id).map(|link| link.ip).filter(|_| self.may_keep(id)) else {
            return;
        };
        match self.book.entries.get(&id) {
            None => self.book.hear([(id, socket)], source),
            // The peer's own claim replaces an unproven address, or one that has stopped working.
            Some(known) if known.failures > 0 || !known.is_proven => {
                let is_proven = known.is_proven && known.socket == socket;
                self.remember(id, Entry { is_proven, ..Entry::new(socket, source) });
            }
            Some(_) => {}
        }
    }

    /// The peers that count against the limit of one direction.
    fn counted(&self, is_outbound: bool) -> impl Iterator<Item = PeerId> {
        let staying =
            self.links.iter().filter(move |(_, link)| link.is_outbound == is_outbound && !link.is_leaving);
        staying.map(|(id, _)| *id).filter(move |id| {
            if is_outbound { !self.is_trusted(*id) } else { !self.unconditional.contains(id) }
        })
    }

    /// The peer to evict for a node with `score`, if any scores low enough.
    fn outranked_by(&self, score: i32, is_outbound: bool) -> Option<PeerId> {
        let evictable = self.counted(is_outbound).filter(|id| !self.is_trusted(*id));
        let worst = evictable.min_by_key(|id| self.scores.score(*id))?;
        (score >= self.scores.score(worst) + EVICTION_MARGIN).then_some(worst)
    }

    fn drop_peer(&mut self, id: PeerId, reason: String) {
        self.dismiss(id, Effect::Drop(id, reason));
    }

    fn hang_up(&mut self, id: PeerId, reason: &'static str) {
        self.dismiss(id, Effect::HangUp(id, reason));
    }

    fn dismiss(&mut self, id: PeerId, effect: Effect) {
        if let Some(link) = self.links.get_mut(&id).filter(|link| !link.is_leaving) {
            link.is_leaving = true;
            self.effects.push(effect);
        }
    }
}
