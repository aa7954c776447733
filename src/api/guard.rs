//! Who may use the API. Any web page can make a browser send requests to loopback, so being local is
//! not enough.

use std::net::IpAddr;
use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderName, StatusCode, header};
use axum::middleware::Next;
use axum::response::Response;

use super::reply::Failure;

#[derive(Clone)]
pub(super) enum Guard {
    Loopback,
    Token(Arc<str>),
}

pub(super) async fn check(
    State(guard): State<Guard>,
    request: Request,
    next: Next,
) -> Result<Response, Failure> {
    let headers = request.headers();
    let text = |name: HeaderName| headers.get(name).map(|value| value.to_str().unwrap_or("?"));
    let host = text(header::HOST);
    if text(header::ORIGIN).is_some_and(|origin| origin.split_once("://").map(|(_, rest)| rest) != host) {
        return Err(Failure::new(StatusCode::FORBIDDEN, "a page from another origin may not use this API"));
    }
    match guard {
        // A foreign name that resolves to loopback would make a foreign page its own origin.
        Guard::Loopback if host.is_some_and(|host| !is_loopback(host)) => {
            return Err(Failure::new(StatusCode::FORBIDDEN, "address this API as localhost or 127.0.0.1"));
        }
        Guard::Token(token) if !text(header::AUTHORIZATION).is_some_and(|given| is_bearer(given, &token)) => {
            return Err(Failure::new(
                StatusCode::UNAUTHORIZED,
                "send the header `Authorization: Bearer TOKEN`",
            ));
        }
        _ => {}
    }
    Ok(next.run(request).await)
}

fn is_loopback(host: &str) -> bool {
    host.parse::<Authority>().is_ok_and(|authority| {
        let name = authority.host().trim_matches(['[', ']']);
        name.eq_ignore_ascii_case("localhost")
            || name.parse::<IpAddr>().is_ok_and(|address| address.is_loopback())
    })
}

/// Takes the same time wherever the first wrong character is.
fn is_bearer(header: &str, token: &str) -> bool {
    let given = header.strip_prefix("Bearer ").unwrap_or("");
    given.len() == token.len()
        && given.bytes().zip(token.bytes()).fold(0, |wrong, (a, b)| wrong | (a ^ b)) == 0
}
