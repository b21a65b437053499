//! The shell: it reads the recorder twice a second, and hands what is worth keeping to the writer.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use actix::{Actor, Context, Handler};
use tokio::time::{sleep, timeout};
use troupe_messages::Answer;
use troupe_messages::chain::{Height, Timestamp};
use troupe_messages::event_bus::{Event, Interest};
use troupe_messages::peer::Peer;
use troupe_messages::roles::Roles;
use troupe_messages::store::StoreReader;
use troupe_runtime::{ActorState, Capacity, Fault, Idle, Life, Mailbox, Note, Recorder, blocking, spawn};

use crate::disk::{Batch, Entry, History, Writer};
use crate::record::{HeightRecord, MILLISECOND, NodeState, PeerChatter, PeerId, SECOND};
use crate::retention::Retention;
use crate::tracker::{BlockFacts, Tracker, nanos};
use crate::{Settings, explain, names};

const PASS_EVERY: Duration = Duration::from_millis(500);
const SHORTEST_PAUSE: Duration = Duration::from_millis(5);
/// Blocks gather this long, so that a fast chain does not wake this thread for each.
const GATHER_BLOCKS: Duration = Duration::from_millis(10);
const ANSWER_WITHIN: Duration = Duration::from_millis(100);
const FEED: Capacity = Capacity::new(4096, 256 << 20);
/// Younger notes wait for the next pass, since their handlers may still have to say what they are.
const NOTE_AGE: u64 = 20 * MILLISECOND;
const NOTES_AT_A_TIME: usize = 512;
/// How many blocks that went by unseen are read back from the store.
const MOST_BLOCKS_READ: u64 = 1000;
/// How often the node's condition is written while nothing else is.
const HEARTBEAT: u64 = 2 * SECOND;
const LONGEST_CHATTER_INTERVAL: u64 = 60 * SECOND;
const MOST_CHATTER_COUNTS: usize = 4096;
/// A node whose peers all stay silent this long is as good as alone.
const SILENCE: u64 = 5 * SECOND;
/// The machine's clock has been set if it moves this far from the recorder's.
const CLOCK_STEP: u64 = 100 * MILLISECOND;
const LONGEST_MONIKER: usize = 64;

/// Keeps the history. It reads the store, so it wants a thread of its own.
pub struct HistoryActor(Rc<RefCell<Recording>>);

struct Recording {
    life: Life,
    settings: Settings,
    roles: Roles,
    store: StoreReader,
    feed: Mailbox<Event>,
    retention: Retention,
    tracker: Tracker,
    writer: Writer,
    notes: Vec<Note>,
    mentions_read: u64,
    /// The height that the notes read so far have reached.
    height: Height,
    peers: Vec<Peer>,
    /// When a peer last sent something, the node's condition was last written, and the chatter.
    heard_at: u64,
    condition_written_at: u64,
    chatter_written_at: u64,
}

fn wall_clock() -> u64 {
    nanos(Timestamp::now())
}

impl HistoryActor {
    /// Builds the actor, for the factory of a child on a `Mailbox<Idle>`, in a tree with a recorder.
    pub async fn start(life: Life, settings: Settings, roles: Roles) -> Result<Self, Fault> {
        let store = roles.store.reader().await?;
        let history = History::new(&settings.dir);
        let chain_id = settings.origin.chain_id.clone();
        let mut tracker = blocking(move || restore(&history, &chain_id)).await?;
        let state = store.state();
        // After a rollback or a reset, the chain goes through those heights again.
        let stored = state.as_ref().map(|state| state.last_height);
        tracker.last_block = tracker
            .last_block
            .filter(|last| Some(*last) <= stored)
            .or(stored.map(|last| last.saturating_sub(1)));
        if let Some((_, highest_block)) = store.block_range() {
            tracker.drop_abandoned_drafts(highest_block);
        }
        tracker.timeouts = [settings.pause, settings.propose_timeout.0, settings.propose_timeout.1]
            .map(|span| span.as_nanos() as u64);
        let now = wall_clock();
        tracker.conditions.resume(settings.origin.started_at, now);
        let writer = Writer::start(&settings, life.clone())
            .map_err(|error| Fault::Unavailable(format!("cannot start a thread: {error}")))?;
        let recording = Recording {
            life,
            settings,
            roles,
            store,
            feed: Mailbox::new("history-feed", FEED),
            retention: Retention::default(),
            tracker,
            writer,
            notes: Vec::new(),
            mentions_read: 0,
            height: state.map_or(0, |state| state.next_height()),
            peers: Vec::new(),
            heard_at: 0,
            condition_written_at: now - 1,
            chatter_written_at: now,
        };
        Ok(Self(Rc::new(RefCell::new(recording))))
    }
}

