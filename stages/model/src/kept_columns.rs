//! The columns of the user's own tables that the outputs carry.

use arrow::array::ArrayRef;
use sitesel_base::text::key;

/// Ends the name of a user's column, in an output that has another of that name.
const SUFFIX: &str = "_given";

#[derive(Default)]
pub struct GivenColumns {
    /// Each with its name, and a row for each site.
    pub(crate) kept: Vec<(String, ArrayRef)>,
    /// The names that an expression reads from the user's tables, kept or not.
    pub(crate) read: Vec<String>,
}

impl GivenColumns {
    pub fn is_read(&self, name: &str) -> bool {
        self.read.contains(&key(name))
    }

    /// The kept columns, under names that `is_taken` refuses none of and that differ by more than their case.
    pub fn beside(&self, is_taken: impl Fn(&str) -> bool) -> Vec<(String, ArrayRef)> {
        let mut named: Vec<(String, ArrayRef)> = Vec::new();
        for (name, values) in &self.kept {
            let mut name = name.clone();
            while is_taken(&name) || named.iter().any(|(other, _)| other.eq_ignore_ascii_case(&name)) {
                name += SUFFIX;
            }
            named.push((name, values.clone()));
        }
        named
    }

    /// The name that a kept column would have if no other had it.
    pub fn first_name(name: &str) -> &str {
        name.trim_end_matches(SUFFIX)
    }
}
