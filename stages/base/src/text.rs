//! Comparing and showing what people type.

use serde::Serialize;
use sitesel_system::paths::is_reserved_name;

/// A text in lowercase and without accents.
pub fn folded(text: &str) -> String {
    deunicode::deunicode(text).to_lowercase()
}

/// The [`folded`] words of a text, joined by single spaces.
pub fn words(text: &str) -> String {
    folded(text)
        .split(|letter: char| !letter.is_ascii_alphanumeric())
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join(" ")
}

/// An id or a class without the decimals that a program added to a whole number: `7.0` gives `7`.
pub fn canonical_code(text: &str) -> &str {
    let is_whole = |digits: &str| !digits.is_empty() && digits.bytes().all(|digit| digit.is_ascii_digit());
    match text.split_once(['.', ',']) {
        Some((whole, zeros))
            if is_whole(whole.trim_start_matches('-'))
                && is_whole(zeros)
                && zeros.trim_matches('0').is_empty() =>
        {
            whole
        }
        _ => text,
    }
}

/// A class without its case, its accents and a final `.0`.
pub fn class_key(text: &str) -> String {
    folded(canonical_code(text.trim()))
}

/// Whether what a user wrote stands for `class`: it is exactly that one of the layer's `classes`, or else it is none
/// of them exactly and has the same [`class_key`].
pub fn names_class(written: &str, class: &str, classes: impl IntoIterator<Item = impl AsRef<str>>) -> bool {
    let is_exactly = |class: &str| canonical_code(written.trim()) == canonical_code(class.trim());
    is_exactly(class)
        || (class_key(written) == class_key(class)
            && !classes.into_iter().any(|other| is_exactly(other.as_ref())))
}

/// A name that is safe in a path or a script, whatever `text` holds.
pub fn slug(text: &str) -> String {
    let plain = deunicode::deunicode(text);
    let parts = plain.split(|letter: char| !letter.is_ascii_alphanumeric() && letter != '_' && letter != '-');
    let joined = parts.filter(|part| !part.is_empty()).collect::<Vec<_>>().join("_");
    let name: String = joined.trim_start_matches('-').chars().take(100).collect();
    if name.is_empty() || is_reserved_name(&name) { name + "_" } else { name }
}

/// Names that differ even on a file system that ignores case: repeats get `_2`, `_3`...
pub fn distinct(names: impl IntoIterator<Item = String>) -> Vec<String> {
    let mut repeats = std::collections::HashMap::<String, usize>::new();
    let unique = |name: String| {
        let mut candidate = name.clone();
        while let Some(count) = repeats.get_mut(&candidate.to_lowercase()) {
            *count += 1;
            candidate = format!("{name}_{count}");
        }
        repeats.insert(candidate.to_lowercase(), 1);
        candidate
    };
    names.into_iter().map(unique).collect()
}

/// The valid name that `typed` most likely meant.
pub fn nearest<'a>(typed: &str, valid: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let typed = words(&typed.chars().take(100).collect::<String>());
    let scored = valid.into_iter().map(|name| {
        (
            strsim::jaro_winkler(&typed, &words(name))
                + strsim::normalized_damerau_levenshtein(&typed, &words(name)),
            name,
        )
    });
    scored.filter(|(score, _)| *score > 1.25).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, name)| name)
}

/// A number for a sentence: about four significant digits, no trailing zero.
pub fn figure(value: f64) -> String {
    let decimals = match value.abs() {
        size if size >= 1000.0 => return format!("{value:.0}"),
        size if size >= 100.0 => 1,
        size if size >= 1.0 => 2,
        _ => 4,
    };
    format!("{value:.decimals$}").trim_end_matches('0').trim_end_matches('.').to_owned()
}

/// As [`figure`], but a small value such as a probability keeps two digits: `8.2e-7`, and not `0`.
pub fn small_figure(value: f64) -> String {
    if value != 0.0 && value.abs() < 0.001 { format!("{value:.1e}") } else { figure(value) }
}

