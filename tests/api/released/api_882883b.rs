//! Written by tests/api/run. A released program is never changed.
#![allow(warnings)]
#![cfg_attr(rustfmt, rustfmt::skip)]
fn main() {}
const _: () = { use troupe_node::Application; };
const _: () = { use troupe_node::ApplicationError; };
const _: () = { use troupe_node::Error; };
const _: () = { use troupe_node::Extension; };
const _: () = { use troupe_node::Link; };
const _: () = { use troupe_node::MemoryNetwork; };
const _: () = { use troupe_node::MemoryTransport; };
const _: () = { use troupe_node::Node; };
const _: () = { use troupe_node::NodeBuilder; };
const _: () = { use troupe_node::Outcome; };
const _: () = { use troupe_node::Setup; };
const _: () = { use troupe_node::Transport; };
const _: () = { use troupe_node::actix; };
const _: () = { use troupe_node::contract; };
const _: () = { use troupe_node::contract::block_pool; };
const _: () = { use troupe_node::contract::consensus; };
const _: () = { use troupe_node::contract::event_bus; };
const _: () = { use troupe_node::contract::evidence_pool; };
const _: () = { use troupe_node::contract::mempool; };
const _: () = { use troupe_node::contract::peer_manager; };
const _: () = { use troupe_node::contract::router; };
const _: () = { use troupe_node::messages; };
const _: () = { use troupe_node::messages::ABCI_VERSION; };
const _: () = { use troupe_node::messages::Answer; };
const _: () = { use troupe_node::messages::COMETBFT_VERSION; };
const _: () = { use troupe_node::messages::P2P_PROTOCOL; };
const _: () = { use troupe_node::messages::abci; };
const _: () = { use troupe_node::messages::abci::Abci; };
const _: () = { use troupe_node::messages::abci::AbciConnection; };
const _: () = { use troupe_node::messages::abci::AbciMessage; };
const _: () = { use troupe_node::messages::abci::ProofOp; };
const _: () = { use troupe_node::messages::abci::ProofOps; };
const _: () = { use troupe_node::messages::abci::Request; };
const _: () = { use troupe_node::messages::abci::answered_method; };
const _: () = { use troupe_node::messages::abci::block_height; };
const _: () = { use troupe_node::messages::abci::method; };
const _: () = { use troupe_node::messages::abci::types; };
const _: () = { use troupe_node::messages::block_pool; };
const _: () = { use troupe_node::messages::block_pool::BlockPool; };
const _: () = { use troupe_node::messages::block_pool::BlockPoolMessage; };
const _: () = { use troupe_node::messages::chain; };
const _: () = { use troupe_node::messages::chain::Address; };
const _: () = { use troupe_node::messages::chain::BLOCK_PROTOCOL; };
const _: () = { use troupe_node::messages::chain::Block; };
const _: () = { use troupe_node::messages::chain::BlockId; };
const _: () = { use troupe_node::messages::chain::BlockMeta; };
const _: () = { use troupe_node::messages::chain::Commit; };
const _: () = { use troupe_node::messages::chain::CommitSig; };
const _: () = { use troupe_node::messages::chain::DuplicateVote; };
const _: () = { use troupe_node::messages::chain::Evidence; };
const _: () = { use troupe_node::messages::chain::Extension; };
const _: () = { use troupe_node::messages::chain::Genesis; };
const _: () = { use troupe_node::messages::chain::GenesisValidator; };
const _: () = { use troupe_node::messages::chain::Hash; };
const _: () = { use troupe_node::messages::chain::Header; };
const _: () = { use troupe_node::messages::chain::Height; };
const _: () = { use troupe_node::messages::chain::Invalid; };
const _: () = { use troupe_node::messages::chain::KeyKind; };
const _: () = { use troupe_node::messages::chain::LightClientAttack; };
const _: () = { use troupe_node::messages::chain::MAX_BLOCK_BYTES; };
const _: () = { use troupe_node::messages::chain::MAX_PARTS; };
const _: () = { use troupe_node::messages::chain::MAX_VALIDATORS; };
const _: () = { use troupe_node::messages::chain::PART_BYTES; };
const _: () = { use troupe_node::messages::chain::Params; };
const _: () = { use troupe_node::messages::chain::Part; };
const _: () = { use troupe_node::messages::chain::PartSet; };
const _: () = { use troupe_node::messages::chain::PartSetHeader; };
const _: () = { use troupe_node::messages::chain::PrivateKey; };
const _: () = { use troupe_node::messages::chain::Proposal; };
const _: () = { use troupe_node::messages::chain::ProposerTime; };
const _: () = { use troupe_node::messages::chain::PublicKey; };
const _: () = { use troupe_node::messages::chain::Round; };
const _: () = { use troupe_node::messages::chain::SealedBlock; };
const _: () = { use troupe_node::messages::chain::SignatureBatch; };
const _: () = { use troupe_node::messages::chain::State; };
const _: () = { use troupe_node::messages::chain::TimeRule; };
const _: () = { use troupe_node::messages::chain::TimeRules; };
const _: () = { use troupe_node::messages::chain::Timestamp; };
const _: () = { use troupe_node::messages::chain::Tx; };
const _: () = { use troupe_node::messages::chain::TxKey; };
const _: () = { use troupe_node::messages::chain::Validator; };
const _: () = { use troupe_node::messages::chain::ValidatorSet; };
const _: () = { use troupe_node::messages::chain::Vote; };
const _: () = { use troupe_node::messages::chain::VoteKind; };
const _: () = { use troupe_node::messages::chain::light; };
const _: () = { use troupe_node::messages::chain::light::LightBlock; };
const _: () = { use troupe_node::messages::chain::light::LightClient; };
const _: () = { use troupe_node::messages::chain::light::LightError; };
const _: () = { use troupe_node::messages::chain::light::Rules; };
const _: () = { use troupe_node::messages::chain::light::Source; };
const _: () = { use troupe_node::messages::chain::light::TrustLevel; };
const _: () = { use troupe_node::messages::chain::merkle; };
const _: () = { use troupe_node::messages::chain::merkle::Proof; };
const _: () = { use troupe_node::messages::chain::merkle::Tree; };
const _: () = { use troupe_node::messages::chain::merkle::leaf_hash; };
const _: () = { use troupe_node::messages::chain::merkle::root; };
const _: () = { use troupe_node::messages::chain::results_hash; };
const _: () = { use troupe_node::messages::consensus; };
const _: () = { use troupe_node::messages::consensus::Awaited; };
const _: () = { use troupe_node::messages::consensus::Consensus; };
const _: () = { use troupe_node::messages::consensus::ConsensusFigures; };
const _: () = { use troupe_node::messages::consensus::ConsensusMessage; };
const _: () = { use troupe_node::messages::consensus::ConsensusView; };
const _: () = { use troupe_node::messages::consensus::DATA_CHANNEL; };
const _: () = { use troupe_node::messages::consensus::PeerView; };
const _: () = { use troupe_node::messages::consensus::Setback; };
const _: () = { use troupe_node::messages::consensus::Step; };
const _: () = { use troupe_node::messages::consensus::Verdicts; };
const _: () = { use troupe_node::messages::consensus::VoteDelays; };
const _: () = { use troupe_node::messages::consensus::VotesView; };
const _: () = { use troupe_node::messages::event_bus; };
const _: () = { use troupe_node::messages::event_bus::AppliedBlock; };
const _: () = { use troupe_node::messages::event_bus::Event; };
const _: () = { use troupe_node::messages::event_bus::EventBus; };
const _: () = { use troupe_node::messages::event_bus::EventBusMessage; };
const _: () = { use troupe_node::messages::event_bus::Interest; };
const _: () = { use troupe_node::messages::event_bus::RoundEvent; };
const _: () = { use troupe_node::messages::event_bus::Subscribers; };
const _: () = { use troupe_node::messages::evidence_pool; };
const _: () = { use troupe_node::messages::evidence_pool::EvidencePool; };
const _: () = { use troupe_node::messages::evidence_pool::EvidencePoolMessage; };
const _: () = { use troupe_node::messages::executor; };
const _: () = { use troupe_node::messages::executor::Executor; };
const _: () = { use troupe_node::messages::executor::ExecutorMessage; };
const _: () = { use troupe_node::messages::executor::Source; };
const _: () = { use troupe_node::messages::executor::Verdict; };
const _: () = { use troupe_node::messages::indexer; };
const _: () = { use troupe_node::messages::indexer::IndexError; };
const _: () = { use troupe_node::messages::indexer::Indexer; };
const _: () = { use troupe_node::messages::indexer::IndexerMessage; };
const _: () = { use troupe_node::messages::indexer::Page; };
const _: () = { use troupe_node::messages::indexer::Position; };
const _: () = { use troupe_node::messages::indexer::Search; };
const _: () = { use troupe_node::messages::indexer::Subject; };
const _: () = { use troupe_node::messages::mempool; };
const _: () = { use troupe_node::messages::mempool::Admission; };
const _: () = { use troupe_node::messages::mempool::Mempool; };
const _: () = { use troupe_node::messages::mempool::MempoolEstate; };
const _: () = { use troupe_node::messages::mempool::MempoolFigures; };
const _: () = { use troupe_node::messages::mempool::MempoolMessage; };
const _: () = { use troupe_node::messages::mempool::Reason; };
const _: () = { use troupe_node::messages::mempool::TxRefusal; };
const _: () = { use troupe_node::messages::mempool::TxStatus; };
const _: () = { use troupe_node::messages::mempool::Usage; };
const _: () = { use troupe_node::messages::peer; };
const _: () = { use troupe_node::messages::peer::Channel; };
const _: () = { use troupe_node::messages::peer::NodeInfo; };
const _: () = { use troupe_node::messages::peer::Outbound; };
const _: () = { use troupe_node::messages::peer::Peer; };
const _: () = { use troupe_node::messages::peer::PeerEvent; };
const _: () = { use troupe_node::messages::peer::PeerId; };
const _: () = { use troupe_node::messages::peer::Route; };
const _: () = { use troupe_node::messages::peer_manager; };
const _: () = { use troupe_node::messages::peer_manager::Conduct; };
const _: () = { use troupe_node::messages::peer_manager::DialMode; };
const _: () = { use troupe_node::messages::peer_manager::PeerManager; };
const _: () = { use troupe_node::messages::peer_manager::PeerManagerMessage; };
const _: () = { use troupe_node::messages::query; };
const _: () = { use troupe_node::messages::query::Condition; };
const _: () = { use troupe_node::messages::query::Decimal; };
const _: () = { use troupe_node::messages::query::MAX_QUERY_BYTES; };
const _: () = { use troupe_node::messages::query::Query; };
const _: () = { use troupe_node::messages::query::Relation; };
const _: () = { use troupe_node::messages::query::Test; };
const _: () = { use troupe_node::messages::roles; };
const _: () = { use troupe_node::messages::roles::Roles; };
const _: () = { use troupe_node::messages::router; };
const _: () = { use troupe_node::messages::router::ChannelStatus; };
const _: () = { use troupe_node::messages::router::ConnectionStatus; };
const _: () = { use troupe_node::messages::router::DialError; };
const _: () = { use troupe_node::messages::router::Flow; };
const _: () = { use troupe_node::messages::router::NodeAddress; };
const _: () = { use troupe_node::messages::router::Overview; };
const _: () = { use troupe_node::messages::router::Router; };
const _: () = { use troupe_node::messages::router::RouterMessage; };
const _: () = { use troupe_node::messages::router::Traffic; };
const _: () = { use troupe_node::messages::signer; };
const _: () = { use troupe_node::messages::signer::Identity; };
const _: () = { use troupe_node::messages::signer::LastSigned; };
const _: () = { use troupe_node::messages::signer::SignRefusal; };
const _: () = { use troupe_node::messages::signer::Signer; };
const _: () = { use troupe_node::messages::signer::SignerMessage; };
const _: () = { use troupe_node::messages::state_sync; };
const _: () = { use troupe_node::messages::state_sync::StateSync; };
const _: () = { use troupe_node::messages::state_sync::StateSyncMessage; };
const _: () = { use troupe_node::messages::store; };
const _: () = { use troupe_node::messages::store::Found; };
const _: () = { use troupe_node::messages::store::Store; };
const _: () = { use troupe_node::messages::store::StoreError; };
const _: () = { use troupe_node::messages::store::StoreMessage; };
const _: () = { use troupe_node::messages::store::StoreRead; };
const _: () = { use troupe_node::messages::store::StoreReader; };
const _: () = { use troupe_node::role; };
const _: () = { use troupe_node::role::ABCI; };
const _: () = { use troupe_node::role::BLOCK_POOL; };
const _: () = { use troupe_node::role::CONSENSUS; };
const _: () = { use troupe_node::role::EVENT_BUS; };
const _: () = { use troupe_node::role::EVIDENCE_POOL; };
const _: () = { use troupe_node::role::EXECUTOR; };
const _: () = { use troupe_node::role::INDEXER; };
const _: () = { use troupe_node::role::MEMPOOL; };
const _: () = { use troupe_node::role::PEER_MANAGER; };
const _: () = { use troupe_node::role::ROUTER; };
const _: () = { use troupe_node::role::Role; };
const _: () = { use troupe_node::role::SIGNER; };
const _: () = { use troupe_node::role::STATE_SYNC; };
const _: () = { use troupe_node::role::STORE; };
const _: () = { use troupe_node::runtime; };
const _: () = { use troupe_node::runtime::ActorState; };
const _: () = { use troupe_node::runtime::ActorStatus; };
const _: () = { use troupe_node::runtime::Budget; };
const _: () = { use troupe_node::runtime::CallError; };
const _: () = { use troupe_node::runtime::Capacity; };
const _: () = { use troupe_node::runtime::Child; };
const _: () = { use troupe_node::runtime::Choice; };
const _: () = { use troupe_node::runtime::Fate; };
const _: () = { use troupe_node::runtime::Fault; };
const _: () = { use troupe_node::runtime::Idle; };
const _: () = { use troupe_node::runtime::Lane; };
const _: () = { use troupe_node::runtime::Life; };
const _: () = { use troupe_node::runtime::Load; };
const _: () = { use troupe_node::runtime::Mailbox; };
const _: () = { use troupe_node::runtime::Message; };
const _: () = { use troupe_node::runtime::MessageId; };
const _: () = { use troupe_node::runtime::NO_DEADLINE; };
const _: () = { use troupe_node::runtime::Note; };
const _: () = { use troupe_node::runtime::Overflow; };
const _: () = { use troupe_node::runtime::Recorder; };
const _: () = { use troupe_node::runtime::Refused; };
const _: () = { use troupe_node::runtime::Reply; };
const _: () = { use troupe_node::runtime::Serial; };
const _: () = { use troupe_node::runtime::SerialActor; };
const _: () = { use troupe_node::runtime::Stamp; };
const _: () = { use troupe_node::runtime::Stopwatch; };
const _: () = { use troupe_node::runtime::Strategy; };
const _: () = { use troupe_node::runtime::Supervisor; };
const _: () = { use troupe_node::runtime::Tags; };
const _: () = { use troupe_node::runtime::Temporary; };
const _: () = { use troupe_node::runtime::Tree; };
const _: () = { use troupe_node::runtime::TreeHandle; };
const _: () = { use troupe_node::runtime::arrive; };
const _: () = { use troupe_node::runtime::because; };
const _: () = { use troupe_node::runtime::blocking; };
const _: () = { use troupe_node::runtime::current; };
const _: () = { use troupe_node::runtime::describe; };
const _: () = { use troupe_node::runtime::from_outside; };
const _: () = { use troupe_node::runtime::mention; };
const _: () = { use troupe_node::runtime::panic_message; };
const _: () = { use troupe_node::runtime::random_seed; };
const _: () = { use troupe_node::runtime::spawn; };
const _: () = { use troupe_node::runtime::spawn_after; };
const _: () = { use troupe_node::runtime::spawn_timer; };
const _: () = { use troupe_node::runtime::traced; };
const _: () = { use troupe_node::runtime::unix_time; };
const _: () = { use troupe_node::serde_json; };
const _: () = { use troupe_node::txs_that_fit; };
const _: () = { fn f<>(_: &dyn troupe_node::Application<>) {} };
const _: () = { struct P<X>(X); impl< X: troupe_node::Application<>> troupe_node::Application<> for P<X> where Self: std::marker::Send + std::marker::Sync + 'static {  } };
const _: () = { struct P<X>(X); impl< X: troupe_node::Application<>> troupe_node::Application<> for P<X> where Self: std::marker::Send + std::marker::Sync + 'static { 
    fn info<>(self: & Self, _: tendermint_proto::v0_38::abci::RequestInfo) -> troupe_node::Outcome<tendermint_proto::v0_38::abci::ResponseInfo> { loop {} }
    fn init_chain<>(self: & Self, _: tendermint_proto::v0_38::abci::RequestInitChain) -> troupe_node::Outcome<tendermint_proto::v0_38::abci::ResponseInitChain> { loop {} }
    fn query<>(self: & Self, _: tendermint_proto::v0_38::abci::RequestQuery) -> troupe_node::Outcome<tendermint_proto::v0_38::abci::ResponseQuery> { loop {} }
    fn check_tx<>(self: & Self, _: tendermint_proto::v0_38::abci::RequestCheckTx) -> troupe_node::Outcome<tendermint_proto::v0_38::abci::ResponseCheckTx> { loop {} }
    fn prepare_proposal<>(self: & Self, _: tendermint_proto::v0_38::abci::RequestPrepareProposal) -> troupe_node::Outcome<tendermint_proto::v0_38::abci::ResponsePrepareProposal> { loop {} }
    fn process_proposal<>(self: & Self, _: tendermint_proto::v0_38::abci::RequestProcessProposal) -> troupe_node::Outcome<tendermint_proto::v0_38::abci::ResponseProcessProposal> { loop {} }
    fn extend_vote<>(self: & Self, _: tendermint_proto::v0_38::abci::RequestExtendVote) -> troupe_node::Outcome<tendermint_proto::v0_38::abci::ResponseExtendVote> { loop {} }
    fn verify_vote_extension<>(self: & Self, _: tendermint_proto::v0_38::abci::RequestVerifyVoteExtension) -> troupe_node::Outcome<tendermint_proto::v0_38::abci::ResponseVerifyVoteExtension> { loop {} }
    fn finalize_block<>(self: & Self, _: tendermint_proto::v0_38::abci::RequestFinalizeBlock) -> troupe_node::Outcome<tendermint_proto::v0_38::abci::ResponseFinalizeBlock> { loop {} }
    fn commit<>(self: & Self, _: tendermint_proto::v0_38::abci::RequestCommit) -> troupe_node::Outcome<tendermint_proto::v0_38::abci::ResponseCommit> { loop {} }
    fn list_snapshots<>(self: & Self, _: tendermint_proto::v0_38::abci::RequestListSnapshots) -> troupe_node::Outcome<tendermint_proto::v0_38::abci::ResponseListSnapshots> { loop {} }
    fn offer_snapshot<>(self: & Self, _: tendermint_proto::v0_38::abci::RequestOfferSnapshot) -> troupe_node::Outcome<tendermint_proto::v0_38::abci::ResponseOfferSnapshot> { loop {} }
    fn load_snapshot_chunk<>(self: & Self, _: tendermint_proto::v0_38::abci::RequestLoadSnapshotChunk) -> troupe_node::Outcome<tendermint_proto::v0_38::abci::ResponseLoadSnapshotChunk> { loop {} }
    fn apply_snapshot_chunk<>(self: & Self, _: tendermint_proto::v0_38::abci::RequestApplySnapshotChunk) -> troupe_node::Outcome<tendermint_proto::v0_38::abci::ResponseApplySnapshotChunk> { loop {} } } };
const _: () = { fn f<>(v: troupe_node::ApplicationError<>) -> std::boxed::Box<dyn std::error::Error + std::marker::Send + std::marker::Sync> { v } };
const _: () = { fn f<T: ,>(v: troupe_node::Outcome<T>) -> std::result::Result<T, troupe_node::ApplicationError> { v } };
const _: () = { fn f<>(a0: std::vec::Vec<bytes::Bytes>, a1: i64) -> std::vec::Vec<bytes::Bytes> { troupe_node::txs_that_fit::<>(a0, a1) } };
const _: () = { const _: & str = troupe_node::messages::ABCI_VERSION; };
const _: () = { const _: & str = troupe_node::messages::COMETBFT_VERSION; };
const _: () = { const _: u64 = troupe_node::messages::P2P_PROTOCOL; };
const _: () = { fn f<>(v: &mut troupe_node::messages::abci::Abci<>) { match *v { troupe_node::messages::abci::Abci { consensus: ref mut f_consensus, mempool: ref mut f_mempool, query: ref mut f_query, snapshot: ref mut f_snapshot, .. } => { let _: *mut troupe_node::messages::abci::AbciConnection = f_consensus; let _: *mut troupe_node::messages::abci::AbciConnection = f_mempool; let _: *mut troupe_node::messages::abci::AbciConnection = f_query; let _: *mut troupe_node::messages::abci::AbciConnection = f_snapshot;  } } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::abci::Abci>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::abci::Abci>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::abci::Abci>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::abci::Abci>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::abci::Abci>() } };
const _: () = { fn g< It: ?Sized + std::default::Default>() {} fn f<>() { g::< troupe_node::messages::abci::Abci>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::abci::AbciConnection<>) { match *v { troupe_node::messages::abci::AbciConnection { .. } => {  } } } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::abci::AbciConnection) -> &'this troupe_node::runtime::Mailbox<troupe_node::messages::abci::AbciMessage> { <troupe_node::messages::abci::AbciConnection>::mailbox::<>(a0) } };
const _: () = { fn f<'this, R: troupe_node::messages::abci::Request,>(a0: &'this troupe_node::messages::abci::AbciConnection, a1: std::time::Duration, a2: R) -> (impl troupe_node::messages::Answer<<R as troupe_node::messages::abci::Request>::Response> + use<R>) { <troupe_node::messages::abci::AbciConnection>::call::<R>(a0, a1, a2) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::abci::AbciConnection, a1: std::time::Duration) -> (impl troupe_node::messages::Answer<tendermint_proto::v0_38::abci::ResponseInfo> + use<>) { <troupe_node::messages::abci::AbciConnection>::info::<>(a0, a1) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::abci::AbciConnection, a1: std::time::Duration, a2: std::vec::Vec<bytes::Bytes>, a3: tendermint_proto::v0_38::abci::CheckTxType) -> (impl troupe_node::messages::Answer<std::vec::Vec<tendermint_proto::v0_38::abci::ResponseCheckTx>> + use<>) { <troupe_node::messages::abci::AbciConnection>::check_txs::<>(a0, a1, a2, a3) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::abci::AbciConnection>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::abci::AbciConnection>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::abci::AbciConnection>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::abci::AbciConnection>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::abci::AbciConnection>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::abci::AbciMessage<>) { match *v { 
    troupe_node::messages::abci::AbciMessage::Call { request: ref mut f_request, reply: ref mut f_reply, .. } => { let _: *mut std::boxed::Box<tendermint_proto::v0_38::abci::request::Value> = f_request; let _: *mut troupe_node::runtime::Reply<tendermint_proto::v0_38::abci::response::Value> = f_reply;  }
    troupe_node::messages::abci::AbciMessage::CheckTxs { txs: ref mut f_txs, kind: ref mut f_kind, reply: ref mut f_reply, .. } => { let _: *mut std::vec::Vec<bytes::Bytes> = f_txs; let _: *mut tendermint_proto::v0_38::abci::CheckTxType = f_kind; let _: *mut troupe_node::runtime::Reply<std::vec::Vec<tendermint_proto::v0_38::abci::ResponseCheckTx>> = f_reply;  }
    _ => {} } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::abci::AbciMessage>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::abci::AbciMessage>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::abci::AbciMessage>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::abci::AbciMessage>() } };
const _: () = { fn g< It: ?Sized + actix::Message<Result = (),>>() {} fn f<>() { g::< troupe_node::messages::abci::AbciMessage>() } };
const _: () = { fn g< It: ?Sized + troupe_node::runtime::Message>() {} fn f<>() { g::< troupe_node::messages::abci::AbciMessage>() } };
const _: () = { struct P<X>(X); impl< X: troupe_node::messages::abci::Request<>> troupe_node::messages::abci::Request<> for P<X> where Self: 'static { 
    type Response = X::Response;
    fn wrap<>(self: Self) -> tendermint_proto::v0_38::abci::request::Value { loop {} }
    fn answer<>(_: tendermint_proto::v0_38::abci::response::Value) -> std::option::Option<<Self as troupe_node::messages::abci::Request>::Response> { loop {} } } };
const _: () = { struct P<X>(X); impl< X: troupe_node::messages::abci::Request<>> troupe_node::messages::abci::Request<> for P<X> where Self: 'static { 
    type Response = X::Response;
    fn wrap<>(self: Self) -> tendermint_proto::v0_38::abci::request::Value { loop {} }
    fn answer<>(_: tendermint_proto::v0_38::abci::response::Value) -> std::option::Option<<Self as troupe_node::messages::abci::Request>::Response> { loop {} } } };
const _: () = { fn g< It: ?Sized + troupe_node::messages::abci::Request<Response = tendermint_proto::v0_38::abci::ResponseEcho,>>() {} fn f<>() { g::< tendermint_proto::v0_38::abci::RequestEcho>() } };
const _: () = { fn g< It: ?Sized + troupe_node::messages::abci::Request<Response = tendermint_proto::v0_38::abci::ResponseFlush,>>() {} fn f<>() { g::< tendermint_proto::v0_38::abci::RequestFlush>() } };
const _: () = { fn g< It: ?Sized + troupe_node::messages::abci::Request<Response = tendermint_proto::v0_38::abci::ResponseInfo,>>() {} fn f<>() { g::< tendermint_proto::v0_38::abci::RequestInfo>() } };
const _: () = { fn g< It: ?Sized + troupe_node::messages::abci::Request<Response = tendermint_proto::v0_38::abci::ResponseInitChain,>>() {} fn f<>() { g::< tendermint_proto::v0_38::abci::RequestInitChain>() } };
const _: () = { fn g< It: ?Sized + troupe_node::messages::abci::Request<Response = tendermint_proto::v0_38::abci::ResponseQuery,>>() {} fn f<>() { g::< tendermint_proto::v0_38::abci::RequestQuery>() } };
const _: () = { fn g< It: ?Sized + troupe_node::messages::abci::Request<Response = tendermint_proto::v0_38::abci::ResponseCheckTx,>>() {} fn f<>() { g::< tendermint_proto::v0_38::abci::RequestCheckTx>() } };
const _: () = { fn g< It: ?Sized + troupe_node::messages::abci::Request<Response = tendermint_proto::v0_38::abci::ResponseCommit,>>() {} fn f<>() { g::< tendermint_proto::v0_38::abci::RequestCommit>() } };
const _: () = { fn g< It: ?Sized + troupe_node::messages::abci::Request<Response = tendermint_proto::v0_38::abci::ResponseListSnapshots,>>() {} fn f<>() { g::< tendermint_proto::v0_38::abci::RequestListSnapshots>() } };
const _: () = { fn g< It: ?Sized + troupe_node::messages::abci::Request<Response = tendermint_proto::v0_38::abci::ResponseOfferSnapshot,>>() {} fn f<>() { g::< tendermint_proto::v0_38::abci::RequestOfferSnapshot>() } };
const _: () = { fn g< It: ?Sized + troupe_node::messages::abci::Request<Response = tendermint_proto::v0_38::abci::ResponseLoadSnapshotChunk,>>() {} fn f<>() { g::< tendermint_proto::v0_38::abci::RequestLoadSnapshotChunk>() } };
const _: () = { fn g< It: ?Sized + troupe_node::messages::abci::Request<Response = tendermint_proto::v0_38::abci::ResponseApplySnapshotChunk,>>() {} fn f<>() { g::< tendermint_proto::v0_38::abci::RequestApplySnapshotChunk>() } };
const _: () = { fn g< It: ?Sized + troupe_node::messages::abci::Request<Response = tendermint_proto::v0_38::abci::ResponsePrepareProposal,>>() {} fn f<>() { g::< tendermint_proto::v0_38::abci::RequestPrepareProposal>() } };
const _: () = { fn g< It: ?Sized + troupe_node::messages::abci::Request<Response = tendermint_proto::v0_38::abci::ResponseProcessProposal,>>() {} fn f<>() { g::< tendermint_proto::v0_38::abci::RequestProcessProposal>() } };
const _: () = { fn g< It: ?Sized + troupe_node::messages::abci::Request<Response = tendermint_proto::v0_38::abci::ResponseExtendVote,>>() {} fn f<>() { g::< tendermint_proto::v0_38::abci::RequestExtendVote>() } };
const _: () = { fn g< It: ?Sized + troupe_node::messages::abci::Request<Response = tendermint_proto::v0_38::abci::ResponseVerifyVoteExtension,>>() {} fn f<>() { g::< tendermint_proto::v0_38::abci::RequestVerifyVoteExtension>() } };
const _: () = { fn g< It: ?Sized + troupe_node::messages::abci::Request<Response = tendermint_proto::v0_38::abci::ResponseFinalizeBlock,>>() {} fn f<>() { g::< tendermint_proto::v0_38::abci::RequestFinalizeBlock>() } };
const _: () = { fn f<>(a0: & tendermint_proto::v0_38::abci::response::Value) -> &'static str { troupe_node::messages::abci::answered_method::<>(a0) } };
const _: () = { fn f<>(a0: & tendermint_proto::v0_38::abci::request::Value) -> std::option::Option<i64> { troupe_node::messages::abci::block_height::<>(a0) } };
const _: () = { fn f<>(a0: & tendermint_proto::v0_38::abci::request::Value) -> &'static str { troupe_node::messages::abci::method::<>(a0) } };
const _: () = { fn f<>(v: &mut troupe_node::messages::block_pool::BlockPool<>) { match *v { troupe_node::messages::block_pool::BlockPool { .. } => {  } } } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::block_pool::BlockPool) -> &'this troupe_node::runtime::Mailbox<troupe_node::messages::block_pool::BlockPoolMessage> { <troupe_node::messages::block_pool::BlockPool>::mailbox::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::block_pool::BlockPool, a1: std::time::Duration) -> (impl troupe_node::messages::Answer<bool> + use<>) { <troupe_node::messages::block_pool::BlockPool>::is_syncing::<>(a0, a1) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::block_pool::BlockPool>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::block_pool::BlockPool>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::block_pool::BlockPool>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::block_pool::BlockPool>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::block_pool::BlockPool>() } };
const _: () = { fn g< It: ?Sized + std::default::Default>() {} fn f<>() { g::< troupe_node::messages::block_pool::BlockPool>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::block_pool::BlockPoolMessage<>) { match *v { 
    troupe_node::messages::block_pool::BlockPoolMessage::IsSyncing { reply: ref mut f_reply, .. } => { let _: *mut troupe_node::runtime::Reply<bool> = f_reply;  }
    troupe_node::messages::block_pool::BlockPoolMessage::Peer { 0: ref mut f_0,  } => { let _: *mut troupe_node::messages::peer::PeerEvent = f_0;  }
    _ => {} } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::block_pool::BlockPoolMessage>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::block_pool::BlockPoolMessage>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::block_pool::BlockPoolMessage>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::block_pool::BlockPoolMessage>() } };
const _: () = { fn g< It: ?Sized + std::convert::From<troupe_node::messages::peer::PeerEvent>>() {} fn f<>() { g::< troupe_node::messages::block_pool::BlockPoolMessage>() } };
const _: () = { fn g< It: ?Sized + troupe_node::runtime::Message>() {} fn f<>() { g::< troupe_node::messages::block_pool::BlockPoolMessage>() } };
const _: () = { fn g< It: ?Sized + actix::Message<Result = (),>>() {} fn f<>() { g::< troupe_node::messages::block_pool::BlockPoolMessage>() } };
const _: () = { fn f<>(v: troupe_node::messages::chain::Height<>) -> u64 { v } };
const _: () = { fn f<>(v: &mut troupe_node::messages::chain::Invalid<>) { match *v { troupe_node::messages::chain::Invalid { .. } => {  } } } };
const _: () = { fn f<>(a0: impl std::convert::Into<std::string::String>) -> troupe_node::messages::chain::Invalid { <troupe_node::messages::chain::Invalid>::new::<>(a0) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::chain::Invalid>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::chain::Invalid>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::chain::Invalid>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::chain::Invalid>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::chain::Invalid>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::chain::Invalid>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::chain::Invalid>() } };
const _: () = { fn g< It: ?Sized + std::error::Error>() {} fn f<>() { g::< troupe_node::messages::chain::Invalid>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Display>() {} fn f<>() { g::< troupe_node::messages::chain::Invalid>() } };
const _: () = { fn g< It: ?Sized + std::convert::From<prost::DecodeError>>() {} fn f<>() { g::< troupe_node::messages::chain::Invalid>() } };
const _: () = { fn f<>(v: troupe_node::messages::chain::Round<>) -> u32 { v } };
const _: () = { fn f<>(v: &mut troupe_node::messages::chain::Block<>) { match *v { troupe_node::messages::chain::Block { .. } => {  } } } };
const _: () = { fn f<>(a0: troupe_node::messages::chain::Header, a1: std::vec::Vec<troupe_node::messages::chain::Tx>, a2: std::vec::Vec<troupe_node::messages::chain::Evidence>, a3: std::option::Option<troupe_node::messages::chain::Commit>) -> troupe_node::messages::chain::Block { <troupe_node::messages::chain::Block>::new::<>(a0, a1, a2, a3) } };
const _: () = { fn f<>(a0: bytes::Bytes) -> std::result::Result<troupe_node::messages::chain::Block, troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::Block>::decode::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Block) -> bytes::Bytes { <troupe_node::messages::chain::Block>::shell::<>(a0) } };
const _: () = { fn f<>(a0: & bytes::Bytes, a1: std::vec::Vec<troupe_node::messages::chain::Tx>) -> std::result::Result<troupe_node::messages::chain::Block, troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::Block>::from_shell::<>(a0, a1) } };
const _: () = { fn f<>(a0: & [u8]) -> std::result::Result<std::option::Option<troupe_node::messages::chain::Commit>, troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::Block>::last_commit_in::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Block) -> bool { <troupe_node::messages::chain::Block>::is_canonical::<>(a0) } };
const _: () = { fn f<>(a0: std::option::Option<& troupe_node::messages::chain::Commit>) -> tendermint_proto::v0_38::types::Commit { <troupe_node::messages::chain::Block>::commit_to_proto::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Block) -> troupe_node::messages::chain::BlockId { <troupe_node::messages::chain::Block>::id::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Block) -> troupe_node::messages::chain::Height { <troupe_node::messages::chain::Block>::height::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Block) -> &'this troupe_node::messages::chain::Header { <troupe_node::messages::chain::Block>::header::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Block) -> &'this [troupe_node::messages::chain::Tx] { <troupe_node::messages::chain::Block>::txs::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Block) -> std::vec::Vec<bytes::Bytes> { <troupe_node::messages::chain::Block>::tx_bodies::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Block) -> &'this [troupe_node::messages::chain::Evidence] { <troupe_node::messages::chain::Block>::evidence::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Block) -> std::option::Option<&'this troupe_node::messages::chain::Commit> { <troupe_node::messages::chain::Block>::last_commit::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Block) -> &'this bytes::Bytes { <troupe_node::messages::chain::Block>::encoded::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Block, a1: u32) -> std::option::Option<troupe_node::messages::chain::Part> { <troupe_node::messages::chain::Block>::part::<>(a0, a1) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Block) -> troupe_node::messages::chain::BlockMeta { <troupe_node::messages::chain::Block>::meta::<>(a0) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::chain::Block>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::chain::Block>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::chain::Block>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::chain::Block>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::chain::Block>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::chain::BlockMeta<>) { match *v { troupe_node::messages::chain::BlockMeta { id: ref mut f_id, header: ref mut f_header, size: ref mut f_size, tx_count: ref mut f_tx_count, .. } => { let _: *mut troupe_node::messages::chain::BlockId = f_id; let _: *mut troupe_node::messages::chain::Header = f_header; let _: *mut usize = f_size; let _: *mut usize = f_tx_count;  } } } };
const _: () = { fn f<>(a0: tendermint_proto::v0_38::types::BlockMeta) -> std::result::Result<troupe_node::messages::chain::BlockMeta, troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::BlockMeta>::from_proto::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::BlockMeta) -> tendermint_proto::v0_38::types::BlockMeta { <troupe_node::messages::chain::BlockMeta>::to_proto::<>(a0) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::chain::BlockMeta>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::chain::BlockMeta>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::chain::BlockMeta>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::chain::BlockMeta>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::chain::BlockMeta>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::chain::BlockMeta>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::chain::BlockMeta>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::chain::SealedBlock<>) { match *v { troupe_node::messages::chain::SealedBlock { id: ref mut f_id, header: ref mut f_header, last_commit: ref mut f_last_commit, .. } => { let _: *mut troupe_node::messages::chain::BlockId = f_id; let _: *mut troupe_node::messages::chain::Header = f_header; let _: *mut std::option::Option<std::sync::Arc<troupe_node::messages::chain::Commit>> = f_last_commit;  } } } };
const _: () = { fn f<>(a0: bytes::Bytes) -> std::result::Result<troupe_node::messages::chain::SealedBlock, troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::SealedBlock>::new::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::SealedBlock) -> std::result::Result<troupe_node::messages::chain::Block, troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::SealedBlock>::open::<>(a0) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::chain::SealedBlock>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::chain::SealedBlock>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::chain::SealedBlock>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::chain::SealedBlock>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::chain::SealedBlock>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::chain::TimeRule<>) { match *v { 
    troupe_node::messages::chain::TimeRule::V0_38_26 {  } => {  }
    troupe_node::messages::chain::TimeRule::V0_38_27 {  } => {  }
    troupe_node::messages::chain::TimeRule::V0_40 {  } => {  }
    _ => {} } } };
