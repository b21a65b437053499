//! What state the node was in at each moment, across its runs.

use std::collections::VecDeque;

use crate::record::{Condition, NodeState, SECOND};

/// The actor looks twice a second, so after a longer silence the process was suspended.
const LONGEST_SILENCE: u64 = 2 * SECOND;
const MOST_KEPT: usize = 4096;
const MOST_FOR_A_HEIGHT: usize = 8;

/// Periods that follow each other without gaps, oldest first.
#[derive(Default)]
pub(crate) struct Conditions(VecDeque<Condition>);

impl Conditions {
    /// Takes a period that an earlier run wrote. It may have written the same one before, shorter.
    pub(crate) fn restore(&mut self, condition: Condition) {
        if self
            .0
            .back()
            .is_some_and(|last| (last.state, last.period.0) == (condition.state, condition.period.0))
        {
            self.0.pop_back();
        }
        self.push(condition);
    }

    fn push(&mut self, condition: Condition) {
        if self.0.len() == MOST_KEPT {
            self.0.pop_front();
        }
        self.0.push_back(condition);
    }

    fn extend(&mut self, state: NodeState, until: u64) {
        match self.0.back_mut() {
            Some(last) if last.state == state => last.period.1 = until.max(last.period.1),
            last => {
                let from = last.map_or(0, |last| last.period.1);
                self.push(Condition { state, period: (from, until.max(from)) });
            }
        }
    }

    /// Accounts for the time before this run of the actor, in a process that began at `started_at`.
    pub(crate) fn resume(&mut self, started_at: u64, now: u64) {
        match self.0.back() {
            Some(last) if last.period.1 < started_at => self.extend(NodeState::Stopped, now),
            _ => self.extend(NodeState::Unrecorded, now),
        }
    }

    /// The node is in `state`, and is taken to have been since the last look.
    pub(crate) fn observe(&mut self, state: NodeState, now: u64) {
        let was_suspended =
            self.0.back().is_some_and(|last| now.saturating_sub(last.period.1) > LONGEST_SILENCE);
        self.extend(if was_suspended { NodeState::Suspended } else { state }, now);
    }

    /// Those that have grown or begun since `time`.
    pub(crate) fn changed_since(&self, time: u64) -> Vec<Condition> {
        let changed = self.0.iter().rev().take_while(|condition| condition.period.1 > time).count();
        self.0.range(self.0.len() - changed..).copied().collect()
    }

    /// The first few within `period` in which the node was not simply running.
    pub(crate) fn troubles_within(&self, period: (u64, u64)) -> Vec<Condition> {
        let first = self.0.partition_point(|condition| condition.period.1 < period.0);
        let within = self.0.range(first..).take_while(|condition| condition.period.0 <= period.1);
        within
            .filter(|condition| condition.state != NodeState::Running)
            .take(MOST_FOR_A_HEIGHT)
            .copied()
            .collect()
    }
}
