//! The ways onto a bus, as users write them.

use std::fmt;
use std::str::FromStr;

use crate::text::{Error, Result, deserialize_from_str, keywords};

keywords! {
    pub(crate) enum Scheme as "kind of endpoint" {
        Tcp = "tcp",
        RtuTcp = "rtu+tcp",
        AsciiTcp = "ascii+tcp",
        Rfc2217 = "rfc2217",
        Pty = "pty",
        Serial = "serial",
    }
}

impl Scheme {
    pub fn is_mbap(self) -> bool {
        self == Self::Tcp
    }

    /// Whether masters connect and disconnect.
    pub fn is_connected(self) -> bool {
        self.is_network()
    }

    pub fn is_network(self) -> bool {
        !matches!(self, Self::Pty | Self::Serial)
    }
}

/// A way onto a bus, such as `tcp://127.0.0.1:5020`, `pty:./ttyFIELD` or `serial:COM10`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Endpoint {
    pub(crate) scheme: Scheme,
    pub(crate) address: String,
    /// Whatever is sent also comes back, as on some RS-485 adapters.
    pub(crate) echo: bool,
}

impl Endpoint {
    /// `HOST:PORT`, or the path of a serial port.
    pub fn address(&self) -> &str {
        &self.address
    }

    /// Whether opening it makes something new, so that it can be listed twice.
    pub(crate) fn is_fresh(&self) -> bool {
        self.address.is_empty() || (self.scheme.is_network() && self.address.ends_with(":0"))
    }

    /// As a master on this machine has to spell it.
    pub(crate) fn reachable(&self) -> Self {
        self.at(self.address.replace("0.0.0.0:", "127.0.0.1:").replace("[::]:", "[::1]:"))
    }

    pub(crate) fn at(&self, address: impl fmt::Display) -> Self {
        Self { address: address.to_string(), ..self.clone() }
    }
}

/// Checks `HOST:PORT`. With no host it is loopback.
pub(crate) fn host_and_port(text: &str) -> Result<String> {
    match text.trim_end_matches('/').rsplit_once(':').map(|(host, port)| (host, port.parse::<u16>())) {
        Some(("", Ok(port))) => Ok(format!("127.0.0.1:{port}")),
        Some((host, Ok(port))) if !host.contains(['/', ' ']) => Ok(format!("{host}:{port}")),
        _ => Err(Error::new(format!("`{text}` is not a host and a port"))
            .help("write them as 127.0.0.1:5020, where port 0 picks a free one")),
    }
}

impl FromStr for Endpoint {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let text = text.trim();
        let Some((scheme, rest)) = text.split_once(':').filter(|(scheme, _)| !scheme.contains('.')) else {
            return Err(Error::new(format!("`{text}` is not an endpoint"))
                .help("write tcp://HOST:PORT, rtu+tcp://HOST:PORT, pty:, pty:LINK or serial:PORT"));
        };
        let scheme: Scheme = scheme.parse()?;
        let (address, option) = rest.rsplit_once('?').unwrap_or((rest, ""));
        let echo = match &*option.to_lowercase() {
            "" | "echo=false" => false,
            "echo" | "echo=true" if scheme != Scheme::Tcp => true,
            _ => {
                let error = Error::new(format!("a {scheme} endpoint has no option `{option}`"));
                return Err(error.help("the one option is ?echo, for serial frames"));
            }
        };
        let address = address.strip_prefix("//").unwrap_or(address);
        if scheme == Scheme::Serial && address.is_empty() {
            return Err(
                Error::new("`serial:` needs a port").help("write serial:/dev/ttyUSB0 or serial:COM10")
            );
        }
        let address = if scheme.is_network() { host_and_port(address)? } else { address.into() };
        Ok(Self { scheme, address, echo })
    }
}

deserialize_from_str!(Endpoint);
crate::text::schema!(Endpoint, { "type": "string", "examples": ["tcp://127.0.0.1:5020", "pty:./ttyFIELD"] });

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let slashes = if self.scheme.is_network() { "//" } else { "" };
        write!(f, "{}:{slashes}{}{}", self.scheme, self.address, if self.echo { "?echo" } else { "" })
    }
}
