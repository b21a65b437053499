//! Scores and bans, which outlast connections.

use std::collections::BTreeMap;
use std::time::Duration;

use troupe_messages::peer::PeerId;

const MAX_NODES: usize = 8192;
const MAX_SCORE: i32 = 100;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct PeerScore {
    pub(crate) score: i32,
    pub(crate) banned_until: Duration,
}

#[derive(Default)]
pub(crate) struct PeerScores(pub(crate) BTreeMap<PeerId, PeerScore>);

impl PeerScores {
    pub(crate) fn score(&self, id: PeerId) -> i32 {
        self.0.get(&id).map_or(0, |record| record.score)
    }

    pub(crate) fn is_banned(&self, id: PeerId, now: Duration) -> bool {
        self.0.get(&id).is_some_and(|record| record.banned_until > now)
    }

    pub(crate) fn add(&mut self, id: PeerId, points: i32) {
        let record = self.entry(id);
        record.score = record.score.saturating_add(points).clamp(-MAX_SCORE, MAX_SCORE);
    }

    pub(crate) fn ban(&mut self, id: PeerId, until: Duration) {
        self.entry(id).banned_until = until;
    }

    /// When the table is full, forgets low-scoring peers first: an attacker can make new ids for free.
    fn entry(&mut self, id: PeerId) -> &mut PeerScore {
        if self.0.len() >= MAX_NODES && !self.0.contains_key(&id) {
            let least = self.0.iter().min_by_key(|(_, record)| (record.score.max(0), record.banned_until));
            if let Some((&least, _)) = least {
                self.0.remove(&least);
            }
        }
        self.0.entry(id).or_default()
    }
}
