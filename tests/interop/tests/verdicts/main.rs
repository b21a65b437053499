//! Troupe and CometBFT's own code judge the same odd genesis files, updates, blocks, commits and evidence.
//!
//! `witness/verdicts` makes the cases from a seed, which `VERDICTS_SEED` sets, and gives CometBFT's verdicts.

mod node;

use std::collections::BTreeMap;
use std::process::Command;

use serde::{Deserialize, Deserializer};
use troupe_interop::witness_of;

use crate::node::{Node, Verdict};

/// Where the verdicts differ: Troupe withholds its vote, and applies the block if the others commit it.
/// Each is known by a word of Troupe's reason, and is in `docs/reliability.md`.
const WITHHELD: [(&str, &str); 5] = [
    ("an odd encoding", "is not encoded as an honest node would"),
    ("expired evidence", "is too old"),
    ("a commit with wrong addresses", "of the commit is signed as"),
    ("a long extension signature in evidence", "has an extension signature of over"),
    ("an attack that only old releases take", "passes only the checks of old releases"),
];
/// Where CometBFT cannot start, or halts by a fault of its own, and Troupe goes on. Each is known by CometBFT's reason.
const GOES_ON: [(&str, &str); 5] = [
    ("a number that is not JSON's", "invalid character '+'"),
    ("a number that is not JSON's", "after top-level value"),
    ("an app hash that only the genesis file gives", "AppHash does not match AppHash after replay"),
    (
        "a change of vote extensions before they begin",
        "VoteExtensionsEnableHeight cannot be modified oncethe",
    ),
    ("a change of vote extensions before they begin", "vote extensions cannot be disabled once enabled"),
];
/// Also withheld, and too rare for every seed to meet: the first release sorts two times as equal, and the block
/// has the other one.
const TIE: [(&str, &str); 1] = [("a time that ties with the median", "but rule v0.38.26 gives")];
const FIRST: &str = "v0.38.0";
const FEWEST_OF_EACH_VERDICT: usize = 500;

#[derive(Deserialize)]
struct Case {
    kind: String,
    oddities: Vec<String>,
    #[serde(default)]
    genesis: String,
    #[serde(default, deserialize_with = "base64")]
    init: Vec<u8>,
    #[serde(default, deserialize_with = "base64")]
    block: Vec<u8>,
    #[serde(default, deserialize_with = "base64")]
    results: Vec<u8>,
    #[serde(default, deserialize_with = "base64")]
    commit: Vec<u8>,
    refusal: String,
    state: String,
}

fn base64<'de, D: Deserializer<'de>>(input: D) -> Result<Vec<u8>, D::Error> {
    base64_simd::STANDARD.decode_to_vec(String::deserialize(input)?).map_err(serde::de::Error::custom)
}

fn listed(list: &[(&'static str, &str)], reason: &str) -> Option<&'static str> {
    list.iter().find(|(_, words)| reason.contains(words)).map(|(name, _)| *name)
}

/// Troupe's verdict. `node` is that of the last genesis file.
fn judge(case: &Case, release: &str, node: &mut Option<Node>) -> Verdict {
    let outcome = match (case.kind.as_str(), node.as_mut()) {
        ("genesis", _) => Node::new(release, &case.genesis, &case.init).map(|new| node.insert(new).summary()),
        ("block", Some(node)) => return node.judge(&case.block),
        ("results", Some(node)) => node.try_results(&case.block, &case.results),
        ("advance", Some(node)) => node.advance(&case.block, &case.results, &case.commit),
        (kind, _) => panic!("a case of the kind {kind} cannot come here"),
    };
    outcome.map_or_else(|why| Verdict::Refused(why.to_string()), Verdict::Accepted)
}

fn compare(release: &str) {
    let seed = std::env::var("VERDICTS_SEED").unwrap_or_else(|_| "3".into());
    let mut command = Command::new(witness_of(&format!("verdicts-{release}")));
    let output =
        command.args(["-seed", &seed, "-files", "2000", "-chains", "40"]).output().expect("the program");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let (mut node, mut counts, mut differences) = (None, BTreeMap::<_, usize>::new(), Vec::new());
    for (number, case) in serde_json::Deserializer::from_slice(&output.stdout).into_iter().enumerate() {
        let case: Case = case.expect("a case");
        let (verdict, is_accepted) = (judge(&case, release, &mut node), case.refusal.is_empty());
        let outcome = match &verdict {
            Verdict::Accepted(state) if is_accepted => (*state == case.state).then_some("both accept"),
            Verdict::Accepted(_) if case.kind == "results" && release != FIRST => None,
            Verdict::Accepted(_) => listed(&GOES_ON, &case.refusal).filter(|_| case.kind != "block"),
            Verdict::Refused(why) => {
                assert!(!why.is_empty(), "case {number} is refused with no reason");
                (!is_accepted).then_some("both refuse")
            }
            Verdict::Withheld(why) => {
                let may_tie = release == FIRST && case.oddities.iter().any(|it| it == "a far time");
                listed(&WITHHELD, why).or(listed(&TIE, why).filter(|_| may_tie))
            }
        };
        match outcome {
            Some(outcome) => *counts.entry((case.kind, outcome, is_accepted)).or_default() += 1,
            None => differences.push(format!(
                "case {number}, {} with {:?}\n  CometBFT: {} {}\n  Troupe: {verdict:?}\n  {}",
                case.kind, case.oddities, case.refusal, case.state, case.genesis
            )),
        }
    }
    for ((kind, outcome, is_accepted), count) in &counts {
        println!("{release} {kind}: {count} {outcome} (CometBFT accepts: {is_accepted})");
    }
    assert!(differences.is_empty(), "{release}, seed {seed}:\n{}", differences.join("\n"));
    for kind in ["genesis", "results", "block"] {
        for (outcome, is_accepted) in [("both accept", true), ("both refuse", false)] {
            let count = counts.get(&(kind.into(), outcome, is_accepted)).copied().unwrap_or(0);
            assert!(count >= FEWEST_OF_EACH_VERDICT, "{outcome} only {count} of the kind {kind}");
        }
    }
    // A difference stays listed only while it is met, with the verdict that the docs give CometBFT.
    if release == FIRST {
        for (name, _) in WITHHELD {
            let is_accepted = name != "a long extension signature in evidence";
            assert!(counts.contains_key(&("block".into(), name, is_accepted)), "no block has {name}");
        }
    } else {
        for name in ["a commit with wrong addresses", "an attack that only old releases take"] {
            assert!(!counts.contains_key(&("block".into(), name, true)), "{release} accepts {name}");
        }
    }
}

#[test]
fn the_first_release_judges_alike() {
    compare(FIRST);
}

#[test]
fn the_last_release_judges_alike() {
    compare("v0.40.1");
}
