//! How a server is reached: which certificates are trusted, through which proxy, and at which addresses.

use std::sync::{Arc, LazyLock};
use std::time::Duration;

use sitesel_base::{Error, Result};
use ureq::config::Config;
use ureq::http::Uri;
use ureq::tls::{Certificate, PemItem, RootCerts, TlsConfig, parse_pem};
use ureq::typestate::WithoutBody;
use ureq::unversioned::resolver::{DefaultResolver, ResolvedSocketAddrs, Resolver};
use ureq::unversioned::transport::{DefaultConnector, NextTimeout};
use ureq::{Agent, ProxyProtocol, RequestBuilder};

use super::forwarding;
use crate::networks::Network;
use crate::proxy;

/// pip reads the first, and curl the second.
const BUNDLE_VARIABLES: [&str; 2] = ["REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE"];

struct HttpClients {
    usual: Agent,
    /// It connects only to public addresses, even if a name changes its address after it was checked.
    only_public: Agent,
    forwarding: Agent,
}

/// The error is the variable whose file has no certificates.
static HTTP_CLIENTS: LazyLock<std::result::Result<HttpClients, &'static str>> = LazyLock::new(|| {
    // `ring` has no post-quantum key exchange, which open data can do without; it needs no CMake.
    #[allow(deprecated)]
    let tls = TlsConfig::builder()
        .root_certs(trusted_roots()?)
        .unversioned_rustls_crypto_provider(Arc::new(rustls::crypto::ring::default_provider()));
    let config = Agent::config_builder()
        .tls_config(tls.build())
        .http_status_as_error(false)
        .max_redirects(0)
        .user_agent(concat!("sitesel/", env!("CARGO_PKG_VERSION")))
        .build();
    Ok(HttpClients {
        usual: config.clone().into(),
        only_public: Agent::with_parts(config.clone(), DefaultConnector::default(), PublicResolver),
        forwarding: forwarding::agent(config),
    })
});

fn trusted_roots() -> std::result::Result<RootCerts, &'static str> {
    let bundle_of = |name| Some((name, std::env::var_os(name).filter(|path| !path.is_empty())?));
    let Some((variable, path)) = BUNDLE_VARIABLES.into_iter().find_map(bundle_of) else {
        return Ok(RootCerts::PlatformVerifier);
    };
    let bundle = std::fs::read(path).map_err(|_| variable)?;
    let certificate =
        |item| if let PemItem::Certificate(certificate) = item { Some(certificate) } else { None };
    let roots: Vec<Certificate<'static>> = parse_pem(&bundle).flatten().filter_map(certificate).collect();
    if roots.is_empty() { Err(variable) } else { Ok(RootCerts::new_with_certs(&roots)) }
}

#[derive(Debug)]
struct PublicResolver;

impl Resolver for PublicResolver {
    fn resolve(
        &self,
        uri: &Uri,
        config: &Config,
        timeout: NextTimeout,
    ) -> std::result::Result<ResolvedSocketAddrs, ureq::Error> {
        let addresses = DefaultResolver::default().resolve(uri, config, timeout)?;
        let are_public = addresses.iter().all(|address| Network::of(address.ip()) == Network::Public);
        if are_public { Ok(addresses) } else { Err(ureq::Error::HostNotFound) }
    }
}

/// A GET that is ready for its headers. `patience` is the longest silence.
pub fn get(address: Uri, must_be_public: bool, patience: Duration) -> Result<RequestBuilder<WithoutBody>> {
    let agents = HTTP_CLIENTS.as_ref().map_err(|variable| {
        let remedy = "name a file of certificates in the PEM format, or unset it";
        Error::input(format!("the variable {variable} names no readable certificates"), remedy)
    })?;
    let (request, proxy) = match proxy::for_address(&address)? {
        Some(proxy) if proxy.protocol() == ProxyProtocol::Http && address.scheme_str() == Some("http") => {
            (forwarding::get(&agents.forwarding, &proxy, &address), None)
        }
        None if must_be_public => (agents.only_public.get(address), None),
        proxy => (agents.usual.get(address), proxy),
    };
    let limit = Some(patience);
    let config = request.config().proxy(proxy).timeout_resolve(limit).timeout_connect(limit);
    Ok(config.timeout_per_write(limit).timeout_per_read(limit).build())
}

/// What is wrong with the server's certificate, if that is why a connection failed.
pub fn certificate_problem(error: &ureq::Error) -> Option<String> {
    let of_tls = match error {
        ureq::Error::Rustls(cause) => cause,
        ureq::Error::Io(cause) => cause.get_ref()?.downcast_ref()?,
        _ => return None,
    };
    match of_tls {
        rustls::Error::InvalidCertificate(problem) => Some(problem.to_string()),
        _ => None,
    }
}
