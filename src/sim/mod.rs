//! The core: buses, the plant clock and the journal, as a state machine with no I/O of its own.

mod addressing;
mod bus;
mod clock;
mod conduct;
mod describe;
mod details;
mod echo;
mod exchange;
mod export;
mod findings;
mod gateway;
mod journal;
mod outbox;
mod port;
mod serial;
mod standing;
mod ticks;
mod timeline;
mod verdicts;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use jiff::civil::DateTime;

pub(crate) use bus::Bus;
pub(crate) use bus::Counts;
pub(crate) use clock::Clock;
pub use describe::Record;
pub use findings::Finding;
use findings::Findings;
use journal::Journal;
pub use port::Port;
use verdicts::Tallies;
pub use verdicts::Verdict;

use crate::blocks::Moment;
use crate::device::{Change, Device, Power};
use crate::fault::Fault;
use crate::profile::Value;
use crate::scenario::{Circuit, Endpoint, Scenario, Step};
use crate::text::{Result, unknown};
use exchange::Context;

/// A running plant with no sockets and no clock of its own: bytes and instants in, timed bytes out.
///
/// # Driving it
///
/// `now` is always *wire time*: real time since the simulation was made. It never goes back. Plant time
/// follows it at the scenario's speed, and jumps with [`advance`](Self::advance).
///
/// 1. Make a [`Port`] with [`connect`](Self::connect) for each connection or serial port.
/// 2. Pass what arrives to [`handle_bytes`](Self::handle_bytes), cut in any way, while
///    [`Port::wants_input`].
/// 3. At [`Port::deadline`], call [`handle_timeout`](Self::handle_timeout).
/// 4. After either, send what [`Port::poll_output`] gives, and hang up once [`Port::is_finished`].
///
/// ```
/// use std::time::Duration;
/// use phantombus::Simulation;
///
/// let mut plant = Simulation::new("[[device]]\nprofile = 'hemf'".parse()?);
/// let mut port = plant.connect("field", &"rtu+tcp://127.0.0.1:0".parse()?, "test", Duration::ZERO)?;
/// let mut reply = Vec::new();
///
/// plant.handle_bytes(&mut port, &[0x01, 0x04, 0x10, 0x20, 0x00, 0x01, 0x34, 0xC0], Duration::ZERO);
/// port.poll_output(Duration::ZERO, &mut reply);
/// assert_eq!(reply, [0x01, 0x04, 0x02, 0x00, 0x05, 0x79, 0x33]);
/// # Ok::<(), phantombus::Error>(())
/// ```
pub struct Simulation {
    pub(crate) seed: u64,
    pub(crate) clock: Clock,
    pub(crate) buses: Vec<Bus>,
    journal: Journal,
    findings: Findings,
    tallies: Tallies,
    /// As it was at the start.
    pub(crate) scenario: Arc<Scenario>,
    steps: Vec<Step>,
    pub(crate) faults: Vec<Fault>,
    last_fault: u32,
    pub(crate) circuit: Circuit,
    next_tick: Option<Duration>,
    /// The addresses of the expressions that have failed.
    failed: std::collections::HashSet<usize>,
    /// The plant time of the next step or window.
    next_event: Duration,
    /// By lower-case name: the bus, and the place on it.
    names: HashMap<String, (usize, usize)>,
}

impl Simulation {
    /// Switches the plant on. A scenario with no `start` begins at 2000-01-01, since the core has no clock.
    pub fn new(scenario: Scenario) -> Self {
        Self::starting(Arc::new(scenario), Duration::ZERO)
    }