fn restore(history: &History, chain_id: &str) -> Tracker {
    let mut tracker = Tracker::default();
    if history.origin().is_some_and(|origin| origin.chain_id == chain_id) {
        history.last_entries(|entry| match entry {
            Entry::Height(record) => tracker.restore(*record),
            Entry::Condition(condition) => tracker.conditions.restore(condition),
            Entry::Chatter(..) => {}
        });
    }
    tracker
}

impl Actor for HistoryActor {
    type Context = Context<Self>;

    fn started(&mut self, ctx: &mut Context<Self>) {
        let Recording { settings, roles, .. } = &*self.0.borrow();
        spawn(ctx, follow_blocks(Rc::clone(&self.0)), |(), _, _| {});
        spawn(ctx, follow_notes(Rc::clone(&self.0)), |(), _, _| {});
        if settings.asks_for_names {
            spawn(ctx, names::keep_up(roles.abci.query.clone(), settings.dir.clone()), |(), _, _| {});
        }
    }
}

impl Handler<Idle> for HistoryActor {
    type Result = ();

    fn handle(&mut self, message: Idle, _: &mut Context<Self>) {
        match message {}
    }
}

impl Drop for HistoryActor {
    fn drop(&mut self) {
        let Ok(mut recording) = self.0.try_borrow_mut() else { return };
        if !std::thread::panicking() && !recording.life.has_failed() {
            let batch = recording.read_notes(0);
            recording.write(batch, true);
        }
        recording.feed.close();
    }
}

/// Keeps subscribed for ever.
async fn follow_blocks(recording: Rc<RefCell<Recording>>) {
    let bus = recording.borrow().roles.event_bus.clone();
    loop {
        let feed = Mailbox::new("history-feed", FEED);
        recording.borrow_mut().feed = feed.clone();
        if bus.subscribe(Interest::Blocks, feed.clone()).await.is_ok() {
            loop {
                let event = tokio::select! {
                    event = feed.receive() => event,
                    () = feed.closed() => break,
                };
                recording.borrow_mut().take_blocks(Some(event));
                sleep(GATHER_BLOCKS).await;
            }
        }
        feed.close();
        sleep(PASS_EVERY).await;
    }
}

/// An actor that is down or busy is not waited for.
async fn ask<T, A: Answer<T>>(life: &Life, actor: &str, question: impl FnOnce() -> A) -> Option<T> {
    life.tree().actors().iter().find(|status| status.name == actor && status.state == ActorState::Running)?;
    timeout(ANSWER_WITHIN, question()).await.ok()?.ok()
}

async fn follow_notes(recording: Rc<RefCell<Recording>>) {
    let (life, roles) = (recording.borrow().life.clone(), recording.borrow().roles.clone());
    let Some(recorder) = life.tree().recorder() else { return };
    let mut asked_at = None::<Instant>;
    loop {
        // Questions are messages too, and must not be what fills a small recorder.
        if asked_at.is_none_or(|at| at.elapsed() >= PASS_EVERY) {
            asked_at = Some(Instant::now());
            if recording.borrow().tracker.own.is_none() {
                let identity = ask(&life, "signer", || roles.signer.identify()).await;
                recording.borrow_mut().tracker.own =
                    identity.and_then(|identity| identity.pub_key).map(|key| key.address());
            }
            if let Some(peers) = ask(&life, "router", || roles.router.peers()).await {
                recording.borrow_mut().peers = peers;
            }
        }
        sleep(SHORTEST_PAUSE).await;
        let is_filling = timeout(PASS_EVERY, recorder.quarter_filled()).await.is_ok();
        let batch = recording.borrow_mut().read_notes(if is_filling { NOTE_AGE / 20 } else { NOTE_AGE });
        if recording.borrow().tracker.lacks_words()
            && let Some(view) = ask(&life, "consensus", || roles.consensus.inspect()).await
        {
            recording.borrow_mut().tracker.add_words(&view.setbacks);
        }
        recording.borrow_mut().write(batch, false);
    }
}

