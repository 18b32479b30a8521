//! The entries of `forcing`, and the prefix of the data set.

use sitesel_config::{ForcingKeys, PetFormula, Quantity, SiteSelection};
use sitesel_forcing::basin_series::{SourceUnit, examples_of_units};

use super::Checker;

/// The columns of a data set that hold no forcing.
const TAKEN_NAMES: [&str; 4] = ["date", "streamflow", "gauge_id", "site_id"];

impl Checker<'_> {
    pub fn check_forcing(&mut self, campaign: &SiteSelection) {
        let names = campaign
            .forcing
            .iter()
            .enumerate()
            .map(|(index, keys)| (format!("forcing[{index}].quantity"), &keys.quantity));
        self.require_distinct(names, "the quantities of `forcing`");
        for (index, keys) in campaign.forcing.iter().enumerate() {
            let table = format!("forcing[{index}]");
            self.check_quantity(&table, keys);
            match keys.formula {
                Some(formula) => self.check_formula(&table, keys, formula, campaign),
                None => self.require(
                    keys.path.is_some(),
                    &table,
                    "has no `path`",
                    "give grids or series; `pet` may have a `formula` instead",
                ),
            }
        }
        let is_plain = |prefix: &String| {
            !prefix.is_empty() && prefix.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '-')
        };
        self.require(
            campaign.output.dataset_prefix.as_ref().is_none_or(is_plain),
            "output.dataset_prefix",
            "may hold only letters, digits and hyphens, as an underscore ends it in each id",
            "write it like \"camelsfr\"",
        );
    }

    fn check_quantity(&mut self, table: &str, keys: &ForcingKeys) {
        let name = &keys.quantity;
        let key = format!("{table}.quantity");
        let is_plain = name.starts_with(|first: char| first.is_ascii_alphabetic())
            && name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_');
        self.require(
            is_plain,
            &key,
            "is not a column's name",
            "start with a letter, and use only letters, digits and _",
        );
        if keys.kind() == Quantity::Other {
            let is_meant = |&(_, known, column): &(Quantity, &'static str, &str)| {
                [known, column].iter().any(|text| text.eq_ignore_ascii_case(name))
            };
            let meant = Quantity::KNOWN.iter().find(|known| is_meant(known)).map(|&(_, known, _)| known);
            let is_taken = meant.is_some() || TAKEN_NAMES.contains(&name.to_lowercase().as_str());
            let remedy = meant.map_or("rename it".to_owned(), |known| {
                format!("write {known:?}, and name the file's column with `variable`")
            });
            self.require(!is_taken, &key, "is the name of another column of the data set", &remedy);
        }
        self.require(
            keys.unit.as_ref().is_none_or(|text| SourceUnit::parse(keys.kind(), text).is_some()),
            &format!("{table}.unit"),
            &format!("{:?} is not a unit of {name}", keys.unit.as_deref().unwrap_or_default()),
            &format!("write one such as {}", examples_of_units(keys.kind())),
        );
        self.require(
            keys.accumulation.is_none() || !keys.kind().is_temperature(),
            &format!("{table}.accumulation"),
            "has no meaning for a temperature",
            "remove it",
        );
    }

    fn check_formula(
        &mut self,
        table: &str,
        keys: &ForcingKeys,
        formula: PetFormula,
        campaign: &SiteSelection,
    ) {
        let key = format!("{table}.formula");
        self.require(
            keys.kind() == Quantity::Pet,
            &key,
            "is only for the quantity `pet`",
            "give a `path` in its place",
        );
        let bare = ForcingKeys {
            quantity: keys.quantity.clone(),
            formula: keys.formula,
            credit: keys.credit.clone(),
            ..ForcingKeys::default()
        };
        self.require(
            *keys == bare,
            &key,
            "reads no file, so it takes no `path` and no key about one",
            "keep `quantity` and `formula`, or remove `formula`",
        );
        let has_extremes =
            campaign.has_forcing(Quantity::TemperatureMin) && campaign.has_forcing(Quantity::TemperatureMax);
        let (has_inputs, inputs) = match formula {
            PetFormula::Oudin => {
                (has_extremes || campaign.has_forcing(Quantity::Temperature), "`temperature`")
            }
            PetFormula::Hargreaves => (has_extremes, "`temperature_min` and `temperature_max`"),
        };
        self.require(
            has_inputs,
            &key,
            &format!("needs {inputs}"),
            "add [[site_selection.forcing]] with that `quantity`",
        );
    }
}
