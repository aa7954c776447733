//! The web page, compiled in. It holds no secret, so it needs no token; the API that it calls does.

use axum::Router;
use axum::http::header::{CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE};
use axum::routing::get;

macro_rules! files {
    ($($name:literal),+) => {
        [$(($name, include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/web/", $name)))),+]
    };
}

pub(super) fn router() -> Router {
    let files = files!(
        "index.html",
        "style.css",
        "icon.svg",
        "api.js",
        "app.js",
        "device.js",
        "dom.js",
        "faults.js",
        "frame.js",
        "inputs.js",
        "lab.js",
        "master.js",
        "plant.js",
        "registers.js",
        "traffic.js",
        "trend.js",
        "vendor/uPlot.iife.min.js",
        "vendor/uPlot.min.css"
    );
    files.into_iter().fold(Router::new(), |router, (name, text)| {
        let kind = match name.rsplit('.').next() {
            Some("js") => "text/javascript; charset=utf-8",
            Some("css") => "text/css; charset=utf-8",
            Some("svg") => "image/svg+xml",
            _ => "text/html; charset=utf-8",
        };
        let headers = [
            (CONTENT_TYPE, kind),
            (CACHE_CONTROL, "no-cache"),
            (CONTENT_SECURITY_POLICY, "default-src 'self'; frame-ancestors 'none'"),
        ];
        router
            .route(&format!("/{}", name.trim_start_matches("index.html")), get(async move || (headers, text)))
    })
}
