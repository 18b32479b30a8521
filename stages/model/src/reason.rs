//! Why a check came out as it did. Most reasons are never shown, so their numbers are put in words only on demand.

use sitesel_base::text::figure_beside;
use smol_str::SmolStr;

use crate::contract::arrow_table::record;

record! {
    #[derive(Clone, Default)]
    pub struct Reason {
        pub wording: SmolStr,
        /// Whether `wording` has placeholders. A text that quotes the user never has.
        pub is_template: bool,
    }
}

impl Reason {
    /// A wording that many sites share. `{value}` stands for the check's value, `{percent}` for a hundred times
    /// that value, and `{rival}` for the id of its rival.
    pub fn template(wording: impl Into<SmolStr>) -> Self {
        Self { wording: wording.into(), is_template: true }
    }
}

impl From<String> for Reason {
    fn from(text: String) -> Self {
        Self { wording: text.into(), is_template: false }
    }
}

impl From<&'static str> for Reason {
    fn from(text: &'static str) -> Self {
        Self { wording: SmolStr::new_static(text), is_template: false }
    }
}

/// Replaces the placeholders of a template by a check's value and by the id of its rival. The value stays on its own side of `limit`.
pub fn fill_in(template: &str, value: Option<f64>, limit: Option<f64>, rival_id: Option<&str>) -> String {
    let mut text = String::with_capacity(template.len() + 24);
    for part in template.split(['{', '}']) {
        match (part, value) {
            ("value", Some(value)) => text += &figure_beside(value, limit),
            ("percent", Some(value)) => {
                text += &figure_beside(100.0 * value, limit.map(|limit| 100.0 * limit))
            }
            ("rival", _) => text += rival_id.unwrap_or_default(),
            _ => text += part,
        }
    }
    text
}
