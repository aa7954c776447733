//! `ctl`: the HTTP routes from a shell.

use std::io::{BufRead, BufReader, Write};

use clap::{Args, Subcommand};
use serde_json::{Value as Json, json};
use ureq::Agent;
use ureq::http::Request;

use super::{Failure, Outcome, print};
use crate::device::Power;
use crate::profile::Value;
use crate::text::{Error, Keys, Result};

#[derive(Args)]
pub(super) struct CtlArgs {
    /// The running plant's API
    #[arg(
        long,
        global = true,
        value_name = "URL",
        env = "PHANTOMBUS_API",
        default_value = "http://127.0.0.1:8502"
    )]
    api: String,
    /// Its secret, if it has one
    #[arg(long, global = true, env = "PHANTOMBUS_TOKEN", hide_env_values = true)]
    token: Option<String>,
    #[command(subcommand)]
    verb: Verb,
}

#[derive(Subcommand)]
enum Verb {
    /// List the devices
    Devices,
    /// Show a device, or one reading; `inputs.NAME` is an input
    Get { device: String, name: Option<String> },
    /// Set inputs, settings, options and presets
    Set {
        device: String,
        #[arg(required = true, value_name = "NAME=VALUE")]
        values: Vec<String>,
        /// Leave the filters to catch up
        #[arg(long)]
        no_settle: bool,
    },
    /// Switch a device off or on, or cycle its power
    Power { device: String, state: Power },
    /// Show the plant clock
    Clock,
    /// Set the clock's speed; 0 stops it
    Speed { speed: f64 },
    /// Move plant time forward, such as by 1h
    Advance { by: String },
    /// List the faults with their hits
    Faults,
    /// Add a fault, such as: delay by=1.5s every=3
    Inject {
        kind: String,
        #[arg(value_name = "KEY=VALUE")]
        keys: Vec<String>,
    },
    /// Remove one fault, or all
    Clear { id: Option<u32> },
    /// Show the journal
    Traffic,
    /// Show what masters have done wrong
    Findings,
    /// Show how each expectation stands
    Expectations,
    /// Follow traffic and findings as JSON Lines
    Events,
    /// Go back to the scenario's start
    Reset,
}

/// A value is read as TOML if it can be, and is text otherwise. Those of `texts` always are.
fn pairs(pairs: &[String], texts: &[&str]) -> Result<Keys> {
    let each = pairs.iter().map(|pair| {
        let (name, text) = pair
            .split_once('=')
            .ok_or_else(|| Error::new(format!("`{pair}` has no value")).help("write NAME=VALUE"))?;
        let value = if text.starts_with(['{', '[']) {
            text.parse()?
        } else {
            text.parse::<Value>().ok().filter(|_| !texts.contains(&name)).unwrap_or(text.into())
        };
        Ok((name.into(), json!(value)))
    });
    each.collect()
}

impl Verb {
    /// The method, the route and the body.
    fn request(&self) -> Result<(&str, String, Json)> {
        let encoded = |name: &str| name.bytes().map(|byte| format!("%{byte:02X}")).collect::<String>();
        let at = |device: &str, rest: &str| format!("devices/{}{rest}", encoded(device));
        let get = |route: &str| ("GET", route.to_owned(), Json::Null);
        Ok(match self {
            Self::Devices => get("devices"),
            Self::Get { device, name } => get(&at(
                device,
                &name.as_ref().map(|name| format!("/values/{}", encoded(name))).unwrap_or_default(),
            )),
            Self::Set { device, values, no_settle } => {
                ("PATCH", at(device, &format!("/values?settle={}", !no_settle)), pairs(values, &[])?.into())
            }
            Self::Power { device, state } => ("POST", at(device, "/power"), json!({ "state": state.word() })),
            Self::Clock => get("clock"),
            Self::Speed { speed } => ("PATCH", "clock".into(), json!({ "speed": speed })),
            Self::Advance { by } => ("POST", "clock/advance".into(), json!({ "by": by })),
            Self::Faults => get("faults"),
            Self::Inject { kind, keys } => {
                let mut keys = pairs(keys, &["bus", "device", "point", "raw", "bytes", "before", "after"])?;
                keys.shift_insert(0, "kind".into(), json!(kind));
                ("POST", "faults".into(), keys.into())
            }
            Self::Clear { id } => {
                ("DELETE", id.map_or("faults".into(), |id| format!("faults/{id}")), Json::Null)
            }
            Self::Traffic => get("traffic"),
            Self::Findings => get("findings"),
            Self::Expectations => get("expectations"),
            Self::Events => get("events"),
            Self::Reset => ("POST", "reset".into(), Json::Null),
        })
    }
}

pub(super) fn run(CtlArgs { api, token, verb }: CtlArgs) -> Outcome {
    let (method, route, body) = verb.request()?;
    let url = format!("http://{}/api/v1/{route}", api.trim_start_matches("http://").trim_end_matches('/'));
    let unreachable = |error: &dyn std::fmt::Display| {
        Failure::Exchange(
            Error::new(format!("no plant answers at {api}: {error}")).help("start one, or give --api"),
        )
    };
    let request = token.iter().fold(Request::builder().method(method).uri(url), |request, token| {
        request.header("Authorization", format!("Bearer {token}"))
    });
    let request = request
        .body(if body.is_null() { String::new() } else { body.to_string() })
        .map_err(|error| Error::new(format!("--api: {error}")))?;
    let agent: Agent =
        Agent::config_builder().proxy(None).max_redirects(0).http_status_as_error(false).build().into();
    let response = agent.run(request).map_err(|error| unreachable(&error))?;
    let (fine, body) = (response.status().is_success(), BufReader::new(response.into_body().into_reader()));
    if fine && matches!(verb, Verb::Events) {
        let mut data = body
            .lines()
            .map_while(Result::ok)
            .filter_map(|line| line.strip_prefix("data: ").map(str::to_owned));
        let _ = data.try_for_each(|line| writeln!(std::io::stdout(), "{line}"));
        return Ok(());
    }
    let answer: Json = serde_json::from_reader(body).map_err(|error| unreachable(&error))?;
    match verb {
        _ if !fine => {
            return Err(Error::new(answer["error"].as_str().unwrap_or("the request is refused")).into());
        }
        Verb::Set { .. } | Verb::Power { .. } => {}
        _ => print(&format!("{answer:#}\n")),
    }
    Ok(())
}
