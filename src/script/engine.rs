//! The Rhai engine: what it has, and its limits.

use std::sync::LazyLock;

use rhai::packages::{
    ArithmeticPackage, BasicArrayPackage, BasicIteratorPackage, BasicMathPackage, BasicStringPackage,
    LogicPackage, Package,
};
use rhai::{Dynamic, Engine, EvalAltResult, ImmutableString, OptimizationLevel};

use super::as_number;

pub(super) const MAX_OPERATIONS: u64 = 100_000;

/// Rhai finds an unknown function only when it is run, so calls are checked against this list.
pub(super) const FUNCTIONS: &[&str] = &[
    "abs",
    "sign",
    "min",
    "max",
    "clamp",
    "round",
    "floor",
    "ceiling",
    "sqrt",
    "exp",
    "ln",
    "log",
    "sin",
    "cos",
    "tan",
    "asin",
    "acos",
    "atan",
    "PI",
    "bit",
    "to_int",
    "to_float",
    "to_string",
    "len",
    "push",
    "range",
];

type Fallible<T> = Result<T, Box<EvalAltResult>>;
type Unary = (&'static str, fn(f64) -> f64);

fn number(value: &Dynamic) -> Fallible<f64> {
    as_number(value).ok_or_else(|| format!("`{value}` is no number").into())
}

pub(super) static ENGINE: LazyLock<Engine> = LazyLock::new(|| {
    // Not the core package: its `sleep` would ignore the limit of operations.
    let mut engine = Engine::new_raw();
    ArithmeticPackage::new().register_into_engine(&mut engine);
    LogicPackage::new().register_into_engine(&mut engine);
    BasicMathPackage::new().register_into_engine(&mut engine);
    BasicIteratorPackage::new().register_into_engine(&mut engine);
    BasicStringPackage::new().register_into_engine(&mut engine);
    BasicArrayPackage::new().register_into_engine(&mut engine);
    engine
        .set_strict_variables(true)
        .set_allow_anonymous_fn(false)
        // The optimizer and the fast operators would both pass by our `/`.
        .set_optimization_level(OptimizationLevel::None)
        .set_fast_operators(false)
        .set_max_operations(MAX_OPERATIONS)
        .set_max_call_levels(8)
        .set_max_expr_depths(64, 32)
        .set_max_string_size(1024)
        .set_max_array_size(1024)
        .set_max_map_size(64);

    // 7 / 2 is 3.5, and a whole number or a switch does wherever a number does.
    engine.register_fn("/", |a: i64, b: i64| a as f64 / b as f64);
    engine
        .register_fn("/=", |a: &mut Dynamic, b: i64| number(a).map(|number| *a = (number / b as f64).into()));
    let unary: [Unary; 13] = [
        ("round", f64::round),
        ("floor", f64::floor),
        ("ceiling", f64::ceil),
        ("sqrt", f64::sqrt),
        ("exp", f64::exp),
        ("ln", f64::ln),
        ("log", f64::log10),
        ("sin", f64::sin),
        ("cos", f64::cos),
        ("tan", f64::tan),
        ("asin", f64::asin),
        ("acos", f64::acos),
        ("atan", f64::atan),
    ];
    for (name, function) in unary {
        engine.register_fn(name, move |whole: i64| function(whole as f64));
    }
    engine.register_fn("*", |on: bool, other: Dynamic| number(&other).map(|number| f64::from(on) * number));
    engine.register_fn("*", |other: Dynamic, on: bool| number(&other).map(|number| f64::from(on) * number));
    engine.register_fn("+", |a: bool, b: bool| i64::from(a) + i64::from(b));
    engine.register_fn("+", |a: i64, b: bool| a.saturating_add(b.into()));
    for (name, equal) in [("==", true), ("!=", false)] {
        engine.register_fn(name, move |on: bool, whole: i64| (i64::from(on) == whole) == equal);
        engine.register_fn(name, |name: ImmutableString, _: i64| -> Fallible<bool> {
            Err(format!("a choice such as \"{name}\" is compared by its name").into())
        });
    }
    engine.register_fn("clamp", |value: Dynamic, low: Dynamic, high: Dynamic| -> Fallible<f64> {
        Ok(number(&value)?.max(number(&low)?).min(number(&high)?))
    });
    engine.register_fn("bit", |value: Dynamic, bit: i64| {
        number(&value).map(|number| (0..64).contains(&bit) && (number as i64) >> bit & 1 == 1)
    });
    engine
});
