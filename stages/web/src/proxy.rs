//! The proxy for an address, from the variables that curl reads, or else from the settings of Windows.

use std::net::IpAddr;

use sitesel_base::{Error, Result};
use ureq::http::Uri;
use ureq::{Proxy, ProxyProtocol};

const FOR_HTTP: [&str; 4] = ["http_proxy", "HTTP_PROXY", "all_proxy", "ALL_PROXY"];
/// curl lacks the last two. A machine that sets only those has no other way out.
const FOR_HTTPS: [&str; 6] =
    ["https_proxy", "HTTPS_PROXY", "all_proxy", "ALL_PROXY", "http_proxy", "HTTP_PROXY"];
const EXEMPTIONS: [&str; 2] = ["no_proxy", "NO_PROXY"];

pub fn for_address(address: &Uri) -> Result<Option<Proxy>> {
    choose(address, |name| std::env::var(name).ok(), Proxy::try_from_env)
}

fn choose(
    address: &Uri,
    variable: impl Fn(&str) -> Option<String>,
    of_system: impl Fn() -> Option<Proxy>,
) -> Result<Option<Proxy>> {
    let first_set = |names: &[&'static str]| {
        names.iter().find_map(|&name| Some((name, variable(name).filter(|value| !value.trim().is_empty())?)))
    };
    if is_local(address) || first_set(&EXEMPTIONS).is_some_and(|(_, hosts)| is_exempt(address, &hosts)) {
        return Ok(None);
    }
    let names = if address.scheme_str() == Some("https") { &FOR_HTTPS[..] } else { &FOR_HTTP[..] };
    if first_set(&FOR_HTTPS).is_none() {
        // With no variable set, this has only the system's settings to go by.
        return Ok(of_system().filter(|proxy| !proxy.is_no_proxy(address)));
    }
    let Some((name, value)) = first_set(names) else { return Ok(None) };
    // The value is not shown, as it may hold a password.
    let unreadable = |_| {
        let remedy = "write it as http://host:port or socks5h://host:port, or unset it";
        Error::input(format!("the variable {name} is not the address of a proxy"), remedy)
    };
    Proxy::new(value.trim()).map(Some).map_err(unreadable)
}

fn is_local(address: &Uri) -> bool {
    let host = address.host().unwrap_or_default();
    host == "localhost" || host.trim_matches(['[', ']']).parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
}

/// A name in the list also stands for the hosts below it.
fn is_exempt(address: &Uri, hosts: &str) -> bool {
    let mut list = Proxy::builder(ProxyProtocol::Http);
    for host in hosts.split([',', ' ']).filter(|host| !host.is_empty()) {
        let domain = host.trim_start_matches('.');
        list = list.no_proxy(domain).no_proxy(&format!(".{domain}"));
    }
    list.build().is_ok_and(|list| list.is_no_proxy(address))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn host_of_proxy(address: &str, variables: &[(&str, &str)]) -> Option<String> {
        let variable = |name: &str| {
            variables.iter().find(|(listed, _)| *listed == name).map(|(_, value)| value.to_string())
        };
        choose(&address.parse().unwrap(), variable, || Proxy::new("system").ok())
            .unwrap()
            .map(|proxy| proxy.host().to_owned())
    }

    #[test]
    fn the_variable_of_the_scheme_wins_and_lower_case_comes_first() {
        let all = [
            ("all_proxy", "all"),
            ("HTTPS_PROXY", "upper"),
            ("https_proxy", "secure"),
            ("http_proxy", "plain"),
        ];
        assert_eq!(host_of_proxy("https://data.example/", &all).unwrap(), "secure");
        assert_eq!(host_of_proxy("https://data.example/", &all[..2]).unwrap(), "upper");
        assert_eq!(host_of_proxy("http://data.example/", &all).unwrap(), "plain");
        assert_eq!(host_of_proxy("http://data.example/", &all[..3]).unwrap(), "all");
        assert_eq!(host_of_proxy("http://data.example/", &all[1..3]), None);
        assert_eq!(host_of_proxy("https://data.example/", &[("https_proxy", ""), all[3]]).unwrap(), "plain");
    }

    #[test]
    fn the_system_s_proxy_serves_only_if_no_variable_is_set() {
        assert_eq!(host_of_proxy("https://data.example/", &[]).unwrap(), "system");
        assert_eq!(host_of_proxy("https://data.example/", &[("no_proxy", "example")]), None);
    }

    #[test]
    fn an_exempt_name_covers_the_hosts_below_it() {
        for (hosts, is_exempt) in
            [("example", true), ("other, .data.example", true), ("*", true), ("ta.example", false)]
        {
            let proxy = host_of_proxy("https://data.example/", &[("all_proxy", "all"), ("no_proxy", hosts)]);
            assert_eq!(proxy.is_none(), is_exempt, "{hosts}");
        }
    }
}
