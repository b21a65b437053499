//! Whom to dial, and when to try again.

use std::time::Duration;

use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};
use troupe_messages::chain::Invalid;
use troupe_messages::peer::PeerId;
use troupe_messages::peer_manager::DialMode;
use troupe_messages::router::{DialError, NodeAddress};

use super::{Core, Effect};

const SECOND: Duration = Duration::from_secs(1);
const FIRST_PERSISTENT_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PERSISTENT_PAUSE: Duration = Duration::from_secs(10);
const LONGEST_SEED_PAUSE: Duration = Duration::from_secs(60);
const LONGEST_BOOK_PAUSE: Duration = Duration::from_secs(3600);
/// How long a seed leaves a node alone after a visit.
const CRAWL_PAUSE: Duration = Duration::from_secs(120);
/// A shorter connection counts as a failure: a node refuses by closing after the handshake.
const STEADY: Duration = Duration::from_secs(10);
const FORGET_UNPROVEN_AFTER: u32 = 6;
const FORGET_PROVEN_AFTER: u32 = 36;
/// The limit on each peer list that an operator can add to while the node runs.
const MAX_ORDERED: usize = 1024;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    /// The operator listed the address.
    Named,
    /// The address is from the book, and is to fill a free outbound slot.
    Vacancy,
    /// The address is from the book, and is to replace a peer with a lower score.
    Upgrade,
}

/// A persistent peer or a seed.
pub(super) struct Target {
    address: NodeAddress,
    attempts: u32,
    not_before: Duration,
}

impl Target {
    pub(super) fn new(address: NodeAddress) -> Self {
        Self { address, attempts: 0, not_before: Duration::ZERO }
    }
}

/// The backoff before a redial, which doubles with each attempt. Jitter separates two nodes that dialled each
/// other at once and refused each other.
fn pause(random: &mut impl RngExt, first: Duration, attempts: u32, longest: Duration) -> Duration {
    let full = first.saturating_mul(1 << attempts.min(24)).min(longest);
    full.mul_f64(random.random_range(0.5..1.0))
}

impl Core {
    /// When [`Core::poll`] is next due, if no input comes first.
    pub fn next_poll(&self, now: Duration) -> Duration {
        let idle = self.persistent.iter().filter(|(id, _)| self.is_idle(**id));
        idle.map(|(_, target)| target.not_before).fold(now + SECOND, Duration::min)
    }

    /// Takes an operator's order to dial. Nothing is done unless every address is well formed.
    pub fn dial(&mut self, addresses: &[String], mode: DialMode) -> Result<(), Invalid> {
        let lengths = [self.persistent.len(), self.seeds.len(), self.unconditional.len(), self.private.len()];
        if lengths.into_iter().fold(self.dialling.len(), usize::max) + addresses.len() > MAX_ORDERED {
            return Err(Invalid::new(format!("at most {MAX_ORDERED} peers can be named; give fewer")));
        }
        let addresses: Vec<NodeAddress> =
            addresses.iter().map(|text| text.parse()).collect::<Result<_, _>>()?;
        for address in addresses {
            let id = address.id;
            if id == self.own_id {
                continue;
            }
            if mode.seed {
                self.seeds.insert(id, Target::new(address.clone()));
            }
            if mode.persistent {
                self.persistent.insert(id, Target::new(address.clone()));
            }
            if mode.unconditional {
                self.unconditional.insert(id);
            }
            if mode.private {
                self.private.insert(id);
                self.book.entries.remove(&id);
            }
            if self.scores.0.contains_key(&id) {
                self.scores.ban(id, Duration::ZERO);
            }
            if self.is_idle(id) {
                self.begin(address, Purpose::Named);
            }
        }
        Ok(())
    }

    /// The outcome of an [`Effect::Dial`].
    pub fn dialled(&mut self, id: PeerId, outcome: Result<(), DialError>, now: Duration) {
        let (Some(purpose), Err(error)) = (self.dialling.remove(&id), outcome) else { return };
        if self.is_connected_directly(id) {
            return;
        }
        // With no peer at all, the fault may well be this node's own network.
        let is_online = !self.links.is_empty() || self.settings.seed_mode;
        let is_hopeless = self.book.entries.get(&id).is_some_and(|entry| match error {
            DialError::WrongNode(_) => true,
            DialError::Unreachable(_) if is_online => {
                entry.failures >= if entry.is_proven { FORGET_PROVEN_AFTER } else { FORGET_UNPROVEN_AFTER }
            }
            _ => false,
        });
        if is_hopeless && purpose != Purpose::Named {
            self.book.entries.remove(&id);
        }
        self.back_off(id, false, now);
    }

    /// Whether the operator listed the node being dialled, and so should see its failures in the log.
    pub(crate) fn is_named_dial(&self, id: PeerId) -> bool {
        self.dialling.get(&id) == Some(&Purpose::Named)
    }

