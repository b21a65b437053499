//! The table of routes, and a request to one of them with its arguments read.

use bytes::Bytes;
use troupe_messages::abci::types::RequestQuery;
use troupe_messages::indexer::Subject;
use troupe_messages::json::read;
use troupe_proto::comet::types::Evidence;

use crate::added::AddedRoute;
use crate::args::Args;
use crate::error::Error;
use crate::settings::Settings;
use crate::{ready, syntax};

/// How long a broadcast waits before it answers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Wait {
    Nothing,
    Check,
    Commit,
}

/// A read of the store. No height means the latest.
pub(crate) enum Read {
    Block(Option<i64>),
    BlockByHash(Vec<u8>),
    BlockResults(Option<i64>),
    Blockchain { min: i64, max: i64 },
    Commit(Option<i64>),
    ConsensusParams(Option<i64>),
    Header(Option<i64>),
    HeaderByHash(Vec<u8>),
    Validators { height: Option<i64>, page: Option<i64>, per_page: Option<i64> },
}

/// A search, as it was asked.
pub(crate) struct Question {
    pub(crate) subject: Subject,
    pub(crate) query: String,
    pub(crate) prove: bool,
    pub(crate) page: Option<i64>,
    pub(crate) per_page: Option<i64>,
    pub(crate) order_by: String,
}

pub(crate) enum Call {
    AbciInfo,
    AbciQuery(Box<RequestQuery>),
    /// An added route, and its parameters as JSON.
    Added(AddedRoute, String),
    Broadcast(Wait, Bytes),
    BroadcastEvidence(Option<Box<Evidence>>),
    CheckTx(Vec<u8>),
    ConsensusState,
    DialPeers {
        peers: Vec<String>,
        persistent: bool,
        unconditional: bool,
        private: bool,
    },
    DialSeeds(Vec<String>),
    DumpConsensusState,
    FlushMempool,
    Genesis,
    GenesisChunk(u64),
    Health,
    NetInfo,
    NumUnconfirmedTxs,
    Read(Read),
    Search(Box<Question>),
    Status,
    Subscribe(String),
    Tx {
        hash: Vec<u8>,
        prove: bool,
    },
    TxStatus(Vec<u8>),
    UnconfirmedTxs(Option<i64>),
    Unsubscribe(String),
    UnsubscribeAll,
}

type Build = fn(&Args<'_>) -> Result<Call, String>;

pub(crate) struct Route {
    pub(crate) name: &'static str,
    pub(crate) params: &'static [&'static str],
    build: Build,
}

