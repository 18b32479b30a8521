//! Polite, patient HTTP: one request at a time to each service, at its pace, with bounded retries.

mod transfer;

use std::io::{Read, Write};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};
use std::time::{Duration, Instant};

use sitesel_base::address::hide_secrets;
use sitesel_base::{Error, Result};
use ureq::http::{Response, Uri};
use ureq::tls::{RootCerts, TlsConfig};
use ureq::{Agent, Body};

use crate::request::Request;
use crate::{links, proxy};
pub use transfer::{Edition, PartialFile, RangeAnswer, SizeLimit};

const MAX_ATTEMPTS: u32 = 5;
const MAX_REDIRECTS: usize = 5;
const MAX_RETRY_AFTER: Duration = Duration::from_secs(330);
const MAX_ANSWER_BYTES: u64 = 500_000_000;

/// A public service.
pub struct Service {
    pub name: &'static str,
    /// The environment variable that replaces its address.
    pub variable: &'static str,
    pub address: &'static str,
    /// The least time between two requests.
    pub interval: Duration,
    /// The longest silence.
    pub patience: Duration,
    pub last_request: Mutex<Option<Instant>>,
}

/// Why an attempt failed.
pub enum AttemptError {
    /// Worth another try.
    Passing(String),
    /// The connection failed after it had brought new bytes. Such an attempt does not count.
    Advanced,
    /// The server named a time to wait.
    Busy(String, Duration),
    Silent,
    NotFound,
    Final(Error),
}

impl From<Error> for AttemptError {
    fn from(error: Error) -> Self {
        Self::Final(error)
    }
}

fn setting(variable: &str) -> Option<f64> {
    std::env::var(variable).ok()?.parse().ok().filter(|value| (0.0..1e6).contains(value))
}

/// Multiplies every pause: above 1 to share an address with other users, near 0 for a mirror.
static PACE: LazyLock<f64> = LazyLock::new(|| setting("SITESEL_HTTP_PACE").unwrap_or(1.0));

static AGENT: LazyLock<Agent> = LazyLock::new(|| {
    // `ring` has no post-quantum key exchange, which open data can do without; it needs no CMake.
    #[allow(deprecated)]
    let tls = TlsConfig::builder()
        .root_certs(RootCerts::PlatformVerifier)
        .unversioned_rustls_crypto_provider(Arc::new(rustls::crypto::ring::default_provider()));
    let agent = concat!("sitesel/", env!("CARGO_PKG_VERSION"));
    Agent::config_builder()
        .tls_config(tls.build())
        .http_status_as_error(false)
        .max_redirects(0)
        .user_agent(agent)
        .build()
        .into()
});

impl Service {
    pub fn base(&self) -> String {
        let replaced = std::env::var(self.variable).ok().filter(|address| !address.is_empty());
        replaced.as_deref().unwrap_or(self.address).trim_end_matches('/').to_owned()
    }

    pub fn failure(&self, problem: impl std::fmt::Display) -> Error {
        let remedy = format!(
            "try again later, as finished downloads are kept; or check your proxy, use local files, or set \
             {} to a mirror",
            self.variable
        );
        Error::failure(format!("{}: {problem}", self.name), remedy)
    }

    fn failure_of(&self, request: &Request, problem: &str) -> Error {
        match &request.shown {
            Some(address) => Error::failure(
                format!("{address}: {}", hide_secrets(problem)),
                "check the address and your proxy, or try again later, as finished downloads are kept",
            ),
            None => self.failure(problem),
        }
    }

    /// Accepts a link from an answer only if it stays on the host that gave it.
    pub fn follow(&self, from: &str, link: &str) -> Result<String> {
        linked(from, link).map_err(|problem| self.failure(problem))
    }

    /// Gets an answer and parses it. An answer that does not parse is asked for again.
    pub fn get<T>(&self, url: &str, parse: impl Fn(&[u8]) -> std::result::Result<T, String>) -> Result<T> {
        self.get_if_present(&Request::to(url), parse)?
            .ok_or_else(|| self.failure(format!("HTTP 404 for {url}")))
    }

