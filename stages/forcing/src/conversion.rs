//! What the unit of a source means for its quantity.

use sitesel_base::units::{TemperatureScale, Unit};
use sitesel_base::{Error, Result};
use sitesel_config::{ForcingKeys, Quantity};
use sitesel_files::user_file::UserFile;

#[derive(Clone, Copy)]
pub enum SourceUnit {
    /// A depth of water, perhaps in a time.
    Depth(Unit),
    Temperature(TemperatureScale),
    /// That of a quantity which is carried as it is.
    Any,
}

impl SourceUnit {
    /// `None` if the text is no unit of this quantity.
    pub fn parse(quantity: Quantity, text: &str) -> Option<Self> {
        match quantity {
            Quantity::Other => Some(Self::Any),
            _ if quantity.is_depth() => Unit::parse(text).filter(|unit| unit.is_depth()).map(Self::Depth),
            _ => TemperatureScale::parse(text).map(Self::Temperature),
        }
    }

    /// The campaign's unit, or else the one that the file states, or else mm or °C.
    pub fn of(keys: &ForcingKeys, stated: Option<&str>, file: &UserFile) -> Result<Self> {
        let quantity = keys.kind();
        let text = keys.unit.as_deref().or(stated).or(usual_unit(quantity)).unwrap_or_default();
        Self::parse(quantity, text).ok_or_else(|| wrong_unit(keys, text, file))
    }
}

/// The unit of a file that states none.
pub fn usual_unit(quantity: Quantity) -> Option<&'static str> {
    (quantity != Quantity::Other).then_some(if quantity.is_depth() { "mm" } else { "°C" })
}

/// The unit of the daily values. `stated` is that of their source.
pub fn daily_unit(keys: &ForcingKeys, stated: Option<&str>) -> Option<String> {
    match keys.kind() {
        Quantity::Other => keys.unit.as_deref().or(stated).map(str::to_owned),
        quantity => Some(if quantity.is_depth() { "mm/day" } else { "°C" }.to_owned()),
    }
}

/// Some units of a quantity, for a remedy.
pub fn examples_of_units(quantity: Quantity) -> &'static str {
    if quantity.is_depth() {
        "\"mm\", \"m\", \"mm/day\" or \"kg m-2 s-1\""
    } else {
        "\"degC\", \"K\" or \"degF\""
    }
}

fn wrong_unit(keys: &ForcingKeys, text: &str, file: &UserFile) -> Error {
    file.error(
        format!("is in {text:?}, which is not a unit of {} that sitesel knows", keys.quantity),
        format!(
            "check `{}`, or set `unit` to one such as {}",
            keys.setting("variable"),
            examples_of_units(keys.kind())
        ),
    )
}

/// The campaign's own changes to the values, as clauses of the method.
pub fn scale_clauses(keys: &ForcingKeys) -> String {
    let scale = keys.scale.map(|scale| format!(", multiplied by {scale}"));
    scale.into_iter().chain(keys.offset.map(|offset| format!(", with {offset} added"))).collect()
}