/// As [`figure`], with as many more digits as it takes to stay on its own side of each limit.
pub fn figure_beside(value: f64, limits: impl IntoIterator<Item = f64> + Clone) -> String {
    let is_true = |text: &String| {
        let shown: f64 = text.parse().unwrap_or(value);
        limits.clone().into_iter().all(|limit| shown.partial_cmp(&limit) == value.partial_cmp(&limit))
    };
    let with_more_decimals = (1..=15).map(|decimals| format!("{value:.decimals$}"));
    let mut texts = std::iter::once(figure(value)).chain(with_more_decimals);
    texts.find(is_true).unwrap_or_else(|| value.to_string())
}

/// Notes, each with what it is about, as `subject: text`. Those that differ only by their numbers are told once.
pub fn alike_once(notes: impl Iterator<Item = (impl AsRef<str>, impl AsRef<str>)>) -> Vec<String> {
    const MAX_KINDS: usize = 10;
    let mut kinds = std::collections::BTreeMap::<String, (String, usize)>::new();
    for (subject, text) in notes {
        let kind = text.as_ref().replace(|letter: char| letter.is_ascii_digit() || letter == '.', "");
        kinds.entry(kind).or_insert_with(|| (format!("{}: {}", subject.as_ref(), text.as_ref()), 0)).1 += 1;
    }
    let others: usize = kinds.values().skip(MAX_KINDS).map(|(_, times)| times).sum();
    let told = kinds.into_values().take(MAX_KINDS).map(|(first, times)| match times {
        1 => first,
        _ => format!("{first} (and {} more like it)", times - 1),
    });
    told.chain((others > 0).then(|| format!("there are {others} more notes like these"))).collect()
}

/// `a`, `a and b`, `a, b and c`. `word` is the one before the last.
pub fn listed(items: &[impl AsRef<str>], word: &str) -> String {
    let items: Vec<&str> = items.iter().map(AsRef::as_ref).collect();
    match items.split_last() {
        Some((last, others)) if !others.is_empty() => format!("{} {word} {last}", others.join(", ")),
        _ => items.concat(),
    }
}

/// A user's text as code in Markdown, where nothing in it has a meaning.
pub fn as_code(text: &str) -> String {
    let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
    match text.split(|letter| letter != '`').map(str::len).max() {
        None | Some(0) => format!("`{text}`"),
        Some(longest) => format!("{0} {text} {0}", "`".repeat(longest + 1)),
    }
}

/// A user's text on one line of Markdown, where nothing in it has a meaning.
pub fn as_text(text: &str) -> String {
    let mut escaped = String::new();
    for letter in text.split_whitespace().collect::<Vec<_>>().join(" ").chars() {
        if "\\`*_[]<>#&~|$".contains(letter) {
            escaped.push('\\');
        }
        escaped.push(letter);
    }
    escaped
}

/// `1 site`, `2 sites`.
pub fn count(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// A size in the unit that suits it.
pub fn byte_size(bytes: u64) -> String {
    match bytes as f64 {
        size if size >= 1e9 => format!("{:.1} GB", size / 1e9),
        size if size >= 1e6 => format!("{:.0} MB", size / 1e6),
        size => format!("{:.0} kB", size / 1e3),
    }
}

/// The form of a column's name that ignores case, accents and spacing.
pub fn key(name: &str) -> String {
    words(name).replace(' ', "_")
}

/// The JSON text of a value.
pub fn json_text(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("keys are strings")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slug_cannot_leave_its_folder_and_repeats_are_numbered() {
        assert_eq!(slug("../x/Côte d'Or"), "x_Cote_d_Or");
        assert_eq!(distinct(["a", "A", "a_2", "a"].map(String::from)), ["a", "A_2", "a_2_2", "a_3"]);
    }

    #[test]
    fn a_figure_has_the_digits_that_make_it_true() {
        assert_eq!(
            [100.004, 100.0, 99.97, 123.456].map(|km2| figure_beside(km2, [100.0])),
            ["100.004", "100", "99.97", "123.5"]
        );
        assert_eq!(figure_beside(1000.4, [1000.2]), "1000.4");
        assert_eq!([8.2e-7, 0.0, 0.0312].map(small_figure), ["8.2e-7", "0", "0.0312"]);
    }

    #[test]
    fn a_slug_is_never_the_name_of_a_device() {
        let names = ["Con", "com1", "Conca"];
        let on_windows = ["Con_", "com1_", "Conca"];
        assert_eq!(names.map(slug), if cfg!(windows) { on_windows } else { names });
    }
}