impl Recording {
    fn recorder_time(&self) -> u64 {
        self.life.tree().recorder().map_or(0, Recorder::now)
    }

    fn take_blocks(&mut self, first: Option<Event>) {
        let feed = self.feed.clone();
        for event in first.into_iter().chain(std::iter::from_fn(|| feed.try_receive())) {
            let Event::Block(applied) = event else { continue };
            self.read_blocks_below(applied.block.height());
            if let Some(facts) =
                BlockFacts::of(&applied).filter(|facts| Some(facts.height) > self.tracker.last_block)
            {
                self.tracker.note_block(facts, self.recorder_time());
            }
        }
    }

    fn read_blocks_below(&mut self, height: Height) {
        let first =
            self.tracker.last_block.map_or(0, |last| last + 1).max(height.saturating_sub(MOST_BLOCKS_READ));
        for facts in (first..height).filter_map(|height| BlockFacts::read(&self.store, height)) {
            self.tracker.note_block(facts, self.recorder_time());
        }
    }

    /// Opens the height under way, of which no block tells after a start or a state sync.
    fn open_height(&mut self) {
        let Some(state) = self.store.state() else { return };
        if self.tracker.lowest_open().is_none() || self.feed.is_closed() {
            self.read_blocks_below(state.next_height());
        }
        self.tracker.open(state.next_height(), Arc::clone(&state.validators));
    }

    /// Reads the notes that are at least `age` old. Gives them as a batch, and the time that they reach.
    fn read_notes(&mut self, age: u64) -> (Batch, u64) {
        let (tree, since, mut batch) = (self.life.tree().clone(), Instant::now(), Batch::default());
        let Some(recorder) = tree.recorder() else { return (batch, 0) };
        let (now, shift) = (recorder.now(), wall_clock() as i64 - recorder.now() as i64);
        if shift.abs_diff(self.tracker.shift) > CLOCK_STEP {
            self.tracker.shift = shift;
        }
        self.take_blocks(None);
        self.open_height();
        let mentions;
        (mentions, self.mentions_read) = recorder.sampled_mentions(self.mentions_read);
        self.retention.begin_pass(
            now,
            &mentions,
            mentions.iter().any(|(subject, _)| recorder.is_watched(*subject)),
        );
        let lowest = self.height;
        let count = self.read_until(recorder, now - age);
        batch.set_messages((lowest, self.height), &self.retention.kept, &mentions);
        self.retention.kept.clear();
        for (key, count) in recorder.take_chatter() {
            *self.retention.chatter.entry(key).or_default() += count;
        }
        self.life.count_work(count, since.elapsed());
        (batch, (now - age).saturating_add_signed(self.tracker.shift))
    }

    fn read_until(&mut self, recorder: &Recorder, until: u64) -> u64 {
        let start = self.settings.position.load(Ordering::Relaxed);
        let mut position = start;
        loop {
            self.notes.clear();
            let first = recorder.read_notes(position, NOTES_AT_A_TIME, &mut self.notes);
            if first > position {
                self.tracker.note_gap(wall_clock());
            }
            let old_enough = self.notes.iter().take_while(|note| note.started <= until).count();
            position = first + old_enough as u64;
            // Stored first, so that a note that crashes this actor is not read again.
            self.settings.position.store(position, Ordering::Relaxed);
            for note in &self.notes[..old_enough] {
                if note.sender == "peer" {
                    self.heard_at = note.started.saturating_add_signed(self.tracker.shift);
                }
                if self.retention.take(note) {
                    self.tracker.note(note, &self.retention.causes);
                    if note.kind == "Block" && note.receiver == "event-bus" {
                        self.height = self.height.max(note.tags.height + 1);
                    }
                }
            }
            if old_enough < NOTES_AT_A_TIME {
                return position - start;
            }
        }
    }

