//! The kinds of work that the nodes are compared on, and Troupe's target for each.

use clap::ValueEnum;

use crate::chain::{Shape, Source};
use crate::load::Load;
use crate::report::{Measurement, Row, Target};
use crate::stand::{self, Maker};
use crate::{Options, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Work {
    Four,
    One,
    Indexed,
    Latency,
    Empty,
    SyncLoaded,
    SyncLight,
    SyncWide,
    Socket,
    /// Two Troupe and two CometBFT validators, against the CometBFT runs of `four`.
    Mixed,
    Defaults,
    Recheck,
    Kilobyte,
}

impl Work {
    pub fn rows(self) -> Vec<Row> {
        use Target::{AtMost, Fraction, None, Times};
        let row = |name, unit, figure, target| Row { name, unit, figure, target };
        let rate = |name, target| row(name, "tx/s", |run| run.txs_per_second, target);
        let blocks = |name, goal| row(name, "blocks/s", |run| run.blocks_per_second, Times(goal));
        match self {
            Self::Four => vec![
                rate("4 validators", Times(10.0)),
                row(
                    "The same: received for each committed byte",
                    "bytes",
                    |run| run.wire_per_byte,
                    AtMost(1.3),
                ),
                row(
                    "The same: on disk for each committed byte",
                    "bytes",
                    |run| run.disk_per_byte,
                    AtMost(1.3),
                ),
            ],
            Self::One => vec![rate("1 validator", Times(10.0))],
            Self::Indexed => vec![rate("1 validator, `persistent_kvstore` and the `kv` index", Times(8.0))],
            Self::Latency => vec![
                row(
                    "4 validators at 2,000 tx/s: median time to commit",
                    "ms",
                    |run| run.median_ms,
                    Fraction(4.0),
                ),
                row("The same: 99th percentile", "ms", |run| run.p99_ms, Fraction(4.0)),
                row("The same: peak memory of a node", "MB", |run| run.peak_megabytes, Fraction(4.0)),
            ],
            Self::Empty => vec![blocks("4 validators, nearly empty blocks", 4.0)],
            Self::SyncLoaded => vec![rate("Block sync, blocks of 4,000 transactions", Times(5.0))],
            Self::SyncLight => vec![rate("Block sync, blocks of 300 transactions", Times(5.0))],
            Self::SyncWide => vec![blocks("Block sync, 150 validators, empty blocks", 5.0)],
            Self::Socket => vec![rate("1 validator, a Go application over a socket", Times(3.0))],
            Self::Mixed => vec![rate("2 Troupe and 2 CometBFT validators, against 4 CometBFT", Times(1.0))],
            Self::Defaults => vec![rate("4 validators on their defaults", None)],
            Self::Recheck => vec![rate("4 validators, recheck on", None)],
            Self::Kilobyte => vec![rate("4 validators, 1 KB transactions", None)],
        }
    }

    /// The node to sync from, where the work needs one.
    pub fn source(self, options: &Options) -> Result<Option<Source>> {
        // A run ends short of the tip, so that work done ahead counts alike at both its ends.
        let shape = match self {
            Self::SyncLoaded => Shape { validators: 4, heights: 500, txs_per_block: 4000 },
            Self::SyncLight => Shape { validators: 4, heights: 5000, txs_per_block: 300 },
            Self::SyncWide => Shape { validators: 150, heights: 2000, txs_per_block: 0 },
            _ => return Ok(None),
        };
        Source::start(options, shape).map(Some)
    }

    fn load(self, options: &Options) -> Load {
        let load = Load::new(options);
        match self {
            // CometBFT takes seconds over each of these blocks.
            Self::Four | Self::Mixed => Load { warm_up: 3 * load.warm_up, seconds: 3 * load.seconds, ..load },
            Self::Indexed => Load { awaits_index: true, ..load },
            Self::Latency => Load { rate: Some(2000), ..load },
            Self::Empty => Load { rate: Some(10), batch: 1, ..load },
            Self::Socket => Load { connections: 200, ..load },
            // What the default batch and mempool allow.
            Self::Defaults => Load { batch: 10, in_flight: 4000, ..load },
            Self::Kilobyte => Load { size: 1024, in_flight: load.in_flight / 4, ..load },
            _ => load,
        }
    }

    pub fn measure(self, options: &Options, maker: Maker) -> Result<Measurement> {
        let makers = match self {
            Self::One | Self::Indexed | Self::Socket => vec![maker],
            Self::Mixed if maker == Maker::Troupe => [maker, Maker::Reference].repeat(2),
            _ => vec![maker; 4],
        };
        let homes = stand::homes(options, &makers);
        let is_saturated_network = matches!(self, Self::Four | Self::Mixed | Self::Recheck | Self::Kilobyte);
        for home in homes.iter().filter(|_| self != Self::Defaults) {
            stand::tune(home);
            home.set("mempool.recheck", self == Self::Recheck);
            if is_saturated_network {
                home.set("p2p.max_packet_msg_payload_size", 65_536);
            }
            if self == Self::Indexed {
                home.set("proxy_app", "persistent_kvstore").set("tx_index.indexer", "kv");
            }
        }
        let _application =
            (self == Self::Socket).then(|| stand::application(options, &homes[0], "socket", &[]));
        let nodes = stand::start(&homes, !matches!(self, Self::Latency | Self::Defaults));
        self.load(options).run(options, &homes, &nodes)
    }
}
