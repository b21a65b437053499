//! Proposer-based timestamps, among four validators whose clocks differ.

use std::time::Duration;

use troupe_messages::chain::{Height, ProposerTime};
use troupe_sim::{Timekeeping, keep_time};

const PRECISION: i64 = 200;
const DELAY: i64 = 300;

fn run(skews: [i64; 4], enable_height: Height, pause: u64, height: Height) -> Timekeeping {
    let [precision, delay] = [PRECISION, DELAY].map(|millis| Duration::from_millis(millis as u64));
    let rule = ProposerTime::new(enable_height, precision, delay).expect("legal parameters");
    let outcome = keep_time(&skews, rule, Duration::from_millis(pause), height)
        .unwrap_or_else(|failure| panic!("{failure}"));
    println!("{outcome:#?}");
    outcome
}

/// The clocks are as far apart as they may be, and further than the pause between blocks: so the slowest has
/// to wait before it proposes.
#[test]
fn skew_within_the_precision_costs_no_round() {
    for skews in [[-100, 100, -100, 100], [100, 0, 0, -100], [0, 0, 200, 0], [0, -200, 0, 0]] {
        let Timekeeping { blocks, complaints } = run(skews, 1, 100, 13);
        for block in &blocks {
            assert_eq!(block.round, 0);
            assert!((-100..=0).contains(&(block.lead_millis - skews[block.proposer])), "{block:?}");
        }
        assert!(complaints.iter().all(Vec::is_empty));
    }
}

/// One that is behind by less than the pause has passed the last block's time, and so does propose.
#[test]
fn a_proposer_with_a_far_off_clock_cannot_set_block_time() {
    for (skew, pause) in [(3_600_000, 100), (2_000, 100), (-700, 1000), (-3_600_000, 100)] {
        let Timekeeping { blocks, complaints } = run([0, 0, 0, skew], 1, pause, 12);
        assert!(blocks.iter().all(|block| block.proposer != 3 && (-100..=0).contains(&block.lead_millis)));
        assert!(blocks.iter().any(|block| block.round > 0), "it had its turns");
        let says = |seat: usize, words: &str| complaints[seat].iter().any(|said| said.contains(words));
        if skew > 0 {
            assert!(says(0, "ahead of this machine's clock") && says(3, "this machine's clock is ahead"));
        } else if skew == -700 {
            assert!(says(0, "before it arrived") && says(3, "ahead of this machine's clock"));
        } else {
            assert!(says(3, "behind the last block's time"));
        }
    }
}

#[test]
fn the_switch_height_is_crossed_under_load() {
    let skews = [-60, -20, 20, 60];
    let Timekeeping { blocks, .. } = run(skews, 7, 100, 14);
    assert!(blocks[1..6].iter().all(|block| block.is_median));
    for block in &blocks[6..] {
        assert!(!block.is_median && (-100..=0).contains(&(block.lead_millis - skews[block.proposer])));
    }
    assert!(blocks[1..].iter().all(|block| block.round == 0 && block.txs > 0));
}
