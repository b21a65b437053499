//! Turns the blocks of a run into its figures.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use serde::Serialize;
use troupe_messages::chain::Height;

use super::Flags;
use super::flight::Log;
use troupe_terminal::Error;

/// Latencies are rounded down to this many microseconds, which bounds how many distinct values are kept.
const TICK_MICROS: u128 = 10;

#[derive(Debug, PartialEq, Serialize)]
struct Latency {
    median: f64,
    p99: f64,
    max: f64,
}

#[derive(Debug, Serialize)]
pub(super) struct Report {
    txs_per_second: f64,
    blocks_per_second: f64,
    seconds: f64,
    latency_ms: Option<Latency>,
    sent: u64,
    committed: u64,
    refused: u64,
    missing: u64,
    first_refusal: Option<String>,
}

pub(super) struct Tally {
    log: Log,
    batch: u64,
    counted: (Duration, Duration),
    /// One bit for each transaction that was sent.
    is_found: Vec<u64>,
    /// By block: the run's transactions that it is the first to hold.
    found: Vec<u64>,
    /// How many transactions took each number of ticks.
    latencies: BTreeMap<u128, u64>,
}

impl Tally {
    pub(super) fn new(log: Log, flags: &Flags) -> Self {
        let [warm_up, length] =
            [flags.warm_up, flags.seconds].map(|seconds| Duration::from_secs(seconds.into()));
        Self::over(log, flags.batch.into(), (warm_up, warm_up + length))
    }

    fn over(log: Log, batch: u64, counted: (Duration, Duration)) -> Self {
        let (is_found, found) =
            (vec![0; (log.due.len() * batch as usize).div_ceil(64)], vec![0; log.blocks.len()]);
        Self { log, batch, counted, is_found, found, latencies: BTreeMap::new() }
    }

    pub(super) fn blocks(&self) -> usize {
        self.found.len()
    }

    pub(super) fn loaded_height(&self, place: usize) -> Option<Height> {
        let (height, txs, _) = self.log.blocks[place];
        (txs > 0).then_some(height)
    }

    pub(super) fn add(&mut self, place: usize, numbers: &[u64]) {
        for run in numbers.chunk_by(|a, b| a / self.batch == b / self.batch) {
            let Some(due) = self.log.due.get((run[0] / self.batch) as usize) else { continue };
            let is_new = |number: &&u64| {
                let (word, bit) = (&mut self.is_found[(*number / 64) as usize], 1 << (*number % 64));
                std::mem::replace(word, *word | bit) & bit == 0
            };
            let count = run.iter().filter(is_new).count() as u64;
            self.found[place] += count;
            if count > 0 && *due >= self.counted.0 {
                let took = self.log.blocks[place].2.saturating_sub(*due);
                *self.latencies.entry(took.as_micros() / TICK_MICROS).or_default() += count;
            }
        }
    }

    fn percentile(&self, percent: u64) -> Option<f64> {
        let rank = (self.latencies.values().sum::<u64>() * percent).div_ceil(100);
        let mut passed = 0;
        let (ticks, _) = self.latencies.iter().find(|(_, count)| {
            passed += **count;
            passed >= rank
        })?;
        Some((ticks * TICK_MICROS) as f64 / 1000.0)
    }

    /// Builds the report. The measured window starts and ends at a block's arrival, so that no block is
    /// split.
    pub(super) fn report(self) -> Result<Report, Error> {
        let committed = self.found.iter().sum::<u64>();
        let Log { refused, first_refusal, .. } = &self.log;
        if committed == 0 {
            return Err(Error::new(match first_refusal {
                Some(why) => format!("no transaction was committed. The first refusal: {why}"),
                None => "no transaction was committed: check that the chain makes blocks".into(),
            }));
        }
        let times = || self.log.blocks.iter().map(|(.., time)| *time);
        let closed = times().find(|time| *time >= self.counted.1).or(times().next_back()).unwrap_or_default();
        let opened = times()
            .find(|time| (self.counted.0..closed).contains(time))
            .filter(|_| !self.counted.0.is_zero());
        let opened = opened.unwrap_or_default();
        let within = || times().zip(&self.found).filter(|(time, _)| opened < *time && *time <= closed);
        let seconds = (closed - opened).as_secs_f64();
        let sent = self.log.due.len() as u64 * self.batch;
        let latency = || {
            Some(Latency {
                median: self.percentile(50)?,
                p99: self.percentile(99)?,
                max: self.percentile(100)?,
            })
        };
        Ok(Report {
            txs_per_second: within().map(|(_, found)| found).sum::<u64>() as f64 / seconds,
            blocks_per_second: within().count() as f64 / seconds,
            seconds,
            latency_ms: latency(),
            sent,
            committed,
            refused: *refused,
            missing: sent.saturating_sub(committed + refused),
            first_refusal: first_refusal.clone(),
        })
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { txs_per_second, blocks_per_second, seconds, sent, committed, refused, missing, .. } = self;
        writeln!(
            f,
            "{txs_per_second:.0} transactions and {blocks_per_second:.1} blocks a second, over {seconds:.1} s"
        )?;
        if let Some(Latency { median, p99, max }) = self.latency_ms {
            writeln!(
                f,
                "Time to commit: median {median:.1} ms, 99th percentile {p99:.1} ms, longest {max:.1} ms"
            )?;
        }
        write!(f, "{sent} sent: {committed} committed, {refused} refused, {missing} missing")?;
        self.first_refusal.iter().try_for_each(|why| write!(f, "\nThe first refusal: {why}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_first_finds_count_and_each_is_timed_from_when_it_was_due() {
        let (mut log, at) = (Log::default(), Duration::from_millis);
        log.due = [0, 1000, 1500, 2900].map(at).into();
        log.refused = 1;
        log.blocks = vec![(5, 2, at(1100)), (6, 9, at(2000)), (7, 1, at(3100)), (8, 1, at(4000))];
        let mut tally = Tally::over(log, 2, (at(1000), at(3000)));
        for (place, numbers) in [&[0, 1][..], &[2, 3, 1, 4, 99], &[6], &[6]].into_iter().enumerate() {
            tally.add(place, numbers);
        }
        let report = tally.report().unwrap();
        assert_eq!((report.seconds, report.txs_per_second, report.blocks_per_second), (2.0, 2.0, 1.0));
        assert_eq!((report.sent, report.committed, report.missing), (8, 6, 1));
        assert_eq!(report.latency_ms, Some(Latency { median: 500.0, p99: 1000.0, max: 1000.0 }));
    }
}
