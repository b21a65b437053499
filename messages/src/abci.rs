//! The four connections to the application. Requests on one connection are answered in order.
//!
//! # Duties to the other roles
//!
//! - Answer the requests on each connection in order.
//! - Fail with `Fault::Unavailable` when the application goes away, so that the executor restarts and
//!   replays.

use std::time::Duration;

use bytes::Bytes;
use futures_util::FutureExt;
/// The requests and responses of ABCI 2.0.
pub use troupe_proto::comet::abci as types;
pub use troupe_proto::comet::crypto::{ProofOp, ProofOps};
use troupe_runtime::{CallError, Capacity, Mailbox, Message, NO_DEADLINE, Reply, Tags};
use types::{request, response};

use crate::chain::BLOCK_PROTOCOL;
use crate::role::MIB;
use crate::{ABCI_VERSION, Answer, COMETBFT_VERSION, P2P_PROTOCOL};

/// What a connection is asked. If the application fails, the connection's actor fails and the reply
/// is dropped.
#[derive(Debug)]
#[non_exhaustive]
pub enum AbciMessage {
    /// One request.
    #[non_exhaustive]
    Call {
        /// The request.
        request: Box<request::Value>,
        /// Takes the response of the matching kind.
        reply: Reply<response::Value>,
    },
    /// `CheckTx` for each of a batch.
    #[non_exhaustive]
    CheckTxs {
        /// The transactions.
        txs: Vec<Bytes>,
        /// Whether they are new or being checked again.
        kind: types::CheckTxType,
        /// Takes one response for each.
        reply: Reply<Vec<types::ResponseCheckTx>>,
    },
    /// `InsertTx` for each of a batch, to an application that keeps its own mempool.
    #[non_exhaustive]
    InsertTxs {
        /// The transactions.
        txs: Vec<Bytes>,
        /// Takes one code for each.
        reply: Reply<Vec<u32>>,
    },
    /// `ReapTxs`, which asks such an application what peers are to be sent.
    #[non_exhaustive]
    ReapTxs {
        /// Their size together, or 0 for any.
        max_bytes: u64,
        /// Their gas together, or 0 for any.
        max_gas: u64,
        /// Takes the transactions.
        reply: Reply<Vec<Bytes>>,
    },
}

impl actix::Message for AbciMessage {
    type Result = ();
}

impl Message for AbciMessage {
    fn kind(&self) -> &'static str {
        match self {
            Self::Call { request, .. } => method(request),
            Self::CheckTxs { .. } => "CheckTx",
            Self::InsertTxs { .. } => "InsertTx",
            Self::ReapTxs { .. } => "ReapTxs",
        }
    }

    fn size(&self) -> usize {
        match self {
            Self::Call { request, .. } => request.encoded_len(),
            Self::CheckTxs { txs, .. } | Self::InsertTxs { txs, .. } => txs.iter().map(Bytes::len).sum(),
            Self::ReapTxs { .. } => 0,
        }
    }

    fn tags(&self) -> Tags {
        let Self::Call { request, .. } = self else { return Tags::default() };
        Tags::at(block_height(request).unwrap_or(0) as u64, None)
    }

    fn is_abandoned(&self) -> bool {
        match self {
            Self::Call { reply, .. } => reply.is_abandoned(),
            Self::CheckTxs { reply, .. } => reply.is_abandoned(),
            Self::InsertTxs { reply, .. } => reply.is_abandoned(),
            Self::ReapTxs { reply, .. } => reply.is_abandoned(),
        }
    }
}

/// The height of the block that `request` is about.
pub fn block_height(request: &request::Value) -> Option<i64> {
    match request {
        request::Value::PrepareProposal(request) => Some(request.height),
        request::Value::ProcessProposal(request) => Some(request.height),
        request::Value::ExtendVote(request) => Some(request.height),
        request::Value::VerifyVoteExtension(request) => Some(request.height),
        request::Value::FinalizeBlock(request) => Some(request.height),
        _ => None,
    }
}

/// An ABCI request, tied to its response.
pub trait Request: 'static {
    /// What the application answers.
    type Response: Send + 'static;

    /// The request as it goes on the wire.
    fn wrap(self) -> request::Value;

    /// The response, if it is of the matching kind.
    fn answer(response: response::Value) -> Option<Self::Response>;
}

