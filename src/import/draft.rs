//! A profile in the making, and its text.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::fmt::Write;

use super::cells::words;
use crate::profile::{Kind, Order, Value};
use crate::wire::Table;

const MAX_STEM: usize = 48;

pub(super) struct Point {
    pub name: String,
    pub label: String,
    pub notes: Vec<String>,
    pub table: Table,
    pub address: u16,
    pub kind: Kind,
    pub registers: u32,
    pub count: u32,
    pub order: Option<Order>,
    pub scale: f64,
    pub unit: String,
    pub read_only: bool,
    /// The first bit and the width of something that is less than its register.
    pub field: Option<(u8, u32)>,
    pub flags: Vec<(String, u8)>,
    pub limits: [Option<f64>; 2],
    /// As TOML.
    pub default: Option<String>,
}

impl Point {
    pub fn new(table: Table, address: u16, kind: Kind, registers: u32, count: u32) -> Self {
        let (name, label, notes, order, unit, read_only, field, flags, limits, default) = Default::default();
        Self {
            name,
            label,
            notes,
            table,
            address,
            kind,
            registers,
            count,
            order,
            scale: 1.0,
            unit,
            read_only,
            field,
            flags,
            limits,
            default,
        }
    }

    fn end(&self) -> u32 {
        u32::from(self.address).saturating_add(self.registers.saturating_mul(self.count))
    }

    fn can_hold(&self, value: f64) -> bool {
        let raw = value / self.scale;
        self.kind.range().map_or(raw.abs() < 1e38, |range| {
            range.contains(&(raw.round() as i128)) && (raw - raw.round()).abs() < 1e-9
        })
    }

    /// Takes in another field of its register.
    fn absorb(&mut self, label: &str, (bit, width): (u8, u32)) {
        let name = identifier(label);
        if width == 1
            && !name.is_empty()
            && self.kind != Kind::Bool
            && self.flags.iter().all(|(other, taken)| *other != name && *taken != bit)
        {
            self.flags.push((name, bit));
        }
        self.notes.push(if width == 1 {
            format!("bit {bit}: {label}")
        } else {
            format!("bits {bit}-{}: {label}", u32::from(bit) + width - 1)
        });
    }
}

pub(crate) struct Draft {
    description: String,
    pub(super) order: Order,
    /// The list's own number for address 0.
    pub(super) base: Option<u32>,
    /// More lines for the end of the file.
    pub(super) tail: String,
    pub(super) points: Vec<Point>,
    places: BTreeMap<(Table, u16), usize>,
    names: HashSet<String>,
    pub conclusions: Vec<String>,
    /// Each reason with the rows that it is about.
    pub remarks: Vec<(String, Vec<String>)>,
    reasons: HashMap<String, usize>,
}

/// A name that an expression can use.
fn identifier(label: &str) -> String {
    let joined: String =
        words(label).join("_").chars().filter(|c| c.is_alphanumeric() || *c == '_').take(MAX_STEM).collect();
    format!(
        "{}{}",
        if joined.starts_with(|c: char| c.is_numeric()) { "_" } else { "" },
        joined.trim_end_matches('_')
    )
}

fn quoted(text: &str) -> String {
    toml::Value::from(text.replace(['\n', '\r'], " ")).to_string()
}

impl Draft {
    pub(super) fn new(description: String) -> Self {
        let (base, tail, points, places, names, conclusions, remarks, reasons) = Default::default();
        Self {
            description,
            order: Order::Abcd,
            base,
            tail,
            points,
            places,
            names,
            conclusions,
            remarks,
            reasons,
        }
    }

    pub(super) fn remark(&mut self, why: String, row: String) {
        let at = *self.reasons.entry(why).or_insert_with_key(|why| {
            self.remarks.push((why.clone(), Vec::new()));
            self.remarks.len() - 1
        });
        self.remarks[at].1.push(row);
    }

