//! Pruning: the base rises at once, and a thread frees each segment that falls wholly beneath it.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::JoinHandle;

use troupe_messages::chain::Height;
use troupe_messages::store::StoreRead;
use troupe_os::files;
use troupe_runtime::Fault;

use crate::reader::Reader;
use crate::thin::held;
use crate::{open, refused, segment, thin};

pub(crate) struct Pruner {
    shared: Arc<Reader>,
    retain_blocks: u64,
    /// The application's latest retain height. An answer of 0 does not reset it.
    retain_height: Height,
    /// The end heights of the whole segments that the base has not reached yet.
    ends: VecDeque<Height>,
    sweep: Option<JoinHandle<Result<(), Fault>>>,
    is_stopping: Arc<AtomicBool>,
}

/// The lowest block to keep. If both the application and the operator set a limit, the lower height wins.
fn wanted_base(last: Height, retain_height: Height, retain_blocks: u64) -> Option<Height> {
    let application = (retain_height > 0).then_some(retain_height.min(last));
    let operator = (retain_blocks > 0).then_some((last + 1).saturating_sub(retain_blocks));
    application.into_iter().chain(operator).min()
}

impl Pruner {
    pub(crate) fn new(shared: Arc<Reader>, whole: Vec<Height>, retain_blocks: u64) -> Self {
        let ends = whole.into_iter().skip(1).collect();
        Self { shared, retain_blocks, retain_height: 0, ends, sweep: None, is_stopping: Arc::default() }
    }

    pub(crate) fn note_segment(&mut self, first_height: Height) {
        self.ends.push_back(first_height);
    }

    pub(crate) fn advance(&mut self, retain_height: Height) -> Result<(), Fault> {
        let last = self.shared.state().map_or(0, |state| state.last_height);
        if retain_height > 0 {
            self.retain_height = retain_height;
        }
        let Some(wanted) = wanted_base(last, self.retain_height, self.retain_blocks) else { return Ok(()) };
        let base = {
            let mut tip = self.shared.tip.write();
            tip.base = tip.base.max(wanted);
            tip.base
        };
        if self.sweep.as_ref().is_some_and(JoinHandle::is_finished) {
            self.finish()?;
        }
        if self.sweep.is_none() && self.ends.front().is_some_and(|end| *end <= base) {
            self.ends.retain(|end| *end > base);
            let (shared, is_stopping) = (Arc::clone(&self.shared), Arc::clone(&self.is_stopping));
            let thread =
                std::thread::Builder::new().name("pruner".into()).spawn(move || sweep(&shared, &is_stopping));
            self.sweep =
                Some(thread.map_err(|error| Fault::Crashed(format!("cannot start a thread: {error}")))?);
        }
        Ok(())
    }

    pub(crate) fn finish(&mut self) -> Result<(), Fault> {
        let panicked = |_| Fault::Crashed("pruning panicked".into());
        self.sweep.take().map_or(Ok(()), |sweep| sweep.join().map_err(panicked)?)
    }
}

impl Drop for Pruner {
    /// Waits for the pruning thread, so that it is not still running when the store reopens.
    fn drop(&mut self) {
        self.is_stopping.store(true, Ordering::Relaxed);
        let _found_again_by_the_next_sweep = self.finish();
    }
}

/// Goes from the oldest segment up, so that a crash never leaves a gap.
fn sweep(shared: &Reader, is_stopping: &AtomicBool) -> Result<(), Fault> {
    let (thin, whole) = open::list(&shared.dir)?;
    let (base, Some(state)) = ({ shared.tip.read().base }, shared.state()) else { return Ok(()) };
    let firsts = [&thin[..], &whole[..]].concat();
    for (&first, &end) in firsts.iter().zip(firsts.iter().skip(1)).take_while(|(_, end)| **end <= base) {
        if is_stopping.load(Ordering::Relaxed) {
            break;
        }
        let is_oldest = shared.tip.read().floor == first;
        let is_expired = is_oldest
            && state.last_height - (end - 1) > state.params.evidence_max_age_blocks
            && state.last_block_time.since(held(shared.meta(end - 1), end - 1)?.header.time)
                > state.params.evidence_max_age;
        let is_thin = thin.binary_search(&first).is_ok();
        let path =
            if is_thin { segment::thin_path(&shared.dir, first) } else { segment::path(&shared.dir, first) };
        if is_expired {
            shared.tip.write().floor = end;
            files::remove(&path).map_err(refused(&path))?;
            shared.index.keep(end..Height::MAX)?;
        } else if !is_thin {
            shared.index.add(first, &thin::write(shared, first..end)?)?;
            files::remove(&path).map_err(refused(&path))?;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::wanted_base;

    #[test]
    fn the_wish_that_keeps_more_wins_and_the_last_block_stays() {
        let bases = [(0, 0), (900, 0), (0, 100), (500, 100), (950, 100), (5000, 0), (0, 5000)]
            .map(|(retain_height, retain_blocks)| wanted_base(1000, retain_height, retain_blocks));
        assert_eq!(bases, [None, Some(900), Some(901), Some(500), Some(901), Some(1000), Some(0)]);
    }
}
