//! `sitesel serve`: the review page, live. One thread reruns the campaign, and another answers the browser.

mod changes;
mod controls;
mod guard;
mod http;
mod news;
mod overrides_file;
#[cfg(test)]
mod page_types;
mod panel;
mod rewrite;
mod runner;
mod session;
mod toml_file;
mod unsaved_work;

use std::net::{Ipv4Addr, TcpListener};
use std::path::Path;
use std::sync::{Arc, OnceLock};

use sitesel_base::text::count;

use crate::engine::Options;
use crate::error::{Error, Result};
use guard::Guard;
use runner::Runner;
use session::Session;

/// The session that this process serves. Ctrl-C asks it how many changes are unsaved.
static SESSION: OnceLock<Arc<Session>> = OnceLock::new();

/// What to say at Ctrl-C. `None` unless a page is being served.
pub fn parting_words() -> Option<String> {
    // This also waits for a Save that is under way.
    let state = SESSION.get()?.state();
    let changes = count(state.work.count(), "unsaved change");
    Some(match &state.not_kept {
        _ if state.work.count() == 0 => "stopped, with no unsaved changes".to_owned(),
        Some(cause) => format!("stopped, and lost {changes}: {cause}"),
        None => format!("stopped with {changes}, which the next `sitesel serve` of this campaign will offer"),
    })
}

pub struct Server {
    listener: TcpListener,
    guard: Guard,
    session: Arc<Session>,
    runner: Runner,
}

impl Server {
    /// Runs the campaign once. Port 0 takes any that is free.
    pub fn start(file: &Path, port: u16, options: Options) -> Result<Self> {
        let cannot_listen = |cause| {
            Error::failure(
                format!("cannot listen on 127.0.0.1:{port}: {cause}"),
                "choose another --port, or leave it out",
            )
        };
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).map_err(cannot_listen)?;
        let guard = Guard::new(listener.local_addr().map_err(cannot_listen)?.port())?;
        let session = Arc::new(Session::new(file, options.clone()));
        let mut runner = Runner::new(Arc::clone(&session), options)?;
        runner.first_run()?;
        SESSION.get_or_init(|| Arc::clone(&session));
        Ok(Self { listener, guard, session, runner })
    }

    pub fn url(&self) -> String {
        self.guard.url()
    }

    /// How many changes an earlier server of this campaign left unsaved.
    pub fn offered_changes(&self) -> usize {
        self.session.state().work.count()
    }

    /// Returns only if it fails.
    pub fn run(self) -> Result<()> {
        let Self { listener, guard, session, runner } = self;
        std::thread::spawn(move || runner.follow());
        http::serve(listener, guard, session)
            .map_err(|cause| Error::failure(format!("the server stopped: {cause}"), "start it again"))
    }
}
