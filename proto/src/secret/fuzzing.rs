//! Entry points that get past the encryption.

use ed25519_dalek::{Signer, SigningKey};
use tokio::io::sink;

use super::*;
use crate::fuzzing::{Parser, block_on, join, pieces};

fn cipher() -> Cipher {
    Cipher::new(&[1; 32]).expect("a key of the right size")
}

/// Each piece is a frame before it is sealed, its length included. The frames carry a proof of a key.
pub const FRAMES: Parser = Parser {
    name: "secret frames",
    seeds: |_| {
        let key = SigningKey::from([1; 32]);
        let public = public_key::Sum::Ed25519(key.verifying_key().to_bytes().into());
        let (pub_key, sig) = (Some(PublicKey { sum: Some(public) }), key.sign(b"").to_bytes().into());
        let proof = AuthSigMessage { pub_key, sig }.encode_length_delimited_to_vec();
        let frame = |data: &[u8]| [&(data.len() as u32).to_le_bytes(), data].concat();
        vec![join(&proof.chunks(40).map(frame).collect::<Vec<_>>())]
    },
    run: |input, _| {
        let (mut sender, mut wire) = (cipher(), Vec::new());
        for piece in pieces(input) {
            let mut frame = piece.to_vec();
            frame.resize(PLAIN_FRAME, 0);
            let nonce = sender.next_nonce().expect("a nonce");
            sender.key.seal_in_place_append_tag(nonce, Aad::empty(), &mut frame).expect("a sealed frame");
            wire.extend(frame);
        }
        // The read is cut at a place that the input chooses.
        let (first, second) = wire.split_at(input.len() * 7 % wire.len());
        let (source, sealed) = (first.chain(second), vec![0; 2 * FRAME]);
        let mut reader = SecretReader {
            source,
            cipher: cipher(),
            sealed,
            filled: 0,
            plain: vec![],
            consumed: 0,
            small_reads: 0,
        };
        block_on(reader.read_message(DATA)).is_ok_and(|proof| proven_key(proof, b"").is_some())
    },
};

/// The first bytes of a connection. They are valid if they end before they break a rule.
pub const KEY_EXCHANGE: Parser = Parser {
    name: "key exchange",
    seeds: |_| vec![[&KEY_HEADER[..], &[9; 32]].concat()],
    run: |input, _| {
        let outcome = block_on(handshake(input, sink(), &[0; 32], |_| vec![0; 64]));
        outcome.err().expect("no fixed bytes can prove a key").kind() == io::ErrorKind::UnexpectedEof
    },
};
