//! Writes the height under way into CometBFT's log, for a validator that moves back.
//!
//! Without it CometBFT would forget this validator's lock, and could not repeat a vote that the sign state
//! keeps it from signing anew: a chain that needs that vote would stop for good.

use std::io::Write;
use std::ops::ControlFlow;
use std::os::unix::fs::FileExt;
use std::path::Path;

use prost::Message as _;
use troupe_messages::chain::{Height, Round, Timestamp};
use troupe_messages::consensus::Step;
use troupe_os::files;
use troupe_proto::comet::consensus::{self as pb, wal_message::Sum};
use troupe_runtime::Fault;

use super::Record;
use crate::Timing;
use crate::gossip::wire::Message;
use crate::machine::{Effect, Input, Machine, Wait};
use crate::wal::record::Begin;
use crate::wal::{Entry, read_all};

/// CometBFT marks a node's own messages by an empty peer id.
const ANY_PEER: &str = "troupe";

/// Adds what the log in `dir` has of `height` to CometBFT's log `file`, and tells whether there was any.
pub fn export_log(dir: &Path, height: Height, file: &Path) -> Result<bool, Fault> {
    let mut machine = None;
    let mut records = Vec::new();
    if dir.exists() {
        read_all(dir, |entry| {
            match (entry, &mut machine) {
                (Entry::Begin(begin), _) => {
                    let before = if height == begin.state.initial_height { 0 } else { height - 1 };
                    machine = machine_at(*begin, height);
                    let end = Sum::EndHeight(pb::EndHeight { height: before as i64 });
                    let first_records = [end, timeout(height, 0, Step::NewHeight)];
                    records =
                        first_records.into_iter().flat_map(|sum| frame(sum, Timestamp::now())).collect();
                }
                (Entry::Input(input, time), Some(machine)) => {
                    records.extend(
                        translate(machine, &input, time).into_iter().flat_map(|sum| frame(sum, time)),
                    );
                }
                (Entry::Input(..), None) => {}
            }
            ControlFlow::Continue(())
        })?;
    }
    if machine.is_none() {
        return Ok(false);
    }
    append(file, &records).map(|()| true).map_err(|error| {
        Fault::halt(format!("cannot write {}: {error}", file.display()), "Mend that, and export again")
    })
}

/// Reads the records of `height` from Troupe's log in `dir`, across every start of that height. An abstention
/// is reported as damage, since votes may be missing.
pub(super) fn own_records(dir: &Path, height: Height) -> Result<Vec<Record>, Fault> {
    let mut machine = None;
    let mut records = Vec::new();
    if dir.exists() {
        read_all(dir, |entry| {
            match (entry, &mut machine) {
                (Entry::Begin(begin), _) => machine = machine_at(*begin, height),
                (Entry::Input(Input::Abstain, _), Some(_)) => records.push(Record::Damage),
                (Entry::Input(input, time), Some(machine)) => {
                    records
                        .extend(translate(machine, &input, time).into_iter().filter_map(Record::from_proto));
                }
                (Entry::Input(..), None) => {}
            }
            ControlFlow::Continue(())
        })?;
    }
    Ok(records)
}

fn machine_at(begin: Begin, height: Height) -> Option<Machine> {
    (begin.state.next_height() == height).then(|| Machine::new(begin.height_start(Timing::default())))
}

fn append(path: &Path, records: &[u8]) -> std::io::Result<()> {
    path.parent().map_or(Ok(()), files::create_dir)?;
    let mut file = std::fs::OpenOptions::new().create(true).read(true).append(true).open(path)?;
    // A killed CometBFT leaves half a record, which would swallow the next.
    let (length, mut end, mut head) = (file.metadata()?.len(), 0, [0; 4]);
    while file.read_exact_at(&mut head, end + 4).is_ok()
        && end + 8 + u64::from(u32::from_be_bytes(head)) <= length
    {
        end += 8 + u64::from(u32::from_be_bytes(head));
    }
    file.set_len(end)?;
    file.write_all(records)?;
    file.sync_all()?;
    files::sync_parent(path)
}