const _: () = { const _: & [troupe_node::messages::chain::TimeRule] = <troupe_node::messages::chain::TimeRule>::ALL; };
const _: () = { fn f<>(a0: troupe_node::messages::chain::TimeRule) -> &'static str { <troupe_node::messages::chain::TimeRule>::name::<>(a0) } };
const _: () = { fn f<>(a0: troupe_node::messages::chain::TimeRule, a1: & troupe_node::messages::chain::Commit, a2: & troupe_node::messages::chain::ValidatorSet) -> troupe_node::messages::chain::Timestamp { <troupe_node::messages::chain::TimeRule>::median::<>(a0, a1, a2) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::chain::TimeRule>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::chain::TimeRule>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::chain::TimeRule>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::chain::TimeRule>() } };
const _: () = { fn g< It: ?Sized + std::marker::Copy>() {} fn f<>() { g::< troupe_node::messages::chain::TimeRule>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::chain::TimeRule>() } };
const _: () = { fn g< It: ?Sized + std::default::Default>() {} fn f<>() { g::< troupe_node::messages::chain::TimeRule>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::chain::TimeRule>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::chain::TimeRule>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Display>() {} fn f<>() { g::< troupe_node::messages::chain::TimeRule>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::chain::TimeRules<>) { match *v { troupe_node::messages::chain::TimeRules { .. } => {  } } } };
const _: () = { fn f<>(a0: troupe_node::messages::chain::TimeRule, a1: std::vec::Vec<(troupe_node::messages::chain::Height,troupe_node::messages::chain::TimeRule,)>) -> troupe_node::messages::chain::TimeRules { <troupe_node::messages::chain::TimeRules>::new::<>(a0, a1) } };
const _: () = { fn f<>(a0: troupe_node::messages::chain::TimeRules, a1: std::option::Option<troupe_node::messages::chain::ProposerTime>) -> troupe_node::messages::chain::TimeRules { <troupe_node::messages::chain::TimeRules>::until::<>(a0, a1) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::TimeRules, a1: troupe_node::messages::chain::Height) -> bool { <troupe_node::messages::chain::TimeRules>::is_proposer_based::<>(a0, a1) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::TimeRules, a1: troupe_node::messages::chain::Height) -> troupe_node::messages::chain::TimeRule { <troupe_node::messages::chain::TimeRules>::at::<>(a0, a1) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::chain::TimeRules>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::chain::TimeRules>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::chain::TimeRules>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::chain::TimeRules>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::chain::TimeRules>() } };
const _: () = { fn g< It: ?Sized + std::default::Default>() {} fn f<>() { g::< troupe_node::messages::chain::TimeRules>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::chain::Commit<>) { match *v { troupe_node::messages::chain::Commit { height: ref mut f_height, round: ref mut f_round, block_id: ref mut f_block_id, signatures: ref mut f_signatures, .. } => { let _: *mut troupe_node::messages::chain::Height = f_height; let _: *mut troupe_node::messages::chain::Round = f_round; let _: *mut troupe_node::messages::chain::BlockId = f_block_id; let _: *mut std::vec::Vec<std::option::Option<troupe_node::messages::chain::CommitSig>> = f_signatures;  } } } };
const _: () = { fn f<'a: ,>(a0: troupe_node::messages::chain::Height, a1: troupe_node::messages::chain::Round, a2: troupe_node::messages::chain::BlockId, a3: impl std::iter::IntoIterator<Item = std::option::Option<&'a troupe_node::messages::chain::Vote>>) -> troupe_node::messages::chain::Commit { <troupe_node::messages::chain::Commit>::from_votes::<>(a0, a1, a2, a3) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Commit, a1: usize) -> std::option::Option<troupe_node::messages::chain::Vote> { <troupe_node::messages::chain::Commit>::vote::<>(a0, a1) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Commit) -> troupe_node::messages::chain::Hash { <troupe_node::messages::chain::Commit>::hash::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Commit, a1: bool) -> std::result::Result<(), troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::Commit>::check_extensions::<>(a0, a1) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Commit, a1: & str, a2: & troupe_node::messages::chain::ValidatorSet, a3: std::option::Option<& troupe_node::messages::chain::Commit>) -> std::result::Result<(), troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::Commit>::verify::<>(a0, a1, a2, a3) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Commit, a1: & str, a2: & troupe_node::messages::chain::ValidatorSet, a3: std::option::Option<& troupe_node::messages::chain::Commit>, a4: & mut troupe_node::messages::chain::SignatureBatch) -> std::result::Result<(), troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::Commit>::add_to_batch::<>(a0, a1, a2, a3, a4) } };
const _: () = { fn f<>(a0: bytes::Bytes) -> std::result::Result<std::option::Option<troupe_node::messages::chain::Commit>, troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::Commit>::decode::<>(a0) } };
const _: () = { fn f<>(a0: tendermint_proto::v0_38::types::Commit) -> std::result::Result<troupe_node::messages::chain::Commit, troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::Commit>::from_proto::<>(a0) } };
const _: () = { fn f<>(a0: tendermint_proto::v0_38::types::ExtendedCommit) -> std::result::Result<troupe_node::messages::chain::Commit, troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::Commit>::from_extended_proto::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Commit) -> tendermint_proto::v0_38::types::Commit { <troupe_node::messages::chain::Commit>::to_proto::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Commit) -> tendermint_proto::v0_38::types::ExtendedCommit { <troupe_node::messages::chain::Commit>::to_extended_proto::<>(a0) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::chain::Commit>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::chain::Commit>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::chain::Commit>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::chain::Commit>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::chain::Commit>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::chain::Commit>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::chain::Commit>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::chain::CommitSig<>) { match *v { troupe_node::messages::chain::CommitSig { for_block: ref mut f_for_block, validator_address: ref mut f_validator_address, timestamp: ref mut f_timestamp, signature: ref mut f_signature, extension: ref mut f_extension, .. } => { let _: *mut bool = f_for_block; let _: *mut troupe_node::messages::chain::Address = f_validator_address; let _: *mut troupe_node::messages::chain::Timestamp = f_timestamp; let _: *mut bytes::Bytes = f_signature; let _: *mut std::option::Option<troupe_node::messages::chain::Extension> = f_extension;  } } } };
const _: () = { fn f<>(a0: std::option::Option<& troupe_node::messages::chain::CommitSig>) -> tendermint_proto::v0_38::types::BlockIdFlag { <troupe_node::messages::chain::CommitSig>::flag::<>(a0) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::chain::CommitSig>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::chain::CommitSig>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::chain::CommitSig>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::chain::CommitSig>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::chain::CommitSig>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::chain::CommitSig>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::chain::CommitSig>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::chain::DuplicateVote<>) { match *v { troupe_node::messages::chain::DuplicateVote { vote_a: ref mut f_vote_a, vote_b: ref mut f_vote_b, total_voting_power: ref mut f_total_voting_power, validator_power: ref mut f_validator_power, timestamp: ref mut f_timestamp, .. } => { let _: *mut troupe_node::messages::chain::Vote = f_vote_a; let _: *mut troupe_node::messages::chain::Vote = f_vote_b; let _: *mut i64 = f_total_voting_power; let _: *mut i64 = f_validator_power; let _: *mut troupe_node::messages::chain::Timestamp = f_timestamp;  } } } };
const _: () = { fn f<>(a0: troupe_node::messages::chain::Vote, a1: troupe_node::messages::chain::Vote, a2: & troupe_node::messages::chain::ValidatorSet, a3: troupe_node::messages::chain::Timestamp) -> std::result::Result<troupe_node::messages::chain::DuplicateVote, troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::DuplicateVote>::new::<>(a0, a1, a2, a3) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::chain::DuplicateVote>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::chain::DuplicateVote>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::chain::DuplicateVote>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::chain::DuplicateVote>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::chain::DuplicateVote>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::chain::DuplicateVote>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::chain::DuplicateVote>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::chain::Evidence<>) { match *v { 
    troupe_node::messages::chain::Evidence::DuplicateVote { 0: ref mut f_0,  } => { let _: *mut std::boxed::Box<troupe_node::messages::chain::DuplicateVote> = f_0;  }
    troupe_node::messages::chain::Evidence::LightClientAttack { 0: ref mut f_0,  } => { let _: *mut std::boxed::Box<troupe_node::messages::chain::LightClientAttack> = f_0;  }
    _ => {} } } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Evidence) -> troupe_node::messages::chain::Height { <troupe_node::messages::chain::Evidence>::height::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Evidence) -> troupe_node::messages::chain::Timestamp { <troupe_node::messages::chain::Evidence>::time::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Evidence) -> troupe_node::messages::chain::Hash { <troupe_node::messages::chain::Evidence>::hash::<>(a0) } };
