//! Validator and node keys, and signature checks that accept exactly what CometBFT's do.

use std::fmt;

use base64_simd::STANDARD as BASE64;
use bytes::Bytes;
use k256::ecdsa::signature::{Signer, Verifier};
use k256::elliptic_curve::ops::Reduce;
use ripemd::{Digest, Ripemd160};
use serde::{Deserialize, Serialize};
use troupe_proto::comet::crypto as pb;

use super::{Address, Hash, Invalid};
use crate::ensure;

/// The longest signature that the protocol carries, that of ML-DSA-65.
const MAX_SIGNATURE_BYTES: usize = 3309;

pub(super) fn signature_from_proto(signature: Vec<u8>) -> Result<Bytes, Invalid> {
    let length = signature.len();
    ensure!((1..=MAX_SIGNATURE_BYTES).contains(&length), "a signature has {length} bytes");
    Ok(signature.into())
}

/// A signature scheme.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum KeyKind {
    /// Ed25519, verified by the rules of ZIP-215.
    Ed25519,
    /// ECDSA on secp256k1 over SHA-256, with a low S.
    Secp256k1,
}

impl KeyKind {
    /// The name used in consensus parameters.
    pub fn name(self) -> &'static str {
        match self {
            Self::Ed25519 => "ed25519",
            Self::Secp256k1 => "secp256k1",
        }
    }

    /// The kind with this [`KeyKind::name`].
    pub fn from_name(name: &str) -> Option<Self> {
        [Self::Ed25519, Self::Secp256k1].into_iter().find(|kind| kind.name() == name)
    }
}

/// A key as JSON files hold it.
#[derive(Serialize, Deserialize)]
struct KeyJson {
    r#type: String,
    value: String,
}

impl KeyJson {
    fn new(prefix: &str, kind: KeyKind, bytes: &[u8]) -> Self {
        let (initial, rest) = kind.name().split_at(1);
        Self {
            r#type: format!("tendermint/{prefix}{}{rest}", initial.to_uppercase()),
            value: BASE64.encode_to_string(bytes),
        }
    }

    fn open(self, prefix: &str) -> Result<(KeyKind, Vec<u8>), Invalid> {
        let name = self.r#type.strip_prefix("tendermint/").and_then(|name| name.strip_prefix(prefix));
        let kind = name.and_then(|name| KeyKind::from_name(&name.to_lowercase())).ok_or_else(|| {
            let found = &self.r#type;
            Invalid(format!(
                "key type {found:?} is neither tendermint/{prefix}Ed25519 nor tendermint/{prefix}Secp256k1"
            ))
        })?;
        let bytes = BASE64
            .decode_to_vec(self.value.trim())
            .map_err(|_| Invalid::new("a key's value is not base64"))?;
        Ok((kind, bytes))
    }
}

/// A public key. It need not be a point on its curve: such a key verifies nothing.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "KeyJson", into = "KeyJson")]
#[non_exhaustive]
pub enum PublicKey {
    /// See [`KeyKind::Ed25519`].
    Ed25519([u8; 32]),
    /// See [`KeyKind::Secp256k1`]. The point is compressed.
    Secp256k1([u8; 33]),
}

impl PublicKey {
    /// Checks the length of a key.
    pub fn new(kind: KeyKind, bytes: &[u8]) -> Result<Self, Invalid> {
        let key = match kind {
            KeyKind::Ed25519 => bytes.try_into().map(Self::Ed25519),
            KeyKind::Secp256k1 => bytes.try_into().map(Self::Secp256k1),
        };
        key.map_err(|_| {
            Invalid(format!("{} bytes do not make a public key of type {}", bytes.len(), kind.name()))
        })
    }

    /// The signature scheme.
    pub fn kind(&self) -> KeyKind {
        match self {
            Self::Ed25519(_) => KeyKind::Ed25519,
            Self::Secp256k1(_) => KeyKind::Secp256k1,
        }
    }

    /// The raw key.
    pub fn as_bytes(&self) -> &[u8] {
        match self {
            Self::Ed25519(bytes) => bytes,
            Self::Secp256k1(bytes) => bytes,
        }
    }

    /// The address by which blocks name this key.
    pub fn address(&self) -> Address {
        let hash = Hash::of(self.as_bytes());
        match self {
            Self::Ed25519(_) => Address(std::array::from_fn(|index| hash.0[index])),
            Self::Secp256k1(_) => Address(Ripemd160::digest(hash).into()),
        }
    }

    /// Whether `signature` is this key's over `message`.
    pub fn verify(&self, message: &[u8], signature: &[u8]) -> bool {
        let Ok(signature) = <[u8; 64]>::try_from(signature) else { return false };
        match self {
            Self::Ed25519(key) => ed25519_zebra::VerificationKey::try_from(*key)
                .is_ok_and(|key| key.verify(&signature.into(), message).is_ok()),
            Self::Secp256k1(key @ [2 | 3, ..]) => {
                // Go reduces both halves modulo the group order, where k256 would refuse them.
                let half = |start: usize| {
                    let bytes = k256::FieldBytes::from_fn(|index| signature[start + index]);
                    <k256::Scalar as Reduce<k256::FieldBytes>>::reduce(&bytes).to_bytes()
                };
                let key = k256::ecdsa::VerifyingKey::from_sec1_bytes(key);
                let signature = k256::ecdsa::Signature::from_scalars(half(0), half(32));
                matches!((key, signature), (Ok(key), Ok(signature)) if key.verify(message, &signature).is_ok())
            }
            // k256 would also read the compact form with prefix 5, which Go refuses.
            Self::Secp256k1(_) => false,
        }
    }