/// Feeds the machine one input, and returns the WAL records that bring CometBFT to the same state.
fn translate(machine: &mut Machine, input: &Input, time: Timestamp) -> Vec<Sum> {
    let (height, round) = (machine.height(), machine.round());
    if machine.handle(input, time) != Ok(true) {
        return Vec::new();
    }
    // CometBFT needs more votes to skip a round, so write a timeout for each round that was left.
    let mut records: Vec<Sum> =
        (round..machine.round()).map(|left| timeout(height, left, Step::PrecommitWait)).collect();
    match input {
        Input::Elapsed(_, Wait::Propose) => records.push(timeout(height, round, Step::Propose)),
        Input::Elapsed(_, Wait::Prevote) => records.push(timeout(height, round, Step::PrevoteWait)),
        Input::Part(part) => records.push(heard(&Message::Part(height, round, part.clone()))),
        Input::Rebuilt(block) => {
            let parts = (0..block.id().parts.total).filter_map(|index| block.part(index));
            records.extend(parts.map(|part| heard(&Message::Part(height, round, part))));
        }
        Input::Proposal(proposal) | Input::SignedProposal(proposal) => {
            records.push(heard(&Message::Proposal(proposal.clone())));
            let body = machine.body(proposal.block_id);
            let total = proposal.block_id.parts.total;
            let parts = (0..total).filter_map(|index| body?.part(index));
            records.extend(parts.map(|part| heard(&Message::Part(height, round, part))));
        }
        _ => {}
    }
    for effect in machine.take_effects() {
        if let Effect::Counted(vote) = effect {
            let peer = if vote.validator_address == machine.height_start.address { "" } else { ANY_PEER };
            records.push(heard_from(peer, &Message::Vote(vote)));
        }
    }
    records
}

fn timeout(height: Height, round: Round, step: Step) -> Sum {
    let (height, round, duration) = (height as i64, round as i32, Some(Default::default()));
    Sum::TimeoutInfo(pb::TimeoutInfo { duration, height, round, step: step as u32 })
}

fn heard(message: &Message) -> Sum {
    heard_from("", message)
}

pub(super) fn heard_from(peer: &str, message: &Message) -> Sum {
    Sum::MsgInfo(pb::MsgInfo { msg: Some(message.to_proto()), peer_id: peer.into() })
}

pub(super) fn frame(sum: Sum, time: Timestamp) -> Vec<u8> {
    let record =
        pb::TimedWalMessage { time: Some(time.to_proto()), msg: Some(pb::WalMessage { sum: Some(sum) }) };
    checksummed(&record.encode_to_vec())
}

pub(super) fn checksummed(body: &[u8]) -> Vec<u8> {
    [&crc32c::crc32c(body).to_be_bytes(), &(body.len() as u32).to_be_bytes(), body].concat()
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use troupe_messages::chain::{Proposal, Tx};
    use troupe_messages::testing::TestChain;

    use super::*;
    use crate::machine::HeightStart;

    #[test]
    fn a_block_that_came_compact_is_exported_as_its_parts() {
        let (chain, time) = (TestChain::new(1, 0), Timestamp::ZERO);
        let block = chain.block(vec![Tx::new(vec![1; 100_000])], Vec::new());
        let mut proposal = Proposal::new(1, 0, None, block.id(), time);
        proposal.signature = chain.keys[0].sign(&proposal.sign_bytes("test"));
        let export = |inputs: Vec<Input>| {
            let (state, address, timing) = (Arc::clone(&chain.state), Default::default(), Timing::default());
            let mut machine = Machine::new(HeightStart {
                state,
                last: None,
                since: time,
                needs_proof: false,
                address,
                timing,
            });
            let inputs = [Input::Proposal(proposal.clone())].into_iter().chain(inputs);
            inputs.flat_map(|input| translate(&mut machine, &input, time)).collect::<Vec<Sum>>()
        };
        let from_parts = export((0..2).filter_map(|index| block.part(index)).map(Input::Part).collect());
        assert_eq!((from_parts.len(), export(vec![Input::Rebuilt(block)])), (3, from_parts));
    }
}
