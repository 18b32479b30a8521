//! A small HTTP server on the loopback address, which misbehaves on demand.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

pub struct Request {
    /// The server's own address.
    pub base: String,
    pub path: String,
    pub query: BTreeMap<String, String>,
}

pub type Reply = (u16, Vec<u8>);

#[derive(Clone)]
pub enum Fault {
    /// A status, with any header lines after it, and a body.
    Answer(&'static str, &'static str),
    /// Closes the connection half-way through the body.
    Cut,
    /// Changes the right answer.
    Alter(Arc<dyn Fn(Vec<u8>) -> Vec<u8> + Send + Sync>),
    Silence,
}

impl Fault {
    pub fn replacing(old: impl Into<String>, new: impl Into<String>) -> Self {
        let old = old.into();
        let new = new.into();
        Self::Alter(Arc::new(move |body| String::from_utf8(body).unwrap().replace(&old, &new).into()))
    }
}

#[derive(Default)]
struct State {
    log: Vec<String>,
    /// What a request must contain, how many more times, and what then happens.
    faults: Vec<(String, usize, Fault)>,
}

pub struct Server {
    pub base: String,
    state: Arc<Mutex<State>>,
}

impl Server {
    pub fn start(answer: fn(&Request) -> Reply) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let server =
            Self { base: format!("http://{}", listener.local_addr().unwrap()), state: Arc::default() };
        let base = server.base.clone();
        let state = Arc::clone(&server.state);
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let base = base.clone();
                let state = Arc::clone(&state);
                std::thread::spawn(move || serve(stream, base, &state, answer));
            }
        });
        server
    }

    pub fn fail(&self, matching: &str, times: usize, fault: Fault) {
        self.state.lock().unwrap().faults.push((matching.to_owned(), times, fault));
    }

    pub fn recover(&self) {
        self.state.lock().unwrap().faults.clear();
    }

    /// The requests since the last call, each with its range if it had one.
    pub fn requests(&self) -> Vec<String> {
        std::mem::take(&mut self.state.lock().unwrap().log)
    }
}

fn serve(
    mut stream: TcpStream,
    base: String,
    state: &Mutex<State>,
    answer: fn(&Request) -> Reply,
) -> Option<()> {
    let head: Vec<String> =
        BufReader::new(&stream).lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
    let target = head.first()?.split(' ').nth(1)?;
    let from: Option<usize> = head.iter().find_map(|line| {
        line.to_lowercase().strip_prefix("range: bytes=")?.trim_end_matches('-').parse().ok()
    });
    let fault = {
        let mut state = state.lock().unwrap();
        state.log.push(from.map_or_else(|| target.to_owned(), |from| format!("{target} from {from}")));
        let due = state
            .faults
            .iter_mut()
            .find(|(matching, times, _)| *times > 0 && target.contains(matching.as_str()));
        due.map(|(_, times, fault)| {
            *times -= 1;
            fault.clone()
        })
    };

    let (path, query) = target.split_once('?').unwrap_or((target, ""));
    let query = query
        .split('&')
        .filter_map(|pair| pair.split_once('='))
        .map(|(key, value)| (key.into(), value.into()));
    let (code, mut body) = answer(&Request { base, path: path.to_owned(), query: query.collect() });
    let mut status = format!("{code} Status");
    if let Some(from) = from {
        status = format!("206 Partial\r\nContent-Range: bytes {from}-{}/{}", body.len() - 1, body.len());
        body.drain(..from);
    }
    match &fault {
        Some(Fault::Silence) => return stream.read(&mut [0]).ok().map(drop),
        Some(Fault::Answer(own, text)) => (status, body) = (own.to_string(), text.as_bytes().to_vec()),
        Some(Fault::Alter(change)) => body = change(body),
        Some(Fault::Cut) | None => {}
    }
    let head = format!("HTTP/1.1 {status}\r\nContent-Length: {}\r\nConnection: close\r\n\r\n", body.len());
    let sent = if matches!(fault, Some(Fault::Cut)) { body.len() / 2 } else { body.len() };
    stream.write_all(&[head.as_bytes(), &body[..sent]].concat()).ok()
}