    fn starting(scenario: Arc<Scenario>, now: Duration) -> Self {
        let start = scenario.start.unwrap_or(DateTime::constant(2000, 1, 1, 0, 0, 0, 0));
        let buses: Vec<Bus> = scenario.buses.iter().map(|plan| Bus::new(plan.clone())).collect();
        let names = buses.iter().enumerate().flat_map(|(at, bus)| {
            bus.devices
                .iter()
                .enumerate()
                .map(move |(place, device)| (device.name.to_lowercase(), (at, place)))
        });
        let mut plant = Self {
            seed: scenario.seed,
            circuit: scenario.circuit.clone(),
            next_tick: Some(Duration::ZERO),
            failed: Default::default(),
            clock: Clock::new(start, scenario.speed, now),
            names: names.collect(),
            journal: Journal::default(),
            findings: Findings::default(),
            tallies: Tallies::new(&scenario.expectations, buses.len()),
            buses,
            steps: scenario.steps.clone(),
            last_fault: scenario.faults.len() as u32,
            faults: scenario.faults.clone(),
            next_event: Duration::ZERO,
            scenario,
        };
        // Devices come on with the inputs that the loop gives them, so that their filters start settled.
        plant.feed(Duration::ZERO);
        plant
            .buses
            .iter_mut()
            .flat_map(|bus| &mut bus.devices)
            .for_each(|device| device.start(Moment::of(start)));
        plant
    }

    /// Goes back to the scenario's start. Ports stay connected.
    pub fn reset(&mut self, now: Duration) {
        let old = std::mem::replace(self, Self::starting(Arc::clone(&self.scenario), now));
        self.buses.iter_mut().zip(old.buses).for_each(|(bus, old)| bus.present = old.present);
        self.clock.allow(old.clock.lead(), now);
        self.journal = old.journal;
        self.journal.clear();
    }

    /// What masters have done wrong, oldest first.
    pub fn findings(&self) -> &[Finding] {
        &self.findings.list
    }

    pub(crate) fn journal_end(&self) -> u64 {
        self.journal.end()
    }

    /// A way onto `bus` that behaves as `endpoint` does. The journal calls its master `peer`.
    pub fn connect(&mut self, bus: &str, endpoint: &Endpoint, peer: &str, now: Duration) -> Result<Port> {
        Ok(self.port(self.bus_named(bus)?, endpoint, peer, now))
    }

    pub(crate) fn bus_named(&self, name: &str) -> Result<usize> {
        let names = self.buses.iter().map(|bus| &*bus.name);
        names
            .clone()
            .position(|known| known.eq_ignore_ascii_case(name))
            .ok_or_else(|| unknown("bus", name, names))
    }

    pub(crate) fn port(&mut self, bus: usize, endpoint: &Endpoint, peer: &str, now: Duration) -> Port {
        let mut port = Port::new(bus, endpoint, peer, &mut self.context(bus, now));
        self.handle_timeout(&mut port, now);
        port
    }

