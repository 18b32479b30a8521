//! The columns of the user's own tables that the outputs carry.

use arrow::array::{Array, ArrayRef, StringArray};
use arrow::datatypes::DataType;
use sitesel_base::Result;
use sitesel_base::text::key;
use sitesel_config::{ColumnGroup, KeptColumns, SiteSelection};
use sitesel_expression::column_names;

use crate::attributes::UserColumns;
use crate::contract::{Context, Edge};
use crate::design::DesignReport;
use crate::expression_columns::ExpressionColumns;
use crate::site_table::SiteTable;

/// Ends the name of a user's column, in an output that has another of that name.
const SUFFIX: &str = "_given";

#[derive(Default)]
pub struct GivenColumns {
    /// Each with its name, and a row for each site.
    kept: Vec<(String, ArrayRef)>,
    /// The names that an expression reads from the user's tables, kept or not.
    read: Vec<String>,
}

impl GivenColumns {
    pub fn load(
        cx: &Context<'_>,
        table: &SiteTable,
        edge: Edge<UserColumns>,
        campaign: &SiteSelection,
        design: &DesignReport,
    ) -> Result<Self> {
        let columns = ExpressionColumns::load(cx, table, Some(edge))?;
        let expressions = campaign.expressions_besides_design().chain(design.attributes());
        let names = expressions.flat_map(|text| column_names(text));
        let read: Vec<String> =
            names.filter(|name| columns.is_user_column(name)).map(|name| key(&name)).collect();
        let mut kept = columns.user_columns(|name| match &campaign.output.keep_columns {
            KeptColumns::Group(ColumnGroup::Used) => read.contains(&key(name)),
            // A GeoPackage numbers its own features.
            KeptColumns::Group(ColumnGroup::All) => !name.is_empty() && name != "fid",
            KeptColumns::Named(names) => names.iter().any(|named| key(named) == key(name)),
        });
        for (_, values) in &mut kept {
            if *values.data_type() == DataType::Null {
                *values = std::sync::Arc::new(StringArray::new_null(values.len()));
            }
        }
        Ok(Self { kept, read })
    }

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
