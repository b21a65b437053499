//! Voting validators in and out.

use std::collections::{BTreeMap, BTreeSet};

use rand::rngs::Xoshiro256PlusPlus as Dice;
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};
use troupe_abci::Application;
use troupe_ledger::testing::{VALIDATORS, account, genesis, key, transaction};
use troupe_ledger::{Action, Code, Query};
use troupe_messages::abci::types::RequestInitChain;
use troupe_messages::chain::{KeyKind, PrivateKey, Validator, ValidatorSet};

use crate::fresh;

fn vote(candidate: u8, power: u64) -> Action {
    Action::Vote { validator: (&key(candidate).public_key()).into(), power, operator: None }
}

/// Powers and wishes by key number.
struct Model {
    powers: BTreeMap<u8, u64>,
    wishes: BTreeMap<(u8, u8), u64>,
}

impl Model {
    fn vote(&mut self, voter: u8, candidate: u8, power: u64) -> u32 {
        if !self.powers.contains_key(&voter) {
            return Code::NotValidator as u32;
        }
        if power == 0 && self.powers.keys().all(|member| *member == candidate) {
            return Code::IllegalChange as u32;
        }
        self.wishes
            .retain(|(about, by), _| *about != candidate || (*by != voter && self.powers.contains_key(by)));
        if self.powers.get(&candidate).copied().unwrap_or(0) != power {
            self.wishes.insert((candidate, voter), power);
            let backers =
                self.powers.iter().filter(|(by, _)| self.wishes.get(&(candidate, **by)) == Some(&power));
            if 3 * backers.map(|(_, power)| power).sum::<u64>() > 2 * self.powers.values().sum::<u64>() {
                self.powers.insert(candidate, power);
                self.powers.retain(|_, power| *power > 0);
                self.wishes.retain(|(about, _), _| *about != candidate);
            }
        }
        0
    }

    fn set(&self) -> ValidatorSet {
        let members =
            self.powers.iter().map(|(number, power)| Validator::new(key(*number).public_key(), *power));
        ValidatorSet::new(&Vec::from_iter(members)).expect("a legal set")
    }
}

#[test]
fn random_votes_agree_with_a_model_and_give_the_node_only_legal_updates() {
    let ((mut node, _dir), dice) = (fresh(0), &mut Dice::seed_from_u64(1));
    let [.., object] = node.furnish(&key(0));
    let mut model =
        Model { powers: (0..VALIDATORS).map(|number| (number, 1)).collect(), wishes: BTreeMap::new() };
    // Those of the next block, and of the one after it.
    let (mut sets, mut sizes) = ([model.set(), model.set()], BTreeSet::new());
    for _ in 0..60 {
        let motions = [(); 2].map(|()| (dice.random_range(0..6), dice.random_range(0..3)));
        let (mut txs, mut codes) = (Vec::new(), Vec::new());
        for _ in 0..12 {
            let (voter, (candidate, power)) = (dice.random_range(0..6), motions[dice.random_range(0..2)]);
            txs.push(transaction(&key(voter), dice.random(), vote(candidate, power)).sign(&key(voter)));
            codes.push(model.vote(voter, candidate, power));
        }
        let results = node.block(&txs);
        assert_eq!(Vec::from_iter(results.tx_results.iter().map(|result| result.code)), codes);

        let roles = node.ask(&Query::Roles { object, at: None }).unwrap();
        let drawn = roles["validators"].as_array().unwrap().iter().chain([&roles["executor"]]);
        let drawn: BTreeSet<_> = drawn.map(|member| member["address"].as_str().unwrap()).collect();
        let in_force: BTreeSet<String> = sets[0].iter().map(|member| member.address.to_string()).collect();
        assert!(
            drawn.len() == in_force.len().min(4) && drawn.iter().all(|address| in_force.contains(*address))
        );

        let updates = results.validator_updates.iter().map(|update| Validator::from_update(update).unwrap());
        sets = [sets[1].clone(), sets[1].changed(&Vec::from_iter(updates)).unwrap()];
        assert_eq!(sets[1].hash(), model.set().hash());
        sizes.insert(sets[1].len());
    }
    assert!(sizes.len() > 2, "validators came and went: {sizes:?}");
}

#[test]
fn exactly_two_thirds_is_too_little_and_no_vote_can_halt_the_chain() {
    let (mut node, _dir) = fresh(0);
    let mut count_after = |voter, action| {
        node.act(&key(voter), action)?;
        Ok::<_, u32>(node.ask(&Query::Validators {}).unwrap()["validators"].as_array().unwrap().len())
    };
    assert_eq!([0, 0, 1, 2].map(|voter| count_after(voter, vote(3, 0))), [4, 4, 4, 3].map(Ok));
    assert_eq!([0, 1, 2].map(|voter| count_after(voter, vote(5, 1))), [3, 3, 4].map(Ok));
    let other_kind = (&PrivateKey::generate(KeyKind::Secp256k1).public_key()).into();
    let unwelcome = Action::Vote { validator: other_kind, power: 1, operator: Some(account(&key(9))) };
    for action in [vote(6, u64::MAX), vote(6, i64::MAX as u64 / 8), unwelcome] {
        assert_eq!(count_after(0, action), Err(Code::IllegalChange as u32));
    }
}

#[test]
fn an_operator_in_the_genesis_file_votes_in_place_of_the_validators_key() {
    let (mut node, _dir) = fresh(0);
    let begin = |state: Value| {
        node.ledger.init_chain(RequestInitChain { app_state_bytes: state.to_string().into(), ..genesis() })
    };
    let (address, operator) = (key(0).public_key().address().to_string(), account(&key(9)));
    for (state, cause) in
        [(json!({"operator": {}}), "unknown field"), (json!({"operators": {"AB": operator}}), "no validator")]
    {
        assert!(begin(state).unwrap_err().to_string().contains(cause));
    }
    begin(json!({"operators": {address.to_lowercase(): operator}})).unwrap();
    assert_eq!(node.act(&key(0), vote(5, 1)), Err(Code::NotValidator as u32));
    node.act(&key(9), vote(5, 1)).unwrap();
    let ballots = node.ask(&Query::Ballots { validator: (&key(5).public_key()).into() }).unwrap();
    assert_eq!(ballots["ballots"], json!([{"voter": operator, "power": 1, "operator": account(&key(5))}]));
}
