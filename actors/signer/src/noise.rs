//! The connection of a `noise://` signer: libp2p's Noise handshake, directly on TCP.

use std::io;
use std::str::FromStr;

use prost::Message;
use snow::TransportState;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use troupe_messages::chain::{KeyKind, PrivateKey, PublicKey};

const PATTERN: &str = "Noise_XX_25519_ChaChaPoly_SHA256";
const SIGNED_PREFIX: &[u8] = b"noise-libp2p-static-key:";
/// libp2p's encoding of an Ed25519 key, up to the key itself.
const KEY_PREFIX: &[u8] = &[0x08, 1, 0x12, 32];
/// The multihash code and length that precede the key in a libp2p peer id. So short a key is not hashed.
const ID_PREFIX: &[u8] = &[0, 36];
const MAX_FRAME_BYTES: usize = u16::MAX as usize;
const TAG_BYTES: usize = 16;

/// The libp2p peer id of a signer with an Ed25519 identity.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NoisePeer(PublicKey);

impl FromStr for NoisePeer {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let id = bs58::decode(text).into_vec().unwrap_or_default();
        let key = id.strip_prefix(ID_PREFIX).and_then(Self::from_encoded);
        key.ok_or("use the libp2p peer id of an Ed25519 key, which begins with 12D3KooW")
    }
}

impl std::fmt::Display for NoisePeer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&bs58::encode([ID_PREFIX, KEY_PREFIX, self.0.as_bytes()].concat()).into_string())
    }
}

impl NoisePeer {
    pub(crate) fn of(key: &PrivateKey) -> Self {
        Self(key.public_key())
    }

    fn from_encoded(encoded: &[u8]) -> Option<Self> {
        PublicKey::new(KeyKind::Ed25519, encoded.strip_prefix(KEY_PREFIX)?).ok().map(Self)
    }
}

/// Ties a side's Noise key to its identity.
#[derive(Message)]
struct Proof {
    #[prost(bytes = "vec", tag = "1")]
    identity: Vec<u8>,
    #[prost(bytes = "vec", tag = "2")]
    signature: Vec<u8>,
}

fn failed(error: snow::Error) -> io::Error {
    io::Error::other(format!("Noise: {error}"))
}

async fn read_frame(stream: &mut TcpStream) -> io::Result<Vec<u8>> {
    let mut frame = vec![0; stream.read_u16().await?.into()];
    stream.read_exact(&mut frame).await.map(|_| frame)
}

async fn write_frame(stream: &mut TcpStream, frame: &[u8]) -> io::Result<()> {
    stream.write_all(&[&(frame.len() as u16).to_be_bytes(), frame].concat()).await
}

pub(crate) struct NoiseStream {
    stream: TcpStream,
    cipher: TransportState,
    /// The bytes that have been decrypted but not yet read.
    pub(crate) received: Vec<u8>,
}

impl NoiseStream {
    /// Answers a handshake as `node_key`, and admits only `signer`.
    pub(crate) async fn accept(
        mut stream: TcpStream,
        node_key: &PrivateKey,
        signer: &NoisePeer,
    ) -> io::Result<Self> {
        let builder = snow::Builder::new(PATTERN.parse().map_err(failed)?);
        let own = builder.generate_keypair().map_err(failed)?;
        let mut handshake = builder
            .local_private_key(&own.private)
            .and_then(snow::Builder::build_responder)
            .map_err(failed)?;
        let proof = Proof {
            identity: [KEY_PREFIX, node_key.public_key().as_bytes()].concat(),
            signature: node_key.sign(&[SIGNED_PREFIX, &own.public].concat()).into(),
        };
        let mut buffer = vec![0; MAX_FRAME_BYTES];
        handshake.read_message(&read_frame(&mut stream).await?, &mut buffer).map_err(failed)?;
        let length = handshake.write_message(&proof.encode_to_vec(), &mut buffer).map_err(failed)?;
        write_frame(&mut stream, &buffer[..length]).await?;
        let length = handshake.read_message(&read_frame(&mut stream).await?, &mut buffer).map_err(failed)?;

        let proof = Proof::decode(&buffer[..length])?;
        let signed = [SIGNED_PREFIX, handshake.get_remote_static().unwrap_or_default()].concat();
        let caller = NoisePeer::from_encoded(&proof.identity)
            .filter(|caller| caller.0.verify(&signed, &proof.signature));
        match caller {
            Some(caller) if caller == *signer => Ok(Self {
                stream,
                cipher: handshake.into_transport_mode().map_err(failed)?,
                received: Vec::new(),
            }),
            Some(caller) => {
                Err(io::Error::other(format!("it is {caller}, but priv_validator_laddr names {signer}")))
            }
            None => Err(io::Error::other("it proved no Ed25519 identity")),
        }
    }

    pub(crate) async fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        for chunk in bytes.chunks(MAX_FRAME_BYTES - TAG_BYTES) {
            let mut frame = vec![0; chunk.len() + TAG_BYTES];
            self.cipher.write_message(chunk, &mut frame).map_err(failed)?;
            write_frame(&mut self.stream, &frame).await?;
        }
        Ok(())
    }

    /// Adds one frame to `received`.
    pub(crate) async fn fill(&mut self) -> io::Result<()> {
        let frame = read_frame(&mut self.stream).await?;
        let mut plain = vec![0; frame.len()];
        let length = self.cipher.read_message(&frame, &mut plain).map_err(failed)?;
        self.received.extend_from_slice(&plain[..length]);
        Ok(())
    }
}
