//! CometBFT's event query language, as in `tm.event = 'Tx' AND transfer.amount > 100`.
//!
//! A query is conditions joined by `AND`. Each holds if any attribute with its tag passes its test.

use std::cmp::Ordering;
use std::fmt;
use std::str::FromStr;

use crate::chain::{Invalid, Timestamp};

/// The longest query that clients may send.
pub const MAX_QUERY_BYTES: usize = 512;

/// A parsed query. It displays with single spaces, so equal queries display alike.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Query {
    conditions: Vec<Condition>,
    text: String,
}

/// A test of the attributes that have one tag.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Condition {
    /// The event's type, a dot, and the attribute's key.
    pub tag: String,
    /// What the value must pass.
    pub test: Test,
}

/// What an attribute's value must be.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Test {
    /// Anything.
    Exists,
    /// Exactly this text.
    Is(String),
    /// Text with this in it.
    Contains(String),
    /// Text that starts with a number so related to this one, as `10stake` starts with 10.
    Number(Relation, Decimal),
    /// A date so related to the day that starts at this time, in UTC.
    Date(Relation, Timestamp),
    /// An RFC 3339 time so related to this one.
    Time(Relation, Timestamp),
}

/// How a value must compare with the query's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    /// `<`
    Less,
    /// `<=`
    AtMost,
    /// `=`
    Equal,
    /// `>=`
    AtLeast,
    /// `>`
    Greater,
}

impl Relation {
    /// Whether a value that compares so with the query's passes.
    pub fn holds(self, order: Ordering) -> bool {
        match self {
            Self::Less => order.is_lt(),
            Self::AtMost => order.is_le(),
            Self::Equal => order.is_eq(),
            Self::AtLeast => order.is_ge(),
            Self::Greater => order.is_gt(),
        }
    }
}

/// A number with no sign, exact at any size. It displays as it was written.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Decimal(String);

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

fn leading(text: &str, belongs: impl Fn(char) -> bool) -> &str {
    &text[..text.find(|c| !belongs(c)).unwrap_or(text.len())]
}

fn digits(text: &str) -> &str {
    leading(text, |c| c.is_ascii_digit())
}

/// A key that sorts as the number at the start of `text` does.
fn magnitude(text: &str) -> Option<(usize, &str, &str)> {
    let whole = Some(digits(text)).filter(|whole| !whole.is_empty())?;
    let fraction = text[whole.len()..].strip_prefix('.').map_or("", digits);
    let whole = whole.trim_start_matches('0');
    Some((whole.len(), whole, fraction.trim_end_matches('0')))
}

fn date(text: &str) -> Option<Timestamp> {
    (text.len() == "2030-01-31".len()).then(|| format!("{text}T00:00:00Z").parse().ok())?
}

fn time(text: &str) -> Option<Timestamp> {
    (text.as_bytes().get(10) == Some(&b'T') && !text.ends_with('z')).then(|| text.parse().ok())?
}

impl Test {
    /// Whether `value` passes. One that is not of the right kind does not.
    pub fn accepts(&self, value: &str) -> bool {
        match self {
            Self::Exists => true,
            Self::Is(text) => value == text,
            Self::Contains(text) => value.contains(text.as_str()),
            Self::Number(relation, Decimal(bound)) => magnitude(value)
                .zip(magnitude(bound))
                .is_some_and(|(own, bound)| relation.holds(own.cmp(&bound))),
            Self::Date(relation, bound) => date(value).is_some_and(|own| relation.holds(own.cmp(bound))),
            Self::Time(relation, bound) => time(value).is_some_and(|own| relation.holds(own.cmp(bound))),
        }
    }
}

impl Condition {
    fn accepts(&self, (kind, key, value): (&str, &str, &str)) -> bool {
        let Some(rest) = self.tag.strip_prefix(kind) else { return false };
        if rest.strip_prefix('.') == Some(key) {
            return self.test.accepts(value);
        }
        // A tag that stops before the last dot names the event itself, whose value is empty.
        let names_event = match key.rsplit_once('.') {
            Some((start, _)) => rest.strip_prefix('.') == Some(start),
            None => rest.is_empty(),
        };
        names_event && self.test.accepts("")
    }
}

impl Query {
    /// The conditions, as written. There is at least one.
    pub fn conditions(&self) -> &[Condition] {
        &self.conditions
    }

    /// Whether every condition holds among these attributes, each an event type, a key and a value.
    pub fn matches<'a>(&self, attributes: impl Iterator<Item = (&'a str, &'a str, &'a str)> + Clone) -> bool {
        self.conditions
            .iter()
            .all(|condition| attributes.clone().any(|attribute| condition.accepts(attribute)))
    }
}

