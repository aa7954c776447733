//! The calendar with its packed dates and times, the temperature log and the start log.

use jiff::civil::{Date, DateTime};
use serde::{Deserialize, Serialize};

use super::Ultra;
use crate::blocks::{Field, Moment};
use crate::device::{Binder, Values, points};
use crate::profile::PointId;
use crate::text::Result;

const STARTS: usize = 10;
const DAY: i64 = 86_400_000;

points! {
    pub(super) struct Temperatures {
        reading: min_temperature, min_temperature_date, min_temperature_time, max_temperature, max_temperature_date,
            max_temperature_time, current_temperature;
    }
}

points! {
    struct Start {
        reading: date, time;
    }
}

points! {
    struct Clock {
        running: date, time;
        reading: date_now, time_now, starts;
    }
}

pub(super) struct Points(Clock, Vec<Start>);

impl Points {
    pub fn bind(binder: &mut Binder<'_>) -> Result<Self> {
        Ok(Self(Clock::bind(binder)?, binder.numbered("start", 0..=STARTS - 1, Start::bind)?))
    }
}

/// A packed date and time.
type Stamp = [u16; 2];

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Memory {
    starts: u16,
    /// The newest first.
    start_log: [Stamp; STARTS],
    /// For each point, the lowest and the highest temperature.
    extremes: [[Option<(f64, Stamp)>; 2]; 2],
    /// The day that the daily totalisers are counting, in days since 1970.
    day: Option<i64>,
}

/// From 2066 the date no longer fits, and wraps.
fn stamp(date: DateTime) -> Stamp {
    let [year, month, day, hour, minute, _] = Field::ALL.map(|field| field.of(date) as u32);
    [(year % 100 * 1000 + month * 50 + day) as u16, (hour * 100 + minute) as u16]
}

fn unpack_date(packed: i64) -> Option<Date> {
    Date::new(2000 + (packed / 1000) as i16, (packed % 1000 / 50) as i8, (packed % 1000 % 50) as i8).ok()
}

impl Ultra {
    fn stamp(&self, values: &Values) -> Stamp {
        stamp(self.memory.calendar.date(values.now))
    }

    fn today(&self, values: &Values) -> i64 {
        self.memory.calendar.moment(values.now).0.div_euclid(DAY)
    }

    pub(super) fn bad_date_or_time(&self, id: PointId, number: f64) -> Option<&'static str> {
        let (clock, packed) = (&self.points.logs.0, number as i64);
        if id == clock.date {
            return unpack_date(packed).is_none().then_some("is year × 1000 + month × 50 + day");
        }
        (id == clock.time && (packed / 100 > 23 || packed % 100 > 59)).then_some("is hhmm")
    }

    /// Setting the clock is no midnight.
    pub(super) fn follow_clock(&mut self, values: &Values, ids: &[PointId]) {
        let clock = &self.points.logs.0;
        for (set, new) in self.clock_set.iter_mut().zip(values.among(ids, [clock.date, clock.time])) {
            *set = new.map(|packed| packed as i64).or(*set);
        }
        if !values.is_dated || self.clock_set == [None; 2] {
            return;
        }
        let [date, time] = std::mem::take(&mut self.clock_set);
        let date = date.and_then(unpack_date).map(|date| {
            [(Field::Year, date.year()), (Field::Month, date.month().into()), (Field::Day, date.day().into())]
        });
        let time = time.map(|time| {
            [(Field::Hour, time as i16 / 100), (Field::Minute, time as i16 % 100), (Field::Second, 0)]
        });
        for (field, value) in date.into_iter().chain(time).flatten() {
            self.memory.calendar.set(values.now, field, value);
        }
        self.memory.logs.day = Some(self.today(values));
    }

    pub(super) fn cycles_to_midnight(&self, values: &Values) -> u64 {
        let left = DAY - self.memory.calendar.moment(values.now).0.rem_euclid(DAY);
        (left as u64).div_ceil(values.cycle().as_millis() as u64)
    }

    /// A day that ended while the power was off is closed when it comes back.
    pub(super) fn observe_midnight(&mut self, values: &Values) {
        let today = self.today(values);
        if let Some(ended) = self.memory.logs.day.replace(today).filter(|day| *day != today) {
            let [date, _] = stamp(Moment(ended.saturating_mul(DAY)).date());
            self.memory.totals.iter_mut().for_each(|totals| totals.close_day(date));
        }
    }

    pub(super) fn log_start(&mut self, values: &Values) {
        let (stamp, logs) = (self.stamp(values), &mut self.memory.logs);
        logs.starts = logs.starts.wrapping_add(1);
        logs.start_log.rotate_right(1);
        logs.start_log[0] = stamp;
    }

    pub(super) fn observe_temperature(&mut self, values: &Values, side: usize) {
        let temperature = self.temperature(values, side);
        for (at, sign) in [(0, -1.0), (1, 1.0)] {
            if self.memory.logs.extremes[side][at]
                .is_none_or(|(extreme, _)| sign * (temperature - extreme) > 0.0)
            {
                self.memory.logs.extremes[side][at] = Some((temperature, self.stamp(values)));
            }
        }
    }

    pub(super) fn publish_logs(&self, values: &mut Values) {
        let (Points(clock, starts), logs, now) = (&self.points.logs, &self.memory.logs, self.stamp(values));
        let mut stamps = vec![([clock.date, clock.time], now), ([clock.date_now, clock.time_now], now)];
        stamps.extend(
            starts.iter().zip(logs.start_log).map(|(start, stamp)| ([start.date, start.time], stamp)),
        );
        for side in self.sides(values) {
            let log = &self.points.sides[side].temperatures;
            let [(min, min_stamp), (max, max_stamp)] = logs.extremes[side].map(Option::unwrap_or_default);
            stamps.push(([log.min_temperature_date, log.min_temperature_time], min_stamp));
            stamps.push(([log.max_temperature_date, log.max_temperature_time], max_stamp));
            values.set(log.min_temperature, min);
            values.set(log.max_temperature, max);
            values.set(log.current_temperature, self.temperature(values, side));
        }
        for (id, packed) in stamps.into_iter().flat_map(|(ids, stamp)| ids.into_iter().zip(stamp)) {
            values.set(id, packed);
        }
        values.set(clock.starts, logs.starts);
    }
}
