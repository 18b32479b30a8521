//! Every column that an expression can read, with one row for each site.

use std::collections::HashMap;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, Date32Array, RecordBatch, UInt32Array};
use arrow::compute::take;
use arrow::datatypes::DataType;
use sitesel_base::text::key;
use sitesel_base::{Error, Result};
use sitesel_expression::{Columns, Evaluated, Kind, iso_day_number};

use crate::attributes::{Assumption, UserColumns, find_column, named_columns, numbers};
use crate::columns::{self, RuleAccess};
use crate::contract::{Context, Edge};
use crate::site_table::{SiteRow, SiteTable};

pub struct ExpressionColumns<'a> {
    cx: &'a Context<'a>,
    table: &'a SiteTable,
    user: Option<RecordBatch>,
    /// Each site's row in `user`.
    user_rows: UInt32Array,
    rereadings: Option<RecordBatch>,
    assumptions: Vec<Assumption>,
    /// The columns that were computed since the table was loaded.
    computed: Vec<(String, ArrayRef)>,
}

impl<'a> ExpressionColumns<'a> {
    pub fn load(
        cx: &'a Context<'a>,
        table: &'a SiteTable,
        user_edge: Option<Edge<UserColumns>>,
    ) -> Result<Self> {
        let user = cx.try_load(user_edge, UserColumns::TABLE)?;
        let user_rows = user_rows(cx, table, user_edge, user.as_ref().map_or(0, RecordBatch::num_rows))?;
        let assumptions = cx.try_load(user_edge, UserColumns::ASSUMPTIONS)?.unwrap_or_default();
        let rereadings = cx.try_load(user_edge, UserColumns::REREADINGS)?;
        Ok(Self { cx, table, user, user_rows, rereadings, assumptions, computed: Vec::new() })
    }

    /// Lets the next expressions read a computed column.
    pub fn add(&mut self, name: &str, values: ArrayRef) {
        self.computed.push((name.to_owned(), values));
    }

    fn report_assumptions(&self, name: &str, is_reread: bool) {
        let is_due = |assumption: &&Assumption| {
            key(&assumption.column) == key(name) && assumption.only_if_reread == is_reread
        };
        self.cx.notice_all(self.assumptions.iter().filter(is_due).map(|assumption| assumption.text.clone()));
    }

    /// A column of the campaign's own: an attribute, or a computed one.
    fn declared(&self, name: &str) -> Option<ArrayRef> {
        let computed = self.computed.iter().find(|(computed_name, _)| key(computed_name) == key(name));
        computed
            .map(|(_, values)| values.clone())
            .or_else(|| find_column(self.table.attribute_table()?, name))
    }

    /// Evaluates the expression of the configuration key `setting`, and tells what was assumed of its columns.
    pub fn evaluate(&self, setting: &str, text: &str, wanted: &[Kind]) -> Result<Evaluated> {
        let value = sitesel_expression::evaluate(text, self, wanted)
            .map_err(|fault| Error::input(format!("`{setting}`: {fault}"), fault.remedy))?;
        for name in value.column_names() {
            self.report_assumptions(name, false);
            if self
                .column(name)
                .is_some_and(|column| !column.is_empty() && column.logical_null_count() == column.len())
            {
                self.cx.notice(format!("`{setting}` reads the column {name}, which is empty for every site"));
            }
        }
        Ok(value)
    }

    fn user_column(&self, name: &str) -> Option<ArrayRef> {
        take(&find_column(self.user.as_ref()?, name)?, &self.user_rows, None).ok()
    }

    /// The user's columns, each with its name and a row for each site, as far as `is_wanted` takes their names.
    pub fn user_columns(&self, is_wanted: impl Fn(&str) -> bool) -> Vec<(String, ArrayRef)> {
        let wanted = self.user.iter().flat_map(named_columns).filter(|(name, _)| is_wanted(name));
        wanted
            .filter_map(|(name, values)| Some((name.to_owned(), take(values, &self.user_rows, None).ok()?)))
            .collect()
    }

    /// Whether an expression that has this name reads one of the user's columns.
    pub fn is_user_column(&self, name: &str) -> bool {
        let Some(of_user) = self.user.as_ref().and_then(|user| find_column(user, name)) else { return false };
        let traces_basins = self.table.sites().any(|site| site.basin().is_traced());
        let read = resolve(name, &[], traces_basins, || self.declared(name), || Some(of_user.clone()));
        read.is_some_and(|values| Arc::ptr_eq(&values, &of_user))
    }

