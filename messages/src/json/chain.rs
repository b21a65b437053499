//! The one writer of chain values as JSON, field for field as CometBFT writes them.
//!
//! Values that evidence can hold are written from protobuf, because a forged one may not pass our checks.
#![expect(missing_docs, reason = "each function writes what it is named after")]

use crate::chain::{Block, BlockId, BlockMeta, Evidence, Params, PublicKey, Release, Timestamp};
use troupe_proto::comet::types as pb;
use troupe_proto::google;

use super::{DUPLICATE_VOTE, Json, LIGHT_CLIENT_ATTACK};

pub fn time(out: &mut Json, time: Timestamp) -> &mut Json {
    out.string(&time.to_string())
}

fn wire_time(out: &mut Json, stamp: Option<google::Timestamp>) -> &mut Json {
    time(out, Timestamp::from_proto(stamp).unwrap_or_default())
}

pub fn key<'j>(out: &'j mut Json, key: &PublicKey) -> &'j mut Json {
    out.raw(serde_json::to_vec(key).unwrap_or_else(|_| "null".into()))
}

pub fn block_id(out: &mut Json, id: Option<BlockId>) -> &mut Json {
    wire_block_id(out, Some(&BlockId::to_proto(id)))
}

pub(super) fn wire_block_id<'j>(out: &'j mut Json, id: Option<&pb::BlockId>) -> &'j mut Json {
    out.open().key("hash").hex(id.map_or(&[][..], |id| &id.hash));
    out.key("parts").with(id.and_then(|id| id.part_set_header.as_ref()), parts).close()
}

pub fn parts<'j>(out: &'j mut Json, parts: Option<&pb::PartSetHeader>) -> &'j mut Json {
    let (total, hash) = parts.map_or((0, &[][..]), |parts| (parts.total, &parts.hash));
    out.open().key("total").number(total).key("hash").hex(hash).close()
}

pub fn header<'j>(out: &'j mut Json, header: &pb::Header) -> &'j mut Json {
    let version = header.version.unwrap_or_default();
    out.open().key("version").open().unless_empty("block", version.block, Json::long);
    out.unless_empty("app", version.app, Json::long).close();
    out.key("chain_id").string(&header.chain_id).key("height").long(header.height);
    out.key("time").with(header.time, wire_time);
    out.key("last_block_id").with(header.last_block_id.as_ref(), wire_block_id);
    out.key("last_commit_hash").hex(&header.last_commit_hash).key("data_hash").hex(&header.data_hash);
    out.key("validators_hash").hex(&header.validators_hash);
    out.key("next_validators_hash").hex(&header.next_validators_hash);
    out.key("consensus_hash").hex(&header.consensus_hash).key("app_hash").hex(&header.app_hash);
    out.key("last_results_hash")
        .hex(&header.last_results_hash)
        .key("evidence_hash")
        .hex(&header.evidence_hash);
    out.key("proposer_address").hex(&header.proposer_address).close()
}

pub fn commit<'j>(out: &'j mut Json, commit: &pb::Commit) -> &'j mut Json {
    out.open().key("height").long(commit.height).key("round").number(commit.round);
    out.key("block_id").with(commit.block_id.as_ref(), wire_block_id);
    out.key("signatures").list(&commit.signatures, |out, sig| {
        out.open().key("block_id_flag").number(sig.block_id_flag);
        out.key("validator_address").hex(&sig.validator_address);
        out.key("timestamp").with(sig.timestamp, wire_time).key("signature").bytes(&sig.signature).close()
    });
    out.close()
}

pub fn block<'j>(out: &'j mut Json, block: &Block) -> &'j mut Json {
    out.0.reserve(block.encoded().len() / 3 * 4 + block.txs().len() * 4 + 4096);
    out.open().key("header").with(&block.header().to_proto(), header);
    out.key("data").open().key("txs").list(block.txs(), |out, tx| out.base64(tx.bytes())).close();
    out.key("evidence").open().key("evidence").list(block.evidence(), evidence).close();
    out.key("last_commit").with(&Block::commit_to_proto(block.last_commit()), commit).close()
}

pub fn meta<'j>(out: &'j mut Json, meta: &BlockMeta) -> &'j mut Json {
    out.open().key("block_id").with(Some(meta.id), block_id).key("block_size").long(meta.size);
    out.key("header").with(&meta.header.to_proto(), header).key("num_txs").long(meta.tx_count).close()
}

