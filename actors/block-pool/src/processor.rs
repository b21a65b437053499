//! The pure core that verifies fetched blocks, in batches ahead of their execution.

use std::collections::BTreeMap;
use std::sync::Arc;

use troupe_messages::chain::{
    Block, Commit, Hash, Height, Invalid, SealedBlock, SignatureBatch, State, ValidatorSet, required,
};
use troupe_messages::ensure;
use troupe_messages::peer::PeerId;

/// Signatures by the same keys verify much faster together.
const COMMITS_PER_BATCH: u64 = 16;

pub(crate) struct Fetched {
    pub(crate) block: SealedBlock,
    pub(crate) extended_commit: Option<Arc<Commit>>,
    pub(crate) supplier: PeerId,
    pub(crate) size: usize,
}

struct Held {
    fetched: Fetched,
    /// Its commit, and the hash of the set that was found to have signed that.
    proof: Option<(Arc<Commit>, Hash)>,
}

/// What can be done with the next height.
pub(crate) enum Next {
    Wait,
    Apply(Arc<Block>, Arc<Commit>),
    /// This peer sent something false. All its blocks are gone.
    Blame(PeerId, Invalid),
    /// The network committed bytes that are not a block.
    Undecodable(Invalid),
}

#[derive(Default)]
pub(crate) struct Processor {
    held: BTreeMap<Height, Held>,
}

impl Processor {
    pub(crate) fn add(&mut self, fetched: Fetched) {
        self.held.entry(fetched.block.header.height).or_insert(Held { fetched, proof: None });
    }

    pub(crate) fn has(&self, height: Height) -> bool {
        self.held.contains_key(&height)
    }

    pub(crate) fn bytes(&self) -> usize {
        self.held.values().map(|held| held.fetched.size).sum()
    }

    /// The commit that vouches for `height`, and who sent it: the block's extended commit, or else the
    /// one in the block after.
    fn voucher(&self, height: Height) -> Option<(Option<Arc<Commit>>, PeerId)> {
        let own = &self.held.get(&height)?.fetched;
        if own.extended_commit.is_some() {
            return Some((own.extended_commit.clone(), own.supplier));
        }
        let after = &self.held.get(&(height + 1))?.fetched;
        Some((after.block.last_commit.clone(), after.supplier))
    }

    /// Verifies a run of commits from `first`, as far as their blocks name a set that `state` knows. This is
    /// only a head start: [`Processor::next`] checks that it was the true set, and finds any culprit.
    pub(crate) fn verify_ahead(&mut self, first: Height, state: &State) {
        if self.held.get(&first).is_none_or(|held| held.proof.is_some()) {
            return;
        }
        let (mut batch, mut proofs) = (SignatureBatch::default(), Vec::new());
        for height in first..first + COMMITS_PER_BATCH {
            let Some((held, (Some(commit), _))) = self.held.get(&height).zip(self.voucher(height)) else {
                break;
            };
            let named = held.fetched.block.header.validators_hash;
            let Some(set) =
                [&state.validators, &state.next_validators].into_iter().find(|set| set.hash() == named)
            else {
                break;
            };
            let is_its_own = (commit.height, commit.block_id) == (height, held.fetched.block.id);
            if held.proof.is_some()
                || !is_its_own
                || commit.add_to_batch(&state.chain_id, set, None, &mut batch).is_err()
            {
                break;
            }
            proofs.push((height, (commit, named)));
        }
        if !proofs.is_empty() && batch.verify() {
            for (height, proof) in proofs {
                self.held.entry(height).and_modify(|held| held.proof = Some(proof));
            }
        }
    }

    pub(crate) fn next(&mut self, state: &State) -> Next {
        let height = state.next_height();
        self.held = self.held.split_off(&height);
        self.verify_ahead(height, state);
        match self.prove(height, state) {
            Ok(None) => Next::Wait,
            Ok(Some((block, commit))) => {
                block.open().map_or_else(Next::Undecodable, |block| Next::Apply(block.into(), commit))
            }
            Err((culprit, why)) => {
                self.held.retain(|_, held| held.fetched.supplier != culprit);
                Next::Blame(culprit, why)
            }
        }
    }

    fn prove(&self, height: Height, state: &State) -> Result<Option<Proven<'_>>, (PeerId, Invalid)> {
        let Some(Held { fetched, proof }) = self.held.get(&height) else { return Ok(None) };
        let blame_block = |why| (fetched.supplier, why);
        check_extensions(fetched.extended_commit.as_deref(), state.params.extensions_enabled(height))
            .map_err(blame_block)?;
        let commit = match proof.as_ref().filter(|(_, signers)| *signers == state.validators.hash()) {
            Some((commit, _)) => Arc::clone(commit),
            None => {
                let Some((commit, witness)) = self.voucher(height) else { return Ok(None) };
                verified(commit, height, &state.chain_id, &state.validators).map_err(|why| (witness, why))?
            }
        };
        if commit.block_id != fetched.block.id {
            return Err(blame_block(Invalid::new(format!("its block {height} is not the committed one"))));
        }
        Ok(Some((&fetched.block, commit)))
    }
}

type Proven<'a> = (&'a SealedBlock, Arc<Commit>);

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
    commit.verify(chain_id, validators, None).map(|()| commit)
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
    fn sync_despite(height: usize, forge: impl Fn(&mut Fetched)) -> Vec<PeerId> {
        let mut chain = TestChain::new(4, 10);
        let mut state = State::clone(&chain.state);
        let blocks: Vec<_> = (0..20).map(|_| chain.grow()).collect();
        let (mut processor, mut blamed) = (Processor::default(), Vec::new());
        let mut forged = fetched(&blocks[height - 1].0, &blocks[height - 1].1, LIAR);
        forge(&mut forged);
        processor.add(forged);
        while state.last_height < 20 {
            blocks.iter().for_each(|(block, commit)| processor.add(fetched(block, commit, HONEST)));
            match processor.next(&state) {
                Next::Apply(block, _) => state = state.after(&block, &TestChain::results(&block)).unwrap(),
                Next::Blame(peer, _) => blamed.push(peer),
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
    fn only_the_supplier_of_a_forgery_is_blamed() {
        assert_eq!(sync_despite(5, |_| {}), []);
        assert_eq!(sync_despite(5, |forged| rebuild(forged, |_| {})), [LIAR]);
        assert_eq!(sync_despite(5, |forged| rebuild(forged, |commit| commit.round = 1)), [LIAR]);
        assert_eq!(
            sync_despite(5, |forged| rebuild(forged, |commit| commit.signatures[..2].fill(None))),
            [LIAR]
        );
        assert_eq!(sync_despite(15, |forged| forged.extended_commit = None), [LIAR]);
        let swap_extension = |forged: &mut Fetched| {
            let commit = Arc::make_mut(forged.extended_commit.as_mut().unwrap());
            commit.signatures[3].as_mut().unwrap().extension.as_mut().unwrap().data = "other".into();
        };
        assert_eq!(sync_despite(15, swap_extension), [LIAR]);
    }
}
