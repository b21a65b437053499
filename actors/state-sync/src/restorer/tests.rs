use std::collections::{BTreeSet, VecDeque};

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::*;
use crate::wire::{Chunk, Message};

const PEERS: [PeerId; 3] = [PeerId([0; 20]), PeerId([1; 20]), PeerId([2; 20])];

fn snapshot(height: Height, format: u32, chunks: u32) -> Snapshot {
    Snapshot { height, format, chunks, hash: "hash".into(), metadata: "".into() }
}

fn verdict(result: Applied) -> ResponseApplySnapshotChunk {
    ResponseApplySnapshotChunk { result: result as i32, ..Default::default() }
}

/// The peers and the application around a core. By default all goes well.
struct World {
    /// Each peer repeats its offers whenever it is asked.
    offers: Vec<(PeerId, Snapshot)>,
    proves: fn(Height) -> bool,
    on_offer: fn(&Snapshot) -> Offered,
    on_chunk: Box<dyn FnMut(u32, PeerId) -> ResponseApplySnapshotChunk>,
    /// Whether the peer has the chunk, or `None` for silence.
    on_request: Box<dyn FnMut(PeerId, u32) -> Option<bool>>,
    is_touched: bool,
    /// From which second a peer has the first block.
    first_block_at: u64,
}

#[derive(Default)]
struct Story {
    offered: Vec<(Height, u32)>,
    applied: Vec<(u32, PeerId)>,
    seconds: u64,
    waits: usize,
    end: Option<Effect>,
}

impl World {
    fn offering(offers: &[(usize, Height, u32, u32)]) -> Self {
        let offer = |&(peer, height, format, chunks): &(usize, _, _, _)| {
            (PEERS[peer], snapshot(height, format, chunks))
        };
        Self {
            offers: offers.iter().map(offer).collect(),
            proves: |_| true,
            on_offer: |_| Offered::Accept,
            on_chunk: Box::new(|_, _| verdict(Applied::Accept)),
            on_request: Box::new(|_, _| Some(true)),
            is_touched: false,
            first_block_at: 0,
        }
    }

    /// Answers the open effects in a random order, and lets a second pass when there are none.
    fn run(mut self, seed: u64) -> Story {
        let (mut random, mut story) = (StdRng::seed_from_u64(seed), Story::default());
        let mut core = Restorer::new(&Settings::new("test", ""), self.is_touched, Timestamp::ZERO);
        let (mut open, mut on_disk) = (VecDeque::new(), BTreeSet::new());
        core.met_peer();
        while story.end.is_none() {
            let now = Timestamp::ZERO.plus(Duration::from_secs(story.seconds));
            if story.seconds >= self.first_block_at {
                core.heard_of_first_block();
            }
            for effect in core.proceed(now) {
                match effect {
                    Effect::Discard(index) => assert!(on_disk.remove(&index)),
                    Effect::Offer(_) => {
                        on_disk.clear();
                        open.push_back(effect);
                    }
                    other => open.push_back(other),
                }
            }
            assert!(story.seconds < 100_000 && on_disk.len() <= transfer::WINDOW, "seed {seed}");
            match open.remove(random.random_range(0..open.len().max(1))) {
                None => story.seconds += 1,
                Some(Effect::Discover) => {
                    self.offers.iter().for_each(|(peer, offer)| core.heard(*peer, offer.clone()))
                }
                Some(Effect::Prove(height)) => {
                    core.proven((self.proves)(height).then_some(()).ok_or("no header".into()))
                }
                Some(Effect::Offer(offer)) => {
                    story.offered.push((offer.height, offer.format));
                    core.offered((self.on_offer)(&offer), now);
                }
                Some(Effect::Request(peer, id)) => {
                    if (self.on_request)(peer, id.index).is_some_and(|has| core.chunk(peer, id, has, now)) {
                        on_disk.insert(id.index);
                    }
                }
                Some(Effect::Apply(index, sender)) => {
                    assert!(on_disk.contains(&index), "seed {seed}");
                    story.applied.push((index, sender));
                    core.applied(&(self.on_chunk)(index, sender), now);
                }
                Some(Effect::Abandon(..)) => {}
                Some(Effect::Waiting(_)) => story.waits += 1,
                end => story.end = end,
            }
        }
        story
    }
}