    /// Like [`Service::get`]. Gives `None` if the service has no such page.
    pub fn get_if_present<T>(
        &self,
        request: &Request,
        parse: impl Fn(&[u8]) -> std::result::Result<T, String>,
    ) -> Result<Option<T>> {
        self.retry(request, || {
            let mut bytes = Vec::new();
            copy(self.send(request, None)?.into_body(), &mut bytes, MAX_ANSWER_BYTES, |_| {})?;
            parse(&bytes).map_err(AttemptError::Passing)
        })
    }

    fn retry<T>(
        &self,
        request: &Request,
        mut attempt: impl FnMut() -> std::result::Result<T, AttemptError>,
    ) -> Result<Option<T>> {
        let mut last_request = self.last_request.lock().unwrap_or_else(PoisonError::into_inner);
        let mut tries = 0;
        let mut silences = 0;
        loop {
            std::thread::sleep(
                last_request.map_or(Duration::ZERO, |last| {
                    self.interval.mul_f64(*PACE).saturating_sub(last.elapsed())
                }),
            );
            *last_request = Some(Instant::now());
            tries += 1;
            let backoff = Duration::from_millis(250 << tries).mul_f64(*PACE);
            let (problem, pause) = match attempt() {
                Ok(value) => return Ok(Some(value)),
                Err(AttemptError::NotFound) => return Ok(None),
                Err(AttemptError::Final(error)) => return Err(error),
                Err(AttemptError::Advanced) => {
                    tries = 0;
                    silences = 0;
                    continue;
                }
                Err(AttemptError::Passing(problem)) => (problem, backoff),
                Err(AttemptError::Busy(problem, wait)) => {
                    (format!("{problem}, asked to wait {} s", wait.as_secs()), wait.max(backoff))
                }
                Err(AttemptError::Silent) => {
                    silences += 1;
                    (format!("timed out with no answer for {} s", self.patience().as_secs_f64()), backoff)
                }
            };
            if tries == MAX_ATTEMPTS || silences == 2 || pause > MAX_RETRY_AFTER {
                return Err(self.give_up(request, &problem, tries, pause > MAX_RETRY_AFTER));
            }
            std::thread::sleep(pause);
        }
    }

    fn give_up(&self, request: &Request, problem: &str, tries: u32, is_busy: bool) -> Error {
        let place = if request.shown.is_some() { String::new() } else { format!(" at {}", request.url) };
        let attempts = sitesel_base::text::count(tries as usize, "attempt");
        let error = self.failure_of(request, &format!("{problem}; gave up after {attempts}{place}"));
        match request.if_busy.as_ref().filter(|_| is_busy) {
            Some(advice) => Error::failure(
                &error,
                format!("run again after that wait, as finished downloads are kept; {advice}"),
            ),
            None => error,
        }
    }

    fn patience(&self) -> Duration {
        setting("SITESEL_HTTP_TIMEOUT_S").map_or(self.patience, Duration::from_secs_f64)
    }