    /// A class that no basin has covers none of each basin that has data.
    fn absent_class(&self, name: &str) -> Option<ArrayRef> {
        let (_, dominant) = self.table.attributes().find(|(attribute, column)| {
            *column.data_type() == DataType::Utf8 && key(name).starts_with(&format!("{}_", key(attribute)))
        })?;
        self.cx.notice(format!("no basin has the class of the column {name}, so its share is 0"));
        Some(numbers((0..dominant.len()).map(|site| dominant.is_valid(site).then_some(0.0))))
    }
}

/// Each site's row among the `row_count` rows of the user's files.
pub fn user_rows(
    cx: &Context<'_>,
    table: &SiteTable,
    edge: Option<Edge<UserColumns>>,
    row_count: usize,
) -> Result<UInt32Array> {
    // A site that an override adds comes after the rows of the table.
    let first_existing = cx.try_load(edge, UserColumns::FIRST_EXISTING)?;
    let own_rows = first_existing.unwrap_or(row_count) as u32;
    let mut rows = match cx.try_load(edge, UserColumns::STATION_IDS)? {
        Some(ids) => rows_of_stations(&ids, table),
        None => (0..table.len() as u32).map(|site| (site < own_rows).then_some(site)).collect(),
    };
    if first_existing.is_some() {
        for (row, &site) in (own_rows..).zip(&table.existing) {
            rows[site].get_or_insert(row);
        }
    }
    Ok(UInt32Array::from(rows))
}

/// Each site's row among the stations. If two files use one id, the first site gets the first row.
fn rows_of_stations(ids: &[String], table: &SiteTable) -> Vec<Option<u32>> {
    let mut rows = HashMap::<&str, Vec<u32>>::new();
    for (row, id) in ids.iter().enumerate().rev() {
        rows.entry(id).or_default().push(row as u32);
    }
    let row_of = |site: SiteRow<'_>| {
        let station = Some(site.facts().station()).filter(|station| station.source() == Some("custom"))?;
        rows.get_mut(station.id()?)?.pop()
    };
    table.sites().map(row_of).collect()
}

/// The column that a name stands for, in the order of precedence. `declared` gives a column of the campaign's own,
/// `own` one of the user's table, and `sites` are those to read a column of the registry for.
pub fn resolve(
    name: &str,
    sites: &[SiteRow<'_>],
    traces_basins: bool,
    declared: impl Fn() -> Option<ArrayRef>,
    of_user_table: impl Fn() -> Option<ArrayRef>,
) -> Option<ArrayRef> {
    let Some(column) = columns::find(name) else { return declared().or_else(of_user_table) };
    let registered = || Some(column.values_as_reals(sites));
    match column.rule_access {
        RuleAccess::Never => declared().or_else(of_user_table),
        RuleAccess::BeforeOwnColumnsIfTraced if !traces_basins => of_user_table().or_else(registered),
        RuleAccess::BeforeOwnColumns | RuleAccess::BeforeOwnColumnsIfTraced => registered(),
        RuleAccess::AfterOwnColumns => declared().or_else(of_user_table).or_else(registered),
    }
}

/// One of the user's columns as another kind, unless a column of the registry hides it.
pub fn rereading(rereadings: &RecordBatch, name: &str, kind: Kind) -> Option<ArrayRef> {
    let is_hidden =
        columns::find(name).is_some_and(|column| column.rule_access == RuleAccess::BeforeOwnColumns);
    let wanted = match kind {
        Kind::Date => DataType::Date32,
        Kind::Number => DataType::Float64,
        Kind::Text | Kind::Condition => return None,
    };
    find_column(rereadings, name).filter(|values| !is_hidden && *values.data_type() == wanted)
}

impl Columns for ExpressionColumns<'_> {
    fn rows(&self) -> usize {
        self.table.len()
    }

    fn column(&self, name: &str) -> Option<ArrayRef> {
        let sites: Vec<SiteRow<'_>> = self.table.sites().collect();
        let traces_basins = sites.iter().any(|site| site.basin().is_traced());
        resolve(name, &sites, traces_basins, || self.declared(name), || self.user_column(name))
            .or_else(|| self.absent_class(name))
    }

    fn reread(&self, name: &str, kind: Kind) -> Option<ArrayRef> {
        // A computed date is stored as text.
        if let Some(declared) = self.declared(name) {
            let day_number =
                |text: Option<&str>| text.map_or(Some(None), |text| iso_day_number(text).map(Some));
            let dates: Date32Array =
                declared.as_string_opt::<i32>()?.iter().map(day_number).collect::<Option<_>>()?;
            return (kind == Kind::Date).then(|| Arc::new(dates) as ArrayRef);
        }
        let values = rereading(self.rereadings.as_ref()?, name, kind)?;
        self.report_assumptions(name, true);
        take(&values, &self.user_rows, None).ok()
    }
}
