//! Which validators execute and validate an object at a height.

use serde_json::{Value, json};
use troupe_messages::chain::Height;

use super::with;
use crate::Reference;
use crate::refusal::{Result, require};
use crate::state::{Entropy, Key, Member, View};

const VALIDATORS: usize = 3;

pub(super) fn show(member: &Member) -> Value {
    with(json!(member), json!({ "address": member.key.public_key().map(|key| key.address().to_string()) }))
}

/// Draws by power, without putting back.
fn pick(mut members: Vec<Member>, seed: &[u8], count: usize) -> Vec<Member> {
    let (mut stream, mut drawn) = (blake3::Hasher::new().update(seed).finalize_xof(), Vec::new());
    while drawn.len() < count && !members.is_empty() {
        let mut lot = [0; 16];
        stream.fill(&mut lot);
        let total: u128 = members.iter().map(|member| u128::from(member.power)).sum();
        let (mark, mut passed) = (u128::from_le_bytes(lot) % total.max(1), 0);
        let place = members.iter().position(|member| {
            passed += u128::from(member.power);
            passed > mark
        });
        drawn.push(members.remove(place.unwrap_or(0)));
    }
    drawn
}

pub(super) fn draw(view: &impl View, object: Reference, height: Height) -> Result<Value> {
    view.object(object)?;
    require!(
        object.height() <= height,
        WrongHeight,
        "the object exists only from height {}",
        object.height()
    );
    let Entropy { block_hash, roster } = view.read(&Key::Entropy(height))?;
    let drawn =
        pick(view.read(&Key::Roster(roster))?, &[&block_hash[..], &object.0].concat(), 1 + VALIDATORS);
    let drawn: Vec<Value> = drawn.iter().map(show).collect();
    // A lone validator does both.
    let validators = drawn.get(1..).filter(|others| !others.is_empty()).unwrap_or(&drawn);
    Ok(json!({ "at": height, "executor": drawn.first(), "validators": validators }))
}

#[cfg(test)]
mod tests {
    use troupe_messages::chain::PublicKey;

    use super::*;
    use crate::Account;

    #[test]
    fn the_draw_follows_power_and_takes_nobody_twice() {
        let member = |power: u8| Member {
            key: (&PublicKey::Ed25519([power; 32])).into(),
            power: power.into(),
            operator: Account([0; 32]),
        };
        let (members, mut firsts) = (Vec::from_iter([1, 2, 3, 4].map(member)), [0u64; 5]);
        for seed in 0..2000u32 {
            let mut drawn = pick(members.clone(), &seed.to_le_bytes(), 5);
            firsts[drawn[0].power as usize] += 1;
            drawn.sort_by_key(|member| member.power);
            assert_eq!(drawn, members);
        }
        assert!((1..5).all(|power| firsts[power].abs_diff(200 * power as u64) < 70), "{firsts:?}");
    }
}
