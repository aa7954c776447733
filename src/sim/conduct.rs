//! Watches how masters behave. Whatever could be a reaction to a fault is excused.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Weak};
use std::time::Duration;

use super::addressing;
use super::bus::Bus;
use super::exchange::{Context, Envelope};
use super::findings::{Findings, Mistake};
use super::journal::{Deaf, Entry, Outcome};
use crate::device::{Cause, Filled, Served};
use crate::profile::{Access, PointId};
use crate::wire::{BROADCAST, Flaw, Request, Table, Write, function};

/// So many times in a row make a habit.
const HABIT: u32 = 5;
/// On a real port, a slave that is not simulated has this many chances to answer.
const CHANCES: u32 = 3;

/// What a bus remembers of its masters.
#[derive(Default)]
pub(super) struct Habits {
    /// By place and point: the registers last written, and how often in a row.
    rewrites: HashMap<(usize, PointId), (Vec<u8>, u32)>,
    /// The first request of the latest connection, whether that is still open, and how many in a row have
    /// asked that only once.
    visit: (Vec<u8>, Weak<()>, u32),
    unanswered: HashMap<u8, u32>,
    /// A fault hit a write to these units, so their master cannot know whether they have moved.
    unsure: HashSet<u8>,
}

impl Habits {
    pub fn excuse(&mut self) {
        self.rewrites.clear();
        self.visit.2 = 0;
    }

    pub fn overhear(&mut self, entry: &Entry) {
        if entry.outcome == Outcome::OtherSlave {
            self.unanswered.remove(&entry.unit);
        }
    }
}

/// What a port remembers of its master.
#[derive(Debug)]
pub(super) struct Manners {
    /// A connection's first request with its unit, until it asks that again.
    first: Option<Vec<u8>>,
    alive: Arc<()>,
    /// A fault has hit since its line was last quiet.
    excused: bool,
    /// The wire time until which the devices are busy with its broadcast.
    hush: Duration,
}

impl Manners {
    pub fn new(connected: bool) -> Self {
        Self { first: connected.then(Vec::new), alive: Arc::new(()), excused: false, hush: Duration::ZERO }
    }

    pub fn excuse(&mut self) {
        self.excused = true;
    }

    /// Returns a bit for each mistake in the exchange. `interrupts` is whether a reply was still to leave.
    pub fn judge(&mut self, context: &mut Context<'_>, entry: &Entry, pdu: &[u8], interrupts: bool) -> u16 {
        let (bus, findings) = (&mut *context.bus, &mut *context.findings);
        let envelope = entry.passage.as_ref().map(|passage| passage.envelope);
        let mut mistakes = self.judge_connection(bus, findings, entry, pdu);
        if let Some(Envelope::Serial { .. }) = envelope {
            mistakes |= self.judge_pace(bus, findings, entry, interrupts);
        }
        if !entry.faults.is_empty() && function::WRITES.contains(&pdu[0]) {
            bus.habits.unsure.insert(entry.unit);
        }
        mistakes
            | match entry.outcome {
                Outcome::Served(served) => judge_request(bus, findings, entry, pdu, served),
                _ if entry.unit == BROADCAST || bus.habits.unsure.contains(&entry.unit) => 0,
                Outcome::Unheard(deaf @ (Deaf::Baud { .. } | Deaf::Line { .. } | Deaf::Framing(_))) => {
                    let cure = "Give the master the device's baud rate, parity and framing";
                    findings
                        .raise(Mistake::WrongLine, bus, entry, Some(0), || [deaf.to_string(), cure.into()])
                }
                Outcome::Absent => judge_absent(
                    bus,
                    findings,
                    entry,
                    matches!(envelope, Some(Envelope::Serial { is_virtual: false, .. })),
                ),
                _ => 0,
            }
    }

    fn judge_pace(&mut self, bus: &Bus, findings: &mut Findings, entry: &Entry, interrupts: bool) -> u16 {
        let mut mistakes = 0;
        if interrupts && !self.excused {
            let words = [
                "a request came while the last reply was still on its way",
                "Wait for each reply, and lengthen the time-out",
            ];
            mistakes |= findings.raise(Mistake::TalksOver, bus, entry, None, || words.map(String::from));
        }
        self.excused = !entry.faults.is_empty() || (self.excused && interrupts);
        if entry.now < self.hush {
            let words = [
                "a request followed a broadcast at once",
                "Wait 100 to 200 ms after a broadcast, while the devices carry it out",
            ];
            mistakes |= findings.raise(Mistake::TooSoon, bus, entry, None, || words.map(String::from));
        }
        self.hush = Duration::ZERO;
        if entry.unit == BROADCAST && bus.reply.is_empty() {
            let waits = bus.devices.iter().map(|device| device.profile().protocol.broadcast_wait);
            self.hush = entry.now + waits.fold(bus.line().frame_gap(), Duration::max);
        }
        mistakes
    }