impl Story {
    fn indexes(&self) -> Vec<u32> {
        self.applied.iter().map(|(index, _)| *index).collect()
    }
}

#[test]
fn every_chunk_is_applied_once_and_in_order_whatever_the_peers_drop() {
    for seed in 0..20 {
        let mut world = World::offering(&[(0, 10, 1, 300), (1, 10, 1, 300), (2, 10, 1, 300)]);
        let mut random = StdRng::seed_from_u64(seed);
        world.on_request = Box::new(move |peer, index| match peer.0[0] {
            0 if index > 40 => None,
            1 => Some(index < 40 || random.random_bool(0.95)),
            _ => (index % 7 != 0 || random.random_bool(0.95)).then_some(true),
        });
        let story = world.run(seed);
        assert_eq!(
            (story.indexes(), &story.end),
            (Vec::from_iter(0..300), &Some(Effect::Finish)),
            "seed {seed}"
        );
        assert_eq!(
            BTreeSet::from_iter(story.applied.iter().map(|(_, sender)| sender)).len(),
            3,
            "seed {seed}"
        );
    }
}

#[test]
fn snapshots_are_tried_from_the_best_down_as_the_application_refuses_them() {
    let mut world = World::offering(&[
        (0, 90, 1, 1),
        (0, 80, 2, 1),
        (0, 70, 2, 1),
        (0, 60, 1, 1),
        (1, 50, 1, 1),
        (1, 40, 1, 1),
        (2, 30, 1, 1),
    ]);
    world.proves = |height| height != 90;
    world.on_offer = |offer| match offer.height {
        80 => Offered::RejectFormat,
        60 => Offered::Reject,
        50 => Offered::RejectSender,
        _ => Offered::Accept,
    };
    let story = world.run(0);
    assert_eq!((story.offered, story.end), (vec![(80, 2), (60, 1), (50, 1), (30, 1)], Some(Effect::Finish)));
}

#[test]
fn the_application_can_have_chunks_retried_refetched_and_sent_by_another() {
    for seed in 0..20 {
        let mut world = World::offering(&[(0, 10, 1, 4), (1, 10, 1, 4)]);
        let mut script = VecDeque::from([
            verdict(Applied::Accept),
            verdict(Applied::Retry),
            verdict(Applied::RetrySnapshot),
            verdict(Applied::Accept),
            verdict(Applied::Accept),
            ResponseApplySnapshotChunk {
                refetch_chunks: vec![0, 2, 99],
                reject_senders: vec![PEERS[0].to_string(), "nobody".into()],
                ..verdict(Applied::Retry)
            },
        ]);
        world.on_chunk = Box::new(move |_, _| script.pop_front().unwrap_or(verdict(Applied::Accept)));
        let story = world.run(seed);
        assert_eq!(
            (story.indexes(), story.offered.len()),
            (vec![0, 1, 1, 0, 1, 2, 0, 2, 3], 2),
            "seed {seed}"
        );
        assert!(story.applied[6..].iter().all(|(_, sender)| *sender == PEERS[1]), "seed {seed}");
    }
}

#[test]
fn it_falls_back_after_three_periods_and_says_why() {
    let says = |world: World, seconds, text: &str| {
        let story = world.run(0);
        assert!(matches!(&story.end, Some(Effect::FallBack(why)) if why.contains(text)), "{:?}", story.end);
        assert_eq!(story.seconds, seconds);
    };
    let one = || World::offering(&[(0, 10, 1, 2)]);
    says(World::offering(&[]), 45, "no peer offered");
    says(World { proves: |_| false, ..one() }, 45, "no header");
    says(World { on_offer: |_| Offered::Reject, ..one() }, 45, "rejected it");
    says(World { on_offer: |_| Offered::Abort, ..one() }, 15, "aborted");
    says(World { on_request: Box::new(|_, _| None), ..one() }, 150, "no peer sent a chunk");
}

