//! The pure core of a restore: discover snapshots, then prove, offer, fetch and apply one after another
//! until the application has a whole one.

#[cfg(test)]
mod tests;
mod transfer;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use transfer::Transfer;
use troupe_messages::abci::types::response_apply_snapshot_chunk::Result as Applied;
use troupe_messages::abci::types::response_offer_snapshot::Result as Offered;
use troupe_messages::abci::types::{ResponseApplySnapshotChunk, Snapshot};
use troupe_messages::chain::{Height, Timestamp};
use troupe_messages::peer::PeerId;

use crate::Settings;
use crate::offers::{Offer, Offers};
use crate::wire::ChunkId;

const DISCOVERY_PERIODS: u32 = 3;
/// The least wait for a chunk before a snapshot is given up, as in CometBFT.
const MIN_STALL_TIMEOUT: Duration = Duration::from_secs(120);
/// How often the application may be given one chunk.
const MAX_TRIES: u8 = 10;

/// What the shell is to do. Only one of `Prove`, `Offer` and `Apply` is open at a time.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Effect {
    /// Ask every peer for its snapshots.
    Discover,
    /// Answered by [`Restorer::proven`].
    Prove(Height),
    /// Answered by [`Restorer::offered`].
    Offer(Arc<Snapshot>),
    Request(PeerId, ChunkId),
    /// Answered by [`Restorer::applied`].
    Apply(u32, PeerId),
    /// The application needs this chunk no more.
    Discard(u32),
    /// The snapshot at this height came to nothing, for this reason.
    Abandon(Height, String),
    /// The application has every chunk.
    Finish,
    /// There is no snapshot, for this reason. The application is untouched, and a peer has the first block.
    FallBack(String),
    /// There is no snapshot, for this reason, and no peer has the first block, so the search goes on.
    Waiting(String),
    /// There is no snapshot, for this reason, and the application may hold part of one, so the search goes on.
    Stuck(String),
    /// The application ended a restore that it had begun, and block sync cannot take over.
    Aborted,
}

enum Step {
    Proving,
    Offering,
    Fetching,
    Applying(u32),
}

struct Attempt {
    offer: Offer,
    step: Step,
    transfer: Transfer,
    tries: BTreeMap<u32, u8>,
    last_progress: Timestamp,
}

pub(crate) struct Restorer {
    discovery_time: Duration,
    fetching: (usize, Duration),
    offers: Offers,
    /// The untried offers from the last discovery period. Later offers wait for the next period, so that no
    /// peer can keep this list from emptying.
    candidates: Vec<Offer>,
    attempt: Option<Attempt>,
    next_discovery: Timestamp,
    periods: u32,
    /// Why the last snapshot failed.
    failure: Option<String>,
    has_met_peers: bool,
    /// For how many more periods a peer's claim to have the first block holds. Peers are asked again each
    /// period.
    first_block_periods: u32,
    /// Whether the application ever accepted an offer.
    has_accepted: bool,
    /// Whether the application was ever given a chunk.
    is_touched: bool,
    is_over: bool,
    effects: Vec<Effect>,
}

impl Restorer {
    pub(crate) fn new(settings: &Settings, is_touched: bool, now: Timestamp) -> Self {
        Self {
            discovery_time: settings.discovery_time,
            fetching: (settings.chunk_fetchers, settings.chunk_request_timeout),
            offers: Offers::default(),
            candidates: Vec::new(),
            attempt: None,
            next_discovery: now.plus(settings.discovery_time),
            periods: 0,
            failure: None,
            has_met_peers: false,
            first_block_periods: 0,
            has_accepted: false,
            is_touched,
            is_over: false,
            effects: vec![Effect::Discover],
        }
    }

    pub(crate) fn met_peer(&mut self) {
        self.has_met_peers = true;
    }

    pub(crate) fn heard(&mut self, peer: PeerId, snapshot: Snapshot) {
        self.offers.add(peer, snapshot);
    }

    pub(crate) fn lost(&mut self, peer: PeerId) {
        self.offers.forget(peer);
    }

    pub(crate) fn heard_of_first_block(&mut self) {
        self.first_block_periods = DISCOVERY_PERIODS;
    }

    fn can_fall_back(&self) -> bool {
        !self.is_touched && self.first_block_periods > 0
    }

    /// Decides what to do when no usable snapshot is left.
    fn conclude(&mut self, why: String) {
        self.is_over = self.can_fall_back();
        self.effects.push(match (self.is_over, self.is_touched) {
            (true, _) => Effect::FallBack(why),
            (false, false) => Effect::Waiting(why),
            (false, true) => Effect::Stuck(why),
        });
    }

