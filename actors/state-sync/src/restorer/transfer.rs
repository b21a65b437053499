//! The chunks of one snapshot: which to ask of whom, and which the application takes next.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use troupe_messages::chain::Timestamp;
use troupe_messages::peer::PeerId;

/// How many chunks may wait on disk for the application.
pub(super) const WINDOW: usize = 256;

#[derive(Default)]
struct Request {
    /// The peers that were asked, any of which may still answer.
    asked: BTreeSet<PeerId>,
    /// The peer asked last and its deadline, until it times out or leaves.
    awaited: Option<(PeerId, Timestamp)>,
}

pub(super) struct Transfer {
    /// What the application has yet to accept.
    wanted: BTreeSet<u32>,
    /// The chunks on disk, with the sender of each.
    held: BTreeMap<u32, PeerId>,
    requests: BTreeMap<u32, Request>,
    /// How many deadlines each supplier has missed since it last sent a chunk.
    lapses: BTreeMap<PeerId, u32>,
}

impl Transfer {
    pub(super) fn new(chunks: u32) -> Self {
        let (held, requests, lapses) = Default::default();
        Self { wanted: (0..chunks).collect(), held, requests, lapses }
    }

    pub(super) fn left(&self) -> usize {
        self.wanted.len()
    }

    /// The lowest chunk that the application lacks, if it is here.
    pub(super) fn next(&self) -> Option<(u32, PeerId)> {
        let index = *self.wanted.first()?;
        Some((index, *self.held.get(&index)?))
    }

    pub(super) fn awaits(&self, index: u32, peer: PeerId) -> bool {
        self.requests.get(&index).is_some_and(|request| request.asked.contains(&peer))
    }

    pub(super) fn arrive(&mut self, index: u32, sender: PeerId) {
        self.requests.remove(&index);
        self.lapses.remove(&sender);
        self.held.insert(index, sender);
    }

    pub(super) fn accept(&mut self, index: u32) {
        self.wanted.remove(&index);
        self.held.remove(&index);
    }

    pub(super) fn refetch(&mut self, index: u32) {
        self.wanted.insert(index);
        self.held.remove(&index);
    }

    pub(super) fn discard_from(&mut self, peer: PeerId) {
        self.held.retain(|_, sender| *sender != peer);
    }

    /// The requests to send now, so that `fetchers` are open.
    pub(super) fn ask(
        &mut self,
        suppliers: &[PeerId],
        (fetchers, timeout): (usize, Duration),
        now: Timestamp,
    ) -> Vec<(PeerId, u32)> {
        let mut loads: BTreeMap<PeerId, usize> = suppliers.iter().map(|peer| (*peer, 0)).collect();
        for request in self.requests.values_mut() {
            let Some((peer, deadline)) = request.awaited else { continue };
            match loads.get_mut(&peer) {
                Some(load) if now < deadline => *load += 1,
                _ => {
                    request.awaited = None;
                    *self.lapses.entry(peer).or_default() += 1;
                }
            }
        }
        self.lapses.retain(|peer, _| loads.contains_key(peer));
        let mut asked = Vec::new();
        for index in self.wanted.iter().take(WINDOW).filter(|index| !self.held.contains_key(index)) {
            if loads.values().sum::<usize>() >= fetchers {
                break;
            }
            let best = loads.iter_mut().min_by_key(|(peer, load)| (self.lapses.get(peer).copied(), **load));
            let Some((peer, load)) = best else { break };
            let request = self.requests.entry(*index).or_default();
            if request.awaited.is_none() {
                request.asked.retain(|asked| suppliers.contains(asked));
                request.asked.insert(*peer);
                request.awaited = Some((*peer, now.plus(timeout)));
                *load += 1;
                asked.push((*peer, *index));
            }
        }
        asked
    }
}
