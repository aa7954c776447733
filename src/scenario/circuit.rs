//! What closes the loop: a scenario's variables, and expressions that read any device.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;
use std::time::Duration;

use schemars::JsonSchema;
use serde::Deserialize;

use super::file::{Entries, ScenarioFile};
use crate::fault::Site;
use crate::profile::{PointId, Reading, Target, Value};
use crate::script::{Origin, Script, in_order};
use crate::signal::Signal;
use crate::text::{Error, Period, Result, Source, Spanned, check_name, unknown};

const TICK: Duration = Duration::from_millis(500);
const MAX_VARIABLES: usize = 10_000;

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct VariableFile {
    name: Spanned<String>,
    /// A number or a signal; with `rate`, where it starts.
    #[schemars(with = "Option<serde_json::Value>")]
    value: Option<Spanned<Value>>,
    /// It is always this.
    expr: Option<Spanned<String>>,
    /// It changes by this much in each `per`.
    rate: Option<Spanned<String>>,
    /// 1s by default.
    per: Option<Period>,
    min: Option<f64>,
    max: Option<f64>,
}

/// What a name in an expression stands for.
#[derive(Debug, Clone)]
pub(crate) enum Probe {
    /// Plant seconds since the start.
    Time,
    Variable(usize),
    Element((usize, usize), PointId, u32),
    Sum((usize, usize), Vec<PointId>),
}

pub(crate) type Formula = Arc<Script<Probe>>;

#[derive(Clone)]
pub(crate) struct Variable {
    pub name: String,
    pub value: f64,
    pub signal: Option<Signal>,
    pub expr: Option<Formula>,
    /// With the seconds in its unit, and what it was at the last tick.
    pub rate: Option<(Formula, f64, f64)>,
    pub limits: [f64; 2],
}

#[derive(Clone, Default)]
pub(crate) struct Circuit {
    pub tick: Duration,
    pub variables: Vec<Variable>,
    /// Each variable after those that it reads.
    pub order: Vec<usize>,
    /// The `expr` signals, by their text.
    pub formulas: HashMap<String, Formula>,
    /// The buses and places of the devices that may have one.
    pub fed: BTreeSet<(usize, usize)>,
}

impl Variable {
    /// What `value` would make of it.
    pub fn setting(&self, value: &Value, source: Option<&Source>) -> Result<(f64, Option<Signal>)> {
        let refuse = |why: &str| Err(Error::new(format!("the variable `{}` {why}", self.name)));
        match (value.keys(), value.as_f64().filter(|number| number.is_finite())) {
            _ if self.expr.is_some() => refuse("is an expression, so it cannot be set"),
            (Some(keys), _) if self.rate.is_none() => match Signal::new(keys, source)? {
                signal if signal.formula().is_some() => refuse("takes an expression in its own key `expr`"),
                signal => Ok((0.0, Some(signal))),
            },
            (_, Some(number)) => Ok((number, None)),
            _ => refuse("takes a number"),
        }
    }
}

impl Circuit {
    pub fn variable(&self, name: &str) -> Result<usize> {
        let names = self.variables.iter().map(|variable| &*variable.name);
        names
            .clone()
            .position(|known| known.eq_ignore_ascii_case(name))
            .ok_or_else(|| unknown("variable", name, names))
    }