    /// The suppliers of the snapshot in hand.
    pub(crate) fn suppliers(&self) -> Vec<PeerId> {
        self.attempt.as_ref().map(|attempt| self.offers.suppliers(&attempt.offer)).unwrap_or_default()
    }

    /// How many chunks the application has, and how many there are.
    pub(crate) fn progress(&self) -> Option<(usize, usize)> {
        let attempt = self.attempt.as_ref().filter(|attempt| !matches!(attempt.step, Step::Proving))?;
        let total = attempt.offer.snapshot.chunks as usize;
        Some((total - attempt.transfer.left(), total))
    }

    pub(crate) fn proven(&mut self, outcome: Result<(), String>) {
        let Some(attempt) = &mut self.attempt else { return };
        let snapshot = Arc::clone(&attempt.offer.snapshot);
        match outcome {
            Ok(()) => {
                attempt.step = Step::Offering;
                self.effects.push(Effect::Offer(snapshot));
            }
            // The chain may not have the two blocks after it yet, so the next period tries it again.
            Err(why) => {
                self.candidates.retain(|offer| offer.snapshot.height != snapshot.height);
                self.abandon(format!("it cannot be verified: {why}"));
            }
        }
    }

    pub(crate) fn offered(&mut self, answer: Offered, now: Timestamp) {
        let Some(attempt) = &mut self.attempt else { return };
        let offer = attempt.offer.clone();
        match answer {
            Offered::Accept => {
                attempt.step = Step::Fetching;
                attempt.last_progress = now;
                self.has_accepted = true;
            }
            Offered::Reject => self.refuse("the application rejected it"),
            Offered::RejectFormat => {
                self.offers.refuse_format(offer.snapshot.format);
                self.abandon(format!("the application rejected its format {}", offer.snapshot.format));
            }
            Offered::RejectSender => {
                self.offers.suppliers(&offer).into_iter().for_each(|peer| self.offers.refuse_peer(peer));
                self.abandon("the application rejected its senders".into());
            }
            Offered::Abort => self.abort("the application aborted the restore"),
            Offered::Unknown => self.abort("the application does not restore snapshots"),
        }
    }

    /// Takes a peer's answer to a request, and tells whether its bytes are to be kept.
    pub(crate) fn chunk(&mut self, peer: PeerId, id: ChunkId, has_bytes: bool, now: Timestamp) -> bool {
        let Some(attempt) = &mut self.attempt else { return false };
        let is_awaited = id == chunk_id(&attempt.offer.snapshot, id.index)
            && attempt.transfer.awaits(id.index, peer)
            && !self.offers.is_refused(peer);
        if is_awaited && has_bytes {
            attempt.transfer.arrive(id.index, peer);
            attempt.last_progress = now;
        } else if is_awaited {
            self.offers.withdraw(peer, &attempt.offer);
        }
        is_awaited && has_bytes
    }

    pub(crate) fn applied(&mut self, answer: &ResponseApplySnapshotChunk, now: Timestamp) {
        let Some(attempt) = &mut self.attempt else { return };
        let Step::Applying(index) = std::mem::replace(&mut attempt.step, Step::Fetching) else { return };
        let snapshot = Arc::clone(&attempt.offer.snapshot);
        attempt.last_progress = now;
        if answer.result() == Applied::Accept {
            attempt.transfer.accept(index);
            self.effects.push(Effect::Discard(index));
        }
        for index in answer.refetch_chunks.iter().filter(|index| **index < snapshot.chunks) {
            attempt.transfer.refetch(*index);
        }
        for sender in answer.reject_senders.iter().filter_map(|sender| sender.parse().ok()) {
            attempt.transfer.discard_from(sender);
            self.offers.refuse_peer(sender);
        }
        match answer.result() {
            Applied::Accept | Applied::Retry => {}
            Applied::RetrySnapshot => {
                attempt.step = Step::Offering;
                attempt.transfer = Transfer::new(snapshot.chunks);
                self.effects.push(Effect::Offer(snapshot));
            }
            Applied::RejectSnapshot => self.refuse("the application rejected it"),
            Applied::Abort | Applied::Unknown => self.abort("the application aborted the restore"),
        }
    }

