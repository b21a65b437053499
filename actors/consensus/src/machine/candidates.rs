//! The few blocks that matter at one time: proposed, locked, valid, prevoted or decided.

use std::collections::BTreeMap;
use std::sync::Arc;

use troupe_messages::chain::{Block, BlockId, Part, PartSet};

#[derive(Debug)]
pub(crate) enum Body {
    Partial(PartSet),
    Whole(Arc<Block>),
    /// The parts do not assemble into the block with this id.
    Broken(String),
}

impl Body {
    pub(crate) fn has_part(&self, index: u32) -> bool {
        if let Self::Partial(parts) = self { parts.get(index).is_some() } else { true }
    }

    pub(crate) fn part(&self, index: u32) -> Option<Part> {
        match self {
            Self::Partial(parts) => parts.get(index).cloned(),
            Self::Whole(block) => block.part(index),
            Self::Broken(_) => None,
        }
    }
}

#[derive(Debug)]
pub(crate) struct Candidate {
    pub(crate) body: Body,
    /// Whether the block is valid, once that is known.
    pub(crate) valid: Option<bool>,
}

#[derive(Debug, Default)]
pub(crate) struct Candidates(BTreeMap<BlockId, Candidate>);

impl Candidates {
    /// Starts collecting the parts of `id`.
    pub(crate) fn want(&mut self, id: BlockId) {
        self.0.entry(id).or_insert_with(|| match PartSet::new(id.parts) {
            Ok(parts) => Candidate { body: Body::Partial(parts), valid: None },
            Err(why) => Candidate { body: Body::Broken(why.to_string()), valid: Some(false) },
        });
    }

    pub(crate) fn insert(&mut self, block: Arc<Block>) {
        self.0.insert(block.id(), Candidate { body: Body::Whole(block), valid: None });
    }

    /// Stores the whole block if its parts were being collected, and returns whether they were.
    pub(crate) fn complete(&mut self, block: &Arc<Block>) -> bool {
        let awaited =
            self.0.get_mut(&block.id()).filter(|candidate| matches!(candidate.body, Body::Partial(_)));
        awaited.map(|candidate| candidate.body = Body::Whole(Arc::clone(block))).is_some()
    }

    /// Gives the part to every block that it belongs to, and tells whether any took it.
    pub(crate) fn add_part(&mut self, part: &Part) -> bool {
        let mut taken = false;
        for (id, candidate) in &mut self.0 {
            let Body::Partial(parts) = &mut candidate.body else { continue };
            if !parts.add(part) {
                continue;
            }
            taken = true;
            let broken = |why: String| Candidate { body: Body::Broken(why), valid: Some(false) };
            match parts.assemble() {
                None => {}
                Some(Ok(block)) if block.id() == *id => candidate.body = Body::Whole(Arc::new(block)),
                Some(Ok(block)) => *candidate = broken(format!("its parts make block {}", block.id())),
                Some(Err(why)) => *candidate = broken(why.to_string()),
            }
        }
        taken
    }

    pub(crate) fn get(&self, id: BlockId) -> Option<&Candidate> {
        self.0.get(&id)
    }

    pub(crate) fn block(&self, id: BlockId) -> Option<&Arc<Block>> {
        if let Body::Whole(block) = &self.get(id)?.body { Some(block) } else { None }
    }

    pub(crate) fn validity(&self, id: BlockId) -> Option<bool> {
        self.get(id)?.valid
    }

    pub(crate) fn set_validity(&mut self, id: BlockId, valid: bool) {
        self.0.entry(id).and_modify(|candidate| candidate.valid = Some(valid));
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (BlockId, &Body)> {
        self.0.iter().map(|(id, candidate)| (*id, &candidate.body))
    }

    pub(crate) fn keep_only(&mut self, kept: &[Option<BlockId>]) {
        self.0.retain(|id, _| kept.contains(&Some(*id)));
    }
}
