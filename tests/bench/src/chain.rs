//! Writes a finished chain into a home, and times other nodes as they sync it.

use std::sync::Arc;
use std::time::{Duration, Instant};

use troupe_harness::{Home, Node, PATIENCE};
use troupe_messages::abci::types::{ExecTxResult, ResponseFinalizeBlock};
use troupe_messages::chain::{Genesis, GenesisValidator, Tx};
use troupe_messages::testing::TestChain;
use troupe_store::{DiskStore, Settings};

use crate::report::Measurement;
use crate::stand::{self, Maker};
use crate::{Options, Result};

const TX_BYTES: usize = 250;

#[derive(Clone, Copy)]
pub struct Shape {
    pub validators: u8,
    pub heights: u64,
    pub txs_per_block: u64,
}

fn tx(number: u64) -> Tx {
    let mut noise = number;
    let mut bytes = format!("{number:016x}=").into_bytes();
    while bytes.len() < TX_BYTES {
        noise = (noise ^ noise >> 29).wrapping_add(1).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bytes.extend((noise & 0x3f3f_3f3f_3f3f_3f3f | 0x4040_4040_4040_4040).to_le_bytes());
    }
    bytes.truncate(TX_BYTES);
    Tx::new(bytes)
}

/// A tuned home for Troupe that holds the chain, and the key of its first validator.
pub fn write(options: &Options, shape: Shape) -> Result<Home> {
    let count = shape.txs_per_block;
    write_with(options, shape, |height| ((height - 1) * count..height * count).map(tx).collect())
}

/// The same, with the transactions that `txs_at` gives for each height.
pub fn write_with(options: &Options, shape: Shape, txs_at: impl Fn(u64) -> Vec<Tx>) -> Result<Home> {
    let home = stand::homes(options, &[Maker::Troupe]).remove(0);
    let mut chain = TestChain::new(shape.validators, 0);
    let members = chain
        .state
        .validators
        .iter()
        .map(|member| GenesisValidator::new(member.pub_key.clone(), member.power, ""));
    let genesis = Genesis::new(&chain.state.chain_id, chain.state.last_block_time, members.collect());
    home.write("config/genesis.json", &genesis.to_json());
    home.write("config/priv_validator_key.json", &troupe_signer::key_json(&chain.keys[0]));
    stand::tune(&home);
    let mut store =
        DiskStore::open(&Settings::new(home.path().join("data/troupe"), &genesis.chain_id))?.in_bulk();
    store.begin(Arc::clone(&chain.state))?;
    for height in 1..=shape.heights {
        let block = chain.block(txs_at(height), Vec::new());
        let results = ResponseFinalizeBlock {
            tx_results: vec![ExecTxResult::default(); block.txs().len()],
            ..Default::default()
        };
        let commit = chain.commit(&block, &results);
        store.save_block(block, commit)?;
        store.save_outcome(results.into(), Arc::clone(&chain.state))?;
        store.seal_if_full()?;
    }
    store.sync()?;
    home.write("data/troupe/noop.height", &shape.heights.to_string());
    Ok(home)
}

/// One Troupe node serves every maker, so that the cores are left to the node that is measured.
pub struct Source {
    shape: Shape,
    // Ends before its home is removed.
    _node: Node,
    home: Home,
}

impl Source {
    pub fn start(options: &Options, shape: Shape) -> Result<Self> {
        let home = write(options, shape)?;
        home.set("p2p.max_packet_msg_payload_size", 65_536);
        let mut node = home.start();
        node.wait_for_height(shape.heights);
        Ok(Self { shape, _node: node, home })
    }

    /// The rate from a twentieth of the chain to its end, or for the length of a run.
    pub fn sync(&self, options: &Options, maker: Maker) -> Result<Measurement> {
        let homes = stand::homes(options, &[maker]);
        stand::tune(&homes[0]);
        homes[0].write("config/genesis.json", &self.home.read("config/genesis.json"));
        homes[0]
            .set("p2p.persistent_peers", self.home.peer_address())
            .set("p2p.max_packet_msg_payload_size", 65_536);
        let mut node = stand::start(&homes, true).remove(0);
        let (first, start) = (node.wait_for_height(self.shape.heights / 20), Instant::now());
        let mut last = (first, Duration::ZERO);
        while last.0 < self.shape.heights - 3 && last.1.as_secs() < options.seconds {
            std::thread::sleep(Duration::from_millis(20));
            let height = node.rpc.height()?;
            if height > last.0 {
                last = (height, start.elapsed());
            } else if start.elapsed() > last.1 + PATIENCE {
                return Err(format!("{} stalled at height {height}", maker.name()).into());
            }
        }
        let blocks_per_second = (last.0 - first) as f64 / last.1.as_secs_f64();
        let peak_megabytes = node.process.peak_memory().unwrap_or(0) as f64 / 1e6;
        let txs_per_second = blocks_per_second * self.shape.txs_per_block as f64;
        Ok(Measurement { txs_per_second, blocks_per_second, peak_megabytes, ..Measurement::default() })
    }
}
