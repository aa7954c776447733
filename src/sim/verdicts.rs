//! Expectations, counted as requests come so that the journal's limit does not matter, and their verdicts.

use std::fmt;
use std::time::Duration;

use serde::Serialize;

use super::journal::{Entry, Journal, Outcome};
use super::{Record, Simulation};
use crate::fault::ReplyKind;
use crate::scenario::{About, Expectation};
use crate::text::Printable;
use crate::wire::{BROADCAST, Exception, Request};

/// How an `[[expect]]` stands.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Verdict {
    /// What is expected.
    pub name: String,
    /// The name of its bus, if it is about one.
    pub bus: Option<String>,
    /// Whether it holds at present.
    pub passed: bool,
    /// What was seen.
    pub seen: String,
    /// If it does not hold, lines of the log from around the failure.
    pub traffic: Vec<String>,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}  {}: {}", if self.passed { "ok  " } else { "FAIL" }, Printable(&self.name), self.seen)?;
        self.traffic.iter().try_for_each(|line| write!(f, "\n        {line}"))
    }
}

#[derive(Default)]
struct Tally {
    count: u64,
    last: Option<Duration>,
    longest_gap: Duration,
    /// From when it first failed.
    evidence: Vec<Entry>,
}

pub(super) struct Tallies {
    all: Vec<(Expectation, Tally)>,
    /// By bus, those that count its requests.
    counting: Vec<Vec<usize>>,
}

impl Tallies {
    pub fn new(expectations: &[Expectation], buses: usize) -> Self {
        let mut counting = vec![Vec::new(); buses];
        for (at, expectation) in
            expectations.iter().enumerate().filter(|(_, one)| matches!(one.about, About::Requests { .. }))
        {
            counting[expectation.bus.map_or(0..buses, |bus| bus..bus + 1)]
                .iter_mut()
                .for_each(|list| list.push(at));
        }
        Self {
            all: expectations.iter().map(|expectation| (expectation.clone(), Tally::default())).collect(),
            counting,
        }
    }

    /// Counts the journal's latest entry, which is a request.
    #[inline]
    pub fn count(&mut self, journal: &Journal) {
        if !self.all.is_empty()
            && let Some(entry) = journal.since(0).next_back()
        {
            self.count_entry(entry, journal);
        }
    }

    fn count_entry(&mut self, entry: &Entry, journal: &Journal) {
        for &at in &self.counting[entry.bus] {
            let (Expectation { place, about, .. }, tally) = &mut self.all[at];
            let About::Requests { function, address, quantity, reply, count, max_gap } = about else {
                continue;
            };
            let request = Request::decode(&entry.request);
            let reached = matches!(entry.outcome, Outcome::Served(_))
                && (entry.unit == BROADCAST || entry.device.map(|(place, _)| place) == *place);
            let matches = (place.is_none() || reached)
                && function.is_none_or(|function| entry.request[0] == function)
                && address.is_none_or(|addresses| request.is_ok_and(|request| request.touches(addresses)))
                && quantity.is_none_or(|quantity| {
                    request.is_ok_and(|request| {
                        request.spans().iter().flatten().any(|span| span.count == quantity)
                    })
                })
                && reply.is_none_or(|kind| {
                    entry.reply.first().is_some_and(|&function| {
                        Exception::is_flagged(function) == (kind == ReplyKind::Exception)
                    })
                });
            if matches {
                tally.count += 1;
                tally.longest_gap =
                    tally.longest_gap.max(entry.now - tally.last.replace(entry.now).unwrap_or(entry.now));
                if tally.evidence.is_empty()
                    && (tally.count > *count.end() || max_gap.is_some_and(|gap| tally.longest_gap > gap))
                {
                    tally.evidence = journal.evidence(Some(entry.bus));
                }
            }
        }
    }
}

impl Simulation {
    /// How each expectation would stand if the run ended now.
    pub fn verdicts(&mut self, now: Duration) -> Vec<Verdict> {
        (0..self.tallies.all.len()).map(|at| self.verdict(at, now)).collect()
    }

    fn verdict(&mut self, at: usize, now: Duration) -> Verdict {
        let Expectation { name, bus, place, about } = self.tallies.all[at].0.clone();
        let device = bus.zip(place).map(|(bus, place)| self.buses[bus].devices[place].name.clone());
        let mut evidence = self.tallies.all[at].1.evidence.clone();
        let (passed, seen) = match about {
            About::Requests { count, max_gap, .. } => {
                let tally = &self.tallies.all[at].1;
                let longest = tally.longest_gap.max(now.saturating_sub(tally.last.unwrap_or(now)));
                let gaps = max_gap.map(|_| format!(", up to {longest:.1?} apart")).unwrap_or_default();
                (
                    count.contains(&tally.count) && max_gap.is_none_or(|gap| longest <= gap),
                    format!("saw {}{gaps}", tally.count),
                )
            }
            About::Value { name, text, range } => {
                match match &device {
                    Some(device) => self.value(device, &name, now),
                    None => self.variable(&name, now).map(Into::into),
                } {
                    Ok(value) => (
                        text.map_or(value.as_f64().is_some_and(|number| range.contains(&number)), |text| {
                            text == value
                        }),
                        format!("it is {value}"),
                    ),
                    Err(error) => (false, error.to_string()),
                }
            }
            About::Findings(most) => {
                let all = self.findings.list.iter().zip(&self.findings.evidence);
                let own: Vec<_> = all
                    .filter(|(finding, (on, _))| {
                        bus.is_none_or(|bus| bus == *on) && (device.is_none() || finding.device == device)
                    })
                    .collect();
                evidence = own
                    .iter()
                    .take(3)
                    .flat_map(|(_, (_, entries))| entries.iter().rev().take(3).rev().cloned())
                    .collect();
                evidence.sort_by_key(|entry| entry.sequence);
                evidence.dedup_by_key(|entry| entry.sequence);
                (own.len() as u64 <= most, format!("saw {}", own.len()))
            }
        };
        if evidence.is_empty() && !passed {
            evidence = self.journal.evidence(bus);
        }
        let traffic = evidence
            .iter()
            .filter(|_| !passed)
            .map(|entry| Record { entry, simulation: self }.to_string())
            .collect();
        Verdict { name, bus: bus.map(|bus| self.buses[bus].name.clone()), passed, seen, traffic }
    }
}
