//! Bytes that wait for their instant.

use std::collections::VecDeque;
use std::time::Duration;

#[derive(Debug)]
struct Burst {
    /// When its next byte is due, and the time from each byte to the next.
    due: Duration,
    pace: Duration,
    bytes: VecDeque<u8>,
}

#[derive(Debug, Default)]
pub(super) struct Outbox {
    /// Due at once. Instant timing uses only this, and so allocates nothing.
    pub ready: Vec<u8>,
    /// In the order of their instants.
    later: VecDeque<Burst>,
}

impl Outbox {
    pub fn schedule(&mut self, due: Duration, pace: Duration, bytes: Vec<u8>) {
        let at = self.later.partition_point(|burst| burst.due <= due);
        self.later.insert(at, Burst { due, pace, bytes: bytes.into() });
    }

    pub fn deadline(&self) -> Option<Duration> {
        self.later.front().map(|burst| burst.due)
    }

    /// How many replies are waiting.
    pub fn backlog(&self) -> usize {
        self.later.len()
    }

    pub fn is_empty(&self) -> bool {
        self.ready.is_empty() && self.later.is_empty()
    }

    pub fn poll(&mut self, now: Duration, out: &mut Vec<u8>) {
        out.append(&mut self.ready);
        while let Some(burst) = self.later.front_mut().filter(|burst| burst.due <= now) {
            out.extend(burst.bytes.pop_front());
            burst.due += burst.pace;
            if burst.bytes.is_empty() {
                self.later.pop_front();
            }
        }
    }
}