impl fmt::Display for Query {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// The errors are worded as CometBFT's.
impl FromStr for Query {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        let mut words = Words { text, start: 0, end: 0, seen: Vec::new() };
        let mut conditions = vec![words.condition()?];
        while !text[words.end..].trim_start().is_empty() {
            match words.next() {
                Ok(Word::And) => conditions.push(words.condition()?),
                other => {
                    let got = other.map_or("invalid token", Word::name);
                    return Err(words.fault(format_args!("got {got}, want AND operator")));
                }
            }
        }
        Ok(Self { conditions, text: words.seen.join(" ") })
    }
}

#[derive(Clone, Copy)]
enum Word<'a> {
    Tag(&'a str),
    Text(&'a str),
    Number(&'a str),
    Date(Timestamp),
    Time(Timestamp),
    Relation(Relation),
    And,
    Contains,
    Exists,
}

impl Word<'_> {
    fn name(self) -> &'static str {
        match self {
            Self::Tag(_) => "tag",
            Self::Text(_) => "string",
            Self::Number(_) => "number",
            Self::Date(_) => "datestamp",
            Self::Time(_) => "timestamp",
            Self::Relation(Relation::Less) => "< operator",
            Self::Relation(Relation::AtMost) => "<= operator",
            Self::Relation(Relation::Equal) => "= operator",
            Self::Relation(Relation::AtLeast) => ">= operator",
            Self::Relation(Relation::Greater) => "> operator",
            Self::And => "AND operator",
            Self::Contains => "CONTAINS operator",
            Self::Exists => "EXISTS operator",
        }
    }
}

/// A cursor over a query, with the span of the last word.
struct Words<'a> {
    text: &'a str,
    start: usize,
    end: usize,
    seen: Vec<&'a str>,
}

impl<'a> Words<'a> {
    fn fault(&self, why: impl fmt::Display) -> Invalid {
        Invalid::new(format!("offset {}: {why}", self.start))
    }

    fn unwanted(&self, got: Word<'_>, wanted: &str) -> Invalid {
        self.fault(format_args!("got {}, wanted {wanted}", got.name()))
    }

    fn condition(&mut self) -> Result<Condition, Invalid> {
        let tag = match self.next()? {
            Word::Tag(tag) => tag.to_owned(),
            other => return Err(self.unwanted(other, "tag")),
        };
        let test = match self.next()? {
            Word::Exists => Test::Exists,
            Word::Contains => match self.next()? {
                Word::Text(text) => Test::Contains(text.into()),
                other => return Err(self.unwanted(other, "string")),
            },
            Word::Relation(relation) => match (self.next()?, relation) {
                (Word::Number(number), _) => Test::Number(relation, Decimal(number.into())),
                (Word::Date(day), _) => Test::Date(relation, day),
                (Word::Time(moment), _) => Test::Time(relation, moment),
                (Word::Text(text), Relation::Equal) => Test::Is(text.into()),
                (other, Relation::Equal) => {
                    return Err(self.unwanted(other, "number, timestamp, datestamp or string"));
                }
                (other, _) => return Err(self.unwanted(other, "number, timestamp or datestamp")),
            },
            other => {
                let operators = "<= operator, >= operator, < operator, > operator, = operator, \
                                 CONTAINS operator or EXISTS operator";
                return Err(self.unwanted(other, operators));
            }
        };
        Ok(Condition { tag, test })
    }

    fn next(&mut self) -> Result<Word<'a>, Invalid> {
        let rest = self.text[self.end..].trim_start();
        self.start = self.text.len() - rest.len();
        let (word, length) = first_word(rest, self.start).map_err(|why| self.fault(why))?;
        self.end = self.start + length;
        self.seen.push(&rest[..length]);
        Ok(word)
    }
}

/// The word at the start of `rest`, and its length.
fn first_word(rest: &str, offset: usize) -> Result<(Word<'_>, usize), String> {
    let or_equal = rest.as_bytes().get(1) == Some(&b'=');
    Ok(match rest.chars().next().ok_or("EOF")? {
        '=' => (Word::Relation(Relation::Equal), 1),
        '<' if or_equal => (Word::Relation(Relation::AtMost), 2),
        '<' => (Word::Relation(Relation::Less), 1),
        '>' if or_equal => (Word::Relation(Relation::AtLeast), 2),
        '>' => (Word::Relation(Relation::Greater), 1),
        '\'' => {
            let (text, _) = rest[1..].split_once('\'').ok_or("EOF")?;
            (Word::Text(text), text.len() + 2)
        }
        '0'..='9' => {
            let whole = digits(rest).len();
            let length = whole + rest[whole..].strip_prefix('.').map_or(0, |tail| 1 + digits(tail).len());
            (Word::Number(&rest[..length]), length)
        }
        _ if rest.starts_with("DATE ") => {
            moment(rest, "datestamp", date).map(|(at, n)| (Word::Date(at), n))?
        }
        _ if rest.starts_with("TIME ") => {
            moment(rest, "timestamp", time).map(|(at, n)| (Word::Time(at), n))?
        }
        first if first == '_' || first.is_alphanumeric() => {
            let name = leading(rest, |c| c.is_alphanumeric() || "._-".contains(c));
            let word = match name {
                "AND" => Word::And,
                "CONTAINS" => Word::Contains,
                "EXISTS" => Word::Exists,
                tag => Word::Tag(tag),
            };
            (word, name.len())
        }
        other => return Err(format!("invalid input {other} at offset {}", offset + other.len_utf8())),
    })
}

