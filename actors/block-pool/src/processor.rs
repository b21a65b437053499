//! The pure core that verifies fetched blocks, in batches ahead of their execution.

use std::collections::BTreeMap;
use std::sync::Arc;

use troupe_messages::chain::{
    Block, Commit, Hash, Height, Invalid, SealedBlock, SignatureBatch, State, ValidatorSet, required,
};
use troupe_messages::ensure;
use troupe_messages::peer::PeerId;
use troupe_messages::peer_manager::Conduct;

/// Signatures by the same keys verify much faster together.
const COMMITS_PER_BATCH: usize = 32;
/// A batch ends at this size, so that several cores share large blocks.
const BATCH_BYTES: usize = 1024 * 1024;
/// How far ahead of execution blocks are decoded, which takes more memory.
const AHEAD_BYTES: usize = 8 * 1024 * 1024;
const AHEAD_HEIGHTS: usize = 4 * COMMITS_PER_BATCH;

pub(crate) struct Fetched {
    pub(crate) block: SealedBlock,
    pub(crate) extended_commit: Option<Arc<Commit>>,
    pub(crate) supplier: PeerId,
    pub(crate) size: usize,
}

/// A commit, the hash of the set that was found to have signed it, and its block if that can be decoded.
type Proof = (Arc<Commit>, Hash, Option<Arc<Block>>);

enum Check {
    NotYet,
    UnderWay,
    Done(Option<Proof>),
}

struct Held {
    fetched: Arc<Fetched>,
    check: Check,
}

/// Commits to verify on another thread. This is only a head start: [`Processor::next`] checks that the right
/// validator set was used, and finds the peer at fault.
pub(crate) struct Batch {
    chain_id: String,
    items: Vec<(Arc<Fetched>, Arc<Commit>, Arc<ValidatorSet>)>,
}

pub(crate) struct Checked(Vec<(Arc<Fetched>, Option<Proof>)>);

impl Batch {
    pub(crate) fn run(self) -> Checked {
        let mut signatures = SignatureBatch::default();
        let is_sound =
            self.items.iter().all(|(_, commit, set)| {
                commit.add_to_batch(&self.chain_id, set, None, &mut signatures).is_ok()
            }) && signatures.verify();
        let check = |(fetched, commit, set): (Arc<Fetched>, _, Arc<ValidatorSet>)| {
            let proof = is_sound.then(|| (commit, set.hash(), fetched.block.open().ok().map(Arc::new)));
            (fetched, proof)
        };
        Checked(self.items.into_iter().map(check).collect())
    }
}

/// What can be done with the next height.
pub(crate) enum Next {
    Wait,
    Apply(Arc<Block>, Arc<Commit>),
    /// This peer sent invalid data. All its blocks have been discarded.
    Blame(PeerId, Conduct),
    /// The network committed bytes that are not a block.
    Undecodable(Invalid),
}

#[derive(Default)]
pub(crate) struct Processor {
    held: BTreeMap<Height, Held>,
}

impl Processor {
    pub(crate) fn add(&mut self, fetched: Fetched) {
        self.held
            .entry(fetched.block.header.height)
            .or_insert(Held { fetched: fetched.into(), check: Check::NotYet });
    }

    pub(crate) fn has(&self, height: Height) -> bool {
        self.held.contains_key(&height)
    }

    pub(crate) fn bytes(&self) -> usize {
        self.held.values().map(|held| held.fetched.size).sum()
    }

    /// The commit for `height` and the peer that sent it: the block's extended commit, or else the next
    /// block's last commit.
    fn commit_for(&self, height: Height) -> Option<(Option<Arc<Commit>>, PeerId)> {
        let own = &self.held.get(&height)?.fetched;
        if own.extended_commit.is_some() {
            return Some((own.extended_commit.clone(), own.supplier));
        }
        let after = &self.held.get(&(height + 1))?.fetched;
        Some((after.block.last_commit.clone(), after.supplier))
    }

    /// The next run of blocks that have their commits, and name a set that `state` knows.
    pub(crate) fn next_batch(&mut self, state: &State) -> Option<Batch> {
        let mut items = Vec::new();
        let mut ahead = 0;
        let mut bytes = 0;
        for height in (state.next_height()..).take(AHEAD_HEIGHTS + COMMITS_PER_BATCH) {
            let Some(Held { fetched, check }) = self.held.get(&height) else { break };
            if !matches!(check, Check::NotYet) {
                ahead += fetched.size;
                continue;
            }
            let is_too_far = items.is_empty() && height >= state.next_height() + AHEAD_HEIGHTS as u64;
            let named = fetched.block.header.validators_hash;
            let set = [&state.validators, &state.next_validators].into_iter().find(|set| set.hash() == named);
            let commit = self.commit_for(height).and_then(|(commit, _)| commit);
            let commit =
                commit.filter(|commit| (commit.height, commit.block_id) == (height, fetched.block.id));
            let has_room =
                !is_too_far && ahead < AHEAD_BYTES && bytes < BATCH_BYTES && items.len() < COMMITS_PER_BATCH;
            let Some((commit, set)) = commit.zip(set).filter(|_| has_room) else { break };
            items.push((Arc::clone(fetched), commit, Arc::clone(set)));
            bytes += fetched.size;
        }
        for (fetched, ..) in &items {
            self.held.entry(fetched.block.header.height).and_modify(|held| held.check = Check::UnderWay);
        }
        (!items.is_empty()).then(|| Batch { chain_id: state.chain_id.clone(), items })
    }

