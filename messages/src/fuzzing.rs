//! The entry points of this crate's parsers, and valid values for the seeds of other crates.

use std::fmt::Debug;
use std::sync::{Arc, LazyLock};

use bytes::Bytes;
use prost::Message;
use serde_json::json;
use troupe_proto::comet::types as pb;
use troupe_proto::fuzzing::{Parser, texts};

use crate::abci::types::ResponseFinalizeBlock;
use crate::chain::light::{LightBlock, TrustLevel};
use crate::chain::*;
use crate::json::{read, write};
use crate::query::Query;
use crate::router::NodeAddress;
use crate::testing::TestChain;

/// The second height of a chain of two validators, with vote extensions.
#[derive(Debug)]
pub struct Samples {
    /// The proposer's key.
    pub key: PrivateKey,
    /// The state before the block.
    pub before: Arc<State>,
    /// The block, which holds evidence of two votes.
    pub block: Arc<Block>,
    /// Its proposal.
    pub proposal: Proposal,
    /// The proposer's precommit for it.
    pub vote: Vote,
    /// Its commit.
    pub commit: Arc<Commit>,
    /// The state after it.
    pub after: Arc<State>,
    /// Another block of that height.
    pub light: LightBlock,
    /// One item of each kind.
    pub evidence: [Evidence; 2],
}

impl Samples {
    /// The same values each time.
    pub fn get() -> &'static Self {
        static SAMPLES: LazyLock<Samples> = LazyLock::new(|| Samples::new().expect("legal samples"));
        &SAMPLES
    }

    fn new() -> Result<Self, Invalid> {
        let mut chain = TestChain::new(2, 1);
        let common = chain.forge(0, &[], |_| {});
        let [one, other] =
            [None, Some(common.commit().block_id)].map(|id| chain.vote(0, VoteKind::Prevote, 0, id));
        let twice = DuplicateVote::new(one, other, common.validators(), common.header().time)?;
        chain.grow();
        let light = chain.forge(0, &[], |_| {});
        let forged = chain.forge(0, &[], |header| header.app_hash = "forged".into());
        let attack = LightClientAttack::new(&forged, &light, &common)?;
        let evidence = [Evidence::DuplicateVote(twice.into()), Evidence::LightClientAttack(attack.into())];

        let before = Arc::clone(&chain.state);
        let block = chain.block(vec![Tx::new("a=b"), Tx::new("")], evidence[..1].to_vec());
        let (proposer, _) = required(before.validators.find(block.header().proposer_address), "a proposer")?;
        let (key, vote) =
            (chain.keys[proposer].clone(), chain.vote(proposer, VoteKind::Precommit, 0, Some(block.id())));
        let mut proposal = Proposal::new(block.height(), 0, None, block.id(), vote.timestamp);
        proposal.signature = key.sign(&proposal.sign_bytes(&before.chain_id));
        let commit = chain.commit(&block, &TestChain::results(&block));
        Ok(Self { key, before, block, proposal, vote, commit, after: chain.state, light, evidence })
    }
}

/// Reads a value, and checks that its own encoding reads as the same.
fn reread<T: PartialEq + Debug, M: Message>(
    input: &[u8],
    read: impl Fn(Bytes) -> Result<T, Invalid>,
    write: impl Fn(&T) -> M,
) -> Option<T> {
    let value = read(Bytes::copy_from_slice(input)).ok()?;
    assert_eq!(read(write(&value).encode_to_vec().into()).as_ref(), Ok(&value));
    Some(value)
}

/// A block.
pub const BLOCKS: Parser = Parser {
    name: "blocks",
    seeds: |_| {
        let first = TestChain::new(1, 0).block(vec![Tx::new(""); 50], Samples::get().evidence[1..].to_vec());
        vec![first.encoded().to_vec(), Samples::get().block.encoded().to_vec()]
    },
    run: |input, _| {
        let Ok(block) = Block::decode(Bytes::copy_from_slice(input)) else { return false };
        let sealed = SealedBlock::new(block.encoded().clone()).expect("block sync reads what consensus does");
        assert_eq!((sealed.id, sealed.last_commit.as_deref()), (block.id(), block.last_commit()));
        let plain = troupe_proto::block::plainly(input).map(Block::decode).expect("it was read");
        assert_eq!(plain.map(|plain| plain.id().hash).ok(), Some(block.id().hash));
        assert_eq!(block.tx_bodies(), Tx::bodies(block.txs()));
        assert_eq!(block.header().data_hash, merkle::root(block.txs().iter().map(Tx::hash)));
        let _either_way = Samples::get().before.validate(&block, &TimeRules::default(), block.last_commit());
        true
    },
};

