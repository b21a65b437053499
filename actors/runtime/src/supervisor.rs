//! Ordered start, restart with back-off, escalation, and ordered stop.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;
use std::task::Poll;
use std::time::Duration;

use futures_util::FutureExt;
use tokio::time::Instant;

use crate::child::{Child, Started};
use crate::fault::Fault;
use crate::host::Lines;
use crate::life::Record;
use crate::tree::Site;

const FIRST_BACK_OFF: Duration = Duration::from_millis(10);
const LONGEST_BACK_OFF: Duration = Duration::from_secs(2);
/// A child that lasts this long starts again from the first back-off.
const HEALTHY_RUN: Duration = Duration::from_secs(10);

/// Which children are rebuilt when one fails.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Strategy {
    /// Only that child.
    OneForOne,
    /// Every child.
    AllForOne,
    /// That child and those after it.
    RestForOne,
}

/// How many crashes a supervisor mends before it fails in its turn.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    restarts: usize,
    period: Duration,
}

impl Budget {
    /// Restarts nothing: every fault stops all the children and goes, unchanged, to the parent.
    pub const NONE: Self = Self::new(0, Duration::ZERO);

    /// At most `restarts` within any `period`.
    pub const fn new(restarts: usize, period: Duration) -> Self {
        Self { restarts, period }
    }
}

/// Starts its children in order, rebuilds those that fail, and stops them in reverse order.
#[derive(Clone)]
pub struct Supervisor {
    pub(crate) name: &'static str,
    strategy: Strategy,
    budget: Budget,
    children: Vec<Child>,
}

#[derive(Default)]
struct Slot {
    started: Option<(Started, Instant)>,
    was_ever_ready: bool,
    not_before: Option<Instant>,
    quick_failures: u32,
}

enum Change {
    Ready,
    Failed(usize, Fault),
}

impl Supervisor {
    /// A supervisor with no children yet.
    pub fn new(name: &'static str, strategy: Strategy, budget: Budget) -> Self {
        Self { name, strategy, budget, children: Vec::new() }
    }

    /// Adds an actor or a subtree, to start after those added before.
    pub fn child(mut self, child: impl Into<Child>) -> Self {
        let child = child.into();
        child.records.iter().for_each(|record| record.status.lock().supervisors.insert(0, self.name));
        self.children.push(child);
        self
    }

    /// Adds several, in order.
    pub fn children(self, children: impl IntoIterator<Item = Child>) -> Self {
        children.into_iter().fold(self, Self::child)
    }

    /// The names of all the actors beneath it.
    pub fn actors(&self) -> impl Iterator<Item = &'static str> {
        self.records().into_iter().map(|record| record.name)
    }

    pub(crate) fn records(&self) -> Vec<Arc<Record>> {
        self.children.iter().flat_map(|child| child.records.iter().cloned()).collect()
    }

    pub(crate) async fn run(&self, site: &Site, lines: Lines) -> Option<Fault> {
        let (mut ready, mut stop) = (Some(lines.ready), lines.stop);
        let mut slots: Vec<Slot> = self.children.iter().map(|_| Slot::default()).collect();
        let mut crashes = VecDeque::new();
        let end = loop {
            if self.start_due(site, &mut slots) {
                ready.take().map(|ready| ready.send(()));
            }
            let due = slots.iter().filter_map(|slot| slot.not_before).min();
            tokio::select! {
                biased;
                _ = &mut stop => break None,
                change = next_change(&mut slots) => {
                    let Change::Failed(index, fault) = change else { continue };
                    let fault = fault.within(self.children[index].name);
                    if let Err(fatal) = self.charge(&fault, &mut crashes) {
                        break Some(fatal);
                    }
                    tracing::warn!(supervisor = self.name, %fault, "restarting");
                    stop_in_reverse(&mut slots[self.affected_by(index)]).await;
                }
                () = tokio::time::sleep_until(due.unwrap_or_else(Instant::now)), if due.is_some() => {}
            }
        };
        stop_in_reverse(&mut slots).await;
        end
    }

    /// Starts every child whose turn has come, and tells whether none is still awaited.
    fn start_due(&self, site: &Site, slots: &mut [Slot]) -> bool {
        let now = Instant::now();
        for slot in slots.iter_mut() {
            slot.not_before.take_if(|due| *due <= now);
        }
        for (child, slot) in self.children.iter().zip(slots) {
            if slot.started.is_none() && slot.not_before.is_none() && !site.tree.is_stopping_actors() {
                slot.started = Some((child.start(site), now));
            }
            let is_ready = slot.started.as_ref().is_some_and(|(started, _)| started.ready.is_none());
            let independent = self.strategy == Strategy::OneForOne && slot.was_ever_ready;
            if !is_ready && !independent && child.holds_up_siblings {
                return false;
            }
        }
        true
    }

    /// Counts a fault against the budget, or gives the fault with which this supervisor ends.
    fn charge(&self, fault: &Fault, crashes: &mut VecDeque<Instant>) -> Result<(), Fault> {
        let Budget { restarts, period } = self.budget;
        if restarts == 0 || matches!(fault, Fault::Halt(_)) {
            return Err(fault.clone());
        }
        if matches!(fault, Fault::Crashed(_)) {
            crashes.retain(|at| at.elapsed() < period);
            crashes.push_back(Instant::now());
            if crashes.len() > restarts {
                return Err(Fault::Crashed(format!(
                    "{fault} (gave up after {restarts} restarts in {period:?})"
                )));
            }
        }
        Ok(())
    }

    fn affected_by(&self, index: usize) -> Range<usize> {
        match self.strategy {
            Strategy::OneForOne => index..index + 1,
            Strategy::AllForOne => 0..self.children.len(),
            Strategy::RestForOne => index..self.children.len(),
        }
    }
}

/// Earlier children are looked at first: when several fail together, the earliest is the likely cause.
async fn next_change(slots: &mut [Slot]) -> Change {
    std::future::poll_fn(|cx| {
        for (index, slot) in slots.iter_mut().enumerate() {
            let Some((started, since)) = &mut slot.started else { continue };
            if let Poll::Ready(exit) = started.exit.poll_unpin(cx) {
                slot.quick_failures = if since.elapsed() < HEALTHY_RUN { slot.quick_failures } else { 0 };
                let back_off = (FIRST_BACK_OFF * (1 << slot.quick_failures.min(10))).min(LONGEST_BACK_OFF);
                slot.quick_failures = slot.quick_failures.saturating_add(1);
                slot.started = None;
                slot.not_before = Some(Instant::now() + back_off);
                let fault = exit.ok().flatten().unwrap_or_else(|| Fault::Crashed("its thread ended".into()));
                return Poll::Ready(Change::Failed(index, fault));
            }
            match started.ready.as_mut().map(|ready| ready.poll_unpin(cx)) {
                Some(Poll::Ready(Ok(()))) => {
                    started.ready = None;
                    slot.was_ever_ready = true;
                    return Poll::Ready(Change::Ready);
                }
                // It will never be ready, and its exit is on the way.
                Some(Poll::Ready(Err(_))) => started.ready = Some(tokio::sync::oneshot::channel().1),
                Some(Poll::Pending) | None => {}
            }
        }
        Poll::Pending
    })
    .await
}

async fn stop_in_reverse(slots: &mut [Slot]) {
    for slot in slots.iter_mut().rev() {
        if let Some((started, _)) = slot.started.take() {
            started.stop().await;
        }
    }
}
