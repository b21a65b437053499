//! Writes base58 five digits at a time, since every transaction's event holds several references of 80 bytes.

const ALPHABET: &[u8; 58] = b"123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz";
const DIGITS_PER_LIMB: usize = 5;
const LIMB: u64 = 58u64.pow(DIGITS_PER_LIMB as u32);

pub(crate) fn to_base58(bytes: &[u8]) -> String {
    // The lowest limb comes first.
    let mut limbs: Vec<u64> = Vec::with_capacity(bytes.len() / 3 + 1);
    for word in bytes.chunks(4) {
        let mut carry = word.iter().fold(0, |value, byte| value << 8 | u64::from(*byte));
        for limb in &mut limbs {
            let value = (*limb << (8 * word.len())) + carry;
            (*limb, carry) = (value % LIMB, value / LIMB);
        }
        while carry > 0 {
            limbs.push(carry % LIMB);
            carry /= LIMB;
        }
    }
    let mut digits = Vec::with_capacity(DIGITS_PER_LIMB * limbs.len());
    for mut limb in limbs {
        for _ in 0..DIGITS_PER_LIMB {
            digits.push(limb % 58);
            limb /= 58;
        }
    }
    let zero_bytes = bytes.iter().take_while(|byte| **byte == 0).map(|_| 0);
    let significant = digits.into_iter().rev().skip_while(|digit| *digit == 0);
    zero_bytes.chain(significant).map(|digit| char::from(ALPHABET[digit as usize])).collect()
}

#[cfg(test)]
mod tests {
    use rand::rngs::Xoshiro256PlusPlus as Dice;
    use rand::{RngExt, SeedableRng};

    #[test]
    fn it_writes_what_the_bs58_crate_does() {
        let mut dice = Dice::seed_from_u64(1);
        for length in (0..=80).cycle().take(2000) {
            let mut bytes =
                Vec::from_iter((0..length).map(|_| [0, 0xff, dice.random()][dice.random_range(0..3)]));
            bytes[..dice.random_range(0..=length)].fill(0);
            assert_eq!(super::to_base58(&bytes), bs58::encode(&bytes).into_string());
        }
    }
}
