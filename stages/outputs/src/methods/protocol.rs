//! The published protocol that the criteria follow, and where they leave it.

use sitesel_base::text::{as_text, listed};
use sitesel_config::SiteSelection;

pub fn sentences(campaign: &SiteSelection) -> Vec<String> {
    let Some(protocol) = &campaign.protocol else { return Vec::new() };
    let source =
        protocol.citation.as_ref().map(|citation| format!(" ({})", as_text(&authors_and_year(citation))));
    let changes = match &protocol.changes[..] {
        [] => String::new(),
        changes => format!(", except that {}", listed(changes, "and")),
    };
    vec![format!(
        "The criteria followed {}{}{changes}.",
        as_text(&protocol.title),
        source.unwrap_or_default()
    )]
}

/// `Turner et al. (2025). ROBIN…` gives `Turner et al., 2025`. A citation in another form stays whole.
fn authors_and_year(citation: &str) -> String {
    let parts =
        citation.split_once(" (").and_then(|(authors, rest)| Some((authors, rest.split_once(')')?.0)));
    match parts {
        Some((authors, year)) if year.parse::<u16>().is_ok() => format!("{authors}, {year}"),
        _ => citation.trim_end_matches('.').to_owned(),
    }
}

/// Its line among the references.
pub fn in_full(campaign: &SiteSelection) -> Option<String> {
    let protocol = campaign.protocol.as_ref().filter(|keys| keys.citation.is_some() || keys.doi.is_some())?;
    let link = protocol.bare_doi().map(|doi| {
        format!(
            " <https://doi.org/{}>",
            doi.replace('<', "%3C").replace('>', "%3E").replace(char::is_whitespace, "")
        )
    });
    Some(as_text(protocol.citation.as_ref().unwrap_or(&protocol.title)) + &link.unwrap_or_default())
}
