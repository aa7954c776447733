//! Which exchanges a fault hits, and whether it ever could.

use std::ops::Range;
use std::time::Duration;

use schemars::JsonSchema;
use serde::Deserialize;

use super::{Asked, Carrier, Effect, Reach, Standing, require};
use crate::device::Device;
use crate::text::{Error, Keys, Period, Result, from_keys, keywords, unknown};
use crate::wire::{Addresses, Endpoint, Framing, Request, function};

/// A bus, as far as a fault has to know it.
#[derive(Clone, Copy)]
pub(crate) struct Site<'a> {
    pub name: &'a str,
    pub listen: &'a [Endpoint],
    pub devices: &'a [Device],
}

/// The things with that name, or all that a `count` made of it.
fn named<'a, T>(what: &str, name: &str, all: impl Iterator<Item = (T, &'a str)> + Clone) -> Result<Vec<T>> {
    let name = name.trim().to_lowercase();
    let numbered = |own: &str| {
        own.strip_prefix(&name)
            .and_then(|rest| rest.strip_prefix('_'))
            .is_some_and(|rest| rest.split('_').all(|n| n.parse::<u16>().is_ok()))
    };
    let found = |is: &dyn Fn(&str) -> bool| {
        Some(all.clone().filter(|(_, own)| is(&own.to_lowercase())).map(|(at, _)| at).collect::<Vec<_>>())
            .filter(|found| !found.is_empty())
    };
    found(&|own| own == name)
        .or_else(|| found(&numbered))
        .ok_or_else(|| unknown(what, &name, all.map(|(_, own)| own)))
}