    fn context(&mut self, bus: usize, now: Duration) -> Context<'_> {
        let plant_time = self.catch_up(now);
        Context {
            bus: &mut self.buses[bus],
            journal: &mut self.journal,
            faults: &mut self.faults,
            findings: &mut self.findings,
            tallies: &mut self.tallies,
            now,
            plant_time,
        }
    }

    /// Takes bytes from the master of `port`.
    pub fn handle_bytes(&mut self, port: &mut Port, bytes: &[u8], now: Duration) {
        if port.bus < self.buses.len() {
            port.handle(bytes, &mut self.context(port.bus, now));
            port.next_change = self.next_change(port.bus, now);
        }
    }

    /// Does what was due at [`Port::deadline`]. Call it too after a change of the faults or the clock.
    pub fn handle_timeout(&mut self, port: &mut Port, now: Duration) {
        self.handle_bytes(port, &[], now);
    }

    /// Moves plant time forward at once.
    pub fn advance(&mut self, by: Duration, now: Duration) -> Result<()> {
        self.clock.advance(by, now)
    }

    /// Sets how many seconds of plant time pass in one of wire time; 0 stops the clock.
    pub fn set_speed(&mut self, speed: f64, now: Duration) -> Result<()> {
        self.clock.set_speed(speed, now)
    }

    /// Sets inputs, settings, options and presets, all or none. With `settle`, filters jump to the new value.
    pub fn set(&mut self, device: &str, values: &[(&str, Value)], settle: bool, now: Duration) -> Result<()> {
        let (plant_time, at) = (self.catch_up(now), self.locate(device)?);
        self.learn(values)?;
        let device = self.device(device, now)?;
        let design = device.design();
        let changes = values.iter().map(|(name, value)| design.change(design.target(name)?, value, None));
        let changes = changes.collect::<Result<Vec<Change>>>()?;
        device.set(&changes, settle, plant_time).map_err(|(_, error)| error)?;
        let fed = device.is_fed();
        self.circuit.fed.extend(fed.then_some(at));
        self.follow_change(plant_time);
        if fed && settle {
            let _ = self.buses[at.0].devices[at.1].set(&[], true, plant_time);
        }
        Ok(())
    }

    /// A reading as a master would decode it, or with `inputs.` in front, an input.
    pub fn value(&mut self, device: &str, name: &str, now: Duration) -> Result<Value> {
        let values = self.device(device, now)?.values();
        Ok(values.read(values.profile().observable(name)?))
    }

    /// Adds a fault with the keys of a `[[fault]]`, such as `kind = "delay", by = "1.5s"`. Returns its id.
    pub fn inject(&mut self, fault: &str, now: Duration) -> Result<u32> {
        let table: Value =
            format!("{{ {} }}", fault.trim().trim_start_matches('{').trim_end_matches('}')).parse()?;
        self.add_fault(table.keys().unwrap_or_default(), now)
    }

    /// Removes a fault. Those of the scenario have the ids from 1, in their order.
    pub fn remove_fault(&mut self, id: u32) {
        self.faults.retain(|fault| fault.id != id);
    }

    /// How often a fault has hit.
    pub fn hits(&self, id: u32) -> Option<u64> {
        self.faults.iter().find(|fault| fault.id == id).map(|fault| fault.hits)
    }

    /// Brings up to date the devices with signals or blocks, since those may be unable to skip ahead later.
    pub(crate) fn run_driven(&mut self, now: Duration) {
        let plant_time = self.catch_up(now);
        let devices = self.buses.iter_mut().flat_map(|bus| &mut bus.devices);
        devices
            .filter(|device| !device.drives().is_empty() || !device.profile().behaviour.is_empty())
            .for_each(|device| device.run_until(plant_time));
    }

    /// Cuts or restores a device's power.
    pub fn power(&mut self, device: &str, power: Power, now: Duration) -> Result<()> {
        let plant_time = self.clock.at(now);
        self.device(device, now).map(|device| device.power(power, plant_time))
    }

    /// The journal from the record numbered `first` on, or from the oldest that it still holds.
    pub fn journal(&self, first: u64) -> impl DoubleEndedIterator<Item = Record<'_>> {
        self.journal.since(first).map(|entry| Record { entry, simulation: self })
    }

    /// Whether a request on the bus of `port` has changed a device since the last call.
    pub(crate) fn take_written(&mut self, port: &Port) -> bool {
        std::mem::take(&mut self.buses[port.bus].written)
    }

    /// Copies of the devices that were changed since the last call, or with `all`, that may have counted on.
    pub(crate) fn unsaved(&mut self, all: bool, now: Duration) -> Vec<Device> {
        let plant_time = self.catch_up(now);
        let copies = self.buses.iter_mut().flat_map(|bus| &mut bus.devices).filter_map(|device| {
            let due = std::mem::take(&mut device.unsaved)
                || device.cannot_save
                || (all && (device.profile().model.is_some() || !device.profile().behaviour.is_empty()));
            due.then(|| {
                device.run_until(plant_time);
                device.clone()
            })
        });
        copies.collect()
    }

    pub(crate) fn cannot_save(&self) -> bool {
        self.buses.iter().flat_map(|bus| &bus.devices).next().is_some_and(|device| device.cannot_save)
    }

    pub(crate) fn set_cannot_save(&mut self, cannot_save: bool) {
        self.buses
            .iter_mut()
            .flat_map(|bus| &mut bus.devices)
            .for_each(|device| device.cannot_save = cannot_save);
    }

    /// A device by name, brought up to date.
    pub(crate) fn device(&mut self, name: &str, now: Duration) -> Result<&mut Device> {
        let (bus, place) = self.locate(name)?;
        let plant_time = self.catch_up(now);
        let device = self.buses[bus].device_mut(place);
        device.run_until(plant_time);
        Ok(device)
    }

    pub(crate) fn locate(&self, name: &str) -> Result<(usize, usize)> {
        let known = self.buses.iter().flat_map(|bus| &bus.devices).map(|device| &*device.name);
        self.names.get(&name.to_lowercase()).copied().ok_or_else(|| unknown("device", name, known))
    }
}
