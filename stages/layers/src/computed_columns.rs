//! The columns that are computed before the criteria: those of `[[site_selection.columns]]`, and the geology that
//! expressions read.

mod distance;

use arrow::array::{ArrayRef, RecordBatch};
use serde::Serialize;
use sitesel_base::text::key;
use sitesel_base::{Error, Result};
use sitesel_config::ColumnKeys;
use sitesel_expression::Kind;
use sitesel_model::attributes::{AttributeColumns, MappedGeology, numbers, texts};
use sitesel_model::basin::Basins;
use sitesel_model::candidates::CandidateSites;
use sitesel_model::contract::{ByLayer, Context, Edge, Stage, edges};
use sitesel_model::evidence::LayerHits;
use sitesel_model::expression_columns::ExpressionColumns;
use sitesel_model::overlay::{Overlay, largest_classes};
use sitesel_model::site_table::{ColumnEdges, SiteRow, SiteTable};

/// What a computed column may hold. One that is only NULL holds numbers.
pub const KINDS: [Kind; 4] = [Kind::Number, Kind::Text, Kind::Condition, Kind::Date];

#[derive(Serialize)]
pub struct ComputedColumns {
    pub columns: Vec<ColumnKeys>,
}

edges! {
    pub struct ColumnInputs {
        pub candidates: Edge<CandidateSites>,
        pub basins: Edge<Basins>,
        pub columns: ColumnEdges,
    }
}

impl Stage for ComputedColumns {
    const NAME: &str = "columns";
    const VERSION: u32 = 3;
    type Inputs = ColumnInputs;
    type Output = AttributeColumns;

    fn run(&self, inputs: &ColumnInputs, cx: &Context<'_>) -> Result<()> {
        let table =
            SiteTable::of_basins(cx, inputs.candidates, inputs.basins)?.with_measures(cx, inputs.columns)?;
        let mut readable = ExpressionColumns::load(cx, &table, inputs.columns.user)?;
        let mut all: Vec<(&str, ArrayRef)> =
            table.attributes().map(|(name, values)| (name, values.clone())).collect();
        for keys in &self.columns {
            let ColumnKeys { name, value, .. } = keys;
            if all.iter().any(|(other, _)| key(other) == key(name)) {
                return Err(Error::input(
                    format!("an attribute gives a column {name} too"),
                    "rename one of them",
                ));
            }
            if let Some(target_id) = &keys.distance_to {
                let distances = distance::column(cx, &table, &readable, keys, target_id)?;
                readable.add(name, distances.clone());
                all.push((name, distances));
                continue;
            }
            let computed = readable.evaluate(&format!("columns.{name}.value"), value, &KINDS)?;
            readable.add(name, computed.values().clone());
            let stored = match computed.kind() {
                Some(Kind::Date) => texts((0..table.len()).map(|row| computed.date(row))),
                _ => computed.values().clone(),
            };
            all.push((name, stored));
        }
        cx.save(AttributeColumns::TABLE, &RecordBatch::try_from_iter(all).map_err(Error::internal)?)
    }
}

#[derive(Serialize)]
pub struct GeologyClasses {
    /// The names of the layers of `criteria.geology`.
    pub layers: Vec<String>,
}

edges! {
    pub struct GeologyInputs {
        pub candidates: Edge<CandidateSites>,
        pub basins: Edge<Basins>,
        pub maps: ByLayer<LayerHits>,
    }
}

impl Stage for GeologyClasses {
    const NAME: &str = "geology_classes";
    const VERSION: u32 = 2;
    const USES_GDAL: bool = false;
    type Inputs = GeologyInputs;
    type Output = MappedGeology;

    fn run(&self, inputs: &GeologyInputs, cx: &Context<'_>) -> Result<()> {
        let table = SiteTable::of_basins(cx, inputs.candidates, inputs.basins)?;
        let tree = table.tree(cx, inputs.basins)?;
        let load = |name: &String| Overlay::load(cx, inputs.maps[name], &tree, &table.crs);
        let maps: Vec<Overlay<'_>> = self.layers.iter().map(load).collect::<Result<_>>()?;
        let largest = largest_classes(&self.layers, &maps, tree.node_count());

        let of_site = |site: SiteRow<'_>| largest[site.basin().subbasin()? as usize].as_ref();
        let classes = texts(table.sites().map(|site| Some(&of_site(site)?.class)));
        let shares = numbers(table.sites().map(|site| site.basin().share_of(of_site(site)?.area_km2)));
        let columns = RecordBatch::try_from_iter([("class", classes), ("share", shares)]);
        cx.save(MappedGeology::TABLE, &columns.map_err(Error::internal)?)
    }
}
