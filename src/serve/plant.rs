//! A simulation that several tasks share, and the wire clock that they drive it by.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::sync::{mpsc, oneshot, watch};
use tokio::time::Instant;

use super::outage::Poke;
use super::state::Store;
use crate::sim::Simulation;
use crate::text::{Error, Result};

/// Long work holds the plant for about this long at a time, so that masters are served meanwhile.
const SLICE: Duration = Duration::from_millis(2);
const FIRST_STRIDE: Duration = Duration::from_secs(1);
/// How often devices with signals and steps catch up when nobody asks them.
const TICK: Duration = Duration::from_millis(100);

/// Sees the simulation after everything that is done with it, and so every record of its journal.
pub(crate) type Tap = Box<dyn Fn(&Simulation) + Send + Sync>;

pub(crate) struct Shared {
    tap: Option<Tap>,
    simulation: Mutex<Simulation>,
    pub(super) epoch: Instant,
    pub store: Option<Store>,
    /// By bus, with their real ports and paths.
    pub endpoints: std::sync::OnceLock<Vec<Vec<crate::Endpoint>>>,
    /// Tells every port that its faults or the clock have changed.
    pub(super) changes: watch::Sender<()>,
    lookouts: Mutex<Vec<mpsc::UnboundedSender<Poke>>>,
}

#[derive(Clone)]
pub(crate) struct Plant(Arc<Shared>);

impl std::ops::Deref for Plant {
    type Target = Shared;

    fn deref(&self) -> &Shared {
        &self.0
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Plant {
    pub(super) fn new(simulation: Simulation, store: Option<Store>, tap: Option<Tap>) -> Self {
        let (changes, lookouts) = Default::default();
        Self(Arc::new(Shared {
            simulation: Mutex::new(simulation),
            epoch: Instant::now(),
            store,
            tap,
            endpoints: Default::default(),
            changes,
            lookouts,
        }))
    }

    /// The time is read under the lock, so the core never sees it go back.
    pub fn with<T>(&self, act: impl FnOnce(&mut Simulation, Duration) -> T) -> T {
        let simulation = &mut lock(&self.simulation);
        let result = act(simulation, self.epoch.elapsed());
        self.tap.iter().for_each(|tap| tap(simulation));
        result
    }

    pub(super) fn add_lookout(&self, poke: mpsc::UnboundedSender<Poke>) {
        lock(&self.lookouts).push(poke);
    }

    pub(super) fn wake_ports(&self) {
        self.changes.send_replace(());
    }

    /// Call after a change from outside. The future ends once every endpoint has followed it, and need
    /// not be awaited.
    pub fn announce(&self) -> impl Future<Output = ()> + use<> {
        self.wake_ports();
        let poke = |lookout: &mpsc::UnboundedSender<Poke>| {
            let (poke, done) = oneshot::channel();
            lookout.send(poke).ok().map(|()| done)
        };
        let all: Vec<_> = lock(&self.lookouts).iter().filter_map(poke).collect();
        async move {
            for done in all {
                let _ = done.await;
            }
        }
    }

    /// Moves plant time forward in strides, with the plant free between them.
    pub async fn advance(&self, by: Duration) -> Result<()> {
        self.with(|simulation, now| simulation.clock.check_advance(by, now))?;
        let (mut left, mut stride) = (by, FIRST_STRIDE);
        while !left.is_zero() {
            let (step, start) = (stride.min(left), Instant::now());
            self.with(|simulation, now| simulation.advance(step, now).map(|()| simulation.run_driven(now)))?;
            left -= step;
            stride = if start.elapsed() < SLICE { stride * 2 } else { (stride / 2).max(FIRST_STRIDE / 2) };
            if start.elapsed() > SLICE / 4 {
                // The lock is not fair, so whoever waits for it needs a moment to get it.
                let _ = tokio::task::spawn_blocking(|| std::thread::sleep(SLICE / 40)).await;
            }
        }
        Ok(())
    }

    /// Keeps the work that a request finds waiting small.
    pub(super) async fn keep_up(self) {
        loop {
            tokio::time::sleep(TICK).await;
            self.with(|simulation, now| simulation.run_driven(now));
        }
    }

    /// Waits until what was written, or with `all` everything, is in the state folder, if there is one.
    pub async fn save(&self, all: bool) -> Result<()> {
        if self.store.is_none() {
            return Ok(());
        }
        let plant = self.clone();
        let saved = tokio::task::spawn_blocking(move || {
            plant.store.as_ref().map_or(Ok(()), |store| store.save(&plant, all))
        })
        .await;
        saved.unwrap_or_else(|error| Err(Error::new(format!("saving was cut short: {error}"))))
    }
}