const _: () = { fn f<>(a0: & [troupe_node::messages::chain::Evidence]) -> troupe_node::messages::chain::Hash { <troupe_node::messages::chain::Evidence>::root::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Evidence) -> usize { <troupe_node::messages::chain::Evidence>::framed_size::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Evidence) -> std::vec::Vec<tendermint_proto::v0_38::abci::Misbehavior> { <troupe_node::messages::chain::Evidence>::misbehavior::<>(a0) } };
const _: () = { fn f<>(a0: & [u8]) -> std::result::Result<std::vec::Vec<troupe_node::messages::chain::Evidence>, troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::Evidence>::decode_list::<>(a0) } };
const _: () = { fn f<>(a0: tendermint_proto::v0_38::types::Evidence) -> std::result::Result<troupe_node::messages::chain::Evidence, troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::Evidence>::from_proto::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Evidence) -> tendermint_proto::v0_38::types::Evidence { <troupe_node::messages::chain::Evidence>::to_proto::<>(a0) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::chain::Evidence>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::chain::Evidence>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::chain::Evidence>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::chain::Evidence>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::chain::Evidence>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::chain::Evidence>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::chain::LightClientAttack<>) { match *v { troupe_node::messages::chain::LightClientAttack { .. } => {  } } } };
const _: () = { fn f<>(a0: & troupe_node::messages::chain::light::LightBlock, a1: & troupe_node::messages::chain::light::LightBlock, a2: & troupe_node::messages::chain::light::LightBlock) -> std::result::Result<troupe_node::messages::chain::LightClientAttack, troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::LightClientAttack>::new::<>(a0, a1, a2) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::LightClientAttack) -> troupe_node::messages::chain::Height { <troupe_node::messages::chain::LightClientAttack>::conflicting_height::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::LightClientAttack, a1: & troupe_node::messages::chain::ValidatorSet, a2: & troupe_node::messages::chain::Header, a3: & troupe_node::messages::chain::Commit) -> std::result::Result<std::vec::Vec<troupe_node::messages::chain::Validator>, troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::LightClientAttack>::verify::<>(a0, a1, a2, a3) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::LightClientAttack, a1: & [troupe_node::messages::chain::Validator]) -> bool { <troupe_node::messages::chain::LightClientAttack>::accuses::<>(a0, a1) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::LightClientAttack, a1: & [troupe_node::messages::chain::Validator]) -> std::result::Result<troupe_node::messages::chain::LightClientAttack, troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::LightClientAttack>::accusing::<>(a0, a1) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::LightClientAttack) -> &'this tendermint_proto::v0_38::types::LightClientAttackEvidence { <troupe_node::messages::chain::LightClientAttack>::as_proto::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::LightClientAttack) -> std::result::Result<std::vec::Vec<troupe_node::messages::chain::Validator>, troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::LightClientAttack>::accused::<>(a0) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::chain::LightClientAttack>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::chain::LightClientAttack>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::chain::LightClientAttack>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::chain::LightClientAttack>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::chain::LightClientAttack>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::chain::LightClientAttack>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::chain::Genesis<>) { match *v { troupe_node::messages::chain::Genesis { time: ref mut f_time, chain_id: ref mut f_chain_id, initial_height: ref mut f_initial_height, params: ref mut f_params, proposer_time: ref mut f_proposer_time, validators: ref mut f_validators, app_hash: ref mut f_app_hash, app_state: ref mut f_app_state, .. } => { let _: *mut troupe_node::messages::chain::Timestamp = f_time; let _: *mut std::string::String = f_chain_id; let _: *mut troupe_node::messages::chain::Height = f_initial_height; let _: *mut troupe_node::messages::chain::Params = f_params; let _: *mut std::option::Option<troupe_node::messages::chain::ProposerTime> = f_proposer_time; let _: *mut std::vec::Vec<troupe_node::messages::chain::GenesisValidator> = f_validators; let _: *mut bytes::Bytes = f_app_hash; let _: *mut bytes::Bytes = f_app_state;  } } } };
const _: () = { fn f<>(a0: impl std::convert::Into<std::string::String>, a1: troupe_node::messages::chain::Timestamp, a2: std::vec::Vec<troupe_node::messages::chain::GenesisValidator>) -> troupe_node::messages::chain::Genesis { <troupe_node::messages::chain::Genesis>::new::<>(a0, a1, a2) } };
const _: () = { fn f<>(a0: std::string::String) -> std::result::Result<troupe_node::messages::chain::Genesis, troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::Genesis>::parse::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Genesis) -> std::result::Result<std::option::Option<troupe_node::messages::chain::ValidatorSet>, troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::Genesis>::validator_set::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Genesis) -> std::string::String { <troupe_node::messages::chain::Genesis>::to_json::<>(a0) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::chain::Genesis>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::chain::Genesis>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::chain::Genesis>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::chain::Genesis>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::chain::Genesis>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::chain::Genesis>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::chain::Genesis>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::chain::GenesisValidator<>) { match *v { troupe_node::messages::chain::GenesisValidator { validator: ref mut f_validator, name: ref mut f_name, .. } => { let _: *mut troupe_node::messages::chain::Validator = f_validator; let _: *mut std::string::String = f_name;  } } } };
const _: () = { fn f<>(a0: troupe_node::messages::chain::PublicKey, a1: u64, a2: impl std::convert::Into<std::string::String>) -> troupe_node::messages::chain::GenesisValidator { <troupe_node::messages::chain::GenesisValidator>::new::<>(a0, a1, a2) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::chain::GenesisValidator>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::chain::GenesisValidator>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::chain::GenesisValidator>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::chain::GenesisValidator>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::chain::GenesisValidator>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::chain::GenesisValidator>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::chain::GenesisValidator>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::chain::Address<>) { match *v { troupe_node::messages::chain::Address { 0: ref mut f_0,  } => { let _: *mut [u8; 20] = f_0;  } } } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Address) -> std::vec::Vec<u8> { <troupe_node::messages::chain::Address>::to_vec::<>(a0) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::chain::Address>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::chain::Address>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::chain::Address>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::chain::Address>() } };
const _: () = { fn g< It: ?Sized + std::marker::Copy>() {} fn f<>() { g::< troupe_node::messages::chain::Address>() } };
const _: () = { fn g< It: ?Sized + std::default::Default>() {} fn f<>() { g::< troupe_node::messages::chain::Address>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::chain::Address>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::chain::Address>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialOrd>() {} fn f<>() { g::< troupe_node::messages::chain::Address>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Ord>() {} fn f<>() { g::< troupe_node::messages::chain::Address>() } };
const _: () = { fn g< It: ?Sized + std::hash::Hash>() {} fn f<>() { g::< troupe_node::messages::chain::Address>() } };
const _: () = { fn g< It: ?Sized + std::convert::AsRef<[u8]>>() {} fn f<>() { g::< troupe_node::messages::chain::Address>() } };
const _: () = { fn g< It: ?Sized + std::convert::From<troupe_node::messages::chain::Address>>() {} fn f<>() { g::< bytes::Bytes>() } };
const _: () = { fn g< It: ?Sized + std::convert::TryFrom<&'static [u8], Error = troupe_node::messages::chain::Invalid,>>() {} fn f<>() { g::< troupe_node::messages::chain::Address>() } };
const _: () = { fn g< It: ?Sized + std::str::FromStr<Err = troupe_node::messages::chain::Invalid,>>() {} fn f<>() { g::< troupe_node::messages::chain::Address>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Display>() {} fn f<>() { g::< troupe_node::messages::chain::Address>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::chain::Address>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::chain::Hash<>) { match *v { troupe_node::messages::chain::Hash { 0: ref mut f_0,  } => { let _: *mut [u8; 32] = f_0;  } } } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Hash) -> std::vec::Vec<u8> { <troupe_node::messages::chain::Hash>::to_vec::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Hash) -> u64 { <troupe_node::messages::chain::Hash>::subject::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Hash) -> troupe_node::messages::chain::TxKey { <troupe_node::messages::chain::Hash>::key::<>(a0) } };
const _: () = { fn f<>(a0: & [u8]) -> troupe_node::messages::chain::Hash { <troupe_node::messages::chain::Hash>::of::<>(a0) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::chain::Hash>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::chain::Hash>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::chain::Hash>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::chain::Hash>() } };
const _: () = { fn g< It: ?Sized + std::marker::Copy>() {} fn f<>() { g::< troupe_node::messages::chain::Hash>() } };
const _: () = { fn g< It: ?Sized + std::default::Default>() {} fn f<>() { g::< troupe_node::messages::chain::Hash>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::chain::Hash>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::chain::Hash>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialOrd>() {} fn f<>() { g::< troupe_node::messages::chain::Hash>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Ord>() {} fn f<>() { g::< troupe_node::messages::chain::Hash>() } };
const _: () = { fn g< It: ?Sized + std::hash::Hash>() {} fn f<>() { g::< troupe_node::messages::chain::Hash>() } };
const _: () = { fn g< It: ?Sized + std::convert::AsRef<[u8]>>() {} fn f<>() { g::< troupe_node::messages::chain::Hash>() } };
const _: () = { fn g< It: ?Sized + std::convert::From<troupe_node::messages::chain::Hash>>() {} fn f<>() { g::< bytes::Bytes>() } };
const _: () = { fn g< It: ?Sized + std::convert::TryFrom<&'static [u8], Error = troupe_node::messages::chain::Invalid,>>() {} fn f<>() { g::< troupe_node::messages::chain::Hash>() } };
const _: () = { fn g< It: ?Sized + std::str::FromStr<Err = troupe_node::messages::chain::Invalid,>>() {} fn f<>() { g::< troupe_node::messages::chain::Hash>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Display>() {} fn f<>() { g::< troupe_node::messages::chain::Hash>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::chain::Hash>() } };
const _: () = { fn f<>(v: troupe_node::messages::chain::TxKey<>) -> [u8; 16] { v } };
const _: () = { const _: u64 = troupe_node::messages::chain::BLOCK_PROTOCOL; };
const _: () = { fn f<>(v: &mut troupe_node::messages::chain::BlockId<>) { match *v { troupe_node::messages::chain::BlockId { hash: ref mut f_hash, parts: ref mut f_parts, .. } => { let _: *mut troupe_node::messages::chain::Hash = f_hash; let _: *mut troupe_node::messages::chain::PartSetHeader = f_parts;  } } } };
const _: () = { fn f<>(a0: troupe_node::messages::chain::Hash, a1: troupe_node::messages::chain::PartSetHeader) -> troupe_node::messages::chain::BlockId { <troupe_node::messages::chain::BlockId>::new::<>(a0, a1) } };
const _: () = { fn f<>(a0: std::option::Option<& tendermint_proto::v0_38::types::BlockId>) -> std::result::Result<std::option::Option<troupe_node::messages::chain::BlockId>, troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::BlockId>::from_proto::<>(a0) } };
const _: () = { fn f<>(a0: std::option::Option<troupe_node::messages::chain::BlockId>) -> tendermint_proto::v0_38::types::BlockId { <troupe_node::messages::chain::BlockId>::to_proto::<>(a0) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::chain::BlockId>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::chain::BlockId>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::chain::BlockId>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::chain::BlockId>() } };
const _: () = { fn g< It: ?Sized + std::marker::Copy>() {} fn f<>() { g::< troupe_node::messages::chain::BlockId>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::chain::BlockId>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::chain::BlockId>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::chain::BlockId>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialOrd>() {} fn f<>() { g::< troupe_node::messages::chain::BlockId>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Ord>() {} fn f<>() { g::< troupe_node::messages::chain::BlockId>() } };
const _: () = { fn g< It: ?Sized + std::hash::Hash>() {} fn f<>() { g::< troupe_node::messages::chain::BlockId>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Display>() {} fn f<>() { g::< troupe_node::messages::chain::BlockId>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::chain::Header<>) { match *v { troupe_node::messages::chain::Header { app_version: ref mut f_app_version, chain_id: ref mut f_chain_id, height: ref mut f_height, time: ref mut f_time, last_block_id: ref mut f_last_block_id, last_commit_hash: ref mut f_last_commit_hash, data_hash: ref mut f_data_hash, validators_hash: ref mut f_validators_hash, next_validators_hash: ref mut f_next_validators_hash, consensus_hash: ref mut f_consensus_hash, app_hash: ref mut f_app_hash, last_results_hash: ref mut f_last_results_hash, evidence_hash: ref mut f_evidence_hash, proposer_address: ref mut f_proposer_address, .. } => { let _: *mut u64 = f_app_version; let _: *mut std::string::String = f_chain_id; let _: *mut troupe_node::messages::chain::Height = f_height; let _: *mut troupe_node::messages::chain::Timestamp = f_time; let _: *mut std::option::Option<troupe_node::messages::chain::BlockId> = f_last_block_id; let _: *mut troupe_node::messages::chain::Hash = f_last_commit_hash; let _: *mut troupe_node::messages::chain::Hash = f_data_hash; let _: *mut troupe_node::messages::chain::Hash = f_validators_hash; let _: *mut troupe_node::messages::chain::Hash = f_next_validators_hash; let _: *mut troupe_node::messages::chain::Hash = f_consensus_hash; let _: *mut bytes::Bytes = f_app_hash; let _: *mut troupe_node::messages::chain::Hash = f_last_results_hash; let _: *mut troupe_node::messages::chain::Hash = f_evidence_hash; let _: *mut troupe_node::messages::chain::Address = f_proposer_address;  } } } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Header) -> troupe_node::messages::chain::Hash { <troupe_node::messages::chain::Header>::hash::<>(a0) } };
const _: () = { fn f<>(a0: tendermint_proto::v0_38::types::Header) -> std::result::Result<troupe_node::messages::chain::Header, troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::Header>::from_proto::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Header) -> tendermint_proto::v0_38::types::Header { <troupe_node::messages::chain::Header>::to_proto::<>(a0) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::chain::Header>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::chain::Header>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::chain::Header>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::chain::Header>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::chain::Header>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::chain::Header>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::chain::Header>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::chain::KeyKind<>) { match *v { 
    troupe_node::messages::chain::KeyKind::Ed25519 {  } => {  }
    troupe_node::messages::chain::KeyKind::Secp256k1 {  } => {  }
    _ => {} } } };
const _: () = { fn f<>(a0: troupe_node::messages::chain::KeyKind) -> &'static str { <troupe_node::messages::chain::KeyKind>::name::<>(a0) } };
const _: () = { fn f<>(a0: & str) -> std::option::Option<troupe_node::messages::chain::KeyKind> { <troupe_node::messages::chain::KeyKind>::from_name::<>(a0) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::chain::KeyKind>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::chain::KeyKind>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::chain::KeyKind>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::chain::KeyKind>() } };
const _: () = { fn g< It: ?Sized + std::marker::Copy>() {} fn f<>() { g::< troupe_node::messages::chain::KeyKind>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::chain::KeyKind>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::chain::KeyKind>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::chain::KeyKind>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::chain::PrivateKey<>) { match *v { troupe_node::messages::chain::PrivateKey { .. } => {  } } } };
const _: () = { fn f<>(a0: troupe_node::messages::chain::KeyKind) -> troupe_node::messages::chain::PrivateKey { <troupe_node::messages::chain::PrivateKey>::generate::<>(a0) } };
const _: () = { fn f<>(a0: troupe_node::messages::chain::KeyKind, a1: [u8; 32]) -> std::result::Result<troupe_node::messages::chain::PrivateKey, troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::PrivateKey>::from_secret::<>(a0, a1) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::PrivateKey) -> troupe_node::messages::chain::PublicKey { <troupe_node::messages::chain::PrivateKey>::public_key::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::PrivateKey, a1: & [u8]) -> bytes::Bytes { <troupe_node::messages::chain::PrivateKey>::sign::<>(a0, a1) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::chain::PrivateKey>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::chain::PrivateKey>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::chain::PrivateKey>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::chain::PrivateKey>() } };
const _: () = { fn g< It: ?Sized + serde_core::ser::Serialize>() {} fn f<>() { g::< troupe_node::messages::chain::PrivateKey>() } };
const _: () = { fn g<'de: , It: ?Sized + serde_core::de::Deserialize<'de>>() {} fn f<'de: ,>() { g::< troupe_node::messages::chain::PrivateKey>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::chain::PrivateKey>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::chain::PublicKey<>) { match *v { 
    troupe_node::messages::chain::PublicKey::Ed25519 { 0: ref mut f_0,  } => { let _: *mut [u8; 32] = f_0;  }
    troupe_node::messages::chain::PublicKey::Secp256k1 { 0: ref mut f_0,  } => { let _: *mut [u8; 33] = f_0;  }
    _ => {} } } };
const _: () = { fn f<>(a0: troupe_node::messages::chain::KeyKind, a1: & [u8]) -> std::result::Result<troupe_node::messages::chain::PublicKey, troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::PublicKey>::new::<>(a0, a1) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::PublicKey) -> troupe_node::messages::chain::KeyKind { <troupe_node::messages::chain::PublicKey>::kind::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::PublicKey) -> &'this [u8] { <troupe_node::messages::chain::PublicKey>::as_bytes::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::PublicKey) -> troupe_node::messages::chain::Address { <troupe_node::messages::chain::PublicKey>::address::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::PublicKey, a1: & [u8], a2: & [u8]) -> bool { <troupe_node::messages::chain::PublicKey>::verify::<>(a0, a1, a2) } };
const _: () = { fn f<>(a0: std::option::Option<& tendermint_proto::v0_38::crypto::PublicKey>) -> std::result::Result<troupe_node::messages::chain::PublicKey, troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::PublicKey>::from_proto::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::PublicKey) -> tendermint_proto::v0_38::crypto::PublicKey { <troupe_node::messages::chain::PublicKey>::to_proto::<>(a0) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::chain::PublicKey>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::chain::PublicKey>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::chain::PublicKey>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::chain::PublicKey>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::chain::PublicKey>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::chain::PublicKey>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::chain::PublicKey>() } };
const _: () = { fn g< It: ?Sized + serde_core::ser::Serialize>() {} fn f<>() { g::< troupe_node::messages::chain::PublicKey>() } };
const _: () = { fn g<'de: , It: ?Sized + serde_core::de::Deserialize<'de>>() {} fn f<'de: ,>() { g::< troupe_node::messages::chain::PublicKey>() } };
const _: () = { fn g< It: ?Sized + std::convert::From<&'static troupe_node::messages::chain::PublicKey>>() {} fn f<>() { g::< troupe_node::messages::peer::PeerId>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::chain::SignatureBatch<>) { match *v { troupe_node::messages::chain::SignatureBatch { .. } => {  } } } };
const _: () = { fn f<'this, >(a0: &'this mut troupe_node::messages::chain::SignatureBatch, a1: & troupe_node::messages::chain::PublicKey, a2: & [u8], a3: & [u8]) { <troupe_node::messages::chain::SignatureBatch>::add::<>(a0, a1, a2, a3) } };
const _: () = { fn f<>(a0: troupe_node::messages::chain::SignatureBatch) -> bool { <troupe_node::messages::chain::SignatureBatch>::verify::<>(a0) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::chain::SignatureBatch>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::chain::SignatureBatch>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::chain::SignatureBatch>() } };
const _: () = { fn g< It: ?Sized + std::default::Default>() {} fn f<>() { g::< troupe_node::messages::chain::SignatureBatch>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::chain::light::LightError<>) { match *v { 
    troupe_node::messages::chain::light::LightError::Unavailable { 0: ref mut f_0,  } => { let _: *mut std::string::String = f_0;  }
    troupe_node::messages::chain::light::LightError::Unconfirmed { 0: ref mut f_0, 1: ref mut f_1,  } => { let _: *mut troupe_node::messages::chain::Height = f_0; let _: *mut std::string::String = f_1;  }
    troupe_node::messages::chain::light::LightError::False { 0: ref mut f_0,  } => { let _: *mut std::string::String = f_0;  }
    troupe_node::messages::chain::light::LightError::Expired { 0: ref mut f_0, 1: ref mut f_1,  } => { let _: *mut troupe_node::messages::chain::Height = f_0; let _: *mut troupe_node::messages::chain::Timestamp = f_1;  }
    troupe_node::messages::chain::light::LightError::Attack { 0: ref mut f_0,  } => { let _: *mut std::string::String = f_0;  }
    _ => {} } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::chain::light::LightError>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::chain::light::LightError>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::chain::light::LightError>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::chain::light::LightError>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::chain::light::LightError>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::chain::light::LightError>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::chain::light::LightError>() } };
const _: () = { fn g< It: ?Sized + std::error::Error>() {} fn f<>() { g::< troupe_node::messages::chain::light::LightError>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Display>() {} fn f<>() { g::< troupe_node::messages::chain::light::LightError>() } };
const _: () = { struct P<X>(X); impl< X: troupe_node::messages::chain::light::Source<>> troupe_node::messages::chain::light::Source<> for P<X> where Self: std::fmt::Display { 
    fn light_block<>(self: & Self, _: std::option::Option<troupe_node::messages::chain::Height>) -> (impl std::future::Future<Output = std::result::Result<troupe_node::messages::chain::light::LightBlock, std::string::String>>) { async { loop {} } }
    fn report<>(self: & Self, _: troupe_node::messages::chain::Evidence) -> (impl std::future::Future<Output = ()>) { async { loop {} } } } };
const _: () = { struct P<X>(X); impl< X: troupe_node::messages::chain::light::Source<>> troupe_node::messages::chain::light::Source<> for P<X> where Self: std::fmt::Display { 
    fn light_block<>(self: & Self, _: std::option::Option<troupe_node::messages::chain::Height>) -> (impl std::future::Future<Output = std::result::Result<troupe_node::messages::chain::light::LightBlock, std::string::String>>) { async { loop {} } }
    fn report<>(self: & Self, _: troupe_node::messages::chain::Evidence) -> (impl std::future::Future<Output = ()>) { async { loop {} } } } };
const _: () = { fn f<>(v: &mut troupe_node::messages::chain::light::LightBlock<>) { match *v { troupe_node::messages::chain::light::LightBlock { .. } => {  } } } };
const _: () = { fn f<>(a0: troupe_node::messages::chain::Header, a1: troupe_node::messages::chain::Commit, a2: std::sync::Arc<troupe_node::messages::chain::ValidatorSet>) -> std::result::Result<troupe_node::messages::chain::light::LightBlock, troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::light::LightBlock>::new::<>(a0, a1, a2) } };
const _: () = { fn f<>(a0: bytes::Bytes) -> std::result::Result<troupe_node::messages::chain::light::LightBlock, troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::light::LightBlock>::decode::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::light::LightBlock) -> tendermint_proto::v0_38::types::LightBlock { <troupe_node::messages::chain::light::LightBlock>::to_proto::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::light::LightBlock) -> troupe_node::messages::chain::Height { <troupe_node::messages::chain::light::LightBlock>::height::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::light::LightBlock) -> troupe_node::messages::chain::Hash { <troupe_node::messages::chain::light::LightBlock>::hash::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::light::LightBlock) -> &'this troupe_node::messages::chain::Header { <troupe_node::messages::chain::light::LightBlock>::header::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::light::LightBlock) -> &'this troupe_node::messages::chain::Commit { <troupe_node::messages::chain::light::LightBlock>::commit::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::light::LightBlock) -> &'this std::sync::Arc<troupe_node::messages::chain::ValidatorSet> { <troupe_node::messages::chain::light::LightBlock>::validators::<>(a0) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::chain::light::LightBlock>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::chain::light::LightBlock>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::chain::light::LightBlock>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::chain::light::LightBlock>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::chain::light::LightBlock>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::chain::light::LightBlock>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::chain::light::LightBlock>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::chain::light::LightClient<>) { match *v { troupe_node::messages::chain::light::LightClient { .. } => {  } } } };
const _: () = { fn f<>(a0: troupe_node::messages::chain::light::Rules, a1: fn() -> troupe_node::messages::chain::Timestamp, a2: impl std::iter::IntoIterator<Item = troupe_node::messages::chain::light::LightBlock>) -> troupe_node::messages::chain::light::LightClient { <troupe_node::messages::chain::light::LightClient>::new::<>(a0, a1, a2) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::light::LightClient) -> (impl std::iter::DoubleEndedIterator<Item = &'this std::sync::Arc<troupe_node::messages::chain::light::LightBlock>>) { <troupe_node::messages::chain::light::LightClient>::trusted::<>(a0) } };
const _: () = { async fn f<'this, >(a0: &'this mut troupe_node::messages::chain::light::LightClient, a1: troupe_node::messages::chain::Height, a2: troupe_node::messages::chain::Hash, a3: & (impl troupe_node::messages::chain::light::Source)) -> std::result::Result<(), troupe_node::messages::chain::light::LightError> { <troupe_node::messages::chain::light::LightClient>::anchor::<>(a0, a1, a2, a3).await } };
const _: () = { async fn f<'this, S: troupe_node::messages::chain::light::Source,>(a0: &'this mut troupe_node::messages::chain::light::LightClient, a1: std::option::Option<troupe_node::messages::chain::Height>, a2: & S, a3: & [S]) -> std::result::Result<std::sync::Arc<troupe_node::messages::chain::light::LightBlock>, troupe_node::messages::chain::light::LightError> { <troupe_node::messages::chain::light::LightClient>::verify::<S>(a0, a1, a2, a3).await } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::chain::light::LightClient>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::chain::light::LightClient>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::chain::light::LightClient>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::chain::light::LightClient>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::chain::light::LightClient>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::chain::light::Rules<>) { match *v { troupe_node::messages::chain::light::Rules { chain_id: ref mut f_chain_id, trust_period: ref mut f_trust_period, max_clock_drift: ref mut f_max_clock_drift, trust_level: ref mut f_trust_level, is_sequential: ref mut f_is_sequential, needs_confirmation: ref mut f_needs_confirmation, .. } => { let _: *mut std::string::String = f_chain_id; let _: *mut std::time::Duration = f_trust_period; let _: *mut std::time::Duration = f_max_clock_drift; let _: *mut troupe_node::messages::chain::light::TrustLevel = f_trust_level; let _: *mut bool = f_is_sequential; let _: *mut bool = f_needs_confirmation;  } } } };
const _: () = { fn f<>(a0: impl std::convert::Into<std::string::String>, a1: std::time::Duration) -> troupe_node::messages::chain::light::Rules { <troupe_node::messages::chain::light::Rules>::new::<>(a0, a1) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::light::Rules, a1: & troupe_node::messages::chain::light::LightBlock) -> troupe_node::messages::chain::Timestamp { <troupe_node::messages::chain::light::Rules>::expiry::<>(a0, a1) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::chain::light::Rules>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::chain::light::Rules>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::chain::light::Rules>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::chain::light::Rules>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::chain::light::Rules>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::chain::light::TrustLevel<>) { match *v { troupe_node::messages::chain::light::TrustLevel { .. } => {  } } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::chain::light::TrustLevel>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::chain::light::TrustLevel>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::chain::light::TrustLevel>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::chain::light::TrustLevel>() } };
const _: () = { fn g< It: ?Sized + std::marker::Copy>() {} fn f<>() { g::< troupe_node::messages::chain::light::TrustLevel>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::chain::light::TrustLevel>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::chain::light::TrustLevel>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::chain::light::TrustLevel>() } };
const _: () = { fn g< It: ?Sized + std::default::Default>() {} fn f<>() { g::< troupe_node::messages::chain::light::TrustLevel>() } };
const _: () = { fn g< It: ?Sized + std::str::FromStr<Err = troupe_node::messages::chain::Invalid,>>() {} fn f<>() { g::< troupe_node::messages::chain::light::TrustLevel>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::chain::merkle::Proof<>) { match *v { troupe_node::messages::chain::merkle::Proof { total: ref mut f_total, index: ref mut f_index, leaf_hash: ref mut f_leaf_hash, aunts: ref mut f_aunts, .. } => { let _: *mut u64 = f_total; let _: *mut u64 = f_index; let _: *mut troupe_node::messages::chain::Hash = f_leaf_hash; let _: *mut std::vec::Vec<troupe_node::messages::chain::Hash> = f_aunts;  } } } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::merkle::Proof, a1: troupe_node::messages::chain::Hash, a2: & [u8]) -> bool { <troupe_node::messages::chain::merkle::Proof>::proves::<>(a0, a1, a2) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::merkle::Proof) -> std::option::Option<troupe_node::messages::chain::Hash> { <troupe_node::messages::chain::merkle::Proof>::implied_root::<>(a0) } };
const _: () = { fn f<>(a0: & tendermint_proto::v0_38::crypto::Proof) -> std::result::Result<troupe_node::messages::chain::merkle::Proof, troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::merkle::Proof>::from_proto::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::merkle::Proof) -> tendermint_proto::v0_38::crypto::Proof { <troupe_node::messages::chain::merkle::Proof>::to_proto::<>(a0) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::chain::merkle::Proof>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::chain::merkle::Proof>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::chain::merkle::Proof>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::chain::merkle::Proof>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::chain::merkle::Proof>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::chain::merkle::Proof>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::chain::merkle::Proof>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::chain::merkle::Tree<>) { match *v { troupe_node::messages::chain::merkle::Tree { .. } => {  } } } };
const _: () = { fn f<T: std::convert::AsRef<[u8]>,>(a0: impl std::iter::IntoIterator<Item = T>) -> troupe_node::messages::chain::merkle::Tree { <troupe_node::messages::chain::merkle::Tree>::new::<T>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::merkle::Tree) -> troupe_node::messages::chain::Hash { <troupe_node::messages::chain::merkle::Tree>::root::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::merkle::Tree, a1: usize) -> std::option::Option<troupe_node::messages::chain::merkle::Proof> { <troupe_node::messages::chain::merkle::Tree>::proof::<>(a0, a1) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::chain::merkle::Tree>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::chain::merkle::Tree>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::chain::merkle::Tree>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::chain::merkle::Tree>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::chain::merkle::Tree>() } };
const _: () = { fn f<>(a0: & [u8]) -> troupe_node::messages::chain::Hash { troupe_node::messages::chain::merkle::leaf_hash::<>(a0) } };
const _: () = { fn f<T: std::convert::AsRef<[u8]>,>(a0: impl std::iter::IntoIterator<Item = T>) -> troupe_node::messages::chain::Hash { troupe_node::messages::chain::merkle::root::<T>(a0) } };
const _: () = { const _: usize = troupe_node::messages::chain::MAX_BLOCK_BYTES; };
const _: () = { fn f<>(v: &mut troupe_node::messages::chain::Params<>) { match *v { troupe_node::messages::chain::Params { block_max_bytes: ref mut f_block_max_bytes, block_max_gas: ref mut f_block_max_gas, evidence_max_age_blocks: ref mut f_evidence_max_age_blocks, evidence_max_age: ref mut f_evidence_max_age, evidence_max_bytes: ref mut f_evidence_max_bytes, pub_key_types: ref mut f_pub_key_types, app_version: ref mut f_app_version, vote_extensions_enable_height: ref mut f_vote_extensions_enable_height, .. } => { let _: *mut i64 = f_block_max_bytes; let _: *mut i64 = f_block_max_gas; let _: *mut u64 = f_evidence_max_age_blocks; let _: *mut std::time::Duration = f_evidence_max_age; let _: *mut usize = f_evidence_max_bytes; let _: *mut std::vec::Vec<std::string::String> = f_pub_key_types; let _: *mut u64 = f_app_version; let _: *mut troupe_node::messages::chain::Height = f_vote_extensions_enable_height;  } } } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Params) -> serde_json::value::Value { <troupe_node::messages::chain::Params>::to_json::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Params) -> usize { <troupe_node::messages::chain::Params>::block_size_limit::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Params, a1: usize, a2: usize) -> std::option::Option<usize> { <troupe_node::messages::chain::Params>::room_for_txs::<>(a0, a1, a2) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Params, a1: troupe_node::messages::chain::Height) -> bool { <troupe_node::messages::chain::Params>::extensions_enabled::<>(a0, a1) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Params) -> troupe_node::messages::chain::Hash { <troupe_node::messages::chain::Params>::hash::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Params, a1: & tendermint_proto::v0_38::types::ConsensusParams) -> std::result::Result<troupe_node::messages::chain::Params, troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::Params>::merged::<>(a0, a1) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Params, a1: & tendermint_proto::v0_38::types::ConsensusParams, a2: troupe_node::messages::chain::Height) -> std::result::Result<troupe_node::messages::chain::Params, troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::Params>::updated::<>(a0, a1, a2) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Params) -> tendermint_proto::v0_38::types::ConsensusParams { <troupe_node::messages::chain::Params>::to_proto::<>(a0) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::chain::Params>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::chain::Params>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::chain::Params>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::chain::Params>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::chain::Params>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::chain::Params>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::chain::Params>() } };
const _: () = { fn g< It: ?Sized + std::default::Default>() {} fn f<>() { g::< troupe_node::messages::chain::Params>() } };
const _: () = { const _: u32 = troupe_node::messages::chain::MAX_PARTS; };
const _: () = { const _: usize = troupe_node::messages::chain::PART_BYTES; };
const _: () = { fn f<>(v: &mut troupe_node::messages::chain::Part<>) { match *v { troupe_node::messages::chain::Part { bytes: ref mut f_bytes, proof: ref mut f_proof, .. } => { let _: *mut bytes::Bytes = f_bytes; let _: *mut troupe_node::messages::chain::merkle::Proof = f_proof;  } } } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Part) -> u32 { <troupe_node::messages::chain::Part>::index::<>(a0) } };
const _: () = { fn f<>(a0: tendermint_proto::v0_38::types::Part) -> std::result::Result<troupe_node::messages::chain::Part, troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::Part>::from_proto::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Part) -> tendermint_proto::v0_38::types::Part { <troupe_node::messages::chain::Part>::to_proto::<>(a0) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::chain::Part>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::chain::Part>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::chain::Part>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::chain::Part>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::chain::Part>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::chain::Part>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::chain::Part>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::chain::PartSet<>) { match *v { troupe_node::messages::chain::PartSet { .. } => {  } } } };
const _: () = { fn f<>(a0: troupe_node::messages::chain::PartSetHeader) -> std::result::Result<troupe_node::messages::chain::PartSet, troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::PartSet>::new::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this mut troupe_node::messages::chain::PartSet, a1: & troupe_node::messages::chain::Part) -> bool { <troupe_node::messages::chain::PartSet>::add::<>(a0, a1) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::PartSet, a1: u32) -> std::option::Option<&'this troupe_node::messages::chain::Part> { <troupe_node::messages::chain::PartSet>::get::<>(a0, a1) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::PartSet) -> std::option::Option<std::result::Result<troupe_node::messages::chain::Block, troupe_node::messages::chain::Invalid>> { <troupe_node::messages::chain::PartSet>::assemble::<>(a0) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::chain::PartSet>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::chain::PartSet>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::chain::PartSet>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::chain::PartSet>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::chain::PartSet>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::chain::PartSetHeader<>) { match *v { troupe_node::messages::chain::PartSetHeader { total: ref mut f_total, hash: ref mut f_hash, .. } => { let _: *mut u32 = f_total; let _: *mut troupe_node::messages::chain::Hash = f_hash;  } } } };
const _: () = { fn f<>(a0: u32, a1: troupe_node::messages::chain::Hash) -> troupe_node::messages::chain::PartSetHeader { <troupe_node::messages::chain::PartSetHeader>::new::<>(a0, a1) } };
const _: () = { fn f<>(a0: std::option::Option<& tendermint_proto::v0_38::types::PartSetHeader>) -> std::result::Result<troupe_node::messages::chain::PartSetHeader, troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::PartSetHeader>::from_proto::<>(a0) } };
const _: () = { fn f<>(a0: troupe_node::messages::chain::PartSetHeader) -> tendermint_proto::v0_38::types::PartSetHeader { <troupe_node::messages::chain::PartSetHeader>::to_proto::<>(a0) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::chain::PartSetHeader>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::chain::PartSetHeader>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::chain::PartSetHeader>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::chain::PartSetHeader>() } };
const _: () = { fn g< It: ?Sized + std::marker::Copy>() {} fn f<>() { g::< troupe_node::messages::chain::PartSetHeader>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::chain::PartSetHeader>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::chain::PartSetHeader>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::chain::PartSetHeader>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialOrd>() {} fn f<>() { g::< troupe_node::messages::chain::PartSetHeader>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Ord>() {} fn f<>() { g::< troupe_node::messages::chain::PartSetHeader>() } };
const _: () = { fn g< It: ?Sized + std::hash::Hash>() {} fn f<>() { g::< troupe_node::messages::chain::PartSetHeader>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::chain::Proposal<>) { match *v { troupe_node::messages::chain::Proposal { height: ref mut f_height, round: ref mut f_round, pol_round: ref mut f_pol_round, block_id: ref mut f_block_id, timestamp: ref mut f_timestamp, signature: ref mut f_signature, .. } => { let _: *mut troupe_node::messages::chain::Height = f_height; let _: *mut troupe_node::messages::chain::Round = f_round; let _: *mut std::option::Option<troupe_node::messages::chain::Round> = f_pol_round; let _: *mut troupe_node::messages::chain::BlockId = f_block_id; let _: *mut troupe_node::messages::chain::Timestamp = f_timestamp; let _: *mut bytes::Bytes = f_signature;  } } } };
const _: () = { fn f<>(a0: troupe_node::messages::chain::Height, a1: troupe_node::messages::chain::Round, a2: std::option::Option<troupe_node::messages::chain::Round>, a3: troupe_node::messages::chain::BlockId, a4: troupe_node::messages::chain::Timestamp) -> troupe_node::messages::chain::Proposal { <troupe_node::messages::chain::Proposal>::new::<>(a0, a1, a2, a3, a4) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Proposal, a1: & str) -> std::vec::Vec<u8> { <troupe_node::messages::chain::Proposal>::sign_bytes::<>(a0, a1) } };
const _: () = { fn f<>(a0: tendermint_proto::v0_38::types::Proposal) -> std::result::Result<troupe_node::messages::chain::Proposal, troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::Proposal>::from_proto::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Proposal) -> tendermint_proto::v0_38::types::Proposal { <troupe_node::messages::chain::Proposal>::to_proto::<>(a0) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::chain::Proposal>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::chain::Proposal>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::chain::Proposal>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::chain::Proposal>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::chain::Proposal>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::chain::Proposal>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::chain::Proposal>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::chain::ProposerTime<>) { match *v { troupe_node::messages::chain::ProposerTime { enable_height: ref mut f_enable_height, precision: ref mut f_precision, message_delay: ref mut f_message_delay, .. } => { let _: *mut troupe_node::messages::chain::Height = f_enable_height; let _: *mut std::time::Duration = f_precision; let _: *mut std::time::Duration = f_message_delay;  } } } };
const _: () = { fn f<>(a0: troupe_node::messages::chain::Height, a1: std::time::Duration, a2: std::time::Duration) -> std::result::Result<troupe_node::messages::chain::ProposerTime, troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::ProposerTime>::new::<>(a0, a1, a2) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::ProposerTime, a1: troupe_node::messages::chain::Height) -> bool { <troupe_node::messages::chain::ProposerTime>::covers::<>(a0, a1) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::ProposerTime, a1: troupe_node::messages::chain::Round) -> std::time::Duration { <troupe_node::messages::chain::ProposerTime>::delay_in::<>(a0, a1) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::ProposerTime, a1: troupe_node::messages::chain::Timestamp, a2: troupe_node::messages::chain::Timestamp, a3: troupe_node::messages::chain::Round) -> std::result::Result<(), troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::ProposerTime>::check_timely::<>(a0, a1, a2, a3) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::chain::ProposerTime>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::chain::ProposerTime>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::chain::ProposerTime>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::chain::ProposerTime>() } };
const _: () = { fn g< It: ?Sized + std::marker::Copy>() {} fn f<>() { g::< troupe_node::messages::chain::ProposerTime>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::chain::ProposerTime>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::chain::ProposerTime>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::chain::ProposerTime>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::chain::State<>) { match *v { troupe_node::messages::chain::State { chain_id: ref mut f_chain_id, initial_height: ref mut f_initial_height, app_version: ref mut f_app_version, last_height: ref mut f_last_height, last_block_id: ref mut f_last_block_id, last_block_time: ref mut f_last_block_time, last_validators: ref mut f_last_validators, validators: ref mut f_validators, next_validators: ref mut f_next_validators, params: ref mut f_params, last_results_hash: ref mut f_last_results_hash, app_hash: ref mut f_app_hash, .. } => { let _: *mut std::string::String = f_chain_id; let _: *mut troupe_node::messages::chain::Height = f_initial_height; let _: *mut u64 = f_app_version; let _: *mut troupe_node::messages::chain::Height = f_last_height; let _: *mut std::option::Option<troupe_node::messages::chain::BlockId> = f_last_block_id; let _: *mut troupe_node::messages::chain::Timestamp = f_last_block_time; let _: *mut std::option::Option<std::sync::Arc<troupe_node::messages::chain::ValidatorSet>> = f_last_validators; let _: *mut std::sync::Arc<troupe_node::messages::chain::ValidatorSet> = f_validators; let _: *mut std::sync::Arc<troupe_node::messages::chain::ValidatorSet> = f_next_validators; let _: *mut std::sync::Arc<troupe_node::messages::chain::Params> = f_params; let _: *mut troupe_node::messages::chain::Hash = f_last_results_hash; let _: *mut bytes::Bytes = f_app_hash;  } } } };
const _: () = { fn f<>(a0: & troupe_node::messages::chain::Genesis, a1: u64, a2: & tendermint_proto::v0_38::abci::ResponseInitChain) -> std::result::Result<troupe_node::messages::chain::State, troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::State>::initial::<>(a0, a1, a2) } };
const _: () = { fn f<>(a0: troupe_node::messages::chain::Height, a1: [& troupe_node::messages::chain::light::LightBlock; 3], a2: troupe_node::messages::chain::Params) -> std::result::Result<troupe_node::messages::chain::State, troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::State>::restored::<>(a0, a1, a2) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::State) -> troupe_node::messages::chain::Height { <troupe_node::messages::chain::State>::next_height::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::State, a1: troupe_node::messages::chain::Address, a2: std::option::Option<& troupe_node::messages::chain::Commit>, a3: & troupe_node::messages::chain::TimeRules) -> troupe_node::messages::chain::Header { <troupe_node::messages::chain::State>::next_header::<>(a0, a1, a2, a3) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::State, a1: & troupe_node::messages::chain::Block, a2: & troupe_node::messages::chain::TimeRules, a3: std::option::Option<& troupe_node::messages::chain::Commit>) -> std::result::Result<(), troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::State>::validate::<>(a0, a1, a2, a3) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::State, a1: & troupe_node::messages::chain::Block, a2: & tendermint_proto::v0_38::abci::ResponseFinalizeBlock) -> std::result::Result<troupe_node::messages::chain::State, troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::State>::after::<>(a0, a1, a2) } };
const _: () = { fn f<>(a0: tendermint_proto::v0_38::state::State) -> std::result::Result<troupe_node::messages::chain::State, troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::State>::from_proto::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::State) -> tendermint_proto::v0_38::state::State { <troupe_node::messages::chain::State>::to_proto::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::State) -> tendermint_proto::v0_38::state::State { <troupe_node::messages::chain::State>::to_proto_without_sets::<>(a0) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::chain::State>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::chain::State>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::chain::State>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::chain::State>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::chain::State>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::chain::State>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::chain::State>() } };
const _: () = { fn f<>(a0: & [tendermint_proto::v0_38::abci::ExecTxResult]) -> troupe_node::messages::chain::Hash { troupe_node::messages::chain::results_hash::<>(a0) } };
const _: () = { fn f<>(v: &mut troupe_node::messages::chain::Timestamp<>) { match *v { troupe_node::messages::chain::Timestamp { .. } => {  } } } };
const _: () = { const _: troupe_node::messages::chain::Timestamp = <troupe_node::messages::chain::Timestamp>::ZERO; };
const _: () = { fn f<>() -> troupe_node::messages::chain::Timestamp { <troupe_node::messages::chain::Timestamp>::now::<>() } };
const _: () = { fn f<>(a0: i128) -> troupe_node::messages::chain::Timestamp { <troupe_node::messages::chain::Timestamp>::from_unix_nanos::<>(a0) } };
const _: () = { fn f<>(a0: troupe_node::messages::chain::Timestamp) -> i128 { <troupe_node::messages::chain::Timestamp>::unix_nanos::<>(a0) } };
const _: () = { fn f<>(a0: troupe_node::messages::chain::Timestamp, a1: std::time::Duration) -> troupe_node::messages::chain::Timestamp { <troupe_node::messages::chain::Timestamp>::plus::<>(a0, a1) } };
const _: () = { fn f<>(a0: troupe_node::messages::chain::Timestamp, a1: troupe_node::messages::chain::Timestamp) -> std::time::Duration { <troupe_node::messages::chain::Timestamp>::since::<>(a0, a1) } };
const _: () = { fn f<>(a0: std::option::Option<tendermint_proto::google::protobuf::Timestamp>) -> std::result::Result<troupe_node::messages::chain::Timestamp, troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::Timestamp>::from_proto::<>(a0) } };
const _: () = { fn f<>(a0: troupe_node::messages::chain::Timestamp, a1: std::time::Duration, a2: troupe_node::messages::chain::Timestamp) -> bool { <troupe_node::messages::chain::Timestamp>::is_within::<>(a0, a1, a2) } };
const _: () = { fn f<>(a0: troupe_node::messages::chain::Timestamp) -> tendermint_proto::google::protobuf::Timestamp { <troupe_node::messages::chain::Timestamp>::to_proto::<>(a0) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::chain::Timestamp>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::chain::Timestamp>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::chain::Timestamp>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::chain::Timestamp>() } };
const _: () = { fn g< It: ?Sized + std::marker::Copy>() {} fn f<>() { g::< troupe_node::messages::chain::Timestamp>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::chain::Timestamp>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::chain::Timestamp>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialOrd>() {} fn f<>() { g::< troupe_node::messages::chain::Timestamp>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Ord>() {} fn f<>() { g::< troupe_node::messages::chain::Timestamp>() } };
const _: () = { fn g< It: ?Sized + std::hash::Hash>() {} fn f<>() { g::< troupe_node::messages::chain::Timestamp>() } };
const _: () = { fn g< It: ?Sized + std::default::Default>() {} fn f<>() { g::< troupe_node::messages::chain::Timestamp>() } };
const _: () = { fn g< It: ?Sized + std::str::FromStr<Err = troupe_node::messages::chain::Invalid,>>() {} fn f<>() { g::< troupe_node::messages::chain::Timestamp>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Display>() {} fn f<>() { g::< troupe_node::messages::chain::Timestamp>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::chain::Timestamp>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::chain::Tx<>) { match *v { troupe_node::messages::chain::Tx { .. } => {  } } } };
const _: () = { fn f<>(a0: impl std::convert::Into<bytes::Bytes>) -> troupe_node::messages::chain::Tx { <troupe_node::messages::chain::Tx>::new::<>(a0) } };
const _: () = { fn f<>(a0: impl std::iter::IntoIterator<Item = bytes::Bytes>) -> (impl std::iter::Iterator<Item = troupe_node::messages::chain::Tx>) { <troupe_node::messages::chain::Tx>::each::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Tx) -> troupe_node::messages::chain::Hash { <troupe_node::messages::chain::Tx>::hash::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Tx) -> &'this bytes::Bytes { <troupe_node::messages::chain::Tx>::bytes::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Tx) -> usize { <troupe_node::messages::chain::Tx>::framed_size::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Tx) -> troupe_node::messages::chain::Tx { <troupe_node::messages::chain::Tx>::detached::<>(a0) } };
const _: () = { fn f<>(a0: & [troupe_node::messages::chain::Tx]) -> std::vec::Vec<bytes::Bytes> { <troupe_node::messages::chain::Tx>::bodies::<>(a0) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::chain::Tx>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::chain::Tx>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::chain::Tx>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::chain::Tx>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::chain::Tx>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::chain::Tx>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::chain::Tx>() } };
const _: () = { const _: usize = troupe_node::messages::chain::MAX_VALIDATORS; };
const _: () = { fn f<>(v: &mut troupe_node::messages::chain::Validator<>) { match *v { troupe_node::messages::chain::Validator { address: ref mut f_address, pub_key: ref mut f_pub_key, power: ref mut f_power, priority: ref mut f_priority, .. } => { let _: *mut troupe_node::messages::chain::Address = f_address; let _: *mut troupe_node::messages::chain::PublicKey = f_pub_key; let _: *mut u64 = f_power; let _: *mut i64 = f_priority;  } } } };
const _: () = { fn f<>(a0: troupe_node::messages::chain::PublicKey, a1: u64) -> troupe_node::messages::chain::Validator { <troupe_node::messages::chain::Validator>::new::<>(a0, a1) } };
const _: () = { fn f<>(a0: & tendermint_proto::v0_38::abci::ValidatorUpdate) -> std::result::Result<troupe_node::messages::chain::Validator, troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::Validator>::from_update::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Validator) -> tendermint_proto::v0_38::abci::ValidatorUpdate { <troupe_node::messages::chain::Validator>::to_update::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Validator) -> tendermint_proto::v0_38::abci::Validator { <troupe_node::messages::chain::Validator>::to_abci::<>(a0) } };
const _: () = { fn f<>(a0: & tendermint_proto::v0_38::types::Validator) -> std::result::Result<troupe_node::messages::chain::Validator, troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::Validator>::from_proto::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Validator) -> tendermint_proto::v0_38::types::Validator { <troupe_node::messages::chain::Validator>::to_proto::<>(a0) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::chain::Validator>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::chain::Validator>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::chain::Validator>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::chain::Validator>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::chain::Validator>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::chain::Validator>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::chain::Validator>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::chain::ValidatorSet<>) { match *v { troupe_node::messages::chain::ValidatorSet { .. } => {  } } } };
const _: () = { fn f<>(a0: & [troupe_node::messages::chain::Validator]) -> std::result::Result<troupe_node::messages::chain::ValidatorSet, troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::ValidatorSet>::new::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::ValidatorSet, a1: & [troupe_node::messages::chain::Validator]) -> std::result::Result<troupe_node::messages::chain::ValidatorSet, troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::ValidatorSet>::changed::<>(a0, a1) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::ValidatorSet, a1: u32) -> troupe_node::messages::chain::ValidatorSet { <troupe_node::messages::chain::ValidatorSet>::rotated::<>(a0, a1) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::ValidatorSet) -> &'this troupe_node::messages::chain::Validator { <troupe_node::messages::chain::ValidatorSet>::proposer::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::ValidatorSet) -> (impl std::iter::ExactSizeIterator<Item = &'this troupe_node::messages::chain::Validator>) { <troupe_node::messages::chain::ValidatorSet>::iter::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::ValidatorSet) -> usize { <troupe_node::messages::chain::ValidatorSet>::len::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::ValidatorSet, a1: usize) -> std::option::Option<&'this troupe_node::messages::chain::Validator> { <troupe_node::messages::chain::ValidatorSet>::get::<>(a0, a1) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::ValidatorSet, a1: troupe_node::messages::chain::Address) -> std::option::Option<(usize,&'this troupe_node::messages::chain::Validator,)> { <troupe_node::messages::chain::ValidatorSet>::find::<>(a0, a1) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::ValidatorSet) -> u64 { <troupe_node::messages::chain::ValidatorSet>::total_power::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::ValidatorSet, a1: u64) -> bool { <troupe_node::messages::chain::ValidatorSet>::is_quorum::<>(a0, a1) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::ValidatorSet, a1: u64) -> bool { <troupe_node::messages::chain::ValidatorSet>::is_over_a_third::<>(a0, a1) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::ValidatorSet) -> troupe_node::messages::chain::Hash { <troupe_node::messages::chain::ValidatorSet>::hash::<>(a0) } };
const _: () = { fn f<>(a0: & tendermint_proto::v0_38::types::ValidatorSet) -> std::result::Result<troupe_node::messages::chain::ValidatorSet, troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::ValidatorSet>::from_proto::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::ValidatorSet) -> tendermint_proto::v0_38::types::ValidatorSet { <troupe_node::messages::chain::ValidatorSet>::to_proto::<>(a0) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::chain::ValidatorSet>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::chain::ValidatorSet>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::chain::ValidatorSet>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::chain::ValidatorSet>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::chain::ValidatorSet>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::chain::ValidatorSet>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::chain::ValidatorSet>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::chain::Extension<>) { match *v { troupe_node::messages::chain::Extension { data: ref mut f_data, signature: ref mut f_signature, .. } => { let _: *mut bytes::Bytes = f_data; let _: *mut bytes::Bytes = f_signature;  } } } };
const _: () = { fn f<>(a0: bytes::Bytes) -> troupe_node::messages::chain::Extension { <troupe_node::messages::chain::Extension>::unsigned::<>(a0) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::chain::Extension>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::chain::Extension>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::chain::Extension>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::chain::Extension>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::chain::Extension>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::chain::Extension>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::chain::Extension>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::chain::Vote<>) { match *v { troupe_node::messages::chain::Vote { kind: ref mut f_kind, height: ref mut f_height, round: ref mut f_round, block_id: ref mut f_block_id, timestamp: ref mut f_timestamp, validator_address: ref mut f_validator_address, validator_index: ref mut f_validator_index, signature: ref mut f_signature, extension: ref mut f_extension, .. } => { let _: *mut troupe_node::messages::chain::VoteKind = f_kind; let _: *mut troupe_node::messages::chain::Height = f_height; let _: *mut troupe_node::messages::chain::Round = f_round; let _: *mut std::option::Option<troupe_node::messages::chain::BlockId> = f_block_id; let _: *mut troupe_node::messages::chain::Timestamp = f_timestamp; let _: *mut troupe_node::messages::chain::Address = f_validator_address; let _: *mut u32 = f_validator_index; let _: *mut bytes::Bytes = f_signature; let _: *mut std::option::Option<troupe_node::messages::chain::Extension> = f_extension;  } } } };
const _: () = { fn f<>(a0: troupe_node::messages::chain::VoteKind, a1: troupe_node::messages::chain::Height, a2: troupe_node::messages::chain::Round, a3: std::option::Option<troupe_node::messages::chain::BlockId>) -> troupe_node::messages::chain::Vote { <troupe_node::messages::chain::Vote>::new::<>(a0, a1, a2, a3) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Vote, a1: & str) -> std::vec::Vec<u8> { <troupe_node::messages::chain::Vote>::sign_bytes::<>(a0, a1) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Vote, a1: & str) -> std::vec::Vec<u8> { <troupe_node::messages::chain::Vote>::extension_sign_bytes::<>(a0, a1) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Vote) -> &'static str { <troupe_node::messages::chain::Vote>::description::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Vote) -> bool { <troupe_node::messages::chain::Vote>::can_be_extended::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Vote, a1: & str, a2: & troupe_node::messages::chain::PublicKey) -> bool { <troupe_node::messages::chain::Vote>::verify::<>(a0, a1, a2) } };
const _: () = { fn f<>(a0: tendermint_proto::v0_38::types::Vote) -> std::result::Result<troupe_node::messages::chain::Vote, troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::Vote>::from_proto::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::chain::Vote) -> tendermint_proto::v0_38::types::Vote { <troupe_node::messages::chain::Vote>::to_proto::<>(a0) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::chain::Vote>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::chain::Vote>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::chain::Vote>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::chain::Vote>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::chain::Vote>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::chain::Vote>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::chain::Vote>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::chain::VoteKind<>) { match *v { 
    troupe_node::messages::chain::VoteKind::Prevote {  } => {  }
    troupe_node::messages::chain::VoteKind::Precommit {  } => {  } } } };