    /// The error is why it is left out.
    pub(super) fn add(&mut self, mut point: Point, remarks: &mut Vec<String>) -> Result<(), String> {
        let last = u16::try_from(point.end() - 1).map_err(|_| "it runs past address 65535")?;
        let before = self.places.range((point.table, 0)..=(point.table, last)).next_back().map(|(_, at)| *at);
        if let Some(other) =
            before.map(|at| &mut self.points[at]).filter(|other| other.end() > point.address.into())
        {
            let Some(field) = point.field.filter(|(bit, _)| {
                other.address == point.address
                    && other.kind.range().is_some()
                    && (*bit > 0 || other.field.is_none_or(|(own, _)| own > 0))
            }) else {
                return Err(format!("it overlaps `{}` at {} {}", other.name, other.table, other.address));
            };
            other.absorb(&point.label, field);
            // They would hold for the whole register.
            (other.limits, other.read_only) = ([None; 2], other.read_only && point.read_only);
            *remarks = vec!["it shares a register with an earlier row, and is in that point's note".into()];
            return Ok(());
        }
        if let Some(field) =
            point.field.filter(|(bit, width)| *bit > 0 || (*width == 1 && point.kind != Kind::Bool))
        {
            point.absorb(&point.label.clone(), field);
            (point.limits, point.default) = Default::default();
            remarks.push("it is part of a register, and its point is the whole register".into());
        }
        let [min, max] = [point.limits[0].unwrap_or(f64::MIN), point.limits[1].unwrap_or(f64::MAX)];
        if min >= max || !point.limits.into_iter().flatten().all(|limit| point.can_hold(limit)) {
            point.limits = [None; 2];
            remarks.push("its limits do not suit its type and scale, and are left out".into());
        }
        if point
            .default
            .take_if(|default| default.parse().is_ok_and(|default| !(min..=max).contains(&default)))
            .is_some()
            || point
                .default
                .as_ref()
                .and_then(|default| default.parse().ok())
                .is_some_and(|default| !point.can_hold(default))
        {
            point.default = None;
            remarks.push("its default does not suit it, and is left out".into());
        }
        let (stem, place) = (identifier(&point.label), format!("{}_{}", point.table, point.address));
        let names = [stem.clone(), format!("{stem}_{}", point.address), format!("{stem}_{place}")]
            .into_iter()
            .filter(|_| !stem.is_empty());
        point.name = names
            .chain([place.clone()])
            .chain((2..).map(|n| format!("{place}_{n}")))
            .find(|name| !self.names.contains(name))
            .unwrap_or(place);
        self.names.insert(point.name.clone());
        self.places.insert((point.table, point.address), self.points.len());
        self.points.push(point);
        Ok(())
    }

    pub fn summary(&self) -> String {
        let counts = Table::ALL
            .iter()
            .map(|&table| (table, self.points.iter().filter(|point| point.table == table).count()));
        let counts: Vec<String> =
            counts.filter(|(_, count)| *count > 0).map(|(table, count)| format!("{count} {table}")).collect();
        format!("{} points ({})", self.points.len(), counts.join(", "))
    }

    pub fn text(&self) -> String {
        let mut text = format!("description = {}\norder = \"{}\"\n", quoted(&self.description), self.order);
        if let Some(base) = self.base {
            let _ = writeln!(
                text,
                "numbering = {{ coil = {base}, discrete = {base}, input = {base}, holding = {base} }}"
            );
        }
        text.push_str(&self.tail);
        for point in self.places.values().map(|&at| &self.points[at]) {
            let said = |text: &str| (!text.is_empty()).then(|| quoted(text));
            let number = |number: f64| format!("{:?}", Value::tidy(number + 0.0).as_f64().unwrap_or(number));
            let flags: Vec<String> =
                point.flags.iter().map(|(name, bit)| format!("{} = {bit}", quoted(name))).collect();
            let keys = [
                ("name", said(&point.name)),
                ("label", said(&point.label)),
                ("table", said(point.table.word())),
                ("address", Some(point.address.to_string())),
                ("type", said(point.kind.word())),
                ("registers", (!point.kind.is_number()).then(|| point.registers.to_string())),
                ("count", (point.count > 1).then(|| point.count.to_string())),
                ("order", point.order.filter(|order| *order != self.order).map(|order| quoted(order.word()))),
                ("scale", (point.scale != 1.0).then(|| number(point.scale))),
                ("unit", said(&point.unit)),
                ("access", (point.read_only && point.table.is_writable()).then(|| quoted("r"))),
                ("min", point.limits[0].map(number)),
                ("max", point.limits[1].map(number)),
                (
                    "default",
                    point.default.as_ref().map(|default| default.parse().map_or(default.clone(), number)),
                ),
                ("flags", (!flags.is_empty()).then(|| format!("{{ {} }}", flags.join(", ")))),
                ("note", said(&point.notes.join("; "))),
            ];
            text.push_str("\n[[point]]\n");
            keys.into_iter()
                .filter_map(|(key, value)| Some((key, value?)))
                .for_each(|(key, value)| text.push_str(&format!("{key} = {value}\n")));
        }
        text
    }
}
