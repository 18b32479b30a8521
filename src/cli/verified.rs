//! The outcome of `sitesel verify`, for a terminal.

use sitesel_base::text::{count, listed};

use crate::commands::verify::{SiteDifference, Verification};

/// `--json` has them all.
const MAX_LISTED: usize = 20;
const MAX_FOR_A_SITE: usize = 3;

pub fn text(found: &Verification) -> String {
    let compared = format!(
        "{} of {}, in {}",
        count(found.compared_values, "value"),
        count(found.compared_sites, "site"),
        listed(&found.tables, "and")
    );
    let verdict = match (found.verified, found.sites.len()) {
        (true, _) => format!("Verified: the campaign gives the same {compared}."),
        _ if found.tables.is_empty() => "Not verified.".to_owned(),
        (false, 0) if !found.files.is_empty() => {
            "Not verified: the folder is not as sitesel wrote it.".to_owned()
        }
        (false, 0) => {
            format!("Not verified: an input differs, although the campaign gives the same {compared}.")
        }
        (false, 1) => "Not verified: 1 site differs.".to_owned(),
        (false, sites) => format!("Not verified: {sites} sites differ."),
    };
    let sites: Vec<String> = found.sites.iter().map(site).collect();
    [
        verdict,
        section("Files", &found.files),
        section("Inputs", &found.inputs),
        section("Libraries", &found.libraries),
        section("Sites", &sites),
    ]
    .concat()
}

fn site(SiteDifference { site_id, differences }: &SiteDifference) -> String {
    let (shown, others) = differences.split_at(differences.len().min(MAX_FOR_A_SITE));
    let more = if others.is_empty() { String::new() } else { format!("; and {} more", others.len()) };
    format!("{site_id}: {}{more}", shown.join("; "))
}

fn section(title: &str, lines: &[String]) -> String {
    if lines.is_empty() {
        return String::new();
    }
    let more = (lines.len() > MAX_LISTED).then(|| format!("and {} more", lines.len() - MAX_LISTED));
    let lines: String =
        lines.iter().take(MAX_LISTED).chain(&more).map(|line| format!("\n  {line}")).collect();
    format!("\n\n{title} that differ:{lines}")
}
