//! The fields that CometBFT added after the protobuf types in [`comet`](crate::comet) were made.
//!
//! Those types are in Troupe's public API and cannot grow. So in memory, a newer kind of key is carried as an
//! Ed25519 key of an impossible length, and the `authority` parameter as a marked entry of
//! `validator.pub_key_types`. Whatever is hashed, or is exchanged with another program, passes through
//! [`from_wire`] or [`to_wire`].

mod abci;

use std::borrow::Cow;

pub use abci::{AppMempoolRequest, AppMempoolResponse, EncodedRequest};
use prost::encoding::{
    DecodeContext, WireType, decode_key, decode_varint, encode_key, encode_varint, skip_field,
};
use prost::{DecodeError, Message};

use crate::comet::crypto::{PublicKey, public_key::Sum};
use crate::comet::types::ConsensusParams;

/// Longer than an Ed25519 key, so that none begins with it. The key's field number follows.
const KEY_MARK: &[u8] = b"a key of a type that has the field:";
const ED25519_FIELD: u8 = 1;
const LATER_KEY_FIELDS: std::ops::RangeInclusive<u32> = 3..=5;
const AUTHORITY_MARK: &str = "\0authority:";
/// The same, where the `validator` section exists only to carry it.
const LONE_AUTHORITY_MARK: &str = "\0lone authority:";

/// The names of the fields of the protocol's `PublicKey`, from number 1.
pub const KEY_FIELDS: [&str; 5] = ["ed25519", "secp256k1", "bls12381", "mldsa65", "secp256k1eth"];

