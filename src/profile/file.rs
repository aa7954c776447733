//! The keys of a profile file. docs/profiles.md describes them.

use std::collections::BTreeMap;

use serde::Deserialize;
use toml::Spanned;

use super::identity::IdentityFile;
use super::protocol::{BitReads, BroadcastReply, LineChange, Reactions, Rescue};
use super::{Access, Control, Files, Kind, NumberFormat, Order, Value};
use crate::text::Period;
use crate::wire::{Framing, Line, Table};

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ProfileFile {
    pub name: Option<Spanned<String>>,
    pub description: Option<String>,
    pub extends: Option<Spanned<String>>,
    pub model: Option<Spanned<String>>,
    pub unit: Option<Spanned<i64>>,
    pub line: Option<Spanned<Line>>,
    pub order: Option<Order>,
    pub order_text: Option<bool>,
    pub number_format: Option<NumberFormat>,
    pub cycle: Option<Spanned<Period>>,
    #[serde(default)]
    pub numbering: BTreeMap<Table, u32>,
    #[serde(default)]
    pub protocol: ProtocolFile,
    pub identity: Option<Spanned<IdentityFile>>,
    /// Lists that several points share.
    #[serde(default)]
    pub choices: BTreeMap<String, Choices>,
    /// Other defaults for the points of the profile that this one extends.
    #[serde(default)]
    pub defaults: BTreeMap<Spanned<String>, Spanned<Value>>,
    #[serde(default)]
    pub point: Vec<PointFile>,
    #[serde(default)]
    pub input: Vec<PointFile>,
    #[serde(default)]
    pub option: Vec<PointFile>,
    #[serde(default)]
    pub preset: Vec<PointFile>,
    #[serde(default)]
    pub sum: Vec<SumFile>,
    #[serde(default)]
    pub group: Vec<Spanned<GroupFile>>,
    #[serde(default)]
    pub copy: Vec<Spanned<CopyFile>>,
}

/// By option: the least value, or a list of values.
pub(super) type Needs = BTreeMap<Spanned<String>, Spanned<Value>>;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct GroupFile {
    pub count: Option<u16>,
    pub start: Option<u16>,
    pub stride: Option<u16>,
    pub starts: Option<Vec<u16>>,
    /// The `{n}` of the first.
    pub first: Option<u32>,
    pub table: Option<Spanned<Table>>,
    #[serde(default)]
    pub needs: Needs,
    #[serde(default)]
    pub point: Vec<PointFile>,
    #[serde(default)]
    pub input: Vec<PointFile>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct CopyFile {
    pub table: Table,
    pub offset: u16,
    pub prefix: String,
    /// The addresses whose copies hold values of their own.
    #[serde(default)]
    pub own: Vec<[u16; 2]>,
    #[serde(default)]
    pub needs: Needs,
}

#[derive(Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ProtocolFile {
    pub functions: Option<Vec<Spanned<u8>>>,
    pub broadcast: Option<Vec<Spanned<u8>>>,
    pub answers_broadcast: Option<Vec<Spanned<u8>>>,
    pub broadcast_reply: Option<BroadcastReply>,
    pub framings: Option<Spanned<Vec<Framing>>>,
    pub response_time: Option<Spanned<Period>>,
    pub long_response_time: Option<Spanned<Period>>,
    pub broadcast_wait: Option<Spanned<Period>>,
    pub bit_reads: Option<BitReads>,
    pub gaps_read_zero: Option<BTreeMap<Table, Vec<[u16; 2]>>>,
    pub line_change: Option<LineChange>,
    pub exception_status: Option<Spanned<String>>,
    pub files: Option<Spanned<Files>>,
    pub diagnostics: Option<Vec<u8>>,
    pub max_loop_back: Option<u8>,
    pub broadcast_restart: Option<Rescue>,
    #[serde(default)]
    pub on: Reactions,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct PointFile {
    pub name: Spanned<String>,
    pub label: Option<String>,
    pub note: Option<String>,
    pub table: Option<Spanned<Table>>,
    pub address: Option<Spanned<i64>>,
    #[serde(rename = "type")]
    pub kind: Option<Spanned<Kind>>,
    pub registers: Option<Spanned<i64>>,
    pub count: Option<Spanned<i64>>,
    pub order: Option<Spanned<Order>>,
    pub scale: Option<Spanned<f64>>,
    pub unit: Option<String>,
    pub unit_from: Option<Spanned<String>>,
    pub access: Option<Spanned<Access>>,
    pub min: Option<Spanned<f64>>,
    pub max: Option<Spanned<f64>>,
    pub smallest: Option<Spanned<f64>>,
    pub step: Option<Spanned<f64>>,
    pub same_as: Option<Spanned<String>>,
    pub choices: Option<Spanned<Choices>>,
    pub flags: Option<Spanned<BTreeMap<String, u8>>>,
    pub default: Option<Spanned<Value>>,
    pub controls: Option<Spanned<Control>>,
    #[serde(default)]
    pub needs: Needs,
    #[serde(default)]
    pub volatile: bool,
    #[serde(default)]
    pub kept: bool,
    #[serde(default)]
    pub serial: bool,
    #[serde(default)]
    pub inert: bool,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(untagged, expecting = "choices are a list, a table of code = choice, or the name of a shared list")]
pub(super) enum Choices {
    Shared(String),
    FromZero(Vec<Value>),
    ByCode(BTreeMap<String, Value>),
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct SumFile {
    pub name: Spanned<String>,
    pub label: Option<String>,
    pub of: Spanned<Vec<Spanned<String>>>,
}
