//! `sitesel serve`: the review page, live. One thread reruns the campaign, and another answers the browser.

mod changes;
mod controls;
mod guard;
mod http;
mod overrides_file;
mod runner;
mod session;
mod toml_file;

use std::net::{Ipv4Addr, TcpListener};
use std::path::Path;
use std::sync::Arc;

use crate::engine::Options;
use crate::error::{Error, Result};
use guard::Guard;
use runner::Runner;
use session::Session;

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
        Ok(Self { listener, guard, session, runner })
    }

    pub fn url(&self) -> String {
        self.guard.url()
    }

    /// Returns only if it fails.
    pub fn run(self) -> Result<()> {
        let Self { listener, guard, session, runner } = self;
        std::thread::spawn(move || runner.follow());
        http::serve(listener, guard, session)
            .map_err(|cause| Error::failure(format!("the server stopped: {cause}"), "start it again"))
    }
}