    /// Checks the type and length of a key.
    pub fn from_proto(key: Option<&pb::PublicKey>) -> Result<Self, Invalid> {
        match key.and_then(|key| key.sum.as_ref()) {
            Some(pb::public_key::Sum::Ed25519(bytes)) => Self::new(KeyKind::Ed25519, bytes),
            Some(pb::public_key::Sum::Secp256k1(bytes)) => Self::new(KeyKind::Secp256k1, bytes),
            None => {
                Err(Invalid::new("a public key is missing, or of a type other than ed25519 and secp256k1"))
            }
        }
    }

    /// The protobuf form.
    pub fn to_proto(&self) -> pb::PublicKey {
        let sum = match self {
            Self::Ed25519(bytes) => pb::public_key::Sum::Ed25519(bytes.to_vec()),
            Self::Secp256k1(bytes) => pb::public_key::Sum::Secp256k1(bytes.to_vec()),
        };
        pb::PublicKey { sum: Some(sum) }
    }
}

impl TryFrom<KeyJson> for PublicKey {
    type Error = Invalid;

    fn try_from(json: KeyJson) -> Result<Self, Invalid> {
        json.open("PubKey").and_then(|(kind, bytes)| Self::new(kind, &bytes))
    }
}

impl From<PublicKey> for KeyJson {
    fn from(key: PublicKey) -> Self {
        Self::new("PubKey", key.kind(), key.as_bytes())
    }
}

#[derive(Clone)]
enum Secret {
    Ed25519(Box<ed25519_zebra::SigningKey>),
    Secp256k1(k256::ecdsa::SigningKey),
}

/// A private key. Its `Debug` form shows only the address.
#[derive(Clone, Serialize, Deserialize)]
#[serde(try_from = "KeyJson", into = "KeyJson")]
pub struct PrivateKey(Secret);

impl PrivateKey {
    /// A new random key.
    pub fn generate(kind: KeyKind) -> Self {
        loop {
            if let Ok(key) = Self::from_secret(kind, rand::random()) {
                return key;
            }
        }
    }

    /// The key with this secret. Every value is an Ed25519 secret; a few are none on secp256k1.
    pub fn from_secret(kind: KeyKind, secret: [u8; 32]) -> Result<Self, Invalid> {
        Ok(Self(match kind {
            KeyKind::Ed25519 => Secret::Ed25519(Box::new(secret.into())),
            KeyKind::Secp256k1 => Secret::Secp256k1(
                k256::ecdsa::SigningKey::from_slice(&secret)
                    .map_err(|_| Invalid::new("not a secp256k1 secret"))?,
            ),
        }))
    }

    /// The matching public key.
    pub fn public_key(&self) -> PublicKey {
        match &self.0 {
            Secret::Ed25519(key) => PublicKey::Ed25519(key.verification_key().into()),
            Secret::Secp256k1(key) => {
                let point = key.verifying_key().to_sec1_point(true);
                PublicKey::Secp256k1(std::array::from_fn(|index| point.as_bytes()[index]))
            }
        }
    }

    /// Signs `message`, always with the same result.
    pub fn sign(&self, message: &[u8]) -> Bytes {
        match &self.0 {
            Secret::Ed25519(key) => key.sign(message).to_bytes().to_vec().into(),
            Secret::Secp256k1(key) => Signer::<k256::ecdsa::Signature>::sign(key, message).to_vec().into(),
        }
    }
}

impl fmt::Debug for PrivateKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "PrivateKey({})", self.public_key().address())
    }
}

impl TryFrom<KeyJson> for PrivateKey {
    type Error = Invalid;

    fn try_from(json: KeyJson) -> Result<Self, Invalid> {
        let (kind, bytes) = json.open("PrivKey")?;
        let damaged = || Invalid(format!("the private key is not a whole {} key", kind.name()));
        let (secret, rest) = bytes.split_first_chunk().ok_or_else(damaged)?;
        let key = Self::from_secret(kind, *secret)?;
        let public = key.public_key();
        let expected = if kind == KeyKind::Ed25519 { public.as_bytes() } else { &[] };
        if rest == expected { Ok(key) } else { Err(damaged()) }
    }
}

impl From<PrivateKey> for KeyJson {
    fn from(key: PrivateKey) -> Self {
        let public = key.public_key();
        let bytes = match &key.0 {
            Secret::Ed25519(secret) => [secret.as_bytes().as_slice(), public.as_bytes()].concat(),
            Secret::Secp256k1(secret) => secret.to_bytes().to_vec(),
        };
        Self::new("PrivKey", public.kind(), &bytes)
    }
}

/// Signatures checked together, which for Ed25519 costs a half to a quarter of checking each.
#[derive(Default)]
pub struct SignatureBatch {
    ed25519: Vec<ed25519_zebra::batch::Item>,
    failed: bool,
}

impl SignatureBatch {
    /// Adds one signature.
    pub fn add(&mut self, key: &PublicKey, message: &[u8], signature: &[u8]) {
        match (key, <[u8; 64]>::try_from(signature)) {
            (PublicKey::Ed25519(key), Ok(signature)) => {
                self.ed25519.push(((*key).into(), signature.into(), message).into());
            }
            _ => self.failed = self.failed || !key.verify(message, signature),
        }
    }

    /// Whether every signature is good.
    pub fn verify(self) -> bool {
        if self.failed || self.ed25519.len() < 2 {
            return !self.failed && self.ed25519.into_iter().all(|item| item.verify_single().is_ok());
        }
        let mut verifier = ed25519_zebra::batch::Verifier::new();
        self.ed25519.into_iter().for_each(|item| verifier.queue(item));
        verifier.verify(rand::rng()).is_ok()
    }
}
