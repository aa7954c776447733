//! A real-time clock. It runs with the plant's, through power cuts too, and a master may set it apart.

use jiff::SignedDuration;
use jiff::civil::DateTime;
use serde::{Deserialize, Serialize};

const EPOCH: DateTime = DateTime::constant(1970, 1, 1, 0, 0, 0, 0);

/// The plant's date and time, in milliseconds since 1970.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Moment(pub i64);

impl Moment {
    pub fn of(date: DateTime) -> Self {
        Self(date.duration_since(EPOCH).as_millis() as i64)
    }

    pub fn after(self, time: std::time::Duration) -> Self {
        Self(self.0.saturating_add(super::millis(time) as i64))
    }

    pub fn date(self) -> DateTime {
        EPOCH.saturating_add(SignedDuration::from_millis(self.0))
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Field {
    Year,
    Month,
    Day,
    Hour,
    Minute,
    Second,
}

impl Field {
    pub const ALL: [Self; 6] = [Self::Year, Self::Month, Self::Day, Self::Hour, Self::Minute, Self::Second];

    pub fn of(self, date: DateTime) -> i16 {
        match self {
            Self::Year => date.year(),
            Self::Month => date.month().into(),
            Self::Day => date.day().into(),
            Self::Hour => date.hour().into(),
            Self::Minute => date.minute().into(),
            Self::Second => date.second().into(),
        }
    }
}

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Calendar {
    /// Milliseconds ahead of the plant.
    ahead: i64,
}

impl Calendar {
    pub fn moment(self, now: Moment) -> Moment {
        Moment(now.0.saturating_add(self.ahead))
    }

    pub fn date(self, now: Moment) -> DateTime {
        self.moment(now).date()
    }

    pub fn set_moment(&mut self, now: Moment, moment: Moment) {
        self.ahead = moment.0.saturating_sub(now.0);
    }

    /// A day that the month does not have becomes its last. Setting the second starts it afresh.
    pub fn set(&mut self, now: Moment, field: Field, value: i16) {
        let old = self.date(now);
        let [year, month, day, hour, minute, second] =
            Field::ALL.map(|each| if each == field { value } else { each.of(old) });
        let fraction = if field == Field::Second { 0 } else { old.subsec_nanosecond() };
        let new = DateTime::new(year, month as i8, 1, hour as i8, minute as i8, second as i8, fraction)
            .and_then(|first| first.with().day((day as i8).min(first.days_in_month())).build());
        if let Ok(new) = new {
            self.ahead = Moment::of(new).0 - now.0;
        }
    }
}