/// Where a message has keys and parameters.
#[derive(Clone, Copy)]
pub enum Shape {
    /// It is a `PublicKey`.
    Key,
    /// It is a `ConsensusParams`.
    Params,
    /// They are within these fields.
    Within(&'static [(u32, Shape)]),
}
use Shape::{Key, Params, Within};

const VALIDATOR: Shape = Within(&[(2, Key)]);
const VALIDATOR_SET: Shape = Within(&[(1, VALIDATOR), (2, VALIDATOR)]);
/// Of a `SimpleValidator` or a `ValidatorUpdate`.
pub const KEY_AND_POWER: Shape = Within(&[(1, Key)]);
/// Of a `LightClientAttackEvidence`.
pub const ATTACK: Shape = Within(&[(1, Within(&[(2, VALIDATOR_SET)])), (3, VALIDATOR)]);
/// Of an `Evidence`.
pub const EVIDENCE: Shape = Within(&[(2, ATTACK)]);
/// Of an `EvidenceList`.
pub const EVIDENCE_LIST: Shape = Within(&[(1, EVIDENCE)]);
/// Of a `Block`.
pub const BLOCK: Shape = Within(&[(3, EVIDENCE_LIST)]);
/// Of a `ResponseFinalizeBlock`.
pub const RESULTS: Shape = Within(&[(3, KEY_AND_POWER), (4, Params)]);
/// Of an ABCI `Response`.
pub const RESPONSE: Shape = Within(&[(6, Within(&[(1, Params), (2, KEY_AND_POWER)])), (21, RESULTS)]);
/// Of a remote signer's `Message`.
pub const SIGNER_MESSAGE: Shape = Within(&[(2, Within(&[(1, Key)]))]);
/// Of a stored `State`.
pub const STATE: Shape = Within(&[(6, VALIDATOR_SET), (7, VALIDATOR_SET), (8, VALIDATOR_SET), (10, Params)]);
/// Of a stored `ValidatorsInfo`.
pub const VALIDATORS_INFO: Shape = Within(&[(1, VALIDATOR_SET)]);
/// Of a stored `ConsensusParamsInfo`.
pub const PARAMS_INFO: Shape = Within(&[(1, Params)]);
/// Of a stored `ABCIResponsesInfo`.
pub const RESULTS_INFO: Shape = Within(&[(3, RESULTS)]);

/// The key that has `bytes` in this field of the protocol's `PublicKey`.
pub fn key(field: u8, bytes: &[u8]) -> PublicKey {
    let sum = match field {
        ED25519_FIELD if !bytes.starts_with(KEY_MARK) => Sum::Ed25519(bytes.to_vec()),
        2 => Sum::Secp256k1(bytes.to_vec()),
        _ => Sum::Ed25519([KEY_MARK, &[field], bytes].concat()),
    };
    PublicKey { sum: Some(sum) }
}

/// The reverse of [`key`].
pub fn field_of(key: &PublicKey) -> Option<(u8, &[u8])> {
    Some(match key.sum.as_ref()? {
        Sum::Secp256k1(bytes) => (2, bytes),
        Sum::Ed25519(bytes) => match bytes.strip_prefix(KEY_MARK) {
            Some([field, bytes @ ..]) => (*field, bytes),
            _ => (ED25519_FIELD, bytes),
        },
    })
}

/// Adds the `authority` section.
pub fn put_authority(params: &mut ConsensusParams, authority: &str) {
    let mark = if params.validator.is_some() { AUTHORITY_MARK } else { LONE_AUTHORITY_MARK };
    params.validator.get_or_insert_default().pub_key_types.push(format!("{mark}{authority}"));
}

/// Removes the `authority` section, if there is one, and gives it.
pub fn take_authority(params: &mut ConsensusParams) -> Option<String> {
    let names = &mut params.validator.as_mut()?.pub_key_types;
    if let Some(authority) = names.last()?.strip_prefix(LONE_AUTHORITY_MARK).map(str::to_owned) {
        params.validator = None;
        return Some(authority);
    }
    let authority = names.last()?.strip_prefix(AUTHORITY_MARK)?.to_owned();
    names.pop();
    Some(authority)
}

#[derive(Message)]
struct LaterParams {
    #[prost(message, optional, tag = "6")]
    authority: Option<Authority>,
}

#[derive(Message)]
struct Authority {
    /// A string, but Go lets it hold any bytes.
    #[prost(bytes = "vec", tag = "1")]
    text: Vec<u8>,
}

/// Calls `change` for each field that holds bytes, and gives the message if any was replaced by another number and bytes.
fn rewrite(message: &[u8], mut change: impl FnMut(u32, &[u8]) -> Option<(u32, Vec<u8>)>) -> Option<Vec<u8>> {
    let (mut rest, mut copied, mut out) = (message, 0, Vec::new());
    while !rest.is_empty() {
        let start = message.len() - rest.len();
        let (number, wire_type) = decode_key(&mut rest).ok()?;
        let mut value = rest;
        skip_field(wire_type, number, &mut rest, DecodeContext::default()).ok()?;
        if wire_type != WireType::LengthDelimited {
            continue;
        }
        let length = decode_varint(&mut value).ok()? as usize;
        if let Some((number, value)) = change(number, &value[..length]) {
            out.extend_from_slice(&message[copied..start]);
            encode_key(number, wire_type, &mut out);
            encode_varint(value.len() as u64, &mut out);
            out.extend(value);
            copied = message.len() - rest.len();
        }
    }
    (copied > 0).then(|| [out.as_slice(), &message[copied..]].concat())
}

type Change = fn(&[u8]) -> Option<Vec<u8>>;

fn convert(message: &[u8], shape: Shape, of_key: Change, of_params: Change) -> Option<Vec<u8>> {
    match shape {
        Key => of_key(message),
        Params => of_params(message),
        Within(fields) => rewrite(message, |number, value| {
            let (_, inner) = fields.iter().find(|(known, _)| *known == number)?;
            Some((number, convert(value, *inner, of_key, of_params)?))
        }),
    }
}

/// The message as prost is to decode it. A malformed one stays as it is, for prost to refuse.
pub fn from_wire(message: &[u8], shape: Shape) -> Cow<'_, [u8]> {
    let of_key: Change = |message| {
        rewrite(message, |number, bytes| {
            // A key that imitates a carried one is itself carried, and so stays the malformed key that it is.
            let is_carried =
                LATER_KEY_FIELDS.contains(&number) || (number == 1 && bytes.starts_with(KEY_MARK));
            is_carried.then(|| (ED25519_FIELD.into(), [KEY_MARK, &[number as u8], bytes].concat()))
        })
    };
    let of_params: Change = |message| {
        let (authority, mut params) =
            (LaterParams::decode(message).ok()?.authority?, ConsensusParams::decode(message).ok()?);
        put_authority(&mut params, &String::from_utf8_lossy(&authority.text));
        Some(params.encode_to_vec())
    };
    convert(message, shape, of_key, of_params).map_or(Cow::Borrowed(message), Cow::Owned)
}

