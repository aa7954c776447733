//! `tcp://`, `rtu+tcp://` and `ascii+tcp://`.

use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinSet;

use super::Plant;
use super::link::{Link, drive};
use crate::scenario::Endpoint;
use crate::sim::Port;
use crate::text::{Error, Result};

/// `flag` is how the user would choose another port, up to its number.
pub(crate) async fn bind(address: &str, flag: &str) -> Result<(TcpListener, SocketAddr)> {
    let bound = TcpListener::bind(address).await.and_then(|listener| Ok((listener.local_addr()?, listener)));
    bound.map(|(address, listener)| (listener, address)).map_err(|error| explain(address, flag, &error))
}

fn explain(address: &str, flag: &str, error: &io::Error) -> Error {
    let (cause, help) = match error.kind() {
        ErrorKind::AddrInUse => (
            "the port is in use".into(),
            format!("stop the program that has it (another phantombus?), or pick a free port with {flag}0"),
        ),
        ErrorKind::PermissionDenied => (
            "this port needs privileges".into(),
            format!(
                "use a port from 1024 up ({flag}5020), or on Linux allow low ports with \
                 `sudo setcap cap_net_bind_service=+ep` on the phantombus binary"
            ),
        ),
        _ => (
            error.to_string(),
            "use 127.0.0.1 for this machine alone, 0.0.0.0 for every network, or an address that it has"
                .into(),
        ),
    };
    Error::new(format!("cannot listen on {address}: {cause}")).help(help)
}

pub(super) async fn accept(listener: TcpListener, plant: Plant, bus: usize, endpoint: Endpoint) {
    // Dropping the set with this task ends the connections.
    let mut connections = JoinSet::new();
    loop {
        while connections.try_join_next().is_some() {}
        let (mut stream, peer) = match listener.accept().await {
            Ok(accepted) => accepted,
            Err(error) => {
                tracing::warn!("{endpoint} cannot accept a connection: {error}");
                tokio::time::sleep(Duration::from_millis(100)).await;
                continue;
            }
        };
        let (plant, endpoint) = (plant.clone(), endpoint.clone());
        connections.spawn(async move {
            let mut port = plant.with(|simulation, _| simulation.port(bus, &endpoint, &peer.to_string()));
            tracing::debug!("{peer} connects");
            let result = async {
                stream.set_nodelay(true)?;
                drive(&mut stream, &mut port, &plant).await
            };
            match result.await {
                Ok(()) => tracing::debug!("{peer} disconnects"),
                Err(error) => tracing::debug!("{peer} is lost: {error}"),
            }
        });
    }
}

impl Link for TcpStream {
    async fn receive(&mut self, _: &mut Port, buffer: &mut [u8]) -> io::Result<Option<usize>> {
        self.read(buffer).await.map(|length| (length > 0).then_some(length))
    }

    async fn send(&mut self, _: &mut Port, bytes: &[u8]) -> io::Result<()> {
        self.write_all(bytes).await
    }
}
