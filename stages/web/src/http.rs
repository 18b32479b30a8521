//! Polite, patient HTTP: one request at a time to each service, at its pace, with bounded retries.

mod connection;
mod forwarding;
mod transfer;

use std::io::{Read, Write};
use std::sync::{LazyLock, Mutex, PoisonError};
use std::time::{Duration, Instant};

use sitesel_base::address::hide_secrets;
use sitesel_base::text::byte_size;
use sitesel_base::{Error, Result};
use ureq::Body;
use ureq::http::{Response, Uri};

use crate::links;
use crate::networks::Network;
use crate::request::Request;
pub use transfer::{Edition, PartialFile, RangeAnswer, SizeLimit};

const MAX_ATTEMPTS: u32 = 5;
const MAX_REDIRECTS: usize = 10;
const MAX_RETRY_AFTER: Duration = Duration::from_secs(330);
const MAX_ANSWER_BYTES: u64 = 500_000_000;
/// USGS sends this with the status 400, although the same request may succeed a moment later.
const PASSING_REFUSAL: &str = "Long running query has been cancelled";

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

/// Any server. Its requests name their own address in messages.
pub(crate) static WEB: Service = Service {
    name: "the web",
    variable: "",
    address: "",
    interval: Duration::from_millis(20),
    patience: Duration::from_secs(30),
    last_request: Mutex::new(None),
};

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
            let response = self.send(request, BodyKind::Answer)?;
            parse(&read_answer(response, MAX_ANSWER_BYTES)?).map_err(AttemptError::Passing)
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
        match &request.if_busy {
            Some(advice) if is_busy => Error::failure(
                &error,
                format!("run again after that wait, as finished downloads are kept; {advice}"),
            ),
            _ => error,
        }
    }

    fn patience(&self) -> Duration {
        setting("SITESEL_HTTP_TIMEOUT_S").map_or(self.patience, Duration::from_secs_f64)
    }

    /// Follows the redirects, and gives the answer at their end if it is a success.
    fn send(
        &self,
        asked: &Request,
        body_kind: BodyKind<'_>,
    ) -> std::result::Result<Response<Body>, AttemptError> {
        let failure = |problem: String| self.failure_of(asked, &problem);
        let mut url = asked.url.clone();
        let mut has_left_server = false;
        let mut must_be_public = false;
        for _ in 0..MAX_REDIRECTS {
            let uri: Uri = url.parse().map_err(|_| failure(format!("{url:?} is not an address")))?;
            let mut request = connection::get(uri, must_be_public, self.patience())?;
            if !has_left_server {
                for (name, value) in &asked.headers {
                    request = request.header(*name, value);
                }
            }
            request = match body_kind {
                BodyKind::Answer => request.header("Accept-Encoding", "gzip"),
                BodyKind::File => request,
                BodyKind::Range(range) => request.header("Range", range),
            };
            let response = request.call().map_err(|cause| self.fault_of(asked, cause))?;
            let (300..=399, Some(link)) = (response.status().as_u16(), header(&response, "location")) else {
                return self.judge(asked, body_kind, response);
            };
            let next = links::resolve(&url, link);
            if !links::stays_on_server(&url, &next) {
                let network = links::allow_redirect(&url, &next, Network::of_host).map_err(|way| {
                    failure(hide_secrets(&format!("it redirects {way}, which is not followed: {next}")))
                })?;
                has_left_server = true;
                must_be_public |= network == Network::Public;
            }
            url = next;
        }
        Err(failure("too many redirects".to_owned()).into())
    }

    fn judge(
        &self,
        asked: &Request,
        body_kind: BodyKind<'_>,
        response: Response<Body>,
    ) -> std::result::Result<Response<Body>, AttemptError> {
        let failure = |problem: String| Err(self.failure_of(asked, &problem).into());
        let status = response.status().as_u16();
        match (status, header(&response, "retry-after").and_then(wait)) {
            (200 | 206, _) => Ok(response),
            (416, _) if matches!(body_kind, BodyKind::Range(_)) => Ok(response),
            (404, _) => Err(AttemptError::NotFound),
            (403, _) if asked.is_optional => Err(AttemptError::NotFound),
            (429 | 500.., Some(wait)) => Err(AttemptError::Busy(format!("HTTP {status}"), wait)),
            (408 | 429 | 500.., _) => Err(AttemptError::Passing(format!("HTTP {status}"))),
            // A server may quote the signature that it refuses.
            (401 | 403, _) if asked.shown.is_some() => {
                failure(format!("HTTP {status}: a password or a signature is missing, wrong or too old"))
            }
            _ if asked.shown.is_some() => failure(format!("HTTP {status}")),
            _ => {
                let mut text =
                    String::from_utf8_lossy(&read_answer(response, 1 << 20).unwrap_or_default()).into_owned();
                if text.contains(PASSING_REFUSAL) {
                    return Err(AttemptError::Passing(format!("HTTP {status}: {PASSING_REFUSAL}")));
                }
                for (_, secret) in &asked.headers {
                    text = text.replace(secret, "…");
                }
                failure(format!("HTTP {status} for {}: {}", asked.url, excerpt(text.as_bytes())))
            }
        }
    }

    fn fault_of(&self, asked: &Request, cause: ureq::Error) -> AttemptError {
        let Some(problem) = connection::certificate_problem(&cause) else { return fault(cause) };
        let name = asked.shown.as_deref().unwrap_or(self.name);
        let remedy = "if your institute has certificates of its own, name their file in REQUESTS_CA_BUNDLE; also check \
                      this machine's date";
        Error::failure(format!("{name}: the server's certificate is not trusted ({problem})"), remedy).into()
    }
}

#[derive(Clone, Copy)]
enum BodyKind<'a> {
    /// A text that is read at once, and so may come compressed.
    Answer,
    File,
    /// The value of a `Range` header.
    Range(&'a str),
}

fn is_gzipped(response: &Response<Body>) -> bool {
    header(response, "content-encoding").is_some_and(|encoding| encoding.to_lowercase().ends_with("gzip"))
}

/// `max_bytes` holds both before and after it is unpacked.
fn read_answer(response: Response<Body>, max_bytes: u64) -> std::result::Result<Vec<u8>, AttemptError> {
    let is_gzipped = is_gzipped(&response);
    let mut bytes = Vec::new();
    copy(response.into_body(), &mut bytes, max_bytes, |_| {})?;
    if !is_gzipped {
        return Ok(bytes);
    }
    let mut unpacked = Vec::new();
    match flate2::read::MultiGzDecoder::new(&bytes[..]).take(max_bytes + 1).read_to_end(&mut unpacked) {
        Ok(length) if length as u64 <= max_bytes => Ok(unpacked),
        Ok(_) => Err(AttemptError::Passing(format!("its answer unpacks to over {}", byte_size(max_bytes)))),
        Err(cause) => Err(AttemptError::Passing(format!("its compressed answer is damaged ({cause})"))),
    }
}

/// The whole address of a link, or why it is not followed.
pub(crate) fn linked(from: &str, link: &str) -> std::result::Result<String, String> {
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
