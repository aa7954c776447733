//! `tls://`: Modbus/TCP Security.

use std::path::Path;
use std::sync::Arc;

use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::server::WebPkiClientVerifier;
use tokio_rustls::rustls::{RootCertStore, ServerConfig, crypto};

use crate::text::{Error, Result};
use crate::wire::{Endpoint, TlsFile};

fn failed(what: impl std::fmt::Display) -> impl Fn(&dyn std::error::Error) -> Error {
    move |error| {
        Error::new(format!("cannot use {what}: {error}"))
            .help("give PEM files, with a key that has no password")
    }
}

fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>> {
    let all: Vec<_> = CertificateDer::pem_file_iter(path)
        .and_then(Iterator::collect)
        .map_err(|error| failed(path.display())(&error))?;
    if all.is_empty() {
        Err(Error::new(format!("{} holds no certificate", path.display())).help("give a PEM file"))
    } else {
        Ok(all)
    }
}

/// Self-signed, for this machine's loopback names and the endpoint's host.
fn generate(endpoint: &Endpoint) -> Result<(Vec<CertificateDer<'static>>, PrivateKeyDer<'static>)> {
    let host = endpoint.address.rsplit_once(':').map_or("", |(host, _)| host.trim_matches(['[', ']']));
    let made = rcgen::generate_simple_self_signed(["localhost", "127.0.0.1", "::1", host].map(String::from))
        .map_err(|error| failed("a new certificate")(&error))?;
    if let Some(path) = endpoint.file(TlsFile::Save) {
        super::replace(path, made.cert.pem().as_bytes(), false).map_err(Error::cannot_write(path))?;
    }
    Ok((vec![made.cert.der().clone()], PrivateKeyDer::Pkcs8(made.signing_key.serialize_der().into())))
}

#[allow(deprecated, reason = "ring has no post-quantum key exchange, but builds with a C compiler alone")]
pub(super) fn acceptor(endpoint: &Endpoint) -> Result<TlsAcceptor> {
    let (chain, key) = match endpoint.file(TlsFile::Cert) {
        Some(cert) => {
            let key = endpoint.file(TlsFile::Key).unwrap_or(cert);
            (
                certificates(cert)?,
                PrivateKeyDer::from_pem_file(key)
                    .map_err(|error| failed(format!("{} as a key", key.display()))(&error))?,
            )
        }
        None => generate(endpoint)?,
    };
    let (provider, refuse) =
        (Arc::new(crypto::ring::default_provider()), failed(format!("the certificates of {endpoint}")));
    let verifier = match endpoint.file(TlsFile::Ca) {
        Some(path) => {
            let mut roots = RootCertStore::empty();
            certificates(path)?
                .into_iter()
                .try_for_each(|root| roots.add(root))
                .map_err(|error| refuse(&error))?;
            WebPkiClientVerifier::builder_with_provider(roots.into(), Arc::clone(&provider))
                .build()
                .map_err(|error| refuse(&error))?
        }
        None => WebPkiClientVerifier::no_client_auth(),
    };
    let config = ServerConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .and_then(|builder| builder.with_client_cert_verifier(verifier).with_single_cert(chain, key));
    Ok(Arc::new(config.map_err(|error| refuse(&error))?).into())
}
