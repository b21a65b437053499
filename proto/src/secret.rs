//! The secret connection: an authenticated key exchange, then encrypted frames of one size.
//!
//! An error of kind [`io::ErrorKind::InvalidData`] means that the other side broke the protocol.

#[cfg(feature = "fuzzing")]
pub(crate) mod fuzzing;

use std::io;

use ed25519_zebra::{Signature, VerificationKey};
use prost::Message;
use ring::aead::{Aad, CHACHA20_POLY1305, LessSafeKey, Nonce, UnboundKey};
use ring::{agreement, hkdf};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};

use crate::comet::crypto::{PublicKey, public_key};
use crate::comet::p2p::AuthSigMessage;
use crate::packet::{delimited, invalid};

const DATA: usize = 1024;
const PLAIN_FRAME: usize = 4 + DATA;
const FRAME: usize = PLAIN_FRAME + 16;
const SMALLEST_READ: usize = 4 * FRAME;
const LARGEST_READ: usize = 64 * FRAME;
/// Large buffers are given back after so many small reads in a row, since most peers are quiet most of the time.
const SMALL_READS_TO_SHRINK: u32 = 8;
/// The length prefix and field header of a `BytesValue` of 32 bytes.
const KEY_HEADER: [u8; 3] = [34, 0x0a, 32];

/// The key and frame counter of one direction.
struct Cipher {
    key: LessSafeKey,
    frames: u64,
}

impl Cipher {
    fn new(key: &[u8]) -> io::Result<Self> {
        let key = UnboundKey::new(&CHACHA20_POLY1305, key).map_err(broken)?;
        Ok(Self { key: LessSafeKey::new(key), frames: 0 })
    }

    fn next_nonce(&mut self) -> io::Result<Nonce> {
        let mut nonce = [0; 12];
        nonce[4..].copy_from_slice(&self.frames.to_le_bytes());
        self.frames = self.frames.checked_add(1).ok_or_else(|| io::Error::other("the nonces ran out"))?;
        Ok(Nonce::assume_unique_for_key(nonce))
    }
}

fn broken(_: ring::error::Unspecified) -> io::Error {
    io::Error::other("the cryptography library failed")
}

/// The receiving half of a secret connection.
pub struct SecretReader<R> {
    source: R,
    cipher: Cipher,
    sealed: Vec<u8>,
    filled: usize,
    plain: Vec<u8>,
    consumed: usize,
    small_reads: u32,
}

impl<R: AsyncRead + Unpin> SecretReader<R> {
    /// What has been decrypted and not yet consumed.
    pub fn buffered(&self) -> &[u8] {
        &self.plain[self.consumed..]
    }

    /// Discards the first `count` buffered bytes.
    pub fn consume(&mut self, count: usize) {
        self.consumed = self.plain.len().min(self.consumed + count);
    }

    /// The room in all the frames so far, with their padding.
    #[doc(hidden)]
    pub fn framed_bytes(&self) -> u64 {
        self.cipher.frames.saturating_mul(DATA as u64)
    }

    /// Reads once, and decrypts every whole frame. Cancelling it loses nothing.
    pub async fn fill(&mut self) -> io::Result<()> {
        let count = self.source.read(&mut self.sealed[self.filled..]).await?;
        if count == 0 {
            return Err(io::Error::new(io::ErrorKind::UnexpectedEof, "the other side closed the connection"));
        }
        self.plain.drain(..std::mem::take(&mut self.consumed));
        let end = self.filled + count;
        for frame in self.sealed[..end].chunks_exact_mut(FRAME) {
            let nonce = self.cipher.next_nonce()?;
            let opened = self.cipher.key.open_in_place(nonce, Aad::empty(), frame);
            let frame = opened.map_err(|_| invalid("a frame failed authentication"))?;
            let length = u32::from_le_bytes([frame[0], frame[1], frame[2], frame[3]]) as usize;
            let data = frame[4..].get(..length).ok_or_else(|| invalid("a frame claims over 1,024 bytes"))?;
            self.plain.extend_from_slice(data);
        }
        self.filled = end % FRAME;
        self.sealed.copy_within(end - self.filled..end, 0);
        self.small_reads = if end < SMALLEST_READ { self.small_reads.saturating_add(1) } else { 0 };
        if end == self.sealed.len() && end < LARGEST_READ {
            self.sealed.resize(end * 4, 0);
        } else if self.small_reads == SMALL_READS_TO_SHRINK && self.sealed.len() > SMALLEST_READ {
            // Copies, since shrinking in place would leave the heap full of small holes.
            self.sealed = self.sealed[..SMALLEST_READ].to_vec();
            self.plain = self.plain.clone();
        }
        Ok(())
    }

