//! The entry points of this crate's parsers, for fuzzers.

use prost::Message as _;
use tokio::io::{AsyncWriteExt, BufReader};
use tokio::net::UnixStream;
use troupe_messages::chain::{KeyKind, PrivateKey, PublicKey};
use troupe_messages::fuzzing::Samples;
use troupe_proto::comet::privval::{self as pb, message::Sum};
use troupe_proto::fuzzing::{Parser, block_on, file};

use crate::link::SignerConnection;
use crate::{SignState, answers, files};

/// A remote signer's answer, with its length.
pub const ANSWERS: Parser = Parser {
    name: "signer answers",
    seeds: |_| {
        let Samples { key, vote, proposal, .. } = Samples::get();
        let (vote, proposal) = (Some(vote.to_proto()), Some(proposal.to_proto()));
        let answers = [
            Sum::SignedVoteResponse(pb::SignedVoteResponse { vote, error: None }),
            Sum::SignedProposalResponse(pb::SignedProposalResponse { proposal, error: None }),
            Sum::PubKeyResponse(pb::PubKeyResponse {
                pub_key: Some(key.public_key().to_proto()),
                error: None,
            }),
        ];
        answers.map(|sum| pb::Message { sum: Some(sum) }.encode_length_delimited_to_vec()).into()
    },
    run: |input, _| {
        let answer = block_on(async {
            let (ours, mut theirs) = UnixStream::pair().expect("a pair of sockets");
            // No more than a socket holds unread.
            theirs.write_all(&input[..input.len().min(1 << 15)]).await.expect("room in the socket");
            theirs.shutdown().await.expect("an open socket");
            SignerConnection::Plain(BufReader::new(ours)).exchange(Sum::PingRequest(pb::PingRequest {})).await
        });
        let Samples { key, vote, proposal, before, .. } = Samples::get();
        let key = key.public_key();
        let chain_id = &before.chain_id;
        match answer {
            Ok(Sum::SignedVoteResponse(answer)) => {
                answers::vote(vote.clone(), answer, &key, chain_id).is_ok()
            }
            Ok(Sum::SignedProposalResponse(answer)) => {
                answers::proposal(proposal.clone(), answer, &key, chain_id).is_ok()
            }
            Ok(Sum::PubKeyResponse(answer)) => PublicKey::from_proto(answer.pub_key.as_ref()).is_ok(),
            _ => false,
        }
    },
};

/// A key file, private or public.
pub const KEYS: Parser = Parser {
    name: "key files",
    seeds: |_| {
        let texts = |kind| {
            let key = PrivateKey::from_secret(kind, [1; 32]).expect("a secret in range");
            [files::key_json(&key).into(), serde_json::to_vec(&key.public_key()).expect("a key in JSON")]
        };
        [KeyKind::Ed25519, KeyKind::Secp256k1].into_iter().flat_map(texts).collect()
    },
    run: |input, dir| {
        let path = file(dir, "key.json", input);
        files::read_key(&path).is_ok() | files::read_known_key(&path).is_ok()
    },
};

/// A sign state.
pub const STATES: Parser = Parser {
    name: "sign states",
    seeds: |dir| {
        let Samples { key, vote, before, .. } = Samples::get();
        let mut signed = SignState::default();
        signed.sign_vote(key, &before.chain_id, vote.clone()).expect("a first signature");
        let path = dir.join("state.json");
        let text = |state| {
            files::write_state(&path, &state).expect("a scratch file");
            std::fs::read(&path).expect("a scratch file")
        };
        [SignState::default(), signed].map(text).into()
    },
    run: |input, dir| {
        let Ok(mut state) = files::read_state(&file(dir, "state.json", input)) else { return false };
        let Samples { key, vote, before, .. } = Samples::get();
        let is_past = state.last_signed().is_some_and(|last| last.height > vote.height);
        assert!(state.sign_vote(key, &before.chain_id, vote.clone()).is_err() || !is_past);
        true
    },
};
