//! The tree against the `jmt` crate's, whose hashes and proofs it must give.

use std::collections::BTreeMap;

use jmt::storage::{LeafNode, Node, NodeKey, TreeReader};
use jmt::{JellyfishMerkleTree, KeyHash, Version};
use rand::rngs::Xoshiro256PlusPlus as Dice;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use redb::{Database, ReadableDatabase, ReadableTableMetadata};

use super::prove::Blake3;
use super::*;
use crate::names::encode;
use crate::state::Writes;

#[derive(Default)]
struct Oracle {
    nodes: BTreeMap<NodeKey, Node>,
    values: Writes,
}

impl TreeReader for Oracle {
    fn get_node_option(&self, key: &NodeKey) -> Result<Option<Node>> {
        Ok(self.nodes.get(key).cloned())
    }

    fn get_value_option(&self, _: Version, key: KeyHash) -> Result<Option<Vec<u8>>> {
        Ok(self.values.get(&Digest(key.0)).cloned())
    }

    fn get_rightmost_leaf(&self) -> Result<Option<(NodeKey, LeafNode)>> {
        unreachable!("nothing is restored")
    }
}

/// A new key, one that is taken, or one that shares a long prefix with such a key.
fn any_key(dice: &mut Dice, taken: &[Digest]) -> Digest {
    let (mut key, recent) = (Digest(dice.random()), &taken[..taken.len().min(3)]);
    match (dice.random_range(0..4), taken.choose(dice), recent.choose(dice)) {
        (0, Some(old), _) => key = *old,
        (1, _, Some(old)) => {
            let shared = [1, 2, 31][dice.random_range(0..3)];
            key.0[..shared].copy_from_slice(&old.0[..shared]);
        }
        _ => {}
    }
    key
}

#[test]
fn hashes_and_proofs_are_those_of_jmt_through_saves_and_evictions() {
    let (dir, dice) = (tempfile::tempdir().unwrap(), &mut Dice::seed_from_u64(1));
    let database = Database::create(dir.path().join("tree")).unwrap();
    let write = |change: &dyn Fn(&WriteTransaction) -> Result<()>| {
        let transaction = database.begin_write().unwrap();
        change(&transaction).unwrap();
        transaction.commit().unwrap();
        database.begin_read().unwrap()
    };
    let (mut tree, mut oracle, mut taken) =
        (Tree::open(&write(&Tree::clear)).unwrap(), Oracle::default(), Vec::new());
    for version in 0..30 {
        let entry = |_| (any_key(dice, &taken), vec![dice.random(); dice.random_range(0..40)]);
        let writes: Writes = (0..=version * version / 3).map(entry).collect();
        let set = writes.iter().map(|(key, value)| (KeyHash(key.0), Some(value.clone())));
        let (root, changes) =
            JellyfishMerkleTree::<_, Blake3>::new(&oracle).put_value_set(set, version).unwrap();
        let (before, earlier_values) = (tree.clone(), oracle.values.clone());
        oracle.nodes.extend(changes.node_batch.nodes().clone());
        oracle.values.extend(writes.clone());
        taken.extend(writes.keys());
        tree = tree.with(writes).unwrap();
        if dice.random_bool(0.5) {
            tree.resident_bytes.fetch_add(RESIDENT_BYTES * dice.random_range(0..2), Ordering::Relaxed);
            tree = tree.after_save(&write(&|transaction| tree.save(transaction))).unwrap();
            assert_eq!(tree.saved.values.len().unwrap(), oracle.values.len() as u64, "no old value stays");
        }
        assert_eq!(tree.root_hash().0, root.0);
        for key in (0..40).map(|_| any_key(dice, &taken)) {
            let expected =
                JellyfishMerkleTree::<_, Blake3>::new(&oracle).get_with_proof(KeyHash(key.0), version);
            assert_eq!(encode(&tree.prove(key).unwrap()), encode(&expected.unwrap()));
            assert_eq!(
                before.value(key).unwrap().as_ref(),
                earlier_values.get(&key),
                "a reader is undisturbed"
            );
        }
    }
    let mut visited = Vec::new();
    tree.visit(|key, value| {
        visited.push((key, value));
        Ok(())
    })
    .unwrap();
    assert_eq!(visited, Vec::from_iter(oracle.values));
}

#[test]
fn damage_is_an_error_and_neither_a_panic_nor_another_value() {
    let (dir, keys) = (tempfile::tempdir().unwrap(), [1, 2].map(|byte| Digest([byte; 32])));
    let database = Database::create(dir.path().join("tree")).unwrap();
    let leaf = |key: usize, place| Leaf { key: keys[key], value_hash: Digest::of(&[key as u8]), place };
    for (leaves, reason) in
        [([leaf(0, 1), leaf(1, 1)], "a value is"), ([leaf(0, 0), leaf(0, 0)], "out of order")]
    {
        let (transaction, page) = (database.begin_write().unwrap(), Page::Bucket(leaves.into()));
        transaction
            .open_table(PAGES)
            .unwrap()
            .insert(&Prefix::default().row()[..], &encode(&page)[..])
            .unwrap();
        transaction.open_table(VALUES).unwrap().insert(1, &[1][..]).unwrap();
        transaction.commit().unwrap();
        let error =
            Tree::open(&database.begin_read().unwrap()).and_then(|tree| tree.value(keys[0])).unwrap_err();
        assert!(error.to_string().contains(reason), "{error}");
    }
}