    /// Reads one length-prefixed message of at most `limit` bytes.
    pub async fn read_message<M: Message + Default>(&mut self, limit: usize) -> io::Result<M> {
        self.read_with(limit, |body| M::decode(body)).await
    }

    /// The same, with the caller's own decoder.
    pub async fn read_with<M>(
        &mut self,
        limit: usize,
        decode: impl Fn(&[u8]) -> Result<M, prost::DecodeError>,
    ) -> io::Result<M> {
        loop {
            if let Some((body, length)) = delimited(self.buffered(), limit)? {
                let message = decode(body).map_err(invalid);
                self.consume(length);
                return message;
            }
            self.fill().await?;
        }
    }
}

/// The sending half of a secret connection.
pub struct SecretWriter<W> {
    sink: W,
    cipher: Cipher,
}

impl<W: AsyncWrite + Unpin> SecretWriter<W> {
    /// Encrypts and sends `bytes` at once. The connection is unusable if this is cancelled.
    pub async fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        let mut sealed = Vec::with_capacity(bytes.len().div_ceil(DATA) * FRAME);
        for data in bytes.chunks(DATA) {
            let start = sealed.len();
            sealed.extend_from_slice(&(data.len() as u32).to_le_bytes());
            sealed.extend_from_slice(data);
            sealed.extend_from_slice(&[0; DATA][data.len()..]);
            let (nonce, frame) = (self.cipher.next_nonce()?, &mut sealed[start..]);
            let tag =
                self.cipher.key.seal_in_place_separate_tag(nonce, Aad::empty(), frame).map_err(broken)?;
            sealed.extend_from_slice(tag.as_ref());
        }
        self.sink.write_all(&sealed).await?;
        self.sink.flush().await
    }

    /// Sends one length-prefixed message.
    pub async fn write_message(&mut self, message: &impl Message) -> io::Result<()> {
        self.write(&message.encode_length_delimited_to_vec()).await
    }

    /// Tells the other side that nothing more will come.
    pub async fn shutdown(&mut self) -> io::Result<()> {
        self.sink.shutdown().await
    }
}

/// Proves this side's Ed25519 `key`, with which `sign` signs, and gives the key that the other side proved.
pub async fn handshake<R: AsyncRead + Unpin, W: AsyncWrite + Unpin>(
    mut source: R,
    mut sink: W,
    key: &[u8],
    sign: impl FnOnce(&[u8]) -> Vec<u8>,
) -> io::Result<(SecretReader<R>, SecretWriter<W>, [u8; 32])> {
    let random = ring::rand::SystemRandom::new();
    let secret = agreement::EphemeralPrivateKey::generate(&agreement::X25519, &random).map_err(broken)?;
    let ours = secret.compute_public_key().map_err(broken)?;
    sink.write_all(&[&KEY_HEADER[..], ours.as_ref()].concat()).await?;
    sink.flush().await?;

    let (mut header, mut theirs) = ([0; 3], [0; 32]);
    source.read_exact(&mut header).await?;
    if header != KEY_HEADER {
        return Err(invalid("the other side does not speak the secret connection protocol"));
    }
    source.read_exact(&mut theirs).await?;
    let (receiving, sending, challenge) = agree(secret, ours.as_ref(), &theirs)?;
    let sealed = vec![0; SMALLEST_READ];
    let mut reader = SecretReader {
        source,
        cipher: receiving,
        sealed,
        filled: 0,
        plain: vec![],
        consumed: 0,
        small_reads: 0,
    };
    let mut writer = SecretWriter { sink, cipher: sending };

    let pub_key = Some(PublicKey { sum: Some(public_key::Sum::Ed25519(key.to_vec())) });
    writer.write_message(&AuthSigMessage { pub_key, sig: sign(&challenge) }).await?;
    let proof = reader.read_message(DATA).await?;
    let remote = proven_key(proof, &challenge).ok_or_else(|| invalid("no valid proof of an Ed25519 key"))?;
    Ok((reader, writer, remote))
}

