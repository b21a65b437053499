//! Which peers have which snapshots, and what the application will not take.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use prost::Message;
use troupe_messages::abci::types::Snapshot;
use troupe_messages::chain::Hash;
use troupe_messages::peer::PeerId;

/// How many offers are kept per peer, which is as many as a node advertises.
pub(crate) const PER_PEER: usize = 10;
const BYTES_PER_PEER: usize = 8_000_000;
/// How many refused snapshots, formats and peers are remembered, each. A forgotten one is simply offered
/// again.
const REFUSALS_KEPT: usize = 4096;

/// A snapshot, known by the hash of all its fields.
#[derive(Clone, Debug)]
pub(crate) struct Offer {
    key: Hash,
    pub(crate) snapshot: Arc<Snapshot>,
}

#[derive(Default)]
pub(crate) struct Offers {
    /// Each peer's offers, newest first.
    by_peer: BTreeMap<PeerId, Vec<Offer>>,
    refused: BTreeSet<Hash>,
    refused_formats: BTreeSet<u32>,
    refused_peers: BTreeSet<PeerId>,
}

fn remember<T: Ord>(set: &mut BTreeSet<T>, item: T) {
    if set.len() >= REFUSALS_KEPT {
        set.pop_first();
    }
    set.insert(item);
}

impl Offers {
    pub(crate) fn add(&mut self, peer: PeerId, snapshot: Snapshot) {
        let key = Hash::of(&snapshot.encode_to_vec());
        if self.refused_peers.contains(&peer) {
            return;
        }
        // Copy the bytes, so that they do not keep the message's larger buffer alive.
        let (hash, metadata) = (snapshot.hash.to_vec().into(), snapshot.metadata.to_vec().into());
        let held = self.by_peer.entry(peer).or_default();
        held.retain(|offer| offer.key != key);
        held.push(Offer { key, snapshot: Arc::new(Snapshot { hash, metadata, ..snapshot }) });
        held.sort_by_key(|offer| Reverse((offer.snapshot.height, offer.snapshot.format)));
        held.truncate(PER_PEER);
        while held.iter().map(|offer| offer.snapshot.encoded_len()).sum::<usize>() > BYTES_PER_PEER {
            held.pop();
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.by_peer.values().all(Vec::is_empty)
    }

    pub(crate) fn forget(&mut self, peer: PeerId) {
        self.by_peer.remove(&peer);
    }

    pub(crate) fn withdraw(&mut self, peer: PeerId, offer: &Offer) {
        self.by_peer.entry(peer).and_modify(|held| held.retain(|held| held.key != offer.key));
    }

    pub(crate) fn refuse(&mut self, offer: &Offer) {
        remember(&mut self.refused, offer.key);
    }

    pub(crate) fn refuse_format(&mut self, format: u32) {
        remember(&mut self.refused_formats, format);
    }

    pub(crate) fn refuse_peer(&mut self, peer: PeerId) {
        self.forget(peer);
        remember(&mut self.refused_peers, peer);
    }

    pub(crate) fn is_refused(&self, peer: PeerId) -> bool {
        self.refused_peers.contains(&peer)
    }

    pub(crate) fn suppliers(&self, offer: &Offer) -> Vec<PeerId> {
        let has_it = |held: &[Offer]| held.iter().any(|held| held.key == offer.key);
        self.by_peer.iter().filter(|(_, held)| has_it(held)).map(|(peer, _)| *peer).collect()
    }

    pub(crate) fn is_usable(&self, offer: &Offer) -> bool {
        !self.refused.contains(&offer.key)
            && !self.refused_formats.contains(&offer.snapshot.format)
            && !self.suppliers(offer).is_empty()
    }

    /// Each snapshot once, ending with the best: the highest, in the latest format, with the most suppliers.
    pub(crate) fn ranked(&self) -> Vec<Offer> {
        let distinct: BTreeMap<Hash, &Offer> =
            self.by_peer.values().flatten().map(|offer| (offer.key, offer)).collect();
        let mut ranked: Vec<Offer> = distinct.into_values().cloned().collect();
        ranked.sort_by_cached_key(|offer| {
            (offer.snapshot.height, offer.snapshot.format, self.suppliers(offer).len())
        });
        ranked
    }
}