    pub(super) fn schedule_redial(&mut self, id: PeerId, lasted: Duration, now: Duration) {
        self.back_off(id, lasted >= STEADY, now);
        if self.settings.seed_mode
            && let Some(entry) = self.book.entries.get_mut(&id).filter(|entry| entry.is_proven)
        {
            entry.failures = 0;
            entry.not_before = now + CRAWL_PAUSE;
        }
    }

    fn back_off(&mut self, id: PeerId, went_well: bool, now: Duration) {
        let count = |failures: u32| if went_well { 0 } else { failures.saturating_add(1) };
        if let Some(target) = self.persistent.get_mut(&id) {
            let chosen = self.settings.persistent_peers_max_dial_period;
            let longest = if chosen.is_zero() { LONGEST_PERSISTENT_PAUSE } else { chosen };
            target.attempts = count(target.attempts);
            target.not_before =
                now + pause(&mut self.random, FIRST_PERSISTENT_PAUSE, target.attempts, longest);
        }
        // A node that is cut off must not wait an hour to find its network again.
        let is_alone = self.links.is_empty() && !self.settings.seed_mode;
        if let Some(entry) = self.book.entries.get_mut(&id) {
            let longest = if is_alone { LONGEST_SEED_PAUSE } else { LONGEST_BOOK_PAUSE };
            entry.failures = count(entry.failures);
            entry.not_before = now + pause(&mut self.random, SECOND, entry.failures, longest);
        }
    }

    fn is_connected_directly(&self, id: PeerId) -> bool {
        self.links.get(&id).is_some_and(|link| !link.is_relayed)
    }

    /// A relayed peer is dialled too, since a direct connection would replace the relayed one.
    fn is_idle(&self, id: PeerId) -> bool {
        !self.is_connected_directly(id) && !self.dialling.contains_key(&id)
    }

    fn begin(&mut self, address: NodeAddress, purpose: Purpose) {
        self.dialling.insert(address.id, purpose);
        self.effects.push(Effect::Dial(address));
    }

    pub(super) fn dial_persistent(&mut self, now: Duration) {
        let due =
            self.persistent.iter().filter(|(id, target)| target.not_before <= now && self.is_idle(**id));
        for address in due.map(|(_, target)| target.address.clone()).collect::<Vec<_>>() {
            self.begin(address, Purpose::Named);
        }
    }

    /// How many outbound slots are neither in use nor being dialled for.
    pub(super) fn vacancies(&self) -> usize {
        let pending = self.dialling.iter().filter(|(id, purpose)| {
            **purpose != Purpose::Upgrade && !self.links.contains_key(*id) && !self.is_trusted(**id)
        });
        self.settings.max_num_outbound_peers.saturating_sub(self.counted(true).count() + pending.count())
    }

    fn candidates(&self, now: Duration) -> Vec<(NodeAddress, bool)> {
        let due = self.book.entries.iter().filter(|(id, entry)| {
            let is_named = self.persistent.contains_key(*id) || self.seeds.contains_key(*id);
            entry.not_before <= now && !is_named && self.is_idle(**id) && !self.is_banned(**id, now)
        });
        due.map(|(id, entry)| (NodeAddress::new(*id, entry.socket), entry.is_proven)).collect()
    }

    pub(super) fn dial_others(&mut self, now: Duration) {
        if self.vacancies() == 0 {
            return;
        }
        let mut candidates = self.candidates(now);
        if candidates.is_empty() || self.links.is_empty() {
            self.dial_a_seed(now);
        }
        candidates.shuffle(&mut self.random);
        for _ in 0..self.vacancies().min(candidates.len()) {
            // Unproven addresses get only half of the dials, however many there are.
            let wants_proven = self.random.random_bool(0.5);
            let index = candidates.iter().position(|(_, is_proven)| *is_proven == wants_proven);
            self.begin(candidates.swap_remove(index.unwrap_or(0)).0, Purpose::Vacancy);
        }
    }

    fn dial_a_seed(&mut self, now: Duration) {
        let is_due = |id: PeerId, seed: &Target| {
            seed.not_before <= now && self.is_idle(id) && !self.is_banned(id, now)
        };
        let due: Vec<PeerId> =
            self.seeds.iter().filter(|(id, seed)| is_due(**id, seed)).map(|(id, _)| *id).collect();
        if let Some(seed) = due.choose(&mut self.random).and_then(|id| self.seeds.get_mut(id)) {
            seed.attempts = seed.attempts.saturating_add(1);
            seed.not_before = now + pause(&mut self.random, SECOND, seed.attempts, LONGEST_SEED_PAUSE);
            let address = seed.address.clone();
            self.begin(address, Purpose::Named);
        }
    }

    /// When all outbound slots are taken, dials the highest-scoring known node if it would replace a peer.
    pub(super) fn dial_an_upgrade(&mut self, now: Duration) {
        if self.settings.seed_mode || self.vacancies() > 0 {
            return;
        }
        let candidates = self.candidates(now).into_iter().map(|(address, _)| address);
        if let Some(best) = candidates.max_by_key(|address| self.scores.score(address.id))
            && self.outranked_by(self.scores.score(best.id), true).is_some()
        {
            self.begin(best, Purpose::Upgrade);
        }
    }
}
