//! A Jellyfish Merkle tree, hashed with blake3, in one table of redb.
//!
//! Only the latest version is kept, with each node under its path alone. Since no key is ever removed, a node is
//! only ever replaced at its own path, and there is nothing to prune. A value lies beside its leaf and that leaf's
//! parents, so that a change touches few pages.

use jmt::proof::SparseMerkleProof;
use jmt::storage::{LeafNode, Node, NodeKey, TreeReader};
use jmt::{JellyfishMerkleTree, KeyHash, SimpleHasher, Version};
use redb::{ReadableTable, Table};

use crate::Digest;
use crate::names::encode;

/// The tree takes each change for the step from version 0 to this one.
const VERSION: Version = 1;
/// Ends the row of a value. That of a node ends in the count of its nibbles, which is at most 64.
const VALUE_MARK: u8 = 0xff;
/// The nodes of so many keys are in memory at once. Keys come sorted, so larger steps would save little.
const KEYS_PER_STEP: usize = 1024;

pub(crate) type Row = &'static [u8];
pub(crate) type Proof = SparseMerkleProof<Blake3>;

pub(crate) struct Blake3(blake3::Hasher);

impl SimpleHasher for Blake3 {
    fn new() -> Self {
        Self(blake3::Hasher::new())
    }

    fn update(&mut self, data: &[u8]) {
        self.0.update(data);
    }

    fn finalize(self) -> [u8; 32] {
        self.0.finalize().into()
    }
}

fn node_row(key: &NodeKey) -> Vec<u8> {
    let nibbles: Vec<u8> = key.nibble_path().nibbles().map(u8::from).collect();
    let packed = nibbles.chunks(2).map(|pair| pair[0] << 4 | pair.get(1).unwrap_or(&0));
    packed.chain([nibbles.len() as u8]).collect()
}

fn value_row(key: &[u8; 32]) -> [u8; 33] {
    std::array::from_fn(|at| key.get(at).copied().unwrap_or(VALUE_MARK))
}

pub(crate) struct Tree<T>(pub(crate) T);

impl<T: ReadableTable<Row, Row>> TreeReader for Tree<T> {
    fn get_node_option(&self, key: &NodeKey) -> anyhow::Result<Option<Node>> {
        let node = self.0.get(&node_row(key)[..])?.map(|row| borsh::from_slice(row.value())).transpose()?;
        Ok(node.or(key.nibble_path().is_empty().then_some(Node::Null)))
    }

    fn get_value_option(&self, _: Version, key: KeyHash) -> anyhow::Result<Option<Vec<u8>>> {
        self.value(Digest(key.0))
    }

    fn get_rightmost_leaf(&self) -> anyhow::Result<Option<(NodeKey, LeafNode)>> {
        anyhow::bail!("snapshots are restored by ordinary changes")
    }
}

impl<T: ReadableTable<Row, Row>> Tree<T> {
    pub(crate) fn value(&self, key: Digest) -> anyhow::Result<Option<Vec<u8>>> {
        Ok(self.0.get(&value_row(&key.0)[..])?.map(|row| row.value().to_vec()))
    }

    pub(crate) fn prove(&self, key: Digest) -> anyhow::Result<(Option<Vec<u8>>, Proof)> {
        JellyfishMerkleTree::<_, Blake3>::new(self).get_with_proof(KeyHash(key.0), VERSION)
    }

    /// Shows every entry, in the order of the keys' hashes.
    pub(crate) fn visit(
        &self,
        mut each: impl FnMut(Digest, &[u8]) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        for row in self.0.iter()? {
            let (key, value) = row?;
            if let Some((hash, [VALUE_MARK])) = key.value().split_first_chunk() {
                each(Digest(*hash), value.value())?;
            }
        }
        Ok(())
    }
}

impl Tree<Table<'_, Row, Row>> {
    /// Sets the entries, of which there must be some, and gives the new root.
    pub(crate) fn put(
        &mut self,
        entries: impl IntoIterator<Item = (Digest, Vec<u8>)>,
    ) -> anyhow::Result<Digest> {
        let (mut entries, mut root) =
            (entries.into_iter().map(|(key, value)| (KeyHash(key.0), value)).peekable(), None);
        while entries.peek().is_some() {
            let step = vec![entries.by_ref().take(KEYS_PER_STEP).collect()];
            let (roots, changes) =
                JellyfishMerkleTree::<_, Blake3>::new(self).batch_put_value_sets(step, None, VERSION)?;
            for (key, node) in changes.node_batch.nodes() {
                self.0.insert(&node_row(key)[..], &encode(node)[..])?;
            }
            for ((_, key), value) in changes.node_batch.values() {
                self.0.insert(&value_row(&key.0)[..], value.as_deref().unwrap_or_default())?;
            }
            root = roots.last().map(|root| Digest(root.0));
        }
        root.ok_or_else(|| anyhow::anyhow!("there is nothing to put in the tree"))
    }
}