macro_rules! methods {
    ($($method:ident: $request:ident -> $response:ident,)*) => {
        $(impl Request for types::$request {
            type Response = types::$response;

            fn wrap(self) -> request::Value {
                request::Value::$method(self)
            }

            fn answer(response: response::Value) -> Option<types::$response> {
                if let response::Value::$method(response) = response { Some(response) } else { None }
            }
        })*

        /// The name of the method that `request` calls.
        pub fn method(request: &request::Value) -> &'static str {
            match request {
                $(request::Value::$method(_) => stringify!($method),)*
            }
        }

        /// The name of the method that `response` answers.
        pub fn answered_method(response: &response::Value) -> &'static str {
            match response {
                $(response::Value::$method(_) => stringify!($method),)*
                response::Value::Exception(_) => "Exception",
            }
        }
    };
}

methods! {
    Echo: RequestEcho -> ResponseEcho,
    Flush: RequestFlush -> ResponseFlush,
    Info: RequestInfo -> ResponseInfo,
    InitChain: RequestInitChain -> ResponseInitChain,
    Query: RequestQuery -> ResponseQuery,
    CheckTx: RequestCheckTx -> ResponseCheckTx,
    Commit: RequestCommit -> ResponseCommit,
    ListSnapshots: RequestListSnapshots -> ResponseListSnapshots,
    OfferSnapshot: RequestOfferSnapshot -> ResponseOfferSnapshot,
    LoadSnapshotChunk: RequestLoadSnapshotChunk -> ResponseLoadSnapshotChunk,
    ApplySnapshotChunk: RequestApplySnapshotChunk -> ResponseApplySnapshotChunk,
    PrepareProposal: RequestPrepareProposal -> ResponsePrepareProposal,
    ProcessProposal: RequestProcessProposal -> ResponseProcessProposal,
    ExtendVote: RequestExtendVote -> ResponseExtendVote,
    VerifyVoteExtension: RequestVerifyVoteExtension -> ResponseVerifyVoteExtension,
    FinalizeBlock: RequestFinalizeBlock -> ResponseFinalizeBlock,
}

/// The handle of one connection.
#[derive(Clone, Debug)]
pub struct AbciConnection(Mailbox<AbciMessage>);

impl AbciConnection {
    /// The mailbox that the connection's actor reads.
    pub fn mailbox(&self) -> &Mailbox<AbciMessage> {
        &self.0
    }

    /// Calls one method of the application.
    pub fn call<R: Request>(&self, deadline: Duration, request: R) -> impl Answer<R::Response> + use<R> {
        let (name, request) = (self.0.name(), Box::new(request.wrap()));
        let response = self.0.call(deadline, |reply| AbciMessage::Call { request, reply });
        response.map(move |response| R::answer(response?).ok_or(CallError::Dropped(name)))
    }

    /// Calls `Info` with this node's versions.
    pub fn info(&self, deadline: Duration) -> impl Answer<types::ResponseInfo> + use<> {
        let request = types::RequestInfo {
            version: COMETBFT_VERSION.into(),
            block_version: BLOCK_PROTOCOL,
            p2p_version: P2P_PROTOCOL,
            abci_version: ABCI_VERSION.into(),
        };
        self.call(deadline, request)
    }

    /// See [`AbciMessage::CheckTxs`].
    pub fn check_txs(
        &self,
        deadline: Duration,
        txs: Vec<Bytes>,
        kind: types::CheckTxType,
    ) -> impl Answer<Vec<types::ResponseCheckTx>> + use<> {
        self.0.call(deadline, move |reply| AbciMessage::CheckTxs { txs, kind, reply })
    }

    /// See [`AbciMessage::InsertTxs`].
    pub fn insert_txs(&self, txs: Vec<Bytes>) -> impl Answer<Vec<u32>> + use<> {
        self.0.call(NO_DEADLINE, move |reply| AbciMessage::InsertTxs { txs, reply })
    }

    /// See [`AbciMessage::ReapTxs`].
    pub fn reap_txs(&self, max_bytes: u64, max_gas: u64) -> impl Answer<Vec<Bytes>> + use<> {
        self.0.call(NO_DEADLINE, move |reply| AbciMessage::ReapTxs { max_bytes, max_gas, reply })
    }
}

/// The handles of all four connections.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Abci {
    /// Builds, checks and executes blocks.
    pub consensus: AbciConnection,
    /// Checks transactions.
    pub mempool: AbciConnection,
    /// Answers `Info` and queries.
    pub query: AbciConnection,
    /// Serves and restores snapshots.
    pub snapshot: AbciConnection,
}

impl Default for Abci {
    fn default() -> Self {
        let [consensus, mempool, query, snapshot] =
            ["abci-consensus", "abci-mempool", "abci-query", "abci-snapshot"]
                .map(|name| AbciConnection(Mailbox::new(name, Capacity::new(1024, 64 * MIB))));
        Self { consensus, mempool, query, snapshot }
    }
}
