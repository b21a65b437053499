//! Validator and node keys, and signature checks that accept exactly what CometBFT's do.
//!
//! `ed25519-dalek` makes Ed25519 keys and signatures, but only `ed25519-zebra` may verify them. Dalek refuses
//! some signatures that ZIP-215 and CometBFT accept, so verifying with it could fork the chain.

mod later;

use std::fmt;
use std::sync::Arc;

use base64_simd::STANDARD as BASE64;
use bytes::Bytes;
use k256::ecdsa::signature::{Signer, Verifier};
use k256::elliptic_curve::ops::Reduce;
use later::{bls12_381, ml_dsa_65, secp256k1eth};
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
    /// BLS on BLS12-381, with keys in G1.
    Bls12381,
    /// ML-DSA-65 of FIPS 204.
    MlDsa65,
    /// Recoverable ECDSA on secp256k1 over Keccak-256, with Ethereum's addresses.
    Secp256k1Eth,
}

impl KeyKind {
    /// Every kind, in the order of their fields in the protocol's `PublicKey`.
    pub const ALL: &[Self] =
        &[Self::Ed25519, Self::Secp256k1, Self::Bls12381, Self::MlDsa65, Self::Secp256k1Eth];

    /// The name used in consensus parameters.
    pub fn name(self) -> &'static str {
        match self {
            Self::Ed25519 => "ed25519",
            Self::Secp256k1 => "secp256k1",
            Self::Bls12381 => "bls12_381",
            Self::MlDsa65 => "ml_dsa_65",
            Self::Secp256k1Eth => "secp256k1eth",
        }
    }

    /// The kind with this [`KeyKind::name`].
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|kind| kind.name() == name)
    }

    /// The `type` of such a key in JSON, where `prefix` is `PubKey` or `PrivKey`.
    fn json_type(self, prefix: &str) -> String {
        match self {
            Self::Ed25519 => format!("tendermint/{prefix}Ed25519"),
            Self::Secp256k1 => format!("tendermint/{prefix}Secp256k1"),
            Self::Bls12381 => format!("cometbft/{prefix}Bls12_381"),
            Self::MlDsa65 => format!("cometbft/{prefix}MlDsa65"),
            Self::Secp256k1Eth => format!("tendermint/{prefix}Secp256k1eth"),
        }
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
        Self { r#type: kind.json_type(prefix), value: BASE64.encode_to_string(bytes) }
    }

    fn open(self, prefix: &str) -> Result<(KeyKind, Vec<u8>), Invalid> {
        let kind = KeyKind::ALL
            .iter()
            .copied()
            .find(|kind| kind.json_type(prefix).eq_ignore_ascii_case(&self.r#type));
        let kind = kind.ok_or_else(|| {
            let known: Vec<String> = KeyKind::ALL.iter().map(|kind| kind.json_type(prefix)).collect();
            Invalid(format!("key type {:?} is none of {}", self.r#type, known.join(", ")))
        })?;
        let bytes = BASE64
            .decode_to_vec(self.value.trim())
            .map_err(|_| Invalid::new("a key's value is not base64"))?;
        Ok((kind, bytes))
    }
}

/// A public key. An Ed25519 or secp256k1 key may be off its curve, in which case it verifies nothing.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "KeyJson", into = "KeyJson")]
#[non_exhaustive]
pub enum PublicKey {
    /// See [`KeyKind::Ed25519`].
    Ed25519([u8; 32]),
    /// See [`KeyKind::Secp256k1`]. The point is compressed.
    Secp256k1([u8; 33]),
    /// See [`KeyKind::Bls12381`]. The point is not compressed.
    #[non_exhaustive]
    Bls12381(Arc<[u8; 96]>),
    /// See [`KeyKind::MlDsa65`].
    #[non_exhaustive]
    MlDsa65(Arc<[u8; ml_dsa_65::PK_LEN]>),
    /// See [`KeyKind::Secp256k1Eth`]. The point is compressed.
    #[non_exhaustive]
    Secp256k1Eth([u8; 33]),
}

impl PublicKey {
    /// Checks a key as far as CometBFT does: its length, and for some kinds its point.
    pub fn new(kind: KeyKind, bytes: &[u8]) -> Result<Self, Invalid> {
        let key = match kind {
            KeyKind::Ed25519 => bytes.try_into().ok().map(Self::Ed25519),
            KeyKind::Secp256k1 => bytes.try_into().ok().map(Self::Secp256k1),
            KeyKind::Bls12381 => bls12_381::checked(bytes).map(|key| Self::Bls12381(key.into())),
            KeyKind::MlDsa65 => bytes.try_into().ok().map(|key| Self::MlDsa65(Arc::new(key))),
            KeyKind::Secp256k1Eth => bytes
                .try_into()
                .ok()
                .filter(|key| secp256k1eth::address(key).is_some())
                .map(Self::Secp256k1Eth),
        };
        key.ok_or_else(|| {
            Invalid(format!("{} bytes do not make a public key of type {}", bytes.len(), kind.name()))
        })
    }

    /// The signature scheme.
    pub fn kind(&self) -> KeyKind {
        match self {
            Self::Ed25519(_) => KeyKind::Ed25519,
            Self::Secp256k1(_) => KeyKind::Secp256k1,
            Self::Bls12381(_) => KeyKind::Bls12381,
            Self::MlDsa65(_) => KeyKind::MlDsa65,
            Self::Secp256k1Eth(_) => KeyKind::Secp256k1Eth,
        }
    }

    /// The raw key.
    pub fn as_bytes(&self) -> &[u8] {
        match self {
            Self::Ed25519(bytes) => bytes,
            Self::Secp256k1(bytes) | Self::Secp256k1Eth(bytes) => bytes,
            Self::Bls12381(bytes) => &bytes[..],
            Self::MlDsa65(bytes) => &bytes[..],
        }
    }

    /// The address by which blocks name this key.
    pub fn address(&self) -> Address {
        let hash = Hash::of(self.as_bytes());
        match self {
            Self::Secp256k1Eth(key) => Address(secp256k1eth::address(key).unwrap_or_default()),
            Self::Ed25519(_) | Self::Bls12381(_) | Self::MlDsa65(_) => {
                Address(std::array::from_fn(|index| hash.0[index]))
            }
            Self::Secp256k1(_) => Address(Ripemd160::digest(hash).into()),
        }
    }

    /// Whether `signature` is this key's over `message`.
    pub fn verify(&self, message: &[u8], signature: &[u8]) -> bool {
        match (self, <[u8; 64]>::try_from(signature)) {
            (Self::Bls12381(key), _) => bls12_381::verify(&key[..], message, signature),
            (Self::MlDsa65(key), _) => ml_dsa_65::verify(key, message, signature),
            (Self::Secp256k1Eth(key), _) => secp256k1eth::verify(key, message, signature),
            (_, Err(_)) => false,
            (Self::Ed25519(key), Ok(signature)) => ed25519_zebra::VerificationKey::try_from(*key)
                .is_ok_and(|key| key.verify(&signature.into(), message).is_ok()),
            (Self::Secp256k1(key @ [2 | 3, ..]), Ok(signature)) => {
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
            (Self::Secp256k1(_), _) => false,
        }
    }

    /// Checks the type and length of a key.
    pub fn from_proto(key: Option<&pb::PublicKey>) -> Result<Self, Invalid> {
        let known =
            |(field, bytes): (u8, _)| Some((*KeyKind::ALL.get(usize::from(field).checked_sub(1)?)?, bytes));
        let (kind, bytes) = key
            .and_then(troupe_proto::later::field_of)
            .and_then(known)
            .ok_or_else(|| Invalid::new("a public key is missing, or of an unknown type"))?;
        Self::new(kind, bytes)
    }

    /// The protobuf form. That type has only the first two kinds, so the others are wrapped in it: read
    /// them with [`PublicKey::from_proto`].
    pub fn to_proto(&self) -> pb::PublicKey {
        troupe_proto::later::key(self.kind() as u8 + 1, self.as_bytes())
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
    Ed25519(Box<ed25519_dalek::SigningKey>),
    Secp256k1(k256::ecdsa::SigningKey),
    Bls12381(bls12_381::SecretKey),
    /// The public key is kept too, because deriving it is slow.
    MlDsa65(Arc<ml_dsa_65::PrivateKey>, PublicKey),
    Secp256k1Eth(k256::ecdsa::SigningKey),
}

impl Secret {
    fn ml_dsa(key: ml_dsa_65::PrivateKey) -> Self {
        let public = PublicKey::MlDsa65(ml_dsa_65::public_key(&key).into());
        Self::MlDsa65(key.into(), public)
    }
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

    /// The key with this secret. Ed25519 and ML-DSA take any 32 bytes; the other kinds refuse some.
    pub fn from_secret(kind: KeyKind, secret: [u8; 32]) -> Result<Self, Invalid> {
        let unfit = || Invalid(format!("not a {} secret", kind.name()));
        let on_secp256k1 = || k256::ecdsa::SigningKey::from_slice(&secret).map_err(|_| unfit());
        Ok(Self(match kind {
            KeyKind::Ed25519 => Secret::Ed25519(Box::new(secret.into())),
            KeyKind::Secp256k1 => Secret::Secp256k1(on_secp256k1()?),
            KeyKind::Bls12381 => {
                Secret::Bls12381(bls12_381::SecretKey::from_bytes(&secret).map_err(|_| unfit())?)
            }
            KeyKind::MlDsa65 => Secret::ml_dsa(ml_dsa_65::from_seed(&secret)),
            KeyKind::Secp256k1Eth => Secret::Secp256k1Eth(on_secp256k1()?),
        }))
    }

    /// The matching public key.
    pub fn public_key(&self) -> PublicKey {
        let compressed = |key: &k256::ecdsa::SigningKey| {
            let point = key.verifying_key().to_sec1_point(true);
            std::array::from_fn(|index| point.as_bytes()[index])
        };
        match &self.0 {
            Secret::Ed25519(key) => PublicKey::Ed25519(key.verifying_key().to_bytes()),
            Secret::Secp256k1(key) => PublicKey::Secp256k1(compressed(key)),
            Secret::Bls12381(key) => PublicKey::Bls12381(key.sk_to_pk().serialize().into()),
            Secret::MlDsa65(_, public) => public.clone(),
            Secret::Secp256k1Eth(key) => PublicKey::Secp256k1Eth(compressed(key)),
        }
    }

    /// Signs `message`, always with the same result.
    pub fn sign(&self, message: &[u8]) -> Bytes {
        match &self.0 {
            Secret::Ed25519(key) => key.sign(message).to_bytes().to_vec().into(),
            Secret::Secp256k1(key) => Signer::<k256::ecdsa::Signature>::sign(key, message).to_vec().into(),
            Secret::Bls12381(key) => bls12_381::sign(key, message).into(),
            Secret::MlDsa65(key, _) => ml_dsa_65::sign(key, message).into(),
            Secret::Secp256k1Eth(key) => secp256k1eth::sign(key, message).into(),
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
        if kind == KeyKind::MlDsa65 {
            return ml_dsa_65::from_bytes(&bytes).map(|key| Self(Secret::ml_dsa(key))).ok_or_else(damaged);
        }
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
            Secret::Secp256k1(secret) | Secret::Secp256k1Eth(secret) => secret.to_bytes().to_vec(),
            Secret::Bls12381(secret) => secret.to_bytes().to_vec(),
            Secret::MlDsa65(secret, _) => ml_dsa_65::to_bytes(secret),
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

#[cfg(test)]
mod tests {
    use super::*;

    /// Test 2 of RFC 8032, section 7.1.
    #[test]
    fn ed25519_keys_and_signatures_match_rfc_8032() {
        let secret =
            hex::FromHex::from_hex("4ccd089b28ff96da9db6c346ec114e0f5b8a319f35aba624da8cf6ed4fb8a6fb");
        let key = PrivateKey::from_secret(KeyKind::Ed25519, secret.expect("hex")).expect("a key");
        let signature = key.sign(&[0x72]);
        assert_eq!(
            hex::encode(key.public_key().as_bytes()),
            "3d4017c3e843895a92b70aa74d1b7ebc9c982ccf2ec4968cc0cd55f12af4660c"
        );
        assert_eq!(
            hex::encode(&signature),
            "92a009a9f0d4cab8720e820b5f642540a2b27b5416503f8fb3762223ebdb69da\
             085ac1e43e15996e458f3613d0f11d8c387b2eaeb4302aeeb00d291612bb0c00"
        );
        assert!(key.public_key().verify(&[0x72], &signature));
    }
}
