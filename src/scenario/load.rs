//! Checks a scenario file: its clock and buses here, its devices in [`super::devices`].

use crate::text::Spanned;
use jiff::civil::DateTime;

use super::file::{BusFile, ScenarioFile};
use super::{Absent, BusPlan, Endpoint, Overrides, Scenario, Scheme, Timing, devices, steps};
use crate::fault::Site;
use crate::text::{Error, Result, Source, check_name};

const DEFAULT_ENDPOINT: &str = "tcp://127.0.0.1:5020";
const MAX_SPEED: f64 = 1e6;
const MAX_BUSES: usize = 1000;

pub(crate) fn check_speed(speed: f64) -> Result<f64> {
    if (0.0..=MAX_SPEED).contains(&speed) {
        return Ok(speed);
    }
    Err(Error::new(format!("the clock cannot run at speed {speed}"))
        .help(format!("use 0 (stopped) to {MAX_SPEED}")))
}

pub(super) fn load(source: &Source, overrides: &Overrides) -> Result<Scenario> {
    let mut file: ScenarioFile = source.parse()?;
    if file.bus.is_empty() {
        file.bus.push(Spanned::new(0..0, BusFile::default()));
    }
    let speed = match &file.clock.speed {
        Some(speed) => check_speed(*speed.get_ref()).map_err(|error| source.blame(speed, error))?,
        None => 1.0,
    };
    let start =
        file.clock.start.as_ref().map(|start| date(start.get_ref()).map_err(|e| source.blame(start, e)));
    let mut buses = Vec::new();
    for (at, bus) in file.bus.iter().enumerate() {
        let count = overrides.class.filter(|_| at == 0).or(bus
            .get_ref()
            .count
            .as_ref()
            .map(|count| *count.get_ref()));
        if count == Some(0) {
            return Err(source.blame(bus, Error::new("`count` cannot be 0")));
        }
        for copy in 1..=count.unwrap_or(1) {
            buses.push(load_bus(source, bus, (at, count.map(|_| copy)), &buses, overrides)?);
        }
    }
    let seed = overrides.seed.unwrap_or(file.seed);
    devices::add(source, &file, overrides, seed, &mut buses)?;
    let site: Vec<Site<'_>> = buses
        .iter()
        .map(|bus| Site { name: &bus.name, listen: &bus.listen, devices: &bus.devices })
        .collect();
    let circuit = super::Circuit::load(source, &file, &site, seed)?;
    let (steps, faults) =
        (steps::steps(source, &file, &site, &circuit)?, steps::faults(source, &file, &site, seed)?);
    Ok(Scenario {
        expectations: super::expect::load(source, &file.expect, &site, &circuit)?,
        circuit,
        description: file.description,
        sheet: file.sheet,
        source: source.clone(),
        seed,
        steps,
        faults,
        start: start.transpose()?,
        speed: overrides.speed.map_or(Ok(speed), check_speed)?,
        state: None,
        buses,
    })
}

/// Instruments know no time zones, so an offset is dropped and the wall time kept.
fn date(value: &toml::Value) -> Result<DateTime> {
    let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    let date = text.trim().trim_end_matches(['Z', 'z']).parse::<DateTime>().ok();
    date.filter(|date| (1970..3000).contains(&date.year())).ok_or_else(|| {
        Error::new(format!("`{text}` is not a date from 1970 to 2999"))
            .help("write it as 2024-05-01T08:00:00")
    })
}

fn load_bus(
    source: &Source,
    bus: &Spanned<BusFile>,
    (at, copy): (usize, Option<u16>),
    earlier: &[BusPlan],
    overrides: &Overrides,
) -> Result<BusPlan> {
    let file = bus.get_ref();
    if earlier.len() == MAX_BUSES {
        return Err(source.blame(bus, Error::new(format!("a scenario can have {MAX_BUSES} buses at most"))));
    }
    let stem: String = match (&file.name, at) {
        (Some(name), _) => name.to_string(),
        (None, 0) => "field".into(),
        (None, before) => format!("bus_{}", before + 1),
    };
    let name = copy.map_or(stem.clone(), |copy| format!("{stem}_{copy}"));
    let name_span = file.name.as_ref().map_or(bus.span(), Spanned::span);
    check_name(&name).map_err(|error| source.locate(name_span.clone(), error))?;
    if earlier.iter().any(|other| other.name.eq_ignore_ascii_case(&name)) {
        return Err(
            source.locate(name_span, Error::new(format!("two buses are named `{name}`")).help("rename one"))
        );
    }

    let overridden = at == 0 && !overrides.listen.is_empty();
    let listen = match &file.listen {
        _ if overridden => overrides.listen.clone(),
        Some(listen) => listen
            .get_ref()
            .0
            .iter()
            .map(|endpoint| endpoint.with_files_at(|path| source.path_to(&path.to_string_lossy())))
            .collect(),
        None if at == 0 => vec![DEFAULT_ENDPOINT.parse()?],
        None => {
            let error = Error::new(format!("the bus `{name}` has no endpoint"));
            return Err(source.blame(bus, error.help("add listen = [\"tcp://127.0.0.1:5021\"]")));
        }
    };
    let named = overridden || (file.listen.is_some() && !source.is_built_in);
    let listen = listen.iter().map(|endpoint| match copy {
        _ if overrides.free_ports && !named && endpoint.scheme.is_network() => Ok(endpoint.at("127.0.0.1:0")),
        Some(copy) => endpoint.numbered(copy),
        None => Ok(endpoint.clone()),
    });
    let listen = listen.collect::<Result<_>>().and_then(|listen| check_endpoints(listen, earlier));
    Ok(BusPlan {
        name,
        listen: listen.map_err(|error| match &file.listen {
            Some(listen) if !overridden => source.blame(listen, error),
            _ => error,
        })?,
        written: (at, stem, copy),
        line: overrides.line.or(file.line.as_ref().map(|line| *line.get_ref())),
        framing: file.framing.as_ref().map(|framing| *framing.get_ref()),
        timing: file.timing.unwrap_or(Timing::Instant),
        unit_zero: file.unit_zero,
        absent: file.absent.unwrap_or(Absent::Exception),
        devices: Vec::new(),
    })
}

fn check_endpoints(endpoints: Vec<Endpoint>, earlier: &[BusPlan]) -> Result<Vec<Endpoint>> {
    for (index, endpoint) in endpoints.iter().enumerate().filter(|(_, endpoint)| !endpoint.is_fresh()) {
        let mut before = earlier.iter().flat_map(|bus| &bus.listen).chain(&endpoints[..index]);
        if before.any(|other| {
            other.address == endpoint.address
                && (other.scheme == Scheme::Udp) == (endpoint.scheme == Scheme::Udp)
        }) {
            return Err(
                Error::new(format!("two endpoints use {}", endpoint.address)).help("give each its own")
            );
        }
    }
    Ok(endpoints)
}