/// Gives the receiving cipher, the sending cipher, and the challenge that both sides sign.
fn agree(
    secret: agreement::EphemeralPrivateKey,
    ours: &[u8],
    theirs: &[u8],
) -> io::Result<(Cipher, Cipher, [u8; 32])> {
    struct TwoKeys;
    impl hkdf::KeyType for TwoKeys {
        fn len(&self) -> usize {
            64
        }
    }

    let public = agreement::UnparsedPublicKey::new(&agreement::X25519, theirs);
    let shared = agreement::agree_ephemeral(secret, &public, <[u8]>::to_vec)
        .map_err(|_| invalid("the other side's ephemeral key is of low order"))?;
    let mut keys = [0; 64];
    hkdf::Salt::new(hkdf::HKDF_SHA256, &[])
        .extract(&shared)
        .expand(&[b"TENDERMINT_SECRET_CONNECTION_KEY_AND_CHALLENGE_GEN"], TwoKeys)
        .and_then(|material| material.fill(&mut keys))
        .map_err(broken)?;

    let mut transcript = merlin::Transcript::new(b"TENDERMINT_SECRET_CONNECTION_TRANSCRIPT_HASH");
    transcript.append_message(b"EPHEMERAL_LOWER_PUBLIC_KEY", ours.min(theirs));
    transcript.append_message(b"EPHEMERAL_UPPER_PUBLIC_KEY", ours.max(theirs));
    transcript.append_message(b"DH_SECRET", &shared);
    let mut challenge = [0; 32];
    transcript.challenge_bytes(b"SECRET_CONNECTION_MAC", &mut challenge);

    let (first, second) = (Cipher::new(&keys[..32])?, Cipher::new(&keys[32..])?);
    Ok(if ours < theirs { (first, second, challenge) } else { (second, first, challenge) })
}

fn proven_key(proof: AuthSigMessage, challenge: &[u8]) -> Option<[u8; 32]> {
    let public_key::Sum::Ed25519(key) = proof.pub_key?.sum? else { return None };
    let key = <[u8; 32]>::try_from(key).ok()?;
    let signature = Signature::from(<[u8; 64]>::try_from(proof.sig).ok()?);
    VerificationKey::try_from(key).ok()?.verify(&signature, challenge).ok().map(|()| key)
}

#[cfg(test)]
mod tests {
    use ed25519_dalek::{Signer, SigningKey};
    use tokio::io::{DuplexStream, ReadHalf, WriteHalf, duplex, split};

    use super::*;

    type Side = (SecretReader<ReadHalf<DuplexStream>>, SecretWriter<WriteHalf<DuplexStream>>, [u8; 32]);

    fn public(secret: u8) -> [u8; 32] {
        SigningKey::from([secret; 32]).verifying_key().to_bytes()
    }

    async fn side(stream: DuplexStream, claimed: u8, held: u8) -> io::Result<Side> {
        let (source, sink) = split(stream);
        let sign = |challenge: &[u8]| SigningKey::from([held; 32]).sign(challenge).to_bytes().to_vec();
        handshake(source, sink, &public(claimed), sign).await
    }

    #[tokio::test]
    async fn bytes_cross_frames_and_short_reads_and_a_forged_frame_is_refused() -> io::Result<()> {
        let (one, two) = duplex(1500);
        let ((_, mut writer, second), (mut reader, _, first)) =
            tokio::try_join!(side(one, 1, 1), side(two, 2, 2))?;
        assert_eq!((first, second), (public(1), public(2)));
        let sent: Vec<u8> = (0..10_000_u32).map(|index| (index % 251) as u8).collect();
        let ((), received) =
            tokio::try_join!(writer.write_message(&sent), reader.read_message::<Vec<u8>>(20_000))?;
        assert_eq!(received, sent);

        writer.sink.write_all(&[7; FRAME]).await?;
        assert_eq!(reader.fill().await.map_err(|error| error.kind()), Err(io::ErrorKind::InvalidData));
        Ok(())
    }

    #[tokio::test]
    async fn a_key_that_is_not_held_is_refused() {
        let (one, two) = duplex(4096);
        let (_, honest) = tokio::join!(side(one, 1, 3), side(two, 2, 2));
        assert!(honest.is_err_and(|error| error.to_string().contains("no valid proof")));
    }

    #[tokio::test]
    async fn a_low_order_key_is_refused() -> io::Result<()> {
        let (mut one, two) = duplex(4096);
        one.write_all(&[&KEY_HEADER[..], &[0; 32]].concat()).await?;
        assert!(side(two, 2, 2).await.is_err_and(|error| error.to_string().contains("low order")));
        Ok(())
    }
}
