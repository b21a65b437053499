//! What each committed block shows.

use std::ops::Range;
use std::sync::Arc;

use parking_lot::Mutex;
use prometheus::{Counter, GaugeVec, Histogram};
use troupe_messages::chain::{Address, Block, Evidence, Height, Timestamp, ValidatorSet};
use troupe_messages::event_bus::AppliedBlock;
use troupe_messages::executor::{Executor, ExecutorMessage, Source};

use crate::page::{Level, Page};

/// The block before: who was to sign it, and its time.
pub(crate) type Previous = (Arc<ValidatorSet>, Timestamp);

/// CometBFT keeps these apart for consensus and for block sync.
struct Sizes {
    txs: Level,
    total_txs: Level,
    bytes: Level,
}

impl Sizes {
    fn new(page: &Page, subsystem: &str) -> Self {
        let gauge = |name, help| page.gauge(&format!("{subsystem}_{name}"), help);
        let sizes = Self {
            txs: gauge("num_txs", "Transactions in the last block."),
            total_txs: gauge("total_txs", "Transactions in all blocks since the node started."),
            bytes: gauge("block_size_bytes", "Size of the last block."),
        };
        sizes.total_txs.set(0.0);
        sizes
    }

    fn note(&self, block: &Block) {
        self.txs.set(block.tx_count() as f64);
        self.total_txs.add(block.tx_count() as f64);
        self.bytes.set(block.encoded().len() as f64);
    }
}

pub(crate) struct Blocks {
    /// The heights of the latest run of block sync.
    synced_heights: Arc<Mutex<Range<Height>>>,
    synced: Sizes,
    synced_height: Level,
    decided: Sizes,
    chain_bytes: Counter,
    interval: Histogram,
    /// Each is a count of validators, and their power.
    missing: [Level; 2],
    byzantine: [Level; 2],
    own_power: GaugeVec,
    own_last_signed: GaugeVec,
    own_missed: GaugeVec,
    param_updates: Counter,
    validator_updates: Counter,
}

fn set_count_and_power([count, power]: &[Level; 2], powers: impl Iterator<Item = u64>) {
    let (number, sum) = powers.fold((0.0, 0.0), |(number, sum), power| (number + 1.0, sum + power as f64));
    count.set(number);
    power.set(sum);
}

impl Blocks {
    pub(crate) fn new(page: &Page, executor: &Executor) -> Self {
        let synced_heights = Arc::new(Mutex::new(0..0));
        let heights = Arc::clone(&synced_heights);
        executor.mailbox().observe_calls(move |request| {
            if let ExecutorMessage::Apply { block, source: Source::BlockSync, .. } = request {
                let (mut heights, height) = (heights.lock(), block.height());
                *heights = if heights.end == height { heights.start } else { height }..height + 1;
            }
            None
        });
        let own = |name, help| page.gauges(name, help, &["validator_address"]);
        let help = "Seconds between the times of two blocks.";
        Self {
            synced_heights,
            synced: Sizes::new(page, "blocksync"),
            synced_height: page.gauge("blocksync_latest_block_height", "The last block from block sync."),
            decided: Sizes::new(page, "consensus"),
            chain_bytes: page.counter("consensus_chain_size_bytes", "Size of the blocks decided."),
            interval: page.histogram("consensus_block_interval_seconds", help, prometheus::DEFAULT_BUCKETS),
            missing: [
                page.gauge("consensus_missing_validators", "Validators absent from the last commit."),
                page.gauge("consensus_missing_validators_power", "Power absent from the last commit."),
            ],
            byzantine: [
                page.gauge("consensus_byzantine_validators", "Double votes that the last block proves."),
                page.gauge("consensus_byzantine_validators_power", "Power behind those double votes."),
            ],
            own_power: own("consensus_validator_power", "Power of this validator."),
            own_last_signed: own(
                "consensus_validator_last_signed_height",
                "The last block with its signature.",
            ),
            own_missed: own("consensus_validator_missed_blocks", "Blocks without its signature."),
            param_updates: page
                .counter("state_consensus_param_updates", "Blocks that updated the parameters."),
            validator_updates: page
                .counter("state_validator_set_updates", "Blocks that updated the validators."),
        }
    }

    /// Counts a block. `own` is this node's validator key.
    pub(crate) fn note(&self, applied: &AppliedBlock, previous: Option<&Previous>, own: Option<Address>) {
        let AppliedBlock { block, results, state, .. } = applied;
        self.param_updates.inc_by(f64::from(results.consensus_param_updates.is_some()));
        self.validator_updates.inc_by(f64::from(!results.validator_updates.is_empty()));
        if self.synced_heights.lock().contains(&block.height()) {
            self.synced_height.set(block.height() as f64);
            return self.synced.note(block);
        }
        self.decided.note(block);
        self.chain_bytes.inc_by(block.encoded().len() as f64);
        let powers = block.evidence().iter().filter_map(|evidence| {
            let Evidence::DuplicateVote(double) = evidence else { return None };
            Some(state.last_validators.as_ref()?.find(double.vote_a.validator_address)?.1.power)
        });
        set_count_and_power(&self.byzantine, powers);

        let Some(((validators, time), commit)) = previous.zip(block.last_commit()) else { return };
        self.interval.observe(block.header().time.since(*time).as_secs_f64());
        let absent = validators.iter().zip(&commit.signatures).filter(|(_, signature)| signature.is_none());
        set_count_and_power(&self.missing, absent.map(|(validator, _)| validator.power));

        let Some(own) = own else { return };
        let label = [own.to_string()];
        let Some((index, validator)) = validators.find(own) else { return self.own_power.reset() };
        self.own_power.with_label_values(&label).set(validator.power as f64);
        let has_signed =
            commit.signatures.get(index).and_then(Option::as_ref).is_some_and(|sig| sig.for_block);
        self.own_missed.with_label_values(&label).add(f64::from(!has_signed));
        if has_signed {
            self.own_last_signed.with_label_values(&label).set(block.height() as f64);
        }
    }
}
