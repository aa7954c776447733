//! The steps and the faults of a scenario.

use std::time::Duration;

use super::file::{Entries, ScenarioFile, StepFile};
use super::{Circuit, Formula};
use crate::device::{Change, Design, Power};
use crate::fault::{Fault, Site, devices_named};
use crate::profile::Value;
use crate::signal::Signal;
use crate::text::{Error, Keys, Result, Source, Spanned};

const SHORTEST_REPEAT: Duration = Duration::from_millis(100);

#[derive(Clone)]
pub(crate) struct Step {
    /// In plant time; `None` once it is over.
    pub next: Option<Duration>,
    pub every: Option<Duration>,
    /// With whether it held when last looked at.
    pub when: Option<(Formula, bool)>,
    pub from: Duration,
    pub variables: Vec<(usize, (f64, Option<Signal>))>,
    pub until: Duration,
    /// Each device's bus and place, with what is set on it.
    pub targets: Vec<((usize, usize), Vec<Change>)>,
    pub settle: bool,
    pub power: Option<Power>,
}

/// Checks a `set` against a profile.
pub(super) fn changes(source: &Source, design: &Design, set: &Entries<Value>) -> Result<Vec<Change>> {
    let checked = set.0.iter().map(|(name, value)| {
        let target = design.target(name.get_ref()).map_err(|error| source.blame(name, error))?;
        design.change(target, value.get_ref(), Some(source)).map_err(|error| source.blame(value, error))
    });
    checked.collect()
}

pub(super) fn steps(
    source: &Source,
    file: &ScenarioFile,
    site: &[Site<'_>],
    circuit: &Circuit,
) -> Result<Vec<Step>> {
    file.step.iter().map(|step| load_step(source, step, site, circuit)).collect()
}

fn load_step(
    source: &Source,
    step: &Spanned<StepFile>,
    site: &[Site<'_>],
    circuit: &Circuit,
) -> Result<Step> {
    let file = step.get_ref();
    let fail = |message: &str, help: &str| source.blame(step, Error::new(message).help(help));
    let every = file.every.map(|every| every.0);
    let first = file
        .at
        .map(|at| at.0)
        .or(every)
        .or(file.when.as_ref().map(|_| Duration::ZERO))
        .ok_or_else(|| fail("this step has no time", "add at = \"30s\", every = \"10min\" or `when`"))?;
    let until = file.until.map_or(Duration::MAX, |until| until.0);
    if every.is_some_and(|every| every < SHORTEST_REPEAT) {
        return Err(fail("this step repeats too often", "use every = \"100ms\" or more, or a signal"));
    }
    if every.is_some() && file.when.is_some() {
        return Err(fail("this step has both `every` and `when`", "keep one"));
    }
    if until <= first {
        return Err(fail("this step would never happen", "make `until` later than its first time"));
    }
    let for_devices = !file.set.0.is_empty() || file.power.is_some();
    if !for_devices && file.variables.0.is_empty() {
        return Err(fail("this step does nothing", "add `set` or `power`"));
    }
    let variables = file.variables.0.iter().map(|(name, value)| {
        let at = circuit.variable(name.get_ref()).map_err(|error| source.blame(name, error))?;
        Ok((
            at,
            circuit.variables[at]
                .setting(value.get_ref(), Some(source))
                .map_err(|error| source.blame(value, error))?,
        ))
    });
    let when = file
        .when
        .as_ref()
        .map(|when| circuit.compile(when.get_ref(), source.origin(when), site))
        .transpose()?;
    let devices = match &file.device {
        None if !for_devices => Vec::new(),
        Some(name) => devices_named(site, name.get_ref()).map_err(|error| source.blame(name, error))?,
        None if site.iter().map(|bus| bus.devices.len()).sum::<usize>() == 1 => {
            vec![(site.iter().position(|bus| !bus.devices.is_empty()).unwrap_or(0), 0)]
        }
        None => return Err(fail("there are several devices, and this step names none", "add `device`")),
    };
    let targets = devices.into_iter().map(|(bus, place)| {
        Ok(((bus, place), changes(source, site[bus].devices[place].design(), &file.set)?))
    });
    Ok(Step {
        next: when.is_none().then_some(first),
        when: when.map(|when| (when, false)),
        from: first,
        variables: variables.collect::<Result<_>>()?,
        every,
        until,
        targets: targets.collect::<Result<_>>()?,
        settle: file.settle,
        power: file.power,
    })
}

pub(super) fn faults(
    source: &Source,
    file: &ScenarioFile,
    site: &[Site<'_>],
    seed: u64,
) -> Result<Vec<Fault>> {
    let mut faults = Vec::new();
    for (id, written) in (1..).zip(&file.fault) {
        let entries = &written.get_ref().0;
        let keys: Keys = entries
            .iter()
            .map(|(key, value)| (key.to_string(), serde_json::json!(value.get_ref())))
            .collect();
        let mut fault = Fault::new(keys, site, Duration::ZERO, seed, &faults).map_err(|error| {
            let at_fault = entries.iter().find(|(key, _)| Some(&**key.get_ref()) == error.key());
            source.locate(
                at_fault.map_or(written.span(), |(key, value)| key.span().start..value.span().end),
                error,
            )
        })?;
        fault.id = id;
        faults.push(fault);
    }
    Ok(faults)
}
