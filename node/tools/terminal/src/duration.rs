//! Durations as people write them in flags and settings.

use std::time::Duration;

/// Reads Go's notation for durations, negative ones excepted.
pub fn go_duration(text: &str) -> Option<Duration> {
    let numeric = |c: char| c.is_ascii_digit() || c == '.';
    let mut rest = text.strip_prefix('+').unwrap_or(text);
    if rest == "0" {
        return Some(Duration::ZERO);
    }
    let mut total = 0_u128;
    loop {
        let (number, tail) = rest.split_at(rest.find(|c| !numeric(c))?);
        let (unit, tail) = tail.split_at(tail.find(numeric).unwrap_or(tail.len()));
        let nanos: u128 = match unit {
            "ns" => 1,
            "us" | "\u{B5}s" | "\u{3BC}s" => 1_000,
            "ms" => 1_000_000,
            "s" => 1_000_000_000,
            "m" => 60_000_000_000,
            "h" => 3_600_000_000_000,
            _ => return None,
        };
        let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
        let digits: u128 = format!("{whole}{fraction}").parse().ok()?;
        let scale = 10_u128.checked_pow(fraction.len().try_into().ok()?)?;
        total = total.checked_add(digits.checked_mul(nanos)? / scale)?;
        if tail.is_empty() {
            return Some(Duration::from_nanos(i64::try_from(total).ok()?.unsigned_abs()));
        }
        rest = tail;
    }
}

/// For a flag that takes a duration above 0.
pub fn positive_duration(text: &str) -> Result<Duration, &'static str> {
    go_duration(text).filter(|span| !span.is_zero()).ok_or("use a duration above 0, such as 90s or 168h")
}
