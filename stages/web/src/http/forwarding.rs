//! Asks a proxy for an `http` address as curl does, with the whole address in the request's first line.
//!
//! ureq would ask for a tunnel, which most proxies allow only to the port of `https`. So the request is made to the
//! proxy itself, for the path `/http://…`, and that first slash is dropped on the way out.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use percent_encoding::percent_decode_str;
use ureq::config::Config;
use ureq::http::Uri;
use ureq::typestate::WithoutBody;
use ureq::unversioned::resolver::DefaultResolver;
use ureq::unversioned::transport::{
    Buffers, ConnectionDetails, Connector, NextTimeout, TcpConnector, Transport,
};
use ureq::{Agent, Proxy, RequestBuilder};

const METHOD: &[u8] = b"GET ";

pub fn agent(config: Config) -> Agent {
    Agent::with_parts(
        config,
        ().chain(TcpConnector::default()).chain(ProxyConnector),
        DefaultResolver::default(),
    )
}

pub fn get(agent: &Agent, proxy: &Proxy, address: &Uri) -> RequestBuilder<WithoutBody> {
    let request = agent.get(format!("http://{}:{}/{address}", proxy.host(), proxy.port()));
    let request = request.header("Host", address.authority().map_or("", |authority| authority.as_str()));
    let Some(user) = proxy.username() else { return request };
    let pair = format!("{user}:{}", proxy.password().unwrap_or_default());
    let encoded = BASE64_STANDARD.encode(Vec::from_iter(percent_decode_str(&pair)));
    request.header("Proxy-Authorization", format!("Basic {encoded}"))
}

#[derive(Debug)]
struct ProxyConnector;

impl<In: Transport> Connector<In> for ProxyConnector {
    type Out = ProxyConnection<In>;

    fn connect(
        &self,
        _: &ConnectionDetails<'_>,
        chained: Option<In>,
    ) -> Result<Option<Self::Out>, ureq::Error> {
        Ok(chained.map(ProxyConnection))
    }
}

#[derive(Debug)]
struct ProxyConnection<In>(In);

impl<In: Transport> Transport for ProxyConnection<In> {
    fn buffers(&mut self) -> &mut dyn Buffers {
        self.0.buffers()
    }

    fn transmit_output(&mut self, amount: usize, timeout: NextTimeout) -> Result<(), ureq::Error> {
        let output = &mut self.0.buffers().output()[..amount];
        if output.strip_prefix(METHOD).is_some_and(|target| target.starts_with(b"/http://")) {
            output.copy_within(METHOD.len() + 1.., METHOD.len());
            return self.0.transmit_output(amount - 1, timeout);
        }
        self.0.transmit_output(amount, timeout)
    }

    fn await_input(&mut self, timeout: NextTimeout) -> Result<bool, ureq::Error> {
        self.0.await_input(timeout)
    }

    fn is_open(&mut self) -> bool {
        self.0.is_open()
    }
}
