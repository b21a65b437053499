//! The rules that Troupe's executor and evidence pool go by, on a chain in memory.

use std::collections::BTreeMap;
use std::sync::Arc;

use bytes::Bytes;
use troupe_evidence_pool::{Offence, Past, check_block, check_committed_block};
use troupe_messages::abci::types::{Response, response};
use troupe_messages::chain::*;
use troupe_proto::later;
use troupe_runtime::Fault;

const APP_VERSION: u64 = 7;

#[derive(Debug)]
pub enum Verdict {
    /// With the summary of the state that follows, if one does.
    Accepted(String),
    /// It earns no vote, but is applied once committed.
    Withheld(String),
    Refused(String),
}

pub struct Node {
    releases: Releases,
    state: State,
    blocks: BTreeMap<Height, (Block, Commit, Arc<ValidatorSet>)>,
}

impl Node {
    pub fn new(release: &str, genesis: &str, init: &[u8]) -> Result<Self, Invalid> {
        let releases = Releases::new(release.parse()?, Vec::new());
        let (genesis, _) = Genesis::parse_with_warnings(genesis.into(), &releases)?;
        let Some(response::Value::InitChain(init)) = later::decode::<Response>(init, later::RESPONSE)?.value
        else {
            panic!("no answer to InitChain")
        };
        Ok(Self { releases, state: State::initial(&genesis, APP_VERSION, &init)?, blocks: BTreeMap::new() })
    }

    pub fn judge(&self, encoded: &[u8]) -> Verdict {
        let block = match Block::decode(Bytes::copy_from_slice(encoded)) {
            Ok(block) => block,
            Err(why) => return Verdict::Refused(why.to_string()),
        };
        let (state, rules, evidence) = (&self.state, self.releases.time_rules(), block.evidence());
        let to_vote = state
            .validate(&block, &rules, None)
            .and_then(|()| check_block(evidence, state, self).expect("no disk"));
        let to_apply = state
            .validate_committed(&block, &rules, None)
            .and_then(|()| check_committed_block(evidence, state, self).expect("no disk"));
        match (to_vote, to_apply) {
            (Ok(()), Err(why)) => panic!("Troupe would vote for a block and then halt: {why}"),
            (Err(_), Err(why)) => Verdict::Refused(why.to_string()),
            (Err(why), Ok(())) => Verdict::Withheld(why.to_string()),
            _ if !block.is_canonical() => {
                Verdict::Withheld("it is not encoded as an honest node would".into())
            }
            _ => Verdict::Accepted(String::new()),
        }
    }

    fn after(&self, block: &[u8], results: &[u8]) -> Result<(Block, State), Invalid> {
        let (block, results) =
            (Block::decode(Bytes::copy_from_slice(block))?, later::decode(results, later::RESULTS)?);
        self.releases.at(block.height() + 1).check_key_kinds(&results)?;
        let state = self.state.after(&block, &results)?;
        Ok((block, state))
    }

    pub fn try_results(&self, block: &[u8], results: &[u8]) -> Result<String, Invalid> {
        self.after(block, results).map(|(_, state)| summary(&state))
    }

    pub fn advance(&mut self, block: &[u8], results: &[u8], commit: &[u8]) -> Result<String, Invalid> {
        let verdict = self.judge(block);
        assert!(matches!(verdict, Verdict::Accepted(_)), "the chain's own block: {verdict:?}");
        let (block, state) = self.after(block, results)?;
        let commit = required(Commit::decode(Bytes::copy_from_slice(commit))?, "the commit")?;
        let signers = std::mem::replace(&mut self.state, state).validators;
        self.blocks.insert(block.height(), (block, commit, signers));
        Ok(self.summary())
    }

    pub fn summary(&self) -> String {
        summary(&self.state)
    }
}

fn summary(state: &State) -> String {
    let State { chain_id, initial_height, last_height, app_version, last_results_hash, params, .. } = state;
    let mut text = format!(
        "{chain_id} {initial_height} {last_height} app {app_version} {} {last_results_hash} params {} {} {} {} {} [{}] {} {}",
        hex::encode_upper(&state.app_hash),
        params.block_max_bytes,
        params.block_max_gas,
        params.evidence_max_age_blocks,
        params.evidence_max_age.as_nanos(),
        params.evidence_max_bytes,
        params.pub_key_types.join(" "),
        params.app_version,
        params.vote_extensions_enable_height as i64,
    );
    for set in [&state.validators, &state.next_validators] {
        text += &format!(" set {} {}", set.hash(), set.proposer().address);
        text.extend(set.iter().map(|validator| format!(" {}", validator.priority)));
    }
    text
}

impl Past for Node {
    fn block(&self, height: Height) -> Result<Option<(Timestamp, Arc<ValidatorSet>)>, Fault> {
        Ok(self.blocks.get(&height).map(|(block, _, signers)| (block.header().time, Arc::clone(signers))))
    }

    fn signed_header(&self, height: Height) -> Result<Option<(Header, Commit, bool)>, Fault> {
        let is_canonical = height < self.state.last_height;
        Ok(self
            .blocks
            .get(&height)
            .map(|(block, commit, _)| (block.header().clone(), commit.clone(), is_canonical)))
    }

    fn has_committed(&self, hash: Hash) -> Result<bool, Fault> {
        Ok(self
            .blocks
            .values()
            .flat_map(|(block, ..)| block.evidence())
            .any(|evidence| evidence.hash() == hash))
    }

    fn has_punished(&self, _: Offence) -> Result<bool, Fault> {
        unreachable!("only what is proposed depends on it")
    }

    fn last_forgotten(&self) -> Height {
        0
    }
}
