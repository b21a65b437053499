//! Reads a node's Prometheus metrics.

use std::collections::BTreeMap;

use crate::{Connection, PATIENCE, wait_for};

/// One line of a scrape.
#[derive(Debug)]
#[non_exhaustive]
pub struct Sample {
    /// The name, with a histogram's suffix.
    pub name: String,
    /// The labels, whose values must hold no quote.
    pub labels: BTreeMap<String, String>,
    /// The value.
    pub value: f64,
}

/// All that a node served at one time.
#[derive(Debug)]
#[non_exhaustive]
pub struct Scrape {
    /// The text.
    pub text: String,
    /// The type of each metric.
    pub types: BTreeMap<String, String>,
    /// The lines with values.
    pub samples: Vec<Sample>,
}

fn sample(line: &str) -> Option<Sample> {
    let (series, value) = line.rsplit_once(' ')?;
    let (name, labels) = series.split_once('{').unwrap_or((series, ""));
    let pairs = labels.trim_end_matches("\"}").split("\",").filter_map(|pair| pair.split_once("=\""));
    let labels = pairs.map(|(name, value)| (name.into(), value.into())).collect();
    Some(Sample { name: name.into(), labels, value: value.parse().ok()? })
}

impl Scrape {
    /// Scrapes a loopback port until `condition` holds.
    #[track_caller]
    pub fn when(port: u16, what: &str, mut condition: impl FnMut(&Self) -> bool) -> Self {
        wait_for(what, PATIENCE, || Self::fetch(port).filter(&mut condition))
    }

    fn fetch(port: u16) -> Option<Self> {
        let mut connection = Connection::open(port).ok()?;
        let (status, body) = connection.get("/metrics").ok()?;
        let text = String::from_utf8_lossy(body).into_owned();
        assert_eq!(status, 200, "{text}");
        let types = text.lines().filter_map(|line| line.strip_prefix("# TYPE ")?.split_once(' '));
        let types = types.map(|(name, kind)| (name.into(), kind.into())).collect();
        let lines = text.lines().filter(|line| !line.starts_with('#'));
        let samples = lines.map(|line| sample(line).unwrap_or_else(|| panic!("{line:?} is no sample")));
        Some(Self { types, samples: samples.collect(), text })
    }

    /// The sum of the series that match `name` or `name label=value ...`, if there are any.
    pub fn find(&self, selector: &str) -> Option<f64> {
        let mut words = selector.split(' ');
        let name = words.next()?;
        let wanted: Vec<_> = words.map(|pair| pair.split_once('=').expect("label=value")).collect();
        let matches = |sample: &&Sample| {
            sample.name == name
                && wanted
                    .iter()
                    .all(|(label, value)| sample.labels.get(*label).is_some_and(|has| has == value))
        };
        self.samples.iter().filter(matches).map(|sample| sample.value).reduce(|one, other| one + other)
    }

    /// Like [`Scrape::find`], for series that must be there.
    #[track_caller]
    pub fn value(&self, selector: &str) -> f64 {
        self.find(selector).unwrap_or_else(|| panic!("no {selector} in:\n{}", self.text))
    }
}
