//! What a signed write and a proved read cost the ledger, at two sizes. No node runs: the ledger is called as one would.

use std::time::Instant;

use bytes::Bytes;
use rand::rngs::Xoshiro256PlusPlus as Dice;
use rand::seq::index::sample;
use rand::{RngExt, SeedableRng};
use tempfile::TempDir;
use troupe_ledger::testing::{Driver, activate, amend, key, outcome, transaction};
use troupe_ledger::{Query, Reference};
use troupe_messages::chain::PrivateKey;

use crate::report::median;
use crate::{Options, Result};

const SIZES: [usize; 2] = [100_000, 1_000_000];
const LOADED_PER_BLOCK: usize = 50_000;
const WRITES_PER_BLOCK: usize = 1000;
const BLOCKS_PER_RUN: usize = 8;
const READS_PER_RUN: usize = 4000;

struct Stand {
    driver: Driver,
    key: PrivateKey,
    /// Each object, and its latest state.
    objects: Vec<(Reference, Reference)>,
    dice: Dice,
    dir: TempDir,
}

impl Stand {
    fn load(size: usize) -> Result<Self> {
        let (dir, key) = (TempDir::new()?, key(0));
        let mut driver = Driver::open(dir.path(), 0);
        let ([_, prototype, _], mut objects) = (driver.furnish(&key), Vec::new());
        while objects.len() < size {
            let nonces = (objects.len()..).take(LOADED_PER_BLOCK).map(|nonce| (size + nonce) as u64);
            let txs: Vec<Bytes> =
                nonces.map(|nonce| transaction(&key, nonce, activate(prototype)).sign(&key)).collect();
            for result in driver.block(&txs).tx_results {
                objects.push(outcome(&result).map(|object| (object, object)).map_err(|_| result.log)?);
            }
        }
        Ok(Self { driver, key, objects, dice: Dice::seed_from_u64(1), dir })
    }

    /// Amendments of random objects a second: checked, executed and committed. The signing is the client's.
    fn write(&mut self) -> Result<f64> {
        let mut seconds = 0.0;
        for _ in 0..BLOCKS_PER_RUN {
            let places = sample(&mut self.dice, self.objects.len(), WRITES_PER_BLOCK).into_vec();
            let sign = |place: &usize| {
                let ((object, replaces), memory) = (self.objects[*place], self.dice.random::<[u8; 100]>());
                transaction(&self.key, 0, amend(object, replaces, &memory)).sign(&self.key)
            };
            let (txs, start) = (Vec::from_iter(places.iter().map(sign)), Instant::now());
            if txs.iter().any(|tx| self.driver.check(tx) != 0) {
                return Err("an amendment was refused".into());
            }
            let results = self.driver.block(&txs).tx_results;
            seconds += start.elapsed().as_secs_f64();
            for (place, result) in places.into_iter().zip(results) {
                self.objects[place].1 = outcome(&result).map_err(|_| result.log)?;
            }
        }
        Ok((BLOCKS_PER_RUN * WRITES_PER_BLOCK) as f64 / seconds)
    }

    /// Latest states of random objects a second: proven, and verified.
    fn read(&mut self) -> Result<f64> {
        let start = Instant::now();
        for _ in 0..READS_PER_RUN {
            let (subject, state) = self.objects[self.dice.random_range(0..self.objects.len())];
            if self.driver.ask(&Query::Latest { subject })?["reference"] != state.to_string() {
                return Err("a read gave another state".into());
            }
        }
        Ok(READS_PER_RUN as f64 / start.elapsed().as_secs_f64())
    }
}

pub fn scale(options: &Options) -> Result<bool> {
    let mut stands = [Stand::load(SIZES[0])?, Stand::load(SIZES[1])?];
    let mut runs: [Vec<[f64; 2]>; 2] = Default::default();
    for _ in 0..options.runs {
        for ((stand, runs), size) in stands.iter_mut().zip(&mut runs).zip(SIZES) {
            let rates = [stand.write()?, stand.read()?];
            eprintln!("{size} objects: {rates:.0?}");
            runs.push(rates);
        }
    }
    println!("| A second | 100,000 objects | 1,000,000 objects | Times the cost |\n|---|--:|--:|--:|");
    let holds = [(0, "Signed writes"), (1, "Proved reads")].map(|(column, name)| {
        let [small, large] = runs.each_ref().map(|runs| median(runs.iter().map(|rates| rates[column])));
        println!("| {name} | {small:.0} | {large:.0} | {:.2} |", small / large);
        small / large <= 2.0
    });
    println!(
        "On disk: {:?} MB",
        stands.each_ref().map(|stand| crate::load::disk_bytes(stand.dir.path()) / 1_000_000)
    );
    Ok(holds == [true; 2])
}
