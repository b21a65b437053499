//! The tables of names and ids, and messages as columns of small numbers.

use std::borrow::Cow;
use std::hash::Hash;
use std::sync::Arc;

use foldhash::HashMap;
use troupe_messages::chain::Address;
use troupe_runtime::Fate;

use super::format::{Columns, Tables, ValidatorList};
use crate::Message;
use crate::record::PeerId;

const FATES: [Fate; 4] = [Fate::Handled, Fate::Dropped, Fate::Abandoned, Fate::Restart];
/// A later time can only come from a damaged or forged file, and would overflow sums. It is in the year 2116.
const LATEST: u64 = 1 << 62;

pub(super) fn micros(nanos: u64) -> u64 {
    nanos.min(LATEST) / 1000
}

pub(super) fn nanos(micros: u64) -> u64 {
    micros.saturating_mul(1000).min(LATEST)
}

fn place_of<K: Hash + Eq + Clone>(places: &mut HashMap<K, u32>, key: &K, add: impl FnOnce()) -> u32 {
    places.get(key).copied().unwrap_or_else(|| {
        add();
        let place = places.len() as u32;
        places.insert(key.clone(), place);
        place
    })
}

/// The writer's side of the tables.
#[derive(Default)]
pub(super) struct Interner {
    /// What has not been written yet.
    pub(super) added: Option<Tables>,
    texts: HashMap<String, u32>,
    labels: HashMap<[Cow<'static, str>; 3], u32>,
    peers: HashMap<PeerId, u32>,
    validators: HashMap<Address, u32>,
    last_set: Option<(Arc<Vec<Address>>, u32)>,
}

impl Interner {
    pub(super) fn text(&mut self, text: &str) -> u32 {
        let known = self.texts.get(text).copied();
        known.unwrap_or_else(|| {
            place_of(&mut self.texts, &text.to_owned(), || {
                self.added.get_or_insert_default().texts.push(text.into())
            })
        })
    }

    fn label(&mut self, label: &[Cow<'static, str>; 3]) -> u32 {
        self.labels.get(label).copied().unwrap_or_else(|| {
            let texts = label.each_ref().map(|text| self.text(text));
            place_of(&mut self.labels, label, || self.added.get_or_insert_default().labels.extend(texts))
        })
    }

    pub(super) fn peer(&mut self, peer: PeerId) -> u32 {
        place_of(&mut self.peers, &peer, || self.added.get_or_insert_default().peers.extend(peer))
    }

    /// 0 for none.
    pub(super) fn any_peer(&mut self, peer: Option<PeerId>) -> u32 {
        peer.map_or(0, |peer| self.peer(peer) + 1)
    }

    pub(super) fn validator(&mut self, address: Address) -> u32 {
        place_of(&mut self.validators, &address, || {
            self.added.get_or_insert_default().validators.extend(address.0)
        })
    }

    pub(super) fn set(&mut self, set: &Arc<Vec<Address>>) -> u32 {
        let place = match &self.last_set {
            Some((last, place)) if last == set => return *place,
            last => last.as_ref().map_or(0, |(_, place)| place + 1),
        };
        let validators = set.iter().map(|address| self.validator(*address)).collect();
        self.added.get_or_insert_default().sets.push(ValidatorList { validators });
        self.last_set = Some((Arc::clone(set), place));
        place
    }
}

/// The reader's side of the tables. What a damaged file does not define reads as empty.
#[derive(Default)]
pub(super) struct Dictionary {
    texts: Vec<String>,
    labels: Vec<[u32; 3]>,
    peers: Vec<PeerId>,
    validators: Vec<Address>,
    sets: Vec<Arc<Vec<Address>>>,
}

impl Dictionary {
    pub(super) fn add(&mut self, tables: Tables) {
        self.texts.extend(tables.texts);
        self.labels.extend(tables.labels.as_chunks::<3>().0);
        self.peers.extend(tables.peers.as_chunks::<20>().0);
        self.validators.extend(tables.validators.as_chunks::<20>().0.iter().copied().map(Address));
        for list in tables.sets {
            self.sets.push(Arc::new(list.validators.iter().map(|place| self.validator(*place)).collect()));
        }
    }

