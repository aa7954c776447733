//! Limit alarms.

/// A threshold that may be switched off.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Limit {
    Off,
    Above(f64),
    Below(f64),
}

impl Limit {
    pub fn enabled(self, enabled: bool) -> Self {
        if enabled { self } else { Self::Off }
    }

    pub fn is_passed_by(self, value: f64) -> bool {
        match self {
            Self::Off => false,
            Self::Above(limit) => value > limit,
            Self::Below(limit) => value < limit,
        }
    }
}