pub fn vote<'j>(out: &'j mut Json, vote: &pb::Vote) -> &'j mut Json {
    out.open()
        .key("type")
        .number(vote.r#type)
        .key("height")
        .long(vote.height)
        .key("round")
        .number(vote.round);
    out.key("block_id").with(vote.block_id.as_ref(), wire_block_id);
    out.key("timestamp")
        .with(vote.timestamp, wire_time)
        .key("validator_address")
        .hex(&vote.validator_address);
    out.key("validator_index").number(vote.validator_index).key("signature").bytes(&vote.signature);
    out.key("extension")
        .bytes(&vote.extension)
        .key("extension_signature")
        .bytes(&vote.extension_signature)
        .close()
}

pub fn validator<'j>(out: &'j mut Json, validator: &pb::Validator) -> &'j mut Json {
    let pub_key = PublicKey::from_proto(validator.pub_key.as_ref()).ok();
    out.open().key("address").hex(&validator.address).key("pub_key").maybe(pub_key.as_ref(), key);
    out.key("voting_power").long(validator.voting_power);
    out.key("proposer_priority").long(validator.proposer_priority).close()
}

pub fn validator_set<'j>(out: &'j mut Json, set: &pb::ValidatorSet) -> &'j mut Json {
    out.open().key("validators").list(&set.validators, validator);
    out.key("proposer").maybe(set.proposer.as_ref(), validator).close()
}

/// The fields are in Go's order, so that the chunks of a genesis are the same bytes from either kind of node.
pub fn params<'j>(out: &'j mut Json, (params, release): (&Params, Release)) -> &'j mut Json {
    params_with_authority(out, params, release.has_authority())
}

pub(super) fn params_with_authority<'j>(
    out: &'j mut Json,
    params: &Params,
    even_if_empty: bool,
) -> &'j mut Json {
    out.open().key("block").open().key("max_bytes").long(params.block_max_bytes);
    out.key("max_gas").long(params.block_max_gas).close();
    out.key("evidence").open().key("max_age_num_blocks").long(params.evidence_max_age_blocks);
    out.key("max_age_duration").long(params.evidence_max_age.as_nanos());
    out.key("max_bytes").long(params.evidence_max_bytes).close();
    out.key("validator")
        .open()
        .key("pub_key_types")
        .list(&params.pub_key_types, |out, name| out.string(name));
    out.close().key("version").open().key("app").long(params.app_version).close();
    out.key("abci")
        .open()
        .key("vote_extensions_enable_height")
        .long(params.vote_extensions_enable_height as i64)
        .close();
    if even_if_empty || !params.authority.is_empty() {
        out.key("authority").open().key("authority").string(&params.authority).close();
    }
    out.close()
}

pub fn evidence<'j>(out: &'j mut Json, evidence: &Evidence) -> &'j mut Json {
    wire_evidence(out, &evidence.to_proto())
}

pub(super) fn wire_evidence<'j>(out: &'j mut Json, evidence: &pb::Evidence) -> &'j mut Json {
    match &evidence.sum {
        Some(pb::evidence::Sum::DuplicateVoteEvidence(votes)) => {
            out.open().key("type").string(DUPLICATE_VOTE).key("value").open();
            out.key("vote_a")
                .maybe(votes.vote_a.as_ref(), vote)
                .key("vote_b")
                .maybe(votes.vote_b.as_ref(), vote);
            out.key("TotalVotingPower").long(votes.total_voting_power);
            out.key("ValidatorPower").long(votes.validator_power);
            out.key("Timestamp").with(votes.timestamp, wire_time).close().close()
        }
        Some(pb::evidence::Sum::LightClientAttackEvidence(attack)) => {
            out.open().key("type").string(LIGHT_CLIENT_ATTACK).key("value").open();
            out.key("ConflictingBlock").maybe(attack.conflicting_block.as_ref(), light_block);
            out.key("CommonHeight").long(attack.common_height);
            out.key("ByzantineValidators").list(&attack.byzantine_validators, validator);
            out.key("TotalVotingPower").long(attack.total_voting_power);
            out.key("Timestamp").with(attack.timestamp, wire_time).close().close()
        }
        None => out.null(),
    }
}

pub(super) fn signed_header<'j>(out: &'j mut Json, signed: &pb::SignedHeader) -> &'j mut Json {
    out.open().key("header").maybe(signed.header.as_ref(), header);
    out.key("commit").maybe(signed.commit.as_ref(), commit).close()
}

fn light_block<'j>(out: &'j mut Json, block: &pb::LightBlock) -> &'j mut Json {
    out.open().key("signed_header").maybe(block.signed_header.as_ref(), signed_header);
    out.key("validator_set").maybe(block.validator_set.as_ref(), validator_set).close()
}
