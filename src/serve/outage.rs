//! How an endpoint learns that an outage begins or ends.

use tokio::sync::{mpsc, oneshot};
use tokio::time::{Instant, sleep_until};

use super::Plant;

/// A request to look again. Dropping its sender says that the endpoint has done what it saw.
pub(super) type Poke = oneshot::Sender<()>;

pub(super) struct Lookout {
    pub plant: Plant,
    pub bus: usize,
    pokes: mpsc::UnboundedReceiver<Poke>,
    unanswered: Option<Poke>,
}

impl Lookout {
    pub fn new(plant: &Plant, bus: usize) -> Self {
        let (poke, pokes) = mpsc::unbounded_channel();
        plant.add_lookout(poke);
        Self { plant: plant.clone(), bus, pokes, unanswered: None }
    }

    /// Waits until the bus is `down`, or until it is not. Whoever asked hears back at the next call, so
    /// only after the caller has acted. It may be cancelled.
    pub async fn until(&mut self, down: bool) {
        loop {
            let (is_down, next) = self.plant.with(|simulation, now| {
                (simulation.is_down(self.bus, now), simulation.next_change(self.bus, now))
            });
            if is_down == down {
                return;
            }
            self.unanswered = None;
            let next: Option<Instant> = next.and_then(|next| self.plant.epoch.checked_add(next));
            tokio::select! {
                poke = self.pokes.recv() => self.unanswered = poke,
                () = sleep_until(next.unwrap_or(self.plant.epoch)), if next.is_some() => {}
            }
        }
    }
}
