//! Users' expressions and hooks, in Rhai. They see the names that their caller resolves and nothing else:
//! no files, no network, no clock.

mod engine;
mod names;

use std::ops::Range;
use std::sync::Arc;

use engine::ENGINE;
pub(crate) use rhai::Dynamic;
use rhai::{AST, EvalAltResult, ParseErrorType, Position, Scope};

use crate::text::{Error, Result, Source};

const MAX_LENGTH: usize = 64 << 10;

/// Where a script is written, if in a file.
pub(crate) type Origin = Option<(Source, Range<usize>)>;

/// What a name stands for, a value of its type, and the texts that it can be, if there are only some.
pub(crate) type Resolve<'a, S> = &'a dyn Fn(&str) -> Result<(S, Dynamic, Vec<&'a str>)>;

/// `S` is what its names stand for.
#[derive(Debug)]
pub(crate) struct Script<S> {
    ast: AST,
    names: Vec<rhai::ImmutableString>,
    pub slots: Vec<S>,
    origin: Origin,
}

pub(crate) fn as_number(value: &Dynamic) -> Option<f64> {
    value
        .as_float()
        .ok()
        .or(value.as_int().ok().map(|whole| whole as f64))
        .or(value.as_bool().ok().map(f64::from))
}

fn place(origin: &Origin, position: Position, error: Error) -> Error {
    match origin {
        Some((source, span)) => source.locate_line(span.clone(), position.line().unwrap_or(1), error),
        None => error,
    }
}

impl<S> Script<S> {
    /// An expression gives a value. Anything else is a hook, which may loop and assign.
    pub fn new(
        text: &str,
        is_expression: bool,
        origin: Origin,
        resolve: Resolve<'_, S>,
    ) -> Result<Arc<Self>> {
        if text.len() > MAX_LENGTH {
            return Err(place(
                &origin,
                Position::NONE,
                Error::new(format!("a script can have {MAX_LENGTH} characters at most")),
            ));
        }
        let found = names::find(text, resolve)
            .map_err(|(line, error)| place(&origin, Position::new(line, 1), error))?;
        let mut scope = Scope::new();
        found.known.iter().for_each(|(name, _, sample)| {
            scope.push_dynamic(name, sample.clone());
        });
        let compiled = if is_expression {
            ENGINE.compile_expression_with_scope(&scope, &found.text)
        } else {
            ENGINE.compile_with_scope(&scope, &found.text)
        };
        let ast = compiled.map_err(|error| {
            let known = match &*error.0 {
                ParseErrorType::VariableUndefined(name) => found.unknown.get(&**name).cloned(),
                _ => None,
            };
            place(&origin, error.1, known.unwrap_or_else(|| Error::new(error.0.to_string())))
        })?;
        let (names, slots) = found.known.into_iter().map(|(name, slot, _)| (name.into(), slot)).unzip();
        let script = Self { ast, names, slots, origin };
        // Only a run shows an operator or a function that does not suit its arguments.
        match ENGINE.eval_ast_with_scope::<Dynamic>(&mut scope, &script.ast) {
            Err(error) if matches!(*error, EvalAltResult::ErrorFunctionNotFound(..)) => {
                Err(script.explain(*error))
            }
            _ => Ok(Arc::new(script)),
        }
    }

    /// Gives `error` the script's place.
    pub fn blame(&self, error: Error) -> Error {
        place(&self.origin, Position::NONE, error)
    }

    fn explain(&self, mut error: EvalAltResult) -> Error {
        let position = error.take_position();
        let error = match error {
            EvalAltResult::ErrorTooManyOperations(_) => {
                Error::new(format!("the script does not end within {} steps", engine::MAX_OPERATIONS))
            }
            other => Error::new(other.to_string()),
        };
        place(&self.origin, position, error)
    }

    /// Returns its value, and leaves in the scope what its names hold afterwards.
    fn execute(&self, read: impl FnMut(&S) -> Dynamic) -> Result<(Dynamic, Scope<'static>)> {
        let mut scope = Scope::with_capacity(self.names.len());
        self.names.iter().zip(self.slots.iter().map(read)).for_each(|(name, value)| {
            scope.push_dynamic(name.clone(), value);
        });
        let value =
            ENGINE.eval_ast_with_scope(&mut scope, &self.ast).map_err(|error| self.explain(*error))?;
        Ok((value, scope))
    }

    pub fn evaluate(&self, read: impl FnMut(&S) -> Dynamic) -> Result<Dynamic> {
        self.execute(read).map(|(value, _)| value)
    }

    pub fn number(&self, read: impl FnMut(&S) -> Dynamic) -> Result<f64> {
        let value = self.evaluate(read)?;
        as_number(&value)
            .ok_or_else(|| self.blame(Error::new(format!("this gives `{value}`, which is no number"))))
    }

    /// Runs a hook. Returns the names that it has changed, with their new values.
    pub fn run(&self, mut read: impl FnMut(&S) -> Dynamic) -> Result<Vec<(&S, Dynamic)>> {
        let (_, scope) = self.execute(&mut read)?;
        let same = |old: &Dynamic, new: &Dynamic| match (as_number(old), as_number(new)) {
            (Some(old), Some(new)) => old.to_bits() == new.to_bits(),
            _ => old.to_string() == new.to_string(),
        };
        Ok(self
            .slots
            .iter()
            .zip(scope)
            .map(|(slot, (_, value, _))| (slot, value))
            .filter(|(slot, new)| !same(&read(slot), new))
            .collect())
    }
}

/// Orders things so that each comes after those that it `needs`, or gives a circle.
pub(crate) fn in_order(needs: &[Vec<usize>]) -> Result<Vec<usize>, Vec<usize>> {
    let (mut users, mut waiting) =
        (vec![Vec::new(); needs.len()], needs.iter().map(Vec::len).collect::<Vec<_>>());
    needs.iter().enumerate().for_each(|(user, needed)| needed.iter().for_each(|&at| users[at].push(user)));
    let (mut order, mut done): (Vec<usize>, _) =
        ((0..needs.len()).filter(|&at| waiting[at] == 0).collect(), 0);
    while let Some(&at) = order.get(done) {
        for &user in &users[at] {
            waiting[user] -= 1;
            order.extend((waiting[user] == 0).then_some(user));
        }
        done += 1;
    }
    let (mut next, mut path) = (waiting.iter().position(|&count| count > 0), Vec::new());
    while let Some(at) = next {
        if std::mem::take(&mut waiting[at]) == usize::MAX {
            return Err(path.into_iter().skip_while(|&earlier| earlier != at).chain([at]).collect());
        }
        waiting[at] = usize::MAX;
        path.push(at);
        next = needs[at].iter().copied().find(|&needed| waiting[needed] > 0);
    }
    Ok(order)
}
