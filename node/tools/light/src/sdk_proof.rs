//! The Cosmos SDK's proofs: a key's value or absence in an IAVL store, and that store's root in the app hash.

use ics23::commitment_proof::Proof;
use ics23::{CommitmentProof, HostFunctionsManager as Hashes};
use prost_for_ics23::Message;
use troupe_messages::chain::Invalid;
use troupe_messages::ensure;
use troupe_proto::comet::crypto::ProofOp;

pub(super) const KEY_OP: &str = "ics23:iavl";
pub(super) const STORE_OP: &str = "ics23:simple";
/// The limit on a proof's depth. No balanced tree is this deep.
const MAX_STEPS: usize = 128;

fn decode(op: &ProofOp, kind: &str) -> Result<CommitmentProof, Invalid> {
    ensure!(op.r#type == kind, "its proof is of type {:.40?}, where {kind} is due", op.r#type);
    let proof = CommitmentProof::decode(&op.data[..]).map_err(|why| Invalid::new(why.to_string()))?;
    let paths = match &proof.proof {
        Some(Proof::Exist(exists)) => vec![exists],
        Some(Proof::Nonexist(absent)) => absent.left.iter().chain(&absent.right).collect(),
        _ => return Err(Invalid::new("its proof is not for a single key")),
    };
    ensure!(
        paths.iter().all(|exists| exists.path.len() <= MAX_STEPS),
        "its proof has over {MAX_STEPS} steps"
    );
    Ok(proof)
}

/// Checks that `key` has `value` in `store`. An empty value stands for an absent key.
pub(super) fn verify(
    [key_op, store_op]: &[ProofOp; 2],
    [key, store]: [&[u8]; 2],
    value: &[u8],
    app_hash: &[u8],
) -> Result<(), Invalid> {
    // Verify the store's root first: `ics23` can panic on a proof of absence in a tree that the sender made
    // up.
    let of_store = decode(store_op, STORE_OP)?;
    let Some(Proof::Exist(exists)) = &of_store.proof else {
        return Err(Invalid::new("the store does not exist"));
    };
    let root = &exists.value;
    ensure!(
        ics23::verify_membership::<Hashes>(
            &of_store,
            &ics23::tendermint_spec(),
            &app_hash.to_vec(),
            store,
            root
        ),
        "its proof of the store does not lead to the app hash"
    );
    let of_key = decode(key_op, KEY_OP)?;
    let spec = ics23::iavl_spec();
    if value.is_empty() {
        let is_absent = ics23::verify_non_membership::<Hashes>(&of_key, &spec, root, key);
        ensure!(is_absent, "its proof does not show that the key is absent");
    } else {
        let is_there = ics23::verify_membership::<Hashes>(&of_key, &spec, root, key, value);
        ensure!(is_there, "its proof is for another value");
    }
    Ok(())
}
