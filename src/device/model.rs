//! The contract between a device and the state machine that gives it behaviour.

use std::sync::Arc;

use super::{Proposal, Refusal, Values};
use crate::profile::{PointId, Profile};
use crate::text::{Error, Result};

/// An instrument's state machine. It sees values by [`PointId`], never a frame or a clock.
///
/// Every method has a default that does nothing, which makes a plain register map.
pub(crate) trait Model: CloneModel + Send + Sync {
    /// Checks what `set` is about to store, where one value limits another.
    fn check(&self, _proposal: &Proposal<'_>) -> Result<(), (PointId, Error)> {
        Ok(())
    }

    /// The points `ids` were just stored by `set`. Also called, with none, on a new device and at
    /// power-on.
    fn changed(&mut self, _values: &mut Values, _ids: &[PointId]) {}

    /// A master has written `id`. A command still holds what was written, and is zeroed afterwards.
    fn written(&mut self, values: &mut Values, id: PointId) {
        self.changed(values, &[id]);
    }

    /// Drops what a power cut loses. Volatile points are back at their defaults already.
    fn power_on(&mut self, _values: &mut Values) {}

    /// Jumps every filter to its input.
    fn settle(&mut self, _values: &Values) {}

    /// Runs measuring cycles during which no input or setting changes. The state afterwards must not
    /// depend on how a number of cycles is spread over calls.
    fn run(&mut self, _values: &mut Values, _cycles: u64) {}

    /// Fills in the readings, from the state and the present inputs and settings.
    fn publish(&self, _values: &mut Values) {}

    /// Whether the device is off the bus although it has power.
    fn is_mute(&self, _values: &Values) -> bool {
        false
    }

    /// Whether a write to `id` is locked out. The profile says what it gets.
    fn is_locked(&self, _values: &Values, _id: PointId) -> bool {
        false
    }

    /// What keeps the device from serving a read or a write that is in order.
    fn obstacle(&self, _values: &Values, _write: bool) -> Option<Refusal> {
        None
    }
}

pub(crate) trait CloneModel {
    fn clone_model(&self) -> Box<dyn Model>;
}

impl<M: Model + Clone + 'static> CloneModel for M {
    fn clone_model(&self) -> Box<dyn Model> {
        Box::new(self.clone())
    }
}

impl Clone for Box<dyn Model> {
    fn clone(&self) -> Self {
        self.clone_model()
    }
}

/// A profile joined to its model. All devices of the profile share it.
pub(crate) struct Design {
    pub profile: Arc<Profile>,
    pub(super) prototype: Box<dyn Model>,
    /// By point: whether the model fills it in, so that `set` cannot.
    computed: Vec<bool>,
}

impl Design {
    pub fn new(profile: Profile, build: fn(&mut Binder<'_>) -> Result<Box<dyn Model>>) -> Result<Self> {
        let mut binder = Binder { profile: &profile, computed: vec![false; profile.points.len()] };
        let prototype = build(&mut binder)?;
        Ok(Self { computed: binder.computed, prototype, profile: Arc::new(profile) })
    }

    pub fn computes(&self, id: PointId) -> bool {
        self.computed[id.index()]
    }
}

/// Resolves the names that a model needs, once, when its profile loads.
pub(crate) struct Binder<'a> {
    profile: &'a Profile,
    computed: Vec<bool>,
}

impl Binder<'_> {
    /// An input, an option or a preset.
    pub fn variable(&mut self, name: &str) -> Result<PointId> {
        self.profile.variable(name).ok_or_else(|| missing("an input, option or preset", name))
    }

    /// A register that the model reads.
    pub fn setting(&mut self, name: &str) -> Result<PointId> {
        self.profile.register(name).ok_or_else(|| missing("a point", name))
    }

    /// A register that the model fills in.
    pub fn reading(&mut self, name: &str) -> Result<PointId> {
        let id = self.setting(name)?;
        self.computed[id.index()] = true;
        Ok(id)
    }
}

fn missing(what: &str, name: &str) -> Error {
    Error::new(format!("this model needs {what} named `{name}`"))
        .help("use `extends` to start from its built-in profile")
}

/// Declares a struct of [`PointId`]s with a `bind` that finds each by its field's name.
macro_rules! points {
    ($(#[$meta:meta])* $vis:vis struct $name:ident { $($how:ident: $($field:ident),+;)+ }) => {
        $(#[$meta])*
        #[derive(Debug)]
        $vis struct $name { $($($vis $field: $crate::profile::PointId,)+)+ }

        impl $name {
            $vis fn bind(binder: &mut $crate::device::Binder<'_>) -> $crate::text::Result<Self> {
                Ok(Self { $($($field: binder.$how(stringify!($field))?,)+)+ })
            }
        }
    };
}
pub(crate) use points;
