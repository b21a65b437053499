//! Troupe's chain values against what CometBFT's own functions give for seeded random inputs.

use std::process::Command;
use std::sync::LazyLock;

use serde_json::Value;
use troupe_messages::chain::{
    Block, Commit, Evidence, KeyKind, Params, Part, PartSet, PrivateKey, Proposal, PublicKey, SignatureBatch,
    TimeRule, Validator, ValidatorSet, Vote, merkle, results_hash,
};
use troupe_proto::comet::abci::ExecTxResult;
use troupe_proto::prost::Message;

static DOCUMENTS: LazyLock<Vec<Value>> = LazyLock::new(|| {
    let document = |seed: &str| {
        let output = Command::new(troupe_interop::witness())
            .args(["vectors", "--seed", seed])
            .output()
            .expect("the witness");
        serde_json::from_slice(&output.stdout).expect("vectors in JSON")
    };
    ["1", "2", "3"].map(document).into()
});

fn cases(section: &str) -> Vec<&'static Value> {
    let cases: Vec<&Value> = DOCUMENTS.iter().flat_map(|document| list(&document[section])).collect();
    assert!(!cases.is_empty(), "no {section}");
    cases
}

fn list(value: &Value) -> &[Value] {
    value.as_array().expect("a list")
}

fn text(value: &Value) -> &str {
    value.as_str().expect("a string")
}

fn number(value: &Value) -> i64 {
    value.as_i64().expect("a number")
}

fn bytes(value: &Value) -> Vec<u8> {
    hex::decode(text(value)).expect("hex")
}

fn proto<M: Message + Default>(value: &Value) -> M {
    M::decode(&bytes(value)[..]).expect("protobuf")
}

fn validator_set(value: &Value) -> ValidatorSet {
    ValidatorSet::from_proto(&proto(value)).expect("a set")
}

fn private_key(key: &Value) -> PrivateKey {
    let secret = bytes(&key["priv_key"])[..32].try_into().expect("a secret");
    PrivateKey::from_secret(KeyKind::from_name(text(&key["type"])).expect("a type"), secret).expect("a key")
}

#[test]
fn merkle_roots_and_proofs() {
    for case in cases("merkle") {
        let leaves: Vec<Vec<u8>> = list(&case["leaves"]).iter().map(bytes).collect();
        let tree = merkle::Tree::new(&leaves);
        assert_eq!(merkle::root(&leaves).to_vec(), bytes(&case["root"]));
        for (index, expected) in list(&case["proofs"]).iter().enumerate() {
            assert_eq!(tree.proof(index).unwrap().to_proto().encode_to_vec(), bytes(expected));
            assert!(merkle::Proof::from_proto(&proto(expected)).unwrap().proves(tree.root(), &leaves[index]));
        }
    }
}

#[test]
fn blocks_hash_encode_and_split_alike() {
    for case in cases("blocks") {
        let name = text(&case["name"]);
        let read = Block::decode(bytes(&case["block"]).into()).unwrap_or_else(|why| panic!("{name}: {why}"));
        let block = Block::new(
            read.header().clone(),
            read.txs().to_vec(),
            read.evidence().to_vec(),
            read.last_commit().cloned(),
        );
        assert_eq!(block.encoded()[..], bytes(&case["block"]), "{name}");
        assert_eq!(block.id().hash.to_vec(), bytes(&case["hash"]), "{name}");
        assert_eq!(block.id().parts.to_proto().encode_to_vec(), bytes(&case["part_set_header"]), "{name}");
        let ids: Vec<Vec<u8>> = block.evidence().iter().map(|evidence| evidence.hash().to_vec()).collect();
        assert_eq!(ids, Vec::from_iter(list(&case["evidence_ids"]).iter().map(bytes)), "{name}");
        assert_eq!(
            block.evidence().iter().map(Evidence::framed_size).sum::<usize>() as i64,
            number(&case["evidence_bytes"])
        );

        let mut parts = PartSet::new(block.id().parts).unwrap();
        for (index, part) in list(&case["parts"]).iter().enumerate().rev() {
            assert!(parts.assemble().is_none());
            assert_eq!(block.part(index as u32).unwrap().to_proto().encode_to_vec(), bytes(part), "{name}");
            assert!(parts.add(&Part::from_proto(proto(part)).unwrap()));
        }
        assert_eq!(parts.assemble().unwrap().unwrap().id(), block.id());
        if let Some(commit) = block.last_commit() {
            let signers = validator_set(&case["last_validators"]);
            assert_eq!(commit.verify(&block.header().chain_id, &signers, None), Ok(()), "{name}");
            assert!(commit.verify("another chain", &signers, None).is_err());
        }
    }
}

#[test]
fn keys_and_addresses() {
    for case in cases("keys") {
        let key = private_key(case).public_key();
        assert_eq!(key.to_proto().encode_to_vec(), bytes(&case["pub_key"]));
        assert_eq!(key.address().to_vec(), bytes(&case["address"]));
    }
}

#[test]
fn votes_are_signed_alike() {
    for case in cases("votes") {
        let (chain_id, key, vote) =
            (text(&case["chain_id"]), private_key(&case["key"]), Vote::from_proto(proto(&case["message"])));
        assert_eq!(vote.is_ok(), case["error"] == "", "{case}");
        let Ok(vote) = vote else { continue };
        assert_eq!(vote.to_proto().encode_to_vec(), bytes(&case["message"]));
        assert_eq!(vote.sign_bytes(chain_id), bytes(&case["sign_bytes"]));
        assert_eq!(key.sign(&vote.sign_bytes(chain_id)), bytes(&case["signature"]));
        let extension = vote.extension.as_ref().map(|_| vote.extension_sign_bytes(chain_id));
        assert_eq!(extension.unwrap_or_default(), bytes(&case["extension_sign_bytes"]));
        assert!(vote.verify(chain_id, &key.public_key()));
    }
}