    pub(crate) fn take_checked(&mut self, Checked(results): Checked) {
        for (fetched, proof) in results {
            // The block may have been dropped with its supplier, and fetched again from another.
            let held = self.held.get_mut(&fetched.block.header.height);
            if let Some(held) = held.filter(|held| Arc::ptr_eq(&held.fetched, &fetched)) {
                held.check = Check::Done(proof);
            }
        }
    }

    pub(crate) fn next(&mut self, state: &State) -> Next {
        let height = state.next_height();
        self.held = self.held.split_off(&height);
        self.prove(height, state).unwrap_or_else(|(culprit, conduct)| {
            self.held.retain(|_, held| held.fetched.supplier != culprit);
            Next::Blame(culprit, conduct)
        })
    }

    fn prove(&mut self, height: Height, state: &State) -> Result<Next, (PeerId, Conduct)> {
        let Some(Held { fetched, check }) = self.held.get(&height) else { return Ok(Next::Wait) };
        check_extensions(fetched.extended_commit.as_deref(), state.params.extensions_enabled(height))
            .map_err(|why| (fetched.supplier, conduct(&why, false)))?;
        let (commit, opened) = match check {
            Check::UnderWay => return Ok(Next::Wait),
            Check::Done(Some((commit, signers, opened))) if *signers == state.validators.hash() => {
                (Arc::clone(commit), opened.clone())
            }
            Check::NotYet | Check::Done(_) => {
                let Some((commit, witness)) = self.commit_for(height) else { return Ok(Next::Wait) };
                // An honest peer can send a bad commit. Before v0.38.22, CometBFT serves extended commits
                // that it has not verified. From v0.39, it can commit a block whose last commit has valid
                // signatures that are mislabelled.
                let may_be_honest = fetched.extended_commit.is_some()
                    || commit.as_ref().is_some_and(|commit| claims_a_quorum(commit, &state.validators));
                let blame = |why| (witness, conduct(&why, may_be_honest));
                (verified(commit, height, &state.chain_id, &state.validators).map_err(blame)?, None)
            }
        };
        if commit.block_id != fetched.block.id {
            // CometBFT re-encodes a block to serve it, which changes the part set hash if the original was
            // not canonical.
            let is_recoded = commit.block_id.hash == fetched.block.id.hash
                && fetched.block.open().is_ok_and(|block| block.is_canonical());
            let why = Invalid::new(format!("its block {height} is not the committed one"));
            return Err((fetched.supplier, conduct(&why, is_recoded)));
        }
        let block = opened.map_or_else(|| fetched.block.open().map(Arc::new), Ok);
        self.held.entry(height).and_modify(|held| held.check = Check::Done(None));
        Ok(block.map_or_else(Next::Undecodable, |block| Next::Apply(block, commit)))
    }
}

fn claims_a_quorum(commit: &Commit, validators: &ValidatorSet) -> bool {
    let slots = validators.iter().zip(&commit.signatures);
    let signers = slots.filter(|(_, slot)| slot.as_ref().is_some_and(|sig| sig.for_block));
    validators.is_quorum(signers.map(|(signer, _)| signer.power).sum())
}

fn conduct(why: &Invalid, may_be_honest: bool) -> Conduct {
    let why = format!("block sync: {why}");
    if may_be_honest { Conduct::Unhelpful(why) } else { Conduct::Misbehaved(why) }
}

fn check_extensions(extended: Option<&Commit>, enabled: bool) -> Result<(), Invalid> {
    ensure!(
        extended.is_some() == enabled,
        "a block must come with an extended commit exactly when extensions are on"
    );
    extended.map_or(Ok(()), |commit| commit.check_extensions(true))
}

fn verified(
    commit: Option<Arc<Commit>>,
    height: Height,
    chain_id: &str,
    validators: &ValidatorSet,
) -> Result<Arc<Commit>, Invalid> {
    let commit = required(commit, "a block's last commit")?;
    ensure!(commit.height == height, "a commit for height {} stands for height {height}", commit.height);
    let commit = commit.readdressed(validators);
    commit.verify(chain_id, validators, None).map(|()| Arc::new(commit))
}

#[cfg(test)]
mod tests {
    use troupe_messages::testing::TestChain;

    use super::*;

    const HONEST: PeerId = PeerId([1; 20]);
    const LIAR: PeerId = PeerId([2; 20]);

