//! Chooses the subjects whose every mention is kept, however many others there are.
//!
//! Subjects are hashes, and the lowest are chosen. So nodes under one load choose the same ones.

use std::collections::VecDeque;

const NANOS_PER_SECOND: u64 = 1_000_000_000;
/// Admitting this many new subjects within a second halves the share that is admitted.
const MOST_PER_SECOND: u64 = 64;
/// A subject is followed until another takes its slot, which takes some minutes.
const SLOTS: usize = 8192;
const MAX_WATCHED: usize = 16;

pub(crate) struct Sample {
    /// The highest subject that is admitted now.
    ceiling: u64,
    followed: Vec<u64>,
    /// One byte of each of those. Most mentions differ in it, and this table stays in the processor's cache.
    marks: Vec<u8>,
    watched: VecDeque<u64>,
    admitted: u64,
    counting_since: u64,
}

impl Sample {
    pub(crate) fn new() -> Self {
        Self {
            ceiling: u64::MAX,
            followed: vec![0; SLOTS],
            marks: vec![0; SLOTS],
            watched: VecDeque::new(),
            admitted: 0,
            counting_since: 0,
        }
    }

    pub(crate) fn watch(&mut self, subject: u64) {
        self.watched.retain(|other| *other != subject);
        self.watched.push_front(subject);
        self.watched.truncate(MAX_WATCHED);
    }

    pub(crate) fn is_watched(&self, subject: u64) -> bool {
        self.watched.contains(&subject)
    }

    /// Admits a larger share again if the last second or more was quiet.
    pub(crate) fn note_time(&mut self, now: u64) {
        let seconds = now.saturating_sub(self.counting_since) / NANOS_PER_SECOND;
        if seconds > 0 {
            let room = (MOST_PER_SECOND / 2).saturating_mul(seconds) / self.admitted.max(1);
            self.ceiling = self.ceiling.max(1).saturating_mul(room.max(1));
            self.admitted = 0;
            self.counting_since = now;
        }
    }

    /// Whether this mention is to be kept.
    pub(crate) fn takes(&mut self, subject: u64) -> bool {
        let (slot, mark) = (subject as usize % SLOTS, (subject / SLOTS as u64) as u8);
        if self.marks[slot] == mark && self.followed[slot] == subject {
            return true;
        }
        if subject > self.ceiling {
            return self.is_watched(subject);
        }
        self.followed[slot] = subject;
        self.marks[slot] = mark;
        self.admitted += 1;
        if self.admitted >= MOST_PER_SECOND && self.admitted.is_multiple_of(MOST_PER_SECOND / 2) {
            self.ceiling /= 2;
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn subject(number: u64) -> u64 {
        (number + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    }

    /// The subjects taken in one second, of `count` new ones.
    fn second(sample: &mut Sample, at: u64, count: u64) -> Vec<u64> {
        sample.note_time(at * NANOS_PER_SECOND);
        (0..count).map(|number| subject(at << 20 | number)).filter(|subject| sample.takes(*subject)).collect()
    }

    #[test]
    fn a_light_load_is_kept_whole_and_a_heavy_one_is_sampled() {
        let mut sample = Sample::new();
        assert_eq!(second(&mut sample, 1, 50).len(), 50);
        assert!(second(&mut sample, 2, 100_000).len() < 500);
        for at in 3..8 {
            let taken = second(&mut sample, at, 100_000);
            assert!((8..128).contains(&taken.len()), "{}", taken.len());
        }
        (8..12).for_each(|at| drop(second(&mut sample, at, 1)));
        assert_eq!(second(&mut sample, 12, 50).len(), 50);
    }

    #[test]
    fn what_was_taken_once_or_is_watched_outlasts_a_rising_load() {
        let mut sample = Sample::new();
        let early = u64::MAX - 7;
        assert!(sample.takes(early));
        sample.watch(u64::MAX - 8);
        second(&mut sample, 1, 10_000);
        assert_eq!(
            [early, u64::MAX - 8, u64::MAX - 9].map(|subject| sample.takes(subject)),
            [true, true, false]
        );
    }
}