#[test]
fn proposals_are_signed_alike() {
    for case in cases("proposals") {
        let proposal = Proposal::from_proto(proto(&case["message"]));
        assert_eq!(proposal.is_ok(), case["error"] == "", "{case}");
        let Ok(proposal) = proposal else { continue };
        assert_eq!(proposal.to_proto().encode_to_vec(), bytes(&case["message"]));
        assert_eq!(proposal.sign_bytes(text(&case["chain_id"])), bytes(&case["sign_bytes"]));
    }
}

#[test]
fn edge_case_signatures_get_the_same_verdict_alone_and_in_a_batch() {
    let other = PrivateKey::generate(KeyKind::Ed25519);
    for case in cases("signatures") {
        let key = PublicKey::from_proto(Some(&proto(&case["pub_key"]))).unwrap();
        let (message, signature) = (bytes(&case["message"]), bytes(&case["signature"]));
        let mut batch = SignatureBatch::default();
        batch.add(&other.public_key(), b"good", &other.sign(b"good"));
        batch.add(&key, &message, &signature);
        assert_eq!(
            [key.verify(&message, &signature), batch.verify()],
            [case["valid"] == true; 2],
            "{}",
            case["name"]
        );
    }
}

fn new_set(case: &Value) -> ValidatorSet {
    let member = |update| Validator::from_update(&proto(update)).expect("a member");
    let set = ValidatorSet::new(&Vec::from_iter(list(&case["members"]).iter().map(member))).expect("a set");
    assert_eq!(set.to_proto().encode_to_vec(), bytes(&case["set"]));
    assert_eq!(
        (set.hash().to_vec(), set.total_power() as i64),
        (bytes(&case["hash"]), number(&case["total_power"]))
    );
    set
}

#[test]
fn new_validator_sets() {
    for case in cases("validator_sets") {
        assert_eq!(new_set(case), validator_set(&case["set"]));
    }
}

#[test]
fn a_thousand_rounds_of_rotation_under_set_changes() {
    for case in cases("rotations") {
        let mut set = new_set(&case["initial"]);
        assert!(list(&case["steps"]).len() >= 1000);
        for (turn, step) in list(&case["steps"]).iter().enumerate() {
            let changes: Result<Vec<_>, _> =
                list(&step["changes"]).iter().map(|change| Validator::from_update(&proto(change))).collect();
            let changed = changes.and_then(|changes| set.changed(&changes));
            assert_eq!(
                changed.is_ok(),
                step["error"] == "",
                "{} step {turn}: {}",
                case["name"],
                step["error"]
            );
            set = changed.unwrap_or(set).rotated(number(&step["increment"]) as u32);

            let member = |member: &Value| {
                (bytes(&member["address"]), number(&member["power"]), number(&member["priority"]))
            };
            let ours: Vec<_> = set
                .iter()
                .map(|member| (member.address.to_vec(), member.power as i64, member.priority))
                .collect();
            assert_eq!(
                ours,
                Vec::from_iter(list(&step["validators"]).iter().map(member)),
                "{} step {turn}",
                case["name"]
            );
            assert_eq!(
                (set.proposer().address.to_vec(), set.hash().to_vec()),
                (bytes(&step["proposer"]), bytes(&step["hash"]))
            );
        }
    }
}

#[test]
fn parameters_hash_and_update_alike() {
    for case in cases("params") {
        let params = Params::default().merged(&proto(&case["params"])).unwrap();
        assert_eq!(params.hash().to_vec(), bytes(&case["hash"]));
        let updated = params.updated(&proto(&case["update"]), number(&case["height"]) as u64);
        assert_eq!(updated.is_ok(), case["error"] == "", "{updated:?} {case}");
        let updated = updated.unwrap_or(params);
        assert_eq!(updated.to_proto().encode_to_vec(), bytes(&case["result"]));
        assert_eq!(updated.hash().to_vec(), bytes(&case["result_hash"]));
    }
}

#[test]
fn results_hashes() {
    for case in cases("results") {
        let results: Vec<ExecTxResult> = list(&case["results"]).iter().map(proto).collect();
        assert_eq!(results_hash(&results).to_vec(), bytes(&case["hash"]));
    }
}

#[test]
fn median_times() {
    for case in cases("median_times") {
        let (commit, validators) =
            (Commit::from_proto(proto(&case["commit"])).unwrap(), validator_set(&case["validators"]));
        let median = |rule: TimeRule| rule.median(&commit, &validators).unix_nanos() as i64;
        assert_eq!(median(TimeRule::V0_38_27), number(&case["median_nanos"]));
        assert_eq!(median(TimeRule::V0_38_26), number(&case["legacy_nanos"]));
    }
}

#[test]
fn room_for_transactions() {
    for case in cases("max_data_bytes") {
        let mut params = Params::default();
        params.block_max_bytes = number(&case["max_bytes"]);
        let room = params
            .room_for_txs(number(&case["validators"]) as usize, number(&case["evidence_bytes"]) as usize);
        assert_eq!(room.map_or(-1, |room| room as i64), number(&case["result"]), "{case}");
    }
}
