//! Where a link in an answer leads, and whether it may be followed.

use iri_string::types::{UriAbsoluteStr, UriReferenceStr};
use ureq::http::Uri;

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
