//! A device's memory: the bytes of every point, input and option.

use std::sync::Arc;
use std::time::Duration;

use crate::blocks::Moment;
use crate::profile::{Kind, Point, PointId, Profile, Reading, Role, Target, Value};

/// Of a longer row, listings show only the elements that are not zero.
const MAX_LISTED: u32 = 256;
const PAGE: [u8; 4096] = [0; 4096];

pub(crate) struct Values {
    profile: Arc<Profile>,
    bytes: Vec<u8>,
    /// The plant's date and time.
    pub now: Moment,
    /// False while a scenario is being loaded, when `now` means nothing yet.
    pub is_dated: bool,
    /// The points that scripts have assigned, until their model has taken note.
    pub assigned: Vec<PointId>,
}

impl Clone for Values {
    /// As in a new device, the pages of a large blank map stay untouched.
    fn clone(&self) -> Self {
        let mut bytes = vec![0; self.bytes.len()];
        let pages = bytes.chunks_mut(PAGE.len()).zip(self.bytes.chunks(PAGE.len()));
        pages.filter(|(_, page)| **page != PAGE).for_each(|(copy, page)| copy.copy_from_slice(page));
        Self { profile: Arc::clone(&self.profile), bytes, assigned: self.assigned.clone(), ..*self }
    }
}

impl Values {
    pub(super) fn new(profile: &Arc<Profile>, ordinal: u32) -> Self {
        // Only what is not zero is written, so the pages of a large blank map stay untouched.
        let mut values = Self {
            profile: Arc::clone(profile),
            bytes: vec![0; profile.memory],
            now: Moment::default(),
            is_dated: false,
            assigned: Vec::new(),
        };
        for (id, point) in profile.iter().filter(|(_, point)| point.same_as.is_none()) {
            values.bytes[point.offset..][..point.default.len()].copy_from_slice(&point.default);
            if point.serial {
                values.set(id, values.get(id) + f64::from(ordinal));
            }
        }
        values
    }

    pub fn profile(&self) -> &Profile {
        &self.profile
    }

    pub fn cycle(&self) -> Duration {
        self.profile.cycle
    }

    /// The plant's date and time when that many cycles have passed.
    pub fn after_cycles(&self, cycles: u64) -> Moment {
        let cycle = Moment(0).after(self.cycle()).0;
        Moment(self.now.0 + cycle * cycles as i64)
    }

    pub fn bytes(&self, id: PointId, index: u32) -> &[u8] {
        &self.bytes[self.profile[id].slot(index)]
    }

    /// See [`Profile::copy_runs`].
    pub(super) fn copy_runs(
        &self,
        span: crate::wire::Span,
        order: crate::profile::Order,
        data: &mut [u8],
    ) -> bool {
        self.profile.copy_runs(span, order, &self.bytes, data)
    }

    /// Whether the point exists with the options as they are.
    pub fn has(&self, id: PointId) -> bool {
        self.profile[id].needs.iter().all(|(option, need)| need.is_met_by(self.get(*option)))
    }

    pub fn all_bytes(&self, id: PointId) -> &[u8] {
        &self.bytes[self.profile[id].slots()]
    }

    /// Stores as many of `bytes` as all the point's elements have room for.
    pub fn fill(&mut self, id: PointId, bytes: impl IntoIterator<Item = u8>) {
        self.bytes[self.profile[id].slots()].iter_mut().zip(bytes).for_each(|(byte, value)| *byte = value);
    }

    /// Stores whole elements from `index` on.
    pub(super) fn store(&mut self, id: PointId, index: u32, bytes: &[u8]) {
        self.bytes[self.profile[id].slot(index).start..][..bytes.len()].copy_from_slice(bytes);
    }

    /// In engineering units; for a named choice, its code.
    pub fn get(&self, id: PointId) -> f64 {
        self.profile[id].number(self.bytes(id, 0))
    }

    /// Every element, as [`Self::get`].
    pub fn each(&self, id: PointId) -> impl Iterator<Item = f64> {
        (0..self.profile[id].count).map(move |index| self.profile[id].number(self.bytes(id, index)))
    }

    /// The number in the register, before scale and choices.
    pub fn raw(&self, id: PointId) -> i64 {
        self.profile[id].kind.read(self.bytes(id, 0)) as i64
    }

    pub fn is_on(&self, id: PointId) -> bool {
        let point = &self.profile[id];
        if let [high, low] = self.bytes[point.offset..][..point.size()] {
            high | low != 0
        } else {
            self.raw(id) != 0
        }
    }

    /// Stores the nearest value that the point can hold.
    pub fn set(&mut self, id: PointId, value: impl Into<f64>) {
        let point = &self.profile[id];
        point.write_number(value.into(), &mut self.bytes[point.slot(0)]);
    }

    /// Stores a signal's value, within the point's limits.
    pub(super) fn drive(&mut self, id: PointId, index: u32, value: f64) {
        let point = &self.profile[id];
        let value = value.max(point.min.unwrap_or(value)).min(point.max.unwrap_or(value));
        let value = if point.kind == Kind::Bool { f64::from(value >= 0.5) } else { value };
        point.write_number(value, &mut self.bytes[point.slot(index)]);
    }

    /// Stores a number as it is, wrapping round if it does not fit.
    pub fn set_raw(&mut self, id: PointId, raw: i64) {
        let point = &self.profile[id];
        point.write_raw(raw, &mut self.bytes[point.slot(0)]);
    }

    /// The values of those of `presets` that are among the changed `ids`.
    pub fn among<const N: usize>(&self, ids: &[PointId], presets: [PointId; N]) -> [Option<f64>; N] {
        presets.map(|preset| ids.contains(&preset).then(|| self.get(preset)))
    }

    pub fn restore_default(&mut self, id: PointId) {
        let point = &self.profile[id];
        let bytes = &mut self.bytes[point.slots()];
        bytes.fill(0);
        bytes[..point.default.len()].copy_from_slice(&point.default);
    }

    pub(super) fn forget_volatile(&mut self) {
        let profile = Arc::clone(&self.profile);
        profile
            .iter()
            .filter(|(_, point)| point.volatile && point.same_as.is_none())
            .for_each(|(id, _)| self.restore_default(id));
    }

    pub fn value(&self, id: PointId, index: u32) -> Value {
        self.profile[id].decode(self.bytes(id, index))
    }

    /// Its own, or the one that a setting chooses at present.
    pub fn unit(&self, point: &Point) -> String {
        point.unit_from.map_or_else(|| point.unit.clone(), |id| self.value(id, 0).to_string())
    }

    pub fn read(&self, reading: Reading<'_>) -> Value {
        match reading {
            Reading::Sum(sum) => sum.add_up(|id| self.value(id, 0)),
            Reading::Point(Target { id, index: None }) if self.profile[id].count > 1 => {
                Value::List((0..self.profile[id].count).map(|index| self.value(id, index)).collect())
            }
            Reading::Point(Target { id, index }) => self.value(id, index.unwrap_or(0)),
        }
    }

    /// The names and values of the points whose role is `wanted`.
    pub fn list(&self, wanted: impl Fn(Role) -> bool) -> Vec<(String, Value)> {
        let mut list = Vec::new();
        for (id, point) in self.profile.iter().filter(|(id, point)| wanted(point.role) && self.has(*id)) {
            let shown =
                |&index: &u32| point.count <= MAX_LISTED || self.bytes(id, index).iter().any(|&b| b != 0);
            list.extend(
                (0..point.count).filter(shown).map(|index| (point.name_of(index), self.value(id, index))),
            );
        }
        list
    }
}
