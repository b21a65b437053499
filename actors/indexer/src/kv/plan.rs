//! Turns a query into an index search. Its meaning differs slightly from that of a subscription's query.

use troupe_messages::chain::{Hash, Height};
use troupe_messages::indexer::{Search, Subject};
use troupe_messages::query::{Relation, Test};

use super::layout::{HashKey, tag_key};
use super::number::Number;

/// What one attribute of the event must be.
pub(super) enum Filter {
    Equals(String),
    /// All the bounds on one tag apply to one value.
    Within(Vec<(Relation, Number)>),
    Passes(Test),
}

impl Filter {
    pub(super) fn accepts(&self, value: &str) -> bool {
        match self {
            Self::Equals(text) => value == text,
            Self::Within(bounds) => Number::parse(value.trim())
                .is_some_and(|own| bounds.iter().all(|(relation, bound)| relation.holds(own.compare(bound)))),
            Self::Passes(test) => test.accepts(value),
        }
    }
}

pub(super) struct Plan {
    pub(super) lowest: Height,
    pub(super) highest: Height,
    /// The filters, all of which a single event must pass.
    pub(super) filters: Vec<(HashKey, Filter)>,
}

/// The text that `=` compares with. To the index, 1.0 is not 1.
fn equated(test: &Test) -> Option<String> {
    match test {
        Test::Is(text) => Some(text.clone()),
        Test::Number(Relation::Equal, number) => Some(number.to_string()),
        _ => None,
    }
}

/// The hash in a `tx.hash` condition, which overrides all others. The inner `None` is a hash of the wrong
/// length.
pub(super) fn wanted_hash(search: &Search) -> Result<Option<Option<Hash>>, String> {
    let condition = search.query.conditions().iter().find(|condition| condition.tag == "tx.hash");
    let Some(condition) = condition.filter(|_| search.subject == Subject::Txs) else { return Ok(None) };
    let text = match &condition.test {
        Test::Contains(text) => text.clone(),
        test => equated(test).unwrap_or_default(),
    };
    let not_hex = |why| format!("error during searching for a hash in the query: encoding/hex: {why}");
    match text.bytes().find(|byte| !byte.is_ascii_hexdigit()) {
        Some(byte) => Err(not_hex(format!("invalid byte: U+{byte:04X} '{}'", char::from(byte)))),
        None if text.len() % 2 == 1 => Err(not_hex("odd length hex string".into())),
        None if text.is_empty() => {
            Err("error while retrieving the result: transaction hash cannot be empty".into())
        }
        None => Ok(Some(text.parse().ok())),
    }
}

pub(super) fn height_tag(subject: Subject) -> &'static str {
    if subject == Subject::Txs { "tx.height" } else { "block.height" }
}

/// The whole numbers at or below, and at or above, a number.
fn floor_and_ceiling(text: &str) -> Option<(Height, Height)> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    let is_number =
        !whole.is_empty() && whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit());
    let floor = whole.parse().unwrap_or(Height::MAX);
    is_number.then(|| (floor, floor.saturating_add(fraction.bytes().any(|digit| digit != b'0').into())))
}

impl Plan {
    pub(super) fn new(search: &Search) -> Self {
        let mut plan = Self { lowest: 1, highest: Height::MAX, filters: Vec::new() };
        let (on_height, on_events): (Vec<_>, Vec<_>) = search
            .query
            .conditions()
            .iter()
            .partition(|condition| condition.tag == height_tag(search.subject));
        // As in CometBFT, a range of heights overrides `=`, and the first `=` overrides the rest.
        let (exact, ranges): (Vec<_>, Vec<_>) =
            on_height.iter().map(|condition| &condition.test).partition(|test| equated(test).is_some());
        if let Some(text) = exact.first().filter(|_| ranges.is_empty()).and_then(|test| equated(test)) {
            (plan.lowest, plan.highest) =
                floor_and_ceiling(&text).map_or((1, 0), |(floor, _)| (floor, floor));
        }
        ranges.into_iter().for_each(|test| plan.narrow(test));
        for condition in on_events {
            plan.add(tag_key(search.subject, &condition.tag), &condition.test);
        }
        plan
    }

    fn narrow(&mut self, test: &Test) {
        let (lowest, highest) = match test {
            Test::Exists => return,
            Test::Number(relation, bound) => match (relation, floor_and_ceiling(&bound.to_string())) {
                (Relation::Greater, Some((floor, _))) => (floor.saturating_add(1), Height::MAX),
                (Relation::AtLeast, Some((_, ceiling))) => (ceiling, Height::MAX),
                (Relation::AtMost, Some((floor, _))) => (1, floor),
                (Relation::Less, Some((_, ceiling))) => (1, ceiling.saturating_sub(1)),
                _ => (1, 0),
            },
            _ => (1, 0),
        };
        self.lowest = self.lowest.max(lowest);
        self.highest = self.highest.min(highest);
    }

    fn add(&mut self, tag: HashKey, test: &Test) {
        let filter = match (equated(test), test) {
            (Some(text), _) => Filter::Equals(text),
            (None, Test::Number(relation, bound)) => {
                let bound = Number::parse(&bound.to_string()).map(|bound| (*relation, bound));
                for (known, filter) in &mut self.filters {
                    if let (true, Filter::Within(bounds)) = (*known == tag, filter) {
                        return bounds.extend(bound);
                    }
                }
                Filter::Within(bound.into_iter().collect())
            }
            (None, test) => Filter::Passes(test.clone()),
        };
        self.filters.push((tag, filter));
    }
}
