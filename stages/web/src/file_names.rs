//! The name of a download. Its extension decides how it is read, and many addresses have none.

use std::path::Path;

use sitesel_base::address::{Address, safe_file_name};
use sitesel_base::paths::extension;
use sitesel_files::content;
use sitesel_files::formats::has_known_extension;

/// The extensions of programs that answer for a server.
const SCRIPTS: [&str; 8] = ["php", "asp", "aspx", "ashx", "cgi", "jsp", "do", "pl"];

/// `disposition` is the header `Content-Disposition`, and `path` holds what came.
pub fn choose(address: &Address, disposition: Option<&str>, path: &Path) -> String {
    let own = address.file_name();
    let given = disposition.and_then(in_disposition);
    // Zenodo's addresses end in `/files/NAME/content`.
    let before_last = address.path_from_end().nth(1);
    let mut names = [Some(own.clone()), given.clone(), before_last].into_iter().flatten();
    if let Some(name) = names.find(|name| has_known_extension(name)) {
        return name;
    }
    let name = given.unwrap_or(own);
    let kind = extension(Path::new(&name));
    match content::extension_of(path) {
        Some("gz") => format!("{name}.{}.gz", content::extension_inside_gzip(path).unwrap_or("csv")),
        Some(extension) => format!("{name}.{extension}"),
        None if kind.is_empty() || SCRIPTS.contains(&kind.as_str()) => format!("{name}.csv"),
        // Agencies give text files all sorts of extensions.
        None => name,
    }
}

fn in_disposition(header: &str) -> Option<String> {
    // The parser would end a name at a semicolon, even between quotes.
    let pieces = header.split('"').enumerate();
    let pieces =
        pieces.map(|(index, piece)| if index % 2 == 1 { piece.replace(';', "_") } else { piece.to_owned() });
    let header = Vec::from_iter(pieces).join("\"");
    let name = mailparse::parse_content_disposition(&header).params.remove("filename")?;
    Some(safe_file_name(name.rsplit(['/', '\\']).next()?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_given_name_is_decoded_and_stays_in_its_folder() {
        let cases = [
            ("attachment; filename=dams.zip", "dams.zip"),
            ("attachment; filename=\"a; b.csv\"", "a_ b.csv"),
            ("attachment; filename*=UTF-8''d%C3%A9bits.csv", "débits.csv"),
            ("attachment; filename=\"../../dams.zip\"", "dams.zip"),
        ];
        for (header, name) in cases {
            assert_eq!(in_disposition(header).as_deref(), Some(name));
        }
        assert_eq!(in_disposition("inline"), None);
    }
}
