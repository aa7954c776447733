//! The keys of a scenario file. docs/scenarios.md describes them.

use std::fmt;
use std::marker::PhantomData;

use serde::Deserialize;
use serde::de::{self, Deserializer, IntoDeserializer, MapAccess, SeqAccess, Visitor};
use toml::Spanned;

use super::Endpoint;
use crate::profile::Value;
use crate::text::keywords;
use crate::wire::{Framing, Line};

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ScenarioFile {
    #[serde(default)]
    pub description: String,
    #[serde(default)]
    pub seed: u64,
    #[serde(default)]
    pub clock: ClockFile,
    #[serde(default)]
    pub bus: Vec<Spanned<BusFile>>,
    #[serde(default)]
    pub device: Vec<DeviceFile>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ClockFile {
    /// A TOML date, or the same in quotes.
    pub start: Option<Spanned<toml::Value>>,
    pub speed: Option<Spanned<f64>>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct BusFile {
    pub name: Option<Spanned<String>>,
    pub listen: Option<Spanned<OneOrMore<Endpoint>>>,
    pub line: Option<Spanned<Line>>,
    pub framing: Option<Spanned<Framing>>,
    pub timing: Option<Timing>,
    pub unit_zero: Option<UnitZero>,
    pub absent: Option<Absent>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct DeviceFile {
    pub name: Option<Spanned<String>>,
    pub profile: Spanned<String>,
    pub bus: Option<Spanned<String>>,
    pub unit: Option<Spanned<i64>>,
    pub count: Option<Spanned<i64>>,
    #[serde(default)]
    pub set: Entries<Value>,
}

keywords! {
    pub(crate) enum Timing as "timing" {
        Instant = "instant",
        Real = "real",
    }
}

keywords! {
    /// What unit 0 means on MBAP.
    pub(crate) enum UnitZero as "meaning of unit 0" {
        Device = "device",
        Broadcast = "broadcast",
    }
}

keywords! {
    /// What the gateway does when it hears no good reply.
    pub(crate) enum Absent as "gateway reaction" {
        Exception = "exception",
        Silence = "silence",
    }
}

/// A table, in the order that it was written.
#[derive(Debug)]
pub(super) struct Entries<T>(pub Vec<(Spanned<String>, Spanned<T>)>);

impl<T> Default for Entries<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Entries<T> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        from.deserialize_map(Self::default())
    }
}

impl<'de, T: Deserialize<'de>> Visitor<'de> for Entries<T> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a table such as { flow = 36 }")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(entry) = map.next_entry()? {
            self.0.push(entry);
        }
        Ok(self)
    }
}

/// A list of strings, whose brackets may be left out around a single one.
#[derive(Debug)]
pub(super) struct OneOrMore<T>(pub Vec<T>);

impl<'de, T: Deserialize<'de>> Deserialize<'de> for OneOrMore<T> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        struct Either<T>(PhantomData<T>);

        impl<'de, T: Deserialize<'de>> Visitor<'de> for Either<T> {
            type Value = Vec<T>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a string or a list of strings")
            }

            fn visit_str<E: de::Error>(self, text: &str) -> Result<Vec<T>, E> {
                T::deserialize(text.into_deserializer()).map(|one| vec![one])
            }

            fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<Vec<T>, A::Error> {
                Vec::deserialize(de::value::SeqAccessDeserializer::new(items))
            }
        }

        from.deserialize_any(Either(PhantomData)).map(Self)
    }
}
