//! Loads the table of a finished selection, with the user's own columns.

use arrow::array::{Array, StringArray};
use arrow::datatypes::DataType;
use sitesel_base::Result;
use sitesel_base::text::key;
use sitesel_config::{ColumnGroup, KeptColumns, SiteSelection};
use sitesel_expression::column_names;

use crate::attributes::UserColumns;
use crate::check::CheckTable;
use crate::contract::{Context, Edge};
use crate::decision::Decisions;
use crate::design::DesignReport;
use crate::expression_columns::ExpressionColumns;
use crate::kept_columns::GivenColumns;
use crate::site_table::{SiteTable, SiteTableEdges};
use crate::verdict::Verdicts;

impl SiteTable {
    /// Every column, but no check.
    pub fn without_checks(cx: &Context<'_>, edges: SiteTableEdges, campaign: &SiteSelection) -> Result<Self> {
        let mut table = Self::of_selection(cx, edges, campaign)?;
        if let Some(edge) = edges.user {
            table.given = GivenColumns::load(
                cx,
                &table,
                edge,
                campaign,
                &cx.load(edges.decisions, Decisions::DESIGN)?,
            )?;
        }
        Ok(table)
    }

    /// Every column and every check.
    pub fn load(cx: &Context<'_>, edges: SiteTableEdges, campaign: &SiteSelection) -> Result<Self> {
        let (table, judged) = rayon::join(
            || Self::without_checks(cx, edges, campaign),
            || cx.load(edges.verdicts, Verdicts::CHECKS),
        );
        let mut table = table?;
        let mut blocks = judged?;
        blocks.extend(cx.load(edges.decisions, Decisions::CHECKS)?);
        table.checks = CheckTable::new(blocks, table.len());
        Ok(table)
    }
}

impl GivenColumns {
    fn load(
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
}
