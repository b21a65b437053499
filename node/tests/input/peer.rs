//! A peer that sends whatever it is told to.

use std::collections::BTreeMap;
use std::io;

use prost::Message;
use tokio::net::TcpStream;
use tokio::net::tcp::{OwnedReadHalf, OwnedWriteHalf};
use tokio::runtime::Runtime;
use troupe_harness::{Home, PATIENCE};
use troupe_messages::chain::{BLOCK_PROTOCOL, Block, KeyKind, PrivateKey, Vote};
use troupe_messages::peer::{NodeInfo, PeerId};
use troupe_proto::comet::p2p::ProtocolVersion;
use troupe_proto::comet::{blocksync, consensus};
use troupe_proto::packet::Packet;
use troupe_proto::secret::{self, SecretReader, SecretWriter};

pub const PEX: u8 = 0x00;
pub const STATE: u8 = 0x20;
pub const DATA: u8 = 0x21;
pub const VOTES: u8 = 0x22;
pub const VOTE_BITS: u8 = 0x23;
pub const MEMPOOL: u8 = 0x30;
pub const EVIDENCE: u8 = 0x38;
pub const BLOCKS: u8 = 0x40;
pub const SNAPSHOTS: u8 = 0x60;
pub const CHUNKS: u8 = 0x61;
pub const LIGHT: u8 = 0x6a;
const CHANNELS: [u8; 11] =
    [PEX, STATE, DATA, VOTES, VOTE_BITS, MEMPOOL, EVIDENCE, BLOCKS, SNAPSHOTS, CHUNKS, LIGHT];
const PAYLOAD_BYTES: usize = 60_000;

pub type Gossip = consensus::message::Sum;
pub type BlockSync = blocksync::message::Sum;

pub struct MockPeer {
    pub id: PeerId,
    key: PrivateKey,
    reader: SecretReader<OwnedReadHalf>,
    writer: SecretWriter<OwnedWriteHalf>,
    unfinished: BTreeMap<u8, Vec<u8>>,
    runtime: Runtime,
}

#[track_caller]
fn in_time<T>(runtime: &Runtime, step: impl Future<Output = T>) -> T {
    runtime.block_on(async { tokio::time::timeout(PATIENCE, step).await }).expect("the node to act")
}

/// One field of a protobuf message, inside the fields that `path` leads through.
pub fn nest(path: &[u32], contents: &[u8]) -> Vec<u8> {
    path.iter().rfold(contents.to_vec(), |inner, number| {
        let mut outer = Vec::new();
        prost::encoding::bytes::encode(*number, &inner, &mut outer);
        outer
    })
}

impl MockPeer {
    /// Proves a new key, and says nothing more.
    pub fn unannounced(home: &Home) -> Self {
        Self::prove(home, PrivateKey::generate(KeyKind::Ed25519))
    }

    fn prove(home: &Home, key: PrivateKey) -> Self {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().expect("a runtime");
        let shaking = async {
            let stream = TcpStream::connect(("127.0.0.1", home.p2p_port())).await?;
            stream.set_nodelay(true)?;
            let (source, sink) = stream.into_split();
            secret::handshake(source, sink, key.public_key().as_bytes(), |text| key.sign(text).to_vec()).await
        };
        let (reader, writer, _) = in_time(&runtime, shaking).expect("a secret connection");
        Self {
            id: PeerId::from(&key.public_key()),
            key,
            reader,
            writer,
            unfinished: BTreeMap::new(),
            runtime,
        }
    }

    /// Becomes a peer.
    pub fn connect(home: &Home) -> Self {
        Self::announce(Self::unannounced(home), home)
    }

    /// Connects again under the same id, which fails if that is banned.
    pub fn come_back(self, home: &Home) -> Self {
        Self::announce(Self::prove(home, self.key), home)
    }

    fn announce(mut peer: Self, home: &Home) -> Self {
        let info = NodeInfo {
            protocol_version: Some(ProtocolVersion { block: BLOCK_PROTOCOL, ..Default::default() }),
            default_node_id: peer.id.to_string(),
            listen_addr: "127.0.0.1:0".into(),
            network: home.genesis()["chain_id"].as_str().expect("a chain id").into(),
            channels: CHANNELS.into(),
            moniker: "mock".into(),
            ..NodeInfo::default()
        };
        in_time(&peer.runtime, peer.writer.write_message(&info)).expect("an open connection");
        in_time(&peer.runtime, peer.reader.read_message::<NodeInfo>(10_240)).expect("the node's info");
        peer.receive().expect("admission");
        peer
    }

