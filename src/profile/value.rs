//! A value in engineering units, as files, JSON and the command line give it.

use std::collections::BTreeMap;
use std::fmt;

use serde::de::{self, Deserializer, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Serialize};

/// The value of an input, a setting or a reading.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Value {
    /// A coil, a discrete input or a switch.
    Bool(bool),
    /// A whole number; wide enough for both `u64` and `i64` points.
    Integer(i128),
    /// Any other number.
    Number(f64),
    /// A string, the name of a choice, or bytes in hex.
    Text(String),
    /// The elements of a point that has several.
    List(Vec<Value>),
    /// A signal, by its keys.
    Table(BTreeMap<String, Value>),
}

crate::text::schema!(Value, { "type": ["number", "boolean", "string", "array"] });

/// Reads a value as TOML writes it: `36`, `"L/s"` or `{ signal = "sine", amplitude = 4, period = "1min" }`.
impl std::str::FromStr for Value {
    type Err = crate::text::Error;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let mut file: BTreeMap<String, Self> =
            crate::text::Source::new("the value", &format!("value = {text}")).parse()?;
        Ok(file.remove("value").unwrap_or(Self::Bool(false)))
    }
}

impl Value {
    /// The value as a number; `true` is 1.
    pub fn as_f64(&self) -> Option<f64> {
        match *self {
            Self::Bool(flag) => Some(f64::from(flag)),
            Self::Integer(whole) => Some(whole as f64),
            Self::Number(number) => Some(number),
            Self::Text(_) | Self::List(_) | Self::Table(_) => None,
        }
    }

    /// The keys of a table.
    pub(crate) fn keys(&self) -> Option<crate::text::Keys> {
        let Self::Table(table) = self else { return None };
        Some(
            table
                .iter()
                .map(|(key, value)| (key.clone(), serde_json::to_value(value).unwrap_or_default()))
                .collect(),
        )
    }

    /// Reads text as a boolean or a number (decimal or `0x` hex) if it is one.
    pub(crate) fn guess(text: &str) -> Self {
        let word = text.trim().to_lowercase();
        let whole = word.strip_prefix("0x").map_or_else(|| word.parse(), |hex| i128::from_str_radix(hex, 16));
        match (&*word, whole, word.parse()) {
            ("true" | "on", ..) => Self::Bool(true),
            ("false" | "off", ..) => Self::Bool(false),
            (_, Ok(whole), _) => Self::Integer(whole),
            (_, _, Ok(number)) => Self::Number(number),
            _ => Self::Text(text.into()),
        }
    }

    /// A computed number without the noise in its last binary digits: 282.8, not 282.80000000000001.
    pub(crate) fn tidy(number: f64) -> Self {
        Self::Number(format!("{number:.14e}").parse().unwrap_or(number))
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bool(flag) => write!(f, "{flag}"),
            Self::Integer(whole) => write!(f, "{whole}"),
            Self::Number(number) if *number == 0.0 || (1e-9..1e15).contains(&number.abs()) => {
                write!(f, "{number}")
            }
            Self::Number(number) => write!(f, "{number:e}"),
            Self::Text(text) => write!(f, "{}", crate::text::Printable(text)),
            Self::Table(_) => f.write_str("a table"),
            Self::List(items) => {
                write!(f, "[{}]", items.iter().map(Self::to_string).collect::<Vec<_>>().join(", "))
            }
        }
    }
}

macro_rules! from {
    ($variant:ident: $($source:ty),+) => {
        $(impl From<$source> for Value {
            fn from(value: $source) -> Self {
                Self::$variant(value.into())
            }
        })+
    };
}
from!(Bool: bool);
from!(Integer: u8, u16, i32, u32, i64, u64);
from!(Number: f64);
from!(Text: &str, String);
from!(List: Vec<Value>);

impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        from.deserialize_any(AnyValue)
    }
}

struct AnyValue;

impl<'de> Visitor<'de> for AnyValue {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a number, true or false, a string or a list")
    }

    fn visit_bool<E>(self, flag: bool) -> Result<Value, E> {
        Ok(flag.into())
    }

    fn visit_i64<E>(self, whole: i64) -> Result<Value, E> {
        Ok(whole.into())
    }

    fn visit_u64<E>(self, whole: u64) -> Result<Value, E> {
        Ok(whole.into())
    }

    fn visit_f64<E>(self, number: f64) -> Result<Value, E> {
        Ok(number.into())
    }

    fn visit_str<E>(self, text: &str) -> Result<Value, E> {
        Ok(text.into())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<Value, A::Error> {
        Vec::deserialize(de::value::SeqAccessDeserializer::new(items)).map(Value::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, keys: A) -> Result<Value, A::Error> {
        BTreeMap::deserialize(de::value::MapAccessDeserializer::new(keys)).map(Value::Table)
    }
}
