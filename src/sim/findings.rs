//! What masters have done wrong: each mistake once, with a count.

use std::collections::HashMap;
use std::fmt;

use serde::Serialize;

use super::bus::Bus;
use super::journal::{Entry, Journal};
use crate::text::{Printable, keywords};

/// Beyond this many, new ones are counted together by kind and bus.
const MAX_FINDINGS: usize = 1000;

keywords! {
    pub(super) enum Mistake as "finding" {
        HalfValue = "half_value",
        OffByOne = "off_by_one",
        RegisterNumber = "register_number",
        WrongFunction = "wrong_function",
        IgnoredWrite = "ignored_write",
        RewrittenSetting = "rewritten_setting",
        WrongLine = "wrong_line",
        AbsentUnit = "absent_unit",
        TalksOver = "talks_over_reply",
        TooSoon = "too_soon_after_broadcast",
        Reconnects = "connection_per_poll",
    }
}

impl Mistake {
    pub fn bit(self) -> u16 {
        1 << self as u16
    }
}

/// Something that a master did wrong, and would get wrong on site too.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// A fixed name, such as `off_by_one`.
    pub kind: &'static str,
    /// The name of the bus.
    pub bus: String,
    /// The name of the device, if it is about one.
    pub device: Option<String>,
    /// What happened.
    pub message: String,
    /// The likely cure.
    pub cure: String,
    /// How often it happened.
    pub count: u64,
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { message, cure, .. } = self;
        write!(
            f,
            "{}: {}. {}.",
            self.device.as_ref().unwrap_or(&self.bus),
            Printable(message),
            Printable(cure)
        )
    }
}

/// The kind, the bus, the unit if it matters, and what else tells two findings apart.
type Key = (u16, usize, Option<u8>, u32);

#[derive(Default)]
pub(super) struct Findings {
    pub list: Vec<Finding>,
    /// For each: its bus, and the traffic that led up to its first time.
    pub evidence: Vec<(usize, Vec<Entry>)>,
    index: HashMap<Key, usize>,
}

impl Findings {
    /// Counts a mistake, and returns its bit. With a `detail` it is about the entry's unit; without, about
    /// the bus. `words` gives the message and the cure.
    pub fn raise(
        &mut self,
        mistake: Mistake,
        bus: &Bus,
        entry: &Entry,
        detail: Option<u32>,
        words: impl FnOnce() -> [String; 2],
    ) -> u16 {
        let mut key = (mistake.bit(), entry.bus, detail.map(|_| entry.unit), detail.unwrap_or(0));
        if self.list.len() >= MAX_FINDINGS && !self.index.contains_key(&key) {
            (key.2, key.3) = (None, 0);
        }
        let at = *self.index.entry(key).or_insert_with(|| {
            let [message, cure] = words();
            let device =
                entry.device.filter(|_| key.2.is_some()).map(|(place, _)| bus.devices[place].name.clone());
            self.list.push(Finding {
                kind: mistake.word(),
                bus: bus.name.clone(),
                device,
                message,
                cure,
                count: 0,
            });
            self.evidence.push((entry.bus, Vec::new()));
            self.list.len() - 1
        });
        self.list[at].count += 1;
        mistake.bit()
    }

    /// For the findings from the `first` on, once the journal has their exchange.
    pub fn keep_evidence(&mut self, first: usize, journal: &Journal) {
        self.evidence[first..].iter_mut().for_each(|(bus, entries)| *entries = journal.evidence(Some(*bus)));
    }
}
