//! MBAP, served as a gateway in front of the bus would serve it.

use std::time::Duration;

use super::bus::{Bus, Exchange, Voice};
use super::journal::Outcome;
use super::port::{Context, Master};
use crate::scenario::{Absent, Timing, UnitZero};
use crate::wire::{BROADCAST, Damage, Exception, mbap};

/// The unit that means "the device at this IP address" (Messaging on TCP/IP §4.4.1.2).
const DIRECT: u8 = 0xFF;
/// Under real timing, how long the gateway waits for a reply that does not come.
const TIMEOUT: Duration = Duration::from_millis(250);
const MAX_WAITING: usize = 4096;

#[derive(Debug, Default)]
pub(super) struct Gateway {
    stream: Vec<u8>,
    /// Under real timing a connection has one request on the bus at a time, so that all take turns.
    busy_until: Option<Duration>,
    /// The stream is not MBAP.
    lost: bool,
}

impl Gateway {
    pub fn handle(&mut self, bytes: &[u8], master: &mut Master, context: &mut Context<'_>) {
        if self.lost {
            return;
        }
        self.stream.extend_from_slice(bytes);
        self.busy_until.take_if(|until| *until <= context.now);
        let mut taken = 0;
        while self.busy_until.is_none()
            && let Some((frame, length)) = mbap::decode(&self.stream[taken..])
        {
            match frame {
                Ok(frame) => self.busy_until = serve(frame, master, context),
                Err(damage) => {
                    self.lost = damage == Damage::Header;
                    context.bus.reply.clear();
                    master.record(
                        context,
                        0,
                        &self.stream[taken..][..length],
                        None,
                        Outcome::Damaged(damage),
                    );
                }
            }
            taken += length;
        }
        self.stream.drain(..taken);
    }

    pub fn deadline(&self) -> Option<Duration> {
        self.busy_until
    }

    pub fn is_full(&self) -> bool {
        self.stream.len() > MAX_WAITING
    }

    pub fn is_lost(&self) -> bool {
        self.lost
    }
}

/// The unit on the bus that an MBAP unit stands for.
fn route(bus: &Bus, unit: u8) -> u8 {
    let to_first = match (unit, bus.unit_zero) {
        (BROADCAST | DIRECT, Some(UnitZero::Device)) => true,
        (BROADCAST, None) | (DIRECT, _) => bus.devices.len() == 1,
        _ => false,
    };
    bus.devices.first().filter(|_| to_first).map_or(unit, |device| device.station().unit)
}

/// Returns when the exchange ends, if that is later.
fn serve(request: mbap::Frame<'_>, master: &mut Master, context: &mut Context<'_>) -> Option<Duration> {
    let unit = route(context.bus, request.unit);
    let exchange = master.request(context, Voice::default(), unit, request.pdu);
    let bus = &mut *context.bus;
    let due = if bus.timing == Timing::Real {
        let length = time_on_bus(exchange, unit, request.pdu.len(), bus.reply.len());
        Some(bus.occupy(context.now, length) + length)
    } else {
        (!exchange.reply_delay.is_zero() && !bus.reply.is_empty()).then(|| context.now + exchange.reply_delay)
    };
    if matches!(exchange.outcome, Outcome::Collision(_)) || (bus.reply.is_empty() && unit != BROADCAST) {
        bus.reply.clear();
        if bus.absent == Absent::Exception {
            bus.reply.extend(Exception::NO_REPLY_FROM_TARGET.pdu(request.pdu[0]));
        }
    }
    let reply = mbap::Frame { pdu: &bus.reply, ..request };
    match due {
        _ if reply.pdu.is_empty() => {}
        None => reply.encode(&mut master.outbox.ready),
        Some(due) => {
            let mut bytes = Vec::new();
            reply.encode(&mut bytes);
            master.outbox.schedule(due, Duration::ZERO, bytes);
        }
    }
    master.record(context, unit, request.pdu, exchange.device, exchange.outcome);
    due
}

fn time_on_bus(
    Exchange { station, response_time, reply_delay, .. }: Exchange,
    unit: u8,
    request: usize,
    reply: usize,
) -> Duration {
    let sending = |length| station.line.time_of(station.framing.frame_length(length));
    let answering = match (reply, unit) {
        (0, BROADCAST) => Duration::ZERO,
        (0, _) => TIMEOUT,
        _ => response_time + reply_delay + sending(reply),
    };
    sending(request) + station.line.frame_gap() + answering
}
