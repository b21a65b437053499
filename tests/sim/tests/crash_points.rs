//! Each write, sync and renaming fails in turn, in each way.

use std::path::Path;
use std::sync::Arc;

use rand::SeedableRng;
use troupe_messages::chain::{Block, Commit, Height, State};
use troupe_messages::testing::TestChain;
use troupe_runtime::Fault;
use troupe_sim::{Dice, Disk, Plan, Trouble, run, scratch_dir};
use troupe_store::{DiskStore, Settings};

const TROUBLES: [Trouble; 3] = [Trouble::PowerCut, Trouble::Full, Trouble::FailedSync];

/// The simulator's rules hold in each run: the node halts, comes back, signs nothing that conflicts,
/// and reaches the app hashes of the other nodes and of its own earlier life.
fn fail_each_step_of_a_node(validators: usize, troubles: &[Trouble]) {
    let pass = |trouble| {
        run(&Plan::with_trouble(validators, trouble), None)
            .unwrap_or_else(|failure| panic!("{trouble:?}: {failure}"))
    };
    let untroubled = pass(None);
    assert!(untroubled.height >= 2 && untroubled.disk_steps > 60, "{untroubled:?}");
    for trouble in troubles {
        let crashes: usize =
            (0..untroubled.disk_steps).map(|steps| pass(Some((steps, *trouble))).crashes).sum();
        println!("{validators} validators, {trouble:?}: {crashes} of {} steps", untroubled.disk_steps);
        assert!(crashes as u64 > untroubled.disk_steps * 3 / 4, "only {crashes} runs met the trouble");
    }
}

#[test]
fn a_lone_validator_recovers_from_trouble_at_each_step() {
    fail_each_step_of_a_node(1, &TROUBLES);
}

/// With three, every block needs the one that fails.
#[test]
fn one_of_three_validators_recovers_from_a_power_cut_at_each_step() {
    fail_each_step_of_a_node(3, &[Trouble::PowerCut]);
}

/// The first state, and each block with its commit and the state after it.
type Chain = (Arc<State>, Vec<(Arc<Block>, Arc<Commit>, Arc<State>)>);

fn open(dir: &Path) -> Result<DiskStore, Fault> {
    let mut settings = Settings::new(dir, "test");
    (settings.segment_heights, settings.retain_blocks) = (2, 3);
    DiskStore::open(&settings)
}

/// Fills the store from wherever it is, sealing and pruning as it goes, and then rolls it back.
/// `acknowledged` is the lowest and the highest state that a crash may leave.
fn live(dir: &Path, (first, blocks): &Chain, acknowledged: &mut (Height, Height)) -> Result<(), Fault> {
    let mut store = open(dir)?;
    let reader = store.reader();
    if reader.block_range().is_none() {
        store.begin(Arc::clone(first))?;
    }
    for (block, commit, state) in &blocks[reader.state().map_or(0, |state| state.last_height) as usize..] {
        if reader.block(block.height())?.is_none() {
            store.save_block(Arc::clone(block), Arc::clone(commit))?;
        }
        acknowledged.1 = block.height();
        store.save_outcome(Arc::new(TestChain::results(block)), Arc::clone(state))?;
        acknowledged.0 = block.height();
        store.seal_if_full()?;
        store.prune(0)?;
        store.finish_pruning()?;
    }
    drop(reader);
    acknowledged.0 -= 2;
    store.roll_back(acknowledged.0, false)
}

#[test]
fn the_store_recovers_from_trouble_at_each_step_of_sealing_pruning_and_rolling_back() {
    let mut chain = TestChain::new(1, 0);
    let params = Arc::make_mut(&mut Arc::make_mut(&mut chain.state).params);
    (params.evidence_max_age_blocks, params.evidence_max_age) = (4, std::time::Duration::from_secs(1));
    let first = Arc::clone(&chain.state);
    let grow = |_| {
        let (block, commit) = chain.grow();
        (block, commit, Arc::clone(&chain.state))
    };
    let chain: Chain = (first, (0..9).map(grow).collect());
    for trouble in TROUBLES {
        for steps in 0.. {
            let (dir, mut acknowledged) = (scratch_dir(), (0, 0));
            let disk = Disk::under(dir.path());
            disk.plan(steps, trouble);
            let Err(fault) = live(dir.path(), &chain, &mut acknowledged) else {
                if disk.trouble().is_some() {
                    continue;
                }
                println!("the store, {trouble:?}: {steps} steps");
                assert!(steps > 80, "{steps}");
                break;
            };
            assert!(matches!(fault, Fault::Halt(_)), "{fault}");
            disk.lose_power(&mut Dice::seed_from_u64(steps)).unwrap();
            let store =
                open(dir.path()).unwrap_or_else(|fault| panic!("{trouble:?} after {steps} steps: {fault}"));
            store.verify(drop).unwrap_or_else(|fault| panic!("{trouble:?} after {steps} steps: {fault}"));
            let height = store.reader().state().map_or(0, |state| state.last_height);
            assert!(
                (acknowledged.0..=acknowledged.1).contains(&height),
                "{trouble:?} after {steps} steps: {height}"
            );
            drop(store);
            acknowledged = (height, height);
            live(dir.path(), &chain, &mut acknowledged)
                .unwrap_or_else(|fault| panic!("{trouble:?} after {steps} steps: {fault}"));
            assert_eq!(open(dir.path()).unwrap().reader().state().as_ref(), Some(&chain.1[6].2));
        }
    }
}
