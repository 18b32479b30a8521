//! Which parameters of a query may be shown. The others may be secret.

use sitesel_cache::Digest;

/// A shown address has this and a digest in the place of its secrets, so that two queries stay two files.
const HIDDEN: &str = "hidden=";
const DIGEST_LENGTH: usize = 16;

/// These only sign a request. A new signature does not make another file.
const SIGNATURE_NAMES: [&str; 3] = ["sig", "signature", "expires"];
const SIGNATURE_PREFIXES: [&str; 2] = ["x-amz-", "x-goog-"];
/// Beside a signature, these of Azure, CloudFront, S3 and Google are a part of it.
const SIGNATURE_PARTS: &str = "st se sp sv sr spr si sip ss srt sdd ses saoid suoid scid skoid sktid skt ske sks skv \
                               skdutid sduoid policy key-pair-id awsaccesskeyid googleaccessid";
/// A name that holds one of these is that of a secret, whatever its value.
const SECRET_WORDS: &str = "key token secret pass pwd pin auth cred sess sig jwt user login mail hash code";
/// These say what is wanted of a repository, or of a service of the OGC or of ArcGIS.
const PUBLIC_NAMES: &str = "download dl raw format f file filename files path persistentid gbrecs version service \
                            request coverage coverageid identifier layer layers typename typenames outputformat bbox \
                            bbox-crs subset subsettingcrs crs srs srsname outputcrs response_crs width height resx resy \
                            time datetime limit count where filter cql_filter outfields outsr insr geometry \
                            geometrytype spatialrel returngeometry";
/// Under any other name, a value is shown if it is made of numbers or of one word that are no longer than this.
const MAX_PLAIN_LENGTH: usize = 5;

fn name_of(pair: &str) -> String {
    pair.split('=').next().unwrap_or_default().to_lowercase()
}

fn is_among(name: &str, names: &str) -> bool {
    names.split(' ').any(|listed| listed == name)
}

fn is_signature(pair: &str) -> bool {
    let name = name_of(pair);
    SIGNATURE_NAMES.contains(&name.as_str())
        || SIGNATURE_PREFIXES.iter().any(|prefix| name.starts_with(prefix))
}

fn is_public(pair: &str) -> bool {
    let name = name_of(pair);
    if is_among(&name, PUBLIC_NAMES) {
        return true;
    }
    let Some((_, value)) = pair.split_once('=') else { return false };
    let is_short_number =
        |part: &str| part.len() <= MAX_PLAIN_LENGTH && part.bytes().all(|byte| byte.is_ascii_digit());
    let is_short_word =
        value.len() <= MAX_PLAIN_LENGTH && value.bytes().all(|byte| byte.is_ascii_alphabetic());
    (is_short_word || value.split(['.', ',', '-']).all(is_short_number))
        && !is_signature(pair)
        && !SECRET_WORDS.split(' ').any(|word| name.contains(word))
}

fn in_place_of(secrets: &[&str]) -> String {
    format!("{HIDDEN}{}", &Digest::of_json(&secrets).to_string()[..DIGEST_LENGTH])
}

/// Whether this is a query as it is shown, and lacks something.
pub fn is_incomplete(query: &str) -> bool {
    let last = query.rsplit('&').next().unwrap_or_default();
    last.strip_prefix(HIDDEN).is_some_and(|digest| {
        digest.len() == DIGEST_LENGTH && digest.bytes().all(|byte| byte.is_ascii_hexdigit())
    })
}

pub fn shown(query: &str) -> String {
    // A query that only looks like a shown one may still hold a secret.
    if is_incomplete(query) && query.rsplit('&').skip(1).all(is_public) {
        return query.to_owned();
    }
    let is_signed = query.split('&').any(is_signature);
    let signs = |pair: &str| is_signature(pair) || (is_signed && is_among(&name_of(pair), SIGNATURE_PARTS));
    let (mut public, secrets): (Vec<&str>, Vec<&str>) =
        query.split('&').filter(|pair| !signs(pair)).partition(|pair| is_public(pair));
    let hidden = in_place_of(&secrets);
    if is_signed || !secrets.is_empty() {
        public.push(&hidden);
    }
    public.join("&")
}

/// The query as releases that hid all of it showed it. Their downloads are stored under that.
pub fn wholly_hidden(query: &str) -> String {
    in_place_of(&Vec::from_iter(query.split('&').filter(|pair| !is_signature(pair))))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_says_which_data_is_wanted_is_shown() {
        let queries = [
            "download=1",
            "SERVICE=WCS&REQUEST=GetCoverage&COVERAGEID=clay_0-5cm_mean&SUBSET=X(5.1,5.7)&FORMAT=image/tiff",
            "where=1%3D1&outFields=*&f=geojson",
            "west=5.1&year=2020&all=true",
        ];
        for query in queries {
            assert_eq!(shown(query), query);
        }
    }

    #[test]
    fn what_can_be_a_secret_is_hidden() {
        for secret in ["token=abc", "api_key=1", "t=a81Bc7", "a81Bc7", "private_link=0123456789", "pin=1234"]
        {
            let shown_once = shown(&format!("download=1&{secret}"));
            assert!(
                shown_once.starts_with("download=1&hidden=") && !shown_once.contains(secret),
                "{shown_once}"
            );
            assert_eq!(shown(&shown_once), shown_once);
        }
    }

    #[test]
    fn a_renewed_signature_of_azure_is_the_same_file() {
        let signed = |day: u8| {
            shown(&format!("st=2026-01-0{day}&se=2026-02-0{day}&sp=r&skt={day}&skoid=a{day}&sig={day}"))
        };
        assert_eq!(signed(1), signed(2));
        assert_ne!(shown("st=1"), shown("st=2"));
    }
}
