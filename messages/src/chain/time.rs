//! Points in time, with the range and the formats of Go's.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use time::OffsetDateTime;
use time::format_description::well_known::Rfc3339;
use troupe_proto::google;

use super::Invalid;
use crate::ensure;

const NANOS_PER_SECOND: i128 = 1_000_000_000;
const YEAR_1: i128 = -62_135_596_800 * NANOS_PER_SECOND;
const END_OF_YEAR_9999: i128 = 253_402_300_800 * NANOS_PER_SECOND - 1;

/// A time between the years 1 and 9999, to the nanosecond. It is shown in RFC 3339, in UTC.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Timestamp {
    unix_nanos: i128,
}

impl Timestamp {
    /// Go's zero time, which stands for "no time".
    pub const ZERO: Self = Self { unix_nanos: YEAR_1 };

    /// The system clock.
    pub fn now() -> Self {
        Self::from_unix_nanos(0).plus(troupe_runtime::unix_time())
    }

    /// The nearest time in range to so many nanoseconds after 1970.
    pub fn from_unix_nanos(unix_nanos: i128) -> Self {
        Self { unix_nanos: unix_nanos.clamp(YEAR_1, END_OF_YEAR_9999) }
    }

    /// Nanoseconds after 1970.
    pub fn unix_nanos(self) -> i128 {
        self.unix_nanos
    }

    /// This time moved forward, stopping at the end of the range.
    pub fn plus(self, span: Duration) -> Self {
        Self::from_unix_nanos(self.unix_nanos + span.as_nanos() as i128)
    }

    /// How much later than `earlier` this is, or zero.
    pub fn since(self, earlier: Self) -> Duration {
        let nanos = (self.unix_nanos - earlier.unix_nanos).max(0);
        Duration::new((nanos / NANOS_PER_SECOND) as u64, (nanos % NANOS_PER_SECOND) as u32)
    }

    /// Checks the range. A missing time is [`Timestamp::ZERO`].
    pub fn from_proto(time: Option<google::Timestamp>) -> Result<Self, Invalid> {
        let Some(google::Timestamp { seconds, nanos }) = time else { return Ok(Self::ZERO) };
        let unix_nanos = i128::from(seconds) * NANOS_PER_SECOND + i128::from(nanos);
        ensure!(
            (0..NANOS_PER_SECOND).contains(&nanos.into())
                && (YEAR_1..=END_OF_YEAR_9999).contains(&unix_nanos),
            "the time {seconds} s {nanos} ns is out of range"
        );
        Ok(Self { unix_nanos })
    }

    /// Whether this is under `span` after `start`. A clock that was set back ends the span.
    pub fn is_within(self, span: Duration, start: Self) -> bool {
        start <= self && self.since(start) < span
    }

    /// The protobuf form.
    pub fn to_proto(self) -> google::Timestamp {
        google::Timestamp {
            seconds: self.unix_nanos.div_euclid(NANOS_PER_SECOND) as i64,
            nanos: self.unix_nanos.rem_euclid(NANOS_PER_SECOND) as i32,
        }
    }
}

impl Default for Timestamp {
    fn default() -> Self {
        Self::ZERO
    }
}

impl FromStr for Timestamp {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        let time = OffsetDateTime::parse(text, &Rfc3339)
            .map_err(|_| Invalid(format!("{text:?} is not a time such as 2030-01-31T12:00:00Z")))?;
        Ok(Self::from_unix_nanos(time.unix_timestamp_nanos()))
    }
}

impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let time = OffsetDateTime::from_unix_timestamp_nanos(self.unix_nanos).map_err(|_| fmt::Error)?;
        f.write_str(&time.format(&Rfc3339).map_err(|_| fmt::Error)?)
    }
}

impl fmt::Debug for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_print_as_go_prints_them() {
        assert_eq!(Timestamp::ZERO.to_string(), "0001-01-01T00:00:00Z");
        assert_eq!(Timestamp::from_unix_nanos(i128::MAX).to_string(), "9999-12-31T23:59:59.999999999Z");
        let time: Timestamp = "1970-01-01T00:59:59.120+01:00".parse().unwrap();
        assert_eq!(time.to_string(), "1969-12-31T23:59:59.12Z");
        assert_eq!(time.to_proto(), google::Timestamp { seconds: -1, nanos: 120_000_000 });
    }
}
