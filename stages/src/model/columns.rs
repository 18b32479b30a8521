//! Every column that an expression can read, with one row for each site.

use std::collections::HashMap;

use arrow::array::{Array, ArrayRef, RecordBatch, UInt32Array};
use arrow::compute::take;
use arrow::datatypes::DataType;
use sitesel_expression::{Columns, Evaluated, Kind};

use super::attributes::{AttributeColumns, UserColumns, find_column, named_columns};
use super::basin::Basin;
use super::measures::{Measured, needs_delineation, numbers};
use super::site::{Facts, Site};
use super::stability::{Agreement, Stabilities};
use crate::contract::{Context, Edge, edges};
use crate::io::read::table::key;
use crate::{Error, Result};

edges! {
    /// The edges that expressions need, besides the candidates and their basins.
    #[derive(Copy, Default)]
    pub struct ColumnEdges {
        pub stability: Option<Edge<Stabilities>>,
        pub attributes: Option<Edge<AttributeColumns>>,
        pub user: Option<Edge<UserColumns>>,
    }
}

pub struct SiteColumns<'a> {
    cx: &'a Context<'a>,
    sites: &'a [Site],
    facts: &'a [Facts],
    basins: &'a [Basin],
    stabilities: Vec<Agreement>,
    attributes: Option<RecordBatch>,
    user: Option<RecordBatch>,
    /// Each site's row in `user`.
    user_rows: UInt32Array,
    assumptions: Vec<(String, String)>,
}

impl<'a> SiteColumns<'a> {
    pub fn load(
        cx: &'a Context<'a>,
        edges: ColumnEdges,
        sites: &'a [Site],
        facts: &'a [Facts],
        basins: &'a [Basin],
    ) -> Result<Self> {
        let user = cx.try_load(edges.user, UserColumns::TABLE)?;
        // A site that an override adds comes after the rows of the table.
        let has_row = |&site: &u32| user.as_ref().is_some_and(|table| (site as usize) < table.num_rows());
        let user_rows = match cx.try_load(edges.user, UserColumns::STATION_IDS)? {
            Some(ids) => rows_of_stations(&ids, facts),
            None => (0..sites.len() as u32).map(|site| Some(site).filter(has_row)).collect(),
        };
        Ok(Self {
            cx,
            sites,
            facts,
            basins,
            stabilities: cx.try_load(edges.stability, Stabilities::ROWS)?.unwrap_or_default(),
            attributes: cx.try_load(edges.attributes, AttributeColumns::TABLE)?,
            user,
            user_rows,
            assumptions: cx.try_load(edges.user, UserColumns::ASSUMPTIONS)?.unwrap_or_default(),
        })
    }

    /// Evaluates the expression of the configuration key `setting`, and tells what was assumed of its columns.
    pub fn evaluate(&self, setting: &str, text: &str, wanted: &[Kind]) -> Result<Evaluated> {
        let value = sitesel_expression::evaluate(text, self, wanted)
            .map_err(|fault| Error::input(format!("`{setting}`: {fault}"), fault.remedy))?;
        for name in value.column_names() {
            let own = self.assumptions.iter().filter(|(column, _)| key(column) == key(name));
            self.cx.notice_all(own.map(|(_, text)| text.clone()));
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

    /// A class that no basin has covers none of each basin that has data.
    fn absent_class(&self, name: &str) -> Option<ArrayRef> {
        let (_, dominant) = named_columns(self.attributes.as_ref()?).find(|(attribute, column)| {
            *column.data_type() == DataType::Utf8 && key(name).starts_with(&format!("{}_", key(attribute)))
        })?;
        self.cx.notice(format!("no basin has the class of the column {name}, so its share is 0"));
        Some(numbers((0..dominant.len()).map(|site| dominant.is_valid(site).then_some(0.0))))
    }
}

/// Of two stations with one id, from two files, the first site gets the first row.
fn rows_of_stations(ids: &[String], facts: &[Facts]) -> UInt32Array {
    let mut rows = HashMap::<&String, Vec<u32>>::new();
    for (row, id) in ids.iter().enumerate().rev() {
        rows.entry(id).or_default().push(row as u32);
    }
    let from_file = |facts: &&Facts| facts.station.source.as_deref() == Some("custom");
    facts
        .iter()
        .map(|facts| rows.get_mut(Some(facts).filter(from_file)?.station.id.as_ref()?)?.pop())
        .collect()
}

impl Columns for SiteColumns<'_> {
    fn rows(&self) -> usize {
        self.sites.len()
    }

    fn column(&self, name: &str) -> Option<ArrayRef> {
        let Self { sites, facts, basins, .. } = *self;
        let is_untraced = needs_delineation(name) && basins.iter().all(|basin| basin.terrain.is_none());
        let stand_in = if is_untraced { self.user_column(name) } else { None };
        stand_in
            .or_else(|| Measured { sites, facts, basins, stabilities: &self.stabilities }.column(name))
            .or_else(|| find_column(self.attributes.as_ref()?, name))
            .or_else(|| self.user_column(name))
            .or_else(|| self.absent_class(name))
    }
}