    pub fn send(&mut self, channel: u8, message: &[u8]) {
        self.send_many(channel, message, 1).expect("an open connection");
    }

    /// Repeats a message until the node hangs up.
    pub fn flood(&mut self, channel: u8, message: &[u8]) {
        let start = std::time::Instant::now();
        while self.send_many(channel, message, PAYLOAD_BYTES.div_ceil(message.len())).is_ok() {
            assert!(start.elapsed() < PATIENCE, "the node puts up with a flood on channel {channel:#x}");
        }
    }

    pub fn send_many(&mut self, channel: u8, message: &[u8], times: usize) -> io::Result<()> {
        let (mut packets, count) = (Vec::new(), message.len().div_ceil(PAYLOAD_BYTES));
        for (index, data) in message.chunks(PAYLOAD_BYTES).enumerate() {
            Packet::Piece { channel, is_last: index + 1 == count, data }.encode(&mut packets);
        }
        in_time(&self.runtime, self.writer.write(&packets.repeat(times)))
    }

    pub fn gossip(&mut self, channel: u8, sum: Gossip) {
        self.send(channel, &consensus::Message { sum: Some(sum) }.encode_to_vec());
    }

    pub fn vote(&mut self, vote: &Vote) {
        self.gossip(VOTES, Gossip::Vote(consensus::Vote { vote: Some(vote.to_proto()) }));
    }

    /// Says that it is at this height and round.
    pub fn step(&mut self, height: i64, round: i32) {
        let step = consensus::NewRoundStep { height, round, step: 1, ..Default::default() };
        self.gossip(STATE, Gossip::NewRoundStep(step));
    }

    pub fn sync(&mut self, sum: BlockSync) {
        self.send(BLOCKS, &blocksync::Message { sum: Some(sum) }.encode_to_vec());
    }

    /// Claims to have blocks up to `height`, and waits until it is asked for `wanted`.
    pub fn claim(&mut self, height: i64, wanted: u64) {
        self.sync(BlockSync::StatusResponse(blocksync::StatusResponse { height, base: 1 }));
        self.wait_for(BLOCKS, |message: blocksync::Message| match message.sum {
            Some(BlockSync::BlockRequest(request)) => (request.height == wanted as i64).then_some(()),
            _ => None,
        });
    }

    /// Sends a block as block sync does, with no extended commit.
    pub fn supply(&mut self, block: &Block) {
        self.send(BLOCKS, &nest(&[3, 1], block.encoded()));
    }

    fn receive(&mut self) -> io::Result<(u8, Vec<u8>)> {
        loop {
            let Some((packet, length)) = Packet::decode(self.reader.buffered(), PAYLOAD_BYTES)? else {
                in_time(&self.runtime, self.reader.fill())?;
                continue;
            };
            let mut finished = None;
            if let Packet::Piece { channel, is_last, data } = packet {
                self.unfinished.entry(channel).or_default().extend(data);
                finished = is_last.then(|| self.unfinished.remove_entry(&channel)).flatten();
            }
            self.reader.consume(length);
            if let Some(message) = finished {
                return Ok(message);
            }
        }
    }

    /// Reads until `pick` takes a message of `channel`.
    pub fn wait_for<M: Message + Default, T>(&mut self, channel: u8, pick: impl Fn(M) -> Option<T>) -> T {
        let start = std::time::Instant::now();
        loop {
            let (found, bytes) = self.receive().expect("an open connection");
            if let Some(picked) =
                (found == channel).then(|| pick(M::decode(&bytes[..]).expect("a message"))).flatten()
            {
                return picked;
            }
            assert!(start.elapsed() < PATIENCE, "nothing fitting came on channel {channel:#x}");
        }
    }

    /// Reads until the node hangs up.
    pub fn wait_for_end(&mut self) {
        in_time(&self.runtime, async { while self.reader.fill().await.is_ok() {} });
    }
}
