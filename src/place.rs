//! Where something is written: a span of a file, or a command-line argument.

use std::fmt::{self, Display};
use std::ops::Range;
use std::sync::Arc;

use sitesel_base::address::hide_secrets;

/// A file, with its text.
#[derive(Debug)]
pub struct SourceText {
    pub name: String,
    /// Empty if the source is not a file.
    pub text: String,
}

#[derive(Clone, Debug)]
pub struct Place {
    pub source: Arc<SourceText>,
    pub span: Range<usize>,
}

impl Place {
    /// A place that has a name but no text.
    pub fn named(name: impl Into<String>) -> Self {
        Self {
            source: Arc::new(SourceText { name: hide_secrets(&name.into()), text: String::new() }),
            span: 0..0,
        }
    }

    /// A span within `value`, which is the text of the key at this place. If the file spells that text with escapes,
    /// or the key is not in a file, the value stands alone.
    pub fn within_value(&self, value: &str, span: Range<usize>) -> Self {
        // The place of a list's item is its value, and that of any other is its key.
        let after_key = self.source.text.get(self.span.end..).unwrap_or_default().trim_start();
        let from_place = self.source.text.get(self.span.start..).unwrap_or_default();
        let opening = after_key.strip_prefix('=').unwrap_or(from_place).trim_start();
        let content = opening.trim_start_matches(opening.chars().next().unwrap_or('"')).trim_start();
        if !content.starts_with(value) {
            return Self {
                source: Arc::new(SourceText { name: self.to_string(), text: value.to_owned() }),
                span,
            };
        }
        let start = self.source.text.len() - content.len();
        Self { source: Arc::clone(&self.source), span: start + span.start..start + span.end }
    }

    /// The file's name, its text and the span, unless the line is too long, or holds control characters or a secret.
    pub fn excerpt(&self) -> Option<(&str, &str, Range<usize>)> {
        let SourceText { name, text } = &*self.source;
        let (before, after) = text.split_at_checked(self.span.start)?;
        let before = before.rsplit('\n').next()?;
        let after = after.split('\n').next()?;
        let length = self.span.len().min(after.len());
        let is_plain =
            !before.chars().chain(after.chars()).any(|letter| letter.is_control() && letter != '\t');
        let is_short = before.len() + after.len() < 300;
        let line = [before, after].concat();
        let span = self.span.start..self.span.start + length;
        (length > 0 && hide_secrets(&line) == line && is_plain && is_short && after.is_char_boundary(length))
            .then_some((name, text, span))
    }
}

impl Display for Place {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let SourceText { name, text } = &*self.source;
        let line = 1 + text.bytes().take(self.span.start).filter(|&letter| letter == b'\n').count();
        if text.is_empty() { write!(formatter, "{name}") } else { write!(formatter, "{name}:{line}") }
    }
}
