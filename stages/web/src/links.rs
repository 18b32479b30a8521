//! Where a link in an answer leads, and whether it may be followed.

use iri_string::types::{UriAbsoluteStr, UriReferenceStr};
use ureq::http::Uri;

use crate::networks::Network;

/// The whole address of a link that was found at `from`.
pub fn resolve(from: &str, link: &str) -> String {
    match (UriAbsoluteStr::new(from), UriReferenceStr::new(link)) {
        (Ok(base), Ok(reference)) => reference.resolve_against(base).to_string(),
        // Servers leave characters such as `|` unescaped, and accept them again.
        _ => match from.parse::<Uri>().ok().as_ref().and_then(origin) {
            Some(origin) if link.starts_with('/') && !link.starts_with("//") => format!("{origin}{link}"),
            _ => link.to_owned(),
        },
    }
}

fn origin(address: &Uri) -> Option<String> {
    Some(format!("{}://{}", address.scheme_str()?, address.authority()?))
}

/// Whether `to` is on the server of `from`. It may change from http to https, but not back.
pub fn stays_on_server(from: &str, to: &str) -> bool {
    let (Ok(from), Ok(to)) = (from.parse::<Uri>(), to.parse::<Uri>()) else { return false };
    let is_same_host =
        from.host().zip(to.host()).is_some_and(|(from_host, other)| from_host.eq_ignore_ascii_case(other));
    let has_same_port = |usual: u16| from.port_u16().unwrap_or(usual) == to.port_u16().unwrap_or(usual);
    is_same_host
        && match (from.scheme_str(), to.scheme_str()) {
            (Some("http"), Some("http")) => has_same_port(80),
            (Some("https"), Some("https")) => has_same_port(443),
            (Some("http"), Some("https")) => true,
            _ => false,
        }
}

/// Judges a redirect to another server. Gives the network that its target must be in, or further out.
/// `networks_of` looks a host up.
pub fn allow_redirect(
    from: &str,
    to: &str,
    networks_of: impl Fn(&Uri) -> Vec<Network>,
) -> Result<Network, &'static str> {
    let (Ok(from), Ok(to)) = (from.parse::<Uri>(), to.parse::<Uri>()) else {
        return Err("to what is not an address");
    };
    match (from.scheme_str(), to.scheme_str()) {
        (Some("https"), Some("http")) => return Err("from https to http"),
        (_, Some("http" | "https")) => {}
        _ => return Err("to what is not an address of the web"),
    }
    let origin = networks_of(&from).into_iter().min().unwrap_or(Network::Public);
    if networks_of(&to).into_iter().all(|target| origin.may_lead_to(target)) {
        Ok(origin)
    } else {
        Err("into a private network")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_relative_link_is_read_from_its_page() {
        let cases = [
            ("c.tif", "http://data.example/a/c.tif"),
            ("../c.tif", "http://data.example/c.tif"),
            ("?page=2", "http://data.example/a/b?page=2"),
            ("/c?codes=1|2", "http://data.example/c?codes=1|2"),
            ("//other.example/c", "http://other.example/c"),
        ];
        for (link, whole) in cases {
            assert_eq!(resolve("http://data.example/a/b?page=1", link), whole);
        }
    }

    #[test]
    fn a_redirect_may_leave_its_server_but_not_for_a_private_or_an_insecure_one() {
        let networks_of = |address: &Uri| match address.host().unwrap() {
            "both.example" => vec![Network::Public, Network::Private],
            "inner.example" => vec![Network::Private],
            _ => vec![Network::Public],
        };
        let from_public = |to: &str| allow_redirect("https://data.example/a", to, networks_of);
        assert_eq!(from_public("https://files.example/a?sig=1"), Ok(Network::Public));
        for to in [
            "http://files.example/",
            "https://inner.example/",
            "https://both.example/",
            "file:///a",
            "ftp://a/b",
        ] {
            assert!(from_public(to).is_err(), "{to}");
        }
        assert!(allow_redirect("https://both.example/", "https://inner.example/", networks_of).is_err());
    }

    #[test]
    fn a_link_may_become_secure_but_may_not_leave_its_server() {
        assert!(stays_on_server("http://data.example/a", "https://DATA.example/a"));
        assert!(stays_on_server("https://data.example/a", "https://data.example:443/b"));
        for to in
            ["http://data.example/a", "https://data.example:8443/a", "https://data.example@other.example/"]
        {
            assert!(!stays_on_server("https://data.example/a", to), "{to}");
        }
    }
}