/// Their buses and places.
pub(crate) fn devices_named(site: &[Site<'_>], name: &str) -> Result<Vec<(usize, usize)>> {
    let all = site.iter().enumerate().flat_map(|(bus, site)| {
        site.devices.iter().enumerate().map(move |(place, device)| ((bus, place), &*device.name))
    });
    named("device", name, all)
}

pub(crate) fn buses_named(site: &[Site<'_>], name: &str) -> Result<Vec<usize>> {
    named("bus", name, site.iter().map(|bus| bus.name).enumerate())
}

keywords! {
    pub(crate) enum ReplyKind as "kind of reply" {
        Normal = "normal",
        Exception = "exception",
    }
}

#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct SelectorKeys {
    /// Only on this bus.
    bus: Option<String>,
    /// Only for this device.
    device: Option<String>,
    /// Only for requests of this function.
    function: Option<u8>,
    /// Only for requests that touch this wire address, or [first, last].
    address: Option<Addresses>,
    /// Only where the reply is of this kind.
    reply: Option<ReplyKind>,
    /// In plant time since the start, or since the fault was added.
    from: Option<Period>,
    /// Likewise.
    until: Option<Period>,
    /// Only for this long after each power-on.
    after_power_on: Option<Period>,
    /// Leave the first n matches alone.
    skip: Option<u64>,
    /// Then hit the nth, the 2nth and so on.
    every: Option<u64>,
    /// Each with this chance, from 0 to 1.
    chance: Option<f64>,
    /// At most this often.
    times: Option<u64>,
}

#[derive(Debug, Clone)]
pub(crate) struct Selector {
    keys: SelectorKeys,
    /// In order.
    pub buses: Vec<usize>,
    /// Buses and places, in order; `None` for any unit, an absent one too.
    pub devices: Option<Vec<(usize, usize)>>,
    /// In plant time.
    pub window: Range<Duration>,
}

impl Selector {
    pub(super) fn schema() -> schemars::Schema {
        schemars::schema_for!(SelectorKeys)
    }

    pub(super) fn new(
        written: Keys,
        kind: &str,
        effect: &mut dyn Effect,
        site: &[Site<'_>],
        origin: Duration,
    ) -> Result<Self> {
        let meaningless: &[&str] = match effect.standing() {
            Some(Standing::Outage) => &["function", "address", "reply", "skip", "every", "chance", "times"],
            Some(_) => &["function", "address", "reply"],
            None => &[],
        };
        if let Some(key) = meaningless.iter().find(|key| written.contains_key(**key)) {
            return Err(Error::new(format!("`{key}` has no meaning for `{kind}`"))
                .help("remove it")
                .at_key(key));
        }
        let keys: SelectorKeys = from_keys(written)?;
        effect.check()?;
        let at =
            |time: Option<Period>, default| time.map_or(default, |Period(time)| origin.saturating_add(time));
        let window = at(keys.from, origin)..at(keys.until, Duration::MAX);
        let mut selector = Self { keys, buses: Vec::new(), devices: None, window };
        selector.check_numbers(effect)?;
        selector.choose(effect, site)?;

        if let Some(code) = selector
            .keys
            .function
            .filter(|_| effect.functions().is_some() || selector.keys.reply == Some(ReplyKind::Normal))
        {
            let mut devices = selector.buses.iter().flat_map(|&bus| site[bus].devices);
            require(
                devices.any(|device| device.profile().protocol.functions.has(code)),
                "function",
                "no device here has this function",
            )?;
        }
        let mut endpoints = selector.buses.iter().flat_map(|&bus| site[bus].listen);
        let carrier = |endpoint: &Endpoint| Carrier {
            framing: (!endpoint.scheme.is_mbap()).then_some(Framing::Rtu),
            connected: endpoint.scheme.is_connected(),
        };
        if !endpoints.any(|endpoint| effect.reach().covers(carrier(endpoint))) {
            let needed = match effect.reach() {
                Reach::Mbap => "Modbus TCP, such as tcp://",
                Reach::SerialFrames => "serial frames, such as rtu+tcp:// or pty:",
                Reach::Connections => "connections, such as tcp://",
                Reach::Everywhere => "anything",
            };
            let error = Error::new(format!("no endpoint of its bus can show `{kind}`"));
            return Err(error.help(format!("listen on one that carries {needed}")).at_key("kind"));
        }
        Ok(selector)
    }

    fn check_numbers(&self, effect: &dyn Effect) -> Result<()> {
        let keys = &self.keys;
        require(!self.window.is_empty(), "until", "make it later than `from`")?;
        require(
            keys.after_power_on.is_none_or(|time| !time.0.is_zero()),
            "after_power_on",
            "give a time above zero",
        )?;
        require(keys.every != Some(0), "every", "use 1 or more")?;
        require(keys.times != Some(0), "times", "use 1 or more")?;
        require(
            keys.chance.is_none_or(|chance| chance > 0.0 && chance <= 1.0),
            "chance",
            "give a share above 0, up to 1",
        )?;
        require(
            keys.function.is_none_or(|code| (1..function::EXCEPTION_FLAG).contains(&code)),
            "function",
            "use 1 to 127",
        )?;
        require(
            keys.address.is_none() || keys.function.is_none_or(function::has_addresses),
            "address",
            "this function names no address",
        )?;
        if let Some(functions) = effect.functions() {
            let listed = format!("this kind alters the normal replies of the functions {functions:?}");
            require(keys.function.is_none_or(|code| functions.contains(&code)), "function", &listed)?;
            require(keys.reply != Some(ReplyKind::Exception), "reply", &listed)?;
        }
        Ok(())
    }

    /// Finds the buses and the devices.
    fn choose(&mut self, effect: &mut dyn Effect, site: &[Site<'_>]) -> Result<()> {
        self.buses = (0..site.len()).collect();
        if let Some(name) = &self.keys.bus {
            self.buses = buses_named(site, name).map_err(|error| error.at_key("bus"))?;
        }
        let mut devices = match &self.keys.device {
            Some(name) => devices_named(site, name).map_err(|error| error.at_key("device"))?,
            None if effect.reading().is_none() && self.keys.after_power_on.is_none() => return Ok(()),
            None => self
                .buses
                .iter()
                .flat_map(|&bus| (0..site[bus].devices.len()).map(move |place| (bus, place)))
                .collect(),
        };
        devices.retain(|(bus, _)| self.buses.contains(bus));
        let mut refusal = Error::new("the device is not on that bus").help("leave `bus` out").at_key("bus");
        devices.retain(|&(bus, place)| {
            effect.attach((bus, place), &site[bus].devices[place]).map_err(|error| refusal = error).is_ok()
        });
        if devices.is_empty() {
            return Err(refusal);
        }
        if let Some(readings) = effect.reading() {
            let readable = readings.can_be_read(site, self.keys.function, self.keys.address);
            require(
                readable,
                if self.keys.function.is_some() { "function" } else { "address" },
                "no such request reads the point",
            )?;
        }
        self.buses.retain(|bus| devices.iter().any(|(own, _)| own == bus));
        self.devices = Some(devices);
        Ok(())
    }

    pub fn is_open(&self, bus: usize, plant_time: Duration) -> bool {
        self.window.contains(&plant_time) && self.buses.binary_search(&bus).is_ok()
    }

    /// The plant time until which `after_power_on` holds for the device.
    pub fn warm_at(&self, device: &Device) -> Option<Duration> {
        Some(device.powered_at()?.saturating_add(self.keys.after_power_on?.0))
    }

    fn includes(&self, bus: usize, place: usize, device: &Device, plant_time: Duration) -> bool {
        self.devices.as_ref().is_none_or(|devices| devices.binary_search(&(bus, place)).is_ok())
            && (self.keys.after_power_on.is_none()
                || self.warm_at(device).is_some_and(|warm| plant_time < warm))
    }

    /// For a fault that needs no request.
    pub fn stands(&self, bus: usize, devices: &[Device], plant_time: Duration) -> bool {
        self.is_open(bus, plant_time)
            && (self.devices.is_none()
                || devices
                    .iter()
                    .enumerate()
                    .any(|(place, device)| self.includes(bus, place, device, plant_time)))
    }

    /// Everything but the kind of reply.
    pub fn matches(&self, asked: &Asked<'_>, devices: &[Device]) -> bool {
        self.is_open(asked.bus, asked.plant_time)
            && asked.place.map_or(self.devices.is_none(), |place| {
                self.includes(asked.bus, place, &devices[place], asked.plant_time)
            })
            && self.keys.function.is_none_or(|function| asked.pdu.first() == Some(&function))
            && self.keys.address.is_none_or(|addresses| {
                Request::decode(asked.pdu).is_ok_and(|request| request.touches(addresses))
            })
    }

    /// `normal` tells the kind of reply, if there is one. It is called only when that matters.
    pub fn matches_reply(&self, normal: impl FnOnce() -> Option<bool>) -> bool {
        self.keys.reply.is_none_or(|kind| normal() == Some(kind == ReplyKind::Normal))
    }

    /// Whether the `nth` match is a hit, given the `hits` so far and a random share.
    pub(super) fn picks(&self, nth: u64, hits: u64, share: f64) -> bool {
        let SelectorKeys { skip, every, chance, times, .. } = self.keys;
        let counted = nth.saturating_sub(skip.unwrap_or(0));
        counted > 0
            && counted.is_multiple_of(every.unwrap_or(1))
            && share < chance.unwrap_or(1.0)
            && hits < times.unwrap_or(u64::MAX)
    }
}