    fn fetched(block: &Arc<Block>, commit: &Arc<Commit>, supplier: PeerId) -> Fetched {
        let extended_commit = Some(Arc::clone(commit)).filter(|commit| commit.check_extensions(true).is_ok());
        Fetched {
            block: SealedBlock::new(block.encoded().clone()).unwrap(),
            extended_commit,
            supplier,
            size: 1,
        }
    }

    /// Syncs 20 blocks, with extensions from 10, after a liar got in first with `forge` of one height.
    /// Gives who was blamed, and whether with a ban.
    fn sync_despite(height: usize, forge: impl Fn(&mut Fetched)) -> Vec<(PeerId, bool)> {
        let mut chain = TestChain::new(4, 10);
        let mut state = State::clone(&chain.state);
        let blocks: Vec<_> = (0..20).map(|_| chain.grow()).collect();
        let (mut processor, mut blamed) = (Processor::default(), Vec::new());
        let mut forged = fetched(&blocks[height - 1].0, &blocks[height - 1].1, LIAR);
        forge(&mut forged);
        processor.add(forged);
        while state.last_height < 20 {
            blocks.iter().for_each(|(block, commit)| processor.add(fetched(block, commit, HONEST)));
            let batches: Vec<Batch> = std::iter::from_fn(|| processor.next_batch(&state)).collect();
            batches.into_iter().rev().for_each(|batch| processor.take_checked(batch.run()));
            match processor.next(&state) {
                Next::Apply(block, _) => state = state.after(&block, &TestChain::results(&block)).unwrap(),
                Next::Blame(peer, conduct) => blamed.push((peer, matches!(conduct, Conduct::Misbehaved(_)))),
                Next::Wait | Next::Undecodable(_) => panic!("every block is here"),
            }
        }
        assert_eq!(state, *chain.state);
        blamed
    }

    fn rebuild(forged: &mut Fetched, change: impl Fn(&mut Commit)) {
        let mut commit = forged.block.last_commit.as_deref().cloned();
        commit.iter_mut().for_each(change);
        let block = Block::new(forged.block.header.clone(), Vec::new(), Vec::new(), commit);
        forged.block = SealedBlock::new(block.encoded().clone()).unwrap();
    }

    #[test]
    fn a_commit_of_countless_empty_slots_is_refused_unread() {
        assert!(
            Commit::decode([0x22, 0].repeat(10_001).into()).unwrap_err().to_string().contains("over 10000")
        );
    }

    #[test]
    fn a_check_does_not_pass_to_a_block_that_was_fetched_again() {
        let mut chain = TestChain::new(4, 1);
        let (state, mut processor) = (State::clone(&chain.state), Processor::default());
        let [first, second] = [(); 2].map(|()| chain.grow());
        processor.add(Fetched { extended_commit: None, ..fetched(&first.0, &first.1, LIAR) });
        processor.add(fetched(&second.0, &second.1, HONEST));
        let batch = processor.next_batch(&state).unwrap();
        assert!(matches!(processor.next(&state), Next::Blame(LIAR, _)));
        processor.add(fetched(&first.0, &first.1, HONEST));
        processor.take_checked(batch.run());
        assert!(matches!(processor.next(&state), Next::Apply(_, commit) if commit == first.1));
    }

    #[test]
    fn only_the_supplier_of_a_forgery_is_blamed() {
        assert_eq!(sync_despite(5, |_| {}), []);
        assert_eq!(sync_despite(5, |forged| rebuild(forged, |_| {})), [(LIAR, true)]);
        assert_eq!(sync_despite(5, |forged| rebuild(forged, |commit| commit.round = 1)), [(LIAR, false)]);
        assert_eq!(
            sync_despite(5, |forged| rebuild(forged, |commit| commit.signatures[..2].fill(None))),
            [(LIAR, true)]
        );
        assert_eq!(sync_despite(15, |forged| forged.extended_commit = None), [(LIAR, true)]);
        let swap_extension = |forged: &mut Fetched| {
            let commit = Arc::make_mut(forged.extended_commit.as_mut().unwrap());
            commit.signatures[3].as_mut().unwrap().extension.as_mut().unwrap().data = "other".into();
        };
        assert_eq!(sync_despite(15, swap_extension), [(LIAR, false)]);
    }

    #[test]
    fn a_block_that_was_committed_in_another_encoding_earns_no_ban() {
        let mut chain = TestChain::new(4, 1);
        let (state, mut processor) = (State::clone(&chain.state), Processor::default());
        let plain = chain.block(Vec::new(), Vec::new());
        let odd = Block::decode([plain.encoded(), &[0x22, 0][..]].concat().into()).unwrap();
        processor.add(fetched(&plain, &chain.commit(&odd, &TestChain::results(&odd)), HONEST));
        assert!(matches!(processor.next(&state), Next::Blame(HONEST, Conduct::Unhelpful(_))));
    }
}