    pub(super) fn text(&self, place: u32) -> String {
        self.texts.get(place as usize).cloned().unwrap_or_default()
    }

    pub(super) fn any_peer(&self, number: u32) -> Option<PeerId> {
        self.peers.get(number.checked_sub(1)? as usize).copied()
    }

    pub(super) fn validator(&self, place: u32) -> Address {
        self.validators.get(place as usize).copied().unwrap_or_default()
    }

    pub(super) fn set(&self, place: u32) -> Arc<Vec<Address>> {
        self.sets.get(place as usize).cloned().unwrap_or_default()
    }
}

fn trim<T: Default + PartialEq>(column: &mut Vec<T>) {
    column.truncate(column.iter().rposition(|value| *value != T::default()).map_or(0, |last| last + 1));
}

/// The number at `place` of a list whose last zeros are left out.
pub(super) fn at<T: Copy + Default>(column: &[T], place: usize) -> T {
    column.get(place).copied().unwrap_or_default()
}

/// The first time and the first height count from `origin`, in microseconds and as a height.
pub(super) fn encode(
    messages: impl Iterator<Item = Message>,
    origin: (u64, u64),
    tables: &mut Interner,
) -> Columns {
    let (mut columns, mut id, (mut time, mut height)) = (Columns::default(), 0_u64, origin);
    let rise = |last: &mut u64, now: u64| now.wrapping_sub(std::mem::replace(last, now)) as i64;
    for message in messages {
        columns.labels.push(tables.label(&message.label));
        columns.ids.push(rise(&mut id, message.id).wrapping_sub(1));
        columns.causes.push((message.cause.map_or(0, |cause| id.wrapping_sub(cause)) as i64).wrapping_sub(1));
        columns.started.push(rise(&mut time, micros(message.started)));
        columns.waited.push(time.saturating_sub(micros(message.queued)));
        columns.took.push(micros(message.took));
        let step = (message.height > 0).then(|| rise(&mut height, message.height));
        columns.heights.push(step.map_or(0, |step| (((step << 1) ^ (step >> 63)) as u64).wrapping_add(1)));
        columns.rounds.push(message.round.map_or(0, |round| u64::from(round) + 1));
        columns.peers.push(tables.any_peer(message.peer));
        columns.sizes.push(message.size);
        columns.fingerprints.push(message.fingerprint);
        columns.fates.push(FATES.iter().position(|fate| *fate == message.fate).unwrap_or(0) as u32);
    }
    [&mut columns.ids, &mut columns.causes].into_iter().for_each(trim);
    [&mut columns.took, &mut columns.fingerprints].into_iter().for_each(trim);
    [&mut columns.peers, &mut columns.sizes, &mut columns.fates].into_iter().for_each(trim);
    columns
}

pub(super) fn decode(columns: &Columns, origin: (u64, u64), tables: &Dictionary) -> Vec<Message> {
    let (mut id, (mut time, mut height)) = (0_u64, origin);
    let message = |(place, label): (usize, &u32)| {
        id = id.wrapping_add_signed(at(&columns.ids, place).wrapping_add(1));
        time = time.wrapping_add_signed(at(&columns.started, place));
        let named = at(&columns.heights, place).checked_sub(1).map(|zigzag| {
            height = height.wrapping_add_signed((zigzag >> 1) as i64 ^ -((zigzag & 1) as i64));
            height
        });
        let below = at(&columns.causes, place).wrapping_add(1) as u64;
        let texts = tables.labels.get(*label as usize).copied().unwrap_or([u32::MAX; 3]);
        Message {
            id,
            cause: (below != 0).then(|| id.wrapping_sub(below)),
            label: texts.map(|text| tables.text(text).into()),
            height: named.unwrap_or(0),
            round: at(&columns.rounds, place).checked_sub(1).map(|round| round as u32),
            peer: tables.any_peer(at(&columns.peers, place)),
            fingerprint: at(&columns.fingerprints, place),
            size: at(&columns.sizes, place),
            queued: nanos(time.saturating_sub(at(&columns.waited, place))),
            started: nanos(time),
            took: nanos(at(&columns.took, place)),
            fate: FATES.get(at(&columns.fates, place) as usize).copied().unwrap_or(Fate::Handled),
        }
    };
    columns.labels.iter().enumerate().map(message).collect()
}