    /// `range` is the value of a `Range` header.
    fn send(
        &self,
        asked: &Request,
        range: Option<&str>,
    ) -> std::result::Result<Response<Body>, AttemptError> {
        let failure = |problem: String| self.failure_of(asked, &problem);
        let mut url = asked.url.clone();
        for _ in 0..MAX_REDIRECTS {
            let uri: Uri = url.parse().map_err(|_| failure(format!("{url:?} is not an address")))?;
            let proxy = proxy::for_address(&uri)?;
            let limit = Some(self.patience());
            let config = AGENT.get(uri).config().proxy(proxy);
            let mut request = config
                .timeout_resolve(limit)
                .timeout_connect(limit)
                .timeout_per_write(limit)
                .timeout_per_read(limit)
                .build();
            for (name, value) in &asked.headers {
                request = request.header(*name, value);
            }
            if let Some(range) = range {
                request = request.header("Range", range);
            }
            let mut response = request.call().map_err(fault)?;
            let status = response.status().as_u16();
            match (status, header(&response, "location"), header(&response, "retry-after").and_then(wait)) {
                (200 | 206, ..) => return Ok(response),
                (416, ..) if range.is_some() => return Ok(response),
                (300..=399, Some(link), _) => url = linked(&url, link).map_err(failure)?,
                (404, ..) => return Err(AttemptError::NotFound),
                (403, ..) if asked.is_optional => return Err(AttemptError::NotFound),
                (429 | 500.., _, Some(wait)) => {
                    return Err(AttemptError::Busy(format!("HTTP {status}"), wait));
                }
                (408 | 429 | 500.., ..) => return Err(AttemptError::Passing(format!("HTTP {status}"))),
                // A server may quote the signature that it refuses.
                (401 | 403, ..) if asked.shown.is_some() => {
                    let problem =
                        format!("HTTP {status}: a password or a signature is missing, wrong or too old");
                    return Err(failure(problem).into());
                }
                _ if asked.shown.is_some() => return Err(failure(format!("HTTP {status}")).into()),
                _ => {
                    let body =
                        response.body_mut().with_config().limit(1 << 20).read_to_vec().unwrap_or_default();
                    let mut text = String::from_utf8_lossy(&body).into_owned();
                    for (_, secret) in &asked.headers {
                        text = text.replace(secret, "…");
                    }
                    return Err(
                        failure(format!("HTTP {status} for {url}: {}", excerpt(text.as_bytes()))).into()
                    );
                }
            }
        }
        Err(failure("too many redirects".to_owned()).into())
    }
}

/// The whole address of a link, or why it is not followed.
fn linked(from: &str, link: &str) -> std::result::Result<String, String> {
    let link = links::resolve(from, link);
    if links::stays_on_server(from, &link) {
        Ok(link)
    } else {
        Err(format!("its answer links to another host, or from https to http, which is not followed: {link}"))
    }
}

fn header<'a>(response: &'a Response<Body>, name: &str) -> Option<&'a str> {
    response.headers().get(name)?.to_str().ok()
}

/// `Retry-After` is in seconds, or a date.
fn wait(value: &str) -> Option<Duration> {
    value.trim().parse().map(Duration::from_secs).ok().or_else(|| {
        let until = jiff::fmt::rfc2822::DateTimeParser::new().parse_timestamp(value).ok()?;
        Some(until.duration_since(jiff::Timestamp::now()).try_into().unwrap_or_default())
    })
}

fn fault(error: ureq::Error) -> AttemptError {
    if matches!(error, ureq::Error::Timeout(_)) {
        AttemptError::Silent
    } else {
        AttemptError::Passing(format!("the connection failed ({error})"))
    }
}

fn copy(
    body: Body,
    out: &mut impl Write,
    max_bytes: u64,
    progress: impl Fn(u64),
) -> std::result::Result<(), AttemptError> {
    let mut reader = body.into_with_config().limit(max_bytes).reader();
    let mut block = vec![0; 1 << 16];
    let mut done = 0;
    loop {
        let read = reader.read(&mut block).map_err(|cause| fault(cause.into()))?;
        if read == 0 {
            return Ok(());
        }
        out.write_all(&block[..read]).map_err(|cause| {
            Error::failure(format!("cannot store a download: {cause}"), "check that the disk has room")
        })?;
        done += read as u64;
        progress(done);
    }
}

/// The first words of an answer, without its markup.
pub fn excerpt(body: &[u8]) -> String {
    let text = String::from_utf8_lossy(&body[..body.len().min(4000)]);
    let prose: Vec<&str> = text
        .split('<')
        .map(|chunk| chunk.split_once('>').map_or(chunk, |(_, after)| after))
        .flat_map(str::split_whitespace)
        .collect();
    let excerpt: String = prose.join(" ").chars().filter(|letter| !letter.is_control()).take(300).collect();
    if excerpt.is_empty() { "an empty answer".to_owned() } else { excerpt }
}

/// Escapes a value for a query string.
pub fn escape(value: &str) -> String {
    value
        .bytes()
        .map(|byte| {
            if byte.is_ascii_alphanumeric() || b"-_.:,".contains(&byte) {
                char::from(byte).to_string()
            } else {
                format!("%{byte:02X}")
            }
        })
        .collect()
}
