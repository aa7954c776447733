//! The faults that need no request: chatter, outage, idle_close and connection_limit.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use super::exchange::{Context, Master};
use super::journal::Outcome;
use super::outbox::Burst;
use crate::fault::{Ending, Overflow, Standing};

/// Chatter that a master does not read piles up no further than this.
const MAX_BACKLOG: usize = 64;

/// Shared by a port and its bus, which counts those that are alive. It is set to drop the connection.
pub(super) type Presence = Arc<AtomicBool>;

#[derive(Debug, Default)]
pub(super) struct Watch {
    presence: Presence,
    /// It came beyond the connection limit, and is never answered.
    ignored: bool,
    last_active: Duration,
    /// By fault id.
    next_chatter: Vec<(u32, Duration)>,
    pub deadline: Option<Duration>,
}

impl Watch {
    /// Takes in a new connection, or not.
    pub fn admit(master: &mut Master, context: &mut Context<'_>) -> Self {
        let mut watch = Self { last_active: context.now, ..Self::default() };
        if !master.connected {
            return watch;
        }
        for at in 0..context.faults.len() {
            let fault = &mut context.faults[at];
            let Some(Standing::Limit { max, then }) = fault.effect.standing() else { continue };
            if !(fault.selector.stands(master.bus, &context.bus.devices, context.plant_time)
                && context.bus.connections() >= max
                && fault.strikes())
            {
                continue;
            }
            master.hits.push(at);
            let oldest = context
                .bus
                .present
                .front()
                .and_then(|oldest| oldest.upgrade())
                .filter(|_| then == Overflow::DropOldest);
            if let Some(oldest) = oldest {
                oldest.store(true, Ordering::Relaxed);
                context.bus.present.pop_front();
                master.note(context, 0, &[], Outcome::Fault("takes the place of the oldest connection"));
                continue;
            }
            watch.ignored = then == Overflow::Ignore;
            if !watch.ignored {
                master.outbox.end(Ending::Reset);
            }
            master.note(
                context,
                0,
                &[],
                Outcome::Fault(if watch.ignored {
                    "is one connection too many, and is ignored"
                } else {
                    "is one connection too many, and is refused"
                }),
            );
            return watch;
        }
        context.bus.welcome(&watch.presence);
        watch
    }

    /// Does what the standing faults ask for. Returns whether the port takes input.
    pub fn attend(&mut self, master: &mut Master, context: &mut Context<'_>, active: bool) -> bool {
        let now = context.now;
        if active || !master.outbox.is_empty() {
            self.last_active = master.outbox.deadline().unwrap_or(now).max(now);
        }
        if self.presence.swap(false, Ordering::Relaxed) {
            master.outbox.end(Ending::Close);
        }
        if context.faults.is_empty() && self.deadline.is_none() {
            return !self.ignored && master.outbox.ended.is_none();
        }
        let (mut hears, mut deadline, mut chattering) = (!self.ignored, None, Vec::new());
        let mut wake_at =
            |time: Duration| deadline = Some(deadline.map_or(time, |earlier: Duration| earlier.min(time)));
        for at in 0..context.faults.len() {
            let fault = &context.faults[at];
            let standing = fault.effect.standing().filter(|_| master.outbox.ended.is_none());
            match standing
                .filter(|_| fault.selector.stands(master.bus, &context.bus.devices, context.plant_time))
            {
                Some(Standing::Outage) => {
                    hears = false;
                    master.outbox = Default::default();
                    master.outbox.ended = master.connected.then_some(Ending::Reset);
                }
                Some(Standing::Chatter { bytes, period }) => {
                    let known = self.next_chatter.iter().find(|(id, _)| *id == fault.id);
                    let (bytes, due) = (bytes.to_vec(), known.map_or(now + period, |(_, due)| *due));
                    let next = if due > now { due } else { (due + period).max(now + period / 2) };
                    chattering.push((fault.id, next));
                    wake_at(next);
                    if due <= now
                        && hears
                        && master.outbox.backlog() < MAX_BACKLOG
                        && context.faults[at].strikes()
                    {
                        master.hits.push(at);
                        master.note(context, 0, &bytes, Outcome::Fault("gets bytes that it did not ask for"));
                        master.outbox.schedule(Burst::whole(now, bytes));
                    }
                }
                Some(Standing::IdleClose { after, ending }) if master.connected => {
                    if now >= self.last_active + after {
                        self.last_active = now;
                        if context.faults[at].strikes() {
                            master.hits.push(at);
                            master.note(context, 0, &[], Outcome::Fault("was quiet, and is disconnected"));
                            master.outbox.end(ending);
                        }
                    }
                    wake_at(self.last_active + after);
                }
                _ => {}
            }
        }
        (self.next_chatter, self.deadline) = (chattering, deadline);
        hears && master.outbox.ended.is_none()
    }
}
