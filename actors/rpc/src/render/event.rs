//! The events that subscribers see: the attributes that queries match, and the data.

use std::collections::BTreeMap;

use troupe_messages::abci::types::{self, ExecTxResult};
use troupe_messages::chain::{Evidence, Height, Round, Tx, Validator, Vote};
use troupe_messages::consensus::Step;
use troupe_messages::event_bus::{AppliedBlock, RoundEvent};
use troupe_messages::query::{Condition, Query, Test};

use super::{abci, chain};
use troupe_messages::json::{Json, hex_digits};

/// The events that come from consensus, and not from a committed block.
const OF_CONSENSUS: [&str; 10] = [
    "NewRoundStep",
    "NewRound",
    "CompleteProposal",
    "Polka",
    "Lock",
    "Relock",
    "ValidBlock",
    "TimeoutPropose",
    "TimeoutWait",
    "Vote",
];

pub(crate) fn can_match_consensus(query: &Query) -> bool {
    OF_CONSENSUS.iter().any(|name| query.matches([("tm", "event", *name)].into_iter()))
}

/// One event, borrowed from what the event bus sent.
#[derive(Clone, Copy)]
pub(crate) enum Notice<'a> {
    NewBlock(&'a AppliedBlock),
    NewBlockHeader(&'a AppliedBlock),
    NewBlockEvents(&'a AppliedBlock),
    NewEvidence(Height, &'a Evidence),
    Tx { height: Height, index: usize, tx: &'a Tx, result: &'a ExecTxResult },
    ValidatorSetUpdates(&'a AppliedBlock),
    Round(Height, Round, Step, RoundEvent),
    Vote(&'a Vote),
}

impl<'a> Notice<'a> {
    /// Everything that a block stands for, in CometBFT's order. If `query` asks for another kind of event, it
    /// leaves out each transaction that has no `tm` event of its own, since only that could match.
    pub(crate) fn of_block(applied: &'a AppliedBlock, query: &Query) -> impl Iterator<Item = Self> + use<'a> {
        let is_other_kind =
            |it: &Condition| it.tag == "tm.event" && matches!(&it.test, Test::Is(kind) if kind != "Tx");
        let wants_txs = !query.conditions().iter().any(is_other_kind);
        let (block, results, height) = (&applied.block, &applied.results, applied.block.height());
        let txs = block.txs().iter().zip(&results.tx_results).enumerate();
        let txs =
            txs.filter(move |(_, (_, result))| wants_txs || result.events.iter().any(|it| it.r#type == "tm"));
        [Self::NewBlock(applied), Self::NewBlockHeader(applied), Self::NewBlockEvents(applied)]
            .into_iter()
            .chain(block.evidence().iter().map(move |evidence| Self::NewEvidence(height, evidence)))
            .chain(txs.map(move |(index, (tx, result))| Self::Tx { height, index, tx, result }))
            .chain((!results.validator_updates.is_empty()).then_some(Self::ValidatorSetUpdates(applied)))
    }

    /// The value of `tm.event`, and the name of the data's type.
    fn names(self) -> (&'static str, &'static str) {
        let twice = |name| (name, name);
        match self {
            Self::NewBlock(_) => twice("NewBlock"),
            Self::NewBlockHeader(_) => twice("NewBlockHeader"),
            Self::NewBlockEvents(_) => twice("NewBlockEvents"),
            Self::NewEvidence(..) => twice("NewEvidence"),
            Self::Tx { .. } => twice("Tx"),
            Self::ValidatorSetUpdates(_) => twice("ValidatorSetUpdates"),
            Self::Vote(_) => twice("Vote"),
            Self::Round(.., event) => match event {
                RoundEvent::NewRound(..) => twice("NewRound"),
                RoundEvent::CompleteProposal(_) => twice("CompleteProposal"),
                RoundEvent::Polka => ("Polka", "RoundState"),
                RoundEvent::Lock => ("Lock", "RoundState"),
                RoundEvent::Relock => ("Relock", "RoundState"),
                RoundEvent::ValidBlock => ("ValidBlock", "RoundState"),
                RoundEvent::TimeoutPropose => ("TimeoutPropose", "RoundState"),
                RoundEvent::TimeoutWait => ("TimeoutWait", "RoundState"),
                _ => ("NewRoundStep", "RoundState"),
            },
        }
    }

    /// Lends out the attributes: the application's, then the node's own.
    fn with_attributes<T>(self, read: impl FnOnce(&[types::Event], &[(&str, &str, &str)]) -> T) -> T {
        let name = ("tm", "event", self.names().0);
        match self {
            Self::NewBlock(applied) | Self::NewBlockEvents(applied) => read(&applied.results.events, &[name]),
            Self::Tx { height, tx, result, .. } => {
                let (digits, mut number) = (tx.hash().0.map(hex_digits), itoa::Buffer::new());
                let hash = str::from_utf8(digits.as_flattened()).unwrap_or_default();
                read(&result.events, &[name, ("tx", "hash", hash), ("tx", "height", number.format(height))])
            }
            _ => read(&[], &[name]),
        }
    }

    pub(crate) fn matches(self, query: &Query) -> bool {
        self.with_attributes(|events, own| query.matches(attributes(events, own)))
    }

    /// Writes the `data` and `events` fields of a result.
    pub(crate) fn write(self, out: &mut Json) -> &mut Json {
        out.key("data").open().key("type").string(&format!("tendermint/event/{}", self.names().1));
        self.write_value(out.key("value").open()).close().close().key("events").open();
        self.with_attributes(|events, own| {
            let mut by_tag: BTreeMap<(&str, &str), Vec<&str>> = BTreeMap::new();
            for (kind, key, value) in attributes(events, own) {
                by_tag.entry((kind, key)).or_default().push(value);
            }
            for ((kind, key), values) in by_tag {
                out.escaped_key(&format!("{kind}.{key}")).list(values, Json::string);
            }
        });
        out.close()
    }

    fn write_value(self, out: &mut Json) -> &mut Json {
        match self {
            Self::NewBlock(AppliedBlock { block, results, .. }) => {
                out.key("block")
                    .with(&**block, chain::block)
                    .key("block_id")
                    .with(Some(block.id()), chain::block_id);
                out.key("result_finalize_block").with(&**results, abci::finalized)
            }
            Self::NewBlockHeader(applied) => {
                out.key("header").with(&applied.block.header().to_proto(), chain::header)
            }
            Self::NewBlockEvents(AppliedBlock { block, results, .. }) => {
                out.key("height")
                    .long(block.height())
                    .key("events")
                    .list_or_null(&results.events, abci::terse_event);
                out.key("num_txs").long(block.tx_count())
            }
            Self::NewEvidence(height, evidence) => {
                out.key("height").long(height).key("evidence").with(evidence, chain::evidence)
            }
            Self::Tx { height, index, tx, result } => {
                out.key("TxResult").open().key("height").long(height).unless_empty(
                    "index",
                    index,
                    Json::number,
                );
                out.unless_empty("tx", &tx.bytes()[..], Json::base64);
                out.key("result").with(result, abci::terse_result).close()
            }
            Self::ValidatorSetUpdates(applied) => {
                let updates = applied.results.validator_updates.iter().flat_map(Validator::from_update);
                out.key("validator_updates")
                    .list(updates, |out, update| chain::validator(out, &update.to_proto()))
            }
            Self::Vote(vote) => out.key("Vote").with(&vote.to_proto(), chain::vote),
            Self::Round(height, round, step, event) => {
                out.key("height").long(height).key("round").number(round);
                out.key("step").string(&format!("RoundStep{step:?}"));
                match event {
                    RoundEvent::NewRound(address, index) => out
                        .key("proposer")
                        .open()
                        .key("address")
                        .hex(address)
                        .key("index")
                        .number(index)
                        .close(),
                    RoundEvent::CompleteProposal(id) => out.key("block_id").with(Some(id), chain::block_id),
                    _ => out,
                }
            }
        }
    }
}

fn attributes<'a>(
    events: &'a [types::Event],
    own: &'a [(&'a str, &'a str, &'a str)],
) -> impl Iterator<Item = (&'a str, &'a str, &'a str)> + Clone {
    let of_event = |event: &'a types::Event| {
        event.attributes.iter().map(|attribute| (&*event.r#type, &*attribute.key, &*attribute.value))
    };
    let named = events.iter().flat_map(of_event).filter(|(kind, key, _)| !kind.is_empty() && !key.is_empty());
    named.chain(own.iter().copied())
}
