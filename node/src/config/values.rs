//! Parsers for settings. Each reads text, so that a file, a variable and a flag mean the same.

use std::path::{Path, PathBuf};
use std::time::Duration;

use troupe_terminal::go_duration;

pub(crate) use troupe_abci::Replay;
pub(crate) use troupe_messages::chain::{Release, TimeRule};

use super::address::Address;
use crate::logging::LogFormat;

pub(super) trait Value: Sized {
    /// The error says what to write instead.
    fn parse(text: &str, home: &Path) -> Result<Self, String>;
}

macro_rules! choices {
    ($type:ty, $fix:literal, $($text:pat => $value:expr),+) => {
        impl Value for $type {
            fn parse(text: &str, _: &Path) -> Result<Self, String> {
                match text.to_ascii_lowercase().as_str() {
                    $($text => Ok($value),)+
                    _ => Err($fix.to_owned()),
                }
            }
        }
    };
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum AbciTransport {
    Socket,
    Grpc,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum MempoolType {
    Flood,
    App,
    Nop,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Indexer {
    Kv,
    Psql,
    Null,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum ProxyApp {
    KvStore,
    Ledger,
    Noop,
    Remote(Address),
}

/// A path that was resolved against `config/` rather than the home.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct ConfigDirPath(pub(crate) PathBuf);

choices!(bool, "use true or false", "true" | "t" | "1" => true, "false" | "f" | "0" => false);
choices!(LogFormat, "use \"plain\" or \"json\"", "plain" => Self::Plain, "json" => Self::Json);
choices!(AbciTransport, "use \"socket\" or \"grpc\"", "socket" => Self::Socket, "grpc" => Self::Grpc);
choices!(MempoolType, "use \"flood\", \"app\" or \"nop\"",
    "flood" | "" => Self::Flood, "app" => Self::App, "nop" => Self::Nop);
choices!(Indexer, "use \"kv\", \"psql\" or \"null\"",
    "kv" => Self::Kv, "psql" => Self::Psql, "null" | "none" | "" => Self::Null);
choices!(TimeRule, "use the rule \"v0.38.26\", \"v0.38.27\", \"v0.40\" or \"v0.40.1\"",
    "v0.38.26" => Self::V0_38_26, "v0.38.27" => Self::V0_38_27, "v0.40" => Self::V0_40, "v0.40.1" => Self::V0_40_1);
choices!(Replay, "use \"auto\", \"same_process\" or \"new_process\"",
    "auto" => Self::Auto, "same_process" => Self::SameProcess, "new_process" => Self::NewProcess);

impl Value for troupe_admin::Collector {
    fn parse(text: &str, _: &Path) -> Result<Self, String> {
        text.parse().map_err(|error: troupe_admin::AdminError| error.0)
    }
}

impl Value for ProxyApp {
    fn parse(text: &str, home: &Path) -> Result<Self, String> {
        match text.trim_end_matches("_connsync") {
            "kvstore" | "persistent_kvstore" => Ok(Self::KvStore),
            "ledger" => Ok(Self::Ledger),
            "noop" => Ok(Self::Noop),
            _ => Address::parse(text, home).map(Self::Remote).map_err(|_| {
                "use tcp://HOST:PORT, unix://PATH, kvstore, persistent_kvstore, ledger or noop".to_owned()
            }),
        }
    }
}

impl Value for String {
    fn parse(text: &str, _: &Path) -> Result<Self, String> {
        Ok(text.to_owned())
    }
}

impl Value for PathBuf {
    fn parse(text: &str, home: &Path) -> Result<Self, String> {
        Ok(home.join(text))
    }
}

impl Value for ConfigDirPath {
    fn parse(text: &str, home: &Path) -> Result<Self, String> {
        Ok(Self(home.join("config").join(text)))
    }
}

impl Value for u64 {
    fn parse(text: &str, _: &Path) -> Result<Self, String> {
        // Go stops at i64::MAX. That limit also lets two settings be added without overflow.
        let number = text.replace('_', "").parse::<i64>().ok();
        number
            .and_then(|number| number.try_into().ok())
            .ok_or_else(|| format!("use a whole number from 0 to {}, with no unit", i64::MAX))
    }
}

impl Value for usize {
    fn parse(text: &str, home: &Path) -> Result<Self, String> {
        Ok(u64::parse(text, home)?.try_into().unwrap_or(Self::MAX))
    }
}

impl Value for (u64, TimeRule) {
    fn parse(text: &str, home: &Path) -> Result<Self, String> {
        let (height, rule) = text.split_once(':').ok_or("use HEIGHT:RULE, as in 1200:v0.38.27")?;
        Ok((u64::parse(height.trim(), home)?, TimeRule::parse(rule.trim(), home)?))
    }
}

impl Value for Release {
    fn parse(text: &str, _: &Path) -> Result<Self, String> {
        text.parse().map_err(|error: troupe_messages::chain::Invalid| error.to_string())
    }
}

impl Value for (u64, Release) {
    fn parse(text: &str, home: &Path) -> Result<Self, String> {
        let (height, release) = text.split_once(':').ok_or("use HEIGHT:RELEASE, as in 1200:v0.38.27")?;
        Ok((u64::parse(height.trim(), home)?, Release::parse(release.trim(), home)?))
    }
}

impl<T: Value> Value for Option<T> {
    fn parse(text: &str, home: &Path) -> Result<Self, String> {
        (!text.is_empty()).then(|| T::parse(text, home)).transpose()
    }
}

impl<T: Value> Value for Vec<T> {
    fn parse(text: &str, home: &Path) -> Result<Self, String> {
        let items = text.split(',').map(str::trim).filter(|item| !item.is_empty());
        items.map(|item| T::parse(item, home).map_err(|fix| format!("in place of {item:?}, {fix}"))).collect()
    }
}

impl Value for Duration {
    fn parse(text: &str, _: &Path) -> Result<Self, String> {
        go_duration(text).ok_or_else(|| {
            "use a duration from 0 to 292 years, with a unit (ns, us, ms, s, m or h), \
             as in \"500ms\" or \"1m30s\""
                .to_owned()
        })
    }
}

/// For fuzzers: reads `text` as each kind that has a parser of its own.
#[cfg(feature = "fuzzing")]
pub(crate) fn is_any_kind(text: &str, home: &Path) -> bool {
    ProxyApp::parse(text, home).is_ok()
        | Vec::<super::address::PersistentPeer>::parse(text, home).is_ok()
        | Vec::<(u64, TimeRule)>::parse(text, home).is_ok()
        | Vec::<(u64, Release)>::parse(text, home).is_ok()
        | super::address::SignerAddress::parse(text, home).is_ok()
        | troupe_admin::Collector::parse(text, home).is_ok()
        | crate::logging::parse_level(text).is_ok()
}