const _: () = { fn f<>(a0: i32) -> std::result::Result<troupe_node::messages::chain::VoteKind, troupe_node::messages::chain::Invalid> { <troupe_node::messages::chain::VoteKind>::from_proto::<>(a0) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::chain::VoteKind>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::chain::VoteKind>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::chain::VoteKind>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::chain::VoteKind>() } };
const _: () = { fn g< It: ?Sized + std::marker::Copy>() {} fn f<>() { g::< troupe_node::messages::chain::VoteKind>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::chain::VoteKind>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::chain::VoteKind>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::chain::VoteKind>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialOrd>() {} fn f<>() { g::< troupe_node::messages::chain::VoteKind>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Ord>() {} fn f<>() { g::< troupe_node::messages::chain::VoteKind>() } };
const _: () = { fn g< It: ?Sized + std::hash::Hash>() {} fn f<>() { g::< troupe_node::messages::chain::VoteKind>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::consensus::Awaited<>) { match *v { troupe_node::messages::consensus::Awaited { role: ref mut f_role, kind: ref mut f_kind, since: ref mut f_since, .. } => { let _: *mut &'static str = f_role; let _: *mut &'static str = f_kind; let _: *mut troupe_node::messages::chain::Timestamp = f_since;  } } } };
const _: () = { fn f<>(a0: &'static str, a1: &'static str, a2: troupe_node::messages::chain::Timestamp) -> troupe_node::messages::consensus::Awaited { <troupe_node::messages::consensus::Awaited>::new::<>(a0, a1, a2) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::consensus::Awaited>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::consensus::Awaited>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::consensus::Awaited>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::consensus::Awaited>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::consensus::Awaited>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::consensus::Awaited>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::consensus::Awaited>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::consensus::Consensus<>) { match *v { troupe_node::messages::consensus::Consensus { .. } => {  } } } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::consensus::Consensus) -> &'this troupe_node::runtime::Mailbox<troupe_node::messages::consensus::ConsensusMessage> { <troupe_node::messages::consensus::Consensus>::mailbox::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::consensus::Consensus) -> (impl troupe_node::messages::Answer<std::boxed::Box<troupe_node::messages::consensus::ConsensusFigures>> + use<>) { <troupe_node::messages::consensus::Consensus>::figures::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::consensus::Consensus) -> (impl troupe_node::messages::Answer<std::boxed::Box<troupe_node::messages::consensus::ConsensusView>> + use<>) { <troupe_node::messages::consensus::Consensus>::inspect::<>(a0) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::consensus::Consensus>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::consensus::Consensus>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::consensus::Consensus>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::consensus::Consensus>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::consensus::Consensus>() } };
const _: () = { fn g< It: ?Sized + std::default::Default>() {} fn f<>() { g::< troupe_node::messages::consensus::Consensus>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::consensus::ConsensusFigures<>) { match *v { troupe_node::messages::consensus::ConsensusFigures { proposals_built: ref mut f_proposals_built, proposals: ref mut f_proposals, extensions: ref mut f_extensions, parts_by_peer: ref mut f_parts_by_peer, parts: ref mut f_parts, new_parts: ref mut f_new_parts, duplicate_parts: ref mut f_duplicate_parts, duplicate_part_bytes: ref mut f_duplicate_part_bytes, duplicate_votes: ref mut f_duplicate_votes, duplicate_vote_bytes: ref mut f_duplicate_vote_bytes, late_prevotes: ref mut f_late_prevotes, late_precommits: ref mut f_late_precommits, last_precommits: ref mut f_last_precommits, delays: ref mut f_delays, .. } => { let _: *mut u64 = f_proposals_built; let _: *mut troupe_node::messages::consensus::Verdicts = f_proposals; let _: *mut troupe_node::messages::consensus::Verdicts = f_extensions; let _: *mut std::vec::Vec<(troupe_node::messages::peer::PeerId,u64,)> = f_parts_by_peer; let _: *mut u64 = f_parts; let _: *mut u64 = f_new_parts; let _: *mut u64 = f_duplicate_parts; let _: *mut u64 = f_duplicate_part_bytes; let _: *mut u64 = f_duplicate_votes; let _: *mut u64 = f_duplicate_vote_bytes; let _: *mut u64 = f_late_prevotes; let _: *mut u64 = f_late_precommits; let _: *mut std::option::Option<(usize,f64,)> = f_last_precommits; let _: *mut std::collections::BTreeMap<troupe_node::messages::chain::Address, troupe_node::messages::consensus::VoteDelays> = f_delays;  } } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::consensus::ConsensusFigures>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::consensus::ConsensusFigures>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::consensus::ConsensusFigures>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::consensus::ConsensusFigures>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::consensus::ConsensusFigures>() } };
const _: () = { fn g< It: ?Sized + std::default::Default>() {} fn f<>() { g::< troupe_node::messages::consensus::ConsensusFigures>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::consensus::ConsensusMessage<>) { match *v { 
    troupe_node::messages::consensus::ConsensusMessage::Syncing { 0: ref mut f_0,  } => { let _: *mut bool = f_0;  }
    troupe_node::messages::consensus::ConsensusMessage::Inspect { reply: ref mut f_reply, .. } => { let _: *mut troupe_node::runtime::Reply<std::boxed::Box<troupe_node::messages::consensus::ConsensusView>> = f_reply;  }
    troupe_node::messages::consensus::ConsensusMessage::Figures { reply: ref mut f_reply, .. } => { let _: *mut troupe_node::runtime::Reply<std::boxed::Box<troupe_node::messages::consensus::ConsensusFigures>> = f_reply;  }
    troupe_node::messages::consensus::ConsensusMessage::Peer { 0: ref mut f_0,  } => { let _: *mut troupe_node::messages::peer::PeerEvent = f_0;  }
    _ => {} } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::consensus::ConsensusMessage>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::consensus::ConsensusMessage>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::consensus::ConsensusMessage>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::consensus::ConsensusMessage>() } };
const _: () = { fn g< It: ?Sized + std::convert::From<troupe_node::messages::peer::PeerEvent>>() {} fn f<>() { g::< troupe_node::messages::consensus::ConsensusMessage>() } };
const _: () = { fn g< It: ?Sized + troupe_node::runtime::Message>() {} fn f<>() { g::< troupe_node::messages::consensus::ConsensusMessage>() } };
const _: () = { fn g< It: ?Sized + actix::Message<Result = (),>>() {} fn f<>() { g::< troupe_node::messages::consensus::ConsensusMessage>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::consensus::ConsensusView<>) { match *v { troupe_node::messages::consensus::ConsensusView { height: ref mut f_height, round: ref mut f_round, step: ref mut f_step, start_time: ref mut f_start_time, idle_until: ref mut f_idle_until, far_rounds: ref mut f_far_rounds, commit_time: ref mut f_commit_time, validators: ref mut f_validators, last_validators: ref mut f_last_validators, proposal: ref mut f_proposal, proposal_block: ref mut f_proposal_block, locked: ref mut f_locked, valid: ref mut f_valid, commit_round: ref mut f_commit_round, rounds: ref mut f_rounds, last_commit: ref mut f_last_commit, peers: ref mut f_peers, address: ref mut f_address, is_syncing: ref mut f_is_syncing, last_block_time: ref mut f_last_block_time, awaited: ref mut f_awaited, setbacks: ref mut f_setbacks, .. } => { let _: *mut troupe_node::messages::chain::Height = f_height; let _: *mut troupe_node::messages::chain::Round = f_round; let _: *mut troupe_node::messages::consensus::Step = f_step; let _: *mut troupe_node::messages::chain::Timestamp = f_start_time; let _: *mut std::option::Option<troupe_node::messages::chain::Timestamp> = f_idle_until; let _: *mut usize = f_far_rounds; let _: *mut troupe_node::messages::chain::Timestamp = f_commit_time; let _: *mut std::option::Option<std::sync::Arc<troupe_node::messages::chain::ValidatorSet>> = f_validators; let _: *mut std::option::Option<std::sync::Arc<troupe_node::messages::chain::ValidatorSet>> = f_last_validators; let _: *mut std::option::Option<troupe_node::messages::chain::Proposal> = f_proposal; let _: *mut std::option::Option<troupe_node::messages::chain::BlockId> = f_proposal_block; let _: *mut std::option::Option<(troupe_node::messages::chain::Round,troupe_node::messages::chain::BlockId,)> = f_locked; let _: *mut std::option::Option<(troupe_node::messages::chain::Round,troupe_node::messages::chain::BlockId,)> = f_valid; let _: *mut std::option::Option<troupe_node::messages::chain::Round> = f_commit_round; let _: *mut std::vec::Vec<(troupe_node::messages::consensus::VotesView,troupe_node::messages::consensus::VotesView,)> = f_rounds; let _: *mut std::option::Option<troupe_node::messages::consensus::VotesView> = f_last_commit; let _: *mut std::vec::Vec<(troupe_node::messages::peer::Peer,troupe_node::messages::consensus::PeerView,)> = f_peers; let _: *mut troupe_node::messages::chain::Address = f_address; let _: *mut bool = f_is_syncing; let _: *mut troupe_node::messages::chain::Timestamp = f_last_block_time; let _: *mut std::vec::Vec<troupe_node::messages::consensus::Awaited> = f_awaited; let _: *mut std::vec::Vec<(troupe_node::messages::chain::Height,troupe_node::messages::chain::Round,troupe_node::messages::consensus::Setback,)> = f_setbacks;  } } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::consensus::ConsensusView>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::consensus::ConsensusView>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::consensus::ConsensusView>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::consensus::ConsensusView>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::consensus::ConsensusView>() } };
const _: () = { fn g< It: ?Sized + std::default::Default>() {} fn f<>() { g::< troupe_node::messages::consensus::ConsensusView>() } };
const _: () = { const _: u8 = troupe_node::messages::consensus::DATA_CHANNEL; };
const _: () = { fn f<>(v: &mut troupe_node::messages::consensus::PeerView<>) { match *v { troupe_node::messages::consensus::PeerView { height: ref mut f_height, round: ref mut f_round, step: ref mut f_step, has_proposal: ref mut f_has_proposal, parts: ref mut f_parts, prevotes: ref mut f_prevotes, precommits: ref mut f_precommits, last_commit_round: ref mut f_last_commit_round, last_commit: ref mut f_last_commit, .. } => { let _: *mut troupe_node::messages::chain::Height = f_height; let _: *mut troupe_node::messages::chain::Round = f_round; let _: *mut troupe_node::messages::consensus::Step = f_step; let _: *mut bool = f_has_proposal; let _: *mut std::option::Option<(troupe_node::messages::chain::PartSetHeader,std::vec::Vec<bool>,)> = f_parts; let _: *mut std::vec::Vec<bool> = f_prevotes; let _: *mut std::vec::Vec<bool> = f_precommits; let _: *mut std::option::Option<troupe_node::messages::chain::Round> = f_last_commit_round; let _: *mut std::vec::Vec<bool> = f_last_commit;  } } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::consensus::PeerView>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::consensus::PeerView>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::consensus::PeerView>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::consensus::PeerView>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::consensus::PeerView>() } };
const _: () = { fn g< It: ?Sized + std::default::Default>() {} fn f<>() { g::< troupe_node::messages::consensus::PeerView>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::consensus::Setback<>) { match *v { 
    troupe_node::messages::consensus::Setback::NoProposal {  } => {  }
    troupe_node::messages::consensus::Setback::Locked {  } => {  }
    troupe_node::messages::consensus::Setback::Declined { 0: ref mut f_0,  } => { let _: *mut std::string::String = f_0;  }
    troupe_node::messages::consensus::Setback::Invalid { 0: ref mut f_0,  } => { let _: *mut std::string::String = f_0;  }
    troupe_node::messages::consensus::Setback::ClockSkew { 0: ref mut f_0,  } => { let _: *mut std::string::String = f_0;  }
    troupe_node::messages::consensus::Setback::SignerRefused { 0: ref mut f_0,  } => { let _: *mut std::string::String = f_0;  }
    troupe_node::messages::consensus::Setback::SignerLate {  } => {  }
    troupe_node::messages::consensus::Setback::KeyIsAhead { 0: ref mut f_0,  } => { let _: *mut troupe_node::messages::chain::Height = f_0;  }
    _ => {} } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::consensus::Setback>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::consensus::Setback>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::consensus::Setback>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::consensus::Setback>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::consensus::Setback>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::consensus::Setback>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::consensus::Setback>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::consensus::Step<>) { match *v { 
    troupe_node::messages::consensus::Step::NewHeight {  } => {  }
    troupe_node::messages::consensus::Step::NewRound {  } => {  }
    troupe_node::messages::consensus::Step::Propose {  } => {  }
    troupe_node::messages::consensus::Step::Prevote {  } => {  }
    troupe_node::messages::consensus::Step::PrevoteWait {  } => {  }
    troupe_node::messages::consensus::Step::Precommit {  } => {  }
    troupe_node::messages::consensus::Step::PrecommitWait {  } => {  }
    troupe_node::messages::consensus::Step::Commit {  } => {  } } } };
const _: () = { fn f<>(a0: troupe_node::messages::consensus::Step) -> &'static str { <troupe_node::messages::consensus::Step>::name::<>(a0) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::consensus::Step>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::consensus::Step>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::consensus::Step>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::consensus::Step>() } };
const _: () = { fn g< It: ?Sized + std::marker::Copy>() {} fn f<>() { g::< troupe_node::messages::consensus::Step>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::consensus::Step>() } };
const _: () = { fn g< It: ?Sized + std::default::Default>() {} fn f<>() { g::< troupe_node::messages::consensus::Step>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::consensus::Step>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::consensus::Step>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialOrd>() {} fn f<>() { g::< troupe_node::messages::consensus::Step>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Ord>() {} fn f<>() { g::< troupe_node::messages::consensus::Step>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::consensus::Verdicts<>) { match *v { troupe_node::messages::consensus::Verdicts { accepted: ref mut f_accepted, rejected: ref mut f_rejected, .. } => { let _: *mut u64 = f_accepted; let _: *mut u64 = f_rejected;  } } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::consensus::Verdicts>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::consensus::Verdicts>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::consensus::Verdicts>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::consensus::Verdicts>() } };
const _: () = { fn g< It: ?Sized + std::marker::Copy>() {} fn f<>() { g::< troupe_node::messages::consensus::Verdicts>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::consensus::Verdicts>() } };
const _: () = { fn g< It: ?Sized + std::default::Default>() {} fn f<>() { g::< troupe_node::messages::consensus::Verdicts>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::consensus::VoteDelays<>) { match *v { troupe_node::messages::consensus::VoteDelays { prevote_quorum: ref mut f_prevote_quorum, all_prevotes: ref mut f_all_prevotes, precommit_quorum: ref mut f_precommit_quorum, .. } => { let _: *mut std::option::Option<f64> = f_prevote_quorum; let _: *mut std::option::Option<f64> = f_all_prevotes; let _: *mut std::option::Option<f64> = f_precommit_quorum;  } } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::consensus::VoteDelays>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::consensus::VoteDelays>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::consensus::VoteDelays>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::consensus::VoteDelays>() } };
const _: () = { fn g< It: ?Sized + std::marker::Copy>() {} fn f<>() { g::< troupe_node::messages::consensus::VoteDelays>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::consensus::VoteDelays>() } };
const _: () = { fn g< It: ?Sized + std::default::Default>() {} fn f<>() { g::< troupe_node::messages::consensus::VoteDelays>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::consensus::VotesView<>) { match *v { troupe_node::messages::consensus::VotesView { round: ref mut f_round, votes: ref mut f_votes, power: ref mut f_power, total_power: ref mut f_total_power, .. } => { let _: *mut troupe_node::messages::chain::Round = f_round; let _: *mut std::vec::Vec<std::option::Option<std::sync::Arc<troupe_node::messages::chain::Vote>>> = f_votes; let _: *mut u64 = f_power; let _: *mut u64 = f_total_power;  } } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::consensus::VotesView>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::consensus::VotesView>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::consensus::VotesView>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::consensus::VotesView>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::consensus::VotesView>() } };
const _: () = { fn g< It: ?Sized + std::default::Default>() {} fn f<>() { g::< troupe_node::messages::consensus::VotesView>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::event_bus::AppliedBlock<>) { match *v { troupe_node::messages::event_bus::AppliedBlock { block: ref mut f_block, results: ref mut f_results, state: ref mut f_state, .. } => { let _: *mut std::sync::Arc<troupe_node::messages::chain::Block> = f_block; let _: *mut std::sync::Arc<tendermint_proto::v0_38::abci::ResponseFinalizeBlock> = f_results; let _: *mut std::sync::Arc<troupe_node::messages::chain::State> = f_state;  } } } };
const _: () = { fn f<>(a0: std::sync::Arc<troupe_node::messages::chain::Block>, a1: std::sync::Arc<tendermint_proto::v0_38::abci::ResponseFinalizeBlock>, a2: std::sync::Arc<troupe_node::messages::chain::State>) -> troupe_node::messages::event_bus::AppliedBlock { <troupe_node::messages::event_bus::AppliedBlock>::new::<>(a0, a1, a2) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::event_bus::AppliedBlock) -> usize { <troupe_node::messages::event_bus::AppliedBlock>::size::<>(a0) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::event_bus::AppliedBlock>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::event_bus::AppliedBlock>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::event_bus::AppliedBlock>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::event_bus::AppliedBlock>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::event_bus::Event<>) { match *v { 
    troupe_node::messages::event_bus::Event::Block { 0: ref mut f_0,  } => { let _: *mut std::sync::Arc<troupe_node::messages::event_bus::AppliedBlock> = f_0;  }
    troupe_node::messages::event_bus::Event::Round { 0: ref mut f_0, 1: ref mut f_1, 2: ref mut f_2, 3: ref mut f_3,  } => { let _: *mut troupe_node::messages::chain::Height = f_0; let _: *mut troupe_node::messages::chain::Round = f_1; let _: *mut troupe_node::messages::consensus::Step = f_2; let _: *mut troupe_node::messages::event_bus::RoundEvent = f_3;  }
    troupe_node::messages::event_bus::Event::Vote { 0: ref mut f_0,  } => { let _: *mut std::sync::Arc<troupe_node::messages::chain::Vote> = f_0;  }
    _ => {} } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::event_bus::Event>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::event_bus::Event>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::event_bus::Event>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::event_bus::Event>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::event_bus::Event>() } };
const _: () = { fn g< It: ?Sized + actix::Message<Result = (),>>() {} fn f<>() { g::< troupe_node::messages::event_bus::Event>() } };
const _: () = { fn g< It: ?Sized + troupe_node::runtime::Message>() {} fn f<>() { g::< troupe_node::messages::event_bus::Event>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::event_bus::EventBus<>) { match *v { troupe_node::messages::event_bus::EventBus { .. } => {  } } } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::event_bus::EventBus) -> &'this troupe_node::runtime::Mailbox<troupe_node::messages::event_bus::EventBusMessage> { <troupe_node::messages::event_bus::EventBus>::mailbox::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::event_bus::EventBus, a1: troupe_node::messages::event_bus::Event) { <troupe_node::messages::event_bus::EventBus>::publish::<>(a0, a1) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::event_bus::EventBus) -> (impl troupe_node::messages::Answer<troupe_node::messages::event_bus::Subscribers> + use<>) { <troupe_node::messages::event_bus::EventBus>::hand_over::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::event_bus::EventBus, a1: troupe_node::messages::event_bus::Interest, a2: troupe_node::runtime::Mailbox<troupe_node::messages::event_bus::Event>) -> (impl troupe_node::messages::Answer<()> + use<>) { <troupe_node::messages::event_bus::EventBus>::subscribe::<>(a0, a1, a2) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::event_bus::EventBus>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::event_bus::EventBus>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::event_bus::EventBus>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::event_bus::EventBus>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::event_bus::EventBus>() } };
const _: () = { fn g< It: ?Sized + std::default::Default>() {} fn f<>() { g::< troupe_node::messages::event_bus::EventBus>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::event_bus::EventBusMessage<>) { match *v { 
    troupe_node::messages::event_bus::EventBusMessage::Publish { 0: ref mut f_0,  } => { let _: *mut troupe_node::messages::event_bus::Event = f_0;  }
    troupe_node::messages::event_bus::EventBusMessage::Subscribe { interest: ref mut f_interest, mailbox: ref mut f_mailbox, reply: ref mut f_reply, .. } => { let _: *mut troupe_node::messages::event_bus::Interest = f_interest; let _: *mut troupe_node::runtime::Mailbox<troupe_node::messages::event_bus::Event> = f_mailbox; let _: *mut troupe_node::runtime::Reply<()> = f_reply;  }
    troupe_node::messages::event_bus::EventBusMessage::HandOver { reply: ref mut f_reply, .. } => { let _: *mut troupe_node::runtime::Reply<troupe_node::messages::event_bus::Subscribers> = f_reply;  }
    _ => {} } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::event_bus::EventBusMessage>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::event_bus::EventBusMessage>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::event_bus::EventBusMessage>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::event_bus::EventBusMessage>() } };
const _: () = { fn g< It: ?Sized + troupe_node::runtime::Message>() {} fn f<>() { g::< troupe_node::messages::event_bus::EventBusMessage>() } };
const _: () = { fn g< It: ?Sized + actix::Message<Result = (),>>() {} fn f<>() { g::< troupe_node::messages::event_bus::EventBusMessage>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::event_bus::Interest<>) { match *v { 
    troupe_node::messages::event_bus::Interest::Blocks {  } => {  }
    troupe_node::messages::event_bus::Interest::Everything {  } => {  }
    _ => {} } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::event_bus::Interest>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::event_bus::Interest>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::event_bus::Interest>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::event_bus::Interest>() } };
const _: () = { fn g< It: ?Sized + std::marker::Copy>() {} fn f<>() { g::< troupe_node::messages::event_bus::Interest>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::event_bus::Interest>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::event_bus::Interest>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::event_bus::Interest>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::event_bus::RoundEvent<>) { match *v { 
    troupe_node::messages::event_bus::RoundEvent::NewStep {  } => {  }
    troupe_node::messages::event_bus::RoundEvent::NewRound { 0: ref mut f_0, 1: ref mut f_1,  } => { let _: *mut troupe_node::messages::chain::Address = f_0; let _: *mut u32 = f_1;  }
    troupe_node::messages::event_bus::RoundEvent::CompleteProposal { 0: ref mut f_0,  } => { let _: *mut troupe_node::messages::chain::BlockId = f_0;  }
    troupe_node::messages::event_bus::RoundEvent::Polka {  } => {  }
    troupe_node::messages::event_bus::RoundEvent::Lock {  } => {  }
    troupe_node::messages::event_bus::RoundEvent::Relock {  } => {  }
    troupe_node::messages::event_bus::RoundEvent::ValidBlock {  } => {  }
    troupe_node::messages::event_bus::RoundEvent::TimeoutPropose {  } => {  }
    troupe_node::messages::event_bus::RoundEvent::TimeoutWait {  } => {  }
    _ => {} } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::event_bus::RoundEvent>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::event_bus::RoundEvent>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::event_bus::RoundEvent>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::event_bus::RoundEvent>() } };
const _: () = { fn g< It: ?Sized + std::marker::Copy>() {} fn f<>() { g::< troupe_node::messages::event_bus::RoundEvent>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::event_bus::RoundEvent>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::event_bus::RoundEvent>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::event_bus::RoundEvent>() } };
const _: () = { fn f<>(v: troupe_node::messages::event_bus::Subscribers<>) -> std::vec::Vec<(troupe_node::messages::event_bus::Interest,troupe_node::runtime::Mailbox<troupe_node::messages::event_bus::Event>,)> { v } };
const _: () = { fn f<>(v: &mut troupe_node::messages::evidence_pool::EvidencePool<>) { match *v { troupe_node::messages::evidence_pool::EvidencePool { .. } => {  } } } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::evidence_pool::EvidencePool) -> &'this troupe_node::runtime::Mailbox<troupe_node::messages::evidence_pool::EvidencePoolMessage> { <troupe_node::messages::evidence_pool::EvidencePool>::mailbox::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::evidence_pool::EvidencePool, a1: std::sync::Arc<troupe_node::messages::chain::Vote>, a2: std::sync::Arc<troupe_node::messages::chain::Vote>) { <troupe_node::messages::evidence_pool::EvidencePool>::report_conflict::<>(a0, a1, a2) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::evidence_pool::EvidencePool, a1: troupe_node::messages::chain::Evidence) -> (impl troupe_node::messages::Answer<std::result::Result<(), troupe_node::messages::chain::Invalid>> + use<>) { <troupe_node::messages::evidence_pool::EvidencePool>::submit::<>(a0, a1) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::evidence_pool::EvidencePool, a1: usize) -> (impl troupe_node::messages::Answer<std::vec::Vec<troupe_node::messages::chain::Evidence>> + use<>) { <troupe_node::messages::evidence_pool::EvidencePool>::pending::<>(a0, a1) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::evidence_pool::EvidencePool, a1: std::vec::Vec<troupe_node::messages::chain::Evidence>) -> (impl troupe_node::messages::Answer<std::result::Result<(), troupe_node::messages::chain::Invalid>> + use<>) { <troupe_node::messages::evidence_pool::EvidencePool>::check::<>(a0, a1) } };
const _: () = { async fn f<'this, >(a0: &'this troupe_node::messages::evidence_pool::EvidencePool, a1: std::sync::Arc<troupe_node::messages::chain::State>, a2: std::vec::Vec<troupe_node::messages::chain::Evidence>) { <troupe_node::messages::evidence_pool::EvidencePool>::update::<>(a0, a1, a2).await } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::evidence_pool::EvidencePool>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::evidence_pool::EvidencePool>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::evidence_pool::EvidencePool>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::evidence_pool::EvidencePool>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::evidence_pool::EvidencePool>() } };
const _: () = { fn g< It: ?Sized + std::default::Default>() {} fn f<>() { g::< troupe_node::messages::evidence_pool::EvidencePool>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::evidence_pool::EvidencePoolMessage<>) { match *v { 
    troupe_node::messages::evidence_pool::EvidencePoolMessage::Conflict { 0: ref mut f_0, 1: ref mut f_1,  } => { let _: *mut std::sync::Arc<troupe_node::messages::chain::Vote> = f_0; let _: *mut std::sync::Arc<troupe_node::messages::chain::Vote> = f_1;  }
    troupe_node::messages::evidence_pool::EvidencePoolMessage::Submit { evidence: ref mut f_evidence, reply: ref mut f_reply, .. } => { let _: *mut troupe_node::messages::chain::Evidence = f_evidence; let _: *mut troupe_node::runtime::Reply<std::result::Result<(), troupe_node::messages::chain::Invalid>> = f_reply;  }
    troupe_node::messages::evidence_pool::EvidencePoolMessage::Pending { max_bytes: ref mut f_max_bytes, reply: ref mut f_reply, .. } => { let _: *mut usize = f_max_bytes; let _: *mut troupe_node::runtime::Reply<std::vec::Vec<troupe_node::messages::chain::Evidence>> = f_reply;  }
    troupe_node::messages::evidence_pool::EvidencePoolMessage::Check { evidence: ref mut f_evidence, reply: ref mut f_reply, .. } => { let _: *mut std::vec::Vec<troupe_node::messages::chain::Evidence> = f_evidence; let _: *mut troupe_node::runtime::Reply<std::result::Result<(), troupe_node::messages::chain::Invalid>> = f_reply;  }
    troupe_node::messages::evidence_pool::EvidencePoolMessage::Update { 0: ref mut f_0, 1: ref mut f_1,  } => { let _: *mut std::sync::Arc<troupe_node::messages::chain::State> = f_0; let _: *mut std::vec::Vec<troupe_node::messages::chain::Evidence> = f_1;  }
    troupe_node::messages::evidence_pool::EvidencePoolMessage::Peer { 0: ref mut f_0,  } => { let _: *mut troupe_node::messages::peer::PeerEvent = f_0;  }
    _ => {} } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::evidence_pool::EvidencePoolMessage>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::evidence_pool::EvidencePoolMessage>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::evidence_pool::EvidencePoolMessage>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::evidence_pool::EvidencePoolMessage>() } };
const _: () = { fn g< It: ?Sized + std::convert::From<troupe_node::messages::peer::PeerEvent>>() {} fn f<>() { g::< troupe_node::messages::evidence_pool::EvidencePoolMessage>() } };
const _: () = { fn g< It: ?Sized + troupe_node::runtime::Message>() {} fn f<>() { g::< troupe_node::messages::evidence_pool::EvidencePoolMessage>() } };
const _: () = { fn g< It: ?Sized + actix::Message<Result = (),>>() {} fn f<>() { g::< troupe_node::messages::evidence_pool::EvidencePoolMessage>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::executor::Executor<>) { match *v { troupe_node::messages::executor::Executor { .. } => {  } } } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::executor::Executor) -> &'this troupe_node::runtime::Mailbox<troupe_node::messages::executor::ExecutorMessage> { <troupe_node::messages::executor::Executor>::mailbox::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::executor::Executor, a1: troupe_node::messages::chain::Height, a2: troupe_node::messages::chain::Address, a3: std::option::Option<std::sync::Arc<troupe_node::messages::chain::Commit>>) -> (impl troupe_node::messages::Answer<std::option::Option<std::sync::Arc<troupe_node::messages::chain::Block>>> + use<>) { <troupe_node::messages::executor::Executor>::build::<>(a0, a1, a2, a3) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::executor::Executor, a1: std::sync::Arc<troupe_node::messages::chain::Block>, a2: bool, a3: std::option::Option<std::sync::Arc<troupe_node::messages::chain::Commit>>) -> (impl troupe_node::messages::Answer<std::option::Option<troupe_node::messages::executor::Verdict>> + use<>) { <troupe_node::messages::executor::Executor>::judge::<>(a0, a1, a2, a3) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::executor::Executor, a1: std::sync::Arc<troupe_node::messages::chain::Block>) -> (impl troupe_node::messages::Answer<std::option::Option<bytes::Bytes>> + use<>) { <troupe_node::messages::executor::Executor>::extend::<>(a0, a1) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::executor::Executor, a1: std::sync::Arc<troupe_node::messages::chain::Vote>) -> (impl troupe_node::messages::Answer<std::option::Option<bool>> + use<>) { <troupe_node::messages::executor::Executor>::verify_extension::<>(a0, a1) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::executor::Executor, a1: std::sync::Arc<troupe_node::messages::chain::Block>, a2: std::sync::Arc<troupe_node::messages::chain::Commit>, a3: std::option::Option<std::sync::Arc<troupe_node::messages::chain::Commit>>, a4: troupe_node::messages::executor::Source) -> (impl troupe_node::messages::Answer<std::sync::Arc<troupe_node::messages::chain::State>> + use<>) { <troupe_node::messages::executor::Executor>::apply::<>(a0, a1, a2, a3, a4) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::executor::Executor>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::executor::Executor>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::executor::Executor>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::executor::Executor>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::executor::Executor>() } };
const _: () = { fn g< It: ?Sized + std::default::Default>() {} fn f<>() { g::< troupe_node::messages::executor::Executor>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::executor::ExecutorMessage<>) { match *v { 
    troupe_node::messages::executor::ExecutorMessage::Build { height: ref mut f_height, proposer: ref mut f_proposer, last_commit: ref mut f_last_commit, reply: ref mut f_reply, .. } => { let _: *mut troupe_node::messages::chain::Height = f_height; let _: *mut troupe_node::messages::chain::Address = f_proposer; let _: *mut std::option::Option<std::sync::Arc<troupe_node::messages::chain::Commit>> = f_last_commit; let _: *mut troupe_node::runtime::Reply<std::option::Option<std::sync::Arc<troupe_node::messages::chain::Block>>> = f_reply;  }
    troupe_node::messages::executor::ExecutorMessage::Judge { block: ref mut f_block, ask_application: ref mut f_ask_application, verified: ref mut f_verified, reply: ref mut f_reply, .. } => { let _: *mut std::sync::Arc<troupe_node::messages::chain::Block> = f_block; let _: *mut bool = f_ask_application; let _: *mut std::option::Option<std::sync::Arc<troupe_node::messages::chain::Commit>> = f_verified; let _: *mut troupe_node::runtime::Reply<std::option::Option<troupe_node::messages::executor::Verdict>> = f_reply;  }
    troupe_node::messages::executor::ExecutorMessage::Extend { block: ref mut f_block, reply: ref mut f_reply, .. } => { let _: *mut std::sync::Arc<troupe_node::messages::chain::Block> = f_block; let _: *mut troupe_node::runtime::Reply<std::option::Option<bytes::Bytes>> = f_reply;  }
    troupe_node::messages::executor::ExecutorMessage::VerifyExtension { vote: ref mut f_vote, reply: ref mut f_reply, .. } => { let _: *mut std::sync::Arc<troupe_node::messages::chain::Vote> = f_vote; let _: *mut troupe_node::runtime::Reply<std::option::Option<bool>> = f_reply;  }
    troupe_node::messages::executor::ExecutorMessage::Apply { block: ref mut f_block, commit: ref mut f_commit, verified: ref mut f_verified, source: ref mut f_source, reply: ref mut f_reply, .. } => { let _: *mut std::sync::Arc<troupe_node::messages::chain::Block> = f_block; let _: *mut std::sync::Arc<troupe_node::messages::chain::Commit> = f_commit; let _: *mut std::option::Option<std::sync::Arc<troupe_node::messages::chain::Commit>> = f_verified; let _: *mut troupe_node::messages::executor::Source = f_source; let _: *mut troupe_node::runtime::Reply<std::sync::Arc<troupe_node::messages::chain::State>> = f_reply;  }
    _ => {} } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::executor::ExecutorMessage>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::executor::ExecutorMessage>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::executor::ExecutorMessage>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::executor::ExecutorMessage>() } };
const _: () = { fn g< It: ?Sized + troupe_node::runtime::Message>() {} fn f<>() { g::< troupe_node::messages::executor::ExecutorMessage>() } };
const _: () = { fn g< It: ?Sized + actix::Message<Result = (),>>() {} fn f<>() { g::< troupe_node::messages::executor::ExecutorMessage>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::executor::Source<>) { match *v { 
    troupe_node::messages::executor::Source::Consensus {  } => {  }
    troupe_node::messages::executor::Source::BlockSync {  } => {  }
    _ => {} } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::executor::Source>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::executor::Source>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::executor::Source>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::executor::Source>() } };
const _: () = { fn g< It: ?Sized + std::marker::Copy>() {} fn f<>() { g::< troupe_node::messages::executor::Source>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::executor::Source>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::executor::Source>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::executor::Source>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::executor::Verdict<>) { match *v { 
    troupe_node::messages::executor::Verdict::Accepted {  } => {  }
    troupe_node::messages::executor::Verdict::Declined { 0: ref mut f_0,  } => { let _: *mut std::string::String = f_0;  }
    troupe_node::messages::executor::Verdict::Invalid { 0: ref mut f_0,  } => { let _: *mut std::string::String = f_0;  }
    _ => {} } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::executor::Verdict>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::executor::Verdict>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::executor::Verdict>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::executor::Verdict>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::executor::Verdict>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::executor::Verdict>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::executor::Verdict>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::indexer::IndexError<>) { match *v { 
    troupe_node::messages::indexer::IndexError::Unsupported {  } => {  }
    troupe_node::messages::indexer::IndexError::Behind { indexed: ref mut f_indexed, executed: ref mut f_executed,  } => { let _: *mut troupe_node::messages::chain::Height = f_indexed; let _: *mut troupe_node::messages::chain::Height = f_executed;  }
    troupe_node::messages::indexer::IndexError::Failed { 0: ref mut f_0,  } => { let _: *mut std::string::String = f_0;  }
    _ => {} } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::indexer::IndexError>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::indexer::IndexError>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::indexer::IndexError>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::indexer::IndexError>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::indexer::IndexError>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::indexer::IndexError>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::indexer::IndexError>() } };
const _: () = { fn g< It: ?Sized + std::error::Error>() {} fn f<>() { g::< troupe_node::messages::indexer::IndexError>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Display>() {} fn f<>() { g::< troupe_node::messages::indexer::IndexError>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::indexer::Indexer<>) { match *v { troupe_node::messages::indexer::Indexer { .. } => {  } } } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::indexer::Indexer) -> &'this troupe_node::runtime::Mailbox<troupe_node::messages::indexer::IndexerMessage> { <troupe_node::messages::indexer::Indexer>::mailbox::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::indexer::Indexer, a1: troupe_node::messages::chain::Hash) -> (impl troupe_node::messages::Answer<std::result::Result<std::option::Option<troupe_node::messages::indexer::Position>, troupe_node::messages::indexer::IndexError>> + use<>) { <troupe_node::messages::indexer::Indexer>::find_tx::<>(a0, a1) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::indexer::Indexer, a1: troupe_node::messages::indexer::Search) -> (impl troupe_node::messages::Answer<std::result::Result<troupe_node::messages::indexer::Page, troupe_node::messages::indexer::IndexError>> + use<>) { <troupe_node::messages::indexer::Indexer>::search::<>(a0, a1) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::indexer::Indexer>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::indexer::Indexer>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::indexer::Indexer>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::indexer::Indexer>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::indexer::Indexer>() } };
const _: () = { fn g< It: ?Sized + std::default::Default>() {} fn f<>() { g::< troupe_node::messages::indexer::Indexer>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::indexer::IndexerMessage<>) { match *v { 
    troupe_node::messages::indexer::IndexerMessage::FindTx { hash: ref mut f_hash, reply: ref mut f_reply, .. } => { let _: *mut troupe_node::messages::chain::Hash = f_hash; let _: *mut troupe_node::runtime::Reply<std::result::Result<std::option::Option<troupe_node::messages::indexer::Position>, troupe_node::messages::indexer::IndexError>> = f_reply;  }
    troupe_node::messages::indexer::IndexerMessage::Search { search: ref mut f_search, reply: ref mut f_reply, .. } => { let _: *mut troupe_node::messages::indexer::Search = f_search; let _: *mut troupe_node::runtime::Reply<std::result::Result<troupe_node::messages::indexer::Page, troupe_node::messages::indexer::IndexError>> = f_reply;  }
    _ => {} } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::indexer::IndexerMessage>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::indexer::IndexerMessage>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::indexer::IndexerMessage>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::indexer::IndexerMessage>() } };
const _: () = { fn g< It: ?Sized + troupe_node::runtime::Message>() {} fn f<>() { g::< troupe_node::messages::indexer::IndexerMessage>() } };
const _: () = { fn g< It: ?Sized + actix::Message<Result = (),>>() {} fn f<>() { g::< troupe_node::messages::indexer::IndexerMessage>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::indexer::Page<>) { match *v { troupe_node::messages::indexer::Page { positions: ref mut f_positions, total: ref mut f_total, .. } => { let _: *mut std::vec::Vec<troupe_node::messages::indexer::Position> = f_positions; let _: *mut u64 = f_total;  } } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::indexer::Page>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::indexer::Page>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::indexer::Page>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::indexer::Page>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::indexer::Page>() } };
const _: () = { fn g< It: ?Sized + std::default::Default>() {} fn f<>() { g::< troupe_node::messages::indexer::Page>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::indexer::Page>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::indexer::Page>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::indexer::Position<>) { match *v { troupe_node::messages::indexer::Position { height: ref mut f_height, index: ref mut f_index,  } => { let _: *mut troupe_node::messages::chain::Height = f_height; let _: *mut u32 = f_index;  } } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::indexer::Position>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::indexer::Position>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::indexer::Position>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::indexer::Position>() } };
const _: () = { fn g< It: ?Sized + std::marker::Copy>() {} fn f<>() { g::< troupe_node::messages::indexer::Position>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::indexer::Position>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::indexer::Position>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::indexer::Position>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialOrd>() {} fn f<>() { g::< troupe_node::messages::indexer::Position>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Ord>() {} fn f<>() { g::< troupe_node::messages::indexer::Position>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::indexer::Search<>) { match *v { troupe_node::messages::indexer::Search { subject: ref mut f_subject, query: ref mut f_query, descending: ref mut f_descending, skip: ref mut f_skip, take: ref mut f_take, .. } => { let _: *mut troupe_node::messages::indexer::Subject = f_subject; let _: *mut troupe_node::messages::query::Query = f_query; let _: *mut bool = f_descending; let _: *mut u64 = f_skip; let _: *mut usize = f_take;  } } } };
const _: () = { fn f<>(a0: troupe_node::messages::indexer::Subject, a1: troupe_node::messages::query::Query, a2: usize) -> troupe_node::messages::indexer::Search { <troupe_node::messages::indexer::Search>::new::<>(a0, a1, a2) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::indexer::Search>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::indexer::Search>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::indexer::Search>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::indexer::Search>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::indexer::Search>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::indexer::Subject<>) { match *v { 
    troupe_node::messages::indexer::Subject::Txs {  } => {  }
    troupe_node::messages::indexer::Subject::Blocks {  } => {  } } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::indexer::Subject>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::indexer::Subject>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::indexer::Subject>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::indexer::Subject>() } };
const _: () = { fn g< It: ?Sized + std::marker::Copy>() {} fn f<>() { g::< troupe_node::messages::indexer::Subject>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::indexer::Subject>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::indexer::Subject>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::indexer::Subject>() } };
const _: () = { fn f<>(v: troupe_node::messages::mempool::Admission<>) -> std::result::Result<tendermint_proto::v0_38::abci::ResponseCheckTx, troupe_node::messages::mempool::TxRefusal> { v } };
const _: () = { fn f<>(v: &mut troupe_node::messages::mempool::Mempool<>) { match *v { troupe_node::messages::mempool::Mempool { .. } => {  } } } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::mempool::Mempool) -> &'this troupe_node::runtime::Mailbox<troupe_node::messages::mempool::MempoolMessage> { <troupe_node::messages::mempool::Mempool>::mailbox::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::mempool::Mempool, a1: std::time::Duration, a2: std::vec::Vec<troupe_node::messages::chain::Tx>, a3: bool) -> (impl troupe_node::messages::Answer<std::vec::Vec<troupe_node::messages::mempool::Admission>> + use<>) { <troupe_node::messages::mempool::Mempool>::submit::<>(a0, a1, a2, a3) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::mempool::Mempool, a1: std::option::Option<usize>, a2: std::option::Option<u64>) -> (impl troupe_node::messages::Answer<std::vec::Vec<troupe_node::messages::chain::Tx>> + use<>) { <troupe_node::messages::mempool::Mempool>::reap::<>(a0, a1, a2) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::mempool::Mempool) -> (impl troupe_node::messages::Answer<()> + use<>) { <troupe_node::messages::mempool::Mempool>::pause::<>(a0) } };
const _: () = { async fn f<'this, >(a0: &'this troupe_node::messages::mempool::Mempool, a1: std::sync::Arc<troupe_node::messages::event_bus::AppliedBlock>) { <troupe_node::messages::mempool::Mempool>::update::<>(a0, a1).await } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::mempool::Mempool) -> (impl troupe_node::messages::Answer<()> + use<>) { <troupe_node::messages::mempool::Mempool>::await_txs::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::mempool::Mempool, a1: usize) -> (impl troupe_node::messages::Answer<(troupe_node::messages::mempool::Usage,std::vec::Vec<troupe_node::messages::chain::Tx>,)> + use<>) { <troupe_node::messages::mempool::Mempool>::list::<>(a0, a1) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::mempool::Mempool, a1: troupe_node::messages::chain::Hash) -> (impl troupe_node::messages::Answer<std::option::Option<troupe_node::messages::mempool::TxStatus>> + use<>) { <troupe_node::messages::mempool::Mempool>::status::<>(a0, a1) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::mempool::Mempool, a1: std::vec::Vec<troupe_node::messages::chain::TxKey>) -> (impl troupe_node::messages::Answer<std::vec::Vec<std::option::Option<troupe_node::messages::chain::Tx>>> + use<>) { <troupe_node::messages::mempool::Mempool>::find::<>(a0, a1) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::mempool::Mempool) -> (impl troupe_node::messages::Answer<troupe_node::messages::mempool::MempoolEstate> + use<>) { <troupe_node::messages::mempool::Mempool>::hand_over::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::mempool::Mempool) -> (impl troupe_node::messages::Answer<troupe_node::messages::mempool::MempoolFigures> + use<>) { <troupe_node::messages::mempool::Mempool>::figures::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::mempool::Mempool) -> (impl troupe_node::messages::Answer<()> + use<>) { <troupe_node::messages::mempool::Mempool>::flush::<>(a0) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::mempool::Mempool>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::mempool::Mempool>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::mempool::Mempool>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::mempool::Mempool>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::mempool::Mempool>() } };
const _: () = { fn g< It: ?Sized + std::default::Default>() {} fn f<>() { g::< troupe_node::messages::mempool::Mempool>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::mempool::MempoolEstate<>) { match *v { troupe_node::messages::mempool::MempoolEstate { txs: ref mut f_txs, recent: ref mut f_recent, .. } => { let _: *mut std::vec::Vec<(troupe_node::messages::chain::Tx,i64,)> = f_txs; let _: *mut std::vec::Vec<troupe_node::messages::chain::TxKey> = f_recent;  } } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::mempool::MempoolEstate>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::mempool::MempoolEstate>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::mempool::MempoolEstate>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::mempool::MempoolEstate>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::mempool::MempoolEstate>() } };
const _: () = { fn g< It: ?Sized + std::default::Default>() {} fn f<>() { g::< troupe_node::messages::mempool::MempoolEstate>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::mempool::MempoolFigures<>) { match *v { troupe_node::messages::mempool::MempoolFigures { admitted: ref mut f_admitted, admitted_bytes: ref mut f_admitted_bytes, failed: ref mut f_failed, rejected: ref mut f_rejected, evicted: ref mut f_evicted, rechecks: ref mut f_rechecks, duplicate_bytes: ref mut f_duplicate_bytes, recipients: ref mut f_recipients, .. } => { let _: *mut [u64; 8] = f_admitted; let _: *mut u64 = f_admitted_bytes; let _: *mut u64 = f_failed; let _: *mut u64 = f_rejected; let _: *mut u64 = f_evicted; let _: *mut u64 = f_rechecks; let _: *mut u64 = f_duplicate_bytes; let _: *mut usize = f_recipients;  } } } };
const _: () = { const _: [usize; 7] = <troupe_node::messages::mempool::MempoolFigures>::SIZES; };
const _: () = { fn f<'this, >(a0: &'this mut troupe_node::messages::mempool::MempoolFigures, a1: usize) { <troupe_node::messages::mempool::MempoolFigures>::admit::<>(a0, a1) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::mempool::MempoolFigures>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::mempool::MempoolFigures>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::mempool::MempoolFigures>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::mempool::MempoolFigures>() } };
const _: () = { fn g< It: ?Sized + std::marker::Copy>() {} fn f<>() { g::< troupe_node::messages::mempool::MempoolFigures>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::mempool::MempoolFigures>() } };
const _: () = { fn g< It: ?Sized + std::default::Default>() {} fn f<>() { g::< troupe_node::messages::mempool::MempoolFigures>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::mempool::MempoolMessage<>) { match *v { 
    troupe_node::messages::mempool::MempoolMessage::Submit { txs: ref mut f_txs, await_check: ref mut f_await_check, reply: ref mut f_reply, .. } => { let _: *mut std::vec::Vec<troupe_node::messages::chain::Tx> = f_txs; let _: *mut bool = f_await_check; let _: *mut troupe_node::runtime::Reply<std::vec::Vec<troupe_node::messages::mempool::Admission>> = f_reply;  }
    troupe_node::messages::mempool::MempoolMessage::Reap { max_bytes: ref mut f_max_bytes, max_gas: ref mut f_max_gas, reply: ref mut f_reply, .. } => { let _: *mut std::option::Option<usize> = f_max_bytes; let _: *mut std::option::Option<u64> = f_max_gas; let _: *mut troupe_node::runtime::Reply<std::vec::Vec<troupe_node::messages::chain::Tx>> = f_reply;  }
    troupe_node::messages::mempool::MempoolMessage::Pause { reply: ref mut f_reply, .. } => { let _: *mut troupe_node::runtime::Reply<()> = f_reply;  }
    troupe_node::messages::mempool::MempoolMessage::Update { 0: ref mut f_0,  } => { let _: *mut std::sync::Arc<troupe_node::messages::event_bus::AppliedBlock> = f_0;  }
    troupe_node::messages::mempool::MempoolMessage::AwaitTxs { reply: ref mut f_reply, .. } => { let _: *mut troupe_node::runtime::Reply<()> = f_reply;  }
    troupe_node::messages::mempool::MempoolMessage::List { limit: ref mut f_limit, reply: ref mut f_reply, .. } => { let _: *mut usize = f_limit; let _: *mut troupe_node::runtime::Reply<(troupe_node::messages::mempool::Usage,std::vec::Vec<troupe_node::messages::chain::Tx>,)> = f_reply;  }
    troupe_node::messages::mempool::MempoolMessage::Status { hash: ref mut f_hash, reply: ref mut f_reply, .. } => { let _: *mut troupe_node::messages::chain::Hash = f_hash; let _: *mut troupe_node::runtime::Reply<std::option::Option<troupe_node::messages::mempool::TxStatus>> = f_reply;  }
    troupe_node::messages::mempool::MempoolMessage::Find { keys: ref mut f_keys, reply: ref mut f_reply, .. } => { let _: *mut std::vec::Vec<troupe_node::messages::chain::TxKey> = f_keys; let _: *mut troupe_node::runtime::Reply<std::vec::Vec<std::option::Option<troupe_node::messages::chain::Tx>>> = f_reply;  }
    troupe_node::messages::mempool::MempoolMessage::Flush { reply: ref mut f_reply, .. } => { let _: *mut troupe_node::runtime::Reply<()> = f_reply;  }
    troupe_node::messages::mempool::MempoolMessage::HandOver { reply: ref mut f_reply, .. } => { let _: *mut troupe_node::runtime::Reply<troupe_node::messages::mempool::MempoolEstate> = f_reply;  }
    troupe_node::messages::mempool::MempoolMessage::Figures { reply: ref mut f_reply, .. } => { let _: *mut troupe_node::runtime::Reply<troupe_node::messages::mempool::MempoolFigures> = f_reply;  }
    troupe_node::messages::mempool::MempoolMessage::Peer { 0: ref mut f_0,  } => { let _: *mut troupe_node::messages::peer::PeerEvent = f_0;  }
    _ => {} } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::mempool::MempoolMessage>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::mempool::MempoolMessage>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::mempool::MempoolMessage>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::mempool::MempoolMessage>() } };
const _: () = { fn g< It: ?Sized + std::convert::From<troupe_node::messages::peer::PeerEvent>>() {} fn f<>() { g::< troupe_node::messages::mempool::MempoolMessage>() } };
const _: () = { fn g< It: ?Sized + troupe_node::runtime::Message>() {} fn f<>() { g::< troupe_node::messages::mempool::MempoolMessage>() } };
const _: () = { fn g< It: ?Sized + actix::Message<Result = (),>>() {} fn f<>() { g::< troupe_node::messages::mempool::MempoolMessage>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::mempool::Reason<>) { match *v { troupe_node::messages::mempool::Reason { code: ref mut f_code, codespace: ref mut f_codespace, text: ref mut f_text, .. } => { let _: *mut u32 = f_code; let _: *mut std::string::String = f_codespace; let _: *mut std::string::String = f_text;  } } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::mempool::Reason>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::mempool::Reason>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::mempool::Reason>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::mempool::Reason>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::mempool::Reason>() } };
const _: () = { fn g< It: ?Sized + std::default::Default>() {} fn f<>() { g::< troupe_node::messages::mempool::Reason>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::mempool::Reason>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::mempool::Reason>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::mempool::TxRefusal<>) { match *v { 
    troupe_node::messages::mempool::TxRefusal::InCache {  } => {  }
    troupe_node::messages::mempool::TxRefusal::Full { held: ref mut f_held, limit: ref mut f_limit,  } => { let _: *mut troupe_node::messages::mempool::Usage = f_held; let _: *mut troupe_node::messages::mempool::Usage = f_limit;  }
    troupe_node::messages::mempool::TxRefusal::TooLarge { size: ref mut f_size, limit: ref mut f_limit,  } => { let _: *mut usize = f_size; let _: *mut usize = f_limit;  }
    troupe_node::messages::mempool::TxRefusal::Unfit { 0: ref mut f_0,  } => { let _: *mut std::string::String = f_0;  }
    _ => {} } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::mempool::TxRefusal>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::mempool::TxRefusal>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::mempool::TxRefusal>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::mempool::TxRefusal>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::mempool::TxRefusal>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::mempool::TxRefusal>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::mempool::TxRefusal>() } };
const _: () = { fn g< It: ?Sized + std::error::Error>() {} fn f<>() { g::< troupe_node::messages::mempool::TxRefusal>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Display>() {} fn f<>() { g::< troupe_node::messages::mempool::TxRefusal>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::mempool::TxStatus<>) { match *v { 
    troupe_node::messages::mempool::TxStatus::Pending {  } => {  }
    troupe_node::messages::mempool::TxStatus::Rejected { 0: ref mut f_0,  } => { let _: *mut troupe_node::messages::mempool::Reason = f_0;  }
    troupe_node::messages::mempool::TxStatus::Evicted { 0: ref mut f_0,  } => { let _: *mut troupe_node::messages::mempool::Reason = f_0;  }
    _ => {} } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::mempool::TxStatus>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::mempool::TxStatus>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::mempool::TxStatus>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::mempool::TxStatus>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::mempool::TxStatus>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::mempool::TxStatus>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::mempool::TxStatus>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::mempool::Usage<>) { match *v { troupe_node::messages::mempool::Usage { txs: ref mut f_txs, bytes: ref mut f_bytes,  } => { let _: *mut usize = f_txs; let _: *mut usize = f_bytes;  } } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::mempool::Usage>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::mempool::Usage>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::mempool::Usage>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::mempool::Usage>() } };
const _: () = { fn g< It: ?Sized + std::marker::Copy>() {} fn f<>() { g::< troupe_node::messages::mempool::Usage>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::mempool::Usage>() } };
const _: () = { fn g< It: ?Sized + std::default::Default>() {} fn f<>() { g::< troupe_node::messages::mempool::Usage>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::mempool::Usage>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::mempool::Usage>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::peer::Channel<>) { match *v { troupe_node::messages::peer::Channel { id: ref mut f_id, priority: ref mut f_priority, max_message_bytes: ref mut f_max_message_bytes, .. } => { let _: *mut u8 = f_id; let _: *mut u32 = f_priority; let _: *mut usize = f_max_message_bytes;  } } } };
const _: () = { const fn f<>(a0: u8, a1: u32, a2: usize) -> troupe_node::messages::peer::Channel { <troupe_node::messages::peer::Channel>::new::<>(a0, a1, a2) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::peer::Channel>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::peer::Channel>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::peer::Channel>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::peer::Channel>() } };
const _: () = { fn g< It: ?Sized + std::marker::Copy>() {} fn f<>() { g::< troupe_node::messages::peer::Channel>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::peer::Channel>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::peer::Channel>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::peer::Channel>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::peer::Outbound<>) { match *v { troupe_node::messages::peer::Outbound { bytes: ref mut f_bytes, .. } => { let _: *mut bytes::Bytes = f_bytes;  } } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::peer::Outbound>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::peer::Outbound>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::peer::Outbound>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::peer::Outbound>() } };
const _: () = { fn g< It: ?Sized + actix::Message<Result = (),>>() {} fn f<>() { g::< troupe_node::messages::peer::Outbound>() } };
const _: () = { fn g< It: ?Sized + troupe_node::runtime::Message>() {} fn f<>() { g::< troupe_node::messages::peer::Outbound>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::peer::Peer<>) { match *v { troupe_node::messages::peer::Peer { .. } => {  } } } };
const _: () = { fn f<>(a0: troupe_node::messages::peer::PeerId, a1: troupe_node::messages::peer::NodeInfo, a2: std::net::SocketAddr, a3: bool, a4: std::vec::Vec<(u8,troupe_node::runtime::Mailbox<troupe_node::messages::peer::Outbound>,)>) -> troupe_node::messages::peer::Peer { <troupe_node::messages::peer::Peer>::new::<>(a0, a1, a2, a3, a4) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::peer::Peer) -> troupe_node::messages::peer::PeerId { <troupe_node::messages::peer::Peer>::id::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::peer::Peer) -> &'this troupe_node::messages::peer::NodeInfo { <troupe_node::messages::peer::Peer>::info::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::peer::Peer) -> std::net::SocketAddr { <troupe_node::messages::peer::Peer>::remote::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::peer::Peer) -> bool { <troupe_node::messages::peer::Peer>::is_outbound::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::peer::Peer, a1: u8) -> bool { <troupe_node::messages::peer::Peer>::has_channel::<>(a0, a1) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::peer::Peer, a1: u8, a2: impl std::convert::Into<bytes::Bytes>) -> std::result::Result<(), troupe_node::runtime::Refused> { <troupe_node::messages::peer::Peer>::try_send::<>(a0, a1, a2) } };
const _: () = { async fn f<'this, >(a0: &'this troupe_node::messages::peer::Peer, a1: u8, a2: bytes::Bytes) -> std::result::Result<(), troupe_node::runtime::Refused> { <troupe_node::messages::peer::Peer>::send::<>(a0, a1, a2).await } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::peer::Peer, a1: u8) -> bool { <troupe_node::messages::peer::Peer>::has_room::<>(a0, a1) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::peer::Peer, a1: u8) -> (impl std::future::Future<Output = std::result::Result<(), troupe_node::runtime::Refused>> + use<>) { <troupe_node::messages::peer::Peer>::room::<>(a0, a1) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::peer::Peer) -> bool { <troupe_node::messages::peer::Peer>::is_closed::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::peer::Peer) -> (impl std::future::Future<Output = ()> + use<>) { <troupe_node::messages::peer::Peer>::closed::<>(a0) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::peer::Peer>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::peer::Peer>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::peer::Peer>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::peer::Peer>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::peer::Peer>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::peer::Peer>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::peer::PeerEvent<>) { match *v { 
    troupe_node::messages::peer::PeerEvent::Up { 0: ref mut f_0,  } => { let _: *mut troupe_node::messages::peer::Peer = f_0;  }
    troupe_node::messages::peer::PeerEvent::Received { peer: ref mut f_peer, channel: ref mut f_channel, bytes: ref mut f_bytes,  } => { let _: *mut troupe_node::messages::peer::Peer = f_peer; let _: *mut u8 = f_channel; let _: *mut bytes::Bytes = f_bytes;  }
    troupe_node::messages::peer::PeerEvent::Height { 0: ref mut f_0, 1: ref mut f_1,  } => { let _: *mut troupe_node::messages::peer::Peer = f_0; let _: *mut troupe_node::messages::chain::Height = f_1;  }
    _ => {} } } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::peer::PeerEvent) -> &'this troupe_node::messages::peer::Peer { <troupe_node::messages::peer::PeerEvent>::peer::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::peer::PeerEvent) -> &'static str { <troupe_node::messages::peer::PeerEvent>::kind::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::peer::PeerEvent) -> troupe_node::runtime::Tags { <troupe_node::messages::peer::PeerEvent>::tags::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::peer::PeerEvent) -> usize { <troupe_node::messages::peer::PeerEvent>::size::<>(a0) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::peer::PeerEvent>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::peer::PeerEvent>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::peer::PeerEvent>() } };
const _: () = { fn g< It: ?Sized + std::convert::From<troupe_node::messages::peer::PeerEvent>>() {} fn f<>() { g::< troupe_node::messages::block_pool::BlockPoolMessage>() } };
const _: () = { fn g< It: ?Sized + std::convert::From<troupe_node::messages::peer::PeerEvent>>() {} fn f<>() { g::< troupe_node::messages::consensus::ConsensusMessage>() } };
const _: () = { fn g< It: ?Sized + std::convert::From<troupe_node::messages::peer::PeerEvent>>() {} fn f<>() { g::< troupe_node::messages::evidence_pool::EvidencePoolMessage>() } };
const _: () = { fn g< It: ?Sized + std::convert::From<troupe_node::messages::peer::PeerEvent>>() {} fn f<>() { g::< troupe_node::messages::mempool::MempoolMessage>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::peer::PeerEvent>() } };
const _: () = { fn g< It: ?Sized + std::convert::From<troupe_node::messages::peer::PeerEvent>>() {} fn f<>() { g::< troupe_node::messages::peer_manager::PeerManagerMessage>() } };
const _: () = { fn g< It: ?Sized + std::convert::From<troupe_node::messages::peer::PeerEvent>>() {} fn f<>() { g::< troupe_node::messages::state_sync::StateSyncMessage>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::peer::PeerId<>) { match *v { troupe_node::messages::peer::PeerId { 0: ref mut f_0,  } => { let _: *mut [u8; 20] = f_0;  } } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::peer::PeerId>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::peer::PeerId>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::peer::PeerId>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::peer::PeerId>() } };
const _: () = { fn g< It: ?Sized + std::marker::Copy>() {} fn f<>() { g::< troupe_node::messages::peer::PeerId>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::peer::PeerId>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::peer::PeerId>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialOrd>() {} fn f<>() { g::< troupe_node::messages::peer::PeerId>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Ord>() {} fn f<>() { g::< troupe_node::messages::peer::PeerId>() } };
const _: () = { fn g< It: ?Sized + std::hash::Hash>() {} fn f<>() { g::< troupe_node::messages::peer::PeerId>() } };
const _: () = { fn g< It: ?Sized + std::convert::From<&'static troupe_node::messages::chain::PublicKey>>() {} fn f<>() { g::< troupe_node::messages::peer::PeerId>() } };
const _: () = { fn g< It: ?Sized + std::str::FromStr<Err = troupe_node::messages::chain::Invalid,>>() {} fn f<>() { g::< troupe_node::messages::peer::PeerId>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Display>() {} fn f<>() { g::< troupe_node::messages::peer::PeerId>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::peer::PeerId>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::peer::Route<>) { match *v { troupe_node::messages::peer::Route { .. } => {  } } } };
const _: () = { fn f<M: troupe_node::runtime::Message + std::convert::From<troupe_node::messages::peer::PeerEvent>,>(a0: & troupe_node::runtime::Mailbox<M>, a1: impl std::convert::Into<std::vec::Vec<troupe_node::messages::peer::Channel>>) -> troupe_node::messages::peer::Route { <troupe_node::messages::peer::Route>::new::<M>(a0, a1) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::peer::Route) -> &'this [troupe_node::messages::peer::Channel] { <troupe_node::messages::peer::Route>::channels::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::peer::Route, a1: troupe_node::messages::peer::PeerEvent) -> (impl std::future::Future<Output = ()> + std::marker::Send + use<>) { <troupe_node::messages::peer::Route>::deliver::<>(a0, a1) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::peer::Route>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::peer::Route>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::peer::Route>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::peer::Route>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::peer_manager::Conduct<>) { match *v { 
    troupe_node::messages::peer_manager::Conduct::Useful {  } => {  }
    troupe_node::messages::peer_manager::Conduct::Unhelpful { 0: ref mut f_0,  } => { let _: *mut std::string::String = f_0;  }
    troupe_node::messages::peer_manager::Conduct::Misbehaved { 0: ref mut f_0,  } => { let _: *mut std::string::String = f_0;  }
    _ => {} } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::peer_manager::Conduct>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::peer_manager::Conduct>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::peer_manager::Conduct>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::peer_manager::Conduct>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::peer_manager::Conduct>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::peer_manager::Conduct>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::peer_manager::Conduct>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::peer_manager::DialMode<>) { match *v { troupe_node::messages::peer_manager::DialMode { seed: ref mut f_seed, persistent: ref mut f_persistent, unconditional: ref mut f_unconditional, private: ref mut f_private, .. } => { let _: *mut bool = f_seed; let _: *mut bool = f_persistent; let _: *mut bool = f_unconditional; let _: *mut bool = f_private;  } } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::peer_manager::DialMode>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::peer_manager::DialMode>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::peer_manager::DialMode>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::peer_manager::DialMode>() } };
const _: () = { fn g< It: ?Sized + std::marker::Copy>() {} fn f<>() { g::< troupe_node::messages::peer_manager::DialMode>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::peer_manager::DialMode>() } };
const _: () = { fn g< It: ?Sized + std::default::Default>() {} fn f<>() { g::< troupe_node::messages::peer_manager::DialMode>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::peer_manager::DialMode>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::peer_manager::DialMode>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::peer_manager::PeerManager<>) { match *v { troupe_node::messages::peer_manager::PeerManager { .. } => {  } } } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::peer_manager::PeerManager) -> &'this troupe_node::runtime::Mailbox<troupe_node::messages::peer_manager::PeerManagerMessage> { <troupe_node::messages::peer_manager::PeerManager>::mailbox::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::peer_manager::PeerManager, a1: & troupe_node::messages::peer::Peer, a2: troupe_node::messages::peer_manager::Conduct) { <troupe_node::messages::peer_manager::PeerManager>::report::<>(a0, a1, a2) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::peer_manager::PeerManager, a1: troupe_node::messages::peer::Peer) -> (impl troupe_node::messages::Answer<std::result::Result<(), troupe_node::messages::chain::Invalid>> + use<>) { <troupe_node::messages::peer_manager::PeerManager>::admit::<>(a0, a1) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::peer_manager::PeerManager, a1: std::vec::Vec<std::string::String>, a2: troupe_node::messages::peer_manager::DialMode) -> (impl troupe_node::messages::Answer<std::result::Result<(), troupe_node::messages::chain::Invalid>> + use<>) { <troupe_node::messages::peer_manager::PeerManager>::dial::<>(a0, a1, a2) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::peer_manager::PeerManager>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::peer_manager::PeerManager>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::peer_manager::PeerManager>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::peer_manager::PeerManager>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::peer_manager::PeerManager>() } };
const _: () = { fn g< It: ?Sized + std::default::Default>() {} fn f<>() { g::< troupe_node::messages::peer_manager::PeerManager>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::peer_manager::PeerManagerMessage<>) { match *v { 
    troupe_node::messages::peer_manager::PeerManagerMessage::Report { 0: ref mut f_0, 1: ref mut f_1,  } => { let _: *mut troupe_node::messages::peer::Peer = f_0; let _: *mut troupe_node::messages::peer_manager::Conduct = f_1;  }
    troupe_node::messages::peer_manager::PeerManagerMessage::Peer { 0: ref mut f_0,  } => { let _: *mut troupe_node::messages::peer::PeerEvent = f_0;  }
    troupe_node::messages::peer_manager::PeerManagerMessage::Admit { peer: ref mut f_peer, reply: ref mut f_reply, .. } => { let _: *mut troupe_node::messages::peer::Peer = f_peer; let _: *mut troupe_node::runtime::Reply<std::result::Result<(), troupe_node::messages::chain::Invalid>> = f_reply;  }
    troupe_node::messages::peer_manager::PeerManagerMessage::Dial { addresses: ref mut f_addresses, mode: ref mut f_mode, reply: ref mut f_reply, .. } => { let _: *mut std::vec::Vec<std::string::String> = f_addresses; let _: *mut troupe_node::messages::peer_manager::DialMode = f_mode; let _: *mut troupe_node::runtime::Reply<std::result::Result<(), troupe_node::messages::chain::Invalid>> = f_reply;  }
    _ => {} } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::peer_manager::PeerManagerMessage>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::peer_manager::PeerManagerMessage>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::peer_manager::PeerManagerMessage>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::peer_manager::PeerManagerMessage>() } };
const _: () = { fn g< It: ?Sized + std::convert::From<troupe_node::messages::peer::PeerEvent>>() {} fn f<>() { g::< troupe_node::messages::peer_manager::PeerManagerMessage>() } };
const _: () = { fn g< It: ?Sized + troupe_node::runtime::Message>() {} fn f<>() { g::< troupe_node::messages::peer_manager::PeerManagerMessage>() } };
const _: () = { fn g< It: ?Sized + actix::Message<Result = (),>>() {} fn f<>() { g::< troupe_node::messages::peer_manager::PeerManagerMessage>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::query::Condition<>) { match *v { troupe_node::messages::query::Condition { tag: ref mut f_tag, test: ref mut f_test, .. } => { let _: *mut std::string::String = f_tag; let _: *mut troupe_node::messages::query::Test = f_test;  } } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::query::Condition>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::query::Condition>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::query::Condition>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::query::Condition>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::query::Condition>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::query::Condition>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::query::Condition>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::query::Decimal<>) { match *v { troupe_node::messages::query::Decimal { .. } => {  } } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::query::Decimal>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::query::Decimal>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::query::Decimal>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::query::Decimal>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::query::Decimal>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::query::Decimal>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::query::Decimal>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Display>() {} fn f<>() { g::< troupe_node::messages::query::Decimal>() } };
const _: () = { const _: usize = troupe_node::messages::query::MAX_QUERY_BYTES; };
const _: () = { fn f<>(v: &mut troupe_node::messages::query::Query<>) { match *v { troupe_node::messages::query::Query { .. } => {  } } } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::query::Query) -> &'this [troupe_node::messages::query::Condition] { <troupe_node::messages::query::Query>::conditions::<>(a0) } };
const _: () = { fn f<'this, 'a: ,>(a0: &'this troupe_node::messages::query::Query, a1: impl std::iter::Iterator<Item = (&'a str,&'a str,&'a str,)> + std::clone::Clone) -> bool { <troupe_node::messages::query::Query>::matches::<>(a0, a1) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::query::Query>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::query::Query>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::query::Query>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::query::Query>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::query::Query>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::query::Query>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::query::Query>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Display>() {} fn f<>() { g::< troupe_node::messages::query::Query>() } };
const _: () = { fn g< It: ?Sized + std::str::FromStr<Err = troupe_node::messages::chain::Invalid,>>() {} fn f<>() { g::< troupe_node::messages::query::Query>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::query::Relation<>) { match *v { 
    troupe_node::messages::query::Relation::Less {  } => {  }
    troupe_node::messages::query::Relation::AtMost {  } => {  }
    troupe_node::messages::query::Relation::Equal {  } => {  }
    troupe_node::messages::query::Relation::AtLeast {  } => {  }
    troupe_node::messages::query::Relation::Greater {  } => {  } } } };
const _: () = { fn f<>(a0: troupe_node::messages::query::Relation, a1: std::cmp::Ordering) -> bool { <troupe_node::messages::query::Relation>::holds::<>(a0, a1) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::query::Relation>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::query::Relation>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::query::Relation>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::query::Relation>() } };
const _: () = { fn g< It: ?Sized + std::marker::Copy>() {} fn f<>() { g::< troupe_node::messages::query::Relation>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::query::Relation>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::query::Relation>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::query::Relation>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::query::Test<>) { match *v { 
    troupe_node::messages::query::Test::Exists {  } => {  }
    troupe_node::messages::query::Test::Is { 0: ref mut f_0,  } => { let _: *mut std::string::String = f_0;  }
    troupe_node::messages::query::Test::Contains { 0: ref mut f_0,  } => { let _: *mut std::string::String = f_0;  }
    troupe_node::messages::query::Test::Number { 0: ref mut f_0, 1: ref mut f_1,  } => { let _: *mut troupe_node::messages::query::Relation = f_0; let _: *mut troupe_node::messages::query::Decimal = f_1;  }
    troupe_node::messages::query::Test::Date { 0: ref mut f_0, 1: ref mut f_1,  } => { let _: *mut troupe_node::messages::query::Relation = f_0; let _: *mut troupe_node::messages::chain::Timestamp = f_1;  }
    troupe_node::messages::query::Test::Time { 0: ref mut f_0, 1: ref mut f_1,  } => { let _: *mut troupe_node::messages::query::Relation = f_0; let _: *mut troupe_node::messages::chain::Timestamp = f_1;  }
    _ => {} } } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::query::Test, a1: & str) -> bool { <troupe_node::messages::query::Test>::accepts::<>(a0, a1) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::query::Test>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::query::Test>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::query::Test>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::query::Test>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::query::Test>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::query::Test>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::query::Test>() } };
const _: () = { fn f<T: ,>(_: &dyn troupe_node::messages::Answer<T>) {} };
const _: () = { fn f<>(v: &mut troupe_node::messages::roles::Roles<>) { match *v { troupe_node::messages::roles::Roles { abci: ref mut f_abci, block_pool: ref mut f_block_pool, consensus: ref mut f_consensus, event_bus: ref mut f_event_bus, evidence_pool: ref mut f_evidence_pool, executor: ref mut f_executor, indexer: ref mut f_indexer, mempool: ref mut f_mempool, peer_manager: ref mut f_peer_manager, router: ref mut f_router, signer: ref mut f_signer, state_sync: ref mut f_state_sync, store: ref mut f_store, .. } => { let _: *mut troupe_node::messages::abci::Abci = f_abci; let _: *mut troupe_node::messages::block_pool::BlockPool = f_block_pool; let _: *mut troupe_node::messages::consensus::Consensus = f_consensus; let _: *mut troupe_node::messages::event_bus::EventBus = f_event_bus; let _: *mut troupe_node::messages::evidence_pool::EvidencePool = f_evidence_pool; let _: *mut troupe_node::messages::executor::Executor = f_executor; let _: *mut troupe_node::messages::indexer::Indexer = f_indexer; let _: *mut troupe_node::messages::mempool::Mempool = f_mempool; let _: *mut troupe_node::messages::peer_manager::PeerManager = f_peer_manager; let _: *mut troupe_node::messages::router::Router = f_router; let _: *mut troupe_node::messages::signer::Signer = f_signer; let _: *mut troupe_node::messages::state_sync::StateSync = f_state_sync; let _: *mut troupe_node::messages::store::Store = f_store;  } } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::roles::Roles>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::roles::Roles>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::roles::Roles>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::roles::Roles>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::roles::Roles>() } };
const _: () = { fn g< It: ?Sized + std::default::Default>() {} fn f<>() { g::< troupe_node::messages::roles::Roles>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::router::ChannelStatus<>) { match *v { troupe_node::messages::router::ChannelStatus { id: ref mut f_id, priority: ref mut f_priority, queue_size: ref mut f_queue_size, queue_capacity: ref mut f_queue_capacity, recently_sent: ref mut f_recently_sent, traffic: ref mut f_traffic, .. } => { let _: *mut u8 = f_id; let _: *mut u32 = f_priority; let _: *mut usize = f_queue_size; let _: *mut usize = f_queue_capacity; let _: *mut u64 = f_recently_sent; let _: *mut troupe_node::messages::router::Traffic = f_traffic;  } } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::router::ChannelStatus>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::router::ChannelStatus>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::router::ChannelStatus>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::router::ChannelStatus>() } };
const _: () = { fn g< It: ?Sized + std::marker::Copy>() {} fn f<>() { g::< troupe_node::messages::router::ChannelStatus>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::router::ChannelStatus>() } };
const _: () = { fn g< It: ?Sized + std::default::Default>() {} fn f<>() { g::< troupe_node::messages::router::ChannelStatus>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::router::ConnectionStatus<>) { match *v { troupe_node::messages::router::ConnectionStatus { age: ref mut f_age, sent: ref mut f_sent, received: ref mut f_received, channels: ref mut f_channels, .. } => { let _: *mut std::time::Duration = f_age; let _: *mut troupe_node::messages::router::Flow = f_sent; let _: *mut troupe_node::messages::router::Flow = f_received; let _: *mut std::vec::Vec<troupe_node::messages::router::ChannelStatus> = f_channels;  } } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::router::ConnectionStatus>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::router::ConnectionStatus>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::router::ConnectionStatus>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::router::ConnectionStatus>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::router::ConnectionStatus>() } };
const _: () = { fn g< It: ?Sized + std::default::Default>() {} fn f<>() { g::< troupe_node::messages::router::ConnectionStatus>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::router::DialError<>) { match *v { 
    troupe_node::messages::router::DialError::Unreachable { 0: ref mut f_0,  } => { let _: *mut std::string::String = f_0;  }
    troupe_node::messages::router::DialError::WrongNode { 0: ref mut f_0,  } => { let _: *mut std::string::String = f_0;  }
    troupe_node::messages::router::DialError::Refused { 0: ref mut f_0,  } => { let _: *mut std::string::String = f_0;  }
    _ => {} } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::router::DialError>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::router::DialError>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::router::DialError>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::router::DialError>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::router::DialError>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::router::DialError>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::router::DialError>() } };
const _: () = { fn g< It: ?Sized + std::error::Error>() {} fn f<>() { g::< troupe_node::messages::router::DialError>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Display>() {} fn f<>() { g::< troupe_node::messages::router::DialError>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::router::Flow<>) { match *v { troupe_node::messages::router::Flow { bytes: ref mut f_bytes, current_rate: ref mut f_current_rate, average_rate: ref mut f_average_rate, peak_rate: ref mut f_peak_rate, idle: ref mut f_idle, .. } => { let _: *mut u64 = f_bytes; let _: *mut u64 = f_current_rate; let _: *mut u64 = f_average_rate; let _: *mut u64 = f_peak_rate; let _: *mut std::time::Duration = f_idle;  } } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::router::Flow>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::router::Flow>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::router::Flow>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::router::Flow>() } };
const _: () = { fn g< It: ?Sized + std::marker::Copy>() {} fn f<>() { g::< troupe_node::messages::router::Flow>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::router::Flow>() } };
const _: () = { fn g< It: ?Sized + std::default::Default>() {} fn f<>() { g::< troupe_node::messages::router::Flow>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::router::NodeAddress<>) { match *v { troupe_node::messages::router::NodeAddress { id: ref mut f_id, host: ref mut f_host, port: ref mut f_port, .. } => { let _: *mut troupe_node::messages::peer::PeerId = f_id; let _: *mut std::string::String = f_host; let _: *mut u16 = f_port;  } } } };
const _: () = { fn f<>(a0: troupe_node::messages::peer::PeerId, a1: std::net::SocketAddr) -> troupe_node::messages::router::NodeAddress { <troupe_node::messages::router::NodeAddress>::new::<>(a0, a1) } };
const _: () = { fn f<>(a0: troupe_node::messages::peer::PeerId, a1: & str) -> std::result::Result<troupe_node::messages::router::NodeAddress, troupe_node::messages::chain::Invalid> { <troupe_node::messages::router::NodeAddress>::at::<>(a0, a1) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::router::NodeAddress) -> std::option::Option<std::net::SocketAddr> { <troupe_node::messages::router::NodeAddress>::socket::<>(a0) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::router::NodeAddress>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::router::NodeAddress>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::router::NodeAddress>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::router::NodeAddress>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::router::NodeAddress>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::router::NodeAddress>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::router::NodeAddress>() } };
const _: () = { fn g< It: ?Sized + std::str::FromStr<Err = troupe_node::messages::chain::Invalid,>>() {} fn f<>() { g::< troupe_node::messages::router::NodeAddress>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Display>() {} fn f<>() { g::< troupe_node::messages::router::NodeAddress>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::router::Overview<>) { match *v { troupe_node::messages::router::Overview { node_info: ref mut f_node_info, listen_address: ref mut f_listen_address, peers: ref mut f_peers, traffic: ref mut f_traffic, .. } => { let _: *mut troupe_node::messages::peer::NodeInfo = f_node_info; let _: *mut std::string::String = f_listen_address; let _: *mut std::vec::Vec<(troupe_node::messages::peer::Peer,troupe_node::messages::router::ConnectionStatus,)> = f_peers; let _: *mut std::collections::BTreeMap<(u8,u8,), troupe_node::messages::router::Traffic> = f_traffic;  } } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::router::Overview>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::router::Overview>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::router::Overview>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::router::Overview>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::router::Overview>() } };
const _: () = { fn g< It: ?Sized + std::default::Default>() {} fn f<>() { g::< troupe_node::messages::router::Overview>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::router::Router<>) { match *v { troupe_node::messages::router::Router { .. } => {  } } } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::router::Router) -> &'this troupe_node::runtime::Mailbox<troupe_node::messages::router::RouterMessage> { <troupe_node::messages::router::Router>::mailbox::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::router::Router) -> (impl troupe_node::messages::Answer<std::vec::Vec<troupe_node::messages::peer::Peer>> + use<>) { <troupe_node::messages::router::Router>::peers::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::router::Router) -> (impl troupe_node::messages::Answer<troupe_node::messages::router::Overview> + use<>) { <troupe_node::messages::router::Router>::overview::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::router::Router, a1: troupe_node::messages::router::NodeAddress) -> (impl troupe_node::messages::Answer<std::result::Result<troupe_node::messages::peer::Peer, troupe_node::messages::router::DialError>> + use<>) { <troupe_node::messages::router::Router>::dial::<>(a0, a1) } };
const _: () = { async fn f<'this, >(a0: &'this troupe_node::messages::router::Router, a1: troupe_node::messages::peer::Peer, a2: bool) { <troupe_node::messages::router::Router>::disconnect::<>(a0, a1, a2).await } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::router::Router>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::router::Router>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::router::Router>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::router::Router>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::router::Router>() } };
const _: () = { fn g< It: ?Sized + std::default::Default>() {} fn f<>() { g::< troupe_node::messages::router::Router>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::router::RouterMessage<>) { match *v { 
    troupe_node::messages::router::RouterMessage::Peers { reply: ref mut f_reply, .. } => { let _: *mut troupe_node::runtime::Reply<std::vec::Vec<troupe_node::messages::peer::Peer>> = f_reply;  }
    troupe_node::messages::router::RouterMessage::Overview { reply: ref mut f_reply, .. } => { let _: *mut troupe_node::runtime::Reply<troupe_node::messages::router::Overview> = f_reply;  }
    troupe_node::messages::router::RouterMessage::Dial { address: ref mut f_address, reply: ref mut f_reply, .. } => { let _: *mut troupe_node::messages::router::NodeAddress = f_address; let _: *mut troupe_node::runtime::Reply<std::result::Result<troupe_node::messages::peer::Peer, troupe_node::messages::router::DialError>> = f_reply;  }
    troupe_node::messages::router::RouterMessage::Disconnect { peer: ref mut f_peer, flush: ref mut f_flush, .. } => { let _: *mut troupe_node::messages::peer::Peer = f_peer; let _: *mut bool = f_flush;  }
    _ => {} } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::router::RouterMessage>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::router::RouterMessage>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::router::RouterMessage>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::router::RouterMessage>() } };
const _: () = { fn g< It: ?Sized + troupe_node::runtime::Message>() {} fn f<>() { g::< troupe_node::messages::router::RouterMessage>() } };
const _: () = { fn g< It: ?Sized + actix::Message<Result = (),>>() {} fn f<>() { g::< troupe_node::messages::router::RouterMessage>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::router::Traffic<>) { match *v { troupe_node::messages::router::Traffic { sent: ref mut f_sent, received: ref mut f_received, .. } => { let _: *mut u64 = f_sent; let _: *mut u64 = f_received;  } } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::router::Traffic>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::router::Traffic>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::router::Traffic>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::router::Traffic>() } };
const _: () = { fn g< It: ?Sized + std::marker::Copy>() {} fn f<>() { g::< troupe_node::messages::router::Traffic>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::router::Traffic>() } };
const _: () = { fn g< It: ?Sized + std::default::Default>() {} fn f<>() { g::< troupe_node::messages::router::Traffic>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::signer::Identity<>) { match *v { troupe_node::messages::signer::Identity { pub_key: ref mut f_pub_key, last_signed: ref mut f_last_signed, knows_its_past: ref mut f_knows_its_past, .. } => { let _: *mut std::option::Option<troupe_node::messages::chain::PublicKey> = f_pub_key; let _: *mut std::option::Option<troupe_node::messages::signer::LastSigned> = f_last_signed; let _: *mut bool = f_knows_its_past;  } } } };
const _: () = { fn f<>(a0: troupe_node::messages::chain::PublicKey, a1: std::option::Option<troupe_node::messages::signer::LastSigned>) -> troupe_node::messages::signer::Identity { <troupe_node::messages::signer::Identity>::new::<>(a0, a1) } };
const _: () = { fn f<>(a0: std::option::Option<troupe_node::messages::chain::PublicKey>) -> troupe_node::messages::signer::Identity { <troupe_node::messages::signer::Identity>::without_past::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::signer::Identity) -> troupe_node::messages::chain::Address { <troupe_node::messages::signer::Identity>::address::<>(a0) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::signer::Identity>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::signer::Identity>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::signer::Identity>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::signer::Identity>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::signer::Identity>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::signer::Identity>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::signer::Identity>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::signer::LastSigned<>) { match *v { troupe_node::messages::signer::LastSigned { height: ref mut f_height, round: ref mut f_round, precommitted: ref mut f_precommitted, .. } => { let _: *mut troupe_node::messages::chain::Height = f_height; let _: *mut troupe_node::messages::chain::Round = f_round; let _: *mut std::option::Option<troupe_node::messages::chain::BlockId> = f_precommitted;  } } } };
const _: () = { fn f<>(a0: troupe_node::messages::chain::Height, a1: troupe_node::messages::chain::Round, a2: std::option::Option<troupe_node::messages::chain::BlockId>) -> troupe_node::messages::signer::LastSigned { <troupe_node::messages::signer::LastSigned>::new::<>(a0, a1, a2) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::signer::LastSigned>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::signer::LastSigned>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::signer::LastSigned>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::signer::LastSigned>() } };
const _: () = { fn g< It: ?Sized + std::marker::Copy>() {} fn f<>() { g::< troupe_node::messages::signer::LastSigned>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::signer::LastSigned>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::signer::LastSigned>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::signer::LastSigned>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::signer::SignRefusal<>) { match *v { troupe_node::messages::signer::SignRefusal { 0: ref mut f_0,  } => { let _: *mut std::string::String = f_0;  } } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::signer::SignRefusal>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::signer::SignRefusal>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::signer::SignRefusal>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::signer::SignRefusal>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::signer::SignRefusal>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::signer::SignRefusal>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::signer::SignRefusal>() } };
const _: () = { fn g< It: ?Sized + std::error::Error>() {} fn f<>() { g::< troupe_node::messages::signer::SignRefusal>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Display>() {} fn f<>() { g::< troupe_node::messages::signer::SignRefusal>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::signer::Signer<>) { match *v { troupe_node::messages::signer::Signer { .. } => {  } } } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::signer::Signer) -> &'this troupe_node::runtime::Mailbox<troupe_node::messages::signer::SignerMessage> { <troupe_node::messages::signer::Signer>::mailbox::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::signer::Signer) -> (impl troupe_node::messages::Answer<troupe_node::messages::signer::Identity> + use<>) { <troupe_node::messages::signer::Signer>::identify::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::signer::Signer, a1: troupe_node::messages::chain::Vote) -> (impl troupe_node::messages::Answer<std::result::Result<troupe_node::messages::chain::Vote, troupe_node::messages::signer::SignRefusal>> + use<>) { <troupe_node::messages::signer::Signer>::sign_vote::<>(a0, a1) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::signer::Signer, a1: troupe_node::messages::chain::Proposal) -> (impl troupe_node::messages::Answer<std::result::Result<troupe_node::messages::chain::Proposal, troupe_node::messages::signer::SignRefusal>> + use<>) { <troupe_node::messages::signer::Signer>::sign_proposal::<>(a0, a1) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::signer::Signer>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::signer::Signer>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::signer::Signer>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::signer::Signer>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::signer::Signer>() } };
const _: () = { fn g< It: ?Sized + std::default::Default>() {} fn f<>() { g::< troupe_node::messages::signer::Signer>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::signer::SignerMessage<>) { match *v { 
    troupe_node::messages::signer::SignerMessage::Identify { reply: ref mut f_reply, .. } => { let _: *mut troupe_node::runtime::Reply<troupe_node::messages::signer::Identity> = f_reply;  }
    troupe_node::messages::signer::SignerMessage::SignVote { vote: ref mut f_vote, reply: ref mut f_reply, .. } => { let _: *mut troupe_node::messages::chain::Vote = f_vote; let _: *mut troupe_node::runtime::Reply<std::result::Result<troupe_node::messages::chain::Vote, troupe_node::messages::signer::SignRefusal>> = f_reply;  }
    troupe_node::messages::signer::SignerMessage::SignProposal { proposal: ref mut f_proposal, reply: ref mut f_reply, .. } => { let _: *mut troupe_node::messages::chain::Proposal = f_proposal; let _: *mut troupe_node::runtime::Reply<std::result::Result<troupe_node::messages::chain::Proposal, troupe_node::messages::signer::SignRefusal>> = f_reply;  }
    _ => {} } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::signer::SignerMessage>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::signer::SignerMessage>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::signer::SignerMessage>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::signer::SignerMessage>() } };
const _: () = { fn g< It: ?Sized + troupe_node::runtime::Message>() {} fn f<>() { g::< troupe_node::messages::signer::SignerMessage>() } };
const _: () = { fn g< It: ?Sized + actix::Message<Result = (),>>() {} fn f<>() { g::< troupe_node::messages::signer::SignerMessage>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::state_sync::StateSync<>) { match *v { troupe_node::messages::state_sync::StateSync { .. } => {  } } } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::state_sync::StateSync) -> &'this troupe_node::runtime::Mailbox<troupe_node::messages::state_sync::StateSyncMessage> { <troupe_node::messages::state_sync::StateSync>::mailbox::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::state_sync::StateSync) -> (impl troupe_node::messages::Answer<()> + use<>) { <troupe_node::messages::state_sync::StateSync>::restore::<>(a0) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::state_sync::StateSync>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::state_sync::StateSync>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::state_sync::StateSync>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::state_sync::StateSync>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::state_sync::StateSync>() } };
const _: () = { fn g< It: ?Sized + std::default::Default>() {} fn f<>() { g::< troupe_node::messages::state_sync::StateSync>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::state_sync::StateSyncMessage<>) { match *v { 
    troupe_node::messages::state_sync::StateSyncMessage::Restore { reply: ref mut f_reply, .. } => { let _: *mut troupe_node::runtime::Reply<()> = f_reply;  }
    troupe_node::messages::state_sync::StateSyncMessage::Peer { 0: ref mut f_0,  } => { let _: *mut troupe_node::messages::peer::PeerEvent = f_0;  }
    _ => {} } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::state_sync::StateSyncMessage>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::state_sync::StateSyncMessage>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::state_sync::StateSyncMessage>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::state_sync::StateSyncMessage>() } };
const _: () = { fn g< It: ?Sized + std::convert::From<troupe_node::messages::peer::PeerEvent>>() {} fn f<>() { g::< troupe_node::messages::state_sync::StateSyncMessage>() } };
const _: () = { fn g< It: ?Sized + troupe_node::runtime::Message>() {} fn f<>() { g::< troupe_node::messages::state_sync::StateSyncMessage>() } };
const _: () = { fn g< It: ?Sized + actix::Message<Result = (),>>() {} fn f<>() { g::< troupe_node::messages::state_sync::StateSyncMessage>() } };
const _: () = { fn f<T: ,>(v: troupe_node::messages::store::Found<T>) -> std::result::Result<std::option::Option<T>, troupe_node::messages::store::StoreError> { v } };
const _: () = { fn f<>(v: &mut troupe_node::messages::store::Store<>) { match *v { troupe_node::messages::store::Store { .. } => {  } } } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::store::Store) -> &'this troupe_node::runtime::Mailbox<troupe_node::messages::store::StoreMessage> { <troupe_node::messages::store::Store>::mailbox::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::store::Store) -> (impl troupe_node::messages::Answer<troupe_node::messages::store::StoreReader> + use<>) { <troupe_node::messages::store::Store>::reader::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::store::Store, a1: std::sync::Arc<troupe_node::messages::chain::State>) -> (impl troupe_node::messages::Answer<()> + use<>) { <troupe_node::messages::store::Store>::begin::<>(a0, a1) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::store::Store, a1: std::sync::Arc<troupe_node::messages::chain::State>, a2: std::sync::Arc<troupe_node::messages::chain::Commit>) -> (impl troupe_node::messages::Answer<()> + use<>) { <troupe_node::messages::store::Store>::restore::<>(a0, a1, a2) } };
const _: () = { async fn f<'this, >(a0: &'this troupe_node::messages::store::Store, a1: troupe_node::messages::chain::Height) { <troupe_node::messages::store::Store>::prune::<>(a0, a1).await } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::store::Store, a1: std::sync::Arc<troupe_node::messages::chain::Block>, a2: std::sync::Arc<troupe_node::messages::chain::Commit>) -> (impl troupe_node::messages::Answer<()> + use<>) { <troupe_node::messages::store::Store>::save_block::<>(a0, a1, a2) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::store::Store, a1: std::sync::Arc<troupe_node::messages::chain::Block>, a2: std::sync::Arc<troupe_node::messages::chain::Commit>) -> (impl troupe_node::messages::Answer<()> + use<>) { <troupe_node::messages::store::Store>::save_executed_block::<>(a0, a1, a2) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::messages::store::Store, a1: std::sync::Arc<tendermint_proto::v0_38::abci::ResponseFinalizeBlock>, a2: std::sync::Arc<troupe_node::messages::chain::State>) -> (impl troupe_node::messages::Answer<()> + use<>) { <troupe_node::messages::store::Store>::save_outcome::<>(a0, a1, a2) } };
const _: () = { async fn f<'this, >(a0: &'this troupe_node::messages::store::Store) -> std::result::Result<(troupe_node::messages::store::StoreReader,std::sync::Arc<troupe_node::messages::chain::State>,), troupe_node::runtime::Fault> { <troupe_node::messages::store::Store>::reader_and_state::<>(a0).await } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::store::Store>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::store::Store>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::store::Store>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::store::Store>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::store::Store>() } };
const _: () = { fn g< It: ?Sized + std::default::Default>() {} fn f<>() { g::< troupe_node::messages::store::Store>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::store::StoreError<>) { match *v { troupe_node::messages::store::StoreError { 0: ref mut f_0,  } => { let _: *mut std::string::String = f_0;  } } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::store::StoreError>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::store::StoreError>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::store::StoreError>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::messages::store::StoreError>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::store::StoreError>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::messages::store::StoreError>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::messages::store::StoreError>() } };
const _: () = { fn g< It: ?Sized + std::error::Error>() {} fn f<>() { g::< troupe_node::messages::store::StoreError>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Display>() {} fn f<>() { g::< troupe_node::messages::store::StoreError>() } };
const _: () = { fn g< It: ?Sized + std::convert::From<troupe_node::messages::store::StoreError>>() {} fn f<>() { g::< troupe_node::runtime::Fault>() } };
const _: () = { fn f<>(v: &mut troupe_node::messages::store::StoreMessage<>) { match *v { 
    troupe_node::messages::store::StoreMessage::Reader { reply: ref mut f_reply, .. } => { let _: *mut troupe_node::runtime::Reply<troupe_node::messages::store::StoreReader> = f_reply;  }
    troupe_node::messages::store::StoreMessage::Begin { state: ref mut f_state, reply: ref mut f_reply, .. } => { let _: *mut std::sync::Arc<troupe_node::messages::chain::State> = f_state; let _: *mut troupe_node::runtime::Reply<()> = f_reply;  }
    troupe_node::messages::store::StoreMessage::Restore { state: ref mut f_state, commit: ref mut f_commit, reply: ref mut f_reply, .. } => { let _: *mut std::sync::Arc<troupe_node::messages::chain::State> = f_state; let _: *mut std::sync::Arc<troupe_node::messages::chain::Commit> = f_commit; let _: *mut troupe_node::runtime::Reply<()> = f_reply;  }
    troupe_node::messages::store::StoreMessage::Prune { retain_height: ref mut f_retain_height, .. } => { let _: *mut troupe_node::messages::chain::Height = f_retain_height;  }
    troupe_node::messages::store::StoreMessage::SaveBlock { block: ref mut f_block, commit: ref mut f_commit, outcome_follows: ref mut f_outcome_follows, reply: ref mut f_reply, .. } => { let _: *mut std::sync::Arc<troupe_node::messages::chain::Block> = f_block; let _: *mut std::sync::Arc<troupe_node::messages::chain::Commit> = f_commit; let _: *mut bool = f_outcome_follows; let _: *mut troupe_node::runtime::Reply<()> = f_reply;  }
    troupe_node::messages::store::StoreMessage::SaveOutcome { results: ref mut f_results, state: ref mut f_state, reply: ref mut f_reply, .. } => { let _: *mut std::sync::Arc<tendermint_proto::v0_38::abci::ResponseFinalizeBlock> = f_results; let _: *mut std::sync::Arc<troupe_node::messages::chain::State> = f_state; let _: *mut troupe_node::runtime::Reply<()> = f_reply;  }
    _ => {} } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::messages::store::StoreMessage>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::messages::store::StoreMessage>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::messages::store::StoreMessage>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::messages::store::StoreMessage>() } };
const _: () = { fn g< It: ?Sized + troupe_node::runtime::Message>() {} fn f<>() { g::< troupe_node::messages::store::StoreMessage>() } };
const _: () = { fn g< It: ?Sized + actix::Message<Result = (),>>() {} fn f<>() { g::< troupe_node::messages::store::StoreMessage>() } };
const _: () = { fn f<>(_: &dyn troupe_node::messages::store::StoreRead<>) {} };
const _: () = { struct P<X>(X); impl< X: troupe_node::messages::store::StoreRead<>> troupe_node::messages::store::StoreRead<> for P<X> where Self: std::marker::Send + std::marker::Sync { 
    fn state<>(self: & Self) -> std::option::Option<std::sync::Arc<troupe_node::messages::chain::State>> { loop {} }
    fn block_range<>(self: & Self) -> std::option::Option<(troupe_node::messages::chain::Height,troupe_node::messages::chain::Height,)> { loop {} }
    fn block<>(self: & Self, _: troupe_node::messages::chain::Height) -> troupe_node::messages::store::Found<std::sync::Arc<troupe_node::messages::chain::Block>> { loop {} }
    fn meta<>(self: & Self, _: troupe_node::messages::chain::Height) -> troupe_node::messages::store::Found<troupe_node::messages::chain::BlockMeta> { loop {} }
    fn height_of<>(self: & Self, _: troupe_node::messages::chain::Hash) -> troupe_node::messages::store::Found<troupe_node::messages::chain::Height> { loop {} }
    fn seen_commit<>(self: & Self, _: troupe_node::messages::chain::Height) -> troupe_node::messages::store::Found<std::sync::Arc<troupe_node::messages::chain::Commit>> { loop {} }
    fn canonical_commit<>(self: & Self, _: troupe_node::messages::chain::Height) -> troupe_node::messages::store::Found<troupe_node::messages::chain::Commit> { loop {} }
    fn results<>(self: & Self, _: troupe_node::messages::chain::Height) -> troupe_node::messages::store::Found<std::sync::Arc<tendermint_proto::v0_38::abci::ResponseFinalizeBlock>> { loop {} }
    fn validators<>(self: & Self, _: troupe_node::messages::chain::Height) -> troupe_node::messages::store::Found<std::sync::Arc<troupe_node::messages::chain::ValidatorSet>> { loop {} }
    fn params<>(self: & Self, _: troupe_node::messages::chain::Height) -> troupe_node::messages::store::Found<std::sync::Arc<troupe_node::messages::chain::Params>> { loop {} } } };
const _: () = { struct P<X>(X); impl< X: troupe_node::messages::store::StoreRead<>> troupe_node::messages::store::StoreRead<> for P<X> where Self: std::marker::Send + std::marker::Sync { 
    fn state<>(self: & Self) -> std::option::Option<std::sync::Arc<troupe_node::messages::chain::State>> { loop {} }
    fn block_range<>(self: & Self) -> std::option::Option<(troupe_node::messages::chain::Height,troupe_node::messages::chain::Height,)> { loop {} }
    fn block<>(self: & Self, _: troupe_node::messages::chain::Height) -> troupe_node::messages::store::Found<std::sync::Arc<troupe_node::messages::chain::Block>> { loop {} }
    fn encoded_block<>(self: & Self, _: troupe_node::messages::chain::Height) -> troupe_node::messages::store::Found<bytes::Bytes> { loop {} }
    fn meta<>(self: & Self, _: troupe_node::messages::chain::Height) -> troupe_node::messages::store::Found<troupe_node::messages::chain::BlockMeta> { loop {} }
    fn height_of<>(self: & Self, _: troupe_node::messages::chain::Hash) -> troupe_node::messages::store::Found<troupe_node::messages::chain::Height> { loop {} }
    fn seen_commit<>(self: & Self, _: troupe_node::messages::chain::Height) -> troupe_node::messages::store::Found<std::sync::Arc<troupe_node::messages::chain::Commit>> { loop {} }
    fn canonical_commit<>(self: & Self, _: troupe_node::messages::chain::Height) -> troupe_node::messages::store::Found<troupe_node::messages::chain::Commit> { loop {} }
    fn results<>(self: & Self, _: troupe_node::messages::chain::Height) -> troupe_node::messages::store::Found<std::sync::Arc<tendermint_proto::v0_38::abci::ResponseFinalizeBlock>> { loop {} }
    fn tx_results<>(self: & Self, _: troupe_node::messages::chain::Height, _: & [u32]) -> troupe_node::messages::store::Found<std::vec::Vec<tendermint_proto::v0_38::abci::ExecTxResult>> { loop {} }
    fn validators<>(self: & Self, _: troupe_node::messages::chain::Height) -> troupe_node::messages::store::Found<std::sync::Arc<troupe_node::messages::chain::ValidatorSet>> { loop {} }
    fn params<>(self: & Self, _: troupe_node::messages::chain::Height) -> troupe_node::messages::store::Found<std::sync::Arc<troupe_node::messages::chain::Params>> { loop {} } } };
const _: () = { fn f<>(v: troupe_node::messages::store::StoreReader<>) -> std::sync::Arc<dyn troupe_node::messages::store::StoreRead> { v } };
const _: () = { fn f<>(v: &mut troupe_node::NodeBuilder<>) { match *v { troupe_node::NodeBuilder { .. } => {  } } } };
const _: () = { fn f<>() -> troupe_node::NodeBuilder { <troupe_node::NodeBuilder>::new::<>() } };
const _: () = { fn f<A: troupe_node::Application,>(a0: troupe_node::NodeBuilder, a1: impl std::ops::Fn(& std::path::Path,) -> troupe_node::Outcome<A> + std::marker::Send + std::marker::Sync + 'static) -> troupe_node::NodeBuilder { <troupe_node::NodeBuilder>::application::<A>(a0, a1) } };
const _: () = { fn f<A: ,M: ,E: ,F: ,>(a0: troupe_node::NodeBuilder, a1: troupe_node::role::Role<M, E>, a2: & str, a3: impl std::ops::Fn(troupe_node::Setup<E>,) -> F + std::marker::Send + std::marker::Sync + 'static) -> troupe_node::NodeBuilder where A: actix::Actor<Context = actix::Context<A>> + actix::Handler<M>, M: troupe_node::runtime::Message, E: std::clone::Clone + std::default::Default + std::marker::Send + std::marker::Sync + 'static, F: std::future::Future<Output = std::result::Result<A, troupe_node::runtime::Fault>> + 'static { <troupe_node::NodeBuilder>::register::<A, M, E, F>(a0, a1, a2, a3) } };
const _: () = { fn f<A: ,M: ,E: ,F: ,>(a0: troupe_node::NodeBuilder, a1: troupe_node::role::Role<M, E>, a2: & str, a3: impl std::ops::Fn(troupe_node::Setup<E>,) -> F + std::marker::Send + std::marker::Sync + 'static) -> troupe_node::NodeBuilder where A: actix::Actor<Context = actix::Context<A>> + actix::Handler<M>, M: troupe_node::runtime::Message, E: std::clone::Clone + std::default::Default + std::marker::Send + std::marker::Sync + 'static, F: std::future::Future<Output = std::result::Result<A, troupe_node::runtime::Fault>> + 'static { <troupe_node::NodeBuilder>::replace::<A, M, E, F>(a0, a1, a2, a3) } };
const _: () = { fn f<M: ,E: ,F: ,>(a0: troupe_node::NodeBuilder, a1: troupe_node::role::Role<M, E>, a2: impl std::ops::Fn(M,) -> F + std::marker::Send + std::marker::Sync + 'static) -> troupe_node::NodeBuilder where M: troupe_node::runtime::Message, F: std::future::Future<Output = std::option::Option<M>> + 'static { <troupe_node::NodeBuilder>::wrap::<M, E, F>(a0, a1, a2) } };
const _: () = { fn f<M: troupe_node::runtime::Message,>(a0: troupe_node::NodeBuilder, a1: troupe_node::Extension<M>) -> troupe_node::NodeBuilder { <troupe_node::NodeBuilder>::add::<M>(a0, a1) } };
const _: () = { fn f<T: troupe_node::Transport,>(a0: troupe_node::NodeBuilder, a1: impl std::ops::Fn(& str,) -> std::io::Result<T> + std::marker::Send + std::marker::Sync + 'static) -> troupe_node::NodeBuilder { <troupe_node::NodeBuilder>::transport::<T>(a0, a1) } };
const _: () = { fn f<>(a0: troupe_node::NodeBuilder) -> std::process::ExitCode { <troupe_node::NodeBuilder>::run_command_line::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::NodeBuilder, a1: impl std::convert::AsRef<std::path::Path>) -> std::result::Result<troupe_node::Node, troupe_node::Error> { <troupe_node::NodeBuilder>::start::<>(a0, a1) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::NodeBuilder>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::NodeBuilder>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::NodeBuilder>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::NodeBuilder>() } };
const _: () = { fn g< It: ?Sized + std::default::Default>() {} fn f<>() { g::< troupe_node::NodeBuilder>() } };
const _: () = { fn f<A: ,F: ,>(a0: impl std::ops::Fn(troupe_node::Setup<()>,) -> F + std::marker::Send + std::marker::Sync + 'static) where A: actix::Actor<Context = actix::Context<A>> + actix::Handler<troupe_node::messages::block_pool::BlockPoolMessage>, F: std::future::Future<Output = std::result::Result<A, troupe_node::runtime::Fault>> + 'static { troupe_node::contract::block_pool::<A, F>(a0) } };
const _: () = { fn f<A: ,F: ,>(a0: impl std::ops::Fn(troupe_node::Setup<()>,) -> F + std::marker::Send + std::marker::Sync + 'static) where A: actix::Actor<Context = actix::Context<A>> + actix::Handler<troupe_node::messages::consensus::ConsensusMessage>, F: std::future::Future<Output = std::result::Result<A, troupe_node::runtime::Fault>> + 'static { troupe_node::contract::consensus::<A, F>(a0) } };
const _: () = { fn f<A: ,F: ,>(a0: impl std::ops::Fn(troupe_node::Setup<troupe_node::messages::event_bus::Subscribers>,) -> F + std::marker::Send + std::marker::Sync + 'static) where A: actix::Actor<Context = actix::Context<A>> + actix::Handler<troupe_node::messages::event_bus::EventBusMessage>, F: std::future::Future<Output = std::result::Result<A, troupe_node::runtime::Fault>> + 'static { troupe_node::contract::event_bus::<A, F>(a0) } };
const _: () = { fn f<A: ,F: ,>(a0: impl std::ops::Fn(troupe_node::Setup<()>,) -> F + std::marker::Send + std::marker::Sync + 'static) where A: actix::Actor<Context = actix::Context<A>> + actix::Handler<troupe_node::messages::evidence_pool::EvidencePoolMessage>, F: std::future::Future<Output = std::result::Result<A, troupe_node::runtime::Fault>> + 'static { troupe_node::contract::evidence_pool::<A, F>(a0) } };
const _: () = { fn f<A: ,F: ,>(a0: impl std::ops::Fn(troupe_node::Setup<troupe_node::messages::mempool::MempoolEstate>,) -> F + std::marker::Send + std::marker::Sync + 'static) where A: actix::Actor<Context = actix::Context<A>> + actix::Handler<troupe_node::messages::mempool::MempoolMessage>, F: std::future::Future<Output = std::result::Result<A, troupe_node::runtime::Fault>> + 'static { troupe_node::contract::mempool::<A, F>(a0) } };
const _: () = { fn f<A: ,F: ,>(a0: impl std::ops::Fn(troupe_node::Setup<()>,) -> F + std::marker::Send + std::marker::Sync + 'static) where A: actix::Actor<Context = actix::Context<A>> + actix::Handler<troupe_node::messages::peer_manager::PeerManagerMessage>, F: std::future::Future<Output = std::result::Result<A, troupe_node::runtime::Fault>> + 'static { troupe_node::contract::peer_manager::<A, F>(a0) } };
const _: () = { fn f<A: ,F: ,>(a0: impl std::ops::Fn(troupe_node::Setup<()>,) -> F + std::marker::Send + std::marker::Sync + 'static) where A: actix::Actor<Context = actix::Context<A>> + actix::Handler<troupe_node::messages::router::RouterMessage>, F: std::future::Future<Output = std::result::Result<A, troupe_node::runtime::Fault>> + 'static { troupe_node::contract::router::<A, F>(a0) } };
const _: () = { fn f<>(v: &mut troupe_node::Error<>) { match *v { troupe_node::Error { .. } => {  } } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::Error>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::Error>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::Error>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::Error>() } };
const _: () = { fn g< It: ?Sized + std::error::Error>() {} fn f<>() { g::< troupe_node::Error>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Display>() {} fn f<>() { g::< troupe_node::Error>() } };
const _: () = { fn g< It: ?Sized + std::convert::From<troupe_node::messages::store::StoreError>>() {} fn f<>() { g::< troupe_node::Error>() } };
const _: () = { fn g< It: ?Sized + std::convert::From<troupe_node::runtime::Fault>>() {} fn f<>() { g::< troupe_node::Error>() } };
const _: () = { fn f<M: ,>(v: &mut troupe_node::Extension<M>) { match *v { troupe_node::Extension { .. } => {  } } } };
const _: () = { fn f<M: troupe_node::runtime::Message,A: ,F: ,>(a0: &'static str, a1: impl std::ops::Fn(troupe_node::Setup,) -> F + std::marker::Send + std::marker::Sync + 'static) -> troupe_node::Extension<M> where A: actix::Actor<Context = actix::Context<A>> + actix::Handler<M>, F: std::future::Future<Output = std::result::Result<A, troupe_node::runtime::Fault>> + 'static { <troupe_node::Extension<M>>::new::<A, F>(a0, a1) } };
const _: () = { fn f<M: troupe_node::runtime::Message,>(a0: troupe_node::Extension<M>, a1: troupe_node::messages::peer::Channel) -> troupe_node::Extension<M> where M: std::convert::From<troupe_node::messages::peer::PeerEvent> { <troupe_node::Extension<M>>::channel::<>(a0, a1) } };
const _: () = { fn f<M: troupe_node::runtime::Message,>(a0: troupe_node::Extension<M>, a1: troupe_node::messages::event_bus::Interest) -> troupe_node::Extension<M> where M: std::convert::From<troupe_node::messages::event_bus::Event> { <troupe_node::Extension<M>>::events::<>(a0, a1) } };
const _: () = { fn f<M: troupe_node::runtime::Message,F: ,>(a0: troupe_node::Extension<M>, a1: &'static str, a2: impl std::ops::Fn(troupe_node::runtime::Mailbox<M>,serde_json::value::Value,) -> F + std::marker::Send + std::marker::Sync + 'static) -> troupe_node::Extension<M> where F: std::future::Future<Output = std::result::Result<serde_json::value::Value, std::string::String>> + std::marker::Send + 'static { <troupe_node::Extension<M>>::rpc_route::<F>(a0, a1, a2) } };
const _: () = { fn g<M: , It: ?Sized + std::marker::Send>() {} fn f<M: ,>() { g::<M, troupe_node::Extension<M>>() } };
const _: () = { fn g<M: , It: ?Sized + std::marker::Sync>() {} fn f<M: ,>() { g::<M, troupe_node::Extension<M>>() } };
const _: () = { fn g<M: , It: ?Sized + std::marker::Unpin>() {} fn f<M: ,>() { g::<M, troupe_node::Extension<M>>() } };
const _: () = { fn f<>(v: &mut troupe_node::Node<>) { match *v { troupe_node::Node { .. } => {  } } } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::Node) -> &'this [std::string::String] { <troupe_node::Node>::rpc_addresses::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::Node) -> &'this troupe_node::runtime::TreeHandle { <troupe_node::Node>::handle::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::Node) -> &'this troupe_node::messages::roles::Roles { <troupe_node::Node>::roles::<>(a0) } };
const _: () = { async fn f<'this, >(a0: &'this troupe_node::Node, a1: & str, a2: & str) -> std::result::Result<(), troupe_node::Error> { <troupe_node::Node>::swap::<>(a0, a1, a2).await } };
const _: () = { fn f<>(a0: troupe_node::Node) -> std::result::Result<(), troupe_node::Error> { <troupe_node::Node>::wait::<>(a0) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::Node>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::Node>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::Node>() } };
const _: () = { const _: troupe_node::role::Role<troupe_node::messages::abci::AbciMessage> = troupe_node::role::ABCI; };
const _: () = { const _: troupe_node::role::Role<troupe_node::messages::block_pool::BlockPoolMessage> = troupe_node::role::BLOCK_POOL; };
const _: () = { const _: troupe_node::role::Role<troupe_node::messages::consensus::ConsensusMessage> = troupe_node::role::CONSENSUS; };
const _: () = { const _: troupe_node::role::Role<troupe_node::messages::event_bus::EventBusMessage, troupe_node::messages::event_bus::Subscribers> = troupe_node::role::EVENT_BUS; };
const _: () = { const _: troupe_node::role::Role<troupe_node::messages::evidence_pool::EvidencePoolMessage> = troupe_node::role::EVIDENCE_POOL; };
const _: () = { const _: troupe_node::role::Role<troupe_node::messages::executor::ExecutorMessage> = troupe_node::role::EXECUTOR; };
const _: () = { const _: troupe_node::role::Role<troupe_node::messages::indexer::IndexerMessage> = troupe_node::role::INDEXER; };
const _: () = { const _: troupe_node::role::Role<troupe_node::messages::mempool::MempoolMessage, troupe_node::messages::mempool::MempoolEstate> = troupe_node::role::MEMPOOL; };
const _: () = { const _: troupe_node::role::Role<troupe_node::messages::peer_manager::PeerManagerMessage> = troupe_node::role::PEER_MANAGER; };
const _: () = { const _: troupe_node::role::Role<troupe_node::messages::router::RouterMessage> = troupe_node::role::ROUTER; };
const _: () = { fn f<M: ,E: ,>(v: &mut troupe_node::role::Role<M, E>) { match *v { troupe_node::role::Role { .. } => {  } } } };
const _: () = { fn f<'this, M: ,E: ,>(a0: &'this troupe_node::role::Role<M, E>) -> &'static str { <troupe_node::role::Role<M, E>>::name::<>(a0) } };
const _: () = { fn g<M: ,E: , It: ?Sized + std::marker::Send>() {} fn f<M: ,E: ,>() { g::<M,E, troupe_node::role::Role<M, E>>() } };
const _: () = { fn g<M: ,E: , It: ?Sized + std::marker::Sync>() {} fn f<M: ,E: ,>() { g::<M,E, troupe_node::role::Role<M, E>>() } };
const _: () = { fn g<M: ,E: , It: ?Sized + std::marker::Unpin>() {} fn f<M: ,E: ,>() { g::<M,E, troupe_node::role::Role<M, E>>() } };
const _: () = { const _: troupe_node::role::Role<troupe_node::messages::signer::SignerMessage> = troupe_node::role::SIGNER; };
const _: () = { const _: troupe_node::role::Role<troupe_node::messages::state_sync::StateSyncMessage> = troupe_node::role::STATE_SYNC; };
const _: () = { const _: troupe_node::role::Role<troupe_node::messages::store::StoreMessage> = troupe_node::role::STORE; };
const _: () = { fn f<E: ,>(v: &mut troupe_node::Setup<E>) { match *v { troupe_node::Setup { life: ref mut f_life, roles: ref mut f_roles, inherited: ref mut f_inherited, name: ref mut f_name, .. } => { let _: *mut troupe_node::runtime::Life = f_life; let _: *mut troupe_node::messages::roles::Roles = f_roles; let _: *mut E = f_inherited; let _: *mut &'static str = f_name;  } } } };
const _: () = { fn f<'this, E: ,>(a0: &'this troupe_node::Setup<E>) -> &'this str { <troupe_node::Setup<E>>::chain_id::<>(a0) } };
const _: () = { fn f<'this, E: ,>(a0: &'this troupe_node::Setup<E>) -> std::option::Option<troupe_node::messages::chain::ProposerTime> { <troupe_node::Setup<E>>::proposer_time::<>(a0) } };
const _: () = { fn f<'this, E: ,>(a0: &'this troupe_node::Setup<E>) -> &'this std::path::Path { <troupe_node::Setup<E>>::home::<>(a0) } };
const _: () = { fn f<'this, E: ,>(a0: &'this troupe_node::Setup<E>) -> std::path::PathBuf { <troupe_node::Setup<E>>::data_dir::<>(a0) } };
const _: () = { fn f<'this, E: ,>(a0: &'this troupe_node::Setup<E>, a1: & str) -> std::option::Option<&'this str> { <troupe_node::Setup<E>>::setting::<>(a0, a1) } };
const _: () = { fn f<'this, E: ,>(a0: &'this troupe_node::Setup<E>) -> &'this [troupe_node::messages::peer::Route] { <troupe_node::Setup<E>>::routes::<>(a0) } };
const _: () = { fn f<'this, E: ,>(a0: &'this troupe_node::Setup<E>) -> &'this troupe_node::messages::chain::PrivateKey { <troupe_node::Setup<E>>::node_key::<>(a0) } };
const _: () = { fn f<'this, E: ,>(a0: &'this troupe_node::Setup<E>) -> troupe_node::messages::peer::NodeInfo { <troupe_node::Setup<E>>::node_info::<>(a0) } };
const _: () = { fn f<'this, E: ,>(a0: &'this troupe_node::Setup<E>) -> std::sync::Arc<dyn troupe_node::Transport> { <troupe_node::Setup<E>>::transport::<>(a0) } };
const _: () = { fn g<E: , It: ?Sized + std::marker::Send>() where E: std::marker::Send {} fn f<E: ,>() where E: std::marker::Send { g::<E, troupe_node::Setup<E>>() } };
const _: () = { fn g<E: , It: ?Sized + std::marker::Sync>() where E: std::marker::Sync {} fn f<E: ,>() where E: std::marker::Sync { g::<E, troupe_node::Setup<E>>() } };
const _: () = { fn g<E: , It: ?Sized + std::marker::Unpin>() where E: std::marker::Unpin {} fn f<E: ,>() where E: std::marker::Unpin { g::<E, troupe_node::Setup<E>>() } };
const _: () = { fn f<>(v: &mut troupe_node::MemoryNetwork<>) { match *v { troupe_node::MemoryNetwork { .. } => {  } } } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::MemoryNetwork, a1: std::net::SocketAddr) -> troupe_node::MemoryTransport { <troupe_node::MemoryNetwork>::transport::<>(a0, a1) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::MemoryNetwork>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::MemoryNetwork>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::MemoryNetwork>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::MemoryNetwork>() } };
const _: () = { fn g< It: ?Sized + std::default::Default>() {} fn f<>() { g::< troupe_node::MemoryNetwork>() } };
const _: () = { fn f<>(v: &mut troupe_node::MemoryTransport<>) { match *v { troupe_node::MemoryTransport { .. } => {  } } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::MemoryTransport>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::MemoryTransport>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::MemoryTransport>() } };
const _: () = { fn g< It: ?Sized + troupe_node::Transport>() {} fn f<>() { g::< troupe_node::MemoryTransport>() } };
const _: () = { fn f<>(v: &mut troupe_node::Link<>) { match *v { troupe_node::Link { .. } => {  } } } };
const _: () = { fn f<>(a0: impl tokio::io::AsyncRead + std::marker::Send + std::marker::Unpin + 'static, a1: impl tokio::io::AsyncWrite + std::marker::Send + std::marker::Unpin + 'static, a2: std::net::SocketAddr) -> troupe_node::Link { <troupe_node::Link>::new::<>(a0, a1, a2) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::Link>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::Link>() } };
const _: () = { fn f<>(_: &dyn troupe_node::Transport<>) {} };
const _: () = { struct P<X>(X); impl< X: troupe_node::Transport<>> troupe_node::Transport<> for P<X> where Self: std::marker::Send + std::marker::Sync + 'static { 
    fn local_address<>(self: & Self) -> std::net::SocketAddr { loop {} }
    fn incoming<>(self: & Self) -> std::io::Result<futures_core::stream::BoxStream<'static, std::io::Result<troupe_node::Link>>> { loop {} }
    fn dial<>(self: & Self, _: & str, _: u16) -> futures_core::future::BoxFuture<'static, std::io::Result<troupe_node::Link>> { loop {} } } };
const _: () = { struct P<X>(X); impl< X: troupe_node::Transport<>> troupe_node::Transport<> for P<X> where Self: std::marker::Send + std::marker::Sync + 'static { 
    fn local_address<>(self: & Self) -> std::net::SocketAddr { loop {} }
    fn incoming<>(self: & Self) -> std::io::Result<futures_core::stream::BoxStream<'static, std::io::Result<troupe_node::Link>>> { loop {} }
    fn dial<>(self: & Self, _: & str, _: u16) -> futures_core::future::BoxFuture<'static, std::io::Result<troupe_node::Link>> { loop {} } } };
const _: () = { fn f<>(v: &mut troupe_node::runtime::MessageId<>) { match *v { troupe_node::runtime::MessageId { 0: ref mut f_0,  } => { let _: *mut u64 = f_0;  } } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::runtime::MessageId>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::runtime::MessageId>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::runtime::MessageId>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::runtime::MessageId>() } };
const _: () = { fn g< It: ?Sized + std::marker::Copy>() {} fn f<>() { g::< troupe_node::runtime::MessageId>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::runtime::MessageId>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::runtime::MessageId>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::runtime::MessageId>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialOrd>() {} fn f<>() { g::< troupe_node::runtime::MessageId>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Ord>() {} fn f<>() { g::< troupe_node::runtime::MessageId>() } };
const _: () = { fn g< It: ?Sized + std::hash::Hash>() {} fn f<>() { g::< troupe_node::runtime::MessageId>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Display>() {} fn f<>() { g::< troupe_node::runtime::MessageId>() } };
const _: () = { fn f<>(v: &mut troupe_node::runtime::Stamp<>) { match *v { troupe_node::runtime::Stamp { id: ref mut f_id, cause: ref mut f_cause, sender: ref mut f_sender, .. } => { let _: *mut troupe_node::runtime::MessageId = f_id; let _: *mut std::option::Option<troupe_node::runtime::MessageId> = f_cause; let _: *mut &'static str = f_sender;  } } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::runtime::Stamp>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::runtime::Stamp>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::runtime::Stamp>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::runtime::Stamp>() } };
const _: () = { fn g< It: ?Sized + std::marker::Copy>() {} fn f<>() { g::< troupe_node::runtime::Stamp>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::runtime::Stamp>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::runtime::Stamp>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::runtime::Stamp>() } };
const _: () = { fn f<>(a0: &'static str, a1: &'static str, a2: usize) { troupe_node::runtime::arrive::<>(a0, a1, a2) } };
const _: () = { fn f<T: ,>(a0: std::option::Option<troupe_node::runtime::Stamp>, a1: impl std::ops::FnOnce() -> T) -> T { troupe_node::runtime::because::<T>(a0, a1) } };
const _: () = { fn f<>() -> std::option::Option<troupe_node::runtime::Stamp> { troupe_node::runtime::current::<>() } };
const _: () = { fn f<>(a0: &'static str, a1: u64, a2: std::option::Option<u32>) { troupe_node::runtime::describe::<>(a0, a1, a2) } };
const _: () = { fn f<F: std::future::Future,>(a0: &'static str, a1: F) -> (impl std::future::Future<Output = <F as std::future::Future>::Output> + use<F>) { troupe_node::runtime::from_outside::<F>(a0, a1) } };
const _: () = { fn f<>(a0: impl std::iter::IntoIterator<Item = u64>) { troupe_node::runtime::mention::<>(a0) } };
const _: () = { fn f<A: ,F: ,>(a0: & mut actix::Context<A>, a1: F, a2: impl std::ops::FnOnce(<F as std::future::Future>::Output,& mut A,& mut actix::Context<A>,) + 'static) -> actix::SpawnHandle where A: actix::Actor<Context = actix::Context<A>>, F: std::future::Future + 'static { troupe_node::runtime::spawn::<A, F>(a0, a1, a2) } };
const _: () = { fn f<A: ,>(a0: & mut actix::Context<A>, a1: std::time::Duration, a2: impl std::ops::FnOnce(& mut A,& mut actix::Context<A>,) + 'static) -> actix::SpawnHandle where A: actix::Actor<Context = actix::Context<A>> { troupe_node::runtime::spawn_after::<A>(a0, a1, a2) } };
const _: () = { fn f<A: ,>(a0: & mut actix::Context<A>, a1: (&'static str,troupe_node::runtime::Tags,), a2: std::time::Duration, a3: impl std::ops::FnOnce(& mut A,& mut actix::Context<A>,) + 'static) -> actix::SpawnHandle where A: actix::Actor<Context = actix::Context<A>> { troupe_node::runtime::spawn_timer::<A>(a0, a1, a2, a3) } };
const _: () = { fn f<F: std::future::Future,>(a0: F) -> (impl std::future::Future<Output = <F as std::future::Future>::Output> + use<F>) { troupe_node::runtime::traced::<F>(a0) } };
const _: () = { fn f<>(v: &mut troupe_node::runtime::Child<>) { match *v { troupe_node::runtime::Child { .. } => {  } } } };
const _: () = { fn f<A: ,M: ,F: ,>(a0: & troupe_node::runtime::Mailbox<M>, a1: impl std::ops::Fn(troupe_node::runtime::Life,) -> F + std::marker::Send + std::marker::Sync + 'static) -> troupe_node::runtime::Child where A: actix::Actor<Context = actix::Context<A>> + actix::Handler<M>, M: troupe_node::runtime::Message, F: std::future::Future<Output = std::result::Result<A, troupe_node::runtime::Fault>> + 'static { <troupe_node::runtime::Child>::actor::<A, M, F>(a0, a1) } };
const _: () = { fn f<>(a0: troupe_node::runtime::Child, a1: &'static str) -> troupe_node::runtime::Child { <troupe_node::runtime::Child>::on_thread::<>(a0, a1) } };
const _: () = { fn f<>(a0: troupe_node::runtime::Child) -> troupe_node::runtime::Child { <troupe_node::runtime::Child>::in_background::<>(a0) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::runtime::Child>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::runtime::Child>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::runtime::Child>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::runtime::Child>() } };
const _: () = { fn g< It: ?Sized + std::convert::From<troupe_node::runtime::Supervisor>>() {} fn f<>() { g::< troupe_node::runtime::Child>() } };
const _: () = { fn f<>(v: &mut troupe_node::runtime::Temporary<>) { match *v { troupe_node::runtime::Temporary { .. } => {  } } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::runtime::Temporary>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::runtime::Temporary>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::runtime::Temporary>() } };
const _: () = { fn f<>(v: &mut troupe_node::runtime::Choice<>) { match *v { troupe_node::runtime::Choice { .. } => {  } } } };
const _: () = { fn f<>(a0: std::vec::Vec<(std::string::String,troupe_node::runtime::Child,)>, a1: & str) -> std::option::Option<troupe_node::runtime::Choice> { <troupe_node::runtime::Choice>::new::<>(a0, a1) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::runtime::Choice) -> &'this str { <troupe_node::runtime::Choice>::current::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::runtime::Choice) -> (impl std::iter::Iterator<Item = &'this str>) { <troupe_node::runtime::Choice>::names::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::runtime::Choice) -> troupe_node::runtime::Child { <troupe_node::runtime::Choice>::child::<>(a0) } };
const _: () = { async fn f<'this, >(a0: &'this troupe_node::runtime::Choice, a1: & str, a2: std::time::Duration) -> std::result::Result<(), troupe_node::runtime::Fault> { <troupe_node::runtime::Choice>::switch::<>(a0, a1, a2).await } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::runtime::Choice>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::runtime::Choice>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::runtime::Choice>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::runtime::Choice>() } };
const _: () = { fn f<>(v: &mut troupe_node::runtime::Fault<>) { match *v { 
    troupe_node::runtime::Fault::Crashed { 0: ref mut f_0,  } => { let _: *mut std::string::String = f_0;  }
    troupe_node::runtime::Fault::Unavailable { 0: ref mut f_0,  } => { let _: *mut std::string::String = f_0;  }
    troupe_node::runtime::Fault::Halt { 0: ref mut f_0,  } => { let _: *mut std::string::String = f_0;  }
    _ => {} } } };
const _: () = { fn f<>(a0: impl std::fmt::Display, a1: impl std::fmt::Display) -> troupe_node::runtime::Fault { <troupe_node::runtime::Fault>::halt::<>(a0, a1) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::runtime::Fault>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::runtime::Fault>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::runtime::Fault>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::runtime::Fault>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::runtime::Fault>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::runtime::Fault>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::runtime::Fault>() } };
const _: () = { fn g< It: ?Sized + std::error::Error>() {} fn f<>() { g::< troupe_node::runtime::Fault>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Display>() {} fn f<>() { g::< troupe_node::runtime::Fault>() } };
const _: () = { fn g< It: ?Sized + std::convert::From<troupe_node::runtime::CallError>>() {} fn f<>() { g::< troupe_node::runtime::Fault>() } };
const _: () = { fn f<>(a0: & (dyn std::any::Any + std::marker::Send)) -> std::string::String { troupe_node::runtime::panic_message::<>(a0) } };
const _: () = { fn f<>(v: &mut troupe_node::runtime::ActorState<>) { match *v { 
    troupe_node::runtime::ActorState::Stopped {  } => {  }
    troupe_node::runtime::ActorState::Starting {  } => {  }
    troupe_node::runtime::ActorState::Running {  } => {  }
    _ => {} } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::runtime::ActorState>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::runtime::ActorState>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::runtime::ActorState>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::runtime::ActorState>() } };
const _: () = { fn g< It: ?Sized + std::marker::Copy>() {} fn f<>() { g::< troupe_node::runtime::ActorState>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::runtime::ActorState>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::runtime::ActorState>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::runtime::ActorState>() } };
const _: () = { fn f<>(v: &mut troupe_node::runtime::ActorStatus<>) { match *v { troupe_node::runtime::ActorStatus { name: ref mut f_name, supervisors: ref mut f_supervisors, state: ref mut f_state, starts: ref mut f_starts, last_fault: ref mut f_last_fault, load: ref mut f_load, .. } => { let _: *mut &'static str = f_name; let _: *mut std::vec::Vec<&'static str> = f_supervisors; let _: *mut troupe_node::runtime::ActorState = f_state; let _: *mut u64 = f_starts; let _: *mut std::option::Option<troupe_node::runtime::Fault> = f_last_fault; let _: *mut troupe_node::runtime::Load = f_load;  } } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::runtime::ActorStatus>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::runtime::ActorStatus>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::runtime::ActorStatus>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::runtime::ActorStatus>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::runtime::ActorStatus>() } };
const _: () = { fn f<>(v: &mut troupe_node::runtime::Life<>) { match *v { troupe_node::runtime::Life { .. } => {  } } } };
const _: () = { fn f<'this, A: ,M: ,F: ,>(a0: &'this troupe_node::runtime::Life, a1: & troupe_node::runtime::Mailbox<M>, a2: F) -> (troupe_node::runtime::Temporary,impl std::future::Future<Output = std::option::Option<troupe_node::runtime::Fault>> + use<A, M, F>,) where A: actix::Actor<Context = actix::Context<A>> + actix::Handler<M>, M: troupe_node::runtime::Message, F: std::ops::FnOnce(troupe_node::runtime::Life,) -> A + 'static { <troupe_node::runtime::Life>::start_temporary::<A, M, F>(a0, a1, a2) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::runtime::Life) -> &'this troupe_node::runtime::TreeHandle { <troupe_node::runtime::Life>::tree::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::runtime::Life, a1: troupe_node::runtime::Fault) { <troupe_node::runtime::Life>::fail::<>(a0, a1) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::runtime::Life) -> bool { <troupe_node::runtime::Life>::has_failed::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::runtime::Life) { <troupe_node::runtime::Life>::retire::<>(a0) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::runtime::Life>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::runtime::Life>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::runtime::Life>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::runtime::Life>() } };
const _: () = { fn f<>(v: &mut troupe_node::runtime::Capacity<>) { match *v { troupe_node::runtime::Capacity { .. } => {  } } } };
const _: () = { const fn f<>(a0: usize, a1: usize) -> troupe_node::runtime::Capacity { <troupe_node::runtime::Capacity>::new::<>(a0, a1) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::runtime::Capacity>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::runtime::Capacity>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::runtime::Capacity>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::runtime::Capacity>() } };
const _: () = { fn g< It: ?Sized + std::marker::Copy>() {} fn f<>() { g::< troupe_node::runtime::Capacity>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::runtime::Capacity>() } };
const _: () = { fn f<>(v: &mut troupe_node::runtime::Load<>) { match *v { troupe_node::runtime::Load { depth: ref mut f_depth, deepest: ref mut f_deepest, handled: ref mut f_handled, dropped: ref mut f_dropped, waited: ref mut f_waited, busy: ref mut f_busy, .. } => { let _: *mut usize = f_depth; let _: *mut usize = f_deepest; let _: *mut u64 = f_handled; let _: *mut u64 = f_dropped; let _: *mut std::time::Duration = f_waited; let _: *mut std::time::Duration = f_busy;  } } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::runtime::Load>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::runtime::Load>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::runtime::Load>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::runtime::Load>() } };
const _: () = { fn g< It: ?Sized + std::marker::Copy>() {} fn f<>() { g::< troupe_node::runtime::Load>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::runtime::Load>() } };
const _: () = { fn g< It: ?Sized + std::default::Default>() {} fn f<>() { g::< troupe_node::runtime::Load>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::runtime::Load>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::runtime::Load>() } };
const _: () = { fn f<M: ,>(v: &mut troupe_node::runtime::Mailbox<M>) { match *v { troupe_node::runtime::Mailbox { .. } => {  } } } };
const _: () = { fn f<M: troupe_node::runtime::Message,>(a0: &'static str, a1: troupe_node::runtime::Capacity) -> troupe_node::runtime::Mailbox<M> { <troupe_node::runtime::Mailbox<M>>::new::<>(a0, a1) } };
const _: () = { fn f<'this, M: troupe_node::runtime::Message,>(a0: &'this troupe_node::runtime::Mailbox<M>) -> &'static str { <troupe_node::runtime::Mailbox<M>>::name::<>(a0) } };
const _: () = { fn f<'this, M: troupe_node::runtime::Message,>(a0: &'this troupe_node::runtime::Mailbox<M>) -> usize { <troupe_node::runtime::Mailbox<M>>::depth::<>(a0) } };
const _: () = { fn f<'this, M: troupe_node::runtime::Message,>(a0: &'this troupe_node::runtime::Mailbox<M>) -> u64 { <troupe_node::runtime::Mailbox<M>>::dropped::<>(a0) } };
const _: () = { fn f<'this, M: troupe_node::runtime::Message,>(a0: &'this troupe_node::runtime::Mailbox<M>) -> troupe_node::runtime::Load { <troupe_node::runtime::Mailbox<M>>::load::<>(a0) } };
const _: () = { fn f<'this, M: troupe_node::runtime::Message,F: std::future::Future<Output = std::option::Option<M>> + 'static,>(a0: &'this troupe_node::runtime::Mailbox<M>, a1: impl std::ops::Fn(M,) -> F + std::marker::Send + std::marker::Sync + 'static) { <troupe_node::runtime::Mailbox<M>>::intercept::<F>(a0, a1) } };
const _: () = { fn f<'this, M: troupe_node::runtime::Message,>(a0: &'this troupe_node::runtime::Mailbox<M>, a1: M) -> std::result::Result<(), troupe_node::runtime::Refused> { <troupe_node::runtime::Mailbox<M>>::tell::<>(a0, a1) } };
const _: () = { async fn f<'this, M: troupe_node::runtime::Message,>(a0: &'this troupe_node::runtime::Mailbox<M>, a1: M) -> std::result::Result<(), troupe_node::runtime::Refused> { <troupe_node::runtime::Mailbox<M>>::send::<>(a0, a1).await } };
const _: () = { async fn f<'this, M: troupe_node::runtime::Message,>(a0: &'this troupe_node::runtime::Mailbox<M>, a1: M) -> std::result::Result<(), troupe_node::runtime::Refused> { <troupe_node::runtime::Mailbox<M>>::deliver::<>(a0, a1).await } };
const _: () = { fn f<'this, M: troupe_node::runtime::Message,>(a0: &'this troupe_node::runtime::Mailbox<M>, a1: troupe_node::runtime::Lane) -> bool { <troupe_node::runtime::Mailbox<M>>::has_room::<>(a0, a1) } };
const _: () = { async fn f<'this, M: troupe_node::runtime::Message,>(a0: &'this troupe_node::runtime::Mailbox<M>, a1: troupe_node::runtime::Lane) -> std::result::Result<(), troupe_node::runtime::Refused> { <troupe_node::runtime::Mailbox<M>>::room::<>(a0, a1).await } };
const _: () = { fn f<'this, M: troupe_node::runtime::Message,>(a0: &'this troupe_node::runtime::Mailbox<M>) { <troupe_node::runtime::Mailbox<M>>::close::<>(a0) } };
const _: () = { async fn f<'this, M: troupe_node::runtime::Message,>(a0: &'this troupe_node::runtime::Mailbox<M>) { <troupe_node::runtime::Mailbox<M>>::closed::<>(a0).await } };
const _: () = { fn f<'this, M: troupe_node::runtime::Message,>(a0: &'this troupe_node::runtime::Mailbox<M>) -> bool { <troupe_node::runtime::Mailbox<M>>::is_closed::<>(a0) } };
const _: () = { async fn f<'this, M: troupe_node::runtime::Message,>(a0: &'this troupe_node::runtime::Mailbox<M>) -> M { <troupe_node::runtime::Mailbox<M>>::receive::<>(a0).await } };
const _: () = { fn f<'this, M: troupe_node::runtime::Message,>(a0: &'this troupe_node::runtime::Mailbox<M>) -> std::option::Option<M> { <troupe_node::runtime::Mailbox<M>>::try_receive::<>(a0) } };
const _: () = { fn f<'this, M: troupe_node::runtime::Message,>(a0: &'this troupe_node::runtime::Mailbox<M>, a1: & mut std::task::Context<'_>) -> std::task::Poll<M> { <troupe_node::runtime::Mailbox<M>>::poll_receive::<>(a0, a1) } };
const _: () = { fn f<'this, M: troupe_node::runtime::Message,>(a0: &'this troupe_node::runtime::Mailbox<M>, a1: impl std::ops::Fn(& M,) -> std::option::Option<troupe_node::runtime::Stopwatch> + std::marker::Send + std::marker::Sync + 'static) { <troupe_node::runtime::Mailbox<M>>::observe_calls::<>(a0, a1) } };
const _: () = { fn f<'this, M: troupe_node::runtime::Message,T: ,F: std::ops::FnOnce(troupe_node::runtime::Reply<T>,) -> M,>(a0: &'this troupe_node::runtime::Mailbox<M>, a1: std::time::Duration, a2: F) -> (impl std::future::Future<Output = std::result::Result<T, troupe_node::runtime::CallError>> + use<M, T, F>) { <troupe_node::runtime::Mailbox<M>>::call::<T, F>(a0, a1, a2) } };
const _: () = { fn g<M: , It: ?Sized + std::marker::Send>() where M: std::marker::Send {} fn f<M: ,>() where M: std::marker::Send { g::<M, troupe_node::runtime::Mailbox<M>>() } };
const _: () = { fn g<M: , It: ?Sized + std::marker::Sync>() where M: std::marker::Send {} fn f<M: ,>() where M: std::marker::Send { g::<M, troupe_node::runtime::Mailbox<M>>() } };
const _: () = { fn g<M: , It: ?Sized + std::marker::Unpin>() {} fn f<M: ,>() { g::<M, troupe_node::runtime::Mailbox<M>>() } };
const _: () = { fn g<M: , It: ?Sized + std::clone::Clone>() {} fn f<M: ,>() { g::<M, troupe_node::runtime::Mailbox<M>>() } };
const _: () = { fn g<M: , It: ?Sized + std::fmt::Debug>() {} fn f<M: ,>() { g::<M, troupe_node::runtime::Mailbox<M>>() } };
const _: () = { fn f<>(v: &mut troupe_node::runtime::Refused<>) { match *v { 
    troupe_node::runtime::Refused::Full {  } => {  }
    troupe_node::runtime::Refused::Closed {  } => {  }
    _ => {} } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::runtime::Refused>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::runtime::Refused>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::runtime::Refused>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::runtime::Refused>() } };
const _: () = { fn g< It: ?Sized + std::marker::Copy>() {} fn f<>() { g::< troupe_node::runtime::Refused>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::runtime::Refused>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::runtime::Refused>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::runtime::Refused>() } };
const _: () = { fn g< It: ?Sized + std::error::Error>() {} fn f<>() { g::< troupe_node::runtime::Refused>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Display>() {} fn f<>() { g::< troupe_node::runtime::Refused>() } };
const _: () = { fn f<>(v: &mut troupe_node::runtime::Idle<>) { match *v {  } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::runtime::Idle>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::runtime::Idle>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::runtime::Idle>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::runtime::Idle>() } };
const _: () = { fn g< It: ?Sized + actix::Message<Result = (),>>() {} fn f<>() { g::< troupe_node::runtime::Idle>() } };
const _: () = { fn g< It: ?Sized + troupe_node::runtime::Message>() {} fn f<>() { g::< troupe_node::runtime::Idle>() } };
const _: () = { fn f<>(v: &mut troupe_node::runtime::Lane<>) { match *v { 
    troupe_node::runtime::Lane::Control {  } => {  }
    troupe_node::runtime::Lane::Bulk {  } => {  }
    _ => {} } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::runtime::Lane>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::runtime::Lane>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::runtime::Lane>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::runtime::Lane>() } };
const _: () = { fn g< It: ?Sized + std::marker::Copy>() {} fn f<>() { g::< troupe_node::runtime::Lane>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::runtime::Lane>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::runtime::Lane>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::runtime::Lane>() } };
const _: () = { fn f<>(_: &dyn troupe_node::runtime::Message<>) {} };
const _: () = { struct P<X>(X); impl< X: troupe_node::runtime::Message<>> troupe_node::runtime::Message<> for P<X> where Self: actix::Message<Result = ()> + std::marker::Send + 'static { 
    fn kind<>(self: & Self) -> &'static str { loop {} } } };
const _: () = { struct P<X>(X); impl< X: troupe_node::runtime::Message<>> troupe_node::runtime::Message<> for P<X> where Self: actix::Message<Result = ()> + std::marker::Send + 'static { 
    fn kind<>(self: & Self) -> &'static str { loop {} }
    fn lane<>(self: & Self) -> troupe_node::runtime::Lane { loop {} }
    fn overflow<>(self: & Self) -> troupe_node::runtime::Overflow { loop {} }
    fn size<>(self: & Self) -> usize { loop {} }
    fn tags<>(self: & Self) -> troupe_node::runtime::Tags { loop {} }
    fn is_abandoned<>(self: & Self) -> bool { loop {} } } };
const _: () = { fn f<>(v: &mut troupe_node::runtime::Overflow<>) { match *v { 
    troupe_node::runtime::Overflow::Wait {  } => {  }
    troupe_node::runtime::Overflow::Drop {  } => {  }
    troupe_node::runtime::Overflow::Replace { 0: ref mut f_0,  } => { let _: *mut u64 = f_0;  }
    _ => {} } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::runtime::Overflow>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::runtime::Overflow>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::runtime::Overflow>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::runtime::Overflow>() } };
const _: () = { fn g< It: ?Sized + std::marker::Copy>() {} fn f<>() { g::< troupe_node::runtime::Overflow>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::runtime::Overflow>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::runtime::Overflow>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::runtime::Overflow>() } };
const _: () = { fn f<>(v: &mut troupe_node::runtime::Fate<>) { match *v { 
    troupe_node::runtime::Fate::Handled {  } => {  }
    troupe_node::runtime::Fate::Dropped {  } => {  }
    troupe_node::runtime::Fate::Abandoned {  } => {  }
    troupe_node::runtime::Fate::Restart {  } => {  }
    _ => {} } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::runtime::Fate>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::runtime::Fate>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::runtime::Fate>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::runtime::Fate>() } };
const _: () = { fn g< It: ?Sized + std::marker::Copy>() {} fn f<>() { g::< troupe_node::runtime::Fate>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::runtime::Fate>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::runtime::Fate>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::runtime::Fate>() } };
const _: () = { fn f<>(v: &mut troupe_node::runtime::Note<>) { match *v { troupe_node::runtime::Note { id: ref mut f_id, cause: ref mut f_cause, sender: ref mut f_sender, receiver: ref mut f_receiver, kind: ref mut f_kind, tags: ref mut f_tags, size: ref mut f_size, queued: ref mut f_queued, started: ref mut f_started, took: ref mut f_took, fate: ref mut f_fate, .. } => { let _: *mut troupe_node::runtime::MessageId = f_id; let _: *mut std::option::Option<troupe_node::runtime::MessageId> = f_cause; let _: *mut &'static str = f_sender; let _: *mut &'static str = f_receiver; let _: *mut &'static str = f_kind; let _: *mut troupe_node::runtime::Tags = f_tags; let _: *mut u32 = f_size; let _: *mut u64 = f_queued; let _: *mut u64 = f_started; let _: *mut u64 = f_took; let _: *mut troupe_node::runtime::Fate = f_fate;  } } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::runtime::Note>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::runtime::Note>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::runtime::Note>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::runtime::Note>() } };
const _: () = { fn g< It: ?Sized + std::marker::Copy>() {} fn f<>() { g::< troupe_node::runtime::Note>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::runtime::Note>() } };
const _: () = { fn f<>(v: &mut troupe_node::runtime::Recorder<>) { match *v { troupe_node::runtime::Recorder { .. } => {  } } } };
const _: () = { fn f<>(a0: std::num::NonZeroUsize) -> troupe_node::runtime::Recorder { <troupe_node::runtime::Recorder>::new::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::runtime::Recorder, a1: u64) -> (std::vec::Vec<troupe_node::runtime::Note>,u64,) { <troupe_node::runtime::Recorder>::notes::<>(a0, a1) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::runtime::Recorder) -> std::vec::Vec<(u64,troupe_node::runtime::MessageId,)> { <troupe_node::runtime::Recorder>::mentions::<>(a0) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::runtime::Recorder>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::runtime::Recorder>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::runtime::Recorder>() } };
const _: () = { fn f<>(v: &mut troupe_node::runtime::Tags<>) { match *v { troupe_node::runtime::Tags { height: ref mut f_height, round: ref mut f_round, peer: ref mut f_peer, fingerprint: ref mut f_fingerprint, .. } => { let _: *mut u64 = f_height; let _: *mut std::option::Option<u32> = f_round; let _: *mut std::option::Option<[u8; 20]> = f_peer; let _: *mut u64 = f_fingerprint;  } } } };
const _: () = { fn f<>(a0: u64, a1: std::option::Option<u32>) -> troupe_node::runtime::Tags { <troupe_node::runtime::Tags>::at::<>(a0, a1) } };
const _: () = { fn f<>(a0: troupe_node::runtime::Tags, a1: [u8; 20]) -> troupe_node::runtime::Tags { <troupe_node::runtime::Tags>::with_peer::<>(a0, a1) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::runtime::Tags>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::runtime::Tags>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::runtime::Tags>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::runtime::Tags>() } };
const _: () = { fn g< It: ?Sized + std::marker::Copy>() {} fn f<>() { g::< troupe_node::runtime::Tags>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::runtime::Tags>() } };
const _: () = { fn g< It: ?Sized + std::default::Default>() {} fn f<>() { g::< troupe_node::runtime::Tags>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::runtime::Tags>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::runtime::Tags>() } };
const _: () = { fn f<>(v: &mut troupe_node::runtime::CallError<>) { match *v { 
    troupe_node::runtime::CallError::Refused { 0: ref mut f_0, 1: ref mut f_1,  } => { let _: *mut &'static str = f_0; let _: *mut troupe_node::runtime::Refused = f_1;  }
    troupe_node::runtime::CallError::Dropped { 0: ref mut f_0,  } => { let _: *mut &'static str = f_0;  }
    troupe_node::runtime::CallError::TimedOut { 0: ref mut f_0, 1: ref mut f_1,  } => { let _: *mut &'static str = f_0; let _: *mut std::time::Duration = f_1;  }
    _ => {} } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::runtime::CallError>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::runtime::CallError>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::runtime::CallError>() } };
const _: () = { fn g< It: ?Sized + std::convert::From<troupe_node::runtime::CallError>>() {} fn f<>() { g::< troupe_node::runtime::Fault>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::runtime::CallError>() } };
const _: () = { fn g< It: ?Sized + std::marker::Copy>() {} fn f<>() { g::< troupe_node::runtime::CallError>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::runtime::CallError>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::runtime::CallError>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::runtime::CallError>() } };
const _: () = { fn g< It: ?Sized + std::error::Error>() {} fn f<>() { g::< troupe_node::runtime::CallError>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Display>() {} fn f<>() { g::< troupe_node::runtime::CallError>() } };
const _: () = { const _: std::time::Duration = troupe_node::runtime::NO_DEADLINE; };
const _: () = { fn f<T: ,>(v: &mut troupe_node::runtime::Reply<T>) { match *v { troupe_node::runtime::Reply { .. } => {  } } } };
const _: () = { fn f<T: ,>(a0: troupe_node::runtime::Reply<T>, a1: T) { <troupe_node::runtime::Reply<T>>::send::<>(a0, a1) } };
const _: () = { fn f<'this, T: ,>(a0: &'this troupe_node::runtime::Reply<T>) -> bool { <troupe_node::runtime::Reply<T>>::is_abandoned::<>(a0) } };
const _: () = { fn g<T: , It: ?Sized + std::marker::Send>() where T: std::marker::Send {} fn f<T: ,>() where T: std::marker::Send { g::<T, troupe_node::runtime::Reply<T>>() } };
const _: () = { fn g<T: , It: ?Sized + std::marker::Sync>() where T: std::marker::Send {} fn f<T: ,>() where T: std::marker::Send { g::<T, troupe_node::runtime::Reply<T>>() } };
const _: () = { fn g<T: , It: ?Sized + std::marker::Unpin>() {} fn f<T: ,>() { g::<T, troupe_node::runtime::Reply<T>>() } };
const _: () = { fn g<T: , It: ?Sized + std::fmt::Debug>() {} fn f<T: ,>() { g::<T, troupe_node::runtime::Reply<T>>() } };
const _: () = { fn f<>(v: troupe_node::runtime::Stopwatch<>) -> std::boxed::Box<dyn std::ops::FnOnce(std::time::Duration,) + std::marker::Send + std::marker::Sync> { v } };
const _: () = { struct P<X>(X); impl<M: , X: troupe_node::runtime::Serial<M>> troupe_node::runtime::Serial<M> for P<X> where Self: 'static { 
    fn handle<>(self: & mut Self, _: M) -> (impl std::future::Future<Output = std::result::Result<(), troupe_node::runtime::Fault>>) { async { loop {} } } } };
const _: () = { struct P<X>(X); impl<M: , X: troupe_node::runtime::Serial<M>> troupe_node::runtime::Serial<M> for P<X> where Self: 'static { 
    fn handle<>(self: & mut Self, _: M) -> (impl std::future::Future<Output = std::result::Result<(), troupe_node::runtime::Fault>>) { async { loop {} } } } };
const _: () = { fn f<S: ,>(v: &mut troupe_node::runtime::SerialActor<S>) { match *v { troupe_node::runtime::SerialActor { .. } => {  } } } };
const _: () = { fn f<S: ,>(a0: troupe_node::runtime::Life, a1: S) -> troupe_node::runtime::SerialActor<S> { <troupe_node::runtime::SerialActor<S>>::new::<>(a0, a1) } };
const _: () = { fn g<S: , It: ?Sized + std::marker::Send>() where S: std::marker::Send {} fn f<S: ,>() where S: std::marker::Send { g::<S, troupe_node::runtime::SerialActor<S>>() } };
const _: () = { fn g<S: , It: ?Sized + std::marker::Sync>() where S: std::marker::Sync {} fn f<S: ,>() where S: std::marker::Sync { g::<S, troupe_node::runtime::SerialActor<S>>() } };
const _: () = { fn g<S: , It: ?Sized + std::marker::Unpin>() {} fn f<S: ,>() { g::<S, troupe_node::runtime::SerialActor<S>>() } };
const _: () = { fn g<S: 'static, It: ?Sized + actix::Actor<Context = actix::Context<troupe_node::runtime::SerialActor<S>>,>>() {} fn f<S: 'static,>() { g::<S, troupe_node::runtime::SerialActor<S>>() } };
const _: () = { fn g<S: troupe_node::runtime::Serial<M>,M: troupe_node::runtime::Message, It: ?Sized + actix::Handler<M, Result = (),>>() {} fn f<S: troupe_node::runtime::Serial<M>,M: troupe_node::runtime::Message,>() { g::<S,M, troupe_node::runtime::SerialActor<S>>() } };
const _: () = { fn f<>(v: &mut troupe_node::runtime::Budget<>) { match *v { troupe_node::runtime::Budget { .. } => {  } } } };
const _: () = { const _: troupe_node::runtime::Budget = <troupe_node::runtime::Budget>::NONE; };
const _: () = { const fn f<>(a0: usize, a1: std::time::Duration) -> troupe_node::runtime::Budget { <troupe_node::runtime::Budget>::new::<>(a0, a1) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::runtime::Budget>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::runtime::Budget>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::runtime::Budget>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::runtime::Budget>() } };
const _: () = { fn g< It: ?Sized + std::marker::Copy>() {} fn f<>() { g::< troupe_node::runtime::Budget>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::runtime::Budget>() } };
const _: () = { fn f<>(v: &mut troupe_node::runtime::Strategy<>) { match *v { 
    troupe_node::runtime::Strategy::OneForOne {  } => {  }
    troupe_node::runtime::Strategy::AllForOne {  } => {  }
    troupe_node::runtime::Strategy::RestForOne {  } => {  }
    _ => {} } } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::runtime::Strategy>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::runtime::Strategy>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::runtime::Strategy>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::runtime::Strategy>() } };
const _: () = { fn g< It: ?Sized + std::marker::Copy>() {} fn f<>() { g::< troupe_node::runtime::Strategy>() } };
const _: () = { fn g< It: ?Sized + std::fmt::Debug>() {} fn f<>() { g::< troupe_node::runtime::Strategy>() } };
const _: () = { fn g< It: ?Sized + std::cmp::PartialEq>() {} fn f<>() { g::< troupe_node::runtime::Strategy>() } };
const _: () = { fn g< It: ?Sized + std::cmp::Eq>() {} fn f<>() { g::< troupe_node::runtime::Strategy>() } };
const _: () = { fn f<>(v: &mut troupe_node::runtime::Supervisor<>) { match *v { troupe_node::runtime::Supervisor { .. } => {  } } } };
const _: () = { fn f<>(a0: &'static str, a1: troupe_node::runtime::Strategy, a2: troupe_node::runtime::Budget) -> troupe_node::runtime::Supervisor { <troupe_node::runtime::Supervisor>::new::<>(a0, a1, a2) } };
const _: () = { fn f<>(a0: troupe_node::runtime::Supervisor, a1: impl std::convert::Into<troupe_node::runtime::Child>) -> troupe_node::runtime::Supervisor { <troupe_node::runtime::Supervisor>::child::<>(a0, a1) } };
const _: () = { fn f<>(a0: troupe_node::runtime::Supervisor, a1: impl std::iter::IntoIterator<Item = troupe_node::runtime::Child>) -> troupe_node::runtime::Supervisor { <troupe_node::runtime::Supervisor>::children::<>(a0, a1) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::runtime::Supervisor) -> (impl std::iter::Iterator<Item = &'static str>) { <troupe_node::runtime::Supervisor>::actors::<>(a0) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::runtime::Supervisor>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::runtime::Supervisor>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::runtime::Supervisor>() } };
const _: () = { fn g< It: ?Sized + std::convert::From<troupe_node::runtime::Supervisor>>() {} fn f<>() { g::< troupe_node::runtime::Child>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::runtime::Supervisor>() } };
const _: () = { fn f<T: std::marker::Send + 'static,F: std::ops::FnOnce() -> T + std::marker::Send + 'static,>(a0: F) -> (impl std::future::Future<Output = std::result::Result<T, troupe_node::runtime::Fault>> + use<T, F>) { troupe_node::runtime::blocking::<T, F>(a0) } };
const _: () = { fn f<>() -> u64 { troupe_node::runtime::random_seed::<>() } };
const _: () = { fn f<>() -> std::time::Duration { troupe_node::runtime::unix_time::<>() } };
const _: () = { fn f<>(v: &mut troupe_node::runtime::Tree<>) { match *v { troupe_node::runtime::Tree { .. } => {  } } } };
const _: () = { fn f<>(a0: troupe_node::runtime::Supervisor) -> std::io::Result<troupe_node::runtime::Tree> { <troupe_node::runtime::Tree>::start::<>(a0) } };
const _: () = { fn f<>(a0: troupe_node::runtime::Supervisor, a1: std::option::Option<troupe_node::runtime::Recorder>, a2: impl std::ops::Fn(& troupe_node::runtime::TreeHandle,& troupe_node::runtime::Fault,) + std::marker::Send + std::marker::Sync + 'static) -> std::io::Result<troupe_node::runtime::Tree> { <troupe_node::runtime::Tree>::start_recorded::<>(a0, a1, a2) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::runtime::Tree) -> &'this troupe_node::runtime::TreeHandle { <troupe_node::runtime::Tree>::handle::<>(a0) } };
const _: () = { fn f<>(a0: troupe_node::runtime::Tree) -> std::result::Result<(), troupe_node::runtime::Fault> { <troupe_node::runtime::Tree>::wait::<>(a0) } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::runtime::Tree>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::runtime::Tree>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::runtime::Tree>() } };
const _: () = { fn g< It: ?Sized + std::ops::Drop>() {} fn f<>() { g::< troupe_node::runtime::Tree>() } };
const _: () = { fn f<>(v: &mut troupe_node::runtime::TreeHandle<>) { match *v { troupe_node::runtime::TreeHandle { .. } => {  } } } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::runtime::TreeHandle) { <troupe_node::runtime::TreeHandle>::stop::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::runtime::TreeHandle) -> std::vec::Vec<troupe_node::runtime::ActorStatus> { <troupe_node::runtime::TreeHandle>::actors::<>(a0) } };
const _: () = { async fn f<'this, >(a0: &'this troupe_node::runtime::TreeHandle) { <troupe_node::runtime::TreeHandle>::pulse::<>(a0).await } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::runtime::TreeHandle) -> std::option::Option<&'this troupe_node::runtime::Recorder> { <troupe_node::runtime::TreeHandle>::recorder::<>(a0) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::runtime::TreeHandle, a1: & str) -> bool { <troupe_node::runtime::TreeHandle>::restart::<>(a0, a1) } };
const _: () = { fn f<'this, >(a0: &'this troupe_node::runtime::TreeHandle, a1: & str) -> bool { <troupe_node::runtime::TreeHandle>::inject_panic::<>(a0, a1) } };
const _: () = { async fn f<'this, >(a0: &'this troupe_node::runtime::TreeHandle) -> std::result::Result<(), troupe_node::runtime::Fault> { <troupe_node::runtime::TreeHandle>::ending::<>(a0).await } };
const _: () = { fn g< It: ?Sized + std::marker::Send>() {} fn f<>() { g::< troupe_node::runtime::TreeHandle>() } };
const _: () = { fn g< It: ?Sized + std::marker::Sync>() {} fn f<>() { g::< troupe_node::runtime::TreeHandle>() } };
const _: () = { fn g< It: ?Sized + std::marker::Unpin>() {} fn f<>() { g::< troupe_node::runtime::TreeHandle>() } };
const _: () = { fn g< It: ?Sized + std::clone::Clone>() {} fn f<>() { g::< troupe_node::runtime::TreeHandle>() } };