    /// A `-` in a device's name is written `_`.
    pub fn compile(&self, text: &str, origin: Origin, site: &[Site<'_>]) -> Result<Formula> {
        Script::new(text, true, origin, &|path| {
            let Some((name, point)) = path.split_once('.') else {
                let variable = self
                    .variable(path)
                    .map(Probe::Variable)
                    .or_else(|error| if path == "time" { Ok(Probe::Time) } else { Err(error) });
                return variable.map(|probe| (probe, 1.0.into(), Vec::new()));
            };
            let all = site.iter().enumerate().flat_map(|(bus, site)| {
                site.devices.iter().enumerate().map(move |(place, device)| ((bus, place), device))
            });
            let is_it =
                |own: &str| own.len() == name.len() && own.replace('-', "_").eq_ignore_ascii_case(name);
            let (at, device) = all
                .clone()
                .find(|(_, device)| is_it(&device.name))
                .ok_or_else(|| unknown("device", name, all.map(|(_, device)| &*device.name)))?;
            match device.profile().observable(point)? {
                Reading::Sum(sum) => Ok((Probe::Sum(at, sum.parts.clone()), 1.0.into(), Vec::new())),
                Reading::Point(Target { id, index }) => Ok((
                    Probe::Element(at, id, index.unwrap_or(0)),
                    device.profile()[id].sample(),
                    device.profile()[id].choice_names(),
                )),
            }
        })
    }

    /// Takes in a value of a `set`, if it is an `expr` signal.
    pub fn learn(&mut self, value: &Value, origin: Origin, site: &[Site<'_>]) -> Result<()> {
        if let Some(text) = Signal::formula_in(value.keys()).filter(|text| !self.formulas.contains_key(text))
        {
            let formula = self.compile(&text, origin, site)?;
            self.formulas.insert(text, formula);
        }
        Ok(())
    }

    pub(super) fn load(source: &Source, file: &ScenarioFile, site: &[Site<'_>], seed: u64) -> Result<Self> {
        let mut circuit =
            Self { tick: file.clock.tick.as_ref().map_or(TICK, |tick| tick.get_ref().0), ..Self::default() };
        if let Some(tick) = file.clock.tick.as_ref().filter(|_| circuit.tick.as_millis() < 10) {
            return Err(source.blame(tick, Error::new("this tick is too short").help("use 10ms or more")));
        }
        for VariableFile { name, value, expr, rate, min, max, .. } in &file.variable {
            let fail = |message: String, help: &str| Err(source.blame(name, Error::new(message).help(help)));
            check_name(name.get_ref()).map_err(|error| source.blame(name, error))?;
            if circuit.variables.iter().any(|other| other.name.eq_ignore_ascii_case(name.get_ref()))
                || name.get_ref().contains('-')
            {
                return fail(
                    format!("`{name}` cannot be this variable's name"),
                    "give each its own, with no `-`",
                );
            }
            if circuit.variables.len() == MAX_VARIABLES {
                return fail(format!("a scenario can have {MAX_VARIABLES} variables at most"), "remove some");
            }
            if expr.is_some() && (rate.is_some() || value.is_some()) {
                return fail(
                    format!("`{name}` is an expression and more"),
                    "give `expr`, or `value` and `rate`",
                );
            }
            let limits = [min.unwrap_or(f64::NEG_INFINITY), max.unwrap_or(f64::INFINITY)];
            circuit.variables.push(Variable {
                name: name.to_string(),
                value: 0.0,
                signal: None,
                expr: None,
                rate: None,
                limits,
            });
        }
        for (at, file) in file.variable.iter().enumerate() {
            let [expr, rate] = [&file.expr, &file.rate].map(|text| {
                text.as_ref()
                    .map(|text| circuit.compile(text.get_ref(), source.origin(text), site))
                    .transpose()
            });
            let variable = &mut circuit.variables[at];
            (variable.expr, variable.rate) =
                (expr?, rate?.map(|rate| (rate, file.per.map_or(1.0, |per| per.0.as_secs_f64()), 0.0)));
            if let Some(value) = &file.value {
                let (number, signal) = variable
                    .setting(value.get_ref(), Some(source))
                    .map_err(|error| source.blame(value, error))?;
                (variable.value, variable.signal) =
                    (number, signal.map(|signal| signal.started(0, seed, &variable.name)));
            }
        }
        let needs = circuit.variables.iter().map(|variable| {
            variable
                .expr
                .iter()
                .flat_map(|expr| &expr.slots)
                .filter_map(|probe| if let Probe::Variable(at) = probe { Some(*at) } else { None })
                .collect()
        });
        circuit.order = in_order(&needs.collect::<Vec<_>>()).map_err(|circle| {
            let names: Vec<&str> = circle.iter().map(|&at| &*circuit.variables[at].name).collect();
            source.blame(
                &file.variable[circle[0]].name,
                Error::new(format!("these expressions go in a circle: {}", names.join(" -> ")))
                    .help("give one of them a `rate` instead"),
            )
        })?;
        let sets = file
            .device
            .iter()
            .map(|device| &device.set)
            .chain(file.step.iter().map(|step| &step.get_ref().set));
        for (_, value) in sets.flat_map(|Entries(entries)| entries) {
            circuit.learn(value.get_ref(), source.origin(value), site)?;
        }
        for (bus, site) in site.iter().enumerate() {
            circuit.fed.extend(
                site.devices
                    .iter()
                    .enumerate()
                    .filter(|(_, device)| device.is_fed())
                    .map(|(place, _)| (bus, place)),
            );
        }
        Ok(circuit)
    }
}
