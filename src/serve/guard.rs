//! Keeps other users of the machine, and other pages in the browser, away from the server.

use hyper::header::{HOST, ORIGIN};
use hyper::http::request::Parts;
use sitesel_cache::Digest;

use crate::error::{Error, Result};

pub struct Guard {
    token: String,
    host: String,
}

impl Guard {
    pub fn new(port: u16) -> Result<Self> {
        let mut bytes = [0; 16];
        getrandom::fill(&mut bytes)
            .map_err(|cause| Error::failure(format!("cannot draw a token: {cause}"), "try again"))?;
        Ok(Self { token: format!("{:032x}", u128::from_le_bytes(bytes)), host: format!("127.0.0.1:{port}") })
    }

    pub fn url(&self) -> String {
        format!("http://{}/?token={}", self.host, self.token)
    }

    /// The host defeats a name that is made to point here, and the origin a request from another page.
    pub fn admits(&self, request: &Parts) -> bool {
        let origin = format!("http://{}", self.host);
        // Comparing digests takes a time that says nothing of the token.
        let has_token = parameter(request, "token")
            .is_some_and(|token| Digest::of_json(&token) == Digest::of_json(&self.token));
        has_token
            && request.uri.authority().is_none()
            && request.headers.get_all(HOST).iter().eq([&self.host])
            && request.headers.get_all(ORIGIN).iter().all(|sent| *sent == origin)
    }
}

/// A value of the query. None of them needs an escape.
pub fn parameter<'a>(request: &'a Parts, name: &str) -> Option<&'a str> {
    request.uri.query()?.split('&').find_map(|pair| pair.strip_prefix(name)?.strip_prefix('='))
}