    fn judge_connection(&mut self, bus: &mut Bus, findings: &mut Findings, entry: &Entry, pdu: &[u8]) -> u16 {
        let Some(first) = &mut self.first else { return 0 };
        let (asked, open, run) = &mut bus.habits.visit;
        // A master that gets no answer has reason to connect again.
        if first.split_first() == Some((&entry.unit, pdu))
            || !matches!(entry.outcome, Outcome::Served(Served::Done { .. }))
        {
            (self.first, *run) = (None, 0);
            return 0;
        }
        if !first.is_empty() {
            return 0;
        }
        *first = [&[entry.unit], pdu].concat();
        let follows = open.strong_count() == 0;
        *run = if asked == first { *run + u32::from(follows) } else { 1 };
        (*asked, *open) = (first.clone(), Arc::downgrade(&self.alive));
        if *run < HABIT || !follows {
            return 0;
        }
        let words = [
            "a master opens a new connection for every poll",
            "Keep one open: gateways have few sockets, and some ignore a new one for a while",
        ];
        findings.raise(Mistake::Reconnects, bus, entry, None, || words.map(String::from))
    }
}

fn judge_absent(bus: &mut Bus, findings: &mut Findings, entry: &Entry, real_port: bool) -> u16 {
    let polls = bus.habits.unanswered.entry(entry.unit).or_insert(0);
    *polls = polls.saturating_add(1);
    if real_port && *polls <= CHANCES {
        return 0;
    }
    findings.raise(Mistake::AbsentUnit, bus, entry, Some(0), || {
        let units: Vec<String> =
            bus.devices.iter().take(12).map(|device| device.station().unit.to_string()).collect();
        let more = if bus.devices.len() > units.len() { " and more" } else { "" };
        [
            format!("unit {} is polled, and nobody has it", entry.unit),
            format!("Check the unit: this bus has {}{more}", units.join(", ")),
        ]
    })
}

fn judge_request(bus: &mut Bus, findings: &mut Findings, entry: &Entry, pdu: &[u8], served: Served) -> u16 {
    let (Some((place, coding)), Ok(request)) = (entry.device, Request::decode(pdu)) else { return 0 };
    let cause = match served {
        Served::Done { ignored } => ignored,
        Served::Refused(refusal) => Some(refusal.cause),
        Served::Silent(_) => return 0,
    };
    let refused = matches!(cause, Some(Cause::Unmapped(_) | Cause::Split(_) | Cause::Flaw(Flaw::Function)));
    let (profile, mut mistakes) = (bus.devices[place].profile(), 0);
    for span in
        request.spans().into_iter().flatten().filter_map(|span| coding.for_function(pdu[0]).addressed(span))
    {
        // A broadcast cannot suit every device.
        if let Some(guess) =
            addressing::guess(profile, pdu[0], span, refused).filter(|_| entry.unit != BROADCAST)
        {
            let detail = u32::from(pdu[0]) << 16 | u32::from(span.start);
            mistakes |= findings
                .raise(guess.mistake(), bus, entry, Some(detail), || guess.words(profile, pdu[0], span));
        }
    }
    match (served, request) {
        (Served::Done { ignored: Some(cause) }, _) if mistakes == 0 && entry.unit != BROADCAST => findings
            .raise(Mistake::IgnoredWrite, bus, entry, Some(crate::wire::word(pdu, 1).into()), || {
                let cure = "Remove that cause, and read a setting back after writing it";
                [format!("a write was acknowledged and ignored: {}", cause.describe(profile)), cure.into()]
            }),
        (Served::Done { ignored: None }, Request::Write(write) | Request::ReadWrite { write, .. })
            if entry.faults.is_empty() =>
        {
            let span = coding.for_function(pdu[0]).addressed(write.span).unwrap_or(write.span);
            mistakes | judge_rewrite(bus, findings, entry, place, Write { span, ..write })
        }
        _ => mistakes,
    }
}

fn judge_rewrite(
    bus: &mut Bus,
    findings: &mut Findings,
    entry: &Entry,
    place: usize,
    write: Write<'_>,
) -> u16 {
    let design = Arc::clone(bus.devices[place].design());
    let (each, mut mistakes) = (write.data.len() / usize::from(write.span.count), 0);
    // A long row of registers is plain memory, not a setting.
    let settings = design.profile.elements(write.span).filter(|element| {
        let point = element.point;
        write.span.table == Table::Holding
            && point.access == Access::ReadWrite
            && !point.volatile
            && point.count == 1
            && design.filled(element.id) == Filled::Never
    });
    for element in settings {
        let written = &write.data[each * element.at..][..each * element.part.len() / 2];
        let (last, run) = bus.habits.rewrites.entry((place, element.id)).or_default();
        *run = if last == written { run.saturating_add(1) } else { 1 };
        written.clone_into(last);
        if *run >= HABIT && mistakes == 0 {
            mistakes = findings.raise(
                Mistake::RewrittenSetting,
                bus,
                entry,
                Some(element.id.index() as u32),
                || {
                    let cure = "Write it only when it changes: each write wears out the device's memory";
                    [
                        format!(
                            "the non-volatile {} is written again and again with the same value",
                            element.point.name
                        ),
                        cure.into(),
                    ]
                },
            );
        }
    }
    mistakes
}
