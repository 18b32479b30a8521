//! What is asked of a server.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};
use sitesel_base::Result;
use sitesel_base::address::Address;

/// What browsers escape in an address that is typed.
const ESCAPED: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>').add(b'`').add(b'{').add(b'}');

#[derive(Clone, Default)]
pub struct Request {
    pub url: String,
    /// These may be secret. They are dropped when a redirect leaves the server.
    pub headers: Vec<(&'static str, String)>,
    /// Set for a file that the campaign names. Messages then give this, and nothing that the server wrote.
    pub shown: Option<String>,
    /// Whether a refusal means that there is no such file, as it does in a bucket that cannot be listed.
    pub is_optional: bool,
    /// What else the user can do about a server that asks for a long wait.
    pub if_busy: Option<String>,
}

impl Request {
    pub fn to(url: &str) -> Self {
        Self { url: url.to_owned(), ..Self::default() }
    }

    /// For a file that the campaign names. Its password goes in a header.
    pub fn for_file(address: &Address) -> Result<Self> {
        let parts = address.parts_to_send()?;
        let query = parts.query.map(|query| format!("?{query}")).unwrap_or_default();
        let rest = format!("{}{query}", parts.path);
        let url = format!(
            "{}{}",
            server(&parts.scheme.to_lowercase(), parts.host),
            utf8_percent_encode(&rest, ESCAPED)
        );
        let authorization = parts.credentials.map(|credentials| {
            let mut pair: Vec<u8> = percent_decode_str(credentials).collect();
            if !credentials.contains(':') {
                pair.push(b':');
            }
            ("Authorization", format!("Basic {}", BASE64_STANDARD.encode(pair)))
        });
        Ok(Self {
            headers: Vec::from_iter(authorization),
            shown: Some(address.to_string()),
            ..Self::to(&url)
        })
    }
}

/// What stands before the path. The two variables are those that the makers' own tools read.
fn server(scheme: &str, host: &str) -> String {
    let endpoint = |variable: &str| {
        let written = std::env::var(variable).ok().filter(|written| !written.is_empty())?;
        Some(format!("{}/{host}", written.trim_end_matches('/')))
    };
    match scheme {
        // Amazon's certificate does not cover a bucket with dots in its name.
        "s3" if host.contains('.') => {
            endpoint("AWS_ENDPOINT_URL").unwrap_or(format!("https://s3.amazonaws.com/{host}"))
        }
        "s3" => endpoint("AWS_ENDPOINT_URL").unwrap_or(format!("https://{host}.s3.amazonaws.com")),
        "gs" => endpoint("STORAGE_EMULATOR_HOST").unwrap_or(format!("https://storage.googleapis.com/{host}")),
        _ => format!("{scheme}://{host}"),
    }
}

#[cfg(test)]
mod tests {

    use super::*;
    use sitesel_base::address::FullAddresses;

    #[test]
    fn a_password_goes_in_a_header_and_the_rest_is_escaped() {
        let mut all = FullAddresses::default();
        let shown = all.add("https://ann:p%40ss@data.example/a b/é.tif?k=1#top").unwrap();
        let request = Request::for_file(&all.get(&sitesel_base::Location::Web(shown)).unwrap()).unwrap();
        assert_eq!(request.url, "https://data.example/a%20b/%C3%A9.tif?k=1");
        assert_eq!(request.headers, [("Authorization", "Basic YW5uOnBAc3M=".to_owned())]);
    }
}
