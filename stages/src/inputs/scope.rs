//! The names and types of the columns that a campaign will have, so that expressions are checked before any
//! stage runs. A user's file is read only for a name that the campaign file does not explain.

use std::cell::OnceCell;
use std::sync::Arc;

use arrow::array::{ArrayRef, NullArray, new_empty_array};
use arrow::datatypes::DataType;
use sitesel_expression::Columns;

use super::attributes::class_names;
use super::own_columns::OwnTable;
use crate::Result;
use crate::config::{AttributeKeys, Config, Statistic};
use crate::io::read::table::key;
use crate::model::attributes::{class_column, coverage_column, find_column, named_columns};
use crate::model::measures::{self, Measured};
use crate::text::nearest;

pub struct Scope<'a> {
    config: &'a Config,
    own_table: OnceCell<Result<Option<OwnTable>>>,
    /// The columns of the classes in each attribute's file.
    class_columns: Vec<OnceCell<Result<Vec<String>>>>,
}

/// The columns that an attribute has whatever its file holds. The first is the attribute itself.
pub fn declared_columns(keys: &AttributeKeys) -> Vec<String> {
    let groups = keys.classes.keys().map(|group| class_column(&keys.name, group));
    let coverage = keys.statistic.has_coverage().then(|| coverage_column(&keys.name));
    std::iter::once(keys.name.clone()).chain(groups).chain(coverage).collect()
}

impl<'a> Scope<'a> {
    pub fn new(config: &'a Config) -> Self {
        let class_columns = config.site_selection.attributes.iter().map(|_| OnceCell::new()).collect();
        Self { config, own_table: OnceCell::new(), class_columns }
    }

    fn attributes(&self) -> &[AttributeKeys] {
        &self.config.site_selection.attributes
    }

    fn declared(&self, name: &str) -> Option<ArrayRef> {
        self.attributes().iter().find_map(|keys| {
            let position = declared_columns(keys).iter().position(|column| key(column) == key(name))?;
            let is_text = position == 0 && keys.statistic == Statistic::Classes;
            Some(new_empty_array(if is_text { &DataType::Utf8 } else { &DataType::Float64 }))
        })
    }

    /// If the file cannot be read, any name passes, and the stage that reads the file will say why.
    fn own_column(&self, name: &str) -> Option<ArrayRef> {
        match self.own_table.get_or_init(|| OwnTable::of_campaign(self.config)) {
            Ok(table) => Some(find_column(&table.as_ref()?.columns, name)?.slice(0, 0)),
            Err(_) => Some(Arc::new(NullArray::new(0))),
        }
    }

    /// Any whole number may be a class of a raster. Those of polygons are read from their file.
    fn class_share(&self, name: &str) -> Option<ArrayRef> {
        let name = key(name);
        let has_class = |(keys, columns): (&AttributeKeys, &OnceCell<Result<Vec<String>>>)| {
            let Some(class) = name.strip_prefix(&format!("{}_", key(&keys.name))) else { return false };
            let is_grouped =
                keys.classes.values().flatten().any(|member| key(&class_column(&keys.name, member)) == name);
            if keys.statistic != Statistic::Classes || is_grouped {
                return false;
            }
            if keys.field.is_none() {
                return class.trim_start_matches("minus_").parse::<u32>().is_ok();
            }
            let read =
                || Ok(class_names(keys)?.iter().map(|class| key(&class_column(&keys.name, class))).collect());
            columns.get_or_init(read).as_ref().map_or(true, |columns| columns.contains(&name))
        };
        self.attributes()
            .iter()
            .zip(&self.class_columns)
            .any(has_class)
            .then(|| new_empty_array(&DataType::Float64))
    }

    /// Every name that has been seen.
    fn names(&self) -> Vec<String> {
        let mut names: Vec<String> = self.attributes().iter().flat_map(declared_columns).collect();
        names.extend(
            self.class_columns.iter().filter_map(|columns| columns.get()?.as_ref().ok()).flatten().cloned(),
        );
        if let Some(Ok(Some(table))) = self.own_table.get() {
            names.extend(named_columns(&table.columns).map(|(name, _)| name.to_owned()));
        }
        names.extend(measures::names().map(str::to_owned));
        names
    }
}

impl Columns for Scope<'_> {
    fn rows(&self) -> usize {
        0
    }

    /// In the order of [`SiteColumns`](crate::model::columns::SiteColumns).
    fn column(&self, name: &str) -> Option<ArrayRef> {
        let is_untraced = measures::needs_delineation(name) && !self.config.site_selection.delineates();
        let stand_in = if is_untraced { self.own_column(name) } else { None };
        stand_in
            .or_else(|| Measured::default().column(name))
            .or_else(|| self.declared(name))
            .or_else(|| self.own_column(name))
            .or_else(|| self.class_share(name))
    }

    fn advice(&self, unknown: &str) -> String {
        let names = self.names();
        match nearest(unknown, names.iter().map(String::as_str)) {
            Some(guess) if guess == unknown => "two columns have that name; rename one".to_owned(),
            Some(guess) => format!("did you mean `{guess}`?"),
            None => format!("the columns are {}", names.join(", ").chars().take(900).collect::<String>()),
        }
    }
}
