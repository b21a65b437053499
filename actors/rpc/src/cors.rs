//! Tells browsers which web pages may call.

use crate::http::{Request, Response};
use crate::settings::Settings;

const ASKED_METHOD: &str = "access-control-request-method";

pub(crate) fn is_preflight(settings: &Settings, request: &Request) -> bool {
    !settings.cors_allowed_origins.is_empty()
        && request.method == "OPTIONS"
        && request.header(ASKED_METHOD).is_some()
}

/// Adds the headers that grant `request`, if the settings allow all that it asks.
pub(crate) fn allow(settings: &Settings, request: &Request, response: &mut Response) {
    if settings.cors_allowed_origins.is_empty() {
        return;
    }
    let is_preflight = is_preflight(settings, request);
    let varies = if is_preflight {
        "Origin, Access-Control-Request-Method, Access-Control-Request-Headers"
    } else {
        "Origin"
    };
    response.headers.push(("Vary", varies.into()));

    let Some(origin) = request.header("origin") else { return };
    let method = request.header(ASKED_METHOD).filter(|_| is_preflight).unwrap_or(&request.method);
    let headers: Vec<&str> =
        request.items("access-control-request-headers").filter(|_| is_preflight).collect();
    let listed =
        |list: &[String], name: &str| list.iter().any(|item| item == "*" || item.eq_ignore_ascii_case(name));
    let is_allowed = settings.cors_allowed_origins.iter().any(|pattern| fits(pattern, origin))
        && (method == "OPTIONS" || listed(&settings.cors_allowed_methods, method))
        && headers.iter().all(|header| listed(&settings.cors_allowed_headers, header));
    if !is_allowed {
        return;
    }
    let allows_any = settings.cors_allowed_origins.iter().any(|pattern| pattern == "*");
    response.headers.push(("Access-Control-Allow-Origin", if allows_any { "*" } else { origin }.into()));
    if is_preflight {
        response.headers.push(("Access-Control-Allow-Methods", method.into()));
    }
    if !headers.is_empty() {
        response.headers.push(("Access-Control-Allow-Headers", headers.join(", ")));
    }
}

fn fits(pattern: &str, origin: &str) -> bool {
    let (pattern, origin) = (pattern.to_lowercase(), origin.to_lowercase());
    match pattern.split_once('*') {
        Some((start, end)) => origin.strip_prefix(start).is_some_and(|rest| rest.ends_with(end)),
        None => pattern == origin,
    }
}
