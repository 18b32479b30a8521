//! Adds the columns of `input.join` to the user's own, with one row for each site.

use arrow::array::{Array, ArrayRef, AsArray, RecordBatch, UInt32Array};
use arrow::compute::kernels::zip::zip;
use arrow::compute::{cast, is_not_null, take};
use arrow::datatypes::DataType;
use serde::Serialize;
use sitesel_base::ids::IdIndex;
use sitesel_base::text::key;
use sitesel_base::{Error, Result};
use sitesel_config::InputKeys;
use sitesel_files::input_file::InputFiles;
use sitesel_model::attributes::{UserColumns, named_columns};
use sitesel_model::basin::BasinEdges;
use sitesel_model::contract::{Context, Edge, Stage, edges};
use sitesel_model::expression_columns::user_rows;
use sitesel_model::site_table::SiteTable;
use sitesel_sources::joined_tables::{JoinFile, JoinedTable};

use super::cells::ColumnCells;
use super::{OwnTable, batch, distinct_columns};

#[derive(Serialize)]
pub struct JoinedColumns {
    #[serde(rename = "input.join")]
    files: Vec<JoinFile>,
}

edges! {
    pub struct Inputs {
        pub sites: BasinEdges,
        /// `None` if the sites come from no file.
        pub own: Option<Edge<UserColumns>>,
    }
}

impl JoinedColumns {
    /// Returns `None` if the campaign joins no table.
    pub fn new(keys: &InputKeys, tracker: &mut InputFiles<'_>) -> Result<Option<Self>> {
        let files = JoinFile::all(keys, tracker)?;
        Ok((!files.is_empty()).then_some(Self { files }))
    }
}

impl OwnTable {
    /// The columns of a joined table but that of its ids, each under its name in the campaign.
    pub fn of_joined(joined: &JoinedTable) -> Result<Self> {
        let table = &joined.table;
        let mut columns = Vec::new();
        for (column, name) in distinct_columns(table).filter(|&(column, _)| column != joined.id_column) {
            let mut cells = ColumnCells::default();
            cells.append(table, column, 0);
            columns.push((format!("{}{name}", joined.prefix), cells));
        }
        Self::typed(columns, table.rows().len())
    }
}

/// Columns with a row for each site, each with its name and that of the table that it is from.
#[derive(Default)]
struct SiteColumns(Vec<(String, ArrayRef, String)>);

impl SiteColumns {
    /// A column that is there already only has its gaps filled. `site_ids` is `None` if the two need not agree.
    fn add(
        &mut self,
        table: &RecordBatch,
        rows: &UInt32Array,
        source: &str,
        site_ids: Option<&[&str]>,
    ) -> Result<()> {
        let earlier_count = self.0.len();
        for (name, values) in named_columns(table) {
            let values = take(values, rows, None).map_err(Error::internal)?;
            let earlier = self.0[..earlier_count].iter_mut().find(|(known, ..)| key(known) == key(name));
            let Some((_, known, known_source)) = earlier else {
                self.0.push((name.to_owned(), values, source.to_owned()));
                continue;
            };
            let (known_texts, texts) = (as_texts(known)?, as_texts(&values)?);
            let pairs = known_texts.as_string::<i32>().iter().zip(texts.as_string::<i32>());
            for (id, pair) in site_ids.unwrap_or_default().iter().zip(pairs) {
                if let (Some(known), Some(text)) = pair
                    && known != text
                {
                    return Err(Error::input(
                        format!(
                            "{source} has {text:?} in column {name} for site {id}, and {known_source} has {known:?}"
                        ),
                        "in `input.join`, give one of the tables a prefix: { path = \"…\", prefix = \"other_\" }",
                    ));
                }
            }
            if known.logical_null_count() == known.len() {
                *known = values;
            } else if known.data_type() == values.data_type() {
                *known = is_not_null(known)
                    .and_then(|is_known| zip(&is_known, known, &values))
                    .map_err(Error::internal)?;
            }
        }
        Ok(())
    }

    fn into_table(self) -> Result<RecordBatch> {
        batch(self.0.into_iter().map(|(name, values, _)| (name, values)).collect())
    }
}

fn as_texts(values: &ArrayRef) -> Result<ArrayRef> {
    cast(values, &DataType::Utf8).map_err(Error::internal)
}

impl Stage for JoinedColumns {
    const NAME: &str = "joined_columns";
    const VERSION: u32 = 1;
    type Inputs = Inputs;
    type Output = UserColumns;

    fn run(&self, inputs: &Inputs, cx: &Context<'_>) -> Result<()> {
        let sites = SiteTable::of_basins(cx, inputs.sites.candidates, inputs.sites.basins)?;
        let site_ids: Vec<&str> = sites.sites().map(|site| site.id()).collect();
        let index =
            IdIndex::of(sites.sites().map(|site| [site.id()].into_iter().chain(site.facts().station().id())));

        let mut columns = SiteColumns::default();
        let mut rereadings = SiteColumns::default();
        let mut assumptions = cx.try_load(inputs.own, UserColumns::ASSUMPTIONS)?.unwrap_or_default();
        if let Some(edge) = inputs.own {
            const SOURCE: &str = "the table of sites";
            let table = cx.load(edge, UserColumns::TABLE)?;
            let rows = user_rows(cx, &sites, inputs.own, table.num_rows())?;
            columns.add(&table, &rows, SOURCE, None)?;
            rereadings.add(&cx.load(edge, UserColumns::REREADINGS)?, &rows, SOURCE, None)?;
        }
        for file in &self.files {
            let joined = file.read()?;
            let rows = joined.rows_of_sites(&index, sites.len())?;
            cx.notice_all(joined.notice_of_unpaired(&rows, &site_ids));
            cx.notice_all(joined.table.finish()?);
            let rows: UInt32Array = rows.into_iter().map(|row| Some(row? as u32)).collect();
            let table = OwnTable::of_joined(&joined)?;
            columns.add(&table.columns, &rows, &joined.name, Some(&site_ids))?;
            rereadings.add(&table.rereadings, &rows, &joined.name, None)?;
            assumptions.extend(table.assumptions);
        }
        cx.save(UserColumns::ASSUMPTIONS, &assumptions)?;
        cx.save(UserColumns::REREADINGS, &rereadings.into_table()?)?;
        cx.save(UserColumns::TABLE, &columns.into_table()?)
    }
}