/// What follows `DATE ` or `TIME `, and the length of both.
fn moment(rest: &str, noun: &str, read: fn(&str) -> Option<Timestamp>) -> Result<(Timestamp, usize), String> {
    let (label, rest) = rest.split_at("DATE ".len());
    let text = leading(rest, |c| c.is_ascii_digit() || "-T:+Z".contains(c));
    let moment = read(text).ok_or_else(|| format!("invalid {label}value: {text:?} is not a {noun}"))?;
    match digits(text).parse().unwrap_or(0) {
        1900..=2999 => Ok((moment, label.len() + text.len())),
        year => Err(format!("{noun} year {year} out of range")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ATTRIBUTES: [(&str, &str, &str); 7] = [
        ("tm", "event", "Tx"),
        ("transfer", "amount", "100stake"),
        ("transfer", "amount", "340282366920938463463374607431768211457"),
        ("pool", "share", "0.50"),
        ("pool", "debt", "-3"),
        ("cosmos.gov", "end.day", "2030-01-31"),
        ("vote", "at", "2030-01-31T12:00:00.5+01:00"),
    ];

    #[test]
    fn each_kind_of_condition_matches_what_it_should() {
        for (query, expected) in [
            ("tm.event='Tx'", true),
            ("tm.event = 'tx'", false),
            ("tm.event='Tx' AND transfer.amount CONTAINS 'stake'", true),
            ("tm.event='Tx' AND transfer.sender EXISTS", false),
            ("transfer EXISTS", true),
            ("transfer = 'x'", false),
            ("trans EXISTS", false),
            ("transfer.amount = 100", true),
            ("transfer.amount < 100", false),
            ("transfer.amount <= 0100.", true),
            ("transfer.amount > 340282366920938463463374607431768211456", true),
            ("transfer.amount > 340282366920938463463374607431768211457", false),
            ("pool.share = 0.5 AND pool.share > 0.49 AND pool.share < 1", true),
            ("pool.debt < 1", false),
            ("cosmos.gov.end.day >= DATE 2030-01-31 AND cosmos.gov.end EXISTS", true),
            ("cosmos.gov.end.day > DATE 2030-01-31", false),
            ("vote.at > TIME 2030-01-31T11:00:00Z AND vote.at < TIME 2030-01-31T11:00:01Z", true),
            ("vote.at > DATE 2000-01-01", false),
        ] {
            assert_eq!(query.parse::<Query>().unwrap().matches(ATTRIBUTES.into_iter()), expected, "{query}");
        }
    }

    #[test]
    fn spacing_does_not_tell_queries_apart() {
        let query: Query = " a.b='x  y'AND\tc>=DATE 2030-01-31 ".parse().unwrap();
        assert_eq!(query.to_string(), "a.b = 'x  y' AND c >= DATE 2030-01-31");
    }

    #[test]
    fn a_bad_query_is_refused_at_its_offset() {
        for (query, error) in [
            ("", "offset 0: EOF"),
            ("a = 'x", "offset 4: EOF"),
            ("a = 1 AND", "offset 9: EOF"),
            ("a = 1 OR b = 2", "offset 6: got tag, want AND operator"),
            ("a = 1 'x", "offset 6: got invalid token, want AND operator"),
            ("a > 'x'", "offset 4: got string, wanted number, timestamp or datestamp"),
            ("a = -1", "offset 4: invalid input - at offset 5"),
            ("é = €", "offset 5: invalid input € at offset 8"),
            ("a = DATE 1899-12-31", "offset 4: datestamp year 1899 out of range"),
            ("a = DATE 2030-02-30", "offset 4: invalid DATE value: \"2030-02-30\" is not a datestamp"),
        ] {
            assert_eq!(query.parse::<Query>().unwrap_err().to_string(), error, "{query}");
        }
    }
}
