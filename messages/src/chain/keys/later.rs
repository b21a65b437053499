//! The signature schemes that CometBFT added after v0.38.25.

pub(super) mod bls12_381 {
    use blst::BLST_ERROR::BLST_SUCCESS;
    pub(crate) use blst::min_pk::SecretKey;
    use blst::min_pk::{PublicKey, Signature};

    /// The basic scheme of the IETF draft, with keys in G1.
    const DOMAIN: &[u8] = b"BLS_SIG_BLS12381G2_XMD:SHA-256_SSWU_RO_NUL_";

    /// The key in its one full form, if `bytes` are a point of the right group other than infinity.
    pub(crate) fn checked(bytes: &[u8]) -> Option<[u8; 96]> {
        PublicKey::key_validate(bytes).ok().filter(|_| bytes.len() == 96).map(|key| key.serialize())
    }

    pub(crate) fn sign(key: &SecretKey, message: &[u8]) -> Vec<u8> {
        key.sign(message, DOMAIN, &[]).compress().into()
    }

    pub(crate) fn verify(key: &[u8], message: &[u8], signature: &[u8]) -> bool {
        let both = PublicKey::deserialize(key).ok().zip(Signature::uncompress(signature).ok());
        both.is_some_and(|(key, signature)| {
            signature.verify(true, message, DOMAIN, &[], &key, false) == BLST_SUCCESS
        })
    }
}

pub(super) mod ml_dsa_65 {
    use fips204::ml_dsa_65::{KG, PublicKey};
    pub(crate) use fips204::ml_dsa_65::{PK_LEN, PrivateKey};
    use fips204::traits::{KeyGen, SerDes, Signer, Verifier};

    pub(crate) fn from_seed(seed: &[u8; 32]) -> PrivateKey {
        KG::keygen_from_seed(seed).1
    }

    /// CometBFT's files hold the expanded key, not its seed.
    pub(crate) fn from_bytes(bytes: &[u8]) -> Option<PrivateKey> {
        let key = PrivateKey::try_from_bytes(bytes.try_into().ok()?).ok()?;
        // Its parts must fit together, or it would sign what nobody can verify.
        verify(&public_key(&key), &[], &sign(&key, &[])).then_some(key)
    }

    pub(crate) fn to_bytes(key: &PrivateKey) -> Vec<u8> {
        key.clone().into_bytes().into()
    }

    pub(crate) fn public_key(key: &PrivateKey) -> [u8; PK_LEN] {
        key.get_public_key().into_bytes()
    }

    /// FIPS 204's deterministic variant, with no context. Only a damaged key fails, and gives no bytes.
    pub(crate) fn sign(key: &PrivateKey, message: &[u8]) -> Vec<u8> {
        key.try_sign_with_seed(&[0; 32], message, &[]).map(Vec::from).unwrap_or_default()
    }

    pub(crate) fn verify(key: &[u8; PK_LEN], message: &[u8], signature: &[u8]) -> bool {
        let both = PublicKey::try_from_bytes(*key).ok().zip(signature.try_into().ok());
        both.is_some_and(|(key, signature)| key.verify(message, signature, &[]))
    }
}

pub(super) mod secp256k1eth {
    use k256::ecdsa::{RecoveryId, Signature, SigningKey, VerifyingKey};
    use sha3::{Digest, Keccak256};

    /// Ethereum's address, if `key` is a compressed point on the curve.
    pub(crate) fn address(key: &[u8; 33]) -> Option<[u8; 20]> {
        let point =
            VerifyingKey::from_sec1_bytes(key).ok().filter(|_| matches!(key[0], 2 | 3))?.to_sec1_point(false);
        Keccak256::digest(&point.as_bytes()[1..])[12..].try_into().ok()
    }

    pub(crate) fn sign(key: &SigningKey, message: &[u8]) -> Vec<u8> {
        let (signature, recovery) = key.sign_prehash_recoverable(&Keccak256::digest(message));
        [&signature.to_bytes()[..], &[recovery.to_byte()]].concat()
    }

    /// The last byte must lead back to the key, and S must be low.
    pub(crate) fn verify(key: &[u8; 33], message: &[u8], signature: &[u8]) -> bool {
        let recovered = || {
            let (recovery, signature) = signature.split_last().filter(|(recovery, _)| **recovery <= 1)?;
            let signature =
                Signature::from_slice(signature).ok().filter(|found| found.normalize_s() == *found)?;
            VerifyingKey::recover_from_prehash(
                &Keccak256::digest(message),
                &signature,
                RecoveryId::from_byte(*recovery)?,
            )
            .ok()
        };
        recovered().is_some_and(|found| found.to_sec1_point(true).as_bytes() == key)
    }
}
