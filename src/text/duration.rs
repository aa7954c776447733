//! Durations as people write them: `250ms`, `1.5s`, `1h 30min`, `60d`.

use std::time::Duration;

use jiff::{Span, SpanRelativeTo};
use serde::{Deserialize, Deserializer};

use super::{Error, Result};

pub(crate) fn parse_duration(text: &str) -> Result<Duration> {
    let parsed = text.trim().to_lowercase().parse::<Span>();
    parsed
        .and_then(|span| span.to_duration(SpanRelativeTo::days_are_24_hours()))
        .ok()
        .and_then(|signed| Duration::try_from(signed).ok())
        .ok_or_else(|| {
            Error::new(format!("`{text}` is not a duration"))
                .help("give a positive number with a unit: 250ms, 1.5s, 10min, 2h, 60d or 1h 30min")
        })
}

/// A duration in a file or a JSON body.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Period(pub Duration);

impl std::str::FromStr for Period {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        parse_duration(text).map(Self)
    }
}

/// A bare number is taken as text, so that the error asks for its unit.
impl<'de> Deserialize<'de> for Period {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let value = serde_json::Value::deserialize(from)?;
        value.as_str().map_or_else(|| value.to_string().parse(), str::parse).map_err(serde::de::Error::custom)
    }
}

super::schema!(Period, { "type": "string", "pattern": "^ *[0-9].*[a-zA-Z] *$", "examples": ["250ms", "1.5s", "10min", "1h 30min"] });

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_carry_a_unit() {
        let cases = [
            ("250ms", 250),
            ("1.5s", 1500),
            ("10min", 600_000),
            ("2H", 7_200_000),
            ("60d", 5_184_000_000),
            ("1h 30min", 5_400_000),
        ];
        for (text, millis) in cases {
            assert_eq!(parse_duration(text).unwrap(), Duration::from_millis(millis), "{text}");
        }
        for text in ["", "10", "-1s", "1 month", "soon", "99999999999999999999d"] {
            assert!(parse_duration(text).is_err(), "{text}");
        }
    }
}