/// A commit, extended or not.
pub const COMMITS: Parser = Parser {
    name: "commits",
    seeds: |_| vec![Samples::get().commit.to_extended_proto().encode_to_vec()],
    run: |input, _| {
        let read = |bytes| required(Commit::decode(bytes)?, "a commit");
        let Some(commit) = reread(input, read, Commit::to_extended_proto) else { return false };
        let Samples { before, .. } = Samples::get();
        commit
            .add_to_batch(&before.chain_id, &before.validators, None, &mut SignatureBatch::default())
            .is_ok()
    },
};

/// A list of evidence, as peers send it.
pub const EVIDENCE: Parser = Parser {
    name: "evidence messages",
    seeds: |_| {
        let list = |item: &Evidence| pb::EvidenceList { evidence: vec![item.to_proto()] }.encode_to_vec();
        Samples::get().evidence.iter().map(list).collect()
    },
    run: |input, _| {
        let write = |list: &Vec<Evidence>| pb::EvidenceList {
            evidence: list.iter().map(Evidence::to_proto).collect(),
        };
        let Some(list) = reread(input, |bytes| Evidence::decode_list(&bytes), write) else { return false };
        let light = &Samples::get().light;
        for evidence in &list {
            let _used = (evidence.hash(), evidence.misbehavior(), write::evidence(&evidence.to_proto()));
            if let Evidence::LightClientAttack(attack) = evidence {
                let _either_way = attack.verify(light.validators(), light.header(), light.commit());
            }
        }
        true
    },
};

/// A light block, as peers send it.
pub const LIGHT_BLOCKS: Parser = Parser {
    name: "light blocks",
    seeds: |_| vec![Samples::get().light.to_proto().encode_to_vec()],
    run: |input, _| {
        reread(input, LightBlock::decode, LightBlock::to_proto)
            .map(|block| block.validators().rotated(2))
            .is_some()
    },
};

/// A state, with its validators and parameters.
pub const STATES: Parser = Parser {
    name: "states",
    seeds: |_| {
        [&TestChain::new(1, 0).state, &Samples::get().before]
            .map(|state| state.to_proto().encode_to_vec())
            .into()
    },
    run: |input, _| {
        let read = |bytes| State::from_proto(Message::decode(bytes)?);
        let Some(state) = reread(input, read, State::to_proto) else { return false };
        let block = &Samples::get().block;
        state.params.room_for_txs(state.validators.len(), 0);
        state.after(block, &TestChain::results(block)).is_ok()
    },
};

/// An application's changes of validators and parameters.
pub const UPDATES: Parser = Parser {
    name: "updates",
    seeds: |_| {
        let Samples { key, before, block, .. } = Samples::get();
        let changes =
            [Validator::new(key.public_key(), 0), Validator::new(PublicKey::Ed25519([7; 32]), 1 << 59)];
        let results = ResponseFinalizeBlock {
            validator_updates: changes.iter().map(Validator::to_update).collect(),
            consensus_param_updates: Some(before.params.to_proto()),
            ..TestChain::results(block)
        };
        vec![results.encode_to_vec()]
    },
    run: |input, _| {
        let Samples { before, block, .. } = Samples::get();
        let after =
            ResponseFinalizeBlock::decode(input).ok().and_then(|results| before.after(block, &results).ok());
        let Some(after) = after else { return false };
        after.params.room_for_txs(after.next_validators.rotated(3).len(), 0);
        assert_eq!(State::from_proto(after.to_proto()), Ok(after), "the store could not read it back");
        true
    },
};

/// A proof of a leaf.
pub const PROOFS: Parser = Parser {
    name: "proofs",
    seeds: |_| {
        merkle::Tree::new([b"a"; 5]).proof(2).iter().map(|proof| proof.to_proto().encode_to_vec()).collect()
    },
    run: |input, _| {
        let read = |bytes| merkle::Proof::from_proto(&Message::decode(bytes)?);
        reread(input, read, merkle::Proof::to_proto).is_some_and(|proof| proof.implied_root().is_some())
    },
};