    fn is_alone(&self, now: u64) -> bool {
        // The list of peers is up to a pass old, so an empty one may lack a peer that has just come.
        let patience = if self.peers.is_empty() { PASS_EVERY.as_nanos() as u64 } else { SILENCE };
        let are_all_gone = !self.peers.is_empty() && self.peers.iter().all(Peer::is_closed);
        are_all_gone || now.saturating_sub(self.heard_at) > patience
    }

    fn node_state(&self, now: u64) -> NodeState {
        let actors = self.life.tree().actors();
        let is_down =
            |name: &str| actors.iter().any(|actor| actor.name == name && actor.state != ActorState::Running);
        let awaited = self.tracker.awaited_since(now.saturating_sub(SECOND));
        if is_down("abci-consensus") || is_down("abci-guard") {
            NodeState::ApplicationDown
        } else if let Some(awaiting) = awaited {
            awaiting
        } else if is_down("consensus") {
            NodeState::ConsensusDown
        } else if self.is_alone(now) {
            NodeState::Alone
        } else {
            NodeState::Running
        }
    }

    fn write(&mut self, (mut batch, now): (Batch, u64), is_stopping: bool) {
        self.tracker.peers = self.peers.len() as u32;
        self.tracker.conditions.observe(self.node_state(now), now);
        let oldest = now.saturating_sub(self.settings.max_age.as_nanos().try_into().unwrap_or(u64::MAX));
        [batch.records, batch.drafts] = self.tracker.take_records(now, is_stopping);
        batch.records.retain(|record| record.time() >= oldest);
        batch.lowest_open = self.tracker.lowest_open().unwrap_or(self.height);
        let is_notable = |record: &&HeightRecord| {
            record.period().is_some() && (record.is_slow() || record.is_signed() == Some(false))
        };
        batch.notable = batch
            .records
            .iter()
            .chain(&batch.drafts)
            .filter(is_notable)
            .map(|record| record.height)
            .collect();
        for finding in batch.records.iter().filter_map(explain::missed_vote) {
            *self.settings.missed_votes.lock().entry(finding.cause).or_default() += 1;
        }
        // Often at first, so that a new node soon has something to report.
        let interval = self
            .chatter_written_at
            .saturating_sub(self.settings.origin.started_at)
            .min(LONGEST_CHATTER_INTERVAL);
        if is_stopping
            || now.saturating_sub(self.chatter_written_at) >= interval
            || self.retention.chatter.len() > MOST_CHATTER_COUNTS
        {
            batch.chatter = self.take_chatter();
            self.chatter_written_at = now;
        }
        let conditions = self.tracker.conditions.changed_since(self.condition_written_at);
        let is_due =
            is_stopping || now.saturating_sub(self.condition_written_at) >= HEARTBEAT || conditions.len() > 1;
        if is_due || !batch.chatter.is_empty() || !batch.records.is_empty() {
            batch.conditions = conditions;
            self.condition_written_at = now;
        }
        if !self.writer.send(batch) {
            self.life.fail(Fault::Crashed("the thread that writes has ended".into()));
        }
    }

    fn take_chatter(&mut self) -> Vec<PeerChatter> {
        let mut by_peer = BTreeMap::<PeerId, PeerChatter>::new();
        for ((peer, kind), count) in self.retention.chatter.drain() {
            by_peer
                .entry(peer)
                .or_insert_with(|| PeerChatter { peer, ..PeerChatter::default() })
                .counts
                .push((kind.into(), count));
        }
        for peer in &self.peers {
            if let Some(chatter) = by_peer.get_mut(&peer.id().0) {
                chatter.moniker = peer.info().moniker.chars().take(LONGEST_MONIKER).collect();
            }
        }
        by_peer.into_values().collect()
    }
}
