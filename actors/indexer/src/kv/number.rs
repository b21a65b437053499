//! Numbers in range queries: parsed from the whole text, with any sign and exponent, and exact at any size.

use std::cmp::Ordering;

/// `0.DIGITS` times ten to the `scale`. The fields are in the order that compares magnitudes.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Magnitude {
    scale: i64,
    digits: String,
}

pub(super) struct Number {
    is_negative: bool,
    /// Absent for zero.
    magnitude: Option<Magnitude>,
}

impl Number {
    pub(super) fn parse(text: &str) -> Option<Self> {
        let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
        let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        if whole.len() + fraction.len() == 0
            || !whole.bytes().chain(fraction.bytes()).all(|b| b.is_ascii_digit())
        {
            return None;
        }
        let all = [whole, fraction].concat();
        let digits = all.trim_start_matches('0');
        let scale = i64::from(exponent.parse::<i32>().ok()?) + digits.len() as i64 - fraction.len() as i64;
        let magnitude =
            (!digits.is_empty()).then(|| Magnitude { scale, digits: digits.trim_end_matches('0').into() });
        Some(Self { is_negative: text.starts_with('-') && magnitude.is_some(), magnitude })
    }

    /// Compares with a query's bound, which has no sign.
    pub(super) fn compare(&self, bound: &Self) -> Ordering {
        if self.is_negative { Ordering::Less } else { self.magnitude.cmp(&bound.magnitude) }
    }
}