const fn entry(name: &'static str, params: &'static [&'static str], build: Build) -> Route {
    Route { name, params, build }
}

fn height(args: &Args<'_>) -> Result<Option<i64>, String> {
    args.integer(0, "int64")
}

fn broadcast(wait: Wait, args: &Args<'_>) -> Result<Call, String> {
    Ok(Call::Broadcast(wait, args.bytes(0, "types.Tx")?.into()))
}

/// Reads a search, whose paging arguments start at `page`.
fn search(subject: Subject, args: &Args<'_>, page: usize) -> Result<Call, String> {
    Ok(Call::Search(Box::new(Question {
        subject,
        query: args.string(0)?,
        prove: subject == Subject::Txs && args.boolean(1)?,
        page: args.integer(page, "int")?,
        per_page: args.integer(page + 1, "int")?,
        order_by: args.string(page + 2)?,
    })))
}

const ROUTES: &[Route] = &[
    entry("abci_info", &[], |_| Ok(Call::AbciInfo)),
    entry("abci_query", &["path", "data", "height", "prove"], |args| {
        Ok(Call::AbciQuery(Box::new(RequestQuery {
            path: args.string(0)?,
            data: args.hex_bytes(1)?.into(),
            height: args.integer(2, "int64")?.unwrap_or(0),
            prove: args.boolean(3)?,
        })))
    }),
    entry("block", &["height"], |args| height(args).map(Read::Block).map(Call::Read)),
    entry("block_by_hash", &["hash"], |args| args.bytes(0, "[]uint8").map(Read::BlockByHash).map(Call::Read)),
    entry("block_results", &["height"], |args| height(args).map(Read::BlockResults).map(Call::Read)),
    entry("block_search", &["query", "page", "per_page", "order_by"], |args| {
        search(Subject::Blocks, args, 1)
    }),
    entry("blockchain", &["minHeight", "maxHeight"], |args| {
        let (min, max) = (height(args)?.unwrap_or(0), args.integer(1, "int64")?.unwrap_or(0));
        Ok(Call::Read(Read::Blockchain { min, max }))
    }),
    entry("broadcast_evidence", &["evidence"], |args| {
        let read = |text: &str| {
            troupe_proto::json::check_density(text.as_bytes()).map_err(|why| why.to_string())?;
            read::evidence(&syntax::parse(text, "json.interfaceWrapper")?).map(Box::new)
        };
        args.json(0, "interface")?.map(read).transpose().map(Call::BroadcastEvidence)
    }),
    entry("broadcast_tx_async", &["tx"], |args| broadcast(Wait::Nothing, args)),
    entry("broadcast_tx_commit", &["tx"], |args| broadcast(Wait::Commit, args)),
    entry("broadcast_tx_sync", &["tx"], |args| broadcast(Wait::Check, args)),
    entry("check_tx", &["tx"], |args| args.bytes(0, "types.Tx").map(Call::CheckTx)),
    entry("commit", &["height"], |args| height(args).map(Read::Commit).map(Call::Read)),
    entry("consensus_params", &["height"], |args| height(args).map(Read::ConsensusParams).map(Call::Read)),
    entry("consensus_state", &[], |_| Ok(Call::ConsensusState)),
    entry("dump_consensus_state", &[], |_| Ok(Call::DumpConsensusState)),
    entry("genesis", &[], |_| Ok(Call::Genesis)),
    entry("genesis_chunked", &["chunk"], |args| {
        Ok(Call::GenesisChunk(args.integer(0, "uint")?.unwrap_or(0)))
    }),
    entry("header", &["height"], |args| height(args).map(Read::Header).map(Call::Read)),
    entry("header_by_hash", &["hash"], |args| args.hex_bytes(0).map(Read::HeaderByHash).map(Call::Read)),
    entry("health", &[], |_| Ok(Call::Health)),
    entry("net_info", &[], |_| Ok(Call::NetInfo)),
    entry("num_unconfirmed_txs", &[], |_| Ok(Call::NumUnconfirmedTxs)),
    entry("status", &[], |_| Ok(Call::Status)),
    entry("subscribe", &["query"], |args| args.string(0).map(Call::Subscribe)),
    entry("tx", &["hash", "prove"], |args| {
        Ok(Call::Tx { hash: args.bytes(0, "[]uint8")?, prove: args.boolean(1)? })
    }),
    entry("tx_search", &["query", "prove", "page", "per_page", "order_by"], |args| {
        search(Subject::Txs, args, 2)
    }),
    entry("tx_status", &["hash"], |args| args.bytes(0, "[]uint8").map(Call::TxStatus)),
    entry("unconfirmed_txs", &["limit"], |args| args.integer(0, "int").map(Call::UnconfirmedTxs)),
    entry("unsubscribe", &["query"], |args| args.string(0).map(Call::Unsubscribe)),
    entry("unsubscribe_all", &[], |_| Ok(Call::UnsubscribeAll)),
    entry("validators", &["height", "page", "per_page"], |args| {
        let (height, page, per_page) = (height(args)?, args.integer(1, "int")?, args.integer(2, "int")?);
        Ok(Call::Read(Read::Validators { height, page, per_page }))
    }),
];

const UNSAFE_ROUTES: &[Route] = &[
    entry("dial_peers", &["peers", "persistent", "unconditional", "private"], |args| {
        Ok(Call::DialPeers {
            peers: args.strings(0)?,
            persistent: args.boolean(1)?,
            unconditional: args.boolean(2)?,
            private: args.boolean(3)?,
        })
    }),
    entry("dial_seeds", &["seeds"], |args| args.strings(0).map(Call::DialSeeds)),
    entry("unsafe_flush_mempool", &[], |_| Ok(Call::FlushMempool)),
];

pub(crate) fn routes(settings: &Settings) -> impl Iterator<Item = &'static Route> + use<> {
    ROUTES.iter().chain(if settings.unsafe_routes { UNSAFE_ROUTES } else { &[] })
}

