//! Windows paths. In a TOML string, `"data\new.tif"` holds a line break and `"data\dem.tif"` is an error.

const PATH_WORDS: [&str; 9] =
    ["path", "root", "dir", "folder", "file", "mask", "csv", "base_config", "campaigns"];

/// Turns the lone backslashes in the values of path keys into slashes. Every byte keeps its place.
pub fn to_slashes(text: &str) -> String {
    let mut bytes = text.as_bytes().to_vec();
    let mut at = 0;
    let mut key_start = 0;
    let mut in_path = false;
    while let Some(&letter) = bytes.get(at) {
        let until = |at: usize, ends: &[u8]| {
            at + bytes[at..].iter().take_while(|letter| !ends.contains(letter)).count()
        };
        match letter {
            b'\n' | b',' | b'{' => key_start = at + 1,
            b'=' => in_path = PATH_WORDS.iter().any(|word| text[key_start..at].contains(word)),
            b'#' => at = until(at, b"\n") - 1,
            b'\'' => at = until(at + 1, b"'\n"),
            b'"' => at = mend_string(&mut bytes, at + 1, in_path),
            _ => {}
        }
        at += 1;
    }
    String::from_utf8(bytes).unwrap_or_else(|_| text.to_owned())
}

/// Gives the place at which the string that starts at `at` ends.
fn mend_string(bytes: &mut [u8], mut at: usize, is_path: bool) -> usize {
    while at < bytes.len() && !matches!(bytes[at], b'"' | b'\n') {
        let is_escape = match &bytes[at..] {
            [b'\\', b'u', digits @ ..] if is_path => {
                digits.get(..4).is_some_and(|digits| digits.iter().all(u8::is_ascii_hexdigit))
            }
            // A folder may end with a backslash, just before the closing quote.
            [b'\\', b'"', rest @ ..] if is_path => !matches!(
                rest.iter().find(|&&letter| letter != b' '),
                None | Some(b'\n' | b'#' | b',' | b'}' | b']')
            ),
            [b'\\', next, ..] => !is_path || *next == b'\\',
            _ => false,
        };
        if bytes[at] == b'\\' && !is_escape {
            bytes[at] = b'/';
        }
        at += 1 + usize::from(is_escape);
    }
    at
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_the_lone_backslashes_of_paths_change() {
        let written = r#"a = { path = "data\new\\x\u00e9\", label = "two\nlines" } # root = "\n""#;
        assert_eq!(
            super::to_slashes(written),
            r#"a = { path = "data/new\\x\u00e9/", label = "two\nlines" } # root = "\n""#
        );
    }
}