/// What a light client reads from a node's RPC.
pub const LIGHT_JSON: Parser = Parser {
    name: "light client JSON",
    seeds: |_| {
        let Samples { light, before, evidence, .. } = Samples::get();
        let validators = light.validators().iter().map(|validator| write::validator(&validator.to_proto()));
        let values = [
            write::header(&light.header().to_proto()),
            write::commit(&light.commit().to_proto()),
            json!({"validators": Vec::from_iter(validators)}),
            json!({"consensus_params": write::params(&before.params)}),
            write::evidence(&evidence[0].to_proto()),
        ];
        values.map(|value| value.to_string().into()).into()
    },
    run: |input, _| {
        let _either_way = troupe_proto::json::check_density(input);
        let Ok(json) = serde_json::from_slice(input) else { return false };
        let set = |validators: Vec<pb::Validator>| {
            let proposer = validators.first().cloned();
            ValidatorSet::from_proto(&pb::ValidatorSet { validators, proposer, total_voting_power: 0 })
                .is_ok()
        };
        let params = read::part(&json, "consensus_params", read::params).ok().flatten();
        read::header(&json).is_ok_and(|header| Header::from_proto(header).is_ok())
            | read::commit(&json).is_ok_and(|commit| Commit::from_proto(commit).is_ok())
            | read::evidence(&json).is_ok_and(|evidence| Evidence::from_proto(evidence).is_ok())
            | read::list(&json, "validators", read::validator).is_ok_and(set)
            | params.is_some_and(|params| Params::default().merged(&params).is_ok())
    },
};

/// A query, and on a second line a value to try it on.
pub const QUERIES: Parser = Parser {
    name: "queries",
    seeds: |_| {
        texts(&[
            "tm.event = 'Tx' AND a.b CONTAINS 'é' AND a EXISTS\nTx",
            "a.b >= 1.50 AND a.b < 007\n3.5atom",
            "a.b > DATE 2030-01-31 AND a.b <= TIME 2030-01-31T01:02:03+05:00\n2030-02-01",
        ])
    },
    run: |input, _| {
        let text = String::from_utf8_lossy(input);
        let (query, value) = text.rsplit_once('\n').unwrap_or((&text, ""));
        let Ok(query) = query.parse::<Query>() else { return false };
        query.conditions().iter().for_each(|condition| _ = condition.test.accepts(value));
        query.matches([("a", "b", value)].into_iter());
        let again = query.to_string().parse::<Query>().expect("a query reads as it is shown");
        assert_eq!(again.to_string(), query.to_string());
        true
    },
};

/// A genesis file, in either form.
pub const GENESIS: Parser = Parser {
    name: "genesis",
    seeds: |_| {
        let validator = GenesisValidator::new(Samples::get().key.public_key(), 10, "name");
        let mut genesis = Genesis::new("chain", Timestamp::from_unix_nanos(1), vec![validator]);
        genesis.app_state = r#"{"a": [1.50]}"#.into();
        let sdk = json!({"chain_id": "c", "initial_height": 2, "app_hash": "AA==", "consensus": {"params": genesis.params.to_json()}});
        vec![genesis.to_json().into(), sdk.to_string().into()]
    },
    run: |input, _| {
        let Ok(genesis) = Genesis::parse(String::from_utf8_lossy(input).into()) else { return false };
        assert_eq!(Genesis::parse(genesis.to_json()).as_ref(), Ok(&genesis));
        let _either_way = State::initial(&genesis, 0, &Default::default());
        true
    },
};

/// Addresses, times, hashes and the like.
pub const WORDS: Parser = Parser {
    name: "words",
    seeds: |_| {
        let (id, hash) = ("ab".repeat(20), "CD".repeat(32));
        let peers = [format!("tcp://{id}@[::1]:26656"), format!("{id}@localhost:1")];
        texts(&[&peers[0], &peers[1], &hash, "2030-01-31T01:02:03+05:00", "2/3"])
    },
    run: |input, _| {
        let text = String::from_utf8_lossy(input);
        let address = text.parse::<NodeAddress>().inspect(|address| _ = address.socket());
        let time = text.parse::<Timestamp>().inspect(|time| assert_eq!(time.to_string().parse(), Ok(*time)));
        address.is_ok() | time.is_ok() | text.parse::<Hash>().is_ok() | text.parse::<TrustLevel>().is_ok()
    },
};