impl AddedRoute {
    /// Checks that each route has a name of its own that fits in a URL.
    pub fn check_names(routes: &[Self]) -> Result<(), String> {
        for (index, Self { name, .. }) in routes.iter().enumerate() {
            if name.is_empty()
                || !name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-.".contains(&byte))
            {
                return Err(format!(
                    "the added RPC route {name:?} needs a name of letters, digits, _, - and ."
                ));
            }
            if is_built_in(name) || routes[..index].iter().any(|earlier| earlier.name == *name) {
                return Err(format!("two RPC routes are named {name:?}: rename the added one"));
            }
        }
        Ok(())
    }
}

pub(crate) fn route(name: &str, settings: &Settings) -> Option<&'static Route> {
    routes(settings).find(|route| route.name == name)
}

fn is_built_in(name: &str) -> bool {
    ["websocket", ready::NAME].contains(&name)
        || ROUTES.iter().chain(UNSAFE_ROUTES).any(|route| route.name == name)
}

impl Route {
    pub(crate) fn needs_websocket(&self) -> bool {
        matches!(self.name, "subscribe" | "unsubscribe" | "unsubscribe_all")
    }
}

impl Call {
    pub(crate) fn from_uri(route: &Route, query: &str, form: &[u8]) -> Result<Self, Error> {
        (route.build)(&Args::from_uri(route.params, query, form)).map_err(|why| {
            Error::InvalidParams(format!("error converting http params to arguments: {why:.1000}"))
        })
    }

    pub(crate) fn from_json(route: &Route, params: Option<&str>) -> Result<Self, Error> {
        Args::from_json(route.params, params).and_then(|args| (route.build)(&args)).map_err(|why| {
            Error::InvalidParams(format!("error converting json params to arguments: {why:.1000}"))
        })
    }

    /// Whether it may take long, and is of no use once its client has left.
    pub(crate) fn is_long_question(&self) -> bool {
        matches!(self, Self::AbciQuery(_) | Self::Search(_) | Self::Tx { .. } | Self::TxStatus(_))
    }

    /// Whether it must be done even if its client does not stay for the answer.
    pub(crate) fn has_effect(&self) -> bool {
        matches!(
            self,
            Self::Broadcast(..)
                | Self::Added(..)
                | Self::BroadcastEvidence(_)
                | Self::DialPeers { .. }
                | Self::DialSeeds(_)
                | Self::FlushMempool
        )
    }

    /// Whether a result, once given, never changes.
    pub(crate) fn is_permanent(&self) -> bool {
        match self {
            Self::Read(
                Read::Block(height)
                | Read::BlockResults(height)
                | Read::ConsensusParams(height)
                | Read::Header(height)
                | Read::Validators { height, .. },
            ) => height.is_some(),
            Self::Genesis | Self::GenesisChunk(_) => true,
            _ => false,
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn the_openapi_file_names_exactly_the_routes_and_parameters_served() {
        let (mut described, mut route) = (BTreeMap::<_, Vec<_>>::new(), "");
        for line in include_str!("../../../docs/openapi.yaml").lines() {
            if let Some(name) = line.strip_prefix("  /").and_then(|rest| rest.strip_suffix(':')) {
                route = name;
                assert_eq!(described.insert(route, Vec::new()), None, "{route} is there twice");
            } else if let Some(parameter) = line.strip_prefix("        - name: ") {
                described.entry(route).or_default().push(parameter);
            }
        }
        let served = ROUTES.iter().chain(UNSAFE_ROUTES).map(|route| (route.name, route.params.to_vec()));
        assert_eq!(
            described,
            served.chain([("", vec![]), ("ready", vec![]), ("websocket", vec![])]).collect()
        );
    }
}
