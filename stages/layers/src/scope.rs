//! The names and types of the columns that a campaign will have, so that expressions are checked before any
//! stage runs. A user's file is read only for a name that the campaign file does not explain.

use std::cell::OnceCell;
use std::sync::Arc;

use arrow::array::{ArrayRef, NullArray, new_empty_array};
use arrow::datatypes::DataType;
use sitesel_base::Result;
use sitesel_base::text::{key, nearest};
use sitesel_config::{AttributeKeys, Config, Statistic};
use sitesel_expression::{Columns, Kind};
use sitesel_model::attributes::{class_column, coverage_column, find_column, named_columns};
use sitesel_model::columns::{self, RuleAccess};
use sitesel_model::expression_columns::{rereading, resolve};
use sitesel_sources::joined_tables::JoinedTable;

use crate::attributes::class_columns;
use crate::own_columns::OwnTable;

pub struct ColumnScope<'a> {
    config: &'a Config,
    /// The table of sites, if there is one, and then those that are joined to it.
    own_tables: OnceCell<Result<Vec<OwnTable>>>,
    /// The columns of the classes in each attribute's file.
    class_columns: Vec<OnceCell<Result<Vec<String>>>>,
    /// The computed columns that have been checked so far, each without rows.
    computed: Vec<(String, ArrayRef)>,
}

/// The columns that an attribute has whatever its file holds. The first is the attribute itself.
pub fn declared_columns(keys: &AttributeKeys) -> Vec<String> {
    let groups = keys.classes.keys().map(|group| class_column(&keys.name, group));
    let coverage = keys.statistic.has_coverage().then(|| coverage_column(&keys.name));
    std::iter::once(keys.name.clone()).chain(groups).chain(coverage).collect()
}

impl<'a> ColumnScope<'a> {
    pub fn new(config: &'a Config) -> Self {
        let class_columns = config.site_selection.attributes.iter().map(|_| OnceCell::new()).collect();
        Self { config, own_tables: OnceCell::new(), class_columns, computed: Vec::new() }
    }

    /// Lets the next expressions read a computed column. One whose expression is wrong has no `values`, and fits any.
    pub fn add(&mut self, name: &str, values: Option<ArrayRef>) {
        self.computed.push((name.to_owned(), values.unwrap_or_else(|| Arc::new(NullArray::new(0)))));
    }

    fn attributes(&self) -> &[AttributeKeys] {
        &self.config.site_selection.attributes
    }

    fn declared(&self, name: &str) -> Option<ArrayRef> {
        if let Some((_, values)) =
            self.computed.iter().find(|(computed_name, _)| key(computed_name) == key(name))
        {
            return Some(values.clone());
        }
        self.attributes().iter().find_map(|keys| {
            let position = declared_columns(keys).iter().position(|column| key(column) == key(name))?;
            let is_text = position == 0 && keys.statistic == Statistic::Classes;
            Some(new_empty_array(if is_text { &DataType::Utf8 } else { &DataType::Float64 }))
        })
    }

    /// If the file cannot be read, any name passes, and the stage that reads the file will say why.
    pub fn own_column(&self, name: &str) -> Option<ArrayRef> {
        match self.own_tables.get_or_init(|| self.read_own_tables()) {
            Ok(tables) => {
                Some(tables.iter().find_map(|table| find_column(&table.columns, name))?.slice(0, 0))
            }
            Err(_) => Some(Arc::new(NullArray::new(0))),
        }
    }

    fn read_own_tables(&self) -> Result<Vec<OwnTable>> {
        let mut tables = Vec::from_iter(OwnTable::of_campaign(self.config)?);
        if !self.config.site_selection.generates_candidates() {
            for joined in JoinedTable::all(&self.config.site_selection.input)? {
                tables.push(OwnTable::of_joined(&joined)?);
            }
        }
        Ok(tables)
    }

    /// The names of the columns of the user's tables, once one has been asked for.
    pub fn own_names(&self) -> Vec<&str> {
        let tables = self.own_tables.get().into_iter().flatten().flatten();
        tables.flat_map(|table| named_columns(&table.columns)).map(|(name, _)| name).collect()
    }

    /// Any whole number may be a class of a raster. Those of polygons are read from their file.
    fn class_share(&self, name: &str) -> Option<ArrayRef> {
        let name = key(name);
        let has_class = |(keys, columns): (&AttributeKeys, &OnceCell<Result<Vec<String>>>)| {
            let Some(class) = name.strip_prefix(&format!("{}_", key(&keys.name))) else { return false };
            let is_grouped =
                keys.classes.values().flatten().any(|member| key(&class_column(&keys.name, member)) == name);
            if keys.statistic != Statistic::Classes {
                return false;
            }
            if keys.field.is_none() {
                return !is_grouped && class.trim_start_matches("minus_").parse::<u64>().is_ok();
            }
            let read = || Ok(class_columns(keys)?.iter().map(|column| key(column)).collect());
            columns.get_or_init(read).as_ref().map_or(true, |columns| columns.contains(&name))
        };
        self.attributes()
            .iter()
            .zip(&self.class_columns)
            .any(has_class)
            .then(|| new_empty_array(&DataType::Float64))
    }

    fn lacks_forcing_for(&self, name: &str) -> bool {
        self.config.site_selection.forcing.is_empty()
            && columns::find(name).is_some_and(|column| column.topic.needs_forcing())
    }

    /// Every name that has been seen.
    fn names(&self) -> Vec<String> {
        let mut names: Vec<String> = self.attributes().iter().flat_map(declared_columns).collect();
        names.extend(
            self.class_columns.iter().filter_map(|columns| columns.get()?.as_ref().ok()).flatten().cloned(),
        );
        names.extend(self.computed.iter().map(|(name, _)| name.clone()));
        names.extend(self.own_names().into_iter().map(str::to_owned));
        let readable = columns::all()
            .filter(|column| column.rule_access != RuleAccess::Never && !self.lacks_forcing_for(column.name));
        names.extend(readable.map(|column| column.name.to_owned()));
        names
    }
}

impl Columns for ColumnScope<'_> {
    fn rows(&self) -> usize {
        0
    }

    fn column(&self, name: &str) -> Option<ArrayRef> {
        let traces_basins = self.config.site_selection.delineates();
        if self.lacks_forcing_for(name) {
            return self.declared(name).or_else(|| self.own_column(name)).or_else(|| self.class_share(name));
        }
        resolve(name, &[], traces_basins, || self.declared(name), || self.own_column(name))
            .or_else(|| self.class_share(name))
    }

    fn reread(&self, name: &str, kind: Kind) -> Option<ArrayRef> {
        if self.declared(name).is_some() {
            return None;
        }
        let tables = self.own_tables.get()?.as_ref().ok()?;
        Some(tables.iter().find_map(|table| rereading(&table.rereadings, name, kind))?.slice(0, 0))
    }

    fn advice(&self, unknown: &str) -> String {
        if self.config.site_selection.columns.iter().any(|column| key(&column.name) == key(unknown)) {
            return "computed columns cannot read each other in a circle".to_owned();
        }
        if self.lacks_forcing_for(unknown) {
            return "it is a climate index; add [[site_selection.forcing]], with a `quantity` and a `path`"
                .to_owned();
        }
        let names = self.names();
        match nearest(unknown, names.iter().map(String::as_str)) {
            Some(guess) if guess == unknown => "two columns have that name; rename one".to_owned(),
            Some(guess) => format!("did you mean `{guess}`?"),
            None => format!("the columns are {}", names.join(", ").chars().take(900).collect::<String>()),
        }
    }
}