    /// Does what the inputs so far and the time have made possible.
    pub(crate) fn proceed(&mut self, now: Timestamp) -> Vec<Effect> {
        self.fetch(now);
        if self.attempt.is_none() && !self.is_over {
            self.choose(now);
        }
        if now >= self.next_discovery && !self.is_over {
            if self.attempt.is_none() {
                self.candidates = self.offers.ranked();
                self.periods += 1;
                self.choose(now);
            }
            self.first_block_periods = self.first_block_periods.saturating_sub(1);
            // A restore under way keeps looking too, for more suppliers.
            self.next_discovery = now.plus(self.discovery_time);
            self.effects.extend((!self.is_over).then_some(Effect::Discover));
        }
        std::mem::take(&mut self.effects)
    }

    fn choose(&mut self, now: Timestamp) {
        while let Some(offer) = self.candidates.pop() {
            if self.offers.is_usable(&offer) {
                self.effects.push(Effect::Prove(offer.snapshot.height));
                let transfer = Transfer::new(offer.snapshot.chunks);
                let tries = BTreeMap::new();
                self.attempt =
                    Some(Attempt { offer, step: Step::Proving, transfer, tries, last_progress: now });
                return;
            }
        }
        if self.periods >= DISCOVERY_PERIODS {
            let why =
                self.failure.clone().unwrap_or_else(|| match (self.has_met_peers, self.offers.is_empty()) {
                    (false, _) => "no peer connected".into(),
                    (true, true) => "no peer offered a snapshot".into(),
                    (true, false) => "no snapshot on offer is usable".into(),
                });
            self.periods = 0;
            self.conclude(why);
        }
    }

    fn fetch(&mut self, now: Timestamp) {
        let Some(attempt) = &mut self.attempt else { return };
        if matches!(attempt.step, Step::Fetching) {
            let patience =
                MIN_STALL_TIMEOUT.max(self.discovery_time.max(self.fetching.1) * DISCOVERY_PERIODS);
            if attempt.transfer.left() == 0 {
                self.attempt = None;
                self.is_over = true;
                return self.effects.push(Effect::Finish);
            } else if let Some((index, sender)) = attempt.transfer.next() {
                let tries = attempt.tries.entry(index).or_default();
                *tries += 1;
                if *tries > MAX_TRIES {
                    return self
                        .refuse(&format!("the application was given chunk {index} {MAX_TRIES} times"));
                }
                attempt.step = Step::Applying(index);
                self.is_touched = true;
                self.effects.push(Effect::Apply(index, sender));
            } else if now.since(attempt.last_progress) >= patience {
                attempt.last_progress = now;
                return self.stall(patience);
            }
        }
        if matches!(attempt.step, Step::Fetching | Step::Applying(_)) {
            let asked = attempt.transfer.ask(&self.offers.suppliers(&attempt.offer), self.fetching, now);
            let request = |(peer, index)| Effect::Request(peer, chunk_id(&attempt.offer.snapshot, index));
            self.effects.extend(asked.into_iter().map(request));
        }
    }

    /// Handles a snapshot whose chunks have stopped arriving. The SDK aborts if it is offered a snapshot
    /// during a restore, so the current one is given up only if there is an alternative, and is never offered
    /// again.
    fn stall(&mut self, waited: Duration) {
        let Some(Attempt { offer, .. }) = &self.attempt else { return };
        let is_other = |other: &Offer| other.snapshot != offer.snapshot && self.offers.is_usable(other);
        let why = format!(
            "no peer sent a chunk of the snapshot at height {} for {waited:?}",
            offer.snapshot.height
        );
        if self.can_fall_back() || self.offers.ranked().iter().any(is_other) {
            self.refuse(&why);
        } else {
            self.conclude(why);
        }
    }

    fn refuse(&mut self, why: &str) {
        self.attempt.iter().for_each(|attempt| self.offers.refuse(&attempt.offer));
        self.abandon(why.into());
    }

    fn abandon(&mut self, why: String) {
        let Some(height) = self.attempt.take().map(|attempt| attempt.offer.snapshot.height) else { return };
        self.failure = Some(format!("the last snapshot tried, of height {height}, failed: {why}"));
        self.effects.push(Effect::Abandon(height, why));
    }

    fn abort(&mut self, why: &str) {
        if self.can_fall_back() {
            self.attempt = None;
            self.conclude(why.into());
        } else if self.is_touched || self.has_accepted {
            self.attempt = None;
            self.is_over = true;
            self.effects.push(Effect::Aborted);
        } else {
            self.candidates.clear();
            self.abandon(why.into());
        }
    }
}

fn chunk_id(snapshot: &Snapshot, index: u32) -> ChunkId {
    ChunkId { height: snapshot.height, format: snapshot.format, index }
}