#[test]
fn it_keeps_looking_until_a_peer_has_the_first_block() {
    let aborting = World { on_offer: |_| Offered::Abort, ..World::offering(&[(0, 10, 1, 2)]) };
    for (world, seconds) in [(World::offering(&[]), 1035), (aborting, 1005)] {
        let story = World { first_block_at: 1000, ..world }.run(0);
        assert!(matches!(story.end, Some(Effect::FallBack(_))), "{:?}", story.end);
        assert_eq!((story.seconds, story.waits), (seconds, 22));
    }
}

#[test]
fn a_snapshot_whose_chunks_stop_is_kept_unless_there_is_another() {
    let pruned = |offers| World { first_block_at: u64::MAX, ..World::offering(offers) };
    let silent_for =
        |mut requests: std::ops::Range<u32>| Box::new(move |_, _| requests.next().is_none().then_some(true));
    let story = World { on_request: silent_for(0..30), ..pruned(&[(0, 10, 1, 1)]) }.run(0);
    assert_eq!((story.offered, story.waits, story.end), (vec![(10, 1)], 2, Some(Effect::Finish)));

    let on_request = Box::new(|peer, _| (peer == PEERS[1]).then_some(true));
    let story = World { on_request, ..pruned(&[(0, 20, 1, 1), (1, 10, 1, 1)]) }.run(0);
    assert_eq!(
        (story.offered, story.seconds, story.end),
        (vec![(20, 1), (10, 1)], 135, Some(Effect::Finish))
    );
}

#[test]
fn it_never_falls_back_with_part_of_a_snapshot_in_the_application() {
    let one = || World::offering(&[(0, 10, 1, 2)]);
    let answering = |result| World { on_chunk: Box::new(move |_, _| verdict(result)), ..one() };
    for world in [
        World { on_request: Box::new(|_, index| (index == 0).then_some(true)), ..one() },
        World { is_touched: true, ..World::offering(&[]) },
        answering(Applied::RejectSnapshot),
        answering(Applied::Retry),
        answering(Applied::RetrySnapshot),
    ] {
        assert!(matches!(world.run(0).end, Some(Effect::Stuck(_))));
    }
    assert_eq!(answering(Applied::Abort).run(0).end, Some(Effect::Aborted));
}

#[test]
fn only_the_chunks_that_were_asked_for_are_kept() {
    let mut core = Restorer::new(&Settings::new("test", ""), false, Timestamp::ZERO);
    let (now, offer) = (Timestamp::ZERO.plus(Duration::from_secs(15)), snapshot(10, 1, 50));
    core.heard(PEERS[0], offer.clone());
    core.proceed(now);
    core.proven(Ok(()));
    core.offered(Offered::Accept, now);
    assert_eq!(core.proceed(now).iter().filter(|effect| matches!(effect, Effect::Request(..))).count(), 4);
    let mut keeps = |peer: usize, id| core.chunk(PEERS[peer], id, true, now);
    let first = chunk_id(&offer, 0);
    assert!(!keeps(1, first) && !keeps(0, chunk_id(&offer, 4)) && !keeps(0, ChunkId { height: 11, ..first }));
    assert!(keeps(0, first) && !keeps(0, first));
}

#[test]
fn absurd_messages_are_refused_and_offers_are_bounded() {
    let decodes = |channel, message: Message| Message::decode(channel, message.into_bytes(), 100_000).is_ok();
    assert!(decodes(0x60, Message::Snapshot(snapshot(1, 0, 100_000))));
    for (height, chunks) in [(1, 100_001), (1, 0), (0, 1), (u64::MAX, 1)] {
        assert!(!decodes(0x60, Message::Snapshot(snapshot(height, 0, chunks))));
    }
    assert!(!decodes(0x61, Message::SnapshotsRequest(())));
    assert!(!decodes(0x61, Message::Chunk(Chunk::new(ChunkId::default(), "bytes".into()))));

    let mut offers = Offers::default();
    for height in 1..100 {
        offers.add(PEERS[0], snapshot(height, 1, 1));
        offers.add(
            PEERS[1],
            Snapshot {
                metadata: vec![0; 3_000_000 * usize::from(height > 96)].into(),
                ..snapshot(height, 2, 1)
            },
        );
    }
    assert_eq!(offers.ranked().len(), 10 + 2);
}