/// The protocol's encoding of what prost has encoded.
pub fn to_wire(message: Vec<u8>, shape: Shape) -> Vec<u8> {
    let of_key: Change = |message| {
        rewrite(message, |number, bytes| {
            let (field, bytes) = bytes.strip_prefix(KEY_MARK).filter(|_| number == 1)?.split_first()?;
            Some((u32::from(*field), bytes.to_vec())).filter(|(field, _)| *field > 0)
        })
    };
    let of_params: Change = |message| {
        let mut params = ConsensusParams::decode(message).ok()?;
        let authority = Some(Authority { text: take_authority(&mut params)?.into_bytes() });
        Some([params.encode_to_vec(), LaterParams { authority }.encode_to_vec()].concat())
    };
    convert(&message, shape, of_key, of_params).unwrap_or(message)
}

/// Decodes the protocol's encoding of a message.
pub fn decode<M: Message + Default>(encoded: &[u8], shape: Shape) -> Result<M, DecodeError> {
    M::decode(&*from_wire(encoded, shape))
}

/// The protocol's encoding of a message.
pub fn encode(message: &impl Message, shape: Shape) -> Vec<u8> {
    to_wire(message.encode_to_vec(), shape)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::comet::abci::{ResponseFinalizeBlock, ValidatorUpdate};

    #[test]
    fn every_kind_of_key_comes_back_as_it_was_sent() {
        let imitation = [KEY_MARK, &[5], &[7; 33]].concat();
        for (field, bytes) in
            [(1, &[7; 32][..]), (2, &[7; 33]), (3, &[7; 96]), (4, &[]), (5, &[7; 33]), (1, &imitation)]
        {
            let length = bytes.len() as u8;
            let wire = [&[0x0a, length + 2, field << 3 | 2, length], bytes, &[0x10, 9]].concat();
            let update: ValidatorUpdate = decode(&wire, KEY_AND_POWER).unwrap();
            assert_eq!(update, ValidatorUpdate { pub_key: Some(key(field, bytes)), power: 9 });
            assert_eq!(field_of(update.pub_key.as_ref().unwrap()), Some((field, bytes)));
            assert_eq!(encode(&update, KEY_AND_POWER), wire);
        }
    }

    #[test]
    fn the_authority_leaves_the_other_sections_as_they_were() {
        for (others, authority) in [
            (&b""[..], &b"\x32\x00"[..]),
            (b"\x1a\x00", b"\x32\x03\x0a\x01a"),
            (b"\x1a\x03\x0a\x01k", b"\x32\x00"),
        ] {
            let wire =
                [&[0x22, (others.len() + authority.len()) as u8], others, authority, b"\x2a\x01h"].concat();
            let results: ResponseFinalizeBlock = decode(&wire, RESULTS).unwrap();
            assert_eq!(encode(&results, RESULTS), wire);
            let mut params = results.consensus_param_updates.unwrap();
            assert_eq!(
                take_authority(&mut params).unwrap().as_bytes(),
                authority.get(4..).unwrap_or_default()
            );
            assert_eq!((take_authority(&mut params), params.encode_to_vec()), (None, others.to_vec()));
        }
    }
}
